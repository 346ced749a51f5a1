"""Runs a program's statements as far as they can run before any qubit is measured."""

import re
from collections import ChainMap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, reduce
from pathlib import Path
from typing import Any

from openqasm3 import ast

from layoutc.base.reading import read_text
from layoutc.errors import InputError
from layoutc.planning import limits
from layoutc.planning.program import Branch, Program, Statement
from layoutc.planning.qasm import library
from layoutc.planning.qasm.expressions import CONSTANTS, Evaluator
from layoutc.planning.qasm.gates import GateTable
from layoutc.planning.qasm.memory import Memory
from layoutc.planning.qasm.parsing import Progress, Source, parse
from layoutc.planning.qasm.recorder import Recorder
from layoutc.planning.qasm.values import RunTime, Scope, Type, Value, Variable, as_text

_WITHOUT_COST = (
    ast.CalibrationDefinition,
    ast.CalibrationGrammarDeclaration,
    ast.CalibrationStatement,
    ast.DelayInstruction,
    ast.ExternDeclaration,
    ast.Pragma,
    ast.QuantumNop,
)
_PROJECTION_MARGIN = 4


def read_program(path: str | Path, *, progress: Progress | None = None) -> Program:
    """Read an OpenQASM 2 or 3 file, with every loop, subroutine and gate expanded."""
    interpreter = _Interpreter(progress)
    with suppress(_End):
        interpreter.run_file(Path(path))
    program = interpreter.recorder.program()
    if not program.qubit_names:
        raise InputError(f"{path} declares no qubit. Check that it is the right file.")
    return program


class _Jump(Exception):  # noqa: N818
    """Control leaves a block early."""


class _Break(_Jump): ...


class _Continue(_Jump): ...


class _Return(_Jump): ...


class _End(_Jump): ...


class _Interpreter:
    def __init__(self, progress: Progress | None) -> None:
        self.progress = progress
        self.recorder = Recorder()
        self.gates = GateTable()
        self.globals = dict(CONSTANTS)
        self.evaluator = Evaluator(ChainMap(self.globals), 3, self._call)
        self.memory = Memory(self.evaluator, self.recorder)
        self.subroutines: dict[str, tuple[ast.SubroutineDefinition, Source]] = {}
        self.open_files: list[Path] = []
        self.source = Source("", 3, [])

    def run_file(self, path: Path) -> None:
        text = read_text(path, what="program", max_bytes=limits.MAX_PROGRAM_BYTES, comment="//")
        source = parse(text, str(path), version=self.source.version, progress=self.progress)
        # Physical qubits are used without a declaration.
        for name in sorted(set(re.findall(r"\$\d+", re.sub("//.*", "", text))) - set(self.globals)):
            self.globals[name] = Variable(self.recorder.declare_qubits(name, None))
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

    def _run_block(
        self, statements: Iterable[Any], names: dict[str, Variable] | None = None
    ) -> None:
        with self._inside(self.evaluator.scope.new_child(names), self.source):
            self._run(statements)

    def _run_one(self, node: Any) -> None:
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self.recorder.record(*self.gates.steps(node, self.evaluator))
            case ast.QuantumMeasurementStatement():
                self.memory.measure(node.measure, node.target)
            case ast.QuantumReset():
                qubits = self.evaluator.qubits(node.qubits).indices
                self.recorder.record(*(self._on_qubits("reset", (qubit,)) for qubit in qubits))
            case ast.QuantumBarrier():
                self._barrier(node)
            case ast.QubitDeclaration():
                self.memory.declare_qubits(node)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self.memory.declare(node)
            case ast.ClassicalAssignment():
                self.memory.assign(node)
            case ast.AliasStatement():
                self.memory.bind(node.target.name, Variable(self.evaluator.qubits(node.value)))
            case ast.QuantumGateDefinition():
                self.gates.define(node, self.source, self._constants())
            case ast.SubroutineDefinition():
                self.subroutines[node.name.name] = node, self.source
            case ast.ExpressionStatement():
                self.evaluator.value(node.expression)
            case ast.Include():
                self._include(node.filename)
            case _:
                self._run_control_flow(node)

    def _run_control_flow(self, node: Any) -> None:
        match node:
            case ast.BranchingStatement():
                self._branch(node.condition, node.if_block, node.else_block)
            case ast.SwitchStatement():
                self._run(_as_branches(node))
            case ast.ForInLoop():
                self._loop(node.block, self._iterations(node))
            case ast.WhileLoop():
                self._loop(node.block, self._while_true(node.while_condition))
            case ast.Box():
                self._run_block(node.body)
            case ast.CompoundStatement():
                self._run_block(node.statements)
            case ast.BreakStatement():
                raise _Break
            case ast.ContinueStatement():
                raise _Continue
            case ast.ReturnStatement():
                raise _Return(node.expression, self.evaluator.scope)
            case ast.EndStatement():
                raise _End
            case _ if not isinstance(node, _WITHOUT_COST):
                raise InputError(f"{type(node).__name__} is not supported. Remove it.")

    def _on_qubits(self, name: str, qubits: tuple[int, ...]) -> Statement:
        return Statement(f"{name} {self.recorder.names_of(qubits)};", qubits)

    def _barrier(self, node: ast.QuantumBarrier) -> None:
        named = [qubit for each in node.qubits for qubit in self.evaluator.qubits(each).indices]
        qubits = tuple(dict.fromkeys(named or range(len(self.recorder.qubit_names))))
        self.recorder.spend(len(qubits))
        self.recorder.record(self._on_qubits("barrier", qubits))

    def _constants(self) -> dict[str, Variable]:
        """The global numbers that a gate's body may use."""
        return {
            name: variable
            for name, variable in self.globals.items()
            if variable.is_constant and isinstance(variable.value, int | float | list)
        }

    def _include(self, name: str) -> None:
        if name.strip().lower() in library.INCLUDES:
            return
        path = Path(self.source.name).parent / name
        if path.resolve() in self.open_files or len(self.open_files) > limits.MAX_INCLUDE_DEPTH:
            raise InputError(
                f"{name} includes itself, or more than {limits.MAX_INCLUDE_DEPTH} files include "
                "one another. Remove an include."
            )
        self.run_file(path)

    def _branch(self, test: Any, then: list[Any], otherwise: list[Any]) -> None:
        condition = Type("bool").convert(self.evaluator.value(test))
        if not isinstance(condition, RunTime):
            self._run_block(then if condition else otherwise)
            return
        try:
            sides = [
                self.recorder.apart(partial(self._run_block, side)) for side in (then, otherwise)
            ]
        except _Jump:
            raise _run_time_length(condition) from None
        self.recorder.record(Branch(as_text(condition), *sides))

    def _loop(self, block: list[Any], iterations: Iterable[dict[str, Variable]]) -> None:
        with suppress(_Break):
            for names in iterations:
                self.recorder.spend()
                with suppress(_Continue):
                    self._run_block(block, names)

    def _iterations(self, node: ast.ForInLoop) -> Iterator[dict[str, Variable]]:
        values, kind = self.evaluator.sequence(node.set_declaration), self.evaluator.type(node.type)
        work_before = self.recorder.work
        for done, value in enumerate(values, start=1):
            yield {node.identifier.name: Variable(kind.convert(value))}
            # Refusing by projection spares the wait; the margin is for loops that shrink.
            projected = (self.recorder.work - work_before) / done * len(values)
            if projected > _PROJECTION_MARGIN * limits.MAX_OPERATIONS:
                raise limits.too_many_operations("this loop")

    def _while_true(self, test: Any) -> Iterator[dict[str, Variable]]:
        while condition := Type("bool").convert(self.evaluator.value(test)):
            if isinstance(condition, RunTime):
                raise _run_time_length(condition)
            yield {}

    def _call(self, call: ast.FunctionCall) -> Value | None:
        if call.name.name not in self.subroutines:
            return None
        node, source = self.subroutines[call.name.name]
        if len(call.arguments) != len(node.arguments):
            raise InputError(
                f"{call.name.name} takes {len(node.arguments)} arguments and is given "
                f"{len(call.arguments)}. Mend the call."
            )
        scope = ChainMap({}, self.globals)
        for parameter, argument in zip(node.arguments, call.arguments, strict=True):
            self._pass(parameter, argument, scope)
        try:
            with self._inside(scope, source):
                self._run(node.body)
        except _Return as returned:
            expression, scope = returned.args
            if expression is not None and node.return_type is not None:
                with self._inside(scope.new_child(), source):
                    name = ast.Identifier(f"{call.name.name}_result")
                    self.memory.declare(
                        ast.ClassicalDeclaration(node.return_type, name, expression)
                    )
                    return self.evaluator.value(name)
        return False

    def _pass(self, parameter: Any, argument: Any, scope: Scope) -> None:
        name = parameter.name.name
        if isinstance(parameter, ast.QuantumArgument):
            scope[name] = Variable(self.evaluator.qubits(argument))
            return
        kind = self.evaluator.type(parameter.type)
        value = self.evaluator.value(argument, real=kind.is_real)
        with self._inside(scope, self.source):
            variable = self.memory.hold(name, kind, value)
        if isinstance(value, list):
            variable.value = value  # Arrays are passed by reference.


def _as_branches(node: ast.SwitchStatement) -> list[Any]:
    statements: list[Any] = node.default.statements if node.default else []
    for values, case in reversed(node.cases):
        tests = (
            ast.BinaryExpression(ast.BinaryOperator["=="], node.target, each) for each in values
        )
        test = reduce(partial(ast.BinaryExpression, ast.BinaryOperator["||"]), tests)
        statements = [ast.BranchingStatement(test, case.statements, statements)]
    return statements


def _run_time_length(condition: RunTime) -> InputError:
    return InputError(
        f"how many gates run depends on {condition.text[:60]}, which is known only at run time. "
        "Use a `for` loop of fixed length, with an `if` inside."
    )
