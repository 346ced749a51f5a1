"""The whole protocol: encode, rotate, check again, read out, and judge the output."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from layoutc.circuits.chip_passes import for_chip
from layoutc.circuits.circuit import Circuit, Instruction, Steps, Tick
from layoutc.circuits.syndrome import Record, cnots, ideal, on_qubits
from layoutc.code import FrameProgram, frame_program, label_mask, mask_label, output_sense
from layoutc.ir import ROLES_IN_BLOCK, Check, Layout, Role
from layoutc.noise import noise_model
from layoutc.scheduling import schedule, schedule_of
from layoutc.specification.gates import Gate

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
_OVER_ROTATED = "Each rotation of a code qubit includes the over-rotation of {}."
_TWIRLED = "Stim holds no coherent error, so the over-rotation of {} is here its Pauli twirl."


def distill_circuit(layout: Layout, *, exact: bool = False, noisy: bool = True) -> Circuit:
    """The whole distillation protocol of one mode. Unless `exact`, S stands in for the rotation.

    The exact circuit has real rotations and the feedback that they need, in the dialect that
    clifft and tsim read. Observable i flips if the state of factory i is faulty. An algorithm
    qubit is kept as a memory, and has the last observable.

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
        *stages.readout_with_verdicts(),
        *stages.judgement(),
    )
    comment = _COMMENT.format(
        name=layout.name,
        rounds=layout.rounds,
        post_rounds=layout.post_rounds,
        rotation=_EXACT if exact else _STAND_IN,
    )
    noise = noise_model(layout.target)
    places = (noise.place(qubit.site, is_check=False) for qubit in layout.qubits_with("code"))
    if noisy and any(angles := set(map(noise.over_rotation_on, places))):
        excess = f"{min(angles):g}" + f" to {max(angles):g}" * (len(angles) > 1) + " rad"
        comment += "\n" + (_OVER_ROTATED if exact else _TWIRLED).format(excess)
    return for_chip(layout, steps, comment=comment, noisy=noisy)


def output_checks(layout: Layout) -> list[Check]:
    """The checks that go on once the distillation blocks have been read out."""
    return [check for check in layout.checks if check.kind in ("output", "seam")]


class Stages:
    """The stages of the protocol, in the paper's basis and without noise. Call them in order."""

    def __init__(self, layout: Layout, *, exact: bool) -> None:
        self.layout = layout
        self.exact = exact
        self.record = Record(layout)
        self.schedule = schedule(layout)
        self.outputs = [layout.block("output", number) for number in range(len(layout.factories))]
        self.random_checks = [
            each for each in self.schedule.checks if each.basis == "Z" and each.factory is not None
        ]
        """The Z checks of the factories, whose first outcomes decide the Pauli frame."""
        self._read_in_x = self._indices(*ROLES_IN_BLOCK["distillation"])
        self._algorithm_qubits = self._indices("data")
        self._seams = [check for check in layout.checks if check.kind == "seam"]
        self._syndrome: list[int] = []

    @cached_property
    def frame(self) -> FrameProgram:
        """The X flips that cancel a syndrome of the `random_checks`."""
        return frame_program(check.support for check in self.random_checks)

    def encoding(self) -> Steps:
        """The rounds before the rotation, and then the wait for the decoder to find the frame.

        A factory starts in |+⟩, and the algorithm qubit in |0⟩.
        """
        in_plus = self._indices(*ROLES_IN_BLOCK["distillation"], "output")
        self.record.expect_even(
            each for each in self.schedule.checks if (each.basis == "Z") == (each.factory is None)
        )
        prepare = on_qubits(RX=in_plus, R=self._algorithm_qubits)
        rounds = self.record.rounds(self.schedule, self.layout.rounds, prepare=prepare)
        self._syndrome = self.record.latest(check.qubit for check in self.random_checks)
        wait_ns = self.layout.target.noise.decoder_ns
        return (*rounds, Tick((), least_ns=wait_ns)) if wait_ns else rounds

    def feedback(self) -> Steps:
        """X gates that cancel the last syndrome. A chip flips the rotation's sign instead."""
        if not self.exact:
            return ()
        self.record.expect_even(self.random_checks)
        if len(self.schedule.checks) <= _MOST_CHECKS_SPELT_OUT:
            outcomes = self.record.back(self._syndrome)
            behind = sorted(self.frame.checks_behind().items())
            pairs = ((outcomes[at], qubit) for qubit, mask in behind for at in mask_label(mask))
            return (Tick((cnots(pairs),), ideal=True),)
        # The check qubits are free until the next round, so they serve as the registers.
        free = [check.qubit for check in self.schedule.checks]
        register = [check.qubit for check in self.random_checks]
        operations = (
            *on_qubits(R=free),
            cnots(zip(self.record.back(self.record.latest(free)), free, strict=True)),
            cnots((register[source], register[to]) for source, to in self.frame.steps),
            cnots((register[at], qubit) for at, qubit in self.frame.flipped_qubit.items()),
        )
        return (Tick(operations, ideal=True),)

    def rotation(self) -> Tick:
        """The code qubits turn backward where the output turns against them."""
        turns = []
        for index, factory in enumerate(self.layout.factories):
            code = self.layout.qubits_with("code", factory=index)
            sense = output_sense(label_mask(qubit.label) for qubit in code)
            qubits = tuple(qubit.index for qubit in code)
            turns.append(self._turn(factory.gate, qubits, forward=sense > 0))
        return Tick(tuple(turns))

    def post_rounds(self) -> Steps:
        return self.record.rounds(self.schedule, self.layout.post_rounds)

    def readout(self) -> Tick:
        """Measure every data qubit but those of the outputs."""
        return Tick(self.record.measure(MX=self._read_in_x, M=self._algorithm_qubits))

    def closing_round(self) -> tuple[Tick, ...]:
        """If an output has a seam, one more round measures it and so makes the code whole."""
        return self.output_round() if self._seams else ()

    def output_round(self) -> tuple[Tick, ...]:
        """A round on the outputs alone."""
        checks = output_checks(self.layout)
        return self.record.round(schedule_of(self.layout, checks)) if checks else ()

    def readout_with_verdicts(self) -> tuple[Tick, ...]:
        """The readout and the closing round, with the detectors and observables that they give."""
        *earlier, last = self.readout(), *self.closing_round()
        verdicts = (*self._factory_verdicts(), *self._algorithm_verdicts())
        return (*earlier, replace(last, annotations=last.annotations + verdicts))

    def judgement(self) -> Steps:
        """Without noise, measure each output's checks, undo its rotation, and read it in X."""
        checking = self.output_round()
        # The rotation is undone on one qubit, which holds the parity of the logical Z meanwhile.
        pairs = [(at, each.logical_z[0]) for each in self.outputs for at in each.logical_z[1:]]
        gather = (Tick((cnots(pairs),)),) if pairs else ()
        undo = (
            self._turn(factory.gate, output.logical_z[:1], forward=False)
            for factory, output in zip(self.layout.factories, self.outputs, strict=True)
        )
        readout = self.record.measure(MX=[at for each in self.outputs for at in each.logical_x])
        observables = (
            self.record.observable(index, self.record.latest(output.logical_x))
            for index, output in enumerate(self.outputs)
        )
        last = Tick(readout, tuple(observables))
        return ideal((*checking, *gather, Tick(tuple(undo)), *gather, last))

    def logical_x_outcomes(self) -> dict[tuple[int | None, int], list[int]]:
        """For each factory and logical bit, the measurements that are part of its logical X."""
        outcomes = defaultdict(list)
        read = [(index, self.layout.qubits[index].label) for index in self._read_in_x]
        for seam in self._seams:
            # Bit 0 goes on along the output. Any other ends on the seam's qubits.
            first, *others = (self.layout.qubits[index].label for index in seam.support)
            read.append((seam.qubit, tuple(sorted(set(first).intersection(*others) - {0}))))
        for index, label in read:
            (outcome,) = self.record.latest([index])
            for bit in label:
                outcomes[self.layout.qubits[index].factory, bit].append(outcome)
        return outcomes

    def _factory_verdicts(self) -> Iterator[Instruction]:
        """Bit 0 gives the sign of the output, and the other bits are the volume stabilizers."""
        layout, outcomes = self.layout, self.logical_x_outcomes()
        if not self.exact:
            # S turns the frame's X into Y, which the parities must take into account.
            turned = {at: label_mask(layout.qubits[at].label) for at in self._indices("code")}
            turned |= {at: 1 for output in self.outputs for at in output.logical_z}
            masks = self.frame.pull_back(turned)
            for at, check in enumerate(self.random_checks):
                for bit in mask_label(masks.get(at, 0)):
                    outcomes[check.factory, bit].append(self._syndrome[at])
        for index in range(len(layout.factories)):
            yield self.record.observable(index, outcomes[index, 0])
        for base in layout.qubits_with("code"):
            if len(base.label) == 1:
                parity = self.record.back(outcomes[base.factory, base.label[0]])
                yield Instruction("DETECTOR", parity, (*base.site, 0, 1))

    def _algorithm_verdicts(self) -> Iterator[Instruction]:
        if not self.layout.teleports:
            return
        for check in self.schedule.checks:
            if check.factory is None and check.basis == "Z":
                yield self.record.readout_detector(check)
        block = self.layout.block("algorithm")
        read = block.qubits[-1:] if block.minority_distance == 1 else block.logical_z
        yield self.record.observable(len(self.layout.factories), self.record.latest(read))

    def _turn(self, gate: Gate, qubits: tuple[int, ...], *, forward: bool) -> Instruction:
        if self.exact:
            half_turns = (gate.multiple if forward else -gate.multiple) / 2**gate.k
            return Instruction("R_Z", qubits, (half_turns,), rotation=gate)
        return Instruction("S" if forward else "S_DAG", qubits, rotation=gate)

    def _indices(self, *roles: Role, factory: int | None = None) -> tuple[int, ...]:
        return tuple(qubit.index for qubit in self.layout.qubits_with(*roles, factory=factory))
