from dataclasses import astuple
from itertools import combinations, permutations
from pathlib import Path

import networkx as nx
import pytest

import layoutc
from layoutc.frequencies import plan_frequencies

HYBRID = str(Path(__file__).parents[2] / "examples/transmon_checks.toml")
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


def hybrid_margins_mhz(layout, plan):
    """Every collision rule of a hybrid chip, straight from its definition."""
    cat, transmon = layout.target.frequencies, layout.target.check_qubits
    graph = nx.Graph(coupler.qubits for coupler in layout.couplers)
    mhz = [[1000 * ghz for ghz in astuple(modes)] for modes in plan.qubits]
    for qubit, around in graph.adjacency():
        if layout.qubits[qubit].role == "check":
            lower, readout = mhz[qubit]
            yield abs(readout - lower) - transmon.readout_mhz
            for mode in (mode for other in around for mode in mhz[other]):
                yield abs(lower - mode) - transmon.coupled_mhz
                yield abs(lower - transmon.anharmonicity_mhz - mode) - transmon.coupled_mhz
                yield abs(readout - mode) - transmon.readout_mhz
            memories = [mhz[other][0] for other in around]
            yield from (abs(a - b) - cat.shared_neighbour_mhz for a, b in combinations(memories, 2))
            yield from (
                abs(2 * a - b - c) - cat.mixing_mhz for a, b, c in permutations(memories, 3)
            )
        else:
            memory, buffer, pump = mhz[qubit]
            yield abs(buffer - memory) - cat.buffer_mhz
            yield min(abs(pump - memory), abs(pump - buffer)) - cat.pump_mhz
            for one, other in permutations((mhz[each] for each in around), 2):
                for shift in (0, transmon.anharmonicity_mhz):
                    yield abs(one[0] - other[0] + shift) - transmon.shared_neighbour_mhz
                yield abs(one[1] - other[1]) - transmon.readout_mhz


@pytest.mark.parametrize(
    ("gate", "connectivity", "keys", "is_possible"),
    [
        ("T", "nearest", {}, True),
        ("Z_6", "long-range", {}, True),
        ("Z_3", "nearest", {"anharmonicity_mhz": 250}, True),
        ("Z_3", "nearest", {"qubit_ghz": [4.6, 5.6], "readout_ghz": [6.5, 7.5]}, True),
        ("T", "nearest", {"qubit_ghz": [4.5, 4.52]}, False),
        ("T", "nearest", {"readout_ghz": [6.0, 6.05]}, False),
    ],
)
def test_a_hybrid_plan_reports_its_true_margin(gate, connectivity, keys, is_possible):
    overrides = {"check_qubits": keys}
    layout = layoutc.compile(gate, target=HYBRID, connectivity=connectivity, overrides=overrides)
    plan = plan_frequencies(layout)
    assert plan.worst_margin_mhz == pytest.approx(min(hybrid_margins_mhz(layout, plan)), abs=1e-6)
    assert (plan.worst_margin_mhz >= 0) == is_possible
    rules = {finding.rule for finding in layoutc.check(layout) if "frequency" in finding.rule}
    assert rules == (set() if is_possible else {"frequency-collision"})
