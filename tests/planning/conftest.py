import re

import numpy as np
import pytest

from layoutc.planning import plan
from layoutc.planning.program import NO_QUBIT, Step, unrolled
from layoutc.planning.qasm import read_program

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
            if angle := re.fullmatch(r"p\((?:(\d+)\*)?pi/(\d+)\)", gate):
                matrix = np.diag([1, np.exp(1j * np.pi * int(angle[1] or 1) / int(angle[2]))])
            else:
                matrix = LOWERED_GATES[gate]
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
def unitary_of(read):
    """The matrix of a program as it is read, with its global phase. The first qubit is highest."""

    def multiply_out(text):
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
