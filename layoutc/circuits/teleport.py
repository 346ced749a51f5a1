"""One step of teleportation: an output's state goes into the data qubit as a rotation."""

from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Steps, Tick
from layoutc.circuits.rounds import change_detectors, detector, for_chip, syndrome_round
from layoutc.errors import InputError
from layoutc.ir import Check, Layout
from layoutc.limits import require_within
from layoutc.scheduling import Schedule, schedule

_LEAST_ROUNDS = 3


def teleport_circuit(
    layout: Layout, factory: int = 0, *, experiment: bool = True, noisy: bool = True
) -> Circuit:
    """Measure the joint parity of an output and the data qubit, then measure the output away.

    The parity is measured as often as the output is long. If it is even, the data qubit got
    the gate; if odd, its inverse. The step alone starts from the two encoded states. As an
    `experiment`, it starts from ideal ones, with S standing in for the gate, and ends in an
    ideal check whose observable flips on a wrong parity or a logical error.
    """
    require_within("the factory", factory, 0, len(layout.factories) - 1)
    gate, output = layout.factories[factory].gate, layout.factories[factory].output
    view, joint = _working_part(layout, factory)
    data = tuple(qubit.index for qubit in view.qubits_with("data"))
    timed = schedule(view, extra_checks=(joint,))
    rounds = max(len(output), _LEAST_ROUNDS)

    # Both codes start with silent checks. The joint check, which is last, starts at random.
    count = len(timed.checks)
    first = [detector(view, check, [at - count]) for at, check in enumerate(timed.checks[:-1])]
    frame_update = tuple(target for at in range(-len(output), 0) for target in (at, data[0]))
    steps: Steps = (
        *syndrome_round(timed, first),
        Repeat(rounds - 1, syndrome_round(timed, change_detectors(view, timed))),
        Tick((Instruction("MX", output),)),
        Tick((Instruction("CZ", frame_update),), ideal=True),
    )
    comment = (
        f"Teleport {gate} from factory {factory} into the data qubit, in {rounds} rounds.\n"
        f"The joint parity is measured by qubit {joint.qubit}: 0 is done, 1 calls for a correction."
    )
    if experiment:
        steps = (*_prepare(output, data), *steps, *_verify(view, timed, rounds, len(output), data))
        comment += "\nThe first and last ticks are ideal, and S stands in for the gate."
    return for_chip(view, steps, comment=comment, noisy=noisy)


def _working_part(layout: Layout, factory: int) -> tuple[Layout, Check]:
    """The layout with only this output and the data qubit at work, and their joint check."""
    joints = [check for check in layout.checks if (check.kind, check.factory) == ("joint", factory)]
    if not joints:
        raise InputError("this layout has no data qubit. Compile it with --teleport.")
    wanted = (("output", factory), ("data", None))
    checks = tuple(check for check in layout.checks if (check.kind, check.factory) in wanted)
    working = {index for check in (*checks, joints[0]) for index in (check.qubit, *check.support)}
    mode = layout.in_mode(layout.factories[factory].mode)
    qubits = tuple(
        qubit if qubit.index in working else qubit.model_copy(update={"role": "idle"})
        for qubit in mode.qubits
    )
    return mode.model_copy(update={"qubits": qubits, "checks": checks}), joints[0]


def _fan_out(chain: tuple[int, ...]) -> Tick:
    """Encode the first qubit's state in the repetition code, or decode it again."""
    pairs = tuple(qubit for other in chain[1:] for qubit in (chain[0], other))
    return Tick((Instruction("CX", pairs),) if pairs else (), ideal=True)


def _prepare(output: tuple[int, ...], data: tuple[int, ...]) -> Steps:
    resets = Instruction("RX", (output[0], data[0])), Instruction("R", output[1:] + data[1:])
    stand_in = Tick((Instruction("S", output[:1]),), ideal=True)
    return Tick(resets, ideal=True), stand_in, _fan_out(output), _fan_out(data)


def _verify(
    layout: Layout, timed: Schedule, rounds: int, output_length: int, data: tuple[int, ...]
) -> Steps:
    """Decode the data qubit, undo S, and expect |+⟩ if the first parity was even, else |−⟩."""
    record = {qubit: at - len(data) for at, qubit in enumerate(data)}
    count, since_rounds = len(timed.checks), output_length + len(data)
    detectors = [
        detector(
            layout,
            check,
            [at - count - since_rounds, *(record[q] for q in check.support if q != data[0])],
        )
        for at, check in enumerate(timed.checks)
        if check.kind == "data"
    ]
    first_parity = -1 - (rounds - 1) * count - since_rounds
    observable = Instruction("OBSERVABLE_INCLUDE", (record[data[0]], first_parity), (0,))
    readout = Instruction("MX", data[:1]), Instruction("M", data[1:])
    return (
        _fan_out(data),
        Tick((Instruction("S_DAG", data[:1]),), ideal=True),
        Tick(readout, (*detectors, observable), ideal=True),
    )
