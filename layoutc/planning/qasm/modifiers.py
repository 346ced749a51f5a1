"""`inv`, `pow`, `ctrl` and `negctrl`, on a gate that has been expanded into steps."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from layoutc.errors import InputError
from layoutc.planning.axes import spectrum
from layoutc.planning.limits import MAX_CONTROLS, MAX_OPERATIONS, too_many_operations
from layoutc.planning.program import NO_QUBIT, Step
from layoutc.synthesis.gates import MATRICES

Steps = tuple[Step, ...]


def on_qubits(steps: Steps, qubits: Sequence[int]) -> Steps:
    """Move the steps of a gate from its qubits 0, 1, ... to others."""
    return tuple(
        Step(
            step.matrix,
            NO_QUBIT if step.target == NO_QUBIT else qubits[step.target],
            tuple(qubits[control] for control in step.controls),
        )
        for step in steps
    )


def inverted(steps: Steps) -> Steps:
    return tuple(step._replace(matrix=step.matrix.conj().T) for step in reversed(steps))


def controlled(steps: Steps, controls: tuple[int, ...], *, on_zero: bool = False) -> Steps:
    outer, core = _split_conjugation(steps)
    if any(len(controls + step.controls) > MAX_CONTROLS for step in core):
        raise InputError(
            f"a gate has more than {MAX_CONTROLS} controls. Decompose it with ancilla qubits."
        )
    if on_zero:
        outer += tuple(Step(MATRICES["X"], control) for control in controls)
    core = tuple(step._replace(controls=controls + step.controls) for step in core)
    return outer + core + inverted(outer)


def raised(steps: Steps, power: float) -> Steps:
    """The principal power of a gate."""
    outer, core = _split_conjugation(steps)
    targets = {step.target for step in core} - {NO_QUBIT} or {NO_QUBIT}
    if len(targets) == len({step.controls for step in core}) == 1:
        basis, *phases = spectrum(reduce(np.matmul, [step.matrix for step in reversed(core)]))
        matrix = basis @ np.diag(np.exp(1j * power * np.array(phases))) @ basis.conj().T
        core = (Step(matrix, targets.pop(), core[0].controls),)
    elif core and power % 1:
        raise InputError(
            f"pow({power:g}) is a fractional power of a gate that turns several qubits. "
            "Define that power as a gate of its own."
        )
    elif len(core) * abs(power) > MAX_OPERATIONS:
        raise too_many_operations(f"pow({power:g})")
    else:
        core = (core if power > 0 else inverted(core)) * int(abs(power))
    return outer + core + inverted(outer)


def _split_conjugation(steps: Steps) -> tuple[Steps, Steps]:
    """Write a gate as A, B, A†. Only B needs a control or a power, so cswap is one Toffoli."""
    depth = 0
    while depth < len(steps) // 2:
        first, last = steps[depth], steps[-1 - depth]
        if first[1:] != last[1:] or np.abs(first.matrix - last.matrix.conj().T).max() > 1e-14:
            break
        depth += 1
    return steps[:depth], steps[depth : len(steps) - depth]
