from functools import reduce
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ldpc import mod2
from scipy.sparse import lil_matrix

from layoutc import InputError, UnfoldedCode, is_k_parity
from layoutc.code import boundary_stabilizers, rank


@pytest.mark.parametrize("m", range(4, 11))
def test_the_checks_are_independent_and_leave_m_plus_one_logical_qubits(m):
    code = UnfoldedCode(m)
    matrix = lil_matrix((len(code.checks), 2**m), dtype="uint8")
    for row, check in enumerate(code.checks):
        matrix[row, [x + code.columns * y for x, y in check]] = 1
    assert len(code.checks) == mod2.rank(matrix.tocsr()) == 2**m - m - 1


@pytest.mark.parametrize("m", range(4, 15))
def test_labels_are_all_the_odd_words_and_cancel_around_every_check(m):
    code = UnfoldedCode(m)
    odd = {word for size in range(1, m + 2, 2) for word in combinations(range(m + 1), size)}
    assert len(code.labels) == 2**m
    assert set(code.labels.values()) == odd
    for check in code.checks:
        assert not reduce(set.symmetric_difference, (set(code.labels[at]) for at in check))


def test_odd_m_gives_a_grid_twice_as_wide_as_high():
    assert (UnfoldedCode(7).columns, UnfoldedCode(7).rows) == (16, 8)


def test_boundary_stabilizers_follow_the_papers_equation():
    found = {(s.width, s.shift): [at + 1 for at in s.support] for s in boundary_stabilizers(8)}
    assert found == {
        (2, -1): [1, 2, 3, 4],
        (2, 0): [3, 4, 5, 6],
        (2, 1): [5, 6, 7, 8],
        (4, 0): [2, 3, 6, 7],
    }


@pytest.mark.parametrize("m", [4, 5, 8])
def test_logical_operators_pair_up_and_volume_stabilizers_spare_the_output(m):
    code = UnfoldedCode(m)
    for x, z in product(range(m + 1), repeat=2):
        assert (code.logical_z(z) in code.logical_x(x)) == (x == z)
    assert [len(volume) for volume in code.volume_stabilizers] == [2 ** (m - 1)] * m
    assert not any((0, 0) in volume for volume in code.volume_stabilizers)


@pytest.mark.parametrize("m", range(4, 15))
def test_the_code_is_m_minus_one_parity_and_no_more(m):
    labels = UnfoldedCode(m).labels.values()
    assert is_k_parity(labels, m - 1)
    assert not is_k_parity(labels, m)


@given(st.lists(st.sets(st.integers(0, 3)), max_size=8), st.integers(1, 4), st.booleans())
def test_k_parity_equals_k_orthogonality_by_brute_force(labels, k, doubled):
    labels += labels[1:] * doubled
    subsets = (set(each) for size in range(1, k + 1) for each in combinations(range(4), size))
    orthogonal = all(sum(subset <= label for label in labels) % 2 == 0 for subset in subsets)
    assert is_k_parity([tuple(sorted(label)) for label in labels], k) == orthogonal


@given(st.lists(st.integers(0, 63), max_size=8))
def test_rank_counts_the_span(rows):
    span = reduce(lambda words, row: words | {word ^ row for word in words}, rows, {0})
    assert 2 ** rank(rows) == len(span)


@pytest.mark.parametrize("m", [2, 15, 4.0])
def test_an_order_out_of_range_is_refused(m):
    with pytest.raises(InputError, match="from 3 to 14"):
        UnfoldedCode(m)
