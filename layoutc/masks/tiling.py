"""Finding the places where a die repeats itself, so that each kind of place is worked out once."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from layoutc.floorplan.elements import Box
from layoutc.floorplan.geometry import Indices, Points, Shapes, moved, overlaps, xy
from layoutc.masks.stamps import Copies

# Clipping a shape of more points than this to each tile would cost more than it saves.
_MOST_POINTS_TO_CLIP = 16


def squares(centres: Points, half: float) -> NDArray[np.float64]:
    return np.asarray(np.tile(xy(centres), 2) + half * np.array([-1, -1, 1, 1]))


def neighbours(
    centres: Points, half: float, copies: Sequence[Copies]
) -> tuple[Indices, Indices, Points]:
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
    count: int, centre: Indices, owner: Indices, offsets: Points
) -> tuple[list[int], list[tuple[Indices, Points]]]:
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
        self.kind: Indices = np.reshape(numbers, self.centres.shape)
        """The kind of each tile, by row and column."""

    def kinds(self) -> Iterator[tuple[Shapes, Points]]:
        """For each kind in turn, the shapes that it meets, and their offsets from its centre."""
        return ((self._shapes[owners], offsets) for owners, offsets in self._contents)

    def tiles_at(self, points: Points) -> tuple[Indices, Indices]:
        """The row and the column of the tile that holds each point, or else of the nearest."""
        steps = np.floor(xy(points - self.centres[0, 0]) / self.size + 0.5).astype(np.int64)
        rows, columns = self.centres.shape
        return steps[:, 1].clip(0, rows - 1), steps[:, 0].clip(0, columns - 1)


def groups(numbers: Indices) -> Iterator[tuple[int, Indices]]:
    """Each number that occurs, with the places where it does.

    >>> [(number, at.tolist()) for number, at in groups(np.array([7, 2, 7]))]
    [(2, [1]), (7, [0, 2])]
    """
    order = np.argsort(numbers, kind="stable")
    values, starts = np.unique(numbers[order], return_index=True)
    return zip(values.tolist(), np.split(order, starts[1:]), strict=False)
