"""How long each operation takes on a target, and which Pauli errors it leaves."""

from layoutc.noise.calibrated import noise_model
from layoutc.noise.processes import (
    CHECK,
    DATA,
    NoiseModel,
    PauliErrors,
    Place,
    Process,
    followed_by,
)
from layoutc.noise.rates import Rates, flip_rate, minority_share, odd_number_of

__all__ = [
    "CHECK",
    "DATA",
    "NoiseModel",
    "PauliErrors",
    "Place",
    "Process",
    "Rates",
    "flip_rate",
    "followed_by",
    "minority_share",
    "noise_model",
    "odd_number_of",
]
