"""Every file that `compile` writes, and the order in which they are written."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from layoutc.base.saving import replace_files
from layoutc.circuits import Circuit, distill_circuit, syndrome_circuit, teleport_circuit
from layoutc.circuits.error_model import error_model_text
from layoutc.compiler.design import Design
from layoutc.errors import InputError
from layoutc.files.gds import floorplan_library, gds_bytes, oasis_bytes
from layoutc.files.graph import graphml
from layoutc.files.klayout import layer_properties, marker_database
from layoutc.files.netlist import frequency_table, netlist_yaml, pad_map
from layoutc.floorplan import Floorplan
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Finding, Layout, layout_json
from layoutc.picture import layout_svg
from layoutc.report import report_html
from layoutc.rules.reporting import RuleError
from layoutc.scheduling import correction_chains

# Only some runs write these files. One that an earlier run left would describe another layout,
# so it is removed.
_SOMETIMES_WRITTEN = re.compile(
    r"distill\.clifft|floorplan\.oas|teleport\.(csv|factory\d+\.(stim|dem))"
    r"|(layout|syndrome|distill)\.mode\d+\.(svg|stim|dem|clifft)|(syndrome|distill)\.dem"
)

_TELEPORT_COLUMNS = (
    "chain",
    "step",
    "state",
    "factory",
    "mode",
    "circuit",
    "probability",
    "even",
    "odd",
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
    """Like `write`, for a design that is already checked. `on_file` hears each file's name."""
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
    yield from _teleport_files(layout)
    yield from physical_files(
        layout, design.floorplan, design.frequencies, design.findings, oasis=oasis, strict=strict
    )
    yield "report.html", report_html(design, pictures)


def _teleport_files(layout: Layout) -> Iterator[tuple[str, str | Circuit]]:
    """The circuit that teleports each factory's state, and the table of the corrections."""
    if not layout.teleports:
        return
    for factory in range(len(layout.factories)):
        yield _teleport_name(factory), teleport_circuit(layout, factory)
    yield "teleport.csv", _teleport_table(layout)


def _teleport_name(factory: int) -> str:
    return f"teleport.factory{factory}.stim"


def _teleport_table(layout: Layout) -> str:
    """A table that says which step follows each outcome of a teleportation."""
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(_TELEPORT_COLUMNS)
    for number, chain in enumerate(correction_chains(layout)):
        for position, step in enumerate(chain):
            source: tuple[object, ...] = ("none on this chip", "", "")
            if step.factory is not None:
                mode = layout.factories[step.factory].mode
                source = step.factory, mode, _teleport_name(step.factory)
            odd = f"step {position + 1}" if position + 1 < len(chain) else "Pauli Z in the frame"
            writer.writerow((number, position, step.gate, *source, step.probability, "done", odd))
    return table.getvalue()


def physical_files(
    layout: Layout,
    floorplan: Floorplan,
    frequencies: FrequencyPlan,
    findings: Sequence[Finding],
    *,
    oasis: bool = False,
    strict: bool = False,
) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file that a chip designer takes away.

    A floorplan that has errors carries a notice. With `strict`, warnings count as errors too.
    """
    failures = [finding for finding in findings if strict or finding.severity == "error"]
    library = floorplan_library(layout, floorplan, frequencies, failures)
    yield "floorplan.gds", gds_bytes(library)
    if oasis:
        yield "floorplan.oas", oasis_bytes(library)
    del library
    yield "floorplan.lyp", layer_properties(layout.target.layers)
    yield "floorplan.lyrdb", marker_database(layout, findings)
    yield "netlist.yml", netlist_yaml(layout, floorplan, frequencies)
    yield "pads.csv", pad_map(floorplan).encode()
    yield "frequencies.csv", frequency_table(layout, frequencies).encode()
