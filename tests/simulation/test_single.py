import multiprocessing
import subprocess
import sys

import numpy as np
import pytest

import layoutc
from layoutc.circuits.distill import distill_circuit
from layoutc.errors import InputError
from layoutc.simulation import settings, simulate, workers

QUICK = {"target": "paper", "samples": 1, "workers": 1}


def test_t_beats_the_papers_floor_in_five_rounds():
    result = simulate("T", target="paper", rounds=3, post_rounds=2, samples=8_000, workers=1)
    assert result.resolved
    assert 35 / 3000**3 < result.interval[0] < result.interval[1] < 5e-9
    assert result.acceptance_interval[0] > 0.7
    assert (result.rounds, result.qubits) == (5, 51)
    assert result.qubit_rounds == pytest.approx(5 * 51 / result.acceptance)
    assert sum(result.sources.values()) == pytest.approx(result.logical_error)


def test_sqrt_t_beats_the_papers_floor():
    result = simulate("sqrtT", target="paper", rounds=3, samples=4_000, workers=1)
    assert 155 / 3000**3 < result.interval[0] < result.interval[1] < 2e-8
    assert result.acceptance_interval[0] > 0.5


def test_a_finite_bias_dephases_the_output_at_first_order():
    bias, p, cnots = 1e4, 1e-3, 1 + 2 + 4 - 1
    layout = layoutc.compile("T", target="paper", overrides={"noise.bias": bias}, output_distance=3)
    result = simulate(layout, protocol="direct", sampling="plain", samples=1, workers=1)
    # Eight of a CNOT's twelve minority Paulis dephase its control; hooks add a few more.
    assert 1 < result.sources["output_dephasing"] / (4 * cnots * p / bias * 8 / 12) < 2.5


@pytest.mark.parametrize("stand_in", [False, True])
def test_no_noise_gives_no_error(stand_in):
    result = simulate("T", overrides={"noise.p": 0}, stand_in=stand_in, **QUICK)
    assert (result.logical_error, result.acceptance) == (0, 1)
    assert result.resolved != stand_in


@pytest.mark.parametrize("protocol", ["direct", "silent", "flag"])
@pytest.mark.parametrize("decoder", [None, "astar", "bposd"])
def test_the_worst_noise_on_the_least_factory_gives_probabilities(protocol, decoder):
    least = {"rounds": 1, "post_rounds": 1, "output_distance": 1, "connectivity": "long-range"}
    noise = {"noise.p": 0.5, "noise.bias": 1}
    result = simulate(
        "T", protocol=protocol, decoder=decoder, sampling="plain", overrides=noise, **least, **QUICK
    )
    assert 0 <= result.interval[0] <= 0.5 <= result.interval[1] <= 1
    assert 0 <= result.acceptance < 0.1


def test_plain_sampling_admits_that_it_cannot_resolve_a_rare_error():
    result = simulate("T", sampling="plain", **QUICK)
    assert not result.resolved
    assert result.interval[1] > 1 / result.samples


def test_a_timed_run_can_be_repeated_from_its_samples(monkeypatch):
    monkeypatch.setattr(workers, "GRACE_S", 300)
    options = {
        "target": "paper",
        "protocol": "silent",
        "sampling": "plain",
        "workers": 1,
        "seed": 5,
    }
    timed = simulate("T", seconds=0.2, **options)
    assert simulate("T", samples=timed.samples, **options) == timed
    assert simulate("T", samples=timed.samples, **options | {"seed": 6}).interval != timed.interval


@pytest.mark.parametrize("count", [1, 2])
def test_time_that_runs_out_in_the_set_up_claims_nothing(monkeypatch, caplog, count):
    """The survey would take many minutes."""
    monkeypatch.setattr(workers, "GRACE_S", 0)
    before = set(multiprocessing.active_children())
    result = simulate("Z_5", protocol="flag", decoder="bposd", seconds=1, workers=count)
    assert (result.samples, result.resolved, result.logical_error) == (0, False, 1)
    assert result.interval == result.acceptance_interval == (0, 1)
    assert "Give more --seconds" in caplog.text
    assert set(multiprocessing.active_children()) <= before


def test_the_command_prints_no_figure_without_samples(cli, monkeypatch):
    monkeypatch.setattr(workers, "GRACE_S", 0)
    run = cli("simulate", "T", "--seconds", 1e-6, "--workers", 1)
    assert (run.status, "No samples were drawn" in run.out, "%" in run.out) == (0, True, False)


def test_a_timed_run_works_in_a_process_that_may_have_no_children(monkeypatch):
    monkeypatch.setattr(workers, "GRACE_S", 300)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    monkeypatch.delattr(workers, "_on_local_cores")
    options = QUICK | {"protocol": "silent", "sampling": "plain"}
    timed = simulate("T", seconds=1e-6, **options)
    assert timed == simulate("T", **options | {"samples": timed.samples})


@pytest.mark.parametrize("start_method", ["spawn", "fork"])
def test_workers_run_from_a_script_without_a_main_guard(tmp_path, start_method):
    options = {"target": "paper", "protocol": "silent", "sampling": "plain", "samples": 9_000}
    script = tmp_path / "script.py"
    script.write_text(
        f"import multiprocessing\nmultiprocessing.set_start_method({start_method!r})\n"
        f"from layoutc.simulation import simulate\nprint(simulate('T', workers=2, **{options}))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == (f"{simulate('T', workers=1, **options)}\n", "")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"protocol": "verfy"}, "Did you mean 'verify'"),
        ({"post_rounds": 0}, "--post-rounds 1 or more"),
        ({"protocol": "preselect", "rounds": 2, "silent_rounds": 2}, "--rounds 3 or more"),
        ({"overrides": {"noise.p": 1.5}}, "noise.p is 1.5"),
        ({"seconds": float("nan")}, "more than 0"),
        ({"seconds": 0}, "more than 0"),
        ({"samples": 0}, "number of samples"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "number of workers"),
        ({"rounds": 1000}, "too many to decode"),
        ({"stand_in": True, "decoder": "tesseract"}, "BP\\+OSD"),
        ({"stand_in": True, "decoder": "astar"}, "BP\\+OSD"),
        ({"scheduler": "unused"}, "Leave out --workers"),
        ({"scheduler": "no port", "workers": None}, "tcp://HOST:8786"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        simulate("T", **QUICK | options)


def test_what_is_no_single_small_factory_is_refused():
    with pytest.raises(InputError, match="one factory"):
        simulate("2xT", **QUICK)
    with pytest.raises(InputError, match="layoutc estimate Z_8"):
        simulate("Z_8", **QUICK)
    with pytest.raises(InputError, match="already has its target"):
        simulate(layoutc.compile("T"), **QUICK)


def test_without_tesseract_the_default_is_astar(monkeypatch):
    monkeypatch.setattr(settings, "find_spec", lambda name: None)
    assert simulate("T", sampling="plain", **QUICK).decoder == "astar"
    with pytest.raises(InputError, match="pip install tesseract-decoder"):
        simulate("T", decoder="tesseract", **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gate", "target", "noise", "options"),
    [
        ("T", "paper", {"p": 0.014}, {}),
        ("T", "paper", {"p": 0.01, "bias": 10, "idle": 0.001}, {"post_rounds": 1}),
        ("3pi/8", "paper", {"p": 0.006}, {}),
        ("Tdg", "cat", {"kappa_1_per_s": 1e3, "rotation_error": 0.05}, {}),
        ("T", "paper", {"p": 0.005, "bias": 2, "rotation_error": 0.03}, {"output_width": 3}),
        ("T", "hybrid", {"rotation_error": 0.05, "readout": 0.01}, {"output_width": 3}),
        ("Tdg", "paper", {"p": 0.01, "over_rotation": 0.2}, {"post_rounds": 1}),
        ("S", "paper", {"p": 0.01, "rotation_error": 0.05, "bias": 100}, {}),
        ("S", "paper", {"p": 0.004, "rotation_error": 0.15}, {"code_distance": 5}),
        ("T", "paper", {"rotation_error": 0.11, "rotation_axis_share": 0.95}, {"code_distance": 5}),
    ],
)
def test_silent_agrees_with_clifft(gate, target, noise, options):
    clifft = pytest.importorskip("clifft")
    layout = layoutc.compile(
        gate,
        target=target,
        overrides={f"noise.{key}": value for key, value in noise.items()},
        **{"rounds": 2, "post_rounds": 0, "output_distance": 3} | options,
    )
    shots = 900_000 if layout.label_bits() > 10 else 4_000_000
    text = str(distill_circuit(layout, exact=True))
    every_detector = [1] * distill_circuit(layout).to_stim().num_detectors
    program = clifft.compile(text, postselection_mask=every_detector)
    counts = clifft.sample_survivors(program, shots, seed=1)
    ours = simulate(
        layout,
        protocol="silent",
        samples=30_000 if options else 150_000,
        workers=1,
    )

    wrong, passed = counts.logical_errors, counts.passed_shots
    print(f"clifft: {wrong} of {passed} in {counts.total_shots}; {ours}")
    assert wrong > 50
    assert ours.interval[1] < 1.25 * ours.interval[0]
    margin = 3 * np.sqrt(wrong) / passed
    assert ours.interval[0] - margin < wrong / passed < ours.interval[1] + margin
    assert ours.acceptance == pytest.approx(passed / counts.total_shots, rel=0.02)
