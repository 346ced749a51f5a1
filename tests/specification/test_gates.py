import cmath
import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layoutc import Gate, InputError
from layoutc.specification.gates import parse_modes

SPELLINGS = {
    (2, 1): ["T", " t ", "Z_2", "pi/4", "Z^(1/4)", "sqrt(S)", "0.7853981634", "9pi/4", "Ｔ"],
    (2, -1): ["Tdg", "T†", "T^†", "T_dag", "T^-1", "-pi/4", "−π/4", "7pi/4"],
    (3, 1): ["sqrtT", "sqrt(T)", "√T", "SQRT_T", "T^0.5", "T**(1/2)", "rz(pi/8)", "T^½"],
    (3, -1): ["sqrtTdg", "T^(-1/2)"],
    (3, 3): ["3pi/8", "3*pi/8", "3 π / 8", "6pi/16", "T^(3/2)", "0.375pi"],
    (4, 1): [
        "T^(1/4)",
        "T^1/4",
        "T^¼",
        "Z_4",
        "z4",
        "Z₄",
        "Z_{4}",
        "pi/16",
        "pi/2^4",
        "π/2⁴",
        "√√T",
    ],
    (12, 1): ["Z_12", "pi/4096"],
}

gates = st.integers(2, 12).flatmap(
    lambda k: st.integers(-(2 ** (k - 1)), 2 ** (k - 1) - 1).map(
        lambda half: Gate(k=k, multiple=2 * half + 1)
    )
)


@pytest.mark.parametrize(
    ("text", "meaning"), [(text, key) for key, texts in SPELLINGS.items() for text in texts]
)
def test_gates_are_read_as_people_write_them(text, meaning):
    gate = Gate.parse(text)
    assert (gate.k, gate.multiple) == meaning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "Clifford") for text in ["H", "Z", "Z_0", "pi", "T^4", "Z⁴", "0", "2pi"]),
        *((text, "no multiple of π/2") for text in ["pi/3", "0.3", "T^(1/3)", "0.5"]),
        *((text, "finer than Z_12") for text in ["Z_13", "pi/8192", "z999"]),
        *((text, "cannot read") for text in ["", "Q", "pi/0", "T^", "sqrt", "nan"]),
        ("(" * 500, "too long"),
    ],
)
def test_a_gate_without_a_factory_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Gate.parse(text)


@given(gates)
def test_name_and_angle_both_read_back(gate):
    assert Gate.parse(gate.name) == Gate.parse(f"{gate.angle:.12f}") == gate


@given(gates)
def test_each_correction_is_twice_the_gate_before(gate):
    chain = [gate, *gate.corrections]
    assert [step.k for step in chain] == list(range(gate.k, 1, -1))
    for doublings, step in enumerate(chain):
        assert cmath.exp(1j * step.angle) == pytest.approx(
            cmath.exp(2**doublings * 1j * gate.angle)
        )
    assert math.remainder(2 * chain[-1].angle, math.pi / 2) == pytest.approx(0)


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"tzs0139/^()-+.*xe√π, ²", "pi", "dg", " or "])).map("".join))
def test_any_text_gives_gates_or_an_input_error(text):
    with suppress(InputError):
        assert all(1 <= gate.k <= 12 for mode in parse_modes([text]) for gate in mode)


def test_counts_and_modes_are_read_from_words_or_from_one_string():
    t, root = Gate(k=2), Gate(k=3)
    expected = ((root, t), (t, t, t))
    assert parse_modes(["sqrtT", t, "OR", "3xT"]) == expected
    assert parse_modes(["sqrtT + T or T, 2×T"]) == expected
    assert parse_modes(["sqrtT T or 2xT T"]) == parse_modes(["pi / 8, T or 3xT"]) == expected
    assert parse_modes(["sqrtT", "+", "T", "or", "3 x T"]) == expected


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "missing"),
        (["T", "or"], "missing"),
        (["0xT"], "no factory"),
        (["65xT"], "at most 64"),
        (["9" * 5000 + "xT"], "at most 64"),
        ([" or ".join("T" * 13)], "at most 12 modes"),
        ([["T"]], "argument of its own"),
    ],
)
def test_a_bad_list_of_gates_is_refused(words, cause):
    with pytest.raises(InputError, match=cause):
        parse_modes(words)
