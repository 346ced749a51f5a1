"""The search for a word near a rotation about z.

A word is a pair (u, v) with |u|² + |v|² = 1, and its distance from such a rotation depends on the
diagonal entry u alone. So only u is listed, level by level, as a point of ℤ[ζ] that lies in a
window near the unit circle and whose conjugates lie in the unit disc. Then v is solved for. This is
the method of Ross and Selinger (arXiv:1403.2975), carried over to √T.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from layoutc.synthesis.enumeration import Lattice
from layoutc.synthesis.norm_equation import Element, ring
from layoutc.synthesis.normal_form import Prices
from layoutc.synthesis.precise import BITS, SLACK, Fixed, Quaternion, divided, fixed
from layoutc.synthesis.quaternion_order import Found, least_cost, lucky_cost, order_for
from layoutc.synthesis.words import Floats

_MOST_POINTS = 2**13
_MOST_EQUATIONS_PER_LEVEL = 256
_EQUATIONS_TO_IMPROVE = 100
"""After its first word, a search solves this many more norm equations in hope of a cheaper one."""
_DEVIATIONS = 3.0
"""It also ends when only a word this far below the mean cost of its level could be cheaper."""
_LEVELS_SKIPPED = 6
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Window:
    """The values that u may take.

    Dividing u by the diagonal of `rotation` gives (1 − depth) + i·across. The two pairs bound these
    numbers, which are small and so keep all their digits.
    """

    rotation: Quaternion
    depth: tuple[float, float]
    across: tuple[float, float]
    surcharge: Callable[[Floats, Floats], Floats]
    """What each depth and across adds to the cost of a word. It is infinite outside the window."""
    accepts: Callable[[Quaternion], bool] | None = None
    """A test of the whole word, for a window in which v matters too."""

    @classmethod
    def around(cls, target: Quaternion, epsilon: float) -> "Window":
        """The window of the words within epsilon of a target that is diagonal, or nearly so."""
        tilt = math.asin(math.hypot(*target.floats()[1:3]))
        arc = math.asin(min(epsilon * (1 + SLACK), 1))

        def surcharge(depth: Floats, across: Floats) -> Floats:
            off_diagonal = np.sqrt(failure(depth, across))
            chord = np.hypot(np.hypot(depth - sag(tilt), across), off_diagonal - math.sin(tilt))
            return np.where(chord <= 2 * math.sin(arc / 2), 0, np.inf)

        def accepts(word: Quaternion) -> bool:
            return word.distance(target) <= math.sin(arc)

        return cls(
            target.diagonal(),
            (sag(max(tilt - arc, 0)), sag(tilt + arc)),
            (-math.sin(arc), math.sin(arc)),
            surcharge,
            accepts if tilt > _ROUNDING * arc else None,
        )


def sag(arc: float) -> float:
    """1 − cos(arc), with all its digits."""
    return 2 * math.sin(arc / 2) ** 2


def failure(depth: Floats, across: Floats) -> Floats:
    """The value of |v|² that goes with a place in a window."""
    return np.maximum(depth * (2 - depth) - across**2, 0)


def cheapest_in(window: Window, prices: Prices) -> Found:
    """The cheapest word that is found in a window, counting its surcharge as part of its cost."""
    found = _Search(window, prices).run(math.inf)
    assert found is not None
    if prices.sqrt_t is None or found.optimal:
        return found
    # Words without √T are too rare among the others to turn up, and they win if √T is dear.
    plain = _Search(window, Prices(None)).run(found.cost)
    return plain._replace(optimal=False) if plain else found


class _Search:
    def __init__(self, window: Window, prices: Prices) -> None:
        self._window, self._prices, self._order = window, prices, order_for(prices)
        self._ring = ring(2 * self._order.degree)
        self._lattices: dict[int, Lattice] = {}
        # The ellipse through the corners of the window is stretched into a unit disc.
        self._middle = np.mean([window.depth, window.across], axis=1)
        self._semiaxes = np.ptp([window.depth, window.across], axis=1) / math.sqrt(2)
        self._best: Found | None = None
        self._first_gap = math.inf
        """The lowest level that was not searched completely."""

    def run(self, bound: float) -> Found | None:
        """The best word that costs less than the bound."""
        degree, equations = self._order.degree, 0
        # With T alone, all words of a level cost the same, so the first solution settles it.
        batch = 1 if self._prices.sqrt_t is None else 16
        for level in count(self._first_level()):
            # u is listed with a factor of √2, which takes d levels and no gate.
            hope = lucky_cost(self._prices, level - degree, _DEVIATIONS)
            candidates = self._candidates(level) if hope < bound else iter(())
            while equations < _EQUATIONS_TO_IMPROVE and (
                some := [each for each in islice(candidates, batch) if hope + each[1] < bound]
            ):
                equations += len(some) if self._best else 0
                for found in self._words(some, level):
                    if found.cost < bound:
                        self._best, bound = found, found.cost
            if hope >= bound or equations >= _EQUATIONS_TO_IMPROVE:
                break
        unseen = int(min(self._first_gap, level)) - degree
        return self._best and self._best._replace(optimal=bound <= least_cost(self._prices, unseen))

    def _first_level(self) -> int:
        """A level below which the window is empty.

        Every point returns two levels higher, so two empty levels rule out all below them.
        """
        degree = self._order.degree
        volume = math.pi**degree * self._semiaxes.prod()
        level = round(math.log2(degree**degree / volume)) - _LEVELS_SKIPPED // 2
        while level > 1:
            self._first_gap = math.inf
            points = [next(self._candidates(level - lower), None) for lower in (1, 2)]
            if not any(points) and self._first_gap == math.inf:
                return level
            level -= _LEVELS_SKIPPED
        self._first_gap = math.inf
        return 0

    def _candidates(self, level: int) -> Iterator[tuple[Element, float]]:
        """The values of u at a level with their surcharges, the most promising first."""
        degree, radius = self._order.degree, self._order.radius(level)
        centre = np.zeros(2 * degree, dtype=object)
        centre[:2] = fixed(1) - fixed(self._middle[0]), fixed(self._middle[1])
        scale = 2 ** (level // degree / 2)
        ball = self._lattice(level % degree).ball(
            self._stretched(centre * radius >> BITS), scale * math.sqrt(degree), _MOST_POINTS
        )
        offsets = ball.offsets() / scale
        depth = self._middle[0] - offsets[0] * self._semiaxes[0]
        across = self._middle[1] + offsets[1] * self._semiaxes[1]
        inside = (np.hypot(offsets[2::2], offsets[3::2]) <= 1 + _ROUNDING).all(axis=0)
        inside &= across**2 <= depth * (2 - depth) + _ROUNDING * self._semiaxes[0]
        surcharges = np.where(inside, self._window.surcharge(depth, across), np.inf)
        kept = np.flatnonzero(np.isfinite(surcharges))
        if not ball.is_complete or len(kept) > _MOST_EQUATIONS_PER_LEVEL:
            self._first_gap = min(self._first_gap, level)
        misses = np.abs(across) if self._window.accepts else depth
        for index in kept[np.lexsort((misses[kept], surcharges[kept]))][:_MOST_EQUATIONS_PER_LEVEL]:
            yield Element(ball.coordinates(index).tolist()), float(surcharges[index])

    def _lattice(self, residue: int) -> Lattice:
        if residue not in self._lattices:
            basis = self._order.diagonal_bases[residue].copy()
            cos, _, _, sin = self._window.rotation
            basis[:, :2] = basis[:, :2] @ np.array([[cos, -sin], [sin, cos]]) >> BITS
            self._lattices[residue] = Lattice(self._stretched(basis))
        return self._lattices[residue]

    def _stretched(self, points: Fixed) -> Fixed:
        for axis, length in enumerate(self._semiaxes):
            points[..., axis : axis + 1] = divided(points[..., axis : axis + 1], length)
        return points

    def _words(self, candidates: list[tuple[Element, float]], level: int) -> Iterator[Found]:
        """The words that have these values of u."""
        accepts, norm = self._window.accepts, self._ring.norm_at(level)
        # A quarter turn of v, or its complex conjugate, changes no cost. Only `accepts` minds them.
        turns = self._order.degree * (4 if accepts else 1)
        pairs, surcharges = [], []
        for u, surcharge in candidates:
            diagonal = self._ring.coefficients(u)
            solutions = self._ring.solve(norm - self._ring.squared(u))
            for v in solutions if accepts else solutions[len(solutions) // 2 :]:
                pairs += [diagonal + turned for turned in self._ring.turns(v, turns)]
                surcharges += [surcharge] * turns
        if not pairs:
            return
        points, level = self._order.from_pairs(pairs, level)
        kept = [i for i, x in enumerate(points) if not accepts or accepts(self._order.unitary(x))]
        for index, chain in zip(kept, self._order.chains(points[kept], level), strict=True):
            assert chain is not None
            cost = self._prices.cost(chain.counts) + surcharges[index]
            if self._best is None or cost < self._best.cost:
                yield Found(chain.gates, cost, optimal=False)
