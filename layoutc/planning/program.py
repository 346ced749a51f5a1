"""A program with its loops unrolled, as it is read and as it is lowered."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from layoutc.synthesis.gates import Matrix

NO_QUBIT = -1
"""The target of a global phase, which matters only once it has controls."""

Pieces = tuple[str | float, ...]
"""One qubit's gates in time order: Cliffords by name, and Z rotations in units of π."""


class Step(NamedTuple):
    """A one-qubit unitary under any number of controls. Every gate is read as such steps."""

    matrix: Matrix
    target: int
    controls: tuple[int, ...] = ()


class Run(NamedTuple):
    """Neighbouring gates on one qubit."""

    qubit: int
    pieces: Pieces


class Entangler(NamedTuple):
    """A cx or cz."""

    name: str
    qubits: tuple[int, int]


class Statement(NamedTuple):
    """A measurement, reset, barrier or assignment, which is passed on as OpenQASM 3."""

    text: str
    qubits: tuple[int, ...] = ()


class Branch(NamedTuple):
    """Operations under a condition that is known only at run time."""

    condition: str
    then: "Block"
    otherwise: "Block"


Operation = Step | Run | Entangler | Statement | Branch
Block = tuple[Operation, ...]


@dataclass(frozen=True)
class Program:
    declarations: tuple[str, ...]
    qubit_names: tuple[str, ...]
    body: Block


def walk(block: Block) -> Iterator[Step | Run | Entangler | Statement]:
    """Every operation of a block, on both sides of each branch."""
    for operation in block:
        if isinstance(operation, Branch):
            yield from walk(operation.then + operation.otherwise)
        else:
            yield operation
