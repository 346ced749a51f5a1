"""One factory on a lattice that grows: its output folded into the smallest box."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from layoutc.code import UnfoldedCode
from layoutc.gate import Gate
from layoutc.ir import Connectivity
from layoutc.placement.body import body
from layoutc.placement.ground import Ground
from layoutc.placement.patch import Box
from layoutc.placement.placed import PlacedFactory
from layoutc.placement.route import Router

_MOST_LEFT_MARGIN = 4
# A long route that enters the pockets between arches traps itself there.
LONGEST_SEARCHED_ROUTE = 32


def fold_factory(gate: Gate, connectivity: Connectivity, distance: int) -> PlacedFactory:
    """The output leaves the bottom left corner and ends on the bottom edge, if it gets that far."""
    patch = body(UnfoldedCode(gate.m), connectivity)
    taken = patch.taken
    tight = Box.around(patch.sites)
    for box in _boxes(tight, distance):
        # Even offsets keep data qubits on the even sublattice.
        corner = -box.left + box.left % 2, -box.bottom + box.bottom % 2
        ground = _ground(box, tight, corner, distance)
        occupied = {(x + corner[0], y + corner[1]) for x, y in taken}
        route = Router(ground).route(occupied, corner, distance)
        if route and len(route.data) == distance:
            return PlacedFactory.join(gate, patch.moved(corner), route)
    raise AssertionError("the boxes never end")


def _boxes(tight: Box, distance: int) -> Iterator[Box]:
    """Boxes that add margins on the left and below, in order of area."""
    long_route = distance > LONGEST_SEARCHED_ROUTE
    least_rows = 4 * (distance - LONGEST_SEARCHED_ROUTE) // tight.columns if long_route else 0
    for start in count(least_rows, 8):
        boxes = (
            tight._replace(left=tight.left - left, bottom=tight.bottom - down)
            for down in range(start, start + 8)
            for left in range(_MOST_LEFT_MARGIN + 1)
            # With no check below its end, a long output can stand on a sector's edge as it is.
            if not long_route or (tight.bottom - down) % 2 == 0
        )
        yield from sorted(boxes, key=lambda box: box.columns * box.rows)


def _ground(box: Box, tight: Box, corner: tuple[int, int], distance: int) -> Ground:
    x, y = corner
    ground = Ground.empty(x + box.right + 1, y + box.top + 1)
    blocked = ground.blocked.copy()
    blocked[: x + box.left] = blocked[:, : y + box.bottom] = True
    price = ground.price
    if distance > LONGEST_SEARCHED_ROUTE:
        blocked[:, y + 1 :] = blocked[x + 1 :, y + tight.bottom :] = True
        # Higher rows are cheaper, so the route fills one row after the other.
        price = price + 8 * np.arange(price.shape[1])[::-1]
    edge = 2 * (box.bottom % 2)
    exits = frozenset((column, edge) for column in range(0, len(blocked), 2))
    reaches_edge = 2 * (distance - 1) >= y - edge
    return replace(ground, price=price, blocked=blocked, exits=exits if reaches_edge else None)
