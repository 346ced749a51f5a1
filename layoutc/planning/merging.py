"""Merging rotations about the same Pauli axis (Zhang and Chen, arXiv:1903.12456).

Each rotation's axis is carried back through the Cliffords to the start of the circuit. Two
rotations about one axis add up if everything between them commutes with it. The Cliffords stay
where they are, and a sum stays in the place of one of its terms.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from layoutc.planning.program import Drift, Entangler, Operation, Product, Run, qubits_of
from layoutc.planning.rounding import ROUNDING, drift, gridded, recognised
from layoutc.planning.runs import QUARTER_TURNS, T_ANGLE, joined, normalised
from layoutc.planning.tableau import Axis, Row, Tableau

Place = tuple[int, int]
"""The position of a run in its block, and of a rotation in that run."""

Insertion = Callable[[Tableau], Iterable[Operation]]
"""Makes operations for a place, from the Cliffords up to there."""


@dataclass(slots=True, eq=False)
class Rotation:
    """A rotation about an axis. Times count the rotations and other obstacles, from 1."""

    axis: Axis
    angle: float
    time: int
    """The time of its last term."""
    blocked_at: int
    """The time of the last thing before it that does not commute with it, or 0."""
    obstacles: int
    """The set of the times of all such things, with time t in bit t − 1."""
    place: Place
    """The place of its last term."""
    home: Place
    """The place that holds the sum."""
    sign: int
    """The sign of the axis at its home."""
    shadowed: "Rotation | None" = None
    """The rotation about the same axis before it, from which something keeps it apart."""


class Factor(NamedTuple):
    """The axis of one qubit of a product."""

    axis: Axis
    is_negative: bool
    blocked_at: int


class Edge(NamedTuple):
    """The start or the end of a run: its qubit's rows, the time, and what was standing then."""

    x: Row
    z: Row
    time: int
    standing: int


class Merged:
    """A block with its rotations merged, and with what is known about their axes."""

    def __init__(
        self, block: Iterable[Operation], *, with_edges: bool = False, tolerance: float = ROUNDING
    ) -> None:
        self.block = list(joined(block, tolerance))
        self.qubits = _qubits_in(self.block)
        self.rotations: dict[int, Rotation] = {}
        """The rotations that remain, by their times."""
        self.t_gates: list[tuple[Axis, int, int, Place]] = []
        """The axis, time, time of blocking and place of every T gate, before merging."""
        self.products: list[tuple[int, int, list[Factor]]] = []
        """The position, time and factors of every product."""
        self.edges: dict[int, tuple[Edge, Edge]] = {}
        """The edges of each run with a rotation, by its position, if they were asked for."""
        self._tolerance, self._drift = tolerance, 0.0
        self._edited: dict[int, list[str | float]] = {}
        self._tableau = Tableau(self.qubits)
        self._latest: dict[Axis, Rotation | None] = {}
        self._time = 0
        self._standing = 0
        """The set of the times of all that has not merged into something later."""
        self._follow(with_edges)

    def _follow(self, with_edges: bool) -> None:
        turn, entangle = self._tableau.turn, self._tableau.entangle
        for position, operation in enumerate(self.block):
            if type(operation) is Entangler:
                entangle(operation)
            elif type(operation) is Run:
                qubit = operation.qubit
                start = self._edge(qubit) if with_edges else None
                for index, piece in enumerate(operation.pieces):
                    if isinstance(piece, str):
                        turn(qubit, piece)
                    else:
                        self._rotate(qubit, piece, (position, index))
                if start and start.time < self._time:
                    self.edges[position] = start, self._edge(qubit)
            elif type(operation) is Product:
                rows = map(self._tableau.z.__getitem__, operation.qubits)
                factors = [
                    Factor(axis, power > 1, (others & self._standing).bit_length())
                    for axis, power, others in rows
                ]
                for qubit in operation.qubits:
                    self._obstruct(qubit)
                self.products.append((position, self._time, factors))
            else:
                for qubit in qubits_of(operation):
                    for _ in "ZX":
                        self._obstruct(qubit)
                        turn(qubit, "H")

    def _edge(self, qubit: int) -> Edge:
        return Edge(self._tableau.x[qubit], self._tableau.z[qubit], self._time, self._standing)

    def _obstruct(self, qubit: int) -> None:
        """Note that something acts along the Z of a qubit now, and so anticommutes with its X."""
        bit = 1 << self._time
        axis, power, others = self._tableau.x[qubit]
        self._tableau.x[qubit] = axis, power, others | bit
        self._standing |= bit
        self._time += 1

    def _rotate(self, qubit: int, angle: float, place: Place) -> None:
        axis, power, others = self._tableau.z[qubit]
        obstacles = others & self._standing
        sign, blocked_at = -1 if power > 1 else 1, obstacles.bit_length()
        self._obstruct(qubit)
        time, earlier = self._time, self._latest.get(axis)
        if angle == T_ANGLE:
            self.t_gates.append((axis, time, blocked_at, place))
        new = Rotation(axis, sign * angle, time, blocked_at, obstacles, place, place, sign, earlier)
        self.rotations[time] = self._latest[axis] = new
        if earlier and earlier.time > blocked_at:
            self._absorb(new, earlier, qubit)

    def _absorb(self, new: Rotation, earlier: Rotation, qubit: int) -> None:
        total = self.recognised(new.angle + earlier.angle)
        self._remove(earlier)
        new.shadowed = earlier.shadowed
        if total % 0.5 == 0:
            # The sum is a Clifford, which changes the axes of the rotations that follow.
            self._remove(new)
            self._latest[new.axis] = new.shadowed
            for clifford in QUARTER_TURNS[round(2 * new.sign * total) % 4]:
                self._pieces(new.home[0])[new.home[1]] = clifford
                self._tableau.turn(qubit, clifford)
            return
        # A run that is synthesised whole takes one more angle for nothing.
        if self._company(earlier.home) > self._company(new.home):
            self.set_angle(new, 0.0)
            new.home, new.sign = earlier.home, earlier.sign
        self.set_angle(new, total)

    def _remove(self, rotation: Rotation) -> None:
        self._standing ^= 1 << rotation.time - 1
        del self.rotations[rotation.time]
        self._pieces(rotation.home[0])[rotation.home[1]] = 0.0

    def _company(self, place: Place) -> int:
        position, index = place
        around = self._pieces(position)[max(index - 8, 0) : index + 9]
        return len([each for each in around if each and isinstance(each, float)])

    def _pieces(self, position: int) -> list[str | float]:
        if position not in self._edited:
            run = self.block[position]
            assert isinstance(run, Run)
            self._edited[position] = list(run.pieces)
        return self._edited[position]

    def run_at(self, position: int) -> Run:
        """A run with its merged angles, each still at its own index."""
        run = self.block[position]
        assert isinstance(run, Run)
        return Run(run.qubit, tuple(self._edited.get(position, run.pieces)))

    def set_angle(self, rotation: Rotation, angle: float) -> None:
        rotation.angle = angle
        self._pieces(rotation.home[0])[rotation.home[1]] = rotation.sign * angle

    def recognised(self, angle: float) -> float:
        """Round an angle of this block to a factory's if it is near one, and count the drift."""
        self._drift += drift(angle, rounded := recognised(angle, self._tolerance))
        return rounded

    def gridded(self, angle: float) -> float:
        """Drop the last digits of an angle of this block, and count the drift."""
        self._drift += drift(angle, rounded := gridded(angle))
        return rounded

    def near(self, place: Place) -> Iterator[int]:
        """The qubits of the operations around a place, on which its axis most likely lies."""
        for position in (place[0] + offset for offset in (0, -1, -2, -3, -4, 1, 2)):
            operation = self.block[position % len(self.block)]
            if type(operation) is Run:
                yield operation.qubit
            elif type(operation) is Entangler:
                yield from operation.qubits

    def operations(
        self,
        insertions: Mapping[Place, list[Insertion]] = {},
        replacements: Mapping[int, Sequence[Operation]] = {},
    ) -> Iterator[Operation]:
        """The merged block, with operations inserted at some places and replaced at others."""
        tableau = Tableau(self.qubits if insertions else ())
        last = max(insertions, default=(-1, 0))[0]
        split = {position for position, _ in insertions}
        for position, operation in enumerate(self.block):
            if position in replacements:
                yield from replacements[position]
                continue
            if type(operation) is not Run:
                if position < last and type(operation) is Entangler:
                    tableau.entangle(operation)
                yield operation
                continue
            qubit, edited = operation.qubit, self._edited.get(position)
            if not edited and position > last:
                yield operation
                continue
            pieces, start = tuple(edited) if edited else operation.pieces, 0
            for index, piece in enumerate(pieces if position <= last else ()):
                if position in split and (position, index) in insertions:
                    if start < index:
                        yield Run(qubit, pieces[start:index])
                    start = index
                    for insertion in insertions[position, index]:
                        yield from insertion(tableau)
                if isinstance(piece, str):
                    tableau.turn(qubit, piece)
            if not (edited or start):
                yield operation
            elif pieces := normalised(pieces[start:]):
                yield Run(qubit, pieces)
        if self._drift:
            yield Drift(self._drift)


def _qubits_in(block: list[Operation]) -> list[int]:
    qubits: set[int] = set()
    for operation in block:
        if type(operation) is Run:
            qubits.add(operation.qubit)
        else:
            qubits.update(
                operation.qubits if type(operation) is Entangler else qubits_of(operation)
            )
    return sorted(qubits)
