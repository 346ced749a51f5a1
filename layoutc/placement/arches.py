"""Arches along one line of the code, in that line's own coordinates.

A place is (along, outward) in lattice steps. The line's qubit i stands at (2i, 0), gap a at
along = 2a − 1, and each layer of arch qubits two steps further out.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from layoutc.code import BoundaryStabilizer, boundary_stabilizers
from layoutc.ir import ArchKind

Place = tuple[int, int]


@dataclass(frozen=True)
class ArchShape:
    stabilizer: BoundaryStabilizer
    kind: ArchKind
    qubits: tuple[Place, ...]
    checks: dict[Place, tuple[Place, ...]]
    """Each check's support. Check i is the first to touch qubit i."""


def stabilizers_on(length: int, *, far: bool, swapped: Collection[int]) -> list[BoundaryStabilizer]:
    """The S(w, t) of one boundary: odd t on the far one, unless their width is swapped."""
    return [
        stabilizer
        for stabilizer in boundary_stabilizers(length)
        if (stabilizer.shift % 2 == 1) == (far != (stabilizer.width in swapped))
    ]


def stack_arches(stabilizers: list[BoundaryStabilizer]) -> Iterator[ArchShape]:
    """Build one boundary's arches, given narrowest first, each over the narrower ones."""
    kinds = _kinds(stabilizers)
    heights: dict[int, int] = {}
    for stabilizer in stabilizers:
        yield _arch(stabilizer, kinds[stabilizer], heights)
        # Arches of one width on one boundary lie a width apart, so they never see each other.
        for column in range(stabilizer.first_gap, stabilizer.last_gap):
            heights[column] = heights.get(column, 0) + 1


def _kinds(stabilizers: list[BoundaryStabilizer]) -> dict[BoundaryStabilizer, ArchKind]:
    """An arch leaves its middle open when a wider one has to read the parity there."""
    kinds: dict[BoundaryStabilizer, ArchKind] = {}
    read_from_above: set[int] = set()
    for stabilizer in reversed(stabilizers):
        open_middle = stabilizer.middle_gap in read_from_above
        kinds[stabilizer] = "side-blocking" if open_middle else "centre-blocking"
        read_from_above |= {stabilizer.first_gap, stabilizer.last_gap}
    return kinds


def _arch(stabilizer: BoundaryStabilizer, kind: ArchKind, heights: dict[int, int]) -> ArchShape:
    def under(column: int) -> Place:
        return 2 * column, 2 * heights.get(column, 0)

    def own(column: int) -> Place:
        return 2 * column, under(column)[1] + 2

    centre_blocking = kind == "centre-blocking"
    checks: dict[Place, tuple[Place, ...]] = {}
    for gap in range(stabilizer.first_gap, stabilizer.last_gap + 1):
        left, right = gap - 1, gap
        if gap == stabilizer.first_gap:
            outward = own(right)[1] - 1
            support = [under(left), own(right)] + [under(right)] * centre_blocking
        elif gap == stabilizer.last_gap:
            outward = own(left)[1] - 1
            support = [own(left), under(right)] + [under(left)] * centre_blocking
        elif gap == stabilizer.middle_gap:
            outward = own(left)[1] - 1
            support = [own(left), own(right)] + [under(left), under(right)] * (not centre_blocking)
        else:
            outward = min(own(left)[1], own(right)[1]) + 1
            support = [own(left), own(right)]
        checks[2 * gap - 1, outward] = tuple(support)
    qubits = tuple(own(column) for column in range(stabilizer.first_gap, stabilizer.last_gap))
    return ArchShape(stabilizer, kind, qubits, checks)
