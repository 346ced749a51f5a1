"""The cells of an xlsx workbook as text, with what their formats show of their units."""

import math
import operator
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import iterparse
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import SHEET_MAIN_NS

from layoutc.base.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from layoutc.base.tables import Number, Row, Sheet
from layoutc.errors import InputError

_ROW, _FORMULA, _MERGE = (f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "f", "mergeCell"))
# The parts of a number format (ECMA-376, part 1) that are not digits. Text stands in quotes, behind
# a backslash, as a currency, or bare. Colours, conditions, padding and exponents show none.
_LITERAL = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|General|E[+-]|([^\W\d])', re.IGNORECASE
)
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)([-+.\dE]+)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def read_workbook(path: Path, what: str) -> list[Sheet]:
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            # zipfile unpacks no more of a part than the size that the part declares.
            if sum(part.file_size for part in ZipFile(file).infolist()) > MAX_WORKBOOK_BYTES:
                raise InputError(
                    f"{path} unpacks to more than {MAX_WORKBOOK_BYTES / 2**20:g} MiB, the limit "
                    f"for a {what}. Save the table alone, or as CSV."
                )
            return list(_sheets(file, path))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"{path} cannot be read as an xlsx workbook ({str(error)[:100]}). "
            "Save it again as xlsx or CSV."
        ) from None


def _sheets(file: IO[bytes], path: Path) -> Iterator[Sheet]:
    # In any other mode, openpyxl makes an object for each cell of a merged or linked range.
    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    reader.read()
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    # XlsxWriter saves 0 as every formula's result, and asks Excel to work them out on opening.
    settings = reader.archive.read(reader.parser.workbook_part_name)
    is_unworked = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    for sheet in reader.wb.worksheets:
        where = f"{path}, sheet {sheet.title!r}"
        if sheet.sheet_state != "visible":
            yield Sheet(where, [], is_hidden=True)
            continue
        with reader.archive.open(parts[sheet.title]) as source:
            grid = _Grid(where, is_unworked)
            grid.survey(source)
        yield Sheet(where, grid.rows(sheet))


@dataclass
class _Grid:
    """What openpyxl's read-only mode leaves out: a sheet's true size, merges and formulas."""

    where: str
    is_unworked: bool
    height: int = 1
    width: int = 1
    merges: list[CellRange] = field(default_factory=list)
    formulas: dict[tuple[int, int], str] = field(default_factory=dict)

    def survey(self, source: IO[bytes]) -> None:
        row = 0
        for _, element in iterparse(source):
            if element.tag == _ROW:
                earlier, row, column = row, int(float(element.get("r", row + 1))), 0
                if row <= earlier:
                    raise ValueError(f"row {row} is out of order")
                for cell in element:
                    column = coordinate_to_tuple(at)[1] if (at := cell.get("r")) else column + 1
                    self._reach(row, column)
                    if (formula := cell.findtext(_FORMULA)) is not None:
                        self.formulas[row, column] = f"={formula}"
                element.clear()
            elif element.tag == _MERGE:
                self.merges.append(merge := CellRange(element.attrib["ref"]))
                self._reach(merge.max_row, merge.max_col)
        if sum(math.prod(merge.size.values()) for merge in self.merges) > self.height * self.width:
            raise ValueError("merged ranges overlap")

    def _reach(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row), max(self.width, column)
        if self.height * self.width > MAX_SHEET_CELLS:
            raise InputError(
                f"{self.where} spans A1:{get_column_letter(self.width)}{self.height}, which is "
                f"more than {MAX_SHEET_CELLS:,} cells. Unmerge whole columns, delete the unused "
                "rows and columns, or save it as CSV."
            )

    def rows(self, sheet: Any) -> list[Row]:
        # The size that a sheet declares may be far too large, or too small.
        cells = sheet.iter_rows(min_row=1, min_col=1, max_row=self.height, max_col=self.width)
        rows = {}
        for row, line in enumerate(cells, start=1):
            texts = [self._text(cell, (row, column)) for column, cell in enumerate(line, start=1)]
            if any(texts):
                rows[row] = texts
        # Cells that are merged down a column show their value in every row, and hide any other.
        for merge in self.merges:
            left, top = merge.min_col - 1, rows.get(merge.min_row)
            shown = [top[left] if top else "", *[""] * (merge.max_col - merge.min_col)]
            for row in filter(rows.__contains__, range(merge.min_row, merge.max_row + 1)):
                rows[row][left : merge.max_col] = shown
        return [Row(*each) for each in rows.items() if any(each[1])]

    def _text(self, cell: Any, place: tuple[int, int]) -> str:
        value = cell.value
        # A formula that gave no text is empty. One that was never worked out stays a formula.
        if value is None:
            return "" if cell.data_type in ("s", "str") else self.formulas.get(place, "")
        if isinstance(value, bool) or not isinstance(value, int | float):
            return str(value).strip()
        if value == 0 and self.is_unworked and place in self.formulas:
            return self.formulas[place]
        return formatted(value, cell.number_format)


def formatted(value: float, number_format: str) -> Number:
    """A number with all its digits, and with the text and the scale that its format gives it.

    >>> number = formatted(5.2e9, '0.0,,, "GHz"')
    >>> number, number.shift, number.suffix, formatted(0.995, "0.0%")
    ('5200000000.0', -9, 'GHz', '99.5%')
    """
    section = next((each for each in _SECTION.findall(number_format) if _holds(each, value)), "")
    code = _LITERAL.sub("", section)
    text = "".join("".join(found) for found in _LITERAL.findall(section)).strip()
    # A percent sign in quotes or behind a backslash is only shown, and scales nothing.
    if "%" in code + text:
        return Number(f"{value * (100 if '%' in code else 1):.15g}%")
    number = Number(value)
    # Each comma behind the last digit divides by a thousand, which a k, M or G only makes up for.
    commas = re.search(r"[0#?](,+)[^0#?]*$", code)
    thousands = len(commas[1]) if commas else 0
    if (text.upper(), thousands) not in (("K", 1), ("M", 2), ("G", 3)):
        number.suffix, number.shift = text, -3 * thousands
    return number


def _holds(section: str, value: float) -> bool:
    """Whether a format's section, such as `[<1000]0 "ns"`, is for this value."""
    found = _CONDITION.search(section)
    return not found or _COMPARISONS[found[1]](value, float(found[2]))
