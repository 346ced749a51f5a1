"""The error from three or more faults along a chain, under each protocol's decoders."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from layoutc.estimation.few_faults import Verdicts
from layoutc.estimation.label_sums import Floats
from layoutc.estimation.matching_graph import (
    FAR,
    FIRST_ROUND,
    SOURCES,
    FrameWords,
    Harm,
    MatchingGraph,
    Paths,
    misleads,
)

# Several protocols are tried on one circuit.
_graph_of = lru_cache(maxsize=1)(MatchingGraph)


class Failures(NamedTuple):
    """The errors that chains add, by where they start."""

    through_rounds: float
    along_output: float
    with_clusters: float
    """The error of all paths, if sets with a fault that is no edge failed as readily as they do."""


def chain_failures(
    verdicts: Verdicts, harm: Callable[[int], float], most_faults: int, floor: float
) -> Failures:
    """The error from sets of up to `most_faults`, given the harm that each wrong frame does.

    Few samples are spent on sets that cannot matter beside the `floor` of the other errors.
    """
    table, graph = verdicts.table, _graph_of(verdicts.table)
    is_sink = np.arange(graph.size) == graph.sink
    harm_of = _on_each(cache(lambda frame: harm(frame) if frame else 0.0))
    on_code = _on_each(lambda frame: bool(table.frames.on_code(frame)))
    # The rest of a path may still flip the output.
    flipped = np.uint64(table.frames.reduced(table.frames.output))

    def stake_of(frames: FrameWords) -> Floats:
        return np.maximum(harm_of(frames), harm_of(frames ^ flipped))

    watched, before = graph.nodes(verdicts.watched), graph.nodes(table.before)

    # The last decoder fails. No gap may end on a watched detector, which would be seen to fire.
    verified = verdicts.watched if verdicts.verifies else 0
    unseen = [arc for arc in graph.arcs if not arc.fired & arc.rival & verdicts.watched]
    arcs = [
        arc for arc in unseen if not (arc.detectors & table.before and arc.detectors & verified)
    ]
    to_last = graph.shortest_gaps(arcs, table.at_end, exits=is_sink)
    gaps = to_last._replace(lengths=np.where(watched | watched[:, None], FAR, to_last.lengths))
    before[SOURCES] = True
    first_after = graph.nodes(table.round(table.first_after))
    to_rotation = to_last.lengths[:, first_after].min(axis=1, initial=FAR)

    def harm_unless_flagged(paths: Paths) -> Floats:
        """`flag` keeps a wrong frame on the code only if it was chosen at the rotation too."""
        starts, ends = paths.nodes[::2], paths.nodes[1::2]
        bridged = np.where(before[ends], gaps.lengths[starts, ends], to_rotation[starts])
        margin = (paths.weights * before[ends[:-1]]).sum(axis=0)
        margin -= (bridged * before[starts]).sum(axis=0)
        return harm_of(paths.frames) * np.where(on_code(paths.frames), misleads(margin), 1)

    def errors_of(paths: Paths, *, flags: bool = False) -> Floats:
        harms = harm_unless_flagged(paths) if flags else harm_of(paths.frames)
        errors = paths.chances * harms
        sizes = (paths.nodes[1:-1:2] != paths.nodes[2::2]).sum(axis=0)
        # A path from the code's rim to its rim is mostly single qubits' frames over again. Those
        # have been counted, so it belongs only to the allowance.
        is_new = (paths.nodes[0] == FIRST_ROUND) | (on_code(paths.frames) == 0)
        by_source = np.bincount(paths.nodes[0], errors * is_new, len(SOURCES))
        return np.append(by_source, (errors / graph.share_of_edges**sizes).sum())

    paths = graph.failing_paths(arcs, table.at_end, gaps, stake_of, most_faults, floor)
    errors = errors_of(paths, flags=verdicts.protocol == "flag")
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
    last = ~before & ~watched & (to_last.lengths[:, graph.sink] < FAR), graph.sink
    gaps.lengths[last] = np.maximum(to_last.lengths[last] - to_rotation[last[0]], 0)
    gaps.frames[last] = to_last.frames[last]
    paths = graph.failing_paths(
        early + later, table.at_rotation, gaps, stake_of, most_faults, floor
    )
    return Failures(*(errors + errors_of(paths)).tolist())


def _on_each(function: Callable[[int], float]) -> Harm:
    def on_each(frames: FrameWords) -> Floats:
        distinct, where = np.unique(frames, return_inverse=True)
        return np.array(list(map(function, distinct.tolist())), float)[where]

    return on_each
