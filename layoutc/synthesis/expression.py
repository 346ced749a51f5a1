"""Constant expressions, such as `3pi/8` or `exp(i*pi/4)/sqrt(2)`, read without `eval`."""

import ast
import cmath
import operator
import re
import warnings
from collections.abc import Callable

from layoutc.errors import InputError, suggest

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


def parse(text: str) -> ast.expr:
    """The syntax tree of lower-case text, in which `3pi` is a product and `^` a power."""
    if re.search(r"/\s*[\d.]+\s*(?:pi|tau|i)\b", text):
        raise InputError("a divisor such as /2pi can be read in two ways. Add brackets.")
    with warnings.catch_warnings(action="error"):
        return ast.parse(_JUXTAPOSED.sub("*", text).replace("^", "**"), mode="eval").body


def evaluate(node: ast.expr) -> complex:
    """The value of a constant expression.

    >>> evaluate(parse("3pi/2^3")) == 3 * cmath.pi / 8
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
            return evaluate(operand)
        case ast.UnaryOp(ast.USub(), operand):
            # Plain negation would leave −0i, which puts sqrt(-1) at −i.
            return 0 - evaluate(operand)
        case ast.BinOp(first, sign, second) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](evaluate(first), evaluate(second))
        case ast.Call(ast.Name(name), [argument], []):
            if name not in _FUNCTIONS:
                raise InputError(f"unknown function {name!r}. {suggest(name, _FUNCTIONS)}")
            return _FUNCTIONS[name](evaluate(argument))
    raise SyntaxError(node)
