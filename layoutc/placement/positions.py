"""Pricing a factory's body at every shift, in every symmetry and with every form of boundary."""

from collections.abc import Iterable
from functools import lru_cache, reduce
from itertools import product
from operator import or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.blocks import Body
from layoutc.blocks.patch import SYMMETRIES, Box, Patch, Region, Symmetry, coupler_cell
from layoutc.target import Site

OBSTACLE = 1 << 44
"""The price of one blocked site or dead coupler, which is more than any body costs without."""

_OVERHANG = 20  # More lattice steps than the deepest stack of arches.

Prices = NDArray[np.int64]


class Position(NamedTuple):
    """One way to set a body down."""

    price: int
    corner: Site
    symmetry: Symmetry
    pieces: tuple[Patch, ...]
    """The core and one form of each part of the boundary, turned but not yet shifted."""

    def body(self) -> Patch:
        return reduce(or_, self.pieces).moved(self.corner)

    def taken(self) -> set[Site]:
        x, y = self.corner
        return {(x + step_x, y + step_y) for each in self.pieces for step_x, step_y in each.taken}


def cheapest_positions(
    region: Region,
    body: Body,
    *,
    each: int,
    symmetries: Iterable[Symmetry] = SYMMETRIES,
    row_prices: Prices | None = None,
    most_obstacles: int = 0,
) -> list[Position]:
    """The `each` cheapest positions of every form of the body, cheapest first.

    `row_prices` holds a further price for each row on which the corner may stand.
    """
    scanner = _Scanner(region)
    limit = (most_obstacles + 1) * OBSTACLE
    positions = []
    for symmetry in symmetries:
        core = _core(body, symmetry)
        xs, ys = _corners(region, core)
        if not (xs and ys):
            continue
        core_prices = scanner.prices(core, xs, ys)
        if core_prices.min() >= limit:
            continue
        if row_prices is not None:
            core_prices += row_prices[ys.start : ys.stop : 2]
        # Only dead or unequal sites make every form of the boundary worth trying.
        priced_parts = (
            [(form, scanner.prices(form, xs, ys)) for form in forms]
            for forms in _boundaries(
                body, symmetry, thorough=region.has_defects or bool(region.noise)
            )
        )
        for chosen in product(*priced_parts):
            pieces = (core, *(form for form, _ in chosen))
            prices = sum((form_prices for _, form_prices in chosen), core_prices)
            prices = (prices + scanner.join_prices(pieces, xs, ys)).ravel()
            allowed = np.flatnonzero(prices < limit)
            for at in allowed[np.argsort(prices[allowed], kind="stable")[:each]].tolist():
                corner = xs[at // len(ys)], ys[at % len(ys)]
                positions.append(Position(prices.item(at), corner, symmetry, pieces))
    return sorted(positions, key=lambda position: position.price)


@lru_cache(maxsize=128)
def _core(body: Body, symmetry: Symmetry) -> Patch:
    return body.core().moved((0, 0), symmetry)


@lru_cache(maxsize=64)
def _boundaries(body: Body, symmetry: Symmetry, *, thorough: bool) -> list[list[Patch]]:
    parts = body.boundaries(thorough=thorough)
    return [[form.moved((0, 0), symmetry) for form in forms] for forms in parts]


def _corners(region: Region, core: Patch) -> tuple[range, range]:
    """The columns and rows where the corner may stand for the core to lie in the region."""
    box = Box.around(core.sites)
    columns, rows = region.blocked.shape
    return (
        range((region.parity + box.left) % 2 - box.left, columns - 1 - box.right, 2),
        range((region.parity + box.bottom) % 2 - box.bottom, rows - 1 - box.top, 2),
    )


class _Scanner:
    """Sums a patch's site prices for all corners at once, one shifted view for each site."""

    def __init__(self, region: Region) -> None:
        def padded(prices: Prices) -> Prices:
            return np.pad(prices, _OVERHANG, constant_values=OBSTACLE)

        self.noise = region.noise
        sites, couplers = (self.noise.sites, self.noise.couplers) if self.noise else (0, 0)
        self.sites = padded(np.where(region.blocked, OBSTACLE, region.price + sites))
        self.claimed = padded(OBSTACLE * region.claimed.astype(np.int64))
        self.cells = np.pad(OBSTACLE * region.dead_cells.astype(np.int64) + couplers, _OVERHANG)
        self.cells_have_prices = bool(self.cells.any())

    def prices(self, patch: Patch, xs: range, ys: range) -> Prices:
        terms = [(self.sites, patch.sites), (self.claimed, list(patch.keep_clear))]
        if self.noise:
            rotated = [site for site, qubit in patch.data.items() if qubit.role == "code"]
            terms.append((np.pad(self.noise.rotations, _OVERHANG), rotated))
        if self.cells_have_prices:
            cells = [
                coupler_cell(check, data)
                for check, data in patch.couplers()
                if abs(check[0] - data[0]) == abs(check[1] - data[1]) == 1
            ]
            terms.append((self.cells, cells))
        return self._summed(terms, xs, ys)

    def join_prices(self, pieces: Iterable[Patch], xs: range, ys: range) -> Prices | int:
        """The further price of the corner's check, if the corner has only one."""
        if not self.noise:
            return 0
        checks = (item for piece in pieces for item in piece.checks.items())
        joins = [site for site, check in checks if (0, 0) in check.support]
        if len(joins) != 1:
            return 0
        return self._summed([(np.pad(self.noise.joins, _OVERHANG), joins)], xs, ys)

    @staticmethod
    def _summed(terms: list[tuple[Prices, list[Site]]], xs: range, ys: range) -> Prices:
        total = np.zeros((len(xs), len(ys)), dtype=np.int64)
        for prices, sites in terms:
            for x, y in sites:
                left, bottom = xs.start + x + _OVERHANG, ys.start + y + _OVERHANG
                total += prices[left : left + 2 * len(xs) : 2, bottom : bottom + 2 * len(ys) : 2]
        return total
