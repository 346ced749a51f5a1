"""A beam search that sets factories down one after another, the largest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layoutc.gate import Gate
from layoutc.placement.ground import Ground
from layoutc.placement.placed import PlacedFactory, Request
from layoutc.placement.route import Route, Router
from layoutc.placement.scan import Position, Prices, cheapest_positions

_POSITIONS_PER_FORM = 6
_MOST_ATTEMPTS = 1_000
# A route that needs extra qubits is a poor find, so several of them count as one.
_DETOURS_PER_ROUTE = 5


@dataclass(frozen=True)
class Search:
    request: Request
    beam: int
    """How many partial arrangements are kept."""
    extra_qubit_price: int
    """For each qubit that an output needs, beyond its distance, to reach the edge."""

    def arrangements(self, ground: Ground, gates: Sequence[Gate]) -> list[list[PlacedFactory]]:
        """The cheapest ways found to place all the gates, each in the order given."""
        order = sorted(range(len(gates)), key=lambda at: -gates[at].k)
        states = [_State(0, ground, ())]
        for at in order:
            moves = (move for state in states for move in self._moves(state, gates[at]))
            # Moves of one price are mostly mirror images, so one of them stands for all.
            by_price = {move.price: move for move in reversed(list(moves))}
            states = [by_price[price].made(gates[at]) for price in sorted(by_price)[: self.beam]]
        return [[state.placed[order.index(at)] for at in range(len(gates))] for state in states]

    def _moves(self, state: "_State", gate: Gate) -> Iterator["_Move"]:
        ground, distance = state.ground, self.request.output_distance
        least_extra = self._least_extra_qubits(ground)
        positions = cheapest_positions(
            ground,
            gate.m,
            self.request.connectivity,
            each=_POSITIONS_PER_FORM * (4 if ground.has_defects else 1),
            row_prices=self.extra_qubit_price * least_extra,
        )
        router, routes_left = Router(ground), _DETOURS_PER_ROUTE * (self.beam + 1)
        for position in positions[:_MOST_ATTEMPTS]:
            route = router.route(position.taken(), position.corner, distance)
            if route is None:
                continue
            detour = len(route.data) - distance - least_extra.item(position.corner[1])
            price = position.price + route.price + self.extra_qubit_price * detour
            yield _Move(state.price + price, state, position, route)
            routes_left -= 1 if detour else _DETOURS_PER_ROUTE
            if routes_left <= 0:
                return

    def _least_extra_qubits(self, ground: Ground) -> Prices:
        """By the corner's y: how much longer than asked even a straight output would be."""
        rows = np.arange(ground.blocked.shape[1], dtype=np.int64)
        if not ground.exits:
            return 0 * rows
        _, edge = next(iter(ground.exits))
        return np.maximum(0, (rows - edge) // 2 + 1 - self.request.output_distance)


class _State(NamedTuple):
    price: int
    ground: Ground
    placed: tuple[PlacedFactory, ...]


class _Move(NamedTuple):
    price: int
    state: _State
    position: Position
    route: Route

    def made(self, gate: Gate) -> _State:
        factory = PlacedFactory.join(gate, self.position.body(), self.route)
        ground = self.state.ground.with_patch(factory.patch)
        return _State(self.price, ground, (*self.state.placed, factory))
