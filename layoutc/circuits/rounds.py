"""The pieces that every circuit is made of, in the paper's basis and without noise."""

from collections.abc import Iterable
from itertools import chain

from layoutc.circuits.basis import in_chip_basis
from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Tick
from layoutc.circuits.noise import with_noise
from layoutc.ir import Check, Layout
from layoutc.noise import noise_model
from layoutc.scheduling import Schedule

NEXT_ROUND = Instruction("SHIFT_COORDS", args=(0, 0, 1))


def syndrome_round(
    schedule: Schedule,
    detectors: Iterable[Instruction] = (),
    *,
    prepare: tuple[Instruction, ...] = (),
) -> tuple[Tick, ...]:
    """One round, with data qubits to `prepare` in its first tick and detectors in its last."""
    check_qubits = tuple(check.qubit for check in schedule.checks)
    return (
        Tick((*prepare, Instruction("R", check_qubits))),
        *(Tick((Instruction("CX", tuple(chain(*layer))),)) for layer in schedule.layers),
        Tick((Instruction("M", check_qubits),), (*detectors, NEXT_ROUND)),
    )


def detector(layout: Layout, check: Check, records: Iterable[int]) -> Instruction:
    """A detector at a check's site and the current round. Its fourth coordinate is 0."""
    return Instruction("DETECTOR", tuple(records), (*layout.qubits[check.qubit].site, 0, 0))


def change_detectors(layout: Layout, schedule: Schedule) -> tuple[Instruction, ...]:
    """Detectors that compare each check with itself one round before."""
    count = len(schedule.checks)
    return tuple(
        detector(layout, check, (position - count, position - 2 * count))
        for position, check in enumerate(schedule.checks)
    )


def for_chip(
    layout: Layout, steps: Iterable[Tick | Repeat], *, comment: str, noisy: bool = True
) -> Circuit:
    """Put steps on the layout's working qubits, in the chip's basis and with its noise."""
    sites = {qubit.index: qubit.site for qubit in layout.qubits if qubit.role != "idle"}
    circuit = in_chip_basis(Circuit(sites, tuple(steps), comment), layout.target)
    return with_noise(circuit, noise_model(layout.target)) if noisy else circuit
