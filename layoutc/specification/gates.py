"""The gates that factories make, and the many ways in which people write one or a list of them."""

import math
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Self

from pydantic import Field, model_validator

from layoutc.base.limits import MAX_FACTORIES, MAX_K, MAX_MODES, MIN_K, T_K
from layoutc.base.model import Model
from layoutc.base.reading import plain_maths
from layoutc.errors import InputError

_SPELLINGS = "Write it like T, sqrtT, T^(1/4), Z_4, Tdg, pi/16 or 3pi/8."
_LONGEST_NAME = 120
_ANGLE_TOLERANCE = 1e-8
_HALF_TURNS = {"i": Fraction(0), "z": Fraction(1), "s": Fraction(1, 2), "t": Fraction(1, 4)}
_OTHER_CLIFFORDS = {"h", "x", "y", "sx", "cx", "cz", "cnot"}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_DIVISOR = r"(?:/\(?(?:(?P<divisor>\d+)|2\^\(?(?P<exponent>\d{1,3})\)?)\)?)?"
_SYMBOLS = {"√": "sqrt", "**": "^", "{": "(", "}": ")"}


class Gate(Model):
    """The rotation diag(1, exp(iπ·multiple/2^k)), which the Z_k factory makes.

    >>> Gate.parse("√T") == Gate.parse("pi/8") == Gate(k=3)
    True
    >>> Gate.parse("3pi/8")
    Gate(k=3, multiple=3)
    """

    k: int = Field(ge=MIN_K, le=MAX_K)
    multiple: int = 1

    @model_validator(mode="after")
    def _is_odd_and_reduced(self) -> Self:
        if self.multiple % 2 == 0 or abs(self.multiple) >= 2**self.k:
            raise ValueError(f"the multiple must be odd and between -{2**self.k} and {2**self.k}")
        return self

    @property
    def m(self) -> int:
        """The order of the Reed–Muller code in which this gate is transversal."""
        return self.k + 2

    @property
    def angle(self) -> float:
        """The phase of |1⟩, in radians."""
        return math.pi * self.multiple / (1 << self.k)

    @property
    def name(self) -> str:
        """A spelling that `parse` reads back."""
        if abs(self.multiple) != 1:
            return f"{self.multiple}pi/{2**self.k}"
        name = {1: "S", 2: "T", 3: "sqrtT"}.get(self.k, f"Z_{self.k}")
        return name if self.multiple == 1 else f"{name}dg"

    @property
    def corrections(self) -> "tuple[Gate, ...]":
        """Twice this rotation, four times, and so on while that is no Clifford gate.

        Half of all teleportations apply the inverse of their gate, and the next one mends that.

        >>> [gate.name for gate in Gate.parse("3pi/16").corrections]
        ['3pi/8', '3pi/4']
        """
        return tuple(
            self._from_half_turns(Fraction(self.multiple, 2**k), self.name)
            for k in range(self.k - 1, T_K - 1, -1)
        )

    def __str__(self) -> str:
        return self.name

    @classmethod
    def parse(cls, text: "str | Gate") -> "Gate":
        """Read a gate as people write it."""
        if isinstance(text, Gate):
            return text
        is_other_clifford = _clean(text) in _OTHER_CLIFFORDS
        return cls._from_half_turns(Fraction(0) if is_other_clifford else half_turns_of(text), text)

    @classmethod
    def _from_half_turns(cls, half_turns: Fraction, text: str) -> "Gate":
        half_turns = (half_turns + 1) % 2 - 1
        k = half_turns.denominator.bit_length() - 1
        if half_turns.denominator != 2**k:
            raise InputError(
                f"{text!r} is no multiple of π/2^k, so no factory makes it. Give such a multiple, "
                f"or approximate it: layoutc synth 'rz({float(half_turns) * math.pi:.9g})' "
                "--epsilon 1e-3"
            )
        if k < MIN_K:
            raise InputError(
                f"{text!r} is a Clifford gate that no factory makes. "
                "Choose S, T or a finer rotation, such as sqrtT or Z_4."
            )
        if k > MAX_K:
            raise InputError(
                f"{text!r} is finer than Z_{MAX_K}, the largest factory that is built. "
                f"Choose k from {MIN_K} to {MAX_K}, or approximate the gate with layoutc synth."
            )
        return cls(k=k, multiple=half_turns.numerator)


def half_turns_of(text: str) -> Fraction:
    """The angle of any rotation about z that is written like a gate, in units of π.

    >>> half_turns_of("T^(1/3)")
    Fraction(1, 12)
    """
    if len(text) > _LONGEST_NAME:
        raise InputError(f"{text[:20]!r}... is too long for a gate. {_SPELLINGS}")
    try:
        return _half_turns(_clean(text))
    except (ValueError, ArithmeticError):
        raise InputError(f"cannot read {text!r} as a gate. {_SPELLINGS}") from None


def _clean(text: str) -> str:
    text = plain_maths(text)
    for symbol, plain in _SYMBOLS.items():
        text = text.replace(symbol, plain)
    return "".join(text.split())


def _half_turns(text: str) -> Fraction:
    """The angle of a cleaned gate name, in units of π."""
    if text in _HALF_TURNS:
        return _HALF_TURNS[text]
    if match := re.fullmatch(r"z_?(?:(\d{1,3})|\((\d{1,3})\))", text):
        return Fraction(1, 2 ** int(match[1] or match[2]))
    if match := re.fullmatch(rf"([+-]?)({_NUMBER})?\*?pi{_DIVISOR}", text):
        return Fraction(match[1] + (match[2] or "1")) / _divisor(match)
    if re.fullmatch(rf"[+-]?{_NUMBER}(e[+-]?\d\d?)?", text):
        return _recognise_radians(float(text))
    if match := re.fullmatch(r"(.+?)[_^]?(?:dg|dag|dagger)", text):
        return -_half_turns(match[1])
    if match := re.fullmatch(rf"(.+?)\^\(?([+-]?{_NUMBER}){_DIVISOR}\)?", text):
        return _half_turns(match[1]) * Fraction(match[2]) / _divisor(match)
    if match := re.fullmatch(r"sqrt[_-]?(.+)", text):
        return _half_turns(match[1]) / 2
    if match := re.fullmatch(r"(?:rz|p|u1)?\((.+)\)", text):
        return _half_turns(match[1])
    raise ValueError(text)


def _divisor(match: re.Match[str]) -> int:
    return 1 << int(match["exponent"]) if match["exponent"] else int(match["divisor"] or 1)


def _recognise_radians(radians: float) -> Fraction:
    steps = 2 ** (MAX_K + 4)
    nearest = Fraction(round(radians / math.pi * steps), steps)
    if abs(nearest * math.pi - radians) <= _ANGLE_TOLERANCE:
        return nearest
    # Not a float's own fraction, whose denominator is always a power of two.
    return Fraction(str(radians)) / Fraction(str(math.pi))


_SEPARATOR = re.compile(r"\b(or)\b|,|(?<=\S)\s*\+", re.IGNORECASE)
_COUNTED = re.compile(r"\s*(\d+)\s*[x×](.+)", re.IGNORECASE)


def parse_modes(words: Iterable[str | Gate]) -> tuple[tuple[Gate, ...], ...]:
    """The gates of each mode.

    >>> [[gate.name for gate in mode] for mode in parse_modes(["Z_4", "or", "sqrtT + 2xT"])]
    [['Z_4'], ['sqrtT', 'T', 'T']]
    """
    modes: list[list[Gate]] = [[]]
    for term in _terms(words):
        if isinstance(term, str) and term.lower() == "or":
            modes.append([])
            continue
        count, gate = _counted(term)
        if sum(map(len, modes)) + count > MAX_FACTORIES:
            raise InputError(
                f"a sector holds at most {MAX_FACTORIES} factories. Compile several sectors."
            )
        modes[-1] += [gate] * count
    if not all(modes):
        raise InputError(
            "a gate is missing. Name at least one, such as T, and one on each side of every `or`."
        )
    if len(modes) > MAX_MODES:
        raise InputError(f"a chip has at most {MAX_MODES} modes. Name fewer.")
    return tuple(map(tuple, modes))


def _terms(words: Iterable[str | Gate]) -> Iterator[str | Gate]:
    for word in words:
        if isinstance(word, Gate):
            yield word
        elif isinstance(word, str):
            terms = ((term or "").strip() for term in _SEPARATOR.split(word))
            yield from (part for term in terms if term not in ("", "+") for part in _parts(term))
        else:
            raise InputError(f"{word!r} is not a gate. Give each gate as an argument of its own.")


def _parts(term: str) -> list[str]:
    """Spaces set gates apart, unless the term is one gate with spaces inside, like `3 pi / 8`."""
    counted = _COUNTED.fullmatch(term)
    try:
        half_turns_of(counted[2] if counted else term)
    except InputError:
        return term.split()
    return [term]


def _counted(term: str | Gate) -> tuple[int, Gate]:
    match = _COUNTED.fullmatch(term) if isinstance(term, str) else None
    if match is None:
        return 1, Gate.parse(term)
    # Nine digits are past every limit already, and int() refuses thousands of them.
    count = int(match[1].lstrip("0")[:9] or 0)
    if count == 0:
        raise InputError(f"{term!r} asks for no factory. Give a count of 1 or more.")
    return count, Gate.parse(match[2])
