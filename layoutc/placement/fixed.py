"""Placement on a finished chip, around its dead qubits and couplers."""

from dataclasses import replace

import numpy as np

from layoutc.ir import Layout
from layoutc.placement.edge import attach_data_qubit, with_edge
from layoutc.placement.ground import Ground
from layoutc.placement.placed import Request, assemble
from layoutc.placement.search import Search
from layoutc.placement.sector import overlay_modes, pack


def chip_grounds(request: Request) -> list[Ground]:
    """The chip with data qubits on its even sites, and on its odd ones."""
    chip = Ground.of_chip(request.target.lattice)
    return [replace(chip, parity=parity) for parity in (0, 1)]


def place_on_fixed(request: Request) -> Layout | None:
    """A layout on the chip, or None if the search finds none."""
    place = _sector if request.is_sector else _lone_factory
    return next(filter(None, (place(request, chip) for chip in chip_grounds(request))), None)


def _lone_factory(request: Request, chip: Ground) -> Layout | None:
    """Sites cost more toward the rim, which keeps the output close to the code."""
    x, y = np.indices(chip.price.shape)
    from_centre = np.maximum(np.abs(x - x.max() // 2), np.abs(y - y.max() // 2))
    search = Search(request, beam=1, extra_qubit_price=0)
    found = search.arrangements(replace(chip, price=from_centre), request.modes[0])
    return assemble(request, found[:1]) if found else None


def _sector(request: Request, chip: Ground) -> Layout | None:
    ground = with_edge(chip, teleport=request.teleport, distance=request.output_distance)
    modes = overlay_modes(request, ground, pack(request, ground))
    if modes and request.teleport:
        return assemble(request, *attach_data_qubit(chip, modes, request.output_distance))
    return assemble(request, modes) if modes else None
