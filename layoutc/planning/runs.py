"""Runs of gates on one qubit, in a form that does not depend on how they were spelt."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

from layoutc.planning.program import Drift, Entangler, Operation, Pieces, Run, qubits_of
from layoutc.planning.rounding import FINEST_NATIVE_ANGLE, ROUNDING, recognised, snapped
from layoutc.synthesis.words import Gates, shorten

T_ANGLE = 0.25
QUARTER_TURNS: tuple[Gates, ...] = ((), ("S",), ("Z",), ("Sdg",))

_LONGEST_RUN = 1_024
_X, _Z = 0, 2
_ONTO_Z: tuple[Gates, ...] = (("H", "S"), ("Sdg", "H"), ())
_FROM_Z: tuple[Gates, ...] = (("Sdg", "H"), ("H", "S"), ())
"""For each of x, y and z, the cyclic change of axes that takes it to z, and its inverse."""

_HALF_TURNS = {"S": 0.5, "Z": 1.0, "Sdg": -0.5}
_Bloch = list[tuple[float, float, float]]


def is_native(angle: float) -> bool:
    """Whether some factory makes a rotation by this angle."""
    return angle % FINEST_NATIVE_ANGLE == 0


def beyond_clifford(angle: float) -> float:
    """The part of an angle that is left after the nearest quarter turns, in (−1/4, 1/4]."""
    return angle - math.ceil(2 * angle - 0.5) / 2


def angles_in(pieces: Pieces) -> list[float]:
    return [piece for piece in pieces if isinstance(piece, float)]


@lru_cache(maxsize=2**16)
def normalised(pieces: Pieces) -> Pieces:
    """Rewrite gates so that every angle is above 0 and at most π/4.

    Rotations that differ only by Cliffords then have the same angle, and are planned once.

    >>> normalised((0.5, "H", "H", -0.125))
    ('S', 'X', 0.125, 'X')
    """
    result: list[str | float] = []
    cliffords: Gates = ()
    for piece in pieces:
        if isinstance(piece, str):
            cliffords = shorten((*cliffords, piece))
            continue
        angle = recognised(piece)
        if quarter_turns := math.ceil(2 * angle - 0.5):
            angle -= quarter_turns / 2
            cliffords = shorten(cliffords + QUARTER_TURNS[quarter_turns % 4])
        if angle > 0:
            result += (*cliffords, angle)
            cliffords = ()
        elif angle:
            result += (*shorten((*cliffords, "X")), -angle)
            cliffords = ("X",)
    return (*result, *cliffords)


def joined(block: Iterable[Operation], tolerance: float = ROUNDING) -> Iterator[Operation]:
    """Join each qubit's neighbouring gates into one run, with as few rotations as are found.

    The block's drifts, and that of rounding within the tolerance, come last as one.
    """
    waiting: dict[int, Run] = {}
    last_axis: dict[int, int] = {}
    total = 0.0
    for operation in block:
        if type(operation) is Run:
            qubit = operation.qubit
            earlier = waiting.get(qubit)
            if earlier and len(earlier.pieces) >= _LONGEST_RUN:
                pieces, moved = _simplest(earlier.pieces, last_axis.pop(qubit, _Z), _Z, tolerance)
                yield Run(qubit, pieces)
                earlier, total = None, total + moved
            waiting[qubit] = Run(qubit, earlier.pieces + operation.pieces) if earlier else operation
            continue
        if type(operation) is Entangler:
            qubits: Iterable[int] = operation.qubits
            flipped = operation.qubits[1] if operation.name == "cx" else None
        elif type(operation) is Drift:
            total += operation.distance
            continue
        else:
            qubits, flipped = qubits_of(operation), None
        for qubit in qubits:
            axis = _X if qubit == flipped else _Z
            if run := waiting.pop(qubit, None):
                pieces, moved = _simplest(run.pieces, last_axis.get(qubit, _Z), axis, tolerance)
                total += moved
                if pieces:
                    yield run if pieces == run.pieces else Run(qubit, pieces)
            last_axis[qubit] = axis
        yield operation
    for qubit in sorted(waiting):
        pieces, moved = _simplest(waiting[qubit].pieces, last_axis.get(qubit, _Z), _Z, tolerance)
        total += moved
        if pieces:
            yield Run(qubit, pieces)
    if total:
        yield Drift(total)


def without_idle_entanglers(block: Iterable[Operation]) -> list[Operation]:
    """Remove pairs of equal entanglers that commute with everything between them."""
    kept: list[Operation | None] = []
    last: dict[Entangler, int] = {}
    # For each qubit, the last operation that does not commute with Z, and with X.
    stops_z: dict[int, int] = {}
    stops_x: dict[int, int] = {}
    for at, operation in enumerate(block):
        kept.append(operation)
        if type(operation) is not Entangler:
            for qubit in qubits_of(operation):
                stops_z[qubit] = stops_x[qubit] = at
            continue
        control, target = operation.qubits
        stops, stopped = (stops_x, stops_z) if operation.name == "cx" else (stops_z, stops_x)
        twin = last.pop(operation, -1)
        if twin > stops_z.get(control, -1) and twin > stops.get(target, -1):
            kept[twin] = kept[at] = None
        else:
            last[operation] = stops_x[control] = stopped[target] = at
    return [operation for operation in kept if operation is not None]


@lru_cache(maxsize=2**16)
def _simplest(pieces: Pieces, before: int, after: int, tolerance: float) -> tuple[Pieces, float]:
    """Spell a run by Euler's angles, unless its own spelling has fewer arbitrary ones.

    `before` and `after` are the axes that commute with the entanglers around the run. Rotations
    about those axes are put outermost, where they can merge with others. It also gives the drift.
    """
    pieces, moved = snapped(pieces, tolerance)
    pieces = normalised(pieces)
    angles = angles_in(pieces)
    if len(angles) < 2 or all(map(is_native, angles)):
        return pieces, moved
    bloch = _bloch_matrix(pieces)
    axes = dict.fromkeys([(before, after), *_special_axes(bloch)])
    eulers = (snapped(_euler(bloch, first, last, tolerance), tolerance) for first, last in axes)
    spellings = [(normalised(euler), moved + further) for euler, further in eulers]
    return min([*spellings, (pieces, moved)], key=lambda spelling: _arbitrariness(spelling[0]))


def _arbitrariness(pieces: Pieces) -> tuple[int, int]:
    angles = angles_in(pieces)
    return len(angles) - sum(map(is_native, angles)), len(angles)


def _bloch_matrix(pieces: Pieces) -> _Bloch:
    """The rows of the rotation that a run applies to the Bloch sphere."""
    x, y, z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for piece in pieces:
        if piece == "H":
            x, y, z = z, (-y[0], -y[1], -y[2]), x
        elif piece == "X":
            y, z = (-y[0], -y[1], -y[2]), (-z[0], -z[1], -z[2])
        elif piece == "Y":
            x, z = (-x[0], -x[1], -x[2]), (-z[0], -z[1], -z[2])
        else:
            angle = math.pi * (_HALF_TURNS[piece] if isinstance(piece, str) else piece)
            cos, sin = math.cos(angle), math.sin(angle)
            x, y = (
                (cos * x[0] - sin * y[0], cos * x[1] - sin * y[1], cos * x[2] - sin * y[2]),
                (sin * x[0] + cos * y[0], sin * x[1] + cos * y[1], sin * x[2] + cos * y[2]),
            )
    return [x, y, z]


def _special_axes(bloch: _Bloch) -> Iterator[tuple[int, int]]:
    """The outer axes for which the middle one of Euler's angles is a factory's angle."""
    for last, row in enumerate(bloch):
        for first, cos in enumerate(row):
            tilt = math.atan2(math.hypot(row[first - 1], row[first - 2]), cos)
            if abs(math.remainder(tilt, math.pi * FINEST_NATIVE_ANGLE)) <= ROUNDING:
                yield first, last


def _euler(bloch: _Bloch, first: int, last: int, tolerance: float) -> Pieces:
    """Three rotations that begin and end about these axes."""
    (xx, xy, _), (yx, yy, _), (zx, zy, zz) = (
        (row[first - 2], row[first - 1], row[first])
        for row in (bloch[last - 2], bloch[last - 1], bloch[last])
    )
    across = math.hypot(zx, zy)
    start = math.atan2(zx, zy) if across > tolerance else 0.0
    # The sum or the difference of the outer angles stays precise even where each alone does not.
    end = math.atan2(yx - xy, xx + yy) - start if zz > 0 else math.atan2(yx + xy, xx - yy) + start
    middle: Pieces = (start / math.pi, "H", math.atan2(across, zz) / math.pi, "H", end / math.pi)
    return _ONTO_Z[first] + middle + _FROM_Z[last]
