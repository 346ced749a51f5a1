"""The cheapest words, folded and indexed by place: one half of the meeting in the middle."""

from functools import lru_cache
from itertools import chain, groupby

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from layoutc.synthesis.folding import HALF_TURN, fold, is_right_handed
from layoutc.synthesis.gates import CLIFFORDS, Floats, Gates
from layoutc.synthesis.limits import TABLE_SIZES
from layoutc.synthesis.normal_form import Block, Counts, blocks, families
from layoutc.synthesis.prices import Prices

Indices = NDArray[np.intp]

_ALL_CLIFFORDS = tuple(range(len(CLIFFORDS)))
_WORDS_PER_ENTRY = 2 * len(CLIFFORDS)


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

    def near(self, quaternions: Floats, radius: float) -> tuple[Indices, Indices, Floats]:
        """Each pair of a column and an entry within the radius, and the chord between them."""
        points = fold(quaternions).T
        at_face = np.flatnonzero(points[:, 2] <= radius)
        columns = np.concatenate([np.arange(len(points)), at_face])
        points = np.vstack([points, points[at_face] * HALF_TURN])
        hits = np.flatnonzero(np.isfinite(self._tree.query(points, distance_upper_bound=radius)[0]))
        neighbours = self._tree.query_ball_point(points[hits], radius, return_sorted=True)
        hits = np.repeat(hits, [len(found) for found in neighbours])
        entries = np.fromiter(chain.from_iterable(neighbours), dtype=np.intp)
        chords = np.linalg.norm(points[hits] - self._tree.data[entries], axis=1)
        return columns[hits], entries, chords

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
