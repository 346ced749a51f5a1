"""Parity labels, and linear algebra over GF(2) on rows held as integers."""

from collections.abc import Iterable

import numpy as np

Label = tuple[int, ...]
"""The logical qubits whose parity a physical qubit holds, in ascending order."""


def label_mask(label: Iterable[int]) -> int:
    """A label as a bit mask, so that labels add by exclusive or.

    >>> label_mask((0, 1, 3))
    11
    """
    return sum(1 << index for index in label)


def mask_label(mask: int) -> Label:
    """The inverse of `label_mask`.

    >>> mask_label(11)
    (0, 1, 3)
    """
    return tuple(index for index in range(mask.bit_length()) if mask >> index & 1)


def rank(rows: Iterable[int]) -> int:
    """The rank over GF(2) of rows given as bit masks.

    >>> rank([0b011, 0b110, 0b101])
    2
    """
    pivots: dict[int, int] = {}
    for row in rows:
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row:
            pivots[row.bit_length()] = row
    return len(pivots)


def is_k_parity(labels: Iterable[Label], k: int) -> bool:
    """Whether every set of 1 to k logical indices lies in an even number of the labels.

    This is k-orthogonality of the logical X operators (arXiv:2604.15436, Appendix D);
    a code needs (k + 1)-parity to have a transversal Z_k.

    >>> labels = [(0,), (1,), (2,), (0, 1, 2)]
    >>> is_k_parity(labels, 1), is_k_parity(labels, 2)
    (True, False)
    """
    masks = np.array([label_mask(label) for label in labels], dtype=np.int64)
    indices = int(masks.max(initial=0)).bit_length()
    containing = np.bincount(masks, minlength=1 << indices)
    for index in range(indices):
        halves = containing.reshape(-1, 2, 1 << index)
        halves[:, 0] += halves[:, 1]
    sizes = np.bitwise_count(np.arange(1 << indices))
    return not (containing[(sizes >= 1) & (sizes <= k)] % 2).any()
