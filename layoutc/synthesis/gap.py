"""The gap around each Clifford, which no word with few T gates enters.

A word with n T gates is a quaternion over ℚ(√2) of norm (2 + √2)^n whose trace lies in ℤ[√2].
That leaves it few possible distances from a Clifford, and close to one, none.
"""

import math
from functools import lru_cache

import numpy as np

from layoutc.synthesis.gates import CLIFFORDS, Floats

_ROOT_2 = math.sqrt(2)
_TRACE_ROUNDING = 1e-14
_ARC_ROUNDING = 1e-9


def arc_to_clifford(target: Floats) -> float:
    """The angle between a quaternion and the nearest Clifford."""
    overlaps = CLIFFORDS @ target
    nearest = np.abs(overlaps).argmax()
    return math.asin(np.linalg.norm(target - overlaps[nearest] * CLIFFORDS[nearest]))


@lru_cache(maxsize=128)
def least_chord(t_count: int, arc: float) -> float:
    """A bound on how near a Clifford+T word comes to any point at this arc from a Clifford.

    >>> least_chord(30, 1e-4) > 1e-4 > least_chord(60, 1e-4)
    True
    """
    # Dividing by a unit brings the norm down to 2^k, or to 2^k(2 + √2) for an odd count.
    halves, odd = divmod(t_count, 2)
    top = 2 * math.sqrt(2**halves * (2 + _ROOT_2) ** odd)
    conjugate_top = 2 * math.sqrt(2**halves * (2 - _ROOT_2) ** odd) * (1 + _TRACE_ROUNDING)
    # The trace a + b√2 is top·cos(the word's arc), and a − b√2 lies within ±conjugate_top.
    wanted = top * math.cos(arc)
    lowest, highest = (wanted - conjugate_top) / _ROOT_2 / 2, (wanted + conjugate_top) / _ROOT_2 / 2
    b_root_2 = np.arange(math.floor(lowest) - 1, math.ceil(highest) + 2) * _ROOT_2
    a = np.floor(wanted - b_root_2) + np.array([[-1], [0], [1]])
    a = a.clip(np.ceil(b_root_2 - conjugate_top), np.floor(b_root_2 + conjugate_top))
    cosines = (a + b_root_2) / top
    # A cosine of 1 is the Clifford itself, which has no T gate.
    arcs = np.arccos(cosines[np.abs(cosines) < 1 - _TRACE_ROUNDING])
    return 2 * math.sin(max(0.0, np.abs(arcs - arc).min() - _ARC_ROUNDING) / 2)
