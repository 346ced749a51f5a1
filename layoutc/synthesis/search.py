"""Meet in the middle: undo each prefix in order of cost, and look up what is left in a table.

A word splits in one way into a prefix and the longest rest that the table holds. A family of
prefixes is therefore due at the least cost of a word that splits after it, and once all that are
due at a cost are tried, no word of that cost is left unseen.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from layoutc.synthesis.folding import unfold
from layoutc.synthesis.gap import arc_to_clifford, least_chord
from layoutc.synthesis.gates import (
    CLIFFORDS,
    CONJUGATE,
    Floats,
    Gates,
    left,
    multiply,
    quaternion,
    right,
)
from layoutc.synthesis.limits import MAX_LOOKUPS, MAX_T_COUNT, ROUNDING, TABLE_SIZES
from layoutc.synthesis.normal_form import Block, Counts, Family, Kind, Symmetry, blocks
from layoutc.synthesis.prices import Prices
from layoutc.synthesis.table import Table, table

Progress = Callable[[float, float], None]

_LOOKUPS_FOR_TIES = 2**15


class Match(NamedTuple):
    """A prefix and a table entry that together come near the target."""

    cost: float
    chord: float
    prefix: Gates
    rest: Gates

    def gates(self, target: Floats) -> Gates:
        remainder = left(quaternion(multiply(self.prefix)) * CONJUGATE) @ target
        return unfold(self.rest, remainder) + self.prefix


class Search:
    """Collects the nearest word at each cost, until one is within `goal` or costs run out.

    Distances are chords between unit quaternions. Words beyond `radius` are of no interest.
    """

    def __init__(
        self, target: Floats, prices: Prices, *, goal: float, radius: float, max_cost: float
    ) -> None:
        self.matches: list[Match] = []
        """Cheapest first; each is nearer than the one before."""
        self.covered = 0.0
        """Every cost below this has been searched."""
        self._target, self._prices = target, prices
        self._goal, self._radius, self._max_cost = goal, radius, max_cost
        self._symmetry = _symmetry(target)
        self._arc = arc_to_clifford(target)

    def run(self, sizes: Sequence[int], progress: Progress) -> bool:
        """Climb through tables of these sizes, each while it pays. False if the work runs out."""
        done, total = 0, sum(map(_allowance, sizes))
        for size in sizes:
            limit = done + _allowance(size)
            for lookups in self._sweep(table(self._prices.rounded(), size)):
                done += lookups
                progress(min(done, total), total)
                if done > limit:
                    break
            else:
                return self.covered > self._last_cost()
        return False

    def _sweep(self, rests: Table) -> Iterator[int]:
        """Search with one table, and before each block of prefixes, say how many it holds."""
        for due, family in schedule(self._prices, rests.held):
            self.covered = max(self.covered, due)
            if due > self._last_cost() or (self._prices.sqrt_t is None and due > MAX_T_COUNT):
                return
            floor = self._floor(due, family)
            tried = 0
            for block in blocks(family, self._symmetry):
                radius = self._radius_at(self.covered)
                if radius <= floor or (tried >= _LOOKUPS_FOR_TIES and self._settled(due, floor)):
                    break
                yield len(block)
                tried += len(block)
                self._look_up(block, family.counts, rests, radius)

    def _look_up(self, block: Block, counts: Counts, rests: Table, radius: float) -> None:
        # These are the inverses of what is left to do, which fold to the same points.
        remainders = block.quaternions(left(self._target * CONJUGATE))
        columns, entries, chords = rests.near(remainders, radius)
        for hit in np.argsort(chords.round(12), kind="stable"):
            cost = self._prices.cost(counts, rests.counts(entries[hit]))
            if cost <= self._last_cost() and chords[hit] <= self._radius_at(cost):
                gates = block.gates(columns[hit]), rests.gates(entries[hit])
                self._keep(Match(cost, chords[hit], *gates))

    def _keep(self, new: Match) -> None:
        cheaper = [old for old in self.matches if old.cost < new.cost]
        dearer = [old for old in self.matches if old.cost > new.cost]
        nearer = [old for old in dearer if self._goal < new.chord > old.chord + ROUNDING]
        self.matches = [*cheaper, new, *nearer]

    def _radius_at(self, cost: float) -> float:
        """How near a word of this cost must come to be worth keeping."""
        chords = (match.chord - ROUNDING for match in self.matches if match.cost <= cost)
        return min(chords, default=self._radius)

    def _last_cost(self) -> float:
        costs = (match.cost for match in self.matches if match.chord <= self._goal)
        return min(costs, default=self._max_cost)

    def _floor(self, due: float, family: Family) -> float:
        """No word that splits after this family comes nearer than this."""
        if self._prices.sqrt_t is not None or family.newest is None:
            return 0.0
        return least_chord(round(due), self._arc)

    def _settled(self, due: float, floor: float) -> bool:
        """Whether more words of this cost could change no cost, only a distance.

        Words that first cross a Clifford's gap come in crowds, so a sample finds one.
        """
        if self._max_cost < math.inf and self._goal <= ROUNDING:
            return False
        costs = [match.cost for match in self.matches if match.chord <= self._goal]
        return due in costs or (floor > self._goal and due in (m.cost for m in self.matches))


def schedule(prices: Prices, held: frozenset[Counts]) -> Iterator[tuple[float, Family]]:
    """Every family of prefixes with the cost at which it is due, in that order."""
    yield 0.0, Family(Counts(), None)
    # A rest is the longest only if the prefix's newest step would take it out of the table.
    rests = {
        kind: min((counts for counts in held if counts.add(kind) not in held), key=prices.cost)
        for kind in prices.kinds
    }

    def ending_in(kind: Kind) -> Iterator[tuple[float, Family]]:
        for older in prices.ascending():
            yield prices.cost(older.add(kind), rests[kind]), Family(older.add(kind), kind)

    yield from heapq.merge(*map(ending_in, prices.kinds))


def _allowance(size: int) -> int:
    """Look-ups in a table before the next one, whose building costs more, is the better buy."""
    return MAX_LOOKUPS if size == TABLE_SIZES[-1] else size // 2


def _symmetry(target: Floats) -> Symmetry:
    """The Cliffords that pass through the target as Cliffords, as S passes through any rz."""
    conjugator = left(target * CONJUGATE) @ right(target)
    passed = CLIFFORDS @ conjugator.T
    return tuple(index for index, q in enumerate(passed) if arc_to_clifford(q) < ROUNDING / 10)
