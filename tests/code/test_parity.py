import random
from itertools import combinations

import numpy as np
import pytest

import layoutc
from layoutc.code import (
    UnfoldedCode,
    boundary_stabilizers,
    fewest_that_flip_the_output,
    frame_program,
    is_k_parity,
    label_mask,
    mask_label,
    rank,
)


def supports(gate, connectivity="nearest"):
    return [check.support for check in layoutc.compile(gate, connectivity=connectivity).checks]


@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
@pytest.mark.parametrize("gate", ["T", "sqrtT", "Z_5"])
def test_each_outcome_flips_qubits_that_fire_its_check_alone(gate, connectivity):
    checks = supports(gate, connectivity)
    behind = frame_program(checks).checks_behind()
    for position, support in enumerate(checks):
        assert np.bitwise_xor.reduce([behind.get(qubit, 0) for qubit in support]) == 1 << position


def test_pulling_back_is_the_transpose():
    program = frame_program(supports("sqrtT"))
    for qubit, mask in program.checks_behind().items():
        pulled = program.pull_back({qubit: 1})
        assert sum(bit << check for check, bit in pulled.items()) == mask


def test_a_check_that_others_imply_flips_nothing():
    assert len(frame_program([(0, 1), (1, 2), (0, 2)]).flipped_qubit) == 2


def test_the_program_stays_a_few_steps_a_check():
    checks = supports("Z_8")
    assert len(frame_program(checks).steps) < 8 * len(checks)


@pytest.mark.parametrize("kind", [int, np.int8, np.uint8, np.int32, np.int64, np.uint64])
def test_numpys_integers_give_what_pythons_give(kind):
    assert label_mask(map(kind, (0, 7, 63, 127))) == 1 + 2**7 + 2**63 + 2**127
    assert mask_label(kind(0b1000101)) == (0, 2, 6)
    assert rank([2**100 + 3, kind(3), 2**100, kind(64)]) == 3
    assert fewest_that_flip_the_output([kind(0b1000001), kind(0b1000000)]) == 2
    assert boundary_stabilizers(kind(64)) == boundary_stabilizers(64)
    assert frame_program([(0,), (0, 1)]).pull_back({0: 2**70, 1: kind(1)}) == {0: 2**70 + 1, 1: 1}
    code = UnfoldedCode(kind(14))
    assert code.columns * code.rows == 2**14
    assert code.mask_at(kind(127), kind(127)) == 1 + 2**7 + 2**14


def is_k_parity_by_definition(labels, k):
    indices = set().union(*labels)
    subsets = (set(each) for size in range(1, k + 1) for each in combinations(indices, size))
    return all(sum(subset <= set(label) for label in labels) % 2 == 0 for subset in subsets)


def test_k_parity_is_as_defined_whatever_the_indices_are_called():
    rng, verdicts = random.Random(0), set()
    for _ in range(200):
        # An affine space of dimension d has (d − 1)-parity, and random labels would have none.
        masks = [rng.getrandbits(6)]
        for step in (rng.getrandbits(6) for _ in range(rng.randrange(6))):
            masks += [mask ^ step for mask in masks]
        masks += [rng.getrandbits(6)] * rng.choice([0, 0, 1, 2])
        names = rng.sample([0, 1, 31, 40, 62, 63, 64, 200, 2**62], 6)
        labels = [[names[index] for index in mask_label(mask)] for mask in masks]
        k = rng.randint(1, 5)
        expected = is_k_parity_by_definition(labels, k)
        assert is_k_parity(labels, k) == expected
        assert is_k_parity((np.array(label, np.int64) for label in labels), np.int8(k)) == expected
        verdicts.add((k, expected))
    assert len(verdicts) == 10


def test_k_parity_of_many_codes_side_by_side():
    labels = UnfoldedCode(5).labels.values()
    many = [tuple(6 * code + index for index in label) for code in range(50) for label in labels]
    assert (is_k_parity(many, 4), is_k_parity(many, 5)) == (True, False)


def test_the_fewest_labels_are_found_among_large_indices():
    assert fewest_that_flip_the_output([2**70, 2**200, 2**200 + 2**70 + 1]) == 3


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (label_mask, [(0, -1)], "index of a label is -1"),
        (label_mask, [(10**18,)], "Give a whole number from 0 to"),
        (is_k_parity, [[(0.5,)], 1], "index of a label is 0.5"),
        (mask_label, [-1], "mask is -1"),
        (rank, [[1, -1]], "mask is -1"),
        (fewest_that_flip_the_output, [[2**60 - 1]], "60 logical indices"),
    ],
)
def test_an_impossible_index_is_refused(function, arguments, cause):
    with pytest.raises(layoutc.InputError, match=cause):
        function(*arguments)
