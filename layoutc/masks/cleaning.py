"""Cleaning an etch of what cannot be made: thin ground, and sharp corners of ground or gap."""

from collections.abc import Sequence

import numpy as np
import shapely

from layoutc.floorplan.elements import Box
from layoutc.floorplan.geometry import Shape
from layoutc.floorplan.shapes import GRID_UM
from layoutc.masks.narrows import narrows
from layoutc.masks.stamps import NOTHING, on_grid, polygons_in
from layoutc.target import Target

# Cuts are made this much wider than the limit, so that rounding leaves them above it.
_SPARE = 1.05
# Edges that should coincide can be two steps of the grid apart, once both are rounded.
_ROUNDING_UM = 3 * GRID_UM
# An edge that is shorter than this has no direction to speak of.
_LEAST_EDGE_UM = 20 * GRID_UM
# A chamfer can leave another corner. One that outlasts a few is etched around like a thin strip,
# and what outlasts that is for the rules to report.
_PASSES_OF_CHAMFERS, _MOST_PASSES = 3, 7
# A thin finger of ground is followed for this many times its width in one pass.
_LONGEST_FINGER = 100


def cleaning_limits(target: Target) -> tuple[float, float]:
    """The narrowest metal and gap. A waveguide's gap sets its impedance, so it is never widened."""
    return target.design_rules.min_width_um, min(target.masks.min_gap_um, target.masks.gap_um / 2)


def cleaned(
    etch: Shape,
    target: Target,
    *,
    conductors: Shape = NOTHING,
    as_drawn: Shape = NOTHING,
    cut_by: Box | None = None,
) -> Shape:
    """The etch with thin ground etched away, thin gaps widened, and sharp corners blunted.

    No gap is closed, none of the `conductors` is cut, and nothing changes between two edges that
    both lie on the lines `as_drawn`.

    >>> from layoutc import load_target
    >>> gaps = shapely.MultiPolygon([shapely.box(0, 0, 6, 50), shapely.box(7, 0, 13, 50)])
    >>> cleaned(gaps, load_target("cat")).contains(shapely.box(0.1, 0.1, 12.9, 49.9))
    True
    """
    limits = cleaning_limits(target)
    reach = _SPARE * max(limits)
    shapely.prepare([conductors, as_drawn])
    etch = _without_slivers(etch)
    for done in range(_MOST_PASSES):
        corners: dict[bool, list[Shape]] = {True: [], False: []}
        others = []
        for narrow in narrows(etch, *limits, cut_by=cut_by):
            sides = narrow.sides(_SPARE * limits[not narrow.is_metal])
            between = shapely.GeometryCollection(sides).convex_hull
            if all(as_drawn.dwithin(side.centroid, _ROUNDING_UM) for side in sides):
                continue
            if narrow.is_corner and done < _PASSES_OF_CHAMFERS:
                corners[narrow.is_metal].append(between)
            elif not (narrow.is_metal and conductors.contains(between.centroid)):
                others.append(between)
        cut = _opening(others, etch, conductors, reach)
        tips, notches = (_chamfers(corners[is_metal], cut) for is_metal in (True, False))
        if cut.area + tips.area + notches.area < _LEAST_EDGE_UM**2:
            break
        etch = _without_slivers(shapely.union_all([etch - notches, tips, cut]))
    return etch


def _chamfers(corners: Sequence[Shape], cut: Shape) -> Shape:
    """One straight cut across each corner, however many edges close in on it."""
    touching = shapely.union_all([corner.buffer(_ROUNDING_UM, 1) for corner in corners])
    hulls = [part.convex_hull for part in polygons_in(touching) if part.disjoint(cut)]
    return shapely.union_all([NOTHING, *hulls])


def _opening(places: Sequence[Shape], etch: Shape, conductors: Shape, reach: float) -> Shape:
    """The ground around some places, with every tip and finger that its loss would leave.

    This only ever etches, so it joins no nets, and one mend cannot undo another.
    """
    if not places:
        return NOTHING
    cut = shapely.union_all([place.buffer(reach, 2) for place in places])
    near = (etch & cut.envelope.buffer(_LONGEST_FINGER * reach, 1)) | cut
    thin = polygons_in(near.buffer(reach, 4).buffer(-reach, 4) - near.buffer(_ROUNDING_UM, 1))
    left = [part.buffer(2 * _ROUNDING_UM, 1) for part in thin if part.dwithin(cut, reach / 2)]
    opening = shapely.union_all([cut, *left]) - conductors
    return NOTHING if (opening - etch).area < reach * _LEAST_EDGE_UM else opening


def _without_slivers(etch: Shape) -> Shape:
    """The etch on the grid, without the slivers and steps that rounding has left."""
    for by in (_ROUNDING_UM, -2 * _ROUNDING_UM, _ROUNDING_UM):
        etch = etch.buffer(by, join_style="mitre")
    return on_grid(_without_steps(part) for part in polygons_in(etch))


def _without_steps(polygon: shapely.Polygon) -> Shape:
    """shapely's own removal of near points fails on a ring that it leaves too few."""
    shell, *holes = (
        points[1:][np.hypot(*np.diff(points, axis=0).T) >= _LEAST_EDGE_UM]
        for points in map(shapely.get_coordinates, shapely.get_rings(polygon))
    )
    if len(shell) < 3:
        return NOTHING
    return shapely.make_valid(shapely.Polygon(shell, [ring for ring in holes if len(ring) > 2]))
