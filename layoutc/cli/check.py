"""`layoutc check`."""

from pathlib import Path
from typing import Annotated

import typer

from layoutc.cli import flags
from layoutc.cli.output import print_json, printable, status


def command(
    file: Annotated[Path, typer.Argument(metavar="LAYOUT.json", help="A saved or edited layout.")],
    target: Annotated[
        str | None,
        typer.Option("--target", metavar="NAME|FILE", help="Default: the one saved in the layout."),
    ] = None,
    overrides: flags.SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Also write this layout's files there."),
    ] = None,
    strict: flags.StrictOption = False,
    force: flags.ForceOption = False,
    as_json: flags.JsonOption = False,
) -> None:
    """Run every rule on a saved layout."""
    from layoutc.base.saving import recover
    from layoutc.compiler.design import Design
    from layoutc.files.writing import write_design
    from layoutc.ir import load
    from layoutc.rules.checking import retargeted
    from layoutc.rules.reporting import count_findings, finding_lines

    if out:
        recover(out)
    with status("checking"):
        design = Design(retargeted(load(file), target, overrides or ()))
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
