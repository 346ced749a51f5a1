"""The floorplan as `floorplan.gds` and `floorplan.oas`."""

import errno
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

import gdstk

from layoutc.base.saving import WriteError, staging_folder
from layoutc.errors import InputError
from layoutc.floorplan import Floorplan
from layoutc.floorplan.draw import TOP_CELL
from layoutc.floorplan.elements import Box, Placement
from layoutc.floorplan.markings import failure_notice
from layoutc.floorplan.shapes import GRID_UM, MOST_POINTS, label
from layoutc.frequencies import CatFrequencies, FrequencyPlan, TransmonFrequencies
from layoutc.ir import Finding, Layout, is_finished
from layoutc.rules.reporting import RuleError
from layoutc.target.sites import site_name

# gdstk would write the present time, and the same input must give the same bytes.
_TIMESTAMP = datetime(2000, 1, 1)
# gdsfactory reads an instance's name from this GDS property.
_NAME_PROPERTY = 0
# A GDS coordinate has 32 bits. OASIS allows more, but KLayout holds 32 there too.
_REACH_UM = (2**31 - 1) * GRID_UM
# GDS ends with ENDSTR and ENDLIB. OASIS ends with a record of 256 bytes: its type, thirteen
# variable-length integers, and zeros.
_TAIL_BYTES = 256
_GDS_TAIL = re.compile(rb".*\x00\x04\x07\x00\x00\x04\x04\x00", re.DOTALL)
_OASIS_TAIL = re.compile(rb"\x02(?:[\x80-\xff]*[\x00-\x7f]){13}\x00+")
_PROBE_BYTES = 2**20


def floorplan_library(
    layout: Layout,
    floorplan: Floorplan,
    frequencies: FrequencyPlan,
    failures: Sequence[Finding] = (),
) -> gdstk.Library:
    """The floorplan's cells. With `failures`, the top cell names the rules that they break."""
    top = gdstk.Cell(TOP_CELL)
    for placement in floorplan.placements:
        top.add(*_references(placement))
    top.add(*_labels(layout, floorplan, frequencies))
    if failures:
        rules = sorted({finding.rule for finding in failures})
        # In the top cell itself, since KLayout at first shows subcells as empty boxes.
        top.add(*failure_notice(rules, _extent(top), layout.target.layers))
    cells = [top, *sorted(top.dependencies(True), key=lambda cell: cell.name)]
    for cell in cells:
        if isinstance(cell, gdstk.Cell):
            _require_in_reach(cell, failures)
    if prefix := layout.target.die.cell_prefix:
        cells = [*_with_prefix(prefix, cells)]
    return gdstk.Library("layoutc", unit=1e-6, precision=1e-6 * GRID_UM).add(*cells)


def gds_bytes(library: gdstk.Library, name: str = "floorplan.gds") -> bytes:
    # Left alone, gdstk cuts polygons at 199 points and rounds the cuts, but only in GDS.
    write = partial(library.write_gds, max_points=MOST_POINTS, timestamp=_TIMESTAMP)
    return _written(name, write, _GDS_TAIL)


def oasis_bytes(library: gdstk.Library) -> bytes:
    return _written("floorplan.oas", library.write_oas, _OASIS_TAIL)


def _written(name: str, write: Callable[[Path], None], tail: re.Pattern[bytes]) -> bytes:
    """The bytes that gdstk writes, after a check that none of them were lost.

    gdstk writes only to named files, and carries on silently when a write fails. A disk that stays
    full cuts off the file's tail. A disk that is full for a moment leaves a gap, which shows when
    the file is compared with a second copy.
    """
    folder = tempfile.gettempdir()
    try:
        with staging_folder(Path(folder)) as staging:
            path = staging / "new" / name
            copies = set()
            for _ in range(2):
                write(path)
                copies.add(content := path.read_bytes())
                if len(copies) > 1 or not tail.fullmatch(content[-_TAIL_BYTES:]):
                    # A write from Python meets the same obstacle, and raises its true cause.
                    with path.open("ab") as file:
                        file.write(bytes(_PROBE_BYTES))
                    raise OSError(errno.EIO, "A part of the file was lost")
            return content
    except OSError as error:
        what = f"{name} in the temporary folder {folder} (TMPDIR)"
        raise WriteError.of(what, error, "Set TMPDIR to another folder.") from None


def _with_prefix(prefix: str, cells: Sequence[gdstk.Cell | gdstk.RawCell]) -> list[gdstk.Cell]:
    """Renamed copies of the cells, which refer to one another."""
    copies = {
        cell.name: cell.copy(prefix + cell.name) for cell in cells if isinstance(cell, gdstk.Cell)
    }
    for cell in copies.values():
        for reference in cell.references:
            reference.cell = copies[reference.cell_name]
    return list(copies.values())


def _extent(cell: gdstk.Cell) -> Box:
    """The box around every point that the file holds for a cell."""
    points = [complex(*corner) for corner in cell.bounding_box() or [(0, 0)]]
    for reference in cell.references:
        points.append(origin := complex(*reference.origin))
        # GDS gives an array by the points one step beyond its last column and its last row.
        if (array := reference.repetition).size and array.columns and array.rows:
            x, y = array.spacing or (0, 0)
            across, up = complex(*array.v1 or (x, 0)), complex(*array.v2 or (0, y))
            points += [origin + array.columns * across, origin + array.rows * up]
    return Box.around(points)


def _require_in_reach(cell: gdstk.Cell, failures: Sequence[Finding]) -> None:
    """Refuse a coordinate beyond 32 bits, which gdstk would wrap around to some other place."""
    box = _extent(cell)
    reach = max(map(abs, box))
    if failures:
        # OASIS stores an edge as a difference, and a stray coupler's can span the whole cell.
        reach = max(reach, box.width, box.height)
    if reach <= _REACH_UM:
        return
    cause = (
        f"the cell {cell.name!r} needs coordinates of {reach:,.0f} µm, and GDS and OASIS hold "
        f"{_REACH_UM:,.0f} on a grid of 1 nm"
    )
    if not failures:
        raise InputError(f"{cause}. Draw your own cell nearer to the origin of its file.")
    message = f"nothing was written, even by force: {cause}"
    raise RuleError([*failures, Finding(rule="gds", message=message, value=reach, limit=_REACH_UM)])


def _references(placement: Placement) -> list[gdstk.Reference]:
    references = [gdstk.Reference(placement.cell, origin) for origin in placement.origins]
    for reference, name in zip(references, placement.names, strict=False):
        reference.set_gds_property(_NAME_PROPERTY, name)
    return references


def _labels(
    layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan
) -> Iterator[gdstk.Label]:
    layers = layout.target.layers
    texts = {modes: _frequency_text(modes) for modes in set(frequencies.qubits)}
    for index, (centre, modes) in enumerate(
        zip(floorplan.centres, frequencies.qubits, strict=True)
    ):
        yield label(f"q{index}", centre + floorplan.cell_of(index).name_at, layers.text)
        yield label(texts[modes], centre, layers.frequency)
    for qubit in layout.qubits if is_finished(layout) else ():
        name = site_name(qubit.site) + " spare" * (qubit.role == "idle")
        below = floorplan.cell_of(qubit.index).footprint.bottom * 1j
        yield label(name, floorplan.centres[qubit.index] + below, layers.spare)
    if floorplan.wiring_style == "edge":
        for line in floorplan.lines:
            yield label(line.terminal, line.end, layers.text)
            yield label(line.name, line.end, layers.port)


def _frequency_text(modes: CatFrequencies | TransmonFrequencies) -> str:
    words = (f"{key.removesuffix('_ghz')} {ghz}" for key, ghz in vars(modes).items())
    return f"{' '.join(words)} GHz"
