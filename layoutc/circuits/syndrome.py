"""The syndrome rounds as a memory experiment against the dominant error."""

from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Steps, Tick
from layoutc.circuits.rounds import change_detectors, detector, for_chip, syndrome_round
from layoutc.ir import Layout
from layoutc.scheduling import schedule


def syndrome_circuit(layout: Layout, *, noisy: bool = True) -> Circuit:
    """Prepare a codeword, run `layout.rounds` rounds, and read every data qubit.

    There is one observable per logical qubit: m + 1 for each factory, its output first.

    >>> import layoutc
    >>> syndrome_circuit(layoutc.compile("T")).to_stim().num_observables
    5
    """
    timed = schedule(layout)
    data = tuple(qubit.index for qubit in layout.qubits_with("code", "output", "arch", "data"))
    record = {qubit: position - len(data) for position, qubit in enumerate(data)}

    first, last = [], []
    for position, check in enumerate(timed.checks, start=-len(timed.checks)):
        first.append(detector(layout, check, [position]))
        readout = [record[qubit] for qubit in check.support]
        last.append(detector(layout, check, [*readout, position - len(data)]))
    observables = [
        Instruction("OBSERVABLE_INCLUDE", (record[qubit],), (index,))
        for index, qubit in enumerate(_base_qubits(layout))
    ]
    steps: Steps = (
        *syndrome_round(timed, first, prepare=(Instruction("R", data),)),
        Repeat(layout.rounds - 1, syndrome_round(timed, change_detectors(layout, timed))),
        Tick((Instruction("M", data),), (*last, *observables)),
    )
    comment = f"{layout.name}: a memory experiment of {layout.rounds} syndrome rounds."
    return for_chip(layout, steps, comment=comment, noisy=noisy)


def _base_qubits(layout: Layout) -> list[int]:
    """For each logical qubit, a physical one that holds it alone."""
    base: dict[tuple[int, int], int] = {}
    for qubit in layout.qubits_with("code", "output"):
        if len(qubit.label) == 1 and qubit.factory is not None:
            base.setdefault((qubit.factory, qubit.label[0]), qubit.index)
    data_qubit = [qubit.index for qubit in layout.qubits_with("data")[:1]]
    return [base[logical] for logical in sorted(base)] + data_qubit
