from itertools import product

import numpy as np
import pytest

import layoutc
from layoutc.simulation.bit_rows import sparse_rows
from layoutc.simulation.faults import Faults, find_faults
from layoutc.simulation.state import ParityCode, ZNoise, dephasing_spectra, overturn_spectra

LAYOUT = layoutc.compile("T", target="paper", connectivity="long-range", output_distance=1)
CODE = ParityCode(LAYOUT)
QUBITS = [qubit.index for qubit in LAYOUT.qubits_with("code")]


def z_noise(pure_z, z_parts=()):
    faults = Faults(None, None, np.zeros(len(z_parts)), z_parts, pure_z, (), 0)
    return ZNoise(faults, CODE.size)


def by_state_vector(theta, wrong_frame, z_errors):
    """All 16 qubits, from the checks alone: no label is used but for the volume stabilizers."""
    basis = np.arange(2**16)

    def parity(qubits):
        return np.bitwise_count(basis & sum(1 << qubit for qubit in qubits)).astype(int)

    state = np.all([parity(check.support) % 2 == 0 for check in LAYOUT.checks], axis=0) + 0j
    state = state[basis ^ sum(1 << qubit for qubit in wrong_frame)] / np.linalg.norm(state)
    state *= np.exp(-1j * theta * parity(QUBITS)) * (-1.0) ** parity(z_errors)
    for stabilizer in LAYOUT.volume_stabilizers():
        state = (state + state[basis ^ sum(1 << qubit for qubit in stabilizer)]) / 2
    state *= np.exp(-1j * theta * parity(LAYOUT.factories[0].output))
    wrong = (state - state[basis ^ sum(1 << qubit for qubit in LAYOUT.logical_x(0))]) / 2
    return np.linalg.norm(state) ** 2, np.linalg.norm(wrong) ** 2


@pytest.mark.parametrize("half_turns", [1 / 4, -1 / 4, 3 / 4])
def test_the_evaluator_agrees_with_a_state_vector(half_turns):
    rng, most_wrong = np.random.default_rng(7), 0
    for _ in range(12):
        frame, z = rng.random((2, 15)) < [[0.35], [0.15]]
        z_sum = int(np.bitwise_xor.reduce(CODE.labels[:15][z]))
        spectra = overturn_spectra(CODE, frame[None].astype(int), half_turns)
        found = z_noise({}, ({z_sum: 0.1},)).outcomes(sparse_rows([[0]], 1), spectra)
        qubits = np.array(QUBITS)
        expected = by_state_vector(np.pi * half_turns, qubits[frame].tolist(), qubits[z].tolist())
        assert np.ravel(found) == pytest.approx(expected, abs=1e-13)
        most_wrong = max(most_wrong, expected[1])
    assert most_wrong > 0.02


def test_z_noise_is_summed_as_brute_force_sums_it():
    pure, parts = {3: 0.1, 2: 0.2}, ({0: 0.1, 3: 0.3, 1: 0.05}, {2: 0.25, 0: 0.15})
    mechanisms = [(None, *each) for each in pure.items()]
    mechanisms += [(fault, *each) for fault, part in enumerate(parts) for each in part.items()]
    sums = np.zeros((2, 2, 4))
    for fired in product([0, 1], repeat=len(mechanisms)):
        chance, happened, total = 1.0, [0, 0], 0
        for on, (fault, mask, probability) in zip(fired, mechanisms, strict=True):
            chance *= probability if on else 1 - probability
            total ^= on * mask
            if fault is not None:
                happened[fault] ^= on
        sums[*happened, total] += chance
    expected = (sums / sums.sum(axis=2, keepdims=True)).reshape(4, 4)
    happened = sparse_rows([[], [1], [0], [0, 1]], 2)
    passed, wrong = z_noise(pure, parts).outcomes(happened, np.ones((4, CODE.size)))
    assert passed == pytest.approx(expected[:, :2].sum(axis=1))
    assert wrong == pytest.approx(expected[:, 1])


@pytest.mark.parametrize("p", [1e-3, 1e-6])
def test_dephasing_alone_gives_35_p_cubed(p):
    nothing, plain = sparse_rows([[]], 0), np.ones((1, CODE.size))
    _, wrong = z_noise(dict.fromkeys(CODE.labels[:15].tolist(), p)).outcomes(nothing, plain)
    assert wrong[0] == pytest.approx(35 * p**3 * (1 - p) ** 12, rel=1e-3, abs=0)
    spectra = dephasing_spectra(CODE, np.ones((1, 15), bool), np.full(15, p))
    assert z_noise({}).outcomes(nothing, spectra)[1] == pytest.approx(wrong, abs=1e-15)


@pytest.mark.parametrize("target", ["paper", "cat"])
def test_faults_fire_each_detector_as_often_as_stim_does(target):
    from layoutc.circuits.distill import distill_circuit

    overrides = {"paper": {"noise.p": 0.1, "noise.bias": 3}, "cat": {"noise.kappa_1_per_s": 1e4}}
    layout = layoutc.compile("T", target=target, overrides=overrides[target], rounds=2)
    faults, circuit = find_faults(layout), distill_circuit(layout).to_stim()
    checks = [at for at, site in circuit.get_detector_coordinates().items() if not site[3]]
    rates = circuit.compile_detector_sampler(seed=1).sample(200_000)[:, checks].mean(axis=0)
    fires = faults.effects[:, faults.columns.detectors].toarray()
    predicted = (1 - np.prod(1 - 2 * fires * faults.probabilities[:, None], axis=0)) / 2
    assert predicted.min() > 0.05
    assert rates == pytest.approx(predicted, abs=0.006)
