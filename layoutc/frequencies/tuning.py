"""Frequencies for each kind of cat, in whole MHz.

A tuning is one vector: the kinds' memories, then their buffers. With the pumps appended, every
collision rule asks that some whole-number combination of its entries stay away from zero.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from layoutc.frequencies.kinds import Kinds
from layoutc.target.frequencies import Band, Frequencies

Megahertz = NDArray[np.float64]

_SWEEPS = 8
_TRIALS = 161
_COMFORTABLE_MHZ = 5.0
_SOFTNESS_MHZ = 3.0


class Collisions:
    """The collision rules that arise between the kinds of one layout."""

    def __init__(self, kinds: Kinds, rules: Frequencies) -> None:
        count = kinds.even + kinds.odd
        least: dict[tuple[tuple[int, ...], tuple[int, ...]], float] = {}
        for star in {(centre, *sorted(around)) for centre, *around in kinds.stars}:
            for plus, minus, detuning in _detunings(star, count, rules):
                least[plus, minus] = max(detuning, least.get((plus, minus), 0))
        self._weights = np.zeros((3 * count, len(least)))
        for column, (plus, minus) in enumerate(sorted(least)):
            weights = Counter(plus)
            weights.subtract(minus)
            self._weights[list(weights), column] = list(weights.values())
        self._least = np.array([least[key] for key in sorted(least)])

    def margins(self, tunings: Megahertz) -> Megahertz:
        """By how much each rule is kept, for one tuning or for a row of them."""
        modes = np.concatenate([tunings, pumps(tunings)], axis=-1)
        return np.abs(modes @ self._weights) - self._least  # type: ignore[no-any-return]


def pumps(tunings: Megahertz) -> Megahertz:
    memories, buffers = np.split(tunings, 2, axis=-1)
    return np.abs(2 * memories - buffers)


def tune(kinds: Kinds, collisions: Collisions, rules: Frequencies) -> Megahertz:
    """Start from a pattern, and where that is tight, move one frequency at a time."""
    count = kinds.even + kinds.odd
    bands = [_whole_mhz(rules.memory_ghz)] * count + [_whole_mhz(rules.buffer_ghz)] * count
    lowest_pump, highest_pump = _whole_mhz(rules.pump_ghz)

    def slack(tunings: Megahertz) -> Megahertz:
        inside = np.minimum(pumps(tunings) - lowest_pump, highest_pump - pumps(tunings))
        return np.concatenate([collisions.margins(tunings), inside + _COMFORTABLE_MHZ], axis=-1)

    tuning = _pattern(kinds, bands)
    best = tuning
    for _ in range(_SWEEPS):
        if slack(best).min() >= _COMFORTABLE_MHZ:
            break
        for at, (low, high) in enumerate(bands):
            trials = np.tile(tuning, (_TRIALS + 1, 1))
            trials[1:, at] = np.round(np.linspace(low, high, _TRIALS))
            # A soft minimum also rewards a move that mends one of several equal collisions.
            cost = np.logaddexp.reduce(-slack(trials) / _SOFTNESS_MHZ, axis=-1)
            tuning = trials[np.argmin(np.round(cost, 9))]
            best = max(best, tuning, key=lambda each: slack(each).min())
    return best


def _pattern(kinds: Kinds, bands: list[tuple[int, int]]) -> Megahertz:
    """Each sublattice takes one end of the band, in steps of which no three are evenly spaced.

    Those steps are the numbers without a 2 in base 3: 0, 1, 3, 4, 9, 10, ... Buffers fall as
    memories rise, which spreads the pumps.
    """
    even, odd = ([int(f"{at:b}", 3) for at in range(count)] for count in (kinds.even, kinds.odd))
    gap = max(even, default=0) + max(even + odd) + 1
    steps = np.array(even + [gap + step for step in odd])
    share = steps / max(steps[-1], 1)
    low, high = np.array(bands).T
    return np.round(low + np.concatenate([share, 1 - share]) * (high - low))  # type: ignore[no-any-return]


def _whole_mhz(band_ghz: Band) -> tuple[int, int]:
    low, high = (round(1000 * edge, 6) for edge in band_ghz)
    return math.ceil(low), math.floor(high)


def _detunings(
    star: tuple[int, ...], count: int, rules: Frequencies
) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], float]]:
    """For a cat and its neighbours: entries to add, entries to subtract, and the least result."""
    memory, *around = star
    buffer, pump = memory + count, memory + 2 * count
    yield (buffer,), (memory,), rules.buffer_mhz
    for other, offset in product(star, (0, count)):
        yield (pump,), (other + offset,), rules.pump_mhz
    for other in around:
        yield (memory,), (other,), rules.coupled_mhz
        yield (buffer,), (other,), rules.buffer_mhz
        yield (buffer,), (other + count,), rules.buffer_mhz
        yield (pump,), (other + 2 * count,), rules.pump_mhz
    for one, other in combinations(around, 2):
        yield (one,), (other,), rules.shared_neighbour_mhz
    for low, middle, high in combinations(sorted(star), 3):
        yield (low, low), (middle, high), rules.mixing_mhz
        yield (middle, middle), (low, high), rules.mixing_mhz
        yield (high, high), (low, middle), rules.mixing_mhz
