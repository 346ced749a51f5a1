import re

import numpy as np
import pytest
import sinter
import stim
from ldpc import SinterBpOsdDecoder

import layoutc
from layoutc.circuits import distill
from layoutc.circuits.distill import distill_circuit
from layoutc.scheduling import schedule

BASES = ["paper", "cat"]
ROTATION = re.compile(r"^R_[XZ]\((.*)\) (.*)$", re.MULTILINE)
FEEDBACK = re.compile(r"^C[XZ] rec.*$", re.MULTILINE)


def exact_text(layout):
    return str(distill_circuit(layout, exact=True, noisy=False))


def right_output_probability(layout, text, seed):
    """Run Stim up to the rotation, then turn each term of the state by hand."""
    rotation = ROTATION.search(text)
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do(stim.Circuit(text[: rotation.start()]))
    everything = range(len(layout.qubits))
    if rotation[0].startswith("R_X"):
        simulator.h(*everything)
    flips = [
        each.to_numpy() for each in simulator.canonical_stabilizers() if each.to_numpy()[0].any()
    ]
    assert all(not z.any() for _, z in flips)
    terms = np.array([simulator.measure_many(*everything)])
    for x, _ in flips:
        terms = np.vstack([terms, terms ^ x])
    turned = terms[:, [int(qubit) for qubit in rotation[2].split()]].sum(axis=1)
    amplitudes = np.exp(1j * np.pi * float(rotation[1]) * turned)
    # Reading the other qubits as + adds up the terms that agree on the output.
    (factory,) = layout.factories
    block = layout.block("output")
    for check in layout.checks_within(block):
        assert check.basis == "X" or not (terms[:, list(check.support)].sum(axis=1) % 2).any()
    output = terms[:, list(block.logical_z)].sum(axis=1) % 2
    zero, one = (amplitudes[output == bit].sum() for bit in (0, 1))
    return abs(zero + one * np.exp(-1j * factory.gate.angle)) ** 2 / len(terms) ** 2


@pytest.mark.parametrize("target", BASES)
@pytest.mark.parametrize("gate", ["Z_2", "Z_3", "Z_4", "Z_5", "Z_6", "Tdg", "3pi/8"])
def test_the_noiseless_output_is_the_magic_state_only_with_feedback(gate, target):
    layout = layoutc.compile(gate, target=target, output_distance=1, rounds=2)
    text = exact_text(layout)
    assert right_output_probability(layout, text, seed=1) == pytest.approx(1, abs=1e-12)
    without = [right_output_probability(layout, FEEDBACK.sub("", text), seed) for seed in (1, 2)]
    assert min(without) < 0.9


@pytest.mark.parametrize("target", BASES)
@pytest.mark.parametrize(
    ("gate", "code_distance", "width"),
    [
        *((gate, 3, 3) for gate in ("S", "T", "sqrtT", "Z_4", "Z_5", "-3pi/8")),
        *(("Sdg", distance, 1) for distance in (3, 5)),
        *(("T", 5, width) for width in (1, 3)),
        ("S", 5, 3),
        pytest.param("sqrtT", 5, 1, marks=pytest.mark.slow),
    ],
)
def test_every_pair_of_codes_gives_the_magic_state(gate, code_distance, width, target):
    options = {"code_distance": code_distance, "output_width": width, "output_distance": 2}
    layout = layoutc.compile(gate, target=target, rounds=2, **options)
    assert right_output_probability(layout, exact_text(layout), seed=1) == pytest.approx(
        1, abs=1e-9
    )


@pytest.mark.parametrize("target", BASES)
@pytest.mark.parametrize(
    ("gate", "code_distance", "width"),
    [("S", 3, 1), ("S", 5, 3), ("T", 5, 1), ("Tdg", 5, 3), ("sqrtT", 3, 3), ("Z_5", 3, 3)],
)
def test_clifft_finds_no_fault_without_noise(gate, code_distance, width, target):
    clifft = pytest.importorskip("clifft")
    options = {"code_distance": code_distance, "output_width": width, "output_distance": 3}
    layout = layoutc.compile(gate, target=target, rounds=2, post_rounds=1, **options)
    every_detector = [1] * distill_circuit(layout).to_stim().num_detectors
    program = clifft.compile(exact_text(layout), postselection_mask=every_detector)
    counts = clifft.sample_survivors(program, 200, seed=1)
    assert (counts.passed_shots, counts.logical_errors) == (200, 0)


@pytest.mark.parametrize("target", BASES)
@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
@pytest.mark.parametrize("spelt_out", [0, 256])
def test_both_forms_of_feedback_set_the_whole_output(target, connectivity, spelt_out, monkeypatch):
    monkeypatch.setattr(distill, "_MOST_CHECKS_SPELT_OUT", spelt_out)
    layout = layoutc.compile("sqrtT", target=target, connectivity=connectivity)
    assert right_output_probability(layout, exact_text(layout), seed=3) == pytest.approx(1)


LAYOUTS = {
    "bare": {"output_distance": 1, "rounds": 1, "post_rounds": 0},
    "no rounds after": {"output_distance": 3, "post_rounds": 0},
    "long-range": {"connectivity": "long-range"},
    "data qubit": {"teleport": True, "post_rounds": 1},
    "data qubit, no rounds after": {"teleport": True, "post_rounds": 0},
}


@pytest.mark.parametrize("target", BASES)
@pytest.mark.parametrize("options", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("gates", [["T"], ["sqrtT", "Tdg"]], ids=str)
def test_detectors_are_deterministic_and_complete(gates, options, target):
    layout = layoutc.compile(*gates, target=target, **options)
    circuit = distill_circuit(layout, noisy=False).to_stim()
    assert circuit.num_observables == len(gates) + options.get("teleport", 0)
    assert not circuit.compile_detector_sampler(seed=1).sample(64, append_observables=True).any()
    assert circuit.missing_detectors().num_detectors == 0

    # Simulators of the exact circuit read raw parities, so those must be zero too.
    unturned = stim.Circuit(ROTATION.sub("", exact_text(layout)))
    convert = unturned.compile_m2d_converter(skip_reference_sample=True).convert
    records = unturned.compile_sampler(seed=1).sample(64)
    assert not convert(measurements=records, append_observables=True).any()
    assert unturned.num_detectors == circuit.num_detectors


def test_each_mode_skips_its_idle_qubits():
    for mode in layoutc.compile("sqrtT", deterministic=True).modes:
        circuit = distill_circuit(mode).to_stim()
        working = {qubit.index for qubit in mode.qubits if qubit.role != "idle"}
        used = {
            t.value for op in circuit.flattened() for t in op.targets_copy() if t.is_qubit_target
        }
        assert used == working
        assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors


@pytest.mark.parametrize("exact", [False, True])
def test_a_cat_circuit_turns_about_x_and_holds_no_hadamard(exact):
    text = str(distill_circuit(layoutc.compile("T", target="cat"), exact=exact))
    names = set(re.findall(r"^ *([A-Z_]+)", text, re.MULTILINE))
    assert ("R_X" if exact else "SQRT_X_DAG") in names
    assert not names & {"H", "S", "S_DAG", "R_Z"}


def test_rounds_follow_the_schedule():
    layout = layoutc.compile("T", target="paper", rounds=3, post_rounds=2, output_distance=1)
    circuit = distill_circuit(layout).to_stim().flattened()
    layers = [[t.value for t in op.targets_copy()] for op in circuit if op.name == "CX"]
    assert layers == 5 * [list(np.ravel(layer)) for layer in schedule(layout).layers]


def test_three_faults_of_the_rotation_are_the_least_that_go_unseen():
    circuit = distill_circuit(layoutc.compile("T", target="paper", output_distance=5)).to_stim()
    found = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(found) == 3


@pytest.mark.parametrize(
    ("target", "overrides"), [("cat", {}), ("paper", {}), ("paper", {"noise.bias": 1e4})]
)
def test_stock_sinter_decodes_it_and_postselects_on_the_volume_stabilizers(target, overrides):
    written = distill_circuit(layoutc.compile("T", target=target, overrides=overrides))
    circuit = written.to_stim()
    mask = sinter.post_selection_mask_from_4th_coord(circuit)
    assert np.unpackbits(mask).sum() == 4
    fired, flipped = circuit.compile_detector_sampler(seed=1).sample(
        5_000, separate_observables=True
    )
    kept = ~fired[:, np.flatnonzero(np.unpackbits(mask, bitorder="little"))].any(axis=1)
    predicted = sinter.predict_observables(
        dem=written.error_model(),
        dets=fired[kept],
        decoder="bposd",
        custom_decoders={"bposd": SinterBpOsdDecoder(max_iter=10)},
    )
    assert 0.85 < kept.mean() < 0.97
    assert flipped[kept].sum() > 25, "too few shots needed the decoder"
    # About one shot in 100,000 fails, and a seed draws other shots on another machine.
    assert (predicted != flipped[kept]).sum() <= 2
