"""Sparse matrices of bits, in which the simulator holds sets of faults and their effects.

Nothing here calls BLAS, whose threads would compete with the workers and could change sums.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Bits = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]
Rows = csr_array
"""A sparse matrix of zeros and ones, such as one set of faults to a row."""


def sparse_rows(rows: Sequence[Collection[int]], width: int) -> Rows:
    """A matrix with ones in the given columns of each row.

    >>> sparse_rows([[0, 2], []], 3).toarray().tolist()
    [[1, 0, 1], [0, 0, 0]]
    """
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter(chain.from_iterable(rows), np.int64, starts[-1])
    return csr_array((np.ones(len(columns), np.uint8), columns, starts), (len(rows), width))


def row_lists(rows: Rows) -> list[Integers]:
    """The inverse of `sparse_rows`."""
    return np.split(rows.indices.astype(np.int64), rows.indptr[1:-1])[: rows.shape[0]]


def distinct(keys: Iterable[Hashable]) -> tuple[Integers, Integers]:
    """Where each distinct key first stands, and for every key which of those it is.

    >>> [part.tolist() for part in distinct("abab")]
    [[0, 1], [0, 1, 0, 1]]
    """
    first: dict[Hashable, int] = {}
    seen_at = [first.setdefault(key, at) for at, key in enumerate(keys)]
    return np.unique(np.array(seen_at, np.int64), return_inverse=True)


def packed(bits: Bits) -> Words:
    """Each row as machine words, with at least one bit to spare."""
    padded = np.pad(bits, [(0, 0), (0, 64 - bits.shape[1] % 64)])
    words: Words = np.packbits(padded, axis=1, bitorder="little").view("<u8")
    return words


def any_in_row(rows: Rows) -> Bits:
    return np.diff(rows.indptr) > 0


def parities(left: Rows, right: Rows) -> Bits:
    """The product over GF(2). Bytes overflow at 256, which keeps the parity."""
    product: NDArray[np.uint8] = (left @ right).toarray()
    return (product & 1).astype(bool)


def odd_overlaps(masks: Integers, size: int) -> Bits:
    """For each mask, and each u below `size`, the inner product of the two over GF(2)."""
    odd: Bits = np.bitwise_count(masks[:, None] & np.arange(size)) % 2 == 1
    return odd
