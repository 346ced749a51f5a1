"""Sharing an error budget among the rotations at the least cost.

Each rotation has a menu of choices, so this is a multiple-choice knapsack problem. A few short
menus are solved by dynamic programming. Many long ones are solved by putting a price on error, at
which each rotation chooses for itself.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.planning.choices import Choice
from layoutc.synthesis.words import Floats

Rows = NDArray[np.intp]

_MOST_PARTIAL_PLANS = 400
_SLOPE_FACTORS = (1.0, 0.7, 0.3)
_SLOPES = np.geomspace(1e-13, 2, 128)
_PRICE_RANGE = (1e-3, 1e30)
_BISECTIONS = 16
_MARGIN = 1 - 1e-9


class Order(NamedTuple):
    """The choices for a rotation, and how often the program applies it."""

    count: int  # type: ignore[assignment]
    choices: Sequence[Choice]


class Prices(NamedTuple):
    """What it is worth, in T states, to have one unit less of a choice's errors."""

    error: float
    slope: float
    """The error that one unit of distance adds. It is the slope of (Σε)² at the final Σε."""
    incoherent: bool

    def of(self, choices: Sequence[Choice]) -> float:
        """The least that any of these choices comes to, with its errors paid for."""
        weights = (1, self.error * self.slope, self.error)
        return float((_table(choices, self.incoherent) @ weights).min())


@dataclass(frozen=True)
class Allocation:
    """How often each rotation takes each of its choices."""

    picks: tuple[Counter[Choice], ...]
    incoherent: bool
    drift: float = 0.0
    """The distance that the rounding of angles has spent before any choice is made."""

    def each(self) -> Iterator[tuple[Choice, int]]:
        return (pair for picks in self.picks for pair in picks.items())

    @cached_property
    def cost(self) -> float:
        return math.fsum(count * choice.cost for choice, count in self.each())

    @cached_property
    def distance(self) -> float:
        """The distance that words and rounding leave. Distances add, unless incoherent."""
        if self.incoherent:
            squares = math.fsum(count * choice.epsilon**2 for choice, count in self.each())
            return math.sqrt(self.drift**2 + squares)
        return self.drift + math.fsum(count * choice.epsilon for choice, count in self.each())

    @cached_property
    def mixed_error(self) -> float:
        return math.fsum(count * choice.mixed_error for choice, count in self.each())

    @cached_property
    def gate_error(self) -> float:
        return math.fsum(count * choice.gate_error for choice, count in self.each())

    @property
    def epsilon(self) -> float:
        """The distance of the whole circuit from its source."""
        return self.distance + self.mixed_error

    @property
    def synthesis_error(self) -> float:
        return self.distance**2 + self.mixed_error

    @property
    def error(self) -> float:
        """The paper's total error, ε² + Σ N·P_gate, and that of the mixtures."""
        return self.synthesis_error + self.gate_error

    def rank(self, budget: float) -> tuple[float, float]:
        """A key that puts the cheapest within the budget first, and the others by their error."""
        return round(self.cost, 9) if self.error <= budget else math.inf, self.error


def allocate(
    orders: Sequence[Order], budget: float, *, incoherent: bool, drift: float = 0.0
) -> Allocation:
    """The cheapest allocation that is found within the budget, or else the one of least error."""
    tables = [_table(order.choices, incoherent) for order in orders]
    least = _least_error(orders, tables, incoherent, drift)
    if least.error > budget:
        return least
    # The error (Σε)² is not a sum over rotations, but its tangent at the final Σε is.
    factors = _SLOPE_FACTORS[:1] if incoherent else _SLOPE_FACTORS
    spent = _spent(drift, incoherent)
    found = [
        Allocation(picks, incoherent, drift)
        for factor in factors
        if (picks := _cheapest(orders, tables, spent, budget, slope=2 * factor * math.sqrt(budget)))
    ]
    return min((*found, least), key=lambda each: each.rank(budget))


def allocate_by_price(
    orders: Sequence[Order], budget: float, *, incoherent: bool, drift: float = 0.0
) -> tuple[Allocation, Prices]:
    """As `allocate`, for many long menus. It also gives the prices at which the budget is met."""
    tables = [_table(order.choices, incoherent) for order in orders]
    least = _least_error(orders, tables, incoherent, drift)
    if least.error > budget or not orders:
        return least, Prices(_PRICE_RANGE[1], 2 * least.distance or 1.0, incoherent)
    market = _Market(orders, tables, _spent(drift, incoherent), budget * _MARGIN)
    slopes = [2 * factor * math.sqrt(budget) for factor in (*_SLOPE_FACTORS, 0.1)]
    slopes = [*(slope for slope in slopes if slope > 2 * least.distance), 2 * least.distance]
    # Without any budget the slope is zero, and a distance must still have a price.
    slopes = [max(slope, _SLOPES[0]) for slope in slopes]
    found = [Prices(market.least_price(slope), slope, incoherent) for slope in slopes]
    prices = min(found, key=market.rank)
    allocation = Allocation(market.picks(prices), incoherent, drift)
    return min(allocation, least, key=lambda each: each.rank(budget)), prices


class _Market:
    """All menus as one array, with a row for each rotation and a column for each choice."""

    def __init__(
        self, orders: Sequence[Order], tables: list[Floats], spent: Floats, budget: float
    ) -> None:
        self.orders, self.spent, self.budget = orders, spent, budget
        self.counts = np.array([float(order.count) for order in orders])
        self.every = np.arange(len(orders))
        width = max(map(len, tables))
        # A short menu repeats its last choice.
        padded = [table[np.minimum(np.arange(width), len(table) - 1)] for table in tables]
        self.cost, self.distance, self.rest = np.moveaxis(np.array(padded), 2, 0).copy()

    def _chosen(self, price: float, slope: float) -> Rows:
        rows: Rows = (self.cost + price * (slope * self.distance + self.rest)).argmin(axis=1)
        return rows

    def _totals(self, chosen: Rows) -> list[float]:
        parts = (self.cost, self.distance, self.rest)
        totals = self.spent + np.array([self.counts @ part[self.every, chosen] for part in parts])
        return [*map(float, totals)]

    def rank(self, prices: Prices) -> float:
        """The cost at these prices, if they meet the budget."""
        cost, distance, rest = self._totals(self._chosen(prices.error, prices.slope))
        return cost if distance**2 + rest <= self.budget else math.inf

    def least_price(self, slope: float) -> float:
        low, high = _PRICE_RANGE
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            _, distance, rest = self._totals(self._chosen(middle, slope))
            low, high = (low, middle) if distance**2 + rest <= self.budget else (middle, high)
        return high

    def picks(self, prices: Prices) -> tuple[Counter[Choice], ...]:
        """The choices at these prices, with the rest of the budget spent where it saves most."""
        chosen = self._chosen(prices.error, prices.slope)
        _, distance, rest = self._totals(chosen)
        left = [order.count for order in self.orders]
        picks: tuple[Counter[Choice], ...] = tuple(Counter() for _ in self.orders)
        for _ in range(len(self.orders) + _BISECTIONS):
            saved, farther, more = (
                part - part[self.every, chosen, None]
                for part in (-self.cost, self.distance, self.rest)
            )
            added = farther * (2 * distance + farther) + more
            is_open = (saved > 1e-9) & (distance**2 + rest + added <= self.budget)
            if not is_open.any():
                break
            worth = np.where(is_open, saved / np.maximum(added, 1e-200), 0)
            at, column = map(int, np.unravel_index(worth.argmax(), worth.shape))
            step = float(farther[at, column]), float(more[at, column])
            moved = self._most_steps(left[at], (distance, rest), step)
            distance, rest = distance + moved * step[0], rest + moved * step[1]
            if moved < left[at]:
                picks[at][self.orders[at].choices[column]] += moved
                left[at] -= moved
            else:
                chosen[at] = column
        for pick, order, column, count in zip(picks, self.orders, chosen, left, strict=True):
            pick[order.choices[column]] += count
        return picks

    def _most_steps(self, most: int, start: tuple[float, float], step: tuple[float, float]) -> int:
        fewest = 1
        while fewest < most:
            middle = (fewest + most + 1) // 2
            error = (start[0] + middle * step[0]) ** 2 + start[1] + middle * step[1]
            fewest, most = (middle, most) if error <= self.budget else (fewest, middle - 1)
        return fewest


def _table(choices: Sequence[Choice], incoherent: bool) -> Floats:
    """Tabulate the choices: the cost, the error that is summed and then squared, and the rest."""
    table = np.array([(one.cost, one.epsilon, one.gate_error + one.mixed_error) for one in choices])
    if incoherent:
        table[:, 2] += table[:, 1] ** 2
        table[:, 1] = 0
    return table


def _spent(drift: float, incoherent: bool) -> Floats:
    """The drift as a row of such a table, from which all totals start."""
    return np.array([0, 0, drift**2] if incoherent else [0, drift, 0], dtype=float)


def _least_error(
    orders: Sequence[Order], tables: list[Floats], incoherent: bool, drift: float
) -> Allocation:
    best_rows = [(np.outer(_SLOPES, table[:, 1]) + table[:, 2]).argmin(axis=1) for table in tables]
    totals = np.tile(_spent(drift, incoherent), (len(_SLOPES), 1))
    for order, table, rows in zip(orders, tables, best_rows, strict=True):
        totals += float(order.count) * table[rows]
    best = (totals[:, 1] ** 2 + totals[:, 2]).argmin()
    picks = (
        Counter({order.choices[rows[best]]: order.count})
        for order, rows in zip(orders, best_rows, strict=True)
    )
    return Allocation(tuple(picks), incoherent, drift)


def _cheapest(
    orders: Sequence[Order], tables: list[Floats], spent: Floats, budget: float, *, slope: float
) -> tuple[Counter[Choice], ...] | None:
    """Add the rotations in batches, and keep the partial plans that no cheaper one beats."""
    totals = spent[None]
    history = []
    for at, order in enumerate(orders):
        for size in _batches(order.count):
            extended = (totals[:, None] + size * tables[at]).reshape(-1, 3)
            kept = np.flatnonzero(extended[:, 1] ** 2 + extended[:, 2] <= budget)
            if not len(kept):
                return None
            kept = kept[_front(extended[kept, 0], extended[kept, 1:] @ (slope, 1))]
            totals = extended[kept]
            history.append((at, size, kept))
    picks: tuple[Counter[Choice], ...] = tuple(Counter() for _ in orders)
    row = 0
    for at, size, kept in reversed(history):
        row, choice = divmod(int(kept[row]), len(tables[at]))
        picks[at][orders[at].choices[choice]] += size
    return picks


def _batches(count: int) -> Iterator[int]:
    """Split a count into ever smaller batches, some of which add up to any smaller count."""
    while count:
        yield (size := max(1, count // 3))
        count -= size


def _front(costs: Floats, errors: Floats) -> Rows:
    """Find the rows that have less error than every cheaper row, cheapest first.

    If there are too many of them, an evenly spaced sample is kept.
    """
    order = np.lexsort((errors, costs.round(9)))
    least_so_far = np.minimum.accumulate(errors[order])
    front: Rows = order[np.diff(least_so_far, prepend=np.inf) < 0]
    count = min(len(front), _MOST_PARTIAL_PLANS)
    return front[np.linspace(0, len(front) - 1, count).round().astype(np.intp)]
