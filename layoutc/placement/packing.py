"""Packing factories into a region: the first mode tightly, and later modes over it.

A beam search sets the factories of one mode down one after another, the largest first. What it
aims for is said entirely by the prices of the region's sites.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from layoutc.blocks.patch import SYMMETRIES, Box, Region, Route, marked
from layoutc.placement.assembly import Modes, PlacedFactory, PlacementRequest, sites_of
from layoutc.placement.positions import Position, Prices, cheapest_positions
from layoutc.specification.gates import Gate

_POSITIONS_PER_FORM = 6
_MOST_ATTEMPTS = 1_000
# A route that needs extra qubits is a poor find, so several of them count as one.
_DETOURS_PER_ROUTE = 5
_NEW_QUBIT_PRICE = 1_000
_LONGER_OUTPUT_PRICE = 10**7
_WIDEST_BEAM = 3
# Up to this many code qubits in all modes, a wider search takes only seconds.
_SMALL_SECTOR = 512
_PACKINGS_TRIED = 2


@dataclass(frozen=True)
class BeamSearch:
    request: PlacementRequest
    beam: int
    """How many partial arrangements are kept."""
    extra_qubit_price: int
    """The price of each step that an output takes beyond its distance to reach the edge."""

    def arrangements(self, region: Region, gates: Sequence[Gate]) -> list[list[PlacedFactory]]:
        """The cheapest ways found to place all the gates, each in the order given."""
        order = sorted(range(len(gates)), key=lambda at: -gates[at].k)
        states = [_State(0, region, ())]
        for at in order:
            moves = (move for state in states for move in self._moves(state, gates[at]))
            # Moves of one price are mostly mirror images, so one of them stands for all.
            by_price = {move.price: move for move in reversed(list(moves))}
            states = [by_price[price].made(gates[at]) for price in sorted(by_price)[: self.beam]]
        return [[state.placed[order.index(at)] for at in range(len(gates))] for state in states]

    def _moves(self, state: "_State", gate: Gate) -> Iterator["_Move"]:
        region, body = state.region, self.request.body(gate)
        least_extra = self._least_extra_qubits(region)
        positions = cheapest_positions(
            region,
            body,
            each=_POSITIONS_PER_FORM * (4 if region.has_defects else 1),
            symmetries=SYMMETRIES if region.exits is None else body.output.sector_symmetries,
            row_prices=self.extra_qubit_price * least_extra,
        )
        router, routes_left = body.output.router(region), _DETOURS_PER_ROUTE * (self.beam + 1)
        for position in positions[:_MOST_ATTEMPTS]:
            route = router(position.taken(), position.corner, position.symmetry)
            if route is None:
                continue
            extra = len(route.logical_x) - body.output.distance
            detour = extra - least_extra.item(position.corner[1])
            price = position.price + route.price + self.extra_qubit_price * detour
            yield _Move(state.price + price, state, position, route)
            routes_left -= 1 if detour else _DETOURS_PER_ROUTE
            if routes_left <= 0:
                return

    def _least_extra_qubits(self, region: Region) -> Prices:
        """For each row of the corner, how much longer than asked a straight output would be."""
        rows = np.arange(region.blocked.shape[1], dtype=np.int64)
        if not region.exits:
            return 0 * rows
        _, edge = next(iter(region.exits))
        output = self.request.output
        return np.maximum(0, (rows - edge) // 2 + 1 - output.rows_before_start - output.distance)


class _State(NamedTuple):
    price: int
    region: Region
    placed: tuple[PlacedFactory, ...]


class _Move(NamedTuple):
    price: int
    state: _State
    position: Position
    route: Route

    def made(self, gate: Gate) -> _State:
        factory = PlacedFactory.join(gate, self.position.body(), self.route)
        region = self.state.region.with_patch(factory.patch)
        return _State(self.price, region, (*self.state.placed, factory))


def beam_for(request: PlacementRequest, gates: tuple[Gate, ...]) -> int:
    """A wide search for a small sector, a narrow one where each step is dear."""
    work = len(gates) * request.code_qubits(gates) ** 0.5
    return max(1, min(_WIDEST_BEAM, int(200 / work)))


def pack(request: PlacementRequest, region: Region) -> list[list[PlacedFactory]]:
    """Arrangements of the first mode, drawn to the left and lightly away from the edge.

    The first of two small factories then stays high and leaves room for the second below it.
    """
    gates = request.modes[0]
    x, y = np.indices(region.price.shape)
    step = region.noise.step if region.noise else _LONGER_OUTPUT_PRICE
    search = BeamSearch(request, beam_for(request, gates), step)
    return search.arrangements(replace(region, price=16 * x + y.max() - y), gates)


def overlay_modes(
    request: PlacementRequest, region: Region, packings: list[list[PlacedFactory]]
) -> Modes | None:
    """Lay the later modes over packings of the first, and keep the chip with the fewest qubits."""
    is_small = sum(map(request.code_qubits, request.modes)) <= _SMALL_SECTOR
    # Long couplers' channels keep modes apart, however long the search.
    thorough = is_small and request.options.connectivity == "nearest"
    tried = packings[: _PACKINGS_TRIED if thorough else 1]
    chips = filter(None, (_with_later_modes(request, region, first) for first in tried))
    best = min(chips, key=lambda modes: len(sites_of(modes)), default=None)
    return _refined(request, region, best) if best and thorough else best


def _with_later_modes(
    request: PlacementRequest, region: Region, first: list[PlacedFactory]
) -> Modes | None:
    modes = [first]
    for gates in request.modes[1:]:
        if (mode := _over(request, region, modes, gates)) is None:
            return None
        modes.append(mode)
    return modes


def _refined(request: PlacementRequest, region: Region, modes: Modes) -> Modes:
    """Lift each mode and lay it over the others again, for as long as the chip shrinks."""
    settled = 1
    for at in cycle(range(len(modes))):
        if settled == len(modes):
            break
        qubits = len(sites_of(modes))
        mode = _over(request, region, modes[:at] + modes[at + 1 :], request.modes[at])
        if mode and len(sites_of(smaller := [*modes[:at], mode, *modes[at + 1 :]])) < qubits:
            modes, settled = smaller, 0
        settled += 1
    return modes


def _over(
    request: PlacementRequest, region: Region, others: Modes, gates: tuple[Gate, ...]
) -> list[PlacedFactory] | None:
    search = BeamSearch(request, beam_for(request, gates), _NEW_QUBIT_PRICE // 10)
    options = (
        arrangement
        for shared in _regions_over(region, others)
        for arrangement in search.arrangements(shared, gates)
    )
    return min(options, key=lambda option: len(sites_of([*others, option])), default=None)


def _regions_over(region: Region, modes: Modes) -> Iterator[Region]:
    """Regions where existing qubits are nearly free.

    Left alone, the first factory would take the middle and leave no room for the next,
    so each region slopes to one side.
    """
    existing = sites_of(modes)
    channels = [site for mode in modes for factory in mode for site in factory.patch.keep_clear]
    region = replace(
        region,
        blocked=marked(region.blocked, channels),
        claimed=marked(region.claimed, [*existing, *channels]),
    )
    is_new = ~marked(np.zeros_like(region.blocked), existing)
    box = Box.around(list(existing))
    x, y = np.indices(region.price.shape)
    for slope in (x - box.left, box.right - x):
        for steepness in (_NEW_QUBIT_PRICE // 2, 2 * _NEW_QUBIT_PRICE):
            tilt = steepness * np.maximum(slope, 0) // box.columns + np.abs(box.top - y)
            outside = np.maximum(-slope, 0) * steepness // box.columns
            yield replace(region, price=_NEW_QUBIT_PRICE * is_new + tilt + outside)
