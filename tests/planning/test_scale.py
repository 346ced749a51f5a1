"""Repeats that are multiplied, passages that bypass the parser, and rotations that are pooled."""

import random
import re
from dataclasses import replace

import pytest

from layoutc import InputError
from layoutc.planning import arranging, plan
from layoutc.planning.program import Repeat, program_text
from layoutc.planning.qasm import parsing, recorder

NOISELESS = {"target": "paper", "overrides": {"noise.p": 0}}
DOUBLING = "gate g0 a { t a; h a; }" + "".join(
    f"gate g{level + 1} a {{ g{level} a; g{level} a; }}" for level in range(40)
)
STEP = "h q[0]; t q[0]; cx q[0], q[1]; h q[1]; s q[1]; cx q[1], q[0]; x q[1];"


@pytest.mark.parametrize(
    ("body", "cost"),
    [
        (f"for int n in [1:40000] {{ {STEP} }}", 40_000),
        ("for int i in [1:10**6] for int j in [1:10**6] { t q[0]; h q[0]; }", 10**12),
        (
            "for int i in [1:10**9] { h q[0]; t q[0]; c[0] = measure q[0]; if (c[0]) x q[1]; }",
            10**9,
        ),
        ("for int i in [0:10**12] t q[0];", 1),
        ("for int i in [1:2**30] rxx(pi / 2**32) q[0], q[1];", 1),
        ("pow(1e9) @ iswap q[0], q[1];", 0),
        ("gate g a { for int i in [1:10**9] { t a; h a; } } inv @ g q[2];", 10**9),
        (f"{DOUBLING} g40 q[0];", 2**40),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_what_only_repeats_is_multiplied(planned, body, cost):
    assert planned(body, error=0, max_k=2, **NOISELESS).cost == cost


@pytest.mark.parametrize(
    "body",
    [
        "int n = 0; for int i in [1:3] { n += 1; rz(n) q[0]; }",
        "for int I in [1:3] rz(i) q[0];",
        "for int i in [1:3] { c[0] = measure q[0]; if (c[0]) break; }",
        "for int i in [1:3] { int n = 0; if (c[0]) n += 1; if (n) t q[0]; }",
    ],
)
def test_a_loop_whose_iterations_differ_is_unrolled(read, body):
    program = read(f"qubit[1] q; bit[1] c; {body}")
    assert not any(isinstance(operation, Repeat) for operation in program.body)


def test_a_multiplied_program_lowers_to_its_source(planned, channel_of, matrix_of, monkeypatch):
    monkeypatch.setattr(arranging, "MOST_WRITTEN_OUT", 0)
    monkeypatch.setattr(arranging, "_LONG_BODY", 64)
    monkeypatch.setattr(arranging, "WINDOW", 48)
    inner = "h a; t b; cx a, b; s a; " * 17
    written_out = (
        f"gate g a, b {{ {inner} }} gate f a, b {{ g b, a; cs a, b; }}"
        + "ccx q[0], q[1], q[2]; h q[1]; rz(pi/16) q;" * 11
        + "ctrl @ inv @ cs q[1], q[2], q[0];"
        + "ctrl @ sdg q[1], q[0]; ccx q[1], q[0], q[2]; ctrl @ tdg q[1], q[2]; ch q[1], q[0];" * 17
    )
    body = (
        f"gate g a, b {{ {inner} }} gate f a, b {{ g b, a; cs a, b; }}"
        "for int i in [1:11] { ccx q[0], q[1], q[2]; h q[1]; rz(pi/16) q; }"
        "ctrl @ inv @ f q[1], q[2], q[0];"
    )
    found = planned(body, ancillas=2, error=0, **NOISELESS)
    assert channel_of(found).infidelity(matrix_of(written_out, 3)) < 1e-11
    states = len(re.findall(r"(?m)^(t |p\()", found.lowered_qasm()))
    assert states == sum(demand.states for demand in found.factories)


def test_a_program_too_long_to_write_is_planned_but_not_lowered(planned):
    found = planned(f"for int n in [1:10**9] {{ {STEP} }}", **NOISELESS)
    with pytest.raises(InputError, match="limit for a lowered circuit"):
        found.lowered_qasm()


def test_a_long_trotter_circuit_gets_words_below_the_proven_range(planned):
    steps = "for int i in [1:3000] { rzz(0.1) q[0], q[1]; barrier q; rx(0.07) q[0]; barrier q; }"
    found = planned(steps, target="paper", overrides={"noise.p": 1e-5})
    assert found.is_fitted
    assert found.error <= 1e-3
    assert all(3e-6 < rotation.epsilon < 8e-6 for rotation in found.rotations)


def test_many_angles_are_fitted_and_their_words_keep_the_promise(planned, distance_from, matrix_of):
    body = "for int i in [1:140] { rz(0.05 + 0.0271 * i) q[0]; barrier q; cx q[0], q[1]; h q[0]; }"
    body += "rz(1e-6) q[1]; barrier q; u(0.1, 0.2, 0.3) q[1];"
    found = planned(body, n=2, error=0.02, max_k=2, **NOISELESS)
    assert {"rz(any angle)", "rz(up to 1.3e-06)"} <= {each.name for each in found.rotations}
    reports = []
    text = found.lowered_qasm(workers=1, progress=lambda *report: reports.append(report))
    assert reports[-1][0] == reports[-1][1] >= 130
    once = type("Lowered", (), {"lowered_qasm": lambda: text})
    assert distance_from(once, matrix_of(body, 2)) <= found.epsilon
    counts = found.chosen.ours
    assert text.count("\nt ") == pytest.approx(found.cost, rel=0.05)
    assert text.count("\nh ") == pytest.approx(counts.h_gates, rel=0.1)
    assert text.count("\ns") == pytest.approx(counts.s_gates, rel=0.15)


PLAIN = [
    "h {a};",
    "  tdg\t{a} ; // a comment; with a semicolon",
    "cx {a},\n {b};",
    "rz({x}) {a}; ry(-{x}) {b};",
    "rx(3*pi/16) {a};",
    "u3({x}, pi*0.25, -pi/2) {a};",
    "U(1/2, 1e-1, .5) {a};",
    "cp(pi/8) {a}, {b};",
    "rzz({x}) {a}, {b};",
    "crx({x}) {a}, {b};",
    "CX {a}, {b};",
    "own({x}) {a}, {b};",
    "rz(sin({x}) + 1) {a};",
    "s q;",
    "inv @ t {a};",
    "/* t q[0]; */ sx {a};",
    "if (true) x {a}; else y {a};",
]


def flat_text(seed, kinds, count=250):
    chance = random.Random(seed)
    lines = ["qubit[3] q; bit[3] c; gate own(w) a, b { h a; cp(w) a, b; }"]
    for kind in chance.choices(
        kinds, [1 if "/*" in k or "else" in k else 12 for k in kinds], k=count
    ):
        a, b = (f"q[{at}]" for at in chance.sample(range(3), 2))
        lines.append(kind.format(a=a, b=b, x=chance.random()))
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(2))
def test_plain_passages_are_read_as_the_reference_parser_reads_them(
    read, unitary_of, assert_same_up_to_phase, seed
):
    text = flat_text(seed, PLAIN) + "\ngate rz(w) a { h a; }\n" + "rz(0.3) q[0]; t q[0];" * 31
    assert sum(isinstance(each, parsing.Passage) for each in parsing.parse(text, "").statements) > 1
    # Angles that no factory makes are written as exact fractions, so the text loses nothing.
    program = read(text)
    lowered = program_text(replace(program, body=arranging.Unroller().lowered(program.body)))
    assert_same_up_to_phase(unitary_of(lowered), unitary_of(text))


def test_measurements_and_conditions_in_a_passage_are_passed_on(read, monkeypatch):
    kinds = ["c[1] = measure {a};", "measure {a} -> c[0];", "if (c == 1) reset {a};", "barrier q;"]
    text = flat_text(0, kinds, count=60)
    fast = read(text)
    monkeypatch.setattr(parsing, "_FEWEST_IN_A_PASSAGE", 10**9)
    assert read(text) == fast


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("h q[3];", "index 3 is out of range"),
        ("cx q[1], q[1];", "same qubit twice"),
        ("rz q[0];", "takes 1 angle"),
        ("rz(1/0) q[0];", "no finite value"),
        ("rz(1e999) q[0];", ""),
        ("nothing q[0];", "unknown gate"),
        ("h q[0] q[1];", "syntax error"),
        ("measure q[0] -> d[0];", "unknown name 'd'"),
        ("if (c == 1) h r;", "unknown name 'r'"),
        ("h q[0]; }", "syntax error"),
    ],
)
def test_a_fault_in_a_passage_names_its_line(tmp_path, statement, cause):
    many = "h q[0]; // prose\n\n" * 60
    (tmp_path / "long.qasm").write_text(f"qubit[3] q; bit[3] c;\n{many}{statement}\n{many}")
    with pytest.raises(InputError, match=f"line 122: .*{cause}"):
        plan(tmp_path / "long.qasm")


@pytest.mark.parametrize(
    "statement",
    [
        "barrier q;",
        "barrier;",
        "h q;",
        "reset q;",
        "c = measure q;",
        "measure q -> c;",
        "if (c[0]) x q;",
        "flip(q);",
        "long q[0], q[1];",
    ],
)
def test_a_passage_keeps_the_limit_on_operations(read, monkeypatch, statement):
    monkeypatch.setattr(recorder, "MAX_OPERATIONS", 2_000)
    head = "qubit[200] q; bit[200] c; def flip(qubit[200] r) { x r; }"
    head += f"gate long a, b {{ {'ch a, b; ' * 40} }} h q[0];\n"
    with pytest.raises(InputError, match=r"line \d+: by here the program expands to more than"):
        read(head + f"{statement}\n" * 60)


def test_what_a_passage_writes_out_is_not_limited(read, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_OPERATIONS", 2_000)
    layer = "".join(f"h q[{at}];" for at in range(100)) + "barrier q;"
    assert len(read("qubit[100] q;" + layer * 50).body) == 101 * 50
