"""Every file that `compile` writes."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from layoutc.base.saving import replace_files
from layoutc.circuits import Circuit, distill_circuit, syndrome_circuit
from layoutc.circuits.error_model import error_model_text
from layoutc.compiler.design import Design
from layoutc.errors import InputError
from layoutc.files.graph import graphml
from layoutc.files.physical import physical_files
from layoutc.files.teleport import teleport_files
from layoutc.ir import Layout, layout_json
from layoutc.picture import layout_svg
from layoutc.report import report_html
from layoutc.rules.reporting import RuleError

# What only some runs write. Left over from an earlier run, it would describe another layout.
_SOMETIMES_WRITTEN = re.compile(
    r"distill\.clifft|floorplan\.oas|teleport\.(csv|factory\d+\.(stim|dem))"
    r"|(layout|syndrome|distill)\.mode\d+\.(svg|stim|dem|clifft)|(syndrome|distill)\.dem"
)


def write(
    layout: Layout,
    folder: str | Path,
    *,
    exact: bool = False,
    oasis: bool = False,
    force: bool = False,
) -> list[Path]:
    """Check a layout and write all its files. On any failure, earlier files stay as they were.

    Args:
        exact: Also write `distill.clifft`, with the real rotations.
        oasis: Also write the floorplan as OASIS.
        force: Write even if the chip cannot carry the layout, to look at what is wrong.
            Errors of the rules `sites`, `checks` and `block` leave nothing to write.

    Raises:
        RuleError: If a rule finds an error and `force` is not given.
    """
    return write_design(Design(layout), folder, exact=exact, oasis=oasis, force=force)


def write_design(
    design: Design,
    folder: str | Path,
    *,
    exact: bool = False,
    oasis: bool = False,
    force: bool = False,
    strict: bool = False,
    on_file: Callable[[str], object] = lambda name: None,
) -> list[Path]:
    if not design.passes() and not (force and design.is_coherent):
        raise RuleError(design.findings)

    def files() -> Iterator[tuple[str, bytes]]:
        for name, content in _files(design, exact=exact, oasis=oasis, strict=strict):
            on_file(name)
            yield name, content if isinstance(content, bytes) else str(content).encode()
            if isinstance(content, Circuit):
                model_name = f"{name.removesuffix('.stim')}.dem"
                on_file(model_name)
                try:
                    yield model_name, error_model_text(content).encode()
                except InputError:
                    # A forced layout may have random detectors, and then it has no error model.
                    if design.passes():
                        raise

    return replace_files(Path(folder), files(), stale=_SOMETIMES_WRITTEN)


def _files(
    design: Design, *, exact: bool, oasis: bool, strict: bool
) -> Iterator[tuple[str, str | bytes | Circuit]]:
    layout = design.layout
    yield "layout.json", layout_json(layout)
    yield "coupling.graphml", graphml(layout)
    pictures = []
    for number, mode in enumerate(layout.modes):
        tag = f".mode{number}" if number else ""
        if exact:
            yield f"distill{tag}.clifft", str(distill_circuit(mode, exact=True))
        yield f"distill{tag}.stim", distill_circuit(mode)
        yield f"syndrome{tag}.stim", syndrome_circuit(mode)
        pictures.append(layout_svg(layout, mode=number))
        yield f"layout{tag}.svg", pictures[-1]
    yield from teleport_files(layout)
    yield from physical_files(
        layout, design.floorplan, design.frequencies, design.findings, oasis=oasis, strict=strict
    )
    yield "report.html", report_html(design, pictures)
