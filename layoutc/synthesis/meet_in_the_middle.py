"""The search for a word: undo each prefix in order of cost, and look up the rest in a table.

Every word splits in exactly one way into a prefix and the longest rest that the table holds. A
family of prefixes is said to be due at the least cost of any word that splits after it. Once all
the families that are due at some cost have been tried, no word of that cost is left unseen.

Distances are chords, that is, straight-line distances between unit quaternions. Work is counted
and not timed, so that no result depends on the machine.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, tee
from typing import NamedTuple

import numpy as np

from layoutc.base import Progress
from layoutc.synthesis.normal_form import Block, Counts, Family, Kind, Prices, Symmetry, blocks
from layoutc.synthesis.table import TABLE_SIZES, Table, contents, table, unfold
from layoutc.synthesis.words import (
    CLIFFORDS,
    CONJUGATE,
    ROUNDING,
    Floats,
    Gates,
    left,
    multiply,
    quaternion,
    right,
)

MAX_WORK = 2**29
"""A search gives up after this many look-ups in the last table, which take a minute or so."""

_SAMPLE_SIZE = 2**16
_FEWEST_WORTH_A_BOUND = 2**10
_LONGEST_ANCHOR = 12

_ROOT_2 = math.sqrt(2)
_TRACE_ROUNDING = 1e-14
_ARC_ROUNDING = 1e-9
_HIGHEST_T_COUNT = 72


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
    """A search that collects the nearest word at each cost, in order of rising cost.

    It ends when a word is within `goal` of the target, or when the cost passes `max_cost`. Words
    further away than `radius` are ignored.

    Unless `exhaustive` is set, a large family is only sampled in two cases, in neither of which
    that can change the cost of reaching the goal. In the first, the goal has already been met at
    that very cost. In the second, the goal lies in the gap around a short word (see `least_chord`).
    The words that first cross such a gap are far too many to list, and a sample finds one of them.
    """

    def __init__(
        self,
        target: Floats,
        prices: Prices,
        *,
        goal: float,
        radius: float = math.inf,
        max_cost: float = math.inf,
        exhaustive: bool = False,
    ) -> None:
        self.matches: list[Match] = []
        """The words found so far, cheapest first. Each is nearer than the one before."""
        self.covered = 0.0
        """Every cost below this one has been searched."""
        self._target, self._prices = target, prices
        self._goal, self._radius, self._max_cost = goal, radius, max_cost
        self._sample_size = math.inf if exhaustive else _SAMPLE_SIZE
        self._symmetry = _symmetry(target)

    def run(self, sizes: Sequence[int], progress: Progress | None = None) -> bool:
        """Search with tables of these sizes, moving to the next one when that saves work.

        The result is False if the allowance of work ran out before the search could end.
        """
        done, total = 0, sum(map(_allowance, sizes))
        for size in sizes:
            limit = done + _allowance(size)
            for work in self._sweep(table(self._prices.rounded(), size)):
                done += work
                if progress:
                    progress(min(done, total), total)
                if done > limit:
                    break
            else:
                break
        return self.covered > self._max_cost or self.covered >= self._goal_cost()

    def _sweep(self, rests: Table) -> Iterator[int]:
        """Search with one table, yielding the work spent on each block of prefixes."""
        for due, family in schedule(self._prices, rests.held):
            self.covered = max(self.covered, due)
            if due > self._last_cost():
                return
            floor, tried = self._floor(due, family), 0
            for block in blocks(family, self._symmetry):
                # Where the goal is out of reach, a smaller table may only have sampled this cost.
                radius = self._radius_at(due if floor > self._goal else self.covered)
                decided = floor > self._goal or due == self._goal_cost()
                if radius <= floor or (decided and tried >= self._sample_size):
                    break
                tried += len(block)
                yield self._look_up(block, family.counts, rests, radius)

    def _look_up(self, block: Block, counts: Counts, rests: Table, radius: float) -> int:
        # These are the inverses of what is left to do, which fold to the same points.
        hits = rests.near(block.quaternions(self._target * CONJUGATE), radius)
        for hit in np.argsort(hits.chords.round(12), kind="stable"):
            entry, chord = hits.entries[hit], hits.chords[hit]
            cost = self._prices.cost(counts, rests.counts(entry))
            if cost <= self._last_cost() and chord <= self._radius_at(cost):
                self._keep(Match(cost, chord, block.gates(hits.columns[hit]), rests.gates(entry)))
        return hits.work

    def _keep(self, new: Match) -> None:
        cheaper = [old for old in self.matches if old.cost < new.cost]
        dearer = [old for old in self.matches if old.cost > new.cost and new.chord > self._goal]
        self.matches = [*cheaper, new, *(old for old in dearer if old.chord < new.chord - ROUNDING)]

    def _radius_at(self, cost: float) -> float:
        """How near a word of this cost must come to be worth keeping."""
        chords = (match.chord - ROUNDING for match in self.matches if match.cost <= cost)
        return min(chords, default=self._radius)

    def _goal_cost(self) -> float:
        costs = (match.cost for match in self.matches if match.chord <= self._goal)
        return min(costs, default=math.inf)

    def _last_cost(self) -> float:
        return min(self._goal_cost(), self._max_cost)

    def _floor(self, due: float, family: Family) -> float:
        """A distance within which no word comes that splits after this family of prefixes."""
        if self._prices.sqrt_t is not None or family.size < _FEWEST_WORTH_A_BOUND:
            return 0.0
        return least_chord(round(due + self._anchor.cost), self._anchor.chord)

    @cached_property
    def _anchor(self) -> Match:
        """The short word whose gap keeps other words furthest from the target."""
        short = Search(self._target, self._prices, goal=0.0, max_cost=_LONGEST_ANCHOR)
        short.run(TABLE_SIZES[:1])
        return min(short.matches, key=lambda match: match.chord**2 * 2**match.cost)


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


def reach(prices: Prices) -> float:
    """The least cost at which there are too many words to search them all."""
    held = frozenset(contents(prices.rounded(), TABLE_SIZES[-1]))
    dues, sizes = tee(schedule(prices, held))
    lookups = accumulate(family.size for _, family in sizes)
    return next(due for (due, _), total in zip(dues, lookups, strict=True) if total > MAX_WORK / 2)


def _allowance(size: int) -> int:
    """How much work to spend with a table before it is cheaper to build the next one."""
    return MAX_WORK if size == TABLE_SIZES[-1] else 16 * size


def _symmetry(target: Floats) -> Symmetry:
    """The Cliffords that pass through the target as Cliffords, as S passes through any rz."""
    passed = CLIFFORDS @ (left(target * CONJUGATE) @ right(target)).T
    misses = np.linalg.norm(passed[:, None] - np.vstack([CLIFFORDS, -CLIFFORDS]), axis=2)
    return tuple(np.flatnonzero(misses.min(axis=1) < ROUNDING / 10).tolist())


@lru_cache(maxsize=128)
def least_chord(t_count: int, from_identity: float) -> float:
    """Bound how near a word with this T count comes to a point this far from the identity.

    Each short Clifford+T word has a gap around it, which no other word with few T gates enters. A
    word with n T gates is a quaternion over ℚ(√2) of norm (2 + √2)^n, whose trace lies in ℤ[√2].
    That leaves it few possible distances from the identity, and none that is very small. The gap
    around another short word follows by undoing that word, which moves its surroundings to the
    identity and adds at most its own T count.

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
