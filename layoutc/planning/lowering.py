"""Lowering steps to CNOTs, Cliffords, Z rotations and phases on products of qubits.

A step without controls becomes three rotations by Euler's angles. A step with controls is turned
into its own eigenbasis, where it is a phase on the state in which all its qubits are 1.
Nothing is rounded here but the noise of floats.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from layoutc.planning.program import (
    NO_QUBIT,
    Drift,
    Entangler,
    Operation,
    Pieces,
    Product,
    Run,
    Step,
)
from layoutc.planning.rounding import FLOAT_NOISE, ROUNDING, float_error, half_turns
from layoutc.synthesis.words import MATRICES, Matrix, phase_gate, quaternion, u3


def lower(step: Step) -> Iterator[Operation]:
    """Replace a step by runs, entanglers, and products of three or more qubits."""
    matrix, target, controls, drift = step
    if drift:
        yield Drift(drift)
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
    is_x = bool(np.abs(matrix - MATRICES["X"]).max() <= FLOAT_NOISE)
    return is_x, euler_pieces(basis.conj().T), euler_pieces(basis), first, second


def phase_if_all(qubits: Sequence[int], radians: float) -> Iterator[Operation]:
    """A phase on |1…1⟩. It stays a product if it has three or more qubits."""
    angle = math.remainder(half_turns(radians), 2)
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
    if 2 * across > FLOAT_NOISE:
        basis = u3(math.atan2(across, z), math.atan2(y, x), 0)
    phases = map(cmath.phase, np.diag(basis.conj().T @ unitary @ basis))
    # Rounding must not move the eigenvalue −1 across the branch cut.
    first, second = (phase + math.tau * (phase < ROUNDING - math.pi) for phase in phases)
    return Spectrum(basis, first, second)


def raised(steps: Sequence[Step], power: float) -> Step:
    """The principal power of steps that have the same controls and turn the same qubit."""
    basis, *phases = spectrum(reduce(np.matmul, [step.matrix for step in reversed(steps)]))
    # In units of π a factory's angle is exact, so a high power does not magnify its noise.
    angles = [*map(half_turns, phases)]
    turns = np.array([math.remainder(power * angle, 2) for angle in angles])
    matrix = basis @ np.diag(np.exp(1j * math.pi * turns)) @ basis.conj().T
    drift = sum(step.drift for step in steps) + len(steps) * float_error(angles)
    # A global phase has the target NO_QUBIT, which is below every qubit.
    target = max(step.target for step in steps)
    return Step(matrix, target, steps[0].controls, abs(power) * drift)


def euler_pieces(unitary: Matrix) -> Pieces:
    """Z rotations and Cliffords that equal a unitary up to a phase.

    >>> euler_pieces(MATRICES["T"])
    (0.25,)
    """
    a, b, c, d = map(float, quaternion(unitary))
    tilt = 2 * math.atan2(math.hypot(b, c), math.hypot(a, d))
    total, difference = 2 * math.atan2(d, a), 2 * math.atan2(c, b)
    if tilt <= FLOAT_NOISE:
        return (math.remainder(half_turns(total), 2),)
    if tilt >= math.pi - FLOAT_NOISE:
        return ("X", half_turns(difference))
    first, last = (half_turns((total + sign * difference) / 2) for sign in (-1, 1))
    return (first, "H", half_turns(tilt), "H", last)


def matrix_of(pieces: Pieces) -> Matrix:
    product = np.eye(2, dtype=np.complex128)
    for piece in pieces:
        factor = MATRICES[piece] if isinstance(piece, str) else phase_gate(math.pi * piece)
        product = factor @ product
    return product
