"""What a mask is made of: stamps and fills, and the polygons in them.

As in the floorplan, a point is the complex number x + iy in µm.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import gdstk
import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from layoutc.floorplan.elements import Box, Placement
from layoutc.floorplan.geometry import Points, Shape, Shapes, moved
from layoutc.floorplan.shapes import GRID_UM
from layoutc.target.floorplan_keys import Layer

NOTHING = shapely.Polygon()


class Copies(NamedTuple):
    """A shape, and the origin of each copy of it."""

    shape: Shape
    origins: Points


@dataclass(frozen=True, eq=False)
class Stamp:
    """Upright copies of one cell of a mask."""

    name: str
    polygons: Mapping[Layer, Sequence[shapely.Polygon]]
    origins: Points = field(default_factory=lambda: as_points([0]))
    occupied: Sequence[Shape] = ()
    """The areas that are not plain ground, where no bump, hole or foot of a bridge may stand."""


@dataclass(frozen=True, eq=False)
class Fill:
    """Copies of one small polygon, on those points of a square grid where it has room."""

    name: str
    layer: Layer
    polygon: shapely.Polygon
    grid: Points
    """The rows of grid points in one tile, from the tile's centre."""
    patterns: Sequence[tuple[NDArray[np.bool_], Points]]
    """Which grid points are filled, with the centres of all tiles that are filled in that way."""

    @property
    def count(self) -> int:
        return sum(int(filled.sum()) * len(tiles) for filled, tiles in self.patterns)

    @property
    def centres(self) -> Points:
        each = (np.add.outer(tiles, self.grid[filled]).ravel() for filled, tiles in self.patterns)
        return np.concatenate([as_points([]), *each])


@dataclass(frozen=True, eq=False)
class Mask:
    """One die, seen from above as in the floorplan. Its metal is its outline less the etch."""

    name: str
    outline: Box
    stamps: Sequence[Stamp]
    fills: Sequence[Fill] = ()

    def on(self, layer: Layer) -> list[Copies]:
        """What the stamps have on one layer."""
        return [
            Copies(polygon, stamp.origins)
            for stamp in self.stamps
            for polygon in stamp.polygons.get(layer, ())
        ]


def occupied_by(stamps: Iterable[Stamp]) -> list[Copies]:
    return [Copies(area, stamp.origins) for stamp in stamps for area in stamp.occupied]


def as_points(points: ArrayLike) -> Points:
    return np.asarray(points, dtype=np.complex128)


def as_point(at: complex) -> shapely.Point:
    return shapely.Point(at.real, at.imag)


def shape_of(polygon: gdstk.Polygon) -> Shape:
    """gdstk joins a hole to its outline by a cut of no width, which shapely does not allow."""
    drawn = shapely.Polygon(polygon.points)
    return drawn if drawn.is_valid else shapely.MultiPolygon(polygons_in(shapely.make_valid(drawn)))


def polygons_in(shape: Shape | Shapes) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def drawn_on(layer: Layer, placement: Placement) -> list[shapely.Polygon]:
    drawn = (each for each in placement.cell.polygons if (each.layer, each.datatype) == layer)
    return [part for polygon in drawn for part in polygons_in(shape_of(polygon))]


def filled(shape: Shape) -> Shape:
    """A shape without its holes."""
    return shapely.union_all([shapely.Polygon(part.exterior) for part in polygons_in(shape)])


def on_grid(shapes: Iterable[Shape]) -> Shape:
    """The union of some shapes, on the grid of the GDS file."""
    parts = [part for shape in shapes for part in polygons_in(shape)]
    # The second call keeps shapely from rounding all that is later made from the result.
    rounded = shapely.set_precision(shapely.union_all([NOTHING, *parts]), GRID_UM)
    return shapely.set_precision(shapely.MultiPolygon(polygons_in(rounded)), 0)


def grown(shape: Shape, by: float) -> Shape:
    """A shape with its edges moved outwards. Corners stay corners, so it gains few points."""
    return shape.buffer(by, join_style="mitre", mitre_limit=1.5)


def less(shape: Shape, removed: Shape) -> list[shapely.Polygon]:
    """The difference of two shapes, on the grid of the GDS file."""
    return polygons_in(shapely.difference(shape, removed, grid_size=GRID_UM))


def flattened(copies: Sequence[Copies]) -> Shapes:
    """Every copy as a shape of its own, in its place."""
    shapes = np.array([each.shape for each in copies], dtype=object)
    origins = np.concatenate([as_points([]), *(each.origins for each in copies)])
    return moved(np.repeat(shapes, [len(each.origins) for each in copies]), origins)
