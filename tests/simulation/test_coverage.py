"""The interval against errors that were counted and not sampled, and against the estimate."""

import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import layoutc
from layoutc.simulation import results, simulate, workers
from layoutc.simulation.bit_rows import row_lists, sparse_rows
from layoutc.simulation.samplers import Estimator
from layoutc.simulation.settings import checked_settings

METHOD = {"silent_rounds": 1, "tolerance": 0, "stand_in": False, "sampling": None, "seed": 0}
DEEP = {"code_distance": 5, "arches": "side-blocking"}
slow = pytest.mark.slow


def estimator_of(layout):
    return Estimator(checked_settings(layout, protocol=None, decoder=None, **METHOD))


def counted(model, faults, sizes):
    """The error from every set of these sizes among some faults, each run through the protocol."""
    chances, error = model.faults.probabilities, 0.0
    for size in sizes:
        sets = np.array(list(combinations(faults, size)), int)
        wrong = model.outcomes(sparse_rows(list(sets), len(chances))).wrong
        error += (wrong * (chances / (1 - chances))[sets].prod(axis=1)).sum()
    return error * np.prod(1 - chances)


@pytest.mark.parametrize(
    ("target", "noise"),
    [
        ("paper", {"noise.p": 1e-5, "noise.bias": 1e8, "noise.rotation_error": 1e-4}),
        ("cat", {"noise.kappa_1_per_s": 1e-3, "noise.rotation_error": 1e-4}),
    ],
)
def test_intervals_cover_the_sum_over_all_pairs_of_faults(target, noise):
    """A third fault comes in one shot of 200, so the pairs hold the error to about that share."""
    sizes = {"rounds": 2, "post_rounds": 1, "output_distance": 3}
    estimator = estimator_of(layoutc.compile("S", target=target, overrides=noise, **sizes))
    assert estimator.probabilities.sum() < 1 / 200
    truth = counted(estimator.model, range(len(estimator.probabilities)), (0, 1, 2))
    rng = np.random.default_rng(0)
    survey = estimator.survey(rng)
    assert survey.error().value < truth / 10
    errors = [(survey + estimator.sample(rng, 500)).error() for _ in range(20)]
    # True 95% intervals would miss more than three times in one run of 60.
    assert sum(each.low <= truth <= each.high for each in errors) >= 17
    assert sum((estimator.sample(rng, 500) for _ in range(20)), survey).error().high < 2 * truth


@pytest.mark.parametrize("length", [7, 11])
def test_a_long_output_fails_as_a_majority_vote_does(tmp_path, length):
    """Only the output errs, and only while it waits for the decoder, by 1e-3 on each qubit."""
    noise = {"noise.p": 0, "noise.decoder_ns": 1e9}
    run = {"protocol": "direct", "rounds": 2, "output_distance": length}
    layout = layoutc.compile("T", target="paper", overrides=noise, **run)
    rows = (f"{x},{y},1e-10\n" for x, y in (each.site for each in layout.qubits_with("output")))
    (table := tmp_path / "chip.csv").write_text("x,y,idle\n" + "".join(rows))
    result = simulate(layout, calibration=table, samples=4_000, workers=1)
    # A flipped T state is still half right.
    truth = binom.sf(length // 2, length, 1e-3) / 2
    assert result.interval[0] <= truth <= result.interval[1] < 2 * truth


@slow
def test_wrong_frames_complete_one_another_on_a_chip_without_z_errors():
    run = {"protocol": "correct", "rounds": 6, "post_rounds": 5, "output_distance": 9}
    layout = layoutc.compile("T", target="paper", overrides={"noise.rotation_error": 0}, **run)
    model = estimator_of(layout).model
    alone = model.outcomes(
        sparse_rows(list(np.arange(len(model.faults))[:, None]), len(model.faults))
    )
    # A fault that halves the acceptance has turned one qubit the wrong way.
    least = counted(model, np.flatnonzero(np.isclose(alone.accepted, 0.5)), [3])
    result = simulate(layout, samples=3_000, workers=1)
    assert 1e-11 < least < result.logical_error


@slow
def test_the_chains_along_a_short_output_are_not_lost_beside_a_large_code():
    layout = layoutc.compile("T", output_distance=5, rounds=4, post_rounds=3, **DEEP)
    model = estimator_of(layout).model
    faults, columns = model.faults, model.faults.columns
    on_output = [at for at, check in enumerate(faults.checks) if check.kind == "output"]
    rounds = range(columns.after.stop - 2 * faults.check_count, columns.after.stop)
    late = {at for at in rounds if at % faults.check_count in on_output}
    late |= set(range(columns.late.start, columns.late.stop))
    fired = map(set, row_lists(faults.effects[:, columns.dominant]))
    least = counted(model, [at for at, each in enumerate(fired) if each & late], [3])
    result = simulate(layout, samples=3_000, workers=1)
    assert 1e-10 < least < result.sources["output_flip"] * result.acceptance


@slow
def test_five_flips_on_an_output_of_nine_are_found_at_distance_5():
    """A separate count of those sets gives 3.5e-13."""
    result = simulate("T", target="paper", samples=6_000, seed=1, workers=1, **DEEP)
    assert result.interval[1] > result.sources["output_flip"] > 3.5e-13
    assert not result.disagreement


QUICK = ("T", "--target", "paper", "--protocol", "silent", "--samples", 1, "--workers", 1)


@pytest.mark.parametrize(("factor", "words"), [(25, "missed a rare cause"), (1 / 25, "left out")])
def test_a_result_that_the_estimate_contradicts_is_not_resolved(
    cli, monkeypatch, caplog, factor, words
):
    agreed, delivery = cli("simulate", *QUICK, "--json").json, results.delivery
    assert (agreed["resolved"], agreed["disagreement"]) == (True, "")

    def contradicting(*arguments, **keywords):
        found = delivery(*arguments, **keywords)
        causes = {cause: factor * error for cause, error in found.causes.items()}
        return replace(found, error=factor * found.error, causes=causes)

    monkeypatch.setattr(results, "delivery", contradicting)
    run = cli("simulate", *QUICK, "--json")
    assert (run.json["resolved"], run.json["logical_error"]) == (False, agreed["logical_error"])
    assert run.json["interval"][1] == max(agreed["interval"][1], run.json["estimated_error"])
    assert words in run.json["disagreement"]
    assert words in run.err + caplog.text
    assert "disagree" in cli("simulate", *QUICK).out


def test_what_no_sample_has_shown_is_null(cli, monkeypatch):
    monkeypatch.setattr(workers, "GRACE_S", 0)
    run = cli("simulate", "T", "--seconds", 1e-6, "--workers", 1, "--json", "--out", "none")
    for found in (run.json, json.loads(Path("none/simulation.json").read_text())):
        unknown = {key for key, value in found.items() if value is None}
        assert unknown >= {"logical_error", "acceptance", "qubit_rounds", "sources"}
        assert (found["samples"], found["interval"]) == (0, [0, 1])


def test_a_run_that_accepts_nothing_states_no_error(cli):
    noise = "--set", "noise.p=0.2", "--sampling", "plain"
    found = cli("simulate", *QUICK, *noise, "--json").json
    assert found["acceptance"] < 1 / found["samples"]
    assert (found["logical_error"], found["qubit_rounds"]) == (None, None)
    (point,) = cli("sweep", *QUICK, *noise, "--json").json["points"]
    assert point["logical_error"] is None
    assert "inf" not in cli("simulate", *QUICK, *noise).out + Path("sweep.csv").read_text()


def test_the_first_batches_are_small_and_add_up_to_a_full_one(settings_for):
    settings = settings_for("verify")
    totals = np.cumsum([settings.size_of(batch) for batch in range(1, 8)])
    assert totals[0] <= settings.batch_size / 15
    assert totals[-3:].tolist() == [settings.batch_size * full for full in (1, 2, 3)]
    assert [settings.batches_for(int(total)) for total in totals] == list(range(2, 9))
    assert settings.batches_for(1) == settings.batches_for(settings.batch_size)
