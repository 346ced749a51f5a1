"""Pricing a body at every shift, in every symmetry, with every choice of boundary."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.code import UnfoldedCode
from layoutc.ir import Connectivity
from layoutc.placement.body import Axis, boundaries, bulk, widths
from layoutc.placement.ground import Ground, coupler_cell
from layoutc.placement.patch import SYMMETRIES, Box, Patch, Symmetry
from layoutc.target import Site

OBSTACLE = 1 << 44
"""The price of one blocked site or dead coupler: more than any body costs on free ground."""

_AXES: tuple[Axis, ...] = ("rows", "columns")
_OVERHANG = 20  # More lattice steps than the deepest stack of arches.
_SWAPS_ON_SOUND_GROUND = 2

Prices = NDArray[np.int64]


class Piece(NamedTuple):
    """The bulk, or the boundary checks along one axis."""

    m: int
    connectivity: Connectivity
    symmetry: Symmetry
    axis: Axis | None = None
    swapped: tuple[int, ...] = ()


class Position(NamedTuple):
    price: int
    corner: Site
    pieces: tuple[Piece, Piece, Piece]

    def body(self) -> Patch:
        code, rows, columns = map(_patch, self.pieces)
        return (code | rows | columns).moved(self.corner)

    def taken(self) -> set[Site]:
        x, y = self.corner
        return {
            (x + step_x, y + step_y)
            for patch in map(_patch, self.pieces)
            for step_x, step_y in patch.taken
        }


@lru_cache(maxsize=512)
def _patch(piece: Piece) -> Patch:
    code = UnfoldedCode(piece.m)
    if piece.axis is None:
        return bulk(code).moved((0, 0), piece.symmetry)
    patch = boundaries(code, piece.connectivity, piece.axis, piece.swapped)
    return patch.moved((0, 0), piece.symmetry)


def cheapest_positions(
    ground: Ground,
    m: int,
    connectivity: Connectivity,
    *,
    each: int,
    row_prices: Prices | None = None,
    most_obstacles: int = 0,
) -> list[Position]:
    """The `each` cheapest positions of every form of the body, cheapest first.

    `row_prices` adds to a position by the y of its corner.
    """
    scanner = _Scanner(ground)
    code = UnfoldedCode(m)
    limit = (most_obstacles + 1) * OBSTACLE
    positions = []
    for symmetry in SYMMETRIES:
        whole = Piece(m, connectivity, symmetry)
        xs, ys = _corners(ground, code, symmetry)
        if not (xs and ys):
            continue
        bulk_prices = scanner.prices(_patch(whole), xs, ys)
        if bulk_prices.min() >= limit:
            continue
        if row_prices is not None:
            bulk_prices += row_prices[ys.start : ys.stop : 2]
        rims = (
            [
                (piece, scanner.prices(_patch(piece), xs, ys))
                for swapped in _swaps(code, axis, ground)
                for piece in [whole._replace(axis=axis, swapped=swapped)]
            ]
            for axis in _AXES
        )
        for (rows, along_rows), (columns, along_columns) in product(*rims):
            prices = (bulk_prices + along_rows + along_columns).ravel()
            allowed = np.flatnonzero(prices < limit)
            for at in allowed[np.argsort(prices[allowed], kind="stable")[:each]].tolist():
                corner = xs[at // len(ys)], ys[at % len(ys)]
                positions.append(Position(prices.item(at), corner, (whole, rows, columns)))
    return sorted(positions, key=lambda position: position.price)


def _corners(ground: Ground, code: UnfoldedCode, symmetry: Symmetry) -> tuple[range, range]:
    """Where the corner may stand for the bulk to lie on the ground."""
    box = Box.around([(0, 0), symmetry((2 * code.columns - 2, 2 * code.rows - 2))])
    columns, rows = ground.blocked.shape
    return (
        range(ground.parity - box.left, columns - 1 - box.right, 2),
        range(ground.parity - box.bottom, rows - 1 - box.top, 2),
    )


def _swaps(code: UnfoldedCode, axis: Axis, ground: Ground) -> Iterator[tuple[int, ...]]:
    """Sets of widths that change boundary. Only dead sites make all of them worth trying."""
    swappable = widths(code, axis)[: None if ground.has_defects else _SWAPS_ON_SOUND_GROUND]
    for size in range(len(swappable) + 1):
        yield from combinations(swappable, size)


class _Scanner:
    """Sums a patch's site prices for all corners at once, one shifted view for each site."""

    def __init__(self, ground: Ground) -> None:
        def padded(prices: Prices) -> Prices:
            return np.pad(prices, _OVERHANG, constant_values=OBSTACLE)

        self.sites = padded(np.where(ground.blocked, OBSTACLE, ground.price))
        self.claimed = padded(OBSTACLE * ground.claimed.astype(np.int64))
        self.cells = np.pad(OBSTACLE * ground.dead_cells.astype(np.int64), _OVERHANG)
        self.has_dead_cells = bool(ground.dead_cells.any())

    def prices(self, patch: Patch, xs: range, ys: range) -> Prices:
        terms = [(self.sites, patch.sites), (self.claimed, list(patch.keep_clear))]
        if self.has_dead_cells:
            cells = [
                coupler_cell(check, data)
                for check, data in patch.couplers()
                if abs(check[0] - data[0]) == abs(check[1] - data[1]) == 1
            ]
            terms.append((self.cells, cells))
        total = np.zeros((len(xs), len(ys)), dtype=np.int64)
        for prices, sites in terms:
            for x, y in sites:
                left, bottom = xs.start + x + _OVERHANG, ys.start + y + _OVERHANG
                total += prices[left : left + 2 * len(xs) : 2, bottom : bottom + 2 * len(ys) : 2]
        return total
