"""The gates of stdgates.inc and qelib1.inc, and the few more that Qiskit takes for granted."""

import cmath
from collections.abc import Callable
from math import pi

from layoutc.synthesis.gates import MATRICES, Matrix, phase_gate, u3

INCLUDES = ("stdgates.inc", "qelib1.inc")

ONE_QUBIT_GATES: dict[str, Callable[..., Matrix]] = {
    **dict.fromkeys(("U", "u", "u3"), u3),
    **dict.fromkeys(("p", "phase", "u1"), phase_gate),
    "u2": lambda phi, lam: u3(pi / 2, phi, lam),
    "u0": lambda _: phase_gate(0),
    "id": lambda: phase_gate(0),
    "r": lambda theta, phi: u3(theta, phi - pi / 2, pi / 2 - phi),
    "rx": lambda theta: u3(theta, -pi / 2, pi / 2),
    "ry": lambda theta: u3(theta, 0, 0),
    "rz": lambda theta: cmath.exp(-0.5j * theta) * phase_gate(theta),
    "sx": lambda: MATRICES["H"] @ MATRICES["S"] @ MATRICES["H"],
    "sxdg": lambda: MATRICES["H"] @ MATRICES["Sdg"] @ MATRICES["H"],
    **{name.lower(): MATRICES[name].copy for name in ("X", "Y", "Z", "H", "S", "Sdg", "T", "Tdg")},
}

DEFINITIONS = """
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
gate cu3(w, f, l) a, b { ctrl @ U(w, f, l) a, b; }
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
