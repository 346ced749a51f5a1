import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import unitary_group

from layoutc.errors import InputError
from layoutc.synthesis import distance

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H = (X + Z) / math.sqrt(2)
PI = math.pi


def turn(axis, angle):
    return expm(-0.5j * angle * axis)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("u3(0.1, 0.2, 0.3)", turn(Z, 0.2) @ turn(Y, 0.1) @ turn(Z, 0.3)),
        (" U(π/2,0,π); ", H),
        ("u2(0, pi)", H),
        ("RX(1e-3)", turn(X, 1e-3)),
        ("ry(−3pi/8)", turn(Y, -3 * PI / 8)),
        ("r(1, pi/2)", turn(Y, 1)),
        ("rz(2*pi/2^5)", turn(Z, PI / 16)),
        ("rz(π/2³)", turn(Z, PI / 8)),
        ("p(tau/7)", turn(Z, 2 * PI / 7)),
        ("u1(2*arccos(1/√3))", turn(Z, 2 * math.acos(3**-0.5))),
        ("phase(-2**2 + ln(e))", turn(Z, -3)),
        ("sx", turn(X, PI / 2)),
        ("H √T†", turn(Z, -PI / 8) @ H),
        ("h; t;", turn(Z, PI / 4) @ H),
        ("Z_4", turn(Z, PI / 16)),
        ("Z_15", turn(Z, PI / 2**15)),
        ("pi/5", turn(Z, PI / 5)),
        ("1/√2 * [[1, 1], [1, -1]]", H),
        ("sqrt(T)", turn(Z, PI / 8)),
        ("T^(1/4)", turn(Z, PI / 16)),
        ("[[0, -i], [1j, 0]]", Y),
        ("[[1, 1], [1, -1]] / sqrt(2)", H),
        ("[[1, 0],\n [0, exp(i*pi/5)]]", turn(Z, PI / 5)),
        ("[[1, 0], [0, sqrt(-1)]]", turn(Z, PI / 2)),
        ("[[1, 0], [0, 0.6+0.8i]]", turn(Z, math.atan2(0.8, 0.6))),
        ("[[0.70710678, 0.70710678], [0.70710678, -0.70710678]]", H),
    ],
)
def test_a_unitary_is_read_as_people_write_it(text, matrix):
    assert distance(text, matrix) < 1e-14


@pytest.mark.parametrize(
    ("unitary", "message"),
    [
        ("", "cannot read"),
        ("rz(", "cannot read"),
        ("rz(1) rz(2)", "cannot read"),
        ("rz(len('a'))", "unknown function 'len'"),
        ("rz(pi.real)", "cannot read"),
        ("rz(\0)", "cannot read"),
        ("rz(" + "-" * 3_000 + "1)", "cannot read"),
        ("rz(" + "1+" * 3_000 + "1)", "longer than 4,000"),
        ("rz(1if 1else 2)", "cannot read"),
        ("T Q", "cannot read"),
        ("Tdag", "Did you mean 'Tdg'"),
        ("rzz(1)", "Did you mean 'rz'"),
        ("u3(1, 2)", "u3 takes 3"),
        ("rz(0,5)", "rz takes 1"),
        ("rz(theta)", "'theta' has no value"),
        ("rz(1/2pi)", "two ways"),
        ("rz(1/0)", "not finite"),
        ("rz(9^9^9^9)", "not finite"),
        ("rz(1e999)", "out of range"),
        ("rz(sqrt(-1))", "out of range"),
        ("[[1, 0, 0], [0, 1, 0]]", "not 2×2"),
        ("[[1, 1], [0, 1]]", "not unitary"),
        ("[[0.707, 0.707], [0.707, -0.707]]", "give more digits"),
        (np.full((2, 2), np.nan), "not unitary"),
        (np.eye(4), r"shape \(4, 4\)"),
        ([[1, 0], [0]], "no array of numbers"),
    ],
    ids=lambda value: str(value)[:24].replace("\0", "NUL"),
)
def test_what_is_no_unitary_is_refused_with_its_cause(unitary, message):
    with pytest.raises(InputError, match=message):
        distance(unitary, "I")


@given(st.lists(st.sampled_from([*"()[],*/^-+ .019ei", "pi", "rz(", "[[", "sqrt"]), max_size=12))
def test_any_text_is_read_or_refused_in_words(pieces):
    try:
        assert 0 <= distance("".join(pieces), "I") <= 1
    except InputError as error:
        assert str(error).endswith((".", "?"))


def test_distance_is_the_papers_formula():
    u, v = unitary_group.rvs(2, size=2, random_state=0)
    assert distance(u, v) == pytest.approx(math.sqrt(1 - abs(np.trace(v @ u.conj().T)) ** 2 / 4))


@pytest.mark.parametrize("epsilon", [1e-6, 1e-9, 1e-12, 1e-14, 1e-15, 0])
def test_distance_stays_sound_where_the_formula_cancels(epsilon):
    for u in unitary_group.rvs(2, size=20, random_state=1):
        nearby = np.exp(0.7j) * u @ turn(X, 2 * epsilon)
        assert distance(u, nearby) == pytest.approx(epsilon, abs=5e-16)
