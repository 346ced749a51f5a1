"""Expanding a gate call into steps, through its definition and its modifiers.

The modifiers `inv`, `pow`, `ctrl` and `negctrl` act on a gate after it has been expanded.
"""

import cmath
import inspect
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.lowering import spectrum
from layoutc.planning.program import (
    MAX_CONTROLS,
    MAX_OPERATIONS,
    NO_QUBIT,
    Step,
    too_many_operations,
)
from layoutc.planning.qasm import library
from layoutc.planning.qasm.arithmetic import miscount
from layoutc.planning.qasm.expressions import Evaluator
from layoutc.planning.qasm.parsing import OpaqueGate, Source, parse
from layoutc.planning.qasm.values import CONSTANTS, FLOAT, Cell, Place, Qubits, Scalar, look_up
from layoutc.synthesis.words import MATRICES, Matrix

Call = ast.QuantumGate | ast.QuantumPhase

_WITHOUT_A_GATE = (ast.QuantumPhase, ast.QuantumBarrier, ast.DelayInstruction, ast.QuantumNop)

Steps = tuple[Step, ...]


@dataclass(frozen=True)
class _Native:
    """A one-qubit gate that is known by its matrix."""

    matrix: Callable[..., Matrix]
    qubit_count = 1

    @cached_property
    def angle_count(self) -> int:
        is_function = inspect.isfunction(self.matrix)
        return len(inspect.signature(self.matrix).parameters) if is_function else 0


@dataclass(frozen=True, eq=False)
class _Defined:
    """A gate that is known by its definition in OpenQASM."""

    node: ast.QuantumGateDefinition
    source: Source
    constants: Mapping[str, Place]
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
def _library(version: int, *, is_braket: bool = False) -> dict[str, _Native | _Defined]:
    """The gates that a file may use without defining them."""
    natives = library.ONE_QUBIT_GATES | {"U": library.built_in_u(version, is_braket=is_braket)}
    gates: dict[str, _Native | _Defined] = {name: _Native(one) for name, one in natives.items()}
    source = parse(library.definitions(version), name="")
    for node in source.statements:
        gates[node.name.name] = _Defined(node, source, CONSTANTS, gates)
    return gates


def call_without_qubits(node: ast.Statement) -> ast.QuantumGate | None:
    """Read `name(0.5);` or `name;` as a gate on no qubit. The parser takes it for an expression."""
    match node:
        case ast.ExpressionStatement(ast.FunctionCall(name, arguments)):
            call = ast.QuantumGate([], name, arguments, [])
        case ast.ExpressionStatement(ast.Identifier() as name):
            call = ast.QuantumGate([], name, [], [])
        case _:
            return None
    call.span = node.span
    return call


class GateTable:
    """The gates that a program knows."""

    def __init__(self) -> None:
        self._own: dict[str, _Native | _Defined] = {}
        self._calibrated: set[str] = set()
        self._expanded: dict[tuple[_Native | _Defined, tuple[float, ...]], Steps] = {}
        self._calls = 0

    def known_in(self, source: Source) -> _Gates:
        """The program's own gates, and behind them the library for this kind of file."""
        return ChainMap(self._own, _library(source.version, is_braket=source.is_braket))

    def note_calibration(self, name: str) -> None:
        self._calibrated.add(name)

    def define(
        self, node: ast.QuantumGateDefinition, source: Source, constants: Mapping[str, Place]
    ) -> None:
        name, names = node.name.name, [each.name for each in node.arguments + node.qubits]
        if name in self._own:
            raise InputError(f"the gate {name!r} is defined twice. Remove one.")
        if len(set(names)) < len(names):
            raise InputError(f"the gate {name!r} names an argument twice. Rename one.")
        if isinstance(node, OpaqueGate) and (known := _library(2).get(name)):
            counts = len(node.arguments), len(node.qubits)
            if counts == (known.angle_count, known.qubit_count):
                return
        called = dict(self._called_in(node.body, name, source))
        if name.lower() == "cx" and len(node.body) == 1 and "U" in called:
            # stdgates.inc and Qiskit both write the CNOT as `ctrl @ U(π, 0, π)`, which it was
            # before version 3 gave U another phase.
            called["U"] = _library(2)["u"]
        self._own[name] = _Defined(node, source, constants, called)

    def _called_in(
        self, body: Sequence[ast.Statement], caller: str, source: Source
    ) -> Iterator[tuple[str, _Native | _Defined]]:
        mend = f"Define it above {caller!r}; gates cannot be recursive."
        for statement in body:
            node = call_without_qubits(statement) or statement
            with source.at(node):
                if isinstance(node, ast.ForInLoop):
                    yield from self._called_in(node.block, caller, source)
                elif isinstance(node, ast.QuantumGate):
                    if node.name.name == caller:
                        raise InputError(f"the gate {caller!r} is recursive. Define it by others.")
                    yield node.name.name, self._find(node.name.name, self.known_in(source), mend)
                elif not isinstance(node, _WITHOUT_A_GATE):
                    raise InputError("a gate may hold only gates and loops. Use `def` instead.")

    def _find(self, name: str, gates: _Gates, mend: str) -> _Native | _Defined:
        if name in self._calibrated and name not in gates:
            raise InputError(
                f"the gate {name!r} is given only as pulses, by `defcal`, so its unitary is "
                "unknown. Define it with `gate` as well."
            )
        return look_up(name, gates, what="gate", mend=mend)

    def steps(self, call: Call, evaluator: Evaluator, gates: _Gates) -> Steps:
        """The steps of a call, on each qubit of any registers that it names."""
        steps: Steps
        if isinstance(call, ast.QuantumPhase):
            phase = cmath.exp(1j * evaluator.angle(call.argument))
            name, count, steps = "gphase", 0, (Step(np.diag([phase, phase]), NO_QUBIT),)
        else:
            name = call.name.name
            gate = self._find(name, gates, "Define it first.")
            if len(call.arguments) != gate.angle_count:
                raise miscount(name, "angle", gate.angle_count, len(call.arguments))
            angles = tuple(evaluator.angle(node, f"the angle of {name}") for node in call.arguments)
            count, steps = gate.qubit_count, self._expand(gate, angles)
        for modifier in reversed(call.modifiers):
            count, steps = _modified(count, steps, modifier, evaluator)
        if len(call.qubits) != count and (name != "gphase" or len(call.qubits) < count):
            raise miscount(name, "qubit", count, len(call.qubits))
        applications = list(_broadcast(name, [evaluator.qubits(node) for node in call.qubits]))
        if len(applications) * len(steps) > MAX_OPERATIONS:
            raise too_many_operations(name)
        return tuple(step for qubits in applications for step in _on_qubits(steps, qubits))

    def _expand(self, gate: _Native | _Defined, angles: tuple[float, ...]) -> Steps:
        if (gate, angles) not in self._expanded:
            if isinstance(gate, _Native):
                steps: Steps = (Step(gate.matrix(*angles), 0),)
            elif isinstance(gate.node, OpaqueGate):
                raise InputError(
                    f"the gate {gate.node.name.name!r} is declared `opaque`, so its unitary is "
                    "unknown. Define it with `gate`, or decompose it before you export."
                )
            else:
                steps = self._expand_body(gate, angles)
            self._expanded[gate, angles] = steps
        return self._expanded[gate, angles]

    def _expand_body(self, gate: _Defined, angles: tuple[float, ...]) -> Steps:
        places: list[Place] = [Cell.holding(Scalar(FLOAT, angle)) for angle in angles]
        places += (Qubits((at,), is_register=False) for at in range(gate.qubit_count))
        names = (each.name for each in gate.node.arguments + gate.node.qubits)
        own = dict(zip(names, places, strict=True))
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
        for statement in body:
            node = call_without_qubits(statement) or statement
            with source.at(node):
                self._count_call()
                if isinstance(node, ast.ForInLoop):
                    for value in evaluator.loop_values(node)[1]:
                        self._count_call()
                        variable = Cell.holding(value)
                        scope = evaluator.scope.new_child({node.identifier.name: variable})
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
        return count, _inverted(steps)
    if kind == "pow":
        return count, _raised(steps, evaluator.angle(argument, "the power"))
    added = evaluator.size(argument, "the number of controls", MAX_CONTROLS) if argument else 1
    shifted = _on_qubits(steps, range(added, added + count))
    controls = tuple(range(added))
    return added + count, _controlled(shifted, controls, on_zero=kind == "negctrl")


def _broadcast(name: str, operands: list[Qubits]) -> Iterator[list[int]]:
    sizes = {len(operand.indices) for operand in operands if operand.is_register}
    if len(sizes) > 1:
        raise InputError(f"{name} is given registers of sizes {sorted(sizes)}. Make them equal.")
    for at in range(max(sizes, default=1)):
        qubits = [operand.indices[at if operand.is_register else 0] for operand in operands]
        if len(set(qubits)) < len(qubits):
            raise InputError(f"{name} is given the same qubit twice. Give distinct qubits.")
        yield qubits


def _on_qubits(steps: Steps, qubits: Sequence[int]) -> Steps:
    """Move the steps of a gate from its qubits 0, 1, ... to others."""
    return tuple(
        Step(
            step.matrix,
            NO_QUBIT if step.target == NO_QUBIT else qubits[step.target],
            tuple(qubits[control] for control in step.controls),
        )
        for step in steps
    )


def _inverted(steps: Steps) -> Steps:
    return tuple(step._replace(matrix=step.matrix.conj().T) for step in reversed(steps))


def _controlled(steps: Steps, controls: tuple[int, ...], *, on_zero: bool = False) -> Steps:
    outer, core = _split_conjugation(steps)
    if any(len(controls + step.controls) > MAX_CONTROLS for step in core):
        raise InputError(
            f"a gate has more than {MAX_CONTROLS} controls. Decompose it with ancilla qubits."
        )
    if on_zero:
        outer += tuple(Step(MATRICES["X"], control) for control in controls)
    core = tuple(step._replace(controls=controls + step.controls) for step in core)
    return outer + core + _inverted(outer)


def _raised(steps: Steps, power: float) -> Steps:
    """The principal power of a gate, which multiplies eigenphases in (−π, π] by the power."""
    outer, core = _split_conjugation(steps)
    targets = {step.target for step in core} - {NO_QUBIT} or {NO_QUBIT}
    if len(targets) == len({step.controls for step in core}) == 1:
        basis, *phases = spectrum(reduce(np.matmul, [step.matrix for step in reversed(core)]))
        matrix = basis @ np.diag(np.exp(1j * power * np.array(phases))) @ basis.conj().T
        core = (Step(matrix, targets.pop(), core[0].controls),)
    elif core and power % 1:
        raise InputError(
            f"pow({power:g}) is a fractional power of a gate that turns several qubits. "
            "Define that power as a gate of its own."
        )
    elif len(core) * abs(power) > MAX_OPERATIONS:
        raise too_many_operations(f"pow({power:g})")
    else:
        core = (core if power > 0 else _inverted(core)) * int(abs(power))
    return outer + core + _inverted(outer)


def _split_conjugation(steps: Steps) -> tuple[Steps, Steps]:
    """Write a gate as A, then B, then A†, and give A and B.

    Only B needs a control or a power. A controlled swap therefore takes one Toffoli, not three.
    """
    depth = 0
    while depth < len(steps) // 2:
        first, last = steps[depth], steps[-1 - depth]
        if first[1:] != last[1:] or np.abs(first.matrix - last.matrix.conj().T).max() > 1e-14:
            break
        depth += 1
    return steps[:depth], steps[depth : len(steps) - depth]
