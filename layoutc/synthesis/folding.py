"""Fold away what costs nothing: a Clifford before, a Clifford after, and inversion.

The Cliffords' quaternions and their negatives are the 48 roots of F₄. The free operations
form its reflection group and one half-turn, 2,304 maps in all. Folding along mirrors keeps
distances: two folded points are as far apart as the nearest members of their classes.
"""

import numpy as np
from numpy.typing import NDArray

from layoutc.synthesis.gates import (
    CLIFFORD_WORDS,
    CLIFFORDS,
    CONJUGATE,
    SANDWICHES,
    Floats,
    Gates,
    invert,
    multiply,
    quaternion,
)
from layoutc.synthesis.limits import ROUNDING

HALF_TURN = np.array([1.0, 1.0, -1.0, -1.0])
"""Maps the folded cell's one open face, where coordinate 2 is zero, to itself."""

_COS, _SIN = np.cos(np.pi / 8), np.sin(np.pi / 8)
_HALF_TURN_AXES = np.array(
    [[_COS, _SIN, 0, 0], [0, 0, _COS, _SIN], [-_SIN, _COS, 0, 0], [0, 0, -_SIN, _COS]]
)


def fold(quaternions: Floats) -> Floats:
    """The point that stands for each column's class."""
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
    """True for one of a word and its inverse, which lie an odd number of mirrors apart."""
    heights = CLIFFORDS @ quaternions
    on_mirror = (np.abs(heights) < ROUNDING).any(axis=0)
    return np.asarray(on_mirror | np.logical_xor.reduce(heights < 0, axis=0))


def unfold(gates: Gates, target: Floats) -> Gates:
    """The member of a word's class that is nearest to a quaternion."""
    point = quaternion(multiply(gates))
    overlaps = np.abs(target @ SANDWICHES @ np.column_stack([point, point * CONJUGATE]))
    # Overlaps are too flat near 1 to tell close images apart, so distances decide among the best.
    best = np.argwhere(overlaps >= overlaps.max() - ROUNDING)
    images = np.array([SANDWICHES[i, j] @ (point * CONJUGATE**flip) for i, j, flip in best])
    misses = np.linalg.norm(images - np.outer(images @ target, target), axis=1)
    after, before, flip = best[np.flatnonzero(misses <= misses.min() + ROUNDING / 10)[0]]
    return CLIFFORD_WORDS[before] + (invert(gates) if flip else gates) + CLIFFORD_WORDS[after]
