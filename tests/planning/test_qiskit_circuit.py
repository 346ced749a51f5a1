"""Qiskit's circuits as they are planned, against Qiskit's own matrices and states."""

import json
import subprocess
import sys

import numpy as np
import pytest

from layoutc import InputError
from layoutc.planning import plan
from layoutc.planning.qiskit_circuit import qasm_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]

# A skip at import would also count in the runs that leave out the slow tests.
try:
    import qiskit
    from qiskit import quantum_info as info
    from qiskit.circuit import library
except ImportError:
    pytestmark.append(pytest.mark.skip(reason="Qiskit is not installed"))

ANGLES = (0.4, -1.1, 2.5, 0.7)
NOISELESS = {"target": "paper", "overrides": {"noise.p": 0}, "max_k": 2}


def holding(operation):
    circuit = qiskit.QuantumCircuit(max(operation.num_qubits, 1))
    circuit.append(operation, range(operation.num_qubits))
    return circuit


def matrix(circuit):
    return info.Operator(circuit).reverse_qargs().data


def sub_circuit(angle=0.3, name="part"):
    circuit = qiskit.QuantumCircuit(2, global_phase=0.2, name=name)
    circuit.h(0)
    circuit.cry(angle, 0, 1)
    return circuit


def operations():
    standard = library.get_standard_gate_name_mapping().values()
    gates = [
        gate.base_class(*ANGLES[: len(gate.params)])
        for gate in standard
        if isinstance(gate, qiskit.circuit.Gate)
    ]
    gates += [library.UnitaryGate(info.random_unitary(size, seed=1)) for size in (2, 4)]
    gates += [sub_circuit().to_gate(), library.PauliGate("XYZ")]
    yield from (*gates, sub_circuit(name="cx").to_gate())
    yield from (gate.control(2, ctrl_state=1, annotated=True) for gate in gates if gate.num_qubits)
    yield from (gate.control(2, ctrl_state=2, annotated=False) for gate in gates if gate.num_qubits)
    yield from (gate.power(0.5, annotated=True) for gate in (library.YGate(), library.iSwapGate()))
    yield gates[-2].inverse(annotated=True).control(1, annotated=True).power(3, annotated=True)
    yield from (library.MCXGate(4, ctrl_state=5), library.MCPhaseGate(0.4, 3), library.QFTGate(3))
    yield from (library.CUGate(*ANGLES, ctrl_state=0), library.MCMTGate(library.HGate(), 2, 2))
    yield from (library.StatePreparation([0.6, 0, 0, 0.8j]), library.DiagonalGate([1, 1j, -1, 1]))
    yield from (library.PermutationGate([2, 0, 1]), library.LinearFunction([[1, 1], [0, 1]]))
    yield from (library.FullAdderGate(1), library.UCRYGate([0.1, 0.2]), library.AndGate(3))
    yield library.PauliEvolutionGate(info.SparsePauliOp(["XZ", "ZX"], [0.3, 0.2]), 0.7)
    yield from (info.random_clifford(2, seed=1), sub_circuit().to_instruction())


def test_each_operation_keeps_its_unitary(unitary_of, assert_same_up_to_phase):
    for circuit in map(holding, operations()):
        text = qasm_of(circuit)
        assert_same_up_to_phase(unitary_of(text), matrix(circuit), text)


@pytest.mark.parametrize("annotated", [False, True])
def test_assigned_parameters_reach_a_controlled_gate(
    unitary_of, assert_same_up_to_phase, annotated
):
    free = sub_circuit(2 * qiskit.circuit.Parameter("w")).to_gate()
    circuit = holding(free.control(2, annotated=annotated)).assign_parameters([0.15])
    expected = holding(sub_circuit(0.3).to_gate().control(2, annotated=True))
    assert_same_up_to_phase(unitary_of(qasm_of(circuit)), matrix(expected))


def test_gates_in_a_loop_may_depend_on_its_variable(unitary_of, assert_same_up_to_phase):
    def step(circuit, angle):
        circuit.mcp(angle, [0, 1], 2)
        circuit.append(library.XXPlusYYGate(angle, 0.3), [1, 2])
        circuit.append(sub_circuit(angle).to_instruction(), [2, 0])

    looped, written_out = qiskit.QuantumCircuit(3), qiskit.QuantumCircuit(3)
    with looped.for_loop(range(1, 4)) as count:
        step(looped, 0.2 * count)
    for count in range(1, 4):
        step(written_out, 0.2 * count)
    assert_same_up_to_phase(unitary_of(qasm_of(looped)), matrix(written_out))


def test_five_controls_take_four_ands():
    for gate in (
        library.MCXGate(5),
        library.MCXGate(5, ctrl_state=9),
        library.MCPhaseGate(np.pi, 5),
        library.ZGate().control(5, annotated=False),
        library.YGate().control(5, annotated=True),
    ):
        assert plan(holding(gate), ancillas=4, **NOISELESS).cost == 16


def test_controls_stay_whole_in_sub_circuits_and_control_flow():
    measured = qiskit.QuantumCircuit(6, 1)
    measured.mcx([*range(5)], 5)
    measured.measure(5, 0)
    circuit = qiskit.QuantumCircuit(6, 2)
    with circuit.for_loop(range(3)):
        circuit.append(measured.to_instruction(), range(6), [1])
        with circuit.if_test((circuit.clbits[1], 1)):
            circuit.append(holding(library.MCXGate(5)).to_gate(), range(6))
            circuit.pauli("XY", [0, 1])
    found = plan(circuit, ancillas=4, **NOISELESS)
    assert found.cost == 3 * 2 * 16
    assert found.lowered_qasm().count("c[1] = measure q[5];") == 3


def test_initialize_resets_and_then_prepares_its_state():
    circuit, state = qiskit.QuantumCircuit(2), info.random_statevector(4, seed=2)
    circuit.initialize(state)
    found = plan(circuit, **NOISELESS)
    lowered = qiskit.qasm3.loads(found.lowered_qasm())
    assert lowered.count_ops()["reset"] == 2
    assert 1 - info.state_fidelity(info.Statevector(lowered), state) <= found.error


def test_an_instruction_without_a_meaning_is_refused():
    with pytest.raises(InputError, match=r"'oracle' has no unitary .* Give it a `definition`"):
        plan(holding(qiskit.circuit.Gate("oracle", 2, [])))


@pytest.mark.parametrize("version", ["qasm2", "qasm3"])
def test_only_a_file_with_decomposed_controls_is_warned_of(read, caplog, version):
    for gate, warnings in (
        (library.MCXGate(5), 1),
        (library.MCPhaseGate(0.4, 2), 1),
        (library.RYGate(0.4).control(3, annotated=False), 1),
        (library.CCZGate(), 0),
        (library.QFTGate(3), 0),
    ):
        caplog.clear()
        read(qasm_of(holding(gate)))
        assert not caplog.records
        read(getattr(qiskit, version).dumps(holding(gate)))
        assert caplog.text.count("Qiskit's decomposition") == warnings


def test_the_warning_goes_to_standard_error(tmp_path):
    path = tmp_path / "mcx.qasm"
    path.write_text(qiskit.qasm3.dumps(holding(library.MCXGate(3))), encoding="utf-8")
    command = [sys.executable, "-m", "layoutc", "plan", path, "--json", "--no-machine"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["cost"] > 0
    assert done.stderr.startswith(f"warning: {path} defines 'mcx'")
