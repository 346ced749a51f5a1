"""Counting what an arranged program holds: its rotations by kind, and its Clifford gates."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from layoutc.planning.constructions import T_PER_AND, Adders
from layoutc.planning.program import (
    And,
    Branch,
    Drift,
    Entangler,
    Layer,
    Operation,
    Pieces,
    Product,
    Repeat,
    Routine,
    Run,
    Statement,
    qubits_of,
)
from layoutc.planning.rounding import ROUNDING, drift, gridded, recognised
from layoutc.planning.runs import T_ANGLE, angles_in, normalised

MOST_DISTINCT = 128
"""Beyond this number of distinct rotations, those with arbitrary angles are counted in pools."""

_COARSE_ANGLE = 2.0**-8
_FARTHEST_DROPPED = 2.0**-4
_AND_GATES = {"toffoli": 1, "cx": 3, "H": 2, "S": 1}
_UNDOING_GATES = {"undone": 1, "H": 1, "measure": 1, "cz": 1}


class Pool(NamedTuple):
    """Runs that are priced alike, whatever their angles."""

    angles: int
    """The number of their angles, not counting T gates."""
    t_gates: int = 0
    reach: float = 1.0
    """A bound on their distance from a Clifford."""


Kind = Pieces | Pool
"""What is priced: a run from its first rotation to its last, or a pool of such runs."""


def split(pieces: Pieces) -> tuple[Pieces, Pieces, Pieces, float]:
    """Split a run into its leading Cliffords, its rotation, and its trailing Cliffords.

    Its angles are rounded so that equal rotations are one kind, and the last value is that drift.
    """
    rounded, moved = list(pieces), 0.0
    for at, piece in enumerate(pieces):
        if isinstance(piece, float):
            rounded[at] = angle = gridded(recognised(piece, ROUNDING))
            moved += drift(piece, angle)
    pieces = normalised(tuple(rounded))
    places = [at for at, piece in enumerate(pieces) if isinstance(piece, float)]
    if not places:
        return pieces, (), (), moved
    start, stop = places[0], places[-1] + 1
    return pieces[:start], pieces[start:stop], pieces[stop:], moved


def parts(core: Pieces, *, is_pooled: bool) -> Iterator[tuple[Kind | None, Pieces]]:
    """A rotation as the parts that are priced, each with its kind. A Clifford has none."""
    if not is_pooled:
        yield core, core
        return
    angles = angles_in(core)
    if all(angle % _COARSE_ANGLE == 0 or math.frexp(angle)[0] == 0.5 for angle in angles):
        yield from (((each,) if isinstance(each, float) else None, (each,)) for each in core)
        return
    reach = 2.0 ** (math.ceil(2 * math.log2(math.pi / 2 * sum(angles))) / 2)
    t_gates = angles.count(T_ANGLE)
    yield Pool(len(angles) - t_gates, t_gates, reach if reach <= _FARTHEST_DROPPED else 1.0), core


def cliffords_in(pieces: Pieces) -> dict[str, int]:
    return {"H": pieces.count("H"), "S": pieces.count("S") + pieces.count("Sdg")}


@dataclass
class Census:
    """The contents of a block. Both sides of every branch are counted."""

    rotations: Counter[Kind] = field(default_factory=Counter)
    is_pooled: bool = False
    gates: Counter[str] = field(default_factory=Counter)
    """The counts of `cx`, `cz`, `H`, `S`, `measure`, `toffoli` and `undone` ANDs."""
    open: Counter[tuple[Layer | Product, int]] = field(default_factory=Counter)
    """The operations whose construction depends on prices, each with the ancillas in use there."""
    depth: int = 0
    """The length of the longest chain of rotations and ANDs."""
    ancillas: int = 0
    """The most ancillas that are in use at once."""
    ancillas_at_rotations: int = 0
    """The most that are in use at a rotation which may need synthesis."""
    is_too_wide: bool = False
    """Whether some gate has too many controls to be applied with these ancillas."""
    drift: float = 0.0
    """A bound on the distance by which the rounding of angles has moved the block."""
    literal: Callable[[], "Census"] | None = field(default=None, repr=False, compare=False)
    """Counts the program again, with no decimal taken for a multiple of π/2^k."""

    def add(self, other: "Census", times: int = 1, *, held: int = 0) -> None:
        """Add the counts of a block that runs so many times while some ancillas are held."""
        if other.is_pooled:
            self.pool()
        for kind, count in other.rotations.items():
            self.add_rotation(kind, count * times)
        self.add_gates(other.gates, times)
        for key, count in other.open.items():
            self.open[key] += count * times
        self.depth += other.depth * times
        self.drift += other.drift * times
        self.ancillas = max(self.ancillas, held + other.ancillas)
        at_rotations = held + other.ancillas_at_rotations
        self.ancillas_at_rotations = max(self.ancillas_at_rotations, at_rotations)
        self.is_too_wide |= other.is_too_wide

    def add_gates(self, gates: dict[str, int], times: int) -> None:
        for name, count in gates.items():
            self.gates[name] += count * times

    def add_rotation(self, kind: Kind, count: int) -> None:
        if isinstance(kind, Pool) or not self.is_pooled:
            self.rotations[kind] += count
            if len(self.rotations) > MOST_DISTINCT:
                self.pool()
            return
        for part, pieces in parts(kind, is_pooled=True):
            if part is None:
                self.add_gates(cliffords_in(pieces), count)
            else:
                self.rotations[part] += count

    def pool(self) -> None:
        if not self.is_pooled:
            rotations, self.rotations, self.is_pooled = self.rotations, Counter(), True
            for kind, count in rotations.items():
                self.add_rotation(kind, count)

    def closed(self, adders: Adders, ancillas: int) -> "Census":
        """The census once the adders have built every open operation with these ancillas."""
        result = Census()
        result.add(self)
        result.open.clear()
        result.add(census_of(adders.preparation()))
        for (operation, held), count in self.open.items():
            built = adders.operations(operation, ancillas - len(adders.register) - held)
            result.add(census_of(built), count, held=held)
        return result


def census_of(block: Iterable[Operation], known: dict[Routine, Census] | None = None) -> Census:
    """Count a block. `known` holds the routines that have been counted already."""
    known = {} if known is None else known
    census, held = Census(), 0
    runs: list[Pieces] = []
    entanglers: list[str] = []
    levels: dict[int, int] = {}
    for operation in block:
        if type(operation) is Run:
            qubit, pieces = operation
            runs.append(pieces)
            if float in map(type, pieces):
                levels[qubit] = levels.get(qubit, 0) + 1
                if held > census.ancillas_at_rotations and _needs_synthesis(pieces):
                    census.ancillas_at_rotations = held
        elif type(operation) is Entangler:
            name, (control, target) = operation
            entanglers.append(name)
            first, second = levels.get(control, 0), levels.get(target, 0)
            levels[control] = levels[target] = first if first > second else second
        else:
            if type(operation) is And:
                held += -1 if operation.is_undone else 1
                census.ancillas = max(census.ancillas, held)
            depth = _count_other(census, operation, held, known)
            qubits = qubits_of(operation)
            level = max([levels.get(qubit, 0) for qubit in qubits], default=0) + depth
            levels.update(dict.fromkeys(qubits, level))
    census.gates.update(entanglers)
    _count_runs(census, Counter(runs))
    census.depth = max(levels.values(), default=0)
    return census


def _needs_synthesis(pieces: Pieces) -> bool:
    return any(angle % T_ANGLE for angle in angles_in(pieces))


def _count_runs(census: Census, runs: Counter[Pieces]) -> None:
    around: Counter[Pieces] = Counter()
    for pieces, count in runs.items():
        before, core, after, moved = split(pieces)
        census.drift += moved * count
        around[before + after] += count
        if core:
            census.add_rotation(core, count)
    for pieces, count in around.items():
        census.add_gates(cliffords_in(pieces), count)


def _count_other(
    census: Census, operation: Operation, held: int, known: dict[Routine, Census]
) -> int:
    """Count what is neither a run nor an entangler, and give its depth."""
    match operation:
        case And(_, is_undone):
            census.add_gates(_UNDOING_GATES if is_undone else _AND_GATES, 1)
            if not is_undone:
                census.rotations[T_ANGLE,] += T_PER_AND
            return int(not is_undone)
        case Statement(text, qubits):
            census.gates["measure"] += len(qubits) * ("measure " in text)
        case Drift(distance):
            census.drift += distance
        case Product(qubits, _) if len(qubits) > 2:
            census.is_too_wide = True
        case Product(_, angle):
            census.open[Product((0, 1), angle), held] += 1
        case Layer(qubits, angles):
            census.open[Layer(tuple(range(len(qubits))), tuple(sorted(angles))), held] += 1
        case Branch(_, then, otherwise):
            sides = [census_of(side, known) for side in (then, otherwise)]
            for side in sides:
                census.add(side, held=held)
            return max(side.depth for side in sides)
        case Repeat(routine, times, _):
            if routine not in known:
                known[routine] = census_of(routine.body, known)
            census.add(known[routine], times, held=held)
            return times * known[routine].depth
    return 0
