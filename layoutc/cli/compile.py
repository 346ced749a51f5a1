"""`layoutc compile`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from layoutc import defaults
from layoutc.cli import options
from layoutc.cli.output import print_json, print_table, printable, status

if TYPE_CHECKING:
    from layoutc.ir import Layout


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
    """Lay out factories, check them against a chip, and write their files."""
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
    summary = build(layout, folder, exact=exact, oasis=oasis, strict=strict, force=force)
    if as_json:
        print_json(summary)
    else:
        print_summary(summary)
    if not summary["ok"]:
        raise typer.Exit(1)


def build(
    layout: "Layout",
    folder: Path,
    *,
    exact: bool = False,
    oasis: bool = False,
    strict: bool = False,
    force: bool = False,
) -> dict[str, Any]:
    """Check a layout, write its files, and return what --json prints."""
    from layoutc.design import Design, RuleError
    from layoutc.files.writing import write_design
    from layoutc.summary import Summary

    design = Design(layout)
    with status(f"checking {len(layout.qubits):,} qubits") as show:
        passes = design.passes(strict=strict)
        if not passes and not force:
            raise RuleError(design.findings)
        files = write_design(
            design,
            folder,
            exact=exact,
            oasis=oasis,
            force=force,
            on_file=lambda name: show(f"writing {name}"),
        )
    written = {"out": str(folder), "files": [path.name for path in files]}
    return {"ok": passes, **Summary.of(design).model_dump(), **written}


def print_summary(built: dict[str, Any]) -> None:
    from layoutc.design import finding_lines
    from layoutc.summary import Summary

    summary = Summary.model_validate(built, extra="ignore")
    print(printable(f"{summary.name} on {summary.target}"))
    print_table(summary.rows())
    for line in finding_lines(summary.findings):
        print(printable(line))
    print(printable(f"Wrote {len(built['files'])} files to {built['out']}; open report.html."))
