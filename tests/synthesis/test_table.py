import numpy as np
import pytest

from layoutc.synthesis.meet_in_the_middle import least_chord
from layoutc.synthesis.normal_form import Counts, Prices, blocks, families
from layoutc.synthesis.table import HALF_TURN, Sieve, fold, table
from layoutc.synthesis.words import CONJUGATE, SANDWICHES, multiply, quaternion

NO_SYMMETRY = (0,)


def on_sphere(points):
    return points / np.linalg.norm(points, axis=0)


def words(counts):
    found = [block for family in families(counts) for block in blocks(family, NO_SYMMETRY)]
    return np.hstack([block.quaternions() for block in found])


def test_folding_keeps_the_distance_between_classes():
    rng = np.random.default_rng(0)
    for p, q in (on_sphere(rng.normal(size=(4, 2))).T for _ in range(200)):
        overlap = np.abs(p @ SANDWICHES @ np.column_stack([q, q * CONJUGATE])).max()
        first, second = fold(np.column_stack([p, q])).T
        assert max(first @ second, first @ (second * HALF_TURN)) == pytest.approx(overlap)


def test_the_normal_form_lists_each_word_once_and_can_spell_it():
    counts = Counts(t=7, sqrt_t=2)
    listed = words(counts)
    assert listed.shape[1] == sum(family.size for family in families(counts)) == 36 * 3 * 2**10
    assert len(np.unique((listed * np.sign(listed[0])).round(9), axis=1).T) == listed.shape[1]
    for block in blocks(families(counts)[0], NO_SYMMETRY):
        assert abs(quaternion(multiply(block.gates(5))) @ block.quaternions()[:, 5]) > 1 - 1e-12


@pytest.mark.parametrize("prices", [Prices(None), Prices(2.5)])
def test_a_table_finds_every_word_that_it_stands_for(prices):
    rests, rng = table(prices, 2**10), np.random.default_rng(1)
    exact = np.hstack([words(counts) for counts in rests.held])
    nudged = on_sphere(exact + 1e-4 * on_sphere(rng.normal(size=exact.shape)))
    assert len(np.unique(rests.near(nudged, 1.01e-4).columns)) == exact.shape[1] > 2**14


def test_the_sieve_passes_all_that_is_near_and_little_else():
    rng = np.random.default_rng(2)
    points = rng.uniform(-0.3, 0.3, size=(4, 20_000))
    sieve = Sieve(points, 1e-4)
    assert len(sieve.passes(points + rng.uniform(-1e-4, 1e-4, points.shape))) == 20_000
    assert len(sieve.passes(rng.uniform(-0.3, 0.3, points.shape))) < 400


@pytest.mark.parametrize("t_count", [9, 12, 13])
def test_the_gap_bound_is_the_nearest_distance_that_any_word_has(t_count):
    # The trace of a word is its overlap with the identity, whichever Clifford acts first.
    listed = np.hstack([words(Counts(t)) for t in range(t_count, 0, -2)])
    arcs = np.arccos(np.abs(SANDWICHES[0, :, 0] @ listed).clip(max=1)).ravel()
    for arc in np.linspace(0.002, 0.1, 25):
        nearest = 2 * np.sin(np.abs(arcs - arc).min() / 2)
        assert least_chord(t_count, 2 * np.sin(arc / 2)) == pytest.approx(nearest, abs=1e-8)
