"""The searched order and timing are valid everywhere, and leave alone what is not theirs."""

import os
import subprocess
import sys
from itertools import islice

import pytest

import layoutc
from layoutc.compiler import passes
from layoutc.ir import layout_json
from layoutc.rules.checking import logical_findings
from layoutc.rules.measurement import cnots_are_in_order
from layoutc.scheduling import with_searched_order

IDLE = ("noise.idle=1e-3", "noise.bias=1e9")


def errors(layout):
    return [each for each in logical_findings(layout) if each.severity == "error"]


def with_check(layout, position, **update):
    checks = list(layout.checks)
    checks[position] = checks[position].model_copy(update=update)
    return layout.model_copy(update={"checks": tuple(checks)})


@pytest.mark.parametrize(
    ("gates", "options"),
    [
        ("T", {"output_distance": 1, "teleport": True}),
        ("sqrtT + T", {"output_distance": 2, "teleport": True, "connectivity": "long-range"}),
        ("sqrtT", {"output_distance": 3, "deterministic": True}),
        ("T", {"output_distance": 3, "output_width": 3, "teleport": True}),
        ("T", {"output_distance": 3, "output_width": 3, "target": "hybrid"}),
        ("S", {"output_distance": 3, "code_distance": 5, "target": "paper", "overrides": IDLE}),
    ],
)
def test_stim_finds_every_circuit_deterministic(compiled, gates, options):
    layout = compiled(gates, **options, rounds=3, post_rounds=1)
    assert not errors(layout)
    assert all(len(check.layers) == len(check.support) for check in layout.checks)
    assert any(check.measure_tick or check.prepare_tick for check in layout.checks)
    circuits = [layoutc.distill_circuit(mode) for mode in layout.modes]
    for factory in range(len(layout.factories)) if layout.teleports else ():
        circuits.append(layoutc.teleport_circuit(layout, factory))
    for circuit in circuits:
        assert circuit.to_stim().detector_error_model(approximate_disjoint_errors=True).num_errors


def test_records_follow_the_schedule_and_detectors_put_z_checks_first(compiled):
    layout = compiled("T", output_width=3, output_distance=3, target="paper", overrides=IDLE)
    timed = layoutc.schedule(layout)
    bases = [check.basis for check in timed.checks]
    assert bases != sorted(bases, reverse=True)
    circuit = layoutc.distill_circuit(layout, noisy=False).to_stim().flattened()
    measured = (
        at.value for each in circuit if each.name in ("M", "MX") for at in each.targets_copy()
    )
    total_rounds = layout.rounds + layout.post_rounds
    expected = [check.qubit for check in timed.checks] * total_rounds
    assert list(islice(measured, len(expected))) == expected

    in_z = [check for check in timed.checks if check.basis == "Z"]
    in_x = [check for check in timed.checks if check.basis == "X"]
    assert in_z == [check for check in layout.round_checks if check.basis == "Z"]
    detected = [*in_x, *(in_z + in_x) * (total_rounds - 1)]
    sites = [tuple(site[:2]) for site in circuit.get_detector_coordinates().values()]
    assert sites[: len(detected)] == [layout.qubits[check.qubit].site for check in detected]


@pytest.mark.parametrize("step", [2, 3, 5, 16])
def test_fixed_layers_are_kept(compiled, step):
    layout = compiled("T", teleport=True, cnot_order="direction")
    checks = tuple(
        check
        if at % step == 0 or check.kind == "joint"
        else check.model_copy(update={"layers": ()})
        for at, check in enumerate(layout.checks)
    )
    searched = with_searched_order(layout.model_copy(update={"checks": checks}))
    assert not errors(searched)
    assert [each.layers for each in searched.checks] != [each.layers for each in layout.checks]
    for before, after in zip(checks, searched.checks, strict=True):
        assert before.layers in ((), after.layers)


@pytest.mark.parametrize("gate", ["T", "sqrtT"])
def test_an_edit_may_leave_the_order_of_any_one_check_open(compiled, gate):
    layout = compiled(gate)
    for at in range(len(layout.checks)):
        edited = with_check(layout, at, layers=(), prepare_tick=0, measure_tick=None)
        assert not list(cnots_are_in_order(edited))


def test_a_surface_code_keeps_the_order_that_it_asks_for(compiled, monkeypatch):
    searched = compiled("T", output_width=3)
    monkeypatch.setattr(passes, "ordered", lambda layout, cnot_order: layout)
    pairs = zip(layoutc.compile("T", output_width=3).checks, searched.checks, strict=True)
    fixed = [(before.layers, after.layers) for before, after in pairs if before.layers]
    assert len(fixed) > 20
    assert all(before == after for before, after in fixed)


@pytest.mark.parametrize(
    ("overrides", "prepares_late", "measures_early"),
    [
        ((), False, False),
        (IDLE, True, True),
        ((*IDLE, "noise.measure_ns=101"), True, False),
        ((*IDLE, "noise.prepare_ns=101"), False, True),
    ],
)
def test_a_step_moves_only_if_it_spares_noise_and_makes_no_tick_longer(
    compiled, overrides, prepares_late, measures_early
):
    layout = compiled("T", target="paper", overrides=overrides)
    assert any(check.prepare_tick for check in layout.checks) == prepares_late
    assert any(check.measure_tick for check in layout.checks) == measures_early
    plain = compiled("T", target="paper", overrides=overrides, cnot_order="direction")
    assert not any(check.prepare_tick or check.measure_tick for check in plain.checks)
    assert layoutc.schedule(layout).durations_ns == layoutc.schedule(plain).durations_ns


def test_a_slow_measurement_lengthens_the_layer_that_it_is_moved_to(compiled):
    layout = compiled("T", target="paper", overrides=("noise.measure_ns=700",))
    assert layout.checks[-1].layers == (0, 1)
    durations_ns = layoutc.schedule(with_check(layout, -1, measure_tick=3)).durations_ns
    assert durations_ns == (100, 100, 100, 700, 100, 700)


@pytest.mark.parametrize(
    ("update", "words"),
    [
        ({"prepare_tick": 1}, "is prepared in tick 1, and its first CNOT runs in tick 1"),
        ({"measure_tick": 2}, "is measured in tick 2, but its last CNOT runs in tick 2"),
        ({"measure_tick": 0}, "is measured in tick 0"),
        ({"measure_tick": 6}, "the round ends with tick 5"),
    ],
)
def test_an_impossible_timing_is_refused(compiled, update, words):
    layout = with_check(compiled("T"), -1, **update)
    (finding,) = errors(layout)
    assert (finding.rule, finding.qubits) == ("schedule", (layout.checks[-1].qubit,))
    assert words in finding.message
    # With --force its circuits are still written, and still measure the check.
    assert layoutc.syndrome_circuit(layout).error_model().num_errors


def test_the_order_is_the_same_in_another_process(compiled):
    script = "import layoutc; print(end=layoutc.ir.layout_json(layoutc.compile('sqrtT + 2xT')))"
    run = subprocess.run(
        [sys.executable, "-c", f"import layoutc.ir; {script}"],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout == layout_json(compiled("sqrtT + 2xT"))


def test_the_flag_chooses_the_order(cli, compiled):
    assert cli("compile", "T", "--cnot-order", "direction", "--out", "plain").status == 0
    assert layoutc.load("plain") == compiled("T", cnot_order="direction") != compiled("T")
    refused = cli("compile", "T", "--cnot-order", "random")
    assert refused.status == 2
    assert "searched" in refused.err
