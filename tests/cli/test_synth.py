import re

import pytest

from layoutc.synthesis import distance


def test_json_gives_gates_cost_and_the_epsilon_reached(cli):
    run = cli("synth", "u3(1, 2, pi/3)", "--epsilon", "1e-3", "--json")
    assert (run.status, run.err) == (0, "")
    assert run.json["epsilon"] == pytest.approx(
        distance(" ".join(run.json["gates"]), "u3(1,2,pi/3)")
    )
    assert run.json["epsilon"] <= 1e-3
    assert run.json["cost"] == run.json["t_count"] + 2.5 * run.json["sqrt_t_count"]


def test_the_gate_set_and_prices_reach_the_search(cli):
    def cost(*options):
        return cli("synth", "rz(pi/8)", "--epsilon", "0.05", "--json", *options).json["cost"]

    assert cost() == 2.5
    assert cost("--sqrt-t-cost", "2.84") == 2.84
    assert cost("--gate-set", "T", "--t-cost", "2") == 2 * cost("--gate-set", "T") > 5


def test_a_maximum_cost_gives_the_nearest_word_within_it(cli):
    assert cli("synth", "rz(0.5)", "--max-cost", "2", "--json").json["gates"] == ["T"]


def test_the_printed_word_reads_back_as_an_exact_input(cli):
    gates = cli("synth", "rz(1)", "--epsilon", "1e-2").out.splitlines()[0]
    assert distance(gates, "rz(1)") <= 1e-2
    assert "0 (exact)" in cli("synth", gates, "--epsilon", "0").out


def test_the_summary_and_json_say_whether_a_word_is_proven_optimal(cli):
    assert re.search("optimal +proven", cli("synth", "rz(1)", "--epsilon", "1e-3").out)
    assert re.search("optimal +not proven", cli("synth", "rz(1)", "--epsilon", "1e-9").out)
    deep = cli("synth", "rz(1)", "--epsilon", "1e-12", "--json").json
    assert (deep["optimal"], deep["split"]) == (False, False)
    assert 0 < deep["epsilon"] <= 1e-12


def test_a_word_of_three_rotations_is_announced(cli, monkeypatch):
    monkeypatch.setattr("layoutc.synthesis.general.MAX_POINTS", 1)
    arguments = ("synth", "u3(1, 2, 3)", "--epsilon", "1e-12", "--gate-set", "T")
    assert "joins three rotations" in cli(*arguments).out
    assert cli(*arguments, "--json").json["split"]


def test_the_empty_word_is_printed_as_the_identity(cli):
    assert cli("synth", "rz(1e-4)", "--epsilon", "1e-3").out.startswith("I\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["[[1, 1], [0, 1]]", "--epsilon", "1e-3"], "not unitary"),
        (["rz(1)", "--epsilon", "1e-13"], "below the limit"),
        (["rz(1)"], "Give epsilon"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(cli, arguments, cause):
    run = cli("synth", *arguments)
    assert (run.status, run.out) == (2, "")
    assert cause in run.err
