"""The short lists of a large code, against the transform of all its terms."""

import numpy as np
import pytest

import layoutc
from layoutc.simulation import shots
from layoutc.simulation.bit_rows import odd_overlaps, sparse_rows
from layoutc.simulation.importance import Proposals
from layoutc.simulation.settings import checked_settings
from layoutc.simulation.shots import ShotModel
from layoutc.simulation.state import ParityCode

METHOD = {"silent_rounds": 1, "tolerance": 0, "stand_in": False, "sampling": None, "seed": 0}
SHORT = {"code_distance": 5, "rounds": 2, "post_rounds": 2, "output_distance": 3}
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("gate", "options", "noise"),
    [
        ("Tdg", SHORT, {"bias": 300, "rotation_error": 1e-2}),
        ("3pi/8", SHORT | {"code_distance": 3}, {"bias": 1e4, "over_rotation": -0.06}),
        pytest.param("T", SHORT, {"over_rotation": 0.06, "readout": 3e-4}, marks=slow),
        pytest.param("S", SHORT | {"output_width": 3}, {"bias": 100}, marks=slow),
    ],
)
def test_it_gives_what_the_full_transform_gives(monkeypatch, gate, options, noise):
    overrides = {f"noise.{key}": value for key, value in noise.items()}
    layout = layoutc.compile(gate, target="paper", overrides=overrides, **options)
    settings = checked_settings(layout, protocol="correct", decoder=None, **METHOD)
    monkeypatch.setattr(shots, "_MOST_DENSE_TERMS", 0)
    sparse = ShotModel(settings)
    monkeypatch.setattr(shots, "_MOST_DENSE_TERMS", 2**14)
    mixture = Proposals(sparse).mixture()
    happened = mixture.sample(150, np.random.default_rng(0))
    found, exact = (model.outcomes(happened) for model in (sparse, ShotModel(settings)))
    assert exact.wrong.max() > 0.1
    # A hundredth is well within the sampling error of any run.
    for weights in (np.ones(150), mixture.weights(happened)):
        assert weights @ found.accepted == pytest.approx(weights @ exact.accepted, rel=0.01)
        total = weights @ exact.wrong
        assert weights @ found.wrong_by_source == pytest.approx(
            weights @ exact.wrong_by_source, abs=0.01 * total
        )


@pytest.mark.parametrize("distance", [3, 5])
def test_the_trellis_finds_the_nearest_of_all_codewords(distance):
    code = ParityCode(layoutc.compile("T", cnot_order="direction", code_distance=distance))
    every, rng = odd_overlaps(code.labels[code.code], code.size).T, np.random.default_rng(0)
    for density in np.linspace(0, 0.5, 50):
        flips = every[rng.integers(code.size)] ^ (rng.random(every.shape[1]) < density)
        left = flips ^ code.nearest_codeword(flips)[code.code]
        assert left.sum() == (every ^ flips).sum(axis=1).min()


@slow
def test_the_largest_code_has_the_floor_that_its_weights_give():
    noise = {"noise.p": 0, "noise.rotation_error": 3e-3}
    layout = layoutc.compile("sqrtT", target="paper", overrides=noise, **SHORT)
    settings = checked_settings(layout, protocol=None, decoder=None, **METHOD)
    model = ShotModel(settings)
    found = model.outcomes(sparse_rows([()], len(model.faults)))
    code = layoutc.blocks.body_of(layout.factories[0].gate, layout.options()).distillation
    # With the rotation's X and Y discarded, its Z is left among the other 99.8%.
    floor = code.exact_error(1e-3 / 0.998)
    assert found.wrong / found.accepted == pytest.approx(floor, rel=0.01, abs=0)
