"""The factories that a plan may draw on. No other part of the planner knows how they work."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from layoutc.base.limits import MAX_K, MAX_SECTOR_QUBITS, T_K
from layoutc.blocks import DISTILLATION_CODES
from layoutc.compiler import compile
from layoutc.estimation.factory import FactoryModel
from layoutc.estimation.margin import error_with_margin, is_trusted
from layoutc.estimation.resources import correction_chain
from layoutc.machine.sourcing import Source, finest_k
from layoutc.planning.figures import FactoryDemand
from layoutc.rules.reporting import RuleError
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions
from layoutc.synthesis.gate_set import Options
from layoutc.target import Target

SQRT_T_ANGLE = 0.125
_FINEST_WITH_A_CHOICE_OF_CODES = min(code.largest_k for code in DISTILLATION_CODES)


def gate_of(half_turns: float) -> Gate:
    multiple, divisor = half_turns.as_integer_ratio()
    return Gate(k=divisor.bit_length() - 1, multiple=multiple)


def _harm(gate: Gate) -> tuple[float, int]:
    """A flip before the rotation reverses it, which does the more harm the nearer it is to S."""
    return round(math.sin(gate.angle) ** 2, 12), abs(gate.multiple)


@dataclass(eq=False)
class Factories:
    """The factories of one chip, and the price and error of their gates."""

    chip: Target
    options: FactoryOptions
    chosen: Mapping[int, Source] = field(default_factory=dict)
    """By k, the factories that were chosen in place of those with `options`."""
    is_ideal: bool = False
    """Whether to leave out every error that a better choice of factory might remove."""
    _figures: dict[float, tuple[float, float]] = field(default_factory=dict, init=False)
    _fitting: dict[tuple[Gate, ...], bool] = field(default_factory=dict, init=False)

    def _model(self, gate: Gate) -> FactoryModel:
        if source := self.chosen.get(gate.k):
            return FactoryModel(max(gate, source.gate, key=_harm), self.chip, source.options)
        return FactoryModel(gate, self.chip, self.options)

    def _volume(self, gate: Gate) -> float:
        """The paper's measure of a state's cost, with the rounds, in which factories may differ."""
        model = self._model(gate)
        rounds = model.options.total_rounds + model.options.closing_rounds
        return model.bare_qubits * rounds / model.delivery.acceptance

    def _error(self, gate: Gate) -> float:
        delivery = self._model(gate).delivery
        if self.is_ideal:
            return delivery.causes["rotation"] * (gate.k > _FINEST_WITH_A_CHOICE_OF_CODES)
        # A search favours factories whose estimate is too low, so a chosen one has the margin.
        needs_margin = gate.k in self.chosen or not is_trusted(delivery)
        return error_with_margin(delivery) if needs_margin else delivery.error

    def figures(self, angle: float) -> tuple[float, float]:
        """The cost and the error of a rotation, with its chain of corrections."""
        if angle not in self._figures:
            chain = [*correction_chain(gate_of(angle))]
            volume = sum(share * self._volume(gate) for gate, share in chain)
            error = sum(share * self._error(gate) for gate, share in chain)
            self._figures[angle] = volume / self._volume(Gate(k=T_K)), min(error, 1.0)
        return self._figures[angle]

    def totals(self, gates: Mapping[float, float]) -> tuple[float, float]:
        """The cost and the error of these numbers of gates, by their angles."""
        figures = [(count, *self.figures(angle)) for angle, count in gates.items()]
        return (
            math.fsum(count * cost for count, cost, _ in figures),
            math.fsum(count * error for count, _, error in figures),
        )

    def gate_set(self, max_k: int) -> Options:
        """The gates and prices for synthesis, with the factories up to Z_k."""
        if max_k == T_K:
            return Options(gate_set="T", t_cost=1.0, sqrt_t_cost=1.0)
        return Options(gate_set="sqrtT", t_cost=1.0, sqrt_t_cost=self.figures(SQRT_T_ANGLE)[0])

    def finest_in_room(self) -> int:
        """The largest k for which Z_k has a factory, and the chip has room for all up to it."""
        lattice = self.chip.measured_lattice
        room = min(filter(None, (MAX_SECTOR_QUBITS, lattice.live_sites, lattice.max_qubits)))
        for k in range(T_K, MAX_K + 1):
            room -= self._model(Gate(k=k)).qubits
            if room < 0:
                return max(k - 1, T_K)
            if k == finest_k(self.options.code_distance):
                return k
        return MAX_K

    def fit(self, demands: tuple[FactoryDemand, ...]) -> bool:
        """Whether they can be placed together. On a fixed lattice, enough qubits may not do."""
        gates = tuple(demand.gate for demand in demands)
        if not (gates and self.chip.lattice.is_fixed):
            return True
        if gates not in self._fitting:
            try:
                compile(*gates, target=self.chip, options=self.options)
            except RuleError:
                self._fitting[gates] = False
        return self._fitting.setdefault(gates, True)

    def demands(self, gates: Mapping[float, float]) -> tuple[FactoryDemand, ...]:
        """What these numbers of gates, by their angles, ask of each factory."""
        own: defaultdict[int, float] = defaultdict(float)
        corrections: defaultdict[int, float] = defaultdict(float)
        made: defaultdict[int, set[Gate]] = defaultdict(set)
        for angle, count in gates.items():
            for gate, _ in correction_chain(gate_of(angle)):
                made[gate.k].add(gate)
            own[gate_of(angle).k] += count
            for gate, share in [*correction_chain(gate_of(angle))][1:]:
                corrections[gate.k] += share * count
        return tuple(
            FactoryDemand(
                gate=Gate(k=k),
                qubits=self._model(Gate(k=k)).qubits,
                states=round(own[k]),
                correction_states=corrections[k],
                options=self._model(Gate(k=k)).options,
                multiple=abs(max(made[k], key=_harm).multiple),
            )
            for k in sorted(made, reverse=True)
        )
