"""The delivered figures against the simulator, plain sampling, and counts that are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

import layoutc
from layoutc import FactoryOptions, Gate, load_target
from layoutc.blocks import body_of
from layoutc.code import label_mask, walsh_hadamard
from layoutc.estimation import delivery as module
from layoutc.estimation.delivery import delivery, delivery_of, distinct_factories
from layoutc.estimation.label_sums import Frames

WIDE = {"output_width": 3, "arches": "side-blocking"}
slow = pytest.mark.slow


def run(protocol, rounds, post_rounds, length):
    sizes = {"rounds": rounds, "post_rounds": post_rounds, "output_distance": length}
    return {"protocol": protocol, **sizes}


def assert_agree(found, result):
    assert 1 / 2 < found.error / result.logical_error < 2
    assert found.acceptance == pytest.approx(result.acceptance, abs=0.03)
    assert found.qubit_rounds == pytest.approx(result.qubit_rounds, rel=0.1)


@pytest.mark.parametrize(
    ("gate", "target", "overrides", "options"),
    [
        ("S", "cat", [], run("verify", 3, 1, 5)),
        ("T", "paper", ["noise.bias=1e5", "noise.readout=1e-3"], run("local", 2, 2, 5)),
        pytest.param("S", "paper", ["noise.over_rotation=0.2"], run("flag", 3, 2, 5), marks=slow),
        pytest.param("T", "paper", [], run("direct", 5, 0, 9), marks=slow),
        pytest.param("T", "hybrid", [], WIDE, marks=slow),
        pytest.param("T", "cat", ["noise.rotation_error=1e-2"], {"code_distance": 5}, marks=slow),
        pytest.param("Z_5", "cat", [], {}, marks=slow),
        pytest.param("Z_5", "cat", [], run("correct", 1, 6, 5), marks=slow),
    ],
)
def test_it_agrees_with_the_simulator(gate, target, overrides, options):
    layout = layoutc.compile(gate, target=target, overrides=overrides, **options)
    # The cost of a factory that accepts few states takes more samples to know.
    samples = 24_000 if delivery(layout).acceptance < 0.3 else 6_000
    assert_agree(delivery(layout), layoutc.simulate(layout, samples=samples, workers=1))


@pytest.mark.parametrize(
    "options", [run("correct", 2, 1, 3), pytest.param(run("preselect", 2, 0, 3), marks=slow)]
)
def test_it_agrees_with_plain_sampling_where_that_sees_errors(options):
    layout = layoutc.compile("S", target="paper", overrides=["noise.p=4e-3"], **options)
    result = layoutc.simulate(layout, sampling="plain", samples=40_000, workers=1)
    assert_agree(delivery(layout), result)


@slow
def test_the_bridge_qubits_of_a_large_code_lower_its_acceptance():
    layout = layoutc.compile("sqrtT", code_distance=5, **run("verify", 2, 1, 3))
    result = layoutc.simulate(layout, sampling="plain", samples=3_000, workers=1)
    assert delivery(layout).qubit_rounds == pytest.approx(result.qubit_rounds, rel=0.1)


@pytest.mark.parametrize(
    ("gate", "distance", "patterns"),
    [("S", 3, 7), ("T", 3, 35), ("Z_5", 3, 2_667), ("T", 5, 1_411)],
)
def test_the_floor_is_the_count_of_undetected_patterns_however_small(gate, distance, patterns):
    noise = {"noise.p": 0, "noise.rotation_error": 3e-7}
    options = run("verify", 1, 1, 1) | {"code_distance": distance}
    found = layoutc.estimate(gate, target="paper", overrides=noise, **options)
    assert found.delivered_error == pytest.approx(patterns * 1e-7**distance, rel=2e-3, abs=0)
    assert found.delivered_causes["rotation"] == found.delivered_error


@pytest.mark.parametrize(("gate", "distance"), [("T", 3), ("3pi/8", 3), ("T", 5)])
def test_a_wrong_frame_acts_as_on_the_whole_state(gate, distance):
    layout = layoutc.compile(gate, code_distance=distance, cnot_order="direction")
    labels = np.array([label_mask(qubit.label) for qubit in layout.qubits_with("code")])
    angle = Gate.parse(gate).angle
    frames, words = Frames(labels.tolist(), angle), np.arange(2 ** layout.label_bits())
    # The lightest logical Z makes the output's turn interfere with those of the code qubits.
    logical_z = np.isin(
        labels, body_of(Gate.parse(gate), layout.options()).distillation.logical_z_masks
    )
    flipped = logical_z ^ (labels & 1 == 1)
    turns = (np.bitwise_count(labels[flipped, None] & words) % 2).sum(axis=0)
    expected = abs(walsh_hadamard(np.exp(2j * angle * turns)) / len(words)) ** 2
    found = frames.z_errors(label_mask(np.flatnonzero(flipped).tolist()))
    assert [found.get(at, 0) for at in words.tolist()] == pytest.approx(expected)


def test_an_over_rotation_is_that_of_a_state_vector():
    noise = {"noise.p": 0, "noise.over_rotation": 0.1}
    found = layoutc.estimate("T", target="paper", overrides=noise, output_distance=1)
    # The words of the punctured Reed–Muller code have weights 0 and 8, or 7 and 15.
    zero, one = ((1 + 15 * np.exp(0.1j * step)) / 16 for step in (8, -8))
    one *= np.exp(1.5j)
    good, bad = abs(zero + one) ** 2 / 4, abs(zero - one) ** 2 / 4
    assert found.delivered_error == pytest.approx(bad / (good + bad), rel=1e-3)
    assert found.delivered_acceptance == pytest.approx(good + bad, rel=1e-3)


@pytest.mark.parametrize(
    ("overrides", "options", "cause"),
    [
        ([], {}, "rotation"),
        (["noise.readout=1e-3"], {}, "code_minority"),
        (["noise.rotation_error=0"], run("correct", 6, 5, 9), "wrong_frame"),
        ([], run("direct", 3, 0, 9), "misread_runs"),
        ([], run("verify", 4, 2, 3), "output_flip"),
        (["noise.bias=1e5"], {}, "output_minority"),
    ],
)
def test_each_cause_dominates_where_it_should(overrides, options, cause):
    found = delivery_of(Gate(k=2), load_target("paper", overrides), FactoryOptions(**options))
    assert found.main_cause == cause
    assert math.fsum(found.causes.values()) == pytest.approx(found.error, rel=1e-3)


def test_a_layout_is_judged_as_it_stands_and_by_its_own_protocol():
    layout = layoutc.compile("T", protocol="correct")
    assert delivery(layout) == delivery_of(Gate(k=2), layout.target, layout.options())
    assert delivery(layout).acceptance > 0.95 > delivery(layout, protocol="verify").acceptance
    assert delivery(layout.model_copy(update={"rounds": 1})).error > 10 * delivery(layout).error


@pytest.mark.parametrize("options", [{}, pytest.param(WIDE, marks=slow)])
def test_a_factory_in_a_sector_delivers_about_what_a_lone_one_does(options):
    sector = layoutc.compile("S", "T", teleport=True, output_distance=5, **options)
    for number, factory in enumerate(sector.factories):
        found = delivery(sector, number)
        lone = delivery_of(factory.gate, sector.target, sector.options(number))
        assert found.qubits == lone.qubits
        assert found.error == pytest.approx(lone.error, rel=0.5)
        assert found.acceptance == pytest.approx(lone.acceptance, abs=0.02)


@pytest.mark.parametrize("order", ["searched", "direction"])
def test_an_extrapolated_layout_keeps_its_order_of_cnots(order):
    layout = layoutc.compile("S", cnot_order=order, protocol="direct", rounds=11, output_distance=3)
    options = replace(layout.options(), cnot_order=order)
    assert delivery(layout) == delivery_of(Gate(k=1), layout.target, options)


def test_a_calibration_counts_where_each_factory_stands(tmp_path):
    sector = layoutc.compile("S", "S", target="paper", output_distance=5)
    rows = (
        f"{x},{y},2e-3\n" for x, y in (each.site for each in sector.qubits_with("code", factory=1))
    )
    (table := tmp_path / "chip.csv").write_text("x,y,rotation_error\n" + "".join(rows))
    measured = sector.model_copy(update={"target": load_target("paper", calibration=table)})
    floors = [delivery(measured, at).causes["rotation"] for at in distinct_factories(measured)]
    assert floors[1] == pytest.approx(8 * floors[0], rel=0.02)


@pytest.mark.parametrize(
    ("key", "value"), [("rotation_error", 3e-3), pytest.param("over_rotation", 0.05, marks=slow)]
)
def test_a_calibrated_rotation_counts_once_for_sqrt_t_at_distance_5(tmp_path, key, value):
    """A chip on which every qubit is measured alike is a uniform one."""
    sites = ((x, y) for x in range(-10, 60) for y in range(-10, 60) if (x + y) % 2 == 0)
    rows = "".join(f"{x},{y},{value},1e-4\n" for x, y in sites)
    (table := tmp_path / "chip.csv").write_text(f"x,y,{key},readout\n{rows}")
    options = FactoryOptions(code_distance=5, rounds=2, post_rounds=1, output_distance=3)
    measured, uniform = (
        delivery_of(Gate(k=3), chip, options).causes
        for chip in (
            load_target("paper", calibration=table),
            load_target("paper", {f"noise.{key}": value, "noise.readout": 1e-4}),
        )
    )
    # The causes are rounded to four digits.
    assert measured == pytest.approx(uniform, rel=1e-3, abs=0)


@slow
def test_an_extrapolation_says_so_and_agrees_with_the_count(monkeypatch):
    chip = load_target("paper", ["noise.bias=1e7", "noise.rotation=scaled"])
    asked = Gate(k=4), chip, FactoryOptions(protocol="verify")
    counted = delivery_of.__wrapped__(*asked)
    monkeypatch.setattr(module, "MOST_CODE_QUBITS", 31)
    monkeypatch.setitem(module.LONGEST_OUTPUT, 1, 7)
    scaled = delivery_of.__wrapped__(*asked)
    assert (counted.is_extrapolated, scaled.is_extrapolated) == (False, True)
    assert scaled.error == pytest.approx(counted.error, rel=0.2)
    assert scaled.acceptance == pytest.approx(counted.acceptance, abs=0.03)
