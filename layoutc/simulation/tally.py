"""Sums over batches, and the estimates and intervals that follow from them."""

import math
import sys
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from layoutc.simulation.bit_rows import Floats

SOURCES = ("code_dephasing", "wrong_frame", "output_flip", "output_dephasing")
"""Where an error comes from; docs/simulation.md explains each."""

_Z = NormalDist().inv_cdf(0.975)
_ROUNDING = 4 * sys.float_info.epsilon
_WEIGHT, _ACCEPTED, _WRONG = range(3)
_TERMS = 3 + len(SOURCES)
_DECADES = 10.0 ** np.arange(-20, 3)


class Bracket(NamedTuple):
    """An estimate inside its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Tally:
    """The sums that one or more batches have gathered.

    Each set of faults gives a row of terms, which is its weight times 1, times the chance that it
    is accepted, times the chance that it is accepted and wrong, and times that last one by source.
    """

    batches: int = 0
    samples: int = 0
    enumerated: Floats = field(default_factory=lambda: np.zeros(_TERMS))
    """The terms of the sets of faults that were listed, each weighed by its probability."""
    unlisted: float = 0.0
    """The probability of all other sets, which the samples stand for."""
    sums: Floats = field(default_factory=lambda: np.zeros(_TERMS))
    products: Floats = field(default_factory=lambda: np.zeros((3, 3)))
    """Sums of products of the first three terms, for variances."""
    at_risk: Floats = field(default_factory=lambda: np.zeros(len(_DECADES)))
    """A bound on the error from chains and triples, split by how heavy each is as a sample."""
    heaviest: float = 0.0
    """The largest error that one sample has brought. In plain sampling any sample may bring 1."""
    waiting: Floats = field(default_factory=lambda: np.zeros(2))
    """The weights of the listed sets and of the samples, times the rounds that they added."""

    @classmethod
    def of_samples(cls, terms: Floats) -> "Tally":
        products = (terms[:, :3, None] * terms[:, None, :3]).sum(axis=0)
        heaviest = float(terms[:, _WRONG].max(initial=0))
        return cls(1, len(terms), sums=terms.sum(axis=0), products=products, heaviest=heaviest)

    def __add__(self, other: "Tally") -> "Tally":
        summed = Tally(*map(lambda a, b: a + b, vars(self).values(), vars(other).values()))
        return replace(summed, heaviest=max(self.heaviest, other.heaviest))

    def numbers(self) -> list[float]:
        """All of it in one list, which `from_numbers` reads back."""
        return [float(each) for value in vars(self).values() for each in np.ravel(value)]

    @classmethod
    def from_numbers(cls, numbers: list[float]) -> "Tally":
        values = np.array(numbers, float)
        if len(values) != len(cls().numbers()) or not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError("these numbers are no tally")
        counts, enumerated, (unlisted,), sums, products, at_risk, (heaviest,), waiting = np.split(
            values, np.cumsum([2, _TERMS, 1, _TERMS, 9, len(_DECADES), 1])
        )
        batches, samples = map(int, counts)
        products = products.reshape(3, 3)
        return cls(
            batches, samples, enumerated, unlisted, sums, products, at_risk, heaviest, waiting
        )

    @property
    def listed(self) -> float:
        """The probability of the sets of faults that were listed."""
        return float(self.enumerated[_WEIGHT])

    def having_added(self, rounds: int) -> "Tally":
        """The same tally, for shots that each ran some rounds more than were asked for."""
        return replace(self, waiting=rounds * np.array([self.listed, self.sums[_WEIGHT]]))

    def added_rounds(self) -> float:
        """The mean number of rounds that an attempt ran beyond those that were asked for."""
        return float(self.waiting[0] + self._scale * self.waiting[1])

    @property
    def _scale(self) -> float:
        """From summed weights to probability. Their true total is known, which cuts the noise."""
        return float(self.unlisted / self.sums[_WEIGHT]) if self.sums[_WEIGHT] else 0.0

    @property
    def _totals(self) -> Floats:
        return self.enumerated + self._scale * self.sums

    def acceptance(self) -> Bracket:
        value = min(1.0, float(self._totals[_ACCEPTED]))
        least = min(value, float(self.enumerated[_ACCEPTED]))
        most = min(1.0, max(value, least + self.unlisted))
        if not self.sums[_WEIGHT]:
            return Bracket(value, least, most)
        typical_weight = self.products[_WEIGHT, _WEIGHT] / self.sums[_WEIGHT]
        margin = self._margin(np.array([0.0, 1.0, 0.0]), typical_weight)
        return Bracket(value, max(least, value - margin), min(most, value + margin))

    def error(self) -> Bracket:
        """The infidelity of an accepted state."""
        accepted = self.acceptance()
        # With no accepted state nothing is known, and a zero would read as a perfect factory.
        value = self._per_accepted(_WRONG) if self._totals[_ACCEPTED] else 1.0
        if not accepted.low:
            return Bracket(value, 0.0, 1.0)
        listed = float(self.enumerated[_WRONG])
        least = listed / accepted.high
        most = (listed + self.unlisted) / (float(self.enumerated[_ACCEPTED]) + self.unlisted)
        if not self.sums[_WEIGHT]:
            return Bracket(value, min(value, least), max(value, most))
        residual = np.array([0.0, -value, 1.0])
        rounding = _ROUNDING * math.sqrt(self.unlisted)
        low = value - (self._margin(residual, 0.0) + rounding) / accepted.value
        above = self._margin(residual, self.heaviest) + self.unsampled() + rounding
        high = value + above / accepted.low
        return Bracket(value, min(value, max(least, low)), max(value, min(most, high)))

    def unsampled(self) -> float:
        """The error that chains and triples may hold although no sample has shown it.

        Terms of one size cannot add up to more than their bound, nor to more than the few
        samples that may have been missed by chance.
        """
        return float(np.minimum(self.at_risk, _Z**2 * _DECADES / max(1, self.samples)).sum())

    def sources(self) -> dict[str, float]:
        return {name: self._per_accepted(term) for term, name in enumerate(SOURCES, start=3)}

    def _per_accepted(self, term: int) -> float:
        totals = self._totals
        return float(totals[term] / totals[_ACCEPTED]) if totals[_ACCEPTED] else 0.0

    def _margin(self, combination: Floats, heaviest: float) -> float:
        """How far a combination of the sampled terms may lie from its true value.

        If the true sum is larger by δ, terms of size `heaviest` may have been missed, and then
        the variance is larger by δ·heaviest too. So δ solves δ² = z²(variance + δ·heaviest).
        For counts this is Wilson's interval: with none seen, it leaves room for 3.84.
        """
        mean = (combination * self.sums[:3]).sum() / self.sums[_WEIGHT]
        centred = combination - [mean, 0, 0]
        variance = max(0.0, (centred[:, None] * self.products * centred).sum())
        unseen = _Z**2 * heaviest / 2
        return float(self._scale * (unseen + math.sqrt(unseen**2 + _Z**2 * variance)))


def by_decade(terms: Floats, errors: Floats) -> Floats:
    """The errors, summed by the power of ten next above their terms."""
    decade = np.searchsorted(_DECADES[:-1], terms)
    return np.bincount(decade, errors, len(_DECADES)).astype(float)


def weighted_terms(weights: Floats, accepted: Floats, wrong_by_source: Floats) -> Floats:
    columns = [np.ones(len(weights)), accepted, wrong_by_source.sum(axis=1), wrong_by_source]
    terms: Floats = weights[:, None] * np.column_stack(columns)
    return terms
