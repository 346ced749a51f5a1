import math
import shlex
from pathlib import Path

import pytest

import layoutc

QFT = Path(__file__).parents[2] / "examples" / "qft.qasm"
USUAL = ("--code-distance", 3, "--output-width", 1, "--output-distance", 9, "--protocol", "verify")
USUAL += ("--rounds", 4, "--post-rounds", 2, "--arches", "paper")


@pytest.fixture
def program(tmp_path):
    path = tmp_path / "small.qasm"
    path.write_text("qubit q; rz(pi/8) q;")
    return path


def test_json_holds_cost_error_and_factories(cli):
    found = cli("plan", QFT, "--error", "1e-5", "--json").json
    assert found["error"] <= 1e-5
    assert found["saving"] == pytest.approx(1 - found["cost"] / found["cost_t_only"])
    assert [factory["gate"] for factory in found["factories"]] == ["Z_4", "sqrtT", "T"]


def test_text_ends_with_the_compile_command(cli):
    assert cli("plan", QFT, "--no-machine").out.splitlines()[-1] == "layoutc compile Z_4 sqrtT T"


def test_the_printed_command_builds_what_out_builds(cli, program):
    Path("my chip.toml").write_text('extends = "paper"')
    options = ("--target", "my chip.toml", "--set", "noise.p = 5e-4", "--output-distance", 7)
    run = cli("plan", program, *options, "--rounds", 3, "--out", "a sector")
    planned = Path("a sector/layout.json").read_bytes()
    layout = layoutc.load("a sector/layout.json")
    assert (layout.name, layout.rounds, layout.target.noise.p) == ("sqrtT + T + S", 3, 5e-4)

    Path("a sector/layout.json").unlink()
    assert cli(*shlex.split(run.out.splitlines()[-1])[1:]).status == 0
    assert Path("a sector/layout.json").read_bytes() == planned


def test_a_chip_that_cannot_carry_the_sector_exits_1_and_writes_nothing(cli, program):
    unfit = ("--set", "couplers.max_degree=2", "--no-machine")
    run = cli("plan", program, *unfit, "--out", "out", "--lowered", "l")
    assert run.status == 1
    assert list(Path().iterdir()) == [Path(program.name)]


def test_a_program_without_rotations_compiles_nothing(cli, program):
    program.write_text("qubit q; h q;")
    run = cli("plan", program, "--out", "out")
    assert (run.status, Path("out").exists()) == (0, False)
    assert "needs no factory" in run.out


def test_the_lowered_circuit_is_written(cli, program):
    cli("plan", program, "--lowered", "new/lowered.qasm")
    assert Path("new/lowered.qasm").read_text().endswith("qubit q;\np(pi/8) q;\n")


@pytest.mark.parametrize("place", ["small.qasm", ".", "small.qasm/inside"])
def test_the_lowered_circuit_never_replaces_the_program_or_a_folder(cli, program, place):
    run = cli("plan", program, "--lowered", place)
    assert (run.status, program.read_text()) == (2, "qubit q; rz(pi/8) q;")
    assert "--lowered" in run.err


def test_an_unmet_budget_exits_2_and_leaves_earlier_output(cli, program):
    Path("lowered.qasm").write_text("earlier")
    run = cli("plan", program, "--error", "1e-12", *USUAL, "--lowered", "lowered.qasm")
    assert (run.status, run.out, Path("lowered.qasm").read_text()) == (2, "", "earlier")
    assert "the least that was found is" in run.err


def test_the_summary_gives_the_epsilon_that_bounds_a_probability(cli, program):
    # The rotation is dropped, although it moves the probability of reading 0 by sin(0.06) / 2.
    program.write_text("qubit q; h q; rz(0.06) q; sx q;")
    found = cli("plan", program, "--json").json
    assert found["error"] < 1e-3 < math.sin(0.06) / 2 <= found["epsilon"]
    summary = " ".join(cli("plan", program).out.split())
    assert "ε of synthesis 3.00e-02" in summary
    assert "ε bounds how far synthesis moves the probability" in summary
    assert "without ancillas or mixing" in summary
    assert "neither is a bound" in " ".join(cli("plan", program, "--incoherent").out.split())


def test_the_summary_gives_both_comparisons_and_says_when_t_alone_is_as_good(cli, program):
    program.write_text("qubit[4] q; c3x q[0], q[1], q[2], q[3];")
    summary = " ".join(cli("plan", program, "--no-machine").out.split())
    assert "without ancillas or mixing 50.9 382.0 87% saved" in summary
    assert "with both 8.0 with 2 ancillas 8.0 with 2 ancillas" in summary
    assert "With ancillas and mixing, T alone is as good" in summary
    found = cli("plan", program, "--ancillas", 2, "--mix", "--lowered", "out.qasm", "--json").json
    assert [found[key] for key in ("cost", "cost_t_only", "cost_best", "cost_t_best")] == [8] * 4
    assert (found["plain"]["t_alone"]["cost"], found["chosen"]["ours"]["qubits"]) == (382, 6)
    assert Path("out.qasm").read_text().count("= measure ancilla") == 2


def test_counts_are_planned_from_the_fit_and_have_no_lowered_circuit(cli):
    counts = ("--counts", "qubits=100, toffoli = 1e3,rotations=50")
    assert cli("plan", *counts, "--json").json["is_fitted"]
    assert "is fitted" in cli("plan", *counts).out
    run = cli("plan", *counts, "--lowered", "out.qasm", "--out", "out")
    assert (run.status, list(Path().iterdir())) == (2, [])


@pytest.mark.parametrize(
    "arguments",
    [(), (QFT, "--counts", "qubits=1"), ("--counts", "qubits"), ("--counts", "t=1,t=2")],
)
def test_unclear_counts_exit_2(cli, arguments):
    run = cli("plan", *arguments)
    assert (run.status, "--counts" in run.err) == (2, True)
