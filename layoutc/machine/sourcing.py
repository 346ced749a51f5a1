"""The factories of a machine. They stand in one sector, so they share one set of options."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Unpack

from layoutc.base.limits import T_K
from layoutc.compiler.choosing import FactoryChoice, OutOfReachError, choose_factory
from layoutc.compiler.forecast import error_with_margin
from layoutc.estimation.delivery import Delivery, delivery_of
from layoutc.machine.bill import NoMachineError
from layoutc.rules.reporting import RuleError
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryKeywords, FactoryOptions
from layoutc.target import Lattice, Target

_MOST_SEARCHES = 2
_FINEST_LEAD_K = 4
"""To choose a factory for a finer gate takes seconds."""
_LEAST_WISH, _GREATEST_WISH = 1e-30, 1e-2
_TIGHTER = 0.8


@dataclass(frozen=True)
class Sources:
    """One factory for each gate, and the number of states that it has to make."""

    options: FactoryOptions
    states: Mapping[Gate, float]
    deliveries: Mapping[Gate, Delivery]

    @classmethod
    def of(cls, states: Mapping[Gate, float], chip: Target, options: FactoryOptions) -> "Sources":
        return cls(options, states, {gate: delivery_of(gate, chip, options) for gate in states})

    def error_of(self, gate: Gate) -> float:
        """The error of all states of a gate, with the margin that `compile --error` allows."""
        return self.states[gate] * error_with_margin(self.deliveries[gate])

    def qubit_rounds_of(self, gate: Gate) -> float:
        return self.states[gate] * self.deliveries[gate].qubit_rounds

    def state_ns(self, gate: Gate) -> float:
        """The mean time in which one copy makes a state that is accepted."""
        return self.deliveries[gate].duration_ns / self.deliveries[gate].acceptance

    @property
    def error(self) -> float:
        return math.fsum(map(self.error_of, self.states))

    @property
    def qubit_rounds(self) -> float:
        return math.fsum(map(self.qubit_rounds_of, self.states))


def sources_for(
    states: Mapping[Gate, float], budget: float, chip: Target, keywords: FactoryKeywords
) -> Sources:
    """The cheapest factories whose states keep within a budget, or else those of least error."""
    usual = Sources.of(states, chip, FactoryOptions.of(keywords))
    found = [*_searched(usual, budget, chip, keywords), usual]
    if within := [each for each in found if each.error <= budget]:
        return min(within, key=lambda each: each.qubit_rounds)
    return min(found, key=lambda each: each.error)


def _searched(
    usual: Sources, budget: float, chip: Target, keywords: FactoryKeywords
) -> Iterator[Sources]:
    """Choose for the gate that costs the most, and ask more of it until all gates together do."""
    if not usual.states:
        return
    leads = [gate for gate in usual.states if T_K <= gate.k <= _FINEST_LEAD_K] or [*usual.states]
    lead = max(leads, key=usual.qubit_rounds_of)
    share = usual.error_of(lead) / usual.error if usual.error else 1.0
    wish = budget * share / usual.states[lead]
    # A machine outgrows a finished chip, so only a calibration holds its factories to one.
    if not chip.calibration:
        chip = chip.model_copy(update={"lattice": Lattice()})
    for _ in range(_MOST_SEARCHES):
        wish = min(max(wish, _LEAST_WISH), _GREATEST_WISH)
        choice = _nearest(lead, wish, chip, **keywords)
        yield (sources := Sources.of(usual.states, chip, choice.options))
        if sources.error <= budget or choice.error_bound > wish:
            return
        wish = _TIGHTER * choice.error_bound * budget / sources.error


@lru_cache(maxsize=2**6)
def _nearest(
    gate: Gate, error: float, chip: Target, **keywords: Unpack[FactoryKeywords]
) -> FactoryChoice:
    try:
        return choose_factory(gate, error=error, target=chip, **keywords)
    except OutOfReachError as shortfall:
        return shortfall.best
    except RuleError as broken:
        raise NoMachineError(
            f"{chip.name} can carry no factory for {gate}. {broken.findings[0].message}"
        ) from None
