"""A lab's headings, units and cells become the target's keys, and no hint misleads."""

import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import layoutc
from layoutc.noise import noise_model
from layoutc.target.calibration import value_columns
from layoutc.target.calibration_columns import Vocabulary

HYBRID = {"target": "hybrid", "lattice": {"columns": 9, "rows": 9}}


def table(heading, cell, name="x4y6"):
    return f"name\t{heading}\n{name}\t{cell}"


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        *(
            (heading, "100", "kappa_1_per_s", 1e4)
            for heading in ("T1 (us)", "T1 [µs]", "T1_us", "T₁ / μs", "T_1/us", "Mean T1 in usec")
        ),
        ("T1", "0.1 ms", "kappa_1_per_s", 1e4),
        ("T1 (s)", "inf", "kappa_1_per_s", 0),
        ("T1 (us)", "100 ± 3", "kappa_1_per_s", 1e4),
        ("T1", "100(3) µs", "kappa_1_per_s", 1e4),
        ("kappa1/2pi (kHz)", "2.26", "kappa_1_per_s", 14_199.9988),
        ("κ₂/2π", "250 kHz", "kappa_2_per_s", 1_570_796.327),
        ("κ_2/(2π) [MHz]", "0.25", "kappa_2_per_s", 1_570_796.327),
        ("kappa_2 (2π×kHz)", "250", "kappa_2_per_s", 1_570_796.327),
        ("kappa_1_over_2pi_hz", "1", "kappa_1_per_s", 6.283185307),
        ("κ₁/2π (mHz)", "1000", "kappa_1_per_s", 6.283185307),
        ("κ₁ (s⁻¹)", "12", "kappa_1_per_s", 12),
        ("κ₁ (rad/s)", "12", "kappa_1_per_s", 12),
        ("kappa_2 (1/µs)", "12", "kappa_2_per_s", 1.2e7),
        ("kappa_1", "12 1/ms", "kappa_1_per_s", 1.2e4),
        ("Readout fidelity (%)", "99.5", "readout", 0.005),
        ("readout fidelity", "99.5%", "readout", 0.005),
        ("fRO", "0.995", "readout", 0.005),
        ("Readout assignment error", "0.02", "readout", 0.02),
        ("T gate fidelity", "0.998", "rotation_error", 0.002),
        ("rotation infidelity (%)", "0.2", "rotation_error", 0.002),
        ("over_rotation (deg)", "1.8", "over_rotation", math.pi / 100),
        ("rotation_axis_share", "1/3", "rotation_axis_share", 1 / 3),
        ("Mean photon number", "12", "photons", 12),
        ("Storage frequency (MHz)", "5\N{THIN SPACE}214", "memory_ghz", 5.214),
        ("f_memory_kHz", "5'214'000.5", "memory_ghz", 5.2140005),
        ("memory_ghz [GHz]", "5,214", "memory_ghz", 5.214),
        ("CX duration", "1.5 µs", "cnot_ns", 1500),
    ],
)
def test_a_quantity_is_converted(account, heading, cell, key, value):
    (row,) = account(table(heading, cell)).calibration.rows
    assert row.values == {key: pytest.approx(value, rel=1e-8)}


def test_a_cats_phase_flips_at_its_photons_over_t1(account):
    found = account("x,y,T1 (ms),T2 (ms),photons\n4,6,100,80,10")
    noise = noise_model(layoutc.load_target("cat-250", calibration=found.calibration))
    flips = noise.idle_on(1000, noise.place((4, 6), is_check=False))["Z"]
    assert flips == pytest.approx(10 * 1e-6 / 100e-3, rel=1e-3)
    assert '"T2 (ms)" is passed over: no noise model reads T2' in found.warnings[0]


@pytest.mark.parametrize("chip", [{"target": "paper"}, HYBRID])
def test_a_cnots_fidelity_gives_its_error_in_all(account, chip):
    found = account(table("CX fidelity (%)", "99.3", "x4y6-x5y7"), **chip)
    noise = noise_model(layoutc.load_target(chip["target"], calibration=found.calibration))
    ends = noise.place((5, 7), is_check=True), noise.place((4, 6), is_check=False)
    for places in (ends, ends[::-1]):
        assert sum(noise.operation_on("CX", *places).errors.values()) == pytest.approx(0.007)


def test_a_transmon_is_misread_in_either_basis(account):
    (row,) = account(table("readout fidelity", "0.97", "x1y1"), **HYBRID).calibration.rows
    assert row.values == {"check.measure_x.z": 0.03, "check.measure_z.x": 0.03}


@pytest.mark.parametrize(
    ("heading", "dead", "alive"),
    [("Operational", "No", "Yes"), ("operational?", "FALSE", "true"), ("working", "0", "ok")],
)
def test_operational_is_the_opposite_of_dead(account, heading, dead, alive):
    found = account(f"x,y,{heading}\n0,0,{dead}\n2,0,{alive}\n4,0,\n6,0,n/a")
    assert [row.dead for row in found.calibration.rows] == [True, False, False, False]


@pytest.mark.parametrize("cell", ["n/a", "N/A", "NaN", "-", "—", "#N/A", "NA", "None"])
def test_a_cell_may_say_that_nothing_was_measured(account, cell):
    found = account(f"x,y,x2,y2,photons,T1 (ms)\n4,6,{cell},{cell},{cell},100")
    assert [(row.to, row.values) for row in found.calibration.rows] == [
        (None, {"kappa_1_per_s": 10})
    ]
    assert found.columns[0].unmeasured == 1


def test_what_a_dead_qubit_failed_to_give_is_passed_over(account, refusal):
    found = account("x,y,T1 (us),photons,operational\n4,6,0,failed,no")
    assert [(row.dead, row.values) for row in found.calibration.rows] == [(True, {})]
    assert "row 2: photons is passed over, as the part is dead" in found.warnings[1]
    assert '"T1 (us)" is "0"' in refusal("x,y,T1 (us),operational\n4,6,0,yes")


@pytest.mark.parametrize(
    ("text", "megahertz"),
    [
        ('x,y,Memory (MHz),photons\n4,6,"5,214",15.2', 5214),
        ("x;y;Memory (MHz);photons\n4;6;5.214;15,2", 5214),
        ("x;y;Memory (MHz);kappa_2_per_s\n4;6;5.214;10.000.000", 5214),
        ("x;y;Memory (MHz);photons\n4;6;5,214;15,2", 5.214),
        ('x,y,Memory (MHz),firmware\n4,6,"5,214",1.2', None),
        ("x;y;Memory (MHz);photons;readout\n4;6;5,214;15,2;0.01", None),
    ],
)
def test_thousands_are_told_from_decimals_or_refused(account, refusal, text, megahertz):
    if megahertz is None:
        assert "may mean 5.214 or 5214" in refusal(text)
    else:
        assert account(text).calibration.rows[0].values["memory_ghz"] == pytest.approx(
            megahertz / 1000
        )


STRANGERS = (
    "date|operator|file|location|cooldown|Temperature (mK)|T2* (us)|T1 std (us)|T1_err|memory Q|"
    "pump power (dBm)|flux bias|kappa_b/2pi (MHz)|κ1/κ2|CZ error|ECR error|√x (sx) error|"
    "Gate time (ns)|Readout length (ns)|Frequency (GHz)|Anharmonicity (GHz)|x (um)|status|measured"
)


@pytest.mark.parametrize("heading", STRANGERS.split("|"))
def test_an_unknown_column_is_passed_over_with_a_warning(account, heading):
    found = account(f"x,y,photons,{heading}\n4,6,15,3")
    assert found.calibration.rows[0].values == {"photons": 15}
    assert [f'row 1: the column "{heading}" is passed over' in at for at in found.warnings] == [
        True
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("operationl", "no", "Did you mean 'operational'?"),
        ("memroy (MHz)", "5214", "Did you mean 'memory (MHz)'?"),
        ("kapa_1_per_ms", "1", "Did you mean 'kappa_1 (1/ms)'?"),
        ("kapa1/2pi (kHz)", "1", "Did you mean 'kappa_1/2pi (kHz)'?"),
        ("readout fid", "0.99", "Did you mean 'readout fidelity'?"),
        ("readout infidelty", "0.01", "Did you mean 'readout infidelity'?"),
        ("photons.1", "12", "Did you mean 'photons'?"),
        ("kappa (1/s)", "1", "Write kappa_1 or kappa_2"),
        ("kappa_1/pi (Hz)", "1", "Write kappa_1 or kappa_2"),
        ("2π·κ₁ (Hz)", "1", "Write kappa_1 or kappa_2"),
        ("fidelity", "0.99", "readout, rotation or CNOT"),
        ("T1", "100", "has no unit. State the unit that the numbers are in: ns, µs, ms or s."),
        ("κ₂/2π", "250", "has no unit. State the unit that the numbers are in: Hz, kHz"),
        ("T1 (min)", "1", "Its unit is not known"),
        ("T1 (kHz)", "1", 'cannot be read in "kHz"'),
        ("cnot_ns", "1.5 MHz", 'cannot be read in "MHz"'),
        ("kappa_1_per_s", "2.26 kHz", "may be the rate or the rate over 2π"),
        ("κ₁/2π (rad/s)", "1", 'cannot be read in "rad/s"'),
        ("memory_ghz (MHz)", "5", 'is given the units "GHz" and "MHz"'),
        ("readout fidelity", "99.5", "If it is in percent"),
        ("readout fidelity (%)", "0.995", "Check the number and its unit"),
        ("readout", "0.002 ± 5%", "which is no number"),
        ("CX error", "0.01", "It can have no effect"),
    ],
)
def test_what_is_nearly_known_or_unclear_is_refused(refusal, heading, cell, words):
    assert words in refusal(table(heading, cell))


def test_both_headings_that_are_offered_for_a_rate_in_hertz_keep_its_size(account, refusal):
    offered = re.findall(r"write '(.*?)'", refusal(table("κ₁ (kHz)", "2")))
    rates = [account(table(each, "2")).calibration.rows[0].values for each in offered]
    assert rates == [{"kappa_1_per_s": pytest.approx(at)} for at in (2000 * math.tau, 2000)]


VOCABULARY = Vocabulary(layoutc.load_target("cat"))
KNOWN = [
    *(key for key in value_columns(layoutc.load_target("cat")) if key != "readout"),
    *("cnot (us)", "memory [MHz]", "kappa_1/2pi (kHz)", "kappa_2_per_us", "readout fidelity (%)"),
]


@pytest.mark.parametrize("heading", KNOWN)
@settings(max_examples=10)
@given(data=st.data())
def test_a_slip_in_a_heading_is_refused_and_its_hint_keeps_the_unit(heading, data):
    word = data.draw(st.sampled_from(list(re.finditer("[a-z]{4,}", heading))))
    at = data.draw(st.integers(word.start(), word.end() - 1))
    slipped = (
        heading[:at] + data.draw(st.sampled_from(["", "q", heading[at] * 2])) + heading[at + 1 :]
    )
    with pytest.raises(ValueError, match="Did you mean") as caught:
        VOCABULARY.column(slipped)
    hinted = VOCABULARY.column(re.findall(r"mean '(.*?)'", str(caught.value))[0])
    assert hinted[1:] == VOCABULARY.column(heading)[1:]


@pytest.mark.parametrize(("key", "unit"), [("cnot_us", "ns"), ("kappa_1_khz", "1/s")])
def test_the_hint_for_a_targets_key_names_a_change_of_unit(key, unit):
    with pytest.raises(layoutc.InputError, match=f"That key is in {unit}.* so convert the value"):
        layoutc.load_target("cat", {f"noise.{key}": 2})
