import random
from itertools import combinations_with_replacement, product
from types import SimpleNamespace

import pytest

from layoutc.planning.allocation import Order, allocate, allocate_by_price
from layoutc.planning.choices import Choice


def random_menus(seed):
    chance = random.Random(seed)

    def choice(cost):
        epsilon = 0.3 * 2 ** (-cost / 3) * chance.uniform(0.5, 1.5)
        return Choice("synthesis", (), cost, epsilon, cost * 1e-5)

    return [
        SimpleNamespace(
            count=count, choices=[choice(cost) for cost in sorted(chance.sample(range(30), 6))]
        )
        for count in (1, 3, 2)
    ]


def every_plan(menus, incoherent):
    for picks in product(
        *(combinations_with_replacement(menu.choices, menu.count) for menu in menus)
    ):
        chosen = [choice for pick in picks for choice in pick]
        squares = sum(choice.epsilon**2 for choice in chosen)
        synthesis = squares if incoherent else sum(choice.epsilon for choice in chosen) ** 2
        yield sum(one.cost for one in chosen), synthesis + sum(one.gate_error for one in chosen)


@pytest.mark.parametrize("incoherent", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_allocation_equals_brute_force(seed, incoherent):
    menus = random_menus(seed)
    plans = list(every_plan(menus, incoherent))
    least = min(error for _, error in plans)
    assert allocate(menus, least / 2, incoherent=incoherent).error == pytest.approx(least)
    for budget in (1.2 * least, 3 * least, 20 * least):
        found = allocate(menus, budget, incoherent=incoherent)
        assert found.error <= budget
        assert found.cost == min(cost for cost, error in plans if error <= budget)


def test_many_equal_rotations_are_split_between_two_choices():
    choices = [Choice("dropped", (), 0, 1e-3, 0), Choice("native", (), 1, 0, 0)]
    found = allocate([SimpleNamespace(count=1000, choices=choices)], 0.1234**2, incoherent=False)
    assert found.cost == pytest.approx(1000 - 123, abs=2)


@pytest.mark.parametrize("incoherent", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_pricing_error_comes_near_dynamic_programming_for_many_rotations(seed, incoherent):
    menus = [Order(100 * menu.count, menu.choices) for menu in random_menus(seed)]
    budget = 3 * allocate(menus, 0, incoherent=incoherent).error
    found, _ = allocate_by_price(menus, budget, incoherent=incoherent)
    assert found.error <= budget
    assert [picks.total() for picks in found.picks] == [100, 300, 200]
    assert found.cost <= 1.02 * allocate(menus, budget, incoherent=incoherent).cost
