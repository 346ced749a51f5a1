"""A target's `[noise]` table, in either of two models."""

from typing import Annotated, Literal

from pydantic import Field, WithJsonSchema

from layoutc.target.section import Section

Probability = Annotated[float, Field(ge=0, le=0.5)]
Duration = Annotated[float, Field(gt=0, le=1e9)]
Bias = Annotated[
    float,
    Field(ge=1, allow_inf_nan=True),
    # JSON has no infinity, so layout.json spells it as a string.
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 1}, {"const": "Infinity"}]}),
]
RotationScaling = Literal["constant", "scaled"]


class PaperNoise(Section):
    """The circuit-level model of arXiv:2604.15436: one error rate and one bias."""

    model: Literal["paper"]
    """Which noise model the other keys belong to: paper or cat."""
    p: Probability
    """Probability of the dominant error in a preparation, CNOT or measurement."""
    bias: Bias
    """The dominant error over all others; inf for none of the others."""
    idle: Probability
    """Probability of the dominant error on a qubit that waits for as long as a CNOT."""
    rotation: RotationScaling
    """constant: every rotation depolarises with p. scaled: in proportion to its angle."""
    prepare_ns: Duration
    """Duration of a preparation."""
    cnot_ns: Duration
    """Duration of a CNOT."""
    measure_ns: Duration
    """Duration of a measurement."""
    rotation_ns: Duration
    """Duration of the rotation."""


class CatNoise(Section):
    """Dissipative cats after Gouzien et al., arXiv:2302.06639."""

    model: Literal["cat"]
    """Which noise model the other keys belong to: paper or cat."""
    kappa_1_per_s: float = Field(ge=0, le=1e12)
    """Single-photon loss rate κ₁."""
    kappa_2_per_s: float = Field(ge=1, le=1e12)
    """Two-photon dissipation rate κ₂."""
    photons: float = Field(gt=0, le=100)
    """Mean photon number n."""
    cnot_ns: Duration | Literal["optimal", "1/kappa_2"]
    """Duration of a CNOT: a number, optimal (least phase-flip error) or 1/kappa_2."""
    rotation_error: Probability
    """Depolarising probability of a T rotation about the cat's X axis."""
    rotation: RotationScaling
    """constant: every rotation has that error. scaled: in proportion to its angle."""
    rotation_ns: Duration
    """Duration of the rotation."""
