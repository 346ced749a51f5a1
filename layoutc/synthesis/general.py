"""The search for a word near any unitary, by listing lattice points.

A word near the target lies in a thin cap of the unit sphere, and each of its conjugates lies on the
unit sphere. One ellipsoid holds all such points. Its share of points that are words falls as the
level rises, so a long word is not listed whole. The search undoes one short prefix after another
from the target, in order of cost, and lists the rests at a level where that is quickest.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from layoutc.base import Progress
from layoutc.synthesis.enumeration import Lattice
from layoutc.synthesis.normal_form import Prices
from layoutc.synthesis.precise import BITS, SLACK, Quaternion, divided, fixed, product
from layoutc.synthesis.quaternion_order import Chain, Found, least_cost, lucky_cost, order_for

MAX_POINTS = 2**30
"""A search that has found nothing gives up after this many partial points, or about a minute."""

_POINTS_TO_IMPROVE = 2**25
"""A search that has a word stops looking for a cheaper one after this many."""
_POINTS_PER_REDUCTION = {2: 2**14, 4: 2**16}
"""Reducing a lattice takes about as long as visiting this many partial points."""
_POINTS_PER_BALL = 2**13
"""The level of the rests is chosen to give this many. Words then come at the least work."""
_MOST_POINTS = 2**17
_DEVIATIONS = 1.75
"""The search ends when only a rest this far below the mean cost could improve on its word."""
_WORDS_PER_FAMILY = 6
"""Where words are missing, as in a gap, only enough prefixes are tried to expect this many."""
_FEWEST_PER_FAMILY = 12

# The cap is the paraboloid depth = s·ε²/2, where s = (distance/ε)² runs from 0 to 1. The smallest
# ellipsoid around it is 15s/16 + (s − 4/5)²/(4/5)² ≤ 1.
_CAP_CENTRE = 4 / 5
_CAP_WIDTH = 4 / math.sqrt(15)
_NORM_ROUNDING = 1e-7


class LatticeSearch:
    """A search for a cheap word within epsilon of a target."""

    def __init__(self, target: Quaternion, epsilon: float, prices: Prices) -> None:
        self.best: Found | None = None
        self._target, self._prices, self._order = target, prices, order_for(prices)
        self._epsilon = epsilon * (1 + SLACK)
        self._thickness = _CAP_CENTRE * self._epsilon**2 / 2
        self._rank = (math.inf, math.inf)
        self._work = 0
        self._is_complete = True

        degree = self._order.degree
        ball = (math.pi * degree) ** (2 * degree) / math.factorial(2 * degree)
        volume = ball * self._thickness * (_CAP_WIDTH * epsilon) ** 3 / self._order.covolume
        self._level = max(1, round(math.log(_POINTS_PER_BALL / volume, 4)))

    def among_short_words(self) -> Found | None:
        """Search the words of up to about 2·log₂(1/ε) levels, of which one at most is that near.

        Such a word leaves a gap around it, so the ellipsoid of a higher level is full of points
        that are no words.
        """
        level = max(1, round(-2 * math.log2(self._epsilon)))
        for each in (level, level - 1):
            self._list(Chain(()), each)
        return self._result(level + 1)

    def run(self, bound: float = math.inf, progress: Progress | None = None) -> Found | None:
        """The best word that is found for less than the bound, before the work runs out."""
        self._rank = min(self._rank, (bound, 0.0))
        # With √T, a word need not have a rest of one given level, but one of two always serves.
        levels = [self._level] if self._prices.sqrt_t is None else [self._level, self._level - 1]
        rest = lucky_cost(self._prices, self._level, _DEVIATIONS)
        for cost, prefix in self._prefixes():
            allowed = _POINTS_TO_IMPROVE if self._rank[0] < math.inf else MAX_POINTS
            if progress:
                progress(min(self._work, allowed), allowed)
            # The prefixes of one step also find the short words of the other parity.
            if self._work > allowed or (cost + rest >= self._rank[0] and cost > 1):
                break
            for level in levels:
                self._list(prefix, level)
        return self._result(self._level + (round(cost) if self._prices.sqrt_t is None else 1))

    def _result(self, unseen_level: int) -> Found | None:
        if self.best is None:
            return None
        is_least = self.best.cost <= least_cost(self._prices, unseen_level)
        return self.best._replace(optimal=self._is_complete and is_least)

    def _prefixes(self) -> Iterator[tuple[float, Chain]]:
        # About 15·2^level unitaries share the volume π², and the cap takes 4πε³/3 of it.
        words_per_prefix = 15 * 2.0**self._level * 4 * self._epsilon**3 / (3 * math.pi)
        most = max(math.ceil(_WORDS_PER_FAMILY / words_per_prefix), _FEWEST_PER_FAMILY)
        for counts in self._prices.ascending():
            family = self._order.prefixes(counts)
            yield from ((self._prices.cost(counts), prefix) for prefix in islice(family, most))
            if self._prices.sqrt_t is None and next(family, None):
                self._is_complete = False

    def _list(self, prefix: Chain, level: int) -> None:
        """Try every word that is this prefix and a rest of this level, or of 2, 4, ... less."""
        order, degree = self._order, self._order.degree
        a, b, c, d = product(prefix.gates).inverse() @ self._target
        frame = np.array([[a, -b, -c, -d], [b, a, -d, c], [c, d, a, -b], [d, -c, b, a]])
        basis = order.bases[level % degree].copy()
        cap = basis[:, :4] @ frame >> BITS
        basis[:, :1] = divided(cap[:, :1], self._thickness)
        basis[:, 1:4] = divided(cap[:, 1:], _CAP_WIDTH * self._epsilon)
        centre = np.zeros(4 * degree, dtype=object)
        centre[0] = (fixed(1) - fixed(self._thickness)) * order.radius(level) >> BITS
        norm = 2.0 ** (level // degree)
        ball = Lattice(basis).ball(
            divided(centre, self._thickness), math.sqrt(degree * norm), _MOST_POINTS
        )
        self._work += ball.work + _POINTS_PER_REDUCTION[degree]
        self._is_complete &= ball.is_complete
        misses = np.abs((ball.offsets(slice(4, 8)) ** 2).sum(axis=0) / norm - 1)
        on_sphere = np.flatnonzero(misses < _NORM_ROUNDING)
        points = np.array([ball.coordinates(index) for index in on_sphere], dtype=np.int64)
        if len(points):
            for chain in filter(None, order.chains(*order.followed_by(points, level, prefix))):
                self._keep(chain)

    def _keep(self, chain: Chain) -> None:
        cost = self._prices.cost(chain.counts)
        if cost <= self._rank[0]:
            distance = product(chain.gates).distance(self._target)
            if distance <= self._epsilon and (cost, distance) < self._rank:
                self.best, self._rank = Found(chain.gates, cost, optimal=False), (cost, distance)
