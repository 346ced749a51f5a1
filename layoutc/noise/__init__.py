"""How long each operation takes on a target, and which Pauli errors it leaves."""

from layoutc.noise.cat import CatModel
from layoutc.noise.model import NoiseModel, PauliErrors, Process
from layoutc.noise.paper import PaperModel
from layoutc.target import CatNoise, Target

__all__ = ["NoiseModel", "PauliErrors", "Process", "noise_model"]


def noise_model(target: Target) -> NoiseModel:
    """The target's noise, in the chip's own basis.

    >>> from layoutc import load_target
    >>> noise_model(load_target("paper")).operation("M")
    Process(duration_ns=100.0, errors={'X': 0.001})
    """
    if isinstance(target.noise, CatNoise):
        return CatModel(target.noise)
    return PaperModel(target.noise, target.gates.dominant_error)
