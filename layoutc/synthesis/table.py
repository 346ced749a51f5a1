"""The cheapest words, folded and indexed by place: one half of the meeting in the middle."""

import math
from functools import lru_cache
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from layoutc.synthesis.folding import HALF_TURN, fold, is_right_handed
from layoutc.synthesis.gates import CLIFFORDS, Floats, Gates
from layoutc.synthesis.limits import TABLE_SIZES
from layoutc.synthesis.normal_form import Block, Counts, blocks, families
from layoutc.synthesis.prices import Prices
from layoutc.synthesis.sieve import Sieve

_ALL_CLIFFORDS = tuple(range(len(CLIFFORDS)))
_WORDS_PER_ENTRY = 2 * len(CLIFFORDS)
_WORK_PER_DESCENT = 20
_FEWEST_SIFTED = 64
_MARGINS = (3e-5, 1.2e-4, 4e-4, 1.2e-3)
_FULLEST_SIEVE = 5e-6


class Hits(NamedTuple):
    columns: NDArray[np.intp]
    entries: NDArray[np.intp]
    chords: Floats
    work: int
    """In look-ups that the sieve answers; one that descends the tree counts for more."""


def contents(prices: Prices, size: int) -> list[Counts]:
    """The counts of the cheapest words that fit in a table of about this many entries."""
    held: list[Counts] = []
    words = 0
    for _, group in groupby(prices.ascending(), key=prices.cost):
        level = list(group)
        words += sum(family.size for counts in level for family in families(counts))
        if words > size * _WORDS_PER_ENTRY:
            break
        held += level
    return held


class Table:
    """Every word with the given counts, as one entry for each class that `fold` merges."""

    def __init__(self, held: list[Counts]) -> None:
        self.held = frozenset(held)
        self._blocks: list[tuple[Counts, Block]] = [
            (counts, block)
            for counts in held
            for family in families(counts)
            for block in blocks(family, _ALL_CLIFFORDS)
        ]
        kept = [np.flatnonzero(is_right_handed(block.quaternions())) for _, block in self._blocks]
        self._starts = np.cumsum([0, *map(len, kept)])
        self._columns = np.concatenate(kept, dtype=np.int32)
        points = np.empty((len(self._columns), 4))
        for (_, block), columns, start in zip(self._blocks, kept, self._starts, strict=False):
            points[start : start + len(columns)] = fold(block.quaternions()[:, columns]).T
        self._tree = KDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)
        self._sieves: dict[float, Sieve] = {}

    def near(self, quaternions: Floats, radius: float) -> Hits:
        """Each pair of a column and an entry whose classes come within the radius."""
        points = fold(quaternions)
        columns = self._sift(points, radius)
        at_face = columns[points[2, columns] <= radius]
        points = np.vstack([points.T[columns], points.T[at_face] * HALF_TURN])
        found = np.flatnonzero(self._tree.query(points, distance_upper_bound=radius)[0] <= radius)
        balls = np.asarray(self._tree.query_ball_point(points[found], radius, return_sorted=True))
        found = np.repeat(found, [len(ball) for ball in balls])
        entries = np.fromiter(chain.from_iterable(balls), dtype=np.intp)
        return Hits(
            columns=np.concatenate([columns, at_face])[found],
            entries=entries,
            chords=np.linalg.norm(points[found] - self._tree.data[entries], axis=1),
            work=quaternions.shape[1] + _WORK_PER_DESCENT * len(points),
        )

    def _sift(self, points: Floats, radius: float) -> NDArray[np.intp]:
        """The columns worth a descent of the tree. A sieve pays if its cells are mostly empty."""
        margin = next((margin for margin in _MARGINS if margin >= radius), math.inf)
        if points.shape[1] < _FEWEST_SIFTED or margin**3 * self._tree.n > _FULLEST_SIEVE:
            return np.arange(points.shape[1])
        if margin not in self._sieves:
            self._sieves[margin] = Sieve(self._tree.data.T, margin)
        return self._sieves[margin].passes(points)

    def counts(self, entry: int) -> Counts:
        return self._block(entry)[0]

    def gates(self, entry: int) -> Gates:
        return self._block(entry)[1].gates(self._columns[entry])

    def _block(self, entry: int) -> tuple[Counts, Block]:
        return self._blocks[self._starts.searchsorted(entry, side="right") - 1]


# A search climbs through the sizes, so this keeps the tables of two gate sets and no more.
@lru_cache(maxsize=2 * len(TABLE_SIZES))
def table(prices: Prices, size: int) -> Table:
    return Table(contents(prices, size))
