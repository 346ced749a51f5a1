"""Gate calls, expanded through their definitions and modifiers into steps."""

import cmath
import inspect
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.limits import MAX_CONTROLS, MAX_OPERATIONS, too_many_operations
from layoutc.planning.program import NO_QUBIT, Step
from layoutc.planning.qasm import library, modifiers
from layoutc.planning.qasm.expressions import CONSTANTS, Evaluator
from layoutc.planning.qasm.modifiers import Steps
from layoutc.planning.qasm.parsing import Source, parse
from layoutc.planning.qasm.values import Qubits, Variable, look_up

Call = ast.QuantumGate | ast.QuantumPhase


@dataclass(frozen=True)
class _Native:
    name: str
    qubit_count = 1

    @cached_property
    def angle_count(self) -> int:
        build = library.ONE_QUBIT_GATES[self.name]
        return len(inspect.signature(build).parameters) if inspect.isfunction(build) else 0


@dataclass(frozen=True, eq=False)
class _Defined:
    node: ast.QuantumGateDefinition
    source: Source
    constants: Mapping[str, Variable]
    gates: Mapping[str, "_Native | _Defined"]
    """The gates that its body calls, as they were when it was defined."""

    @property
    def angle_count(self) -> int:
        return len(self.node.arguments)

    @property
    def qubit_count(self) -> int:
        return len(self.node.qubits)


_Gates = Mapping[str, _Native | _Defined]


@cache
def standard_gates() -> _Gates:
    gates: dict[str, _Native | _Defined] = {name: _Native(name) for name in library.ONE_QUBIT_GATES}
    source = parse(library.DEFINITIONS, name="")
    for node in source.statements:
        gates[node.name.name] = _Defined(node, source, CONSTANTS, gates)
    return gates


class GateTable:
    """The gates that a program knows."""

    def __init__(self) -> None:
        self._own: dict[str, _Native | _Defined] = {}
        self._gates = ChainMap(self._own, dict(standard_gates()))
        self._expanded: dict[tuple[_Native | _Defined, tuple[float, ...]], Steps] = {}
        self._calls = 0

    def define(
        self, node: ast.QuantumGateDefinition, source: Source, constants: Mapping[str, Variable]
    ) -> None:
        names = [each.name for each in node.arguments + node.qubits]
        if node.name.name in self._own:
            raise InputError(f"the gate {node.name.name!r} is defined twice. Remove one.")
        if len(set(names)) < len(names):
            raise InputError(f"the gate {node.name.name!r} names an argument twice. Rename one.")
        called = dict(self._called_in(node.body, node.name.name, source))
        self._own[node.name.name] = _Defined(node, source, constants, called)

    def _called_in(
        self, body: Sequence[ast.Statement], caller: str, source: Source
    ) -> Iterator[tuple[str, _Native | _Defined]]:
        mend = f"Define it above {caller!r}; gates cannot be recursive."
        for node in body:
            with source.at(node):
                if isinstance(node, ast.ForInLoop):
                    yield from self._called_in(node.block, caller, source)
                elif isinstance(node, ast.QuantumGate):
                    if node.name.name == caller:
                        raise InputError(f"the gate {caller!r} is recursive. Define it by others.")
                    yield (
                        node.name.name,
                        look_up(node.name.name, self._gates, what="gate", mend=mend),
                    )
                elif not isinstance(node, ast.QuantumPhase | ast.QuantumBarrier):
                    raise InputError("a gate may hold only gates and loops. Use `def` instead.")

    def steps(self, call: Call, evaluator: Evaluator, gates: _Gates | None = None) -> Steps:
        """The steps of a call, on each qubit of any registers that it names."""
        steps: Steps
        if isinstance(call, ast.QuantumPhase):
            phase = cmath.exp(1j * evaluator.angle(call.argument))
            name, count, steps = "gphase", 0, (Step(np.diag([phase, phase]), NO_QUBIT),)
        else:
            name = call.name.name
            gate = look_up(name, gates or self._gates, what="gate", mend="Define it first.")
            if len(call.arguments) != gate.angle_count:
                raise _miscount(name, "angle", gate.angle_count, len(call.arguments))
            angles = tuple(evaluator.angle(node, f"the angle of {name}") for node in call.arguments)
            count, steps = gate.qubit_count, self._expand(gate, angles)
        for modifier in reversed(call.modifiers):
            count, steps = _modified(count, steps, modifier, evaluator)
        if len(call.qubits) != count and (name != "gphase" or len(call.qubits) < count):
            raise _miscount(name, "qubit", count, len(call.qubits))
        applications = list(_broadcast(name, [evaluator.qubits(node) for node in call.qubits]))
        if len(applications) * len(steps) > MAX_OPERATIONS:
            raise too_many_operations(name)
        return tuple(step for qubits in applications for step in modifiers.on_qubits(steps, qubits))

    def _expand(self, gate: _Native | _Defined, angles: tuple[float, ...]) -> Steps:
        if (gate, angles) not in self._expanded:
            if isinstance(gate, _Native):
                steps: Steps = (Step(library.ONE_QUBIT_GATES[gate.name](*angles), 0),)
            else:
                steps = self._expand_body(gate, angles)
            self._expanded[gate, angles] = steps
        return self._expanded[gate, angles]

    def _expand_body(self, gate: _Defined, angles: tuple[float, ...]) -> Steps:
        qubits = (Qubits((at,), is_register=False) for at in range(gate.qubit_count))
        names = (each.name for each in gate.node.arguments + gate.node.qubits)
        own = dict(zip(names, [*map(Variable, angles), *map(Variable, qubits)], strict=True))
        steps: list[Step] = []
        evaluator = Evaluator(ChainMap(own, dict(gate.constants)), gate.source.version)
        for node, inner in self._calls_in(gate.node.body, evaluator, gate.source):
            with gate.source.at(node):
                steps += self.steps(node, inner, gate.gates)
                if len(steps) > MAX_OPERATIONS:
                    raise too_many_operations(f"the gate {gate.node.name.name!r}")
        return tuple(steps)

    def _calls_in(
        self, body: Sequence[ast.Statement], evaluator: Evaluator, source: Source
    ) -> Iterator[tuple[Call, Evaluator]]:
        for node in body:
            with source.at(node):
                self._count_call()
                if isinstance(node, ast.ForInLoop):
                    for value in evaluator.sequence(node.set_declaration):
                        self._count_call()
                        scope = evaluator.scope.new_child({node.identifier.name: Variable(value)})
                        inner = Evaluator(scope, evaluator.version)
                        yield from self._calls_in(node.block, inner, source)
                elif isinstance(node, Call):
                    yield node, evaluator

    def _count_call(self) -> None:
        self._calls += 1
        if self._calls > MAX_OPERATIONS:
            raise too_many_operations("this gate")


def _modified(
    count: int, steps: Steps, modifier: ast.QuantumGateModifier, evaluator: Evaluator
) -> tuple[int, Steps]:
    """A gate's qubit count and steps, under one more modifier."""
    kind, argument = modifier.modifier.name, modifier.argument
    if kind == "inv":
        return count, modifiers.inverted(steps)
    if kind == "pow":
        return count, modifiers.raised(steps, evaluator.angle(argument, "the power"))
    added = evaluator.size(argument, "the number of controls", MAX_CONTROLS) if argument else 1
    shifted = modifiers.on_qubits(steps, range(added, added + count))
    controls = tuple(range(added))
    return added + count, modifiers.controlled(shifted, controls, on_zero=kind == "negctrl")


def _broadcast(name: str, operands: list[Qubits]) -> Iterator[list[int]]:
    sizes = {len(operand.indices) for operand in operands if operand.is_register}
    if len(sizes) > 1:
        raise InputError(f"{name} is given registers of sizes {sorted(sizes)}. Make them equal.")
    for at in range(max(sizes, default=1)):
        qubits = [operand.indices[at if operand.is_register else 0] for operand in operands]
        if len(set(qubits)) < len(qubits):
            raise InputError(f"{name} is given the same qubit twice. Give distinct qubits.")
        yield qubits


def _miscount(name: str, noun: str, wanted: int, given: int) -> InputError:
    plural = "" if wanted == 1 else "s"
    return InputError(f"{name} takes {wanted} {noun}{plural} and is given {given}. Mend the call.")
