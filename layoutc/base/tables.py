"""The rows of a table as text, from a CSV file or an xlsx workbook."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from layoutc.base.limits import MAX_SHEET_CELLS, MAX_TABLE_BYTES, MAX_WORKBOOK_BYTES
from layoutc.base.reading import read_text
from layoutc.errors import InputError

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_SEPARATORS = (",", ";", "\t", "|", " ")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    number: int
    """The row's number as an editor or a spreadsheet shows it."""
    cells: list[str]


class Sheet(NamedTuple):
    where: str
    """The file, and in a workbook the sheet, for messages."""
    rows: list[Row]
    """The rows that are not blank."""
    separator: str | None = None
    """What parts the cells of a text file."""


class Number(str):
    """A cell that a workbook stores as a number, so that its point is surely a decimal one."""


def read_sheets(
    path: Path, *, what: str, is_header: Callable[[Sequence[str]], bool]
) -> list[Sheet]:
    """A text file's one sheet, or a workbook's visible ones. The content tells which it is.

    The separator of a text file is the one with which some line `is_header`.
    """
    try:
        with path.open("rb") as file:
            # A pipe can be read only once, so it is taken for text.
            start = file.read(len(_ZIP)) if file.seekable() else b""
    except OSError:
        start = b""
    if start == _OLD_EXCEL:
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if start == _ZIP:
        return _workbook(path, what)
    # A letter of an unknown code page can only stand in a title or a note, or be refused later.
    text = read_text(path, what=what, max_bytes=MAX_TABLE_BYTES, any_code_page=True)
    for separator in _SEPARATORS:
        # Lines are tried one by one, so that a wrong separator cannot unbalance the quotes.
        lines = (line for line in text.split("\n") if separator in line)
        if any(is_header(_cells(line, separator)) for line in lines):
            return [Sheet(str(path), list(_text_rows(text, separator, path)), separator)]
    return [Sheet(str(path), [])]


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=separator), [])


def _text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        numbered = enumerate(text.split("\n"), start=1)
        yield from (Row(number, line.split()) for number, line in numbered if line.strip())
        return
    # Without `strict`, a quote that is never closed would swallow all later rows.
    tidy = "\n".join(line.rstrip(" ") for line in text.split("\n"))
    reader = csv.reader(io.StringIO(tidy), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number}: {error}. Put quotes around whole cells only, and close them."
        ) from None


def _workbook(path: Path, what: str) -> list[Sheet]:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if (
                sum(part.file_size for part in zipfile.ZipFile(file).infolist())
                > MAX_WORKBOOK_BYTES
            ):
                raise InputError(
                    f"{path} unpacks to more than {MAX_WORKBOOK_BYTES / 2**20:g} MiB, the limit "
                    f"for a {what}. Save the table alone, or as CSV."
                )
            # One reading gives the formulas, and another the results that were saved with them.
            typed = results = openpyxl.load_workbook(file)
            visible = [sheet for sheet in typed.worksheets if sheet.sheet_state == "visible"]
            for sheet in visible:
                _refuse_vast(sheet, path)
            if any(cell.data_type == "f" for sheet in visible for row in sheet for cell in row):
                results = openpyxl.load_workbook(file, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"{path} cannot be read as an xlsx workbook ({str(error)[:100]}). "
            "Save it again as xlsx or CSV."
        ) from None
    return [
        Sheet(f"{path}, sheet {sheet.title!r}", list(_sheet_rows(sheet, results[sheet.title])))
        for sheet in visible
    ]


def _refuse_vast(sheet: "Worksheet", path: Path) -> None:
    if sheet.max_row * sheet.max_column > MAX_SHEET_CELLS:
        raise InputError(
            f"{path}, sheet {sheet.title!r} spans {sheet.dimensions}, which is more than "
            f"{MAX_SHEET_CELLS:,} cells. Delete the unused rows and columns, or save it as CSV."
        )


def _sheet_rows(typed: "Worksheet", results: "Worksheet") -> Iterator[Row]:
    # Cells that are merged down a column show their value in every row.
    tops = {
        (row, merged.min_col): merged.min_row
        for merged in typed.merged_cells.ranges
        for row in range(merged.min_row, merged.max_row + 1)
    }

    def text(row: int, column: int) -> str:
        row = tops.get((row, column), row)
        cell = results.cell(row, column)
        if cell.value is None:
            # A formula that gave no text is empty. One that was never worked out stays a formula.
            return (
                "" if cell.data_type in ("s", "str") else str(typed.cell(row, column).value or "")
            )
        if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
            return str(cell.value).strip()
        # A percent sign in quotes or behind a backslash is only shown, and scales nothing.
        unquoted = "".join(cell.number_format.replace("\\%", "").split('"')[::2])
        if "%" in cell.number_format:
            return Number(f"{cell.value * (100 if '%' in unquoted else 1):.15g}%")
        return Number(cell.value)

    columns = range(1, typed.max_column + 1)
    for row in range(1, typed.max_row + 1):
        if any(cells := [text(row, column) for column in columns]):
            yield Row(row, cells)
