"""Syndrome rounds, which every circuit is made of, and the memory experiment that is only those."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, count

from layoutc.circuits.chip_passes import for_chip
from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Tick
from layoutc.ir import Block, Check, Layout
from layoutc.scheduling import Schedule, schedule

_NEXT_ROUND = Instruction("SHIFT_COORDS", args=(0, 0, 1))


def syndrome_circuit(layout: Layout, *, noisy: bool = True) -> Circuit:
    """A memory experiment against the dominant error, on one mode.

    It prepares a codeword, runs `layout.rounds` rounds, and reads every data qubit. Each logical
    qubit has an observable. A factory on RM(1, m) has m + 1 of them, and its output's comes first.

    >>> import layoutc
    >>> syndrome_circuit(layoutc.compile("T")).to_stim().num_observables
    5
    """
    timed, record = schedule(layout), Record(layout)
    in_z = [check for check in timed.checks if check.basis == "Z"]
    data_qubits = sorted(qubit for block in layout.blocks for qubit in block.qubits)
    record.expect_even(in_z)
    rounds = record.rounds(timed, layout.rounds, prepare=on_qubits(R=data_qubits))
    readout = record.measure(M=data_qubits)
    verdicts = [record.readout_detector(check) for check in in_z]
    for index, qubits in enumerate(_logical_z_operators(layout)):
        verdicts.append(record.observable(index, record.latest(qubits)))
    comment = f"{layout.name}: a memory experiment of {layout.rounds} syndrome rounds."
    return for_chip(layout, (*rounds, Tick(readout, tuple(verdicts))), comment=comment, noisy=noisy)


def _logical_z_operators(layout: Layout) -> list[tuple[int, ...]]:
    """Each factory's output and then its other logical bits, which one code qubit each holds."""

    def of_block(block: Block) -> tuple[int, ...]:
        return block.qubits[:1] if block.minority_distance == 1 else block.logical_z

    operators = []
    for number in range(len(layout.factories)):
        code = layout.qubits_with("code", factory=number)
        alone = {qubit.label: qubit.index for qubit in reversed(code) if len(qubit.label) == 1}
        operators.append(of_block(layout.block("output", number)))
        operators += ((alone[label],) for label in sorted(alone) if label != (0,))
    return operators + ([of_block(layout.block("algorithm"))] if layout.teleports else [])


class Record:
    """The measurement record of a circuit that is being built, in time order.

    Measurements are numbered from the start of the circuit. The record remembers what each check
    should read next, so that every round gets its detectors without further help.
    """

    def __init__(self, layout: Layout) -> None:
        self._qubits = layout.qubits
        self._length = 0
        self._latest: dict[int, int] = {}
        self._expected: dict[int, tuple[int, ...]] = {}
        self.detected: list[Check] = []
        """The check behind each detector of the rounds so far."""

    def expect_even(self, checks: Iterable[Check]) -> None:
        """Say that these checks read 0 next. Any other's first outcome is taken to be random."""
        self._expected |= {check.qubit: () for check in checks}

    def latest(self, qubits: Iterable[int]) -> list[int]:
        """The number of the last measurement of each qubit."""
        return [self._latest[qubit] for qubit in qubits]

    def back(self, measurements: Iterable[int]) -> tuple[int, ...]:
        """Measurements as Stim refers to them, by counting back from the present."""
        return tuple([number - self._length for number in measurements])

    def measure(self, **qubits_by_basis: Sequence[int]) -> tuple[Instruction, ...]:
        """The instructions for measurements such as `M=[0, 1]`, which enter the record."""
        for qubits in qubits_by_basis.values():
            self._latest.update(zip(qubits, count(self._length)))
            self._length += len(qubits)
        return on_qubits(**qubits_by_basis)

    def round(self, timed: Schedule, *, prepare: Sequence[Instruction] = ()) -> tuple[Tick, ...]:
        """One round. It may `prepare` data qubits in its first tick."""
        controls = {check.qubit for check in timed.checks if check.basis == "X"}
        operations: list[tuple[Instruction, ...]] = []
        for tick in timed.ticks:
            pairs = [pair[::-1] if pair[1] in controls else pair for pair in tick.cnots]
            operations.append(
                (
                    *([cnots(pairs)] if pairs else []),
                    *on_qubits(R=tick.prepared["Z"], RX=tick.prepared["X"]),
                    *self.measure(M=tick.measured["Z"], MX=tick.measured["X"]),
                )
            )
        detectors = []
        for check in timed.by_basis:
            outcome = self._latest[check.qubit]
            if check.qubit in self._expected:
                detectors.append(self.detector(check, (outcome, *self._expected[check.qubit])))
                self.detected.append(check)
            self._expected[check.qubit] = (outcome,)
        first, *layers, last = operations
        return (Tick((*prepare, *first)), *map(Tick, layers), Tick(last, (*detectors, _NEXT_ROUND)))

    def rounds(
        self, timed: Schedule, times: int, *, prepare: Sequence[Instruction] = ()
    ) -> tuple[Tick | Repeat, ...]:
        """Some rounds, of which all but the first are alike."""
        if times < 2:
            return self.round(timed, prepare=prepare) if times else ()
        first, steady = self.round(timed, prepare=prepare), self.round(timed)
        skipped = (times - 2) * len(timed.checks)
        self._length += skipped
        self.detected += timed.by_basis * (times - 2)
        for check in timed.checks:
            self._latest[check.qubit] += skipped
            self._expected[check.qubit] = (self._latest[check.qubit],)
        return (*first, Repeat(times - 1, steady))

    def expected(self, check: Check) -> tuple[int, ...]:
        """The measurements whose sum the check should read next."""
        return self._expected[check.qubit]

    def detector(self, check: Check, measurements: Iterable[int]) -> Instruction:
        """A detector at a check's site and the present round. Its fourth coordinate is 0."""
        site = self._qubits[check.qubit].site
        return Instruction("DETECTOR", self.back(measurements), (*site, 0, 0))

    def readout_detector(self, check: Check) -> Instruction:
        """A detector that compares a check with its data qubits, which have just been read."""
        return self.detector(check, (*self.latest(check.support), *self.expected(check)))

    def observable(self, index: int, measurements: Iterable[int]) -> Instruction:
        return Instruction("OBSERVABLE_INCLUDE", self.back(measurements), (index,))


def on_qubits(**qubits_by_name: Sequence[int]) -> tuple[Instruction, ...]:
    """An instruction for each name that has any qubits.

    >>> [str(each) for each in on_qubits(R=[0, 1], RX=[])]
    ['R 0 1']
    """
    return tuple(Instruction(name, tuple(each)) for name, each in qubits_by_name.items() if each)


def cnots(pairs: Iterable[Sequence[int]]) -> Instruction:
    """CNOTs from the first of each pair to the second. A negative control is a measurement."""
    return Instruction("CX", tuple(chain.from_iterable(pairs)))


def ideal(ticks: Iterable[Tick]) -> tuple[Tick, ...]:
    """The same ticks, marked to get no noise."""
    return tuple(replace(tick, ideal=True) for tick in ticks)
