"""Several factories on one ground: the first mode packed tight, later ones laid over it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from layoutc.gate import Gate
from layoutc.placement.ground import Ground, marked
from layoutc.placement.patch import Box
from layoutc.placement.placed import Modes, PlacedFactory, Request, sites_of
from layoutc.placement.search import Search

_NEW_QUBIT_PRICE = 1_000
_LONGER_OUTPUT_PRICE = 10**7
_WIDEST_BEAM = 3


def beam_for(gates: tuple[Gate, ...]) -> int:
    """A wide search for a small sector, a narrow one where each step is dear."""
    work = len(gates) * sum(2**gate.m for gate in gates) ** 0.5
    return max(1, min(_WIDEST_BEAM, int(200 / work)))


def pack(request: Request, ground: Ground) -> Iterator[list[PlacedFactory]]:
    """Arrangements of the first mode, drawn to the left and lightly away from the edge.

    The first of two small factories then stays high and leaves room for the second below it.
    """
    gates = request.modes[0]
    x, y = np.indices(ground.price.shape)
    search = Search(request, beam_for(gates), _LONGER_OUTPUT_PRICE)
    yield from search.arrangements(replace(ground, price=16 * x + y.max() - y), gates)


def overlay_modes(request: Request, ground: Ground, first: list[PlacedFactory]) -> Modes | None:
    """Add the later modes, each with as few new qubits as the search finds."""
    modes = [first]
    for gates in request.modes[1:]:
        search = Search(request, beam_for(gates), _NEW_QUBIT_PRICE // 10)
        options = [
            [*modes, arrangement]
            for shared in _grounds_over(ground, modes)
            for arrangement in search.arrangements(shared, gates)
        ]
        if not options:
            return None
        modes = min(options, key=lambda option: len(sites_of(option)))
    return modes


def _grounds_over(ground: Ground, modes: Modes) -> Iterator[Ground]:
    """Grounds where existing qubits are nearly free.

    Left alone, the first factory would take the middle and leave no room for the next,
    so each ground slopes to one side.
    """
    existing = sites_of(modes)
    channels = [site for mode in modes for factory in mode for site in factory.patch.keep_clear]
    ground = replace(
        ground,
        blocked=marked(ground.blocked, channels),
        claimed=marked(ground.claimed, [*existing, *channels]),
    )
    is_new = ~marked(np.zeros_like(ground.blocked), existing)
    box = Box.around(list(existing))
    x, y = np.indices(ground.price.shape)
    for slope in (x - box.left, box.right - x):
        for steepness in (_NEW_QUBIT_PRICE // 2, 2 * _NEW_QUBIT_PRICE):
            tilt = steepness * np.maximum(slope, 0) // box.columns + np.abs(box.top - y)
            outside = np.maximum(-slope, 0) * steepness // box.columns
            yield replace(ground, price=_NEW_QUBIT_PRICE * is_new + tilt + outside)
