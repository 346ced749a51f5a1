import json
from pathlib import Path

import pytest
import stim

import layoutc

FILES = {
    "layout.json",
    "coupling.graphml",
    "netlist.yml",
    "floorplan.gds",
    "floorplan.lyp",
    "syndrome.stim",
    "syndrome.dem",
    "distill.stim",
    "distill.dem",
    "layout.svg",
    "report.html",
}


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_compile_prints_a_summary_and_writes_the_files(cli):
    run = cli("compile", "sqrtT")
    assert (run.status, run.err) == (0, "")
    for line in (
        "98 (46 check, 31 code, 12 arch, 9 output)",
        "5 centre-blocking",
        "144",
        "µs",
        "mm",
    ):
        assert line in run.out
    assert {path.name for path in Path("build/sqrtT").iterdir()} >= FILES


def test_every_option_reaches_the_files(cli):
    run = cli(
        *["compile", "T", "--target", "Paper", "--set", "noise.p=2e-3", "--out", "here", "--exact"],
        *["--connectivity", "Long-Range", "--output-distance", 5, "--rounds", 3],
        *["--post-rounds", 1, "--oasis", "--json"],
    )
    assert (run.json["ok"], run.json["qubits"], run.json["findings"]) == (True, 35, [])
    assert set(run.json["files"]) >= FILES | {"distill.clifft", "floorplan.oas"}
    layout = layoutc.load("here")
    assert (layout.target.noise.p, layout.rounds, layout.post_rounds) == (2e-3, 3, 1)
    assert stim.Circuit.from_file("here/syndrome.stim").num_detectors == 4 * len(layout.checks)


def test_a_negative_angle_is_no_option(cli):
    assert cli("compile", "-3pi/4", "--json").json["name"] == "-3pi/4"


def test_a_folder_that_only_starts_like_an_angle_keeps_its_name(cli):
    assert cli("compile", "T", "--out", "-pilot").status == 0
    assert Path("-pilot/layout.json").exists()


def test_t_on_ocelot_exits_1_with_every_reason(cli):
    run = cli("compile", "T", "--target", "ocelot", "--json")
    assert run.status == 1
    rules = {finding["rule"] for finding in run.json["findings"]}
    assert rules == {"fit", "degree", "gates", "bias", "die", "payoff"}
    assert all(f"[{rule}]" in run.err for rule in rules)
    assert not Path("build").exists()


def test_a_warning_gives_files_unless_strict(cli):
    strict = cli("compile", "T", "--output-distance", 1, "--strict")
    assert (strict.status, snapshot()) == (1, {})
    lenient = cli("compile", "T", "--output-distance", 1)
    assert lenient.status == 0
    assert "[payoff]" in strict.err
    assert "[payoff]" in lenient.out
    assert Path("build/T/floorplan.gds").exists()


def test_force_writes_the_files_and_still_exits_1(cli):
    assert cli("compile", "T", "--set", "couplers.max_degree=3", "--force").status == 1
    assert Path("build/T/report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("H", "Clifford"),
        ("pi/3", "layoutc synth"),
        ("Z_13", "from 1 to 12"),
        ("65xT", "at most 64"),
        ("2xZ_12", "several sectors"),
        ("T or T --deterministic", "--teleport"),
        ("T --target kat", "Did you mean 'cat'"),
        ("T --target missing.toml", "Check the path"),
        ("T --set noise.photon=3", "Did you mean 'photons'"),
        ("T --set noise.photons=-3", "greater than 0"),
        ("T --set noise.cnot_ns=0.001", "no probability"),
        ("T --set noise", "KEY=VALUE"),
        ("T --connectivity far", "nearest, long-range"),
        ("T --output-distance 0", "from 1 to"),
        ("T --rounds 1000000", "from 1 to 1,000"),
        ("T --post-rounds -1", "from 0 to"),
        ("T --rounds many", "Invalid value for '--rounds'"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_leaves_earlier_output(cli, arguments, cause):
    Path("out").mkdir()
    Path("out/layout.json").write_text("earlier")
    before = snapshot()
    run = cli("compile", *arguments.split(), "--out", "out", "--json")
    assert (run.status, run.json["ok"], snapshot()) == (2, False, before)
    assert cause in run.err


def test_check_judges_a_saved_layout_on_its_own_target_or_another(cli):
    cli("compile", "T", "--out", "out")
    assert cli("check", "out/layout.json").out == "T on cat: every rule passes\n"
    assert cli("check", "out/layout.json", "--target", "ocelot").status == 1
    assert cli("check", "out", "--target", "paper", "--out", "again").status == 0
    assert layoutc.load("again").target.name == "paper"


def test_check_finds_an_edit_and_refuses_damage(cli):
    cli("compile", "T", "--out", "out")
    saved = Path("out/layout.json")
    stored = json.loads(saved.read_text(encoding="utf-8"))
    stored["qubits"][1]["site"] = stored["qubits"][0]["site"]
    saved.write_text(json.dumps(stored), encoding="utf-16")
    run = cli("check", saved, "--json")
    assert run.status == 1
    assert (run.json["findings"][0]["rule"], run.json["findings"][0]["qubits"]) == ("sites", [0, 1])
    saved.write_text(json.dumps(stored)[:500])
    assert cli("check", saved).status == 2
