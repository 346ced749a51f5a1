"""Reading a single-qubit unitary as people write it, and the distance between two unitaries.

Angles and matrix entries are constant expressions, such as `3pi/8` or `exp(i*pi/4)/sqrt(2)`.
Python's parser reads them, and they are evaluated here without `eval`.
"""

import ast
import cmath
import math
import operator
import re
import warnings
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from layoutc.base.reading import plain_maths
from layoutc.errors import InputError, suggest
from layoutc.synthesis.words import MATRICES, Matrix, multiply, phase_gate, u3

MAX_TEXT_LENGTH = 4_000
MAX_ANGLE = 1e6
UNITARITY_TOLERANCE = 1e-6
"""How far an entry of U†U may be from the identity's, for a matrix to count as unitary."""

_SPELLINGS = "Write it like rz(pi/5), u3(0.1, 0.2, 0.3), Z_4, 'H T H' or [[1, 0], [0, i]]."
_NAMED = {name.lower(): matrix for name, matrix in MATRICES.items()} | {
    "i": multiply(()),
    "id": multiply(()),
    "sx": multiply(("H", "S", "H")),
    "sxdg": multiply(("H", "Sdg", "H")),
}


_ROTATIONS: dict[str, tuple[int, Callable[..., Matrix]]] = {
    "rx": (1, lambda theta: u3(theta, -math.pi / 2, math.pi / 2)),
    "ry": (1, lambda theta: u3(theta, 0, 0)),
    "rz": (1, phase_gate),
    "p": (1, phase_gate),
    "phase": (1, phase_gate),
    "r": (2, lambda theta, phi: u3(theta, phi - math.pi / 2, math.pi / 2 - phi)),
    "u1": (1, phase_gate),
    "u2": (2, lambda phi, lam: u3(math.pi / 2, phi, lam)),
    "u3": (3, u3),
    "u": (3, u3),
}

_CONSTANTS = {"pi": cmath.pi, "tau": cmath.tau, "e": cmath.e, "i": 1j, "j": 1j}
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    "sqrt": cmath.sqrt,
    "exp": cmath.exp,
    "ln": cmath.log,
    "log": cmath.log,
    "sin": cmath.sin,
    "cos": cmath.cos,
    "tan": cmath.tan,
    "asin": cmath.asin,
    "acos": cmath.acos,
    "atan": cmath.atan,
    "arcsin": cmath.asin,
    "arccos": cmath.acos,
    "arctan": cmath.atan,
}
_OPERATORS: dict[type[ast.operator], Callable[[complex, complex], complex]] = {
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
    entries = _read_text(unitary) if isinstance(unitary, str) else unitary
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


def _read_text(text: str) -> Matrix:
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"{text[:20]!r}... is longer than {MAX_TEXT_LENGTH:,} characters. Cut it.")
    cleaned = _clean(text)
    names = re.findall(r"[^\s,;]+", cleaned)
    if names and all(name in _NAMED for name in names):
        return reduce(lambda product, name: _NAMED[name] @ product, names, _NAMED["i"])
    if match := re.fullmatch(r"z_?(\d{1,3})", cleaned):
        return phase_gate(math.pi / 2 ** int(match[1]))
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


def _matrix(node: ast.expr) -> Matrix:
    """Read a named rotation, a matrix with or without a factor, or a bare angle about z."""
    match node:
        case ast.Call(ast.Name(name), arguments, []):
            return _rotation(name, arguments)
        case ast.List():
            return _rows(node)
        case ast.BinOp(ast.List() as rows, ast.Mult() | ast.Div() as sign, factor):
            return _rows(rows) * _evaluate(ast.BinOp(ast.Constant(1), sign, factor))
        case ast.BinOp(factor, ast.Mult(), ast.List() as rows):
            return _rows(rows) * _evaluate(factor)
        case ast.Name(name) if name != "pi":
            raise InputError(f"unknown gate. {suggest(name, MATRICES)}")
    return phase_gate(_angle(node))


def _rows(node: ast.List) -> Matrix:
    match node:
        case ast.List([ast.List([a, b]), ast.List([c, d])]):
            return np.reshape([_evaluate(entry) for entry in (a, b, c, d)], (2, 2))
    raise InputError("the matrix is not 2×2. Give two rows of two, like [[1, 0], [0, i]].")


def _rotation(name: str, arguments: list[ast.expr]) -> Matrix:
    if name not in _ROTATIONS:
        raise InputError(f"unknown rotation {name!r}. {suggest(name, _ROTATIONS)}")
    count, build = _ROTATIONS[name]
    if len(arguments) != count:
        wanted = f"{count} angles" if count > 1 else "1 angle"
        raise InputError(f"{name} takes {wanted}, not {len(arguments)}. Check the commas.")
    return build(*map(_angle, arguments))


def _angle(node: ast.expr) -> float:
    value = _evaluate(node)
    if value.imag or not abs(value) <= MAX_ANGLE:
        raise InputError(
            f"the angle {ast.unparse(node)} is out of range. "
            f"Give a real number of radians within ±{MAX_ANGLE:g}."
        )
    return value.real


def _root_of_t(text: str) -> Matrix:
    # Imported here because pydantic takes longer to load than most words take to find.
    from layoutc.specification.gates import half_turns_of

    try:
        return phase_gate(math.pi * (half_turns_of(text) % 2))
    except InputError:
        raise SyntaxError(text) from None


def _parse(text: str) -> ast.expr:
    """The syntax tree of lower-case text, in which `3pi` is a product and `^` a power."""
    if re.search(r"/\s*[\d.]+\s*(?:pi|tau|i)\b", text):
        raise InputError("a divisor such as /2pi can be read in two ways. Add brackets.")
    with warnings.catch_warnings(action="error"):
        return ast.parse(_JUXTAPOSED.sub("*", text).replace("^", "**"), mode="eval").body


def _evaluate(node: ast.expr) -> complex:
    """The value of a constant expression.

    >>> _evaluate(_parse("3pi/2^3")) == 3 * cmath.pi / 8
    True
    """
    match node:
        case ast.Constant(int() | float() | complex() as number):
            return complex(number)
        case ast.Name(name):
            if name not in _CONSTANTS:
                raise InputError(f"{name!r} has no value. Give a number in its place.")
            return _CONSTANTS[name]
        case ast.UnaryOp(ast.UAdd(), operand):
            return _evaluate(operand)
        case ast.UnaryOp(ast.USub(), operand):
            # Plain negation would leave −0i, which puts sqrt(-1) at −i.
            return 0 - _evaluate(operand)
        case ast.BinOp(first, sign, second) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_evaluate(first), _evaluate(second))
        case ast.Call(ast.Name(name), [argument], []):
            if name not in _FUNCTIONS:
                raise InputError(f"unknown function {name!r}. {suggest(name, _FUNCTIONS)}")
            return _FUNCTIONS[name](_evaluate(argument))
    raise SyntaxError(node)
