"""Reading long passages of plain statements, which the reference parser is too slow for.

A statement is read here only if it is a gate with numbers for angles and single qubits for
operands, or a measurement. Any other one, and every faulty one, goes to the reference parser.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from openqasm3 import ast

from layoutc.errors import InputError
from layoutc.planning.lowering import lower, phase_if_all
from layoutc.planning.program import MAX_ANGLE, Block, Entangler, Run, Step, moved
from layoutc.planning.qasm.expansion import GateTable
from layoutc.planning.qasm.parsing import KEYWORDS, Passage, Source, parse_statement
from layoutc.planning.qasm.values import CONSTANTS, Place, Qubits
from layoutc.planning.rounding import half_turns

_MOST_REMEMBERED = 2**17
_COMMENT = re.compile(r"//.*")
_CALL = re.compile(r"\s*([A-Za-z_]\w*)(?:\s*\(([^()]*)\)|\s)(.*)", re.DOTALL | re.ASCII)
_OPERAND = r"\s*([A-Za-z_]\w*|\$\d+)\s*(?:\[\s*(\d{1,9})\s*\]\s*)?"
_QUBIT = re.compile(_OPERAND, re.ASCII)
_MEASURE_INTO = re.compile(rf"\s*measure\s{_OPERAND}->{_OPERAND}", re.ASCII)
_ASSIGN_MEASURE = re.compile(rf"{_OPERAND}=\s*measure\s{_OPERAND}", re.ASCII)
_FACTOR = r"\s*([-+]?)(pi|π|(?:\d{1,18}\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_ANGLE = re.compile(rf"{_FACTOR}(?:\*{_FACTOR})?(?:/{_FACTOR})?", re.ASCII)


def _about_z(angles: list[float], qubits: list[int]) -> Block:
    return (Run(qubits[0], (half_turns(angles[0]),)),)


def _about_x(angles: list[float], qubits: list[int]) -> Block:
    return (Run(qubits[0], ("H", half_turns(angles[0]), "H")),)


def _about_y(angles: list[float], qubits: list[int]) -> Block:
    return (Run(qubits[0], ("Sdg", "H", half_turns(angles[0]), "H", "S")),)


def _by_euler(angles: list[float], qubits: list[int]) -> Block:
    theta, phi, lam = map(half_turns, angles)
    return (Run(qubits[0], (lam, "Sdg", "H", theta, "H", "S", phi)),)


def _about_zz(angles: list[float], qubits: list[int]) -> Block:
    cnot = Entangler("cx", (qubits[0], qubits[1]))
    return (cnot, *_about_z(angles, qubits[1:]), cnot)


def _controlled_phase(angles: list[float], qubits: list[int]) -> Block:
    return tuple(phase_if_all(qubits, angles[0]))


_ROTATIONS: dict[tuple[str, int, int], Callable[[list[float], list[int]], Block]] = {
    **{(name, 1, 1): _about_z for name in ("rz", "p", "u1", "phase")},
    **{(name, 3, 1): _by_euler for name in ("U", "u", "u3")},
    **{(name, 1, 2): _controlled_phase for name in ("cp", "cu1", "cphase")},
    ("rx", 1, 1): _about_x,
    ("ry", 1, 1): _about_y,
    ("rzz", 1, 2): _about_zz,
}
"""The library's gates that are lowered without a matrix, by name, angle count and qubit count."""


class PlainReader:
    """Reads the passages of one file. It must be replaced when a gate is defined."""

    def __init__(self, source: Source, gates: GateTable, names: Mapping[str, Place]) -> None:
        self._source, self._gates, self._names = source, gates, names
        self._read: dict[str, Block] = {}
        self._qubits: dict[str, int] = {}
        self._lowered = lru_cache(2**10)(self._lower)
        self._parsed = lru_cache(2**14)(self._parse)

    def read(self, passage: Passage) -> Iterator[list[Any] | ast.Statement]:
        """The passage as lists of lowered operations, and the statements that are left to run."""
        if len(self._read) > _MOST_REMEMBERED:
            self._read.clear()
        statements = _COMMENT.sub("", passage.text).split(";")[:-1]
        operations: list[Any] = []
        line, counted = passage.line, 0
        for at, text in enumerate(statements):
            block = self._read.get(text)
            if block is not None or (block := self._gate(text)) is not None:
                operations += block
                continue
            yield operations
            line += sum(each.count("\n") for each in statements[counted:at])
            operations, counted = [], at
            start = line + text.count("\n", 0, len(text) - len(text.lstrip()))
            yield self._statement(text.strip(), start)
        yield operations

    def _gate(self, text: str) -> Block | None:
        if not (call := _CALL.fullmatch(text)) or call[1] in KEYWORDS:
            return None
        name, arguments, operands = call.groups()
        try:
            qubits = [self._qubits.get(each) or self._qubit(each) for each in operands.split(",")]
            angles = [*map(self._angle, arguments.split(","))] if arguments else []
            if len(set(qubits)) < len(qubits):
                return None
            rotation = _ROTATIONS.get((name, len(angles), len(qubits)))
            if rotation and not self._gates.defines(name):
                block = rotation(angles, qubits)
            else:
                block = moved(self._lowered(name, tuple(angles), len(qubits)), qubits)
        except (ValueError, ArithmeticError, RecursionError):
            return None
        self._read[text] = block
        return block

    def _lower(self, name: str, angles: tuple[float, ...], qubits: int) -> Block:
        steps = self._gates.expanded(name, angles, qubits, self._gates.known_in(self._source))
        parts = (lower(step) if isinstance(step, Step) else (step,) for step in steps)
        return tuple(operation for part in parts for operation in part)

    def _qubit(self, text: str) -> int:
        match = _QUBIT.fullmatch(text)
        place = self._names.get(match[1]) if match else None
        index = int(match[2] or 0) if match else 0
        is_single = match and isinstance(place, Qubits) and place.is_register == bool(match[2])
        if not (is_single and isinstance(place, Qubits) and index < len(place.indices)):
            raise InputError("this is no single qubit")
        self._qubits[text] = place.indices[index]
        return place.indices[index]

    def _angle(self, text: str) -> float:
        """The value of a number, which may be multiplied by another and divided by a third."""
        if not (match := _ANGLE.fullmatch(text)):
            raise InputError("this is no plain angle")
        angle = self._factor(match[1], match[2])
        if match[4]:
            angle *= self._factor(match[3], match[4])
        if match[6]:
            # Whether a product of whole numbers is rounded when it is divided is not decided here.
            if match[4] and (match[2] + match[4] + match[6]).isdigit():
                raise InputError("this divides whole numbers")
            angle /= self._factor(match[5], match[6])
        if not abs(angle) <= MAX_ANGLE:
            raise InputError("this angle is too large")
        return angle

    def _factor(self, sign: str, number: str) -> float:
        is_pi = number in ("pi", "π") and self._names[number] is CONSTANTS[number]
        value = math.pi if is_pi else float(number)
        return -value if sign == "-" else value

    def _statement(self, text: str, line: int) -> Any:
        try:
            node = self._parsed(text)
        except InputError:
            return parse_statement(text, self._source, line)
        node.span = ast.Span(line, 0, line, 0)
        return node

    def _parse(self, text: str) -> Any:
        """A statement without lines, so that it can be used again in other places."""
        if match := _MEASURE_INTO.fullmatch(text):
            qubit, bit = _operand(match[1], match[2]), _operand(match[3], match[4])
        elif match := _ASSIGN_MEASURE.fullmatch(text):
            bit, qubit = _operand(match[1], match[2]), _operand(match[3], match[4])
        else:
            node = parse_statement(text, self._source, 1)
            for inner in getattr(node, "if_block", ()):
                inner.span = None
            return node
        return ast.QuantumMeasurementStatement(ast.QuantumMeasurement(qubit), bit)


def _operand(name: str, index: str | None) -> ast.Identifier | ast.IndexedIdentifier:
    if index is None:
        return ast.Identifier(name)
    return ast.IndexedIdentifier(ast.Identifier(name), [[ast.IntegerLiteral(int(index))]])
