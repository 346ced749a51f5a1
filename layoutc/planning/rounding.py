"""Rounding angles, and the distance by which that moves a circuit.

An angle is rounded to a factory's angle within one of three tolerances. Only the first is free.
Whatever the other two move is put into the program as a `Drift`, which is counted like any other
operation, with its repeats, and becomes part of ε. Angles are in units of π, tolerances in radians.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

from layoutc.base.limits import MAX_K
from layoutc.planning.program import Drift, Operation, Pieces, Product, Run

FLOAT_NOISE = 4 * math.ulp(math.tau)
"""The last two bits of a float, which cannot tell a multiple of π/2^k from its neighbours."""

ROUNDING = 1e-12
"""What a transpiler's arithmetic leaves in an angle. Synthesis resolves nothing finer."""

DECIMAL_TOLERANCE = 1e-7
"""A multiple of π/2^k that is written with seven decimals or more is this near to its value."""

FINEST_NATIVE_ANGLE = 2.0**-MAX_K
"""The angle of the largest factory's gate."""

_ANGLE_GRID = 2.0**-44
"""A power of two that is well below `ROUNDING`, and well above `FLOAT_NOISE`."""


def recognised(angle: float, tolerance: float = FLOAT_NOISE) -> float:
    """The factory's angle that is within the tolerance, or else the angle itself.

    >>> recognised(0.25 + 1e-16), recognised(0.25000001), recognised(0.25000001, DECIMAL_TOLERANCE)
    (0.25, 0.25000001, 0.25)
    """
    nearest: float = round(angle / FINEST_NATIVE_ANGLE) * FINEST_NATIVE_ANGLE
    return nearest if abs(angle - nearest) * math.pi <= tolerance else angle


def half_turns(radians: float) -> float:
    """An angle in units of π, without its noise."""
    if abs(radians) > math.tau:
        # Dividing first would leave too few digits for the angle within its turn.
        radians = math.atan2(math.sin(radians), math.cos(radians))
    return recognised(radians / math.pi)


def gridded(angle: float) -> float:
    """Drop the last digits of an angle, so that angles which should be equal are."""
    return round(angle / _ANGLE_GRID) * _ANGLE_GRID


def drift(angle: float, rounded: float) -> float:
    """A bound on the distance between the rotations by two angles. Noise counts as none."""
    radians = math.pi * abs(angle - rounded)
    return radians / 2 if radians > FLOAT_NOISE else 0.0


def float_error(angles: Iterable[float]) -> float:
    """The distance that the last two bits of these angles stand for. A factory's angle is exact."""
    inexact = sum(abs(angle) for angle in angles if angle % FINEST_NATIVE_ANGLE)
    return math.pi * math.ulp(1.0) * inexact


def snapped(pieces: Pieces, tolerance: float) -> tuple[Pieces, float]:
    """Gates with their angles recognised, and the distance by which that moves them."""
    result, distance = pieces, 0.0
    for at, piece in enumerate(pieces):
        if isinstance(piece, float) and (angle := recognised(piece, tolerance)) != piece:
            result = (*result[:at], angle, *result[at + 1 :])
            distance += drift(piece, angle)
    return result, distance


def snapped_block(block: Iterable[Operation], tolerance: float) -> Iterator[Operation]:
    """A block with the angles of its runs and products recognised, and then its drift."""
    total = 0.0
    for operation in block:
        if type(operation) is Run:
            if change := _as_meant(operation.pieces, tolerance):
                operation, total = Run(operation.qubit, change[0]), total + change[1]
        elif type(operation) is Product and (change := _as_meant((operation.angle,), tolerance)):
            operation, total = Product(operation.qubits, float(change[0][0])), total + change[1]
            if not operation.angle:
                continue
        yield operation
    if total:
        yield Drift(total)


@lru_cache(maxsize=2**12)
def _as_meant(pieces: Pieces, tolerance: float) -> tuple[Pieces, float] | None:
    """As `snapped`, or None if nothing changes. A tiny rotation by itself is no decimal for 0."""
    if len(pieces) == 1 and isinstance(pieces[0], float) and abs(pieces[0]) < tolerance:
        tolerance = ROUNDING
    change = snapped(pieces, tolerance)
    return None if change[0] is pieces else change
