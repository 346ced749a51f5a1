"""One step of teleportation, in which an output's state goes into the algorithm qubit as a gate.

It is lattice surgery. The joint checks merge the two blocks for some rounds, and their product is
the parity of the two logical Z. Measuring the output away then leaves only a Pauli to track.
"""

from collections.abc import Iterator, Sequence

from layoutc.base.limits import require_within
from layoutc.circuits.chip_passes import for_chip
from layoutc.circuits.circuit import Circuit, Instruction, Steps, Tick
from layoutc.circuits.syndrome import Record, cnots, ideal, on_qubits
from layoutc.code import completion, frame_program, mask_label
from layoutc.ir import Block, Check, Layout
from layoutc.scheduling import schedule_of

_LEAST_ROUNDS = 3


def teleport_circuit(
    layout: Layout, factory: int = 0, *, experiment: bool = True, noisy: bool = True
) -> Circuit:
    """Measure the joint parity of an output and the algorithm qubit, then measure the output away.

    The parity is measured as often as the output is long. If it is even, the algorithm qubit got
    the gate, and if it is odd, the inverse. The step alone starts from the two encoded states. As
    an `experiment`, it starts from ideal ones, with S standing in for the gate, and ends in an
    ideal check whose observable flips on a wrong parity or a logical error.
    """
    require_within("the factory", factory, 0, len(layout.factories) - 1)
    output, algorithm = layout.block("output", factory), layout.block("algorithm")
    timed, record = schedule_of(layout, layout.teleport_checks(factory)), Record(layout)
    read = {qubit for check in timed.checks for qubit in check.support}
    bus = sorted(read - {*output.qubits, *algorithm.qubits})
    parity = [check.qubit for check in timed.checks if (check.kind, check.basis) == ("joint", "Z")]
    rounds = max(output.dominant_distance, _LEAST_ROUNDS)

    record.expect_even(check for check in timed.checks if check.qubit not in parity)
    merging = record.rounds(timed, rounds, prepare=on_qubits(RX=bus))
    first_parity = [last - (rounds - 1) * len(timed.checks) for last in record.latest(parity)]

    leaving = dict.fromkeys([*output.logical_x, *output.qubits, *bus])
    readout = record.measure(MX=list(leaving))
    completed = (
        record.readout_detector(check)
        for check in timed.checks
        if check.basis == "X" and leaving.keys() >= set(check.support)
    )
    sender, receiver = _Encoder(layout, output), _Encoder(layout, algorithm)
    frame_update = tuple(_frame_update(receiver, timed.checks, list(leaving), record))
    steps: Steps = (
        *merging,
        Tick(readout, tuple(completed)),
        Tick(on_qubits(CZ=frame_update), ideal=True),
    )
    whose = ("qubit " if len(parity) == 1 else "the sum of qubits ") + ", ".join(map(str, parity))
    comment = (
        f"Teleport {layout.factories[factory].gate} from factory {factory} into the data qubit, "
        f"in {rounds} rounds.\n"
        f"The joint parity is measured by {whose}: 0 is done, 1 calls for a correction."
    )
    if experiment:
        steps = (*_prepare(sender, receiver), *steps, *_verify(receiver, record, first_parity))
        comment += "\nThe first and last ticks are ideal, and S stands in for the gate."
    working = read | {check.qubit for check in timed.checks}
    return for_chip(layout, steps, comment=comment, noisy=noisy, qubits=working)


class _Encoder:
    """CNOTs that spread the state of one qubit over a block, or gather it there again.

    Each X check, and the logical X, has a pivot qubit that starts in |+⟩ and fans out to the rest.
    """

    def __init__(self, layout: Layout, block: Block) -> None:
        self.block = block
        self.checks = layout.checks_within(block)
        rows: dict[int, set[int]] = {}
        for check in self.checks:
            if check.basis == "X" and (row := _reduced(check.support, rows)):
                rows = {at: each ^ row if min(row) in each else each for at, each in rows.items()}
                rows[min(row)] = row
        in_order = dict.fromkeys([*block.logical_x, *block.qubits])
        logical = _reduced(block.logical_x, rows)
        self.source, *copies = [at for at in in_order if at in logical] or block.qubits
        self.pivots = list(rows)
        self.zeros = [qubit for qubit in in_order if qubit != self.source and qubit not in rows]
        self._fan_outs = [[(self.source, qubit) for qubit in copies]]
        self._fan_outs += (
            [(at, other) for other in sorted(row - {at})] for at, row in rows.items()
        )

    def tick(self, *, backward: bool = False) -> Tick:
        fan_outs = self._fan_outs[::-1] if backward else self._fan_outs
        return Tick(tuple(cnots(pairs) for pairs in fan_outs if pairs))


def _reduced(support: Sequence[int], rows: dict[int, set[int]]) -> set[int]:
    """A support with rows added until it holds none of their pivots."""
    reduced = set(support)
    for pivot in rows.keys() & support:
        reduced ^= rows[pivot]
    return reduced


def _frame_update(
    receiver: _Encoder, merged: Sequence[Check], leaving: Sequence[int], record: Record
) -> Iterator[int]:
    """Pairs of a measurement and a qubit, whose Z undoes what that outcome did to the receiver.

    During the merge, the logical X and some X checks reach onto qubits that have now been read.
    """
    gone, in_z = set(leaving), [check.support for check in merged if check.basis == "Z"]
    operators = [receiver.block.logical_x]
    reaches = [completion(receiver.block.logical_x, in_z, leaving)]
    while_merged = {check.qubit: check.support for check in merged}
    for check in receiver.checks:
        if check.basis == "X":
            operators.append(check.support)
            reaches.append([qubit for qubit in while_merged[check.qubit] if qubit in gone])
    for qubit, mask in frame_program(operators).checks_behind().items():
        for at in mask_label(mask):
            for outcome in record.back(record.latest(reaches[at])):
                yield from (outcome, qubit)


def _prepare(sender: _Encoder, receiver: _Encoder) -> Steps:
    """Encode the state of S in the output, and |+⟩ in the algorithm qubit."""
    in_plus = (sender.source, receiver.source, *sender.pivots, *receiver.pivots)
    resets = Instruction("RX", in_plus), Instruction("R", (*sender.zeros, *receiver.zeros))
    stand_in = Tick(on_qubits(S=[sender.source]))
    return ideal((Tick(resets), stand_in, sender.tick(), receiver.tick()))


def _verify(receiver: _Encoder, record: Record, first_parity: Sequence[int]) -> Steps:
    """Decode the algorithm qubit and undo S. It is then |+⟩ if the first parity was even."""
    in_x = (receiver.source, *receiver.pivots)
    record.measure(MX=in_x, M=receiver.zeros)
    readout = Instruction("MX", in_x), Instruction("M", tuple(receiver.zeros))
    holding = {"X": set(receiver.pivots), "Z": set(receiver.zeros)}
    verdicts = []
    for check in receiver.checks:
        outcomes = record.latest(at for at in check.support if at in holding[check.basis])
        verdicts.append(record.detector(check, (*record.expected(check), *outcomes)))
    verdicts.append(record.observable(0, (*record.latest([receiver.source]), *first_parity)))
    undo = Tick(on_qubits(S_DAG=[receiver.source]))
    return ideal((receiver.tick(backward=True), undo, Tick(readout, tuple(verdicts))))
