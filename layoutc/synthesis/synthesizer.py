"""The public functions of synthesis.

They check a request, run the search, and check each word by multiplying its gates out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from layoutc.base import Progress
from layoutc.errors import InputError
from layoutc.synthesis import deep
from layoutc.synthesis.fitted import mean_cost
from layoutc.synthesis.gate_set import MIN_EPSILON, GateSet, amount
from layoutc.synthesis.meet_in_the_middle import Match, Search, reach
from layoutc.synthesis.normal_form import COST_DIGITS
from layoutc.synthesis.precise import SLACK, Quaternion
from layoutc.synthesis.table import TABLE_SIZES
from layoutc.synthesis.unitary import read_target
from layoutc.synthesis.words import ROUNDING, Word

PROVEN_EPSILON = 1e-5
"""Down to this distance all words are searched, so the one that is returned is the cheapest."""

_QUICK_EPSILON = 1e-3
"""Down to this distance, searching all words is also the quickest way."""
_LATTICE_EPSILON = 1e-4
"""From here down the lattice is quicker for T alone, where it usually gives a proof too."""
_NARROW_EPSILON = 5e-3
_FRONTIER_STEP = 2.0
_BUDGET_STEP = 1.4


def synthesize(
    unitary: str | ArrayLike,
    *,
    epsilon: float | None = None,
    max_cost: float | None = None,
    gate_set: str = "sqrtT",
    t_cost: float = 1.0,
    sqrt_t_cost: float = 2.5,
    prove: bool = True,
    progress: Progress | None = None,
) -> Word:
    """The cheapest word within `epsilon` of a unitary, or the nearest one within `max_cost`.

    With both, it is the cheapest within `epsilon`, and refused if it costs more than `max_cost`.
    The unitary is a 2×2 array or text. The gate set is "T" for Clifford+T, or "sqrtT" for
    Clifford+T+√T. `progress` is called with the work done and the most that may be needed.

    Below `PROVEN_EPSILON` a cheaper word may be missed, and the word's field `optimal` tells. With
    `prove=False` that holds from 1e-3 down, which saves most of the time near 1e-5.

    >>> word = synthesize("rz(pi/5)", epsilon=1e-3)
    >>> word.cost, word.t_count, word.sqrt_t_count
    (21.0, 16, 2)
    >>> synthesize("rz(pi/8)", epsilon=0)
    Word(gates=('sqrtT',), cost=2.5, epsilon=0.0, optimal=True, split=False)
    """
    request = _Request(read_target(unitary), GateSet.read(gate_set, t_cost, sqrt_t_cost), progress)
    if epsilon is None and max_cost is None:
        raise InputError("no aim is given. Give epsilon (such as 1e-3), a maximum cost, or both.")
    budget = math.inf if max_cost is None else amount("the maximum cost", max_cost)
    if epsilon is None:
        return request.nearest(budget)
    return request.cheapest(amount("epsilon", epsilon), budget, prove=prove)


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

    Below `PROVEN_EPSILON` it has about one word each time that ε halves. It ends at `MIN_EPSILON`.

    >>> [(word.cost, round(word.epsilon, 3)) for word in frontier("rz(0.5)", epsilon=0.06)]
    [(0.0, 0.247), (1.0, 0.142), (2.5, 0.054)]
    """
    request = _Request(read_target(unitary), GateSet.read(gate_set, t_cost, sqrt_t_cost), progress)
    return tuple(request.frontier(max(amount("epsilon", epsilon), MIN_EPSILON)))


@dataclass(frozen=True)
class _Request:
    """A unitary, a gate set and prices that have passed their checks."""

    target: Quaternion
    gate_set: GateSet
    progress: Progress | None

    def cheapest(self, epsilon: float, max_cost: float, *, prove: bool) -> Word:
        if epsilon >= (PROVEN_EPSILON if prove else _QUICK_EPSILON):
            word = self._proven(epsilon, max_cost)
        elif epsilon >= MIN_EPSILON:
            word = self._deep(epsilon)
        elif (word := self._exact()) is None:
            raise InputError(
                f"ε = {epsilon:g} is below the limit of {MIN_EPSILON:g}, and no exact word was "
                f"found. Give an epsilon of {MIN_EPSILON:g} or more."
            )
        if word and self._in_units(word.cost) <= self._in_units(max_cost):
            return word
        if word is None or word.optimal:
            raise InputError(
                f"no word within ε = {epsilon:g} costs {max_cost:g} or less. Raise either one."
            )
        raise InputError(
            f"the cheapest word that was found within ε = {epsilon:g} costs {word.cost:g}, which "
            f"is more than {max_cost:g}. Raise either one."
        )

    def _proven(self, epsilon: float, max_cost: float) -> Word | None:
        """The cheapest word, unless the work runs out, or None if all cost too much."""
        is_quicker = not self.gate_set.has_sqrt_t and epsilon <= _LATTICE_EPSILON
        if is_quicker and (word := self._deep(epsilon)).optimal and word.epsilon > ROUNDING:
            return word
        goal = _chord(epsilon)
        search = self._search(goal=goal, radius=goal, max_cost=self._in_units(max_cost))
        # The two smallest tables serve only to keep the hits of a wide radius few.
        if search.run(
            TABLE_SIZES[2:] if epsilon <= _NARROW_EPSILON else TABLE_SIZES, self.progress
        ):
            return self._spell(search.matches[-1]) if search.matches else None
        words = [replace(self._spell(match), optimal=False) for match in search.matches]
        return min([*words, self._deep(epsilon)], key=lambda word: word.cost)

    def nearest(self, max_cost: float) -> Word:
        limit = self._in_units(max_cost)
        if limit < reach(self.gate_set.prices):
            search = self._search(goal=ROUNDING, max_cost=limit, exhaustive=True)
            is_finished = search.run(TABLE_SIZES, self.progress)
            return replace(self._spell(search.matches[-1]), optimal=is_finished)
        if (exact := self._exact()) and exact.cost <= max_cost:
            return exact
        # Start from the ε that this cost buys on average, and step out until a word is affordable.
        epsilon = MIN_EPSILON
        while epsilon < PROVEN_EPSILON and self._mean_cost(epsilon) > max_cost:
            epsilon *= _BUDGET_STEP
        while self._in_units((word := self._deep(epsilon)).cost) > limit:
            epsilon *= _BUDGET_STEP
        for nearer in self._nearer(word, _BUDGET_STEP, MIN_EPSILON):
            if self._in_units(nearer.cost) > limit:
                break
            word = nearer
        return replace(word, optimal=False)

    def frontier(self, epsilon: float) -> list[Word]:
        search = self._search(goal=_chord(max(epsilon, PROVEN_EPSILON)))
        is_finished = search.run(TABLE_SIZES, self.progress)
        words = [
            replace(self._spell(match), optimal=is_finished or match.cost < search.covered)
            for match in search.matches
        ]
        if is_finished and epsilon >= PROVEN_EPSILON:
            return words
        for word in self._nearer(words[-1], _FRONTIER_STEP, epsilon):
            words = [*(each for each in words if each.cost < word.cost), word]
        return words

    def _nearer(self, word: Word, step: float, epsilon: float) -> Iterator[Word]:
        """Words that are each nearer than the last by this factor, until one is within epsilon."""
        while word.epsilon > epsilon * (1 + 2 * SLACK):
            word = self._deep(max(word.epsilon / step, epsilon))
            yield word

    def _deep(self, epsilon: float) -> Word:
        found = deep.cheapest(self.target, epsilon, self.gate_set.prices, self.progress)
        word = self.gate_set.word(found.gates, self.target, optimal=found.optimal)
        if word.epsilon > epsilon * (1 + 2 * SLACK):
            raise AssertionError(f"{word} is not within {epsilon}")
        return replace(word, split=found.split)

    def _exact(self) -> Word | None:
        found = deep.exact(self.target, self.gate_set.prices)
        return found and self.gate_set.word(found.gates, self.target, exact_below=ROUNDING)

    def _search(self, **aim: Any) -> Search:
        return Search(self.target.floats(), self.gate_set.prices, **aim)

    def _spell(self, match: Match) -> Word:
        """Spell a match, and check it by multiplying its gates out."""
        gates = match.gates(self.target.floats())
        word = self.gate_set.word(gates, self.target, exact_below=ROUNDING)
        miss = abs(word.epsilon - math.sin(2 * math.asin(match.chord / 2)))
        if miss > 2 * ROUNDING or not math.isclose(word.cost, match.cost * self.gate_set.unit):
            raise AssertionError(f"{word} is unlike {match}")
        return word

    def _mean_cost(self, epsilon: float) -> float:
        method = "rz" if deep.is_near_an_axis(self.target, epsilon) else "unitary"
        return mean_cost(epsilon, method=method, **self.gate_set.options).cost

    def _in_units(self, cost: float) -> float:
        return round(cost / self.gate_set.unit, COST_DIGITS)


def _chord(epsilon: float) -> float:
    """The distance between unit quaternions that an ε stands for."""
    # The slack lets a word's own epsilon, asked for again, find that word.
    return 2 * math.sin(math.asin(min(epsilon, 1.0)) / 2) + ROUNDING / 10
