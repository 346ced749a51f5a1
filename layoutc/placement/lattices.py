"""Placement on the two kinds of lattice: one that grows to fit, and that of a finished chip.

The bottom edge faces the data sector. In a sector every output ends on that edge, and the
algorithm qubit, if there is one, lies below it.
"""

import math
from dataclasses import replace

import numpy as np

from layoutc.base.limits import LONGEST_SEARCHED_OUTPUT
from layoutc.blocks.patch import Box, Region
from layoutc.ir import Layout
from layoutc.noise import noise_model
from layoutc.placement.assembly import Modes, PlacedFactory, PlacementRequest, assemble, sites_of
from layoutc.placement.packing import BeamSearch, beam_for, overlay_modes, pack
from layoutc.placement.steering import Steering

# Room on the left of and above the first mode, which later modes may spread into.
_MARGIN = 12
_EXTRA_ROWS = (0, 2, 6, 4, 10)
_CHANNEL_ROWS = 4
_MANY_FACTORIES = 8
# About the lattice steps that pads and margins add to a die, which tell against a thin strip.
_RIM = 12
# What a typical coupler costs. At the first price, the noise outweighs the pull that packs a
# sector. At the second it does not, and that leaves room for the later factories on a full chip.
_NOISE_UNITS = (10_000, 100)
_STEERED_BEAM = 24


def place_on_growing(request: PlacementRequest) -> Layout:
    """A layout on a lattice without bounds or defects."""
    if not request.is_sector:
        ((gate,),) = request.modes
        body, output = request.output.beside(request.body(gate).usual_form(), to_edge=False)
        return assemble(request, [[PlacedFactory.join(gate, body, output)]])

    searchable = request.options.output_distance <= LONGEST_SEARCHED_OUTPUT
    modes = _to_left_end((_searched(request) if searchable else None) or _side_by_side(request))
    if not request.teleport:
        return assemble(request, modes)
    columns = (
        Box.around(list(sites_of(modes))).right + 2 * request.options.output_distance + _MARGIN
    )
    room = Region.empty(columns, request.output.edge_row(teleport=True) + 1)
    layout = _with_algorithm_qubit(request, room, modes)
    assert layout, "an empty lattice always has room"
    return layout


def place_on_fixed(request: PlacementRequest) -> Layout | None:
    """A layout on the chip, around its dead qubits and couplers, or None if none is found.

    With a calibration of the noise it is the cheapest of several. The layout that ignores the noise
    is among them, so that a calibration never makes a factory dearer or keeps it from fitting.
    """
    place = _sector if request.is_sector else _lone_factory
    noise = noise_model(request.target)
    if noise.is_uniform:
        return next(filter(None, (place(request, chip) for chip in chip_regions(request))), None)
    most_qubits = request.target.lattice.max_qubits or math.inf
    medians: dict[str, float] = {}
    found = []
    for chip in chip_regions(request):
        steering = Steering(request, noise, chip, medians)
        steered = map(steering.region, _NOISE_UNITS[: 1 + request.is_sector])
        for layout in filter(None, (place(request, region) for region in (chip, *steered))):
            found.append(((len(layout.qubits) > most_qubits, steering.price(layout)), layout))
    return min(found, key=lambda priced: priced[0])[1] if found else None


def chip_regions(request: PlacementRequest) -> list[Region]:
    """The chip with data qubits on its even sites, and on its odd ones.

    A hybrid chip leaves no such choice, because one of its sublattices holds the transmons.
    """
    chip = Region.of_chip(request.target.measured_lattice)
    transmon = request.target.check_qubits
    parities = (1 - transmon.parity,) if transmon else (0, 1)
    return [replace(chip, parity=parity) for parity in parities]


def _lone_factory(request: PlacementRequest, chip: Region) -> Layout | None:
    """Sites cost more toward the rim, which keeps the output close to the code."""
    x, y = np.indices(chip.price.shape)
    from_centre = np.maximum(np.abs(x - x.max() // 2), np.abs(y - y.max() // 2))
    search = BeamSearch(request, beam=_STEERED_BEAM if chip.noise else 1, extra_qubit_price=0)
    found = search.arrangements(replace(chip, price=from_centre), request.modes[0])
    return assemble(request, found[:1]) if found else None


def _sector(request: PlacementRequest, chip: Region) -> Layout | None:
    region = _above_the_edge(request, chip)
    modes = overlay_modes(request, region, pack(request, region))
    if modes and request.teleport:
        return _with_algorithm_qubit(request, chip, modes)
    return assemble(request, modes) if modes else None


def _above_the_edge(request: PlacementRequest, region: Region) -> Region:
    """The region with exits on the edge, and no room for a factory below it."""
    edge = abs(request.output.edge_row(teleport=request.teleport) - region.parity)
    has_edge = edge < region.blocked.shape[1] - 1
    exits = request.output.exits(region, edge, teleport=request.teleport) if has_edge else ()
    blocked, claimed = region.blocked.copy(), region.claimed.copy()
    blocked[:, :edge] = claimed[:, :edge] = True
    return replace(region, blocked=blocked, claimed=claimed, exits=frozenset(exits))


def _with_algorithm_qubit(request: PlacementRequest, region: Region, modes: Modes) -> Layout | None:
    outputs = [factory.output for mode in modes for factory in mode]
    receiver = request.output.algorithm_qubit(region, outputs)
    return assemble(request, modes, receiver) if receiver else None


def _to_left_end(modes: Modes) -> Modes:
    left = Box.around(list(sites_of(modes))).left
    return [[factory.moved((left % 2 - left, 0)) for factory in mode] for mode in modes]


def _searched(request: PlacementRequest) -> Modes | None:
    """Pack the first mode into strips of several heights, and keep the tightest."""
    sizes = {gate.k: request.body(gate) for mode in request.modes for gate in mode}
    boxes = {k: Box.around(body.usual_form().taken) for k, body in sizes.items()}
    slack = 2 * request.options.output_distance + _CHANNEL_ROWS
    columns = 2 * _MARGIN + max(
        sum(boxes[gate.k].columns + slack for gate in mode) for mode in request.modes
    )
    edge = request.output.edge_row(teleport=request.teleport)

    def strip(rows: int, *, margin: int) -> Region:
        region = _above_the_edge(request, Region.empty(columns, edge + rows))
        blocked = region.blocked.copy()
        blocked[:margin] = True
        return replace(region, blocked=blocked, claimed=region.claimed | blocked)

    packings = [
        packing
        for rows in _strip_heights(request, boxes)
        for packing in pack(request, strip(rows, margin=_MARGIN))
    ]
    packings.sort(key=_size)
    if not packings or len(request.modes) == 1:
        return packings[:1] or None
    # The flattest packings leave the outputs of later modes the shortest way to the edge.
    by_rows = {Box.around(list(sites_of([each]))).rows: each for each in reversed(packings)}
    tallest = max(*by_rows, *(box.rows for box in boxes.values()))
    flattest_first = [by_rows[rows] for rows in sorted(by_rows)]
    return overlay_modes(request, strip(tallest + _MARGIN, margin=0), flattest_first)


def _strip_heights(request: PlacementRequest, boxes: dict[int, Box]) -> list[int]:
    """From the least height that holds the largest body, lying or standing, or two of it."""
    gates = request.modes[0]
    largest = boxes[max(gate.k for gate in gates)]
    extras = _EXTRA_ROWS[: 2 + beam_for(request, gates)]
    heights = {side + extra for side in (largest.rows, largest.columns) for extra in extras}
    if len(gates) >= _MANY_FACTORIES:
        heights |= {2 * largest.rows + extra for extra in (1, 3)}
    return sorted(heights)


def _size(factories: list[PlacedFactory]) -> tuple[int, int]:
    sites = list(sites_of([factories]))
    box = Box.around(sites)
    return len(sites), (box.columns + _RIM) * (box.rows + _RIM)


def _side_by_side(request: PlacementRequest) -> Modes:
    """The factories in a row. That is never tight, but needs no search at any distance."""
    alone = {
        gate: PlacedFactory.join(
            gate, *request.output.beside(request.body(gate).usual_form(), to_edge=True)
        )
        for gate in {gate for mode in request.modes for gate in mode}
    }
    edge = request.output.edge_row(teleport=request.teleport)
    modes: Modes = []
    left = 0
    for mode in request.modes:
        # Modes may overlap, unless long couplers of one would run over qubits of another.
        left = 0 if request.options.connectivity == "nearest" else left
        modes.append([])
        for gate in mode:
            factory = alone[gate].moved((left + 2, edge))
            modes[-1].append(factory)
            right = Box.around(factory.patch.taken).right
            left = right + 2 - right % 2
            left += -left % request.output.column_period
    return modes
