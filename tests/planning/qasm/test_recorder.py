"""Jumps and variables under run-time conditions."""

import itertools
import random

import pytest

from layoutc.planning.program import program_text

TRY = "h q[0]; t q[0]; c[0] = measure q[0];"


@pytest.mark.parametrize(
    ("body", "most"),
    [
        (f"for int n in [1:4] {{ {TRY} if (c[0]) break; }}", 4),
        (f"for int n in [1:2000] {{ {TRY} if (c[0]) break; }}", 2000),
        (f"for int n in [1:4] {{ if (c[0]) continue; {TRY} }}", 4),
        (f"int n = 0; while (n < 4) {{ {TRY} if (c[0]) break; n += 1; }}", 4),
        (f"int n = 0; while (!c[0] && n < 4) {{ {TRY} n += 1; }}", 4),
        (f"def f() -> bool {{ {TRY} if (c[0]) return true; {TRY} return false; }} f();", 2),
        (f"{TRY} if (c[0]) end; {TRY}", 2),
        ("extern decode(bit[3]) -> bit; c = measure q; if (decode(c)) t q[0];", 1),
        ("duration d = 100ns; delay[d] q; if (c[0]) d = 2 * d; delay[d] q; t q[0];", 1),
    ],
)
def test_a_program_that_may_stop_early_costs_its_longest_run(planned, body, most):
    assert planned(body, error=0.1).cost == most


def test_what_follows_a_run_time_break_is_guarded_by_a_flag(planned, statements):
    found = planned("for int n in [0:1] { t q[n]; c[n] = measure q[n]; if (c[n]) break; } h q[2];")
    assert statements(found) == (
        "bool left_loop = false; t q[0]; c[0] = measure q[0]; if (c[0]) { left_loop = true; } "
        "if (!left_loop) { t q[1]; c[1] = measure q[1]; if (c[1]) { left_loop = true; } } h q[2];"
    )


def test_a_known_value_keeps_its_type_in_a_run_time_expression(planned, statements):
    found = planned('bit[3] mask = "011"; if (((c & mask) << 1) == uint[3](6) || c[-1]) t q[0];')
    assert statements(found) == 'if ((((c & "011") << 1) == uint[3](6)) || c[2]) { t q[0]; }'


def random_block(chance, depth, jumps):
    """Statements that report, count and jump, under conditions on the three bits of c."""

    def inner(more=()):
        return random_block(chance, depth - 1, (*jumps, *more))

    statements = []
    for _ in range(chance.randint(1, 3)):
        kind = chance.choice(["show", "add", "jump", *["if", "if", "for"] * (depth > 0)])
        if kind == "if":
            test = chance.choice(["c[0]", "c[1]", "!c[2]", "n % 2 == 0"])
            statements.append(f"if ({test}) {{ {inner()} }} else {{ {inner()} }}")
        elif kind == "for":
            statements.append(f"for int i in [1:2] {{ n += i; {inner(['break;', 'continue;'])} }}")
        elif kind == "jump":
            statements.append(f"if (c[{chance.randrange(3)}]) {chance.choice(jumps)}")
            statements += [chance.choice(jumps)] * (chance.random() < 0.2)
        else:
            statements.append("show(n);" if kind == "show" else f"n = {chance.randrange(9)} + n;")
    return " ".join(statements)


@pytest.mark.parametrize("seed", range(20))
def test_the_unrolled_program_does_what_its_source_does_for_every_outcome(read, seed):
    """With the outcomes written in, every jump is an ordinary one, and no flag is involved."""
    chance = random.Random(seed)
    source = (
        "qubit q; extern show(int); input bit[3] c; int n = 0;"
        f"def f() -> int {{ {random_block(chance, 2, ['return n + 1;'])} return 0; }}"
        f"show(f()); {random_block(chance, 2, ['end;'])} show(n);"
    )
    unrolled = program_text(read(source))
    for outcome in itertools.product("01", repeat=3):
        known = f'bit[3] c = "{"".join(outcome)}";'
        first, second = (
            read(text.replace("input bit[3] c;", known)).body for text in (source, unrolled)
        )
        assert first == second
