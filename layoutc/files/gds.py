"""`floorplan.gds` and `floorplan.oas`."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk

from layoutc.floorplan import Floorplan
from layoutc.floorplan.draw import TOP_CELL
from layoutc.floorplan.model import Placement
from layoutc.floorplan.shapes import GRID_UM, label
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Layout

# gdstk would write the present time, and the same input must give the same bytes.
_TIMESTAMP = datetime(2000, 1, 1)
# gdsfactory reads an instance's name from this GDS property.
_NAME_PROPERTY = 0


def floorplan_library(
    layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan
) -> gdstk.Library:
    top = gdstk.Cell(TOP_CELL)
    for placement in floorplan.placements:
        top.add(*_references(placement))
    top.add(*_labels(layout, floorplan, frequencies))
    library = gdstk.Library("layoutc", unit=1e-6, precision=1e-6 * GRID_UM)
    return library.add(top, *sorted(top.dependencies(True), key=lambda cell: cell.name))


def gds_bytes(library: gdstk.Library) -> bytes:
    return _written(lambda path: library.write_gds(path, timestamp=_TIMESTAMP))


def oasis_bytes(library: gdstk.Library) -> bytes:
    return _written(library.write_oas)


def _written(write: Callable[[Path], None]) -> bytes:
    # gdstk writes to named files only.
    with TemporaryDirectory() as folder:
        path = Path(folder) / "floorplan"
        write(path)
        return path.read_bytes()


def _references(placement: Placement) -> list[gdstk.Reference]:
    references = [gdstk.Reference(placement.cell, origin) for origin in placement.origins]
    for reference, name in zip(references, placement.names, strict=False):
        reference.set_gds_property(_NAME_PROPERTY, name)
    return references


def _labels(
    layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan
) -> Iterator[gdstk.Label]:
    layers = layout.target.layers
    for index, (centre, cat) in enumerate(zip(floorplan.centres, frequencies.cats, strict=True)):
        yield label(f"q{index}", centre + floorplan.cat.name_at, layers.text)
        text = f"memory {cat.memory_ghz} buffer {cat.buffer_ghz} pump {cat.pump_ghz} GHz"
        yield label(text, centre, layers.frequency)
    if floorplan.wiring_style == "edge":
        for line in floorplan.lines:
            yield label(line.terminal, line.end, layers.text)
            yield label(line.name, line.end, layers.port)
