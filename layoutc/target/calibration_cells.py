"""The numbers and flags in a calibration's cells. What could mean two things is refused."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from layoutc.base.forms import NUMBER, shown
from layoutc.base.tables import Number
from layoutc.target.calibration_columns import Column
from layoutc.target.calibration_quantities import PLAIN, UNITS, Quantity, words_of

_UNMEASURED = re.compile(
    r"[-–—−\ufffd]+|#?n[/.]?a\.?|<na>|-?nan|none|null|missing|tbd|not (measured|available)", re.I
)
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0")
_DEAD, _ALIVE = ("dead", "broken", "faulty", "bad"), ("alive", "working", "ok", "good")

# A number such as 1,250 or 1.250, whose mark may part either decimals or thousands.
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’ʼ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
# An uncertainty, as in 62(3) or 62 ± 3, is dropped. One in percent may be relative, so it is not.
_TYPED = re.compile(
    r"(?P<digits>[+-]?[\d.,' ’ʼ]*[\d.,])(?:\(\d+\))? *(?P<exponent>e[+-]?\d+)?"
    r"(?: *(?:±|\+/?-) *[\d.,]+(?:e[+-]?\d+)?(?!.*%))? *(?P<unit>.*)",
    re.IGNORECASE,
)
_RATIO = re.compile(r"(\d{1,9}) */ *([1-9]\d{0,8})")
_LONGEST_NUMBER = 100
"""A longer cell is prose."""


def is_unmeasured(cell: str) -> bool:
    return bool(_UNMEASURED.fullmatch(cell))


def require_no_formula(cell: str, column: Column) -> None:
    if cell.startswith("="):
        raise ValueError(
            f"{column} is {shown(cell)}, a formula that has no saved result. Open the file in a "
            "spreadsheet program, let it calculate, and save it again."
        )


def says_dead(cell: str, column: Column) -> bool:
    flag = re.sub(r"^([01])[.,]0*(e[+-]?0+)?$", r"\1", cell.lower())
    if flag in _DEAD + _ALIVE:
        return flag in _DEAD
    if flag not in _YES + _NO:
        raise ValueError(f"{column} is {shown(cell)}. Write yes or no, true or false, or 1 or 0.")
    return (flag in _YES) == (column.kind == "dead")


class Reading(NamedTuple):
    value: float
    """In the unit of its key."""
    conversions: tuple[str, ...] = ()


class Notation:
    """How one sheet writes its numbers."""

    def __init__(self, cells: Iterable[str], separator: str | None) -> None:
        self._marks = {mark for cell in cells if (mark := _decimal_mark(cell))}
        # Without other numbers to go by, only semicolons speak against a decimal point.
        self._likely = self._marks or ({"."} if separator != ";" else set())

    def read(self, cell: str, column: Column, fits: Callable[[float], bool]) -> Reading:
        """A cell's number. Whether it `fits` may tell decimals from thousands."""
        quantity = column.quantity or Quantity(column.kind, column.kind, PLAIN)
        text = _plain(cell)
        if text.lower() in ("inf", "infinity", "∞"):
            return Reading(float(quantity.convert(Decimal("inf"))))
        if quantity.key == "rotation_axis_share" and (at := _RATIO.fullmatch(text)):
            return Reading(int(at[1]) / int(at[2]))
        digits, exponent, suffix = _parts(text)
        spellings = [digits] if isinstance(cell, Number) else _spellings(digits)
        is_number = all(re.fullmatch(rf"[+-]?{NUMBER}", each + exponent) for each in spellings)
        if not is_number or (suffix and not re.match(r"[^\W\d]|[%°/(\[\ufffd]", suffix)):
            mend = "Leave it empty if it was not measured."
            if not column.quantity:
                mend = "Start the row with # if it is no data."
            raise ValueError(f"{column} is {shown(cell)}, which is no number. {mend}")
        shift = 0
        if isinstance(cell, Number) and _shows_unit(cell, quantity):
            suffix, shift = cell.suffix, cell.shift
        unit = UNITS.get(words_of(suffix), suffix) or column.unit
        if unit not in quantity.units:
            fault = f"cannot be read in {shown(unit)}" if unit else "has no unit"
            raise ValueError(
                f"{column} is {shown(cell)}, which {fault}. {quantity.unit_advice(unit)}"
            )
        values = [quantity.value(Decimal(at + exponent).scaleb(shift), unit) for at in spellings]
        steps = quantity.conversions(unit)
        if len(values) > 1 and fits(values[1]) and self._likely != {mark := digits[-4]}:
            if len(self._marks) != 1:
                decimal = f"{float(spellings[0]):g}" if digits.endswith("0") else f"{spellings[0]}0"
                raise ValueError(
                    f"{column} is {shown(cell)}, which may mean {spellings[0]} or "
                    f"{spellings[1]}. Write {decimal} or {spellings[1]}."
                )
            return Reading(values[1], (*steps, f'"{mark}" between thousands'))
        return Reading(values[0], steps)


def _plain(cell: str) -> str:
    # Superscripts go first, because normalising would turn 10⁷ into 107.
    text = re.sub("[²³¹⁰-⁹]", "^", cell.replace("⁻¹", "^-1"))
    return unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'")


def _parts(text: str) -> tuple[str, str, str]:
    """A number's digits, its exponent, and what follows them.

    >>> _parts("1 250,5 1/s"), _parts("6.2(3)e1 us")
    (('1 250,5', '', '/s'), ('6.2', 'e1', 'us'))
    """
    found = len(text) <= _LONGEST_NUMBER and _TYPED.fullmatch(text.replace(" 1/", " /"))
    return (found["digits"], found["exponent"] or "", found["unit"]) if found else ("", "", "")


def _shows_unit(cell: Number, quantity: Quantity) -> bool:
    """Where a unit matters, any word in a format is taken for one, and refused if it is none."""
    has_word = any(map(str.isalpha, cell.suffix))
    return words_of(cell.suffix) in UNITS or (has_word and "" not in quantity.units)


def _spellings(digits: str) -> list[str]:
    """What some digits may mean, with a decimal point and without groups.

    >>> _spellings("0,001"), _spellings("10.000.000"), _spellings("1,250.5"), _spellings("1,250")
    (['0.001'], ['10000000'], ['1250.5'], ['1.250', '1250'])
    """
    decimal = digits.replace(",", ".")
    if not (grouped := _GROUPED.fullmatch(digits)):
        return [decimal]
    whole = digits.replace(grouped[1], "").replace(",", ".")
    return [decimal, whole] if _TWO_WAYS.fullmatch(digits) else [whole]


def _decimal_mark(cell: str) -> str:
    """The decimal mark that a typed number proves its sheet to have, or else nothing.

    >>> [_decimal_mark(cell) for cell in ("15.2", "1,250", "10.000.000", "1 250,5")]
    ['.', '', ',', ',']
    """
    digits = "" if isinstance(cell, Number) else _parts(_plain(cell))[0]
    if not (grouped := _GROUPED.fullmatch(digits)):
        return next((mark for mark in ".," if mark in digits), "")
    if grouped[1] in ".," and not _TWO_WAYS.fullmatch(digits):
        return ".,".replace(grouped[1], "")
    return next((mark for mark in ".," if mark in digits and mark != grouped[1]), "")
