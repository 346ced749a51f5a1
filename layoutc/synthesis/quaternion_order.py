"""Words as points of a lattice, and the way back from a point to its gates.

Let ζ = e^{iπ/2d}, where the degree d is 2 for Clifford+T and 4 with √T. Up to a scale, a word is a
quaternion whose parts lie in the real field ℚ(ζ + 1/ζ). The words are exactly those points of a
lattice in 4d dimensions, a maximal order, whose norm is a power of the prime p = 2 + ζ + 1/ζ
(Kliuchnikov, Bocharov, Roetteler and Yard, arXiv:1510.03888). That power is the word's *level*.
With T alone it is the T count. With √T, each T adds 2 to it and each √T adds 3.

The field has d embeddings in the real numbers. The first gives the word's unitary, and the others
give its *conjugates*. Since p^d is 2 times the square of a unit, a point of level k is scaled to
have the norm 2^⌊k/d⌋·p^(k mod d), which keeps all embeddings of a similar size.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from layoutc.synthesis.enumeration import Integers
from layoutc.synthesis.normal_form import COST_DIGITS, Counts, Kind, Prices
from layoutc.synthesis.precise import BITS, ONE, Fixed, Quaternion, fixed, mp
from layoutc.synthesis.words import CLIFFORD_WORDS, CLIFFORDS, Floats, Gates, invert, left, shorten

_TO_Z: dict[int, Gates] = {1: ("H",), 2: ("Sdg", "H"), 3: ()}
"""The Cliffords that turn each axis into z. An axis is named by its place in a quaternion."""


class Step(NamedTuple):
    """A rotation by a T or a √T gate about one axis."""

    axis: int
    gate: str
    levels: int

    @property
    def kind(self) -> Kind:
        return "sqrtT" if self.gate.startswith("sqrt") else "T"


class Chain(NamedTuple):
    """A word in its normal form. The Clifford acts first, and then the steps from last to first."""

    steps: tuple[Step, ...]
    clifford: Gates = ()

    @property
    def counts(self) -> Counts:
        t = [step.gate for step in self.steps].count("T")
        return Counts(t, len(self.steps) - t)

    @property
    def gates(self) -> Gates:
        gates: Gates = ()
        pending = self.clifford
        for step in reversed(self.steps):
            spelled, pending = _spell(pending, step)
            gates += spelled
        return gates + pending


@cache
def _spell(pending: Gates, step: Step) -> tuple[Gates, Gates]:
    """Spell a step after some Cliffords, and leave as many of them as possible pending.

    S passes through a rotation about z, and T is also T† and an S.
    """
    to_z = _TO_Z[step.axis]
    spellings = {step.gate: (), "Tdg": ("S",)} if step.gate == "T" else {step.gate: ()}
    options = [
        (
            (*shorten(pending + to_z + ("Sdg",) * passed), gate),
            shorten(("S",) * passed + rest + invert(to_z)),
        )
        for passed in range(4)
        for gate, rest in spellings.items()
    ]
    return min(options, key=lambda option: tuple(map(len, option)))


class Found(NamedTuple):
    """The best word of a search, and whether the search has shown that none is cheaper."""

    gates: Gates
    cost: float
    optimal: bool
    split: bool = False


def least_cost(prices: Prices, level: int) -> float:
    """No word of this level, or of a higher one, costs less than this."""
    if prices.sqrt_t is None:
        return level
    return round(level * min(1 / 2, prices.sqrt_t / 3), COST_DIGITS)


def lucky_cost(prices: Prices, level: int, deviations: float) -> float:
    """The cost of a word of this level that lies so many standard deviations below the mean."""
    if prices.sqrt_t is None or level <= 0:
        return level
    # Half of the steps of a random word are √T gates, so two steps take five levels on average.
    mean = level * (1 + prices.sqrt_t) / 5
    deviation = abs(3 - 2 * prices.sqrt_t) / 5 * math.sqrt(level / 2.5)
    return max(mean - deviations * deviation, least_cost(prices, level))


class Order:
    """The lattice that holds all words of one gate set."""

    def __init__(self, degree: int) -> None:
        self.degree = degree
        # These embeddings of ζ leave i as it is.
        angles = [mp.pi * (1 + 4 * each) / (2 * degree) for each in range(degree)]
        self._roots = [mp.expj(angle) for angle in angles]
        exact_primes = [2 + 2 * root.real for root in self._roots]
        root_2 = [2 * mp.cos(angle * degree / 2) for angle in angles]

        def basis(angle: float, r: float) -> Iterator[list[int]]:
            for parts in ([1, 0, 0, 0], [1 / r, 1 / r, 0, 0], [1 / r, 0, 1 / r, 0], [0.5] * 4):
                for power in range(degree):
                    scalar = 2 * mp.cos(power * angle) if power else 1
                    yield [fixed(scalar * part) for part in parts]

        self._basis: Fixed = np.hstack(
            [np.array([*each], dtype=object) for each in map(basis, angles, root_2)]
        )
        self._places: Floats = (self._basis / ONE).astype(float)
        self.covolume = abs(np.linalg.det(self._places))
        powers = [[root**power for root in self._roots] for power in range(2 * degree)]
        diagonals = np.array([[fixed(x) for z in row for x in (z.real, z.imag)] for row in powers])

        shrinkers = np.array(
            [[fixed(mp.sqrt(p) ** -k) for p in exact_primes] for k in range(degree)]
        )
        self.bases: list[Fixed] = [self._basis * each.repeat(4) >> BITS for each in shrinkers]
        """For each level modulo d, the basis as rows that list one embedding after another.

        It is scaled so that all embeddings of a word have the length `radius(level)`.
        """
        self.diagonal_bases: list[Fixed] = [
            diagonals * each.repeat(2) >> BITS for each in shrinkers
        ]
        """The same for the powers of ζ, which span the diagonal entries."""

        levels = {"T": 1} if degree == 2 else {"T": 2, "sqrtT": 3, "sqrtTdg": 3}
        self.steps = [Step(axis, *gate) for gate in levels.items() for axis in _TO_Z]
        primes, one = np.array(exact_primes, dtype=float), np.eye(4)[0]
        unit = primes ** (degree // 2) / np.array(root_2, dtype=float)
        self._inverse_unit = _whole(self._times(np.outer(1 / unit, one)))
        self._factors = {step: _whole(self._factor(step)) for step in self.steps}
        # The prime is one more factor, which takes two levels and no gate. It is tried first.
        factors = [self._times(np.outer(primes, one)), *self._factors.values()]
        self._levels = np.array([2, *(step.levels for step in self.steps)])
        twice_inverses = _whole(2 * np.linalg.inv(factors))
        rescaled = twice_inverses @ _whole(self._times(np.outer(unit, one)))
        self._twice_inverses = np.array([twice_inverses, rescaled])
        self._bits = 1 << np.arange(4 * degree)
        self._divisors = _divisors(twice_inverses % 2 @ self._bits)

        pairs = np.zeros((2, 2 * degree, degree, 4))
        pairs[0][..., [0, 3]] = pairs[1][..., [1, 2]] = (diagonals / ONE).reshape(-1, degree, 2)
        self._from_pairs = _whole(2 * pairs.reshape(4 * degree, -1) @ np.linalg.inv(self._places))

    def radius(self, level: int) -> int:
        """The length of a word of this level in the scaled bases, in fixed point."""
        return math.isqrt(ONE * ONE << level // self.degree)

    def unitary(self, point: Integers) -> Quaternion:
        return Quaternion.along(*point.astype(object) @ self._basis[:, :4])

    def from_pairs(self, pairs: ArrayLike, level: int) -> tuple[Integers, int]:
        """The points and the level for rows that list u and then v in powers of ζ."""
        # Not every pair lies in the order, but twice any pair does.
        return np.array(pairs, dtype=np.int64) @ self._from_pairs, level + 2 * self.degree

    def followed_by(self, point: Integers, level: int, later: Chain) -> tuple[Integers, int]:
        for step in reversed(later.steps):
            point = point @ self._factors[step]
            if level % self.degree + step.levels >= self.degree:
                point = point @ self._inverse_unit
            level += step.levels
        return point, level

    def chains(self, points: Integers, level: int) -> list[Chain | None]:
        """The normal form of each row, or None for a row that is no word of this level.

        Exactly one step can be divided out of a word without leaving the lattice. That step is
        peeled off, until only a Clifford is left.
        """
        points, levels = points.copy(), np.full(len(points), level)
        peeled = np.zeros((len(points), level), dtype=np.intp)
        for column in peeled.T:
            if not len(rows := np.flatnonzero(levels > 0)):
                break
            column[rows] = factors = self._divisors[points[rows] % 2 @ self._bits]
            wraps = levels[rows] % self.degree < self._levels[factors]
            twice_inverses = self._twice_inverses[wraps.astype(np.intp), factors]
            points[rows] = np.einsum("ri,rij->rj", points[rows], twice_inverses) // 2
            levels[rows] = np.where(factors < 0, -1, levels[rows] - self._levels[factors])
        places = points @ self._places
        are_words = (levels == 0) & np.isclose((places**2).sum(axis=1), self.degree)
        cliffords = np.abs(places[:, :4] @ CLIFFORDS.T).argmax(axis=1)
        return [
            Chain(
                tuple([self.steps[i] for i in (row[row > 0] - 1).tolist()]), CLIFFORD_WORDS[first]
            )
            if is_word
            else None
            for row, first, is_word in zip(peeled, cliffords, are_words, strict=True)
        ]

    def prefixes(self, counts: Counts, not_about: int = 0) -> Iterator[Chain]:
        """Every chain of steps with these counts, in which neighbours have different axes."""
        if not any(counts):
            yield Chain(())
        for step in self.steps:
            if step.axis != not_about and min(fewer := counts.add(step.kind, -1)) >= 0:
                yield from (Chain((step, *rest.steps)) for rest in self.prefixes(fewer, step.axis))

    def _factor(self, step: Step) -> Floats:
        """The matrix that multiplies by a step, which is a power of p times a power of 1 + ζ."""
        turns = self.degree // 2 if step.gate == "T" else 1
        roots = np.array(self._roots, dtype=complex)
        values = (1 + roots) ** turns * (2 + 2 * roots.real) ** ((step.levels - turns) // 2)
        quaternions = np.zeros((self.degree, 4))
        quaternions[:, 0] = values.real
        quaternions[:, step.axis] = -values.imag if step.gate.endswith("dg") else values.imag
        return self._times(quaternions)

    def _times(self, embedded: Floats) -> Floats:
        """The matrix that multiplies rows of coordinates by a quaternion, from the left."""
        product = self._places @ block_diag(*(left(each).T for each in embedded))
        return np.asarray(product @ np.linalg.inv(self._places))


def order_for(prices: Prices) -> Order:
    return _order(2 if prices.sqrt_t is None else 4)


_order = cache(Order)


def _divisors(parities: Integers) -> Integers:
    """Which factor divides a point, or −1, for each pattern of odd and even coordinates.

    Entry (f, i) of `parities` is the pattern of twice the quotient of basis vector i by factor f.
    """
    remainders = np.zeros((len(parities), 1), dtype=np.int64)
    for column in parities.T:
        remainders = np.hstack([remainders, remainders ^ column[:, None]])
    return np.where(remainders.all(axis=0), -1, remainders.argmin(axis=0))


def _whole(matrix: ArrayLike) -> Integers:
    whole = np.rint(matrix)
    assert np.allclose(matrix, whole, rtol=0, atol=1e-6)
    return whole.astype(np.int64)
