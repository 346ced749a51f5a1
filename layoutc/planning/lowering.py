"""Controlled steps as CNOTs, Cliffords and Z rotations, without ancillas."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from layoutc.errors import InputError
from layoutc.planning.axes import euler_pieces, spectrum
from layoutc.planning.limits import ANGLE_TOLERANCE, MAX_LOWERED_OPERATIONS
from layoutc.planning.program import NO_QUBIT, Block, Branch, Entangler, Operation, Run, Step, walk
from layoutc.synthesis.gates import MATRICES


def lower(body: Block) -> Block:
    """Replace every step by runs and entanglers."""
    steps = (operation for operation in walk(body) if isinstance(operation, Step))
    if sum(4 << len(step.controls) for step in steps if step.controls[1:]) > MAX_LOWERED_OPERATIONS:
        raise InputError(
            f"the gates with several controls expand to more than {MAX_LOWERED_OPERATIONS:,} "
            "operations, the limit. Decompose them with ancilla qubits, or plan a part."
        )
    return tuple(_lower_block(body))


def _lower_block(block: Block) -> Iterator[Operation]:
    for operation in block:
        if isinstance(operation, Step):
            yield from _lower_step(operation)
        elif isinstance(operation, Branch):
            sides = (tuple(_lower_block(side)) for side in (operation.then, operation.otherwise))
            yield Branch(operation.condition, *sides)
        else:
            yield operation


def _lower_step(step: Step) -> Iterator[Operation]:
    matrix, target, controls = step
    if not controls:
        if target != NO_QUBIT:
            yield Run(target, euler_pieces(matrix))
    elif len(controls) == 1 and np.abs(matrix - MATRICES["X"]).max() < ANGLE_TOLERANCE:
        yield Entangler("cx", (controls[0], target))
    else:
        basis, first, second = spectrum(matrix)
        yield from _phase_if_all(controls, first)
        if target != NO_QUBIT:
            yield Run(target, euler_pieces(basis.conj().T))
            yield from _phase_if_all((*controls, target), second - first)
            yield Run(target, euler_pieces(basis))


def _phase_if_all(qubits: Sequence[int], angle: float) -> Iterator[Operation]:
    """A phase on |1…1⟩, as a rotation of every parity of the qubits.

    The product of n bits is the sum of their parities over 2^(n−1), those of even size negated.
    A Gray code reaches each parity from the one before with a single CNOT.
    """
    angle = math.remainder(angle, math.tau)
    if abs(angle) < ANGLE_TOLERANCE:
        return
    if len(qubits) == 2 and abs(angle) > math.pi - ANGLE_TOLERANCE:
        yield Entangler("cz", (qubits[0], qubits[1]))
        return
    share = angle / math.pi / (1 << len(qubits) - 1)
    for earlier, holder in enumerate(qubits):
        for visit in range(1, (1 << earlier) + 1):
            yield Run(holder, (share if visit % 2 else -share,))
            if earlier:
                changed = min((visit & -visit).bit_length(), earlier) - 1
                yield Entangler("cx", (qubits[changed], holder))
