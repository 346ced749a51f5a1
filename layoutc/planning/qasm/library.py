"""The gates that a program may use without defining them.

They are those of OpenQASM's own libraries, and those that Qiskit, Cirq, pytket, Quantinuum and
Braket take for granted. Each has its exact global phase, which shows under `ctrl` and `pow`.
"""

import cmath
import re
from collections.abc import Callable
from math import pi

from layoutc.synthesis.words import MATRICES, Matrix, phase_gate, u3

INCLUDES = ("stdgates.inc", "qelib1.inc", "hqslib1.inc", "hqslib1_dev.inc", "braket_gates.inc")
"""The files that need not exist, because their gates are built in."""


def _special_u(theta: float, phi: float, lam: float) -> Matrix:
    """Rz(φ)·Ry(θ)·Rz(λ), whose determinant is 1. It is the `U` of version 2, and `u3`."""
    return cmath.exp(-0.5j * (phi + lam)) * u3(theta, phi, lam)


def _periodic_u(theta: float, phi: float, lam: float) -> Matrix:
    """The `U` of version 3, whose phase makes it repeat when any angle grows by 2π."""
    return cmath.exp(0.5j * theta) * u3(theta, phi, lam)


def built_in_u(version: int, *, is_braket: bool) -> Callable[..., Matrix]:
    """The gate `U`. The three meanings in use differ by a global phase."""
    if is_braket:
        return u3
    return _special_u if version == 2 else _periodic_u


ONE_QUBIT_GATES: dict[str, Callable[..., Matrix]] = {
    "u": u3,
    "u3": _special_u,
    **dict.fromkeys(("p", "phase", "u1"), phase_gate),
    "u2": lambda phi, lam: _special_u(pi / 2, phi, lam),
    **dict.fromkeys(("u0", "delay"), lambda _: phase_gate(0)),
    "id": lambda: phase_gate(0),
    "r": lambda theta, phi: u3(theta, phi - pi / 2, pi / 2 - phi),
    "rx": lambda theta: u3(theta, -pi / 2, pi / 2),
    "ry": lambda theta: u3(theta, 0, 0),
    "rz": lambda theta: cmath.exp(-0.5j * theta) * phase_gate(theta),
    "sx": lambda: MATRICES["H"] @ MATRICES["S"] @ MATRICES["H"],
    "sxdg": lambda: MATRICES["H"] @ MATRICES["Sdg"] @ MATRICES["H"],
    **{name.lower(): MATRICES[name].copy for name in ("X", "Y", "Z", "H", "S", "Sdg", "T", "Tdg")},
}

_STANDARD = """
gate CX a, b { ctrl @ x a, b; }
gate cx a, b { ctrl @ x a, b; }
gate cy a, b { ctrl @ y a, b; }
gate cz a, b { ctrl @ z a, b; }
gate ch a, b { ctrl @ h a, b; }
gate cs a, b { ctrl @ s a, b; }
gate csdg a, b { ctrl @ sdg a, b; }
gate csx a, b { ctrl @ sx a, b; }
gate cp(w) a, b { ctrl @ p(w) a, b; }
gate cphase(w) a, b { cp(w) a, b; }
gate cu1(w) a, b { cp(w) a, b; }
gate crx(w) a, b { ctrl @ rx(w) a, b; }
gate cry(w) a, b { ctrl @ ry(w) a, b; }
gate crz(w) a, b { ctrl @ rz(w) a, b; }
gate cu3(w, f, l) a, b { ctrl @ u(w, f, l) a, b; }
gate cu(w, f, l, g) a, b { p(g) a; cu3(w, f, l) a, b; }
gate swap a, b { cx a, b; cx b, a; cx a, b; }
gate iswap a, b { s a; s b; cz a, b; swap a, b; }
gate rzz(w) a, b { cx a, b; rz(w) b; cx a, b; }
gate rxx(w) a, b { h a; h b; rzz(w) a, b; h b; h a; }
gate ryy(w) a, b { sx a; sx b; rzz(w) a, b; sxdg b; sxdg a; }
gate rzx(w) a, b { h b; rzz(w) a, b; h b; }
gate ccx a, b, c { ctrl(2) @ x a, b, c; }
gate ccz a, b, c { ctrl(2) @ z a, b, c; }
gate cswap a, b, c { ctrl @ swap a, b, c; }
gate c3x a, b, c, d { ctrl(3) @ x a, b, c, d; }
gate c3sqrtx a, b, c, d { ctrl(3) @ sx a, b, c, d; }
gate c4x a, b, c, d, e { ctrl(4) @ x a, b, c, d, e; }
gate rccx a, b, c { h c; t c; cx b, c; tdg c; cx a, c; t c; cx b, c; tdg c; h c; }
gate rc3x a, b, c, d {
    h d; t d; cx c, d; tdg d; h d;
    cx a, d; t d; cx b, d; tdg d; cx a, d; t d; cx b, d; tdg d;
    h d; t d; cx c, d; tdg d; h d;
}
"""
_FROM_EXPORTS = """
gate cnot a, b { cx a, b; }
gate ccnot a, b, c { ccx a, b, c; }
gate ecr a, b { s a; sx b; cx a, b; x a; gphase(-pi/4); }
gate Rz(w) a { rz(w) a; }
gate U1q(w, f) a { r(w, f) a; }
gate ZZ a, b { rzz(pi/2) a, b; }
gate RZZ(w) a, b { rzz(w) a, b; }
gate Rxxyyzz(u, v, w) a, b { rxx(u) a, b; ryy(v) a, b; rzz(w) a, b; }
opaque Rxxyyzz_zphase(u, v, w, f, g) a, b;
"""
_BRAKET = """
gate i a { }
gate si a { sdg a; }
gate ti a { tdg a; }
gate v a { sx a; }
gate vi a { sxdg a; }
gate cv a, b { csx a, b; }
gate phaseshift(w) a { p(w) a; }
gate cphaseshift(w) a, b { cp(w) a, b; }
gate cphaseshift00(w) a, b { x a; x b; cp(w) a, b; x b; x a; }
gate cphaseshift01(w) a, b { x a; cp(w) a, b; x a; }
gate cphaseshift10(w) a, b { x b; cp(w) a, b; x b; }
gate xx(w) a, b { rxx(w) a, b; }
gate yy(w) a, b { ryy(w) a, b; }
gate zz(w) a, b { rzz(w) a, b; }
gate xy(w) a, b { cx a, b; crx(-w) b, a; cx a, b; }
gate pswap(w) a, b { cx a, b; p(w) b; cx b, a; cx a, b; }
gate prx(w, f) a { r(w, f) a; }
gate gpi(f) a { x a; rz(2*f) a; }
gate gpi2(f) a { r(pi/2, f) a; }
gate ms(f, g, w) a, b { rz(-f) a; rz(-g) b; rxx(w) a, b; rz(g) b; rz(f) a; }
"""
# Version 2 has no statements for timing, so Quantinuum writes them as gates.
_TIMING_IN_2 = "gate sleep(w) a { }\n" + "".join(
    f"gate {kind}{count} {', '.join(f'q{at}' for at in range(count))} {{ }}\n"
    for kind in ("order", "group")
    for count in range(2, 21)
)

STANDARD_NAMES = frozenset({"U", *ONE_QUBIT_GATES, *re.findall(r"gate (\w+)", _STANDARD)})
"""The names that other tools know as gates, and that the lowered circuit therefore avoids."""
BRAKET_NAMES = frozenset({"cnot", "ccnot", *re.findall(r"gate (\w+)", _BRAKET)})


def definitions(version: int) -> str:
    """The gates that are defined by others, as OpenQASM 3, for a file of this version."""
    return _STANDARD + _FROM_EXPORTS + (_TIMING_IN_2 if version == 2 else _BRAKET)
