"""Reading a single-qubit unitary as people write it, and the distance between two unitaries.

Angles and matrix entries are constant expressions, such as `3pi/8` or `exp(i*pi/4)/sqrt(2)`.
Python's parser reads them, and they are evaluated here without `eval`. Every digit that was typed
is kept, so a matrix that is read from text holds mpmath's numbers.
"""

import ast
import math
import operator
import re
import sys
import warnings
from collections.abc import Callable
from functools import reduce
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from layoutc.base.reading import plain_maths
from layoutc.errors import InputError, suggest
from layoutc.synthesis.precise import Number, Quaternion, mp
from layoutc.synthesis.words import MATRICES, Matrix

MAX_TEXT_LENGTH = 4_000
MAX_ANGLE = 1e6
UNITARITY_TOLERANCE = 1e-6
"""How far an entry of U†U may be from the identity's, for a matrix to count as unitary."""

_SPELLINGS = "Write it like rz(pi/5), u3(0.1, 0.2, 0.3), Z_4, 'H T H' or [[1, 0], [0, i]]."
_ANGLES = f"Give a real number of radians within ±{MAX_ANGLE:g}."
_Entries = NDArray[np.object_]


def _phase(angle: Number) -> _Entries:
    return np.array([[1, 0], [0, mp.expj(angle)]], dtype=object)


def _u3(theta: Number, phi: Number, lam: Number) -> _Entries:
    cos, sin = mp.cos(theta / 2), mp.sin(theta / 2)
    return np.asarray(_phase(phi) @ np.array([[cos, -sin], [sin, cos]]) @ _phase(lam))


_QUARTER = mp.pi / 2
_H = _u3(_QUARTER, 0, mp.pi)
_NAMED = {
    "i": _phase(0),
    "id": _phase(0),
    "h": _H,
    "x": np.array([[0, 1], [1, 0]], dtype=object),
    "y": np.array([[0, -1j], [1j, 0]], dtype=object),
    "z": np.array([[1, 0], [0, -1]], dtype=object),
    "sx": _H @ _phase(_QUARTER) @ _H,
    "sxdg": _H @ _phase(-_QUARTER) @ _H,
} | {
    name + dagger: _phase(sign * mp.pi / divisor)
    for name, divisor in {"s": 2, "t": 4, "sqrtt": 8}.items()
    for dagger, sign in {"": 1, "dg": -1}.items()
}

_ROTATIONS: dict[str, tuple[int, Callable[..., _Entries]]] = {
    "rx": (1, lambda theta: _u3(theta, -_QUARTER, _QUARTER)),
    "ry": (1, lambda theta: _u3(theta, 0, 0)),
    "rz": (1, _phase),
    "p": (1, _phase),
    "phase": (1, _phase),
    "r": (2, lambda theta, phi: _u3(theta, phi - _QUARTER, _QUARTER - phi)),
    "u1": (1, _phase),
    "u2": (2, lambda phi, lam: _u3(_QUARTER, phi, lam)),
    "u3": (3, _u3),
    "u": (3, _u3),
}

_CONSTANTS = {"pi": +mp.pi, "tau": 2 * mp.pi, "e": +mp.e, "i": mp.j, "j": mp.j}
_FUNCTIONS: dict[str, Callable[[Number], Number]] = {
    name: getattr(mp, name)
    for name in ("sqrt", "exp", "ln", "log", "sin", "cos", "tan", "asin", "acos", "atan")
} | {"arcsin": mp.asin, "arccos": mp.acos, "arctan": mp.atan}
_OPERATORS: dict[type[ast.operator], Callable[[Number, Number], Number]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_JUXTAPOSED = re.compile(r"(?<=[\d.])\s*(?=(?:pi|tau|i)\b)")


def distance(u: str | ArrayLike, v: str | ArrayLike) -> float:
    """The paper's synthesis error √(1 − |Tr(VU†)|²/4), which ignores a global phase.

    >>> round(distance("rz(2e-12)", "I") / 1e-12, 3)
    1.0
    """
    # The norm of the traceless part is the same number, without the cancellation in 1 − |Tr|².
    product = read_unitary(v) @ read_unitary(u).conj().T
    traceless = product - np.trace(product) / 2 * np.eye(2)
    return min(1.0, float(np.linalg.norm(traceless)) / math.sqrt(2))


def read_unitary(unitary: str | ArrayLike) -> Matrix:
    """Read a unitary from a text or an array.

    A matrix whose entries have been rounded is replaced by the nearest unitary.
    """
    return _checked(_read_text(unitary) if isinstance(unitary, str) else unitary)


def read_target(unitary: str | ArrayLike) -> Quaternion:
    """Read a unitary as `read_unitary` does, with all the digits of a text.

    >>> turn = read_target("rz(1.00000000000000000002)").distance(read_target("rz(1)"))
    >>> f"{turn:.3g}"
    '1e-20'
    """
    if not isinstance(unitary, str):
        return Quaternion.nearest(_checked(unitary).ravel().tolist())
    entries = _read_text(unitary)
    _checked(entries)
    return Quaternion.nearest(entries.flat)


def read_rotation(angle: float | str) -> Quaternion:
    """Read a rotation about z, from its angle in radians or from a text."""
    if isinstance(angle, str):
        target = read_target(angle)
        if target.distance(rotation := target.diagonal()) > 1e-30:
            raise InputError(f"{angle!r} is no rotation about z. Give one like rz(pi/5).")
        return rotation
    if isinstance(angle, bool) or not isinstance(angle, Real) or not abs(angle) <= MAX_ANGLE:
        raise InputError(f"the angle is {angle!r}. {_ANGLES}")
    return Quaternion.rz(float(angle))


def _checked(entries: ArrayLike) -> Matrix:
    try:
        matrix = np.array(entries, dtype=np.complex128)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the matrix is no array of numbers. Give two rows of two.") from None
    if matrix.shape != (2, 2):
        raise InputError(f"the matrix has shape {matrix.shape}. Give two rows of two numbers.")
    if not (np.abs(matrix) <= 2).all():
        raise InputError("the matrix is not unitary: an entry is above 1 or no number. Check it.")
    defect = np.abs(matrix.conj().T @ matrix - np.eye(2)).max()
    if defect > UNITARITY_TOLERANCE:
        raise InputError(
            f"the matrix is not unitary: U†U is off the identity by {defect:.2g}, and at most "
            f"{UNITARITY_TOLERANCE:g} passes as rounding. Check the entries, or give more digits."
        )
    if defect > 4 * np.finfo(float).eps:
        after, _, before = np.linalg.svd(matrix)
        matrix = after @ before
    return matrix


def _read_text(text: str) -> _Entries:
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"{text[:20]!r}... is longer than {MAX_TEXT_LENGTH:,} characters. Cut it.")
    cleaned = _clean(text)
    names = re.findall(r"[^\s,;]+", cleaned)
    if names and all(name in _NAMED for name in names):
        return reduce(lambda product, name: _NAMED[name] @ product, names, _NAMED["i"])
    if match := re.fullmatch(r"z_?(\d{1,3})", cleaned):
        return _phase(mp.pi / 2 ** int(match[1]))
    try:
        # Such as sqrt(T) or T^(1/4), which the other commands take too.
        if re.match(r"\(?(sqrt\W?\W?)*t(?![a-z])", cleaned):
            return _root_of_t(text)
        return _matrix(_parse(cleaned))
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"cannot read {text!r} as a unitary. {_SPELLINGS}") from None
    except InputError as error:
        raise InputError(f"in {text!r}: {error}") from None
    except (ArithmeticError, ValueError):
        raise InputError(f"a number in {text!r} is not finite. Check the arithmetic.") from None


def _clean(text: str) -> str:
    text = plain_maths(text).replace("√t", "sqrtt")
    text = re.sub(r"√([\d.]+)", r"sqrt(\1)", text).replace("√(", "sqrt(")
    return " ".join(text.split()).removesuffix(";")


def _matrix(node: ast.expr) -> _Entries:
    """Read a named rotation, a matrix with or without a factor, or a bare angle about z."""
    match node:
        case ast.Call(ast.Name(name), arguments, []):
            return _rotation(name, arguments)
        case ast.List():
            return _rows(node)
        case ast.BinOp(ast.List() as rows, ast.Mult() | ast.Div() as sign, factor):
            return np.asarray(_rows(rows) * _evaluate(ast.BinOp(ast.Constant(1), sign, factor)))
        case ast.BinOp(factor, ast.Mult(), ast.List() as rows):
            return np.asarray(_rows(rows) * _evaluate(factor))
        case ast.Name(name) if name != "pi":
            raise InputError(f"unknown gate. {suggest(name, MATRICES)}")
    return _phase(_angle(node))


def _rows(node: ast.List) -> _Entries:
    match node:
        case ast.List([ast.List([a, b]), ast.List([c, d])]):
            return np.reshape([_evaluate(entry) for entry in (a, b, c, d)], (2, 2))
    raise InputError("the matrix is not 2×2. Give two rows of two, like [[1, 0], [0, i]].")


def _rotation(name: str, arguments: list[ast.expr]) -> _Entries:
    if name not in _ROTATIONS:
        raise InputError(f"unknown rotation {name!r}. {suggest(name, _ROTATIONS)}")
    count, build = _ROTATIONS[name]
    if len(arguments) != count:
        wanted = f"{count} angles" if count > 1 else "1 angle"
        raise InputError(f"{name} takes {wanted}, not {len(arguments)}. Check the commas.")
    return build(*map(_angle, arguments))


def _angle(node: ast.expr) -> Number:
    value = _evaluate(node)
    if value.imag or not abs(value) <= MAX_ANGLE:
        raise InputError(f"the angle {ast.unparse(node)} is out of range. {_ANGLES}")
    return value.real


def _root_of_t(text: str) -> _Entries:
    # Imported here because pydantic takes longer to load than most words take to find.
    from layoutc.specification.gates import half_turns_of

    try:
        return _phase(mp.pi * (half_turns_of(text) % 2))
    except InputError:
        raise SyntaxError(text) from None


def _parse(text: str) -> ast.expr:
    """The syntax tree of lower-case text, in which `3pi` is a product and `^` a power."""
    if re.search(r"/\s*[\d.]+\s*(?:pi|tau|i)\b", text):
        raise InputError("a divisor such as /2pi can be read in two ways. Add brackets.")
    source = _JUXTAPOSED.sub("*", text).replace("^", "**")
    with warnings.catch_warnings(action="error"):
        tree = ast.parse(source, mode="eval").body
    # The parser rounds each decimal to a double, so its digits are kept in the spare field `kind`.
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, float | complex):
            node.kind = source.encode()[node.col_offset : node.end_col_offset].decode()
    return tree


def _evaluate(node: ast.expr) -> Number:
    """The value of a constant expression.

    >>> _evaluate(_parse("3pi/2^3")) == 3 * mp.pi / 8
    True
    """
    match node:
        case ast.Constant(int() | float() | complex() as number, digits):
            if not digits or not 0 < abs(number) < math.inf:
                return mp.convert(number)
            size = mp.mpf(digits.replace("_", "").removesuffix("j"))
            return size * mp.j if isinstance(number, complex) else size
        case ast.Name(name):
            if name not in _CONSTANTS:
                raise InputError(f"{name!r} has no value. Give a number in its place.")
            return _CONSTANTS[name]
        case ast.UnaryOp(ast.UAdd(), operand):
            return _evaluate(operand)
        case ast.UnaryOp(ast.USub(), operand):
            return -_evaluate(operand)
        case ast.BinOp(first, sign, second) if type(sign) in _OPERATORS:
            return _in_range(_OPERATORS[type(sign)](_evaluate(first), _evaluate(second)))
        case ast.Call(ast.Name(name), [argument], []):
            if name not in _FUNCTIONS:
                raise InputError(f"unknown function {name!r}. {suggest(name, _FUNCTIONS)}")
            return _in_range(_FUNCTIONS[name](_evaluate(argument)))
    raise SyntaxError(node)


def _in_range(value: Number) -> Number:
    """Hold a value to the range of a double, or mpmath would work on 9^9^9^9 for ever."""
    if not abs(value) <= sys.float_info.max:
        raise OverflowError
    return mp.chop(value, sys.float_info.min)
