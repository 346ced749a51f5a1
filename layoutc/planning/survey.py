"""Taking in a program, from a file, a Qiskit circuit or plain counts, and counting it."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Protocol

from layoutc.base import Progress
from layoutc.planning.arranging import Arranger, Unroller
from layoutc.planning.census import Census, census_of
from layoutc.planning.counts import censuses_of, counts_of
from layoutc.planning.program import (
    MAX_LOWERED_SOURCE,
    Block,
    Branch,
    Product,
    Program,
    Repeat,
    Routine,
    size_of,
)
from layoutc.planning.qasm.interpreter import stream_program
from layoutc.planning.qiskit_circuit import qasm_of
from layoutc.planning.rounding import DECIMAL_TOLERANCE, recognised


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
    if (counts := counts_of(source)) is not None:
        return Survey(censuses_of(counts, allowances), counts["qubits"], blocks=None)
    if isinstance(source, str | PathLike):
        return _of_program(Path(source), None, allowances, progress)
    return _of_program(Path("the circuit as OpenQASM"), qasm_of(source), allowances, progress)


def _of_program(
    path: Path, text: str | None, allowances: Sequence[int], progress: Progress | None
) -> Survey:
    unroller, tally = Unroller(), _Tally(allowances)
    blocks: list[Block] = []
    size = length = 0

    def take(steps: Block) -> None:
        nonlocal size, length
        blocks.append(block := unroller.lowered(steps))
        tally.add(block)
        # The parser does leave cycles, and they are all among the youngest objects.
        gc.collect(0)
        size, length = size + size_of(block), length + len(block)
        if length > MAX_LOWERED_SOURCE:
            blocks.clear()

    with _collector_paused():
        program = stream_program(path, take, text=text, progress=progress)
    if blocks:
        literal = _LiteralReading(blocks, allowances)
        for ancillas, census in tally.censuses.items():
            census.literal = partial(literal.census, ancillas)
    kept = blocks if size <= MAX_LOWERED_SOURCE else None
    return Survey(tally.censuses, len(program.qubit_names), program, kept)


class _Tally:
    """Arranges and counts the lowered blocks of a program, for each number of ancillas."""

    def __init__(self, allowances: Sequence[int], *, is_literal: bool = False) -> None:
        self.censuses = {ancillas: Census() for ancillas in allowances}
        self._arranger = Arranger(allowances, is_literal=is_literal)
        self._counted: dict[Routine, Census] = {}
        self._toffolis: dict[Routine, int] = {}

    def add(self, block: Block) -> None:
        self.censuses[0].gates["toffoli"] += _toffolis_in(block, self._toffolis)
        for window in self._arranger.windows(block):
            for at, census in enumerate(self.censuses.values()):
                if not at or window[at] != window[at - 1]:
                    last = census_of(window[at], self._counted)
                census.add(last)


@dataclass
class _LiteralReading:
    """A program with its decimals as they are written. It is counted only if a plan asks."""

    blocks: list[Block]
    allowances: Sequence[int]
    _censuses: dict[int, Census] | None = None

    def census(self, ancillas: int) -> Census:
        if self._censuses is None:
            tally = _Tally(self.allowances, is_literal=True)
            with _collector_paused():
                for block in self.blocks:
                    tally.add(block)
            self._censuses = tally.censuses
        return self._censuses[ancillas]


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
            is_sign = recognised(abs(operation.angle), DECIMAL_TOLERANCE) == 1
            count += is_sign and len(operation.qubits) == 3
        elif type(operation) is Branch:
            count += _toffolis_in(operation.then + operation.otherwise, known)
        elif type(operation) is Repeat:
            if operation.routine not in known:
                known[operation.routine] = _toffolis_in(operation.routine.body, known)
            count += operation.times * known[operation.routine]
    return count
