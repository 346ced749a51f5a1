"""What a name can stand for while a program is read."""

import math
import sys
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from layoutc.errors import InputError, suggest

_DEFAULT_WIDTH = 64

Named = TypeVar("Named")


@dataclass(frozen=True)
class RunTime:
    """A value that depends on a measurement or an input, as OpenQASM 3 text."""

    text: str


@dataclass(frozen=True)
class Qubits:
    indices: tuple[int, ...]
    is_register: bool = True
    """A gate is applied to each qubit of a register in turn."""


Value = bool | int | float | list[Any] | RunTime | Qubits


class Type(NamedTuple):
    """A classical type. An array has the type of its elements."""

    kind: str
    width: int | None = None

    def __str__(self) -> str:
        return self.kind if self.width is None else f"{self.kind}[{self.width}]"

    @property
    def is_real(self) -> bool:
        return self.kind in ("float", "angle")

    def convert(self, value: Value) -> Value:
        """A value as a variable of this type holds it.

        >>> Type("uint", 4).convert(17), Type("int", 4).convert(9)
        (1, -7)
        """
        if isinstance(value, list):
            return [self.convert(element) for element in value]
        if isinstance(value, Qubits):
            raise InputError(f"a qubit is no {self}. Measure it first.")
        if isinstance(value, RunTime):
            return value
        if self.kind == "bool":
            return bool(value)
        if (self.is_real or isinstance(value, float)) and not abs(value) <= sys.float_info.max:
            raise InputError(f"this number is too large for a {self}. Check the arithmetic.")
        if self.kind == "float":
            return float(value)
        if self.kind == "angle":
            steps: int = 1 << min(self.width or _DEFAULT_WIDTH, _DEFAULT_WIDTH)
            return round(value / math.tau % 1 * steps) % steps / steps * math.tau
        span = 1 << (self.width or (1 if self.kind == "bit" else _DEFAULT_WIDTH))
        lowest = -span // 2 if self.kind == "int" else 0
        return (int(value) - lowest) % span + lowest

    def literal(self, value: Value) -> str:
        """A value of this type in OpenQASM 3."""
        if self.kind == "bit" and self.width and isinstance(value, int):
            return f'"{value:0{self.width}b}"'
        return as_text(value)


_FLOAT = Type("float")


@dataclass
class Variable:
    value: Value
    type: Type = _FLOAT
    is_constant: bool = True
    branch_depth: int = 0
    """How many run-time conditions stood around its declaration."""


Scope = ChainMap[str, Variable]


def look_up(name: str, known: Mapping[str, Named], *, what: str, mend: str) -> Named:
    """What a name stands for. Its case is forgiven where only one name can be meant."""
    if name in known:
        return known[name]
    alike = [other for other in known if other.lower() == name.lower()]
    if len(alike) == 1:
        return known[alike[0]]
    hint = suggest(name, known)
    raise InputError(
        f"unknown {what} {name!r}. {mend} {hint if hint.endswith('?') else ''}".rstrip()
    )


def as_text(value: Value) -> str:
    """A classical value in OpenQASM 3."""
    if isinstance(value, RunTime):
        return value.text
    if isinstance(value, list | Qubits):
        raise InputError("an array or qubit stands where one value is needed. Give one value.")
    return str(value).lower()
