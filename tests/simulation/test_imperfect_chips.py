"""Wide outputs, distance 5, coherent errors and added rounds, against plainer methods."""

import numpy as np
import pytest

import layoutc
from layoutc.simulation import simulate
from layoutc.simulation.bit_rows import any_in_row, sparse_rows
from layoutc.simulation.importance import Proposals
from layoutc.simulation.paths import path_mixtures
from layoutc.simulation.settings import checked_settings
from layoutc.simulation.shots import ShotModel
from layoutc.specification.options import MOST_ADDED_ROUNDS

WIDE = {"output_width": 3, "arches": "side-blocking"}


def factory(gate="T", options=(), **noise):
    overrides = {f"noise.{key}": value for key, value in noise.items()}
    return layoutc.compile(gate, target="paper", overrides=overrides, **dict(options))


def model_of(layout, protocol=None):
    method = {"silent_rounds": 1, "tolerance": 0, "stand_in": False, "sampling": None, "seed": 0}
    return ShotModel(checked_settings(layout, protocol=protocol, decoder=None, **method))


def floor(layout):
    """The error of a shot in which no check fires."""
    model = model_of(layout)
    found = model.outcomes(sparse_rows([()], len(model.faults)))
    return found.wrong[0] / found.accepted[0]


@pytest.mark.parametrize(
    ("gate", "distance", "patterns"), [("S", 3, 7), ("S", 5, 51), ("T", 3, 35), ("T", 5, 1411)]
)
@pytest.mark.parametrize("error", [1e-3, 1e-2])
def test_the_floor_is_the_count_of_the_lightest_patterns(gate, distance, patterns, error):
    options = {"code_distance": distance, "rounds": 1, "post_rounds": 1}
    expected = patterns * (error / 3) ** distance
    assert floor(factory(gate, options, rotation_error=error)) == pytest.approx(expected, rel=0.07)


def test_side_blocking_arches_bear_a_misread_final_readout():
    usual, sturdy = (
        floor(factory(options={"arches": at}, readout=1e-4)) for at in ("paper", "side-blocking")
    )
    assert usual > 1e-7
    assert 35 / 3000**3 < sturdy < 5e-9


def test_a_coherent_excess_does_what_a_state_vector_says():
    layout = factory(options={"connectivity": "long-range"}, p=0, over_rotation=-0.11)
    words = np.arange(32)
    masks = [sum(1 << bit for bit in qubit.label) for qubit in layout.qubits_with("code")]
    weights = sum(np.bitwise_count(words & mask) % 2 for mask in masks)
    zero, one = (np.exp(-1j * (np.pi / 4 - 0.11) * weights[bit::2]).mean() for bit in (0, 1))
    right, wrong = (abs(zero + sign * one * np.exp(-1j * np.pi / 4)) ** 2 / 4 for sign in (1, -1))
    result = simulate(layout, samples=1, workers=1)
    assert result.acceptance == pytest.approx(right + wrong)
    assert result.logical_error == pytest.approx(wrong / (right + wrong))


def test_every_single_minority_error_is_discarded_or_mended():
    model = model_of(
        factory(options=WIDE | {"output_distance": 3, "rounds": 3}, bias=1e9, rotation_error=0)
    )
    effects, columns = model.faults.effects, model.faults.columns
    loud = np.flatnonzero(any_in_row(effects[:, columns.all_minority]))
    found = model.outcomes(sparse_rows(list(loud[:, None]), len(model.faults)))
    assert 20 < np.count_nonzero(found.accepted > 0.5) < len(loud) / 2
    assert found.wrong.max() < 1e-6


def test_a_misread_x_check_is_forgiven_until_the_last_round():
    options = WIDE | {"output_distance": 5, "rounds": 3, "post_rounds": 1}
    result = simulate(factory(options=options, p=0, readout=2e-3), samples=1, workers=1)
    # The volume stabilizers see the 15 code, 4 arch and 2 bridge qubits, and the seam.
    assert result.acceptance == pytest.approx((1 - 2e-3) ** (22 + 5), rel=2e-3)


def test_local_keeps_more_than_verify_at_much_the_same_error():
    layout = factory(options=WIDE | {"output_distance": 11}, bias=1e5)
    local, verify = (
        simulate(layout, protocol=each, samples=6_000, workers=1) for each in (None, "verify")
    )
    assert (local.protocol, local.qubits) == ("local", 104)
    assert local.acceptance_interval[0] > 0.7 > verify.acceptance_interval[1]
    assert local.interval[1] < 5e-9


def test_the_density_of_the_paths_is_that_of_their_draws():
    """If it is, the mean of the true probability over the density is 1, for any set of faults."""
    options = WIDE | {"output_distance": 2, "rounds": 2, "post_rounds": 1}
    model, rng = model_of(factory(options=options, p=0.03)), np.random.default_rng(0)
    true = model.faults.probabilities
    for paths in path_mixtures(model.faults, np.maximum(true, 0.2), np.sqrt(true)):
        drawn = np.array([rng.random(len(true)) < paths.draw(rng) for _ in range(6_000)])
        weights = 1 / paths.ratios(sparse_rows([np.flatnonzero(row) for row in drawn], len(true)))
        assert drawn.sum(axis=1).mean() > true.sum() + 0.4
        assert weights.mean() == pytest.approx(1, abs=0.03)
        assert (weights @ drawn).sum() / len(drawn) == pytest.approx(true.sum(), rel=0.04)
    assert Proposals(model).mixture().weights(sparse_rows([()], len(true))) > 1


@pytest.mark.parametrize(
    ("gate", "options", "noise", "protocol"),
    [
        ("T", WIDE | {"output_distance": 3}, {"p": 5e-3, "bias": 20}, "local"),
        ("S", {"code_distance": 5, "output_distance": 3}, {"p": 5e-3, "bias": 100}, "flag"),
        pytest.param(
            "T",
            {"code_distance": 5, "output_distance": 5},
            {"p": 4e-3},
            "flag",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "T",
            WIDE | {"output_distance": 5},
            {"p": 3e-3, "bias": 5},
            "verify",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_aimed_and_plain_sampling_agree(gate, options, noise, protocol):
    layout = factory(gate, options | {"rounds": 2, "post_rounds": 1}, **noise)
    # A large code has many chains, so that single samples weigh more.
    aimed_samples = 24_000 if len(layout.qubits) > 100 else 8_000
    aimed, plain = (
        simulate(layout, protocol=protocol, sampling=sampling, samples=samples, workers=1)
        for sampling, samples in (("aimed", aimed_samples), ("plain", 40_000))
    )
    assert plain.resolved
    assert max(aimed.interval[0], plain.interval[0]) < min(aimed.interval[1], plain.interval[1])
    assert aimed.logical_error == pytest.approx(plain.logical_error, rel=0.35)
    assert aimed.acceptance == pytest.approx(plain.acceptance, abs=0.02)


@pytest.mark.parametrize("silent_rounds", [1, 2])
@pytest.mark.parametrize("stand_in", [False, True])
def test_preselect_waits_as_long_as_stims_samples_say(silent_rounds, stand_in):
    layout = factory(options={"rounds": 3, "output_distance": 5}, idle=1e-3)
    longest = layout.model_copy(update={"rounds": 3 + MOST_ADDED_ROUNDS, "post_rounds": 0})
    circuit = layoutc.distill_circuit(longest).to_stim()
    on_code = {layout.qubits[each.qubit].site for each in layout.checks if each.kind != "output"}
    fired = np.zeros((40_000, longest.rounds + 1), bool)
    shots = circuit.compile_detector_sampler(seed=1).sample(len(fired))
    for at, (x, y, round_, is_volume) in circuit.get_detector_coordinates().items():
        if (x, y) in on_code and not is_volume:
            fired[:, int(round_)] |= shots[:, at]
    ends = range(3, longest.rounds + 1)
    silent = np.array([~fired[:, end - silent_rounds : end].any(axis=1) for end in ends])
    added = np.where(silent.any(axis=0), silent.argmax(axis=0), MOST_ADDED_ROUNDS).mean()

    method = {"silent_rounds": silent_rounds, "stand_in": stand_in, "sampling": "plain"}
    result = simulate(layout, protocol="preselect", samples=12_000, workers=1, **method)
    # The standard deviation at this number of samples is up to 0.03.
    assert result.added_rounds == pytest.approx(added, abs=0.09)
    assert result.acceptance > 0.9 * silent.any(axis=0).mean()
    assert result.qubit_rounds == pytest.approx(43 * (3 + result.added_rounds) / result.acceptance)


def test_a_saved_layout_runs_its_own_protocol_and_may_take_other_noise(cli):
    options = ["--target", "paper", "--output-distance", 3, "--rounds", 2, "--protocol", "silent"]
    quick = ["--samples", 1, "--sampling", "plain", "--workers", 1, "--json"]
    assert cli("compile", "T", *options, "--out", "saved").status == 0
    expected = cli("simulate", "T", *options, *quick).json
    assert expected["protocol"] == "silent"
    assert cli("simulate", "saved/layout.json", *quick).json == expected
    changed = cli("simulate", "saved", "--set", "noise.p=0", "--post-rounds", 1, *quick).json
    assert (changed["acceptance"], changed["rounds"]) == (1, 3)
    assert "already has its output width" in cli("simulate", "saved", "--output-width", 3).err
    assert "cannot read the layout" in cli("simulate", "missing.json").err


def test_a_saved_layout_that_is_no_factory_is_not_simulated(compiled):
    layout = compiled("T")
    with pytest.raises(layoutc.RuleError, match="logical qubits"):
        simulate(layout.model_copy(update={"checks": layout.checks[1:]}), samples=1, workers=1)


def test_each_qubits_rotation_is_simulated_as_a_state_vector_has_it(tmp_path):
    """On a chip with no other noise, every code qubit turns too far by an angle of its own."""
    shape = {"connectivity": "long-range", "output_distance": 1}
    layout = layoutc.compile("T", target="paper", overrides={"noise.p": 0}, **shape)
    code, angles = layout.qubits_with("code"), np.random.default_rng(3).uniform(-0.5, 0.5, 15)
    rows = (f"{at.site[0]},{at.site[1]},{angle}\n" for at, angle in zip(code, angles, strict=True))
    (tmp_path / "chip.csv").write_text("x,y,over_rotation\n" + "".join(rows))
    found = layoutc.simulate(layout, calibration=tmp_path / "chip.csv", samples=1, workers=1)

    bits = np.array([[u >> bit & 1 for bit in range(5)] for u in range(32)])
    phases = sum(
        a * (bits[:, at.label].sum(axis=1) % 2) for at, a in zip(code, angles, strict=True)
    )
    state = np.exp(1j * phases)
    right, wrong = (abs(np.mean(state * sign)) ** 2 for sign in (1, 1 - 2 * bits[:, 0]))
    assert found.acceptance == pytest.approx(right + wrong)
    assert found.logical_error == pytest.approx(wrong / (right + wrong))


@pytest.mark.slow
def test_a_calibrated_chip_is_simulated_as_clifft_samples_it(tmp_path):
    clifft = pytest.importorskip("clifft")
    layout = layoutc.compile("T", target="paper", rounds=2, post_rounds=0, output_distance=3)
    draws = np.random.default_rng(5).random((len(layout.qubits), 3)) ** 2 * [0.02, 0.15, 0.4]
    rows = [",".join(map(str, (*at.site, *draws[at.index]))) for at in layout.qubits]
    (tmp_path / "chip.csv").write_text("\n".join(["x,y,p,rotation_error,over_rotation", *rows]))
    chip = layoutc.load_target(layout.target, calibration=tmp_path / "chip.csv")
    layout = layout.model_copy(update={"target": chip})
    mask = [1] * layoutc.distill_circuit(layout).to_stim().num_detectors
    text = str(layoutc.distill_circuit(layout, exact=True))
    counts = clifft.sample_survivors(clifft.compile(text, postselection_mask=mask), 10**6, seed=1)
    ours = layoutc.simulate(layout, protocol="silent", samples=20_000, workers=1)
    wrong, passed = counts.logical_errors, counts.passed_shots
    assert wrong > 200
    assert ours.logical_error == pytest.approx(wrong / passed, rel=3 / wrong**0.5)
    assert ours.acceptance == pytest.approx(passed / counts.total_shots, rel=0.02)
