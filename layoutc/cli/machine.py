"""The part of `layoutc plan` that tells of the machine."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self, cast

from layoutc.base.limits import MAX_FACTORIES, MAX_SECTOR_QUBITS, require_within
from layoutc.cli.output import print_table, printable, status
from layoutc.compiler import compile
from layoutc.errors import InputError
from layoutc.ir import Layout
from layoutc.machine import Machine, NoMachineError
from layoutc.machine.sizing import MAX_LANES
from layoutc.planning import Plan
from layoutc.planning.planner import MACHINE_SHARE
from layoutc.rules.reporting import RuleError
from layoutc.specification.options import FactoryKeywords, FactoryOptions
from layoutc.target import Target

_MODEL_NOTE = (
    "The model: logical qubits lie in rows with a routing row for every two, and each lane applies "
    "one gate at a time. A CNOT takes 2.2 steps of d rounds, and teleporting a state takes 2.4. "
    "S takes one S state, and H and CZ take three. More than one lane is a hopeful figure, since "
    "routes are taken never to block one another."
)
_UNITS = ((86400, "days"), (3600, "h"), (1, "s"), (1e-3, "ms"), (1e-6, "µs"))


@dataclass(frozen=True)
class SectorOrder:
    """What `--out` compiles, and why if that is not all of the machine's factories."""

    gates: tuple[str, ...]
    chip: Target
    keywords: FactoryKeywords
    note: str | None = None

    def layout(self) -> Layout:
        return compile(*self.gates, target=self.chip, **self.keywords)

    @property
    def fits(self) -> bool:
        lattice = self.chip.lattice
        if not (lattice.is_fixed or lattice.max_qubits):
            return True
        try:
            return len(self.layout().qubits) <= (lattice.max_qubits or MAX_SECTOR_QUBITS)
        except RuleError:
            return False


@dataclass(frozen=True)
class MachineEstimate:
    """A plan's machine, or the cause of there being none. Without either, none was asked for."""

    machine: Machine | None = None
    cause: str | None = None

    @classmethod
    def of(cls, found: Plan, lanes: int) -> Self:
        try:
            with status("choosing the machine's factories"):
                return cls(found.machine(lanes=lanes))
        except NoMachineError as error:
            return cls(cause=str(error))

    def order(self, found: Plan, chip: Target, given: FactoryKeywords) -> SectorOrder:
        machine, gates = self.machine, tuple(map(str, found.gates))
        if not (machine and gates):
            note = "With no machine, the sector has one of each of the plan's factories."
            return SectorOrder(gates, chip, given, note if self.cause and gates else None)
        shared = (
            f"A sector holds at most {MAX_FACTORIES} factories and {MAX_SECTOR_QUBITS:,} qubits, "
            f"so this is one of {machine.sectors} equal sectors, each with its share of the copies "
            "rounded up."
        )
        keywords = _as_keywords(machine.options)
        order = SectorOrder(machine.sector, chip, keywords, shared if machine.sectors > 1 else None)
        qubits = sum(bank.qubits * bank.copies for bank in machine.factories) / machine.sectors
        if qubits <= min(_room(chip), MAX_SECTOR_QUBITS) and order.fits:
            return order
        note = (
            f"The machine's factories do not fit {chip.name} together, so the sector has one of "
            "each of the plan's factories, with the options that were given."
        )
        return SectorOrder(gates, chip, given, note)

    def as_json(self) -> dict[str, object]:
        return {"machine": self.machine and self.machine.as_json(), "no_machine": self.cause}

    def print(self, found: Plan, chip: Target) -> None:
        if self.cause:
            print()
            print_note(f"No machine meets the budget: {self.cause}")
        if not (machine := self.machine):
            return
        print("\nThe machine, as an estimate:")
        print_table(_rows(machine))
        if machine.factories:
            print()
            print_table(_factory_rows(machine))
        if len(machine.trade_off) > 1:
            print()
            print_table(_trade_rows(machine))
        print()
        if found.chosen.ours and machine.errors.synthesis != found.chosen.ours.synthesis_error:
            print_note(
                f"The machine needs a part of the budget, so it runs the plan that --share "
                f"{MACHINE_SHARE} gives, whose words are a little longer."
            )
        if machine.code.width > 1:
            print_note(
                "In a repetition code, minority errors would exceed the budget. A chip with more "
                "bias, such as cats with more photons, could make the machine much smaller."
            )
        if (room := _room(chip)) < machine.qubits:
            print_note(f"The machine is larger than {chip.name}, which has {room:,} qubits.")
        print_note(_MODEL_NOTE)


def check_machine_flags(with_machine: bool, lanes: int, plot: Path | None) -> None:
    require_within("the number of lanes", lanes, 1, MAX_LANES)
    if not with_machine and (plot or lanes > 1):
        raise InputError("--plot and --lanes are about the machine. Leave out --no-machine.")
    if plot:
        from layoutc.base.plots import check_plot_path

        check_plot_path(plot)


def print_note(note: str) -> None:
    print(textwrap.fill(printable(note), width=100, break_on_hyphens=False))


def _room(chip: Target) -> float:
    lattice = chip.measured_lattice
    return min(filter(None, (lattice.live_sites, lattice.max_qubits)), default=math.inf)


def _as_keywords(options: FactoryOptions) -> FactoryKeywords:
    """The fewest keywords that give these options. The default rounds depend on the codes."""
    usual = FactoryOptions(code_distance=options.code_distance, output_width=options.output_width)
    defaults = vars(FactoryOptions()) | {"rounds": usual.rounds, "post_rounds": usual.post_rounds}
    changed = {name: value for name, value in vars(options).items() if value != defaults[name]}
    return cast(FactoryKeywords, changed)


def duration(seconds: float) -> str:
    """A time in the unit that suits it.

    >>> duration(0.0123), duration(27000)
    ('12.3 ms', '7.5 h')
    """
    size, unit = next((each for each in _UNITS if seconds >= each[0]), _UNITS[-1])
    return f"{float(f'{seconds / size:.3g}'):,.12g} {unit}"


def _rows(machine: Machine) -> Iterator[tuple[str, str]]:
    work, errors, options = machine.workload, machine.errors, machine.options
    yield (
        "physical qubits",
        f"{machine.qubits:,} ({machine.data_qubits:,} for data and routing, "
        f"{machine.factory_qubits:,} for factories and their ports)",
    )
    yield "control lines", f"{machine.control_lines:,}"
    yield (
        "run time",
        f"{duration(machine.seconds)} ({work.steps:,.0f} logical steps of "
        f"{duration(machine.code.step_rounds * machine.round_ns * 1e-9)}, "
        f"in {machine.lanes:,} lane{'s' * (machine.lanes > 1)})",
    )
    yield (
        "data sector",
        f"{work.qubits:,} logical qubits and {machine.routing_rows:,} routing rows, "
        f"each a {machine.code}",
    )
    if machine.factories:
        yield (
            "factories",
            f"{options.usual_protocol} in {options.rounds} + {options.post_rounds} rounds, code "
            f"distance {options.code_distance}, output {options.output_width} × "
            f"{options.output_distance}, {options.arches} arches",
        )
        uses = (f"{count:,.0f} for {name}" for name, count in work.s_states.items() if count)
        yield "S states", ", ".join(uses)
    yield (
        "error",
        f"{machine.error:.1e} of {machine.budget:g} (synthesis {errors.synthesis:.1e}, states "
        f"{errors.states:.1e}, data {errors.data_dominant + errors.data_minority:.1e})",
    )


def _factory_rows(machine: Machine) -> Iterator[tuple[object, ...]]:
    yield "factory", "copies", "qubits each", "states", "time for one", "error of one"
    for bank in machine.factories:
        counts = f"{bank.copies:,}", f"{bank.qubits:,}", f"{bank.states:,.1f}"
        yield bank.gate, *counts, duration(bank.state_seconds), f"{bank.state_error:.1e}"


def _trade_rows(machine: Machine) -> Iterator[tuple[object, ...]]:
    yield "qubits", "run time", "lanes", "code", "copies", ""
    for each in machine.trade_off:
        copies = ", ".join(f"{count:,} {name}" for name, count in each.copies.items())
        is_chosen = (each.qubits, each.seconds) == (machine.qubits, machine.seconds)
        code = f"{each.code.width} × {each.code.length}"
        time = duration(each.seconds)
        yield f"{each.qubits:,}", time, each.lanes, code, copies, "(above)" * is_chosen
