"""Declarations, assignments and measurements. A value stays known for as long as it can."""

import copy
from typing import Any

from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.limits import MAX_OPERATIONS, MAX_QUBITS
from layoutc.planning.program import Statement
from layoutc.planning.qasm.expressions import CONSTANTS, Evaluator, position
from layoutc.planning.qasm.recorder import Recorder
from layoutc.planning.qasm.values import RunTime, Type, Value, Variable, as_text

Place = ast.Identifier | ast.IndexedIdentifier


class Memory:
    """The variables of the scope that an evaluator is in."""

    def __init__(self, evaluator: Evaluator, recorder: Recorder) -> None:
        self.evaluator = evaluator
        self.recorder = recorder

    def bind(self, name: str, variable: Variable) -> None:
        names = self.evaluator.scope.maps[0]
        if name in names and names[name] is not CONSTANTS.get(name):
            raise InputError(f"{name!r} is declared twice. Rename one.")
        names[name] = variable

    def declare_qubits(self, node: ast.QubitDeclaration) -> None:
        name = node.qubit.name
        size = (
            self.evaluator.size(node.size, f"the size of {name}", MAX_QUBITS) if node.size else None
        )
        self.bind(name, Variable(self.recorder.declare_qubits(name, size)))

    def declare(self, node: Any) -> None:
        """Declare a classical variable, a constant, an input or an output."""
        name, kind = node.identifier.name, self.evaluator.type(node.type)
        if kind.kind in ("duration", "stretch"):
            return  # Timing has no bearing on the cost.
        initial = getattr(node, "init_expression", None)
        is_measured = isinstance(initial, ast.QuantumMeasurement)
        if initial is None or is_measured:
            value = self._zeros(getattr(node.type, "dimensions", []))
        else:
            value = self.evaluator.value(initial, real=kind.is_real)
        variable = self.hold(name, kind, value)
        variable.is_constant = isinstance(node, ast.ConstantDeclaration)
        if isinstance(node, ast.IODeclaration):
            self.recorder.leave_to_run_time(name, variable, prefix=f"{node.io_identifier.name} ")
        elif initial is None and kind.kind == "bit" and len(self.evaluator.scope.maps) == 1:
            # Global bits are the program's result, so they keep their names and their order.
            self.recorder.leave_to_run_time(name, variable)
        if is_measured:
            self.measure(initial, node.identifier)

    def hold(self, name: str, kind: Type, value: Value) -> Variable:
        """Put a value in a new variable."""
        known = kind.convert(0 if isinstance(value, RunTime) else value)
        variable = Variable(known, kind, False, self.recorder.branch_depth)
        self.bind(name, variable)
        if isinstance(value, RunTime):
            self._store(ast.Identifier(name), value)
        return variable

    def assign(self, node: ast.ClassicalAssignment) -> None:
        real = self._variable(node.lvalue).type.is_real
        value = self.evaluator.value(node.rvalue, real=real)
        if sign := node.op.name.removesuffix("="):
            value = self.evaluator.binary(sign, self.evaluator.value(node.lvalue), value, real=real)
        self._store(node.lvalue, value)

    def measure(self, node: Any, place: Place | None) -> None:
        if not isinstance(node, ast.QuantumMeasurement):
            raise InputError(f"{node.name.name} is a calibrated operation. Use `measure`.")
        qubits = self.evaluator.qubits(node.qubit)
        if place is None:
            prefixes = [""] * len(qubits.indices)
        else:
            self.recorder.leave_to_run_time(_name(place), self._variable(place))
            prefixes = [f"{bit} = " for bit in self._bits(place)]
        if len(prefixes) != len(qubits.indices):
            raise InputError(
                f"{len(qubits.indices)} qubits are measured into {len(prefixes)} bits. "
                "Make the sizes equal."
            )
        for prefix, qubit in zip(prefixes, qubits.indices, strict=True):
            self.recorder.spend()
            text = f"{prefix}measure {self.recorder.qubit_names[qubit]};"
            self.recorder.record(Statement(text, (qubit,)))

    def _bits(self, place: Place) -> list[str]:
        variable = self._variable(place)
        name, width = as_text(variable.value), variable.type.width
        bits: Value = (
            [RunTime(f"{name}[{at}]") for at in range(width)] if width else [RunTime(name)]
        )
        for index in getattr(place, "indices", []):
            bits = self.evaluator.indexed(bits, index)
        return [as_text(bit) for bit in (bits if isinstance(bits, list) else [bits])]

    def _variable(self, place: Place) -> Variable:
        variable = self.evaluator.variable(_name(place))
        if variable.is_constant:
            raise InputError(f"{_name(place)!r} is a constant or a qubit. Assign to a variable.")
        return variable

    def _store(self, place: Place, value: Value) -> None:
        variable = self._variable(place)
        if isinstance(value, RunTime) or variable.branch_depth < self.recorder.branch_depth:
            self.recorder.leave_to_run_time(_name(place), variable)
        if isinstance(variable.value, RunTime):
            is_whole = not getattr(place, "indices", [])
            text = (
                variable.type.literal(variable.type.convert(value)) if is_whole else as_text(value)
            )
            self.recorder.record(Statement(f"{as_text(self.evaluator.value(place))} = {text};"))
            return
        indices = [
            self.evaluator.whole(element, "an index")
            for index in getattr(place, "indices", [])
            for element in (index if isinstance(index, list) else [index])
        ]
        variable.value = _with_element(variable.value, indices, variable.type.convert(value))

    def _zeros(self, dimensions: list[Any]) -> Value:
        zeros: Value = 0
        room = MAX_OPERATIONS
        for node in reversed(dimensions):
            size = self.evaluator.size(node, "an array's size", room)
            zeros, room = [copy.copy(zeros) for _ in range(size)], room // size
        return zeros


def _name(place: Place) -> str:
    return place.name if isinstance(place, ast.Identifier) else place.name.name


def _with_element(whole: Value, indices: list[int], element: Value) -> Value:
    """An array with one element changed, or a whole number with one bit changed."""
    if not indices:
        return element
    if isinstance(whole, list):
        at = position(indices[0], len(whole))
        whole[at] = _with_element(whole[at], indices[1:], element)
        return whole
    if not (isinstance(whole, int) and isinstance(element, int) and 0 <= indices[0] < MAX_QUBITS):
        raise InputError("only an array's element or a whole number's bit can be set. Set it all.")
    return whole & ~(1 << indices[0]) | (element & 1) << indices[0]
