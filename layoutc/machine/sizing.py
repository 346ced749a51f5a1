"""From a program's counts and an error budget to a machine's qubits and run time.

The data sector is that of Gouzien et al. (arXiv:2302.06639). Logical qubits lie in rows, with a
routing row for every two of them and a bus down either side.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import Self, Unpack

from layoutc.base.limits import require_within
from layoutc.errors import InputError
from layoutc.machine import advice
from layoutc.machine.bill import ErrorSplit, FactoryBank, Machine, NoMachineError
from layoutc.machine.data_code import LENGTHS, WIDTHS, DataCode, Memory
from layoutc.machine.sourcing import Catalogue, Sources
from layoutc.machine.workload import Workload
from layoutc.noise import noise_model
from layoutc.specification.gates import Gate
from layoutc.specification.options import (
    DEFAULT_ERROR_BUDGET,
    DEFAULT_TARGET,
    FactoryKeywords,
    FactoryOptions,
    lists_factory_options,
)
from layoutc.target import Overrides, Target, TargetLike, load_target

DATA_SHARE = 0.1
"""The share of the budget that is kept for the data sector, whose error is cheap to lower."""
MAX_LANES = 10**6

_AT_A_PINCH = 0.1
"""The data can do with this part of its share, for a code that is longer by about two."""
_SECONDS_PER_NS = 1e-9
_SLOWDOWNS = (1, 1.25, 1.5, 2, 3, 4, 8, math.inf)
"""By these factors, fewer factories may hold up the data sector."""
_WORTH_LISTING = 0.95
"""A larger machine is listed if it takes at most this share of a smaller one's time."""


@lists_factory_options
def estimate_machine(
    workload: Workload,
    *,
    error: float = DEFAULT_ERROR_BUDGET,
    synthesis_error: float = 0.0,
    lanes: int = 1,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    **keywords: Unpack[FactoryKeywords],
) -> Machine:
    """Estimate the machine that runs a workload for the least product of qubits and seconds.

    Args:
        workload: The program's logical counts.
        error: The budget for the error of a whole run.
        synthesis_error: The part of it that synthesis has spent already.
        lanes: The most logical gates that may run at once.
        **keywords: The factory options that are not to be chosen.

    The other arguments are those of `compile`.

    Raises:
        NoMachineError: If the factories or the data sector cannot meet the budget.

    >>> machine = estimate_machine(Workload(qubits=10, cnots=1000))
    >>> str(machine.code), machine.qubits, f"{machine.seconds:.2f}"
    ('repetition code of distance 7', 302, '0.06')
    """
    if not 0 <= synthesis_error <= error < 1:
        raise InputError(
            f"the error budget is {error!r}, and synthesis takes {synthesis_error!r} of it. "
            "Give a probability below 1 that leaves something for the machine."
        )
    require_lanes(lanes)
    catalogue = Catalogue(load_target(target, overrides), keywords)
    sizer = Sizer.of(workload, catalogue, error, synthesis_error)
    if machine := sizer.best(lanes):
        return machine
    raise sizer.refusal(lanes)


def require_lanes(lanes: int) -> None:
    require_within("the number of lanes", lanes, 1, MAX_LANES)


def routing_rows(logical_qubits: int) -> int:
    """One for every two logical qubits, and one that faces the factories."""
    return math.ceil(logical_qubits / 2) + 1


def qubits_in_rows(rows: int, code: DataCode, lanes: int = 1) -> int:
    """Rows of one code each, with their stretch of the two buses that each lane has.

    A bus is as wide as the code, and passes each row and the gap to the next.
    """
    return rows * (code.qubits + 2 * lanes * code.width * (2 * code.width + 1))


@lru_cache(maxsize=2**3)
def _memory(chip: Target) -> Memory:
    return Memory(noise_model(chip))


@dataclass(frozen=True)
class Sizer:
    """The machines for a workload whose factories have been chosen."""

    workload: Workload
    chip: Target
    catalogue: Catalogue
    sources: Sources
    budget: float
    synthesis_error: float

    @classmethod
    def of(
        cls,
        workload: Workload,
        catalogue: Catalogue,
        budget: float,
        synthesis_error: float,
        share: float = 1.0,
    ) -> Self:
        """Choose the factories. If it can be done, they and synthesis keep within a share."""
        left = budget - synthesis_error
        for_data, most = min(DATA_SHARE * budget, left / 2), share * budget - synthesis_error
        aim, limit = (min(left - kept, most) for kept in (for_data, _AT_A_PINCH * for_data))
        sources = catalogue.sources(workload, aim, limit)
        return cls(workload, catalogue.chip, catalogue, sources, budget, synthesis_error)

    @property
    def left(self) -> float:
        """What synthesis and the states leave to the data."""
        return self.budget - self.synthesis_error - self.sources.error

    @property
    def _most_lanes(self) -> int:
        work = self.workload
        return max(1, min(round(work.parallelism), math.ceil(work.qubits / 2)))

    def best(self, lanes: int) -> Machine | None:
        """The machine with the least product of qubits and seconds, if any meets the budget."""
        sound = self._sound(lanes)
        if not (allowed := [machine for machine in sound if machine.lanes <= lanes]):
            return None
        best = min(allowed, key=lambda machine: (machine.qubits * machine.seconds, machine.qubits))
        return replace(best, trade_off=tuple(_frontier(sound, keep=best)))

    def refusal(self, lanes: int) -> NoMachineError:
        """Why there is no machine, and what would give one."""
        return self._too_noisy() if self.left < 0 else self._too_long(min(lanes, self._most_lanes))

    def _sound(self, lanes: int) -> list[Machine]:
        if self.left < 0:
            return []
        most = self._most_lanes
        every = sorted({min(lanes, most), most, *(2**power for power in range(most.bit_length()))})
        machines = (self.machine(*each) for each in product(every, _SLOWDOWNS))
        return [machine for machine in machines if machine.error <= self.budget]

    def machine(self, lanes: int, slowdown: float) -> Machine:
        """The machine with the narrowest and shortest code that will do, or else the nearest."""
        tried: list[Machine] = []
        for width in WIDTHS:
            for length in LENGTHS:
                machine = self._with_code(DataCode(width, length), lanes, slowdown)
                if machine.error <= self.budget:
                    return machine
                tried.append(machine)
                # From here on, a longer code only gathers more minority errors.
                if machine.errors.data_dominant < machine.errors.data_minority / 100:
                    break
        return min(tried, key=lambda machine: machine.error)

    def _with_code(self, code: DataCode, lanes: int, slowdown: float) -> Machine:
        work, sources, memory = self.workload, self.sources, _memory(self.chip)
        round_ns = memory.round_ns(code)
        state_ns = {gate: source.state_ns for gate, source in sources.factories.items()}
        gates_ns = max(work.steps / lanes, 1) * code.step_rounds * round_ns
        making_ns = {gate: count * state_ns[gate] for gate, count in sources.states.items()}
        # A copy is of no use without a state of its own to make.
        copies = {
            gate: max(1, math.ceil(min(ns / (gates_ns * slowdown), sources.states[gate])))
            for gate, ns in making_ns.items()
        }
        first_state_ns = min(state_ns.values(), default=0.0)
        run_ns = max([gates_ns + first_state_ns, *(making_ns[at] / copies[at] for at in copies)])

        rows, ports = work.qubits + routing_rows(work.qubits), sum(copies.values())
        dominant, minority = (
            (rows + ports) * run_ns / round_ns * error for error in memory.errors(code)
        )
        banks = tuple(self._banks(copies))
        # A bus ends at the last row, and not in a gap beyond it.
        data_qubits = qubits_in_rows(rows, code, lanes) - 2 * lanes * code.width
        factory_qubits = sum(bank.copies * bank.qubits for bank in banks)
        factory_qubits += qubits_in_rows(ports, code, lanes)
        return Machine(
            target=self.chip.name,
            budget=self.budget,
            workload=work,
            lanes=lanes,
            code=code,
            routing_rows=routing_rows(work.qubits),
            data_qubits=data_qubits,
            factory_qubits=factory_qubits,
            control_lines=(data_qubits + factory_qubits) * len(self.chip.wiring.lines),
            round_ns=round_ns,
            seconds=run_ns * _SECONDS_PER_NS,
            errors=ErrorSplit(self.synthesis_error, sources.error, dominant, minority),
            factories=banks,
            options=banks[0].options if banks else self.catalogue.usual,
        )

    def _banks(self, copies: Mapping[Gate, int]) -> Iterator[FactoryBank]:
        for gate, source in self.sources.factories.items():
            yield FactoryBank(
                gate=gate,
                copies=copies[gate],
                qubits=source.delivery.qubits,
                states=self.sources.states[gate],
                state_seconds=source.state_ns * _SECONDS_PER_NS,
                state_error=source.error,
                options=source.options,
            )

    def _too_noisy(self) -> NoMachineError:
        sources, left = self.sources, self.budget - self.synthesis_error
        gate = max(sources.states, key=sources.error_of)
        changes = advice.for_states(sources, left, self.catalogue)
        mends = ["give a larger --error"]
        mends += ["give fewer factory options"] * (self.catalogue.usual != FactoryOptions())
        return NoMachineError(
            f"the best factories that were found give an error of {sources.error:.2g} in all, and "
            f"the budget leaves {left:.2g}. The {sources.states[gate]:,.0f} states of {gate} give "
            f"{sources.error_of(gate):.2g}, with "
            f"{sources.factories[gate].delivery.about_main_cause()}."
            f"{advice.in_words(changes, mends)}",
            changes,
        )

    def _too_long(self, lanes: int) -> NoMachineError:
        def nearest_on(chip: Target) -> Machine:
            return replace(self, chip=chip).machine(lanes, slowdown=1)

        nearest = nearest_on(self.chip)
        errors, enough = nearest.errors, min((at.lanes for at in self._sound(lanes)), default=0)
        mends = [f"give --lanes {enough}"] * bool(enough) + ["give a larger --error"]
        changes = advice.for_data(self.chip, nearest_on)
        wanted = "less noise" if errors.main_data_error == "dominant" else "more bias"
        return NoMachineError(
            f"no code up to {WIDTHS[-1]} × {LENGTHS[-1]} keeps the data for the whole run. The "
            f"best is the {nearest.code}, which gives {errors.data:.2g}, mostly from "
            f"{errors.main_data_error} errors, and synthesis and the states leave {self.left:.2g}."
            f"{advice.in_words(changes, mends, wanted)}",
            changes,
        )


def _frontier(machines: Iterable[Machine], keep: Machine) -> Iterator[Machine]:
    seconds = math.inf
    for machine in sorted(machines, key=lambda each: (each.qubits, each.seconds)):
        if machine is keep or machine.seconds < _WORTH_LISTING * seconds:
            seconds = min(seconds, machine.seconds)
            yield machine
