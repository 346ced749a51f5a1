"""Sharing an error budget among the rotations at the least cost.

Each rotation has a menu of choices, so this is a multiple-choice knapsack problem. Halving the
distance ε of a synthesised word triples the work of finding it, so the menus begin short and are
extended only while that can help.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layoutc.base import Progress
from layoutc.planning.choices import Choice, Menu, Supply
from layoutc.planning.program import Pieces
from layoutc.synthesis import PROVEN_EPSILON
from layoutc.synthesis.words import Floats

_FIRST_EPSILON = 1e-3
"""The distance that the first search asks for, which takes only milliseconds."""
_SMALL_SHARE = 0.1

_MOST_PARTIAL_PLANS = 400
_SLOPE_FACTORS = (1.0, 0.7, 0.3)
_SLOPES = np.geomspace(1e-9, 2, 96)


@dataclass(frozen=True)
class Allocation:
    """How often each rotation takes each of its choices."""

    picks: tuple[Counter[Choice], ...]
    incoherent: bool

    def each(self) -> Iterator[tuple[Choice, int]]:
        return (pair for picks in self.picks for pair in picks.items())

    @property
    def cost(self) -> float:
        return math.fsum(count * choice.cost for choice, count in self.each())

    @property
    def epsilon(self) -> float:
        """The synthesis error of the whole circuit. Distances add, unless they are incoherent."""
        if self.incoherent:
            return math.sqrt(math.fsum(count * choice.epsilon**2 for choice, count in self.each()))
        return math.fsum(count * choice.epsilon for choice, count in self.each())

    @property
    def gate_error(self) -> float:
        return math.fsum(count * choice.gate_error for choice, count in self.each())

    @property
    def error(self) -> float:
        """The paper's total error: ε² + Σ N·P_gate."""
        return self.epsilon**2 + self.gate_error


def best_allocation(
    rotations: Counter[Pieces],
    supply: Supply,
    budget: float,
    *,
    incoherent: bool,
    give_up_early: bool = False,
    progress: Progress | None,
) -> Allocation:
    """Meet the budget at the least cost that can be found, or else come as near as possible.

    With `give_up_early`, the search ends as soon as the budget is plainly out of reach.
    """
    menus = [Menu(pieces, count, supply) for pieces, count in rotations.items()]
    allocation = allocate(menus, budget, incoherent=incoherent)
    epsilon, unsettled = _FIRST_EPSILON, _unsettled(menus, allocation)
    while unsettled:
        for done, menu in enumerate(unsettled):
            if progress:
                progress(done, len(unsettled))
            menu.search(epsilon)
        allocation = allocate(menus, budget, incoherent=incoherent)
        unsettled = _unsettled(menus, allocation)
        share = _even_share(epsilon, unsettled, budget, incoherent)
        if allocation.error <= budget:
            is_done = epsilon < share / 2
        elif give_up_early:
            is_done = share < PROVEN_EPSILON / 4 or _is_out_of_reach(allocation, budget)
        else:
            is_done = _is_near_its_least(allocation, budget)
        if is_done or epsilon == PROVEN_EPSILON:
            break
        epsilon = max(epsilon / 2, PROVEN_EPSILON)
    return allocation


def _unsettled(menus: list[Menu], allocation: Allocation) -> list[Menu]:
    """The menus for which a longer search could still give a better choice."""
    pairs = zip(menus, allocation.picks, strict=True)
    return [menu for menu, picks in pairs if any(map(menu.may_improve_on, picks))]


def _even_share(epsilon: float, unsettled: list[Menu], budget: float, incoherent: bool) -> float:
    """The distance that each word may have if all words share the budget equally.

    The cost of a word grows as log(1/ε), so the cheapest plan shares it about equally.
    """
    # A rotation that is far smaller than the others' errors is dropped, and takes no share.
    takers = (menu for menu in unsettled if menu.choices[0].epsilon > epsilon / 4)
    count = max(1, sum(menu.count for menu in takers))
    return math.sqrt(budget) / (math.sqrt(count) if incoherent else count)


def _is_out_of_reach(nearest: Allocation, budget: float) -> bool:
    """Whether each of the two errors is above the budget by itself.

    Then nothing helps, because shorter words add to the error of synthesis, and longer words add to
    that of the magic states.
    """
    return min(nearest.epsilon**2, nearest.gate_error) > budget


def _is_near_its_least(nearest: Allocation, budget: float) -> bool:
    """Whether the magic states break the budget and far outweigh the error of synthesis."""
    return nearest.gate_error > max(budget, nearest.epsilon**2 / _SMALL_SHARE)


def allocate(menus: Sequence[Menu], budget: float, *, incoherent: bool) -> Allocation:
    """The cheapest allocation that is found within the budget, or else the one of least error."""
    tables = [_table(menu, incoherent) for menu in menus]
    least = _least_error(menus, tables, incoherent)
    if least.error > budget:
        return least
    # The error (Σε)² is not a sum over rotations, but its tangent at the final Σε is.
    factors = _SLOPE_FACTORS[:1] if incoherent else _SLOPE_FACTORS
    found = [
        Allocation(picks, incoherent)
        for factor in factors
        if (picks := _cheapest(menus, tables, budget, slope=2 * factor * math.sqrt(budget)))
    ]
    within = (each for each in (*found, least) if each.error <= budget)
    return min(within, key=lambda each: (round(each.cost, 9), each.error))


def _table(menu: Menu, incoherent: bool) -> Floats:
    """Tabulate the choices: the cost, the error that is summed and then squared, and the rest."""
    if incoherent:
        return np.array([(one.cost, 0, one.epsilon**2 + one.gate_error) for one in menu.choices])
    return np.array([(one.cost, one.epsilon, one.gate_error) for one in menu.choices])


def _least_error(menus: Sequence[Menu], tables: list[Floats], incoherent: bool) -> Allocation:
    best_rows = [(np.outer(_SLOPES, table[:, 1]) + table[:, 2]).argmin(axis=1) for table in tables]
    totals = np.zeros((len(_SLOPES), 3))
    for menu, table, rows in zip(menus, tables, best_rows, strict=True):
        totals += menu.count * table[rows]
    best = (totals[:, 1] ** 2 + totals[:, 2]).argmin()
    picks = (
        Counter({menu.choices[rows[best]]: menu.count})
        for menu, rows in zip(menus, best_rows, strict=True)
    )
    return Allocation(tuple(picks), incoherent)


def _cheapest(
    menus: Sequence[Menu], tables: list[Floats], budget: float, *, slope: float
) -> tuple[Counter[Choice], ...] | None:
    """Add the rotations in batches, and keep the partial plans that no cheaper one beats."""
    totals = np.zeros((1, 3))
    history = []
    for at, menu in enumerate(menus):
        for size in _batches(menu.count):
            extended = (totals[:, None] + size * tables[at]).reshape(-1, 3)
            kept = np.flatnonzero(extended[:, 1] ** 2 + extended[:, 2] <= budget)
            if not len(kept):
                return None
            kept = kept[_front(extended[kept, 0], extended[kept, 1:] @ (slope, 1))]
            totals = extended[kept]
            history.append((at, size, kept))
    picks: tuple[Counter[Choice], ...] = tuple(Counter() for _ in menus)
    row = 0
    for at, size, kept in reversed(history):
        row, choice = divmod(int(kept[row]), len(tables[at]))
        picks[at][menus[at].choices[choice]] += size
    return picks


def _batches(count: int) -> Iterator[int]:
    """Split a count into ever smaller batches, some of which add up to any smaller count."""
    while count:
        yield (size := max(1, count // 3))
        count -= size


def _front(costs: Floats, errors: Floats) -> NDArray[np.intp]:
    """Find the rows that have less error than every cheaper row, cheapest first.

    If there are too many of them, an evenly spaced sample is kept.
    """
    order = np.lexsort((errors, costs.round(9)))
    least_so_far = np.minimum.accumulate(errors[order])
    front: NDArray[np.intp] = order[np.diff(least_so_far, prepend=np.inf) < 0]
    count = min(len(front), _MOST_PARTIAL_PLANS)
    return front[np.linspace(0, len(front) - 1, count).round().astype(np.intp)]
