"""What was read from a calibration table, what was converted, and what was passed over."""

from dataclasses import dataclass
from typing import NamedTuple

from layoutc.base.forms import shown
from layoutc.target.calibration import Calibration


class ColumnAccount(NamedTuple):
    """What became of one column."""

    where: str
    """The file, and in a workbook the sheet."""
    heading: str
    gives: str | None
    """The key that it gives, or None if it was passed over."""
    conversions: tuple[str, ...] = ()
    values: int = 0
    unmeasured: int = 0
    """How many of its cells say that nothing was measured, as n/a does."""

    def __str__(self) -> str:
        if self.gives is None:
            return f"{shown(self.heading)}: passed over"
        parts = [f"{_counted(self.values, 'value')} of {self.gives}", *self.conversions]
        parts += [f"{self.unmeasured:,} not measured"] if self.unmeasured else []
        return f"{shown(self.heading)}: {', '.join(parts)}"


@dataclass(frozen=True)
class CalibrationAccount:
    """A calibration with the account of its reading. As text, it is what the commands print."""

    calibration: Calibration
    columns: tuple[ColumnAccount, ...]
    """Every column but those that name the sites."""
    warnings: tuple[str, ...]
    """Which sheets, columns and values were passed over, and why."""

    @property
    def summary(self) -> str:
        """The account without its warnings."""
        rows = self.calibration.rows
        couplers = sum(bool(row.to) for row in rows)
        parts = f"{_counted(len(rows) - couplers, 'qubit')} and {_counted(couplers, 'coupler')}"
        lines = [f"Read the calibration of {parts}."]
        for where in dict.fromkeys(column.where for column in self.columns):
            lines += [f"  {where}", *(f"    {at}" for at in self.columns if at.where == where)]
        return "\n".join(lines)

    def __str__(self) -> str:
        return "\n".join([self.summary, *(f"warning: {each}" for each in self.warnings)])


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
