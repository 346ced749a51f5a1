"""A lowered program as OpenQASM 3."""

from collections.abc import Iterator

from layoutc.planning.program import Block, Branch, Entangler, Program, Run, Statement


def program_text(program: Program) -> str:
    """The program in Clifford gates, `t`, and a `p` for each finer state."""
    header = ("OPENQASM 3.0;", 'include "stdgates.inc";', *program.declarations)
    return "".join(f"{line}\n" for line in (*header, *_lines(program.body, program.qubit_names)))


def angle_text(half_turns: float) -> str:
    """An exact multiple of π.

    >>> angle_text(3 / 16), angle_text(1 / 8)
    ('3*pi/16', 'pi/8')
    """
    multiple, divisor = half_turns.as_integer_ratio()
    return f"pi/{divisor}" if multiple == 1 else f"{multiple}*pi/{divisor}"


def _lines(block: Block, names: tuple[str, ...]) -> Iterator[str]:
    for operation in block:
        match operation:
            case Run(qubit, pieces):
                yield from (f"{_gate(piece)} {names[qubit]};" for piece in pieces)
            case Entangler(name, (control, target)):
                yield f"{name} {names[control]}, {names[target]};"
            case Statement(text, _):
                yield text
            case Branch(condition, then, otherwise):
                is_bracketed = condition.startswith("(") and condition.endswith(")")
                yield f"if {condition} {{" if is_bracketed else f"if ({condition}) {{"
                yield from (f"  {line}" for line in _lines(then, names))
                if otherwise:
                    yield "} else {"
                    yield from (f"  {line}" for line in _lines(otherwise, names))
                yield "}"


def _gate(piece: str | float) -> str:
    if isinstance(piece, str):
        return piece.lower()
    return "t" if piece == 0.25 else f"p({angle_text(piece)})"
