from collections import defaultdict
from itertools import product

import pytest
import stim

import layoutc
from layoutc.noise import noise_model

CASES = [
    *product(["T", "sqrtT", "Z_5"], ["cat", "paper"], ["nearest", "long-range"]),
    ("Z_4 + sqrtT + 2xT", "cat", "nearest"),
]
OPERATIONS = {"R", "RX", "M", "MX", "CX"}


def circuit_of(layout):
    return stim.Circuit(str(layoutc.syndrome_circuit(layout)))


def ticks_of(circuit):
    ticks = [[]]
    for instruction in circuit.flattened():
        if instruction.name == "TICK":
            ticks.append([])
        elif stim.gate_data(instruction.name).is_noisy_gate or instruction.name in OPERATIONS:
            ticks[-1].append(instruction)
    return ticks[:-1]


def qubits_of(instruction):
    return [target.value for target in instruction.targets_copy()]


@pytest.mark.parametrize(("gates", "target", "connectivity"), CASES)
def test_every_round_measures_exactly_the_checks(compiled, gates, target, connectivity):
    layout = compiled(gates, target=target, connectivity=connectivity)
    circuit = circuit_of(layout)
    sites = {qubit.index: list(qubit.site) for qubit in layout.qubits}
    assert circuit.get_final_qubit_coordinates() == sites
    rounds, reads = [{}], {}
    for tick in ticks_of(circuit)[:-1]:
        used = [qubit for each in tick if each.name in OPERATIONS for qubit in qubits_of(each)]
        assert len(used) == len(set(used))
        for instruction in tick:
            qubits = qubits_of(instruction)
            if instruction.name in ("R", "RX"):
                reads |= {qubit: set() for qubit in qubits}
            elif instruction.name == "CX":
                for control, aim in zip(qubits[::2], qubits[1::2], strict=True):
                    check, data = (control, aim) if target == "cat" else (aim, control)
                    reads[check] ^= {data}
            elif instruction.name in ("M", "MX"):
                rounds += [{}] if qubits[0] in rounds[-1] else []
                rounds[-1] |= {check: reads.pop(check) for check in qubits}
    assert rounds == [{check.qubit: set(check.support) for check in layout.checks}] * 4


@pytest.mark.parametrize(("gates", "target", "connectivity"), CASES)
def test_detectors_are_deterministic_and_complete(compiled, gates, target, connectivity):
    layout = compiled(gates, target=target, connectivity=connectivity)
    circuit = circuit_of(layout)
    assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors
    assert circuit.num_observables == sum(factory.gate.m + 1 for factory in layout.factories)
    assert len(circuit.missing_detectors()) == 0


def test_each_mode_has_a_circuit_on_its_own_qubits(compiled):
    for mode in compiled("Z_4", deterministic=True).modes:
        circuit = circuit_of(mode)
        working = {qubit.index for qubit in mode.qubits if qubit.role != "idle"}
        assert set(circuit.get_final_qubit_coordinates()) == working
        assert len(circuit.missing_detectors()) == 0
        assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors


@pytest.mark.parametrize(
    ("target", "overrides", "names"),
    [("cat", {}, {"RX", "CX", "MX"}), ("paper", {"noise.idle": 1e-4}, {"R", "CX", "M"})],
)
@pytest.mark.parametrize("order", ["direction", "searched"])
def test_operations_are_native_and_no_qubit_escapes_noise_in_any_tick(
    target, overrides, names, order
):
    layout = layoutc.compile("sqrtT", target=target, overrides=overrides, cnot_order=order)
    ticks = ticks_of(circuit_of(layout))
    assert {each.name for tick in ticks for each in tick if each.name in OPERATIONS} == names
    for tick in ticks:
        noisy = [qubit for each in tick if any(each.gate_args_copy()) for qubit in qubits_of(each)]
        # A cat that is prepared or measured during a layer then waits for the rest of it.
        is_layer = any(each.name == "CX" for each in tick)
        quick = [each for each in tick if is_layer and each.name in ("RX", "MX")]
        twice = [qubit for each in quick for qubit in qubits_of(each)]
        assert sorted(noisy) == sorted([*range(len(layout.qubits)), *twice])


def test_stim_finds_the_cats_large_cnot_error_on_the_control(compiled):
    layout = compiled("T")
    channel = next(each for each in circuit_of(layout) if each.name == "PAULI_CHANNEL_2")
    probe = stim.Circuit("RX 0 1")
    probe.append("PAULI_CHANNEL_2", [0, 1], channel.gate_args_copy())
    probe += stim.Circuit("MX 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]")
    model = probe.detector_error_model(approximate_disjoint_errors=True)
    found = {str(error).split(") ")[1]: error.args_copy()[0] for error in model}
    errors = noise_model(layout.target).operation("CX").errors
    assert found == pytest.approx({"D0": errors["ZI"], "D1": errors["IZ"], "D0 D1": errors["ZZ"]})
    assert set(qubits_of(channel)[::2]) <= {check.qubit for check in layout.checks}


def test_zero_noise_gives_a_circuit_without_noise():
    circuit = circuit_of(layoutc.compile("T", target="paper", overrides={"noise.p": 0}))
    assert circuit == circuit.without_noise()


def fewest_faults_unseen(circuit, *, most):
    """The exact distance against the dominant error, if it is at most `most`.

    Some further fault must silence the lowest detector that has fired, so only those are tried.
    """
    model = circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
    faults, firing = set(), defaultdict(set)
    for error in model:
        if error.type == "error" and error.args_copy()[0] > 1e-9:
            targets = error.targets_copy()
            fired = sum(1 << each.val for each in targets if each.is_relative_detector_id())
            flipped = sum(1 << each.val for each in targets if each.is_logical_observable_id())
            faults.add((fired, flipped))
    for fault in faults:
        for detector in range(model.num_detectors):
            if fault[0] >> detector & 1:
                firing[1 << detector].add(fault)
    widest = max(fired.bit_count() for fired, _ in faults)
    states = {fault for fault in faults if fault[1]}
    for count in range(1, most + 1):
        if any(flipped and not fired for fired, flipped in states):
            return count
        states = {
            (fired ^ more, flipped ^ also)
            for fired, flipped in states
            for more, also in firing[fired & -fired]
            if (fired ^ more).bit_count() <= widest * (most - count - 1)
        }
    return None


@pytest.mark.parametrize(("target", "connectivity"), [("paper", "long-range"), ("cat", "nearest")])
def test_the_circuit_of_t_keeps_the_codes_distance_exactly(compiled, target, connectivity):
    layout = compiled("T", target=target, connectivity=connectivity, output_distance=1, rounds=2)
    assert fewest_faults_unseen(circuit_of(layout), most=8) == 8


@pytest.mark.parametrize(("gate", "distance"), [("T", 8), ("sqrtT", 16)])
def test_stims_search_finds_no_shorter_logical_error(compiled, gate, distance):
    layout = compiled(gate, target="paper", connectivity="long-range", output_distance=1, rounds=1)
    faults = circuit_of(layout).search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(faults) == distance
