"""A one-qubit unitary as rotations: about its own axis, or by Euler's three angles."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from layoutc.planning.limits import ANGLE_TOLERANCE
from layoutc.planning.program import Pieces
from layoutc.synthesis.gates import MATRICES, Matrix, phase_gate, quaternion, u3

_ROUNDING = 1e-12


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
