"""A program with its loops unrolled, the limits on its size, and its text in OpenQASM 3.

A program is read as steps. Lowering replaces the steps by runs and entanglers, which the planner
merges and prices. Statements and branches pass through both stages.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from layoutc.errors import InputError
from layoutc.synthesis.words import Matrix

MAX_PROGRAM_BYTES = 2 * 2**20
MAX_INCLUDE_DEPTH = 16
MAX_NESTING = 100
MAX_QUBITS = 100_000
MAX_REGISTER_BITS = MAX_QUBITS
MAX_OPERATIONS = 250_000
"""The most statements that may run and gates that they may expand to, with loops unrolled."""

MAX_RETRIES = 1_000
"""The iterations of a `while` loop that are unrolled once a measurement may have ended it."""

MAX_LOWERED_OPERATIONS = 1_000_000
MAX_CONTROLS = 10
"""Without ancillas, n controls take 2^(n+1) − 1 rotations."""

MAX_ANGLE = 2.0**32
"""Beyond this angle or power, a float no longer says where in a turn the gate ends."""

ANGLE_TOLERANCE = 1e-7
"""A decimal angle this near to a multiple of π/2^k, in radians, is taken to be that multiple."""

NO_QUBIT = -1
"""The target of a global phase, which matters only once it has controls."""

Pieces = tuple[str | float, ...]
"""One qubit's gates in time order: Cliffords by name, and Z rotations in units of π."""


def too_many_operations(what: str) -> InputError:
    return InputError(
        f"{what} expands to more than {MAX_OPERATIONS:,} operations, the limit. "
        "Plan one repetition with its share of the error, and multiply the cost."
    )


class Step(NamedTuple):
    """A one-qubit unitary under any number of controls. Every gate is read as such steps."""

    matrix: Matrix
    target: int
    controls: tuple[int, ...] = ()


class Run(NamedTuple):
    """Gates that follow one another on one qubit."""

    qubit: int
    pieces: Pieces


class Entangler(NamedTuple):
    """A two-qubit Clifford gate, which is `cx` or `cz`."""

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
    """A program without loops, subroutines or gate definitions. Qubits go by their position."""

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


def program_text(program: Program) -> str:
    """Write a program as OpenQASM 3, in Clifford gates, `t`, and `p` for finer rotations."""
    header = ("OPENQASM 3.0;", 'include "stdgates.inc";', *program.declarations)
    return "".join(f"{line}\n" for line in (*header, *_lines(program.body, program.qubit_names)))


def angle_text(half_turns: float) -> str:
    """Write an angle, which is given in units of π, as an exact fraction of `pi`.

    >>> angle_text(3 / 16), angle_text(1 / 8)
    ('3*pi/16', 'pi/8')
    """
    multiple, divisor = half_turns.as_integer_ratio()
    return f"pi/{divisor}" if multiple == 1 else f"{multiple}*pi/{divisor}"


def _lines(block: Block, names: tuple[str, ...]) -> Iterator[str]:
    for operation in block:
        match operation:
            case Run(qubit, pieces):
                yield from (f"{_gate(piece)} {names[qubit]};" for piece in pieces)
            case Entangler(name, (control, target)):
                yield f"{name} {names[control]}, {names[target]};"
            case Statement(text, _):
                yield text
            case Branch(condition, then, otherwise):
                is_bracketed = condition.startswith("(") and condition.endswith(")")
                yield f"if {condition} {{" if is_bracketed else f"if ({condition}) {{"
                yield from (f"  {line}" for line in _lines(then, names))
                if otherwise:
                    yield "} else {"
                    yield from (f"  {line}" for line in _lines(otherwise, names))
                yield "}"


def _gate(piece: str | float) -> str:
    if isinstance(piece, str):
        return piece.lower()
    return "t" if piece == 0.25 else f"p({angle_text(piece)})"
