"""`layoutc synth`: the cheapest word for a single-qubit unitary."""

import textwrap
from typing import Annotated

import typer

from layoutc.cli.flags import JsonOption
from layoutc.cli.output import print_json, print_table, progress


def command(
    unitary: Annotated[
        str,
        typer.Argument(
            metavar="UNITARY",
            help="Such as 'rz(pi/5)', 'u3(0.1, 0.2, 0.3)', Z_4, 'H T H' or '[[1, 0], [0, i]]'.",
        ),
    ],
    epsilon: Annotated[
        float | None,
        typer.Option("--epsilon", metavar="E", help="Find the cheapest word within this distance."),
    ] = None,
    max_cost: Annotated[
        float | None,
        typer.Option("--max-cost", metavar="R", help="Find the nearest word within this cost."),
    ] = None,
    gate_set: Annotated[
        str, typer.Option("--gate-set", metavar="T|sqrtT", help="Clifford+T, or Clifford+T+√T.")
    ] = "sqrtT",
    t_cost: Annotated[float, typer.Option("--t-cost", metavar="C", help="Price of T.")] = 1.0,
    sqrt_t_cost: Annotated[
        float, typer.Option("--sqrt-t-cost", metavar="C", help="Price of √T.")
    ] = 2.5,
    as_json: JsonOption = False,
) -> None:
    """Find the cheapest gate word for a single-qubit unitary."""
    from layoutc.synthesis import synthesize

    with progress("Searching") as report:
        word = synthesize(
            unitary,
            epsilon=epsilon,
            max_cost=max_cost,
            gate_set=gate_set,
            t_cost=t_cost,
            sqrt_t_cost=sqrt_t_cost,
            progress=report,
        )
    if as_json:
        keys = ("gates", "cost", "epsilon", "t_count", "sqrt_t_count", "optimal", "split")
        print_json({key: getattr(word, key) for key in keys})
        return
    print(textwrap.fill(" ".join(word.gates) or "I", width=100))
    print_table(
        [
            ("cost", f"{word.cost:g} ({word.t_count} T, {word.sqrt_t_count} √T)"),
            ("epsilon", f"{word.epsilon:.3e}" if word.epsilon else "0 (exact)"),
            ("optimal", "proven" if word.optimal else "not proven: a better word may exist"),
        ]
    )
    if word.split:
        print(
            "The direct search ran out of work, so this word joins three rotations. A direct word "
            "would cost\nabout a third as much, and a larger epsilon may find one."
        )
