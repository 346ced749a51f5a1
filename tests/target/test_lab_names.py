"""Tables that name their qubits and columns as the lab does, and the account of their reading."""

import json

import jsonschema
import pytest

import layoutc
from layoutc.ir.storage import layout_json

LAB = {
    "qubits": {"Q1": [4, 6], "Q2": [5, 7], "Q_3": [6, 6], "#4": [8, 8]},
    "couplers": {"TC-A": [[5, 7], [4, 6]]},
    "columns": {"Lifetime": "T1", "Cat": "name", "f_s": "memory (MHz)", "bias": "none"},
}


@pytest.mark.parametrize(
    "name",
    [
        "x4y6-x5y7",
        "X5Y7_X4Y6",
        "Q1_Q2",
        "q2 – q1",
        "Q1<->x5y7",
        "(Q1, Q2)",
        "tc-a",
        "(4, 6)-(5, 7)",
    ],
)
def test_a_coupler_is_named_by_its_qubits_or_by_the_lab(account, name):
    (row,) = account(f"Coupler\tdead\n{name}\tyes", lab=LAB).calibration.rows
    assert (row.site, row.to, row.dead) == ((4, 6), (5, 7), True)


@pytest.mark.parametrize(
    "text",
    [
        "control,target,dead\nQ2,Q_3,1",
        "Qubit 1,Qubit 2,dead\nQ_3,Q2,1",
        "pair,dead\nQ2_Q_3,1",
        ",dead\nQ2_Q_3,1",
        "name,x,y,dead\nQ2-Q_3,,,1\n",
    ],
)
def test_the_names_may_stand_in_other_columns(account, text):
    assert [row.sites for row in account(text, lab=LAB).calibration.rows] == [{(5, 7), (6, 6)}]


def test_a_labs_columns_keep_their_own_units(account):
    found = account("Cat,Lifetime (ms),f_s,bias\n#4,50,5214,0.3 V\n# Q1,1,1,1", lab=LAB)
    (row,) = found.calibration.rows
    assert (row.site, row.values) == ((8, 8), {"kappa_1_per_s": 20, "memory_ghz": 5.214})
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("text", "lab", "words"),
    [
        ("qubit,photons\n12,15", {}, 'row 2: qubit is "12", which is not the name of one'),
        ("name,photons\nx4y5,15", {}, "(4, 5) is not a site"),
        ("name,photons\nx99999y1,15", {}, "not the name of one qubit or coupler"),
        ("name,photons\nQ1-Q_3,15", LAB, "no coupler joins (4, 6) and (6, 6)"),
        ("name,site,photons\nQ1,x0y0,15", LAB, "it names the qubit at (0, 0) and the qubit at"),
        ("name,photons\nQ1,15\nx4y6,15", LAB, "row 3: the qubit at (4, 6) is in row 2 already"),
        ("x4y6,15\nname,photons\nx0y0,15", {}, "row 1: this looks like data"),
        ("name,tau (ms)\nx0y0,1", {"columns": {"tau": "T1 (us)"}}, 'units "ms" and "µs"'),
        ("name,Lifetme (ms)\nQ1,1", LAB, "Did you mean 'lifetime (ms)'?"),
        ("name,dead,tau\nx0y0,0,1", {"columns": {"tau": "age"}}, "which is no known column"),
        ("", {"qubits": {"Q1": 4}}, '"q1" is 4, but it must be a site [x, y]'),
        ("", {"qubits": {"a": [0, 0], "b": [0, 0]}}, "are both at [0, 0]"),
        (
            "name,dead\na_b_c,1",
            {"qubits": {"a": [0, 0], "b_c": [1, 1], "a_b": [2, 2], "c": [3, 3]}},
            "not the name of one qubit or coupler",
        ),
    ],
)
def test_an_unclear_name_is_refused(refusal, text, lab, words):
    assert words in refusal(text, lab=lab)


def test_a_name_that_contradicts_x_and_y_gets_a_warning(account):
    found = account("name,x,y,photons\nx0y0,4,6,15")
    assert found.calibration.rows[0].site == (4, 6)
    assert "row 2: the name is that of another site" in found.warnings[0]


def test_a_second_name_that_is_not_known_gets_a_warning(account):
    (warning,) = account("qubit,coupler,photons\nx4y6,C7,15").warnings
    assert "row 2: coupler is passed over, as it names no site" in warning


def test_a_qubits_row_may_list_its_couplers(account, refusal):
    text = (
        "Qubit,T2 (us),Frequency (GHz),Readout assignment error ,CNOT error ,Operational\n"
        "0,80,5.1,0.02,0_1:0.007,Yes\n1,70,5.2,0.03,0:0.007; 2:0.009,Yes\n2,0,5.0,1,,No"
    )
    chip = {
        "target": "paper",
        "lattice": {"columns": 5, "rows": 5},
        "lab": {"qubits": {"0": [0, 0], "1": [1, 1], "2": [2, 0]}},
    }
    assert list(account(text, **chip).calibration.model_dump()["rows"]) == [
        {"site": (0, 0), "values": {"readout": 0.02}},
        {"site": (1, 1), "values": {"readout": 0.03}},
        {"site": (2, 0), "dead": True},
        {"site": (0, 0), "to": (1, 1), "values": {"p": 0.007}},
        {"site": (1, 1), "to": (2, 0), "values": {"p": 0.009}},
    ]
    assert "row 2 gives 0.008" in refusal(text.replace("0_1:0.007", "0_1:0.008"), **chip)


def test_a_layout_stores_the_names_only_if_it_has_any(cli, compiled, tmp_path):
    assert '"lab"' not in layout_json(compiled("T"))
    (tmp_path / "chip.toml").write_text(
        'extends = "cat-250"\n[lab.qubits]\nQ1 = [24, 0]\n[lab.columns]\n"τ (ms)" = "T1"', "utf-8"
    )
    layout = layoutc.compile("S", target="chip.toml", output_distance=3)
    (tmp_path / "layout.json").write_text(text := layout_json(layout))
    assert layoutc.load(tmp_path) == layout
    assert hash(layoutc.load(tmp_path).target) == hash(layout.target)
    jsonschema.validate(json.loads(text), layoutc.json_schema("layout"))
    assert "qubits = {q1 = [24, 0]}" in cli("targets", "chip.toml").out

    (tmp_path / "later.csv").write_text("qubit,τ (ms),odd\x9b[b]\nQ1,50,1", "utf-8")
    run = cli("check", ".", "--calibration", "later.csv", "--json")
    assert run.json["ok"]
    assert '"τ (ms)": 1 value of kappa_1_per_s, from ms, κ₁ = 1/T1' in run.err
    assert run.err.count('warning: later.csv, row 1: the column "odd\\x9b[b]" is passed over') == 1


@pytest.mark.parametrize("command", ["compile", "simulate", "sweep", "estimate"])
def test_every_command_prints_the_account(cli, tmp_path, command):
    (tmp_path / "chip.csv").write_text("name,T1 (ms),date\nx0y0,100,today")
    short = ["--samples", 1, "--workers", 1] if command in ("simulate", "sweep") else []
    run = cli(command, "S", "--output-distance", 3, "--calibration", "chip.csv", "--json", *short)
    assert (run.status, type(run.json)) == (0, dict)
    assert run.err.count(str(layoutc.explain_calibration("chip.csv"))) == 1
