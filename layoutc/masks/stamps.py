"""What a mask is made of, and a grid of tiles that finds the places where a die repeats itself.

As in the floorplan, a point is the complex number x + iy in µm.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import gdstk
import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from layoutc.floorplan.elements import Box, Placement
from layoutc.floorplan.shapes import GRID_UM
from layoutc.target.floorplan_keys import Layer

Points = NDArray[np.complex128]
Shapes = NDArray[np.object_]
Shape = BaseGeometry
NOTHING = shapely.Polygon()
# Clipping a shape of more points than this to each tile would cost more than it saves.
_MOST_POINTS_TO_CLIP = 16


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


def xy(points: Points) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], axis=-1)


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


def moved(shapes: Shapes | Sequence[Shape], offsets: Points) -> Shapes:
    """Each shape, moved by its own offset. Points that should coincide then do so exactly."""
    shapes = np.array(shapes, dtype=object)
    away = offsets != 0
    shifts = xy(np.repeat(offsets[away], shapely.get_num_coordinates(shapes[away])))
    shapes[away] = shapely.transform(shapes[away], lambda points: (points + shifts).round(6))
    return shapes


def flattened(copies: Sequence[Copies]) -> Shapes:
    """Every copy as a shape of its own, in its place."""
    shapes = np.array([each.shape for each in copies], dtype=object)
    origins = np.concatenate([as_points([]), *(each.origins for each in copies)])
    return moved(np.repeat(shapes, [len(each.origins) for each in copies]), origins)


def overlaps(
    bounds: NDArray[np.float64], others: NDArray[np.float64] | None = None
) -> NDArray[np.int64]:
    """The pairs of boxes that touch, as a row of indices into each list.

    Without `others`, this gives each pair within the one list once.
    """
    # The tree looks only at bounding boxes, and a diagonal is the cheapest shape that has one.
    boxes = np.asarray(shapely.linestrings(bounds.reshape(-1, 2, 2)))
    if others is not None:
        return shapely.STRtree(np.asarray(shapely.linestrings(others.reshape(-1, 2, 2)))).query(
            boxes
        )
    pairs = shapely.STRtree(boxes).query(boxes)
    return pairs[:, pairs[0] < pairs[1]]


def squares(centres: Points, half: float) -> NDArray[np.float64]:
    return np.asarray(np.tile(xy(centres), 2) + half * np.array([-1, -1, 1, 1]))


def neighbours(
    centres: Points, half: float, copies: Sequence[Copies]
) -> tuple[NDArray[np.int64], NDArray[np.int64], Points]:
    """What may meet the square around each of some centres.

    For each meeting this gives the number of the centre, the number of the `Copies`, and the
    origin of the copy as seen from the centre.
    """
    shapes = np.array([each.shape for each in copies], dtype=object)
    counts = np.array([len(each.origins) for each in copies])
    owner = np.repeat(np.arange(len(copies)), counts)
    origins = np.concatenate([each.origins for each in copies])
    # Testing every copy of a detailed shape would cost more than a few false neighbours do.
    bounds = shapely.bounds(shapes)[owner] + np.tile(xy(origins), 2)
    copy, centre = overlaps(bounds, squares(centres, half))
    owner, offsets = owner[copy], np.round(origins[copy] - centres[centre], 6) + 0
    # A lone shape, such as a frame or a long line, is mostly far from the squares in its bounds.
    meets, lone = np.ones(len(copy), dtype=np.bool_), counts[owner] == 1
    shapely.prepare(shapes[counts == 1])
    boxes = shapely.box(*squares(-offsets[lone], half).T)
    meets[lone] = shapely.intersects(shapes[owner[lone]], boxes)
    return centre[meets], owner[meets], offsets[meets]


def kinds_of(
    count: int, centre: NDArray[np.int64], owner: NDArray[np.int64], offsets: Points
) -> tuple[list[int], list[tuple[NDArray[np.int64], Points]]]:
    """Sort centres by their `neighbours`: the kind of each, and the neighbours of each kind."""
    order = np.lexsort((offsets.imag, offsets.real, owner, centre))
    owner, offsets = owner[order], offsets[order]
    ends = np.searchsorted(centre[order], np.arange(count + 1)).tolist()
    kinds: dict[bytes, int] = {}
    numbers, contents = [], []
    for start, end in pairwise(ends):
        key = owner[start:end].tobytes() + offsets[start:end].tobytes()
        if key not in kinds:
            kinds[key] = len(kinds)
            contents.append((owner[start:end], offsets[start:end]))
        numbers.append(kinds[key])
    return numbers, contents


class Tiling:
    """Square tiles over a box, centred on multiples of their size, and sorted into kinds.

    Tiles of one kind meet the same shapes at the same offsets, so what is worked out for the first
    holds for all. A lattice has few kinds, however large it is. A tile meets what comes within
    `margin` of it.
    """

    def __init__(self, box: Box, size: float, copies: Sequence[Copies], margin: float = 0) -> None:
        self.size = size
        columns, rows = (
            size * np.arange(math.floor(low / size + 0.5), math.floor(high / size + 0.5) + 1)
            for low, high in ((box.left, box.right), (box.bottom, box.top))
        )
        self.centres: Points = np.add.outer(1j * rows, columns)
        """The centre of each tile, by row and column."""
        shapes, half = np.array([each.shape for each in copies], dtype=object), size / 2 + margin
        tile, owner, offsets = neighbours(self.centres.ravel(), half, copies)

        # A frame has another offset from each tile along it, but leaves the same piece in them.
        is_lone = np.array([len(each.origins) == 1 for each in copies])
        is_frame = (is_lone & (shapely.get_num_coordinates(shapes) <= _MOST_POINTS_TO_CLIP))[owner]
        pieces = moved(shapes[owner[is_frame]], offsets[is_frame])
        pieces = shapely.intersection(pieces, shapely.box(-half, -half, half, half))
        _, first, alike = np.unique(shapely.to_wkb(pieces), return_index=True, return_inverse=True)
        owner[is_frame], offsets[is_frame] = len(copies) + alike, 0
        self._shapes = np.concatenate([shapes, pieces[first]])

        numbers, self._contents = kinds_of(self.centres.size, tile, owner, offsets)
        self.kind: NDArray[np.int64] = np.reshape(numbers, self.centres.shape)
        """The kind of each tile, by row and column."""

    def kinds(self) -> Iterator[tuple[Shapes, Points]]:
        """For each kind in turn, the shapes that it meets, and their offsets from its centre."""
        return ((self._shapes[owners], offsets) for owners, offsets in self._contents)

    def tiles_at(self, points: Points) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The row and the column of the tile that holds each point, or else of the nearest."""
        steps = np.floor(xy(points - self.centres[0, 0]) / self.size + 0.5).astype(np.int64)
        rows, columns = self.centres.shape
        return steps[:, 1].clip(0, rows - 1), steps[:, 0].clip(0, columns - 1)


def groups(numbers: NDArray[np.int64]) -> Iterator[tuple[int, NDArray[np.int64]]]:
    """Each number that occurs, with the places where it does.

    >>> [(number, at.tolist()) for number, at in groups(np.array([7, 2, 7]))]
    [(2, [1]), (7, [0, 2])]
    """
    order = np.argsort(numbers, kind="stable")
    values, starts = np.unique(numbers[order], return_index=True)
    return zip(values.tolist(), np.split(order, starts[1:]), strict=False)
