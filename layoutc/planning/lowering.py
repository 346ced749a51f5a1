"""Lowering a program to CNOTs, Cliffords and Z rotations, without ancillas.

A step without controls becomes three rotations by Euler's angles. A step with controls is turned
into its own eigenbasis, where it is a phase on the state in which all its qubits are 1.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from layoutc.errors import InputError
from layoutc.planning.program import (
    ANGLE_TOLERANCE,
    MAX_LOWERED_OPERATIONS,
    NO_QUBIT,
    Block,
    Branch,
    Entangler,
    Operation,
    Pieces,
    Run,
    Step,
    walk,
)
from layoutc.synthesis.words import MATRICES, Matrix, phase_gate, quaternion, u3

_ROUNDING = 1e-12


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


class Spectrum(NamedTuple):
    """A unitary as basis · diag(e^{i·first}, e^{i·second}) · basis†, with phases in (−π, π]."""

    basis: Matrix
    first: float
    second: float


def spectrum(unitary: Matrix) -> Spectrum:
    """Diagonalise in a basis that is a Clifford whenever the axis is x, y or z."""
    _, x, y, z = quaternion(unitary)
    across = math.hypot(x, y)
    basis = u3(0, 0, 0)
    if across > _ROUNDING:
        basis = u3(math.atan2(across, z), math.atan2(y, x), 0)
    phases = map(cmath.phase, np.diag(basis.conj().T @ unitary @ basis))
    # Rounding must not move the eigenvalue −1 across the branch cut.
    first, second = (math.pi if phase < _ROUNDING - math.pi else phase for phase in phases)
    return Spectrum(basis, first, second)


def euler_pieces(unitary: Matrix) -> Pieces:
    """Z rotations and Cliffords that equal a unitary up to a phase.

    >>> euler_pieces(MATRICES["T"])
    (0.25,)
    """
    a, b, c, d = map(float, quaternion(unitary))
    tilt = 2 * math.atan2(math.hypot(b, c), math.hypot(a, d))
    total, difference = 2 * math.atan2(d, a) / math.pi, 2 * math.atan2(c, b) / math.pi
    if tilt < ANGLE_TOLERANCE:
        return (round(total, 15),)
    if tilt > math.pi - ANGLE_TOLERANCE:
        return ("X", difference)
    return ((total - difference) / 2, "H", tilt / math.pi, "H", (total + difference) / 2)


def matrix_of(pieces: Pieces) -> Matrix:
    product = np.eye(2, dtype=np.complex128)
    for piece in pieces:
        factor = MATRICES[piece] if isinstance(piece, str) else phase_gate(math.pi * piece)
        product = factor @ product
    return product
