"""The narrow places of an etch, as a rule deck measures them: pairs of edges that face each other.

Two edges that meet in a sharp corner are such a pair too, since a tip is narrower than any limit.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from layoutc.floorplan.elements import Box
from layoutc.floorplan.geometry import Points, Shape, overlaps, xy
from layoutc.floorplan.shapes import GRID_UM
from layoutc.masks.stamps import polygons_in

# Lengths below this come from floating point alone.
_HAIR_UM = GRID_UM / 1000
# Edges that are more nearly parallel than this bound a strip or a slit, and no corner.
_LEAST_CORNER = math.radians(15)
_QUARTER_TURN_DEG = 90.0


class Narrow(NamedTuple):
    """Two edges of an etch that are too near each other."""

    is_metal: bool
    """Whether metal lies between them, and not a gap."""
    is_corner: bool
    """Whether they close in on one sharp or blunted tip."""
    width_um: float
    edges: tuple[Shape, Shape]

    def sides(self, reach_um: float) -> list[Shape]:
        """The part of each edge that is within some reach of the other."""
        one, other = self.edges
        return [one & other.buffer(reach_um), other & one.buffer(reach_um)]

    def between(self, reach_um: float) -> Shape:
        """The area that those two parts span."""
        return shapely.GeometryCollection(self.sides(reach_um)).convex_hull


def narrows(
    etch: Shape,
    metal_um: float,
    gap_um: float,
    *,
    sharper_than_deg: float = _QUARTER_TURN_DEG,
    cut_by: Box | None = None,
) -> list[Narrow]:
    """Where the metal around an etch, or the etch itself, is narrower than its limit.

    If the etch is a piece that was `cut_by` a box, the edges along the cut do not count.

    >>> gaps = shapely.MultiPolygon([shapely.box(0, 0, 6, 50), shapely.box(7, 0, 8.5, 50)])
    >>> sorted((each.is_metal, each.width_um) for each in narrows(gaps, 2, 2))
    [(False, 1.5), (True, 1.0)]
    """
    starts, ends, rings = _edges(etch)
    lengths = np.abs(ends - starts)
    headings, along = (ends - starts) / lengths, lengths.cumsum()
    one, other = _near_pairs(starts, ends, max(metal_um, gap_um))
    opposed = -(headings[one] / headings[other]).real
    # Rounding in floating point must not make a right angle a sharp one.
    wanted = opposed > math.cos(math.radians(sharper_than_deg)) + 1e-9
    if cut_by:
        is_real = ~_on_border(starts, ends, cut_by)
        wanted &= is_real[one] & is_real[other]
    one, other, opposed = one[wanted], other[wanted], opposed[wanted]

    # The way from one edge to the other along their ring, if they share one.
    way = along[other] - lengths[other] - along[one]
    rest = np.bincount(rings, lengths)[rings[one]] - way - lengths[one] - lengths[other]
    way = np.where(rings[one] == rings[other], np.minimum(way, rest), np.inf)

    found = []
    for is_metal, limit in ((True, metal_um), (False, gap_um)):
        side = -1 if is_metal else 1
        first, second = (
            _beside(starts[a], ends[a], starts[b], headings[b], side)
            for a, b in ((one, other), (other, one))
        )
        widths = shapely.distance(first, second)
        is_corner = (way < 2 * limit) & (opposed < math.cos(_LEAST_CORNER))
        near = (
            Narrow(is_metal, bool(is_corner[at]), float(widths[at]), (first[at], second[at]))
            for at in np.flatnonzero(widths < limit - _HAIR_UM)
        )
        found += [narrow for narrow in near if not _is_shielded(narrow, limit, etch)]
    return found


def _is_shielded(narrow: Narrow, limit: float, etch: Shape) -> bool:
    """Whether other edges part a pair, so that a gap holds mostly metal, or metal mostly gap."""
    between = narrow.between(limit)
    etched = shapely.intersection(between, etch).area
    return (between.area - etched if narrow.is_metal else etched) < between.area / 2


def _edges(etch: Shape) -> tuple[Points, Points, NDArray[np.int64]]:
    """The start, the end and the ring of each edge. The etch lies on the left of them all."""
    rings = shapely.get_rings(shapely.orient_polygons(np.array(polygons_in(etch), dtype=object)))
    coordinates, ring = shapely.get_coordinates(rings, return_index=True)
    points = coordinates @ np.array([1, 1j])
    edges = np.flatnonzero((ring[:-1] == ring[1:]) & (np.abs(np.diff(points)) > _HAIR_UM))
    return points[edges], points[edges + 1], ring[edges]


def _near_pairs(starts: Points, ends: Points, reach: float) -> NDArray[np.int64]:
    """The pairs of edges whose bounding boxes are within some reach."""
    corners = xy(np.stack([starts, ends], axis=1))
    bounds = np.hstack([corners.min(axis=1) - reach / 2, corners.max(axis=1) + reach / 2])
    return overlaps(bounds)


def _on_border(starts: Points, ends: Points, box: Box) -> NDArray[np.bool_]:
    off_start, off_end = (np.abs(np.tile(xy(at), 2) - box) for at in (starts, ends))
    return np.asarray((np.maximum(off_start, off_end) < _HAIR_UM).any(axis=1))


def _beside(
    starts: Points, ends: Points, origins: Points, headings: Points, side: int
) -> NDArray[np.object_]:
    """The part of each edge on the left (1) or the right (−1) of a line, or else None."""
    first, last = (side * ((at - origins) / headings).imag for at in (starts, ends))
    # Where two corners kiss, their edges leave one point along one line.
    kisses = (np.abs(starts - origins) < _HAIR_UM) & (np.abs(last) < _HAIR_UM)
    has_part = (np.maximum(first, last) > _HAIR_UM) | kisses
    with np.errstate(all="ignore"):
        crossings = starts + (ends - starts) * first / (first - last)
    starts = np.where(first < -_HAIR_UM, crossings, starts)
    ends = np.where(last < -_HAIR_UM, crossings, ends)
    parts = np.full(len(starts), None)
    parts[has_part] = shapely.linestrings(xy(np.stack([starts, ends], axis=1)[has_part]))
    return parts
