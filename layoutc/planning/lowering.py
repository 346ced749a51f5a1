"""Lowering steps to CNOTs, Cliffords, Z rotations and phases on products of qubits.

A step without controls becomes three rotations by Euler's angles. A step with controls is turned
into its own eigenbasis, where it is a phase on the state in which all its qubits are 1.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from layoutc.planning.program import (
    ANGLE_TOLERANCE,
    NO_QUBIT,
    Entangler,
    Operation,
    Pieces,
    Product,
    Run,
    Step,
)
from layoutc.planning.runs import FINEST_NATIVE_ANGLE, ROUNDING
from layoutc.synthesis.words import MATRICES, Matrix, phase_gate, quaternion, u3


def lower(step: Step) -> Iterator[Operation]:
    """Replace a step by runs, entanglers, and products of three or more qubits."""
    matrix, target, controls = step
    entries = np.asarray(matrix, dtype=np.complex128).tobytes()
    if not controls:
        if target != NO_QUBIT:
            yield Run(target, _uncontrolled(entries))
        return
    is_x, into_basis, out_of_basis, first, second = _controlled(entries)
    if is_x and len(controls) == 1:
        yield Entangler("cx", (controls[0], target))
        return
    yield from phase_if_all(controls, first)
    if target != NO_QUBIT:
        yield Run(target, into_basis)
        yield from phase_if_all((*controls, target), second - first)
        yield Run(target, out_of_basis)


@lru_cache(maxsize=2**12)
def _uncontrolled(entries: bytes) -> Pieces:
    return euler_pieces(np.frombuffer(entries, np.complex128).reshape(2, 2))


@lru_cache(maxsize=2**12)
def _controlled(entries: bytes) -> tuple[bool, Pieces, Pieces, float, float]:
    matrix = np.frombuffer(entries, np.complex128).reshape(2, 2)
    basis, first, second = spectrum(matrix)
    is_x = bool(np.abs(matrix - MATRICES["X"]).max() < ANGLE_TOLERANCE)
    return is_x, euler_pieces(basis.conj().T), euler_pieces(basis), first, second


def phase_if_all(qubits: Sequence[int], radians: float) -> Iterator[Operation]:
    """A phase on |1…1⟩. It stays a product if it has three or more qubits."""
    angle = as_written(math.remainder(radians, math.tau))
    if len(qubits) == 2 and abs(angle) == 1:
        yield Entangler("cz", (qubits[0], qubits[1]))
    elif angle and len(qubits) > 2:
        yield Product(tuple(qubits), angle)
    elif angle:
        yield from parities(qubits, angle)


def parities(qubits: Sequence[int], angle: float) -> Iterator[Operation]:
    """A phase on |1…1⟩ without ancillas, as a rotation of every parity of the qubits.

    The product of n bits is the sum of their parities over 2^(n−1), those of even size negated.
    A Gray code reaches each parity from the one before with a single CNOT.
    """
    share = angle / (1 << len(qubits) - 1)
    for earlier, holder in enumerate(qubits):
        for visit in range(1, (1 << earlier) + 1):
            yield Run(holder, (share if visit % 2 else -share,))
            if earlier:
                changed = min((visit & -visit).bit_length(), earlier) - 1
                yield Entangler("cx", (qubits[changed], holder))


def as_written(radians: float) -> float:
    """An angle in units of π. A decimal that stands for a multiple of π/2^k becomes that multiple.

    A tiny angle does not stand for zero, and a long loop can make much of it.

    >>> as_written(0.78539816), as_written(1e-8) > 0
    (0.25, True)
    """
    if ROUNDING < abs(radians) <= ANGLE_TOLERANCE:
        return radians / math.pi
    return _nearest_native(radians / math.pi)


def _nearest_native(angle: float) -> float:
    nearest: float = round(angle / FINEST_NATIVE_ANGLE) * FINEST_NATIVE_ANGLE
    return nearest if abs(angle - nearest) * math.pi <= ANGLE_TOLERANCE else angle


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
    if across > ROUNDING:
        basis = u3(math.atan2(across, z), math.atan2(y, x), 0)
    phases = map(cmath.phase, np.diag(basis.conj().T @ unitary @ basis))
    # Rounding must not move the eigenvalue −1 across the branch cut.
    first, second = (math.pi if phase < ROUNDING - math.pi else phase for phase in phases)
    return Spectrum(basis, first, second)


def euler_pieces(unitary: Matrix) -> Pieces:
    """Z rotations and Cliffords that equal a unitary up to a phase.

    >>> euler_pieces(MATRICES["T"])
    (0.25,)
    """
    a, b, c, d = map(float, quaternion(unitary))
    tilt = 2 * math.atan2(math.hypot(b, c), math.hypot(a, d))
    total, difference = 2 * math.atan2(d, a), 2 * math.atan2(c, b)
    turn = math.remainder(total, math.tau)
    if tilt < (ROUNDING if abs(turn) < ANGLE_TOLERANCE else ANGLE_TOLERANCE):
        return (as_written(turn),)
    if tilt > math.pi - ANGLE_TOLERANCE:
        return ("X", _nearest_native(difference / math.pi))
    first, last = (_nearest_native((total + sign * difference) / math.tau) for sign in (-1, 1))
    return (first, "H", as_written(tilt), "H", last)


def matrix_of(pieces: Pieces) -> Matrix:
    product = np.eye(2, dtype=np.complex128)
    for piece in pieces:
        factor = MATRICES[piece] if isinstance(piece, str) else phase_gate(math.pi * piece)
        product = factor @ product
    return product
