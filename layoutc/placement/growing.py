"""Placement on a lattice that grows to fit."""

from dataclasses import replace

from layoutc.code import UnfoldedCode
from layoutc.ir import Layout
from layoutc.placement.body import body
from layoutc.placement.edge import DATA_ROWS, attach_data_qubit, with_edge
from layoutc.placement.fold import LONGEST_SEARCHED_ROUTE, fold_factory
from layoutc.placement.ground import Ground
from layoutc.placement.patch import Box
from layoutc.placement.placed import Modes, PlacedFactory, Request, assemble, sites_of
from layoutc.placement.sector import beam_for, overlay_modes, pack

# Room on the left of and above the first mode, which later modes may spread into.
_MARGIN = 12
_EXTRA_ROWS = (0, 2, 6, 4, 10)
_CHANNEL_ROWS = 4
_MANY_FACTORIES = 8
# About the lattice steps that pads and margins add to a die, which tell against a thin strip.
_RIM = 12


def place_on_growing(request: Request) -> Layout:
    if not request.is_sector:
        factory = fold_factory(request.modes[0][0], request.connectivity, request.output_distance)
        return assemble(request, [[factory]])

    searchable = request.output_distance <= LONGEST_SEARCHED_ROUTE
    modes = _to_left_end((_searched(request) if searchable else None) or _side_by_side(request))
    if not request.teleport:
        return assemble(request, modes)
    right = Box.around(list(sites_of(modes))).right
    room = Ground.empty(right + 2 * request.output_distance + 2, DATA_ROWS)
    return assemble(request, *attach_data_qubit(room, modes, request.output_distance))


def _to_left_end(modes: Modes) -> Modes:
    left = Box.around(list(sites_of(modes))).left
    return [[factory.moved((left % 2 - left, 0)) for factory in mode] for mode in modes]


def _searched(request: Request) -> Modes | None:
    """Pack the first mode into strips of several heights, and keep the tightest."""
    orders = {gate.m for mode in request.modes for gate in mode}
    boxes = {m: Box.around(body(UnfoldedCode(m), request.connectivity).taken) for m in orders}
    slack = 2 * request.output_distance + _CHANNEL_ROWS
    columns = 2 * _MARGIN + max(
        sum(boxes[gate.m].columns + slack for gate in mode) for mode in request.modes
    )
    edge = DATA_ROWS * request.teleport

    def strip(rows: int, *, margin: int) -> Ground:
        ground = Ground.empty(columns, edge + rows)
        ground = with_edge(ground, teleport=request.teleport, distance=1)
        blocked = ground.blocked.copy()
        blocked[:margin] = True
        return replace(ground, blocked=blocked, claimed=ground.claimed | blocked)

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


def _strip_heights(request: Request, boxes: dict[int, Box]) -> list[int]:
    """From the least height that holds the largest body, lying or standing, or two of it."""
    gates = request.modes[0]
    largest = boxes[max(gate.m for gate in gates)]
    extras = _EXTRA_ROWS[: 2 + beam_for(gates)]
    heights = {side + extra for side in (largest.rows, largest.columns) for extra in extras}
    if len(gates) >= _MANY_FACTORIES:
        heights |= {2 * largest.rows + extra for extra in (1, 3)}
    return sorted(heights)


def _size(factories: list[PlacedFactory]) -> tuple[int, int]:
    sites = list(sites_of([factories]))
    box = Box.around(sites)
    return len(sites), (box.columns + _RIM) * (box.rows + _RIM)


def _side_by_side(request: Request) -> Modes:
    """Folded factories in a row: never tight, but it needs no search, whatever the distance."""
    distance = max(request.output_distance, LONGEST_SEARCHED_ROUTE + 1)
    gates = {gate for mode in request.modes for gate in mode}
    folded = {gate: fold_factory(gate, request.connectivity, distance) for gate in gates}
    modes: Modes = []
    left = 0
    for mode in request.modes:
        # Modes may overlap, unless long couplers of one would run over qubits of another.
        left = 0 if request.connectivity == "nearest" else left
        modes.append([])
        for gate in mode:
            factory = folded[gate].moved((left + 2, DATA_ROWS * request.teleport))
            modes[-1].append(factory)
            right = Box.around(factory.patch.taken).right
            left = right + 2 - right % 2
    return modes
