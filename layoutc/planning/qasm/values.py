"""The classical types of OpenQASM 3, their values, and the places where values are kept.

A value always carries its type, because the type decides what the next operation does: the same
four bits divide differently as an `angle[4]`, an `int[4]` and a `uint[4]`.
"""

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np

from layoutc.errors import InputError, suggest

_MACHINE_WIDTH = 64
_NARROW_FLOATS: dict[int, Any] = {16: np.float16, 32: np.float32}
# The specification's table of casts, and a few more that have only one possible meaning, such as
# those in `angle a = 0` and `float(a)`.
_CASTS_FROM = {
    "bool": {"bool", "int", "uint", "float", "complex", "bit"},
    "int": {"bool", "int", "uint", "float", "complex", "bit", "angle"},
    "uint": {"bool", "int", "uint", "float", "complex", "bit", "angle"},
    "float": {"bool", "int", "uint", "float", "complex", "angle"},
    "complex": {"complex"},
    "bit": {"bool", "int", "uint", "float", "complex", "bit", "angle"},
    "angle": {"bool", "float", "complex", "bit", "angle"},
    "duration": {"duration"},
}

Named = TypeVar("Named")


class Type(NamedTuple):
    """A scalar type such as `uint[4]`. The width is None where the program states none."""

    kind: str
    width: int | None = None

    def __str__(self) -> str:
        if self.width is None:
            return self.kind
        size = f"float[{self.width}]" if self.kind == "complex" else self.width
        return f"{self.kind}[{size}]"

    @property
    def bits(self) -> int:
        return self.width or (1 if self.kind in ("bit", "bool") else _MACHINE_WIDTH)

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1

    @property
    def is_integer(self) -> bool:
        return self.kind in ("int", "uint", "bit", "bool")

    @property
    def has_bits(self) -> bool:
        """Whether a program may shift, combine and index the bits of such a value."""
        return self.is_integer or self.kind == "angle"

    def of(self, number: Any) -> "Scalar":
        """The value of this type for a number. Integers wrap around, and floats are rounded.

        >>> Type("uint", 4).of(17).number, Type("int", 4).of(9).number
        (1, -7)
        """
        if self.has_bits:
            lowest = -(1 << self.bits - 1) if self.kind == "int" else 0
            return Scalar(self, (int(number) - lowest & self.mask) + lowest)
        if self.kind == "duration":
            return Scalar(self, complex(number))
        if self.kind == "complex":
            return Scalar(self, complex(self._rounded(number.real), self._rounded(number.imag)))
        return Scalar(self, self._rounded(number))

    def _rounded(self, number: float) -> float:
        if self.bits in _NARROW_FLOATS:
            with np.errstate(over="ignore"):
                number = _NARROW_FLOATS[self.bits](number).item()
        if not math.isfinite(number):
            raise OverflowError
        return float(number)


BOOL, BIT, INT, UINT = Type("bool"), Type("bit"), Type("int"), Type("uint")
FLOAT, COMPLEX, DURATION, VOID = Type("float"), Type("complex"), Type("duration"), Type("void")


@dataclass(frozen=True, slots=True)
class Scalar:
    """A single value that is known before the program runs."""

    type: Type
    number: Any
    """An angle is held as its bits, read as an unsigned integer. A duration has two parts that
    cannot be added, so it is held as the complex number nanoseconds + i·dt."""

    @property
    def pattern(self) -> int:
        """The bits of the value as an unsigned integer, in two's complement if it is negative."""
        return int(self.number) & self.type.mask

    @property
    def text(self) -> str:
        """An OpenQASM 3 expression with this value and this type.

        >>> Type("bit", 4).of(3).text, Type("uint", 4).of(3).text, INT.of(-3).text
        ('"0011"', 'uint[4](3)', '(-3)')
        """
        kind, width = self.type
        if kind == "bool":
            return "true" if self.number else "false"
        if kind == "bit":
            return f'"{self.number:0{width}b}"' if width else str(self.number)
        if kind == "angle":
            return f"{self.type}({cast(self, Type('bit', width) if width else FLOAT).text})"
        if kind == "complex":
            return f"{self.type}({self.number.real} + {self.number.imag}im)"
        # Python refuses to write very long integers in decimal.
        is_long = self.type.is_integer and self.number.bit_length() > 1024
        number = hex(self.number) if is_long else str(self.number)
        if self.type in (INT, FLOAT):
            return f"({number})" if self.number < 0 else number
        return f"{self.type}({number})"


UNKNOWN_DURATION = Scalar(DURATION, complex(math.nan, math.nan))
"""A length of time that only the hardware knows, such as a `stretch`."""


@dataclass(frozen=True, slots=True)
class RunTime:
    """A single value that depends on a measurement or an input, as an OpenQASM 3 expression."""

    type: Type
    text: str


Single = Scalar | RunTime


def cast(value: Single, wanted: Type) -> Single:
    """Convert a value to another type, as a cast or an assignment does.

    >>> cast(FLOAT.of(7 * math.pi / 8), Type("angle", 4)).text
    'angle[4]("0111")'
    """
    if value.type == wanted != INT:
        return value
    _require_castable(value.type, wanted)
    if isinstance(value, RunTime):
        return RunTime(wanted, f"{wanted}({value.text})")
    try:
        return wanted.of(_converted(value, wanted))
    except (OverflowError, ValueError):
        raise InputError(f"this number is too large for {wanted}. Check the arithmetic.") from None


def _require_castable(given: Type, wanted: Type) -> None:
    if given == VOID:
        raise InputError("this subroutine returns no value. Give it a return type with `->`.")
    if wanted.kind not in _CASTS_FROM[given.kind]:
        mend = f"Give a value of type {wanted}."
        if given.kind == "duration":
            mend = "Divide it by another duration, such as 1ns, to get a number."
        elif given.kind == "complex":
            mend = "Take its real() or imag() part."
        elif given.kind == "angle" and wanted.is_integer:
            mend = f"Cast it to bit[{given.bits}] first to get its bits."
        raise InputError(f"OpenQASM cannot convert {given} to {wanted}. {mend}")
    kinds = {given.kind, wanted.kind}
    if kinds in ({"bit"}, {"bit", "angle"}):
        fits = given.bits == wanted.bits
    elif kinds in ({"bit", "int"}, {"bit", "uint"}):
        # The specification asks for equal widths here too, but Qiskit widens registers by a cast.
        fits = given.width is None or given.bits <= wanted.bits
    else:
        fits = True
    if not fits:
        raise InputError(
            f"{given} cannot be converted to {wanted}, because their widths differ. "
            "Make them equal, or choose the bits with a slice."
        )


def _converted(value: Scalar, wanted: Type) -> Any:
    given, number = value.type, value.number
    if wanted.kind == "bool":
        return number != 0
    if "bit" in (given.kind, wanted.kind) or "angle" not in (given.kind, wanted.kind):
        return number
    if given.kind == "angle":
        turns = Fraction(number, 1 << given.bits)
    else:
        turns = Fraction(number / (given if given.kind == "float" else FLOAT).of(math.tau).number)
    # A tie goes to the even neighbour, in Python as in the specification.
    return round(turns * (1 << wanted.bits)) if wanted.kind == "angle" else turns * math.tau


@dataclass(eq=False, slots=True)
class Cell:
    """The storage of one scalar variable, or of one element of an array."""

    label: str
    type: Type
    number: Any = 0
    unknown: int = 0
    """A mask of the bits that are known only at run time. `number` holds the others."""
    name: str = ""
    """Its name in the unrolled program, which declares only the variables that it needs."""
    is_constant: bool = False
    depth: int = 0
    """How many of the recorder's regions stood around its declaration."""

    @classmethod
    def holding(cls, value: Single, label: str = "") -> "Cell":
        """A constant with this value."""
        if isinstance(value, RunTime):
            return cls(label, value.type, 0, value.type.mask, value.text, is_constant=True)
        return cls(label, value.type, value.number, is_constant=True)

    def read(self) -> Single:
        return RunTime(self.type, self.name) if self.unknown else Scalar(self.type, self.number)

    def bit(self, position: int) -> Single:
        if self.unknown >> position & 1:
            return RunTime(BIT, self.bit_name(position))
        return Scalar(BIT, self.number >> position & 1)

    def bit_name(self, position: int) -> str:
        return self.name if self.type in (BIT, BOOL) else f"{self.name}[{position}]"


@dataclass(frozen=True)
class Bits:
    """Some bits of variables, as an index, a slice or an alias selects them, lowest first."""

    places: tuple[tuple[Cell, int], ...]
    is_register: bool = True

    @classmethod
    def of(cls, place: "Cell | Bits") -> "Bits":
        if isinstance(place, Bits):
            return place
        return cls(tuple((place, position) for position in range(place.type.bits)))

    @property
    def type(self) -> Type:
        return Type("bit", len(self.places)) if self.is_register else BIT

    def read(self) -> Single:
        bits = [cell.bit(position) for cell, position in self.places]
        if not self.is_register:
            return bits[0]
        known = [bit.number << at for at, bit in enumerate(bits) if isinstance(bit, Scalar)]
        if len(known) == len(bits):
            return Scalar(self.type, sum(known))
        cell = self.places[0][0]
        if len(bits) > 1 and all(other is cell for other, _ in self.places):
            positions = ", ".join(str(position) for _, position in self.places)
            return RunTime(self.type, f"{cell.name}[{{{positions}}}]")
        terms = (f"uint[{len(bits)}]({bit.text}) << {at}" for at, bit in enumerate(bits))
        return RunTime(self.type, f"{self.type}({' | '.join(terms)})")


@dataclass(frozen=True)
class Array:
    """An array, or a slice of one. A slice shares its cells with the whole."""

    elements: tuple["Cell | Array", ...]

    @property
    def shape(self) -> tuple[int, ...]:
        first = self.elements[0] if self.elements else None
        return (len(self.elements), *(first.shape if isinstance(first, Array) else ()))

    def cells(self) -> Iterator[Cell]:
        for element in self.elements:
            yield from element.cells() if isinstance(element, Array) else (element,)


@dataclass(frozen=True)
class Qubits:
    """One qubit or a register, by position among all of the program's qubits."""

    indices: tuple[int, ...]
    is_register: bool = True
    """A gate is applied to each qubit of a register in turn."""


Value = Single | Array | Qubits
Place = Cell | Bits | Array | Qubits
"""What a name stands for, and what an index or an alias selects."""
Scope = ChainMap[str, Place]

CONSTANTS: dict[str, Place] = {
    name: Cell.holding(FLOAT.of(number), name)
    for names, number in (("pi π", math.pi), ("tau τ", math.tau), ("euler ℇ", math.e))
    for name in names.split()
}


def single(value: Value) -> Single:
    """Refuse a qubit or an array where one classical value is needed."""
    if isinstance(value, Qubits):
        raise InputError("a qubit stands where a classical value is needed. Measure it first.")
    if isinstance(value, Array):
        raise InputError("an array stands where one value is needed. Choose an element by index.")
    return value


def look_up(name: str, known: Mapping[str, Named], *, what: str, mend: str) -> Named:
    """Find what a name stands for. Its case is forgiven where only one name can be meant."""
    if name in known:
        return known[name]
    alike = [other for other in known if other.lower() == name.lower()]
    if len(alike) == 1:
        return known[alike[0]]
    hint = suggest(name, known)
    raise InputError(
        f"unknown {what} {name!r}. {mend} {hint if hint.endswith('?') else ''}".rstrip()
    )
