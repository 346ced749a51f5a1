"""A Qiskit circuit as OpenQASM 3, with its controlled gates kept whole.

Qiskit's exporter spells a controlled gate in rotations, which cost many times what its ANDs do, and
it refuses whatever is no plain gate. So the gates are defined here, and the exporter writes only
their calls, the registers and the control flow.
"""

import re
from collections.abc import Sequence
from importlib import import_module
from itertools import groupby
from typing import Any

from layoutc.errors import InputError
from layoutc.planning.qasm.library import STANDARD_NAMES

_SAME_GATES = STANDARD_NAMES - {"u2", "u3", "delay"}
"""The gates that mean the same to Qiskit. Its `u2` and `u3` have another global phase."""
_STATEMENTS = ("measure", "reset", "barrier", "delay", "store", "break_loop", "continue_loop")

_Call = tuple[str, Sequence[Any]]
"""The name of a gate in OpenQASM, and its angles, which may depend on the variable of a loop."""


def qasm_of(circuit: Any) -> str:
    """The text of a circuit. Whoever holds one has Qiskit, so it is no dependency."""
    classes = {(each.__module__.partition(".")[0], each.__name__) for each in type(circuit).__mro__}
    if ("qiskit", "QuantumCircuit") not in classes:
        raise InputError(
            f"the program is of type {type(circuit).__name__}. Give the path of an OpenQASM file, "
            "a Qiskit circuit, or a dictionary of counts."
        )
    if circuit.parameters:
        raise InputError(
            f"the circuit's parameter {circuit.parameters[0]} has no value, and factories are "
            "chosen by the angles. Call `assign_parameters` first."
        )
    try:
        return _Exporter().text(circuit)
    except import_module("qiskit.exceptions").QiskitError as error:
        raise InputError(
            f"Qiskit cannot write the circuit as OpenQASM 3: {error}. Transpile it first."
        ) from None
    except RecursionError:
        raise InputError("the circuit's gates nest too deeply. Decompose it first.") from None


class _Exporter:
    def __init__(self) -> None:
        self.qiskit: Any = import_module("qiskit")
        self.types: Any = import_module("qiskit.circuit")
        self.standard = import_module("qiskit.circuit.library").get_standard_gate_name_mapping()
        self.names: dict[str, str] = {}
        """The name of each gate that has been defined, by the rest of its definition."""
        self._calls: dict[int, tuple[Any, _Call]] = {}

    def text(self, circuit: Any) -> str:
        rewritten = self._rewritten(circuit)
        known = [*(_SAME_GATES & self.standard.keys()), *self.names.values()]
        # Qiskit would otherwise round an angle that is near a fraction of π.
        text = import_module("qiskit.qasm3").dumps(
            rewritten, includes=(), basis_gates=known, disable_constants=True
        )
        version, _, body = text.partition("\n")
        definitions = "".join(f"gate {name}{rest}\n" for rest, name in self.names.items())
        return f'{version}\ninclude "stdgates.inc";\n{definitions}{body}'

    def _rewritten(self, circuit: Any) -> Any:
        """The circuit in statements, control flow, and calls of gates that OpenQASM knows."""
        result = circuit.copy_empty_like()
        for instruction in circuit.data:
            operation = instruction.operation
            if isinstance(operation, self.types.ControlFlowOp):
                operation = operation.replace_blocks([*map(self._rewritten, operation.blocks)])
            elif self._is_standard(operation) or _is_statement(operation):
                pass
            elif isinstance(operation, self.types.Gate | self.types.AnnotatedOperation):
                name, angles = self._call(operation)
                operation = self.types.Gate(name, operation.num_qubits, [*angles])
            else:
                inner = self._rewritten(self._decomposed(operation))
                result.compose(inner, instruction.qubits, instruction.clbits, inplace=True)
                continue
            result.append(operation, instruction.qubits, instruction.clbits, copy=False)
        return result

    def _is_standard(self, operation: Any) -> bool:
        """A gate of the user's own may have a standard gate's name."""
        model = self.standard.get(operation.name) if operation.name in _SAME_GATES else None
        return model is not None and isinstance(operation, model.base_class)

    def _call(self, operation: Any) -> _Call:
        if self._is_standard(operation):
            return operation.name, operation.params
        if id(operation) not in self._calls:
            # The operation is kept, so that no other one gets its id.
            call = self._modified(operation) or self._composite(operation)
            self._calls[id(operation)] = operation, call
        return self._calls[id(operation)][1]

    def _modified(self, operation: Any) -> _Call | None:
        """Define a gate as another one under modifiers, if it is that."""
        if isinstance(operation, self.types.AnnotatedOperation):
            base, modifiers = operation.base_op, operation.modifiers
            if base.num_qubits > 1 and any(getattr(each, "power", 1) % 1 for each in modifiers):
                return None
        elif isinstance(operation, self.types.ControlledGate):
            base, modifiers = operation.base_gate, [operation]
            # Some have ancillas or further targets.
            if operation.num_qubits != operation.num_ctrl_qubits + base.num_qubits:
                return None
        else:
            return None
        name, angles = self._call(base)
        words = "".join(map(_modifier, reversed(modifiers)))
        qubits = range(operation.num_qubits)
        # A controlled `u` may have a fourth angle, which is a phase on its controls.
        has_phase = name == "u" and len(operation.params) == 4
        angles = [*operation.params] if has_phase else angles
        own = [*map(_angle, range(len(angles)))]
        body = _statement(words + name, own[:3] if has_phase else own, qubits)
        if has_phase:
            body += _statement(f"{words}gphase", own[3:], qubits[:-1])
        return self._define(operation, len(angles), body), angles

    def _composite(self, operation: Any) -> _Call:
        """Define a gate by its decomposition, with the global phase that a control reveals."""
        circuit = self._decomposed(operation)
        free = [*circuit.parameters]
        own = {each: self.types.Parameter(_angle(at)) for at, each in enumerate(free)}

        def written(angle: Any) -> str:
            if variables := getattr(angle, "parameters", None):
                return str(angle.subs({each: own[each] for each in variables}))
            return repr(float(angle))

        body = f"gphase({written(circuit.global_phase)});" if circuit.global_phase else ""
        for instruction in circuit.data:
            if instruction.name not in ("barrier", "delay"):
                name, angles = self._call(instruction.operation)
                qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
                body += _statement(name, [*map(written, angles)], qubits)
        # Assigning parameters to a controlled gate leaves them free in its base's definition.
        is_stale = len(free) == len(getattr(operation, "params", ())) > 0 and not any(
            getattr(angle, "parameters", set()) & {*free} for angle in operation.params
        )
        return self._define(operation, len(free), body), operation.params if is_stale else free

    def _decomposed(self, operation: Any) -> Any:
        if (definition := getattr(operation, "definition", None)) is not None:
            return definition
        circuit = self.types.QuantumCircuit(operation.num_qubits, operation.num_clbits)
        circuit.append(operation, circuit.qubits, circuit.clbits)
        options = {"optimization_level": 0, "qubits_initially_zero": False}
        try:
            found = self.qiskit.transpile(circuit, basis_gates=["u", "cx"], **options)
        except self.qiskit.QiskitError:
            found = circuit
        if operation.name in found.count_ops():
            raise InputError(
                f"the circuit's instruction {operation.name!r} has no unitary that Qiskit can "
                "write in gates. Give it a `definition`, transpile the circuit, or remove it."
            )
        return found

    def _define(self, operation: Any, angles: int, body: str) -> str:
        head = _statement("", [*map(_angle, range(angles))], range(operation.num_qubits))
        name = f"{re.sub('[^A-Za-z0-9]', '_', operation.name)}_{len(self.names)}"
        return self.names.setdefault(f"{head[:-1]} {{ {body} }}", f"gate_{name}")


def _is_statement(operation: Any) -> bool:
    return operation.name in _STATEMENTS and operation.definition is None


def _angle(at: int) -> str:
    return f"_angle_{at}"


def _statement(name: str, angles: Sequence[str], qubits: Sequence[int]) -> str:
    brackets = f"({', '.join(angles)})" if angles else ""
    return f"{name}{brackets} {', '.join(f'qubit_{at}' for at in qubits)};"


def _modifier(modifier: Any) -> str:
    """One of Qiskit's modifiers, or the controls of a controlled gate."""
    if hasattr(modifier, "ctrl_state"):
        bits = (modifier.ctrl_state >> at & 1 for at in range(modifier.num_ctrl_qubits))
        return "".join(
            f"{'' if bit else 'neg'}ctrl({len([*run])}) @ " for bit, run in groupby(bits)
        )
    return f"pow({float(modifier.power)!r}) @ " if hasattr(modifier, "power") else "inv @ "
