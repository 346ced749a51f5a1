"""Running a program's statements as far as they can run before any qubit is measured."""

import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

from openqasm3 import ast

from layoutc.base import Progress
from layoutc.base.reading import read_text
from layoutc.errors import InputError
from layoutc.planning.program import (
    MAX_INCLUDE_DEPTH,
    MAX_OPERATIONS,
    MAX_PROGRAM_BYTES,
    MAX_RETRIES,
    Block,
    Operation,
    Program,
    Statement,
    too_many_operations,
)
from layoutc.planning.qasm import arithmetic, library
from layoutc.planning.qasm.expansion import GateTable, call_without_qubits
from layoutc.planning.qasm.exporters import braket_unitary, warn_if_decomposed
from layoutc.planning.qasm.expressions import Evaluator, uses_variable
from layoutc.planning.qasm.memory import Memory
from layoutc.planning.qasm.parsing import Passage, Source, parse
from layoutc.planning.qasm.plain import PlainReader
from layoutc.planning.qasm.recorder import Recorder, Region
from layoutc.planning.qasm.values import (
    BOOL,
    CONSTANTS,
    DURATION,
    UINT,
    UNKNOWN_DURATION,
    VOID,
    Array,
    Cell,
    Place,
    Qubits,
    RunTime,
    Scalar,
    Scope,
    Single,
    Type,
    cast,
)

_PHYSICAL_QUBIT = re.compile(r'//.*|/\*(?s:.*?)(?:\*/|\Z)|"[^"\n]*"|(\$\d+)')
"""Comments and strings match too, so that nothing in them is taken for a qubit."""
_WITHOUT_COST = (ast.CalibrationGrammarDeclaration, ast.CalibrationStatement, ast.QuantumNop)
_PROJECTION_MARGIN = 2
"""How far a loop must be heading past the limit to be refused early, as iterations can vary."""
_FREE_PER_STATEMENT = 32
"""The operations that a statement of a passage may have on average. No library gate has more."""
_SETTLING = 3
"""The iterations in which a loop may still turn out to only repeat."""


def read_program(path: str | Path, *, progress: Progress | None = None) -> Program:
    """Read an OpenQASM 2 or 3 file. Loops and gates are expanded, unless they only repeat."""
    body: list[Operation] = []
    program = stream_program(Path(path), body.extend, progress=progress)
    return replace(program, body=tuple(body))


def stream_program(
    path: Path,
    take: Callable[[Block], object],
    *,
    text: str | None = None,
    progress: Progress | None = None,
) -> Program:
    """Read a file, or its text, and hand its body to `take` in blocks instead of keeping it."""
    interpreter = _Interpreter(Recorder(take), progress)
    with interpreter.recorder.region("program"):
        interpreter.run_file(path, text)
    if not interpreter.recorder.qubit_names:
        raise InputError(f"{path} declares no qubit. Check that it is the right file.")
    return interpreter.recorder.program()


class _Interpreter:
    def __init__(self, recorder: Recorder, progress: Progress | None) -> None:
        self.progress = progress
        self.recorder = recorder
        self.plain: PlainReader | None = None
        self.gates = GateTable()
        self.globals = dict(CONSTANTS)
        self.evaluator = Evaluator(ChainMap(self.globals), 3, self._call)
        self.memory = Memory(self.evaluator, self.recorder)
        self.functions: dict[str, ast.SubroutineDefinition | ast.ExternDeclaration] = {}
        self.subroutines: dict[str, tuple[ast.SubroutineDefinition, Source]] = {}
        self.externs: dict[str, tuple[str, list[Type], Type]] = {}
        """For each extern, its name in the unrolled program, its arguments and its result."""
        self.results: list[Cell | None] = []
        """Where each subroutine that is running puts what it returns."""
        self.open_files: list[Path] = []
        self.source = Source("", 3, [])
        self.is_quantinuum = False
        self.has_warned = False
        self.decisions = 0
        """How many conditions have been settled before the run."""

    def run_file(self, path: Path, text: str | None = None) -> None:
        if text is None:
            text = read_text(path, what="program", max_bytes=MAX_PROGRAM_BYTES, comment="//")
        source = parse(text, str(path), version=self.source.version, progress=self.progress)
        # Physical qubits are used without a declaration.
        physical = {match[1] for match in _PHYSICAL_QUBIT.finditer(text)} if "$" in text else set()
        for name in sorted(physical - {None, *self.globals}):
            self.globals[name] = self.recorder.declare_qubits(name, None)
        self.open_files.append(path.resolve())
        with self._inside(self.evaluator.scope, source):
            self._run(source.statements)
        self.open_files.pop()

    @contextmanager
    def _inside(self, scope: Scope, source: Source) -> Iterator[None]:
        outer = self.evaluator.scope, self.source, self.source.version
        self.evaluator.scope, self.source, self.evaluator.version = scope, source, source.version
        try:
            yield
        finally:
            self.evaluator.scope, self.source, self.evaluator.version = outer

    def _run(self, statements: Iterable[Any]) -> None:
        for node in statements:
            with self.source.at(node):
                self.recorder.spend()
                self._run_one(node)

    def _run_block(self, statements: Iterable[Any], names: dict[str, Place] | None = None) -> None:
        with self._inside(self.evaluator.scope.new_child(names), self.source):
            self._run(statements)

    def _run_one(self, node: Any) -> None:
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                known = self.gates.known_in(self.source)
                self.recorder.record(*self.gates.steps(node, self.evaluator, known))
            case ast.QuantumMeasurementStatement():
                target = self.evaluator.place(node.target) if node.target else None
                self.memory.measure(node.measure, target)
            case ast.QuantumReset():
                qubits = self.evaluator.qubits(node.qubits).indices
                self.recorder.record(*(self._on_qubits("reset", (qubit,)) for qubit in qubits))
            case ast.QuantumBarrier():
                self._barrier(node)
            case ast.DelayInstruction():
                # Timing has no bearing on the cost, but a wrong index is a slip all the same.
                for operand in node.qubits:
                    self.evaluator.qubits(operand)
            case ast.ClassicalAssignment():
                self.memory.assign(node)
            case ast.ExpressionStatement():
                self._run_expression(node)
            case Passage():
                self._run_passage(node)
            case ast.Pragma():
                if step := braket_unitary(node.command, self.evaluator):
                    self.recorder.record(step)
            case ast.BranchingStatement():
                self._branch(node.condition, node.if_block, node.else_block)
            case ast.SwitchStatement():
                self._switch(node)
            case ast.ForInLoop():
                self._for_loop(node)
            case ast.WhileLoop():
                self._while_loop(node)
            case ast.Box():
                self._run_block(node.body)
            case ast.CompoundStatement():
                self._run_block(node.statements)
            case ast.BreakStatement():
                self.recorder.leave("loop")
            case ast.ContinueStatement():
                self.recorder.leave("iteration")
            case ast.ReturnStatement():
                self._return(node.expression)
            case ast.EndStatement():
                self.recorder.leave("program")
            case _:
                self._declare(node)

    def _run_passage(self, passage: Passage) -> None:
        """Its statements are written out, so only what they expand to counts as unrolled."""
        self.plain = self.plain or PlainReader(self.source, self.gates, self.globals)
        work = self.recorder.work
        self.recorder.work -= _FREE_PER_STATEMENT * passage.text.count(";")
        for part in self.plain.read(passage):
            if isinstance(part, list):
                self.recorder.record_plain(part)
            else:
                self._run([part])
        self.recorder.work = max(self.recorder.work, work)
        if self.progress:
            self.progress(passage.end, len(passage.file_text))

    def _declare(self, node: Any) -> None:
        self.plain = None
        match node:
            case ast.QubitDeclaration():
                self.memory.declare_qubits(node)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self.memory.declare(node)
            case ast.AliasStatement():
                self.memory.bind(node.target.name, self.evaluator.place(node.value))
            case ast.QuantumGateDefinition():
                self.gates.define(node, self.source, self._constants())
                self.has_warned = self.has_warned or warn_if_decomposed(node, self.source.name)
            case ast.CalibrationDefinition():
                self.gates.note_calibration(node.name.name)
            case ast.SubroutineDefinition():
                self._claim_name(node)
                self.subroutines[node.name.name] = node, self.source
            case ast.ExternDeclaration():
                self._claim_name(node)
                types = [self.evaluator.type(argument.type) for argument in node.arguments]
                result = self.evaluator.type(node.return_type) if node.return_type else VOID
                self._declare_extern(node.name.name, types, result)
            case ast.Include():
                self._include(node.filename)
            case _ if not isinstance(node, _WITHOUT_COST):
                raise InputError(f"{type(node).__name__} is not supported. Remove it.")

    def _claim_name(self, node: ast.SubroutineDefinition | ast.ExternDeclaration) -> None:
        """An exact repeat does no harm, and comes of a file that is included twice."""
        if self.functions.setdefault(node.name.name, node) != node:
            raise InputError(f"{node.name.name!r} is defined twice. Rename or remove one.")

    def _run_expression(self, node: ast.ExpressionStatement) -> None:
        call = call_without_qubits(node)
        name = call.name.name if call else ""
        is_other = name in self.subroutines or name in self.externs or name in self.evaluator.scope
        if name in self.gates.known_in(self.source) and not is_other:
            self._run_one(call)
        else:
            self.evaluator.value(node.expression)

    def _on_qubits(self, name: str, qubits: tuple[int, ...]) -> Statement:
        return Statement(f"{name} {self.recorder.names_of(qubits)};", qubits)

    def _barrier(self, node: ast.QuantumBarrier) -> None:
        named = [qubit for each in node.qubits for qubit in self.evaluator.qubits(each).indices]
        qubits = tuple(dict.fromkeys(named or range(len(self.recorder.qubit_names))))
        self.recorder.spend(len(qubits))
        self.recorder.record(self._on_qubits("barrier", qubits))

    def _constants(self) -> dict[str, Place]:
        """The global values that a gate's body may use."""
        return {
            name: place
            for name, place in self.globals.items()
            if isinstance(place, Cell) and place.is_constant
        }

    def _include(self, name: str) -> None:
        if name.strip().lower() in library.INCLUDES:
            self.is_quantinuum |= "hqslib" in name.lower()
            return
        path = Path(self.source.name).parent / name
        if path.resolve() in self.open_files or len(self.open_files) > MAX_INCLUDE_DEPTH:
            raise InputError(
                f"{name} includes itself, or more than {MAX_INCLUDE_DEPTH} files include "
                "one another. Remove an include."
            )
        self.run_file(path)
        self.plain = None

    def _condition(self, node: Any) -> Single:
        value = self.evaluator.single(node)
        if isinstance(value, RunTime):
            return value
        self.decisions += 1
        return cast(value, BOOL)

    def _branch(self, test: Any, then: list[Any], otherwise: list[Any]) -> None:
        condition = self._condition(test)
        if isinstance(condition, Scalar):
            self._run_block(then if condition.number else otherwise)
        else:
            sides = (partial(self._run_block, side) for side in (then, otherwise))
            self.recorder.branch(condition.text, *sides)

    def _switch(self, node: ast.SwitchStatement) -> None:
        """Run a switch as a chain of `if` and `else`, with its value computed only once."""
        value = ast.Identifier("the value of the switch")
        statements: list[Any] = node.default.statements if node.default else []
        for labels, case in reversed(node.cases):
            tests = (ast.BinaryExpression(ast.BinaryOperator["=="], value, each) for each in labels)
            test = reduce(partial(ast.BinaryExpression, ast.BinaryOperator["||"]), tests)
            statements = [ast.BranchingStatement(test, case.statements, statements)]
        self._run_block(statements, {value.name: Cell.holding(self.evaluator.single(node.target))})

    def _for_loop(self, node: ast.ForInLoop) -> None:
        count, values = self.evaluator.loop_values(node)
        name, decisions, latest = node.identifier.name, self.decisions, 0
        is_alike = count > 1 and not uses_variable(node)

        def iterate(value: Single) -> None:
            self._run_block(node.block, {name: self.memory.new_cell(name, value.type, value)})

        with self.recorder.region("loop"):
            for done, value in enumerate(values, start=1):
                work_before = self.recorder.work
                self.recorder.spend()
                if not is_alike or done == count:
                    with self.recorder.region("iteration"):
                        iterate(value)
                elif self.recorder.repeat(partial(iterate, value), count - done + 1):
                    return
                earlier, latest = latest, self.recorder.work - work_before
                # Refusing by projection spares the wait. But a condition that is settled here may
                # go the other way later, and end the loop or leave out most of it.
                is_regular = self.decisions == decisions and done > (_SETTLING if is_alike else 1)
                ahead = _projected_work(earlier, latest, count - done)
                if is_regular and ahead > _PROJECTION_MARGIN * MAX_OPERATIONS:
                    raise too_many_operations("this loop")

    def _while_loop(self, node: ast.WhileLoop) -> None:
        """Unroll until the condition is certainly false. A measurement may end the loop sooner."""
        retries, work_before = 0, self.recorder.work
        with self.recorder.region("loop") as loop:
            while True:
                condition = self._condition(node.while_condition)
                if isinstance(condition, RunTime):
                    is_over = arithmetic.unary("!", condition).text
                    self.recorder.branch(is_over, lambda: self.recorder.leave("loop"), lambda: None)
                    loop.condition = condition.text
                elif not condition.number:
                    return
                retries += bool(loop.condition)
                # Half of the limit on operations, so that this refusal comes before that one.
                is_long = self.recorder.work - work_before > MAX_OPERATIONS / 2
                if retries > MAX_RETRIES or (retries and is_long):
                    raise _unbounded(loop, retries - 1)
                self.recorder.spend()
                with self.recorder.region("iteration"):
                    self._run_block(node.block)

    def _call(self, call: ast.FunctionCall) -> Single | None:
        name = call.name.name
        if name in self.subroutines:
            return self._call_subroutine(call, *self.subroutines[name])
        if self.is_quantinuum and not (name in self.externs or name in arithmetic.FUNCTIONS):
            # Quantinuum's programs call WebAssembly and random numbers without declaring them.
            self._declare_extern(name, [UINT] * len(call.arguments), UINT)
        return self._call_extern(call, *self.externs[name]) if name in self.externs else None

    def _call_subroutine(
        self, call: ast.FunctionCall, node: ast.SubroutineDefinition, source: Source
    ) -> Single:
        name = call.name.name
        if len(call.arguments) != len(node.arguments):
            raise arithmetic.miscount(name, "argument", len(node.arguments), len(call.arguments))
        scope = ChainMap({}, self.globals)
        for parameter, argument in zip(node.arguments, call.arguments, strict=True):
            scope[parameter.name.name] = self._passed(parameter, argument, scope)
        result = None
        with self._inside(scope, source):
            if node.return_type:
                kind = self.evaluator.type(node.return_type)
                result = self.memory.new_cell(f"{name}_result", kind)
            self.results.append(result)
            with self.recorder.region("subroutine") as subroutine:
                self._run(node.body)
                if result and not subroutine.flag:
                    raise InputError(f"{name} ends without returning its value. Add a `return`.")
            self.results.pop()
        return result.read() if result else Scalar(VOID, 0)

    def _passed(self, parameter: Any, argument: Any, scope: Scope) -> Place:
        """What a parameter stands for. Qubits and arrays are shared, and scalars are copied."""
        name = parameter.name.name
        if isinstance(parameter, ast.QuantumArgument):
            qubits = self.evaluator.qubits(argument).indices
            with self._inside(scope, self.source):
                size = self.evaluator.whole(parameter.size, "a size") if parameter.size else 1
            if len(qubits) != size:
                raise arithmetic.miscount(f"the argument {name}", "qubit", size, len(qubits))
            return Qubits(qubits, is_register=parameter.size is not None)
        if isinstance(parameter.type, ast.ArrayReferenceType):
            array = self.evaluator.place(argument)
            if not isinstance(array, Array):
                raise InputError(f"the argument {name} is declared as an array. Give it one.")
            return array
        with self._inside(scope, self.source):
            cell = self.memory.new_cell(name, self.evaluator.type(parameter.type))
        self.memory.initialise(cell, argument)
        return cell

    def _return(self, expression: Any) -> None:
        result = self.results[-1]
        if result and expression is None:
            raise InputError(f"this subroutine must return a value of type {result.type}. Add one.")
        if result:
            self.memory.initialise(result, expression)
        elif isinstance(expression, ast.QuantumMeasurement):
            self.memory.measure(expression, None)
        elif expression is not None:
            self.evaluator.value(expression)
        self.recorder.leave("subroutine")

    def _declare_extern(self, name: str, arguments: list[Type], result: Type) -> None:
        unused = self.recorder.unused(name)
        self.externs[name] = unused, arguments, result
        signature = f"extern {unused}({', '.join(map(str, arguments))})"
        self.recorder.declarations.append(
            f"{signature};" if result == VOID else f"{signature} -> {result};"
        )

    def _call_extern(
        self, call: ast.FunctionCall, name: str, arguments: list[Type], result: Type
    ) -> Single:
        """Pass the call on to the unrolled program. Its result is known only at run time."""
        if len(call.arguments) != len(arguments):
            given = len(call.arguments)
            raise arithmetic.miscount(call.name.name, "argument", len(arguments), given)
        values = [self.evaluator.value(argument) for argument in call.arguments]
        scalars = [value for value in values if isinstance(value, Scalar | RunTime)]
        if len(scalars) < len(values) or DURATION in arguments:
            raise InputError(
                f"the extern {call.name.name} is given an array, a qubit or a duration, which the "
                "lowered circuit cannot pass on. Give it numbers and bits."
            )
        text = f"{name}({', '.join(value.text for value in scalars)})"
        if result in (VOID, DURATION):
            self.recorder.record(Statement(f"{text};"))
            return UNKNOWN_DURATION if result == DURATION else Scalar(VOID, 0)
        return self.memory.new_cell(f"{name}_result", result, RunTime(result, text)).read()


def _projected_work(earlier: int, latest: int, iterations: int) -> float:
    """The work of more iterations, if they go on shrinking as the last two did, and never grow.

    >>> _projected_work(5, 5, 100), _projected_work(5, 4, 100)
    (500.0, 6.0)
    """
    drop = max(earlier - latest, 0)
    if drop:
        iterations = min(iterations, latest // drop)
    return iterations * (latest - drop * (iterations + 1) / 2)


def _unbounded(loop: Region, iterations: int) -> InputError:
    return InputError(
        f"how many gates run depends on {loop.condition[:60]}, which is known only at run time, "
        f"and nothing else ends this loop within {iterations:,} iterations. Use a `for` loop "
        "with the most tries that you allow, and `break` out of it."
    )
