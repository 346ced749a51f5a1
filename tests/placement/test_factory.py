"""The paper's counts, lemmas and theorem, on compiled layouts."""

from collections import Counter
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from ldpc import mod2
from scipy.sparse import lil_matrix

import layoutc
from layoutc.rules.checking import logical_findings

# k: long-range qubits; then data qubits, all qubits, arches and couplers with arches.
COUNTS = {
    2: (27, 20, 35, 2, 52),
    3: (58, 44, 82, 5, 128),
    4: (121, 84, 161, 8, 268),
    5: (248, 172, 336, 15, 568),
    6: (503, 324, 639, 22, 1124),
    7: (1014, 644, 1278, 37, 2272),
    8: (2037, 1220, 2429, 52, 4444),
}
VARIANTS = list(product(range(2, 8), ["nearest", "long-range"]))


def check_matrix(layout):
    matrix = lil_matrix((len(layout.checks), len(layout.qubits)), dtype="uint8")
    for row, check in enumerate(layout.checks):
        matrix[row, list(check.support)] = 1
    return matrix.tocsr()


def codewords(layout):
    """Every word that the checks allow, found without the labels, on the 2^m qubits of the code."""
    data = [qubit.index for qubit in layout.qubits if qubit.role != "check"]
    kept = [qubit.index for qubit in layout.qubits_with("code")] + [layout.factories[0].output[0]]
    basis = mod2.nullspace(check_matrix(layout)[:, data]).toarray()
    choices = np.array(list(product((0, 1), repeat=len(basis))))
    return (choices @ basis % 2)[:, [data.index(qubit) for qubit in kept]]


@pytest.mark.parametrize("k", COUNTS)
def test_counts_equal_the_reference(compiled, k):
    long_range = compiled(f"Z_{k}", output_distance=1, connectivity="long-range")
    bare, protected = compiled(f"Z_{k}", output_distance=1), compiled(f"Z_{k}")
    data = bare.qubits_with("code", "output", "arch")
    found = map(len, (long_range.qubits, data, bare.qubits, bare.arches, bare.couplers))
    assert tuple(found) == COUNTS[k]
    assert len(protected.qubits) - len(bare.qubits) == 16
    assert len(protected.couplers) - len(bare.couplers) == 16


@pytest.mark.parametrize(("k", "connectivity"), VARIANTS)
def test_lemma_1_the_checks_are_independent_and_leave_m_plus_one(compiled, k, connectivity):
    layout = compiled(f"Z_{k}", connectivity=connectivity)
    data_qubits = len(layout.qubits) - len(layout.checks)
    assert mod2.rank(check_matrix(layout)) == len(layout.checks) == data_qubits - (k + 3)


@pytest.mark.parametrize(("k", "connectivity"), VARIANTS)
def test_lemma_2_the_labels_are_the_odd_words_and_commute(compiled, k, connectivity):
    layout = compiled(f"Z_{k}", connectivity=connectivity)
    odd = {word for size in range(1, k + 4, 2) for word in combinations(range(k + 3), size)}
    assert sorted(qubit.label for qubit in layout.qubits_with("code")) == sorted(odd - {(0,)})
    for support in (layout.logical_x(0), *layout.volume_stabilizers()):
        assert not (check_matrix(layout)[:, list(support)].sum(axis=1) % 2).any()
    assert layoutc.is_k_parity([(0,), *(q.label for q in layout.qubits_with("code"))], k + 1)


@pytest.mark.parametrize(("k", "connectivity"), VARIANTS)
def test_lemma_3_and_the_theorem_the_weights_are_those_of_reed_muller(compiled, k, connectivity):
    m, words = k + 2, codewords(compiled(f"Z_{k}", connectivity=connectivity))
    assert Counter(words.sum(axis=1)) == {0: 1, 2 ** (m - 1): 2 ** (m + 1) - 2, 2**m: 1}


@pytest.mark.parametrize("k", range(2, 7))
def test_turning_the_code_qubits_back_turns_the_output_forward(compiled, k):
    words, angle = codewords(compiled(f"Z_{k}")), np.pi / 2**k
    assert np.allclose(
        np.exp(-1j * angle * words[:, :-1].sum(axis=1)), np.exp(1j * angle * words[:, -1])
    )


def test_a_row_of_eight_has_four_centre_blocking_arches(compiled):
    layout = compiled("Z_4")
    left, bottom = layout.qubits[0].site
    found = {
        (arch.width, arch.shift, arch.boundary, arch.kind): [
            ((x - left) // 2 + 1, (y - bottom) // 2)
            for x, y in (layout.qubits[index].site for index in arch.qubits)
        ]
        for arch in layout.arches
        if arch.boundary in ("top", "bottom")
    }
    assert found == {
        (2, -1, "top", "centre-blocking"): [(2, 8), (3, 8)],
        (2, 1, "top", "centre-blocking"): [(6, 8), (7, 8)],
        (2, 0, "bottom", "centre-blocking"): [(4, -1), (5, -1)],
        (4, 0, "bottom", "centre-blocking"): [(3, -1), (4, -2), (5, -2), (6, -1)],
    }


def test_in_a_row_of_sixteen_the_shifted_narrow_arches_are_side_blocking(compiled):
    for arch in compiled("Z_6").arches:
        assert (arch.kind == "side-blocking") == (arch.width == 2 and arch.shift != 0)


@pytest.mark.parametrize("k", [2, 3, 5, 6])
def test_the_coupling_graph_is_planar_and_connected(compiled, k):
    graph = layoutc.coupling_graph(compiled(f"Z_{k}"))
    assert nx.is_planar(graph)
    assert nx.is_connected(graph)


@pytest.mark.parametrize("k", [9, *(pytest.param(k, marks=pytest.mark.slow) for k in (10, 11, 12))])
def test_the_largest_factories_pass_the_rules_of_code_and_lattice(k):
    findings = logical_findings(layoutc.compile(f"Z_{k}"))
    assert {finding.rule for finding in findings} <= {"payoff"}


@pytest.mark.parametrize("distance", [2, 3, 9, 15, 32, 33, 101])
@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
def test_the_output_has_its_distance_and_is_folded(compiled, distance, connectivity):
    layout = compiled("sqrtT", output_distance=distance, connectivity=connectivity)
    assert layout.factories[0].output_distance == distance
    assert {finding.rule for finding in logical_findings(layout)} <= {"payoff"}
    columns, rows = np.ptp([qubit.site for qubit in layout.qubits], axis=0) + 1
    assert len(layout.qubits) > 0.6 * columns * rows / 2
