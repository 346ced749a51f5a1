from itertools import combinations, permutations

import networkx as nx
import pytest

import layoutc
from layoutc.frequencies import plan_frequencies

BOSON_4 = {"memory_ghz": [1.0, 1.3], "buffer_ghz": [7.6, 8.0], "pump_ghz": [5.0, 6.0]}
OCELOT = {"memory_ghz": [5.24, 5.41], "buffer_ghz": [3.02, 3.31]}
PUMPS_AMONG_MEMORIES = {"memory_ghz": [4.0, 5.0], "buffer_ghz": [3.5, 5.0], "pump_ghz": [4.0, 5.0]}


def compiled(gate, connectivity="nearest", **bands):
    overrides = {f"frequencies.{key}": value for key, value in bands.items()}
    return layoutc.compile(gate, connectivity=connectivity, overrides=overrides)


def margins_mhz(layout, plan):
    """Every collision rule, straight from its definition."""
    rules = layout.target.frequencies
    graph = nx.Graph(coupler.qubits for coupler in layout.couplers)
    memory, buffer, pump = zip(
        *((1000 * cat.memory_ghz, 1000 * cat.buffer_ghz, 1000 * cat.pump_ghz) for cat in plan.cats),
        strict=True,
    )
    for cat, around in graph.adjacency():
        for other in around:
            yield abs(memory[cat] - memory[other]) - rules.coupled_mhz
            yield abs(buffer[cat] - buffer[other]) - rules.buffer_mhz
            yield abs(pump[cat] - pump[other]) - rules.pump_mhz
        for other in (cat, *around):
            yield abs(buffer[cat] - memory[other]) - rules.buffer_mhz
            yield abs(pump[cat] - memory[other]) - rules.pump_mhz
            yield abs(pump[cat] - buffer[other]) - rules.pump_mhz
        for one, other in combinations(around, 2):
            yield abs(memory[one] - memory[other]) - rules.shared_neighbour_mhz
        for i, j, k in permutations((cat, *around), 3):
            yield abs(2 * memory[i] - memory[j] - memory[k]) - rules.mixing_mhz


@pytest.mark.parametrize(
    ("gate", "connectivity", "bands"),
    [
        ("T", "nearest", {}),
        ("Z_6", "nearest", {}),
        ("Z_7", "long-range", {}),
        ("Z_3", "nearest", OCELOT),
        ("Z_3", "nearest", BOSON_4),
        ("Z_3", "nearest", PUMPS_AMONG_MEMORIES),
        ("Z_3", "nearest", {"pump_ghz": [7.2, 7.8]}),
        ("Z_3", "nearest", {"coupled_mhz": 500}),
    ],
)
def test_the_plan_keeps_every_rule_and_reports_its_worst_margin(gate, connectivity, bands):
    layout = compiled(gate, connectivity, **bands)
    plan, rules = plan_frequencies(layout), layout.target.frequencies
    assert plan.worst_margin_mhz == pytest.approx(min(margins_mhz(layout, plan)), abs=1e-6)
    assert plan.worst_margin_mhz >= 0
    assert len(plan.cats) == len(layout.qubits)
    for cat in plan.cats:
        assert cat.pump_ghz == pytest.approx(abs(2 * cat.memory_ghz - cat.buffer_ghz))
        for key in ("memory_ghz", "buffer_ghz", "pump_ghz"):
            assert getattr(rules, key)[0] <= getattr(cat, key) <= getattr(rules, key)[1]


def test_bands_that_are_too_tight_give_a_negative_margin():
    layout = compiled("T", memory_ghz=[5.3, 5.34])
    plan = plan_frequencies(layout)
    assert plan.worst_margin_mhz == pytest.approx(min(margins_mhz(layout, plan)), abs=1e-6)
    assert plan.worst_margin_mhz < 0


def test_nearest_neighbours_need_eight_kinds_of_cat_at_any_size():
    assert len(set(plan_frequencies(compiled("Z_7")).cats)) == 8
