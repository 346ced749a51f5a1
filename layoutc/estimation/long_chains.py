"""The chance that three or more faults along a chain mislead a minimum-weight decoder.

Misreads and the errors of the output fire one or two detectors each, so they are the edges of a
graph. A harmful chain is a path from a source, which is the first round or the output's far end,
to a sink, where the code is read out in a wrong frame. The decoder fails when the faults on a path
outweigh the gaps between them, because it then blames the gaps.

A sum over paths would count one set of faults once for each way to bridge its gaps. So the sum
here runs over the faults alone, with each gap at its shortest, and over only those sets that fail
with no fault to spare. A seeded sample of them is drawn in proportion to the Chernoff bound
exp(margin/2), which a transfer matrix sums exactly.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.estimation.few_faults import Effect, FaultTable, TableDecoder, Verdicts, single_bits
from layoutc.estimation.label_sums import Floats

Integers = NDArray[np.int64]
Bits = NDArray[np.bool_]

_FEWEST_FAULTS = 3
_SAMPLES_PER_SIZE = 1_000
_FAR = 1e4
"""The length of a gap that cannot be bridged. It is finite so that differences are."""
_TIE = 1e-3
_ROUNDING = 1e-9
_FIRST_ROUND, _FAR_END = _SOURCES = [0, 1]


class Failures(NamedTuple):
    """The errors that chains add, by where they start."""

    through_rounds: float
    along_output: float


class Arc(NamedTuple):
    """A fault, in one of the two directions in which a path may take it."""

    start: int
    end: int
    fired: int
    rival: int = 0
    """A data error may fire up to four detectors, and is then no edge. But it acts as one if the
    decoder blames this rival for it, which is often the same error one CNOT earlier or later."""

    @property
    def detectors(self) -> int:
        return self.fired ^ self.rival


def chain_failures(verdicts: Verdicts, harm: Callable[[int], float], most_faults: int) -> Failures:
    """The error from sets of up to `most_faults`, given the harm that each wrong frame does."""
    table, graph = verdicts.table, _graph_of(verdicts.table)
    harms = np.zeros(graph.size)
    harms[list(graph.sinks.values())] = list(map(harm, graph.sinks))
    watched, before = graph.nodes(verdicts.watched), graph.nodes(table.before)

    # The last decoder fails. No gap may end on a watched detector, which would be seen to fire.
    verified = verdicts.watched if verdicts.verifies else 0
    unseen = [arc for arc in graph.arcs if not arc.fired & arc.rival & verdicts.watched]
    arcs = [
        arc for arc in unseen if not (arc.detectors & table.before and arc.detectors & verified)
    ]
    to_last = graph.shortest_gaps(arcs, table.at_end, exits=harms > 0)
    gaps = np.where(watched | watched[:, None], _FAR, to_last)
    before[_SOURCES] = True
    first_after = graph.nodes(table.round(table.first_after))
    to_rotation = to_last[:, first_after].min(axis=1, initial=_FAR)

    def is_not_flagged(nodes: Integers, weights: Floats) -> Floats:
        """`flag` keeps a wrong frame on the code only if it was chosen at the rotation too."""
        starts, ends = nodes[::2], nodes[1::2]
        bridged = np.where(before[ends], gaps[starts, ends], to_rotation[starts]) * before[starts]
        margin = (weights * before[ends[:-1]]).sum(axis=0) - bridged.sum(axis=0)
        on_code = [sink for frame, sink in graph.sinks.items() if table.frames.on_code(frame)]
        return np.where(np.isin(nodes[-1], on_code), _misleads(margin), 1)

    kept = is_not_flagged if verdicts.protocol == "flag" else None
    errors = graph.failures(arcs, table.at_end, gaps, harms, most_faults, kept)
    if not verified:
        return Failures(*errors.tolist())

    # The decoder at the rotation fails, and misreads in all later rounds confirm its frame.
    blamed = {0, *(effect.detectors for effect in table.at_rotation.blamed.values())}
    seen_early = (arc for arc in graph.arcs if before[arc.start] and arc.detectors & table.before)
    early = [arc for arc in seen_early if arc.rival in blamed]
    later = [arc for arc in unseen if watched[arc.start] and not before[arc.end]]
    bridging = [arc for arc in early if arc.fired in blamed]
    gaps = graph.shortest_gaps(bridging, table.at_rotation, exits=~before)
    # On the output those misreads come to light in the end, and pay for a gap as long as they are.
    is_last_gap = (~before & ~watched)[:, None] & (harms > 0) & (to_last < _FAR)
    gaps = np.where(is_last_gap, np.maximum(to_last - to_rotation[:, None], 0), gaps)
    errors += graph.failures(early + later, table.at_rotation, gaps, harms, most_faults)
    return Failures(*errors.tolist())


class _Graph:
    """The nodes are the two sources, then the detectors, and then a sink for each wrong frame."""

    def __init__(self, table: FaultTable) -> None:
        self._chances = table.at_end.chances
        self._first_round = table.round(0)
        # A path that has reached a check after the rotation has left that check's value wrong.
        self._frame_at = [0] * len(_SOURCES) + [
            0 if table.before >> at & 1 else table.frame_of_check[check.qubit]
            for at, check in enumerate(table.found.detected)
        ]
        self.sinks: dict[int, int] = {}
        self.arcs: list[Arc] = []
        faults = table.at_end.blamed.values()
        edges = {fault for fault in faults if self._join(fault, Effect())}
        for alike in _nearly_alike(each for each in faults if each in table.likely):
            for fault, rival in permutations(alike, 2):
                if fault not in edges or rival not in edges:
                    self._join(fault, rival)
        self.size = len(self._frame_at) + len(self.sinks)

    def _join(self, fault: Effect, rival: Effect) -> bool:
        """Add the arcs of a fault and its rival, if they lead on along a path, and say if so."""
        ends, frame, _ = fault ^ rival
        one, other = (each.bit_length() - 1 + len(_SOURCES) for each in (ends & -ends, ends))
        frame ^= self._frame_at[one]
        if ends.bit_count() == 2 and frame == self._frame_at[other]:
            ways = [(one, other), (other, one)]
        elif one != other:
            return False
        elif frame:
            ways = [(one, self.sinks.setdefault(frame, len(self._frame_at) + len(self.sinks)))]
        else:
            is_early = (fault.detectors | rival.detectors) & self._first_round
            ways = [(_FIRST_ROUND if is_early else _FAR_END, one)]
        self.arcs += (Arc(*way, fault.detectors, rival.detectors) for way in ways)
        return True

    def nodes(self, detectors: int) -> Bits:
        return np.array([detectors << len(_SOURCES) >> at & 1 for at in range(self.size)], bool)

    def shortest_gaps(self, arcs: list[Arc], decoder: TableDecoder, exits: Bits) -> Floats:
        """The distance from each node to each. A gap leads only to the nearest of the `exits`."""
        gaps = np.full((self.size, self.size), _FAR)
        np.fill_diagonal(gaps, 0)
        arcs, leaving = [arc for arc in arcs if not arc.rival], defaultdict(list)
        for arc, weight in zip(arcs, _weights(arcs, decoder).tolist(), strict=True):
            leaving[arc.start].append((arc.end, weight))
        steps = [
            (gaps[start], np.array([end for end, _ in each]), np.array([[w] for _, w in each]))
            for start, each in sorted(leaving.items())
        ]
        # Detectors are numbered along time and space, so a few sweeps find every path that matters.
        for row, ends, weights in (steps[::-1] + steps) * 2:
            np.minimum(row, (gaps[ends] + weights).min(axis=0), out=row)
        if exits.any():
            gaps[:, exits] = _only_least(gaps[:, exits])
        gaps[_SOURCES] = _only_least(gaps[_SOURCES].T).T
        return gaps

    def failures(
        self,
        arcs: list[Arc],
        decoder: TableDecoder,
        gaps: Floats,
        harms: Floats,
        most: int,
        kept: Callable[[Integers, Floats], Floats] | None = None,
    ) -> Floats:
        """For each source, the probability of the failing sets times the harm that they do.

        `kept` may discard some of them, by the nodes and the faults' weights along their paths.
        """
        if not arcs:
            return np.zeros(len(_SOURCES))
        np.fill_diagonal(gaps, 0)
        arcs = sorted(arcs)
        starts, ends = np.array([arc[:2] for arc in arcs]).T
        weights, (near, far) = _weights(arcs, decoder), np.nonzero(gaps < _FAR)
        chances = np.array([self._chances[arc.fired] for arc in arcs])
        by_fault = _Step(starts, ends, chances * np.exp(weights / 2))
        by_gap = _Step(near, far, np.exp(-gaps[near, far] / 2))

        # Entry n sums the bound over all ways from each node to a sink by n more faults.
        after_gap, before_gap = [harms], [by_gap.sums(harms)]
        for _ in range(most):
            after_gap.append(by_fault.sums(before_gap[-1]))
            before_gap.append(by_gap.sums(after_gap[-1]))
        bounds = np.array(before_gap)[:, _SOURCES]
        bounds[:_FEWEST_FAULTS] = 0
        sizes, sources = (np.repeat(each, _SAMPLES_PER_SIZE) for each in np.nonzero(bounds))

        # Smaller sets set out later, so that all have the same number of faults left at each step.
        rng, nodes = np.random.default_rng(0), np.tile(sources, (2 * most + 2, 1))
        gains = np.zeros((most, len(sizes)))
        for step, left in enumerate(range(most, -1, -1)):
            going = slice(np.searchsorted(sizes, left), None)
            reached = by_gap.ends[by_gap.draw(nodes[2 * step, going], after_gap[left], rng)]
            nodes[2 * step + 1, going] = reached
            if left:
                fault = by_fault.draw(reached, before_gap[left - 1], rng)
                nodes[2 * step + 2, going], gains[step, going] = ends[fault], weights[fault]
        terms = _share_that_fails(nodes, gains, gaps) * bounds[sizes, sources]
        terms *= kept(nodes, gains) if kept else 1
        return np.bincount(sources, terms, len(_SOURCES)) / _SAMPLES_PER_SIZE


# Several protocols are tried on one circuit.
_graph_of = lru_cache(maxsize=1)(_Graph)


def _share_that_fails(nodes: Integers, weights: Floats, gaps: Floats) -> Floats:
    """For the path in each column, how much of its bound counts. Its gaps and faults alternate."""
    before, start, end, after = nodes[:-2:2], nodes[1:-1:2], nodes[2::2], nodes[3::2]
    bridged, is_fault = gaps[nodes[::2], nodes[1::2]], start != end
    margin = weights.sum(axis=0) - bridged.sum(axis=0)
    without_one = margin - weights + bridged[:-1] + bridged[1:] - gaps[before, after]
    to_spare = np.where(is_fault, without_one, -_FAR).max(axis=0)
    fails = np.maximum(_misleads(margin) - _misleads(to_spare), 0)
    # Two faults in a row may have a lighter explanation than themselves, which does no harm.
    saved = weights[:-1] + weights[1:] - bridged[1:-1] - gaps[start[:-1], end[1:]]
    fails *= _misleads(margin - np.where(is_fault[:-1], saved, 0).max(axis=0, initial=0)) > 0
    share: Floats = fails * np.exp(-np.maximum(margin, 0) / 2)
    return share


class _Step:
    """A sparse transfer matrix, with its entries in the order of the nodes that they leave."""

    def __init__(self, starts: Integers, ends: Integers, factors: Floats) -> None:
        self.starts, self.ends, self._factors = starts, ends, factors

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
    return np.where(np.arange(gaps.shape[1]) == gaps.argmin(axis=1)[:, None], gaps, _FAR)


def _misleads(margin: Floats) -> Floats:
    """How often a decoder blames the gaps. It loses half of all ties."""
    return np.clip(0.5 + margin / _TIE, 0, 1)
