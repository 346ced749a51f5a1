"""Each rule fires on a layout, or a target, that was broken on purpose."""

import json

import pytest

import layoutc


def edited(layout, edit):
    stored = json.loads(layout.model_dump_json())
    edit(stored)
    return layoutc.Layout.model_validate(stored)


def fired(layout, **options):
    return {finding.rule for finding in layoutc.check(layout, **options)}


def first(stored, field, **wanted):
    return next(part for part in stored[field] if wanted.items() <= part.items())


def reroute_a_check(stored):
    """As many independent checks as before, but of another code."""
    stored["checks"][0]["support"][3] = 5


def exchange_labels(stored):
    one, other = stored["qubits"][1:3]
    one["label"], other["label"] = other["label"], one["label"]


EDITS = {
    "a check removed": ("code", lambda s: s["checks"].pop(0)),
    "a check rerouted": ("code", reroute_a_check),
    "labels exchanged": ("code", exchange_labels),
    "a code qubit left unrotated": ("transversal", lambda s: s["qubits"][5].update(role="arch")),
    "a finer gate": ("transversal", lambda s: s["factories"][0]["gate"].update(k=4)),
    "an arch qubit rotated": (
        "transversal",
        lambda s: first(s, "qubits", role="arch").update(role="code"),
    ),
    "a check on a code qubit": ("checks", lambda s: s["checks"][0].update(qubit=7)),
    "a check qubit used twice": (
        "checks",
        lambda s: s["checks"][0].update(qubit=s["checks"][1]["qubit"]),
    ),
    "a check that reads a check": (
        "checks",
        lambda s: s["checks"][0]["support"].append(s["checks"][1]["qubit"]),
    ),
    "a code qubit of no factory": ("checks", lambda s: s["qubits"][5].update(factory=None)),
    "an output cut": ("output", lambda s: s["checks"].remove(first(s, "checks", kind="output"))),
    "an output listed short": ("output", lambda s: s["factories"][0]["output"].pop()),
    "an arch short of a qubit": ("arch", lambda s: s["arches"][0]["qubits"].pop()),
    "two on one site": ("sites", lambda s: s["qubits"][1].update(site=s["qubits"][2]["site"])),
    "an odd site": ("sites", lambda s: s["qubits"][1].update(site=[41, 40])),
    "a qubit moved away": ("reach", lambda s: s["qubits"][1].update(site=[40, 40])),
    "a coupler removed": ("couplers", lambda s: s["couplers"].pop()),
    "a coupler doubled": ("couplers", lambda s: s["couplers"].append(s["couplers"][0])),
    "a loop": ("couplers", lambda s: s["couplers"].append({"qubits": [0, 0]})),
    "a fifth coupler": ("degree", lambda s: s["couplers"].append({"qubits": [9, 70]})),
}


@pytest.mark.parametrize("fault", EDITS)
def test_an_edit_fires_its_rule(compiled, fault):
    rule, edit = EDITS[fault]
    findings = layoutc.check(edited(compiled("sqrtT"), edit))
    assert (rule, "error") in {(finding.rule, finding.severity) for finding in findings}


def without_its_qubit(stored, check):
    """Delete a check, and leave no idle check qubit behind that would give it away."""
    stored["checks"].remove(check)
    stored["qubits"][check["qubit"]].update(role="idle", factory=None)


def keep_one_side(side):
    def edit(stored):
        joint = first(stored, "checks", kind="joint")
        joint.update(support=[joint["support"][side]], layers=[joint["layers"][side]])

    return edit


def relabel_the_output_checks(stored):
    for check in stored["checks"]:
        check["kind"] = check["kind"].replace("output", "bulk")


TELEPORT_EDITS = {
    "a joint check on the output alone": ("teleport", keep_one_side(0)),
    "a joint check on the algorithm qubit alone": ("teleport", keep_one_side(1)),
    "no joint check": (
        "teleport",
        lambda s: without_its_qubit(s, first(s, "checks", kind="joint")),
    ),
    "a check qubit without a factory": (
        "checks",
        lambda s: first(s, "qubits", role="check").update(factory=None),
    ),
    "output checks called bulk": ("checks", relabel_the_output_checks),
    "no arches": ("arch", lambda s: s["arches"].clear()),
}


def as_format_1(stored):
    stored["format_version"] = 1
    del stored["blocks"]
    for check in stored["checks"]:
        del check["basis"], check["layers"]


@pytest.mark.parametrize("finish", [as_format_1, len], ids=["format 1", "format 2"])
@pytest.mark.parametrize("fault", TELEPORT_EDITS)
def test_an_edit_that_spoils_a_circuit_fires_its_rule(compiled, fault, finish):
    rule, edit = TELEPORT_EDITS[fault]
    assert rule in fired(edited(compiled("T", teleport=True), lambda s: (edit(s), finish(s))))


def test_a_joint_check_whose_hook_crosses_the_bus_is_refused():
    options = {"output_width": 3, "output_distance": 3, "teleport": True, "target": "hybrid"}
    layout = edited(
        layoutc.compile("S", **options), lambda s: s["checks"][25].update(layers=[2, 1, 0, 3])
    )
    assert layout.checks[25].kind == "joint"
    assert "teleport" in fired(layout)


def test_a_forced_layout_with_random_detectors_gets_no_error_model(compiled, tmp_path):
    layout = edited(compiled("T", teleport=True), keep_one_side(1))
    names = {path.name for path in layoutc.write(layout, tmp_path, force=True)}
    assert {"teleport.factory0.stim", "distill.dem"} <= names
    assert "teleport.factory0.dem" not in names


@pytest.mark.parametrize(
    ("rule", "overrides"),
    [
        ("qubit-count", ["lattice.max_qubits=97"]),
        ("degree", ["couplers.max_degree=3"]),
        ("gates", ['gates.native=["R", "RX", "M", "MX", "CX"]']),
        ("bias-preserving", ['gates.bias_preserving=["R", "RX", "M", "MX"]']),
        ("bias", ["noise.photons=6"]),
        ("noise-model", ["noise.kappa_1_per_s=0.1"]),
        ("payoff", ["noise.rotation_error=0.1"]),
        ("lattice", ["lattice.columns=18", "lattice.rows=30"]),
        ("lattice", ["lattice={columns=30, rows=30, dead_qubits=[[8, 8]]}"]),
        ("lattice", ["lattice={columns=30, rows=30, dead_couplers=[[[8, 8], [9, 9]]]}"]),
    ],
)
def test_a_lesser_chip_fires_that_rule_alone(compiled, rule, overrides):
    assert fired(compiled("sqrtT"), overrides=overrides) == {rule}


def test_long_couplers_are_held_to_reach_and_crossings(compiled):
    layout = compiled("Z_5", connectivity="long-range")
    assert fired(layout, overrides={"couplers.max_reach": 17}) == set()
    (finding,) = layoutc.check(layout, overrides={"couplers.max_reach": 16})
    assert (finding.rule, finding.value, finding.limit) == ("reach", 17, 16)
    assert fired(layout, overrides={"couplers.crossings": False}) == {"crossings"}


def test_a_stray_role_in_the_data_qubit_is_found_and_no_force_writes_it(compiled, tmp_path):
    def rotate_it(stored):
        first(stored, "qubits", role="data").update(role="code")

    with pytest.raises(layoutc.RuleError, match="must name a factory"):
        layoutc.write(edited(compiled("T", teleport=True), rotate_it), tmp_path, force=True)


def test_a_sector_with_too_many_qubits_is_told_which_part_would_fit(compiled):
    (finding,) = layoutc.check(compiled("Z_4 + sqrtT + 2xT"), overrides=["lattice.max_qubits=250"])
    assert finding.message.endswith("It has enough for Z_4 + T")


def test_an_output_that_stops_short_of_the_edge_is_found(compiled):
    assert "edge" in fired(edited(compiled("2xT"), lambda s: s["factories"][0]["output"].reverse()))


def test_two_factories_on_one_qubit_in_one_mode_are_found(compiled):
    layout = edited(compiled("sqrtT or T"), lambda s: s["factories"][1].update(mode=0))
    assert "sites" in fired(layout)


def test_a_fault_in_a_later_mode_is_found_and_named(compiled):
    def drop_a_check(stored):
        stored["checks"].remove(first(stored, "checks", factory=1))

    finding, unused = layoutc.check(edited(compiled("sqrtT or T"), drop_a_check))
    assert unused.rule == "unused"
    assert finding.message.startswith("mode 1: the checks of factory 0 (T) leave 6 logical qubits")


@pytest.mark.parametrize("overrides", [["noise.p=0"], ["noise.bias=100", "noise.p=1e-9"]])
def test_zero_noise_and_the_very_minimum_of_bias_are_valid(compiled, overrides):
    findings = layoutc.check(compiled("T"), target="paper", overrides=overrides)
    assert [finding for finding in findings if finding.severity == "error"] == []
