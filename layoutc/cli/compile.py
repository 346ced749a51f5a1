"""`layoutc compile`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from layoutc import defaults
from layoutc.cli import options
from layoutc.cli.output import print_json, status


def command(
    gates: Annotated[
        list[str],
        typer.Argument(
            metavar="GATE...",
            help="Such as T, sqrtT, Z_4, 3pi/8 or 4xT. The word `or` starts another mode.",
        ),
    ],
    target: options.TargetOption = defaults.TARGET,
    overrides: options.SetOption = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Default: build/<gates>.")
    ] = None,
    connectivity: options.ConnectivityOption = defaults.CONNECTIVITY,
    output_distance: options.OutputDistanceOption = defaults.OUTPUT_DISTANCE,
    rounds: options.RoundsOption = defaults.ROUNDS,
    post_rounds: options.PostRoundsOption = defaults.POST_ROUNDS,
    teleport: Annotated[
        bool, typer.Option("--teleport", help="Add a data qubit, and the circuits that feed it.")
    ] = False,
    deterministic: Annotated[
        bool,
        typer.Option("--deterministic", help="Teleport, with a second mode for the corrections."),
    ] = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Also write distill.clifft, with the real rotations.")
    ] = False,
    oasis: Annotated[bool, typer.Option("--oasis", help="Also write floorplan.oas.")] = False,
    strict: options.StrictOption = False,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Lay out factories, check them, and write their files."""
    from layoutc.cli.building import build
    from layoutc.compiler import compile

    with status("placing"):
        layout = compile(
            *gates,
            target=target,
            overrides=overrides or (),
            connectivity=connectivity,
            output_distance=output_distance,
            rounds=rounds,
            post_rounds=post_rounds,
            teleport=teleport,
            deterministic=deterministic,
        )
    folder = out or Path("build", re.sub(r"[ /+]+", "_", layout.name)[:100])
    built = build(layout, folder, exact=exact, oasis=oasis, strict=strict, force=force)
    if as_json:
        print_json(built.as_json())
    else:
        built.print()
    if not built.passes:
        raise typer.Exit(1)
