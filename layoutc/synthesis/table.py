"""A table of the cheapest words, in which the search looks up those near a given unitary.

Three changes to a word cost nothing: a Clifford before it, a Clifford after it, and inversion.
Words that differ only by these form a class, and the table holds one point for each class. To
fold a quaternion is to map it to the point of its class.

The Cliffords' quaternions and their negatives are the 48 roots of the root system F₄. The free
changes form its reflection group together with one half-turn, 2,304 maps in all. Folding along
the group's mirrors keeps distances: two folded points are as far apart as the nearest members of
their classes.
"""

import math
from functools import lru_cache
from itertools import chain, groupby, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from layoutc.synthesis.normal_form import Block, Counts, Prices, blocks, families
from layoutc.synthesis.words import (
    CLIFFORD_WORDS,
    CLIFFORDS,
    CONJUGATE,
    ROUNDING,
    SANDWICHES,
    Floats,
    Gates,
    invert,
    multiply,
    quaternion,
)

TABLE_SIZES = (2**7, 2**10, 2**13, 2**16, 2**19, 2**22)
"""The entries of each table that a search climbs through. The last one takes about 300 MB."""

HALF_TURN = np.array([1.0, 1.0, -1.0, -1.0])
"""The one free change that is not a reflection.

Folded points fill a cell with one face that is no mirror, where coordinate 2 is zero. The half-turn
maps that face to itself, so a point near it has neighbours in two places.
"""

_COS, _SIN = np.cos(np.pi / 8), np.sin(np.pi / 8)
_HALF_TURN_AXES = np.array(
    [[_COS, _SIN, 0, 0], [0, 0, _COS, _SIN], [-_SIN, _COS, 0, 0], [0, 0, -_SIN, _COS]]
)

_CHUNK = 2**14
_MULTIPLIERS = np.array([[0x9E3779B1], [0x85EBCA77], [0xC2B2AE3D]], dtype=np.uint32)
_CORNERS = np.array(list(product((-1, 1), repeat=3)))[:, :, None]
_ONE = np.uint32(1)

_ALL_CLIFFORDS = tuple(range(len(CLIFFORDS)))
_WORDS_PER_ENTRY = 2 * len(CLIFFORDS)
_WORK_PER_DESCENT = 20
_FEWEST_SIFTED = 64
_MARGINS = (3e-5, 1.2e-4, 4e-4, 1.2e-3)
_FULLEST_SIEVE = 5e-6


def fold(quaternions: Floats) -> Floats:
    """Map each column, which is a quaternion, to the point that stands for its class."""
    a, b, c, d = np.abs(quaternions)
    (a, b), (c, d) = _order(a, b), _order(c, d)
    (a, c), (b, d) = _order(a, c), _order(b, d)
    # The mirror a = b + c + d is the only one that neither swaps nor negates coordinates.
    depth = np.maximum(b + c + d - a, 0) / 2
    a, b, c, d = a + depth, np.abs(b - depth), np.abs(c - depth), np.abs(d - depth)
    b, c = _order(b, c)
    b, d = _order(b, d)
    c, d = _order(c, d)
    points: Floats = _HALF_TURN_AXES @ np.array([a, b, c, d])
    points[2:] *= np.copysign(1.0, points[2])
    return points


def _order(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    return np.maximum(first, second), np.minimum(first, second)


def is_right_handed(quaternions: Floats) -> NDArray[np.bool_]:
    """Choose one of each word and its inverse, so that the table need not hold both.

    The two lie an odd number of mirrors apart. A word on a mirror is always chosen.
    """
    heights = CLIFFORDS @ quaternions
    on_mirror = (np.abs(heights) < ROUNDING).any(axis=0)
    return np.asarray(on_mirror | np.logical_xor.reduce(heights < 0, axis=0))


def unfold(gates: Gates, target: Floats) -> Gates:
    """Add the Cliffords and the inversion that bring a word nearest to a target."""
    point = quaternion(multiply(gates))
    overlaps = np.abs(target @ SANDWICHES @ np.column_stack([point, point * CONJUGATE]))
    # Overlaps are too flat near 1 to tell close images apart, so distances decide among the best.
    best = np.argwhere(overlaps >= overlaps.max() - ROUNDING)
    images = np.array([SANDWICHES[i, j] @ (point * CONJUGATE**flip) for i, j, flip in best])
    misses = np.linalg.norm(images - np.outer(images @ target, target), axis=1)
    after, before, flip = best[np.flatnonzero(misses <= misses.min() + ROUNDING / 10)[0]]
    return CLIFFORD_WORDS[before] + (invert(gates) if flip else gates) + CLIFFORD_WORDS[after]


class Sieve:
    """A Bloom filter of places, which rules out most look-ups far faster than the tree can.

    It divides space into a grid, and marks each cell that lies within `margin` of a point.
    """

    def __init__(self, points: Floats, margin: float) -> None:
        self._cells_per_unit = 1 / (4 * margin)
        self._address_bits = (2 * points.shape[1]).bit_length()
        self._words = np.zeros(2**self._address_bits, dtype=np.uint32)
        for start in range(0, points.shape[1], _CHUNK):
            places = np.abs(points[1:, start : start + _CHUNK])
            for corner in _CORNERS * margin:
                addresses, marks = self._hash(np.maximum(places + corner, 0))
                np.bitwise_or.at(self._words, addresses, marks)

    def passes(self, points: Floats) -> NDArray[np.intp]:
        """The columns that may lie within the margin of a point. The others certainly do not."""
        addresses, marks = self._hash(np.abs(points[1:]))
        return np.flatnonzero(self._words.take(addresses) & marks == marks)

    def _hash(self, places: Floats) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        cells = (places * self._cells_per_unit).astype(np.int32).view(np.uint32)
        x, y, z = cells * _MULTIPLIERS
        mixed = x ^ y ^ z
        marks = _ONE << (mixed & 31) | _ONE << (mixed >> 5 & 31)
        return mixed >> (32 - self._address_bits), marks


class Hits(NamedTuple):
    """The pairs of a queried column and a table entry that are near, with their distances."""

    columns: NDArray[np.intp]
    entries: NDArray[np.intp]
    chords: Floats
    work: int
    """The effort spent, in look-ups of the sieve. A descent of the tree counts as several."""


def contents(prices: Prices, size: int) -> list[Counts]:
    """The gate counts of the cheapest words that fit in a table of about this many entries."""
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
    """All words with the given gate counts, in a k-d tree with one entry for each class."""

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
        """Find every pair of a column and an entry whose classes come within the radius."""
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
        """Choose the columns that are worth a descent of the tree.

        A sieve is used only if most of its cells would be empty, since it rules out little
        otherwise.
        """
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
