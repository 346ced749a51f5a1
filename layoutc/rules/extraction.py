"""The nets of a mask: which pieces its metal falls into, and which of them bridges join.

The metal is worked out once for each kind of tile. Its pieces are then joined across the borders of
the tiles, so the work grows with the number of tiles and not with the detail in each.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from layoutc.floorplan.elements import Box
from layoutc.floorplan.geometry import Indices, Points, Shape, Shapes, joined, moved
from layoutc.masks.stamps import Copies, Mask, as_points, polygons_in
from layoutc.masks.tiling import Tiling, groups
from layoutc.target import Target

NO_METAL = -1
# Lengths below this come from rounding alone.
_HAIR_UM = 1e-4


class Pieces(NamedTuple):
    """Pieces of metal, each with its net, its area and a point on it."""

    net: Indices
    area_um2: NDArray[np.float64]
    place: Points


class Sheet:
    """The etch of one die, in each kind of tile and a margin around it.

    Flux-trap holes are left out, as they keep clear of everything.
    """

    def __init__(self, mask: Mask, target: Target, *, repeats: bool = True) -> None:
        self.mask = mask
        # Small tiles have few kinds where a die repeats, and only cut long lines where it does not.
        size = (1 if repeats else 4) * target.die.pitch_um
        gap_um = min(target.masks.min_gap_um, target.masks.gap_um)
        margin = math.ceil(max(target.design_rules.min_width_um, gap_um)) + 1
        outside = shapely.box(*mask.outline.grown(2 * size)).difference(shapely.box(*mask.outline))
        bare = [*mask.on(target.masks.etch_layer), Copies(outside, as_points([0]))]
        self.tiling = Tiling(mask.outline, size, bare, margin)
        self.tile = Box(-size / 2, -size / 2, size / 2, size / 2)
        self.window = self.tile.grown(margin)
        window = shapely.box(*self.window)
        self.etch: list[Shape] = [
            shapely.disjoint_subset_union_all(
                polygons_in(shapely.intersection(moved(*kind), window))
            )
            for kind in self.tiling.kinds()
        ]
        """What is etched within the window of each kind of tile, measured from its centre."""


class Nets:
    """The nets of one die."""

    def __init__(self, sheet: Sheet, target: Target) -> None:
        self._tiling = tiling = sheet.tiling
        tile = shapely.box(*sheet.tile)
        self._metal = [np.array(polygons_in(tile - etch), dtype=object) for etch in sheet.etch]
        shapely.prepare(np.concatenate(self._metal))
        counts = np.array([len(pieces) for pieces in self._metal])[tiling.kind]
        self._first = counts.cumsum().reshape(counts.shape) - counts
        """The number of the first piece of metal in each tile."""
        contacts = [*self._across_borders(), *self._through_bridges(sheet.mask, target)]
        self._net = joined(int(counts.sum()), contacts)

    def __len__(self) -> int:
        """A bound on the numbers of the nets."""
        return len(self._net)

    def at(self, points: Points | Sequence[complex]) -> Indices:
        """The net at each point, or `NO_METAL`."""
        pieces = self._pieces_at(as_points(points))
        return np.where(pieces == NO_METAL, NO_METAL, self._net[pieces] if len(self) else NO_METAL)

    def pieces(self) -> Pieces:
        areas = [shapely.area(pieces) for pieces in self._metal]
        inside = [
            shapely.get_coordinates(shapely.point_on_surface(pieces)) @ np.array([1, 1j])
            for pieces in self._metal
        ]
        kinds, centres = self._tiling.kind.ravel().tolist(), self._tiling.centres.ravel()
        places = [centre + inside[kind] for kind, centre in zip(kinds, centres, strict=True)]
        area = np.concatenate([areas[kind] for kind in kinds])
        return Pieces(self._net, area, np.concatenate(places))

    def _pieces_at(self, points: Points) -> Indices:
        tiles = self._tiling.tiles_at(points)
        within, first = points - self._tiling.centres[tiles], self._first[tiles]
        # Floating point can put a point on a border just outside the tile that it belongs to.
        within *= 1 - _HAIR_UM / self._tiling.size
        found = np.full(len(points), NO_METAL)
        for kind, chosen in groups(self._tiling.kind[tiles]):
            at = within[chosen]
            piece, point = np.nonzero(
                shapely.intersects_xy(self._metal[kind][:, None], at.real, at.imag)
            )
            found[chosen[point]] = first[chosen[point]] + piece
        return found

    def _across_borders(self) -> Iterator[tuple[Indices, Indices]]:
        half, kinds = self._tiling.size / 2, len(self._metal)
        for axis, (kind, first) in enumerate(
            [(self._tiling.kind, self._first), (self._tiling.kind.T, self._first.T)]
        ):
            high, low = ([_shores(each, axis, at) for each in self._metal] for at in (half, -half))
            before, after = first[:, :-1].ravel(), first[:, 1:].ravel()
            for pair, borders in groups((kind[:, :-1] * kinds + kind[:, 1:]).ravel()):
                (ones, spans), (others, other_spans) = high[pair // kinds], low[pair % kinds]
                start = np.maximum.outer(spans[:, 0], other_spans[:, 0])
                end = np.minimum.outer(spans[:, 1], other_spans[:, 1])
                one, other = np.nonzero(end - start > _HAIR_UM)
                yield (
                    np.add.outer(before[borders], ones[one]).ravel(),
                    np.add.outer(after[borders], others[other]).ravel(),
                )

    def _through_bridges(self, mask: Mask, target: Target) -> Iterator[tuple[Indices, Indices]]:
        layers = target.layers
        ends = [
            np.add.outer([complex(*foot.centroid.coords[0]) for foot in feet], stamp.origins)
            for stamp in mask.stamps
            for span in stamp.polygons.get(layers.crossover, ())
            if len(
                feet := list(filter(span.intersects, stamp.polygons.get(layers.crossover_foot, ())))
            )
            == 2
        ]
        if ends:
            one, other = map(self._pieces_at, np.concatenate(ends, axis=1))
            stands = (one != NO_METAL) & (other != NO_METAL)
            yield one[stands], other[stands]


def _shores(pieces: Shapes, axis: int, border: float) -> tuple[Indices, NDArray[np.float64]]:
    """The stretches of a tile's border that are metal, each with its piece and its two ends."""
    points, piece = shapely.get_coordinates(shapely.get_exterior_ring(pieces), return_index=True)
    on_border = np.abs(points[:, axis] - border) < _HAIR_UM
    edges = np.flatnonzero(on_border[:-1] & on_border[1:] & (piece[:-1] == piece[1:]))
    along = points[:, 1 - axis]
    return piece[edges], np.sort(np.column_stack([along[edges], along[edges + 1]]))
