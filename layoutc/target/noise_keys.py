"""A target's `[noise]` table, in any of three models."""

import math
import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, WithJsonSchema, model_validator

from layoutc.base.forms import Written
from layoutc.base.reading import fold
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

DEPOLARISING_SHARE = 1 / 3


def _fraction(value: Any) -> Any:
    """Read "1/3", which no decimal equals."""
    found = isinstance(value, str) and re.fullmatch(r"\s*(\d{1,9})\s*/\s*([1-9]\d{0,8})\s*", value)
    return int(found[1]) / int(found[2]) if found else value


Share = Annotated[float, Field(ge=0, le=1), Written(read=_fraction)]


class NoiseKeys(Section):
    """The keys that every noise model takes."""

    rotation_axis_share: Share | None = None
    """The part of the rotation's error along its own axis, which is Z where X errors dominate
    and X on a cat. If unset, it is 1/3, or what a table states."""
    over_rotation: float = Field(default=0.0, ge=-1.5, le=1.5)
    """A coherent excess on every rotation, in radians. A negative one falls short."""
    readout: Probability = 0.0
    """A further flip of each readout in the basis of the final one, which is X where X errors
    dominate and Z on a cat."""
    decoder_ns: float = Field(default=0.0, ge=0, le=1e9)
    """How long every qubit waits for the decoder before the rotation."""


class PaperNoise(NoiseKeys):
    """The circuit-level model of arXiv:2604.15436: one error rate and one bias."""

    model: Literal["paper"]
    """Which noise model the other keys belong to: paper, cat or table."""
    p: Probability
    """Probability of the dominant error in a preparation, CNOT or measurement."""
    bias: Bias
    """The dominant error over all others; inf for none of the others."""
    idle: Probability
    """Probability of the dominant error on a qubit that waits for as long as a CNOT."""
    rotation_error: Probability | None = None
    """Probability of any error in a T rotation. If unset, it follows p."""
    rotation: RotationScaling
    """constant: every rotation has that error. scaled: in proportion to its angle."""
    prepare_ns: Duration
    """Duration of a preparation."""
    cnot_ns: Duration
    """Duration of a CNOT."""
    measure_ns: Duration
    """Duration of a measurement."""
    rotation_ns: Duration
    """Duration of the rotation."""


class CatNoise(NoiseKeys):
    """Dissipative cats after Gouzien et al., arXiv:2302.06639."""

    model: Literal["cat"]
    """Which noise model the other keys belong to: paper, cat or table."""
    kappa_1_per_s: float = Field(ge=0, le=1e12)
    """Single-photon loss rate κ₁."""
    kappa_2_per_s: float = Field(ge=1, le=1e12)
    """Two-photon dissipation rate κ₂."""
    photons: float = Field(gt=0, le=100)
    """Mean photon number n."""
    cnot_ns: Duration | Literal["optimal", "1/kappa_2"]
    """Duration of a CNOT: a number, optimal (least phase-flip error) or 1/kappa_2."""
    rotation_error: Probability
    """Probability of any error in a T rotation about the cat's X axis."""
    rotation: RotationScaling
    """constant: every rotation has that error. scaled: in proportion to its angle."""
    rotation_ns: Duration
    """Duration of the rotation."""


def _capitals(pattern: str) -> ConfigDict:
    """Let the schema take Paulis in capitals, as people write them. They are stored without."""
    probability: dict[str, Any] = {"type": "number", "minimum": 0, "maximum": 0.5}
    return ConfigDict(json_schema_extra={"patternProperties": {pattern: probability}})


class StatedOperation(Section):
    """An operation's duration and its Pauli errors, which exclude one another."""

    spelling: ClassVar[str]

    duration_ns: Duration
    """Its duration."""

    @property
    def errors(self) -> dict[str, float]:
        """The probability of each Pauli that occurs."""
        return {key.upper(): value for key, value in self if key != "duration_ns" and value}

    @model_validator(mode="before")
    @classmethod
    def _names_paulis(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if fold(str(key)) not in cls.model_fields:
                name = str(key).upper() if len(str(key)) < 4 else key
                raise ValueError(f"unknown key {name!r}. Give duration_ns and {cls.spelling}")
        return table

    @model_validator(mode="after")
    def _is_a_probability(self) -> Self:
        if (total := math.fsum(self.errors.values())) > 1:
            raise ValueError(
                f"{' + '.join(self.errors)} is {total:.6g}. These errors exclude one another, so "
                "lower them to a sum of 1 or less"
            )
        return self


class OneQubitOperation(StatedOperation):
    """An operation on one qubit. A Pauli that is left out does not occur."""

    model_config = _capitals("^[XYZ]$")
    spelling = "any of the Paulis X, Y and Z"

    x: Probability = 0.0
    """The probability of an X error."""
    y: Probability = 0.0
    """The probability of a Y error."""
    z: Probability = 0.0
    """The probability of a Z error."""


class TwoQubitOperation(StatedOperation):
    """A CNOT. A Pauli's first letter is on the control, and one that is left out does not occur."""

    model_config = _capitals("^(I[XYZ]|[XYZ][IXYZ])$")
    spelling = (
        "Paulis of two letters from I, X, Y and Z, other than II. The first letter is on the "
        "control and the second on the target, so ZI is a Z on the control alone"
    )

    ix: Probability = 0.0
    """The probability of X on the target alone."""
    iy: Probability = 0.0
    """The probability of Y on the target alone."""
    iz: Probability = 0.0
    """The probability of Z on the target alone."""
    xi: Probability = 0.0
    """The probability of X on the control alone."""
    xx: Probability = 0.0
    """The probability of X on the control and X on the target."""
    xy: Probability = 0.0
    """The probability of X on the control and Y on the target."""
    xz: Probability = 0.0
    """The probability of X on the control and Z on the target."""
    yi: Probability = 0.0
    """The probability of Y on the control alone."""
    yx: Probability = 0.0
    """The probability of Y on the control and X on the target."""
    yy: Probability = 0.0
    """The probability of Y on the control and Y on the target."""
    yz: Probability = 0.0
    """The probability of Y on the control and Z on the target."""
    zi: Probability = 0.0
    """The probability of Z on the control alone."""
    zx: Probability = 0.0
    """The probability of Z on the control and X on the target."""
    zy: Probability = 0.0
    """The probability of Z on the control and Y on the target."""
    zz: Probability = 0.0
    """The probability of Z on the control and Z on the target."""


_OnOne = Annotated[OneQubitOperation, Written("a table such as {duration_ns = 100, Z = 1e-3}")]
_OnTwo = Annotated[TwoQubitOperation, Written("a table such as {duration_ns = 100, ZI = 1e-3}")]


class QubitNoise(Section):
    """The operations on one kind of qubit."""

    prepare_x: _OnOne
    """Preparing |+⟩, which a Z or Y error spoils."""
    prepare_z: _OnOne
    """Preparing |0⟩, which an X or Y error spoils."""
    measure_x: _OnOne
    """Measuring X, whose outcome a Z or Y error flips."""
    measure_z: _OnOne
    """Measuring Z, whose outcome an X or Y error flips."""
    idle: _OnOne
    """A wait, whose errors grow in proportion to its length."""


class DataQubitNoise(QubitNoise):
    """The operations on a qubit that is not a check qubit."""

    rotation: _OnOne
    """The T rotation."""


class CnotNoise(Section):
    """The CNOT in each direction."""

    check_to_data: _OnTwo
    """The CNOT with the check qubit as control and the data qubit as target."""
    data_to_check: _OnTwo
    """The CNOT with the data qubit as control and the check qubit as target."""


class TableNoise(NoiseKeys):
    """Each operation's duration and Pauli errors, stated outright in the chip's own basis."""

    model: Literal["table"]
    """Which noise model the other keys belong to: paper, cat or table."""
    data: DataQubitNoise
    """On a data qubit."""
    check: QubitNoise
    """On a check qubit."""
    cnot: CnotNoise
    """On a coupler."""
    rotation_error: Probability | None = None
    """If set, the errors of data.rotation are scaled to this sum."""
    rotation: RotationScaling = "constant"
    """constant: every rotation has the error of T. scaled: in proportion to its angle."""
