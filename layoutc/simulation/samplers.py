"""The ways to draw a batch of shots: the rare-event estimator, and the paper's own sampling."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from layoutc.circuits.distill import distill_circuit
from layoutc.circuits.effects import mechanisms
from layoutc.simulation.bit_rows import Floats, Rows, any_in_row, sparse_rows
from layoutc.simulation.decoding import DecodingGraph
from layoutc.simulation.faults import find_faults
from layoutc.simulation.importance import Mixture, Proposals
from layoutc.simulation.protocols import Controller
from layoutc.simulation.settings import MAX_SEED, Settings
from layoutc.simulation.shots import ShotModel
from layoutc.simulation.state import ParityCode
from layoutc.simulation.tally import SOURCES, Tally, by_decade, weighted_terms

_MOST_FAULTS_LISTED = 5_000
_SHARES_BY_ADDED_ROUNDS = (0.45, 0.22, 0.13, 0.1, 0.1)
_LEAST_PROBES = 1_000
_TRIPLES_PER_QUBIT = 16
_ONE_SOURCE = np.eye(1, len(SOURCES))
"""A count of wrong shots cannot tell their causes apart."""


class Estimator:
    """Lists the smallest sets of faults exactly, and covers the rest by importance sampling."""

    def __init__(self, settings: Settings, share: float = 1.0) -> None:
        """`share` is the part of each batch that this sampler draws."""
        self.settings, self.share = settings, share
        self.model = ShotModel(settings)
        self.probabilities = self.model.faults.probabilities
        count = len(self.probabilities)
        self.proposals = Proposals(self.model) if settings.sampling == "aimed" and count else None
        effects, columns = self.model.faults.effects, self.model.faults.columns
        # A fault that fires an X check is nearly always discarded at sight, which costs nothing.
        decoded = np.count_nonzero(~any_in_row(effects[:, columns.all_minority]))
        self.most_listed = 1 if self.proposals and decoded <= _MOST_FAULTS_LISTED else 0
        """Sets of up to this many faults are listed, and count for nothing as samples."""
        if self.proposals:
            self.mixture = self.proposals.mixture()
        else:
            self.mixture = Mixture(self.probabilities, np.ones(1), csr_array((1, count)))

    def survey(self, rng: np.random.Generator) -> Tally:
        """Evaluate no fault and every single fault exactly, and bound what samples could miss."""
        count = len(self.probabilities)
        singles = np.arange(count * self.most_listed)
        odds = self.probabilities[singles] / (1 - self.probabilities[singles])
        chances = np.prod(1 - self.probabilities) * np.append(1.0, odds)
        outcomes = self.model.outcomes(sparse_rows([(), *singles[:, None]], count))
        terms = weighted_terms(
            chances * outcomes.counted, outcomes.accepted, outcomes.wrong_by_source
        )
        unlisted = _chance_of_more_than(self.most_listed, self.probabilities)
        tally = Tally(1, enumerated=terms.sum(axis=0), unlisted=unlisted)
        if not self.proposals:
            return replace(tally, heaviest=1.0)
        probes = max(_LEAST_PROBES, math.ceil(2 * self.share * self.settings.batch_size))
        at_risk = self._at_risk(*self.proposals.chain_probes(probes, rng))
        # One triple in 2^m is a logical Z, so a large code takes more of them to show it.
        at_risk += self._at_risk(
            *self.proposals.triple_probes(_TRIPLES_PER_QUBIT * len(self.model.code.labels), rng)
        )
        return replace(tally, at_risk=at_risk)

    def sample(self, rng: np.random.Generator, batch_size: int) -> Tally:
        size = math.ceil(self.share * batch_size)
        happened = self.mixture.sample(size, rng)
        happened = happened[np.flatnonzero(np.diff(happened.indptr) > self.most_listed)]
        outcomes = self.model.outcomes(happened)
        weights = self.mixture.weights(happened) * outcomes.counted * (batch_size / size)
        tally = Tally.of_samples(
            weighted_terms(weights, outcomes.accepted, outcomes.wrong_by_source)
        )
        return replace(tally, samples=size)

    def _at_risk(self, probes: Rows, stands_for: Floats) -> Floats:
        counted = np.flatnonzero(stands_for)
        probes, stands_for = probes[counted], stands_for[counted]
        wrong = self.model.outcomes(probes).wrong
        return by_decade(self.mixture.weights(probes) / self.share * wrong, stands_for * wrong)


def _chance_of_more_than(most: int, probabilities: Floats) -> float:
    """The tail of the number of faults, summed without cancellation."""
    counts = np.zeros(most + 2)
    counts[0] = 1
    for probability in probabilities:
        moved = counts[:-1] * probability
        counts[:-1] -= moved
        counts[1:] += moved
    return float(counts[-1])


class StandIn:
    """The paper's own simulation, in which S stands in for the rotation.

    Stim samples `distill.stim`, and one decoder, BP+OSD through sinter, mends everything in
    software at the end.
    The decoder predicts the volume stabilizers from the checks, and a shot that it gets
    wrong is discarded.
    """

    def __init__(self, settings: Settings, share: float = 1.0) -> None:
        from ldpc.sinter_decoders.sinter_bposd_decoder import SinterBpOsdDecoder

        self.settings, self.share = settings, share
        self.circuit = distill_circuit(settings.layout).to_stim()
        coordinates = self.circuit.get_detector_coordinates()
        # The columns are the detectors and then the one observable.
        self._is_check = np.array([not coordinates[at][3] for at in sorted(coordinates)] + [False])
        model = self.circuit.detector_error_model(approximate_disjoint_errors=True)
        found = mechanisms(model)
        effects = sparse_rows(list(found), len(self._is_check))
        graph = DecodingGraph(effects[:, self._is_check], np.array(list(found.values())))
        self._model = graph.error_model(effects[graph.likeliest][:, ~self._is_check])
        self._decoder = SinterBpOsdDecoder(**graph.bposd_options())  # type: ignore[no-untyped-call]
        faults = find_faults(settings.layout)
        self._controller = Controller(settings, faults, ParityCode(settings.layout))

    def survey(self, rng: np.random.Generator) -> Tally:
        """Nothing is listed, and any one shot may be wholly wrong."""
        return Tally(1, unlisted=1.0, heaviest=1.0)

    def sample(self, rng: np.random.Generator, batch_size: int) -> Tally:
        import sinter

        size = math.ceil(self.share * batch_size)
        sampler = self.circuit.compile_detector_sampler(seed=int(rng.integers(MAX_SEED)))
        shots = sampler.sample(size, append_observables=True)
        checks, logical = shots[:, self._is_check], shots[:, ~self._is_check]
        in_columns = checks[:, self._controller.faults.detector_of_column]
        if self.settings.protocol in ("direct", "correct"):
            kept = np.flatnonzero(~self._controller.is_discarded_at_sight(in_columns))
        else:
            kept = self._controller.decide(in_columns).kept
        # Most shots share a few syndromes.
        distinct, which = np.unique(checks[kept], axis=0, return_inverse=True)
        missed = logical[kept]
        if distinct.any():
            missed ^= sinter.predict_observables(
                dem=self._model,
                dets=distinct,
                decoder="bposd",
                custom_decoders={"bposd": self._decoder},
            )[which]
        accepted, wrong = np.zeros(size), np.zeros(size)
        accepted[kept] = ~missed[:, :-1].any(axis=1)
        wrong[kept] = missed[:, -1] * accepted[kept]
        weights = np.where(self._controller.ends_here(in_columns), batch_size / size, 0)
        return Tally.of_samples(weighted_terms(weights, accepted, wrong[:, None] * _ONE_SOURCE))


class Waiting:
    """A protocol that adds rounds, as one sampler for each number of rounds that it may add.

    Every shot ends at exactly one of those numbers, so the samplers' sums simply add up.
    """

    def __init__(self, settings: Settings) -> None:
        kind = StandIn if settings.uses_sinter else Estimator
        self.samplers = [
            kind(settings.with_added_rounds(added), share)
            for added, share in enumerate(_SHARES_BY_ADDED_ROUNDS)
        ]

    def survey(self, rng: np.random.Generator) -> Tally:
        total = self._sum(sampler.survey(rng) for sampler in self.samplers)
        heaviest = total.heaviest / min(_SHARES_BY_ADDED_ROUNDS)
        return replace(total, unlisted=max(0.0, 1 - total.listed), heaviest=heaviest)

    def sample(self, rng: np.random.Generator, batch_size: int) -> Tally:
        total = self._sum(sampler.sample(rng, batch_size) for sampler in self.samplers)
        return replace(total, samples=batch_size)

    def _sum(self, tallies: Iterable[Tally]) -> Tally:
        waited = (tally.having_added(rounds) for rounds, tally in enumerate(tallies))
        return replace(sum(waited, Tally()), batches=1)


Sampler = Estimator | StandIn | Waiting


def sampler_for(settings: Settings) -> Sampler:
    if settings.adds_rounds:
        return Waiting(settings)
    return StandIn(settings) if settings.uses_sinter else Estimator(settings)
