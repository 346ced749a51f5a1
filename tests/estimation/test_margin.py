"""The estimate and its margin on chips whose errors are unlike those of the shipped ones."""

import runpy
from pathlib import Path

import pytest

import layoutc
from layoutc.estimation.delivery import delivery
from layoutc.estimation.margin import error_with_margin, is_trusted

DATA_HEAVY = Path(__file__).with_name("data-heavy-cnot.toml")
RANDOM_CHIPS = Path(__file__).parents[2] / "benchmarks" / "random_chips.py"
slow = pytest.mark.slow


def run(protocol, rounds, post_rounds, length):
    sizes = {"rounds": rounds, "post_rounds": post_rounds, "output_distance": length}
    return {"protocol": protocol, "arches": "side-blocking", **sizes}


def test_the_margin_covers_what_two_million_plain_shots_gave():
    """They gave (6.4 ± 0.3)e-5, much of it from clusters of data errors that lie on no path."""
    found = layoutc.estimate("T", target=DATA_HEAVY, **run("correct", 1, 5, 7))
    assert 1e-5 < found.delivered_error < 6.7e-5 < found.error_bound
    assert "may be far too low" in found.notes[-1]


def test_a_factory_whose_estimate_is_not_trusted_is_not_chosen():
    with pytest.raises(layoutc.InputError, match="no estimate of such a factory can be trusted"):
        layoutc.choose_factory("T", error=1e-3, target=DATA_HEAVY, **run("correct", 1, 5, 7))
    choice = layoutc.choose_factory("T", error=1e-5, target=DATA_HEAVY, code_distance=3)
    assert is_trusted(choice.delivery)
    assert choice.error_bound <= 1e-5


@pytest.mark.parametrize(
    ("data_error", "options"),
    [
        (2e-3, run("verify", 1, 2, 7)),
        pytest.param(8e-3, run("verify", 1, 2, 7), marks=slow),
        pytest.param(2e-3, run("correct", 1, 5, 9), marks=slow),
        pytest.param(2e-3, run("local", 2, 1, 9) | {"code_distance": 5}, marks=slow),
    ],
)
def test_chains_that_wander_by_data_errors_are_counted(data_error, options):
    noise = {"noise.cnot.check_to_data.iz": data_error}
    layout = layoutc.compile("T", target=DATA_HEAVY, overrides=noise, **options)
    found, result = delivery(layout), layoutc.simulate(layout, samples=6_000, workers=1)
    # A decoder may win or lose every tie, where the estimate counts half.
    assert 1 / 2 < found.error / result.logical_error < 2
    assert result.logical_error < error_with_margin(found)


@slow
@pytest.mark.parametrize("error", [1e-4, 1e-5])
def test_the_choice_for_a_chip_that_errs_on_its_data_qubits_meets_its_error(error):
    result = layoutc.simulate("T", target=DATA_HEAVY, error=error, samples=4_000, workers=1)
    assert result.logical_error <= error


def test_data_errors_count_however_much_likelier_a_misread_is():
    """The check qubit of a hasty CNOT errs 12,000 times as often as its data qubit."""
    noise = {"noise.cnot_ns": "1/kappa_2", "noise.kappa_1_per_s": 1, "noise.rotation_error": 0}
    layout = layoutc.compile("T", overrides=noise, **run("verify", 8, 4, 2))
    result = layoutc.simulate(layout, samples=2_000, workers=1)
    assert 1 / 2 < delivery(layout).error / result.logical_error < 2


@slow
@pytest.mark.parametrize(
    "noise",
    [{"noise.readout": 1e-3, "noise.over_rotation": 0.03}, {"noise.bias": 1e4, "noise.p": 1e-4}],
)
def test_the_floor_of_sqrt_t_at_distance_5_is_that_of_its_own_code(noise):
    options = run("verify", 2, 3, 5) | {"code_distance": 5}
    layout = layoutc.compile("sqrtT", target="paper", overrides=noise, **options)
    causes = delivery(layout).causes
    floor = layoutc.simulate(layout, samples=1, workers=1).sources["code_dephasing"]
    assert floor / 1.1 < causes["rotation"] + causes["code_minority"] < 2 * floor


def test_an_extrapolation_keeps_the_errors_that_pass_the_x_checks():
    options = {"output_width": 3, "code_distance": 5, "target": "hybrid"}
    counted, longer = (
        layoutc.estimate("S", **run("local", rounds, 1, 3) | options) for rounds in (10, 11)
    )
    assert (counted.is_extrapolated, longer.is_extrapolated) == (False, True)
    assert longer.delivered_causes["code_minority"] >= counted.delivered_causes["code_minority"] > 0


@slow
def test_sqrt_t_on_an_over_rotated_chip_is_chosen_and_simulated():
    noise = {"noise.over_rotation": 0.06, "noise.readout": 3e-4}
    result = layoutc.simulate(
        "sqrtT", target="paper", overrides=noise, error=1e-5, samples=1, workers=1
    )
    assert (result.code_distance, result.disagreement) == (5, "")
    assert result.logical_error <= 1e-5


def test_a_wide_output_pays_for_its_closing_round():
    options = run("local", 6, 1, 9) | {"output_width": 3}
    layout = layoutc.compile("T", target="hybrid", **options)
    found, estimate = delivery(layout), layoutc.estimate("T", target="hybrid", **options)
    result = layoutc.simulate(layout, sampling="plain", samples=1, workers=1)
    # The circuit measures a check of the output in every round, and once more without noise.
    check = next(each.qubit for each in layout.checks if each.kind == "output")
    steps = layoutc.distill_circuit(layout).to_stim().flattened()
    read = [at.value for step in steps if step.name in ("M", "MX") for at in step.targets_copy()]
    assert found.rounds == estimate.rounds == result.rounds == read.count(check) - 1 == 8
    assert (found.qubit_rounds, found.duration_ns) == (pytest.approx(1_040, abs=0.5), 19_400)
    assert result.qubit_rounds == pytest.approx(8 * result.qubits / result.acceptance)


def test_the_random_chips_draw_every_key_of_every_noise_model():
    script, values = runpy.run_path(RANDOM_CHIPS), {}
    for number in range(24):
        noise = script["random_wish"](0, number).chip.noise.model_dump()
        for key, value in script["flattened"](noise.pop("model"), noise):
            values.setdefault(key, set()).add(value)
    assert {key.partition(".")[0] for key in values} == {"paper", "cat", "table"}
    assert [key for key, seen in values.items() if len(seen) == 1] == []
