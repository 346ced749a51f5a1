"""Couplers, drawn as waveguides between the qubits' ports.

A coupler between nearest neighbours runs straight along the diagonal. A long-range coupler takes
the shape of a U through the free sites beside its qubits. It leaves a port on a riser, which runs
between two columns of qubits, follows a track, and returns on a second riser. Tracks run in x or
in y. Where a track meets another coupler's riser, a crossover bridges it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import gdstk
import numpy as np

from layoutc.floorplan.elements import Link, Placement, QubitCell
from layoutc.floorplan.shapes import length, merged, rectangle, rounded, snap, trace
from layoutc.ir import Layout
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS

_PORT_FACING = {step: name for name, step in COUPLER_PORTS.items()}

Pair = tuple[int, int]
Drawn = tuple[list[Placement], list[Link]]


@dataclass(frozen=True)
class _LongRoute:
    """The U that a long-range coupler follows."""

    qubits: Pair
    steps: tuple[complex, complex]
    """The port at each end, as the step to the site that it faces."""
    along: complex
    """The direction of its track, which is 1 along x and 1j along y."""
    feet: tuple[complex, complex]
    """Where each riser starts, halfway to that site."""
    corners: tuple[complex, complex]
    """Where each riser meets the track."""


def draw_couplers(layout: Layout, cells: Sequence[QubitCell], centres: Sequence[complex]) -> Drawn:
    """Draw each coupler that has ports to end on. The rules report any that has none."""
    sites = [complex(*qubit.site) for qubit in layout.qubits]
    rising: dict[complex, list[Pair]] = {1 + 1j: [], -1 + 1j: []}
    long = []
    for low, high in sorted({_ordered(*coupler.qubits) for coupler in layout.couplers}):
        step = sites[high] - sites[low]
        if step in rising:
            rising[step].append((low, high))
        elif -step in rising:
            rising[-step].append((high, low))
        elif step:
            long.append((low, high))

    alike: dict[tuple[complex, QubitCell, QubitCell], list[Pair]] = defaultdict(list)
    for step, pairs in rising.items():
        for one, other in pairs:
            alike[step, cells[one], cells[other]].append((one, other))
    drawn = [
        _nearest(step, pairs, lower, upper, centres, layout.target)
        for (step, lower, upper), pairs in alike.items()
    ]
    if long:
        taken = {(one, step) for step, pairs in rising.items() for one, _ in pairs}
        taken |= {(other, -step) for step, pairs in rising.items() for _, other in pairs}
        routes = _long_routes(long, sites, taken, layout.target)
        drawn.append(_long_range(routes, cells, centres, layout.target))
    return (
        [placement for placements, _ in drawn for placement in placements],
        [link for _, links in drawn for link in links],
    )


def _ordered(one: int, other: int) -> Pair:
    return (one, other) if one < other else (other, one)


def _name(one: int, other: int) -> str:
    return f"c{one}_{other}" if one < other else f"c{other}_{one}"


def _lead(qubit: QubitCell, step: complex, target: Target) -> list[complex]:
    """The start of a coupler. It begins inside the footprint, so that rounding leaves no gap."""
    name = _PORT_FACING[step]
    port, heading = qubit.ports[name], qubit.headings[name]
    between_cells = target.die.pitch_um - max(qubit.footprint.width, qubit.footprint.height)
    straight = min(1.5 * target.waveguides.bend_radius_um, between_cells / 4)
    straight += qubit.insets.get(name, 0)
    return [port - heading * target.waveguides.width_um / 2, port + heading * straight]


def _cell(name: str, pieces: list[list[complex]], target: Target) -> gdstk.Cell:
    traces = [trace(piece, target.waveguides.width_um) for piece in pieces]
    return gdstk.Cell(name).add(*merged(traces, target.layers.coupler))


def _port_to_port(spine: list[complex], target: Target) -> float:
    """The length of a coupler, without the ends that lie inside the two footprints."""
    return round(
        length(rounded(spine, target.waveguides.bend_radius_um)) - target.waveguides.width_um, 1
    )


def _nearest(
    step: complex,
    pairs: list[Pair],
    lower: QubitCell,
    upper: QubitCell,
    centres: Sequence[complex],
    target: Target,
) -> Drawn:
    """Draw like couplers as copies of one cell, which has its origin at the lower qubit."""
    far_end = [step * target.die.pitch_um + point for point in _lead(upper, -step, target)]
    spine = [*_lead(lower, step, target), *reversed(far_end)]
    ports, length_um = (_PORT_FACING[step], _PORT_FACING[-step]), _port_to_port(spine, target)
    ends = (lower.cell.name, upper.cell.name)
    name = "_".join(("coupler", ports[0], *(ends if "transmon" in ends else ())))
    spines = [rounded(spine, target.waveguides.bend_radius_um)]
    links = [
        Link(_name(*pair), name, centres[pair[0]], pair, ports, length_um, 0) for pair in pairs
    ]
    origins, names = [link.origin for link in links], [link.name for link in links]
    return [Placement(_cell(name, spines, target), origins, names, spines)], links


def _long_range(
    routes: list[_LongRoute], cells: Sequence[QubitCell], centres: Sequence[complex], target: Target
) -> Drawn:
    """Draw the long-range couplers, each as a cell of its own, and their crossovers."""
    placements, links = [], []
    bridges: dict[complex, list[complex]] = defaultdict(list)
    for route, cuts in zip(routes, _crossings(routes), strict=True):
        bridges[route.along] += map(snap, cuts)
        placement, link = _long_coupler(route, cuts, cells, centres, target)
        placements.append(placement)
        links.append(link)
    placements += [Placement(_crossover(along, target), at) for along, at in bridges.items() if at]
    return placements, links


def _long_coupler(
    route: _LongRoute,
    cuts: list[complex],
    cells: Sequence[QubitCell],
    centres: Sequence[complex],
    target: Target,
) -> tuple[Placement, Link]:
    """Draw one long-range coupler, in pieces that leave a gap for each crossover."""
    head, tail = (
        [*(centres[qubit] + point for point in _lead(cells[qubit], step, target)), foot, corner]
        for qubit, step, foot, corner in zip(
            route.qubits, route.steps, route.feet, route.corners, strict=True
        )
    )
    run = tail[-1] - head[-1]
    half_gap = run / abs(run) * target.waveguides.crossover_span_um / 2
    pieces = [head.copy()]
    for cut in cuts:
        pieces[-1].append(cut - half_gap)
        pieces.append([cut + half_gap])
    pieces[-1] += reversed(tail)

    origin, radius = centres[route.qubits[0]], target.waveguides.bend_radius_um
    name = _name(*route.qubits)
    shapes = [rounded([point - origin for point in piece], radius) for piece in pieces]
    cell = _cell(f"coupler_{name[1:]}", shapes, target)
    ports = _PORT_FACING[route.steps[0]], _PORT_FACING[route.steps[1]]
    length_um = _port_to_port([*head, *reversed(tail)], target)
    link = Link(name, cell.name, origin, route.qubits, ports, length_um, len(cuts))
    return Placement(cell, [origin], [name], shapes), link


def _crossover(along: complex, target: Target) -> gdstk.Cell:
    """A crossover is a bridge on two feet, which stand on the ends of the broken coupler."""
    width, layers = target.waveguides.width_um, target.layers
    inner = complex(target.waveguides.crossover_span_um / 2, -width / 2) * along
    outer = inner + complex(2 * width, width) * along
    return gdstk.Cell("crossover_x" if along == 1 else "crossover_y").add(
        rectangle(-outer, outer, layers.crossover),
        rectangle(inner, outer, layers.crossover_foot),
        rectangle(-inner, -outer, layers.crossover_foot),
    )


def _long_routes(
    pairs: Sequence[Pair], sites: Sequence[complex], taken: set[tuple[int, complex]], target: Target
) -> list[_LongRoute]:
    """Route the couplers that have a free port at both ends. `taken` holds the ports in use.

    Shorter couplers go first and take the inner port and track, so that nested routes never cross.
    """
    occupied = set(sites)
    tracks = _Tracks(target)
    routes = []
    for pair in sorted(pairs, key=lambda pair: abs(sites[pair[0]] - sites[pair[1]])):
        start, end = sites[pair[0]], sites[pair[1]]
        along = 1 if abs((end - start).real) >= abs((end - start).imag) else 1j
        forward = along * math.copysign(1, ((end - start) / along).real)
        sides = sorted(
            (1j * along, -1j * along), key=lambda out: _in_way(start, end, out, occupied)
        )
        for out in sides:
            first = _free_port(pair[0], out, forward, taken)
            last = _free_port(pair[1], out, -forward, taken)
            if first and last:
                taken |= {(pair[0], first), (pair[1], last)}
                pitch = target.die.pitch_um
                feet = (start + first / 2) * pitch, (end + last / 2) * pitch
                corners = tracks.claim(feet, along, out)
                routes.append(_LongRoute(pair, (first, last), along, feet, corners))
                break
    return routes


def _crossings(routes: Sequence[_LongRoute]) -> Iterator[list[complex]]:
    """For each route, the points where risers cross its track, in order from its first qubit."""
    risers = {
        along: np.array([(*each.feet, *each.corners) for each in routes if each.along == along])
        / along
        for along in {route.along for route in routes}
    }
    for route in routes:
        feet, corners = np.hsplit(risers[route.along], 2)
        start, end = (corner / route.along for corner in route.corners)
        between = (feet.real - start.real) * (feet.real - end.real) < 0
        through = (feet.imag - start.imag) * (corners.imag - start.imag) < 0
        places = sorted(feet.real[between & through].tolist(), reverse=end.real < start.real)
        yield [complex(place, start.imag) * route.along for place in places]


def _free_port(
    qubit: int, out: complex, forward: complex, taken: set[tuple[int, complex]]
) -> complex | None:
    steps = (out + forward, out - forward)
    return next((step for step in steps if (qubit, step) not in taken), None)


def _in_way(start: complex, end: complex, out: complex, occupied: set[complex]) -> int:
    """How many qubits stand in the two rows where the track would lie."""
    start, end = start / out, end / out
    base = max(start.real, end.real)
    low, high = sorted((int(start.imag), int(end.imag)))
    return sum(
        complex(base + row, at) * out in occupied for row in (1, 2) for at in range(low, high + 1)
    )


class _Tracks:
    """The tracks in use. They lie on one grid, which routes from opposite sides share."""

    def __init__(self, target: Target) -> None:
        self._waveguides = target.waveguides
        self._spans: dict[tuple[complex, complex], list[tuple[float, float]]] = defaultdict(list)

    def claim(
        self, feet: tuple[complex, complex], along: complex, out: complex
    ) -> tuple[complex, complex]:
        """The ends of the nearest free stretch of track."""
        pitch = self._waveguides.coupler_pitch_um
        first, last = ((foot / along).real for foot in feet)
        low, high = sorted((first, last))
        nearest = max((foot / out).real for foot in feet) + 2 * self._waveguides.bend_radius_um
        track = math.ceil(nearest / pitch)
        while any(start <= high and low <= end for start, end in self._spans[along, track * out]):
            track += 1
        self._spans[along, track * out].append((low, high))
        return first * along + track * pitch * out, last * along + track * pitch * out
