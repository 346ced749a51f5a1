"""From a program's counts and an error budget to a machine's qubits and run time.

The data sector is that of Gouzien et al. (arXiv:2302.06639). Logical qubits lie in rows, with a
routing row for every two of them and a bus down either side.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Unpack

from layoutc.base.limits import require_within
from layoutc.errors import InputError
from layoutc.machine.bill import ErrorSplit, FactoryBank, Machine, NoMachineError
from layoutc.machine.data_code import LENGTHS, WIDTHS, DataCode, Memory
from layoutc.machine.sourcing import Sources, sources_for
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
    require_within("the number of lanes", lanes, 1, MAX_LANES)
    chip, left = load_target(target, overrides), error - synthesis_error
    for_states = left - min(DATA_SHARE * error, left / 2)
    sources = sources_for(workload.states, for_states, chip, keywords)
    if sources.error > left:
        raise _too_noisy(sources, left, FactoryOptions.of(keywords) != FactoryOptions())
    sizer = _Sizer(workload, chip, Memory(noise_model(chip)), sources, error, synthesis_error)

    most = max(1, min(round(workload.parallelism), math.ceil(workload.qubits / 2)))
    lanes = min(lanes, most)
    every = sorted({lanes, most, *(2**power for power in range(most.bit_length()))})
    machines = [sizer.machine(*each) for each in product(every, _SLOWDOWNS)]
    sound = [machine for machine in machines if machine.error <= error]
    allowed = [machine for machine in sound if machine.lanes <= lanes]
    if not allowed:
        nearest = min((each for each in machines if each.lanes <= lanes), key=lambda m: m.error)
        raise _too_long(nearest, left - sources.error, min((m.lanes for m in sound), default=0))
    best = min(allowed, key=lambda machine: (machine.qubits * machine.seconds, machine.qubits))
    return replace(best, trade_off=tuple(_frontier(sound, keep=best)))


def routing_rows(logical_qubits: int) -> int:
    """One for every two logical qubits, and one that faces the factories."""
    return math.ceil(logical_qubits / 2) + 1


def qubits_in_rows(rows: int, code: DataCode, lanes: int = 1) -> int:
    """Rows of one code each, with their stretch of the two buses that each lane has.

    A bus is as wide as the code, and passes each row and the gap to the next.
    """
    return rows * (code.qubits + 2 * lanes * code.width * (2 * code.width + 1))


@dataclass(frozen=True)
class _Sizer:
    workload: Workload
    chip: Target
    memory: Memory
    sources: Sources
    budget: float
    synthesis_error: float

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
        work, sources, round_ns = self.workload, self.sources, self.memory.round_ns(code)
        gates_ns = max(work.steps / lanes, 1) * code.step_rounds * round_ns
        making_ns = {gate: count * sources.state_ns(gate) for gate, count in sources.states.items()}
        # A copy is of no use without a state of its own to make.
        copies = {
            gate: max(1, math.ceil(min(ns / (gates_ns * slowdown), sources.states[gate])))
            for gate, ns in making_ns.items()
        }
        first_state_ns = min(map(sources.state_ns, copies), default=0.0)
        run_ns = max([gates_ns + first_state_ns, *(making_ns[at] / copies[at] for at in copies)])

        rows, ports = work.qubits + routing_rows(work.qubits), sum(copies.values())
        dominant, minority = (
            (rows + ports) * run_ns / round_ns * error for error in self.memory.errors(code)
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
            options=sources.options,
        )

    def _banks(self, copies: Mapping[Gate, int]) -> Iterator[FactoryBank]:
        for gate, states in self.sources.states.items():
            yield FactoryBank(
                gate=gate,
                copies=copies[gate],
                qubits=self.sources.deliveries[gate].qubits,
                states=states,
                state_seconds=self.sources.state_ns(gate) * _SECONDS_PER_NS,
                state_error=self.sources.error_of(gate) / states,
            )


def _frontier(machines: Iterable[Machine], keep: Machine) -> Iterator[Machine]:
    seconds = math.inf
    for machine in sorted(machines, key=lambda each: (each.qubits, each.seconds)):
        if machine is keep or machine.seconds < _WORTH_LISTING * seconds:
            seconds = min(seconds, machine.seconds)
            yield machine


def _too_noisy(sources: Sources, left: float, has_options: bool) -> NoMachineError:
    gate = max(sources.states, key=sources.error_of)
    return NoMachineError(
        f"the best factories that were found give an error of {sources.error:.2g} in all, and "
        f"the budget leaves {left:.2g}. The {sources.states[gate]:,.0f} states of {gate} give "
        f"{sources.error_of(gate):.2g}, with {sources.deliveries[gate].about_main_cause()}. "
        f"Give a larger --error{', fewer factory options' * has_options} or a target with less "
        "noise."
    )


def _too_long(nearest: Machine, left: float, enough_lanes: int) -> NoMachineError:
    _, _, dominant, minority = nearest.errors
    kind, mend = ("dominant", "less noise") if dominant > minority else ("minority", "more bias")
    return NoMachineError(
        f"no code up to {WIDTHS[-1]} × {LENGTHS[-1]} keeps the data for the whole run. The best is "
        f"the {nearest.code}, which gives {dominant + minority:.2g}, mostly from {kind} errors, "
        f"and synthesis and the states leave {left:.2g}. Give "
        f"{f'--lanes {enough_lanes}, ' * bool(enough_lanes)}a larger --error or a target with "
        f"{mend}."
    )
