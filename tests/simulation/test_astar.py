from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import eye_array, hstack

import layoutc
from layoutc.errors import InputError
from layoutc.simulation import astar, decoding, settings, simulate, sweep
from layoutc.simulation.astar import AStar
from layoutc.simulation.bit_rows import parities, sparse_rows
from layoutc.simulation.decoding import Decoder
from layoutc.simulation.faults import find_faults

WIDE = {"output_width": 3, "output_distance": 11}


def log_odds(probabilities):
    return np.log(1 / np.array(probabilities) - 1)


def noisy_shots(faults, count, faults_per_shot):
    chances = faults_per_shot * faults.probabilities / faults.probabilities.sum()
    happened = np.random.default_rng(2).random((count, len(faults))) < chances
    return parities(sparse_rows(list(map(np.flatnonzero, happened)), len(faults)), faults.effects)


@pytest.mark.parametrize("seed", range(20))
def test_every_syndrome_of_a_small_hypergraph_gets_the_weight_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    edges = [rng.choice(7, rng.integers(1, 5), replace=False).tolist() for _ in range(11)]
    probabilities = 10 ** rng.uniform(-6, -0.4, len(edges))
    matrix, weights = sparse_rows(edges, 7).toarray(), log_odds(probabilities)
    least = {}
    for chosen in product([0, 1], repeat=len(edges)):
        fired = tuple(np.flatnonzero(chosen @ matrix % 2).tolist())
        least[fired] = min(least.get(fired, np.inf), chosen @ weights)
    search = AStar(edges, probabilities, beam=1_000)
    for fired, weight in least.items():
        blamed = search.lightest(fired)
        assert tuple(np.flatnonzero(matrix[blamed].sum(axis=0) % 2)) == fired
        assert weights[blamed].sum() == pytest.approx(weight, abs=1e-3)


def test_detectors_that_nothing_explains_get_no_answer():
    assert AStar([(0, 1), (1, 2)], [0.1, 0.1], beam=10).lightest([1]) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"target": "cat"}, {"target": "paper", "overrides": {"noise.bias": 1e3}, **WIDE}]
)
def test_a_factorys_shots_get_the_weight_that_an_integer_program_finds(options):
    faults = find_faults(layoutc.compile("T", **options))
    window, shots = faults.columns.dominant, noisy_shots(faults, 8, faults_per_shot=6)
    decoder = Decoder("astar", faults, window)
    graph, weights = decoder.graph, log_odds(decoder.graph.probabilities)
    count = graph.detector_count
    # The edges at a detector number its bit plus twice some whole number.
    matrix = hstack([sparse_rows(graph.detectors, count).T, -2 * eye_array(count)])
    for fired, ours in zip(shots[:, window], decoder.explain(shots) @ weights, strict=True):
        best = milp(
            np.pad(weights, (0, count)),
            constraints=LinearConstraint(matrix, fired, fired),
            integrality=1,
        )
        assert ours == pytest.approx(best.fun, abs=0.01)


@pytest.mark.parametrize(
    ("gate", "options"),
    [("Z_4", {"rounds": 5, "post_rounds": 4}), ("T", WIDE), ("T", {"code_distance": 5})],
)
def test_no_explanation_is_heavier_than_tesseracts(gate, options):
    pytest.importorskip("tesseract_decoder")
    faults = find_faults(layoutc.compile(gate, target="paper", **options))
    shots = noisy_shots(faults, 200, faults_per_shot=8)
    ours, theirs = (
        Decoder(name, faults, faults.columns.dominant) for name in ("astar", "tesseract")
    )
    weights = log_odds(ours.graph.probabilities)
    assert (ours.explain(shots) @ weights <= theirs.explain(shots) @ weights + 0.01).all()


@pytest.mark.parametrize(
    ("module", "limit"), [(astar, "_MOST_STEPS"), (decoding, "_ASTAR_BEAM")], ids=["steps", "beam"]
)
def test_a_search_that_is_cut_short_still_explains_every_detector(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    faults = find_faults(layoutc.compile("T", target="paper"))
    window, shots = faults.columns.dominant, noisy_shots(faults, 60, faults_per_shot=8)
    decoder = Decoder("astar", faults, window)
    assert np.array_equal(decoder.effects(decoder.explain(shots))[:, window], shots[:, window])


def test_a_sweep_goes_on_with_the_decoder_that_made_its_file(tmp_path):
    out = tmp_path / "sweep.csv"
    options = {"target": "paper", "sampling": "plain", "output_distance": 3, "workers": 1}
    sweep("T", out=out, decoder="bposd", samples=1, **options)
    (point,) = sweep("T", out=out, samples=3_000, **options).points
    assert point.result == simulate("T", decoder="bposd", samples=3_000, **options)
    with pytest.raises(InputError, match="its decoder is bposd, not astar"):
        sweep("T", out=out, decoder="astar", **options)


def test_a_sweep_whose_decoder_is_missing_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(settings, "find_spec", lambda name: None)
    out, options = tmp_path / "sweep.csv", {"sampling": "plain", "samples": 1, "workers": 1}
    sweep("T", out=out, **options)
    out.write_text(out.read_text().replace(",astar,", ",tesseract,"))
    with pytest.raises(InputError, match=r"decoded with Tesseract.*pip install"):
        sweep("T", out=out, **options)
