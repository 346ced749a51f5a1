"""The whole protocol: encode, rotate, check again, read out, and judge the output."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain

from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Steps, Tick
from layoutc.circuits.frame import FrameProgram, frame_program
from layoutc.circuits.rounds import change_detectors, detector, for_chip, syndrome_round
from layoutc.code import label_mask, mask_label
from layoutc.gate import Gate
from layoutc.ir import Check, Layout, Role
from layoutc.scheduling import schedule

# Spelt out record by record, the feedback grows with the square of the number of checks.
_MOST_CHECKS_SPELT_OUT = 256

_COMMENT = """\
{name}: distillation with {rounds} syndrome rounds before the rotation and {post_rounds} after.
{rotation}
Detectors whose fourth coordinate is 1 are volume stabilizers: discard a shot that fires one.
The last, noiseless steps judge each output: observable i is the fault of factory i."""
_EXACT = (
    "Angles are in half-turns. The noiseless step before the rotation is the controller's frame."
)
_STAND_IN = "A quarter turn stands in for the rotation, so the frame is left to the decoder."


def distill_circuit(layout: Layout, *, exact: bool = False, noisy: bool = True) -> Circuit:
    """The protocol of one mode, with S standing in for the rotation unless `exact`.

    The exact circuit has real rotations and the feedback that they need, in the dialect that
    clifft and tsim read. Observable i is the fault of factory i's output. A data qubit is kept
    as a memory, with the last observable.

    >>> import layoutc
    >>> layout = layoutc.compile("T", target="paper")
    >>> distill_circuit(layout).to_stim().num_observables
    1
    >>> "R_Z(-0.25)" in str(distill_circuit(layout, exact=True))
    True
    """
    stages = Stages(layout, exact=exact)
    steps = (
        *stages.encoding(),
        *stages.feedback(),
        stages.rotation(),
        *stages.post_rounds(),
        stages.readout(),
        *stages.judgement(),
    )
    comment = _COMMENT.format(
        name=layout.name,
        rounds=layout.rounds,
        post_rounds=layout.post_rounds,
        rotation=_EXACT if exact else _STAND_IN,
    )
    return for_chip(layout, steps, comment=comment, noisy=noisy)


class Stages:
    """The protocol's stages in time order, in the paper's basis and without noise."""

    def __init__(self, layout: Layout, *, exact: bool) -> None:
        self.layout = layout
        self.exact = exact
        self.schedule = schedule(layout)
        self.checks = self.schedule.checks
        self.read_in_x = self._indices("code", "arch")
        self.memory = self._indices("data")

    @cached_property
    def frame(self) -> FrameProgram:
        """From the checks, by their place in a round, to the factories' X frame."""
        return frame_program(() if each.factory is None else each.support for each in self.checks)

    def encoding(self) -> Steps:
        """The rounds before the rotation. In a factory, the first one's outcomes are random."""
        prepare = _present(
            Instruction("RX", self._indices("code", "arch", "output")),
            Instruction("R", self.memory),
        )
        known = (
            detector(self.layout, check, [record])
            for record, check in self._records()
            if check.factory is None
        )
        first = syndrome_round(self.schedule, known, prepare=prepare)
        return (*first, self._repeat(self.layout.rounds - 1))

    def feedback(self) -> Steps:
        """X gates that cancel the last syndrome. A chip flips the rotation's sign instead."""
        if not self.exact:
            return ()
        count = len(self.checks)
        if count <= _MOST_CHECKS_SPELT_OUT:
            behind = sorted(self.frame.checks_behind().items())
            pairs = ((at - count, qubit) for qubit, mask in behind for at in mask_label(mask))
            return (Tick((_cnots(pairs),), ideal=True),)
        # The check qubits are free until the next round, so they serve as the registers.
        register = tuple(check.qubit for check in self.checks)
        operations = (
            Instruction("R", register),
            _cnots((record, check.qubit) for record, check in self._records()),
            _cnots((register[source], register[to]) for source, to in self.frame.steps),
            _cnots((register[at], qubit) for at, qubit in self.frame.flipped_qubit.items()),
        )
        return (Tick(operations, ideal=True),)

    def rotation(self) -> Tick:
        """Turning the code qubits by −θ leaves +θ on the output."""
        turns = (
            self._turn_back(factory.gate, self._indices("code", factory=index))
            for index, factory in enumerate(self.layout.factories)
        )
        return Tick(tuple(turns))

    def post_rounds(self) -> Steps:
        if not self.layout.post_rounds:
            return ()
        count = len(self.checks)
        detectors = (
            detector(self.layout, check, [record, *self._expected(check, record - count)])
            for record, check in self._records()
        )
        first = syndrome_round(self.schedule, detectors)
        return (*first, self._repeat(self.layout.post_rounds - 1))

    def readout(self) -> Tick:
        """Measure all but the outputs, for the volume stabilizers and the outputs' signs."""
        read = self.read_in_x + self.memory
        record_of = {qubit: position - len(read) for position, qubit in enumerate(read)}
        annotations = list(self._logical_parities(record_of))
        for record, check in self._records():
            if check.factory is None:
                records = [*(record_of[qubit] for qubit in check.support), record - len(read)]
                annotations.append(detector(self.layout, check, records))
        if self.memory:
            annotations.append(_observable(len(self.layout.factories), [-1]))
        operations = _present(Instruction("MX", self.read_in_x), Instruction("M", self.memory))
        return Tick(operations, tuple(annotations))

    def judgement(self) -> Steps:
        """Without noise: measure each output's checks, undo its rotation, and read it in X."""
        outputs = [factory.output for factory in self.layout.factories]
        read = tuple(chain(*outputs))
        record_of = {qubit: position - len(read) for position, qubit in enumerate(read)}
        undo = (self._turn_back(each.gate, each.output[:1]) for each in self.layout.factories)
        observables = (
            _observable(index, map(record_of.__getitem__, output))
            for index, output in enumerate(outputs)
        )
        ticks = (
            *self._output_round(),
            Tick(tuple(undo)),
            Tick((Instruction("MX", read),), tuple(observables)),
        )
        return tuple(replace(tick, ideal=True) for tick in ticks)

    def _output_round(self) -> tuple[Tick, ...]:
        last = {check: record for record, check in self._records() if check.kind == "output"}
        if not last:
            return ()
        since = len(self.read_in_x) + len(self.memory) + len(last)
        detectors = []
        for record, check in enumerate(last, start=-len(last)):
            earlier = last[check] - since
            expected = [earlier] if self.layout.post_rounds else self._expected(check, earlier)
            detectors.append(detector(self.layout, check, [record, *expected]))
        qubits = {check.qubit for check in last}
        layers = (
            tuple(pair for pair in each if pair[1] in qubits) for each in self.schedule.layers
        )
        timed = replace(self.schedule, checks=tuple(last), layers=tuple(filter(None, layers)))
        return syndrome_round(timed, detectors)

    def _logical_parities(self, record_of: dict[int, int]) -> Iterator[Instruction]:
        """The measured part of every logical X: 0 is the output's, the others are detectors."""
        layout = self.layout
        terms = [(record_of[qubit], layout.qubits[qubit].label, qubit) for qubit in self.read_in_x]
        if not self.exact:
            # S turns the frame's X into Y, which the parities must take into account.
            corners = (factory.output[0] for factory in layout.factories)
            turned = (*self._indices("code"), *corners)
            masks = self.frame.pull_back({at: label_mask(layout.qubits[at].label) for at in turned})
            start = -len(record_of) - (layout.post_rounds + 1) * len(self.checks)
            terms += (
                (start + position, mask_label(masks.get(position, 0)), check.qubit)
                for position, check in enumerate(self.checks)
            )
        records: dict[tuple[int | None, int], list[int]] = {}
        for record, label, qubit in terms:
            for logical in label:
                records.setdefault((layout.qubits[qubit].factory, logical), []).append(record)
        for index in range(len(layout.factories)):
            yield _observable(index, records[index, 0])
        for base in layout.qubits_with("code"):
            if len(base.label) == 1:
                parity = tuple(records[base.factory, base.label[0]])
                yield Instruction("DETECTOR", parity, (*base.site, 0, 1))

    def _expected(self, check: Check, record_before_rotation: int) -> list[int]:
        """The record that a check should repeat; none if the feedback has cancelled it."""
        return [] if self.exact and check.factory is not None else [record_before_rotation]

    def _turn_back(self, gate: Gate, qubits: tuple[int, ...]) -> Instruction:
        if self.exact:
            return Instruction("R_Z", qubits, (-gate.multiple / 2**gate.k,), rotation=gate)
        return Instruction("S_DAG", qubits, rotation=gate)

    def _repeat(self, count: int) -> Repeat:
        return Repeat(count, self._steady_round)

    @cached_property
    def _steady_round(self) -> tuple[Tick, ...]:
        return syndrome_round(self.schedule, change_detectors(self.layout, self.schedule))

    def _records(self) -> Iterator[tuple[int, Check]]:
        """Each check with its record, just after a round."""
        return enumerate(self.checks, start=-len(self.checks))

    def _indices(self, *roles: Role, factory: int | None = None) -> tuple[int, ...]:
        return tuple(qubit.index for qubit in self.layout.qubits_with(*roles, factory=factory))


def _cnots(pairs: Iterable[tuple[int, int]]) -> Instruction:
    return Instruction("CX", tuple(chain.from_iterable(pairs)))


def _observable(index: int, records: Iterable[int]) -> Instruction:
    return Instruction("OBSERVABLE_INCLUDE", tuple(records), (index,))


def _present(*operations: Instruction) -> tuple[Instruction, ...]:
    return tuple(operation for operation in operations if operation.targets)
