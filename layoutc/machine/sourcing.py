"""The choice of a factory for each of a machine's gates.

Factories that share their options can stand in one sector, so that is preferred. A gate gets
options of its own when no shared ones will do.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, Unpack

from layoutc.base.limits import T_K
from layoutc.blocks import DISTILLATION_CODES
from layoutc.compiler.choosing import FactoryChoice, OutOfReachError, choose_factory
from layoutc.estimation.delivery import Delivery, delivery_of
from layoutc.estimation.margin import error_with_margin
from layoutc.machine.bill import NoMachineError
from layoutc.machine.workload import S_GATE, Workload
from layoutc.rules.reporting import RuleError
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryKeywords, FactoryOptions
from layoutc.target import Lattice, Target

_FINEST_LEAD_K = 4
"""To choose a factory for a finer gate takes seconds, so that is done only if it errs the most."""
_MOST_FURTHER_SEARCHES = 3
"""Each takes seconds. After the first, this many allow one each for S, T and a finer gate."""
_LEAST_WISH, _GREATEST_WISH = 1e-30, 1e-2
"""A search needs an error above zero, and no factory is worth having above one in a hundred."""
_WORTH_A_SECTOR = 2.0
"""Factories get different options, and so different sectors, if that is this much cheaper."""


def finest_k(code_distance: int) -> int:
    """The largest k for which Z_k has a factory of this distance."""
    return max(at.largest_k for at in DISTILLATION_CODES if at.minority_distance == code_distance)


class Source(NamedTuple):
    """A factory, judged by one of the gates that it makes."""

    gate: Gate
    options: FactoryOptions
    delivery: Delivery

    @property
    def error(self) -> float:
        """The error of a state, with the margin that `compile --error` allows."""
        return error_with_margin(self.delivery)

    @property
    def state_ns(self) -> float:
        """The mean time in which one copy makes a state that is accepted."""
        return self.delivery.duration_ns / self.delivery.acceptance


def sources_of(gate: Gate, chip: Target, options: Iterable[FactoryOptions]) -> list[Source]:
    """The factories for a gate with each of these options, where there is one."""
    possible = (each for each in options if gate.k <= finest_k(each.code_distance))
    return [Source(gate, each, delivery_of(gate, chip, each)) for each in possible]


@dataclass(frozen=True)
class Sources:
    """One factory for each gate Z_k, and the number of states that it has to make."""

    states: Mapping[Gate, float]
    factories: Mapping[Gate, Source]

    def error_of(self, gate: Gate) -> float:
        """The error of all states of a gate."""
        return self.states[gate] * self.factories[gate].error

    def qubit_rounds_of(self, gate: Gate) -> float:
        return self.states[gate] * self.factories[gate].delivery.qubit_rounds

    def on(self, chip: Target) -> "Sources":
        """The same factories on another chip."""
        moved = {
            at: Source(gate, options, delivery_of(gate, chip, options))
            for at, (gate, options, _) in self.factories.items()
        }
        return replace(self, factories=moved)

    def error_of_all(self, gates: Iterable[Gate]) -> float:
        return math.fsum(map(self.error_of, gates))

    @property
    def error(self) -> float:
        return self.error_of_all(self.states)

    @property
    def qubit_rounds(self) -> float:
        return math.fsum(map(self.qubit_rounds_of, self.states))


@dataclass(eq=False)
class Catalogue:
    """The factories that searches have found on a chip. Each is tried for every gate."""

    chip: Target
    keywords: FactoryKeywords
    """The options that are not to be chosen."""
    found: list[FactoryOptions] = field(default_factory=list)
    best_possible: dict[Gate, FactoryChoice] = field(default_factory=dict)
    """For each gate whose search fell short, the factory of least error."""

    @property
    def usual(self) -> FactoryOptions:
        return FactoryOptions.of(self.keywords)

    @property
    def options(self) -> list[FactoryOptions]:
        return [*dict.fromkeys([*self.found, self.usual])]

    def __getstate__(self) -> dict[str, object]:
        """A plan can be pickled, and the search that a choice holds cannot."""
        return vars(self) | {"best_possible": {}}

    def sources(self, workload: Workload, aim: float, limit: float) -> Sources:
        """The cheapest factories whose states keep within `aim`, or else those of least error.

        There is always one search, since the usual factories are seldom the cheapest. Searching
        ends once the states keep within `limit`, or plainly cannot.
        """
        if workload.states and not self.found:
            self._begin(workload, aim)
        searched: set[Gate] = set()
        for _ in range(_MOST_FURTHER_SEARCHES):
            least = self._least(workload)
            spent = {at for at, each in least.factories.items() if each.gate in self.best_possible}
            if S_GATE in spent and least.error_of(S_GATE) > limit:
                # There is no machine then, but a plan needs only the other gates.
                spent.remove(S_GATE)
                least = replace(
                    least, states={g: n for g, n in least.states.items() if g != S_GATE}
                )
            floor = least.error_of_all(spent)
            if least.error <= limit or floor > limit or spent == least.states.keys():
                break
            gate, wish = _next_wish(least, aim if floor < aim else limit, spent, searched)
            self._search(least.factories[gate].gate, wish)
            searched.add(gate)
        return self._cheapest(workload, aim)

    def _begin(self, workload: Workload, aim: float) -> None:
        """Seek options that all gates can share."""
        usual = self._least(workload)
        leads = [gate for gate in usual.states if T_K <= gate.k <= _FINEST_LEAD_K]
        if usual.error > aim or self.usual.code_distance > 3 or not leads:
            # Large factories take long to search. S has the smallest, and its options often serve.
            self._search(S_GATE, aim / math.fsum(usual.states.values()))
            return
        lead = max(leads, key=usual.qubit_rounds_of)
        share = usual.error_of(lead) / usual.error if usual.error else 1.0
        self._search(workload.noisiest(lead), aim * share / usual.states[lead])
        # The usual factories would do, so these searches only make the machine smaller.
        for _ in range(_MOST_FURTHER_SEARCHES):
            shared = self._shared(workload, self.found[-1])
            if not shared or shared.error <= aim or self.best_possible:
                return
            worst = shared.factories[max([*leads, S_GATE], key=shared.error_of)]
            self._search(worst.gate, worst.error * aim / shared.error)

    def _search(self, gate: Gate, error: float) -> None:
        choice, is_reached = nearest(gate, error, self.chip, **self.keywords)
        self.found.append(choice.options)
        if not is_reached:
            self.best_possible[gate] = choice

    def _menus(self, workload: Workload) -> dict[Gate, list[Source]]:
        gates = {at: workload.noisiest(at) for at in workload.states}
        for gate in gates.values():
            # This refuses a gate that has no factory with the options that were given.
            delivery_of(gate, self.chip, self.usual)
        return {at: sources_of(gate, self.chip, self.options) for at, gate in gates.items()}

    def _least(self, workload: Workload) -> Sources:
        menus = self._menus(workload).items()
        return Sources(workload.states, {at: min(of, key=lambda s: s.error) for at, of in menus})

    def _shared(self, workload: Workload, options: FactoryOptions) -> Sources | None:
        """The factories with these options, if every gate has one."""
        found = {
            at: sources_of(workload.noisiest(at), self.chip, [options]) for at in workload.states
        }
        if not all(found.values()):
            return None
        return Sources(workload.states, {at: source for at, (source,) in found.items()})

    def _cheapest(self, workload: Workload, aim: float) -> Sources:
        menus, own = self._menus(workload), self._least(workload)
        aim = max(aim, own.error)
        # The dearest gates get the first pick of the error that is to spare.
        for gate in sorted(menus, key=own.qubit_rounds_of, reverse=True):
            changed = (replace(own, factories={**own.factories, gate: at}) for at in menus[gate])
            own = min(
                (each for each in changed if each.error <= aim), key=lambda at: at.qubit_rounds
            )
        shared = filter(None, (self._shared(workload, each) for each in self.options))
        most = _WORTH_A_SECTOR * own.qubit_rounds
        worthy = (each for each in shared if each.error <= aim and each.qubit_rounds <= most)
        return min(worthy, key=lambda each: each.qubit_rounds, default=own)


def _next_wish(
    least: Sources, goal: float, spent: set[Gate], searched: set[Gate]
) -> tuple[Gate, float]:
    """The noisiest open gate, and the error to ask of it. Open gates share what others leave."""
    settled = (spent | searched) & least.states.keys()
    if least.error_of_all(settled) >= goal or settled == least.states.keys():
        settled = spent
    sharing = [gate for gate in least.states if gate not in settled]
    gate = max(sharing, key=least.error_of)
    in_all = least.error_of_all(sharing)
    share = least.error_of(gate) / in_all if in_all else 1.0
    return gate, (goal - least.error_of_all(settled)) * share / least.states[gate]


@lru_cache(maxsize=2**6)
def nearest(
    gate: Gate, error: float, chip: Target, **keywords: Unpack[FactoryKeywords]
) -> tuple[FactoryChoice, bool]:
    """The cheapest factory that reaches an error or else the best, and whether it reaches it."""
    # A machine outgrows a finished chip, so only a calibration holds its factories to one.
    if not chip.calibration:
        chip = chip.model_copy(update={"lattice": Lattice()})
    error = min(max(error, _LEAST_WISH), _GREATEST_WISH)
    try:
        return choose_factory(gate, error=error, target=chip, **keywords), True
    except OutOfReachError as shortfall:
        return shortfall.best, False
    except RuleError as broken:
        raise NoMachineError(
            f"{chip.name} can carry no factory for {gate}. {broken.findings[0].message}"
        ) from None
