"""Listing every word once, in order of cost, by the normal form of Forest et al.

In this form (arXiv:1501.04944), a word is a Clifford and a chain of steps. A step is a rotation
about z, by π/4 or ±π/8, and a turn of the axes that keeps it from merging with its neighbour. No
other spelling of the same unitary has fewer T or √T gates.

Words grow into the past, which means that a new step acts before the older ones.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain
from math import comb
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.synthesis.words import SANDWICHES, Floats, Gates, left, multiply, quaternion, right

Kind = Literal["T", "sqrtT"]
Symmetry = tuple[int, ...]
"""A group of Cliffords, given by their positions in `CLIFFORDS`.

Words that differ only by one of these Cliffords at their end are listed once.
"""

_TURNS: tuple[Gates, ...] = ((), ("H",), ("H", "S"))
_STEPS = tuple((gate, *turn) for gate in ("T", "sqrtT", "sqrtTdg") for turn in _TURNS)
_STEP_MATRICES = [right(quaternion(multiply(step))) for step in _STEPS]
_IDENTITY = quaternion(multiply(()))
_BLOCK_SIZE = 2**14
# Within a few steps a symmetry moves every word, and from there on no twins arise.
_MOST_WORDS_COMPARED = 64
_GENERIC_DIRECTION = np.sqrt([2.0, 3.0, 5.0, 7.0]) ** np.pi

COST_DIGITS = 9
"""Costs are rounded so that equal ones compare equal, however they are summed."""

_USUAL_RATIO = 2.5
_RATIO_STEP = 1.5


class Counts(NamedTuple):
    """How many of each non-Clifford gate a word has."""

    t: int = 0
    sqrt_t: int = 0

    def add(self, kind: Kind, number: int = 1) -> "Counts":
        if kind == "T":
            return Counts(self.t + number, self.sqrt_t)
        return Counts(self.t, self.sqrt_t + number)


class Family(NamedTuple):
    """All words that have the same counts and whose newest step is of the same kind.

    The empty word has no newest step, so its kind is None.
    """

    counts: Counts
    newest: Kind | None

    @property
    def size(self) -> int:
        if self.newest is None:
            return 1
        older = self.counts.add(self.newest, -1)
        # The order of the older steps, three axes at first and then two, and a sign for each √T.
        orders = comb(older.t + older.sqrt_t, older.t)
        return orders * 3 << (self.counts.t + 2 * self.counts.sqrt_t - 1)


def families(counts: Counts) -> list[Family]:
    """The families that hold all words with these counts, up to the Clifford that acts first.

    >>> [sum(family.size for family in families(Counts(t, 1))) for t in range(3)]
    [6, 24, 72]
    """
    kinds: dict[Kind, int] = {"T": counts.t, "sqrtT": counts.sqrt_t}
    return [Family(counts, kind) for kind in kinds if kinds[kind]] or [Family(counts, None)]


@dataclass(frozen=True)
class Block:
    """Words that share their newest steps, so that one matrix product extends them all.

    The shared steps are the tail. The older steps of each word are its head, and only the heads are
    stored multiplied out.
    """

    heads: Floats
    """Each column is the quaternion of one head."""
    head_steps: NDArray[np.uint8]
    tail: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.head_steps)

    def quaternions(self, after: Floats = _IDENTITY) -> Floats:
        """The words as columns, each followed by the unitary `after`."""
        matrix = left(after)
        for step in self.tail:
            matrix = _STEP_MATRICES[step] @ matrix
        return matrix @ self.heads

    def gates(self, index: int) -> Gates:
        steps = (*self.head_steps[index], *self.tail)
        return tuple(chain.from_iterable(_STEPS[step] for step in reversed(steps)))


def blocks(family: Family, symmetry: Symmetry, tail: tuple[int, ...] = ()) -> Iterator[Block]:
    """The words of a family, in pieces small enough to stay in the processor's cache."""
    if family.size <= _BLOCK_SIZE * len(symmetry):
        whole = _whole(family, symmetry)
        yield Block(whole.heads, whole.head_steps, tail)
        return
    for parent, step in _parents(family):
        yield from blocks(parent, symmetry, (step, *tail))


@cache
def _parents(family: Family) -> list[tuple[Family, int]]:
    """Each family that is one step shorter, with each step that leads from it to this one."""
    assert family.newest is not None
    return [
        (parent, step)
        for parent in families(family.counts.add(family.newest, -1))
        for step, (gate, *turn) in enumerate(_STEPS)
        if gate.removesuffix("dg") == family.newest and (turn or parent.newest is None)
    ]


@lru_cache(maxsize=512)
def _whole(family: Family, symmetry: Symmetry) -> Block:
    if family.newest is None:
        return Block(_IDENTITY[:, None], np.empty((1, 0), dtype=np.uint8))
    grown = [(_whole(parent, symmetry), step) for parent, step in _parents(family)]
    heads = np.hstack([_STEP_MATRICES[step] @ block.heads for block, step in grown])
    steps = np.vstack(
        [np.insert(block.head_steps, sum(family.counts) - 1, step, axis=1) for block, step in grown]
    )
    if len(symmetry) > 1 and len(steps) <= _MOST_WORDS_COMPARED:
        kept = _distinct(heads, symmetry)
        heads, steps = heads[:, kept], steps[kept]
    return Block(heads, steps)


def _distinct(words: Floats, symmetry: Symmetry) -> NDArray[np.intp]:
    """Choose one word from each set of words that the symmetry maps to one another.

    Such a set is recognised by its member that lies furthest in a fixed direction.
    """
    images = SANDWICHES[list(symmetry)].reshape(-1, 4, 4) @ words
    heights = _GENERIC_DIRECTION @ images
    furthest, columns = np.abs(heights).argmax(axis=0), np.arange(words.shape[1])
    names = images[furthest, :, columns] * np.sign(heights[furthest, columns])[:, None]
    return np.sort(np.unique(np.rint(names * 1e9).astype(int), axis=0, return_index=True)[1])


@dataclass(frozen=True)
class Prices:
    """What each kind of step costs, in units of a T step."""

    sqrt_t: float | None
    """The price of a √T step, or None if the gate set has no √T."""

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return ("T",) if self.sqrt_t is None else ("T", "sqrtT")

    def cost(self, *parts: Counts) -> float:
        t, sqrt_t = sum(part.t for part in parts), sum(part.sqrt_t for part in parts)
        return round(t + sqrt_t * (self.sqrt_t or 0.0), COST_DIGITS)

    def rounded(self) -> "Prices":
        """The nearest of a few standard prices, so that similar requests share their tables.

        A table that was built for one price gives right answers at any other, and gives them
        quickly at a price near its own.
        """
        if self.sqrt_t is None:
            return self
        steps = round(math.log(self.sqrt_t / _USUAL_RATIO, _RATIO_STEP))
        return Prices(_USUAL_RATIO * _RATIO_STEP**steps)

    def ascending(self) -> Iterator[Counts]:
        """Yield every possible pair of gate counts, the cheapest first.

        >>> from itertools import islice
        >>> [tuple(counts) for counts in islice(Prices(2.5).ascending(), 6)]
        [(0, 0), (1, 0), (2, 0), (0, 1), (3, 0), (1, 1)]
        """
        queue = [(0.0, Counts())]
        while True:
            _, counts = heapq.heappop(queue)
            yield counts
            for kind in self.kinds if counts.t == 0 else self.kinds[:1]:
                heapq.heappush(queue, (self.cost(counts.add(kind)), counts.add(kind)))
