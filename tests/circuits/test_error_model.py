from collections import defaultdict

import numpy as np
import pytest

import layoutc
from layoutc.circuits import distill_circuit, error_model, syndrome_circuit, teleport_circuit

NOISES = {
    "cat": {"target": "cat"},
    "infinite bias": {"target": "paper"},
    "finite bias": {"target": "paper", "overrides": {"noise.bias": 30, "noise.idle": 1e-4}},
    "no noise": {"target": "paper", "overrides": {"noise.p": 0}},
}
LAYOUTS = {
    "bare": ("T", {"output_distance": 1, "rounds": 1, "post_rounds": 0}),
    "long before": ("Tdg", {"output_distance": 1, "rounds": 8, "post_rounds": 0}),
    "long after": ("T", {"connectivity": "long-range", "rounds": 1, "post_rounds": 5}),
    "sector": ("2xT", {"teleport": True, "output_distance": 5, "rounds": 6, "post_rounds": 7}),
}


def circuits(layout):
    yield from (syndrome_circuit(layout), distill_circuit(layout))
    if layout.qubits_with("data"):
        yield teleport_circuit(layout, 1)


def errors_by_detectors(model):
    groups = defaultdict(list)
    for error in model.flattened():
        if error.type == "error":
            targets = error.targets_copy()
            fired = frozenset(at.val for at in targets if at.is_relative_detector_id())
            flipped = frozenset(at.val for at in targets if at.is_logical_observable_id())
            groups[fired].append((*error.args_copy(), flipped))
    return groups


def assert_is_stims_model_merged(model, circuit):
    assert model.num_observables == circuit.num_observables
    assert model.get_detector_coordinates() == circuit.get_detector_coordinates()
    assert {len(each) for each in circuit.get_detector_coordinates().values()} == {4}
    stims = circuit.detector_error_model(flatten_loops=True, approximate_disjoint_errors=True)
    ours, theirs = errors_by_detectors(model), errors_by_detectors(stims)
    assert ours.keys() == theirs.keys() - {frozenset()}
    for fired, [(chance, flipped)] in ours.items():
        chances = {flips: p for p, flips in theirs[fired]}
        odd = -np.expm1(np.log1p(-2 * np.array([*chances.values()])).sum()) / 2
        assert abs(chance / odd - 1) < 1e-9
        assert chances[flipped] > max(chances.values()) * (1 - 1e-9)


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
@pytest.mark.parametrize(("gate", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_model_is_stims_with_equal_detectors_merged(gate, options, noise, monkeypatch):
    for circuit in circuits(layoutc.compile(gate, **options, **noise)):
        assert_is_stims_model_merged(circuit.error_model(), circuit.to_stim())
        with monkeypatch.context() as patch:
            patch.setattr(error_model, "MOST_DETECTORS_WITH_Y_FAULTS", 0)
            apart = circuit.map_ticks(error_model._with_x_and_z_apart)
            assert_is_stims_model_merged(circuit.error_model(), apart.to_stim())


@pytest.mark.parametrize("noise", ["cat", "finite bias"])
def test_with_x_and_z_apart_every_check_fires_as_often(noise, monkeypatch):
    def firing_rates(model):
        rates = np.zeros(model.num_detectors)
        for fired, [(chance, _)] in errors_by_detectors(model).items():
            rates[list(fired)] += chance
        return rates

    circuit = distill_circuit(layoutc.compile("T", rounds=7, **NOISES[noise]))
    whole = firing_rates(circuit.error_model())
    monkeypatch.setattr(error_model, "MOST_DETECTORS_WITH_Y_FAULTS", 0)
    apart = firing_rates(circuit.error_model())
    is_check = [not at[3] for at in circuit.to_stim().get_detector_coordinates().values()]
    assert apart[is_check] == pytest.approx(whole[is_check], rel=1e-3)
    # Just before the rotation, the two parts of a Y fault cancel on a volume stabilizer.
    assert apart == pytest.approx(whole, rel=2e-2)


def test_more_rounds_make_the_file_no_longer():
    few, many = (
        distill_circuit(layoutc.compile("T", rounds=rounds, post_rounds=rounds)).error_model()
        for rounds in (100, 1000)
    )
    assert many.num_detectors - few.num_detectors == 2 * 900 * 23
    assert str(many).count("\n") == str(few).count("\n")


def test_the_real_rotation_has_no_error_model():
    with pytest.raises(layoutc.InputError, match="leave out `exact`"):
        distill_circuit(layoutc.compile("T"), exact=True).error_model()
