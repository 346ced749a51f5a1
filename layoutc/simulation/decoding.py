"""The most likely faults behind some detectors, from our own search, Tesseract or ldpc's BP+OSD."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import Any

import numpy as np
import stim
from scipy.sparse import csr_matrix

from layoutc.circuits.effects import odd_probability
from layoutc.simulation.astar import AStar
from layoutc.simulation.bit_rows import (
    Bits,
    Floats,
    Rows,
    parities,
    row_lists,
    sparse_rows,
)
from layoutc.simulation.faults import Faults
from layoutc.simulation.settings import DecoderName

_MOST_REMEMBERED = 100_000
_TESSERACT_BEAM = 20
_ASTAR_BEAM, _ASTAR_BEAM_IF_DENSE = 500, 20
_OSD_ORDER = 10
_DENSE_NOISE = 0.005
"""From this mean probability of a fault up, a search is cut short for BP+OSD."""
_CROWDED = 1 / 6
"""In dense noise, a shot that fires this share of the detectors is one great cluster."""


class DecodingGraph:
    """The decoding hypergraph, whose edges are the groups of faults that fire the same detectors.

    A decoder can name only the group, and never the fault within it.
    """

    def __init__(self, detectors: Rows, probabilities: Floats, detectors_in_round: int = 1) -> None:
        self.detectors_in_round = detectors_in_round
        groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for fault, fired in enumerate(row_lists(detectors)):
            groups[tuple(sorted(fired.tolist()))].append(fault)
        groups.pop((), None)
        self.detector_count = detectors.shape[1]
        self.detectors = list(groups)
        self.members = list(groups.values())
        self.probabilities = [odd_probability(probabilities[each]) for each in self.members]
        self.likeliest = [each[probabilities[each].argmax()] for each in self.members]

    @property
    def is_dense(self) -> bool:
        return bool(np.mean(self.probabilities) >= _DENSE_NOISE)

    def error_model(self, observables: Rows | None = None) -> stim.DetectorErrorModel:
        """The groups as Stim's detector error model, each with its row of observables."""
        if observables is None:
            observables = sparse_rows([()] * len(self.members), 1)
        lines = [f"logical_observable L{observables.shape[1] - 1}"]
        lines += (f"detector D{at}" for at in range(self.detector_count)[-1:])
        flips = row_lists(observables)
        for chance, fired, flipped in zip(self.probabilities, self.detectors, flips, strict=True):
            targets = [*(f"D{at}" for at in fired), *(f"L{at}" for at in flipped)]
            lines.append(f"error({float(chance)!r}) {' '.join(targets)}")
        return stim.DetectorErrorModel("\n".join(lines))

    def bposd_options(self) -> dict[str, Any]:
        # BP converges to heavy answers on these small loops. Damped and cut short, it only
        # ranks the faults, and the combination sweep nearly always finds the lightest.
        free_columns = max(0, len(self.members) - self.detector_count)
        return {
            "max_iter": 3,
            "bp_method": "minimum_sum",
            "ms_scaling_factor": 0.5,
            "osd_method": "osd_cs" if free_columns else "osd0",
            "osd_order": min(_OSD_ORDER, free_columns),
        }


class Decoder:
    """Explains shots from the detectors in its window, and from nothing else."""

    def __init__(self, name: DecoderName, faults: Faults, window: slice) -> None:
        self.graph = DecodingGraph(
            faults.effects[:, window], faults.probabilities, faults.check_count
        )
        self._window = window
        self._effects = faults.effects[self.graph.likeliest]
        self._explain_packed = lru_cache(_MOST_REMEMBERED)(self._explain_one)
        if self.graph.members:
            solvers = {"astar": _astar, "tesseract": _tesseract, "bposd": _bposd}
            self._solve = solvers[name](self.graph)

    def explain(self, detectors: Bits) -> Rows:
        """For each shot, the groups of faults that are blamed."""
        packed = np.packbits(detectors[:, self._window], axis=1)
        blamed = [self._explain_packed(shot.tobytes()) for shot in packed]
        return sparse_rows(blamed, len(self.graph.members))

    def effects(self, blamed: Rows) -> Bits:
        """What each explanation does, if the likeliest fault of each group is the culprit."""
        return parities(blamed, self._effects)

    def _explain_one(self, packed: bytes) -> list[int]:
        fired = np.unpackbits(np.frombuffer(packed, np.uint8), count=self.graph.detector_count)
        return list(map(int, self._solve(fired.view(bool)))) if fired.any() else []


def _astar(graph: DecodingGraph) -> Callable[[Bits], Iterable[int]]:
    is_dense = graph.is_dense
    beam = _ASTAR_BEAM_IF_DENSE if is_dense else _ASTAR_BEAM
    search = AStar(graph.detectors, graph.probabilities, beam)
    fallback = lru_cache(1)(lambda: _bposd(graph))

    def solve(fired: Bits) -> Iterable[int]:
        is_hopeless = is_dense and fired.mean() > _CROWDED
        blamed = None if is_hopeless else search.lightest(np.flatnonzero(fired).tolist())
        return fallback()(fired) if blamed is None else blamed

    return solve


def _tesseract(graph: DecodingGraph) -> Callable[[Bits], Iterable[int]]:
    from tesseract_decoder import tesseract

    in_time = list(range(graph.detector_count))
    in_space = sorted(in_time, key=lambda detector: detector % graph.detectors_in_round)

    @cache
    def compiled(is_crowded: bool) -> Any:
        # One search loses the lightest explanation of a few crowded shots in a hundred. Searches
        # in other orders lose those of others, and Tesseract keeps the best.
        return tesseract.TesseractConfig(
            dem=graph.error_model(),
            det_beam=_TESSERACT_BEAM,
            det_orders=[in_time, in_time[::-1], in_space] if is_crowded else [in_time],
            merge_errors=False,
            pqlimit=2_000 if graph.is_dense else 200_000,
        ).compile_decoder()

    fallback = lru_cache(1)(lambda: _bposd(graph))

    def solve(fired: Bits) -> Iterable[int]:
        decoder = compiled(np.count_nonzero(fired) > _TESSERACT_BEAM)
        blamed: list[int] = decoder.decode_to_errors(fired)
        # A search that outgrows its queue returns no explanation at all.
        return fallback()(fired) if decoder.low_confidence_flag else blamed

    return solve


def _bposd(graph: DecodingGraph) -> Callable[[Bits], Iterable[int]]:
    from ldpc.bposd_decoder import BpOsdDecoder

    matrix = csr_matrix(sparse_rows(graph.detectors, graph.detector_count).T)
    decoder = BpOsdDecoder(matrix, error_channel=graph.probabilities, **graph.bposd_options())
    return lambda fired: np.flatnonzero(decoder.decode(fired.view(np.uint8)))
