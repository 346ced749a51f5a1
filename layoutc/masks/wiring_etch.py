"""The etch of the wiring die: the gaps along the control lines and around their ends."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import Placement, Side
from layoutc.masks.stamps import (
    Copies,
    Stamp,
    as_points,
    flattened,
    grown,
    less,
    polygons_in,
    shape_of,
    xy,
)
from layoutc.target import Target
from layoutc.target.floorplan_keys import Layer

_OUTWARDS: dict[Side | None, complex] = {"bottom": -1j, "right": 1, "top": 1j, "left": -1}


def launcher_gap_um(target: Target) -> float:
    """The gap beside a pad.

    It grows with the conductor, which keeps the impedance, as far as the pads' pitch allows: the
    ground between two pads stays as wide as a line.
    """
    wiring, width, gap = target.wiring, target.waveguides.width_um, target.masks.gap_um
    room = (wiring.pad_pitch_um - wiring.pad_um - width) / 2
    return max(gap, min(gap * wiring.pad_um / width, room))


def wiring_stamps(floorplan: Floorplan, target: Target) -> Iterator[Stamp]:
    """The launchers, and the lines with their bumps and vias."""
    layers = target.layers
    sides = {line.end: line.side for line in floorplan.lines}
    pads = []
    for placement in floorplan.placements:
        for pad in _on(layers.pad, placement):
            pads.append(Copies(pad, as_points(placement.origins)))
            yield _launcher(placement, pad, _OUTWARDS[sides[placement.origins[0]]], target)

    all_pads = shapely.STRtree(flattened(pads))
    for placement in floorplan.placements:
        wires, bumps = _on(layers.wire, placement), _on(layers.bump, placement)
        if not wires and not bumps:
            continue
        vias = _on(layers.via, placement)
        # Metal surrounds a via as far as it does a bump.
        rim = max(0, target.wiring.bump_land_um - target.wiring.bump_um) / 2
        lands = [grown(via, rim) for via in vias]
        etch, occupied = [], []
        for wire in wires:
            metal = shapely.union_all([wire, *(land for land in lands if land.intersects(wire))])
            occupied.append(grown(metal, target.masks.gap_um))
            launchers = all_pads.geometries[all_pads.query(wire, predicate="intersects")]
            etch += less(occupied[-1], shapely.union_all([metal, *launchers]))
        polygons = {target.masks.etch_layer: etch, layers.bump: bumps, layers.via: vias}
        yield Stamp(placement.cell.name, polygons, as_points(placement.origins), occupied)


def _on(layer: Layer, placement: Placement) -> Sequence[shapely.Polygon]:
    drawn = (each for each in placement.cell.polygons if (each.layer, each.datatype) == layer)
    return [part for polygon in drawn for part in polygons_in(shape_of(polygon))]


def _launcher(placement: Placement, pad: shapely.Polygon, out: complex, target: Target) -> Stamp:
    """The gap around a pad. It tapers with the pad, and is open where the line leaves."""
    # With the pad turned to face +x, its neck is on the left.
    corners = shapely.get_coordinates(pad) @ np.array([1, 1j]) / out
    wide = launcher_gap_um(target)
    gaps = np.where(corners.real == corners.real.min(), target.masks.gap_um, wide)
    outer = corners + 1j * np.sign(corners.imag) * gaps
    outer += wide * (corners.real == corners.real.max())
    cleared = shapely.Polygon(xy(outer * out))
    polygons = {target.masks.etch_layer: less(cleared, pad)}
    name = placement.cell.name.replace("pad", "launcher")
    return Stamp(name, polygons, as_points(placement.origins), [cleared])
