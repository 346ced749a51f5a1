"""The rare-event estimator: list the smallest sets of faults, and aim samples at the rest."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from layoutc.simulation.aim import Aim
from layoutc.simulation.arrays import Floats, Rows, sparse_rows
from layoutc.simulation.mixture import Mixture
from layoutc.simulation.settings import Settings
from layoutc.simulation.shots import ShotModel
from layoutc.simulation.tally import Tally, by_decade, weighted_terms

_MOST_FAULTS_LISTED = 5_000
_LEAST_PROBES = 1_000
_TRIPLES_PER_TERM = 8


class Estimator:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.model = ShotModel(settings)
        self.probabilities = self.model.faults.probabilities
        count = len(self.probabilities)
        self.aim = Aim(self.model) if settings.sampling == "aimed" and count else None
        self.most_listed = 1 if self.aim and count <= _MOST_FAULTS_LISTED else 0
        """Sets of up to this many faults are listed, and count for nothing as samples."""
        if self.aim:
            self.mixture = self.aim.mixture()
        else:
            self.mixture = Mixture(self.probabilities, np.ones(1), csr_array((1, count)))

    def survey(self, rng: np.random.Generator) -> Tally:
        """No fault and every single one, exactly; and what the samples could miss."""
        count = len(self.probabilities)
        singles = np.arange(count * self.most_listed)
        odds = self.probabilities[singles] / (1 - self.probabilities[singles])
        chances = np.prod(1 - self.probabilities) * np.append(1.0, odds)
        outcomes = self.model.outcomes(sparse_rows([(), *singles[:, None]], count))
        terms = weighted_terms(chances, outcomes.accepted, outcomes.wrong_by_source)
        unlisted = _chance_of_more_than(self.most_listed, self.probabilities)
        tally = Tally(1, enumerated=terms.sum(axis=0), unlisted=unlisted)
        if not self.aim:
            return replace(tally, heaviest=1.0)
        # One triple in 2^m is a logical Z, so a large code takes more of them to show it.
        at_risk = self._at_risk(
            *self.aim.chain_probes(max(_LEAST_PROBES, 2 * self.settings.batch_size), rng)
        )
        at_risk += self._at_risk(
            *self.aim.triple_probes(_TRIPLES_PER_TERM * self.model.code.size, rng)
        )
        return replace(tally, at_risk=at_risk)

    def sample(self, rng: np.random.Generator) -> Tally:
        size = self.settings.batch_size
        happened = self.mixture.sample(size, rng)
        happened = happened[np.flatnonzero(np.diff(happened.indptr) > self.most_listed)]
        outcomes = self.model.outcomes(happened)
        weights = self.mixture.weights(happened)
        tally = Tally.of_samples(
            weighted_terms(weights, outcomes.accepted, outcomes.wrong_by_source)
        )
        return replace(tally, samples=size)

    def _at_risk(self, probes: Rows, stands_for: Floats) -> Floats:
        wrong = self.model.outcomes(probes).wrong
        return by_decade(self.mixture.weights(probes) * wrong, stands_for * wrong)


def _chance_of_more_than(most: int, probabilities: Floats) -> float:
    """The tail of the number of faults, summed without cancellation."""
    counts = np.zeros(most + 2)
    counts[0] = 1
    for probability in probabilities:
        moved = counts[:-1] * probability
        counts[:-1] -= moved
        counts[1:] += moved
    return float(counts[-1])
