import numpy as np
import pytest

from layoutc.simulation.bit_rows import any_in_row, parities, row_lists, sparse_rows
from layoutc.simulation.decoding import Decoder
from layoutc.simulation.shots import ShotModel


def random_detectors(model, shots, heat):
    faults = model.faults
    happened = np.random.default_rng(1).random((shots, len(faults))) < heat * faults.probabilities
    rows = sparse_rows([np.flatnonzero(row) for row in happened], len(faults))
    return parities(rows, faults.effects)[:, faults.columns.detectors]


def kicks(model):
    return np.flatnonzero(any_in_row(model.faults.effects[:, model.faults.columns.kicked]))


def outcomes(model, *fault_sets):
    return model.outcomes(sparse_rows(fault_sets, len(model.faults)))


def test_the_frame_does_not_depend_on_later_rounds(settings_for):
    model = ShotModel(settings_for("correct"))
    detectors = random_detectors(model, 100, heat=5)
    censored = detectors.copy()
    censored[:, model.faults.columns.before.stop :] = False
    full, early = model.controller.decide(detectors), model.controller.decide(censored)
    assert full.assumed.any()
    assert np.array_equal(full.assumed, early.assumed)
    assert not np.array_equal(full.belief.frame, early.belief.frame)


@pytest.mark.parametrize("protocol", ["direct", "preselect", "correct", "verify", "flag"])
def test_no_decision_depends_on_the_noiseless_round(settings_for, protocol):
    model = ShotModel(settings_for(protocol))
    detectors = random_detectors(model, 100, heat=2)
    altered = detectors.copy()
    altered[:, model.faults.columns.late] ^= True
    one, other = model.controller.decide(detectors), model.controller.decide(altered)
    assert len(one.kept) > 30
    assert np.array_equal(one.kept, other.kept)
    assert np.array_equal(one.belief.frame, other.belief.frame)


@pytest.mark.parametrize(
    ("protocol", "tolerance", "passes"),
    [("verify", 0, 0), ("silent", 0, 0), ("flag", 0, 0), ("flag", 1, 1), ("correct", 0, 2)],
)
def test_how_many_flips_by_the_rotation_pass(settings_for, protocol, tolerance, passes):
    model = ShotModel(settings_for(protocol, tolerance=tolerance))
    first, second = kicks(model)[[3, 9]]
    accepted = outcomes(model, [], [first], [first, second]).accepted
    # Half of the flips are Y errors, which the volume stabilizers catch.
    expected = [1, 0.5 * (passes > 0), 0.25 * (passes > 1)]
    assert accepted == pytest.approx(expected, abs=0.01)


def misreads(model, check):
    """The faults that fire one check alone, one for each round, in order."""
    faults, columns = model.faults, model.faults.columns
    rounds = np.arange(columns.until_readout.stop)[check :: faults.check_count].tolist()
    wanted = [rounds[max(0, at - 1) : at + 1] for at in range(len(rounds) + 1)]
    fired = [each.tolist() for each in row_lists(faults.effects[:, columns.until_readout])]
    return [fired.index(each) for each in wanted]


@pytest.mark.parametrize(
    ("protocol", "misread_rounds", "is_accepted", "is_harmful"),
    [
        ("direct", [2], True, False),
        ("direct", [1, 2], True, True),
        ("preselect", [2], False, False),
        ("preselect", [1, 2], True, True),
        ("verify", [1, 2], False, False),
        ("verify", [3], False, False),
        ("verify", [1, 2, 3, 4], True, True),
        ("flag", [3], True, False),
        ("flag", [1, 2], False, False),
        ("correct", [1, 2], True, False),
    ],
)
def test_a_run_of_misreads_on_the_central_check(
    settings_for, protocol, misread_rounds, is_accepted, is_harmful
):
    model = ShotModel(settings_for(protocol))
    run = misreads(model, check=4)
    found = outcomes(model, [run[at] for at in misread_rounds])
    assert (found.accepted[0] > 0) == is_accepted
    assert (found.wrong[0] > 1e-5) == is_harmful


@pytest.mark.parametrize("name", ["astar", "bposd", "tesseract"])
def test_a_decoder_explains_every_detector(settings_for, name):
    if name == "tesseract":
        pytest.importorskip("tesseract_decoder")
    model = ShotModel(settings_for("correct"))
    window = model.faults.columns.detectors
    decoder, detectors = Decoder(name, model.faults, window), random_detectors(model, 60, heat=8)
    assert np.array_equal(decoder.effects(decoder.explain(detectors))[:, window], detectors)
