"""The designer's own cell as artwork: its layers, its shapes on our grid, and its outline."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import gdstk
import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from layoutc.errors import InputError
from layoutc.floorplan.cell_file import read_cell
from layoutc.floorplan.elements import Artwork, Box
from layoutc.floorplan.oasis import CIRCLE_CORNERS
from layoutc.floorplan.ports import choose_ports
from layoutc.floorplan.shapes import GRID_UM, MOST_POINTS, merged, polygon, rectangle
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS, CellKeys, Layer

_CAP_STEP = math.tau / CIRCLE_CORNERS
_CAP = [
    -1j * cmath.rect(1 / math.cos(_CAP_STEP / 2), (corner + 0.5) * _CAP_STEP)
    for corner in range(CIRCLE_CORNERS // 2)
]
"""The round end of a path that runs along x and has a width of 2, as KLayout shows it."""


def own_cell(keys: CellKeys, lines: Sequence[str], table: str, target: Target) -> Artwork:
    """The cell that the keys name. `table` is the target's table that holds them."""
    read = read_cell(Path(str(keys.file)), keys.name, table)
    where = f"the cell {read.cell.name!r} in {keys.file}"
    ports = choose_ports(read, [*COUPLER_PORTS, *lines], keys.ports, table, where)
    cells = cells_within(read.cell)
    _move_layers(cells, keys, table, where)
    for cell in cells:
        _fit_both_formats(cell)
    shapes = read.cell.get_polygons()
    if not shapes:
        raise InputError(f"{where} holds no shapes. Check {table}.name.")

    layer, wiring = target.layers.footprint, target.wiring
    radius = max(wiring.bump_um, wiring.bump_land_um) / 2 + GRID_UM
    bumps = [ports[name].at for name in lines]
    if outline := _drawn_outline(shapes, layer):
        _remove_layer(read.cell, cells, layer)
        footprint = _holding(outline, bumps, wiring.bump_um / 2, radius)
    else:
        box = shapely.box(*_extent(shapes))
        footprint = shapely.envelope(_holding(box, bumps, wiring.bump_um / 2, radius))
    return Artwork(
        read.cell,
        _as_one_record(footprint, layer),
        {name: port.at for name, port in ports.items()},
        {name: port.heading for name, port in ports.items() if port.heading},
        read.file,
    )


def cells_within(cell: gdstk.Cell) -> list[gdstk.Cell]:
    """A cell and all its subcells."""
    return [cell, *(each for each in cell.dependencies(True) if isinstance(each, gdstk.Cell))]


def shape_layers(cells: Sequence[gdstk.Cell]) -> set[Layer]:
    """The layers on which some cells have shapes. Labels do not count."""
    layers = {(shape.layer, shape.datatype) for cell in cells for shape in cell.polygons}
    return layers | {(path.layers[0], path.datatypes[0]) for cell in cells for path in cell.paths}


def _move_layers(cells: Sequence[gdstk.Cell], keys: CellKeys, table: str, where: str) -> None:
    used = shape_layers(cells)
    used |= {(label.layer, label.texttype) for cell in cells for label in cell.labels}
    names = {f"{layer}/{datatype}": (layer, datatype) for layer, datatype in sorted(used)}
    if absent := [name for name in keys.layers if name not in names]:
        raise InputError(
            f"{table}.layers moves {absent[0]}, but {where} has nothing there. "
            f"Its layers are {', '.join(names)}."
        )
    moves = {names[name]: new for name, new in keys.layers.items()}
    for cell in cells if moves else ():
        for shape in cell.polygons:
            shape.layer, shape.datatype = moves.get(old := (shape.layer, shape.datatype), old)
        for label in cell.labels:
            label.layer, label.texttype = moves.get(old := (label.layer, label.texttype), old)
        for path in cell.paths:
            layer, datatype = moves.get(old := (path.layers[0], path.datatypes[0]), old)
            path.set_layers(layer).set_datatypes(datatype)


def _fit_both_formats(cell: gdstk.Cell) -> None:
    """Leave only what GDS and OASIS both hold on our grid, so that neither writer has to round."""
    for shape in cell.polygons:
        if not (2 < shape.size <= MOST_POINTS and _is_on_grid(shape.points)):
            points = _on_grid(shape.points).tolist()
            on_grid = gdstk.Polygon(points, shape.layer, shape.datatype)
            cell.remove(shape).add(*on_grid.fracture(MOST_POINTS, GRID_UM) * (shape.size > 2))
    for path in cell.paths:
        if isinstance(path, gdstk.FlexPath):
            cell.remove(path).add(*_plain_path(path))
    for reference in cell.references:
        if reference.repetition.size and not _is_on_grid(reference.repetition.get_offsets()):
            cell.add(*reference.apply_repetition())
    for reference in cell.references:
        reference.origin = tuple(_on_grid(reference.origin))


def _is_on_grid(points: ArrayLike) -> bool:
    return bool(np.abs(_on_grid(points) - np.asarray(points)).max() < GRID_UM / 1000)


def _on_grid(points: ArrayLike) -> NDArray[np.float64]:
    """Halves go away from zero, as they do in gdstk's writers and in KLayout."""
    steps = np.round(np.asarray(points) / GRID_UM, 4)
    return np.asarray(np.trunc(steps + np.copysign(0.5, steps)) * GRID_UM)


def _plain_path(path: gdstk.FlexPath) -> Iterator[gdstk.FlexPath | gdstk.Polygon]:
    """A path as OASIS can hold it: with two points or more, an even width and no round ends.

    A path of one point runs along x, as it does in KLayout.
    """
    layer = path.layers[0], path.datatypes[0]
    spine = [at for at, _ in groupby(complex(x, y) for x, y in _on_grid(path.spine()))]
    half, ends = float(_on_grid(np.abs(path.widths()[0]) / 2)[0]), path.ends[0]
    if isinstance(ends, tuple):
        before, beyond = map(float, _on_grid(ends))
    else:
        before = beyond = half if ends == "extended" else 0.0
    if len(spine) > 1:
        plain = gdstk.FlexPath(
            spine,
            2 * half,
            ends=(before, beyond) if before or beyond else "flush",
            tolerance=GRID_UM / 10,
            simple_path=True,
            layer=layer[0],
            datatype=layer[1],
        )
        plain.properties = path.properties
        yield plain
    elif half and before + beyond > 0:
        yield rectangle(spine[0] - complex(before, half), spine[0] + complex(beyond, half), layer)
    if ends == "round" and half:
        outward = (spine[0] - spine[1], spine[-1] - spine[-2]) if len(spine) > 1 else (-1, 1)
        for end, step in zip((spine[0], spine[-1]), outward, strict=True):
            yield polygon([end + half * step / abs(step) * at for at in (-1j, *_CAP, 1j)], layer)


def _extent(shapes: Sequence[gdstk.Polygon]) -> Box:
    """The box around some shapes. gdstk's box of a cell would hold its labels too."""
    points = np.concatenate([shape.points for shape in shapes])
    return Box(*points.min(axis=0), *points.max(axis=0))


def _drawn_outline(shapes: Sequence[gdstk.Polygon], layer: Layer) -> shapely.Polygon | None:
    """The shapes on the footprint layer, if they form one piece around the rest of the cell.

    Anything else there is metal that happens to have this number, and a rule reports it.
    """
    drawn = [shape for shape in shapes if (shape.layer, shape.datatype) == layer]
    if len(pieces := merged(drawn, layer)) != 1:
        return None
    # gdstk joins a hole to the outside by a slit, and the buffer closes it.
    outline = shapely.Polygon(pieces[0].points).buffer(0)
    allowed = _extent(pieces).grown(2 * GRID_UM)
    if (
        not isinstance(outline, shapely.Polygon)
        or outline.interiors
        or Box.around([*allowed.corners, *_extent(shapes).corners]) != allowed
    ):
        return None
    # Leads may cross a chamfered outline, but most of the drawing has to lie within it.
    others = [shape for shape in shapes if (shape.layer, shape.datatype) != layer]
    crossing = [shape for shape in others if not pieces[0].contain_all(*shape.points)]
    outside = sum(part.area() for part in gdstk.boolean(crossing, pieces, "not", GRID_UM))
    return outline if 2 * outside <= sum(shape.area() for shape in others) else None


def _remove_layer(top: gdstk.Cell, cells: Sequence[gdstk.Cell], layer: Layer) -> None:
    """Remove the shapes on a layer, and the subcells that held nothing else."""
    for cell in cells:
        cell.filter([layer], labels=False)
    empty = {cell.name for cell in cells if cell is not top and cell.bounding_box() is None}
    for cell in cells:
        cell.remove(*(each for each in cell.references if each.cell_name in empty))


def _holding(
    outline: shapely.Polygon, bumps: Sequence[complex], least: float, room: float
) -> shapely.Geometry:
    """The outline, grown to leave `room` around each bump that has less than `least`.

    Tools put a line's port on the cell's edge or beyond it, and its bump needs a place there.
    """
    points = (shapely.Point(at.real, at.imag) for at in bumps)
    cramped = [point for point in points if not outline.contains(point.buffer(least))]
    lands = [point.buffer(room, cap_style="square") for point in cramped]
    return shapely.GeometryCollection([outline, *lands]).convex_hull if lands else outline


def _as_one_record(outline: shapely.Geometry, layer: Layer) -> gdstk.Polygon:
    """A footprint is one polygon, so one with too many points for GDS is smoothed, not cut."""
    tolerance = GRID_UM
    while len(points := shapely.get_coordinates(outline)[:-1]) > MOST_POINTS:
        outline, tolerance = shapely.simplify(outline, tolerance), 2 * tolerance
    return polygon([complex(x, y) for x, y in points], layer)
