"""Taking in a program, from a file, a Qiskit circuit or plain counts, and counting it."""

import gc
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from layoutc.base import Progress
from layoutc.base.reading import read_text
from layoutc.errors import InputError, suggest
from layoutc.planning.arranging import Arranger, Unroller
from layoutc.planning.census import Census, Pool, census_of
from layoutc.planning.constructions import computed_and
from layoutc.planning.lowering import parities
from layoutc.planning.program import (
    MAX_LOWERED_SOURCE,
    MAX_REPEATED,
    And,
    Block,
    Branch,
    Entangler,
    Product,
    Program,
    Repeat,
    Routine,
    Run,
    size_of,
)
from layoutc.planning.qasm.interpreter import stream_program
from layoutc.planning.runs import T_ANGLE

_NAMES_OF_COUNTS = {
    "qubits": ("logical_qubits", "numQubits", "n_algo_qubits"),
    "t": ("t_count", "tCount", "n_t"),
    "toffoli": ("toffolis", "ccz", "cczCount", "n_ccz", "cswap"),
    "and": ("ands", "and_bloq", "ccixCount"),
    "rotations": ("rotation", "rotationCount"),
    "rotation_depth": ("rotationDepth", "n_rotation_layers"),
    "cnots": ("cnot", "clifford"),
    "measurements": ("measurement", "measurementCount"),
}
"""Our name for each count, and the names that Microsoft's estimator and Qualtran give it."""
_MAX_COUNTS_BYTES = 2**20


class QiskitCircuit(Protocol):
    """A `qiskit.QuantumCircuit`."""

    @property
    def num_clbits(self) -> int: ...


Source = str | PathLike[str] | Mapping[str, float] | QiskitCircuit


@dataclass
class Survey:
    """A program, counted once for each number of ancillas."""

    censuses: dict[int, Census]
    qubits: int = 0
    program: Program | None = None
    """Its declarations and qubits, unless only its counts are known."""
    blocks: list[Block] | None = field(default_factory=list)
    """Its lowered blocks, unless it is too long to be written out."""


def survey(source: Source, allowances: Sequence[int], progress: Progress | None) -> Survey:
    if isinstance(source, Mapping):
        return _of_counts(source, allowances)
    if isinstance(source, str | PathLike):
        path = Path(source)
        if path.suffix.lower() == ".json":
            return _of_counts(_counts_in(path), allowances)
        return _of_program(path, None, allowances, progress)
    return _of_program(Path("the circuit as OpenQASM"), _exported(source), allowances, progress)


def _of_program(
    path: Path, text: str | None, allowances: Sequence[int], progress: Progress | None
) -> Survey:
    found = Survey({ancillas: Census() for ancillas in allowances})
    unroller, arranger = Unroller(), Arranger(allowances)
    counted: dict[Routine, Census] = {}
    toffolis: dict[Routine, int] = {}
    size = 0

    def take(steps: Block) -> None:
        nonlocal size
        block = unroller.lowered(steps)
        found.censuses[0].gates["toffoli"] += _toffolis_in(block, toffolis)
        for window in arranger.windows(block):
            for at, (census, operations) in enumerate(
                zip(found.censuses.values(), window, strict=True)
            ):
                if not at or operations != window[at - 1]:
                    last = census_of(operations, counted)
                census.add(last)
        # The parser does leave cycles, and they are all among the youngest objects.
        gc.collect(0)
        size += size_of(block)
        if found.blocks is not None and size <= MAX_LOWERED_SOURCE:
            found.blocks.append(block)
        else:
            found.blocks = None

    with _collector_paused():
        found.program = stream_program(path, take, text=text, progress=progress)
    found.qubits = len(found.program.qubit_names)
    return found


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Operations form no cycles, and looking for some among millions takes a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _toffolis_in(block: Block, known: dict[Routine, int]) -> int:
    count = 0
    for operation in block:
        if type(operation) is Product:
            count += len(operation.qubits) == 3 and abs(operation.angle) == 1
        elif type(operation) is Branch:
            count += _toffolis_in(operation.then + operation.otherwise, known)
        elif type(operation) is Repeat:
            if operation.routine not in known:
                known[operation.routine] = _toffolis_in(operation.routine.body, known)
            count += operation.times * known[operation.routine]
    return count


def _exported(circuit: Any) -> str:
    """A Qiskit circuit as OpenQASM 3. Whoever holds one has Qiskit, so it is no dependency."""
    classes = {(each.__module__.partition(".")[0], each.__name__) for each in type(circuit).__mro__}
    if ("qiskit", "QuantumCircuit") not in classes:
        raise InputError(
            f"the program is of type {type(circuit).__name__}. Give the path of an OpenQASM file, "
            "a Qiskit circuit, or a dictionary of counts."
        )
    qasm3 = import_module("qiskit.qasm3")
    if circuit.parameters:
        raise InputError(
            f"the circuit's parameter {circuit.parameters[0]} has no value, and factories are "
            "chosen by the angles. Call `assign_parameters` first."
        )
    try:
        # Qiskit would otherwise round an angle that is near a fraction of π.
        return str(qasm3.dumps(circuit, disable_constants=True))
    except import_module("qiskit.exceptions").QiskitError as error:
        raise InputError(
            f"Qiskit cannot write the circuit as OpenQASM 3: {error}. Transpile it first."
        ) from None


def _counts_in(path: Path) -> Mapping[str, Any]:
    try:
        counts = json.loads(read_text(path, what="file of counts", max_bytes=_MAX_COUNTS_BYTES))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not JSON: {error}. Correct it.") from None
    if not isinstance(counts, dict):
        raise InputError(f'{path} holds no counts. Write them like {{"qubits": 100, "t": 1e6}}.')
    return counts


def _read_counts(given: Mapping[str, Any]) -> Counter[str]:
    # Microsoft's estimator nests them in its result.
    if isinstance(given.get("logicalCounts"), Mapping):
        given = given["logicalCounts"]
    ours = {each.lower(): name for name, all in _NAMES_OF_COUNTS.items() for each in (name, *all)}
    counts: Counter[str] = Counter()
    for key, value in given.items():
        if str(key).lower() not in ours:
            raise InputError(f"unknown count {key!r}. {suggest(str(key), _NAMES_OF_COUNTS)}")
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and 0 <= value <= MAX_REPEATED and value % 1 == 0):
            raise InputError(
                f"the count {key} is {value!r}. Give a whole number from 0 to {MAX_REPEATED:.0e}."
            )
        counts[ours[str(key).lower()]] += int(value)
    if not counts["qubits"]:
        raise InputError("the counts have no logical qubits. Add them, as in qubits=100.")
    return counts


def _of_counts(given: Mapping[str, Any], allowances: Sequence[int]) -> Survey:
    """Count each kind of gate as its construction, and take every rotation to be arbitrary."""
    counts = _read_counts(given)
    computed, undone = And((0, 1, 2)), And((0, 1, 2), is_undone=True)
    censuses = {}
    for ancillas in allowances:
        toffoli: Block = (computed, Entangler("cz", (2, 3)), undone)
        if not ancillas:
            toffoli = tuple(parities((0, 1, 2), 1.0))
        blocks = {
            "t": (Run(0, (T_ANGLE,)),),
            "toffoli": (Run(3, ("H",)), *toffoli, Run(3, ("H",))),
            # The qubit that takes an AND is among those that were counted.
            "and": computed_and(0, 1, 2),
        }
        census = censuses[ancillas] = Census()
        for name, block in blocks.items():
            if counts[name]:
                census.add(census_of(block), counts[name])
        if counts["rotations"]:
            census.pool()
            census.add_rotation(Pool(angles=1), counts["rotations"])
        census.depth += counts["rotation_depth"] or counts["rotations"]
        others = {"cx": counts["cnots"], "measure": counts["measurements"]}
        census.add_gates(
            others | {"toffoli": counts["and"] + counts["toffoli"] * (not ancillas)}, 1
        )
    return Survey(censuses, counts["qubits"], blocks=None)
