import pytest

PAPER = ("--target", "paper", "--set", "noise.bias=1e5", "--set", "noise.rotation=scaled")


def test_json_holds_the_papers_figures(cli):
    run = cli("estimate", "√T", *PAPER, "--rounds", 10, "--post-rounds", 0, "--json")
    assert (run.json["gate"], run.json["qubits"], run.json["bare_qubits"]) == ("sqrtT", 98, 82)
    assert run.json["p_dist"] == pytest.approx(1.242e-8, rel=1e-3)
    assert run.json["cost"] == pytest.approx(2.84, abs=0.005)
    assert run.json["p_gate"] > run.json["p_dist"] == pytest.approx(155 * run.json["p_eff"] ** 3)


def test_text_sets_the_compiled_figures_beside_the_papers(cli):
    run = cli("estimate", "Z_4", *PAPER)
    assert ["qubits", "161", "177"] in [line.split() for line in run.out.splitlines()]
    assert "break even at k = 6.0" in run.out


def test_text_says_when_an_exact_form_is_used(cli):
    assert "exact form" in cli("estimate", "Z_12").out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["Z"], "Clifford"), (["Z_13"], "finer than"), (["T", "--epsilon", "0"], "epsilon is 0")],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, cause):
    run = cli("estimate", *arguments)
    assert (run.status, run.out) == (2, "")
    assert cause in run.err
