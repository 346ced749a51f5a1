import openqasm3
import pytest

from layoutc import InputError
from layoutc.planning import plan
from layoutc.planning.qasm.parsing import parse

CLEAN = """OPENQASM 2.0;
include "qelib1.inc"; // café
qreg q[2];
creg c[2];
cu1(-pi/4) q[0], q[1];
measure q -> c;
"""
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "legacy code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
    "stray spaces": CLEAN.replace(";", " ;\t ").replace("\n", "\n  ").encode(),
    "typographic marks": CLEAN.replace('"q', "“q").replace('c"', "c”").replace("(-", "(−").encode(),
    "lower case": CLEAN.lower().encode(),
    "upper case": CLEAN.upper().replace("Q[", "q[").replace("C[", "c[").encode(),
}


@pytest.mark.parametrize("variant", AS_SAVED)
def test_a_program_as_people_save_it_gives_the_clean_result(tmp_path, variant):
    (tmp_path / "clean.qasm").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "saved.qasm").write_bytes(AS_SAVED[variant])
    assert plan(tmp_path / "saved.qasm") == plan(tmp_path / "clean.qasm")


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("u1(pi/2^3) q[0];", "p(pi/8) q[0];"),
        ("u1(1/2*pi/2*ln(exp(1))) q[0];", "t q[0];"),
        ("gate g(angle) in { u1(angle) in; }\ng(pi/4) q[0];", "t q[0];"),
        (
            "qreg input[1]; qreg x[1]; cx input, x;",
            "qubit[1] input_1; qubit[1] x_1; cx input_1[0], x_1[0];",
        ),
        ("opaque unused(w) a, b;\nif(c==1) t q[0];", "if (c == 1) { t q[0]; }"),
    ],
)
def test_version_2_keeps_its_own_meanings(planned, statements, body, expected):
    assert statements(planned(body, version=2)) == expected


def test_a_file_without_a_version_takes_it_from_its_library(tmp_path):
    (tmp_path / "old.qasm").write_text('include "qelib1.inc";\nqreg q[1]; u1(pi/(2^2)) q;')
    assert plan(tmp_path / "old.qasm").cost == 1


def test_the_fast_mode_gives_the_reference_parsers_tree():
    text = """
    const int[8] n = -2 ** 3 ** -1 + 4 * 5 % 6 << 1 < 7 == !a && b | c ^ d & ~e || f[1][2:3];
    if (a) if (b) x q; else y q; else { z q; }
    ctrl(2) @ inv @ pow(-1 / 2) @ g(f(1), int[4](c))[3ns] q[0], q[{1, 2}], $1;
    f(q); g(1) q; gphase(1); c[0] = measure q[0]; measure q -> c; c[0:1] += 1; bit b = f(q);
    def f(qubit[2] r, readonly array[int, #dim=1] v) -> bit { return measure r[0]; }
    for int i in [0:2:4] for uint j in {1, 2} while (i > j) { break; }
    let r = q[1:] ++ q[:0]; switch (n) { case 1, 2 { } default { } } box [1us] { barrier; }
    """
    assert parse(text, "text").statements == openqasm3.parse(text).statements


def test_a_name_may_differ_from_a_keyword_only_by_case(planned):
    assert planned("const float Angle = pi/4; p(Angle) q[0];").cost == 1


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("h q[0]\nh q[1];", "line 5: syntax error .* missing"),
        ("h q[0];\nrz(0.1 q[0];", "line 6: syntax error at 'q'"),
        ("h q[0];\n\n`", "line 7: syntax error at '`'"),
        ("if (c[0]) {\nh q[0]", "line 6: .*the end of the file"),
        ("rz(" + "1+" * 2000 + "1) q[0];", "line 5: .*nest too deeply"),
        ("rz(" + "9" * 5000 + ") q[0];", "too many digits"),
    ],
    ids=lambda value: value[:20],
)
def test_a_syntax_error_names_its_line_and_prints_nothing(planned, capfd, body, message):
    with pytest.raises(InputError, match=message):
        planned(body)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "declares no qubit"),
        (b"OPENQASM 4.0;", "is OpenQASM 4"),
        (b"qubit caf\xe9;", "line 1: a character is not UTF-8"),
        (b"\x89PNG\0\0", "is not text"),
        (b" " * (2 * 2**20 + 1), "more than 2 MiB outside its long passages"),
    ],
    ids=["empty", "version", "code page", "binary", "size"],
)
def test_a_file_that_is_no_program_is_refused(tmp_path, content, cause):
    (tmp_path / "program.qasm").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        plan(tmp_path / "program.qasm")


@pytest.mark.parametrize(
    "text",
    [
        "rz(+pi/4) q; u3(+1, -+2, +(+3)) q; rz(1 + +2 * +3 - +4 ** +2 / +sin(+.5)) q;",
        "const int n = +3; qubit[+n] r; for int i in [+0:+1:+2] pow(+2) @ ctrl(+1) @ t q, r[+i];",
        "def f(int n) -> int { return +n; } switch (+1) { case +1 { a = +b[+0]; } }",
        "OPENQASM 2.0; gate g(w) a { rz(+w^+2) a; } if (c == +1) g(+1/2) q;",
    ],
)
def test_a_unary_plus_changes_nothing(text):
    unsigned = text.replace(" + ", " PLUS ").replace("+", "").replace("PLUS", "+")
    assert parse(text, "text").statements == parse(unsigned, "text").statements


@pytest.mark.parametrize("lines", [1, 60])
def test_a_unary_plus_is_read_in_short_and_long_programs(planned, lines):
    body = "rz(+pi/+8) q[0]; rz(1/8 * +pi) q[0]; barrier q;" * lines
    assert planned(body).cost == lines
