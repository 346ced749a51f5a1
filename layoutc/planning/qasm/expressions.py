"""Evaluating the expressions of a program, as far as they are known before it runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.program import (
    MAX_ANGLE,
    MAX_REGISTER_BITS,
    MAX_REPEATED,
)
from layoutc.planning.qasm import arithmetic
from layoutc.planning.qasm.values import (
    BIT,
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    UINT,
    UNKNOWN_DURATION,
    Array,
    Bits,
    Cell,
    Place,
    Qubits,
    RunTime,
    Scalar,
    Scope,
    Single,
    Type,
    Value,
    cast,
    look_up,
    single,
)

Item = TypeVar("Item")

_PLACES = (ast.Identifier, ast.IndexExpression, ast.IndexedIdentifier, ast.Concatenation)
_REAL_OPERATORS = ("+", "-", "*", "/", "**")
_INTEGER_FUNCTIONS = ("mod", "popcount", "rotl", "rotr")
_TIME_UNITS = {"ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9, "dt": 1j}
_WRAPPED = "A uint that goes below 0 wraps around to a huge number, so use an int for that."


@dataclass
class Evaluator:
    """Evaluates expressions in one scope."""

    scope: Scope
    version: int
    call: Callable[[ast.FunctionCall], Single | None] = lambda _: None
    """Runs a subroutine or an extern, or gives None if the program has none of that name."""

    def value(self, node: Any, *, in_angle: bool = False) -> Value:
        """The value of an expression. Within an angle, a fraction such as 3/4 is not rounded."""
        match node:
            case ast.IntegerLiteral():
                return Scalar(INT, node.value)
            case ast.FloatLiteral():
                return Scalar(FLOAT, node.value)
            case _ if isinstance(node, _PLACES):
                place = self.place(node)
                return place.read() if isinstance(place, Cell | Bits) else place
            case ast.BinaryExpression():
                return self._binary(node, in_angle)
            case ast.UnaryExpression():
                operand = self.single(node.expression, in_angle=in_angle and node.op.name == "-")
                return arithmetic.unary(node.op.name, operand)
            case ast.Cast():
                wanted = self.type(node.type)
                return cast(self.single(node.argument, in_angle=wanted.kind == "angle"), wanted)
            case ast.FunctionCall():
                return self._function(node, in_angle)
            case ast.BooleanLiteral():
                return BOOL.of(node.value)
            case ast.BitstringLiteral():
                return Type("bit", node.width).of(node.value)
            case ast.ImaginaryLiteral():
                return Scalar(COMPLEX, 1j * node.value)
            case ast.DurationLiteral():
                return DURATION.of(node.value * _TIME_UNITS[node.unit.name])
            case ast.DurationOf():
                return UNKNOWN_DURATION
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return _array([self.value(each, in_angle=in_angle) for each in node.values])
            case ast.SizeOf():
                return self._size_of(node)
        raise InputError(
            "a measurement or a calibrated operation stands inside an expression. "
            "Assign the result of `measure` to a bit first."
        )

    def single(self, node: Any, *, in_angle: bool = False) -> Single:
        return single(self.value(node, in_angle=in_angle))

    def place(self, node: Any) -> Place:
        """What an expression refers to. Any expression but a name or a slice gives a constant."""
        match node:
            case ast.Identifier():
                mend = "Declare it first; a gate sees only const values from outside."
                return look_up(node.name, self.scope, what="name", mend=mend)
            case ast.IndexExpression():
                return self._indexed(self.place(node.collection), node.index)
            case ast.IndexedIdentifier():
                place = self.place(node.name)
                for index in node.indices:
                    place = self._indexed(place, index)
                return place
            case ast.Concatenation():
                return _concatenated(self.place(node.lhs), self.place(node.rhs))
        value = self.value(node)
        return value if isinstance(value, Array | Qubits) else Cell.holding(value)

    def angle(self, node: Any, what: str = "an angle") -> float:
        """A gate's angle in radians, or its power."""
        value = _known(self.single(node, in_angle=True), what)
        number: float = _known(cast(value, FLOAT), what).number
        if not abs(number) <= MAX_ANGLE:
            raise InputError(
                f"{what} is {number:.3g}, which is beyond ±{MAX_ANGLE:.3g} and so too inexact. "
                f"Reduce it. {_WRAPPED}"
            )
        return number

    def whole(self, node: Any, what: str) -> int:
        value = _known(self.single(node), what)
        if not (value.type.is_integer or value.type.kind == "float"):
            raise InputError(f"{what} has the type {value.type}. Give a whole number.")
        if value.number % 1 != 0:
            raise InputError(f"{what} is {value.number}. Give a whole number.")
        if abs(value.number) > 1e100:
            raise InputError(f"{what} has more than 100 digits. Check the arithmetic.")
        return int(value.number)

    def size(self, node: Any, what: str, most: int) -> int:
        size = self.whole(node, what)
        if not 1 <= size <= most:
            raise InputError(f"{what} is {size:,}. Give a number from 1 to {most:,}.")
        return size

    def qubits(self, node: Any) -> Qubits:
        place = self.place(node)
        if not isinstance(place, Qubits):
            raise InputError("a classical value stands where a qubit is needed. Give a qubit.")
        return place

    def type(self, node: Any) -> Type:
        """The scalar type that a node names. For an array, it is the type of the elements."""
        if isinstance(node, ast.ArrayType | ast.ArrayReferenceType):
            return self.type(node.base_type)
        if isinstance(node, ast.ComplexType):
            return Type("complex", self.type(node.base_type).width if node.base_type else None)
        if isinstance(node, ast.StretchType):
            return DURATION
        size = getattr(node, "size", None)
        width = self.size(size, "a width", MAX_REGISTER_BITS) if size else None
        return Type(type(node).__name__.removesuffix("Type").lower(), width)

    def loop_values(self, node: ast.ForInLoop) -> tuple[int, Iterator[Single]]:
        """How many values a `for` loop runs over, and those values in the loop variable's type."""
        values: Iterator[Single]
        if isinstance(node.set_declaration, ast.RangeDefinition):
            numbers = self._loop_range(node.set_declaration)
            count, values = len(numbers), (Scalar(INT, number) for number in numbers)
        else:
            place = self.place(node.set_declaration)
            if isinstance(place, Array) and len(place.shape) == 1:
                count, values = len(place.elements), (cell.read() for cell in place.cells())
            elif isinstance(place, Cell | Bits) and place.type.kind == "bit":
                bits = Bits.of(place).places
                count, values = len(bits), (cell.bit(position) for cell, position in bits)
            else:
                raise InputError(
                    "a loop runs over a range, a set, a bit register or an array of one "
                    "dimension. Give one of these."
                )
        if node.type is None:
            return count, values
        kind = self.type(node.type)
        return count, (cast(value, kind) for value in values)

    def _loop_range(self, node: ast.RangeDefinition) -> range:
        if not (node.start and node.end):
            raise InputError("this loop's range is open at one end. Give both ends.")
        start, end = (
            self.whole(node.start, "a range's start"),
            self.whole(node.end, "a range's end"),
        )
        numbers = _inclusive(start, end, self._step(node))
        if numbers[MAX_REPEATED:]:
            if max(start, end) > UINT.mask // 2:
                raise InputError(f"this loop runs from {start:,} to {end:,}. {_WRAPPED}")
            raise InputError(f"this loop runs more than {MAX_REPEATED:.0e} times. Check its range.")
        return numbers

    def _step(self, node: ast.RangeDefinition) -> int:
        step = self.whole(node.step, "a range's step") if node.step else 1
        if step == 0:
            raise InputError("this range has a step of 0, and so never ends. Give another step.")
        return step

    def _binary(self, node: ast.BinaryExpression, in_angle: bool) -> Single:
        sign = node.op.name
        in_angle &= sign in _REAL_OPERATORS
        left = self.single(node.lhs, in_angle=in_angle)
        if sign in ("&&", "||") and arithmetic.decides(sign, left):
            return cast(left, BOOL)
        right = self.single(node.rhs, in_angle=in_angle)
        if in_angle and sign == "/" and left.type == right.type == INT:
            literals = _is_literal(node.lhs) + _is_literal(node.rhs)
            if self.version == 2 or literals == 2:
                # Version 2 has only real numbers, and nobody means 0 by the angle 3/4*pi.
                left = cast(left, FLOAT)
            elif literals:
                _refuse_rounding(left, right)
        return arithmetic.binary(sign, left, right)

    def _function(self, node: ast.FunctionCall, in_angle: bool) -> Single:
        if (returned := self.call(node)) is not None:
            return returned
        mend = "Define it with `def`, or declare it with `extern`."
        names = {name: name for name in arithmetic.FUNCTIONS}
        name = look_up(node.name.name, names, what="function", mend=mend)
        in_angle &= name not in _INTEGER_FUNCTIONS
        arguments = [self.single(each, in_angle=in_angle) for each in node.arguments]
        return arithmetic.call(name, arguments)

    def _size_of(self, node: ast.SizeOf) -> Scalar:
        match self.place(node.target):
            case Array(shape=shape):
                pass
            case Qubits(indices):
                shape = (len(indices),)
            case Cell(type=kind) | Bits(type=kind):
                shape = (kind.bits,)
        dimension = self.whole(node.index, "the dimension") if node.index else 0
        if not 0 <= dimension < len(shape):
            raise InputError(
                f"sizeof asks for dimension {dimension}. Give one from 0 to {len(shape) - 1}."
            )
        return UINT.of(shape[dimension])

    def _indexed(self, place: Place, index: Any) -> Place:
        """Apply one pair of square brackets, which may hold an index for each dimension."""
        first, *others = index if isinstance(index, list) else [index]
        is_slice = isinstance(first, ast.RangeDefinition | ast.DiscreteSet)
        if isinstance(place, Array):
            chosen: list[Any] = self._chosen(place.elements, first)
            if others and len(place.shape) > len(others):
                chosen = [self._indexed(element, others) for element in chosen]
                others = []
            result: Place = Array(tuple(chosen)) if is_slice else chosen[0]
        elif isinstance(place, Qubits):
            result = Qubits(tuple(self._chosen(place.indices, first)), is_slice)
        elif isinstance(place, Bits):
            result = Bits(tuple(self._chosen(place.places, first)), is_slice)
        else:
            result = self._bits_of(place, first, is_slice)
        if others:
            raise InputError("there are more indices than dimensions here. Remove one.")
        return result

    def _bits_of(self, cell: Cell, index: Any, is_slice: bool) -> Cell | Bits:
        if not cell.type.has_bits:
            raise InputError(f"a {cell.type} has no bits to index. Use a bit register or a uint.")
        if cell.unknown and not is_slice:
            position = self.single(index)
            if isinstance(position, RunTime):
                return Cell.holding(RunTime(BIT, f"{cell.name}[{position.text}]"))
            # An index may call a subroutine, which must not run a second time.
            index = ast.IntegerLiteral(position.number) if position.type.is_integer else index
        positions = self._chosen(range(cell.type.bits), index)
        return Bits(tuple((cell, position) for position in positions), is_slice)

    def _chosen(self, items: Sequence[Item], index: Any) -> list[Item]:
        """The items that an index, a set or a range selects. A negative one counts from the end."""
        length = len(items)
        if not isinstance(index, ast.RangeDefinition):
            nodes = index.values if isinstance(index, ast.DiscreteSet) else [index]
            return [items[_position(self.whole(node, "an index"), length)] for node in nodes]
        step = self._step(index)
        start = self.whole(index.start, "a slice's start") if index.start else -(step < 0)
        end = self.whole(index.end, "a slice's end") if index.end else -(step > 0)
        last = end if end >= 0 else _position(end, length)
        positions = _inclusive(_position(start, length), last, step)
        if not positions:
            raise InputError(
                f"the slice from {start} to {end} in steps of {step} selects nothing. "
                "Swap its ends, or change the sign of its step."
            )
        return [items[_position(position, length)] for position in positions]


def uses_variable(loop: ast.ForInLoop) -> bool:
    """Whether a loop's body names its variable, in any letter case."""
    name, waiting = loop.identifier.name.lower(), list[Any](loop.block)
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Identifier):
            if node.name.lower() == name:
                return True
        elif isinstance(node, ast.QuantumGate):
            waiting += (node.modifiers, node.arguments, node.qubits)
        elif isinstance(node, ast.QASMNode):
            waiting += vars(node).values()
        elif isinstance(node, list | tuple):
            waiting += node
    return False


def _known(value: Single, what: str) -> Scalar:
    if isinstance(value, RunTime):
        raise InputError(
            f"{what} depends on {value.text[:60]}, which is known only at run time, and "
            "factories are chosen before. Give a constant, or an `if` for each case."
        )
    return value


def _inclusive(start: int, end: int, step: int) -> range:
    return range(start, end + (1 if step > 0 else -1), step)


def _position(index: int, length: int) -> int:
    if not -length <= index < length:
        raise InputError(
            f"index {index} is out of range. Give one from 0 to {length - 1}, "
            f"or from {-length} to -1 to count from the end."
        )
    return index % length


def _is_literal(node: Any) -> bool:
    return isinstance(getattr(node, "expression", node), ast.IntegerLiteral)


def _refuse_rounding(left: Single, right: Single) -> None:
    """Qiskit writes the angle n/2 for half of n, and the specification rounds it."""
    if isinstance(left, RunTime) or isinstance(right, RunTime):
        return
    if right.number and left.number % right.number:
        raise InputError(
            f"{left.text}/{right.text} divides whole numbers in an angle, which OpenQASM 3 "
            "rounds towards zero and some tools do not. Put float() around the dividend to keep "
            "the fraction, or int() around the quotient to round it."
        )


def _array(values: list[Value]) -> Array:
    if len({each.shape if isinstance(each, Array) else () for each in values}) > 1:
        raise InputError("the rows of this array differ in length. Make them equal.")
    return Array(
        tuple(each if isinstance(each, Array) else Cell.holding(single(each)) for each in values)
    )


def _concatenated(left: Place, right: Place) -> Place:
    if isinstance(left, Array) and isinstance(right, Array) and left.shape[1:] == right.shape[1:]:
        return Array(left.elements + right.elements)
    joined: Qubits | Bits
    if isinstance(left, Qubits) and isinstance(right, Qubits):
        joined = Qubits(left.indices + right.indices)
        overlaps = not set(left.indices).isdisjoint(right.indices)
    elif (
        isinstance(left, Cell | Bits)
        and isinstance(right, Cell | Bits)
        and left.type.kind == right.type.kind == "bit"
    ):
        low, high = Bits.of(left).places, Bits.of(right).places
        joined, overlaps = Bits(low + high), not set(low).isdisjoint(high)
    else:
        raise InputError(
            "'++' joins two qubit registers, two bit registers, or two arrays whose rows are "
            "alike. Give one of these pairs."
        )
    if overlaps:
        raise InputError("'++' joins a register to a part of itself. Give parts that are apart.")
    return joined
