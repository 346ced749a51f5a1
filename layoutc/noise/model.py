"""What every noise model provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from layoutc.gate import Gate
from layoutc.target.noise import RotationScaling

PauliErrors = Mapping[str, float]
"""Probabilities of disjoint Pauli errors. Of two letters, the first is a CNOT's control."""


@dataclass(frozen=True)
class Process:
    """An operation's duration and errors. They follow a gate and precede a measurement."""

    duration_ns: float
    errors: PauliErrors


class NoiseModel(ABC):
    dominant: str
    """The Pauli error that dominates."""

    @abstractmethod
    def operation(self, name: str) -> Process:
        """One of R, RX, M, MX and CX."""

    @abstractmethod
    def rotation(self, gate: Gate) -> Process:
        """The bare rotation of one code qubit, which preserves no bias."""

    @abstractmethod
    def idle(self, duration_ns: float) -> PauliErrors:
        """The errors of a qubit that waits."""

    @property
    def bias(self) -> float:
        """The CNOT's dominant errors over all its others."""
        errors = self.operation("CX").errors
        dominant = sum(p for pauli, p in errors.items() if set(pauli) <= {"I", self.dominant})
        others = sum(p for pauli, p in errors.items() if not set(pauli) <= {"I", self.dominant})
        return dominant / others if others else math.inf


def nonzero(errors: PauliErrors) -> PauliErrors:
    return {pauli: probability for pauli, probability in errors.items() if probability}


def rotation_errors(gate: Gate, t_error: float, scaling: RotationScaling) -> PauliErrors:
    """Depolarising noise, constant or in proportion to the angle."""
    if scaling == "scaled":
        # A half turn is a Pauli, which is tracked in software and costs nothing.
        t_error *= abs(math.remainder(gate.angle, math.pi)) / (math.pi / 4)
    return nonzero(dict.fromkeys("XYZ", min(t_error, 0.75) / 3))
