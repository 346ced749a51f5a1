"""The files of `--masks`: a GDS file for each die, their layers and rules, and a table of lines."""

import math
from collections.abc import Iterator, Sequence

import gdstk
import numpy as np
import shapely
from numpy.typing import NDArray

from layoutc.files.gds import gds_bytes
from layoutc.files.klayout import layer_properties
from layoutc.files.rule_deck import rule_deck
from layoutc.floorplan import Floorplan
from layoutc.floorplan.geometry import Points
from layoutc.floorplan.markings import failure_notice
from layoutc.floorplan.shapes import GRID_UM, label, rectangle
from layoutc.ir import Finding
from layoutc.masks import Masks
from layoutc.masks.stamps import Fill, Mask, as_points
from layoutc.target import Target
from layoutc.target.floorplan_keys import Layer

_SHOWN = ("die", "mark", "via", "nonlinear", "crossover_foot", "crossover", "bump", "text", "port")

Text = tuple[str, complex, Layer]


def mask_files(
    floorplan: Floorplan, masks: Masks, target: Target, failures: Sequence[Finding] = ()
) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file. With `failures`, both masks name the broken rules."""
    layers, process = target.layers, target.masks
    bumps = [(line.name, line.bump, layers.port) for line in floorplan.lines]
    lines = [(line.name, line.end, layers.port) for line in floorplan.lines]
    lines += [(line.terminal, line.end, layers.text) for line in floorplan.lines if line.side]
    rules = sorted({finding.rule for finding in failures})
    for mask, texts, mirror in (
        (masks.qubit, bumps, process.mirror),
        (masks.wiring, lines, False),
    ):
        top = _top_cell(mask, texts, layers.die, mirror=mirror)
        if rules:
            top.add(*failure_notice(rules, mask.outline, layers))
        cells = [top, *sorted(top.dependencies(True), key=lambda cell: cell.name)]
        library = gdstk.Library("layoutc", unit=1e-6, precision=1e-6 * GRID_UM).add(*cells)
        name = f"mask.{mask.name}.gds"
        yield name, gds_bytes(library, name)
    own = {"etch": process.etch_layer, "ground_bump": process.ground_bump_layer}
    yield "mask.lyp", layer_properties({name: getattr(layers, name) for name in _SHOWN} | own)
    yield "mask.drc", rule_deck(floorplan, target).encode()
    yield "lines.csv", line_table(masks).encode()


def _top_cell(mask: Mask, texts: Sequence[Text], outline: Layer, *, mirror: bool) -> gdstk.Cell:
    """The die. It is mirrored about its own middle, so its outline stays where it is."""
    top = gdstk.Cell(f"mask_{mask.name}").add(rectangle(*mask.outline.corners, outline))

    def placed(points: Points) -> list[complex]:
        turned = mask.outline.left + mask.outline.right - points.conjugate() if mirror else points
        return list(turned.round(3).tolist())

    for cell, origins in _cells(mask):
        top.add(*(gdstk.Reference(cell, at, math.pi * mirror, 1, mirror) for at in placed(origins)))
    places = placed(as_points([at for _, at, _ in texts]))
    return top.add(
        *(label(text, at, layer) for (text, _, layer), at in zip(texts, places, strict=True))
    )


def _cells(mask: Mask) -> Iterator[tuple[gdstk.Cell, Points]]:
    """Each name starts with that of its die, since KLayout merges cells of one name."""
    for stamp in mask.stamps:
        cell = gdstk.Cell(f"{mask.name}_{stamp.name}")
        for layer, polygons in stamp.polygons.items():
            cell.add(*(part for polygon in polygons for part in _without_holes(polygon, layer)))
        if cell.polygons:
            yield cell, stamp.origins
    for fill in mask.fills:
        unit = gdstk.Cell(f"{mask.name}_{fill.name}").add(*_without_holes(fill.polygon, fill.layer))
        for number, (filled, tiles) in enumerate(fill.patterns):
            yield gdstk.Cell(f"{unit.name}s_{number}").add(*_arrays(unit, fill, filled)), tiles


def _without_holes(polygon: shapely.Polygon, layer: Layer) -> list[gdstk.Polygon]:
    """GDS has no holes, so gdstk joins each to the outline by a cut of no width."""
    outline, *holes = (
        gdstk.Polygon(shapely.get_coordinates(ring)[:-1].tolist(), *layer)
        for ring in shapely.get_rings(polygon)
    )
    return gdstk.boolean(outline, holes, "not", GRID_UM, *layer) if holes else [outline]


def _arrays(unit: gdstk.Cell, fill: Fill, filled: NDArray[np.bool_]) -> Iterator[gdstk.Reference]:
    """Cover the filled points with arrays: runs along a row, stacked while the rows agree."""
    pitch = float(np.diff(fill.grid[0].real)[0]) if len(fill.grid) > 1 else 0.0
    rows, columns = np.nonzero(np.diff(filled, axis=1, prepend=False, append=False))
    runs = set(zip(rows[::2].tolist(), columns[::2].tolist(), columns[1::2].tolist(), strict=True))
    for row, start, end in sorted(runs):
        if (row - 1, start, end) not in runs:
            height = 1
            while (row + height, start, end) in runs:
                height += 1
            origin = complex(fill.grid[row, start])
            yield gdstk.Reference(
                unit, origin, columns=end - start, rows=height, spacing=(pitch, pitch)
            )


def line_table(masks: Masks) -> str:
    """A table with a row for each control line, which gives its impedance and its delay."""
    rows = [
        "name,pad,qubit,line,length_um,covered_um,impedance_ohm,open_impedance_ohm,delay_ps,skew_ps"
    ]
    for line, covered_um, delay_ps, skew_ps in masks.timings:
        in_the_open = f"{masks.in_the_open.impedance_ohm:.2f}" if line.side else ""
        rows.append(
            f"{line.name},{line.terminal},{line.qubit},{line.port},{line.length_um:.1f},"
            f"{covered_um:.1f},{masks.covered.impedance_ohm:.2f},{in_the_open},"
            f"{delay_ps:.2f},{skew_ps:.2f}"
        )
    return "\n".join([*rows, ""])
