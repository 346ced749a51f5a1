"""Choosing every cat's frequencies so that no two collide.

The cats are first sorted into a few kinds, such that no two cats of one kind are coupled or share
a neighbour. All cats of a kind get the same frequencies, so the search is small at any size.

The search works in whole MHz on a tuning, which is one vector that holds the memories of all kinds
and then their buffers. Once the pumps are appended, every collision rule asks that 2a − b − c stay
away from zero for three entries a, b and c. A plain detuning a − b is the case c = a.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from layoutc.ir import Layout
from layoutc.target.floorplan_keys import Band, Frequencies

_KINDS_PER_SUBLATTICE = 13
"""With four couplers on a cat, at most twelve others share a neighbour with it."""
_MOST_NEIGHBOURS = 8
"""A cat has four ports, so this is reached only by an edit that other rules refuse."""

Megahertz = NDArray[np.float64]
Terms = tuple[int, int, int]

_SWEEPS = 8
_TRIALS = 161
_COMFORTABLE_MHZ = 5.0
_SOFTNESS_MHZ = 3.0


@dataclass(frozen=True)
class CatFrequencies:
    memory_ghz: float
    buffer_ghz: float
    """The buffer's own frequency, at which it is driven."""
    pump_ghz: float
    """|2·memory − buffer|, which turns two memory photons into one of the buffer."""


@dataclass(frozen=True)
class FrequencyPlan:
    cats: tuple[CatFrequencies, ...]
    """By qubit index."""
    worst_margin_mhz: float
    """By how much the tightest collision rule is kept. It is negative if that rule is broken."""


def plan_frequencies(layout: Layout) -> FrequencyPlan:
    """Give every cat its frequencies. Where the bands are too tight, this is the best found.

    >>> import layoutc
    >>> plan = plan_frequencies(layoutc.compile("T"))
    >>> len(plan.cats), len(set(plan.cats)), plan.worst_margin_mhz
    (51, 8, 51.0)
    """
    rules = layout.target.frequencies
    kinds = _sort_into_kinds(layout)
    collisions = _Collisions(kinds, rules)
    tuning = _tune(kinds, collisions, rules)
    by_kind = np.concatenate([tuning, _pumps(tuning)]).reshape(3, -1).T / 1000
    palette = [CatFrequencies(*row) for row in by_kind.tolist()]
    return FrequencyPlan(
        tuple(palette[kind] for kind in kinds.of_qubit), float(collisions.margins(tuning).min())
    )


@dataclass(frozen=True)
class _Kinds:
    """The kind of each qubit. Kinds count up from 0, and the even sublattice's come first."""

    of_qubit: list[int]
    even: int
    odd: int
    stars: set[tuple[int, ...]]
    """The kinds of each cat and its neighbours, the cat's first."""


def _sort_into_kinds(layout: Layout) -> _Kinds:
    """A pattern of eight serves nearest neighbours. Long-range couplers may need a few more."""
    neighbours = _neighbours(layout)
    sites = [qubit.site for qubit in layout.qubits]
    kinds = [x % 2 * _KINDS_PER_SUBLATTICE + x // 2 % 2 + y // 2 % 2 * 2 for x, y in sites]
    for around in neighbours:
        if len({kinds[qubit] for qubit in around}) < len(around):
            for one, other in combinations(around, 2):
                if kinds[one] == kinds[other]:
                    kinds[other] = _free_kind(other, kinds, neighbours)
    used = sorted(set(kinds))
    number = {kind: at for at, kind in enumerate(used)}
    kinds = [number[kind] for kind in kinds]
    even = sum(kind < _KINDS_PER_SUBLATTICE for kind in used)
    stars = {
        (kind, *[kinds[qubit] for qubit in around])
        for kind, around in zip(kinds, neighbours, strict=True)
    }
    return _Kinds(kinds, even, len(used) - even, stars)


def _neighbours(layout: Layout) -> list[list[int]]:
    neighbours: list[set[int]] = [set() for _ in layout.qubits]
    for coupler in layout.couplers:
        one, other = coupler.qubits
        if one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    return [sorted(around)[:_MOST_NEIGHBOURS] for around in neighbours]


def _free_kind(qubit: int, kinds: Sequence[int], neighbours: Sequence[Sequence[int]]) -> int:
    """A kind of the qubit's own sublattice that nothing within two couplers of it has."""
    near = {kinds[far] for between in neighbours[qubit] for far in (between, *neighbours[between])}
    first = kinds[qubit] - kinds[qubit] % _KINDS_PER_SUBLATTICE
    choices = range(first, first + _KINDS_PER_SUBLATTICE)
    return next((kind for kind in choices if kind not in near), kinds[qubit])


class _Collisions:
    """The collision rules that arise between the kinds of one layout."""

    def __init__(self, kinds: _Kinds, rules: Frequencies) -> None:
        count = kinds.even + kinds.odd
        least: dict[Terms, float] = {}
        for star in {(centre, *sorted(around)) for centre, *around in kinds.stars}:
            for terms, detuning in _detunings(star, count, rules):
                least[terms] = max(detuning, least.get(terms, 0))
        self._terms = np.array(sorted(least)).T
        self._least = np.array([least[terms] for terms in sorted(least)])

    def margins(self, tunings: Megahertz) -> Megahertz:
        """By how much each rule is kept, for one tuning or for a row of them."""
        modes = np.concatenate([tunings, _pumps(tunings)], axis=-1)
        first, second, third = (modes[..., entries] for entries in self._terms)
        margins: Megahertz = np.abs(2 * first - second - third) - self._least
        return margins


def _pumps(tunings: Megahertz) -> Megahertz:
    memories, buffers = np.split(tunings, 2, axis=-1)
    return np.abs(2 * memories - buffers)


def _tune(kinds: _Kinds, collisions: _Collisions, rules: Frequencies) -> Megahertz:
    """Start from a regular pattern. If its margins are tight, move one frequency at a time."""
    count = kinds.even + kinds.odd
    bands = [_whole_mhz(rules.memory_ghz)] * count + [_whole_mhz(rules.buffer_ghz)] * count
    lowest_pump, highest_pump = _whole_mhz(rules.pump_ghz)

    def slack(tunings: Megahertz) -> Megahertz:
        inside = np.minimum(_pumps(tunings) - lowest_pump, highest_pump - _pumps(tunings))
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
    """A smooth minimum, which also rewards a move that mends one of several equal collisions."""
    least = slacks.min(axis=1, keepdims=True)
    weights = np.exp(np.maximum((least - slacks) / _SOFTNESS_MHZ, -30))
    soft: Megahertz = least[:, 0] - _SOFTNESS_MHZ * np.log(weights.sum(axis=1))
    # It is rounded, so that a last digit that differs between machines cannot break a tie.
    return soft.round(6)


def _pattern(kinds: _Kinds, bands: list[tuple[int, int]]) -> Megahertz:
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
