"""The factories that a plan may draw on. No other part of the planner knows how they work."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from layoutc.base.limits import MAX_K, MAX_SECTOR_QUBITS, T_K
from layoutc.compiler import compile
from layoutc.estimation.factory import FactoryModel
from layoutc.estimation.resources import correction_chain, gate_cost, gate_error
from layoutc.planning.figures import FactoryDemand
from layoutc.rules.reporting import RuleError
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions
from layoutc.synthesis.gate_set import Options
from layoutc.target import Target

SQRT_T_ANGLE = 0.125


def gate_of(half_turns: float) -> Gate:
    multiple, divisor = half_turns.as_integer_ratio()
    return Gate(k=divisor.bit_length() - 1, multiple=multiple)


@dataclass(eq=False)
class Factories:
    """The factories of one chip, and the price and error of their gates."""

    chip: Target
    options: FactoryOptions
    _figures: dict[float, tuple[float, float]] = field(default_factory=dict)
    _fitting: dict[tuple[Gate, ...], bool] = field(default_factory=dict)

    def _model(self, gate: Gate) -> FactoryModel:
        return FactoryModel(gate, self.chip, self.options)

    def figures(self, angle: float) -> tuple[float, float]:
        """The cost and the error of a rotation, with its chain of corrections."""
        if angle not in self._figures:
            model = self._model(gate_of(angle))
            self._figures[angle] = gate_cost(model), gate_error(model)
        return self._figures[angle]

    def gate_set(self, max_k: int) -> Options:
        """The gates and prices for synthesis, with the factories up to Z_k."""
        if max_k == T_K:
            return Options(gate_set="T", t_cost=1.0, sqrt_t_cost=1.0)
        return Options(gate_set="sqrtT", t_cost=1.0, sqrt_t_cost=self.figures(SQRT_T_ANGLE)[0])

    def finest_in_room(self) -> int:
        """The largest k for which the chip has enough qubits for Z_k and all coarser factories."""
        lattice = self.chip.measured_lattice
        room = min(filter(None, (MAX_SECTOR_QUBITS, lattice.live_sites, lattice.max_qubits)))
        for k in range(T_K, MAX_K + 1):
            room -= self._model(Gate(k=k)).qubits
            if room < 0:
                return max(k - 1, T_K)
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
        for angle, count in gates.items():
            own[gate_of(angle).k] += count
            for gate, share in [*correction_chain(gate_of(angle))][1:]:
                corrections[gate.k] += share * count
        return tuple(
            FactoryDemand(
                gate=Gate(k=k),
                qubits=self._model(Gate(k=k)).qubits,
                states=round(own[k]),
                correction_states=corrections[k],
            )
            for k in sorted({*own, *corrections}, reverse=True)
        )
