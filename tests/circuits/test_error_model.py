from collections import defaultdict
from itertools import compress, product
from pathlib import Path

import numpy as np
import pytest
import stim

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
# Five rounds are the fewest that fold, and six the fewest in which a block runs twice.
LONG = {"rounds": 6, "post_rounds": 7}
WIDE = {"output_width": 3, "output_distance": 5}
FINITE_BIAS = NOISES["finite bias"]
CALIBRATED = {
    "target": "cat-250",
    "calibration": Path(__file__).parents[2] / "examples" / "calibration.csv",
}


def kind(name, gate, options, *, slow=True):
    return pytest.param(gate, options, id=name, marks=[pytest.mark.slow] * slow)


KINDS = [
    kind("wide", "T", WIDE | LONG | FINITE_BIAS, slow=False),
    kind("wide S on hybrid", "S", WIDE | LONG | {"target": "hybrid"}, slow=False),
    kind("wide, long before", "T", WIDE | {"rounds": 7, "post_rounds": 0}),
    kind("wide, long after", "T", WIDE | {"rounds": 1, "post_rounds": 6} | FINITE_BIAS),
    kind("wide, too short to fold", "T", WIDE | {"rounds": 4, "post_rounds": 2}),
    kind("wide and long-range", "T", WIDE | LONG | {"connectivity": "long-range"}),
    kind("wide sector", "2xS", WIDE | LONG | {"teleport": True} | FINITE_BIAS),
    kind("wide modes", "T", WIDE | LONG | {"deterministic": True, "target": "hybrid"}),
    kind("narrow modes", "sqrtT", LONG | {"deterministic": True, "arches": "side-blocking"}),
    kind("distance 5", "T", LONG | {"code_distance": 5} | FINITE_BIAS),
    kind("distance 5 and wide", "T", WIDE | LONG | {"code_distance": 5}),
    kind("calibrated", "T", LONG | CALIBRATED),
    kind("calibrated and wide", "T", WIDE | LONG | CALIBRATED),
]
PAULIS = {
    **{f"{pauli}_ERROR": [pauli] for pauli in "XYZ"},
    "PAULI_CHANNEL_1": "XYZ",
    "PAULI_CHANNEL_2": list(product("IXYZ", repeat=2))[1:],
}


def circuits(layout):
    for mode in layout.modes:
        yield from (syndrome_circuit(mode), distill_circuit(mode))
    if layout.teleports:
        yield teleport_circuit(layout, len(layout.factories) - 1)


def errors_by_detectors(model):
    groups = defaultdict(list)
    for error in model.flattened():
        if error.type == "error":
            targets = error.targets_copy()
            fired = frozenset(at.val for at in targets if at.is_relative_detector_id())
            flipped = frozenset(at.val for at in targets if at.is_logical_observable_id())
            groups[fired].append((*error.args_copy(), flipped))
    return groups


def x_and_z_apart(circuit):
    """A Stim circuit's text, with an independent error for the X and the Z part of each fault."""
    lines = []
    for step in circuit:
        if isinstance(step, stim.CircuitRepeatBlock):
            lines.append(f"REPEAT {step.repeat_count} {{\n{x_and_z_apart(step.body_copy())}\n}}")
        elif step.name in PAULIS:
            chances = defaultdict(float)
            for pauli, chance in zip(PAULIS[step.name], step.gate_args_copy(), strict=True):
                for part in "XZ":
                    chances[part, tuple(each in (part, "Y") for each in pauli)] += chance
            for group, ((part, hit), chance) in product(step.target_groups(), chances.items()):
                if chance and any(hit):
                    flips = (f"{part}{qubit.value}" for qubit in compress(group, hit))
                    lines.append(f"E({chance!r}) {' '.join(flips)}")
        elif step.name in ("M", "MX"):
            # Stim would print the chance of a misread with only six digits.
            qubits = " ".join(str(each.value) for each in step.targets_copy())
            lines.append(f"{step.name}({sum(step.gate_args_copy())!r}) {qubits}")
        else:
            lines.append(str(step))
    return "\n".join(lines)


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
            apart = stim.Circuit(x_and_z_apart(circuit.to_stim()))
            assert_is_stims_model_merged(circuit.error_model(), apart)


def assert_is_the_model_of(model, circuit):
    if circuit.num_detectors > error_model.MOST_DETECTORS_WITH_Y_FAULTS:
        circuit = stim.Circuit(x_and_z_apart(circuit))
    assert_is_stims_model_merged(model, circuit)


@pytest.mark.parametrize(("gate", "options"), KINDS)
def test_every_kind_of_layout_folds_into_stims_model(gate, options, monkeypatch):
    monkeypatch.setattr(error_model, "MOST_DETECTORS_WITH_Y_FAULTS", 0)
    for circuit in circuits(layoutc.compile(gate, cnot_order="direction", **options)):
        assert_is_the_model_of(circuit.error_model(), circuit.to_stim())


def assert_files_agree(stem):
    model = stim.DetectorErrorModel.from_file(f"{stem}.dem")
    assert_is_the_model_of(model, stim.Circuit.from_file(f"{stem}.stim"))


def test_the_file_of_a_wide_output_in_a_long_run_holds_stims_model(tmp_path):
    chip = {"target": "paper", "overrides": {"noise.bias": 100}}
    layoutc.write(layoutc.compile("T", output_width=3, rounds=50, **chip), tmp_path)
    assert "repeat" in (tmp_path / "distill.dem").read_text()
    assert_files_agree(tmp_path / "distill")


@pytest.mark.slow
def test_the_file_of_a_simulation_holds_stims_model(cli, monkeypatch):
    monkeypatch.setattr(error_model, "MOST_DETECTORS_WITH_Y_FAULTS", 0)
    factory = "S", "--output-width", 3, "--output-distance", 3, "--rounds", 6
    quickly = "--protocol", "silent", "--sampling", "plain", "--samples", 1, "--workers", 1
    assert cli("simulate", *factory, *quickly, "--out", "out").status == 0
    assert_files_agree("out/simulation")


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
