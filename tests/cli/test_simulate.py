import json
from pathlib import Path

import pytest
import stim

QUICK = ("--target", "paper", "--samples", 1, "--workers", 1)
PLAIN = (*QUICK, "--sampling", "plain")


def test_json_has_the_promised_keys(cli):
    run = cli("simulate", "T", "--protocol", "silent", "--rounds", 3, *QUICK, "--json")
    low, high = run.json["interval"]
    assert 1e-9 < low <= run.json["logical_error"] <= high < 2e-9
    assert 0.5 < run.json["acceptance"] < 0.6
    assert (run.json["qubits"], run.json["rounds"], run.err) == (51, 5, "")


def test_the_summary_names_the_sources(cli):
    run = cli("simulate", "T", "--protocol", "silent", "--rounds", 3, *QUICK)
    assert "T on paper: silent, 3 + 2 rounds" in run.out
    assert "The error comes from" in run.out


def test_an_unresolved_figure_is_given_as_a_bound(cli):
    run = cli("simulate", "T", "--stand-in", "--rounds", 2, *QUICK)
    assert "correct, 2 + 2 rounds, 51 qubits; S stands in" in run.out
    assert "not resolved: below" in run.out


def test_out_holds_the_result_and_the_circuit_that_ran(cli):
    run = cli("simulate", "T", "--protocol", "direct", *PLAIN, "--out", "t", "--exact", "--json")
    assert json.loads(Path("t/simulation.json").read_text()) == {"format_version": 2, **run.json}
    assert stim.Circuit.from_file("t/simulation.stim").num_detectors == 3 * 23 + 4 + 8
    assert "R_Z(-0.25)" in Path("t/simulation.clifft").read_text()


def test_a_sweep_writes_its_csv_and_plot(cli):
    axes = ("--rounds", "2+1, 3", "--p", "1e-3,2e-3", "--bias", "inf", "--protocol", "silent")
    run = cli("sweep", "T", *axes, *PLAIN, "--plot", "sweep.png", "--json")
    found = [(each["rounds"], each["varied"]["noise.p"]) for each in run.json["points"]]
    assert found == [(3, 1e-3), (3, 2e-3), (5, 1e-3), (5, 2e-3)]
    assert len(Path("sweep.csv").read_text().splitlines()) == 5
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")
    assert "3 + 2" in cli("sweep", "T", *axes, *PLAIN).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("simulate", "T", "--set", "noise.p=-0.1"), "noise.p is -0.1"),
        (("simulate", "T", "--protocol", "best"), "unknown protocol"),
        (("simulate", "T", "--out", Path(__file__) / "folder"), "cannot write"),
        (("sweep", "T", "--rounds", "3..5"), "cannot read --rounds"),
        (("sweep", "T", "--p", "0.1,nan"), "noise.p"),
        (("sweep", "T", "--vary", "noise.photons"), "cannot read --vary"),
        (("sweep", "T", "--vary", "noise.photons=8"), "unknown key 'photons'"),
        (("sweep", "T", "--plot", "sweep.bmp"), ".png, .svg or .pdf"),
        (("sweep", "T", "--out", "."), "cannot read the sweep"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, arguments, words):
    run = cli(*arguments, *QUICK)
    assert (run.status, run.out) == (2, "")
    assert words in run.err
    assert not list(Path().iterdir())
