import numpy as np
import pytest
import stim

from layoutc import FactoryOptions, Gate, load_target
from layoutc.estimation.factory import FactoryModel


def t_factory(distance=9, rounds=6, **noise):
    target = load_target("paper", {f"noise.{key}": value for key, value in noise.items()})
    options = FactoryOptions(output_distance=distance, rounds=rounds, post_rounds=0)
    return FactoryModel(Gate(k=2), target, options)


@pytest.mark.parametrize("p", [0.06, 0.2])
def test_exact_forms_equal_a_sum_over_all_fault_patterns(p):
    factory = t_factory(p=p)
    flips = np.arange(1 << 15)[:, None] >> np.arange(15) & 1
    weight = flips.sum(axis=1)
    accepted = np.bitwise_xor.reduce(flips * np.arange(1, 16), axis=1) == 0
    chance = factory.p_eff**weight * (1 - factory.p_eff) ** (15 - weight)
    acceptance = chance[accepted].sum()
    assert factory.acceptance == pytest.approx(acceptance)
    assert factory.p_dist == pytest.approx(chance[accepted & (weight % 2 == 1)].sum() / acceptance)


def test_output_minority_error_matches_stim_on_a_repetition_code():
    distance, rounds, p, bias = 21, 6, 1e-3, 1e5
    data, checks = range(0, 2 * distance, 2), range(1, 2 * distance - 1, 2)
    channel = [p / 3 if index in (1, 4, 5) else p / bias / 12 for index in range(1, 16)]
    circuit = stim.Circuit()
    circuit.append("RX", data)
    for _ in range(rounds):
        for side in (-1, 1):
            pairs = [qubit for check in checks for qubit in (check + side, check)]
            circuit.append("CX", pairs)
            circuit.append("PAULI_CHANNEL_2", pairs, channel)
        circuit.append("MR", checks)
    circuit.append("MX", data)
    circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(-1 - at) for at in range(distance)], 0)
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    (logical_error,) = model[0].args_copy()
    factory = t_factory(distance, rounds, p=p, bias=bias)
    assert factory.output_errors.minority == pytest.approx(logical_error, rel=0.03)


def test_output_dominant_error_is_a_majority_vote():
    flip = 4e-3 / 3
    errors = [t_factory(distance, rounds=1).output_errors.dominant for distance in (1, 2, 3)]
    assert errors == pytest.approx([flip, flip, 3 * flip**2 - 2 * flip**3])
