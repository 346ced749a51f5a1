"""The parts of a layout. They refer to one another by index."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from layoutc.gate import Gate
from layoutc.limits import MAX_K
from layoutc.model import Model
from layoutc.target import Site

Role = Literal["code", "output", "arch", "check", "data", "idle"]
"""A `data` qubit belongs to the logical qubit that states are teleported into, and an `idle`
qubit is one that another mode uses."""

CheckKind = Literal["bulk", "arch", "long-range", "output", "data", "joint"]
"""A `joint` check lies between an output and the data qubit, and runs only to teleport."""

Boundary = Literal["top", "bottom", "left", "right"]
ArchKind = Literal["centre-blocking", "side-blocking"]


def _distinct(indices: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(indices)) < len(indices):
        raise ValueError("no index may stand twice")
    return indices


Index = Annotated[int, Field(ge=0)]
Indices = Annotated[tuple[Index, ...], AfterValidator(_distinct)]
Label = Annotated[tuple[Annotated[int, Field(ge=0, le=MAX_K + 2)], ...], AfterValidator(_distinct)]


class Duty(Model):
    """What a qubit does for one factory."""

    role: Role
    label: Label = ()
    factory: Index


class Qubit(Model):
    """A physical qubit, with its duty in the first mode that uses it."""

    index: Index
    site: Site
    role: Role
    label: Label = ()
    """The logical qubits whose parity it holds. Logical qubit 0 is its factory's output."""
    factory: Index | None = None
    """None for the data qubit's code and for an idle qubit."""
    other_duties: tuple[Duty, ...] = ()
    """What it does in later modes."""

    @property
    def duties(self) -> "tuple[Qubit | Duty, ...]":
        """Its role, label and factory in every mode that uses it."""
        return (self, *self.other_duties)


class Coupler(Model):
    """A physical link that carries a CNOT."""

    qubits: tuple[Index, Index]


class Check(Model):
    """A parity check, and the qubit that measures it."""

    qubit: Index
    support: Indices = Field(min_length=1)
    kind: CheckKind
    factory: Index | None = None


class Arch(Model):
    """The nearest-neighbour form of S(w, t): w qubits and w + 1 checks."""

    width: int = Field(ge=2)
    """The paper's w."""
    shift: int
    """The paper's t."""
    boundary: Boundary
    kind: ArchKind
    qubits: Indices
    checks: Indices
    """The qubits that measure its checks."""
    factory: Index


class Factory(Model):
    """The code, arches and output for one gate."""

    gate: Gate
    output: Indices = Field(min_length=1)
    """The output's repetition code, from the code's corner to its far end."""
    mode: Index = 0

    @property
    def output_distance(self) -> int:
        return len(self.output)
