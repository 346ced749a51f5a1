"""Finding the cheapest way to run a program, with given factories, ancillas and mixing."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from layoutc.base import Progress
from layoutc.base.limits import T_K
from layoutc.planning.allocation import Allocation, Order, Prices, allocate, allocate_by_price
from layoutc.planning.arranging import Arrangement
from layoutc.planning.census import Census, Kind
from layoutc.planning.choices import Choice, Menu, Supply
from layoutc.planning.constructions import COARSEST_GRADIENT_K, T_PER_AND, Adders
from layoutc.planning.figures import FactoryDemand
from layoutc.planning.program import Layer
from layoutc.planning.runs import T_ANGLE
from layoutc.planning.supply import Factories
from layoutc.synthesis import MIN_EPSILON, PROVEN_EPSILON

_FIRST_EPSILON = 1e-3
"""The distance that the first search asks for, which takes only milliseconds."""
_MOST_SEARCH = 40
"""The most work that is spent on finding words, counted in searches down to `_QUICK_EPSILON`."""
_QUICK_EPSILON = 1e-4
_MOST_IN_A_SEARCH = 10**5
_FINEST_GRADIENT_K = 40
_PRICE_ROUNDS = 3
_SLACK = 10.0
"""Shorter registers are tried until they cost this many T states more than the best."""
_HARMLESS_DRIFT = 0.01
"""A drift below this share of the ε that the budget allows lengthens a word by under 0.05 T."""


class Means(NamedTuple):
    """What a plan may use besides its factories."""

    ancillas: int = 0
    mix: bool = False


@dataclass(frozen=True)
class Solution:
    """A choice for every rotation of one arrangement of a program."""

    arrangement: Arrangement
    adders: Adders
    census: Census
    supply: Supply
    allocation: Allocation

    @property
    def picks(self) -> dict[Kind, Counter[Choice]]:
        return dict(zip(self.census.rotations, self.allocation.picks, strict=True))

    @property
    def ancillas(self) -> int:
        falls_back = any("fallback" in choice.fit for choice, _ in self.allocation.each())
        in_use = max(self.census.ancillas, (self.census.ancillas_at_rotations + 1) * falls_back)
        return len(self.adders.register) + in_use

    def demands(self) -> tuple[FactoryDemand, ...]:
        states: defaultdict[float, float] = defaultdict(float)
        for choice, count in self.allocation.each():
            for angle, each in choice.states.items():
                states[angle] += count * each
        return self.supply.factories.demands(states)


class Solver:
    """Solves one program for one budget. `censuses` has its arrangements, by their ancillas."""

    def __init__(
        self,
        censuses: Mapping[int, Census],
        factories: Factories,
        budget: float,
        *,
        incoherent: bool,
        progress: Progress | None,
    ) -> None:
        self.censuses, self.factories, self.budget = censuses, factories, budget
        self.incoherent, self.progress = incoherent, progress
        self._supply = cache(lambda k: Supply(factories, k))
        self._solved: dict[tuple[int, Means, int], Solution | None] = {}

    def best(self, every_means: list[Means], max_k: int) -> Solution | None:
        """The cheapest solution by any of these means, or else the one of least error.

        It is None if some gate has too many controls. A tie goes to T alone and to fewer means.
        """
        found = []
        for finest in sorted({T_K, max_k}):
            for means in every_means:
                for arrangement in sorted({0, means.ancillas}):
                    if (key := (arrangement, means, finest)) not in self._solved:
                        self._solved[key] = self._either_reading(*key)
                    found.append(self._solved[key])
        return min(filter(None, found), key=self._rank, default=None)

    def _rank(self, solution: Solution) -> tuple[float, float]:
        cost, error = solution.allocation.rank(self.budget)
        return cost, error if cost == math.inf else 0.0

    def _either_reading(self, ancillas: int, means: Means, max_k: int) -> Solution | None:
        """Solve with decimals taken for multiples of π/2^k, and also without if that drifts far."""
        census = self.censuses[ancillas]
        rounded = self._placeable(Arrangement(ancillas), census, means, max_k)
        if rounded is None or census.literal is None:
            return rounded
        spare = self.budget - rounded.allocation.gate_error
        allowed = math.sqrt(spare if spare >= 0 else self.budget)
        if rounded.allocation.drift <= _HARMLESS_DRIFT * allowed:
            return rounded
        arrangement = Arrangement(ancillas, is_literal=True)
        literal = self._placeable(arrangement, census.literal(), means, max_k)
        return min(literal or rounded, rounded, key=self._rank)

    def _placeable(
        self, arrangement: Arrangement, census: Census, means: Means, max_k: int
    ) -> Solution | None:
        """Solve with the finest factories that fit on the chip together."""
        if census.is_too_wide:
            return None
        while True:
            solution = self._solve(arrangement, census, means, self._supply(max_k))
            if max_k == T_K or self.factories.fit(demands := solution.demands()):
                return solution
            max_k = max(demands[0].gate.k - 1, T_K)

    def _solve(
        self, arrangement: Arrangement, census: Census, means: Means, supply: Supply
    ) -> Solution:
        """Price the rotations, build the adders that pay at those prices, and price again."""
        adders, found = Adders(), []
        for rounds_left in reversed(range(_PRICE_ROUNDS if census.open else 1)):
            closed = census.closed(adders, means.ancillas)
            room = means.ancillas - len(adders.register) - closed.ancillas_at_rotations
            fits = ["mixed"] * means.mix + ["fallback"] * (room > 0)
            fits += ["mixed-fallback"] * (means.mix and room > 0)
            orders = [
                Order(count, supply.menu(kind).with_fitted(fits))
                for kind, count in closed.rotations.items()
            ]
            allocation, prices = allocate_by_price(
                orders, self.budget, incoherent=self.incoherent, drift=_drift_of(closed)
            )
            found.append(Solution(arrangement, adders, closed, supply, allocation))
            if census.open and rounds_left:
                adders = _adders_at(prices, census, means, supply)
        solution = min(found, key=self._rank)
        if means == Means() and _is_searchable(solution):
            return replace(solution, allocation=self._searched(solution.census, supply))
        return solution

    def _searched(self, census: Census, supply: Supply) -> Allocation:
        """Allocate among words that are found, and find longer ones only while that can help.

        Halving the distance of a word triples the work of finding it.
        """
        menus = {supply.menu(kind): count for kind, count in census.rotations.items()}
        epsilon = 2 * _FIRST_EPSILON
        while True:
            orders = [Order(count, menu.found) for menu, count in menus.items()]
            allocation = allocate(
                orders, self.budget, incoherent=self.incoherent, drift=_drift_of(census)
            )
            pairs = zip(menus, allocation.picks, strict=True)
            unsettled = [menu for menu, picks in pairs if any(map(menu.may_improve_on, picks))]
            share = self._even_share(epsilon, {menu: menus[menu] for menu in unsettled})
            is_done = epsilon <= _FIRST_EPSILON and self._is_done(allocation, epsilon, share)
            is_done |= (
                allocation.error <= self.budget and _work(len(unsettled), epsilon) > _MOST_SEARCH
            )
            if is_done or not unsettled or epsilon == PROVEN_EPSILON:
                return allocation
            epsilon = max(epsilon / 2, PROVEN_EPSILON)
            for done, menu in enumerate(unsettled):
                if self.progress:
                    self.progress(done, len(unsettled))
                menu.search(epsilon)

    def _is_done(self, allocation: Allocation, epsilon: float, share: float) -> bool:
        if allocation.error <= self.budget:
            return epsilon < share / 2 or share < PROVEN_EPSILON
        # Longer words would only add to the error of the magic states, which far outweighs theirs.
        return allocation.gate_error > max(self.budget, 10 * allocation.synthesis_error)

    def _even_share(self, epsilon: float, menus: Mapping[Menu, int]) -> float:
        """The distance that each word may have if all words share the budget equally.

        The cost of a word grows as log(1/ε), so the cheapest plan shares it about equally.
        """
        # A rotation that is far smaller than the others' errors is dropped, and takes no share.
        takers = (count for menu, count in menus.items() if menu.found[0].epsilon > epsilon / 4)
        count = max(1, sum(takers))
        return math.sqrt(self.budget) / (math.sqrt(count) if self.incoherent else count)


def _drift_of(census: Census) -> float:
    """A program is exact if all its drift together is less than synthesis can resolve."""
    return census.drift if census.drift >= MIN_EPSILON else 0.0


def _is_searchable(solution: Solution) -> bool:
    """Whether the solution's words are few and short enough to be found in a few seconds."""
    supply, rotations = solution.supply, solution.census.rotations
    fitted = (choice.epsilon for choice, _ in solution.allocation.each() if choice.fit)
    epsilon = min(fitted, default=1.0)
    searches = sum(supply.menu(kind).needs_words for kind in rotations)
    is_small = not solution.census.is_pooled and rotations.total() <= _MOST_IN_A_SEARCH
    return is_small and _work(searches, epsilon / 2) <= _MOST_SEARCH


def _work(searches: int, epsilon: float) -> float:
    return searches * max(1.0, math.pow(_QUICK_EPSILON / epsilon, 1.6))


@dataclass
class _PriceList:
    """The price of a rotation by its angle, with its errors paid for."""

    prices: Prices
    supply: Supply
    fits: list[str]
    _known: dict[float, float] = field(default_factory=dict)

    def __call__(self, angle: float) -> float:
        if angle not in self._known:
            self._known[angle] = self.prices.of(self.supply.menu((angle,)).with_fitted(self.fits))
        return self._known[angle]


def _adders_at(prices: Prices, census: Census, means: Means, supply: Supply) -> Adders:
    """The adders, with the length of the phase-gradient register that pays best."""
    price = _PriceList(prices, supply, ["fallback", *["mixed", "mixed-fallback"] * means.mix])

    def total(adders: Adders) -> float:
        room = means.ancillas - len(adders.register)
        uses = census.open.items()
        built = (
            count * adders.price_of(operation, room - held) for (operation, held), count in uses
        )
        return sum(price(2.0**-k) for k in adders.register) + sum(built)

    # The finest rotations are dropped for less than an AND, and need no register.
    lengths = [
        k
        for k in _gradient_lengths(census, means.ancillas)
        if 2 * price(2.0**-k) > T_PER_AND * price(T_ANGLE)
    ]
    best = Adders(price, lengths.pop() if lengths else 0)
    least = total(best)
    while lengths and (cost := total(shorter := Adders(price, lengths.pop()))) <= least + _SLACK:
        best, least = (shorter, cost) if cost <= least else (best, least)
    return best if least < total(Adders(price)) else Adders(price)


def _gradient_lengths(census: Census, ancillas: int) -> Iterator[int]:
    layers = (operation for operation, _ in census.open if isinstance(operation, Layer))
    powers = (math.frexp(min(layer.angles)) for layer in layers)
    finest = max((1 - exponent for mantissa, exponent in powers if mantissa == 0.5), default=0)
    longest = ancillas - max(census.ancillas, 1)
    finest = min(finest, _FINEST_GRADIENT_K, COARSEST_GRADIENT_K + longest - 1)
    return iter(range(COARSEST_GRADIENT_K, finest + 1))
