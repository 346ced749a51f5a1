"""Each qubit's and coupler's noise reaches the circuits, the rules and the placer."""

import math
import random
from itertools import product

import pytest

import layoutc
from layoutc.blocks.patch import SYMMETRIES
from layoutc.noise import noise_model
from layoutc.simulation.settings import noise_fingerprint
from layoutc.target.calibration import Calibration, Measured


def calibration(rows):
    """From the values of each site, or of each pair of sites."""
    ends = {key: key if isinstance(key[0], tuple) else (key, None) for key in rows}
    return Calibration(
        rows=tuple(Measured(site=ends[key][0], to=ends[key][1], values=rows[key]) for key in rows)
    )


def with_rows(layout, rows):
    target = layoutc.load_target(layout.target, calibration=calibration(rows))
    return layout.model_copy(update={"target": target})


def channels(layout, name):
    """The sums of the arguments that Stim finds on each qubit or pair, for one kind of line."""
    found = {}
    for line in layoutc.distill_circuit(layout).to_stim().flattened():
        for group in line.target_groups() if line.name == name else ():
            found.setdefault(frozenset(each.value for each in group), sum(line.gate_args_copy()))
    return found


@pytest.mark.parametrize(
    ("target", "values"),
    [
        ("paper", {"p": 2e-3, "bias": 1e4, "idle": 1e-4, "over_rotation": 0.01, "cnot_ns": 70}),
        ("cat", {"photons": 12, "kappa_1_per_s": 30, "kappa_2_per_s": 2e7, "readout": 1e-3}),
        ("hybrid", {"cnot.check_to_data.zi": 0.02, "data.idle.z": 1e-4, "rotation_error": 0.01}),
    ],
)
def test_equal_rows_give_what_the_same_keys_of_the_target_give(compiled, target, values):
    layout = compiled("T", target=target, output_distance=3)
    by_rows = with_rows(layout, {qubit.site: values for qubit in layout.qubits})
    keys = {f"noise.{key}": value for key, value in values.items()}
    by_keys = layout.model_copy(update={"target": layoutc.load_target(target, keys)})
    for exact in (False, True):
        one, other = (layoutc.distill_circuit(each, exact=exact) for each in (by_rows, by_keys))
        assert str(one) == str(other)
    assert layoutc.schedule(by_rows) == layoutc.schedule(by_keys)
    one, other = (
        layoutc.estimate("T", target=each.target, output_distance=3) for each in (by_rows, by_keys)
    )
    assert one.p_dist == pytest.approx(other.p_dist, rel=1e-9)
    assert one.output_error == pytest.approx(other.output_error, rel=1e-9)


def test_a_cnot_has_its_couplers_error_or_else_the_mean_of_its_qubits(compiled):
    layout = compiled("T", target="paper")
    check = layout.checks[0]
    site, partner = layout.qubits[check.qubit].site, layout.qubits[check.support[0]].site
    measured = with_rows(layout, {site: {"p": 5e-3}, (site, partner): {"p": 0.02, "cnot_ns": 300}})
    expected = {frozenset(coupler.qubits): 1e-3 for coupler in layout.couplers}
    expected |= {frozenset((check.qubit, data)): 3e-3 for data in check.support}
    expected[frozenset((check.qubit, check.support[0]))] = 0.02
    assert channels(measured, "PAULI_CHANNEL_2") == pytest.approx(expected)
    flips = channels(measured, "M")
    assert (flips.pop(frozenset([check.qubit])), set(flips.values())) == (5e-3, {1e-3})
    assert layoutc.schedule(measured).round_ns == layoutc.schedule(layout).round_ns + 200


def test_each_cats_loss_flips_its_own_phase():
    rows = calibration({(1, 1): {"kappa_1_per_s": 40}})
    noise = noise_model(layoutc.load_target("cat", {"noise.cnot_ns": 1000}, rows))
    lossy, usual = noise.place((1, 1), is_check=True), noise.place((0, 0), is_check=False)
    haste = math.pi**2 / (64 * 16 * 1e7 * 1e-6)
    for places, control, target in (((lossy, usual), 40, 10), ((usual, lossy), 10, 40)):
        errors = noise.operation_on("CX", *places).errors
        assert errors["ZI"] == pytest.approx(16 * control * 1e-6 + haste)
        assert errors["IZ"] + errors["ZZ"] == pytest.approx(16 * target * 1e-6)


def test_the_bias_rule_sees_the_worst_coupler_in_use(compiled):
    layout = compiled("T", target="cat-250")
    assert layoutc.check(with_rows(layout, {(24, 0): {"photons": 2}})) == ()
    small = with_rows(layout, {layout.qubits[5].site: {"photons": 8}})
    (finding,) = (each for each in layoutc.check(small) if each.severity == "error")
    assert finding.rule == "bias"
    assert 5 in finding.qubits
    assert layoutc.check(layoutc.compile("T", target=small.target)) == ()


def test_on_a_growing_lattice_a_calibration_moves_nothing(compiled):
    layout = compiled("T", target="paper")
    rows = calibration({layout.qubits[0].site: {"p": 2e-3}, (100, 100): {"p": 0}})
    measured = layoutc.compile("T", target="paper", calibration=rows)
    assert measured.qubits == layout.qubits
    (finding,) = layoutc.check(measured)
    assert (finding.rule, finding.severity, finding.value) == ("calibration", "warning", 1)


def test_only_measured_noise_changes_a_sweeps_fingerprint():
    def fingerprint(rows):
        return noise_fingerprint(layoutc.load_target("cat", calibration=rows and calibration(rows)))

    assert fingerprint({(0, 0): {"memory_ghz": 5.2}}) == fingerprint(None)
    others = [None, {(0, 0): {"photons": 9}}, {(0, 0): {"photons": 10}}, {(2, 0): {"photons": 9}}]
    assert len(set(map(fingerprint, others))) == len(others)


@pytest.mark.parametrize(
    ("gates", "options"),
    [
        (["T"], {}),
        (["T"], {"output_width": 3, "output_distance": 3}),
        (["T"], {"code_distance": 5}),
        (["T", "T"], {}),
        pytest.param(["T", "or", "S"], {}, marks=pytest.mark.slow),
    ],
)
def test_factories_move_to_the_quiet_half_of_a_chip(gates, options):
    chip = layoutc.load_target("paper", {"lattice": {"columns": 56, "rows": 24}})
    rows = calibration({site: {"p": 3e-3} for site in chip.lattice.sites if site[0] < 28})
    options = {"target": chip, "output_distance": 5, "cnot_order": "direction"} | options
    assert min(qubit.site[0] for qubit in layoutc.compile(*gates, **options).qubits) < 28
    steered = layoutc.compile(*gates, calibration=rows, **options)
    assert min(qubit.site[0] for qubit in steered.qubits) >= 28


def test_no_shift_or_turn_of_the_factory_has_better_rotations():
    chip, draw = (
        layoutc.load_target("paper", {"lattice": {"columns": 15, "rows": 15}}),
        random.Random(1),
    )
    errors = {site: 1e-3 * 10 ** draw.random() for site in chip.lattice.sites}
    rows = calibration({site: {"rotation_error": error} for site, error in errors.items()})
    layout = layoutc.compile("T", target=chip, calibration=rows, output_distance=1)
    totals = []
    for turn, right, up in product(SYMMETRIES, range(-15, 30), range(-15, 30)):
        moved = [(x + right, y + up) for x, y in (turn(qubit.site) for qubit in layout.qubits)]
        if all(site in errors for site in moved):
            totals.append(sum(errors[moved[qubit.index]] for qubit in layout.qubits_with("code")))
    own = sum(errors[qubit.site] for qubit in layout.qubits_with("code"))
    assert own == pytest.approx(min(totals), rel=0.02)
    assert own < 0.8 * max(totals)
