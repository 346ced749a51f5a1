"""Synthesising no deeper than the budget needs, as each halving of ε triples the work."""

import math
from collections import Counter
from collections.abc import Callable

from layoutc.planning.allocation import Allocation, allocate
from layoutc.planning.choices import Menu, Supply
from layoutc.planning.program import Pieces
from layoutc.synthesis import MIN_EPSILON

_FIRST_EPSILON = 1e-3
"""A search to this depth takes milliseconds."""
_SMALL_SHARE = 0.1


def best_allocation(
    rotations: Counter[Pieces],
    supply: Supply,
    budget: float,
    *,
    incoherent: bool,
    give_up_early: bool = False,
    progress: Callable[[float, float], None],
) -> Allocation:
    """Meet the budget at the least cost that is found. Failing that, come as near as can be.

    With `give_up_early`, a budget that is out of reach ends the search as soon as that is plain.
    """
    menus = [Menu(pieces, count, supply) for pieces, count in rotations.items()]
    allocation = allocate(menus, budget, incoherent=incoherent)
    epsilon, unsettled = _FIRST_EPSILON, _unsettled(menus, allocation)
    while unsettled:
        for done, menu in enumerate(unsettled):
            progress(done, len(unsettled))
            menu.search(epsilon)
        allocation = allocate(menus, budget, incoherent=incoherent)
        unsettled = _unsettled(menus, allocation)
        share = _even_share(epsilon, unsettled, budget, incoherent)
        if allocation.error <= budget:
            is_done = epsilon < share / 2
        elif give_up_early:
            is_done = share < MIN_EPSILON / 4 or _is_out_of_reach(allocation, budget)
        else:
            is_done = _is_near_its_least(allocation, budget)
        if is_done or epsilon == MIN_EPSILON:
            break
        epsilon = max(epsilon / 2, MIN_EPSILON)
    return allocation


def _unsettled(menus: list[Menu], allocation: Allocation) -> list[Menu]:
    pairs = zip(menus, allocation.picks, strict=True)
    return [menu for menu, picks in pairs if any(map(menu.may_improve_on, picks))]


def _even_share(epsilon: float, unsettled: list[Menu], budget: float, incoherent: bool) -> float:
    """Costs grow as log(1/ε), so the cheapest plan gives every word about the same ε: this."""
    # A rotation that is far smaller than the others' errors is dropped, and takes no share.
    takers = (menu for menu in unsettled if menu.choices[0].epsilon > epsilon / 4)
    count = max(1, sum(menu.count for menu in takers))
    return math.sqrt(budget) / (math.sqrt(count) if incoherent else count)


def _is_out_of_reach(nearest: Allocation, budget: float) -> bool:
    """Shorter words only add to the one error, and longer words to the other."""
    return min(nearest.epsilon**2, nearest.gate_error) > budget


def _is_near_its_least(nearest: Allocation, budget: float) -> bool:
    return nearest.gate_error > max(budget, nearest.epsilon**2 / _SMALL_SHARE)
