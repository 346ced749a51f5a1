"""Importance sampling from a mixture in which each component makes some faults likelier.

A sample is weighed against the whole mixture, so an estimate is unbiased whatever the
components are. They decide only how noisy it is.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logit

from layoutc.simulation.arrays import Floats, Rows

_LARGEST_EXPONENT = 600


class Mixture:
    """Components in which faults are independent."""

    def __init__(self, probabilities: Floats, shares: Floats, raised: csr_array) -> None:
        """A row of `raised` holds the probabilities of a component that exceed the true ones."""
        self._probabilities = probabilities
        self._raised = raised
        self._shares = shares / shares.sum()
        true = probabilities[raised.indices]
        self._log_odds_ratios = self._like_raised(logit(raised.data) - logit(true)).T.tocsr()
        if_none = self._like_raised(np.log1p(-raised.data) - np.log1p(-true)).sum(axis=1)
        self._ratios_if_none = self._shares * np.exp(if_none)

    def sample(self, count: int, rng: np.random.Generator) -> Rows:
        """One set of faults to a row."""
        components = rng.choice(len(self._shares), count, p=self._shares)
        chances = np.maximum(self._probabilities, self._raised[components].toarray())
        return csr_array((rng.random(chances.shape) < chances).view(np.uint8))

    def weights(self, happened: Rows) -> Floats:
        """The true probability of each row over its probability in the mixture."""
        growth = happened @ self._log_odds_ratios
        growth.data = np.expm1(np.minimum(growth.data, _LARGEST_EXPONENT))
        weights: Floats = 1 / (self._ratios_if_none.sum() + growth @ self._ratios_if_none)
        return weights

    def _like_raised(self, values: Floats) -> csr_array:
        return csr_array((values, self._raised.indices, self._raised.indptr), self._raised.shape)
