"""How long each operation takes on a target, and which Pauli errors it leaves."""

from layoutc.noise.models import NoiseModel, PauliErrors, Process, noise_model
from layoutc.noise.rates import Rates, minority_share, odd_number_of

__all__ = [
    "NoiseModel",
    "PauliErrors",
    "Process",
    "Rates",
    "minority_share",
    "noise_model",
    "odd_number_of",
]
