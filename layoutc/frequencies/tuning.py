"""Frequencies for each kind of cat, in whole MHz.

A tuning is one vector: the kinds' memories, then their buffers. With the pumps appended, every
collision rule asks that 2a − b − c stay away from zero, for three entries a, b and c. A plain
detuning a − b is the case c = a.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from layoutc.frequencies.kinds import Kinds
from layoutc.target.floorplan_keys import Band, Frequencies

Megahertz = NDArray[np.float64]
Terms = tuple[int, int, int]

_SWEEPS = 8
_TRIALS = 161
_COMFORTABLE_MHZ = 5.0
_SOFTNESS_MHZ = 3.0


class Collisions:
    """The collision rules that arise between the kinds of one layout."""

    def __init__(self, kinds: Kinds, rules: Frequencies) -> None:
        count = kinds.even + kinds.odd
        least: dict[Terms, float] = {}
        for star in {(centre, *sorted(around)) for centre, *around in kinds.stars}:
            for terms, detuning in _detunings(star, count, rules):
                least[terms] = max(detuning, least.get(terms, 0))
        self._terms = np.array(sorted(least)).T
        self._least = np.array([least[terms] for terms in sorted(least)])

    def margins(self, tunings: Megahertz) -> Megahertz:
        """By how much each rule is kept, for one tuning or for a row of them."""
        modes = np.concatenate([tunings, pumps(tunings)], axis=-1)
        first, second, third = (modes[..., entries] for entries in self._terms)
        margins: Megahertz = np.abs(2 * first - second - third) - self._least
        return margins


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

    best = tuning = _pattern(kinds, bands)
    for _ in range(_SWEEPS):
        if slack(best).min() >= _COMFORTABLE_MHZ:
            break
        for at, (low, high) in enumerate(bands):
            trials = np.tile(tuning, (_TRIALS + 1, 1))
            trials[1:, at] = np.round(np.linspace(low, high, _TRIALS))
            tuning = trials[np.argmax(_soft_minimum(slack(trials)))]
            best = max(best, tuning, key=lambda each: slack(each).min())
    return best


def _soft_minimum(slacks: Megahertz) -> Megahertz:
    """Unlike the minimum, it rewards a move that mends one of several equal collisions."""
    least = slacks.min(axis=1, keepdims=True)
    weights = np.exp(np.maximum((least - slacks) / _SOFTNESS_MHZ, -30))
    soft: Megahertz = least[:, 0] - _SOFTNESS_MHZ * np.log(weights.sum(axis=1))
    # Rounded, so that a last digit that differs between machines cannot break a tie.
    return soft.round(6)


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
    tuning: Megahertz = low + np.concatenate([share, 1 - share]) * (high - low)
    return tuning.round()


def _whole_mhz(band_ghz: Band) -> tuple[int, int]:
    low, high = (round(1000 * edge, 6) for edge in band_ghz)
    return math.ceil(low), math.floor(high)


def _detunings(
    star: tuple[int, ...], count: int, rules: Frequencies
) -> Iterator[tuple[Terms, float]]:
    """The rules for a cat and its neighbours, each with its least detuning."""
    memory, *around = star
    buffer, pump = memory + count, memory + 2 * count
    yield (buffer, memory, buffer), rules.buffer_mhz
    for other, offset in product(star, (0, count)):
        yield (pump, other + offset, pump), rules.pump_mhz
    for other in around:
        yield (memory, other, memory), rules.coupled_mhz
        yield (buffer, other, buffer), rules.buffer_mhz
        yield (buffer, other + count, buffer), rules.buffer_mhz
        yield (pump, other + 2 * count, pump), rules.pump_mhz
    for one, other in combinations(around, 2):
        yield (one, other, one), rules.shared_neighbour_mhz
    for low, middle, high in combinations(sorted(star), 3):
        for terms in ((low, middle, high), (middle, low, high), (high, low, middle)):
            yield terms, rules.mixing_mhz
