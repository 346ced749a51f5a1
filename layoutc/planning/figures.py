"""The figures of a plan, as plain values."""

from dataclasses import dataclass, field
from typing import Literal

from layoutc.machine import Workload
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions

Method = Literal["native", "synthesis", "dropped", "mixed", "fallback", "mixed-fallback"]


@dataclass(frozen=True, kw_only=True)
class PlannedRotation:
    """Equal rotations, or a pool of different ones, that are applied in the same way."""

    name: str
    """A name such as `rz(pi/16)` or `rz(0.3)`, which ignores Cliffords before and after it."""
    count: int
    method: Method
    """Whether it is "native", made by "synthesis", or "dropped".

    With ancillas or mixing, synthesis may also be "fallback", "mixed" or "mixed-fallback".
    """
    cost: float
    """The cost of applying it once, in T states."""
    epsilon: float
    """The distance of the gates that are applied from the rotation that was asked for."""
    is_fitted: bool = False
    """Whether the cost is the mean over random angles, and no word has been found yet."""


@dataclass(frozen=True, kw_only=True)
class FactoryDemand:
    """What the program asks of one factory."""

    gate: Gate
    qubits: int
    """The physical qubits of one such factory."""
    states: int
    """The number of states that the lowered circuit's own gates take."""
    correction_states: float
    """The mean number of further states, which correct the teleportation of finer gates."""
    options: FactoryOptions = field(default_factory=FactoryOptions)
    """The options of the factory on which the costs and errors rest."""
    multiple: int = 1
    """Among the multiples of π/2^k that it makes, the one whose states err the most."""


@dataclass(frozen=True, kw_only=True)
class LogicalCounts:
    """What one way of running a program takes, in logical qubits and logical gates.

    Both sides of the program's own conditions are counted. Mixing and fallback count as their
    means. The gates that teleport a magic state are not counted.
    """

    cost: float
    """The cost of all magic states, in T states."""
    error: float
    epsilon: float
    is_fitted: bool
    """Whether some rotations are priced by the mean over random angles."""
    qubits: int
    """The logical qubits, ancillas included."""
    ancillas: int
    factories: tuple[FactoryDemand, ...]
    """The states that each factory makes, from the finest down to T."""
    toffolis: int
    """The Toffolis and ANDs. Their T gates are among the states."""
    cnots: int
    czs: int
    s_gates: int
    """The gates S and S†."""
    h_gates: int
    measurements: int
    rotation_depth: int
    """The longest chain of rotations and ANDs that wait for one another, before synthesis."""
    parallelism: float
    """The number of rotations and ANDs, over that depth."""
    undone_ands: int
    """The ANDs that are undone by a measurement."""
    synthesis_error: float
    """The part of the error that does not come from the magic states."""

    @property
    def workload(self) -> Workload:
        """What this asks of a machine."""
        return Workload(
            qubits=self.qubits,
            rotations={each.gate.k: each.states for each in self.factories},
            cnots=self.cnots,
            # An AND's ancilla starts and ends in the X basis, which takes no H on such a chip.
            # The CZ that undoes it is needed half of the time.
            h_gates=max(self.h_gates - 2 * self.undone_ands, 0),
            czs=self.czs - self.undone_ands / 2,
            s_gates=self.s_gates,
            measurements=self.measurements,
            parallelism=self.parallelism,
            multiples={each.gate.k: each.multiple for each in self.factories if each.multiple != 1},
        )

    @property
    def states(self) -> dict[str, float]:
        """The mean number of states of each gate, by its name, with those for corrections."""
        return {each.gate.name: each.states + each.correction_states for each in self.factories}


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The same program and budget, with all factories and with T factories alone.

    A side is None if it cannot meet the budget with the plan's factories or the usual ones, or if a
    gate has too many controls for it.
    """

    ours: LogicalCounts | None
    t_alone: LogicalCounts | None

    @property
    def saving(self) -> float | None:
        """The share of T alone's cost that the finer factories save."""
        if self.ours is None or self.t_alone is None:
            return None
        return 1 - self.ours.cost / self.t_alone.cost if self.t_alone.cost else 0.0
