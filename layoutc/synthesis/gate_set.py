"""A gate set with its prices, as a request gives them, and the words that are priced by it."""

import math
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import TypedDict

from layoutc.base.reading import choose, fold
from layoutc.errors import InputError
from layoutc.synthesis.normal_form import Prices
from layoutc.synthesis.precise import Quaternion, product
from layoutc.synthesis.words import Gates, Word, count, tidy

MIN_EPSILON = 1e-12
"""Below this distance only an exact word is found."""

MIN_PRICE = 1e-9
MAX_PRICE = 1e9

_HALVES = {"T": ("sqrtT", "sqrtT"), "Tdg": ("sqrtTdg", "sqrtTdg")}
_DOUBLE_ROUNDING = 1e-15


class Options(TypedDict):
    """The keywords by which the public functions take a gate set."""

    gate_set: str
    t_cost: float
    sqrt_t_cost: float


@dataclass(frozen=True)
class GateSet:
    """Clifford+T or Clifford+T+√T, with prices that have passed their checks."""

    has_sqrt_t: bool
    t_cost: float
    sqrt_t_cost: float

    @classmethod
    def read(cls, gate_set: str, t_cost: float, sqrt_t_cost: float) -> "GateSet":
        prices = _price("T", t_cost), _price("√T", sqrt_t_cost)
        name = fold(str(gate_set)).replace("_", "").replace("√", "sqrt").replace("(t)", "t")
        name = name.removeprefix("clifford+").removeprefix("t+")
        return cls(choose(name, ("T", "sqrtT"), what="gate set") == "sqrtT", *prices)

    @property
    def options(self) -> Options:
        name = "sqrtT" if self.has_sqrt_t else "T"
        return Options(gate_set=name, t_cost=self.t_cost, sqrt_t_cost=self.sqrt_t_cost)

    @property
    def unit(self) -> float:
        """The cost of a rotation by π/4. That is one T gate, or two √T gates if those cost less."""
        return min(self.t_cost, 2 * self.sqrt_t_cost) if self.has_sqrt_t else self.t_cost

    @property
    def prices(self) -> Prices:
        return Prices(self.sqrt_t_cost / self.unit if self.has_sqrt_t else None)

    def cost(self, t_count: float, sqrt_t_count: float) -> float:
        return float(f"{t_count * self.t_cost + sqrt_t_count * self.sqrt_t_cost:.12g}")

    def word(
        self,
        gates: Gates,
        target: Quaternion,
        *,
        optimal: bool = True,
        exact_below: float = _DOUBLE_ROUNDING,
    ) -> Word:
        """Price these gates, and multiply them out to find their distance from the target."""
        gates = tidy(gates)
        if self.unit < self.t_cost:
            gates = tuple(chain.from_iterable(_HALVES.get(gate, (gate,)) for gate in gates))
        cost = self.cost(count(gates, "T"), count(gates, "sqrtT"))
        epsilon = product(gates).distance(target)
        return Word(gates, cost, epsilon if epsilon > exact_below else 0.0, optimal)


def amount(what: str, value: float) -> float:
    """Refuse what is not a finite number, or is negative."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value < math.inf:
        raise InputError(f"{what} is {value!r}. Give a finite number that is not negative.")
    return float(value)


def reachable(epsilon: float) -> float:
    """Refuse a distance that is below the limit."""
    if amount("epsilon", epsilon) < MIN_EPSILON:
        raise InputError(
            f"ε = {epsilon:g} is below the limit of {MIN_EPSILON:g}. "
            f"Give an epsilon of {MIN_EPSILON:g} or more."
        )
    return float(epsilon)


def _price(gate: str, value: float) -> float:
    what = f"the cost of {gate}"
    if not MIN_PRICE <= amount(what, value) <= MAX_PRICE:
        raise InputError(f"{what} is {value:g}. Give a cost from {MIN_PRICE:g} to {MAX_PRICE:g}.")
    return float(value)
