"""What a simulation reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from layoutc.simulation.settings import Settings
from layoutc.simulation.tally import Tally

_RESOLVING_FACTOR = 2


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """One protocol on one factory. Every interval is a 95% one."""

    gate: str
    target: str
    connectivity: str
    output_distance: int
    protocol: str
    silent_rounds: int
    """For `preselect`; 0 otherwise."""
    tolerance: int
    """For `flag`; 0 otherwise."""
    stand_in: bool
    sampling: str
    decoder: str
    seed: int
    samples: int
    """With the same seed and settings, this many samples give this result again."""
    qubits: int
    rounds: int
    """All of them, before the rotation and after."""
    post_rounds: int
    logical_error: float
    """The infidelity of an accepted state."""
    interval: tuple[float, float]
    resolved: bool
    """Whether the interval lies within a factor of two. If not, quote only its upper end."""
    acceptance: float
    acceptance_interval: tuple[float, float]
    qubit_rounds: float
    """Per accepted state, with every attempt run to its end."""
    sources: Mapping[str, float]
    """The logical error by cause. Empty for sinter's stand-in, which cannot tell."""


def describe(settings: Settings, tally: Tally) -> Simulation:
    layout, error, accepted = settings.layout, tally.error(), tally.acceptance()
    (factory,) = layout.factories
    qubits = sum(qubit.role != "idle" for qubit in layout.qubits)
    return Simulation(
        gate=factory.gate.name,
        target=layout.target.name,
        connectivity=layout.connectivity,
        output_distance=factory.output_distance,
        **settings.method,
        samples=tally.samples,
        qubits=qubits,
        rounds=settings.rounds,
        post_rounds=layout.post_rounds,
        logical_error=error.value,
        interval=(error.low, error.high),
        resolved=error.high / _RESOLVING_FACTOR <= error.value <= error.low * _RESOLVING_FACTOR,
        acceptance=accepted.value,
        acceptance_interval=(accepted.low, accepted.high),
        qubit_rounds=qubits * settings.rounds / accepted.value if accepted.value else math.inf,
        sources={} if settings.uses_sinter else tally.sources(),
    )
