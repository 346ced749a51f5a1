"""Every file that `compile` writes, and the order in which they are written."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from layoutc.base.saving import replace_files
from layoutc.circuits import Circuit, distill_circuit, syndrome_circuit, teleport_circuit
from layoutc.circuits.error_model import error_model_text
from layoutc.compiler.design import Design
from layoutc.errors import InputError
from layoutc.files.gds import floorplan_library, gds_bytes, oasis_bytes
from layoutc.files.graph import graphml
from layoutc.files.keeping import keeping_earlier_drawing
from layoutc.files.klayout import layer_properties, marker_database
from layoutc.files.netlist import frequency_table, netlist_yaml, pad_map
from layoutc.floorplan import Floorplan
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Finding, Layout, layout_json, whole_chip
from layoutc.ir.editions import FORMAT_1_EDITION
from layoutc.ir.storage import warn_if_redrawn
from layoutc.picture import layout_svg
from layoutc.report import report_html
from layoutc.rules.reporting import RuleError
from layoutc.scheduling import correction_chains

File = tuple[str, bytes]
"""A file's name and its content."""
Job = Callable[[], Iterable[File]]

# Only some runs write these files. One that an earlier run left would describe another layout,
# so it is removed.
_SOMETIMES_WRITTEN = re.compile(
    r"distill\.clifft|floorplan\.oas|floorplan\.(cat|transmon)\.(gds|oas)"
    r"|teleport\.(csv|factory\d+\.(stim|dem))"
    r"|(layout|syndrome|distill)\.mode\d+\.(svg|stim|dem|clifft)|(syndrome|distill)\.dem"
    r"|mask\.(qubit\.gds|wiring\.gds|lyp|drc)|lines\.csv"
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
    masks: bool = False,
) -> list[Path]:
    """Check a layout and write all its files. On any failure, earlier files stay as they were.

    Args:
        exact: Also write `distill.clifft`, with the real rotations.
        oasis: Also write the floorplan as OASIS.
        force: Write even if the chip cannot carry the layout, to look at what is wrong.
            Errors of the rules `sites`, `checks` and `block` leave nothing to write.
        masks: Also draw, check and write a mask for each die, and the delays of the lines.

    Raises:
        RuleError: If a rule finds an error and `force` is not given.
    """
    warn_if_redrawn(layout)
    design = Design(layout, masks=masks)
    return write_design(design, folder, exact=exact, oasis=oasis, force=force)


def write_design(
    design: Design,
    folder: str | Path,
    *,
    exact: bool = False,
    oasis: bool = False,
    force: bool = False,
    strict: bool = False,
    on_file: Callable[[str], object] = lambda name: None,
    circuits: Sequence[Job] = (),
) -> list[Path]:
    """Like `write`, for a design that may already have been checked.

    `on_file` is told of each file in turn. A caller that has started the `circuit_jobs` elsewhere
    passes the functions that fetch their results as `circuits`.
    """
    if not design.passes() and not (force and design.is_coherent):
        raise RuleError(design.findings)

    def files() -> Iterator[File]:
        for name, content in _files_without_circuits(design, oasis=oasis, strict=strict):
            on_file(name)
            yield name, content
        for job in circuits or circuit_jobs(design, exact=exact):
            on_file("the circuits and their error models")
            yield from job()

    new = files()
    if design.layout.edition == FORMAT_1_EDITION:
        new = keeping_earlier_drawing(Path(folder), new)
    return replace_files(Path(folder), new, stale=_SOMETIMES_WRITTEN)


def circuit_jobs(design: Design, *, exact: bool) -> tuple[Job, Job]:
    """The making of all circuits and error models, as two independent jobs of similar size."""
    layout = design.layout

    def distillation() -> Iterator[File]:
        for number, mode in enumerate(layout.modes):
            stem = f"distill{_mode_tag(number)}"
            if exact:
                yield f"{stem}.clifft", str(distill_circuit(mode, exact=True)).encode()
            yield from _with_error_model(stem, distill_circuit(mode), design)

    def syndrome_and_teleportation() -> Iterator[File]:
        for number, mode in enumerate(layout.modes):
            stem = f"syndrome{_mode_tag(number)}"
            yield from _with_error_model(stem, syndrome_circuit(mode), design)
        for factory in range(len(layout.factories)) if layout.teleports else ():
            circuit = teleport_circuit(layout, factory)
            yield from _with_error_model(_teleport_stem(factory), circuit, design)

    return distillation, syndrome_and_teleportation


def _with_error_model(stem: str, circuit: Circuit, design: Design) -> Iterator[File]:
    yield f"{stem}.stim", str(circuit).encode()
    try:
        yield f"{stem}.dem", error_model_text(circuit).encode()
    except InputError:
        # A forced layout may have random detectors, and then it has no error model.
        if design.passes():
            raise


def _files_without_circuits(design: Design, *, oasis: bool, strict: bool) -> Iterator[File]:
    layout = design.layout
    yield from _layout_and_its_cells(layout, design.floorplan)
    yield "coupling.graphml", graphml(layout).encode()
    pictures = []
    for number in range(layout.mode_count):
        pictures.append(layout_svg(layout, mode=number))
        yield f"layout{_mode_tag(number)}.svg", pictures[-1].encode()
    if layout.teleports:
        yield "teleport.csv", _teleport_table(layout).encode()
    yield from physical_files(
        layout, design.floorplan, design.frequencies, design.findings, oasis=oasis, strict=strict
    )
    if design.masks:
        from layoutc.files.mask_files import mask_files

        failures = [each for each in design.findings if strict or each.severity == "error"]
        yield from mask_files(design.floorplan, design.masks, layout.target, failures)
    yield "report.html", report_html(design, pictures).encode()


def _layout_and_its_cells(layout: Layout, floorplan: Floorplan) -> Iterator[File]:
    """`layout.json` names a copy of each cell file beside it, so that the folder can be moved."""
    tables, copies = {}, []
    transmon = next(iter(floorplan.transmons.values()), None)
    for table, cell in (("cell", floorplan.cat), ("check_qubits", transmon)):
        if cell and cell.file:
            name = f"floorplan.{cell.cell.name}{cell.file.suffix}"
            tables[table] = getattr(layout.target, table).model_copy(update={"file": name})
            copies.append((name, cell.file.content))
    saved = layout.model_copy(update={"target": layout.target.model_copy(update=tables)})
    yield "layout.json", layout_json(saved).encode()
    yield from copies


def _mode_tag(number: int) -> str:
    return f".mode{number}" if number else ""


def _teleport_stem(factory: int) -> str:
    return f"teleport.factory{factory}"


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
                source = step.factory, mode, f"{_teleport_stem(step.factory)}.stim"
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
) -> Iterator[File]:
    """The name and content of each file that a chip designer takes away.

    A floorplan that has errors carries a notice. With `strict`, warnings count as errors too.
    """
    layout = whole_chip(layout)
    failures = [finding for finding in findings if strict or finding.severity == "error"]
    library = floorplan_library(layout, floorplan, frequencies, failures)
    yield "floorplan.gds", gds_bytes(library)
    if oasis:
        yield "floorplan.oas", oasis_bytes(library)
    del library
    yield "floorplan.lyp", layer_properties(layout.target.drawn_layers)
    yield "floorplan.lyrdb", marker_database(layout, findings)
    yield "netlist.yml", netlist_yaml(layout, floorplan, frequencies)
    yield "pads.csv", pad_map(layout, floorplan).encode()
    yield "frequencies.csv", frequency_table(layout, frequencies).encode()
