import re

import numpy as np
import pytest

from layoutc.planning import plan
from layoutc.planning.program import NO_QUBIT, Step, unrolled
from layoutc.planning.qasm import parsing, read_program

HEADERS = {
    2: 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{n}];\ncreg c[{n}];\n',
    3: 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{n}] q;\nbit[{n}] c;\n',
}
LOWERED_GATES = {
    "h": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "x": np.array([[0, 1], [1, 0]]),
    "y": np.array([[0, -1j], [1j, 0]]),
    "z": np.diag([1, -1]),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "t": np.diag([1, np.exp(1j * np.pi / 4)]),
    "cx": np.eye(4)[[0, 1, 3, 2]],
    "cz": np.diag([1, 1, 1, -1]),
}


def lowered_gate(name):
    if angle := re.fullmatch(r"p\((?:(\d+)\*)?pi/(\d+)\)", name):
        return np.diag([1, np.exp(1j * np.pi * int(angle[1] or 1) / int(angle[2]))])
    return LOWERED_GATES[name]


@pytest.fixture
def planned(tmp_path):
    """Plan statements on registers q and c. The first statement is on line 5."""

    def run(body, *, n=3, version=3, **options):
        path = tmp_path / "program.qasm"
        path.write_text(HEADERS[version].format(n=n) + body, encoding="utf-8")
        return plan(path, **options)

    return run


@pytest.fixture
def statements():
    """A plan's lowered circuit on one line, without the header and the registers q and c."""
    return lambda found: " ".join(" ".join(found.lowered_qasm().splitlines()[4:]).split())


@pytest.fixture
def distance_from():
    """The paper's distance between a lowered circuit and a matrix, whose first qubit is highest.

    The circuit is multiplied out from its text, with none of the planner's code.
    """

    def measure(found, expected):
        names = [
            f"{name}[{at}]" if size else name
            for size, name in re.findall(r"qubit(?:\[(\d+)\])? (\w+);", found.lowered_qasm())
            for at in range(int(size or 1))
        ]
        product = np.eye(len(expected), dtype=complex).reshape([2] * len(names) + [-1])
        for line in found.lowered_qasm().splitlines()[2:]:
            if re.match(r"qubit|bit|barrier|.* = measure", line):
                continue
            gate, operands = line.removesuffix(";").split(" ", 1)
            matrix = lowered_gate(gate)
            axes = [names.index(name) for name in operands.split(", ")]
            front = np.moveaxis(product, axes, range(len(axes)))
            front = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
            product = np.moveaxis(front, range(len(axes)), axes)
        difference = product.reshape(len(expected), -1) @ np.conj(expected).T
        traceless = difference - np.trace(difference) / len(expected) * np.eye(len(expected))
        return np.linalg.norm(traceless) / np.sqrt(len(expected))

    return measure


@pytest.fixture
def read(tmp_path):
    """Read the text of a whole program, without planning it."""

    def run(text):
        path = tmp_path / "program.qasm"
        path.write_text(text, encoding="utf-8")
        return read_program(path)

    return run


@pytest.fixture
def unitary_of(read, monkeypatch):
    """The matrix of a program as it is read, with its global phase. The first qubit is highest."""

    def multiply_out(text):
        with monkeypatch.context() as patch:
            # Plain passages are lowered as they are read, which loses the global phase.
            patch.setattr(parsing, "_FEWEST_IN_A_PASSAGE", 10**9)
            program = read(text)
        count = len(program.qubit_names)
        product = np.eye(2**count, dtype=complex).reshape([2] * count + [-1])
        for step in unrolled(program.body):
            if not isinstance(step, Step):
                assert re.match(r"barrier|.*measure", step.text)
                continue
            where = tuple(slice(1, 2) if at in step.controls else slice(2) for at in range(count))
            if step.target == NO_QUBIT:
                product[where] *= step.matrix[0, 0]
            else:
                turned = np.tensordot(step.matrix, product[where], axes=(1, step.target))
                product[where] = np.moveaxis(turned, 0, step.target)
        return product.reshape(2**count, -1)

    return multiply_out


@pytest.fixture
def assert_same_up_to_phase():
    def check(found, expected, label=""):
        overlap = np.vdot(expected, found)
        assert np.abs(found - np.exp(1j * np.angle(overlap)) * expected).max() < 1e-7, label

    return check


@pytest.fixture
def value_of(read):
    """The type and value of an expression, as the text in which it is passed to an extern."""

    def evaluate(declarations, expression):
        program = read(f"qubit q; extern show(int); {declarations} show({expression});")
        return program.body[-1].text.removeprefix("show(").removesuffix(");")

    return evaluate


class Channel:
    """A lowered circuit as Kraus operators, from its text and with none of the planner's code.

    Every outcome of a measurement and every random draw is followed. The operators take the
    register q, with all later qubits in |0⟩, to all qubits. If `states` is given, they act on its
    columns alone. A measurement into the register c is projected onto its entry of `bits`.
    """

    def __init__(self, text, states=None, bits=()):
        registers = re.findall(r"^qubit\[(\d+)\] (\w+);", text, re.MULTILINE)
        self.names = [f"{name}[{at}]" for size, name in registers for at in range(int(size))]
        self.size = 2 ** int(registers[0][0])
        self.bits, states = bits, np.eye(self.size) if states is None else states
        self.columns = states.shape[1]
        start = np.zeros((self.size, 2 ** len(self.names) // self.size, self.columns), complex)
        start[:, 0, :] = states
        lines = [line.strip() for line in text.splitlines()]
        body = (line for line in lines if not re.match(r"OPEN|incl|qubit|bit|extern|float", line))
        shape = [1, *[2] * len(self.names), self.columns]
        self.operators = self._run(self._nested(body)[0], start.reshape(shape))

    def _nested(self, lines):
        block = []
        for line in lines:
            if line.startswith("}"):
                return block, line
            if line.startswith("if"):
                then, end = self._nested(lines)
                line = (line, then, self._nested(lines)[0] if "else" in end else [])
            block.append(line)
        return block, ""

    def _run(self, block, operators, drawn_above=0.0):
        for line in block:
            if not len(operators):
                break  # The given bits cannot occur.
            if isinstance(line, tuple) and (bit := re.fullmatch(r"if \(c\[(\d)\]\) {", line[0])):
                operators = self._run(line[1] if self.bits[int(bit[1])] else line[2], operators)
            elif isinstance(line, tuple):
                operators = self._branch(*line, operators, drawn_above)
            elif measured := re.fullmatch(r"outcome = measure (.*);", line):
                self.measured = measured[1]
            elif measured := re.fullmatch(r"c\[(\d)\] = measure (.*);", line):
                projector = np.diag(np.eye(2)[self.bits[int(measured[1])]])
                operators = self._apply(projector, [measured[2]], operators)
            elif not line.startswith(("barrier", "draw")):
                gate, operands = line.removesuffix(";").split(" ", 1)
                operators = self._apply(lowered_gate(gate), operands.split(", "), operators)
        return operators

    def _branch(self, condition, then, otherwise, operators, drawn_above):
        if limit := re.search(r"draw < (.*)\)", condition):
            chance = (float(limit[1]) - drawn_above) / (1 - drawn_above)
            sides = [np.sqrt(chance) * operators, np.sqrt(max(1 - chance, 0)) * operators]
            is_chained = isinstance(otherwise[0], tuple) if otherwise else False
            drawn_above = float(limit[1]) if is_chained else 0.0
        else:
            sides = [
                self._apply(np.diag(row), [self.measured], operators) for row in np.eye(2)[::-1]
            ]
        both = np.concatenate(
            [self._run(then, sides[0]), self._run(otherwise, sides[1], drawn_above)]
        )
        # The same channel with the fewest operators, which is one if all branches agree.
        flat = both.reshape(len(both), -1)
        weights, mixes = np.linalg.eigh(flat @ flat.conj().T)
        return (mixes[:, weights > 1e-13].conj().T @ flat).reshape(-1, *both.shape[1:])

    def _apply(self, matrix, operands, operators):
        axes = [1 + self.names.index(name) for name in operands]
        front = np.moveaxis(operators, axes, range(len(axes)))
        front = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        return np.moveaxis(front, range(len(axes)), axes)

    def on_register(self):
        """The Kraus operators on q, with the other qubits discarded."""
        others = 2 ** len(self.names) // self.size
        split = self.operators.reshape(-1, self.size, others, self.columns)
        return split.transpose(0, 2, 1, 3).reshape(-1, self.size, self.columns)

    def infidelity(self, expected):
        overlaps = np.einsum("kij,ij->k", self.on_register(), np.conj(expected)) / self.size
        return 1 - (np.abs(overlaps) ** 2).sum()


@pytest.fixture
def channel_of():
    return lambda found, **given: Channel(found.lowered_qasm(workers=1), **given)


@pytest.fixture
def matrix_of(unitary_of):
    """The matrix of statements on the register q."""
    return lambda body, n: unitary_of(HEADERS[3].format(n=n) + body)
