"""All chains along an output at once, as the paths of a directed graph.

A long output has millions of chains that matter, which is too many to list. But each of its
faults fires at most two detectors, so a chain is a path from one boundary of a graph to another.
If the edges are given directions, a sum over all paths takes one sweep through the nodes. That is
enough to draw a path, and to say how likely any set of faults was to be drawn.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from layoutc.circuits.effects import depths_in_output
from layoutc.simulation.bit_rows import Floats, Rows, any_in_row, row_lists
from layoutc.simulation.faults import Faults

Node = tuple[int, ...]
_SOURCE: Node = (-(2**62),)
_SINK: Node = (2**62,)


class Place(NamedTuple):
    """Where a detector lies in space and time."""

    progress: int
    """How far along the way from the output's far end into the distillation block it is."""
    time: int
    detector: int


class PathMixture:
    """A mixture with one component for each path, in which the path's faults are likely.

    A path moves forward along one axis. Between two such steps it may go either way along the
    other axis, but it never turns round there, so that no fault lies on it twice.
    """

    def __init__(
        self,
        edges: Sequence[tuple[int, Place | None, Place | None]],
        axes: Callable[[Place], tuple[int, int]],
        true: Floats,
        raised: Floats,
        stakes: Floats,
    ) -> None:
        """Each edge is a fault with its two ends, where None is the boundary on that side.

        A path is drawn in proportion to the product of its faults' `stakes`, and its faults then
        happen with the `raised` probabilities instead of the `true` ones.
        """
        self._true, self._raised, self._stakes = true, raised, stakes

        def node(place: Place, heading: int) -> Node:
            ahead, aside = axes(place)
            return ahead, heading, heading * aside, heading * place.detector

        arcs = defaultdict(list)
        for (fault, one, other), heading, turn in product(edges, (-1, 1), (-1, 1)):
            start = _SOURCE if one is None else node(one, heading)
            end = _SINK if other is None else node(other, turn)
            # The heading is chosen afresh after each step forward, and kept until the next.
            if start[0] != end[0] or heading == turn:
                start, end = sorted([start, end])
                arcs[end].append((start, fault))
        number = {each: at for at, each in enumerate(sorted({_SOURCE, _SINK, *arcs}))}
        self._arcs_into = [
            np.array([(number[start], fault) for start, fault in arcs[end] if start in number], int)
            .reshape(-1, 2)
            .T
            for end in number
        ]
        self._totals = self._sums_over_paths(stakes[:, None])[:, 0]

    def __bool__(self) -> bool:
        return bool(self._totals[-1])

    def draw(self, rng: np.random.Generator) -> Floats:
        """The probability of each fault in the component of one random path."""
        chances, node = self._true.copy(), len(self._totals) - 1
        while node:
            starts, faults = self._arcs_into[node]
            cumulative = np.cumsum(self._totals[starts] * self._stakes[faults])
            arc = np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right")
            node, chances[faults[arc]] = starts[arc], self._raised[faults[arc]]
        return chances

    def ratios(self, happened: Rows) -> Floats:
        """The probability of each row in this mixture, over its true probability."""
        if_not, if_so = (1 - self._raised) / (1 - self._true), self._raised / self._true
        factors = np.where(happened.T.toarray(), if_so[:, None], if_not[:, None])
        ratios: Floats = self._sums_over_paths(factors * self._stakes[:, None])[-1]
        return ratios / float(self._totals[-1])

    def _sums_over_paths(self, factors: Floats) -> Floats:
        """For each node, the products of the factors along all paths to it, summed."""
        sums = np.ones((len(self._arcs_into), factors.shape[1]))
        for node, (starts, faults) in enumerate(self._arcs_into[1:], start=1):
            sums[node] = (sums[starts] * factors[faults]).sum(axis=0)
        return sums


def path_mixtures(faults: Faults, raised: Floats, stakes: Floats) -> list[PathMixture]:
    """One mixture of paths that run along the output, and for a wide one, one through time.

    Through time, a narrow output has few enough chains to list.
    """
    edges, is_wide = list(_edges(faults)), faults.minority_check_count > 0
    ways = [lambda at: (at.progress, at.time)] + [lambda at: (at.time, at.progress)] * is_wide
    mixtures = (PathMixture(edges, axes, faults.probabilities, raised, stakes) for axes in ways)
    return list(filter(None, mixtures))


def _edges(faults: Faults) -> Iterator[tuple[int, Place | None, Place | None]]:
    """The faults that fire one or two detectors, all on the output or on its bridges.

    A harmful chain starts at the output's far end, or in the first round, whose outcomes are
    random. It ends where the distillation block is read out.
    """
    effects, columns, checks = faults.effects, faults.columns, faults.checks
    depth = depths_in_output(checks)
    on_output = [at for at, check in enumerate(checks) if check.kind == "output"]
    until_readout = columns.after.stop // len(checks)
    in_time = [list(range(len(checks)))] * until_readout + [on_output] * 2
    detectors = ((at, time) for time, measured in enumerate(in_time) for at in measured)
    places = {
        detector: Place(-depth[at], time, detector)
        for detector, (at, time) in enumerate(detectors)
        if checks[at].kind in ("output", "bridge")
    }
    flips_output = any_in_row(effects[:, [columns.output_flip]])
    is_dominant = ~any_in_row(effects[:, columns.all_minority])
    for fault, fired in enumerate(row_lists(effects[:, columns.dominant])):
        if is_dominant[fault] and 1 <= len(fired) <= 2 and all(at in places for at in fired):
            one, *others = (places[at] for at in fired)
            if others:
                yield fault, one, others[0]
            elif flips_output[fault] or (one.progress >= 0 and one.time == until_readout - 1):
                yield fault, one, None
            else:
                yield fault, None, one
