"""The nearest codeword of a linear code, from a trellis of two sections.

Some codewords lie on the first half of the qubits alone, and some on the second. Once the part of
a codeword that crosses the middle is fixed, the best of each kind can be found apart.
"""

from collections.abc import Sequence

import numpy as np

from layoutc.code import label_mask
from layoutc.simulation.bit_rows import Bits, Integers, Words, packed

_MOST_BITS_UNSPLIT = 10
"""Up to here it is quicker to try every codeword."""


class Trellis:
    """Finds the logical bits whose codeword differs from a pattern in the fewest places.

    >>> repetition = Trellis(np.array([1, 1, 1]), bits=1)
    >>> repetition.nearest(np.array([True, False, True]))
    1
    """

    def __init__(self, labels: Integers, bits: int) -> None:
        """Qubit j of the codeword for the logical bits u is the parity of `labels[j] & u`."""
        count = len(labels)
        self._halves = slice(count // 2), slice(count // 2, count)
        first, every = (1 << count // 2) - 1, (1 << count) - 1
        # Each word carries its logical bits above its qubits.
        words = [
            label_mask(np.flatnonzero(labels >> bit & 1).tolist()) | 1 << count + bit
            for bit in range(bits)
        ]
        is_split = bits > _MOST_BITS_UNSPLIT
        own = [_split(words, other)[1] * is_split for other in (every ^ first, first)]
        crossing = _split([*own[0], *own[1], *words], every)[0][len(own[0]) + len(own[1]) :]
        self._crossing, *self._own = (
            _sums([word >> count for word in basis])
            for basis in (crossing if is_split else words, *own)
        )
        self._words: list[Words] = []
        for half, logical in zip(self._halves, self._own, strict=True):
            both = (self._crossing[:, None] ^ logical).ravel()
            odd = np.column_stack([np.bitwise_count(both & at) % 2 == 1 for at in labels[half]])
            self._words.append(packed(odd).T.reshape(-1, len(self._crossing), len(logical)).copy())

    def nearest(self, flips: Bits) -> int:
        one, other = (
            np.bitwise_count(words ^ packed(flips[None, half]).reshape(-1, 1, 1)).sum(axis=0)
            for half, words in zip(self._halves, self._words, strict=True)
        )
        best = (one.min(axis=1) + other.min(axis=1)).argmin()
        ends = self._own[0][one[best].argmin()] ^ self._own[1][other[best].argmin()]
        return int(self._crossing[best] ^ ends)


def _split(words: Sequence[int], qubits: int) -> tuple[list[int], list[int]]:
    """Another basis, as the words that are independent on some qubits and those that miss them."""
    independent: list[int] = []
    missing: list[int] = []
    for word in words:
        for earlier in independent:
            word = min(word, word ^ earlier, key=qubits.__and__)
        (independent if word & qubits else missing).append(word)
    return independent, missing


def _sums(basis: Sequence[int]) -> Integers:
    sums = np.zeros(1, np.int64)
    for each in basis:
        sums = np.append(sums, sums ^ each)
    return sums
