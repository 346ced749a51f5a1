import numpy as np
import pytest

import layoutc
from layoutc.code.parity import frame_program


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
