"""Sparse matrices of bits, in which the simulator holds sets of faults and their effects.

Nothing here calls BLAS, whose threads would compete with the workers and could change sums.
"""

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Bits = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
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


def distinct_rows(rows: Integers) -> tuple[Integers, Integers]:
    """The rows without repeats, and where each given row stands among them."""
    first: dict[bytes, int] = {}
    seen_at = [first.setdefault(row.tobytes(), at) for at, row in enumerate(rows)]
    kept = list(first.values())
    return rows[kept], np.searchsorted(kept, seen_at)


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
