"""Finding, among merged rotations, the patterns that ancillas make cheaper.

The patterns are read from the Pauli axes and not from the gates, so they are found in a circuit
that has been decomposed or transpiled too.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, combinations
from operator import attrgetter

from layoutc.planning.lowering import parities
from layoutc.planning.merging import Insertion, Merged, Place, Rotation
from layoutc.planning.program import Layer, Operation, Product, Run
from layoutc.planning.rounding import ROUNDING, gridded, recognised
from layoutc.planning.runs import T_ANGLE, beyond_clifford
from layoutc.planning.tableau import Axis, Tableau, anticommute, product_is_negative

Insertions = defaultdict[Place, list[Insertion]]

_NEIGHBOURS = 8
_OPEN_LAYERS = 64
"""How many rotations and layers are tried as partners, which keeps the work linear."""
_SMALLEST_CONTROLLED_ANGLE = 2.0**-12
"""Finer rotations are often dropped, and an AND would then be spent on nothing."""
_FEWEST_IN_A_LAYER = 3
_POWERS_OF_TWO = 0.0
"""The family of all the angles π/2^k. Any other angle is a family by itself."""


def toffolis(merged: Merged) -> Insertions:
    """Find Toffolis that are spelt in T gates, and insert each as a product with its inverse.

    The inverse is spelt in T gates, and merging again cancels them against the original ones. As
    the insertion is the identity, a wrong find can cost but cannot change the circuit.
    """
    found = list(_t_cosets(merged))
    uses = Counter(controls for controls, *_ in found)
    insertions: Insertions = defaultdict(list)
    for controls, target, place, is_whole in found:
        # Four T gates alone are as cheap as an AND, unless another Toffoli can share that.
        if is_whole or uses[controls] > 1:
            insertions[place].append(partial(_toffoli, controls, target, [*merged.near(place)]))
    return insertions


def _t_cosets(merged: Merged) -> Iterator[tuple[tuple[Axis, ...], Axis, Place, bool]]:
    """Find T gates about C, CA, CB and CAB, of which three follow one another on a qubit.

    It gives A, B and AB, then C and its place, and whether A, B or AB has a T gate as well.
    """
    times: defaultdict[Axis, list[int]] = defaultdict(list)
    blocked: dict[int, int] = {}
    for axis, time, blocked_at, _ in merged.t_gates:
        times[axis].append(time)
        blocked[time] = blocked_at

    def partner(axis: Axis, since: int, now: int) -> int | None:
        at = bisect_left(times.get(axis, ()), now)
        around = times.get(axis, [])[max(at - 1, 0) : at + 2]
        free = (time for time in around if time > since and blocked.get(time, now) < now)
        return min(free, key=lambda time: abs(time - now), default=None)

    recent: dict[int, tuple[tuple[Axis, int], ...]] = {}
    for third, time, blocked_at, place in merged.t_gates:
        run = merged.block[place[0]]
        assert isinstance(run, Run)
        if time not in blocked:
            continue
        before = recent.get(run.qubit, ())
        recent[run.qubit] = (*before[-1:], (third, time))
        if len(before) < 2:
            continue
        (first, start), (second, middle) = before
        if blocked_at >= start or blocked.get(middle, start) >= start or start not in blocked:
            continue
        if len({first, second, third}) < 3 or anticommute(first, third):
            continue
        if anticommute(first, second) or anticommute(second, third):
            continue
        since = max(blocked_at, blocked[start])
        if fourth := partner(first ^ second ^ third, since, time):
            controls = tuple(sorted((first ^ second, second ^ third, first ^ third)))
            others = [each for axis in controls if (each := partner(axis, since, time))]
            for used in (start, middle, time, fourth, *others):
                blocked.pop(used, None)
            yield controls, third, place, bool(others)


def _toffoli(
    controls: tuple[Axis, ...], target: Axis, near: list[int], tableau: Tableau
) -> list[Operation]:
    first, second, _ = sorted(controls, key=lambda axis: len(tableau.letters(axis, near)))
    axes = [(axis, False) for axis in (first, second, target)]
    before, qubits, after = tableau.isolate(axes, [near] * 3)
    return [*before, Product(qubits, 1.0), *parities(qubits, 1.0), *after]


def controlled_phases(merged: Merged, insertions: Insertions) -> None:
    """Replace rotations about A, B and AB by a phase on the product of A and B.

    That takes one angle away from all three, and pays where it leaves only a Clifford or a T of
    two of them.
    """
    about: defaultdict[Axis, list[Rotation]] = defaultdict(list)
    alike: defaultdict[float, list[Rotation]] = defaultdict(list)
    for rotation in _arbitrary(merged):
        about[rotation.axis].append(rotation)
        size = gridded(abs(math.remainder(rotation.angle, T_ANGLE)))
        if size >= _SMALLEST_CONTROLLED_ANGLE:
            alike[size].append(rotation)
    for rotations in alike.values():
        for at, first in enumerate(rotations[:-1]):
            for second in rotations[at + 1 : at + _NEIGHBOURS]:
                if second.blocked_at >= first.time:
                    continue
                others = about.get(first.axis ^ second.axis, [])
                beside = bisect_left(others, first.time, key=attrgetter("time"))
                for third in others[max(beside - 1, 0) : beside + 1]:
                    _take_product(merged, (first, second, third), insertions)


def _take_product(merged: Merged, three: tuple[Rotation, ...], insertions: Insertions) -> None:
    start = min(three, key=attrgetter("time"))
    if not all(_is_arbitrary(each.angle) and each.blocked_at < start.time for each in three):
        return
    if any(anticommute(one.axis, other.axis) for one, other in combinations(three, 2)):
        return
    parity, first, second = three
    # For bits a and b, φ·(a ⊕ b) = φ·a + φ·b − 2φ·ab. Negating b or a negates the other's term.
    taken = beyond_clifford(parity.angle)
    angle = -taken if product_is_negative(first.axis, second.axis) else taken
    first_sign, second_sign = (_best_sign(each.angle, angle) for each in (first, second))
    if _is_arbitrary(first.angle + first_sign * angle):
        return
    merged.set_angle(parity, parity.angle - taken)
    merged.set_angle(first, merged.recognised(first.angle + first_sign * angle))
    merged.set_angle(second, merged.recognised(second.angle + second_sign * angle))
    axes = [(first.axis, second_sign < 0), (second.axis, first_sign < 0)]
    # Equal phases are counted as one kind, and the lowered circuit must hold that very angle.
    phase = merged.gridded(-2 * first_sign * second_sign * angle)
    near = [qubit for each in three for qubit in merged.near(each.place)]

    def product(tableau: Tableau) -> list[Operation]:
        before, qubits, after = tableau.isolate(axes, [near] * 2)
        return [*before, Product(qubits, phase), *after]

    insertions[start.place].append(product)


def _best_sign(angle: float, change: float) -> int:
    """The sign of the change that leaves a Clifford of an angle, or else a T gate."""

    def dearness(sign: int) -> tuple[bool, bool]:
        left = recognised(angle + sign * change, ROUNDING)
        return _is_arbitrary(left), beyond_clifford(left) != 0

    return min((1, -1), key=dearness)


@dataclass
class _Group:
    """Rotations about independent axes, which can all move back to the first of them."""

    time: int
    members: list[Rotation] = field(default_factory=list)
    basis: dict[int, Axis] = field(default_factory=dict)
    is_relied_on: bool = False
    """Whether a later group counts on these rotations having moved out of its way."""

    def admits(self, rotation: Rotation) -> bool:
        axis = rotation.axis
        while axis and axis.bit_length() in self.basis:
            axis ^= self.basis[axis.bit_length()]
        if axis:
            self.basis[axis.bit_length()] = axis
            self.members.append(rotation)
        return bool(axis)


def layers(merged: Merged, insertions: Insertions) -> None:
    """Gather commuting rotations by equal angles, or by angles π/2^k, into layers."""
    rotations = _arbitrary(merged)
    sizes = (gridded(abs(beyond_clifford(rotation.angle))) for rotation in rotations)
    families = [_POWERS_OF_TWO if math.frexp(size)[0] == 0.5 else size for size in sizes]
    counts = Counter(families)
    groups: defaultdict[float, list[_Group]] = defaultdict(list)
    group_at: dict[int, _Group] = {}
    for rotation, family in zip(rotations, families, strict=True):
        if counts[family] < _FEWEST_IN_A_LAYER:
            continue
        blocked_at, moved = _after_moves(rotation, group_at)
        alike = groups[family]
        first = bisect_right(alike, blocked_at, key=attrgetter("time"))
        for group in alike[max(first, len(alike) - _OPEN_LAYERS) :]:
            if group.admits(rotation):
                break
        else:
            alike.append(group := _Group(rotation.time))
            group.admits(rotation)
        group_at[rotation.time] = group
        for time in moved:
            group_at[time].is_relied_on |= time > group.time
    for group in chain.from_iterable(groups.values()):
        if len(group.members) >= _FEWEST_IN_A_LAYER or group.is_relied_on:
            _take_layer(merged, group.members, insertions)


def _after_moves(rotation: Rotation, group_at: dict[int, _Group]) -> tuple[int, list[int]]:
    """The time of a rotation's last obstacle once the groups have moved, and those that move."""
    obstacles, blocked_at, moved = rotation.obstacles, 0, list[int]()
    while (time := obstacles.bit_length()) > blocked_at:
        if time not in group_at or len(moved) == _OPEN_LAYERS:
            return time, moved
        moved.append(time)
        blocked_at = max(blocked_at, group_at[time].time)
        obstacles ^= 1 << time - 1
    return blocked_at, moved


def _take_layer(merged: Merged, members: list[Rotation], insertions: Insertions) -> None:
    taken = [beyond_clifford(member.angle) for member in members]
    axes = [(member.axis, angle < 0) for member, angle in zip(members, taken, strict=True)]
    # The quarter turns move too, since other layers may pass the places that they leave.
    quarter_turns = [
        (member.angle - angle) * math.copysign(1, angle)
        for member, angle in zip(members, taken, strict=True)
    ]
    sizes = tuple(merged.gridded(abs(angle)) for angle in taken)
    for member in members:
        merged.set_angle(member, 0.0)

    def layer(tableau: Tableau) -> list[Operation]:
        first = [*merged.near(members[0].place)]
        near = [chain(merged.near(member.place), first) for member in members]
        before, qubits, after = tableau.isolate(axes, near)
        before += (Run(at, (turn,)) for at, turn in zip(qubits, quarter_turns, strict=True) if turn)
        return [*before, Layer(qubits, sizes), *after]

    insertions[members[0].place].append(layer)


def _arbitrary(merged: Merged) -> list[Rotation]:
    return [each for each in merged.rotations.values() if each.angle % T_ANGLE]


def _is_arbitrary(angle: float) -> bool:
    return recognised(angle, ROUNDING) % T_ANGLE != 0
