"""Polygons and paths whose points lie on the 1 nm grid of the GDS file."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

import gdstk
import shapely

from layoutc.target.floorplan_keys import Layer

GRID_UM = 1e-3
MOST_POINTS = 8190
"""The most points of a polygon or a path that one record of a GDS file holds."""
_ARC_STEP = math.pi / 16
_DISC_CORNERS = 16


def snap(point: complex) -> complex:
    """The nearest point on the grid."""
    return complex(round(point.real, 3), round(point.imag, 3))


def polygon(points: Sequence[complex], layer: Layer) -> gdstk.Polygon:
    return gdstk.Polygon([snap(point) for point in points], *layer)


def rectangle(corner: complex, opposite: complex, layer: Layer) -> gdstk.Polygon:
    return gdstk.rectangle(snap(corner), snap(opposite), *layer)


def disc(diameter: float, layer: Layer, centre: complex = 0j) -> gdstk.Polygon:
    angles = (corner * math.tau / _DISC_CORNERS for corner in range(_DISC_CORNERS))
    return polygon([centre + cmath.rect(diameter / 2, angle) for angle in angles], layer)


def label(text: str, at: complex, layer: Layer) -> gdstk.Label:
    return gdstk.Label(text, at, layer=layer[0], texttype=layer[1])


def merged(parts: Sequence[gdstk.Polygon | gdstk.FlexPath], layer: Layer) -> list[gdstk.Polygon]:
    """The union of some shapes."""
    return gdstk.boolean(parts, [], "or", GRID_UM, *layer)


def trace(spine: Sequence[complex], width: float) -> gdstk.FlexPath:
    """A strip of metal along a centre line, which is called its spine."""
    return gdstk.FlexPath(spine, width, tolerance=GRID_UM)


def line_string(spine: Sequence[complex]) -> shapely.LineString:
    return shapely.LineString([(point.real, point.imag) for point in spine])


def length(spine: Sequence[complex]) -> float:
    return round(sum(abs(end - start) for start, end in pairwise(spine)), 1)


def rounded(points: Sequence[complex], radius: float, *, straight: float = 0) -> list[complex]:
    """A path with an arc at each corner. Its first `straight` µm stay straight if they can.

    Where the legs are too short for the radius, the radius shrinks. gdstk's own bends would leave
    such a corner sharp.

    >>> length(rounded([0, 300, 300 + 300j], 100))
    556.8
    """
    corners = _without_straights(points)
    legs = [abs(end - start) for start, end in pairwise(corners)]
    # A leg between two corners gives each of them half.
    rooms = [0.49 * leg for leg in legs]
    rooms[-1] = 0.9 * legs[-1]
    rooms[0] = max(0.49 * legs[0], 0.9 * (legs[0] - straight))
    path = corners[:1]
    for at, either_side in enumerate(pairwise(rooms)):
        path += _arc(corners[at], corners[at + 1], corners[at + 2], radius, min(either_side))
    return [*path, corners[-1]]


def _without_straights(points: Sequence[complex]) -> list[complex]:
    """The points at which a path really turns, with its two ends."""
    corners = [points[0]]
    for point in points[1:]:
        if abs(point - corners[-1]) < GRID_UM:
            continue
        if len(corners) > 1 and abs(_turn(corners[-2], corners[-1], point)) < 1e-4:
            corners.pop()
        corners.append(point)
    return corners


def _turn(before: complex, corner: complex, after: complex) -> float:
    return cmath.phase((after - corner) / (corner - before))


def _arc(
    before: complex, corner: complex, after: complex, radius: float, room: float
) -> list[complex]:
    """The points of the arc that replaces a corner, using at most `room` of each leg."""
    turn = _turn(before, corner, after)
    slope = math.tan(turn / 2)
    tangent = min(radius * abs(slope), room)
    heading = (corner - before) / abs(corner - before)
    start = corner - tangent * heading
    centre = start + 1j * heading * tangent / slope
    steps = max(1, round(abs(turn) / _ARC_STEP))
    return [
        centre + (start - centre) * cmath.rect(1, turn * step / steps) for step in range(steps + 1)
    ]
