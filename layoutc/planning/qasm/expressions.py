"""Expressions, evaluated as far as they are known before the program runs."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.limits import (
    MAX_ANGLE,
    MAX_OPERATIONS,
    MAX_REGISTER_BITS,
    too_many_operations,
)
from layoutc.planning.qasm.values import (
    Qubits,
    RunTime,
    Scope,
    Type,
    Value,
    Variable,
    as_text,
    look_up,
)

CONSTANTS = {
    name: Variable(value)
    for names, value in ((("pi", "π"), math.pi), (("tau", "τ"), math.tau), (("euler", "ℇ"), math.e))
    for name in names
}


def _whole_quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _power(base: Any, exponent: Any) -> Any:
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    # math.pow overflows at once, where whole numbers would fill the memory first.
    approximate = math.pow(base, exponent)
    return base**exponent if is_whole else approximate


_UNARY: dict[str, Callable[..., Any]] = {
    "-": operator.neg,
    "!": operator.not_,
    "~": operator.invert,
}
_BINARY: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": _power,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&&": lambda left, right: bool(left and right),
    "||": lambda left, right: bool(left or right),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda left, right: operator.lshift(left, 0) * _power(2, operator.index(right)),
    ">>": operator.rshift,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
    "ceiling": math.ceil,
    "mod": operator.mod,
    "popcount": int.bit_count,
}


@dataclass
class Evaluator:
    """Evaluates expressions in one scope."""

    scope: Scope
    version: int
    call: Callable[[ast.FunctionCall], Value | None] = lambda _: None
    """Runs a subroutine, or gives None if there is none of that name."""

    def value(self, node: Any, *, real: bool = False) -> Value:
        """The value of an expression. `real` says that an angle or a float is wanted."""
        match node:
            case (
                ast.IntegerLiteral()
                | ast.FloatLiteral()
                | ast.BooleanLiteral()
                | ast.BitstringLiteral()
            ):
                return node.value
            case ast.Identifier():
                return self.variable(node.name).value
            case ast.UnaryExpression():
                return self._unary(node.op.name, node.expression, real)
            case ast.BinaryExpression():
                left, right = self.value(node.lhs, real=real), self.value(node.rhs, real=real)
                if real and node.op.name == "/" and _is_literal(node.lhs) and _is_literal(node.rhs):
                    # Nobody means 0 by the angle 3/4*pi.
                    return _apply("/", operator.truediv, left, right)
                return self.binary(node.op.name, left, right, real=real)
            case ast.Cast():
                wanted = self.type(node.type)
                value = self.value(node.argument, real=wanted.is_real)
                if isinstance(value, RunTime):
                    return RunTime(f"{wanted}({value.text})")
                return wanted.convert(value)
            case ast.FunctionCall():
                return self._function(node, real)
            case ast.IndexExpression():
                return self.indexed(self.value(node.collection), node.index)
            case ast.IndexedIdentifier():
                value = self.value(node.name)
                for index in node.indices:
                    value = self.indexed(value, index)
                return value
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return [self.value(element, real=real) for element in node.values]
            case ast.Concatenation():
                return Qubits(self.qubits(node.lhs).indices + self.qubits(node.rhs).indices)
            case ast.SizeOf(index=None) if isinstance(array := self.value(node.target), list):
                return len(array)
        raise InputError(f"{type(node).__name__} is not supported. Write the value out.")

    def variable(self, name: str) -> Variable:
        mend = "Declare it first; a gate or subroutine sees only const values from outside."
        return look_up(name, self.scope, what="name", mend=mend)

    def angle(self, node: Any, what: str = "an angle") -> float:
        value = self._known(self.value(node, real=True), what)
        if not abs(value) <= MAX_ANGLE:
            raise InputError(f"{what} is beyond ±{MAX_ANGLE:.3g}, and so too inexact. Reduce it.")
        return float(value)

    def whole(self, node: Any, what: str) -> int:
        value = self._known(self.value(node), what)
        if value % 1 != 0:
            raise InputError(f"{what} is {value}. Give a whole number.")
        return int(value)

    def size(self, node: Any, what: str, most: int) -> int:
        size = self.whole(node, what)
        if not 1 <= size <= most:
            raise InputError(f"{what} is {size:,}. Give a number from 1 to {most:,}.")
        return size

    def qubits(self, node: Any) -> Qubits:
        value = self.value(node)
        if not isinstance(value, Qubits):
            raise InputError("a classical value stands where a qubit is needed. Give a qubit.")
        return value

    def type(self, node: Any) -> Type:
        if isinstance(node, ast.ArrayType | ast.ArrayReferenceType):
            return self.type(node.base_type)
        if isinstance(node, ast.ComplexType):
            raise InputError("complex numbers are not supported. Use floats.")
        size = getattr(node, "size", None)
        width = self.size(size, "a width", MAX_REGISTER_BITS) if size else None
        return Type(type(node).__name__.removesuffix("Type").lower(), width)

    def range(self, node: ast.RangeDefinition, length: int | None = None) -> range:
        """A range with both ends included. With a length, it is a slice of a register."""
        step = self.whole(node.step, "a range's step") if node.step else 1
        if step == 0 or (length is None and not (node.start and node.end)):
            raise InputError("this range has no end. Give both ends, and a step other than 0.")
        start = self.whole(node.start, "a range's start") if node.start else -(step < 0)
        end = self.whole(node.end, "a range's end") if node.end else -(step > 0)
        if length is not None:
            start, end = position(start, length), position(end, length)
        return range(start, end + (1 if step > 0 else -1), step)

    def sequence(self, node: Any) -> Sequence[Value]:
        """The values that a loop runs over."""
        values = self.range(node) if isinstance(node, ast.RangeDefinition) else self.value(node)
        if not isinstance(values, range | list):
            raise InputError("a loop runs over a range, a set or an array. Give one of these.")
        if values[MAX_OPERATIONS:]:
            raise too_many_operations("this loop")
        return values

    def binary(self, sign: str, left: Value, right: Value, *, real: bool = False) -> Value:
        if isinstance(left, RunTime) or isinstance(right, RunTime):
            return RunTime(f"({as_text(left)} {sign} {as_text(right)})")
        if sign == "/" and self.version == 3 and isinstance(left, int) and isinstance(right, int):
            if real and right and left % right:
                raise InputError(
                    f"{left}/{right} divides whole numbers, which OpenQASM 3 rounds down. "
                    "Put float() around the dividend, or int() around the quotient."
                )
            return _apply(sign, _whole_quotient, left, right)
        return _apply(sign, _BINARY[sign], left, right)

    def _known(self, value: Value, what: str) -> int | float:
        if isinstance(value, RunTime):
            raise InputError(
                f"{what} depends on {value.text[:60]}, which is known only at run time, and "
                "factories are chosen before. Give a constant, or an `if` for each case."
            )
        if not isinstance(value, int | float):
            raise InputError(f"{what} is no number. Give one.")
        return value

    def _unary(self, sign: str, operand: Any, real: bool) -> Value:
        value = self.value(operand, real=real)
        if isinstance(value, RunTime):
            return RunTime(f"({sign}{value.text})")
        result = _apply(sign, _UNARY[sign], value)
        if sign == "~" and isinstance(operand, ast.Identifier):
            return self.variable(operand.name).type.convert(result)
        if sign == "~" and isinstance(operand, ast.IndexExpression) and value in (0, 1):
            return not value
        return result

    def _function(self, node: ast.FunctionCall, real: bool) -> Value:
        if (returned := self.call(node)) is not None:
            return returned
        name = node.name.name
        function = look_up(name, _FUNCTIONS, what="function", mend="Define it with `def` first.")
        values = [self.value(argument, real=real) for argument in node.arguments]
        if any(isinstance(value, RunTime) for value in values):
            return RunTime(f"{name}({', '.join(map(as_text, values))})")
        return _apply(name, function, *values)

    def indexed(self, value: Value, index: Any) -> Value:
        for element in index if isinstance(index, list) else [index]:
            value = self._element(value, element)
        return value

    def _element(self, value: Value, index: Any) -> Value:
        if isinstance(value, RunTime):
            return RunTime(f"{value.text}[{self._index_text(index)}]")
        if isinstance(value, int):
            return value >> position(self.whole(index, "a bit's index"), MAX_REGISTER_BITS) & 1
        if isinstance(value, float):
            raise InputError("the bits of a float or angle are not supported. Use a uint.")
        items: Sequence[Any] = value.indices if isinstance(value, Qubits) else value
        if isinstance(index, ast.RangeDefinition):
            chosen = [items[at] for at in self.range(index, len(items))]
        elif isinstance(index, ast.DiscreteSet):
            places = (self.whole(each, "an index") for each in index.values)
            chosen = [items[position(at, len(items))] for at in places]
        else:
            item = items[position(self.whole(index, "an index"), len(items))]
            return Qubits((item,), is_register=False) if isinstance(value, Qubits) else item
        return Qubits(tuple(chosen)) if isinstance(value, Qubits) else chosen

    def _index_text(self, index: Any) -> str:
        if isinstance(index, ast.RangeDefinition):
            parts = [index.start, *([index.step] if index.step else []), index.end]
            return ":".join(as_text(self.value(part)) if part else "" for part in parts)
        if isinstance(index, ast.DiscreteSet):
            return "{" + ", ".join(as_text(self.value(each)) for each in index.values) + "}"
        return as_text(self.value(index))


def position(index: int, length: int) -> int:
    """An index counted from the start, where a negative one counts from the end."""
    if not -length <= index < length:
        raise InputError(f"index {index} is out of range. Give one from 0 to {length - 1}.")
    return index % length


def _is_literal(node: Any) -> bool:
    return isinstance(getattr(node, "expression", node), ast.IntegerLiteral)


def _apply(name: str, function: Callable[..., Any], *operands: Value) -> int | float:
    if not all(isinstance(operand, int | float) for operand in operands):
        raise InputError(f"{name!r} works on numbers, not on qubits or arrays. Check its operands.")
    try:
        result: int | float = function(*operands)
        if math.isfinite(result):
            return result
    except (ArithmeticError, TypeError, ValueError):
        pass
    mend = "OpenQASM 3 writes a power as **." if name == "^" else "Check the arithmetic."
    shown = " and ".join(str(operand)[:20] for operand in operands)
    raise InputError(f"{name!r} has no finite value for {shown}. {mend}")
