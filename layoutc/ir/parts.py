"""The parts of a layout, which refer to one another by index, and what a rule reports on them.

X and Z are those of the paper's basis, in which X is the dominant error. Circuits for a cat chip
exchange the two.
"""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from layoutc.base.limits import MAX_CNOT_LAYERS, MAX_LABEL_BITS
from layoutc.base.model import Model
from layoutc.specification.gates import Gate
from layoutc.target import Site

Role = Literal["code", "output", "arch", "bridge", "check", "data", "bus", "idle"]
"""What a qubit is for.

The role `data` marks the algorithm qubit, the logical qubit that states are teleported into, and
`bus` qubits lead from it to the outputs. An `idle` qubit is one that only another mode uses.
"""

CheckKind = Literal["bulk", "arch", "long-range", "bridge", "output", "seam", "data", "joint"]
"""Where a check lies, which also says when it runs.

A `seam` closes an output's code once the distillation block has been read out. A `joint` check
lies between an output and the algorithm qubit, and runs only to teleport. The other kinds run in
every syndrome round.
"""

Purpose = Literal["distillation", "output", "algorithm"]
Basis = Literal["X", "Z"]
Boundary = Literal["top", "bottom", "left", "right"]
ArchKind = Literal["centre-blocking", "side-blocking"]
Severity = Literal["error", "warning"]

ROLES_IN_BLOCK: dict[Purpose, tuple[Role, ...]] = {
    "distillation": ("code", "arch", "bridge"),
    "output": ("output",),
    "algorithm": ("data",),
}
"""The roles of the data qubits that make up a block of each purpose."""


def _distinct(indices: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(indices)) < len(indices):
        raise ValueError("no index may stand twice")
    return indices


Index = Annotated[int, Field(ge=0)]
Indices = Annotated[tuple[Index, ...], AfterValidator(_distinct)]
Label = Annotated[
    tuple[Annotated[int, Field(ge=0, lt=MAX_LABEL_BITS)], ...], AfterValidator(_distinct)
]


class Assignment(Model):
    """What a qubit does for one factory."""

    role: Role
    label: Label = ()
    factory: Index


class Qubit(Model):
    """A physical qubit, with its role in the first mode that uses it."""

    index: Index
    site: Site
    role: Role
    label: Label = ()
    """The logical bits whose parity the qubit holds. Bit 0 is the output of its factory."""
    factory: Index | None = None
    """The factory that it belongs to. The algorithm qubit and the bus belong to none."""
    other_duties: tuple[Assignment, ...] = ()
    """What it does in later modes."""

    @property
    def duties(self) -> "tuple[Qubit | Assignment, ...]":
        """Its role, label and factory in every mode that uses it."""
        return (self, *self.other_duties)


class Coupler(Model):
    """A physical link that carries a CNOT."""

    qubits: tuple[Index, Index]


class Check(Model):
    """A parity check, the qubit that measures it, and the order of its CNOTs."""

    qubit: Index
    support: Indices = Field(min_length=1)
    """The data qubits whose parity it measures."""
    kind: CheckKind
    factory: Index | None = None
    basis: Basis = "Z"
    """A Z check detects the dominant error, and an X check the minority error."""
    layers: tuple[Annotated[int, Field(ge=0, lt=MAX_CNOT_LAYERS)], ...] = ()
    """For each qubit of the support, the layer of the round in which its CNOT runs, from 0.
    If the list is empty, each CNOT takes its layer from its direction on the lattice."""
    prepare_tick: int = Field(default=0, ge=0, le=MAX_CNOT_LAYERS)
    """The tick of the round in which its qubit is prepared. Layer n runs in tick n + 1."""
    measure_tick: int | None = Field(default=None, ge=0, le=MAX_CNOT_LAYERS + 1)
    """The tick in which its qubit is measured. Without one, that is the last tick of the round."""

    @property
    def detects(self) -> Literal["dominant", "minority"]:
        """The kind of error that the check notices."""
        return "dominant" if self.basis == "Z" else "minority"


class Arch(Model):
    """The nearest-neighbour form of the boundary check S(w, t): w qubits and w + 1 checks."""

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


class Block(Model):
    """The data qubits that hold one logical qubit in one code."""

    code: str = Field(max_length=40)
    """The name of the code, such as reed-muller or repetition."""
    purpose: Purpose
    factory: Index | None = None
    qubits: Indices
    logical_x: Indices
    """The qubits under a logical X. In an output, they run from the code to the far end."""
    logical_z: Indices
    """The qubits under a logical Z."""
    dominant_distance: int = Field(ge=1)
    """The fewest dominant errors that flip the logical qubit unseen."""
    minority_distance: int = Field(ge=1)
    """The same for minority errors. A distillation block counts only its rotated qubits."""


class Factory(Model):
    """A distillation block and an output block, which together make one gate's magic state."""

    gate: Gate
    output: Indices = Field(min_length=1)
    """The line of qubits along the output, from the code to the far end: its logical X."""
    mode: Index = 0

    @property
    def output_distance(self) -> int:
        """The output's distance against the dominant error."""
        return len(self.output)


class Finding(Model):
    """One thing that a rule objects to.

    An error means that the chip cannot carry the layout. A warning means that the layout would
    run, but might not pay off or match a chip that was built.
    """

    rule: str
    severity: Severity = "error"
    message: str
    qubits: tuple[int, ...] = ()
    location: tuple[int, int] | None = None
    """The lattice site at or near the fault."""
    location_um: tuple[float, float] | None = None
    """The place in the floorplan, for a fault in drawn geometry."""
    value: float | None = None
    limit: float | None = None

    def __str__(self) -> str:
        return f"{self.severity}: {self.message} [{self.rule}]"
