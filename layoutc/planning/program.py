"""A program as a sequence of operations, the limits on its size, and its text in OpenQASM 3.

A program is read as steps. Lowering replaces the steps by runs, entanglers and products, which the
planner merges and prices. With ancillas, ANDs and layers appear as well. Statements, drifts,
branches and repeats pass through all stages.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from layoutc.errors import InputError
from layoutc.synthesis.words import Matrix

MAX_PROGRAM_BYTES = 512 * 2**20
MAX_PARSED_BYTES = 2 * 2**20
"""The most text outside long passages of plain statements. The reference parser reads it slowly."""

MAX_INCLUDE_DEPTH = 16
MAX_NESTING = 100
MAX_QUBITS = 100_000
MAX_REGISTER_BITS = MAX_QUBITS
MAX_OPERATIONS = 1_000_000
"""The most statements and gates that are unrolled, because they differ from one another."""

MAX_REPEATED = 10**18
"""The most operations in all, with every repeat counted."""

MAX_RETRIES = 1_000
"""The iterations of a `while` loop that are unrolled once a measurement may have ended it."""

MAX_CONTROLS = 1_000
MAX_PLAIN_CONTROLS = 10
"""Without ancillas, n controls take 2^(n+1) − 1 rotations."""

MAX_PLAIN_OPERATIONS = 1_000_000
"""The most operations to which gates with more than two controls are expanded."""

MAX_LOWERED_SOURCE = 2_000_000
MAX_LOWERED_GATES = 20_000_000
"""A lowered circuit is written only within these two limits, before and after synthesis."""

MAX_ANGLE = 2.0**32
"""Beyond this angle or power, a float no longer says where in a turn the gate ends."""

NO_QUBIT = -1
"""The target of a global phase, which matters only once it has controls. Ancillas come below it."""

Pieces = tuple[str | float, ...]
"""One qubit's gates in time order: Cliffords by name, and Z rotations in units of π."""


def too_many_operations(what: str) -> InputError:
    return InputError(
        f"{what} expands to more than {MAX_OPERATIONS:,} operations that are no exact repeats, "
        "the limit. Plan a part with its share of the error, or give plain counts."
    )


class Step(NamedTuple):
    """A one-qubit unitary under any number of controls. Every gate is read as such steps."""

    matrix: Matrix
    target: int
    controls: tuple[int, ...] = ()
    drift: float = 0.0
    """The distance within which the matrix is known. A high power magnifies a float's last bits."""


class Run(NamedTuple):
    """Gates that follow one another on one qubit."""

    qubit: int
    pieces: Pieces


class Entangler(NamedTuple):
    """A two-qubit Clifford gate, which is `cx` or `cz`."""

    name: str
    qubits: tuple[int, int]


class Product(NamedTuple):
    """A phase, in units of π, on the state in which all of these qubits are 1."""

    qubits: tuple[int, ...]
    angle: float


class Layer(NamedTuple):
    """Z rotations of distinct qubits, whose angles are equal or are all of the form π/2^k."""

    qubits: tuple[int, ...]
    angles: tuple[float, ...]


class And(NamedTuple):
    """The AND of two qubits is put into a clean ancilla, or is taken out of it by a measurement."""

    qubits: tuple[int, int, int]
    is_undone: bool = False


class Statement(NamedTuple):
    """A measurement, reset, barrier or assignment, which is passed on as OpenQASM 3."""

    text: str
    qubits: tuple[int, ...] = ()


class Drift(NamedTuple):
    """A bound on the distance by which rounding has moved the operations around it."""

    distance: float
    qubits: tuple[()] = ()


class Branch(NamedTuple):
    """Operations under a condition that is known only at run time."""

    condition: str
    then: "Block"
    otherwise: "Block"


@dataclass(frozen=True, eq=False)
class Routine:
    """The body of a loop or of a long gate. All its uses share it, so it is worked on only once."""

    body: "Block" = field(repr=False)

    @cached_property
    def size(self) -> int:
        return size_of(self.body)

    @cached_property
    def weight(self) -> int:
        return sum(map(weight_of, self.body))

    @cached_property
    def qubits(self) -> tuple[int, ...]:
        return tuple({qubit for operation in self.body for qubit in qubits_of(operation)})


class Repeat(NamedTuple):
    """A routine that runs a number of times."""

    routine: Routine
    times: int
    places: tuple[int, ...] | None = None
    """The qubits that a gate's qubits 0, 1, ... stand for. A loop's qubits stand for themselves."""


Operation = Step | Run | Entangler | Product | Layer | And | Statement | Drift | Branch | Repeat
Block = tuple[Operation, ...]


@dataclass(frozen=True)
class Program:
    """A program without variables that are known before it runs. Qubits go by their position."""

    declarations: tuple[str, ...]
    qubit_names: tuple[str, ...]
    body: Block


def qubits_of(operation: Operation) -> Sequence[int]:
    match operation:
        case Run():
            return (operation.qubit,)
        case Step(_, target, controls):
            return controls if target == NO_QUBIT else (*controls, target)
        case Branch(_, then, otherwise):
            return list(dict.fromkeys(at for each in then + otherwise for at in qubits_of(each)))
        case Repeat(routine, _, places):
            return routine.qubits if places is None else places
    return operation.qubits


def size_of(block: Sequence[Operation]) -> int:
    """The number of operations with every repeat counted, on both sides of each branch."""
    size = len(block)
    for operation in block:
        if type(operation) is Repeat:
            size += operation.times * operation.routine.size - 1
        elif type(operation) is Branch:
            size += size_of(operation.then + operation.otherwise)
    return size


def weight_of(operation: Operation) -> int:
    """About how many operations it is lowered to without ancillas, with every repeat counted."""
    match operation:
        case Run(_, pieces):
            return 1 + len(pieces) // 4
        case Step(_, _, controls) if len(controls) > 1:
            return 4 << min(len(controls), MAX_PLAIN_CONTROLS)
        case Product(qubits, _):
            return 2 << min(len(qubits), MAX_PLAIN_CONTROLS + 1)
        case Statement(_, qubits):
            return 1 + len(qubits)
        case Branch(_, then, otherwise):
            return 1 + sum(map(weight_of, then + otherwise))
        case Repeat(routine, times, _):
            return times * routine.weight
    return 1


def repeated(routine: Routine, times: int, places: tuple[int, ...] | None = None) -> Block:
    """A block that runs a routine so many times."""
    if routine.size * times > MAX_REPEATED:
        raise InputError(
            f"this repeats to more than {MAX_REPEATED:.0e} operations, the limit. Check the count."
        )
    return (Repeat(routine, times, places),) if routine.size * times else ()


def moved(block: Iterable[Operation], places: Sequence[int] | None) -> Block:
    """Move a gate's operations from its qubits 0, 1, ... to others. Ancillas stay as they are."""
    if places is None:
        return tuple(block)

    def at(*qubits: int) -> tuple[int, ...]:
        return tuple([qubit if qubit < 0 else places[qubit] for qubit in qubits])

    def move(operation: Operation) -> Operation:
        match operation:
            case Step(matrix, target, controls, drift):
                return Step(matrix, at(target)[0], at(*controls), drift)
            case Run(qubit, pieces):
                return Run(at(qubit)[0], pieces)
            case Repeat(routine, times, inner):
                return Repeat(routine, times, tuple(places) if inner is None else at(*inner))
        assert not isinstance(operation, Branch), "a gate holds no condition"
        return operation._replace(qubits=at(*operation.qubits))  # type: ignore[arg-type]

    return tuple(map(move, block))


def unrolled(block: Iterable[Operation]) -> Iterator[Operation]:
    """The operations of a block with every repeat written out."""
    for operation in block:
        if type(operation) is Repeat:
            body = moved(unrolled(operation.routine.body), operation.places)
            for _ in range(operation.times):
                yield from body
        elif type(operation) is Branch:
            sides = (tuple(unrolled(side)) for side in (operation.then, operation.otherwise))
            yield Branch(operation.condition, *sides)
        else:
            yield operation


def program_text(program: Program) -> str:
    """Write a program as OpenQASM 3, in Clifford gates, `t`, and `p` for finer rotations."""
    names = dict(enumerate(program.qubit_names))
    return header_text(program.declarations) + "".join(block_text(unrolled(program.body), names))


def header_text(declarations: Iterable[str]) -> str:
    lines = ("OPENQASM 3.0;", 'include "stdgates.inc";', *declarations)
    return "".join(f"{line}\n" for line in lines)


def angle_text(half_turns: float) -> str:
    """Write an angle, which is given in units of π, as an exact fraction of `pi`.

    >>> angle_text(3 / 16), angle_text(1 / 8)
    ('3*pi/16', 'pi/8')
    """
    multiple, divisor = half_turns.as_integer_ratio()
    return f"pi/{divisor}" if multiple == 1 else f"{multiple}*pi/{divisor}"


def block_text(
    block: Iterable[Operation], names: Mapping[int, str], indent: str = ""
) -> Iterator[str]:
    """The text of runs, entanglers, statements and branches, in whole lines."""
    for operation in block:
        match operation:
            case Run(qubit, pieces):
                yield "".join(f"{indent}{_gate(piece)} {names[qubit]};\n" for piece in pieces)
            case Entangler(name, (control, target)):
                yield f"{indent}{name} {names[control]}, {names[target]};\n"
            case Statement(text, _):
                yield f"{indent}{text}\n"
            case Branch(condition, then, otherwise):
                is_bracketed = condition.startswith("(") and condition.endswith(")")
                yield f"{indent}if {condition if is_bracketed else f'({condition})'} {{\n"
                yield from block_text(then, names, f"{indent}  ")
                if otherwise:
                    yield f"{indent}}} else {{\n"
                    yield from block_text(otherwise, names, f"{indent}  ")
                yield f"{indent}}}\n"


def _gate(piece: str | float) -> str:
    if isinstance(piece, str):
        return piece.lower()
    return "t" if piece == 0.25 else f"p({angle_text(piece)})"
