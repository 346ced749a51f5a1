"""Cleaning an etch of what cannot be made: thin ground, and sharp corners of ground or gap."""

import shapely

from layoutc.floorplan.elements import Box
from layoutc.floorplan.shapes import GRID_UM
from layoutc.masks.narrows import Narrow, narrows
from layoutc.masks.stamps import NOTHING, Shape, on_grid, polygons_in
from layoutc.target import Target

# Cuts are made this much wider than the limit, so that rounding leaves them above it.
_SPARE = 1.05
# Edges that should coincide can be two steps of the grid apart, once both are rounded.
_ROUNDING_UM = 3 * GRID_UM
# An edge that is shorter than this has no direction to speak of.
_LEAST_EDGE_UM = 20 * GRID_UM
# A cut can leave a corner for the next. What is left after these is for the rules to report.
_PASSES_OF_CUTS, _MOST_PASSES = 2, 8


def cleaned(
    etch: Shape,
    target: Target,
    *,
    conductors: Shape = NOTHING,
    as_drawn: Shape = NOTHING,
    cut_by: Box | None = None,
) -> Shape:
    """The etch with thin ground etched away, and with every sharp corner blunted.

    No gap is closed, none of the `conductors` is cut, and nothing changes between two edges that
    both lie on the lines `as_drawn`.

    >>> from layoutc import load_target
    >>> gaps = shapely.MultiPolygon([shapely.box(0, 0, 6, 50), shapely.box(7, 0, 13, 50)])
    >>> round(cleaned(gaps, load_target("cat")).area)
    650
    """
    limits = target.design_rules.min_width_um, target.masks.min_gap_um
    shapely.prepare([conductors, as_drawn])

    def patch(narrow: Narrow) -> Shape:
        sides = narrow.sides(_SPARE * limits[not narrow.is_metal])
        between = shapely.GeometryCollection(sides).convex_hull
        is_ground = narrow.is_metal and not conductors.contains(between.centroid)
        is_drawn = all(as_drawn.dwithin(side.centroid, _ROUNDING_UM) for side in sides)
        if (narrow.is_corner or is_ground) and not is_drawn:
            return between.buffer(_ROUNDING_UM, cap_style="square", join_style="mitre")
        return NOTHING

    etch = _without_slivers(etch)
    for done in range(_MOST_PASSES):
        found = narrows(etch, *limits, cut_by=cut_by)
        cut, filled = (
            shapely.union_all([NOTHING, *(patch(at) for at in found if at.is_metal is is_metal)])
            for is_metal in (True, False)
        )
        if cut.is_empty and filled.is_empty:
            break
        if done == _PASSES_OF_CUTS:
            # A finger that is hardly wider than the limit has no room for a blunt tip, so it goes.
            thin = etch.buffer(limits[0]).buffer(-limits[0]) - etch - conductors
            cut = shapely.union_all([cut, *(at for at in polygons_in(thin) if at.intersects(cut))])
        etch = _without_slivers((etch - filled) | cut)
    return etch


def _without_slivers(etch: Shape) -> Shape:
    """The etch on the grid, without the slivers and steps that rounding has left."""
    for by in (_ROUNDING_UM, -2 * _ROUNDING_UM, _ROUNDING_UM):
        etch = etch.buffer(by, join_style="mitre")
    return on_grid([shapely.remove_repeated_points(etch, _LEAST_EDGE_UM)])
