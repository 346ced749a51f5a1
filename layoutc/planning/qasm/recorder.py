"""The unrolled program as it grows: its declarations, its qubits and its operations."""

from collections.abc import Callable, Iterable

from layoutc.errors import InputError
from layoutc.planning.limits import MAX_OPERATIONS, MAX_QUBITS, too_many_operations
from layoutc.planning.program import Block, Operation, Program
from layoutc.planning.qasm.expressions import CONSTANTS
from layoutc.planning.qasm.gates import standard_gates
from layoutc.planning.qasm.parsing import KEYWORDS
from layoutc.planning.qasm.values import Qubits, RunTime, Variable


class Recorder:
    def __init__(self) -> None:
        self.qubit_names: list[str] = []
        self.work = 0
        """Statements run and operations recorded so far."""
        self._declarations: list[str] = []
        self._blocks: list[list[Operation]] = [[]]
        self._uses = dict.fromkeys([*KEYWORDS, *CONSTANTS, *standard_gates()], 1)

    @property
    def branch_depth(self) -> int:
        return len(self._blocks) - 1

    def program(self) -> Program:
        return Program(tuple(self._declarations), tuple(self.qubit_names), tuple(self._blocks[0]))

    def spend(self, work: int = 1) -> None:
        self.work += work
        if self.work > MAX_OPERATIONS:
            raise too_many_operations("by here the program")

    def record(self, *operations: Operation) -> None:
        self.spend(len(operations) - 1)
        self._blocks[-1] += operations

    def apart(self, run: Callable[[], None]) -> Block:
        """What one side of a run-time condition records."""
        self._blocks.append([])
        run()
        return tuple(self._blocks.pop())

    def names_of(self, qubits: Iterable[int]) -> str:
        return ", ".join(self.qubit_names[qubit] for qubit in qubits)

    def declare_qubits(self, name: str, size: int | None) -> Qubits:
        first = len(self.qubit_names)
        if first + (size or 1) > MAX_QUBITS:
            raise InputError(f"the program has more than {MAX_QUBITS:,} qubits. Plan it in parts.")
        if not name.startswith("$"):
            name = self._unused(name)
            self._declarations.append(f"qubit[{size}] {name};" if size else f"qubit {name};")
        self.qubit_names += [f"{name}[{at}]" for at in range(size)] if size else [name]
        return Qubits(tuple(range(first, len(self.qubit_names))), is_register=size is not None)

    def leave_to_run_time(self, name: str, variable: Variable, *, prefix: str = "") -> None:
        """Declare a variable in the unrolled program, with the value that it has by now."""
        if isinstance(variable.value, RunTime):
            return
        if isinstance(variable.value, list):
            raise InputError(f"the array {name!r} changes at run time. Use single variables.")
        name, initial = self._unused(name), variable.type.literal(variable.value)
        is_implied = prefix or (variable.type.kind == "bit" and not variable.value)
        declaration = f"{prefix}{variable.type} {name}"
        self._declarations.append(
            f"{declaration};" if is_implied else f"{declaration} = {initial};"
        )
        variable.value = RunTime(name)

    def _unused(self, name: str) -> str:
        """The name, or one like it where it is taken. Every declaration ends up global."""
        unused = name
        while unused in self._uses:
            unused = f"{name}_{self._uses[name]}"
            self._uses[name] += 1
        self._uses[unused] = 1
        return unused
