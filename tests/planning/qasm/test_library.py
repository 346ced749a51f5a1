"""The built-in gates and the dialects of other tools, against matrices that are written out."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from layoutc import InputError

I, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])  # noqa: E741
Y, H = 1j * X @ Z, (X + Z) / np.sqrt(2)
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))
SX = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
A, B, C = 0.4, 1.1, 2.5


def turn(axis, angle):
    return expm(-0.5j * angle * axis)


def phases(*angles):
    return np.diag(np.exp(1j * np.array(angles)))


def equator(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def ctrl(matrix):
    return block_diag(np.eye(len(matrix)), matrix)


def applied(call, matrix):
    count = len(matrix).bit_length() - 1
    return f"qreg q[{count}];\n{call} {', '.join(f'q[{at}]' for at in range(count))};"


EULER = turn(Z, B) @ turn(Y, A) @ turn(Z, C)
REAL_FIRST_ENTRY = phases(0, B) @ turn(Y, A) @ phases(0, C)
PLUS, MINUS = (1 + np.exp(1j * A)) / 2, (1 - np.exp(1j * A)) / 2
PERIODIC = phases(0, B) @ np.array([[PLUS, -1j * MINUS], [1j * MINUS, PLUS]]) @ phases(0, C)

VERSION_3 = {
    f"U({A}, {B}, {C})": PERIODIC,
    f"U({A} + 2*pi, {B}, {C})": PERIODIC,
    f"u3({A}, {B}, {C})": EULER,
    f"u2({B}, {C})": turn(Z, B) @ turn(Y, np.pi / 2) @ turn(Z, C),
    f"u({A}, {B}, {C})": REAL_FIRST_ENTRY,
    f"cu({A}, {B}, {C}, 0.7)": ctrl(np.exp(0.7j) * REAL_FIRST_ENTRY),
    f"cu3({A}, {B}, {C})": ctrl(REAL_FIRST_ENTRY),
    **{f"{name}({A})": phases(0, A) for name in ("u1", "p", "phase", "phaseshift")},
    **{f"r{name}({A})": turn(axis, A) for name, axis in zip("xyz", (X, Y, Z), strict=True)},
    "x": X,
    "y": Y,
    "z": Z,
    "h": H,
    "id": I,
    "sx": SX,
    "CX": ctrl(X),
    "i": I,
    "v": SX,
    "vi": SX.conj().T,
    "cv": ctrl(SX),
    "cnot": ctrl(X),
    "ccnot": ctrl(ctrl(X)),
    "si": phases(0, -np.pi / 2),
    "ti": phases(0, -np.pi / 4),
    "ecr": (np.kron(X, I) - np.kron(Y, X)) / np.sqrt(2),
    f"cphaseshift00({A})": phases(A, 0, 0, 0),
    f"cphaseshift01({A})": phases(0, A, 0, 0),
    f"cphaseshift10({A})": phases(0, 0, A, 0),
    f"cphaseshift({A})": phases(0, 0, 0, A),
    f"xx({A})": turn(XX, A),
    f"yy({A})": turn(YY, A),
    f"zz({A})": turn(ZZ, A),
    f"xy({A})": turn(XX + YY, -A / 2),
    f"pswap({A})": phases(0, A, A, 0)[[0, 2, 1, 3]],
    f"prx({A}, {B})": turn(equator(B), A),
    f"gpi({A})": equator(A),
    f"gpi2({A})": turn(equator(A), np.pi / 2),
    f"ms({A}, {B}, {C})": turn(np.kron(equator(A), equator(B)), C),
}
VERSION_2 = {
    f"U({A}, {B}, {C})": EULER,
    f"u3({A}, {B}, {C})": EULER,
    f"U1q({A}, {B})": turn(equator(B), A),
    f"Rz({A})": turn(Z, A),
    "ZZ()": turn(ZZ, np.pi / 2),
    f"RZZ({A})": turn(ZZ, A),
    f"Rxxyyzz({A}, {B}, {C})": turn(A * XX + B * YY + C * ZZ, 1),
    "sleep(1)": I,
    "order3": np.eye(8),
}


@pytest.mark.parametrize("call", VERSION_3)
def test_a_gate_of_version_3_has_its_phase_under_a_control(unitary_of, call):
    expected = ctrl(VERSION_3[call])
    text = 'OPENQASM 3.0; include "stdgates.inc";' + applied(f"ctrl @ {call}", expected)
    assert np.allclose(unitary_of(text), expected)


@pytest.mark.parametrize("call", VERSION_2)
def test_a_gate_of_version_2_or_of_quantinuum_has_its_matrix(unitary_of, call):
    text = 'OPENQASM 2.0; include "hqslib1_dev.inc";' + applied(call, VERSION_2[call])
    assert np.allclose(unitary_of(text), VERSION_2[call])


def test_an_included_file_of_version_2_keeps_its_own_u(unitary_of, tmp_path):
    (tmp_path / "old.inc").write_text(f"OPENQASM 2.0; gate old a {{ U({A}, {B}, {C}) a; }}")
    text = 'OPENQASM 3.0; include "old.inc";' + applied("ctrl @ old", np.eye(4))
    assert np.allclose(unitary_of(text), ctrl(EULER))


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("", "", PERIODIC),
        ("bit[2] b;\n", "b[0] = measure q[0];", REAL_FIRST_ENTRY),
        ("", "#pragma braket result state_vector", REAL_FIRST_ENTRY),
        ("", "i q[0];", REAL_FIRST_ENTRY),
        ('bit[2] b;\ninclude "stdgates.inc";\n', "", PERIODIC),
    ],
)
def test_u_has_brakets_phase_only_in_a_file_from_braket(unitary_of, before, after, expected):
    call = applied(f"ctrl @ U({A}, {B}, {C})", np.eye(4))
    assert np.allclose(unitary_of(f"OPENQASM 3.0;\n{before}{call}\n{after}"), ctrl(expected))


@pytest.mark.parametrize(
    ("definitions", "call", "expected"),
    [
        ("gate cx c, t { ctrl @ U(pi, 0, pi) c, t; }", "cx", ctrl(X)),
        ("gate x a { U(pi, 0, pi) a; gphase(-pi/2); }", "ctrl @ x", ctrl(X)),
        ("gate w(a) { gphase(a); } gate g a { w(0.4); }", "ctrl @ g", phases(0, 0, A, A)),
    ],
)
def test_a_programs_own_definitions_keep_their_phases(unitary_of, definitions, call, expected):
    assert np.allclose(unitary_of(definitions + applied(call, expected)), expected)


def test_brakets_unitary_pragma_is_a_gate(unitary_of):
    text = "qubit[2] q;\n#pragma braket unitary([[0.6, -0.8im], [0.8, 0 + 0.6im]]) q[1]\n"
    assert np.allclose(unitary_of(text), np.kron(I, [[0.6, -0.8j], [0.8, 0.6j]]))


@pytest.mark.parametrize(
    ("version", "body", "t_gates"),
    [
        (2, "opaque delay(d) a;\nt q[0]; delay(64) q[0];", 1),
        (2, "opaque U1q(a, b) x; opaque\nunused x; U1q(pi/4, 0) q[0];", 1),
        (2, 'include "hqslib1.inc"; U1q(0.5*pi,0) q[0]; RZZ(pi/4) q[0],q[1]; Rz(pi/4) q[1];', 2),
        (2, 'include "hqslib1.inc"; creg r[2]; c = 7; r = c ^ 1; if(r==2) Rz(pi/2^2) q[0];', 1),
        (2, 'include "hqslib1.inc"; c = 3; if((c ^ 3)==1) t q[0];', 0),
        (2, 'include "hqslib1.inc"; RNGseed(c); c = decode(c, 1); if(c[0]==1) t q[0];', 1),
        (3, "gate shift(p0) {\n}\ngate nothing { }\nshift(0.5); nothing; t q[0];", 1),
        (3, "for k in {2, 4} { h q[0]; t q[0]; }", 2),
        (3, "for k in [0:1] { t q[k]; } for w in {0.25} { p(w * pi) q[2]; }", 3),
        (3, "pow(pow(2, -1)) @ s q[0];", 1),
        (3, "stretch s; delay[s + durationof({x q[0];})] q; t q[0];", 1),
        (3, "int i = 1; qubit v; cnot v, q[i]; ti v;", 1),
    ],
)
def test_what_other_tools_write_is_planned(planned, version, body, t_gates):
    assert planned(body, version=version).cost == t_gates


@pytest.mark.parametrize(
    ("version", "body", "cause"),
    [
        (2, "opaque magic(w) a; magic(1) q[0];", "'magic' is declared `opaque`"),
        (2, "opaque t a, b; t q[0], q[1];", "'t' is declared `opaque`"),
        (2, "ctrl @ u3(1, 2, 3) q[0], q[1];", "'ctrl' belongs to OpenQASM 3"),
        (2, "for int i in [0:1] { t q[i]; }", "'for' belongs to OpenQASM 3"),
        (3, "defcal kick $0 { } kick $0;", "only as pulses"),
        (3, "#pragma braket unitary([[1, 0], [0, 1]]) q[0], q[1]", "on 2 qubits by its matrix"),
        (3, "#pragma braket unitary([[1, 0], [0, 1]])", "names no qubit"),
        (3, "#pragma braket unitary([[1, 1], [0, 1]]) q[0]", "not unitary"),
        (3, "rz(0.1);", "rz takes 1 qubit and is given 0"),
        (3, "qubit input;", "'input', which is a keyword"),
        (3, "rz(0.1 q[0];", r"Is a '\)' or an operand missing"),
        (3, "cx q[0],, q[1];", "',', which cannot follow ','"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_true_cause(planned, version, body, cause):
    with pytest.raises(InputError, match=f"line 5: .*{cause}"):
        planned(body, version=version)


@pytest.mark.parametrize(
    ("definition", "warnings"),
    [
        (
            "gate mcx q0, q1, q2, q3 { h q3; t q0; } gate mcx_1 q0, q1, q2, q3 { h q3; h q0; }",
            1,
        ),
        (
            "gate c3ry(w) _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 { h _gate_q_3; t _gate_q_0; }",
            1,
        ),
        ("gate mcx q0, q1, q2, q3 { x q0; ctrl(3) @ x q0, q1, q2, q3; x q0; }", 0),
        ("gate mcx a, b, c, d, spare { ccx a, b, spare; ccx spare, c, d; ccx a, b, spare; }", 0),
        ("gate ccz q0, q1, q2 { h q2; ccx q0, q1, q2; h q2; }", 0),
    ],
)
def test_qiskits_spelling_of_many_controls_gets_one_warning(read, caplog, definition, warnings):
    read(f"qubit q; {definition}")
    assert caplog.text.count("Qiskit's decomposition") == warnings
