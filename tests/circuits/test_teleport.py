import cmath
import math
from collections import defaultdict

import numpy as np
import pytest
import stim

import layoutc

CLIFFORD_ANGLES = {"S": math.pi / 2, "Sdg": -math.pi / 2}
TO_PAPER_BASIS = {"RX": "R", "MX": "M", "M": "MX", "CX": "XC"}


def branches(circuit, state, *, cat):
    """Every outcome of a noiseless step, on a sparse state vector {bits: amplitude}.

    A cat's circuit is read in the basis |±⟩, where X and Z change places.
    """
    runs = [((), state)]
    for instruction in circuit.flattened():
        name = TO_PAPER_BASIS.get(instruction.name, "") if cat else instruction.name
        for group in instruction.target_groups() if name else ():
            runs = [after for run in runs for after in apply(name, group, *run)]
    return runs


def apply(name, group, records, state):
    one, other = group[0].value, group[-1].value
    if group[0].is_measurement_record_target and name in ("CZ", "XC"):
        yield records, {b: a * (-1) ** (records[one] * (b >> other & 1)) for b, a in state.items()}
    elif name in ("CX", "XC"):
        control, target = (one, other) if name == "CX" else (other, one)
        yield records, {b ^ (b >> control & 1) << target: a for b, a in state.items()}
    elif name == "R":
        assert len({bits >> one & 1 for bits in state}) == 1
        yield records, {bits & ~(1 << one): amplitude for bits, amplitude in state.items()}
    elif name in ("M", "MX"):
        for outcome in (0, 1):
            after = defaultdict(complex)
            for bits, amplitude in state.items():
                bit = bits >> one & 1
                if name == "MX":
                    after[bits & ~(1 << one)] += amplitude * (-1) ** (bit * outcome) / math.sqrt(2)
                elif bit == outcome:
                    after[bits] += amplitude
            if after:
                yield (*records, outcome), after
    else:
        assert name in ("QUBIT_COORDS", "DETECTOR"), name
        yield records, state


def teleport(layout, step, data_state):
    """(joint parity, unnormalised data state) for every branch of one step."""
    angle = CLIFFORD_ANGLES.get(step.gate) or layoutc.Gate.parse(step.gate).angle
    ones = sum(1 << qubit.index for qubit in layout.qubits_with("data"))
    output = sum(1 << index for index in layout.factories[step.factory].output)
    state = {
        data * ones + magic * output: data_state[data]
        * cmath.exp(1j * angle * magic)
        / math.sqrt(2)
        for data in (0, 1)
        for magic in (0, 1)
    }
    circuit = layoutc.teleport_circuit(
        layout, step.factory, experiment=False, noisy=False
    ).to_stim()
    (joint,) = (c.qubit for c in layout.checks if (c.kind, c.factory) == ("joint", step.factory))
    measured = [
        t.value for i in circuit.flattened() if i.num_measurements for t in i.targets_copy()
    ]
    for records, after in branches(circuit, state, cat=layout.target.name == "cat"):
        parity = records[measured.index(joint)]
        assert set(after) == {parity << joint, ones | parity << joint}
        yield parity, np.array([after[parity << joint], after[ones | parity << joint]])


@pytest.mark.parametrize("target", ["paper", "cat"])
@pytest.mark.parametrize("gate", ["T", "sqrtT", "Z_4", "Tdg", "3pi/8"])
def test_every_branch_of_the_chain_applies_exactly_the_gate(compiled, gate, target):
    layout = compiled(gate, target=target, deterministic=True, output_distance=2)
    (chain,) = layoutc.correction_chains(layout)
    start = np.random.default_rng(1).normal(size=(2, 2)) @ [1, 1j]
    start /= np.linalg.norm(start)
    wanted = start * [1, cmath.exp(1j * layoutc.Gate.parse(gate).angle)]

    pending, done = [start], []
    for depth, step in enumerate(chain):
        reached = sum(np.vdot(state, state).real for state in pending)
        assert reached == pytest.approx(step.probability) == 2**-depth
        outcomes = [branch for state in pending for branch in teleport(layout, step, state)]
        done += [state for parity, state in outcomes if parity == 0]
        odd = [state for parity, state in outcomes if parity == 1]
        # The odd branches must be one state, up to a factor, so one can stand for them all.
        assert np.linalg.matrix_rank(odd, tol=1e-12) == 1
        pending = [odd[0] * np.linalg.norm(odd) / np.linalg.norm(odd[0])]
    done += [state * [1, -1] for state in pending]

    assert np.linalg.norm(done) == pytest.approx(1)
    for state in done:
        assert abs(np.vdot(wanted, state)) == pytest.approx(np.linalg.norm(state), rel=1e-12)


@pytest.mark.parametrize("target", ["paper", "cat"])
def test_the_experiment_runs_in_stim_over_real_couplers(compiled, target):
    layout = compiled("Z_4", target=target, deterministic=True)
    couplers = {frozenset(coupler.qubits) for coupler in layout.couplers}
    for factory in range(3):
        circuit = layoutc.teleport_circuit(layout, factory).to_stim()
        assert circuit.detector_error_model(approximate_disjoint_errors=True).num_observables == 1
        step = layoutc.teleport_circuit(layout, factory, experiment=False).to_stim().flattened()
        pairs = [
            frozenset(target.value for target in group)
            for instruction in step
            if instruction.name == "CX"
            for group in instruction.target_groups()
            if group[0].is_qubit_target
        ]
        assert pairs
        assert set(pairs) <= couplers


@pytest.mark.parametrize("distance", [3, 5])
def test_a_wrong_parity_takes_as_many_faults_as_the_output_is_long(compiled, distance):
    layout = compiled("T", target="paper", teleport=True, output_distance=distance)
    circuit = stim.Circuit(str(layoutc.teleport_circuit(layout)))
    faults = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(faults) == distance


def test_a_chain_says_which_correction_the_chip_lacks(compiled):
    chains = layoutc.correction_chains(compiled("Z_4 + T", teleport=True))
    steps = [[(step.gate, step.factory) for step in chain] for chain in chains]
    assert steps == [[("Z_4", 0), ("sqrtT", None), ("T", 1), ("S", 1)], [("T", 1), ("S", 1)]]


def test_a_layout_without_a_data_qubit_says_how_to_get_one(compiled):
    with pytest.raises(layoutc.InputError, match="--teleport"):
        layoutc.teleport_circuit(compiled("T"))
