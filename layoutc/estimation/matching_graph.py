"""The paths of faults that mislead a minimum-weight decoder.

Misreads and many data errors fire one or two detectors each, so they are the edges of a graph.
A harmful chain is a path from a source, which is the first round or the output's far end,
to the sink, where the code is read out. It may wander from check to check by data errors, and
leaves the frame that is wrong where it crosses the rotation. The decoder fails when the faults on
a path outweigh the gaps between them, because it then blames the gaps.

A sum over paths would count one set of faults once for each way to bridge its gaps. So the sum
here runs over the faults alone, with each gap at its shortest, and over only those sets that fail
with no fault to spare. A seeded sample of them is drawn in proportion to the Chernoff bound
exp(margin/2), which a transfer matrix sums exactly.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.estimation.few_faults import Effect, FaultTable, TableDecoder, single_bits
from layoutc.estimation.label_sums import Floats

Integers = NDArray[np.int64]
Bits = NDArray[np.bool_]
FrameWords = NDArray[np.uint64]
Harm = Callable[[FrameWords], Floats]

_FEWEST_FAULTS = 3
_SAMPLES_PER_SIZE = 4_000
"""A few in a hundred fail, so this gives their sum to about a tenth."""
_LEAST_SHARE = 1 / 16
"""A search goes by the smallest causes too, and needs those to within a factor of two."""
FAR = 1e4
"""The length of a gap that cannot be bridged. It is finite so that differences are."""
_LONGEST_GAP = 31
"""In faults. No circuit that is counted has a longer straight chain."""
_TIE = 1e-3
_ROUNDING = 1e-9
FIRST_ROUND, FAR_END = SOURCES = [0, 1]


class Arc(NamedTuple):
    """A fault, in one of the two directions in which a path may take it."""

    start: int
    end: int
    frame: int
    fired: int
    rival: int = 0
    """A data error may fire up to four detectors, and is then no edge. But it acts as one if the
    decoder blames this rival for it, which is often the same error one CNOT earlier or later."""

    @property
    def detectors(self) -> int:
        return self.fired ^ self.rival


class Gaps(NamedTuple):
    """The lightest explanation that joins each node to each: its weight, and its frame."""

    lengths: Floats
    frames: FrameWords


class Paths(NamedTuple):
    """Sampled paths that fail, one to a column. Their gaps and their faults alternate."""

    nodes: Integers
    weights: Floats
    """The weight of each fault."""
    frames: FrameWords
    chances: Floats
    """The probability for which each path stands."""


class MatchingGraph:
    """The nodes are the two sources, then the detectors, and then the sink."""

    def __init__(self, table: FaultTable) -> None:
        self._chances = table.at_end.chances
        self._first_round = table.round(0)
        # A path that runs straight up a check, past the rotation, leaves that check's value wrong.
        self._frame_at = [0] * len(SOURCES) + [
            0 if table.before >> at & 1 else table.frame_of_check[check.qubit]
            for at, check in enumerate(table.found.detected)
        ]
        self.sink = len(self._frame_at)
        self.size = self.sink + 1
        self.arcs: list[Arc] = []
        faults = table.at_end.blamed.values()
        edges = {fault for fault in faults if self._join(fault, Effect())}
        in_all, on_edges = (
            math.fsum(self._chances[fault.detectors] for fault in each) for each in (faults, edges)
        )
        self.share_of_edges = on_edges / in_all if on_edges else 1.0
        """The chance that a fault fires only one or two detectors."""
        for alike in _nearly_alike(faults):
            for fault, rival in permutations(alike, 2):
                if fault not in edges or rival not in edges:
                    self._join(fault, rival)

    def _join(self, fault: Effect, rival: Effect) -> bool:
        """Add the arcs of a fault and its rival, if they lead on along a path, and say if so."""
        ends, frame, _ = fault ^ rival
        one, other = (each.bit_length() - 1 + len(SOURCES) for each in (ends & -ends, ends))
        if ends.bit_count() == 2:
            ways = [(one, other), (other, one)]
        elif one != other:
            return False
        elif frame != self._frame_at[one]:
            ways = [(one, self.sink)]
        else:
            is_early = (fault.detectors | rival.detectors) & self._first_round
            ways = [(FIRST_ROUND if is_early else FAR_END, one)]
        self.arcs += (Arc(*way, frame, fault.detectors, rival.detectors) for way in ways)
        return True

    def nodes(self, detectors: int) -> Bits:
        return np.array([detectors << len(SOURCES) >> at & 1 for at in range(self.size)], bool)

    def shortest_gaps(self, arcs: list[Arc], decoder: TableDecoder, exits: Bits) -> Gaps:
        """A gap leads only to the nearest of the `exits`, and only from the nearer source."""
        gaps = np.full((self.size, self.size), FAR)
        np.fill_diagonal(gaps, 0)
        arcs, leaving = [arc for arc in arcs if not arc.rival], defaultdict(list)
        for arc, weight in zip(arcs, _weights(arcs, decoder).tolist(), strict=True):
            leaving[arc.start].append((arc.end, [weight], np.uint64(arc.frame)))
        steps = []
        for start, each in sorted(leaving.items()):
            ends, weights, of_arcs = map(np.array, zip(*each, strict=True))
            steps.append((start, ends, weights, of_arcs))
        # Detectors are numbered along time and space, so a few sweeps find every path that matters.
        for start, ends, weights, _ in (steps[::-1] + steps) * 2:
            np.minimum(gaps[start], (gaps[ends] + weights).min(axis=0), out=gaps[start])

        goals = np.arange(self.size)
        onward, frames = np.tile(goals, (self.size, 1)), np.zeros(gaps.shape, np.uint64)
        for start, ends, weights, of_arcs in steps:
            first = (gaps[ends] + weights).argmin(axis=0)
            onward[start], frames[start] = ends[first], of_arcs[first]
            onward[start, start], frames[start, start] = start, 0
        # Each pass doubles the number of steps whose frames have been added up.
        for _ in range(_LONGEST_GAP.bit_length()):
            frames, onward = frames ^ frames[onward, goals], onward[onward, goals]

        if exits.any():
            gaps[:, exits] = _only_least(gaps[:, exits])
        gaps[SOURCES] = _only_least(gaps[SOURCES].T).T
        return Gaps(gaps, frames)

    def failing_paths(
        self,
        arcs: list[Arc],
        decoder: TableDecoder,
        gaps: Gaps,
        stake_of: Harm,
        most: int,
        floor: float,
    ) -> Paths:
        """A sample of the failing sets, which favours those whose first frame has a high stake."""
        np.fill_diagonal(gaps.lengths, 0)
        arcs = sorted(arcs)
        starts, ends = np.array([arc[:2] for arc in arcs], int).reshape(-1, 2).T
        frames = np.array([arc.frame for arc in arcs], np.uint64)
        weights = _weights(arcs, decoder)
        chances = np.array([self._chances[arc.fired] for arc in arcs])
        by_fault = _Step(starts, ends, chances * np.exp(weights / 2), frames, stake_of, self.size)
        near, far = np.nonzero(gaps.lengths < FAR)
        factors = np.exp(-gaps.lengths[near, far] / 2)
        by_gap = _Step(near, far, factors, gaps.frames[near, far], stake_of, self.size)

        # Entry n sums the bound over all ways from each state to the sink by n more faults.
        after_gap = [np.eye(1, 2 * self.size, self.size + self.sink)[0]]
        before_gap = [by_gap.sums(after_gap[0])]
        for _ in range(most):
            after_gap.append(by_fault.sums(before_gap[-1]))
            before_gap.append(by_gap.sums(after_gap[-1]))
        bounds = np.array(before_gap)[:, SOURCES]
        bounds[:_FEWEST_FAULTS] = 0
        shares = np.clip(bounds / floor, _LEAST_SHARE, 1) if floor else np.ones(bounds.shape)
        counts = (_SAMPLES_PER_SIZE * shares).astype(int)
        sizes, sources = (np.repeat(each, counts[bounds > 0]) for each in np.nonzero(bounds))

        # Smaller sets set out later, so that all have the same number of faults left at each step.
        rng, states = np.random.default_rng(0), np.tile(sources, (2 * most + 2, 1))
        gains, stakes = np.zeros((most, len(sizes))), np.ones(len(sizes))
        frames = np.zeros(len(sizes), np.uint64)

        def advance(by: _Step, row: int, going: slice, onward: Floats) -> Integers:
            taken = by.draw(states[row, going], onward, rng)
            states[row + 1, going] = by.ends[taken]
            frames[going] ^= by.frames[taken]
            stakes[going] *= by.stakes[taken]
            return taken

        for step, left in enumerate(range(most, -1, -1)):
            going = slice(np.searchsorted(sizes, left), None)
            advance(by_gap, 2 * step, going, after_gap[left])
            if left:
                taken = advance(by_fault, 2 * step + 1, going, before_gap[left - 1])
                gains[step, going] = weights[taken % len(arcs)]
        nodes = states % self.size
        stands_for = bounds[sizes, sources] / stakes / counts[sizes, sources]
        chances = _share_that_fails(nodes, gains, gaps.lengths) * stands_for
        fails = chances > 0
        return Paths(nodes[:, fails], gains[:, fails], frames[fails], chances[fails])


def _share_that_fails(nodes: Integers, weights: Floats, gaps: Floats) -> Floats:
    """For the path in each column, how much of its bound counts. Its gaps and faults alternate."""
    before, start, end, after = nodes[:-2:2], nodes[1:-1:2], nodes[2::2], nodes[3::2]
    bridged, is_fault = gaps[nodes[::2], nodes[1::2]], start != end
    margin = weights.sum(axis=0) - bridged.sum(axis=0)
    without_one = margin - weights + bridged[:-1] + bridged[1:] - gaps[before, after]
    to_spare = np.where(is_fault, without_one, -FAR).max(axis=0)
    fails = np.maximum(misleads(margin) - misleads(to_spare), 0)
    # Two faults in a row may have a lighter explanation than themselves, which does no harm.
    saved = weights[:-1] + weights[1:] - bridged[1:-1] - gaps[start[:-1], end[1:]]
    fails *= misleads(margin - np.where(is_fault[:-1], saved, 0).max(axis=0, initial=0)) > 0
    share: Floats = fails * np.exp(-np.maximum(margin, 0) / 2)
    return share


class _Step:
    """A sparse transfer matrix, with its entries in the order of the states that they leave.

    Each node has two states: before a path has met a wrong frame, and after. The entry that leads
    from the one to the other is weighted with the stake of that frame.
    """

    def __init__(
        self,
        starts: Integers,
        ends: Integers,
        factors: Floats,
        frames: FrameWords,
        stake_of: Harm,
        size: int,
    ) -> None:
        self.starts = np.append(starts, starts + size)
        self.ends = np.append(ends + size * (frames != 0), ends + size)
        self.frames, self.stakes = np.tile(frames, 2), np.ones(2 * len(frames))
        self.stakes[np.flatnonzero(frames)] = stake_of(frames[frames != 0])
        self._factors = np.tile(factors, 2) * self.stakes

    def sums(self, onward: Floats) -> Floats:
        terms = self._factors * onward[self.ends]
        return np.bincount(self.starts, terms, len(onward)).astype(float)

    def draw(self, nodes: Integers, onward: Floats, rng: np.random.Generator) -> Integers:
        """For each node, one of the entries that make up its sum."""
        terms = self._factors * onward[self.ends]
        sums = np.bincount(self.starts, terms, len(onward))
        used = np.flatnonzero(terms)
        # The shares of each node add up to 1, so one running total serves them all.
        running = np.cumsum(terms[used] / sums[self.starts[used]])
        drawn = np.cumsum(sums > 0)[nodes] - rng.uniform(_ROUNDING, 1 - _ROUNDING, len(nodes))
        return used[np.searchsorted(running, drawn)]


def _nearly_alike(faults: Iterable[Effect]) -> Iterable[list[Effect]]:
    """Groups of faults that share all their detectors but at most one each."""
    by_shared = defaultdict(list)
    for fault in faults:
        for left_out in (0, *single_bits(fault.detectors)):
            by_shared[fault.detectors ^ left_out].append(fault)
    by_shared.pop(0, None)
    return by_shared.values()


def _weights(arcs: list[Arc], decoder: TableDecoder) -> Floats:
    """What each arc adds to the margin. A fault that a decoder does not see weighs nothing."""

    @cache
    def weight(fired: int) -> float:
        if not (seen := fired & decoder.window):
            return 0.0
        # Of the faults that look alike to it, a decoder always blames the same one.
        is_blamed = decoder.blamed[seen].detectors == fired
        return math.log(max(1 / decoder.chances[seen] - 1, 1)) + (0 if is_blamed else _TIE)

    return np.array([weight(arc.fired) - weight(arc.rival) for arc in arcs])


def _only_least(gaps: Floats) -> Floats:
    return np.where(np.arange(gaps.shape[1]) == gaps.argmin(axis=1)[:, None], gaps, FAR)


def misleads(margin: Floats) -> Floats:
    """How often a decoder blames the gaps. It loses half of all ties."""
    return np.clip(0.5 + margin / _TIE, 0, 1)
