"""What the planner hands back."""

from dataclasses import dataclass, field

from layoutc.gate import Gate
from layoutc.planning.choices import Method
from layoutc.planning.program import Program
from layoutc.planning.qasm import program_text


@dataclass(frozen=True, kw_only=True)
class PlannedRotation:
    """Equal rotations that are applied in the same way."""

    name: str
    """Such as `rz(pi/16)` or `rz(0.3)`, up to Cliffords before and after it."""
    count: int
    method: Method
    cost: float
    """Of one application."""
    epsilon: float
    """Of one application."""


@dataclass(frozen=True, kw_only=True)
class FactoryDemand:
    """What the program asks of one factory."""

    gate: Gate
    qubits: int
    states: int
    """States for the lowered circuit's own gates."""
    correction_states: float
    """Further states, on average, that mend the teleportation of finer gates."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How to apply a program's rotations. Costs are in T states on the same chip."""

    target: str
    budget: float
    logical_qubits: int
    cost: float
    error: float
    """epsilon² and the error of every state that is used, the outputs' own errors included."""
    epsilon: float
    """The distance of the lowered circuit from its source: a bound, unless `incoherent`."""
    incoherent: bool
    cost_t_only: float | None
    """The cost of the same planning with T factories alone; None if they miss the budget."""
    error_t_only: float | None
    epsilon_t_only: float | None = None
    factories: tuple[FactoryDemand, ...]
    """The finest first, down to T: every correction has its factory."""
    rotations: tuple[PlannedRotation, ...]
    """The dearest in all first."""
    _lowered: Program = field(repr=False)

    @property
    def saving(self) -> float | None:
        """The share of the cost with T alone that the finer factories save."""
        if self.cost_t_only is None:
            return None
        return 1 - self.cost / self.cost_t_only if self.cost_t_only else 0.0

    @property
    def gates(self) -> tuple[Gate, ...]:
        """What to give `layoutc.compile` for a sector with one of each factory."""
        return tuple(demand.gate for demand in self.factories)

    def lowered_qasm(self) -> str:
        """The program as OpenQASM 3, in Clifford gates and rotations that the factories make."""
        return program_text(self._lowered)
