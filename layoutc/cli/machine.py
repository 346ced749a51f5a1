"""The part of `layoutc plan` that tells of the machine."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Self, cast

from layoutc.base.limits import MAX_FACTORIES, MAX_SECTOR_QUBITS
from layoutc.cli.output import print_table, printable, status
from layoutc.compiler import compile
from layoutc.errors import InputError
from layoutc.estimation.delivery import delivery, distinct_factories
from layoutc.estimation.margin import error_with_margin
from layoutc.ir import Layout
from layoutc.machine import Machine, NoMachineError, Sector
from layoutc.machine.sizing import require_lanes
from layoutc.planning import Plan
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
class Order:
    """The sectors that `--out` compiles, and how they differ from the machine's factories."""

    sectors: tuple[Sector, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class MachineEstimate:
    """A plan with its machine, or with the cause of there being none, or with neither."""

    plan: Plan
    machine: Machine | None = None
    cause: NoMachineError | None = None

    @classmethod
    def of(cls, found: Plan, lanes: int) -> Self:
        try:
            with status("choosing the machine's factories"):
                run = found.for_machine(lanes=lanes)
        except NoMachineError as error:
            return cls(found, cause=error)
        return cls(run, run.machine(lanes=lanes))

    def order(self, chip: Target) -> Order:
        """The machine's sectors if each fits the chip, and else fewer factories in each."""
        if not self.plan.factories:
            return Order(())
        factories = self.machine.factories if self.machine else self.plan.factories
        apart = tuple(Sector((at.gate.name,), at.options, 1, at.qubits) for at in factories)
        if not self.machine:
            note = "With no machine, there is one of each of the plan's factories."
            return _with_notes(_joined(apart), *[note] * bool(self.cause))
        fewer = f"The machine's factories do not fit {chip.name} together, so"
        orders = (
            _with_notes(self.machine.distinct_sectors),
            _with_notes(_joined(apart), f"{fewer} there is one of each."),
            Order(apart, (f"{fewer} one of each is compiled by itself.",)),
        )
        too_large = f"The budget needs a factory that does not fit {chip.name} even by itself."
        fitting = (each for each in orders if all(_fits(at, chip) for at in each.sectors))
        return next(fitting, Order(apart, (too_large,)))

    def checked(self, order: Order, chip: Target) -> Order:
        """The order, once its factories have been judged as they stand in their sectors.

        There an output may be longer, and the CNOTs in another order, than in a lone factory.
        """
        if not (machine := self.machine) or not order.sectors:
            return order
        error = _error_as_laid_out(machine, order.sectors, chip)
        apart = tuple(Sector.of([bank]) for bank in machine.factories)
        if error > machine.budget and all(_fits(each, chip) for each in apart):
            order = _with_notes(apart, "Together, the factories would err too much for the budget.")
            error = _error_as_laid_out(machine, apart, chip)
        note = (
            "Some factories err more in their sector than alone. As they are laid out, the error "
            f"of a run is {error:.2e}, for a budget of {machine.budget:g}."
        )
        return Order(order.sectors, (*order.notes, note)) if error > machine.error else order

    def as_json(self) -> dict[str, object]:
        return {
            "machine": self.machine and self.machine.as_json(),
            "no_machine": self.cause and str(self.cause),
            "improvements": self.cause.as_json()["improvements"] if self.cause else [],
        }

    def print_totals(self) -> None:
        if self.cause:
            print()
            print_note(f"No machine meets the budget: {self.cause}")
        if self.machine:
            print()
            print_table(_rows(self.machine))

    def notes(self, chip: Target) -> Iterator[str]:
        if not (machine := self.machine):
            return
        if machine.code.width > 1:
            yield (
                "In a repetition code, minority errors would exceed the budget. A chip with more "
                "bias, such as cats with more photons, could make the machine much smaller."
            )
        if (room := _room(chip)) < machine.qubits:
            yield f"The machine is larger than {chip.name}, which has {room:,} qubits."
        yield _MODEL_NOTE


def _joined(singles: tuple[Sector, ...]) -> tuple[Sector, ...]:
    """One sector for all the factories that share their options."""
    joined: dict[FactoryOptions, Sector] = {}
    for gates, options, _, qubits in singles:
        so_far = joined.get(options, Sector((), options, 1, 0))
        joined[options] = Sector(so_far.gates + gates, options, 1, so_far.qubits + qubits)
    return tuple(joined.values())


def _with_notes(sectors: tuple[Sector, ...], *notes: str) -> Order:
    own = "A sector has one set of options, so factories with other options stand in another."
    shared = (
        f"A sector holds at most {MAX_FACTORIES} factories and {MAX_SECTOR_QUBITS:,} qubits, so "
        f"{' '.join(each.gates)} is one of {each.copies} equal sectors, each with its share of the "
        "copies rounded up."
        for each in sectors
        if each.copies > 1
    )
    return Order(sectors, (*notes, *[own] * (len(sectors) > 1), *shared))


def _error_as_laid_out(machine: Machine, sectors: Iterable[Sector], chip: Target) -> float:
    worst = {bank.gate: bank.state_error for bank in machine.factories}
    for layout in (layout_of(sector, chip) for sector in sectors):
        for at in distinct_factories(layout):
            gate = layout.factories[at].gate
            worst[gate] = max(worst[gate], error_with_margin(delivery(layout, at)))
    return machine.error + sum(
        bank.states * (worst[bank.gate] - bank.state_error) for bank in machine.factories
    )


@lru_cache(maxsize=2**4)
def layout_of(sector: Sector, chip: Target) -> Layout:
    return compile(*sector.gates, target=chip, options=sector.options)


@lru_cache(maxsize=2**4)
def _fits(sector: Sector, chip: Target) -> bool:
    lattice = chip.lattice
    if not (lattice.is_fixed or lattice.max_qubits):
        return True
    most = lattice.max_qubits or MAX_SECTOR_QUBITS
    try:
        return sector.qubits <= _room(chip) and len(layout_of(sector, chip).qubits) <= most
    except RuleError:
        return False


def check_machine_flags(with_machine: bool, lanes: int, plot: Path | None) -> None:
    require_lanes(lanes)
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


def as_keywords(options: FactoryOptions) -> FactoryKeywords:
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
    work, errors = machine.workload, machine.errors
    yield (
        "physical qubits",
        f"{machine.qubits:,} ({machine.data_qubits:,} for data and routing, "
        f"{machine.factory_qubits:,} for factories and their ports)",
    )
    yield (
        "run time",
        f"{duration(machine.seconds)} ({work.steps:,.0f} logical steps of "
        f"{duration(machine.code.step_rounds * machine.round_ns * 1e-9)}, "
        f"in {machine.lanes:,} lane{'s' * (machine.lanes > 1)})",
    )
    yield (
        "error",
        f"{machine.error:.1e} of {machine.budget:g} (synthesis {errors.synthesis:.1e}, states "
        f"{errors.states:.1e}, data {errors.data:.1e})",
    )
    yield "control lines", f"{machine.control_lines:,}"
    yield (
        "data sector",
        f"{work.qubits:,} logical qubits and {machine.routing_rows:,} routing rows, "
        f"each a {machine.code}",
    )


def print_factories(machine: Machine) -> None:
    rows = [("factory", "copies", "qubits each", "states", "time for one", "error of one")]
    for bank in machine.factories:
        counts = f"{bank.copies:,}", f"{bank.qubits:,}", f"{bank.states:,.1f}"
        rows.append(
            (bank.gate.name, *counts, duration(bank.state_seconds), f"{bank.state_error:.1e}")
        )
    print_table(rows)
    print()
    uses = (
        f"{count:,.0f} for {name}" for name, count in machine.workload.s_states.items() if count
    )
    options = option_rows((bank.gate.name, bank.options) for bank in machine.factories)
    print_table([*options, ("S states", ", ".join(uses))])


def option_rows(factories: Iterable[tuple[str, FactoryOptions]]) -> Iterator[tuple[str, str]]:
    """Each set of options in words, with the gates that have it."""
    gates: defaultdict[FactoryOptions, list[str]] = defaultdict(list)
    for name, options in factories:
        gates[options].append(name)
    for options, names in gates.items():
        yield (
            ", ".join(names),
            f"{options.usual_protocol} in {options.rounds} + {options.post_rounds} rounds, code "
            f"distance {options.code_distance}, output {options.output_width} × "
            f"{options.output_distance}, {options.arches} arches",
        )


def print_trade_off(machine: Machine) -> None:
    if len(machine.trade_off) > 1:
        print("\nThe same plan on machines that trade qubits for time:")
        print_table(_trade_rows(machine))


def _trade_rows(machine: Machine) -> Iterator[tuple[object, ...]]:
    yield "qubits", "run time", "lanes", "code", "copies", ""
    for each in machine.trade_off:
        copies = ", ".join(f"{count:,} {name}" for name, count in each.copies.items())
        is_chosen = (each.qubits, each.seconds) == (machine.qubits, machine.seconds)
        code = f"{each.code.width} × {each.code.length}"
        time = duration(each.seconds)
        yield f"{each.qubits:,}", time, each.lanes, code, copies, "(above)" * is_chosen
