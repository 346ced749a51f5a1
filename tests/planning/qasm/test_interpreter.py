import pytest

from layoutc import InputError
from layoutc.planning import plan
from layoutc.planning.qasm import interpreter, recorder

DOUBLING = "gate g0 a { t a; h a; }" + "".join(
    f"gate g{level + 1} a {{ g{level} a; g{level} a; }}" for level in range(40)
)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("for int i in [2:-2:0] t q[i];", "t q[0]; t q[2];"),
        ("for uint i in {1} t q[i];", "t q[1];"),
        ("const int n = 5; t q[n / 2]; h q[-3];", "h q[0]; t q[2];"),
        ("int i = 0; while (i < 2) { t q[i]; i += 1; }", "t q[0]; t q[1];"),
        ("for int i in [0:9] { if (i == 0) continue; if (i > 1) break; t q[i]; }", "t q[1];"),
        ("for int i in [0:10**9] { if (i > 1) break; t q[i]; }", "t q[0]; t q[1];"),
        ("int n = 0; for int i in [0:10**9] { n += 1; if (n > 9) end; } t q[0];", ""),
        (
            "def f() -> int { for int i in [0:10**9] if (i > 0) return i; return 0; } t q[f()];",
            "t q[1];",
        ),
        ("def f(qubit a) { t a; } def f(qubit a) { t a; } f(q[0]);", "t q[0];"),
        ('bit[3] a = "110"; a[1] = 0; for int i in [0:2] if (a[i]) t q[i];', "t q[2];"),
        ("array[float, 2] w = {pi/8, 0}; w[1] = w[0]; for float v in w p(v) q[0];", "t q[0];"),
        ("angle[3] w = 0.8; p(w) q[0];", "t q[0];"),
        ("uint[2] i = 3; i += 2; t q[i];", "t q[1];"),
        ("p(1/4*pi) q[0]; p(arctan(1)) q[1]; p(τ/8) q[2];", "t q[0]; t q[1]; t q[2];"),
        ("let pair = q[{2}] ++ q[0:0]; cx pair[0], pair[1];", "cx q[2], q[0];"),
        ("cx q[0], q[1:];", "cx q[0], q[1]; cx q[0], q[2];"),
        ("const float w = pi/8; gate g(n) a { for int i in [1:n] p(w) a; } g(2) q[0];", "t q[0];"),
        ("gate t a { h a; } t q[0]; p(pi/4) q[1];", "h q[0]; t q[1];"),
        (
            "def f(qubit[2] r, int i) -> int { t r[i]; return i - 1; } h q[f(q[1:2], 1)];",
            "h q[0]; t q[2];",
        ),
        ("switch (2) { case 1 { h q[0]; } case 2, 3 { t q[0]; } default { x q[0]; } }", "t q[0];"),
        ("duration d = 3ns; box { delay[d] q; t q[0]; } end; t q[1];", "t q[0];"),
    ],
)
def test_what_is_known_before_the_run_is_unrolled(planned, statements, body, expected):
    assert statements(planned(body)) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            "c[1:2] = measure q[0:1]; if (c == 2) t q[2]; else reset q[2];",
            "c[1] = measure q[0]; c[2] = measure q[1]; "
            "if (c == 2) { t q[2]; } else { reset q[2]; }",
        ),
        (
            "int n = 1; n += 1; if (c[0]) n += 1; n *= 2; if (n > 4) t q[0];",
            "int n = 2; if (c[0]) { n = 3; } n = (n * 2); if (n > 4) { t q[0]; }",
        ),
        (
            "for int i in [0:1] { bit b = measure q[i]; if (!b) t q[2]; }",
            "bit b; bit b_1; b = measure q[0]; if (!b) { t q[2]; } "
            "b_1 = measure q[1]; if (!b_1) { t q[2]; }",
        ),
        (
            "def read(qubit a) -> bit { return measure a; } c[0] = read(q[1]);",
            "bit read_result; read_result = measure q[1]; c[0] = read_result;",
        ),
        ("input bool flag; if (flag) cx $1, $0;", "input bool flag; if (flag) { cx $1, $0; }"),
    ],
)
def test_what_is_known_only_at_run_time_is_passed_on(planned, statements, body, expected):
    assert statements(planned(body)) == expected


def test_a_lowered_program_reads_back_at_the_same_cost(planned, tmp_path):
    found = planned("cp(pi/8) q[0], q[1]; c = measure q; if (int[3](c) == 1) rz(pi/8) q[2];")
    (tmp_path / "lowered.qasm").write_text(found.lowered_qasm())
    assert plan(tmp_path / "lowered.qasm").cost == pytest.approx(found.cost)


def test_an_included_file_is_found_beside_the_program_and_named_in_errors(planned, tmp_path):
    (tmp_path / "own.inc").write_text("gate eighth a { p(pi/4) a; }\ngate bad a { p(1/0) a; }")
    assert planned('include "own.inc"; eighth q;').cost == 3
    with pytest.raises(InputError, match=r"own\.inc, line 2"):
        planned('include "own.inc"; bad q;')


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("toffoli q[0];", "unknown gate 'toffoli'"),
        ("cnx q[0], q[1];", "Did you mean"),
        ("gate a x { a x; }", "'a' is recursive"),
        ("gate a x { b x; } gate b x { a x; }", "cannot be recursive"),
        ("def f(qubit a) { f(a); } f(q[0]);", "without end"),
        ("gate g a { measure a; }", "non-unitary"),
        ("for int i in [0:10**12] rz(i) q[0];", "more than 1,000,000 operations"),
        ("for int i in [0:999] for int j in [0:9999] rz(i * j) q;", "1,000,000"),
        ("for int i in [0:9999] for int j in [i:9999] rz(j) q[0];", "this loop expands"),
        ("for int i in [0:10**9] { c[0] = measure q[0]; if (c[0]) break; }", "this loop expands"),
        ("int n = 0; for int i in [0:10**12] n += 1;", "1,000,000"),
        ("gate g a { for int i in [0:10**9] rz(i) a; } g q[0];", "1,000,000"),
        ("for int i in [0:10**10] for int j in [0:10**10] t q;", r"more than 1e\+18"),
        (DOUBLING + "pow(1e9) @ g40 q[0];", r"more than 1e\+18"),
        ("pow(0.5) @ iswap q[0], q[1];", "fractional power"),
        ("ctrl(1001) @ x q;", "number of controls is 1,001"),
        ("input float w; rz(w / 2) q[0];", r"angle of rz depends on \(w / 2\).*run time"),
        ("angle[3] w; w[0] = measure q[0]; p(w) q[1];", "depends on w"),
        ("while (!c[0]) c[0] = measure q[0];", "how many gates run depends"),
        ("while (true) { c[0] = measure q[0]; if (c[0]) break; }", "nothing else ends this loop"),
        ("int n = 3; rz(n / 2 * pi) q[0];", "3/2 divides whole numbers"),
        ("rz(pi / 2^3) q[0];", r"writes a power as \*\*"),
        ("rz(1 / 0) q[0];", "no finite value"),
        ("rz(9**9**9) q[0];", "no finite value"),
        ("rz(1e300) q[0];", "too inexact"),
        ("int n = 1e999;", "too large"),
        ("h q[3];", "index 3 is out of range"),
        ("h r;", "unknown name 'r'"),
        ("h c[0];", "where a qubit is needed"),
        ("cx q[0], q[0];", "same qubit twice"),
        ("cx q[0];", "takes 2 qubits and is given 1"),
        ("rz q[0];", "takes 1 angle and is given 0"),
        ("cx q[0:1], q;", r"sizes \[2, 3\]"),
        ("c = measure q[0];", "into 3 bits"),
        ("qubit q;", "declared twice"),
        ("def f(qubit a) { t a; } def f(qubit a) { h a; }", "'f' is defined twice"),
        ("extern f(int) -> int; def f(qubit a) { h a; }", "'f' is defined twice"),
        ("extern f(int) -> int; extern f(int) -> bit;", "'f' is defined twice"),
        ("qubit[1000000] r;", "from 1 to 100,000"),
        ("const int n = 1; n = 2;", "is a constant"),
        ('include "missing.inc";', "cannot read"),
        ('include "program.qasm";', "includes itself"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_statement_is_refused_with_its_line_and_cause(planned, body, cause):
    with pytest.raises(InputError, match=rf"program\.qasm, line 6: .*{cause}"):
        planned(f"h q[0];\n{body}")


@pytest.mark.parametrize(
    ("loops", "gates"),
    [
        ("for int i in [0:99] if (i < 3) for int j in [1:100]", 300),
        ("for int i in [0:59] for int j in [1:256 >> i]", 511),
        ("for int i in [1:13] for int k in [i:13] for int j in [k:13]", 455),
    ],
    ids=["only at first", "halving", "three deep"],
)
def test_a_loop_that_shrinks_to_within_the_limit_is_read(read, monkeypatch, loops, gates):
    for module in (interpreter, recorder):
        monkeypatch.setattr(module, "MAX_OPERATIONS", 4 * gates)
    assert len(read(f"OPENQASM 3; qubit q; {loops} U(0, 0, j) q;").body) == gates


@pytest.mark.parametrize("comment", ["// $5\n", "/* $5 or\n$6 */", "/* a // b */"])
def test_a_comment_neither_declares_nor_hides_a_physical_qubit(read, comment):
    assert read(f"OPENQASM 3; {comment} h $0;").qubit_names == ("$0",)
