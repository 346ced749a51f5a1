"""Classical values against the results that the specification states, and against NumPy."""

import math
import random

import numpy as np
import pytest

from layoutc import InputError

BITS = 'bit[8] a = "10001111"; bit[8] b = "01110000";'
ANGLES = (
    "angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8; angle[4] c = 5 * (pi / 4); uint[4] two = 2;"
)
INTEGERS = "int[32] a = 2; int[32] b = 3;"
COMPLEX = "complex[float[64]] a = 10.0 + 5.0im; complex[float[64]] b = -2.0 - 7.0im;"
GRID = "array[int[8], 3, 2] g = {{1, 2}, {3, 4}, {5, 6}};"
ROWS = "array[int[8], 2] a = {0, 1}; array[int[8], 3] b = {2, 3, 4};"

FROM_THE_SPECIFICATION = [
    (BITS, "a << 1", '"00011110"'),
    (BITS, "rotl(a, 2)", '"00111110"'),
    (BITS, "a | b", '"11111111"'),
    (BITS, "a & b", '"00000000"'),
    ("angle[4] a = 9 * (pi / 8);", "a << 2", 'angle[4]("0100")'),
    ("angle[4] a = 9 * (pi / 8);", "a >> 2", 'angle[4]("0010")'),
    ("uint[6] b = 37;", "popcount(b)", "uint(3)"),
    ("uint[6] b = 37;", "rotl(b, 3)", "uint[6](44)"),
    ("angle[32] d = pi;", "d == pi", "true"),
    ("angle[8] a = 3 * pi / 2;", "2 * a >= a", "false"),
    (INTEGERS, "b / a", "int[32](1)"),
    (INTEGERS, "b % a", "int[32](1)"),
    (INTEGERS, "a ** b", "int[32](8)"),
    (INTEGERS + "a += 4;", "a", "int[32](6)"),
    (ANGLES, "a + b", 'angle[4]("1000")'),
    (ANGLES, "b - a", 'angle[4]("1010")'),
    (ANGLES, "a / two", 'angle[4]("0011")'),
    (ANGLES, "two * c", 'angle[4]("0100")'),
    (ANGLES, "c / b", "uint[4](10)"),
    ("angle[4] a = pi * 2;", "a", 'angle[4]("0000")'),
    ("angle[4] a = pi / 4;", "-a", 'angle[4]("1110")'),
    ("angle[6] a = π / 2;", "bit[6](a)", '"010000"'),
    ("float[64] f = 6.283185307179586 * (127. / 512.);", "angle[8](f)", 'angle[8]("01000000")'),
    (COMPLEX, "real(a * b)", "float[64](15.0)"),
    (COMPLEX, "imag(a - b)", "float[64](12.0)"),
    ("const uint[8] SIZE = 5; const uint[16] u = 2 * SIZE;", "u[0:3]", '"1010"'),
    ("const float[64] f = 2.5;", "2 * uint(f)", "uint(4)"),
    ("int[32] n = 15;", "n[-1]", "0"),
    ("int[32] n = 15;", "n[0:2:31]", '"0000000000000011"'),
    ('int[32] n = 15; n[4:7] = "1010";', "n == 0xAF", "true"),
    ("array[int[32], 2] a = {0, 6}; a[0][0] = 1;", "a[0]", "int[32](1)"),
    ("array[int[32], 2] a = {0, 6};", "a[1][0:4]", '"00110"'),
    (ROWS + "b[1:2] = a[0:1];", "100 * b[0] + 10 * b[1] + b[2]", "201"),
    (ROWS + "array[int[8], 5] c = a ++ b;", "c[3]", "int[8](3)"),
    ("int[32] b = 0; for int[32] i in {1, 5, 10} { b += i; }", "b", "int[32](16)"),
    ("duration a = 500ns;", "a / 1ns", "500.0"),
    ("duration a = 500ns;", "a / 1s", "5e-07"),
]
BY_ITS_RULES = [
    ("", "-7 / 2", "(-3)"),
    ("", "-7 % 2", "(-1)"),
    ("", "mod(7, -2)", "1"),
    ("", "mod(-7.5, 2)", "(-1.5)"),
    ("", "pow(2, 3) + pow(4, -1)", "8.25"),
    ("", "floor(7.5) / 2", "3.5"),
    ("", "float(7 / 2)", "3.0"),
    ("", "int(-2.9)", "(-2)"),
    ("", "(1 << 70) / 2**69", "2"),
    ("", "float[32](0.1) == 0.1", "false"),
    ("", "false && 1 / 0 == 1", "false"),
    ("", "~true", "false"),
    ("", "true + true", "2"),
    ("", "bool(0.5)", "true"),
    ("", "100dt / 50dt", "2.0"),
    ("", "1us > 999ns", "true"),
    ("", 'int[4]("1111")', "int[4](-1)"),
    ("", 'int("1111")', "15"),
    ("", 'angle[4]("0110")', 'angle[4]("0110")'),
    ("", "bit[4](int[4](-2))", '"1110"'),
    ("uint[4] n = 15;", "n + n", "uint[4](14)"),
    ("uint[4] n = 15;", "n + 1", "16"),
    ("uint[4] n = 15;", "n + uint[8](1)", "uint[8](16)"),
    ("uint[4] n = 5;", "~(n & 3)", "uint[4](14)"),
    ("uint[4] n = 5;", "~(n << 1) >> 1", "uint[4](2)"),
    ("uint[4] n = 5;", "n << 1000000000000", "uint[4](0)"),
    ("uint[4] n = 5;", "n > -1", "true"),
    ("int[4] n = -8;", "n >> 1", "int[4](-4)"),
    ("int[4] n = -3;", "popcount(n)", "uint(3)"),
    ("int[4] n = 0; n[-1] = 1;", "n", "int[4](-8)"),
    (BITS, "rotr(a, 9)", '"11000111"'),
    (BITS, "rotl(a, -1)", '"11000111"'),
    (BITS, "~a[0:3]", '"0000"'),
    (BITS, "(a ^ b)[-1]", "1"),
    (BITS, "a[7:-1:4]", '"0001"'),
    (BITS, "a[{7, 4}]", '"01"'),
    (BITS, "a[0] + a[1]", "2"),
    (BITS + "a[0:3] = a[1:4];", "a", '"10000111"'),
    (BITS + "let both = a[0:1] ++ b[6:7]; both[-1] = 1;", "b", '"11110000"'),
    (BITS + "int n = 0; for bit each in b { n = 2 * n + each; }", "n", "14"),
    ("bit[4] b; b[-1] = 1;", "b[3]", "1"),
    ('bit[4] b; b = "0110";', "b >> 1", '"0011"'),
    (ANGLES, "(a + c) / 2", 'angle[4]("0000")'),
    (ANGLES, "(a + pi / 2) / two", 'angle[4]("0101")'),
    (ANGLES, "a + angle[6](pi / 32)", 'angle[6]("011101")'),
    (ANGLES, "angle[2](c)", 'angle[2]("10")'),
    (ANGLES, "~a ^ b", 'angle[4]("1001")'),
    (ANGLES + "a[-1] = 1; a >>= 1; a /= two;", "a", 'angle[4]("0011")'),
    (ANGLES + "def half(angle[4] w) -> angle[4] { return w / 2; }", "half(a)", 'angle[4]("0011")'),
    (GRID, "g[-1, -2]", "int[8](5)"),
    (GRID, "10 * sizeof(g) + sizeof(g, 1)", "uint(32)"),
    (GRID + "g[0:1, 0] = g[1:2, 1];", "10 * g[0, 0] + g[1][0]", "46"),
    (GRID + "array[int[8], 2] r = g[0]; r[0] = 9;", "g[0, 0]", "int[8](1)"),
    (GRID + "def f(mutable array[int[8], 2] r) { r[1] = 9; } f(g[2]);", "g[2, 1]", "int[8](9)"),
    ("array[int, 3] a = {1, 2, 3}; a[1:2] = a[0:1];", "a[2]", "2"),
]


@pytest.mark.parametrize(
    ("declarations", "expression", "expected"), FROM_THE_SPECIFICATION + BY_ITS_RULES
)
def test_an_expression_has_its_value_and_type(value_of, declarations, expression, expected):
    assert value_of(declarations, expression) == expected


@pytest.mark.parametrize("kind", ["int", "uint"])
@pytest.mark.parametrize("width", [8, 16, 32, 64])
def test_nested_integer_expressions_overflow_as_numpys_do(read, kind, width):
    chance, dtype = random.Random(width), np.dtype(f"{kind}{width}").type
    operators = {
        "+": np.add,
        "-": np.subtract,
        "*": np.multiply,
        "%": np.fmod,
        "&": np.bitwise_and,
        "|": np.bitwise_or,
        "^": np.bitwise_xor,
        "/": lambda left, right: (left - np.fmod(left, right)) // right,
    }

    def expression(depth):
        if depth == 0:
            number = dtype(chance.randint(np.iinfo(dtype).min, np.iinfo(dtype).max))
            return f"{kind}[{width}]({number})", number
        text, number = expression(depth - 1)
        other_text, other = expression(depth - 1)
        sign, places = chance.choice([*operators, "~", "<<", ">>"]), chance.randrange(width)
        if sign == "~" or other == 0:
            return f"(~{text})", ~number
        if sign in operators:
            return f"({text} {sign} {other_text})", operators[sign](number, other)
        return f"({text} {sign} {places})", number << places if sign == "<<" else number >> places

    with np.errstate(over="ignore"):
        cases = [expression(3) for _ in range(25)]
    program = read("qubit q; extern show(int);" + "".join(f"show({text});" for text, _ in cases))
    expected = [f"show({kind}[{width}]({number}));" for _, number in cases]
    assert [statement.text for statement in program.body] == expected


@pytest.mark.parametrize(
    ("body", "radians"),
    [
        (ANGLES + "p(a / two) q;", 3 * math.pi / 8),
        (ANGLES + "p(a + 0.1) q;", 7 * math.pi / 8 + 0.1),
        (ANGLES + "p(a * 0.5) q;", 7 * math.pi / 16),
        (ANGLES + "p(sin(c)) q;", math.sin(5 * math.pi / 4)),
        ("angle a = -pi / 2; p(a / 2) q;", 3 * math.pi / 4),
        ("angle[8] a = 3/4 * pi; p(a) q;", 3 * math.pi / 4),
        ("int a = -7; int b = 2; p(a / b) q;", -3),
        ("uint[4] n = 7; p(n / 2) q;", 3),
        ("p(7 / 2 % 2) q;", 1),
        ("float f = 7 / 2; p(f) q;", 3),
        ("gate g a { for uint[2] n in [3:4] { p(n) a; } } g q;", 3),
    ],
)
def test_a_gate_turns_by_the_value_of_its_angle(unitary_of, body, radians):
    assert unitary_of(f"qubit q; {body}")[1, 1] == pytest.approx(np.exp(1j * radians))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (BITS + "if (a[8]) t q;", "index 8 is out of range"),
        (BITS + "if (a[-9]) t q;", "index -9 is out of range"),
        (BITS + "a[8] = 1;", "index 8 is out of range"),
        (BITS + "a[-9] = 1;", "index -9 is out of range"),
        (BITS + "bit[4] c = a[6:9];", "index 8 is out of range"),
        (BITS + "a[{0, 8}] = 0;", "index 8 is out of range"),
        ("bit[2] c; c[0] = measure q; if (c[2]) t q;", "index 2 is out of range"),
        ("bit[2] c; c[2] = measure q;", "index 2 is out of range"),
        ("input uint[2] n; if ((n << 1)[2]) t q;", "index 2 is out of range"),
        ("uint[4] n = 0; n[4] = 1;", "index 4 is out of range"),
        (ANGLES + "if (a[4]) t q;", "index 4 is out of range"),
        (GRID + "g[0, 2] = 1;", "index 2 is out of range"),
        (GRID + "g[0, 0][8] = 1;", "index 8 is out of range"),
        (GRID + "g[0, 0, 0] = 1;", "more indices than dimensions"),
        (GRID + "g[0] = 1;", r"shape \[2\] is given no array"),
        ("array[int, 3] a = {1, 2};", r"shape \[3\] is given one of shape \[2\]"),
        ("qubit[3] r; t r[-4];", "index -4 is out of range"),
        ("qubit[3] r; delay[1ns] r[3];", "index 3 is out of range"),
        ("qubit[3] r; t r[2:0];", "selects nothing"),
        ("qubit[3] r; let twice = r ++ r[0:0];", "a part of itself"),
        ("qubit[3] r; def f(qubit[2] a) { t a; } f(r);", "takes 2 qubits and is given 3"),
        ('bit[4] b = "101";', "widths differ"),
        (BITS + "uint[4] n = uint[4](a);", "widths differ"),
        (BITS + "angle[4] w = angle[4](a);", "widths differ"),
        (BITS + "a <<= -1;", "shifts by -1"),
        (ANGLES + "int n = int(a);", r"cannot convert angle\[4\] to int"),
        (ANGLES + "p(two / a) q;", r"'/' is not defined for uint\[4\] and angle\[4\]"),
        ("bit[2] b = bit[2](2.5);", "cannot convert float"),
        ("float f = 1.5; if (f[0]) t q;", "has no bits"),
        ("p(1.5 << 1) q;", "'<<' is not defined for float and int"),
        ("p(5 % 0) q;", "no finite value"),
        ("p(2im) q;", "real"),
        ("p(10ns) q;", "Divide it by another duration"),
        ("p(10dt / 1ns) q;", "depends on the hardware"),
        ("stretch s; p(s / 1ns) q;", "depends on the hardware"),
        ("float[32] f = 1e39;", "too large"),
        ("uint n = 1; p(-n * 0.1) q;", "uint that goes below 0"),
        ("uint n = 0; for int i in [0:n - 1] t q;", "uint that goes below 0"),
        ("def f() { } p(f()) q;", "returns no value"),
        ("def f() -> int { } p(f()) q;", "without returning"),
        ("extern f() -> float; p(f()) q;", "depends on f_result"),
        ("input int n; bit[2] c; c[n] = 1;", "index is known only at run time"),
    ],
)
def test_a_bad_value_is_refused_with_its_line_and_cause(read, body, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read(f"qubit q;\n{body}")
