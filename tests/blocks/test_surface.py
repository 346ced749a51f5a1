"""The thin surface code as an output, judged by Stim."""

from collections import Counter

import networkx as nx
import pytest

import layoutc
from layoutc.estimation.distances import circuit_distances
from layoutc.simulation.faults import find_faults

BIASED = {"target": "paper", "overrides": ("noise.bias=1e3", "noise.idle=1e-3")}
FIXED = ("lattice.columns=45", "lattice.rows=40", "lattice.dead_qubits=[[20, 20], [3, 13]]")


def errors(layout):
    return [finding for finding in layoutc.check(layout) if finding.severity == "error"]


def error_model(circuit):
    """Stim raises an error if a detector or an observable is random."""
    return circuit.to_stim().detector_error_model(approximate_disjoint_errors=True)


@pytest.mark.parametrize(("gate", "qubits"), [("T", 104), ("sqrtT", 151), ("Z_4", 230)])
def test_the_number_of_qubits(compiled, gate, qubits):
    options = {"output_width": 3, "output_distance": 11}
    assert len(compiled(gate, **options).qubits) == qubits
    assert layoutc.estimate(gate, **options).qubits == qubits


@pytest.mark.parametrize("style", ["paper", "side-blocking", "long-range"])
@pytest.mark.parametrize("k", range(1, 8))
def test_every_k_passes_in_four_layers(k, style):
    chosen = {"connectivity": style} if style == "long-range" else {"arches": style}
    layout = layoutc.compile(f"Z_{k}", target="paper", output_width=3, output_distance=4, **chosen)
    assert errors(layout) == []
    assert len(layoutc.schedule(layout).layers) == 4


@pytest.mark.parametrize(
    ("gates", "options"),
    [
        ("T", {"output_distance": 1, "rounds": 1, "post_rounds": 0, **BIASED}),
        ("sqrtT", {"output_distance": 4, "target": "hybrid"}),
        ("T", {"output_distance": 7, "target": "cat-250"}),
        ("sqrtT T", {"output_distance": 3, "connectivity": "long-range"}),
        ("sqrtT", {"output_distance": 3, "deterministic": True}),
        ("2xT", {"output_distance": 3, "teleport": True, "overrides": FIXED}),
        ("T S", {"output_distance": 33, "teleport": True, "rounds": 1, "post_rounds": 0}),
    ],
)
def test_every_circuit_is_deterministic_and_misses_no_detector(gates, options):
    layout = layoutc.compile(gates, output_width=3, **options)
    assert errors(layout) == []
    circuits = [layoutc.teleport_circuit(layout, 1)] if layout.teleports else []
    for mode in layout.modes:
        circuits += [layoutc.syndrome_circuit(mode), layoutc.distill_circuit(mode)]
    for circuit in circuits:
        assert error_model(circuit).num_errors
        if len(layout.qubits) < 300:
            assert circuit.to_stim().missing_detectors().num_detectors == 0


@pytest.mark.parametrize("gate", ["T", "sqrtT", "Z_4", "Z_5"])
@pytest.mark.parametrize("arches", ["paper", "side-blocking"])
@pytest.mark.parametrize(("width", "is_safe"), [(1, False), (3, True)])
def test_no_single_fault_flips_a_wide_output_unseen(gate, arches, width, is_safe):
    options = {"output_width": width, "output_distance": 3, "rounds": 2, "post_rounds": 1}
    layout = layoutc.compile(gate, arches=arches, **options, **BIASED)
    lines = str(error_model(layoutc.distill_circuit(layout))).splitlines()
    assert any(line.endswith(") L0") for line in lines) != is_safe


@pytest.mark.parametrize("distance", [4, 5])
@pytest.mark.parametrize("factory", [0, 1])
def test_the_bend_of_the_bus_costs_no_distance(distance, factory):
    layout = layoutc.compile("2xT", output_width=3, output_distance=distance, teleport=True)

    def shortest(*overrides):
        chip = layoutc.load_target("paper", overrides)
        circuit = layoutc.teleport_circuit(layout.model_copy(update={"target": chip}), factory)
        return len(circuit.to_stim().shortest_graphlike_error(ignore_ungraphlike_errors=True))

    assert shortest("noise.bias=inf") == distance
    assert shortest("noise.bias=100") == 3


def test_the_graph_says_what_each_check_detects(compiled, tmp_path):
    layoutc.write(compiled("T", output_width=3, output_distance=11), tmp_path)
    nodes = nx.read_graphml(tmp_path / "coupling.graphml").nodes
    kinds = Counter((each["role"], each.get("detects")) for each in nodes.values())
    assert kinds == {
        ("code", None): 15,
        ("arch", None): 4,
        ("bridge", None): 2,
        ("output", None): 33,
        ("check", "dominant"): 38,
        ("check", "minority"): 12,
    }


def test_a_hook_along_the_strip_is_found_by_the_rules(compiled):
    """Exchanging two layers in every check keeps a valid round, and turns every hook."""
    layout = compiled("T", output_width=3, output_distance=5, cnot_order="direction")
    checks = tuple(
        check.model_copy(update={"layers": tuple({1: 2, 2: 1}.get(at, at) for at in check.layers)})
        for check in layout.checks
    )
    findings = errors(layout.model_copy(update={"checks": checks}))
    assert [(each.rule, each.value, each.limit) for each in findings] == [
        ("distance", 3, 5),
        ("distance", 2, 3),
    ]


@pytest.mark.parametrize("gate", ["T", "sqrtT", "Z_5"])
def test_side_blocking_arches_copy_code_labels_at_no_cost(compiled, gate):
    usual, sturdy = compiled(gate), compiled(gate, arches="side-blocking")
    assert (len(usual.qubits), len(usual.couplers)) == (len(sturdy.qubits), len(sturdy.couplers))
    labels = {qubit.label for qubit in sturdy.qubits_with("code")}
    assert {qubit.label for qubit in sturdy.qubits_with("arch")} <= labels
    assert not {qubit.label for qubit in usual.qubits_with("arch")} <= labels


@pytest.mark.parametrize(
    "options",
    [
        {"output_distance": 3},
        {"output_distance": 7, "rounds": 2, "post_rounds": 2},
        {"output_distance": 7, "rounds": 5, "post_rounds": 0, "arches": "side-blocking"},
        {"output_distance": 5, "rounds": 3, "post_rounds": 1, "output_width": 3},
    ],
)
def test_the_circuit_distances_are_those_of_stims_search(options):
    def searched(*overrides):
        layout = layoutc.compile("T", target="paper", overrides=overrides, **options)
        circuit = layoutc.distill_circuit(layout).to_stim()
        found = circuit.search_for_undetectable_logical_errors(
            dont_explore_detection_event_sets_with_size_above=4,
            dont_explore_edges_with_degree_above=6,
            dont_explore_edges_increasing_symptom_degree=False,
            canonicalize_circuit_errors=True,
        )
        return circuit_distances(layout), len(found)

    stated, found = searched("noise.rotation_error=0")
    assert stated.dominant == found
    stated, found = searched("noise.bias=100")
    assert stated.minority == found
    stated, found = searched("noise.p=0", "noise.rotation_error=1e-3", "noise.readout=1e-3")
    assert stated.minority_without_hooks == found


def test_hooks_are_what_remains_of_the_minority_errors():
    layout = layoutc.compile("T", arches="side-blocking", output_width=3, **BIASED)
    labels = {sum(1 << bit for bit in qubit.label) for qubit in layout.qubits_with("code")}
    others = set(find_faults(layout).pure_z) - labels
    assert others
    assert all(mask ^ 1 in labels for mask in others)


@pytest.mark.parametrize("width", [0, 2, 4, 5, True, 3.5, "wide"])
def test_a_width_without_a_code_is_refused(width):
    with pytest.raises(layoutc.InputError, match="Give 1 for a repetition code or 3 for a surface"):
        layoutc.compile("T", output_width=width)


def test_an_output_that_does_not_fit_is_told_the_length_that_would():
    with pytest.raises(layoutc.RuleError, match="fits with --output-distance 7"):
        layoutc.compile("T", target="cat-250", output_width=3)
