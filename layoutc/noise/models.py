"""The noise models: how long each operation takes, and which Pauli errors it leaves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

from layoutc.errors import InputError
from layoutc.specification.gates import Gate
from layoutc.target import CatNoise, PaperNoise, Target
from layoutc.target.noise_keys import RotationScaling

MIN_PHOTONS = 4
LOSS_RATIO_RANGE = (1e-7, 0.1)
"""The formulas for cats hold from MIN_PHOTONS up, and for κ₁/κ₂ in this range."""

_NS_PER_S = 1e9
_MEASURE_Z_NS = 850.0
_CNOT_BIT_FLIPS = ("XI", "XX", "IX", "YI", "YX", "ZX")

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


def noise_model(target: Target) -> NoiseModel:
    """The target's noise, in the chip's own basis.

    >>> from layoutc import load_target
    >>> noise_model(load_target("paper")).operation("M")
    Process(duration_ns=100.0, errors={'X': 0.001})
    """
    if isinstance(target.noise, CatNoise):
        return CatModel(target.noise)
    return PaperModel(target.noise, target.gates.dominant_error)


class PaperModel(NoiseModel):
    """The noise of arXiv:2604.15436, in either basis.

    The dominant errors of an operation share p equally, and all the others share p/bias equally.
    """

    def __init__(self, settings: PaperNoise, dominant: str) -> None:
        self.settings = settings
        self.dominant = dominant

    def operation(self, name: str) -> Process:
        settings = self.settings
        if name == "CX":
            return Process(settings.cnot_ns, self._biased(settings.p, qubits=2))
        duration_ns = settings.prepare_ns if name.startswith("R") else settings.measure_ns
        return Process(duration_ns, self._biased(settings.p, qubits=1))

    def rotation(self, gate: Gate) -> Process:
        errors = rotation_errors(gate, self.settings.p, self.settings.rotation)
        return Process(self.settings.rotation_ns, errors)

    def idle(self, duration_ns: float) -> PauliErrors:
        probability = self.settings.idle * duration_ns / self.settings.cnot_ns
        return self._biased(min(probability, 0.5), qubits=1)

    def _biased(self, probability: float, *, qubits: int) -> PauliErrors:
        paulis = ["".join(letters) for letters in product("IXYZ", repeat=qubits)][1:]
        dominant = [pauli for pauli in paulis if set(pauli) <= {"I", self.dominant}]
        others = probability / self.settings.bias / (len(paulis) - len(dominant))
        errors = dict.fromkeys(paulis, others) | dict.fromkeys(
            dominant, probability / len(dominant)
        )
        return nonzero(errors)


class CatModel(NoiseModel):
    """Dissipative cats, after Gouzien et al. (arXiv:2302.06639).

    Photon loss flips the phase, and bit flips fall exponentially with the photon number. The
    constants are those of qiskit-alice-bob-provider 3.0.0.
    """

    dominant = "Z"

    def __init__(self, settings: CatNoise) -> None:
        self.settings = settings
        self.photons = settings.photons
        self.loss_per_ns = settings.photons * settings.kappa_1_per_s / _NS_PER_S
        self.confinement_ns = _NS_PER_S / settings.kappa_2_per_s

    @property
    def cnot_ns(self) -> float:
        """The CNOT's duration. The optimal one balances photon loss against haste."""
        chosen = self.settings.cnot_ns
        if not isinstance(chosen, str):
            return chosen
        # Without loss, slower is always better and no optimum exists.
        if chosen == "1/kappa_2" or not self.loss_per_ns:
            return self.confinement_ns
        return math.sqrt(self._haste_ns / (2 * self.loss_per_ns))

    @property
    def _haste_ns(self) -> float:
        """The control's non-adiabatic error, times the CNOT's duration."""
        return math.pi**2 * self.confinement_ns / (64 * self.photons)

    def operation(self, name: str) -> Process:
        if name == "CX":
            duration_ns, errors = self.cnot_ns, self._cnot_errors()
        elif name == "R":
            duration_ns = 0.1 * self.confinement_ns / self.photons
            errors = {"X": 0.39 * math.exp(-4 * self.photons)}
        elif name == "M":
            duration_ns, errors = _MEASURE_Z_NS, {"X": math.exp(-1.5 - 0.9 * self.photons)}
        else:
            duration_ns = self.confinement_ns
            errors = {"Z": self.loss_per_ns * duration_ns}
        if sum(errors.values()) > 1:
            raise InputError(
                f"the cat noise model gives {name} an error of {sum(errors.values()):.3g}, which "
                "is no probability. Lower noise.kappa_1_per_s, raise noise.kappa_2_per_s, "
                'or set noise.cnot_ns = "optimal".'
            )
        return Process(duration_ns, nonzero(errors))

    def _cnot_errors(self) -> dict[str, float]:
        loss = self.loss_per_ns * self.cnot_ns
        bit_flips = 2631 * loss * math.exp(-2 * self.photons)
        return {
            "ZI": loss + self._haste_ns / self.cnot_ns,
            "IZ": loss / 2,
            "ZZ": loss / 2,
            **dict.fromkeys(_CNOT_BIT_FLIPS, bit_flips / len(_CNOT_BIT_FLIPS)),
        }

    def rotation(self, gate: Gate) -> Process:
        errors = rotation_errors(gate, self.settings.rotation_error, self.settings.rotation)
        return Process(self.settings.rotation_ns, errors)

    def idle(self, duration_ns: float) -> PauliErrors:
        # Flips arrive at constant rates; expm1 keeps bit flips of 1e-20 from rounding to zero.
        phase = self.loss_per_ns * duration_ns
        bit = 5.5e-4 * phase * math.exp(-2 * self.photons)
        x_or_y = -math.expm1(-4 * bit) / 4
        z = -math.expm1(-2 * (bit + phase)) / 2 - x_or_y
        return nonzero({"X": x_or_y, "Y": x_or_y, "Z": z})


def nonzero(errors: PauliErrors) -> PauliErrors:
    return {pauli: probability for pauli, probability in errors.items() if probability}


def rotation_errors(gate: Gate, t_error: float, scaling: RotationScaling) -> PauliErrors:
    """Depolarising noise, constant or in proportion to the angle."""
    if scaling == "scaled":
        # A half turn is a Pauli, which is tracked in software and costs nothing.
        t_error *= abs(math.remainder(gate.angle, math.pi)) / (math.pi / 4)
    return nonzero(dict.fromkeys("XYZ", min(t_error, 0.75) / 3))
