"""Whatever is rounded is counted in ε, as often as it is repeated."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

from layoutc.planning import arranging

NOISELESS = {"target": "paper", "overrides": {"noise.p": 0}, "max_k": 2}
PI = Fraction("3.14159265358979323846264338327950288419716939937510")
X, Z, I = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.eye(2)  # noqa: E741
Y, ONE = 1j * X @ Z, np.diag([0, 1])
GENERATORS = {
    "rz({}) q[0];": np.kron(Z, I) / 2,
    "rx({}) q[0];": np.kron(X, I) / 2,
    "u3({}, 0, 0) q[0];": np.kron(Y, I) / 2,
    "rzz({}) q[0], q[1];": np.kron(Z, Z) / 2,
    "cp({}) q[0], q[1];": -np.kron(ONE, ONE),
    "ctrl @ pow({} / pi) @ x q[0], q[1];": -np.kron(ONE, I - X) / 2,
}
RZ = next(iter(GENERATORS))


def power(gate, angle, times):
    """The gate so many times. The angle is summed and reduced in exact arithmetic."""
    return expm(-1j * float(Fraction(angle) * times % (4 * PI)) * GENERATORS[gate])


def test_a_loop_of_nearly_clifford_gates_gets_the_plan_of_its_power(planned):
    loop = planned("for int i in [1:1000000] { rz(pi/2 + 9e-8) q[0]; }", **NOISELESS)
    once = planned("pow(1000000) @ rz(pi/2 + 9e-8) q[0];", **NOISELESS)
    assert [each.name for each in loop.rotations] == ["rz(0.09)"]
    assert (loop.cost, loop.factories) == (once.cost, once.factories)
    # A million floats near π/2 add up to within 1e-9.
    assert loop.epsilon == pytest.approx(once.epsilon, abs=1e-9)


@pytest.mark.parametrize("gate", GENERATORS)
@pytest.mark.parametrize(("angle", "times"), [(np.pi + 9e-8, 10**6 + 1), (np.pi + 9e-13, 10**11)])
def test_a_long_loop_keeps_what_its_gate_is_off_by(planned, distance_from, gate, angle, times):
    body = f"for int i in [1:{times}] {gate.format(angle)}"
    found = planned(body, n=2, **NOISELESS)
    assert distance_from(found, power(gate, angle, times)) <= found.epsilon


@pytest.mark.parametrize(
    ("body", "angle", "times"),
    [
        ("for int i in [1:100] for int j in [1:10000] {}", np.pi / 2 + 9e-8, 10**6),
        ("for int i in [1:10**12] {}", 1e-13, 10**12),
        ("for int i in [1:10**13] {}", 0.3, 10**13),
        ("pow(10**9) @ {}", 1e-10, 10**9),
        ("pow(10**6) @ pow(10**7) @ {}", 0.3, 10**13),
        ("for int i in [1:10**11] {{ rz(0.25) q[0]; rz(-0.25) q[0]; {} }}", 9e-13, 10**11),
    ],
)
def test_repeats_of_any_kind_merge_into_one_rotation(planned, distance_from, body, angle, times):
    found = planned(body.format(RZ.format(angle)), n=2, **NOISELESS)
    assert [each.count for each in found.rotations] == [1]
    assert distance_from(found, power(RZ, angle, times)) <= found.epsilon


def test_nested_gates_keep_what_they_are_off_by(planned, distance_from, monkeypatch):
    monkeypatch.setattr(arranging, "MOST_WRITTEN_OUT", 0)
    angle = np.pi / 2 + 9e-8
    body = f"gate g0 a {{ rz({angle}) a; }}"
    body += "".join(f"gate g{at + 1} a {{ g{at} a; g{at} a; }}" for at in range(20))
    found = planned(f"{body} g20 q[0];", n=2, **NOISELESS)
    assert [each.count for each in found.rotations] == [1]
    assert distance_from(found, power(RZ, angle, 2**20)) <= found.epsilon


@pytest.mark.parametrize("gate", GENERATORS)
@pytest.mark.parametrize("lines", [1, 60])
def test_written_out_decimals_are_counted(planned, distance_from, gate, lines):
    angle = np.pi + 9e-8
    found = planned(gate.format(angle) * lines, n=2, **NOISELESS)
    assert found.cost == 0
    assert 0 < distance_from(found, power(gate, angle, lines)) <= found.epsilon * (1 + 1e-6)
    assert found.epsilon**2 == found.error < (3 * 9e-8 * lines) ** 2


@pytest.mark.parametrize("means", [{}, {"ancillas": 1, "mix": True}])
def test_decimals_are_kept_where_the_budget_cannot_pay_for_rounding(planned, channel_of, means):
    angle = np.pi / 2 + 9e-8
    found = planned(RZ.format(angle) * 2000, n=2, error=1e-9, **means, **NOISELESS)
    found = pickle.loads(pickle.dumps(found))
    assert [each.name for each in found.rotations] == ["rz(0.00018)"]
    # The simulation's own rounding comes to 1e-14.
    assert channel_of(found).infidelity(power(RZ, angle, 2000)) <= found.error + 1e-13


@pytest.mark.parametrize(
    ("gates", "offset", "times"),
    [
        ("rz(pi/2 + {}) q[0];", 9e-8, 10**5),
        ("rz({}) q[0];", 2e-13, 10**10),
        ("rz(0.3) q[0]; rz({} - 0.3) q[0];", 9e-13, 10**10),
        ("rz(0.3) q[0]; cx q[0], q[1]; rz({} - 0.3) q[0];", 9e-13, 10**10),
        ("ctrl(2) @ p(pi + {}) q[0], q[1], q[2];", 9e-8, 10**5),
    ],
)
@pytest.mark.parametrize("ancillas", [0, 1])
def test_rounding_counts_once_for_each_pass_of_a_loop(planned, gates, offset, times, ancillas):
    body = f"for int i in [1:{times}] {{ {gates.format(offset)} barrier q; }}"
    found = planned(body, ancillas=ancillas, **NOISELESS)
    # Floats near 0.3 hold an offset of 9e-13 to one part in 1e4.
    assert found.epsilon >= offset * times / 2 * (1 - 1e-3)
    assert found.epsilon**2 <= found.error <= found.budget


def test_a_toffoli_in_decimals_is_still_a_toffoli(planned):
    found = planned("ctrl(2) @ u(3.1415927, 0, 3.1415927) q[0], q[1], q[2];", ancillas=1)
    assert (found.cost, found.plain.ours.cost, found.plain.ours.toffolis) == (4, 7, 1)


def test_a_high_power_of_an_exact_gate_is_exact(planned):
    assert planned("pow(2**31 + 1) @ t q[0];", error=0, **NOISELESS).cost == 1
