"""Words, which are sequences of one-qubit gates, and their unitaries.

A unitary is held either as a matrix or as a unit quaternion. The quaternion (a, b, c, d) stands
for the unitary a − i(bX + cY + dZ), up to a phase, so q and −q are the same gate.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import chain, groupby

import numpy as np
from numpy.typing import NDArray

ROUNDING = 1e-13
"""Distances that differ by less than this are equal, and a word that is nearer is exact."""

Matrix = NDArray[np.complex128]
Floats = NDArray[np.float64]
Gates = tuple[str, ...]
"""The names of gates, in the order in which they act."""


def phase_gate(angle: float) -> Matrix:
    """The gate diag(1, e^{i·angle}), which is a rotation about z up to a phase."""
    return np.array([[1, 0], [0, np.exp(1j * angle)]])


def u3(theta: float, phi: float, lam: float) -> Matrix:
    """The general one-qubit gate by its Euler angles, with cos(θ/2) as its first entry."""
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    tilt: Matrix = np.array([[cos, -sin], [sin, cos]], dtype=complex)
    return phase_gate(phi) @ tilt @ phase_gate(lam)


CLIFFORD_GATES: dict[str, Matrix] = {
    "H": np.array([[1, 1], [1, -1]], dtype=complex) / np.sqrt(2),
    "S": np.array([[1, 0], [0, 1j]]),
    "Sdg": np.array([[1, 0], [0, -1j]]),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}
MATRICES = CLIFFORD_GATES | {
    "T": phase_gate(np.pi / 4),
    "Tdg": phase_gate(-np.pi / 4),
    "sqrtT": phase_gate(np.pi / 8),
    "sqrtTdg": phase_gate(-np.pi / 8),
}
CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])
"""Multiplying a unit quaternion by these signs inverts it."""


def multiply(gates: Iterable[str]) -> Matrix:
    """The unitary of gates in time order."""
    product = np.eye(2, dtype=np.complex128)
    for gate in gates:
        product = MATRICES[gate] @ product
    return product


def invert(gates: Gates) -> Gates:
    """The gates that undo these.

    >>> invert(("H", "T", "Sdg"))
    ('S', 'Tdg', 'H')
    """
    daggers = (
        f"{gate}dg" if f"{gate}dg" in MATRICES else gate.removesuffix("dg") for gate in gates
    )
    return tuple(daggers)[::-1]


def quaternion(unitary: Matrix) -> Floats:
    """The unit quaternion of a unitary, with either sign."""
    (first, second), (third, fourth) = unitary
    top = unitary[0] / np.sqrt(first * fourth - second * third)
    return np.array([top[0].real, -top[1].imag, -top[1].real, -top[0].imag])


def left(q: Floats) -> Floats:
    """The 4×4 matrix of p ↦ qp."""
    a, b, c, d = q
    return np.array([[a, -b, -c, -d], [b, a, -d, c], [c, d, a, -b], [d, -c, b, a]])


def right(q: Floats) -> Floats:
    """The 4×4 matrix of p ↦ pq."""
    a, b, c, d = q
    return np.array([[a, -b, -c, -d], [b, a, d, -c], [c, -d, a, b], [d, c, -b, a]])


def _shortest_cliffords() -> tuple[tuple[Gates, ...], Floats]:
    words: list[Gates] = [()]
    points = [quaternion(multiply(()))]
    for word in words:
        for gate in CLIFFORD_GATES:
            point = quaternion(multiply((*word, gate)))
            if np.abs(np.array(points) @ point).max() < 0.9:
                words.append((*word, gate))
                points.append(point)
    return tuple(words), np.array(points)


CLIFFORD_WORDS, CLIFFORDS = _shortest_cliffords()
"""A shortest word for each of the 24 Cliffords, and their quaternions as the rows of a matrix."""

SANDWICHES = np.array([left(q) for q in CLIFFORDS])[:, None] @ [right(q) for q in CLIFFORDS]
"""Entry (i, j) is the matrix that puts Clifford j before a unitary and Clifford i after it."""


@cache
def shorten(cliffords: Gates) -> Gates:
    """A shortest spelling of a run of Clifford gates.

    >>> shorten(("H", "S", "S", "H"))
    ('X',)
    """
    return CLIFFORD_WORDS[np.abs(CLIFFORDS @ quaternion(multiply(cliffords))).argmax()]


@dataclass(frozen=True)
class Word:
    """A sequence of gates that approximates a unitary, up to a global phase."""

    gates: tuple[str, ...]
    """The gates in time order. Each is H, S, Sdg, X, Y, Z, T, Tdg, sqrtT or sqrtTdg."""
    cost: float
    """The sum of the prices of its T and √T gates. Cliffords are free."""
    epsilon: float
    """Its distance from the unitary, as `distance` measures it. It is 0 for an exact word."""
    optimal: bool = True
    """Whether the search has proven that no word meets the request better.

    If not, the word is still as near as `epsilon` says, but a cheaper one may exist.
    """
    split: bool = False
    """Whether the search ran out of work, and joined three rotations at about thrice the cost."""

    @property
    def t_count(self) -> int:
        """The number of T and T† gates."""
        return count(self.gates, "T")

    @property
    def sqrt_t_count(self) -> int:
        """The number of √T and √T† gates."""
        return count(self.gates, "sqrtT")

    def matrix(self) -> Matrix:
        """The unitary that the gates make together, as a 2×2 array."""
        return multiply(self.gates)


def count(gates: Gates, name: str) -> int:
    """How often a gate or its inverse stands in a word."""
    return gates.count(name) + gates.count(f"{name}dg")


def tidy(gates: Gates) -> Gates:
    """The same unitary with each run of Cliffords at its shortest.

    >>> tidy(("S", "S", "T", "H", "H"))
    ('Z', 'T')
    """
    runs = groupby(gates, key=CLIFFORD_GATES.__contains__)
    return tuple(chain.from_iterable(shorten(tuple(run)) if free else run for free, run in runs))
