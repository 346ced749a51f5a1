"""Recording the unrolled program, with the parts that run only under a run-time condition.

The interpreter follows both sides of such a condition. A `break`, `continue`, `return` or `end`
on one side cannot simply be taken, so it is recorded as setting a flag, and whatever it would
have skipped is recorded under the condition that the flag is not set.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

from layoutc.errors import InputError
from layoutc.planning.program import (
    MAX_OPERATIONS,
    MAX_QUBITS,
    Block,
    Branch,
    Operation,
    Program,
    Routine,
    Statement,
    repeated,
    too_many_operations,
)
from layoutc.planning.qasm import library
from layoutc.planning.qasm.parsing import KEYWORDS
from layoutc.planning.qasm.values import (
    CONSTANTS,
    DURATION,
    UNKNOWN_DURATION,
    Cell,
    Qubits,
    Scalar,
)

RegionKind = Literal["program", "subroutine", "loop", "iteration", "side"]

_BLOCK_LENGTH = 2**17


@dataclass(eq=False)
class Region:
    """A stretch of the program that a jump can leave, or one side of a run-time condition."""

    kind: RegionKind
    condition: str = ""
    """The run-time value that decides whether the rest of the region runs, if there is one."""
    flag: str = ""
    """The variable that says at run time that the region has been left."""
    written: dict[Cell, tuple[Any, int]] = field(default_factory=dict)
    """The outer variables that change under the condition, with their state before."""
    touched: dict[Cell, tuple[Any, int]] | None = None
    """All outer variables that are written in it, with their state before, if that is asked for."""


class _Jump(Exception):  # noqa: N818
    """Control leaves the region that is the exception's argument."""


class _Path:
    """The operations of the whole program, or of one side of a run-time condition."""

    def __init__(self) -> None:
        self.left: list[Region] = []
        """The regions that may have been left by now. Their flags guard what follows."""
        self.pending: list[Operation] = []
        self._settled: list[Operation] = []

    def guard_by(self, regions: Iterable[Region]) -> None:
        """Put the pending operations under their guard, and begin a new one."""
        if self.left and self.pending:
            guard = " && ".join(f"!{region.flag}" for region in self.left)
            self.pending = [Branch(guard, tuple(self.pending), ())]
        self._settled += self.pending
        self.left, self.pending = list(dict.fromkeys(regions)), []

    def block(self) -> Block:
        """Take out all operations so far."""
        self.guard_by(self.left)
        block, self._settled = tuple(self._settled), []
        return block


class Recorder:
    """The unrolled program as it grows: its declarations, its qubits and its operations."""

    def __init__(self, take: Callable[[Block], object]) -> None:
        self.take = take
        """It is given the program's body, one block after another."""
        self.qubit_names: list[str] = []
        self.declarations: list[str] = []
        self.regions: list[Region] = []
        """The regions around the statement that is being read, the outermost first."""
        self.work = 0
        """The number of statements run and operations recorded so far."""
        self._paths = [_Path()]
        self._uses = dict.fromkeys([*KEYWORDS, *CONSTANTS, *library.STANDARD_NAMES], 1)

    def program(self) -> Program:
        """Hand over the last block, and give the declarations and qubits."""
        self.take(self._paths[0].block())
        return Program(tuple(self.declarations), tuple(self.qubit_names), ())

    def record_plain(self, operations: list[Operation]) -> None:
        """Record operations outside all loops and conditions, and hand over a full block."""
        self.spend(len(operations))
        path = self._paths[0]
        path.pending += operations
        if len(path.pending) >= _BLOCK_LENGTH:
            self.take(path.block())

    def repeat(self, run: Callable[[], object], times: int) -> bool:
        """Run an iteration. If the next would do just the same, record it so many times in all."""
        path, declared = self._paths[-1], len(self.declarations)
        pending, start = path.pending, len(path.pending)
        with self.region("iteration") as iteration:
            iteration.touched = {}
            run()
        # A jump that depends on the run puts what is pending under a guard.
        if path.pending is not pending or len(self.declarations) > declared:
            return False
        if any(state != (cell.number, cell.unknown) for cell, state in iteration.touched.items()):
            return False
        pending[start:] = repeated(Routine(tuple(pending[start:])), times)
        return True

    def spend(self, work: int = 1) -> None:
        self.work += work
        if self.work > MAX_OPERATIONS:
            raise too_many_operations("by here the program")

    def record(self, *operations: Operation) -> None:
        self.spend(len(operations) - 1)
        self._paths[-1].pending += operations

    @contextmanager
    def region(self, kind: RegionKind, condition: str = "") -> Iterator[Region]:
        """Run statements in a region. A jump out of it ends the `with` block."""
        region = Region(kind, condition)
        self.regions.append(region)
        try:
            yield region
        except _Jump as jump:
            if jump.args[0] is not region:
                raise
        finally:
            self.regions.pop()
        if region.flag:
            path = self._paths[-1]
            path.guard_by(other for other in path.left if other is not region)
            _forget(region.written)

    def branch(self, condition: str, *sides: Callable[[], object]) -> None:
        """Record the two sides of a run-time condition, each from the same state."""
        paths, written = [], set[Cell]()
        for run in sides:
            self._paths.append(_Path())
            with self.region("side", condition) as side:
                run()
            paths.append(self._paths.pop())
            for cell, state in side.written.items():
                cell.number, cell.unknown = state
                written.add(cell)
        _forget(written)
        self.record(Branch(condition, *(path.block() for path in paths)))
        if left := [region for path in paths for region in path.left]:
            self._paths[-1].guard_by(self._paths[-1].left + left)

    def leave(self, kind: RegionKind) -> NoReturn:
        """Jump out of the innermost region of a kind, or record that the program may do so."""
        conditional = None
        for region in reversed(self.regions):
            if region.kind == kind:
                break
            conditional = conditional or (region if region.condition else None)
        if conditional is None:
            raise _Jump(region)
        if not region.flag:
            region.flag, region.condition = self.unused(f"left_{kind}"), conditional.condition
            self.declarations.append(f"bool {region.flag} = false;")
        self.record(Statement(f"{region.flag} = true;"))
        self._paths[-1].guard_by([*self._paths[-1].left, region])
        raise _Jump(conditional)

    def prepare_to_write(self, cell: Cell, *, at_run_time: bool) -> None:
        """Declare a variable in the unrolled program if a change to it depends on the run."""
        for region in self.regions[cell.depth :]:
            if region.touched is not None:
                region.touched.setdefault(cell, (cell.number, cell.unknown))
            if region.condition:
                region.written.setdefault(cell, (cell.number, cell.unknown))
                at_run_time = True
        if at_run_time:
            self.declare(cell)

    def declare(self, cell: Cell, *, prefix: str = "") -> None:
        """Declare a variable in the unrolled program, with the value that it has by now."""
        if cell.name or cell.type == DURATION:
            return  # The unrolled program has no timing.
        cell.name = self.unused(cell.label)
        is_implied = prefix or (cell.type.kind == "bit" and not cell.number)
        initial = "" if is_implied else f" = {Scalar(cell.type, cell.number).text}"
        self.declarations.append(f"{prefix}{cell.type} {cell.name}{initial};")

    def declare_qubits(self, name: str, size: int | None) -> Qubits:
        first = len(self.qubit_names)
        if first + (size or 1) > MAX_QUBITS:
            raise InputError(f"the program has more than {MAX_QUBITS:,} qubits. Plan it in parts.")
        if not name.startswith("$"):
            name = self.unused(name)
            self.declarations.append(f"qubit[{size}] {name};" if size else f"qubit {name};")
        self.qubit_names += [f"{name}[{at}]" for at in range(size)] if size else [name]
        return Qubits(tuple(range(first, len(self.qubit_names))), is_register=size is not None)

    def names_of(self, qubits: Iterable[int]) -> str:
        return ", ".join(self.qubit_names[qubit] for qubit in qubits)

    def unused(self, name: str) -> str:
        """Take a name, or one like it if it is taken. Every declaration ends up global."""
        unused = name
        while unused in self._uses:
            unused = f"{name}_{self._uses[name]}"
            self._uses[name] += 1
        self._uses[unused] = 1
        return unused


def _forget(cells: Iterable[Cell]) -> None:
    """Note that the values of these variables now depend on the run."""
    for cell in cells:
        if cell.type == DURATION:
            cell.number = UNKNOWN_DURATION.number
        else:
            cell.unknown = cell.type.mask
