"""`layoutc compile` and `layoutc check`, the two commands that judge a layout and write it."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from layoutc.cli import flags
from layoutc.cli.output import print_json, printable, status
from layoutc.specification.options import (
    DEFAULT_TARGET,
    FactoryKeywords,
)


@flags.with_factory_flags
def compile_command(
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
    calibration: flags.CalibrationOption = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Default: build/<gates>.")
    ] = None,
    error: flags.ErrorOption = None,
    factory: FactoryKeywords,
    teleport: Annotated[
        bool,
        typer.Option("--teleport", help="Add an algorithm qubit, and the circuits that feed it."),
    ] = False,
    deterministic: Annotated[
        bool,
        typer.Option("--deterministic", help="Teleport, with a second mode for the corrections."),
    ] = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Also write distill.clifft, with the real rotations.")
    ] = False,
    oasis: Annotated[bool, typer.Option("--oasis", help="Also write floorplan.oas.")] = False,
    masks: flags.MasksOption = False,
    strict: flags.StrictOption = False,
    force: flags.ForceOption = False,
    as_json: flags.JsonOption = False,
) -> None:
    """Lay out factories, check them, and write their files."""
    _without_blas_threads()
    from layoutc.cli.building import build
    from layoutc.compiler import compile

    arguments: dict[str, Any] = {
        "target": target,
        "overrides": overrides or (),
        "calibration": calibration,
        "teleport": teleport,
        "deterministic": deterministic,
        **factory,
    }
    choice = None if error is None else flags.chosen(*gates, error=error, **arguments)
    with status("placing"):
        layout = choice.layout if choice else compile(*gates, **arguments)
    folder = out or Path("build", re.sub(r"[ /+]+", "_", layout.name)[:100])
    built = build(layout, folder, exact=exact, oasis=oasis, masks=masks, strict=strict, force=force)
    if as_json:
        print_json(built.as_json() | ({"choice": choice.as_json()} if choice else {}))
    else:
        built.print(choice.rows() if choice else ())
    if not built.passes:
        raise typer.Exit(1)


def check_command(
    file: Annotated[Path, typer.Argument(metavar="LAYOUT.json", help="A saved or edited layout.")],
    target: Annotated[
        str | None,
        typer.Option("--target", metavar="NAME|FILE", help="Default: the one saved in the layout."),
    ] = None,
    overrides: flags.SetOption = None,
    calibration: flags.CalibrationOption = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Also write this layout's files there."),
    ] = None,
    masks: flags.MasksOption = False,
    strict: flags.StrictOption = False,
    force: flags.ForceOption = False,
    as_json: flags.JsonOption = False,
) -> None:
    """Run every rule on a saved layout."""
    _without_blas_threads()
    from layoutc.base.saving import recover
    from layoutc.compiler.design import Design
    from layoutc.files.writing import write_design
    from layoutc.ir.storage import read_layout
    from layoutc.rules.checking import retargeted
    from layoutc.rules.reporting import count_findings, finding_lines

    if out:
        recover(out)
    with status("checking"):
        layout = retargeted(read_layout(file), target, overrides or (), calibration)
        design = Design(layout, masks=masks)
        passes = design.passes(strict=strict)
        written = []
        if out and (passes or force):
            written = write_design(design, out, force=force, strict=strict)
    if as_json:
        findings = [finding.model_dump() for finding in design.findings]
        print_json({"ok": passes, "findings": findings, "files": [path.name for path in written]})
    else:
        layout = design.layout
        verdict = count_findings(design.findings) if design.findings else "every rule passes"
        lines = [
            *finding_lines(design.findings),
            f"{layout.name} on {layout.target.name}: {verdict}",
        ]
        print(
            printable("\n".join(lines + [f"Wrote {len(written)} files to {out}."] * bool(written)))
        )
    if not passes:
        raise typer.Exit(1)


def _without_blas_threads() -> None:
    """NumPy starts a thread on every core as it is imported, and these commands use none."""
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
