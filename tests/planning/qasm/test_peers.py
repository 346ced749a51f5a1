"""What other tools export and compute, from the tools themselves. They are the extra `peers`."""

import inspect
import random

import numpy as np
import pytest

from layoutc.planning import plan

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]

ANGLES = (0.4, -1.1, 2.5, 0.7)


def qiskit_circuits():
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate, library
    from qiskit.quantum_info import random_unitary

    standard = library.get_standard_gate_name_mapping().values()
    gates = [
        gate.base_class(*ANGLES[: len(gate.params)]) for gate in standard if isinstance(gate, Gate)
    ]
    small = [gate for gate in gates if gate.num_qubits in (1, 2)]
    gates += [gate.control(2, ctrl_state=1, annotated=False) for gate in small]
    gates += [library.MCXGate(4), library.MCPhaseGate(0.4, 3), library.QFTGate(3)]
    gates += [library.UnitaryGate(random_unitary(size, seed=1)) for size in (2, 4)]
    for gate in gates:
        circuit = QuantumCircuit(max(1, gate.num_qubits))
        circuit.append(gate, range(gate.num_qubits))
        circuit.delay(10, 0)
        yield circuit


@pytest.mark.parametrize("dialect", ["2", "3", "3 without a library"])
def test_qiskits_exports_have_qiskits_unitaries(unitary_of, assert_same_up_to_phase, dialect):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.quantum_info import Operator

    unwritable = {"2": "global_phase", "3 without a library": "id"}
    for circuit in qiskit_circuits():
        if circuit.data[0].name == unwritable.get(dialect):
            continue
        if dialect == "2":
            text = qiskit.qasm2.dumps(circuit)
        else:
            text = qiskit.qasm3.dumps(circuit, includes=("stdgates.inc",) * (dialect == "3"))
        assert_same_up_to_phase(unitary_of(text), Operator(circuit.reverse_bits()).data, text)


def test_the_standard_gates_have_the_phases_that_stdgates_inc_defines(unitary_of):
    """The specification's own file, as Qiskit ships it, builds every gate from U and gphase."""
    qiskit = pytest.importorskip("qiskit")
    import openqasm3

    library = (qiskit.qasm2.LEGACY_INCLUDE_PATH[0] / "stdgates.inc").read_text(encoding="utf-8")
    for gate in openqasm3.parse(library).statements:
        count = len(gate.qubits) + 1
        angles = ", ".join(map(str, ANGLES[: len(gate.arguments)]))
        qubits = ", ".join(f"q[{at}]" for at in range(count))
        call = f"qubit[{count}] q; ctrl @ {gate.name.name}({angles}) {qubits};"
        assert np.allclose(unitary_of(call), unitary_of(library + call)), call


def test_qiskit_reads_the_lowered_circuit_as_its_own_source(tmp_path):
    qiskit = pytest.importorskip("qiskit")
    pytest.importorskip("qiskit_qasm3_import")
    from qiskit.circuit.random import random_circuit
    from qiskit.quantum_info import Operator, process_fidelity

    circuit = random_circuit(3, 3, seed=5)
    (tmp_path / "random.qasm").write_text(qiskit.qasm3.dumps(circuit), encoding="utf-8")
    found = plan(tmp_path / "random.qasm", error=1e-2)
    lowered = Operator(qiskit.qasm3.loads(found.lowered_qasm()))
    assert 1 - process_fidelity(lowered, Operator(circuit)) <= found.epsilon**2 + 1e-12


def test_slices_and_modifiers_mean_what_they_do_to_qiskits_importer(unitary_of):
    qiskit = pytest.importorskip("qiskit")
    pytest.importorskip("qiskit_qasm3_import")
    from qiskit.quantum_info import Operator

    text = """OPENQASM 3.0; include "stdgates.inc"; qubit[4] q;
    let ends = q[{3, 0}]; let both = q[1:2] ++ ends;
    h q[0:2:3]; rx(0.3) q[-1]; ry(0.2) q[-3:-2]; cx ends, q[1:2]; cp(7 * pi / 8) both[-1], both[0];
    negctrl @ inv @ sx q[0], q[2]; ctrl(2) @ rz(0.4) q[3], q[1], q[0]; pow(0.5) @ y q[1];
    ctrl @ u1(0.3) q[2], q[3]; cu(0.1, 0.2, 0.3, 0.4) q[0], q[1]; gphase(0.5);
    """
    assert np.allclose(unitary_of(text), Operator(qiskit.qasm3.loads(text).reverse_bits()).data)


def test_classical_values_are_those_of_pyqasm(unitary_of):
    """pyqasm 1.4 refuses negative qubit indices and shifts of bit strings, so none are used."""
    pyqasm = pytest.importorskip("pyqasm")
    chance = random.Random(0)
    for _ in range(40):
        a, b, places = chance.randrange(256), chance.randrange(1, 256), chance.randrange(8)
        sign, logic = chance.choice("+-*%"), chance.choice("&|^")
        text = f"""OPENQASM 3.0; include "stdgates.inc"; qubit[3] q;
        uint[8] a = {a}; uint[8] b = {b};
        uint[8] e = a {sign} b; array[int[16], 2, 2] g = {{{{1, {a}}}, {{{b}, 4}}}};
        uint[8] f = (a << {places}) {logic} ~b;
        h q; rz(0.01 * e) q[0]; rz(0.01 * (a >> {places})) q[1]; rz(0.01 * g[1, 0]) q[2];
        h q; rz(0.01 * f) q[0]; rz(0.1 * int[8](-{a} / 7.0)) q[1];
        """
        module = pyqasm.loads(text)
        module.unroll()
        assert np.allclose(unitary_of(text), unitary_of(pyqasm.dumps(module))), text


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_cirqs_exports_have_cirqs_unitaries(unitary_of, assert_same_up_to_phase, version):
    cirq = pytest.importorskip("cirq")
    names = "X Y Z H S T CZ CNOT SWAP ISWAP XX YY ZZ CCX CCZ SQRT_ISWAP"
    gates = [getattr(cirq, name) ** power for name in names.split() for power in (1, -1, 0.5, 0.3)]
    gates += [cirq.I, cirq.CSWAP, cirq.rx(0.4), cirq.ry(0.4), cirq.rz(0.4), cirq.ms(0.4)]
    gates += [cirq.FSimGate(0.4, 1.1), cirq.PhasedFSimGate(*ANGLES), cirq.givens(0.4)]
    gates += [cirq.PhasedXPowGate(phase_exponent=0.2, exponent=power) for power in (0.5, -0.5, 0.3)]
    gates += [cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)]
    gates += [gate.controlled() for gate in (cirq.Y, cirq.H, cirq.ry(0.4), cirq.CCX)]
    gates += [cirq.MatrixGate(cirq.testing.random_unitary(n, random_state=1)) for n in (2, 4)]
    gates += [cirq.QuantumFourierTransformGate(3)]
    for gate in gates:
        circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate))))
        text = circuit.to_qasm(version=version)
        assert_same_up_to_phase(unitary_of(text), circuit.unitary(), text)


# For each of pytket's gates, the number of its angles and of its qubits.
PYTKET_GATES = {
    (0, 1): "X Y Z H S Sdg T Tdg V Vdg SX SXdg noop",
    (1, 1): "Rx Ry Rz U1",
    (2, 1): "U2 PhasedX",
    (3, 1): "U3 TK1",
    (0, 2): "CX CY CZ CH CV CVdg CSX CSXdg CS CSdg SWAP ECR ZZMax ISWAPMax",
    (1, 2): "CRx CRy CRz CU1 ISWAP XXPhase YYPhase ZZPhase ESWAP",
    (2, 2): "FSim PhasedISWAP",
    (3, 2): "CU3 TK2",
    (0, 3): "CCX CSWAP BRIDGE",
    (1, 3): "XXPhase3",
    (0, 4): "CnX",
    (0, 5): "CnX",
}


@pytest.mark.parametrize("header", ["qelib1", "hqslib1", "hqslib1_dev"])
def test_pytkets_exports_have_pytkets_unitaries(unitary_of, assert_same_up_to_phase, header):
    pytket = pytest.importorskip("pytket")
    from pytket.passes import AutoRebase
    from pytket.qasm import circuit_to_qasm_str

    kinds = pytket.OpType
    to_quantinuum = AutoRebase({kinds.PhasedX, kinds.Rz, kinds.ZZPhase, kinds.ZZMax, kinds.TK2})
    for (angles, qubits), names in PYTKET_GATES.items():
        for name in names.split():
            circuit = pytket.Circuit(qubits)
            circuit.add_gate(getattr(kinds, name), ANGLES[:angles], list(range(qubits)))
            expected = circuit.get_unitary()
            if header == "hqslib1_dev":
                to_quantinuum.apply(circuit)
            elif (header, name) == ("qelib1", "PhasedX"):
                continue  # pytket does not export it.
            text = circuit_to_qasm_str(circuit, header=header)
            assert_same_up_to_phase(unitary_of(text), expected, text)


@pytest.mark.parametrize(
    "modifiers", [{}, {"power": -2}, {"control": [0, 1], "control_state": "01"}], ids=str
)
def test_brakets_exports_have_brakets_unitaries(unitary_of, assert_same_up_to_phase, modifiers):
    circuits = pytest.importorskip("braket.circuits")
    from braket.devices import LocalSimulator

    kinds = [kind for kind in vars(circuits.Gate).values() if inspect.isclass(kind)]
    gates = [
        kind(*ANGLES[: len(inspect.signature(kind).parameters)])
        for kind in kinds
        if kind.__name__ not in ("Unitary", "PulseGate")
    ]
    assert len(gates) > 35
    if not modifiers:
        gates.append(circuits.Gate.Unitary(np.array([[0.6, -0.8j], [0.8, 0.6j]])))
    for gate in gates:
        circuit = circuits.Circuit()
        for qubit in range(2 + gate.qubit_count):
            circuit.ry(qubit, 0.9 + 0.3 * qubit).rz(qubit, 0.5 + qubit)
        targets = range(2, 2 + gate.qubit_count)
        circuit.add_instruction(circuits.Instruction(gate, targets, **modifiers))
        text = circuit.to_ir("OPENQASM").source
        if "control" in modifiers:
            # `to_unitary` ignores controls, so Braket's simulator is asked for the state instead.
            state = LocalSimulator().run(circuit.state_vector(), shots=0).result().values[0]
            assert_same_up_to_phase(unitary_of(text)[:, 0], state, text)
        else:
            assert_same_up_to_phase(unitary_of(text), circuit.to_unitary(), text)
