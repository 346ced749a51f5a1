"""The factories of distance 5, and those for S."""

from collections import Counter, defaultdict
from functools import reduce
from itertools import combinations
from operator import xor

import networkx as nx
import numpy as np
import pytest
from ldpc import mod2

import layoutc
from layoutc.blocks.bravyi_haah import BravyiHaah

DEEP = {"target": "paper", "code_distance": 5}


def errors(layout):
    return [finding for finding in layoutc.check(layout) if finding.severity == "error"]


def labels_from_graph(graph):
    """The labels of the code qubits and of the output, from the couplers alone."""
    roles = dict(graph.nodes(data="role"))
    data = [node for node in graph if roles[node] != "check"]
    checks = [node for node in graph if roles[node] == "check"]
    matrix = np.array([[graph.has_edge(check, node) for node in data] for check in checks])
    words = mod2.nullspace(matrix.astype(np.uint8)).toarray().astype(np.int64)
    label = dict(zip(data, (1 << np.arange(len(words))) @ words, strict=True))
    (output,) = {label[node] for node in data if roles[node] == "output"}
    return [label[node] for node in data if roles[node] == "code"], output


def sets_that_add_up_to(labels, output, weight):
    """Each set is a pair and the rest in as many ways as it has pairs."""
    pairs = defaultdict(list)
    for pair in combinations(range(len(labels)), 2):
        pairs[labels[pair[0]] ^ labels[pair[1]]].append(set(pair))
    found = {
        frozenset(pair.union(rest))
        for rest in combinations(range(len(labels)), weight - 2)
        for pair in pairs[reduce(xor, (labels[at] for at in rest), output)]
        if pair.isdisjoint(rest)
    }
    return len(found)


@pytest.mark.parametrize(
    ("gate", "distance", "rotated", "patterns"),
    [("S", 3, 7, 7), ("S", 5, 17, 51), ("T", 5, 49, 1411), ("sqrtT", 5, 129, 30171)],
)
def test_the_emitted_graph_has_the_stated_distance(gate, distance, rotated, patterns, tmp_path):
    layoutc.write(layoutc.compile(gate, target="paper", code_distance=distance), tmp_path)
    labels, output = labels_from_graph(nx.read_graphml(tmp_path / "coupling.graphml"))
    assert len(labels) == rotated
    assert output not in labels
    counts = [sets_that_add_up_to(labels, output, weight) for weight in range(2, distance + 1)]
    assert counts == [0] * (distance - 2) + [patterns]


@pytest.mark.parametrize(
    ("gate", "options", "qubits"),
    [("S", {}, 16), ("T", DEEP, 120), ("T", DEEP | {"arches": "side-blocking"}, 120)],
)
def test_the_number_of_qubits_with_a_bare_output(gate, options, qubits):
    assert len(layoutc.compile(gate, output_distance=1, **options).qubits) == qubits


@pytest.mark.parametrize(
    ("gates", "options"),
    [
        ("S", {"output_width": 3, "arches": "side-blocking"}),
        ("T", {"output_distance": 40}),
        ("T", {"output_width": 3, "target": "hybrid"}),
        ("T", {"overrides": ("lattice={columns=33, rows=33, dead_qubits=[[9, 9]]}",)}),
        ("sqrtT", {"output_width": 3, "arches": "side-blocking"}),
        ("T or S", {"teleport": True, "target": "cat"}),
    ],
)
def test_it_passes_and_its_circuits_are_deterministic(gates, options):
    layout = layoutc.compile(gates, **DEEP | {"rounds": 2, "post_rounds": 1} | options)
    assert errors(layout) == []
    assert (
        Counter(qubit for each in layout.couplers for qubit in each.qubits).most_common(1)[0][1]
        == 4
    )
    for mode in layout.modes:
        circuit = layoutc.distill_circuit(mode).to_stim()
        assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors
        assert circuit.missing_detectors().num_detectors == 0


def test_the_formulas_equal_a_sum_over_all_fault_patterns():
    code, flip = BravyiHaah(k=1, connectivity="nearest"), 0.07
    masks = np.array([each.mask for each in code.core().data.values() if each.role == "code"])
    flips = np.arange(1 << len(masks))[:, None] >> np.arange(len(masks)) & 1
    sums = np.bitwise_xor.reduce(flips * masks, axis=1)
    chances = np.prod(np.where(flips, flip, 1 - flip), axis=1)
    assert code.acceptance(flip) == pytest.approx(chances[sums < 2].sum())
    assert code.exact_error(flip) == pytest.approx(chances[sums == 1].sum() / code.acceptance(flip))


def test_a_block_that_claims_too_much_is_refused(compiled):
    layout = compiled("T", **DEEP)
    bridge = layout.qubits_with("bridge")[0]
    # A rotated bridge makes the weights wrong, and so does a code qubit that is left out.
    for qubit, role in ((bridge, "code"), (layout.qubits_with("code")[20], "bridge")):
        qubits = [*layout.qubits]
        qubits[qubit.index] = qubit.model_copy(update={"role": role})
        edited = layout.model_copy(update={"qubits": tuple(qubits)})
        assert "transversal" in {finding.rule for finding in errors(edited)}


def test_the_chain_of_corrections_ends_on_a_factory_for_s(compiled):
    (chain,) = layoutc.correction_chains(compiled("sqrtT or T S", teleport=True))
    assert [(step.gate, step.factory) for step in chain] == [("sqrtT", 0), ("T", 1), ("S", 2)]
    (chain,) = layoutc.correction_chains(compiled("Sdg", teleport=True))
    assert [(step.gate, step.factory) for step in chain] == [("Sdg", 0)]


@pytest.mark.parametrize(
    ("gate", "options", "cause"),
    [
        ("Z_4", {"code_distance": 5}, "Z_4 has no factory of distance 5"),
        ("T", {"code_distance": 4}, "Give 3 or 5"),
        ("T", {"code_distance": 5, "connectivity": "long-range"}, "only an arch can measure"),
    ],
)
def test_what_has_no_factory_is_refused(gate, options, cause):
    for function in (layoutc.compile, layoutc.estimate, layoutc.simulate):
        with pytest.raises(layoutc.InputError, match=cause):
            function(gate, **options)
