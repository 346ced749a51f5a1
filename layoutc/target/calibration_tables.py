"""Finding the tables on a sheet of a calibration, among its titles, comments and rows of units."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from layoutc.base.forms import shown
from layoutc.base.tables import Row, Sheet
from layoutc.errors import InputError
from layoutc.target.calibration_cells import is_unmeasured
from layoutc.target.calibration_columns import OF_SITES, Column, Vocabulary, is_row_of_units
from layoutc.target.chip import Target
from layoutc.target.lab_names import LabNames

_NUMBER = re.compile(r"[-+]?[.,]?\d[.,\d]*(e[-+]?\d+)?", re.IGNORECASE)


class CalibrationTable(NamedTuple):
    """A header and its rows of data."""

    header: Row
    columns: list[Column]
    rows: list[Row]


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Turn a fault into an error that says where it is."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def place_of(row: Row, sheet: Sheet) -> str:
    return f"{sheet.where}, row {row.number}"


class TableFinder:
    """A sheet may hold several tables, as when couplers follow qubits."""

    def __init__(self, target: Target) -> None:
        self._vocabulary, self._lab = Vocabulary(target), target.lab or LabNames()
        self.header_tests = self._heads_coordinates, self._heads_names, self._may_head_names
        """The ways to tell a header, with the surest first."""

    def _kinds(self, cells: Sequence[str]) -> set[str | None]:
        return {self._vocabulary.kind(cell) for cell in cells if not _NUMBER.fullmatch(cell)}

    def _heads_coordinates(self, cells: Sequence[str]) -> bool:
        return {"x", "y"} <= self._kinds(cells)

    def _heads_names(self, cells: Sequence[str]) -> bool:
        is_comment = cells[0].startswith("#")
        return "name" in self._kinds(cells) and not is_comment and self._heads_values(cells)

    def _may_head_names(self, cells: Sequence[str]) -> bool:
        """NumPy writes its header as a comment, and pandas gives its first column no heading."""
        return (not cells[0].strip() or "name" in self._kinds(cells)) and self._heads_values(cells)

    def _heads_values(self, cells: Sequence[str]) -> bool:
        # A row of data may hold words such as "qubit" and "dead" too.
        is_data = any(_NUMBER.fullmatch(cell) for cell in cells) or self._starts_with_site(cells)
        return not is_data and any(map(self._vocabulary.is_of_values, cells))

    def _starts_with_site(self, cells: Sequence[str]) -> bool:
        return not self._vocabulary.kind(cells[0]) and bool(self._lab.sites_of(cells[0]))

    def has_sites(self, sheet: Sheet) -> bool:
        """Whether a sheet gives any site at all. One that only explains the columns does not."""
        return any(
            self._heads_coordinates(row.cells) or any(map(self._lab.sites_of, row.cells))
            for row in sheet.rows
        )

    def tables(self, sheet: Sheet) -> list[CalibrationTable]:
        rows = sheet.rows
        starts = self._starts(rows)
        if not starts:
            return []
        for row in rows[: starts[0]]:
            with naming(place_of(row, sheet)):
                is_data = all(map(str.isdigit, row.cells[:2])) or self._starts_with_site(row.cells)
                if len(row.cells) > 1 and row.cells[1] and is_data:
                    raise ValueError("this looks like data. Move it below the header.")
        stops = [*starts[1:], len(rows)]
        return [
            self._table(sheet, rows[start], rows[start + 1 : stop], is_last=stop == len(rows))
            for start, stop in zip(starts, stops, strict=True)
        ]

    def _starts(self, rows: list[Row]) -> list[int]:
        """Which rows are headers."""
        starts: list[int] = []
        for at, row in enumerate(rows):
            # Headings that are merged down into the row of units make that look like a header.
            is_of_units = starts[-1:] == [at - 1] and self._units(row, rows[at - 1])
            if not is_of_units and any(test(row.cells) for test in self.header_tests[:2]):
                starts.append(at)
        doubtful = (
            at
            for at, row in enumerate(rows)
            if self._may_head_names(row.cells)
            # A row of units may stand between the header and the first name.
            and any(self._starts_with_site(below.cells) for below in rows[at + 1 : at + 3])
        )
        return starts or list(islice(doubtful, 1))

    def _table(
        self, sheet: Sheet, header: Row, body: list[Row], *, is_last: bool
    ) -> CalibrationTable:
        # NumPy writes a # before the first heading.
        headings = header.cells[sheet.separator == " " and header.cells[0] == "#" :]
        units = self._units(body[0], header) if body else []
        with naming(place_of(header, sheet)):
            columns = self._vocabulary.columns(headings, units)
        if not any(column.kind in OF_SITES for column in columns):
            columns[0] = Column("the first column", "name")
        body = [row for row in body[bool(units) :] if not self._is_comment(row, columns)]
        if body and not is_last and _is_title(body[-1]):
            body.pop()
        is_even = len({len(row.cells) for row in body}) == 1 < len(body)
        for row in body:
            with naming(place_of(row, sheet)):
                _require_aligned(row.cells, columns, sheet.separator, is_even=is_even)
        return CalibrationTable(header, columns, body)

    def _units(self, row: Row, header: Row) -> list[str]:
        """The unit under each heading, if this is a row of units."""
        cells = []
        for heading, cell in zip(header.cells, row.cells, strict=False):
            is_site = _NUMBER.fullmatch(cell) or self._lab.sites_of(cell)
            if is_site and self._vocabulary.kind(heading) in OF_SITES:
                return []
            cells.append("" if cell == heading or is_unmeasured(cell) else cell)
        is_comment = row.cells[0].startswith("#") and row.cells[0] != "#"
        return cells if is_row_of_units(cells) and not is_comment else []

    def _is_comment(self, row: Row, columns: list[Column]) -> bool:
        """Neither a spreadsheet's #REF! nor a qubit that is called #12 starts a comment."""
        first, *others = row.cells
        if not first.startswith("#"):
            return all(is_unmeasured(cell) for cell in row.cells if cell)
        if re.match(r"#[A-Z/0]+[!?A]$", first) or self._lab.sites_of(first):
            return False
        has_coordinates = any(column.kind == "x" for column in columns)
        is_a_name = columns[0].kind in ("name", "note", "unknown") and any(others)
        return not (is_a_name and (has_coordinates or first[1:].isdigit()))


def _require_aligned(
    cells: list[str], columns: list[Column], separator: str | None, *, is_even: bool
) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    extra = len(cells) - len(columns)
    # If every row ends in a spare comma, no decimal comma has made it.
    is_split = separator == "," and extra > 0 and not is_even
    if is_split or any(cells[len(columns) :]) or (separator == " " and extra):
        mend = "Put quotes around a number with a comma." if separator == "," else ""
        raise ValueError(
            f"it has {len(cells)} cells and the header {len(columns)}. "
            + (mend or "Give each a heading.")
        )
    for number, (column, cell) in enumerate(zip(columns, cells, strict=False), start=1):
        # pandas numbers the rows in a first column that has no heading.
        if cell and column.kind == "blank" and not (number == 1 and cell.isdigit()):
            raise ValueError(f"column {number} holds {shown(cell)}. Give it a heading.")


def _is_title(row: Row) -> bool:
    words = [cell for cell in row.cells if cell]
    return len(words) == 1 and not words[0][0].isdigit()
