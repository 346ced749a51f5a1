"""The steps that `compile` and `plan` share: check a layout, write its files and say so."""

from dataclasses import dataclass
from pathlib import Path

from layoutc.base.saving import recover
from layoutc.cli.output import print_table, printable, status
from layoutc.compiler.design import Design, Summary
from layoutc.files.writing import write_design
from layoutc.ir import Layout
from layoutc.rules.reporting import RuleError, finding_lines


@dataclass(frozen=True)
class Built:
    """A layout that has been written, with its summary and its files."""

    summary: Summary
    passes: bool
    folder: Path
    files: list[Path]

    def as_json(self) -> dict[str, object]:
        written = {"out": str(self.folder), "files": [path.name for path in self.files]}
        return {"ok": self.passes, **self.summary.model_dump(), **written}

    def print(self) -> None:
        print(printable(f"{self.summary.name} on {self.summary.target}"))
        print_table(self.summary.rows())
        for line in finding_lines(self.summary.findings):
            print(printable(line))
        print(printable(f"Wrote {len(self.files)} files to {self.folder}; open report.html."))


def build(
    layout: Layout,
    folder: Path,
    *,
    exact: bool = False,
    oasis: bool = False,
    strict: bool = False,
    force: bool = False,
) -> Built:
    recover(folder)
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
            strict=strict,
            on_file=lambda name: show(f"writing {name}"),
        )
    return Built(Summary.of(design), passes, folder, files)
