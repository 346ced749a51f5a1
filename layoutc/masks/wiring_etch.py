"""The stamps of the wiring die: the control lines, their ends, and the cells' parts on it."""

from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.coplanar import Launcher
from layoutc.floorplan.elements import Placement, QubitCell, Side
from layoutc.floorplan.geometry import xy
from layoutc.masks.cell_drawing import CellDrawing
from layoutc.masks.cell_etch import wiring_face_etch
from layoutc.masks.cleaning import cleaned, cleaning_limits
from layoutc.masks.narrows import narrows
from layoutc.masks.stamps import (
    Stamp,
    as_points,
    drawn_on,
    flattened,
    grown,
    less,
    occupied_by,
    polygons_in,
)
from layoutc.target import Target

_OUTWARDS: dict[Side | None, complex] = {"bottom": -1j, "right": 1, "top": 1j, "left": -1}


def wiring_stamps(floorplan: Floorplan, target: Target) -> Iterator[Stamp]:
    """The launchers, and the lines with their bumps and vias."""
    layers = target.layers
    sides = {line.end: line.side for line in floorplan.lines}
    launchers = [
        _launcher(placement, pad, _OUTWARDS[sides[placement.origins[0]]], room, target)
        for placement in floorplan.placements
        for pad in drawn_on(layers.pad, placement)
        if (room := floorplan.launcher)
    ]
    yield from launchers

    # A line's gaps end at the neck of its launcher, where those of the launcher begin.
    beyond_necks = shapely.STRtree(shapely.envelope(flattened(occupied_by(launchers))))
    for placement in floorplan.placements:
        wires, bumps = drawn_on(layers.wire, placement), drawn_on(layers.bump, placement)
        if not wires and not bumps:
            continue
        vias = drawn_on(layers.via, placement)
        # Metal surrounds a via as far as it does a bump.
        rim = max(0, target.wiring.bump_land_um - target.wiring.bump_um) / 2
        lands = [grown(via, rim) for via in vias]
        conductors, etch, occupied = [], [], []
        for wire in wires:
            metal = shapely.union_all([wire, *(land for land in lands if land.intersects(wire))])
            conductors += polygons_in(metal)
            occupied.append(grown(metal, target.masks.gap_um))
            beyond = beyond_necks.geometries[beyond_necks.query(wire, predicate="intersects")]
            etch += less(occupied[-1], shapely.union_all([metal, *beyond]))
        gaps = shapely.disjoint_subset_union_all(etch)
        # Lines rarely leave anything narrow, and looking costs far less than cleaning.
        if narrows(gaps, *cleaning_limits(target)):
            gaps = cleaned(gaps, target, conductors=shapely.MultiPolygon(conductors))
        polygons = {
            target.masks.etch_layer: polygons_in(gaps),
            layers.bump: bumps,
            layers.via: vias,
        }
        yield Stamp(placement.cell.name, polygons, as_points(placement.origins), occupied)


def wiring_face_stamps(
    floorplan: Floorplan, drawings: Mapping[QubitCell, CellDrawing], target: Target
) -> Iterator[Stamp]:
    """What the designer's cells have on the wiring die."""
    for cell, drawing in drawings.items():
        polygons = {
            at: polygons_in(shape) for at, shape in drawing.wiring_face.other_layers.items()
        }
        polygons[target.masks.etch_layer] = wiring_face_etch(drawing, target)
        drawn = shapely.union_all([part for parts in polygons.values() for part in parts])
        centres = [
            at for qubit, at in enumerate(floorplan.centres) if floorplan.cell_of(qubit) is cell
        ]
        if centres and not drawn.is_empty:
            yield Stamp(cell.cell.name, polygons, as_points(centres), [drawn.convex_hull])


def _launcher(
    placement: Placement, pad: shapely.Polygon, out: complex, room: Launcher, target: Target
) -> Stamp:
    """The gap around a pad. It tapers with the pad, and is open where the line leaves."""
    wide = room.gap_um
    # With the pad turned to face +x, its neck is on the left.
    corners = shapely.get_coordinates(pad) @ np.array([1, 1j]) / out
    gaps = np.where(corners.real == corners.real.min(), target.masks.gap_um, wide)
    outer = corners + 1j * np.sign(corners.imag) * gaps
    outer += wide * (corners.real == corners.real.max())
    cleared = shapely.Polygon(xy(outer * out))
    polygons = {target.masks.etch_layer: less(cleared, pad)}
    name = placement.cell.name.replace("pad", "launcher")
    # No hole may weaken the ground beside the pad, where its wires are bonded.
    half = complex(target.wiring.pad_um, room.pitch_um - target.wiring.pad_um / 2 - wide) * out
    bonded = shapely.box(-half.real, -half.imag, half.real, half.imag)
    return Stamp(name, polygons, as_points(placement.origins), [cleared, bonded])
