from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import layoutc
from layoutc.ir import Check
from layoutc.scheduling import cnot_layers


def assert_is_a_schedule(layers, checks):
    cnots = sorted((data, check.qubit) for check in checks for data in check.support)
    assert sorted(pair for layer in layers for pair in layer) == cnots
    for layer in layers:
        assert len({qubit for pair in layer for qubit in pair}) == 2 * len(layer)


@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
@pytest.mark.parametrize("k", range(2, 9))
def test_four_layers_hold_every_cnot_once(compiled, k, connectivity):
    layout = compiled(f"Z_{k}", connectivity=connectivity)
    layers = layoutc.schedule(layout).layers
    assert len(layers) == 4
    assert_is_a_schedule(layers, layout.checks)


@given(st.lists(st.sets(st.integers(0, 8), min_size=4, max_size=6), min_size=1, max_size=9))
def test_any_checks_take_only_as_many_layers_as_the_busiest_qubit(compiled, supports):
    checks = [
        Check(qubit=20 + row, support=tuple(support), kind="bulk")
        for row, support in enumerate(supports)
    ]
    layers = cnot_layers(compiled("T"), checks)
    assert_is_a_schedule(layers, checks)
    uses = Counter(data for support in supports for data in support)
    assert len(layers) == max(*uses.values(), *map(len, supports))


def test_a_round_takes_the_targets_durations():
    durations = {"noise.prepare_ns": 10, "noise.cnot_ns": 200, "noise.measure_ns": 3000}
    layout = layoutc.compile("T", target="paper", overrides=durations)
    assert layoutc.schedule(layout).round_ns == 3810
