"""Synthesising no deeper than the budget needs, as each halving of ε triples the work."""

import math
from collections import Counter
from collections.abc import Callable

from layoutc.planning.allocation import Allocation, allocate
from layoutc.planning.choices import Menu, Supply
from layoutc.planning.program import Pieces
from layoutc.synthesis import MIN_EPSILON

_FIRST_EPSILON = 0.1
_SMALL_SHARE = 0.1


def best_allocation(
    rotations: Counter[Pieces],
    supply: Supply,
    budget: float,
    *,
    incoherent: bool,
    progress: Callable[[float, float], None],
) -> Allocation:
    """Meet the budget at the least cost that is found. Failing that, come as near as can be."""
    menus = [Menu(pieces, count, supply) for pieces, count in rotations.items()]
    allocation = allocate(menus, budget, incoherent=incoherent)
    epsilon = 2 * _FIRST_EPSILON
    while epsilon > MIN_EPSILON:
        unsettled = [
            menu
            for menu, picks in zip(menus, allocation.picks, strict=True)
            if any(map(menu.may_improve_on, picks))
        ]
        if not unsettled or _is_deep_enough(epsilon, allocation, unsettled, budget):
            break
        epsilon = max(epsilon / 2, MIN_EPSILON)
        for done, menu in enumerate(unsettled):
            progress(done, len(unsettled))
            menu.search(epsilon)
        allocation = allocate(menus, budget, incoherent=incoherent)
    return allocation


def _is_deep_enough(
    epsilon: float, allocation: Allocation, unsettled: list[Menu], budget: float
) -> bool:
    if allocation.error > budget:
        # Longer words only add to the gates' errors, which are too much by themselves.
        is_hopeless = allocation.gate_error > budget
        return is_hopeless and allocation.epsilon**2 < _SMALL_SHARE * allocation.gate_error
    # Costs grow as log(1/ε), so the cheapest plan gives every word about the same ε.
    count = sum(menu.count for menu in unsettled)
    even_share = math.sqrt(budget / count) if allocation.incoherent else math.sqrt(budget) / count
    return epsilon < even_share / 2
