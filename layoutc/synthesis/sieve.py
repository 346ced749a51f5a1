"""A Bloom filter of places, which rules out most look-ups at a fraction of a tree's cost."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from layoutc.synthesis.gates import Floats

_CHUNK = 2**14
_MULTIPLIERS = np.array([[0x9E3779B1], [0x85EBCA77], [0xC2B2AE3D]], dtype=np.uint32)
_CORNERS = np.array(list(product((-1, 1), repeat=3)))[:, :, None]
_ONE = np.uint32(1)


class Sieve:
    """Marks each cell of a grid that lies within `margin` of a folded point."""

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
        """The columns that may be within the margin of a point. None of the others is."""
        addresses, marks = self._hash(np.abs(points[1:]))
        return np.flatnonzero(self._words.take(addresses) & marks == marks)

    def _hash(self, places: Floats) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        cells = (places * self._cells_per_unit).astype(np.int32).view(np.uint32)
        x, y, z = cells * _MULTIPLIERS
        mixed = x ^ y ^ z
        marks = _ONE << (mixed & 31) | _ONE << (mixed >> 5 & 31)
        return mixed >> (32 - self._address_bits), marks
