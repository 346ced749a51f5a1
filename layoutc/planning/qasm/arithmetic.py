"""The operators and built-in functions of OpenQASM 3, on values that keep their type and width.

The rules are those of the specification's chapters "Types and Casting" and "Classical
instructions". Where these are silent, the rules are those of C99, to which they refer.
"""

import cmath
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from layoutc.errors import InputError
from layoutc.planning.qasm.values import (
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    UINT,
    UNKNOWN_DURATION,
    VOID,
    RunTime,
    Scalar,
    Single,
    Type,
    cast,
)

_Operators = dict[str, Callable[[Any, Any], Any]]

_SUMS: _Operators = {"+": operator.add, "-": operator.sub}
_BITWISE: _Operators = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_COMPARISONS: _Operators = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ON_COMPLEX: _Operators = _SUMS | {"*": operator.mul, "/": operator.truediv, "**": operator.pow}
_ON_FLOATS: _Operators = _ON_COMPLEX | {"%": math.fmod, "**": math.pow}
_ON_INTEGERS: _Operators = _SUMS | {
    "*": operator.mul,
    "/": lambda left, right: _quotient(left, right),
    "%": lambda left, right: left - right * _quotient(left, right),
}
_RANKS = {"int": 0, "uint": 0, "float": 1, "complex": 2}
_ROUNDING = 1e-12


def unary(sign: str, value: Single) -> Single:
    """Apply `-`, `~` or `!`.

    >>> unary("~", Type("bit", 4).of(0b0011)).text
    '"1100"'
    """
    return _apply(sign, partial(_unary, sign), [value], lambda text: f"({sign}{text})")


def binary(sign: str, left: Single, right: Single) -> Single:
    """Apply an operator to two values.

    >>> binary("/", Type("angle", 4).of(0b0111), Type("uint", 4).of(2)).text
    'angle[4]("0011")'
    """
    if sign in ("&&", "||"):
        # One known side may decide the result, whatever a measurement makes of the other.
        for side in (left, right):
            if decides(sign, side):
                return cast(side, BOOL)
    write = f"({{}} {sign} {{}})".format
    return _apply(sign, partial(_binary, sign), [left, right], write)


def decides(sign: str, side: Single) -> bool:
    """Whether one side of `&&` or `||` settles the result by itself."""
    return isinstance(side, Scalar) and _number(side, BOOL) == (sign == "||")


def call(name: str, arguments: list[Single]) -> Single:
    """Apply one of the built-in `FUNCTIONS`."""
    count, function = FUNCTIONS[name]
    if len(arguments) != count:
        raise miscount(name, "argument", count, len(arguments))
    return _apply(name, function, arguments, lambda *texts: f"{name}({', '.join(texts)})")


def miscount(name: str, noun: str, wanted: int, given: int) -> InputError:
    nouns = noun if wanted == 1 else f"{noun}s"
    return InputError(f"{name} takes {wanted} {nouns} and is given {given}. Give it {wanted}.")


def _apply(
    name: str, function: Callable[..., Scalar], operands: list[Single], write: Callable[..., str]
) -> Single:
    """Compute a result. If an operand is known only at run time, write its expression instead."""
    # The type of a result follows from the types of its operands, so any value will reveal it.
    samples = [each if isinstance(each, Scalar) else each.type.of(1) for each in operands]
    try:
        result = function(*samples)
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        shown = " and ".join(each.text[:30] for each in operands)
        raise InputError(f"{name!r} has no finite value for {shown}. Change them.") from None
    except TypeError:
        types = " and ".join(str(each.type) for each in operands)
        mend = "OpenQASM 3 writes a power as **." if name == "^" else "Cast to a type that has it."
        raise InputError(f"{name!r} is not defined for {types}. {mend}") from None
    if all(isinstance(each, Scalar) for each in operands):
        return result
    if result.type == DURATION:
        return UNKNOWN_DURATION
    return RunTime(result.type, write(*(each.text for each in operands)))


def _known_cast(value: Scalar, wanted: Type) -> Scalar:
    result = cast(value, wanted)
    assert isinstance(result, Scalar)
    return result


def _number(value: Scalar, wanted: Type) -> Any:
    """The number of a value in another type. As in `_result`, a plain `int` does not wrap."""
    return value.number if wanted == INT else _known_cast(value, wanted).number


def _result(kind: Type, number: Any) -> Scalar:
    """A plain `int` stays exact until it is stored, so that pi / 2**70 is what it seems to be."""
    if kind != INT:
        return kind.of(number)
    float(number)  # This overflows long before the number fills the memory.
    return Scalar(INT, number)


def _unary(sign: str, value: Scalar) -> Scalar:
    if sign == "!":
        return BOOL.of(not _number(value, BOOL))
    if sign == "~":
        return _result(value.type, ~value.number)
    keeps_its_type = value.type.kind in ("angle", "duration")
    return _result(value.type if keeps_its_type else _numeric(value.type), -value.number)


def _binary(sign: str, left: Scalar, right: Scalar) -> Scalar:
    kinds = (left.type.kind, right.type.kind)
    if sign in ("&&", "||"):
        return BOOL.of(_BITWISE[sign[0]](_number(left, BOOL), _number(right, BOOL)))
    if sign in ("<<", ">>"):
        return _shifted(sign, left, right)
    if sign in _BITWISE:
        return _bitwise(sign, left, right)
    if "duration" in kinds:
        return _on_durations(sign, left, right)
    if "angle" in kinds:
        return _on_angles(sign, left, right)
    return _on_numbers(sign, left, right)


def _numeric(kind: Type) -> Type:
    """The type in which a value takes part in ordinary arithmetic."""
    if kind in (VOID, DURATION):
        raise TypeError
    if kind.kind in ("bit", "bool"):
        return INT if kind.bits == 1 else Type("uint", kind.bits)
    return FLOAT if kind.kind == "angle" else kind


def _greater(*types: Type) -> Type:
    """C's usual conversions: complex over float over integer, wide over narrow, uint over int."""
    return max(
        map(_numeric, types),
        key=lambda kind: (_RANKS[kind.kind], kind.bits, kind.kind == "uint", kind.width or 0),
    )


def _on_numbers(sign: str, left: Scalar, right: Scalar) -> Scalar:
    kind = _greater(left.type, right.type, *([INT] if sign in _COMPARISONS else []))
    if sign == "**" and kind.is_integer:
        return _integer_power(INT if left.type == INT else kind, left.number, right.number)
    first, second = _number(left, kind), _number(right, kind)
    if sign in _COMPARISONS:
        return BOOL.of(_COMPARISONS[sign](first, second))
    operators = {"float": _ON_FLOATS, "complex": _ON_COMPLEX}.get(kind.kind, _ON_INTEGERS)
    if sign not in operators:
        raise TypeError
    return _result(kind, operators[sign](first, second))


def _quotient(left: int, right: int) -> int:
    """Division rounds towards zero, as in C, where Python's would round down."""
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _integer_power(kind: Type, base: int, exponent: int) -> Scalar:
    if exponent < 0:
        return FLOAT.of(math.pow(base, exponent))
    if kind != INT:
        return kind.of(pow(base, exponent, 1 << kind.bits))
    math.pow(base, exponent)  # This overflows at once, where integers would fill the memory first.
    return Scalar(INT, base**exponent)


def _shifted(sign: str, value: Scalar, distance: Scalar) -> Scalar:
    if not (value.type.has_bits and distance.type.is_integer):
        raise TypeError
    if distance.number < 0:
        raise InputError(f"{sign!r} shifts by {distance.number} bits. Give 0 or more.")
    kind = INT if value.type == BOOL else value.type
    if sign == ">>":
        return _result(kind, value.number >> distance.number)
    if kind == INT:
        return _result(INT, value.number * _integer_power(INT, 2, distance.number).number)
    return kind.of(value.number << min(distance.number, kind.bits))


def _bitwise(sign: str, left: Scalar, right: Scalar) -> Scalar:
    if not (left.type.has_bits and right.type.has_bits):
        raise TypeError
    kinds = {left.type.kind, right.type.kind}
    kind = max(left.type, right.type, key=lambda each: each.bits)
    if kinds == {"angle"}:
        left, right = _known_cast(left, kind), _known_cast(right, kind)
    elif left.type == INT and 0 <= left.number <= right.type.mask:
        kind = right.type  # A mask that is written as a plain number keeps the register's width.
    elif right.type == INT and 0 <= right.number <= left.type.mask:
        kind = left.type
    elif "angle" in kinds:
        raise TypeError
    elif kinds <= {"int", "uint"}:
        kind = _greater(left.type, right.type)
    return _result(kind, _BITWISE[sign](left.number, right.number))


def _on_angles(sign: str, left: Scalar, right: Scalar) -> Scalar:
    """Angles compute as the unsigned integers that their bits spell, and so wrap around at 2π."""
    angle, other = (left, right) if left.type.kind == "angle" else (right, left)
    if other.type.is_integer and sign in ("*", "/"):
        if sign == "/" and other is left:
            raise TypeError
        return angle.type.of(_ON_INTEGERS[sign](left.number, right.number))
    if other.type.kind == "angle" and sign not in ("*", "**"):
        kind = max(left.type, right.type, key=lambda each: each.bits)
    elif sign in _COMPARISONS or (sign in _SUMS and _holds(angle.type, other)):
        kind = angle.type
    else:
        return _on_numbers(sign, left, right)
    first, second = _number(left, kind), _number(right, kind)
    if sign in _COMPARISONS:
        return BOOL.of(_COMPARISONS[sign](first, second))
    return (Type("uint", kind.width) if sign == "/" else kind).of(_ON_INTEGERS[sign](first, second))


def _holds(angle: Type, radians: Scalar) -> bool:
    """Whether an angle type holds a number without rounding it."""
    nearest = _number(_known_cast(radians, angle), FLOAT)
    return abs(math.remainder(nearest - radians.number, math.tau)) < _ROUNDING


def _on_durations(sign: str, left: Scalar, right: Scalar) -> Scalar:
    if left.type != right.type:
        duration, factor = (left, right) if left.type == DURATION else (right, left)
        if not (sign == "*" or (sign == "/" and duration is left)):
            raise TypeError
        return DURATION.of(_ON_COMPLEX[sign](duration.number, _number(factor, FLOAT)))
    if sign in _SUMS:
        return DURATION.of(_SUMS[sign](left.number, right.number))
    if sign == "/":
        ratio = left.number / right.number
        if abs(ratio.imag) <= _ROUNDING * abs(ratio.real):
            return FLOAT.of(ratio.real)
    elif sign in _COMPARISONS:
        difference = left.number - right.number
        if difference.real * difference.imag >= 0:
            return BOOL.of(_COMPARISONS[sign](difference.real + difference.imag, 0))
    else:
        raise TypeError
    raise InputError(
        f"{sign!r} of these durations depends on the hardware, which sets the length of dt, of a "
        "stretch and of a gate. Give both as fixed times, such as 100ns."
    )


def _analytic(name: str, value: Scalar) -> Scalar:
    """A function from Python's `math`, or from `cmath` for a complex number."""
    if value.type.kind == "complex" and hasattr(cmath, name):
        return value.type.of(getattr(cmath, name)(value.number))
    kind = value.type if value.type.kind == "float" else FLOAT
    return kind.of(getattr(math, name)(_number(value, kind)))


def _part(name: str, value: Scalar) -> Scalar:
    width = None if value.type.has_bits else value.type.width
    return Type("float", width).of(getattr(_number(value, COMPLEX), name))


def _popcount(value: Scalar) -> Scalar:
    if not value.type.has_bits:
        raise TypeError
    return UINT.of(value.pattern.bit_count())


def _rotated(direction: int, value: Scalar, distance: Scalar) -> Scalar:
    if not (value.type.has_bits and distance.type.is_integer):
        raise TypeError
    places = direction * distance.number % value.type.bits
    return value.type.of(value.pattern << places | value.pattern >> value.type.bits - places)


_ANALYTIC = {
    **{name: name for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: name for name in ("exp", "log", "sqrt", "floor")},
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "ln": "log",
    "ceiling": "ceil",
}
FUNCTIONS: dict[str, tuple[int, Callable[..., Scalar]]] = {
    **{name: (1, partial(_analytic, in_python)) for name, in_python in _ANALYTIC.items()},
    "real": (1, partial(_part, "real")),
    "imag": (1, partial(_part, "imag")),
    "mod": (2, partial(_binary, "%")),
    "pow": (2, partial(_binary, "**")),
    "popcount": (1, _popcount),
    "rotl": (2, partial(_rotated, 1)),
    "rotr": (2, partial(_rotated, -1)),
}
"""The built-in functions, each with the number of its arguments."""
