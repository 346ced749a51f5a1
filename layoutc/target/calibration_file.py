"""Reading a calibration from a file as labs keep it, and joining its tables into one."""

import logging
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from layoutc.base.forms import form_of, one_of, shown
from layoutc.base.limits import MAX_CALIBRATION_ROWS, MAX_COORDINATE
from layoutc.base.tables import Sheet, read_sheets
from layoutc.errors import InputError
from layoutc.target.calibration import (
    Calibration,
    Measured,
    is_in_range,
    is_of_a_cnot,
    require_possible,
    value_columns,
    why_no_effect,
)
from layoutc.target.calibration_account import CalibrationAccount, ColumnAccount
from layoutc.target.calibration_cells import Notation, is_unmeasured, require_no_formula, says_dead
from layoutc.target.calibration_columns import COORDINATES, FLAGS, OF_SITES, Column
from layoutc.target.calibration_quantities import CNOT_ERROR, keys_of
from layoutc.target.calibration_tables import CalibrationTable, TableFinder, naming, place_of
from layoutc.target.chip import Target
from layoutc.target.lab_names import LabNames
from layoutc.target.sites import Coordinate, Site

Ends = tuple[Site, ...]
"""The site of a qubit, or the two of a coupler in their order."""
Cells = list[tuple[Column, str]]

_COORDINATE = form_of(Coordinate)
_SAME_TO = 1e-9
"""Two sheets agree on a value if it differs by no more than a conversion's rounding."""
_STATISTIC = re.compile(
    r"(mean|average|avg|median|min(imum)?|max(imum)?|total|sum|count|\d\d%"
    r"|sd|std?\W*(dev)?|standard deviation)[.:]?",
    re.IGNORECASE,
)
"""How spreadsheets and pandas' `describe` name the rows beneath a table."""

_log = logging.getLogger(__name__)


def read_calibration(path: str | Path, target: Target) -> CalibrationAccount:
    """The tables in a CSV or xlsx file, checked against the chip that they describe.

    The account is logged too: what was read as information, and the rest as warnings.
    """
    finder, join = TableFinder(target), _Join(target)
    sheets = read_sheets(Path(path), what="calibration", header_tests=finder.header_tests)
    # If no sheet gives a site, reading them all finds the name or the heading that is at fault.
    wanted = list(filter(finder.has_sites, sheets)) or sheets
    found = [(sheet, finder.tables(sheet) if sheet in wanted else []) for sheet in sheets]
    if not any(tables for _, tables in found):
        raise InputError(
            f"{path} has no header with the columns x and y, or with name and something measured. "
            "A calibration starts with a line such as x,y,dead,photons or name,dead,photons, and "
            "then has a row for each qubit. The target's table [lab] can give other names."
        )
    for sheet, tables in found:
        join.add_sheet(sheet, tables)
    if not any(column.gives for column in join.columns):
        raise InputError(
            "\n".join(
                [f"{path}: the columns give only sites. Add one such as dead.", *join.warnings]
            )
        )
    if not join.parts:
        raise InputError(f"{path} has a header and no rows. Add a row for each qubit.")
    account = join.account()
    _log.info(account.summary)
    for warning in account.warnings:
        _log.warning(f"warning: {warning}")
    return account


class _Statement(NamedTuple):
    """What one cell says of one key."""

    value: float
    place: str
    column: Column


class _Join:
    """What the tables say of each part. They may say a thing twice, but not in two ways."""

    def __init__(self, target: Target) -> None:
        self.target, self.lab = target, target.lab or LabNames()
        self.parts: dict[Ends, dict[str, _Statement]] = {}
        self.columns: list[ColumnAccount] = []
        self.warnings: list[str] = []
        self._oddities: dict[str, list[str]] = defaultdict(list)
        """The places at which each warning about a row applies."""

    def add_sheet(self, sheet: Sheet, tables: list[CalibrationTable]) -> None:
        if sheet.is_hidden:
            self.warnings.append(f"{sheet.where} is hidden, so it is not read.")
        elif sheet.rows and not tables:
            self.warnings.append(
                f"{sheet.where} has no columns x and y, nor measurements under names such as "
                "x4y6 or those of the target's [lab.qubits], so it is not read."
            )
        numbers = (
            cell
            for table in tables
            for row in table.rows
            for column, cell in zip(table.columns, row.cells, strict=False)
            if column.gives or column.kind in COORDINATES
        )
        notation = Notation(numbers, sheet.separator)
        for table in tables:
            _TableReader(self, sheet, notation).read(table)

    def state(self, ends: Ends, key: str, statement: _Statement) -> None:
        earlier = self.part(ends).setdefault(key, statement)
        if not math.isclose(earlier.value, statement.value, rel_tol=_SAME_TO):
            raise ValueError(
                f"{statement.column} gives {key} = {shown(statement.value)} for {_bare(ends)}, but "
                f"{earlier.place} gives {shown(earlier.value)} under {earlier.column}. Keep one."
            )

    def part(self, ends: Ends) -> dict[str, _Statement]:
        if ends not in self.parts and len(self.parts) == MAX_CALIBRATION_ROWS:
            raise ValueError(
                f"a calibration has at most {MAX_CALIBRATION_ROWS:,} rows. Keep those of the part "
                "of the chip that you will use."
            )
        return self.parts.setdefault(ends, {})

    def remark(self, place: str, oddity: str) -> None:
        self._oddities[oddity].append(place)

    def account(self) -> CalibrationAccount:
        rows = sorted(self._rows(), key=lambda row: (row.to or (), row.site))
        remarks = (
            f"{first}{f' and {len(others):,} more' * bool(others)}: {oddity}"
            for oddity, places in self._oddities.items()
            for first, *others in [dict.fromkeys(places)]
        )
        warnings = (*self.warnings, *remarks)
        return CalibrationAccount(Calibration(rows=tuple(rows)), tuple(self.columns), warnings)

    def _rows(self) -> Iterator[Measured]:
        lattice = self.target.lattice
        dead: set[Ends] = {(site,) for site in lattice.dead_qubits}
        dead |= {tuple(sorted(ends)) for ends in lattice.dead_couplers}
        for ends, stated in self.parts.items():
            values = {key: stated[key].value for key in sorted(stated)}
            flag = values.pop("dead", None)
            row = _bare(ends).model_copy(update={"dead": bool(flag), "values": values})
            for key in values:
                if reason := why_no_effect(key, row, self.target):
                    raise InputError(
                        f"{stated[key].place}: {reason} Leave the cell under {stated[key].column} "
                        "empty."
                    )
            if stated:
                place = stated["dead"].place if flag else next(reversed(stated.values())).place
                with naming(place):
                    require_possible(row, self.target)
                if ends in dead and flag is not None and not flag:
                    self.remark(place, "the target calls this part dead, and so it stays.")
            yield row


class _TableReader:
    """Takes the rows of one table into the join, and counts what each column gives."""

    def __init__(self, join: _Join, sheet: Sheet, notation: Notation) -> None:
        self._join, self._sheet, self._notation = join, sheet, notation
        self._target, self._forms = join.target, value_columns(join.target)
        self._values: Counter[str] = Counter()
        self._unmeasured: Counter[str] = Counter()
        self._conversions: dict[str, dict[str, None]] = defaultdict(dict)

    def read(self, table: CalibrationTable) -> None:
        seen: dict[Ends, int] = {}
        for row in table.rows if any(column.gives for column in table.columns) else ():
            with naming(place := place_of(row, self._sheet)):
                cells = list(zip(table.columns, row.cells, strict=False))
                if self._is_statistic(cells):
                    self._join.remark(place, "this row sums up the others, so it is passed over.")
                    continue
                cells = self._filled(cells)
                ends = self._ends(cells, place)
                require_possible(_bare(ends), self._target)
                if seen.setdefault(ends, row.number) != row.number:
                    raise ValueError(
                        f"{_bare(ends)} is in row {seen[ends]} already. Remove one of the two."
                    )
                self._read_row(ends, cells, place)
        self._report(table)

    def _is_statistic(self, cells: Cells) -> bool:
        """Whether a row has a word such as "mean" in place of its site."""
        names = [cell for column, cell in cells if cell and column.kind in OF_SITES]
        return bool(names) and all(
            _STATISTIC.fullmatch(name) and not self._join.lab.sites_of(name) for name in names
        )

    def _filled(self, cells: Cells) -> Cells:
        """The cells that are read and say something."""
        filled = []
        for column, cell in cells:
            if is_unmeasured(cell):
                self._unmeasured[column.heading] += 1
            elif cell and (column.gives or column.kind in OF_SITES):
                if column.kind != "name":
                    require_no_formula(cell, column)
                filled.append((column, cell))
        return filled

    def _ends(self, cells: Cells, place: str) -> Ends:
        by_kind = {column.kind: (column, cell) for column, cell in cells}
        names = [(column, cell) for column, cell in cells if column.kind == "name"]
        partner = self._named(*by_kind["partner"]) if "partner" in by_kind else ()

        def joined(ends: Ends) -> Ends:
            return tuple(sorted(ends + partner[:1] * (len(ends) == 1)))

        named = {joined(ends) for _, name in names if (ends := self._join.lab.sites_of(name))}
        if by_kind.keys() & set(COORDINATES) or not names:
            axes = COORDINATES if by_kind.keys() & {"x2", "y2"} else COORDINATES[:2]
            if empty := [axis for axis in axes if axis not in by_kind]:
                what = empty[0] if by_kind.keys() & set(COORDINATES) else "the site"
                raise ValueError(f"{what} is empty. Give it, or remove the row.")
            at = [self._coordinate(*by_kind[axis]) for axis in axes]
            ends = joined(tuple(zip(at[::2], at[1::2], strict=True)))
            if named - {ends}:
                self._join.remark(place, "the name is that of another site. x and y are taken.")
            return ends
        if len(named) > 1:
            parts = one_of((str(_bare(ends)) for ends in sorted(named)), "and")
            raise ValueError(f"it names {parts}. Give each its own row.")
        for column, name in names:
            if not self._join.lab.sites_of(name):
                self._join.remark(place, f"{column} is passed over, as it names no site.")
        return named.pop() if named else self._named(*names[0])

    def _named(self, column: Column, name: str) -> Ends:
        require_no_formula(name, column)
        if ends := self._join.lab.sites_of(name):
            return ends
        raise ValueError(
            f"{column} is {shown(name)}, which is not the name of one qubit or coupler. Write a "
            "name such as x4y6 or x4y6-x5y7, or list the lab's names in the target's [lab.qubits], "
            "as in Q1 = [4, 6]."
        )

    def _coordinate(self, column: Column, cell: str) -> int:
        value = self._notation.read(cell, column, lambda at: abs(at) <= MAX_COORDINATE).value
        if abs(value) > MAX_COORDINATE or value != int(value):
            raise ValueError(f"{column} is {shown(value)}, but it must be {_COORDINATE.words()}.")
        return int(value)

    def _read_row(self, ends: Ends, cells: Cells, place: str) -> None:
        self._join.part(ends)
        is_dead = False
        for column, cell in cells:
            if column.kind in FLAGS:
                is_dead = says_dead(cell, column)
                self._join.state(ends, "dead", _Statement(is_dead, place, column))
                self._count(column, ("dead = not operational",) * (column.kind != "dead"))
        for column, cell in cells:
            for part, text in self._entries(ends, column, cell) if column.quantity else ():
                try:
                    values = self._keys(_bare(part), column, text)
                except ValueError:
                    # Labs write such things as 0 or "failed" for a part that does not work.
                    if not is_dead:
                        raise
                    self._join.remark(place, f"{column} is passed over, as the part is dead.")
                    continue
                for key, value in values.items():
                    self._join.state(part, key, _Statement(value, place, column))

    def _entries(self, ends: Ends, column: Column, cell: str) -> Iterator[tuple[Ends, str]]:
        """A qubit's cell may list its couplers' values, as IBM's do: 0_1:0.007; 0_2:0.009."""
        key = str(column.gives)
        if ":" not in cell or len(ends) > 1 or not (key == CNOT_ERROR or is_of_a_cnot(key)):
            yield ends, cell
            return
        for entry in filter(str.strip, cell.split(";")):
            name, _, text = map(str.strip, entry.rpartition(":"))
            named = self._named(column, name)
            coupler = named if len(named) > 1 else tuple(sorted(ends + named))
            require_possible(_bare(coupler), self._target)
            if text and not is_unmeasured(text):
                yield coupler, text

    def _keys(self, part: Measured, column: Column, cell: str) -> dict[str, float]:
        """The keys that a cell sets."""
        quantity = column.quantity
        assert quantity is not None
        form = self._forms.get(quantity.key, self._forms["readout"])
        value, conversions = self._notation.read(cell, column, lambda at: is_in_range(at, form))
        if not is_in_range(value, form):
            said = f"{column} is {shown(cell)}, so {quantity.key}" if conversions else f"{column}"
            is_bare = not column.unit and bool(re.fullmatch(r"[1-9][\d.,]*", cell))
            may_be_percent = is_bare and "%" in quantity.units
            number = int(value) if value.is_integer() else value
            mend = " If it is in percent, say so in the heading." * may_be_percent
            raise ValueError(
                f"{said} is {shown(number)}, but it must be {form.words()}."
                + (mend or " Check the number and its unit.")
            )
        keys = keys_of(quantity, value, part, self._target)
        if quantity.key not in self._forms:
            # The Paulis of a table's CNOTs are too many to list.
            conversions += (f"as {one_of(keys, 'and') if len(keys) < 3 else 'cnot.*'}",)
        self._count(column, conversions)
        return keys

    def _count(self, column: Column, conversions: tuple[str, ...]) -> None:
        self._values[column.heading] += 1
        self._conversions[column.heading] |= dict.fromkeys(conversions)

    def _report(self, table: CalibrationTable) -> None:
        place = place_of(table.header, self._sheet)
        if not table.rows:
            self._join.warnings.append(f"{place}: this header has no rows.")
        for column in table.columns:
            heading = column.heading
            if column.kind not in (*OF_SITES, "blank"):
                counts = self._values[heading], self._unmeasured[heading]
                conversions = tuple(self._conversions[heading])
                self._join.columns.append(
                    ColumnAccount(self._sheet.where, heading, column.gives, conversions, *counts)
                )
            if column.reason:
                self._join.warnings.append(
                    f"{place}: the column {shown(heading)} is passed over: {column.reason}."
                )


def _bare(ends: Ends) -> Measured:
    return Measured(site=ends[0], to=ends[1] if len(ends) > 1 else None)
