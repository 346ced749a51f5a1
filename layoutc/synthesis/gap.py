"""The gap around each short Clifford+T word, which no other word with few T gates enters.

A word with n T gates is a quaternion over ℚ(√2) of norm (2 + √2)^n whose trace lies in ℤ[√2].
That leaves it few possible distances from the identity, and close to it, none. Undoing a short
word carries its surroundings there, and adds its T count at most.
"""

import math
from functools import lru_cache

import numpy as np

_ROOT_2 = math.sqrt(2)
_TRACE_ROUNDING = 1e-14
_ARC_ROUNDING = 1e-9
_HIGHEST_T_COUNT = 72


@lru_cache(maxsize=128)
def least_chord(t_count: int, from_identity: float) -> float:
    """A bound on how near a word with this T count comes to any point this far from the identity.

    >>> least_chord(30, 1e-4) > 1e-4 > least_chord(60, 1e-4)
    True
    """
    if t_count > _HIGHEST_T_COUNT:
        return 0.0
    arc = 2 * math.asin(from_identity / 2)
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
    # A cosine of 1 is the identity itself, which has no T gate.
    arcs = np.arccos(cosines[np.abs(cosines) < 1 - _TRACE_ROUNDING])
    return 2 * math.sin(max(0.0, np.abs(arcs - arc).min() - _ARC_ROUNDING) / 2)
