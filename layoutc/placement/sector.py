"""Several factories on one ground: the first mode packed tight, later ones laid over it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from layoutc.gate import Gate
from layoutc.placement.ground import Ground, marked
from layoutc.placement.patch import Box
from layoutc.placement.placed import Modes, PlacedFactory, Request, sites_of
from layoutc.placement.search import Search

_NEW_QUBIT_PRICE = 1_000
_LONGER_OUTPUT_PRICE = 10**7
_WIDEST_BEAM = 3
# Up to this many code qubits in all modes, a wider search takes only seconds.
_SMALL_SECTOR = 512
_PACKINGS_TRIED = 2


def beam_for(gates: tuple[Gate, ...]) -> int:
    """A wide search for a small sector, a narrow one where each step is dear."""
    work = len(gates) * sum(2**gate.m for gate in gates) ** 0.5
    return max(1, min(_WIDEST_BEAM, int(200 / work)))


def pack(request: Request, ground: Ground) -> list[list[PlacedFactory]]:
    """Arrangements of the first mode, drawn to the left and lightly away from the edge.

    The first of two small factories then stays high and leaves room for the second below it.
    """
    gates = request.modes[0]
    x, y = np.indices(ground.price.shape)
    search = Search(request, beam_for(gates), _LONGER_OUTPUT_PRICE)
    return search.arrangements(replace(ground, price=16 * x + y.max() - y), gates)


def overlay_modes(
    request: Request, ground: Ground, packings: list[list[PlacedFactory]]
) -> Modes | None:
    """Lay the later modes over packings of the first, and keep the chip with the fewest qubits."""
    is_small = sum(2**gate.m for mode in request.modes for gate in mode) <= _SMALL_SECTOR
    # Long couplers' channels keep modes apart, however long the search.
    thorough = is_small and request.connectivity == "nearest"
    tried = packings[: _PACKINGS_TRIED if thorough else 1]
    chips = filter(None, (_with_later_modes(request, ground, first) for first in tried))
    best = min(chips, key=lambda modes: len(sites_of(modes)), default=None)
    return _refined(request, ground, best) if best and thorough else best


def _with_later_modes(request: Request, ground: Ground, first: list[PlacedFactory]) -> Modes | None:
    modes = [first]
    for gates in request.modes[1:]:
        if (mode := _over(request, ground, modes, gates)) is None:
            return None
        modes.append(mode)
    return modes


def _refined(request: Request, ground: Ground, modes: Modes) -> Modes:
    """Lift each mode and lay it over the others again, for as long as the chip shrinks."""
    settled = 1
    for at in cycle(range(len(modes))):
        if settled == len(modes):
            break
        qubits = len(sites_of(modes))
        mode = _over(request, ground, modes[:at] + modes[at + 1 :], request.modes[at])
        if mode and len(sites_of(smaller := [*modes[:at], mode, *modes[at + 1 :]])) < qubits:
            modes, settled = smaller, 0
        settled += 1
    return modes


def _over(
    request: Request, ground: Ground, others: Modes, gates: tuple[Gate, ...]
) -> list[PlacedFactory] | None:
    search = Search(request, beam_for(gates), _NEW_QUBIT_PRICE // 10)
    options = (
        arrangement
        for shared in _grounds_over(ground, others)
        for arrangement in search.arrangements(shared, gates)
    )
    return min(options, key=lambda option: len(sites_of([*others, option])), default=None)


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
