"""The rows of a table as text, from a CSV file or an xlsx workbook."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from layoutc.base.limits import MAX_TABLE_BYTES
from layoutc.base.reading import read_text
from layoutc.errors import InputError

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
    is_hidden: bool = False
    """Whether a workbook hides it, so that its rows are left out."""


class Number(str):
    """A cell that a workbook stores as a number, so that its point is surely a decimal one."""

    suffix: str = ""
    """The text that the cell's format shows with the number, which may be its unit."""
    shift: int = 0
    """The power of ten by which the format scales the number that it shows."""


def read_sheets(
    path: Path, *, what: str, header_tests: Sequence[Callable[[Sequence[str]], bool]]
) -> list[Sheet]:
    """A text file's one sheet, or a workbook's sheets. The content tells which it is.

    The separator of a text file is the one with which some line passes one of the `header_tests`,
    of which the surest comes first.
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
        from layoutc.base.workbooks import read_workbook

        return read_workbook(path, what)
    # A letter of an unknown code page can only stand in a title or a note, or be refused later.
    text = read_text(path, what=what, max_bytes=MAX_TABLE_BYTES, any_code_page=True)
    for is_header, separator in product(header_tests, _SEPARATORS):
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
