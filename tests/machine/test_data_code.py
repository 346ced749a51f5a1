import math

import pytest

from layoutc import load_target
from layoutc.machine.data_code import DataCode, Memory
from layoutc.noise import noise_model

FAST_CATS = {"noise.kappa_1_per_s": 1000, "noise.cnot_ns": "1/kappa_2", "noise.photons": 11}
BIAS_100 = {"noise.p": 2e-3, "noise.bias": 100}
ROUNDS = 20


def memory(target="cat", overrides=()):
    return Memory(noise_model(load_target(target, overrides)))


@pytest.mark.parametrize("target", ["cat", "paper"])
@pytest.mark.parametrize(("width", "length"), [(1, 5), (3, 5), (5, 7)])
def test_stim_finds_the_stated_qubits_and_distances(target, width, length):
    finite = {"noise.bias": 100} if target == "paper" else {}
    code, model = DataCode(width, length), memory(target, finite)
    circuits = [model.circuit(code, basis, 3) for basis in "ZX"]
    assert [len(each.shortest_graphlike_error()) for each in circuits] == [length, width]
    assert circuits[0].num_qubits == code.qubits


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("target", "overrides", "width", "length", "basis", "shots"),
    [
        ("cat", {}, 1, 3, "Z", 500_000),
        ("cat", FAST_CATS, 1, 3, "Z", 40_000),
        ("cat", FAST_CATS, 1, 5, "Z", 200_000),
        ("paper", {"noise.p": 1.5e-2}, 1, 5, "Z", 20_000),
        ("paper", BIAS_100, 3, 5, "Z", 50_000),
        ("paper", {"noise.bias": 3}, 3, 5, "X", 50_000),
        slow("cat", FAST_CATS, 1, 7, "Z", 3_000_000),
        slow("cat", {}, 3, 5, "Z", 400_000),
        slow("paper", {"noise.p": 1.5e-2}, 1, 11, "Z", 500_000),
        slow("paper", BIAS_100, 3, 7, "Z", 500_000),
    ],
)
def test_the_model_lies_a_little_above_matching(target, overrides, width, length, basis, shots):
    pymatching = pytest.importorskip("pymatching")
    code, model = DataCode(width, length), memory(target, overrides)
    circuit = model.circuit(code, basis, ROUNDS)
    decoder = pymatching.Matching(circuit.detector_error_model(approximate_disjoint_errors=True))
    sampler = circuit.compile_detector_sampler(seed=1)
    fired, flipped = sampler.sample(shots, separate_observables=True, bit_packed=True)
    failures = (decoder.decode_batch(fired, bit_packed_shots=True) != flipped).sum()
    ratio = model.errors(code)[basis == "X"] * shots * ROUNDS / failures
    print(f"{failures} failures, and the model is {ratio:.1f} times higher")
    assert 1.5 < ratio < 15


def test_minority_errors_of_a_repetition_code_are_those_that_stim_samples():
    code, model = DataCode(1, 13), memory("paper", {"noise.bias": 10})
    sampler = model.circuit(code, "X", 5).compile_detector_sampler(seed=1)
    _, flipped = sampler.sample(400_000, separate_observables=True)
    assert 5 * model.errors(code).minority == pytest.approx(flipped.mean(), rel=0.08)


@pytest.mark.parametrize("length", [9, 13, 17])
def test_cats_come_near_the_fit_of_gouzien_et_al(length):
    model = memory("cat", FAST_CATS | {"noise.kappa_1_per_s": 100, "noise.photons": 19})
    dominant, minority = model.errors(DataCode(1, length))
    assert 0.5 < dominant / (5.6e-2 * (19**0.86 * 1e-5 / 0.013) ** ((length + 1) / 2)) < 5
    assert 0.5 < minority / ((length - 1) * math.exp(-2 * 19)) < 1


@pytest.mark.parametrize("width", [1, 3])
def test_a_long_code_is_extrapolated_to_what_counting_gives(width, monkeypatch):
    code, overrides = DataCode(width, 17), {"noise.bias": 1e3}
    extrapolated = memory("paper", overrides).errors(code)
    monkeypatch.setattr("layoutc.machine.data_code._COUNTED_LENGTHS", (15, 17))
    assert extrapolated == pytest.approx(memory("paper", overrides).errors(code), rel=0.1, abs=0)


def test_no_noise_gives_no_error():
    assert memory("paper", {"noise.p": 0}).errors(DataCode(3, 21)) == (0, 0)
