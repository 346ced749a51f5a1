"""A value in a table either changes a result or is refused."""

import random
from functools import cache

import pytest

import layoutc
from layoutc.target.calibration import Calibration, Measured, value_columns

LATTICE = {"lattice.columns": 20, "lattice.rows": 20}
TRANSMONS = {"check_qubits": layoutc.load_target("hybrid").check_qubits.model_dump()}
CHIPS = {
    "cat": ("cat", {"noise.photons": 6}),
    "paper with transmons": ("paper", {"noise.bias": 1e4, "noise.idle": 1e-4, **TRANSMONS}),
    "hybrid": ("hybrid", {}),
}


@cache
def layout_on(chip):
    target, keys = CHIPS[chip]
    small = {"output_distance": 3, "output_width": 3, "rounds": 1, "post_rounds": 1}
    return layoutc.compile("S", target=target, overrides=LATTICE | keys, **small)


def result(layout, key):
    """The frequencies, the circuits with their waits, or what Stim makes of their errors."""
    if key.endswith("_ghz"):
        return layoutc.plan_frequencies(layout)
    circuits = [
        build(layout).to_stim() for build in (layoutc.distill_circuit, layoutc.syndrome_circuit)
    ]
    if key.endswith("_ns"):
        return circuits
    # The order of a sum moves the last digits of a probability.
    models = (each.detector_error_model(approximate_disjoint_errors=True) for each in circuits)
    return [str(model.rounded(12)) for model in models]


@cache
def unmeasured(chip, unit):
    return result(layout_on(chip), unit)


def cases(chip):
    target = layoutc.load_target(*CHIPS[chip])
    # Without transmons, any site may hold a data qubit.
    kinds = ("data", "check", "coupler") if target.check_qubits else ("data", "coupler")
    return [(chip, kind, key) for key in value_columns(target) for kind in kinds]


CASES = [case for chip in CHIPS for case in cases(chip)]
QUICK = random.Random(0).sample(CASES, 16)


@pytest.mark.parametrize(
    ("chip", "kind", "key"),
    [pytest.param(*case, marks=[pytest.mark.slow] * (case not in QUICK)) for case in CASES],
)
def test_a_value_is_accepted_only_if_it_changes_a_result(account, chip, kind, key):
    layout = layout_on(chip)
    parts = [(at.site,) for at in layout.qubits if (at.role == "check") == (kind == "check")]
    if kind == "coupler":
        parts = sorted({tuple(sorted(ends)) for ends in layout.cnot_sites()})
    sizes = {"_ghz": 7.7, "_ns": 2345, "1_per_s": 30, "2_per_s": 3e5, "photons": 5, "bias": 50}
    value = next((size for end, size in sizes.items() if key.endswith(end)), 0.0123)
    names = ("-".join(f"x{x}y{y}" for x, y in ends) for ends in parts)
    try:
        text = f"name,{key}\n" + "".join(f"{name},{value}\n" for name in names)
        calibration, is_accepted = account(text, layout.target).calibration, True
    except layoutc.InputError:
        if kind == "coupler":
            # No result is defined for a qubit's key on a coupler.
            assert not key.startswith(("cnot", "kappa", "photons", "bias")) and key != "p"
            return
        rows = tuple(Measured(site=site, values={key: value}) for (site,) in parts)
        calibration, is_accepted = Calibration(rows=rows), False
    target = layout.target.model_copy(update={"calibration": calibration})
    found = result(layout.model_copy(update={"target": target}), key)
    assert (found != unmeasured(chip, key[key.rfind("_") :])) == is_accepted


HYBRID = {"target": "hybrid", "lattice": {"columns": 9, "rows": 9}}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "x,y,data.idle.Z\n1,1,0.05",
            "row 2: the qubit at (1, 1) is a transmon, which has no data",
        ),
        ("x,y,rotation fidelity\n1,1,0.99", "is a transmon, which has no rotation_error"),
        ("x,y,check.idle.Z\n0,0,0.05", "is a cat, which has no check.idle.z"),
        ("x,y,check.measure_z.Z\n1,1,0.05", "spoils this operation is check.measure_z.X"),
        ("x,y,CX error\n0,0,0.05", "belongs to a coupler"),
        ("name,readout fidelity\nx0y0-x1y1,0.99", "readout belongs to a qubit"),
        ("x,y,T1 (us)\n0,0,50", "the noise model 'table' of hybrid has none"),
        ("x,y,rotation_error,rotation_axis_share,data.rotation.X\n0,0,0.1,1,0.1", "replace it"),
    ],
)
def test_the_refusal_says_why_a_value_has_no_effect(refusal, text, words):
    assert words in refusal(text, **HYBRID)


def test_a_stored_value_without_effect_still_opens():
    stored = {"rows": [{"site": [1, 1], "values": {"data.idle.z": 0.05}}]}
    target = layoutc.load_target("hybrid", LATTICE | {"calibration": stored})
    assert target.calibration.rows[0].values == {"data.idle.z": 0.05}


def test_on_a_lattice_that_grows_a_rule_finds_the_values_without_effect(account, compiled):
    layout = compiled("T", target="paper")
    x, y = site = layout.qubits[layout.checks[0].qubit].site
    calibration = account(f"x,y,p,rotation_error\n{x},{y},2e-3,0.1", "paper").calibration
    (finding,) = layoutc.check(layout, calibration=calibration)
    assert (finding.rule, finding.location, finding.value) == ("calibration", site, 1)
