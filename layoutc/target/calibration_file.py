"""Reading a calibration from a table as labs save it. What could mean two things is refused."""

import logging
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from layoutc.base.forms import Form, form_of, shown
from layoutc.base.limits import MAX_CALIBRATION_ROWS, MAX_COORDINATE
from layoutc.base.reading import fold
from layoutc.base.tables import Number, Row, Sheet, read_sheets
from layoutc.errors import InputError
from layoutc.target.calibration import (
    Calibration,
    Measured,
    is_in_range,
    require_possible,
    unknown_key,
    value_columns,
)
from layoutc.target.chip import Target
from layoutc.target.sites import Coordinate, Site

_COORDINATES = ("x", "y", "x2", "y2")
_NOTES: tuple[str, ...] = ("name", "qubit", "role", "used")
_NOTES += ("note", "notes", "comment", "comments", "remark", "remarks")
"""Columns for people, which are not read. With them, `frequencies.csv` is a calibration too."""
_OTHER_NAMES = {"x1": "x", "y1": "y", "x_1": "x", "y_1": "y", "x_2": "x2", "y_2": "y2"}
_YES, _NO = ("true", "yes", "y", "1", "dead"), ("false", "no", "n", "0", "alive", "")
_COORDINATE = form_of(Coordinate)

# A number such as 1,250 or 1.250, whose mark may part either decimals or thousands.
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DIGITS_AND_UNIT = re.compile(r"([+-]?[\d.,' ’]*[\d.,])\s*(e[+-]?\d+)?\s*(%|[^\W\d]*)", re.I)

_log = logging.getLogger(__name__)


class _Column(NamedTuple):
    key: str
    unit: str = ""
    """The unit that the heading gives, if it is not the key's own."""


def read_calibration(path: str | Path, target: Target) -> Calibration:
    """The table in a CSV or xlsx file, checked against the chip that it describes."""
    sheets = read_sheets(Path(path), what="calibration", is_header=_is_header)
    tables = [sheet for sheet in sheets if any(_is_header(row.cells) for row in sheet.rows)]
    if not tables:
        raise InputError(
            f"{path} has no header with the columns x and y. A calibration starts with a line "
            "such as x,y,dead,photons, and then has a row for each qubit."
        )
    for sheet in sheets:
        if sheet.rows and sheet not in tables:
            _log.warning(f"warning: {sheet.where} has no columns x and y, so it is not read.")
    found: dict[frozenset[Site], tuple[str, Measured]] = {}
    for sheet in tables:
        for row, measured in _Table(sheet, target).rows():
            with _at(sheet, row):
                if measured.sites in found:
                    earlier = found[measured.sites][0].removeprefix(f"{sheet.where}, ")
                    raise ValueError(f"{measured} is in {earlier} already. Remove one of the two.")
                if len(found) == MAX_CALIBRATION_ROWS:
                    raise ValueError(
                        f"a calibration has at most {MAX_CALIBRATION_ROWS:,} rows. Keep those of "
                        "the part of the chip that you will use."
                    )
            found[measured.sites] = f"{sheet.where}, row {row.number}", measured
    if not found:
        raise InputError(f"{path} has a header and no rows. Add a row for each qubit.")
    rows = sorted((each for _, each in found.values()), key=lambda row: (row.to or (), row.site))
    return Calibration(rows=tuple(rows))


@contextmanager
def _at(sheet: Sheet, row: Row) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{sheet.where}, row {row.number}: {error}") from None


def _heading(cell: str) -> str:
    """A heading as a key would be spelt. NumPy writes a # before the first.

    >>> _heading("Memory (GHz)"), _heading("# X1"), _heading("noise.p [%]"), _heading("κ₁ (1/s)")
    ('memory_ghz', 'x', 'p_%', 'kappa_1_per_s')
    """
    words = unicodedata.normalize("NFKC", cell).lower().replace("1/s", " per s")
    words = re.sub(r"(κ|kappa)_?(?=\d)", "kappa ", words).replace("%", " %")
    name = fold(re.sub(r"""[()\[\]/#"]""", " ", words)).removeprefix("noise.")
    return _OTHER_NAMES.get(name, name)


def _is_header(cells: Sequence[str]) -> bool:
    return {"x", "y"} <= {
        _heading(cell) for cell in cells if "x" in cell.lower() or "y" in cell.lower()
    }


@dataclass
class _Table:
    """One sheet. It may hold several headers, as when couplers follow qubits."""

    sheet: Sheet
    target: Target

    def __post_init__(self) -> None:
        self.forms = value_columns(self.target)
        self.marks: set[str] = set()
        """The decimal marks that the sheet's numbers are seen to have."""

    def rows(self) -> Iterator[tuple[Row, Measured]]:
        labelled = list(self._labelled_rows())
        for _, cells in labelled:
            self.marks.update(_decimal_mark(cell) for cell in cells.values())
        self.marks.discard("")
        for row, cells in labelled:
            with _at(self.sheet, row):
                measured = self._measured(cells)
                require_possible(measured, self.target)
            yield row, measured

    def _labelled_rows(self) -> Iterator[tuple[Row, dict[_Column, str]]]:
        """The cells of each row of data by their column, without titles, comments and notes."""
        rows = self.sheet.rows
        starts = [at for at, row in enumerate(rows) if _is_header(row.cells)]
        for row in rows[: starts[0]]:
            with _at(self.sheet, row):
                if len(row.cells) > 1 and all(cell.isdigit() for cell in row.cells[:2]):
                    raise ValueError("this looks like data. Move it below the header.")
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
            with _at(self.sheet, rows[start]):
                columns = self._columns(rows[start].cells)
            body = [row for row in rows[start + 1 : stop] if not _is_comment(row, columns)]
            if body and stop < len(rows) and _is_title(body[-1]):
                body.pop()
            is_even = len({len(row.cells) for row in body}) == 1 < len(body)
            for row in body:
                with _at(self.sheet, row):
                    self._require_aligned(row.cells, columns, is_even=is_even)
                cells = zip(columns, row.cells, strict=False)
                yield row, {at: cell for at, cell in cells if cell and at.key not in ("", *_NOTES)}

    def _columns(self, headings: list[str]) -> list[_Column]:
        if self.sheet.separator == " " and headings[0] == "#":
            headings = headings[1:]
        columns = [self._column(heading) for heading in headings]
        keys = [column.key for column in columns if column.key not in ("", *_NOTES)]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise ValueError(f"two columns give {repeated[0]}. Remove one.")
        if set(keys) <= set(_COORDINATES):
            raise ValueError("the columns give only sites. Add one such as dead.")
        return columns

    def _column(self, heading: str) -> _Column:
        name = _heading(heading)
        if name in ("", "dead", *_COORDINATES, *_NOTES, *self.forms):
            return _Column(name)
        stem, _, unit = name.rpartition("_")
        for key, form in self.forms.items():
            is_named = stem == (key.rpartition("_")[0] if form.unit else key)
            if is_named and not isinstance(form.respelt(f"1 {unit}"), str):
                return _Column(key, unit)
        mend = unknown_key(name, self.target, ("dead", *_COORDINATES, "note"))
        raise ValueError(f"unknown column {shown(heading)}. {mend}")

    def _require_aligned(self, cells: list[str], columns: list[_Column], *, is_even: bool) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        separator, extra = self.sheet.separator, len(cells) - len(columns)
        # If every row ends in a spare comma, no decimal comma has made it.
        is_split = separator == "," and extra > 0 and not is_even
        if is_split or any(cells[len(columns) :]) or (separator == " " and extra):
            mend = "Write 0.001 and not 0,001." if separator == "," else "Give each a heading."
            raise ValueError(f"it has {len(cells)} cells and the header {len(columns)}. {mend}")
        for number, (column, cell) in enumerate(zip(columns, cells, strict=False), start=1):
            # pandas numbers the rows in a first column that has no heading.
            if cell and not column.key and not (number == 1 and cell.isdigit()):
                raise ValueError(f"column {number} holds {shown(cell)}. Give it a heading.")

    def _measured(self, cells: Mapping[_Column, str]) -> Measured:
        texts = {column.key: cell for column, cell in cells.items()}
        ends = [self._site(texts, "x", "y")]
        if "x2" in texts or "y2" in texts:
            ends.append(self._site(texts, "x2", "y2"))
        flag = re.sub(r"^([01])[.,]0*(e[+-]?0+)?$", r"\1", texts.get("dead", "").lower())
        if flag not in _YES + _NO:
            raise ValueError(f"dead is {shown(flag)}. Write yes or no, true or false, or 1 or 0.")
        values = {
            column.key: self._number(cell, column, self.forms[column.key])
            for column, cell in sorted(cells.items())
            if column.key in self.forms
        }
        site, *others = sorted(ends)
        return Measured(site=site, to=next(iter(others), None), dead=flag in _YES, values=values)

    def _site(self, texts: Mapping[str, str], *keys: str) -> Site:
        def whole(key: str) -> int:
            if key not in texts:
                raise ValueError(f"{key} is empty. Give it, or remove the row.")
            value = self._number(texts[key], _Column(key), _COORDINATE)
            if abs(value) > MAX_COORDINATE or value != int(value):
                raise ValueError(f"{key} is {shown(value)}, but it must be {_COORDINATE.words()}.")
            return int(value)

        x, y = map(whole, keys)
        return x, y

    def _number(self, cell: str, column: _Column, form: Form) -> float:
        """A cell's number in the unit of its key."""
        text = unicodedata.normalize("NFKC", re.sub("[²³¹⁰-⁹]", "^", cell)).replace("−", "-")
        text = text.removeprefix("'")
        if text.lower() in ("inf", "infinity", "∞"):
            return float("inf")
        digits, rest = text, ""
        if found := _DIGITS_AND_UNIT.fullmatch(text):
            digits, rest = found[1], f"{found[2] or ''} {found[3] or column.unit}"
        spellings = [digits] if isinstance(cell, Number) else _spellings(digits)
        readings = [form.respelt(each + rest) for each in spellings]
        if not all(isinstance(each, int | float) for each in readings):
            mend = " Leave it empty if it was not measured."
            if column.key in _COORDINATES:
                mend = " Every row below the header is data, and a unit goes into its heading."
            raise ValueError(f"{column.key} is {shown(cell)}, but it must be {form.words()}.{mend}")
        if len(readings) > 1 and is_in_range(readings[1], form):
            # Without other numbers to go by, only semicolons speak against a decimal point.
            marks = self.marks or ({"."} if self.sheet.separator != ";" else set())
            if marks != {digits[-4]}:
                decimal = f"{float(spellings[0]):g}" if digits.endswith("0") else f"{spellings[0]}0"
                raise ValueError(
                    f"{column.key} is {shown(cell)}, which may mean {spellings[0]} or "
                    f"{spellings[1]}. Write {decimal} or {spellings[1]}."
                )
        return float(readings[0])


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
    """The mark in a typed number that can only be a decimal one, or else nothing."""
    found = not isinstance(cell, Number) and _DIGITS_AND_UNIT.fullmatch(cell)
    if not found:
        return ""
    grouped = _GROUPED.fullmatch(found[1])
    digits = found[1].replace(grouped[1], "") if grouped else found[1]
    return next((mark for mark in ".," if mark in digits), "")


def _is_comment(row: Row, columns: list[_Column]) -> bool:
    """Neither a spreadsheet's #REF! nor a qubit that is called #12 starts a comment."""
    first, *others = row.cells
    is_a_name = columns[0].key in _NOTES and any(others)
    return first.startswith("#") and not is_a_name and not re.match(r"#[A-Z/0]+[!?A]$", first)


def _is_title(row: Row) -> bool:
    words = [cell for cell in row.cells if cell]
    return len(words) == 1 and not words[0][0].isdigit()
