"""The search among the factories that a chip can carry, for the cheapest that reaches an error.

It counts the faults of whichever factory looks best, mends the forecast, and repeats. It stops
after an amount of work and never after a time, so its result is the same on every machine.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping
from copy import copy, deepcopy
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, get_args

import numpy as np

from layoutc.blocks import DISTILLATION_CODES, OUTPUT_CODES, body_of
from layoutc.compiler.forecast import Forecast, Trial
from layoutc.compiler.passes import is_oversized
from layoutc.errors import InputError
from layoutc.estimation.delivery import (
    counted_size,
    delivery,
    delivery_of,
    distinct_factories,
    shape_of,
)
from layoutc.estimation.margin import is_trusted
from layoutc.estimation.matching_graph import Bits
from layoutc.ir import Layout
from layoutc.placement import PlacementRequest, place_on_fixed, place_on_growing
from layoutc.rules.checking import misfit_findings
from layoutc.scheduling import ordered, with_cnot_order
from layoutc.specification.options import FactoryOptions, Protocol
from layoutc.target import Target

# `silent` reads a noiseless round that no chip has.
_PROTOCOLS = tuple(each for each in get_args(Protocol) if each != "silent")
_DOUBT = 3.0
"""By about this factor a forecast of chains may be off."""
_NEARLY = 1.1
"""An error within this factor of the least is as good as the least."""
_WORK_TO_LAY_OUT, _WORK_TO_PACK = 150, 8
_MOST_ATTEMPTS = 1e3
"""No factory is enlarged to buy a smaller error with more attempts than this."""
OVERTIME = 1.5
"""A search that has found nothing yet may do this many times its work."""


class Candidates:
    """All factories that keep the given options, and those of them that have been tried."""

    def __init__(self, request: PlacementRequest, given: Mapping[str, Any]) -> None:
        self.request, self.target = request, request.target
        self.gates = Counter(gate for mode in request.modes for gate in mode)
        self.trials: list[Trial] = []
        self.too_large: dict[FactoryOptions, int] = {}
        """For each kind of factory, the shortest output with which it was found not to fit."""
        self.untrusted: Trial | None = None
        """The last factory that was left out because its estimate is not to be trusted."""
        self.work = 0
        """The sizes of all circuits that have been counted, in qubit-rounds."""
        self._halved: dict[float, Trial | None] = {}
        self._broken_rules: set[str] = set()
        self._placed = cache(self._place)
        self.forecasts = [
            Forecast(kind, list(self.gates.elements()), given) for kind in self._kinds(given)
        ]
        self.set_chip(request.target)

    @property
    def is_cramped(self) -> bool:
        """Whether some factory has been left out for its size."""
        return any(rule != "bias" for rule in self._broken_rules)

    def only(self, options: FactoryOptions) -> "Candidates":
        """A search that goes on by itself, among the other sizes of one factory."""
        other = copy(self)
        other.forecasts = [deepcopy(each) for each in self.forecasts if each.holds(options)]
        other.set_chip(self.target)
        return other

    def least_causes(self) -> dict[str, float]:
        """The forecast of the least error of any factory that may fit, by cause."""
        found = (each.least_causes(self._is_practical(each)) for each in self.forecasts)
        return min(found, key=lambda causes: sum(causes.values()))

    def set_chip(self, target: Target) -> None:
        """Go on with other noise. What does not fit still does not."""
        self.target, self.trials = target, []
        for forecast in self.forecasts:
            forecast.set_chip(target)
            forecast.is_open[:] = True

    def better_than(self, trial: Trial, *, work: int) -> Trial | None:
        """The cheapest factory with at most half of another's error. It is sought only once."""
        goal = trial.bound / 2
        if goal not in self._halved:
            self._halved[goal] = self.cheapest(goal, work=work, polish=False) if goal else None
        return self._halved[goal]

    def cheapest(self, error: float, *, work: int, polish: bool = True) -> Trial | None:
        """The cheapest factory that reaches an error with its margin, if one is found."""
        start = self.work
        while True:
            best, spent = self._cheapest_tried(error), (self.work - start) / work
            if spent >= (1 if best else OVERTIME):
                return best
            # Short of work and of an answer, go for a safe factory of a kind that is known.
            hopes = [(_DOUBT, True), (1.0, True)] if spent > 0.5 and not best else []
            hopes += [(1.0, False), (1 / _DOUBT if polish or not best else 1.0, False)]
            found = (self._promising(error, best.cost if best else math.inf, *at) for at in hopes)
            if not (promising := next(filter(None, found), None)):
                return best
            self._try(*promising)

    def least_error(self, *, work: int, enough: float = 0.0) -> Trial | None:
        """The cheapest factory that has about the least error or reaches `enough`, if any fits."""
        start = self.work
        while True:
            least = min((trial.bound for trial in self.trials), default=math.inf)
            best = self._cheapest_tried(max(_NEARLY * least, enough))
            if self.trials and not best:
                continue
            errors = (each.errors()[self._allowed(each)] for each in self.forecasts)
            goal = max(_NEARLY * min(each.min(initial=math.inf) for each in errors), enough)
            if best and (best.bound <= max(_NEARLY * goal, enough) or self.work - start >= work):
                return best
            if not (promising := self._promising(goal, math.inf)):
                return best
            self._try(*promising)

    def _layout(self, options: FactoryOptions) -> Layout:
        placed = self._placed(_shape(options))
        assert placed
        run = {name: getattr(options, name) for name in ("rounds", "post_rounds", "protocol")}
        return ordered(placed.model_copy(update=run | {"target": self.target}), options.cnot_order)

    def _kinds(self, given: Mapping[str, Any]) -> Iterator[FactoryOptions]:
        """Each code, width, kind of arch and protocol that is open, and that makes every gate."""
        has_arches = self.request.options.connectivity == "nearest"
        axes: dict[str, Any] = {
            "code_distance": [code.minority_distance for code in DISTILLATION_CODES],
            "output_width": [code.width for code in OUTPUT_CODES],
            "arches": ["side-blocking", "paper"] if has_arches else ["paper"],
            "protocol": _PROTOCOLS,
        }
        axes |= {name: [getattr(self.request.options, name)] for name in axes if name in given}
        refusals, is_any = [], False
        for values in product(*axes.values()):
            kind = replace(self.request.options, **dict(zip(axes, values, strict=True)))
            if len(axes["protocol"]) > 1 and not _suits(kind, given):
                continue
            try:
                for gate in self.gates:
                    body_of(gate, kind)
            except InputError as refusal:
                refusals.append(refusal)
            else:
                is_any = True
                yield kind
        if not is_any:
            raise refusals[0]

    def _allowed(self, forecast: Forecast) -> Bits:
        return forecast.is_open & self._is_practical(forecast)

    def _is_practical(self, forecast: Forecast) -> Bits:
        kind, lengths = _shape(forecast.kind, length=1), forecast.sizes[:, 0]
        may_fit: Bits = lengths < self.too_large.get(kind, math.inf)
        # Side-blocking arches take no more qubits and bear more, so the others are for a tight fit.
        if kind.arches == "paper" and self.forecasts[0].kind.arches != "paper":
            sturdier = replace(kind, arches="side-blocking")
            may_fit &= lengths >= self.too_large.get(sturdier, math.inf)
        attempts = forecast.attempts()
        return may_fit & (attempts <= max(_MOST_ATTEMPTS, _DOUBT * attempts.min()))

    def _promising(
        self, error: float, limit: float, doubt: float = 1.0, only_known: bool = False
    ) -> tuple[Forecast, int] | None:
        """The untried factory that looks cheapest, if it may reach an error below a cost."""
        found = None
        for forecast in self.forecasts:
            if forecast.is_counted or not only_known:
                may_do = self._allowed(forecast) & (forecast.errors(doubt) <= error)
                costs = np.where(may_do, forecast.costs(), np.inf)
                if costs.min() < limit:
                    limit, found = costs.min(), (forecast, int(costs.argmin()))
        return found

    def _try(self, forecast: Forecast, row: int) -> None:
        """Count a factory as it would be alone. On a chip with limits, see first that it fits."""
        options, lattice = forecast.options(row), self.target.lattice
        if (lattice.is_fixed or lattice.max_qubits) and not self._fits(options):
            return
        alone = {gate: delivery_of(gate, self.target, options) for gate in self.gates}
        cost = math.fsum(count * alone[gate].qubit_rounds for gate, count in self.gates.items())
        trial = Trial(options, tuple(alone.values()), cost)
        forecast.learn(trial)
        for sibling in self.forecasts:
            sibling.borrow(forecast, row)
        self._keep(trial)
        self._charge(options)

    def _keep(self, trial: Trial) -> None:
        """A factory whose estimate is not to be trusted is never chosen, nor are longer runs."""
        if all(map(is_trusted, trial.deliveries)):
            self.trials.append(trial)
            return
        self.untrusted = trial
        for forecast in self.forecasts:
            forecast.close_from(trial.options)

    def _cheapest_tried(self, error: float) -> Trial | None:
        """A factory is placed on the chip, and counted as it stands there, only when it leads."""
        while good := [trial for trial in self.trials if trial.bound <= error]:
            best = min(good, key=lambda trial: trial.cost)
            if best.layout:
                return best
            self.trials.remove(best)
            if self._fits(best.options):
                layout = self._layout(best.options)
                deliveries = tuple(delivery(layout, at) for at in distinct_factories(layout))
                self._keep(placed := best._replace(deliveries=deliveries, layout=layout))
                if deliveries != best.deliveries:
                    own = next(each for each in self.forecasts if each.holds(best.options))
                    own.learn(placed)
                    self._charge(best.options)
        return None

    def _charge(self, options: FactoryOptions) -> None:
        sizes = {counted_size(gate, options) for gate in self.gates}
        self.work += sum(size + _WORK_TO_LAY_OUT for size in sizes)

    def _fits(self, options: FactoryOptions) -> bool:
        """If it does not, find the shortest output with which this kind of factory does not."""
        if self._placed(_shape(options)):
            return True

        def is_too_large(length: int) -> bool:
            return not self._placed(_shape(options, length))

        alike = (each for each in self.forecasts if each.kind.output_width == options.output_width)
        shortest = int(next(alike).sizes[0, 0])
        if not is_too_large(shortest):
            shortest = bisect_left(range(options.output_distance), True, shortest, key=is_too_large)
        self.too_large[_shape(options, length=1)] = shortest
        return False

    def _place(self, shape: FactoryOptions) -> Layout | None:
        request = replace(self.request, options=shape)
        if is_oversized(request):
            return None
        if request.is_sector:
            self.work += _WORK_TO_PACK * sum(map(request.code_qubits, request.modes))
        place = place_on_fixed if request.target.lattice.is_fixed else place_on_growing
        layout = place(request)
        broken = (
            {each.rule for each in misfit_findings(with_cnot_order(layout))} if layout else {"fit"}
        )
        self._broken_rules |= broken
        return None if broken else layout


def _shape(options: FactoryOptions, length: int | None = None) -> FactoryOptions:
    return shape_of(replace(options, output_distance=length or options.output_distance))


def _suits(kind: FactoryOptions, given: Mapping[str, Any]) -> bool:
    """Whether a protocol runs the rounds that were asked for."""
    if kind.protocol == "preselect" and given.get("rounds") == 1:
        return False
    reads_later = kind.protocol not in ("direct", "preselect")
    return "post_rounds" not in given or reads_later == bool(given["post_rounds"])
