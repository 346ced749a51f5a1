"""The figures of a machine, as plain values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from layoutc.base.limits import MAX_FACTORIES, MAX_SECTOR_QUBITS
from layoutc.compiler.shortfall import Improvement
from layoutc.errors import LayoutcError
from layoutc.machine.data_code import DataCode
from layoutc.machine.workload import Workload
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions


class BudgetError(LayoutcError):
    """A budget is not met. `improvements` says how the chip must change, where that was found."""

    def __init__(self, message: str, improvements: Sequence[Improvement] = ()) -> None:
        super().__init__(message)
        self.improvements = tuple(improvements)

    def as_json(self) -> dict[str, object]:
        return super().as_json() | {"improvements": [vars(each) for each in self.improvements]}


class NoMachineError(BudgetError):
    """No machine on this chip meets the error budget. The message gives the cause."""


class ErrorSplit(NamedTuple):
    """Where the error of a whole run comes from."""

    synthesis: float
    states: float
    data_dominant: float
    data_minority: float

    @property
    def data(self) -> float:
        return self.data_dominant + self.data_minority

    @property
    def main_data_error(self) -> str:
        return "dominant" if self.data_dominant > self.data_minority else "minority"


@dataclass(frozen=True, kw_only=True)
class FactoryBank:
    """All copies of one factory."""

    gate: Gate
    copies: int
    qubits: int
    """The physical qubits of one copy."""
    states: float
    """The mean number of states that the run takes, with those for corrections."""
    state_seconds: float
    """The mean time in which one copy makes a state that is accepted."""
    state_error: float
    """The error of one state, with its margin."""
    options: FactoryOptions = field(default_factory=FactoryOptions)


class Sector(NamedTuple):
    """Factories that are compiled together, and how many such sectors a machine has."""

    gates: tuple[str, ...]
    """The gates to give to `layoutc.compile`, with `options`."""
    options: FactoryOptions
    copies: int
    qubits: int
    """The physical qubits of its factories, as they would stand alone."""

    @classmethod
    def of(cls, banks: Sequence[FactoryBank]) -> "Sector":
        """The fewest equal sectors that hold all copies within the limits of `compile`."""
        for count in range(1, max(bank.copies for bank in banks) + 1):
            shares = [(bank, math.ceil(bank.copies / count)) for bank in banks]
            qubits = sum(bank.qubits * copies for bank, copies in shares)
            if sum(copies for _, copies in shares) <= MAX_FACTORIES and qubits <= MAX_SECTOR_QUBITS:
                break
        gates = tuple(f"{copies}x" * (copies > 1) + bank.gate.name for bank, copies in shares)
        return cls(gates, banks[0].options, count, qubits)


@dataclass(frozen=True, kw_only=True)
class Machine:
    """An estimate of a machine that runs a program within an error budget."""

    target: str
    budget: float
    workload: Workload
    lanes: int
    """The number of logical gates that run at once."""
    code: DataCode
    routing_rows: int
    data_qubits: int
    """The physical qubits of the data sector, with its routing."""
    factory_qubits: int
    """The physical qubits of all factories, each with a port in which its state waits."""
    control_lines: int
    round_ns: float
    """The duration of a round in the data sector."""
    seconds: float
    errors: ErrorSplit
    factories: tuple[FactoryBank, ...]
    """The factories from the finest down to S."""
    options: FactoryOptions
    """The options of the finest factory. The others share them unless they need their own."""
    trade_off: tuple["Machine", ...] = field(default=(), repr=False)
    """The machines that no other beats in both qubits and time, from the smallest up."""

    @property
    def qubits(self) -> int:
        """All physical qubits."""
        return self.data_qubits + self.factory_qubits

    @property
    def error(self) -> float:
        return math.fsum(self.errors)

    @property
    def copies(self) -> dict[str, int]:
        """The number of copies of each factory, by the name of its gate."""
        return {bank.gate.name: bank.copies for bank in self.factories}

    @property
    def distinct_sectors(self) -> tuple[Sector, ...]:
        """A sector for each set of options among the factories."""
        options = dict.fromkeys(bank.options for bank in self.factories)
        return tuple(
            Sector.of([bank for bank in self.factories if bank.options == each]) for each in options
        )

    @property
    def sectors(self) -> int:
        """The fewest sectors that hold all copies within the limits of `compile`."""
        return sum(sector.copies for sector in self.distinct_sectors)

    @property
    def sector(self) -> tuple[str, ...]:
        """The gates to give to `layoutc.compile`, with `options`, for the first sector."""
        return self.distinct_sectors[0].gates if self.factories else ()

    def plot(self, path: str | Path) -> None:
        """Draw the trade between qubits and time, into a .png, .svg or .pdf file."""
        from layoutc.machine.trade_off import plot_trade_off

        plot_trade_off(self, Path(path))

    def as_json(self) -> dict[str, object]:
        figures = ("budget", "data_qubits", "factory_qubits", "routing_rows", "round_ns", "sectors")
        return self._in_brief() | {
            **{name: getattr(self, name) for name in figures},
            "logical_qubits": self.workload.qubits,
            "steps": self.workload.steps,
            "s_states": self.workload.s_states,
            "errors": self.errors._asdict(),
            "factories": [
                vars(bank) | {"gate": bank.gate.name, "options": vars(bank.options)}
                for bank in self.factories
            ],
            "options": vars(self.options),
            "trade_off": [each._in_brief() for each in self.trade_off],
        }

    def _in_brief(self) -> dict[str, object]:
        figures = ("qubits", "seconds", "copies", "lanes", "control_lines", "error")
        return {name: getattr(self, name) for name in figures} | {"code": vars(self.code)}
