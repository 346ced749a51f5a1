"""Declarations, assignments and measurements. A value stays known for as long as it can."""

from typing import Any

from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.program import MAX_OPERATIONS, MAX_QUBITS, Statement
from layoutc.planning.qasm import arithmetic
from layoutc.planning.qasm.expressions import Evaluator
from layoutc.planning.qasm.recorder import Recorder
from layoutc.planning.qasm.values import (
    BIT,
    CONSTANTS,
    DURATION,
    INT,
    UNKNOWN_DURATION,
    Array,
    Bits,
    Cell,
    Place,
    Qubits,
    RunTime,
    Scalar,
    Single,
    Type,
    Value,
    cast,
    single,
)

_MEASUREMENTS = (ast.QuantumMeasurement, ast.QuantumCallExpression)


class Memory:
    """The variables of the scope that an evaluator is in."""

    def __init__(self, evaluator: Evaluator, recorder: Recorder) -> None:
        self.evaluator = evaluator
        self.recorder = recorder

    def bind(self, name: str, place: Place) -> None:
        names = self.evaluator.scope.maps[0]
        if name in names and names[name] is not CONSTANTS.get(name):
            raise InputError(f"{name!r} is declared twice. Rename one.")
        names[name] = place

    def new_cell(self, label: str, kind: Type, value: Single | None = None) -> Cell:
        """Make a variable, which holds zero unless a value is given."""
        cell = Cell(label, kind, kind.of(0).number, depth=len(self.recorder.regions))
        if value is not None:
            self.store(cell, value)
        return cell

    def declare_qubits(self, node: ast.QubitDeclaration) -> None:
        name = node.qubit.name
        size = (
            self.evaluator.size(node.size, f"the size of {name}", MAX_QUBITS) if node.size else None
        )
        self.bind(name, self.recorder.declare_qubits(name, size))

    def declare(self, node: Any) -> None:
        """Declare a classical variable, a constant, an input or an output."""
        name, kind = node.identifier.name, self.evaluator.type(node.type)
        place = self._allocate(name, kind, getattr(node.type, "dimensions", []), MAX_OPERATIONS)
        initial = getattr(node, "init_expression", None)
        if initial is not None:
            self.initialise(place, initial)
        is_global = len(self.evaluator.scope.maps) == 1
        direction = node.io_identifier.name if isinstance(node, ast.IODeclaration) else ""
        for cell in place.cells() if isinstance(place, Array) else [place]:
            cell.is_constant = isinstance(node, ast.ConstantDeclaration)
            if kind == DURATION and initial is None:
                cell.number = UNKNOWN_DURATION.number
            elif direction or (initial is None and kind.kind == "bit" and is_global):
                # Global bits are the program's result, so they keep their names and their order.
                self.recorder.declare(cell, prefix=direction and f"{direction} ")
                cell.unknown = kind.mask
        self.bind(name, place)

    def _allocate(self, label: str, kind: Type, dimensions: list[Any], room: int) -> Cell | Array:
        if not dimensions:
            return self.new_cell(label, kind)
        size = self.evaluator.size(dimensions[0], "an array's size", room)
        rows = (f"{label}_{at}" for at in range(size))
        return Array(tuple(self._allocate(row, kind, dimensions[1:], room // size) for row in rows))

    def initialise(self, place: Place, node: Any) -> None:
        """Store the value of an expression, or the outcome of a measurement."""
        if isinstance(node, _MEASUREMENTS):
            self.measure(node, place)
        else:
            self.store(place, self.evaluator.value(node, in_angle=_holds_angles(place)))

    def assign(self, node: ast.ClassicalAssignment) -> None:
        place = self.evaluator.place(node.lvalue)
        sign = node.op.name.removesuffix("=")
        # In `a *= 3/2` the right side is an integer, even if `a` is an angle.
        in_angle = sign in ("", "+", "-") and _holds_angles(place)
        value = self.evaluator.value(node.rvalue, in_angle=in_angle)
        if sign == "~":
            raise InputError("'~=' has no meaning, as '~' takes one value. Write `a = ~b`.")
        if sign:
            current = place.read() if isinstance(place, Cell | Bits) else single(place)
            value = arithmetic.binary(sign, current, single(value))
        if self.evaluator.version == 2 and isinstance(value, Scalar):
            # Quantinuum's registers take the low bits of a value of any width.
            value = Scalar(INT, value.number) if value.type.is_integer else value
        self.store(place, value)

    def store(self, place: Place, value: Value) -> None:
        """Convert a value to the type of a place, and put it there."""
        if isinstance(place, Array):
            self._store_array(place, value)
            return
        place, value = _writable(place), single(value)
        if isinstance(value, Scalar):
            value = cast(value, place.type)
        if isinstance(place, Bits):
            self._store_bits(place, value)
            return
        self.recorder.prepare_to_write(place, at_run_time=isinstance(value, RunTime))
        if place.name:
            self.recorder.record(Statement(f"{place.name} = {value.text};"))
        if isinstance(value, Scalar):
            place.number, place.unknown = value.number, 0
        else:
            place.unknown = place.type.mask

    def _store_array(self, array: Array, value: Value) -> None:
        if not (isinstance(value, Array) and value.shape == array.shape):
            given = f"one of shape {list(value.shape)}" if isinstance(value, Array) else "no array"
            raise InputError(
                f"an array of shape {list(array.shape)} is given {given}. Make the shapes equal."
            )
        # The two may overlap, so every element is copied before any is written.
        copies = [self.new_cell(cell.label, cell.type, cell.read()) for cell in value.cells()]
        self.recorder.spend(len(copies))
        for cell, copy in zip(array.cells(), copies, strict=True):
            self.store(cell, copy.read())

    def _store_bits(self, bits: Bits, value: Single) -> None:
        if len(bits.places) == 1 and value.type.bits == 1:
            self._store_bit(*bits.places[0], value)
            return
        copy = self.new_cell("bits", bits.type, value)
        for at, (cell, position) in enumerate(bits.places):
            self._store_bit(cell, position, copy.bit(at))

    def _store_bit(self, cell: Cell, position: int, bit: Single, *acts_on: int) -> None:
        self.recorder.prepare_to_write(cell, at_run_time=isinstance(bit, RunTime))
        if cell.name:
            self.recorder.record(Statement(f"{cell.bit_name(position)} = {bit.text};", acts_on))
        if isinstance(bit, Scalar):
            cleared = cell.number & ~(1 << position)
            cell.number = cell.type.of(cleared | bit.number << position).number
            cell.unknown &= ~(1 << position)
        else:
            cell.unknown |= 1 << position

    def measure(self, node: Any, place: Place | None) -> None:
        if not isinstance(node, ast.QuantumMeasurement):
            raise InputError(f"{node.name.name} is a calibrated operation. Use `measure`.")
        qubits = self.evaluator.qubits(node.qubit).indices
        self.recorder.spend(len(qubits))
        outcomes = [RunTime(BIT, f"measure {self.recorder.qubit_names[at]}") for at in qubits]
        if place is None:
            for qubit, outcome in zip(qubits, outcomes, strict=True):
                self.recorder.record(Statement(f"{outcome.text};", (qubit,)))
            return
        if isinstance(place, Array | Qubits) or not _writable(place).type.has_bits:
            raise InputError("a measurement gives bits. Store it in a bit or a bit register.")
        if place.type.width is None and place.type.bits > 1 and len(qubits) == 1:
            # A plain integer has no width to match, so it takes the outcome as a number.
            outcome_cell = self.new_cell("outcome", BIT)
            self._store_bit(outcome_cell, 0, outcomes[0], qubits[0])
            self.store(place, outcome_cell.read())
            return
        bits = Bits.of(place).places
        if len(bits) != len(qubits):
            raise InputError(
                f"{len(qubits)} qubits are measured into {len(bits)} bits. Make the sizes equal."
            )
        for (cell, position), qubit, outcome in zip(bits, qubits, outcomes, strict=True):
            self._store_bit(cell, position, outcome, qubit)


def _holds_angles(place: Place) -> bool:
    first = next(place.cells(), None) if isinstance(place, Array) else place
    return isinstance(first, Cell) and first.type.kind == "angle"


def _writable(place: Cell | Bits | Qubits) -> Cell | Bits:
    if isinstance(place, Qubits):
        raise InputError("a qubit cannot be given a value. Assign to a classical variable.")
    for cell in [place] if isinstance(place, Cell) else (cell for cell, _ in place.places):
        if cell.is_constant and cell.label:
            raise InputError(f"{cell.label!r} is a constant. Assign to a variable.")
        if cell.is_constant:
            raise InputError(
                f"{cell.name[:60]} is assigned to, but its index is known only at run time. "
                "Give a constant index, or an `if` for each case."
            )
    return place
