"""Unit quaternions to 77 digits, for the distances at which a double fails.

A word within 1e-12 of its target overlaps it to within 1e-24 of 1. So targets and products are
held in fixed point, as integers that count units of 2^−256. Python multiplies these far faster than
mpmath multiplies its floats, and mpmath is kept for the functions.
"""

import math
from collections.abc import Iterable
from functools import cache, reduce
from typing import Any, NamedTuple

import mpmath
import numpy as np
from numpy.typing import NDArray

from layoutc.synthesis.words import Floats

BITS = 256
ONE = 1 << BITS
SLACK = 1e-9
"""A word may pass ε by this share of it, so that asking for a word's own ε finds that word."""

# A context of our own leaves the precision of the user's mpmath alone.
mp = mpmath.MPContext()
mp.prec = BITS + 32

Number = Any
"""A real or complex number of the context `mp`."""
Fixed = NDArray[np.object_]
"""An array of numbers in fixed point."""


def fixed(value: Number) -> int:
    return int(mp.ldexp(value, BITS))


def divided(values: Fixed, length: float) -> Fixed:
    """Fixed-point numbers in units of a length."""
    numerator, denominator = length.as_integer_ratio()
    return np.asarray(values * denominator // numerator)


class Quaternion(NamedTuple):
    """The unitary a − i(bX + cY + dZ), with its four parts in fixed point.

    It is also a pair of complex numbers. The diagonal is u = a + id, and the rest is v = b + ic.
    """

    a: int = ONE
    b: int = 0
    c: int = 0
    d: int = 0

    @classmethod
    def along(cls, *parts: int) -> "Quaternion":
        """The unit quaternion in the direction of four integers."""
        length = math.isqrt(sum(part * part for part in parts) << 2 * BITS)
        return cls(*((part << 2 * BITS) // length for part in parts))

    @classmethod
    def nearest(cls, entries: Iterable[Number]) -> "Quaternion":
        """The unitary that is nearest to a 2×2 matrix, whose entries are given row by row."""
        first, second, third, fourth = map(mp.mpc, entries)
        phase = mp.sqrt(first * fourth - second * third)
        u = mp.conj(first / phase) + fourth / phase
        v = 1j * (third / phase - mp.conj(second / phase))
        return cls.along(*map(fixed, (u.real, v.real, v.imag, u.imag)))

    @classmethod
    def rz(cls, angle: Number) -> "Quaternion":
        half = mp.mpf(angle) / 2
        return cls(fixed(mp.cos(half)), 0, 0, fixed(mp.sin(half)))

    def __matmul__(self, earlier: "Quaternion") -> "Quaternion":
        (a, b, c, d), (e, f, g, h) = self, earlier
        return Quaternion(
            a * e - b * f - c * g - d * h >> BITS,
            a * f + b * e + c * h - d * g >> BITS,
            a * g - b * h + c * e + d * f >> BITS,
            a * h + b * g - c * f + d * e >> BITS,
        )

    def inverse(self) -> "Quaternion":
        return Quaternion(self.a, -self.b, -self.c, -self.d)

    def diagonal(self) -> "Quaternion":
        """The nearest rotation about z."""
        return Quaternion.along(self.a, 0, 0, self.d) if self.a or self.d else Quaternion()

    def floats(self) -> Floats:
        return np.array([part / ONE for part in self])

    def distance(self, other: "Quaternion") -> float:
        """The synthesis error ε between two unitaries.

        >>> product(["H", "T", "H"]).distance(product(["H", "sqrtT", "sqrtT", "H"])) < 1e-70
        True
        """
        return min(1.0, math.hypot(*(part / ONE for part in (self.inverse() @ other)[1:])))


def product(gates: Iterable[str]) -> Quaternion:
    """The unitary of gates in time order."""
    known = _gates()
    return reduce(lambda earlier, gate: known[gate] @ earlier, gates, Quaternion())


@cache
def _gates() -> dict[str, Quaternion]:
    axes = {"X": (1, 0, 0), "Y": (0, 1, 0), "Z": (0, 0, 1), "H": (1, 0, 1)}
    gates = {name: Quaternion.along(0, *axis) for name, axis in axes.items()}
    for name, divisor in {"S": 2, "T": 4, "sqrtT": 8}.items():
        gates[name] = Quaternion.rz(mp.pi / divisor)
        gates[f"{name}dg"] = gates[name].inverse()
    return gates
