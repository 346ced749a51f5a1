"""Sliding a lone rotation into a run that it commutes up to, or pairing it with another.

A word for any unitary costs about as much as a word for one rotation. So a rotation that joins a
run which is synthesised anyway comes for nothing, and which side of a CNOT a transpiler has put it
on should not matter.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from operator import attrgetter, itemgetter

from layoutc.planning.merging import Edge, Insertion, Merged, Place, Rotation
from layoutc.planning.program import Operation, Pieces, Run
from layoutc.planning.rounding import gridded
from layoutc.planning.runs import T_ANGLE, beyond_clifford, is_native, joined, normalised
from layoutc.planning.tableau import Axis, Row, Tableau, anticommute, with_y

_AROUND: tuple[tuple[Pieces, Pieces], ...] = (
    (("H",), ("H",)),
    (("Sdg", "H"), ("H", "S")),
    ((), ()),
)
"""The Cliffords before and after a Z rotation that make it one about x, y and z."""
_MOST_CROSSED = 64


def gathered(merged: Merged) -> Iterator[Operation]:
    """A merged block, which has its edges, with as few lone rotations as are found."""
    operations = merged.operations(replacements=_slid(merged))
    if all(_is_dyadic(rotation.angle) for rotation in merged.rotations.values()):
        return operations
    again = Merged(operations)
    return joined(again.operations(_pairs(again)))


def _is_dyadic(angle: float) -> bool:
    """Whether it may be native or dropped, which pairing would only hinder."""
    return is_native(angle) or math.frexp(gridded(abs(beyond_clifford(angle))))[0] in (0, 0.5)


def _pairs(merged: Merged) -> dict[Place, list[Insertion]]:
    """Move a lone rotation back to the one that blocks it. Cliffords can put both on one qubit."""
    arbitrary = [each for each in merged.rotations.values() if not _is_dyadic(each.angle)]
    company = Counter(rotation.home[0] for rotation in arbitrary)
    lone: dict[int, Rotation] = {}
    insertions: dict[Place, list[Insertion]] = {}
    for second in (each for each in arbitrary if company[each.home[0]] == 1):
        if first := lone.pop(second.blocked_at, None):
            qubit, near = merged.run_at(first.place[0]).qubit, [*merged.near(second.place)]
            pair = partial(_pair, qubit, first.angle, second.axis, second.angle, near)
            insertions[first.place] = [pair]
            merged.set_angle(first, 0.0)
            merged.set_angle(second, 0.0)
        else:
            lone[second.time] = second
    return insertions


def _pair(
    qubit: int, first: float, axis: Axis, second: float, near: list[int], tableau: Tableau
) -> list[Operation]:
    before, is_negative, after = tableau.onto_x(qubit, axis, near)
    about_z = -first if tableau.z[qubit][1] > 1 else first
    return [*before, Run(qubit, (about_z, "H", -second if is_negative else second, "H")), *after]


def _slid(merged: Merged) -> dict[int, list[Operation]]:
    """The runs that change, by their positions."""
    arbitrary = [each for each in merged.rotations.values() if each.angle % T_ANGLE]
    company = defaultdict[int, int](int)
    about: defaultdict[Axis, list[Rotation]] = defaultdict(list)
    for rotation in arbitrary:
        company[rotation.home[0]] += 1
        about[rotation.axis].append(rotation)
    gone: dict[int, int] = {}
    added: defaultdict[int, list[Pieces]] = defaultdict(lambda: [(), ()])

    def take(rotation: Rotation, position: int, side: int, letter: int, row: Row) -> bool:
        home, index = rotation.home
        if home == position or company[home] != 1 or not company[position] or home in gone:
            return False
        before, after = _AROUND[letter]
        added[position][side] = (*before, -rotation.angle if row[1] > 1 else rotation.angle, *after)
        gone[home], company[home] = index, 0
        company[position] += 1
        return True

    landed: list[tuple[int, Axis]] = []
    for position, (start, _) in merged.edges.items():
        for letter, row, rotation in _neighbours(start, about, -1):
            is_free = (row[2] & start.standing).bit_length() < rotation.time
            if is_free and take(rotation, position, 0, letter, row):
                landed.append((start.time, rotation.axis))
                break
    for position, (_, end) in merged.edges.items():
        for letter, row, rotation in _neighbours(end, about, 0):
            # What has slid forwards into its way is not among the rotation's own obstacles.
            first, last = (
                bisect_left(landed, at, key=itemgetter(0)) for at in (end.time, rotation.time)
            )
            is_free = rotation.blocked_at <= end.time and last - first <= _MOST_CROSSED
            is_free = is_free and not any(anticommute(row[0], at) for _, at in landed[first:last])
            if is_free and take(rotation, position, 1, letter, row):
                break

    changed: dict[int, list[Operation]] = {}
    for position in {*gone, *added}:
        qubit, pieces = merged.run_at(position)
        pieces = tuple(each for at, each in enumerate(pieces) if at != gone.get(position))
        before, after = added[position]
        changed[position] = [Run(qubit, normalised(before + pieces + after))]
    return changed


def _neighbours(
    edge: Edge, about: dict[Axis, list[Rotation]], offset: int
) -> Iterator[tuple[int, Row, Rotation]]:
    """For each axis of a qubit, the last rotation before an edge (−1) or the first after it (0)."""
    for letter, row in enumerate(with_y(edge.x, edge.z)):
        if rotations := about.get(row[0]):
            at = bisect_right(rotations, edge.time, key=attrgetter("time")) + offset
            if 0 <= at < len(rotations):
                yield letter, row, rotations[at]
