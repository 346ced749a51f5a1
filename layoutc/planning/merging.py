"""Merging rotations that follow one another, or that turn the same parity of qubits.

A parity is the XOR of some qubits' values in the computational basis. CNOTs move parities from
qubit to qubit, and Z rotations of the same parity add up wherever they stand.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from layoutc.base.limits import MAX_K
from layoutc.planning.program import (
    ANGLE_TOLERANCE,
    Block,
    Branch,
    Entangler,
    Operation,
    Pieces,
    Run,
    Step,
    walk,
)
from layoutc.synthesis.words import Gates, multiply, shorten

_MOST_PASSES = 4
_QUARTER_TURNS: tuple[Gates, ...] = ((), ("S",), ("Z",), ("Sdg",))
_FINEST_NATIVE_ANGLE = 2.0**-MAX_K
"""The angle of the largest factory's gate, in units of π."""
_ANGLE_GRID = 2.0**-40


class _Term(NamedTuple):
    """One rotation of a parity: where it stands in its run, and how many rotations that has."""

    neighbours: int
    pieces: list[str | float]
    position: int
    sign: int


def merge(block: Block) -> Block:
    """Join each qubit's neighbouring gates into one run, with as few rotations as are found."""
    block = tuple(_joined(block))
    # Rotations that cancel can bring others together, which the next pass merges.
    for _ in range(_MOST_PASSES):
        folded = tuple(_joined(_folded(block)))
        if folded == block:
            break
        block = folded
    return block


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
        angle = _recognised(piece)
        quarter_turns = math.ceil(2 * angle - 0.5)
        angle -= quarter_turns / 2
        cliffords = shorten(cliffords + _QUARTER_TURNS[quarter_turns % 4])
        if angle:
            mirror = ("X",) if angle < 0 else ()
            result += (*shorten(cliffords + mirror), abs(angle))
            cliffords = mirror
    return (*result, *cliffords)


def _recognised(half_turns: float) -> float:
    """Round an angle to a factory's angle if one is near, and otherwise drop its last digits."""
    nearest: float = round(half_turns / _FINEST_NATIVE_ANGLE) * _FINEST_NATIVE_ANGLE
    if abs(half_turns - nearest) * math.pi <= ANGLE_TOLERANCE:
        return nearest
    return round(half_turns / _ANGLE_GRID) * _ANGLE_GRID


def _qubits(operation: Operation) -> Iterator[int]:
    for each in walk((operation,)):
        assert not isinstance(each, Step), "steps are lowered before they are merged"
        yield from (each.qubit,) if isinstance(each, Run) else each.qubits


def _joined(block: Iterable[Operation]) -> Iterator[Operation]:
    waiting: defaultdict[int, list[str | float]] = defaultdict(list)

    def finished(qubits: Iterable[int]) -> Iterator[Run]:
        for qubit in qubits:
            if pieces := normalised(tuple(waiting.pop(qubit, ()))):
                yield Run(qubit, pieces)

    for operation in block:
        if isinstance(operation, Run):
            waiting[operation.qubit] += operation.pieces
            continue
        yield from finished(_qubits(operation))
        yield operation
    yield from finished(sorted(waiting))


def _folded(block: Block) -> Iterator[Operation]:
    """Sum the rotations of each parity. This is phase folding (Nam et al., arXiv:1710.07345)."""
    # Random 128-bit words stand for the path variables, so that a parity takes constant room.
    # Bit 0 says that the parity is negated.
    words = random.Random(0)
    parity: defaultdict[int, int] = defaultdict(lambda: words.getrandbits(128) << 1)
    terms: defaultdict[int, list[_Term]] = defaultdict(list)
    runs: dict[int, list[str | float]] = {}
    for at, operation in enumerate(block):
        if isinstance(operation, Run):
            runs[at] = list(operation.pieces)
            _follow(operation.qubit, runs[at], parity, terms)
        elif not isinstance(operation, Entangler):
            for qubit in _qubits(operation):
                parity.pop(qubit, None)
        elif operation.name == "cx":
            parity[operation.qubits[1]] ^= parity[operation.qubits[0]]
    for alike in terms.values():
        _sum_into_one(alike)
    for at, operation in enumerate(block):
        if isinstance(operation, Branch):
            yield Branch(operation.condition, merge(operation.then), merge(operation.otherwise))
        else:
            yield Run(operation.qubit, tuple(runs[at])) if isinstance(operation, Run) else operation


def _follow(
    qubit: int,
    pieces: list[str | float],
    parity: defaultdict[int, int],
    terms: defaultdict[int, list[_Term]],
) -> None:
    """Carry a qubit's parity through a run, and note the parity that each rotation turns."""
    neighbours = sum(isinstance(piece, float) for piece in pieces)
    cliffords: Gates = ()
    for position, piece in enumerate([*pieces, None]):
        if isinstance(piece, str):
            cliffords += (piece,)
            continue
        if (flip := _bit_flip(cliffords)) is None:
            parity.pop(qubit, None)
        else:
            parity[qubit] ^= flip
        cliffords = ()
        if piece is not None:
            key, negated = divmod(parity[qubit], 2)
            terms[key].append(_Term(neighbours, pieces, position, -1 if negated else 1))


@cache
def _bit_flip(cliffords: Gates) -> int | None:
    """Give 0 if the Cliffords keep |0⟩, 1 if they flip it, and None if they superpose it."""
    return {2: 0, 0: 1}.get(round(2 * abs(multiply(cliffords)[0, 0]) ** 2))


def _sum_into_one(terms: list[_Term]) -> None:
    total = sum(term.sign * float(term.pieces[term.position]) for term in terms)
    for term in terms:
        term.pieces[term.position] = 0.0
    # A run that is synthesised whole takes one more angle for nothing.
    keeper = max(terms, key=lambda term: term.neighbours)
    keeper.pieces[keeper.position] = keeper.sign * total
