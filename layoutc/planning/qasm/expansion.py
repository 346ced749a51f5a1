"""Expanding a gate call into steps, through its definition and its modifiers.

The modifiers `inv`, `pow`, `ctrl` and `negctrl` act on a gate after it has been expanded. A long
gate, and a power or a loop that only repeats, stays one shared routine instead of being copied.
"""

import cmath
import inspect
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np
from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.lowering import raised
from layoutc.planning.program import (
    MAX_CONTROLS,
    MAX_OPERATIONS,
    NO_QUBIT,
    Repeat,
    Routine,
    Step,
    moved,
    repeated,
    size_of,
    too_many_operations,
    unrolled,
)
from layoutc.planning.qasm import library
from layoutc.planning.qasm.arithmetic import miscount
from layoutc.planning.qasm.expressions import Evaluator, uses_variable
from layoutc.planning.qasm.parsing import OpaqueGate, Source, parse
from layoutc.planning.qasm.values import (
    CONSTANTS,
    FLOAT,
    Cell,
    Place,
    Qubits,
    Scalar,
    Single,
    look_up,
)
from layoutc.planning.rounding import FLOAT_NOISE
from layoutc.synthesis.words import MATRICES, Matrix

Call = ast.QuantumGate | ast.QuantumPhase

_WITHOUT_A_GATE = (ast.QuantumPhase, ast.QuantumBarrier, ast.DelayInstruction, ast.QuantumNop)

Steps = tuple[Step | Repeat, ...]

_LONGEST_COPIED = 64
_MOST_REMEMBERED = 2**16
_variants: WeakKeyDictionary[Routine, dict[tuple[int, int] | None, Routine]] = WeakKeyDictionary()
"""The inverse of a routine, and its controlled forms by their numbers of controls and qubits."""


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

    def defines(self, name: str) -> bool:
        """Whether the program has its own gate of this name."""
        return name in self._own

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

    def expanded(self, name: str, angles: tuple[float, ...], qubits: int, gates: _Gates) -> Steps:
        """The steps of a gate without modifiers, on the qubits 0, 1, ..."""
        gate = self._find(name, gates, "Define it first.")
        if (len(angles), qubits) != (gate.angle_count, gate.qubit_count):
            raise InputError(f"{name} is given other angles or qubits than it takes.")
        return self._expand(gate, angles)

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
            if len(self._expanded) > _MOST_REMEMBERED:
                self._expanded.clear()
            self._expanded[gate, angles] = steps
        return self._expanded[gate, angles]

    def _expand_body(self, gate: _Defined, angles: tuple[float, ...]) -> Steps:
        places: list[Place] = [Cell.holding(Scalar(FLOAT, angle)) for angle in angles]
        places += (Qubits((at,), is_register=False) for at in range(gate.qubit_count))
        names = (each.name for each in gate.node.arguments + gate.node.qubits)
        own = dict(zip(names, places, strict=True))
        evaluator = Evaluator(ChainMap(own, dict(gate.constants)), gate.source.version)
        steps = self._steps_in(gate.node.body, evaluator, gate)
        if len(steps) <= _LONGEST_COPIED:
            return steps
        return _repeated(steps, 1, gate.qubit_count)

    def _steps_in(
        self, body: Sequence[ast.Statement], evaluator: Evaluator, gate: _Defined
    ) -> Steps:
        steps: list[Step | Repeat] = []
        for statement in body:
            node = call_without_qubits(statement) or statement
            with gate.source.at(node):
                self._count_calls(bool(gate.source.name))
                if isinstance(node, ast.ForInLoop):
                    steps += self._looped(node, evaluator, gate)
                elif isinstance(node, Call):
                    steps += self.steps(node, evaluator, gate.gates)
                if len(steps) > MAX_OPERATIONS:
                    raise too_many_operations(f"the gate {gate.node.name.name!r}")
        return tuple(steps)

    def _looped(self, loop: ast.ForInLoop, evaluator: Evaluator, gate: _Defined) -> Steps:
        count, values = evaluator.loop_values(loop)

        def iteration(value: Single) -> Steps:
            scope = evaluator.scope.new_child({loop.identifier.name: Cell.holding(value)})
            return self._steps_in(loop.block, Evaluator(scope, evaluator.version), gate)

        if count and not uses_variable(loop):
            return _repeated(iteration(next(values)), count, gate.qubit_count)
        self._count_calls(count)
        return tuple(step for value in values for step in iteration(value))

    def _count_calls(self, calls: int) -> None:
        """Bound the work on the program's own gates. Those of the library are all short."""
        self._calls += calls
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
        return count, _raised(steps, evaluator.angle(argument, "the power"), count)
    added = evaluator.size(argument, "the number of controls", MAX_CONTROLS) if argument else 1
    steps = _controlled(steps, added, count)
    flips = tuple(Step(MATRICES["X"], control) for control in range(added) if kind == "negctrl")
    return added + count, flips + steps + flips[::-1]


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
    return cast(Steps, moved(steps, qubits))


def _repeated(steps: Steps, times: int, count: int) -> Steps:
    """A gate on `count` qubits, so many times."""
    if steps and size_of(steps) * times <= _LONGEST_COPIED:
        return steps * times
    return cast(Steps, repeated(Routine(steps), times, tuple(range(count))))


def _variant(
    routine: Routine, key: tuple[int, int] | None, change: Callable[[Steps], Steps]
) -> Routine:
    variants = _variants.setdefault(routine, {})
    if key not in variants:
        variants[key] = Routine(change(cast(Steps, routine.body)))
    return variants[key]


def _inverted(steps: Steps) -> Steps:
    return tuple(
        step._replace(matrix=step.matrix.conj().T)
        if isinstance(step, Step)
        else step._replace(routine=_variant(step.routine, None, _inverted))
        for step in reversed(steps)
    )


def _controlled(steps: Steps, added: int, count: int) -> Steps:
    """A gate on `count` qubits under controls, which become its first qubits."""
    controls = tuple(range(added))

    def control(step: Step | Repeat) -> Step | Repeat:
        if isinstance(step, Repeat):
            inner = len(places := step.places or ())
            change = partial(_controlled, added=added, count=inner)
            routine = _variant(step.routine, (added, inner), change)
            return Repeat(routine, step.times, controls + places)
        if added + len(step.controls) > MAX_CONTROLS:
            raise InputError(f"a gate has more than {MAX_CONTROLS:,} controls. Decompose it.")
        return step._replace(controls=controls + step.controls)

    outer, core = _split_conjugation(_on_qubits(steps, range(added, added + count)))
    return outer + tuple(map(control, core)) + _inverted(outer)


def _raised(steps: Steps, power: float, count: int) -> Steps:
    """The principal power of a gate, which multiplies eigenphases in (−π, π] by the power."""
    if size_of(steps) <= (MAX_OPERATIONS if power % 1 else _LONGEST_COPIED**2):
        steps = cast(Steps, tuple(unrolled(steps)))
    outer, core = _split_conjugation(steps)
    plain = [step for step in core if isinstance(step, Step)]
    targets = {step.target for step in plain} - {NO_QUBIT} or {NO_QUBIT}
    if len(plain) == len(core) and len(targets) == len({step.controls for step in plain}) == 1:
        core = (raised(plain, power),)
    elif core and power % 1:
        raise InputError(
            f"pow({power:g}) is a fractional power of a gate that turns several qubits. "
            "Define that power as a gate of its own."
        )
    else:
        core = _repeated(core if power > 0 else _inverted(core), int(abs(power)), count)
    return outer + core + _inverted(outer)


def _split_conjugation(steps: Steps) -> tuple[Steps, Steps]:
    """Write a gate as A, then B, then A†, and give A and B.

    Only B needs a control or a power. A controlled swap therefore takes one Toffoli, not three.
    """
    depth = 0
    while depth < len(steps) // 2 and _undo(steps[depth], steps[-1 - depth]):
        depth += 1
    return steps[:depth], steps[depth : len(steps) - depth]


def _undo(first: Step | Repeat, last: Step | Repeat) -> bool:
    if type(first) is not type(last) or first[1:] != last[1:]:
        return False
    if isinstance(first, Step) and isinstance(last, Step):
        return bool(np.abs(first.matrix - last.matrix.conj().T).max() <= FLOAT_NOISE / 2)
    assert isinstance(first, Repeat) and isinstance(last, Repeat)
    pairs = ((first.routine, last.routine), (last.routine, first.routine))
    return any(_variants.get(one, {}).get(None) is other for one, other in pairs)
