"""Dissipative cats, after Gouzien et al. (arXiv:2302.06639).

The constants are those of qiskit-alice-bob-provider 3.0.0.
"""

import math

from layoutc.errors import InputError
from layoutc.gate import Gate
from layoutc.noise.model import NoiseModel, PauliErrors, Process, nonzero, rotation_errors
from layoutc.target import CatNoise

MIN_PHOTONS = 4
LOSS_RATIO_RANGE = (1e-7, 0.1)
"""The formulas hold from MIN_PHOTONS up, and for κ₁/κ₂ in this range."""

_NS_PER_S = 1e9
_MEASURE_Z_NS = 850.0
_CNOT_BIT_FLIPS = ("XI", "XX", "IX", "YI", "YX", "ZX")


class CatModel(NoiseModel):
    """Photon loss flips the phase; bit flips fall exponentially with the photon number."""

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
