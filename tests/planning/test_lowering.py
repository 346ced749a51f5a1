"""Lowered circuits against matrices that are written down from each gate's meaning."""

import random
from functools import reduce

import numpy as np
import pytest
from scipy.linalg import block_diag, expm, sqrtm

I, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])  # noqa: E741
Y, H, SWAP = 1j * X @ Z, (X + Z) / np.sqrt(2), np.eye(4)[[0, 2, 1, 3]]
SX = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2


def turn(axis, angle):
    return expm(-0.5j * angle * axis)


def phase(angle):
    return np.diag([1, np.exp(1j * angle)])


def u(theta, phi, lam):
    return phase(phi) @ turn(Y, theta) @ phase(lam)


def ctrl(matrix, controls=1):
    return block_diag(np.eye(len(matrix) * (2**controls - 1)), matrix)


def operands(matrix):
    return ", ".join(f"q[{at}]" for at in range(len(matrix).bit_length() - 1))


GATES = {
    "id": I,
    "y": Y,
    "sdg": phase(-np.pi / 2),
    "tdg": phase(-np.pi / 4),
    "sxdg": SX.conj().T,
    "rx(-0.4)": turn(X, -0.4),
    "ry(3*pi/8)": turn(Y, 3 * np.pi / 8),
    "r(0.4, 1.1)": turn(np.cos(1.1) * X + np.sin(1.1) * Y, 0.4),
    "u2(0.4, 1.1)": u(np.pi / 2, 0.4, 1.1),
    "U(2.5, -0.4, 1.1)": u(2.5, -0.4, 1.1),
    "U(pi, 0.4, 1.1)": u(np.pi, 0.4, 1.1),
    "CX": ctrl(X),
    "cy": ctrl(Y),
    "cz": ctrl(Z),
    "ch": ctrl(H),
    "csx": ctrl(SX),
    "csdg": ctrl(phase(-np.pi / 2)),
    "cphase(5.1)": ctrl(phase(5.1)),
    "crx(0.4)": ctrl(turn(X, 0.4)),
    "cry(-pi/4)": ctrl(turn(Y, -np.pi / 4)),
    "crz(2*pi)": ctrl(-I),
    "cu(0.4, 1.1, 2.5, 0.7)": ctrl(np.exp(0.7j) * u(0.4, 1.1, 2.5)),
    "swap": SWAP,
    "iswap": turn(np.kron(X, X) + np.kron(Y, Y), -np.pi / 2),
    "rxx(0.4)": turn(np.kron(X, X), 0.4),
    "ryy(0.4)": turn(np.kron(Y, Y), 0.4),
    "rzx(0.4)": turn(np.kron(Z, X), 0.4),
    "ccx": ctrl(X, 2),
    "cswap": ctrl(SWAP),
    "rccx": block_diag(I, I, Z, Y),
    "rc3x": block_diag(np.eye(12), 1j * Z, 1j * Y),
    "c3sqrtx": ctrl(SX, 3),
    "c4x": ctrl(X, 4),
    "inv @ iswap": turn(np.kron(X, X) + np.kron(Y, Y), np.pi / 2),
    "pow(0.5) @ x": SX,
    "pow(1/2) @ swap": sqrtm(SWAP.astype(complex)),
    "pow(-3) @ rzz(0.4)": turn(np.kron(Z, Z), -1.2),
    "pow(3) @ iswap": turn(np.kron(X, X) + np.kron(Y, Y), -3 * np.pi / 2),
    "pow(2**20) @ cp(pi/2**23)": ctrl(phase(np.pi / 8)),
    "negctrl @ ctrl @ h": block_diag(ctrl(H), np.eye(4)),
    "ctrl @ inv @ rxx(pi/4)": ctrl(turn(np.kron(X, X), -np.pi / 4)),
    "ctrl(2) @ gphase(pi/4)": ctrl(phase(np.pi / 4)),
}


@pytest.mark.parametrize("call", GATES)
def test_each_gate_lowers_to_its_matrix_within_the_reported_error(planned, distance_from, call):
    matrix = GATES[call]
    found = planned(f"{call} {operands(matrix)};", n=len(matrix).bit_length() - 1)
    assert distance_from(found, matrix) <= found.epsilon + 1e-9
    assert found.epsilon**2 <= found.error <= 1e-3


def test_a_global_phase_in_a_gate_shows_once_it_is_controlled(planned, distance_from):
    found = planned("gate g a { gphase(pi/4); h a; t a; }\nctrl @ g q[0], q[1];", n=2)
    expected = ctrl(np.exp(0.25j * np.pi) * phase(np.pi / 4) @ H)
    assert distance_from(found, expected) <= found.epsilon + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_merging_keeps_a_random_circuit_exact(planned, distance_from, seed):
    chance = random.Random(seed)
    single = {"x": X, "y": Y, "h": H, "s": phase(np.pi / 2), "t": phase(np.pi / 4)}
    single |= {"p(-pi/8)": phase(-np.pi / 8), "p(3*pi/16)": phase(3 * np.pi / 16)}

    def on(factors):
        return reduce(np.kron, (factors.get(qubit, I) for qubit in range(3)))

    text, matrix = "", np.eye(8)
    for name in chance.choices([*single, "cx", "cx", "cx", "cz"], k=40):
        a, b = chance.sample(range(3), 2)
        if name in single:
            text, factor = f"{text}{name} q[{a}];", on({a: single[name]})
        else:
            factor = on({a: (I + Z) / 2}) + on({a: (I - Z) / 2, b: X if name == "cx" else Z})
            text += f"{name} q[{a}], q[{b}];"
        matrix = factor @ matrix
    found = planned(text, error=0, target="paper", overrides={"noise.p": 0})
    assert distance_from(found, matrix) < 1e-9


@pytest.mark.parametrize(
    ("body", "rotations"),
    [
        ("t q[0]; t q[0];", 0),
        ("rx(0.3) q[0]; rx(-0.3) q[0];", 0),
        ("t q[0]; cx q[0], q[1]; tdg q[0];", 0),
        ("t q[0]; swap q[0], q[1]; x q[1]; t q[1];", 0),
        ("rzz(0.3) q[0], q[1]; rzz(0.2) q[1], q[0];", 1),
        ("t q[1]; cx q[0], q[1]; tdg q[1];", 2),
        ("t q[0]; barrier q; t q[0];", 2),
        ("t q[0]; reset q[0]; t q[0];", 2),
        ("t q[0]; if (c[0]) x q[0]; t q[0];", 2),
        ("if (c[0]) { t q[0]; cz q[0], q[1]; t q[0]; }", 0),
        ("cswap q[0], q[1], q[2];", 7),
    ],
)
def test_rotations_merge_only_where_they_turn_the_same_parity(planned, body, rotations):
    assert sum(rotation.count for rotation in planned(body).rotations) == rotations


@pytest.mark.parametrize(
    ("body", "rotations"),
    [
        ("rx(0.3) q[1]; cx q[0], q[1]; rx(-0.3) q[1];", 0),
        ("ryy(0.3) q[0], q[1]; rxx(0.2) q[0], q[1]; ryy(-0.3) q[0], q[1];", 1),
        ("rz(0.3) q[0]; iswap q[0], q[1]; h q[1]; rx(0.2) q[1];", 1),
        ("t q[0]; cx q[0], q[1]; rx(0.3) q[0]; cx q[0], q[1]; t q[0];", 3),
        ("rz(0.3) q[0]; cx q[0], q[1]; rx(0.2) q[0];", 1),
        ("rx(0.2) q[0]; cx q[0], q[1]; rz(0.3) q[0];", 1),
    ],
)
def test_rotations_meet_through_cliffords(planned, distance_from, matrix_of, body, rotations):
    found = planned(body, n=2, error=0.01)
    assert sum(rotation.count for rotation in found.rotations) <= rotations
    assert distance_from(found, matrix_of(body, 2)) <= found.epsilon + 1e-9


def test_a_tiny_angle_is_not_taken_for_zero(planned):
    assert planned("for int i in [1:10**7] rz(pi / 4e7) q[0];").cost == 1
