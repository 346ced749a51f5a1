"""The public functions of synthesis.

They check a request, run the search, and check each word by multiplying its gates out.
"""

import math
from dataclasses import dataclass
from itertools import chain
from numbers import Real

from numpy.typing import ArrayLike

from layoutc.base import Progress
from layoutc.base.reading import choose, fold
from layoutc.errors import InputError
from layoutc.synthesis.meet_in_the_middle import Match, Search, reach
from layoutc.synthesis.normal_form import COST_DIGITS, Prices
from layoutc.synthesis.table import TABLE_SIZES
from layoutc.synthesis.unitary import distance, read_unitary
from layoutc.synthesis.words import (
    ROUNDING,
    Floats,
    Matrix,
    Word,
    count,
    multiply,
    quaternion,
    tidy,
)

MIN_EPSILON = 1e-5
"""Below this distance a search is brief, and finds only an exact word or a lucky one."""

MIN_PRICE = 1e-9
MAX_PRICE = 1e9

_HALVES = {"T": ("sqrtT", "sqrtT"), "Tdg": ("sqrtTdg", "sqrtTdg")}
_QUICK_SIZES = TABLE_SIZES[:-2]
_NARROW_EPSILON = 5e-3


def synthesize(
    unitary: str | ArrayLike,
    *,
    epsilon: float | None = None,
    max_cost: float | None = None,
    gate_set: str = "sqrtT",
    t_cost: float = 1.0,
    sqrt_t_cost: float = 2.5,
    progress: Progress | None = None,
) -> Word:
    """The cheapest word within `epsilon` of a unitary, or the nearest one within `max_cost`.

    With both, it is the cheapest within `epsilon`, and refused if it costs more than `max_cost`.
    The unitary is a 2×2 array or text. The gate set is "T" for Clifford+T, or "sqrtT" for
    Clifford+T+√T. `progress` is called with the work done and the most that may be needed.

    >>> word = synthesize("rz(pi/5)", epsilon=1e-3)
    >>> word.cost, word.t_count, word.sqrt_t_count
    (21.0, 16, 2)
    >>> synthesize("rz(pi/8)", epsilon=0)
    Word(gates=('sqrtT',), cost=2.5, epsilon=0.0)
    """
    request = _Request.read(unitary, gate_set, t_cost, sqrt_t_cost)
    if epsilon is None and max_cost is None:
        raise InputError("no aim is given. Give epsilon (such as 1e-3), a maximum cost, or both.")
    budget = math.inf if max_cost is None else _amount("the maximum cost", max_cost)
    if epsilon is None:
        return request.nearest(budget, progress)
    return request.cheapest(_amount("epsilon", epsilon), budget, progress)


def frontier(
    unitary: str | ArrayLike,
    *,
    epsilon: float,
    gate_set: str = "sqrtT",
    t_cost: float = 1.0,
    sqrt_t_cost: float = 2.5,
    progress: Progress | None = None,
) -> tuple[Word, ...]:
    """The nearest word at each cost where ε improves, from a Clifford to one within `epsilon`.

    Where `epsilon` is out of reach, the list ends at the nearest word found.

    >>> [(word.cost, round(word.epsilon, 3)) for word in frontier("rz(0.5)", epsilon=0.06)]
    [(0.0, 0.247), (1.0, 0.142), (2.5, 0.054)]
    """
    request = _Request.read(unitary, gate_set, t_cost, sqrt_t_cost)
    goal = _chord(max(_amount("epsilon", epsilon), MIN_EPSILON))
    search = Search(request.target, request.prices, goal=goal)
    search.run(TABLE_SIZES, progress)
    return tuple(map(request.word, search.matches))


@dataclass(frozen=True)
class _Request:
    """A unitary, a gate set and prices that have passed their checks."""

    matrix: Matrix
    has_sqrt_t: bool
    t_cost: float
    sqrt_t_cost: float

    @classmethod
    def read(
        cls, unitary: str | ArrayLike, gate_set: str, t_cost: float, sqrt_t_cost: float
    ) -> "_Request":
        prices = _price("T", t_cost), _price("√T", sqrt_t_cost)
        name = fold(str(gate_set)).replace("_", "").replace("√", "sqrt").replace("(t)", "t")
        name = name.removeprefix("clifford+").removeprefix("t+")
        has_sqrt_t = choose(name, ("T", "sqrtT"), what="gate set") == "sqrtT"
        return cls(read_unitary(unitary), has_sqrt_t, *prices)

    @property
    def unit(self) -> float:
        """The cost of a rotation by π/4. That is one T gate, or two √T gates if those cost less."""
        return min(self.t_cost, 2 * self.sqrt_t_cost) if self.has_sqrt_t else self.t_cost

    @property
    def prices(self) -> Prices:
        return Prices(self.sqrt_t_cost / self.unit if self.has_sqrt_t else None)

    @property
    def target(self) -> Floats:
        return quaternion(self.matrix)

    def cheapest(self, epsilon: float, max_cost: float, progress: Progress | None) -> Word:
        goal, limit = _chord(epsilon), round(max_cost / self.unit, COST_DIGITS)
        search = Search(self.target, self.prices, goal=goal, radius=goal, max_cost=limit)
        sizes = TABLE_SIZES if epsilon >= MIN_EPSILON else _QUICK_SIZES
        # The two smallest tables serve only to keep the hits of a wide radius few.
        if search.run(sizes[2:] if epsilon <= _NARROW_EPSILON else sizes, progress):
            if search.matches:
                return self.word(search.matches[-1])
            raise InputError(
                f"no word within ε = {epsilon:g} costs {max_cost:g} or less. Raise either one."
            )
        searched = f"no word that costs less than {search.covered * self.unit:g} is that near"
        if epsilon < MIN_EPSILON:
            raise InputError(
                f"ε = {epsilon:g} is below the limit of {MIN_EPSILON:g}, and {searched}. "
                f"Give an epsilon of {MIN_EPSILON:g} or more."
            )
        raise InputError(
            f"ε = {epsilon:g} is out of reach for this unitary: {searched}, and dearer ones are "
            "too many to search. Give a larger epsilon."
        )

    def nearest(self, max_cost: float, progress: Progress | None) -> Word:
        limit, highest = round(max_cost / self.unit, COST_DIGITS), reach(self.prices)
        search = Search(self.target, self.prices, goal=ROUNDING, max_cost=limit, exhaustive=True)
        # Past the reach a quick search still succeeds if it meets an exact word.
        if not search.run(TABLE_SIZES if limit < highest else _QUICK_SIZES, progress):
            bound = (search.covered if limit < highest else highest) * self.unit
            raise InputError(
                f"a cost of {max_cost:g} allows more words than can be searched. "
                f"Give a maximum cost below {bound:g}, or an epsilon."
            )
        return self.word(search.matches[-1])

    def word(self, match: Match) -> Word:
        """Spell a match, and check it by multiplying its gates out."""
        gates = tidy(match.gates(self.target))
        if self.unit < self.t_cost:
            gates = tuple(chain.from_iterable(_HALVES.get(gate, (gate,)) for gate in gates))
        cost = count(gates, "T") * self.t_cost + count(gates, "sqrtT") * self.sqrt_t_cost
        epsilon = distance(self.matrix, multiply(gates))
        promised = math.sin(2 * math.asin(match.chord / 2))
        if abs(epsilon - promised) > ROUNDING or not math.isclose(cost, match.cost * self.unit):
            raise AssertionError(f"{gates} is {epsilon} away at cost {cost}, unlike {match}")
        return Word(gates, float(f"{cost:.12g}"), epsilon if epsilon > ROUNDING else 0.0)


def _amount(what: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value < math.inf:
        raise InputError(f"{what} is {value!r}. Give a finite number that is not negative.")
    return float(value)


def _price(gate: str, value: float) -> float:
    what = f"the cost of {gate}"
    if not MIN_PRICE <= _amount(what, value) <= MAX_PRICE:
        raise InputError(f"{what} is {value:g}. Give a cost from {MIN_PRICE:g} to {MAX_PRICE:g}.")
    return float(value)


def _chord(epsilon: float) -> float:
    """The distance between unit quaternions that an ε stands for."""
    # The slack lets a word's own epsilon, asked for again, find that word.
    return max(2 * math.sin(math.asin(min(epsilon, 1.0)) / 2) + ROUNDING / 10, ROUNDING)
