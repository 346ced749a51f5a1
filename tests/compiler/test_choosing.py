"""The choice of a factory, against a search of every option and against the simulator."""

import math
from itertools import product
from pathlib import Path

import pytest

import layoutc
from layoutc import FactoryOptions, Gate, OutOfReachError, choose_factory, load_target
from layoutc.compiler import choosing
from layoutc.estimation.delivery import delivery, delivery_of
from layoutc.estimation.margin import error_with_margin

slow = pytest.mark.slow
SMALL = {"code_distance": 3, "output_width": 1}
DATA_HEAVY = Path(__file__).parents[1] / "estimation" / "data-heavy-cnot.toml"


def least_cost(gate, chip, error, protocols, most):
    """The cost of the cheapest factory of distance 3, found by trying every one."""
    costs = []
    for length, rounds, later, protocol in product(*(range(1, at + 1) for at in most), protocols):
        sizes = {"output_distance": length, "rounds": rounds, "post_rounds": later}
        options = FactoryOptions(arches="side-blocking", protocol=protocol, **sizes)
        found = delivery_of(Gate.parse(gate), chip, options)
        costs += [found.qubit_rounds] * (error_with_margin(found) <= error)
    return min(costs)


def test_it_finds_what_trying_every_factory_finds():
    chosen = choose_factory("S", error=1e-4)
    assert chosen.qubit_rounds <= least_cost(
        "S", load_target(), 1e-4, ["direct", "verify"], (4, 3, 1)
    )


@slow
@pytest.mark.parametrize(
    ("rotation_error", "errors"),
    [(1e-3, [1e-4, 1e-5, 1e-6, 1e-7, 1e-8]), (1e-2, [1e-4, 1e-5, 2e-6])],
)
def test_it_comes_within_a_tenth_of_trying_every_factory(rotation_error, errors):
    chip = load_target("cat", {"noise.rotation_error": rotation_error})
    protocols = ["direct", "preselect", "correct", "flag", "local", "verify"]
    for error in errors:
        least = least_cost("T", chip, error, protocols, (7, 4, 3))
        assert choose_factory("T", error=error, target=chip).qubit_rounds <= 1.1 * least, error


def test_the_layout_stores_the_choice_and_meets_its_error_in_a_simulation():
    chosen = choose_factory("T", error=1e-8)
    layout = layoutc.compile("T", error=1e-8)
    assert layout == chosen.layout == layoutc.compile("T", options=chosen.options)
    assert layout.options() == chosen.options
    result = layoutc.simulate("T", error=1e-8, samples=1, workers=1)
    assert result.logical_error <= 1e-8
    assert (result.protocol, result.qubits) == (chosen.options.protocol, chosen.qubits)
    assert chosen.qubit_rounds == pytest.approx(result.qubit_rounds, rel=0.05)
    assert chosen.next_better.error_bound <= chosen.error_bound / 2
    assert chosen.next_better.qubit_rounds > chosen.qubit_rounds


@pytest.mark.parametrize(
    "given",
    [
        {"protocol": "flag", "arches": "paper", "output_distance": 8},
        {"rounds": 5, "post_rounds": 0, "connectivity": "long-range"},
    ],
)
def test_given_options_stay(given):
    chosen = choose_factory("S", error=1e-5, target="paper", **given)
    assert vars(chosen.options).items() >= given.items()
    assert chosen.error_bound <= 1e-5


def test_whole_options_leave_only_an_open_protocol_to_choose():
    chosen = choose_factory("S", error=1e-6, options=FactoryOptions())
    assert chosen.options == FactoryOptions(protocol="correct")


def test_the_bias_rule_decides_the_width_even_where_a_narrow_output_would_do():
    def width(*overrides):
        noise = ["noise.bias=1e6", *overrides]
        given = {"protocol": "verify", "rounds": 2, "post_rounds": 2, "code_distance": 3}
        choice = choose_factory("S", error=1e-4, target="paper", overrides=noise, **given)
        assert not [each for each in layoutc.check(choice.layout) if each.severity == "error"]
        return choice.options.output_width

    assert (width(), width("gates.min_bias=1e7")) == (1, 3)


@pytest.mark.parametrize(
    "limit",
    [
        pytest.param(["lattice.max_qubits=21"], marks=slow),
        pytest.param(
            ["die.max_width_um=15000", "die.max_height_um=15000", "wiring.style=edge"], marks=slow
        ),
        ["lattice.columns=8", "lattice.rows=7"],
    ],
)
def test_the_best_factory_of_a_small_chip_fits_it(limit):
    with pytest.raises(OutOfReachError) as raised:
        choose_factory("S", error=1e-9, overrides=limit, protocol="verify")
    best = raised.value.best
    assert best.delivered_error > 1e-9 > layoutc.estimate("S").delivered_error
    assert not [each for each in layoutc.check(best.layout) if each.severity == "error"]


def test_a_chip_that_carries_no_factory_says_why():
    with pytest.raises(layoutc.RuleError, match="does not fit ocelot"):
        choose_factory("T", error=1e-3, target="ocelot")


@pytest.mark.parametrize(
    ("gates", "keywords"),
    [
        (["T", "S"], {"teleport": True}),
        pytest.param(["sqrtT", "or", "T", "T"], {}, marks=slow),
        pytest.param(["sqrtT"], {"deterministic": True}, marks=slow),
    ],
)
def test_every_factory_of_a_sector_meets_the_error(gates, keywords):
    noise = ["noise.bias=1e6"]
    layout = layoutc.compile(*gates, error=2e-6, target="paper", overrides=noise, **keywords)
    assert layout.teleports == bool(keywords)
    assert all(delivery(layout, at).error <= 2e-6 for at in range(len(layout.factories)))


@pytest.mark.parametrize(
    ("target", "noise", "key"),
    [
        ("cat", {"noise.rotation_error": 3e-2}, "noise.rotation_error"),
        pytest.param("cat", {"noise.over_rotation": -0.2}, "noise.over_rotation", marks=slow),
        pytest.param("paper", {"noise.bias": 1e4}, "noise.bias", marks=slow),
        pytest.param("paper", {"noise.readout": 1e-2}, "noise.readout", marks=slow),
        pytest.param(
            "cat", {"noise.photons": 10, "gates.min_bias": 1e3}, "noise.photons", marks=slow
        ),
    ],
)
def test_the_figure_that_must_improve_does_mend_it_and_not_by_far_too_much(target, noise, key):
    def choose(overrides):
        options = SMALL | {"protocol": "verify"}
        return choose_factory("S", error=2e-8, target=target, overrides=overrides, **options)

    with pytest.raises(OutOfReachError, match=f"{key} must") as raised:
        choose(noise)
    (change,) = raised.value.improvements
    assert choose(noise | change.overrides).error_bound <= 2e-8
    with pytest.raises(OutOfReachError):
        choose(noise | {key: math.copysign(math.sqrt(change.now * change.needed), change.now)})


def test_a_search_that_spent_its_work_on_untrusted_factories_gets_a_second(monkeypatch):
    """With this little work, the first search for the least error ends at 3.4e-3."""
    monkeypatch.setattr(choosing, "_WORK_TO_CHOOSE", 400)
    monkeypatch.setattr(choosing, "_WORK_FOR_BEST", 0)
    bounds, least_error = [], choosing.Candidates.least_error

    def recorded(candidates, **limits):
        best = least_error(candidates, **limits)
        bounds.append(best.bound)
        return best

    monkeypatch.setattr(choosing.Candidates, "least_error", recorded)
    chosen = choose_factory("T", error=1e-3, target=DATA_HEAVY, post_rounds=4, **SMALL)
    first, second = bounds
    assert first > 1e-3 >= second == chosen.error_bound


def test_a_refusal_gives_the_options_that_a_longer_search_finds(monkeypatch):
    monkeypatch.setattr(choosing, "_WORK_TO_CHOOSE", 1)
    monkeypatch.setattr(choosing, "_WORK_FOR_BEST", 0)
    with pytest.raises(OutOfReachError) as raised:
        choose_factory("S", error=1e-7, target="paper", protocol="verify", **SMALL)
    assert raised.value.improvements == ()
    options = FactoryOptions(**raised.value.as_json()["improved"]["options"])
    chosen = choose_factory("S", error=1e-7, target="paper", options=options)
    assert f"A longer search does reach it, with {chosen}. Give those" in str(raised.value)


@slow
def test_a_table_of_noise_is_told_its_own_keys():
    with pytest.raises(OutOfReachError) as raised:
        choose_factory("T", error=1e-7, target="hybrid", code_distance=3)
    overrides = {k: v for each in raised.value.improvements for k, v in each.overrides.items()}
    assert choose_factory("T", error=1e-7, target="hybrid", overrides=overrides)


@slow
@pytest.mark.parametrize(
    ("gate", "error", "noise"),
    [("S", 1e-300, []), ("T", 1e-3, ["noise.p=0.3"]), ("Z_12", 1e-3, [])],
)
def test_a_hopeless_wish_gets_an_answer(gate, error, noise):
    with pytest.raises(OutOfReachError, match=r"noise\.\w+ must"):
        choose_factory(gate, error=error, target="paper", overrides=noise)


def test_a_chip_without_noise_gets_the_smallest_factory():
    chosen = choose_factory("T", error=1e-300, target="paper", overrides=["noise.p=0"])
    assert (chosen.qubit_rounds, chosen.delivered_error, chosen.next_better) == (35, 0, None)


def test_the_command_says_what_it_chose(cli):
    run, chosen = cli("compile", "T", "--error", "1e-8", "--json"), choose_factory("T", error=1e-8)
    assert run.json["choice"]["options"] == vars(chosen.options)
    assert run.json["choice"]["next_better"]["qubit_rounds"] == chosen.next_better.qubit_rounds
    assert layoutc.load("build/T") == chosen.layout
    estimated = cli("estimate", "T", "--error", "1e-8", "--json").json
    assert estimated["delivered_error"] == run.json["choice"]["delivered_error"]


def test_the_command_exits_1_with_an_error_that_can_be_had(cli, tmp_path):
    words = "compile", "S", "--code-distance", 3, "--protocol", "verify", "--json", "--error"
    run = cli(*words, "1e-11")
    assert (run.status, list(tmp_path.iterdir())) == (1, [])
    assert run.json["improvements"][0]["key"] == "noise.rotation_error"
    assert cli(*words, run.json["best"]["error_bound"]).status == 0


@pytest.mark.parametrize("command", ["compile", "estimate", "simulate"])
@pytest.mark.parametrize("error", ["0", "1", "-1e-9", "nan", "inf"])
def test_an_error_that_is_no_probability_exits_2(cli, command, error):
    run = cli(command, "T", f"--error={error}")
    assert (run.status, run.out) == (2, "")
    assert "above 0 and below 1" in run.err


def test_a_gate_without_the_given_code_exits_2(cli):
    run = cli("compile", "Z_5", "--error", "1e-9", "--code-distance", 5)
    assert (run.status, "no factory of distance 5" in run.err) == (2, True)
