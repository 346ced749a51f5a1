"""Many shapes at once: moving them, finding those that may touch, and joining them into nets."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

Indices = NDArray[np.int64]
Points = NDArray[np.complex128]
Shapes = NDArray[np.object_]
Shape = BaseGeometry


def xy(points: Points) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], axis=-1)


def moved(shapes: Shapes | Sequence[Shape], offsets: Points) -> Shapes:
    """Each shape, moved by its own offset. Points that should coincide then do so exactly."""
    shapes = np.array(shapes, dtype=object)
    away = offsets != 0
    shifts = xy(np.repeat(offsets[away], shapely.get_num_coordinates(shapes[away])))
    shapes[away] = shapely.transform(shapes[away], lambda points: (points + shifts).round(6))
    return shapes


def overlaps(bounds: NDArray[np.float64], others: NDArray[np.float64] | None = None) -> Indices:
    """The pairs of boxes that touch, as a row of indices into each list.

    Without `others`, this gives each pair within the one list once.
    """
    boxes = _diagonals(bounds)
    if others is not None:
        return shapely.STRtree(_diagonals(others)).query(boxes)
    pairs = shapely.STRtree(boxes).query(boxes)
    return pairs[:, pairs[0] < pairs[1]]


def _diagonals(bounds: NDArray[np.float64]) -> Shapes:
    """The tree looks only at bounding boxes, and a diagonal is the cheapest shape that has one."""
    return np.asarray(shapely.linestrings(bounds.reshape(-1, 2, 2)))


def joined(count: int, contacts: Sequence[tuple[Indices, Indices]]) -> Indices:
    """For each of some pieces, the lowest number among those that the contacts join it to.

    >>> joined(4, [(np.array([3, 1]), np.array([2, 3]))]).tolist()
    [0, 1, 1, 1]
    """
    one, other = np.concatenate([np.empty((2, 0), dtype=np.int64), *contacts], axis=1)
    net = np.arange(count)
    while (net[one] != net[other]).any():
        np.minimum.at(net, np.maximum(net[one], net[other]), np.minimum(net[one], net[other]))
        while (net[net] != net).any():
            net = net[net]
    return net
