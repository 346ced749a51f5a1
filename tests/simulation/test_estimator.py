from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import binom

from layoutc.simulation import chains as chain_search
from layoutc.simulation.bit_rows import parities, row_lists, sparse_rows
from layoutc.simulation.chains import find_chains
from layoutc.simulation.faults import find_faults
from layoutc.simulation.importance import Mixture
from layoutc.simulation.samplers import Estimator, StandIn
from layoutc.simulation.tally import Tally, weighted_terms


def run(sampler, batches, seed=0):
    rng = np.random.default_rng(seed)
    return sum(
        (sampler.sample(rng, sampler.settings.batch_size) for _ in range(batches)),
        sampler.survey(rng),
    )


def assert_agree(one, other, *, within):
    assert one.low <= other.high
    assert other.low <= one.high
    assert one.value == pytest.approx(other.value, rel=within)


def test_weights_are_true_over_mixed_probabilities():
    true, shares = np.array([0.1, 0.01, 0.2]), np.array([1.0, 3.0])
    raised = np.array([[0, 0.5, 0], [0.9, 0.3, 0]])
    mixture = Mixture(true, shares, csr_array(raised))
    sets = np.array(list(product([False, True], repeat=3)))

    def chances(probabilities):
        return np.where(sets, probabilities, 1 - probabilities).prod(axis=1)

    mixed = sum(a / 4 * chances(np.maximum(true, b)) for a, b in zip(shares, raised, strict=True))
    assert mixture.weights(csr_array(sets.view(np.uint8))) == pytest.approx(chances(true) / mixed)
    drawn = mixture.sample(50_000, np.random.default_rng(1)).toarray() @ [4, 2, 1]
    assert np.bincount(drawn) / 50_000 == pytest.approx(mixed, abs=0.007)


def test_chains_fire_no_detector_and_include_a_run_on_every_bulk_check(settings_for):
    faults = find_faults(settings_for("direct", rounds=3).layout)
    factors = np.sqrt(faults.probabilities)[:, None]
    chains = find_chains(faults, factors, longest=5, rng=None)
    effects = parities(chains.members, faults.effects)
    assert not effects[:, faults.columns.detectors].any()
    stale = {tuple(np.flatnonzero(row)) for row in effects[:, faults.columns.stale]}
    assert stale >= {(check,) for check in range(9)}
    assert len({frozenset(each.tolist()) for each in row_lists(chains.members)}) == len(effects)


NOISY = {"p": 0.025, "rounds": 2, "post_rounds": 1, "output_distance": 3}


@pytest.mark.parametrize("protocol", ["direct", "flag"])
def test_aimed_and_plain_sampling_agree_at_high_noise(settings_for, protocol):
    aimed = run(Estimator(settings_for(protocol, **NOISY)), 10)
    plain = run(Estimator(settings_for(protocol, sampling="plain", **NOISY)), 10)
    assert_agree(aimed.error(), plain.error(), within=0.3)
    assert_agree(aimed.acceptance(), plain.acceptance(), within=0.1)


def test_the_evaluator_with_a_quarter_turn_agrees_with_stim_and_sinter(settings_for):
    ours = run(Estimator(settings_for("correct", sampling="aimed", stand_in=True, **NOISY)), 3)
    theirs = run(StandIn(settings_for("correct", stand_in=True, **NOISY)), 3)
    assert_agree(ours.error(), theirs.error(), within=0.3)
    assert_agree(ours.acceptance(), theirs.acceptance(), within=0.1)


def test_the_stand_in_discards_as_the_protocol_does(settings_for):
    ours = run(Estimator(settings_for("verify", sampling="plain", rounds=2)), 2)
    theirs = run(StandIn(settings_for("verify", stand_in=True, rounds=2)), 2)
    assert_agree(ours.acceptance(), theirs.acceptance(), within=0.04)


@pytest.fixture(scope="module")
def rare(settings_for):
    """An estimator whose error is nearly all in the tail, and that error from a long run."""
    estimator = Estimator(settings_for("verify", rounds=2, post_rounds=2, cnot_order="direction"))
    truth = run(estimator, 40, seed=99).error()
    assert 5e-9 < truth.low < truth.high < 1.5 * truth.low < 1e-7
    return estimator, truth.value


def test_intervals_from_one_batch_cover_a_rare_error(rare):
    estimator, truth = rare
    rng = np.random.default_rng(1)
    surveys = [estimator.survey(rng) for _ in range(4)]
    errors = [
        (survey + estimator.sample(rng, estimator.settings.batch_size)).error()
        for survey in 10 * surveys
    ]
    assert sum(error.low <= truth <= error.high for error in errors) >= 38


def test_the_interval_covers_a_tail_that_the_samples_were_not_aimed_at(rare, monkeypatch):
    estimator, truth = rare
    true = estimator.probabilities
    monkeypatch.setattr(estimator, "mixture", Mixture(true, np.ones(1), csr_array((1, len(true)))))
    blind = run(estimator, 5).error()
    assert blind.value < truth / 4
    assert blind.high > truth


@pytest.mark.parametrize("chance", [2e-4, 3e-3, 0.05])
def test_an_interval_on_counts_covers_95_percent(chance):
    shots, covered = 1000, 0.0
    for count in range(120):
        wrong = (np.arange(shots) < count)[:, None] * np.eye(1, 4)
        terms = weighted_terms(np.ones(shots), np.ones(shots), wrong)
        error = (Tally(unlisted=1.0, heaviest=1.0) + Tally.of_samples(terms)).error()
        covered += binom.pmf(count, shots, chance) * (error.low <= chance <= error.high)
    assert covered >= 0.95


def test_a_tally_survives_as_numbers(settings_for):
    tally = run(Estimator(settings_for("silent", sampling="plain")), 1)
    assert Tally.from_numbers(tally.numbers()).error() == tally.error()
    with pytest.raises(ValueError, match="no tally"):
        Tally.from_numbers(tally.numbers()[1:])


def test_single_faults_are_listed_and_never_sampled(rare):
    estimator, _ = rare
    tally = run(estimator, 5)
    assert tally.enumerated[0] + tally.unlisted == pytest.approx(1, abs=1e-12)
    assert tally.sums[0] / tally.samples == pytest.approx(tally.unlisted, rel=0.15)
    nothing = sparse_rows([[]], len(estimator.probabilities))
    assert estimator.model.outcomes(nothing).wrong[0] == pytest.approx(35 / 3000**3, rel=0.02)


def test_a_thinned_search_keeps_the_sum_over_all_chains(settings_for, monkeypatch):
    faults = find_faults(settings_for("direct", rounds=3).layout)
    factors = np.sqrt(faults.probabilities)[:, None]
    every = find_chains(faults, factors, longest=4, rng=None)
    monkeypatch.setattr(chain_search, "_BEAM", 100)
    rng = np.random.default_rng(1)
    draws = [find_chains(faults, factors, longest=4, rng=rng) for _ in range(40)]
    assert len(draws[0].likelihood) < len(every.likelihood) / 2
    total = np.mean([each.stands_for.sum() for each in draws])
    assert total == pytest.approx(len(every.likelihood), rel=0.15)
