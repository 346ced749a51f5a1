"""`layoutc compile`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from layoutc.cli import flags
from layoutc.cli.output import print_json, status
from layoutc.specification.options import (
    DEFAULT_TARGET,
    FactoryKeywords,
)


@flags.with_factory_flags
def command(
    *,
    gates: Annotated[
        list[str],
        typer.Argument(
            metavar="GATE...",
            help="Such as T, sqrtT, Z_4, 3pi/8 or 4xT. The word `or` starts another mode.",
        ),
    ],
    target: flags.TargetOption = DEFAULT_TARGET,
    overrides: flags.SetOption = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Default: build/<gates>.")
    ] = None,
    factory: FactoryKeywords,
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
    strict: flags.StrictOption = False,
    force: flags.ForceOption = False,
    as_json: flags.JsonOption = False,
) -> None:
    """Lay out factories, check them, and write their files."""
    from layoutc.cli.building import build
    from layoutc.compiler import compile

    with status("placing"):
        layout = compile(
            *gates,
            target=target,
            overrides=overrides or (),
            teleport=teleport,
            deterministic=deterministic,
            **factory,
        )
    folder = out or Path("build", re.sub(r"[ /+]+", "_", layout.name)[:100])
    built = build(layout, folder, exact=exact, oasis=oasis, strict=strict, force=force)
    if as_json:
        print_json(built.as_json())
    else:
        built.print()
    if not built.passes:
        raise typer.Exit(1)
