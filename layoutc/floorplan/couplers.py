"""Couplers as waveguides between the cats' ports, with a crossover wherever two cross."""

from collections import defaultdict
from collections.abc import Sequence

import gdstk

from layoutc.floorplan.long_routes import LongRoute, Pair, crossings, long_routes
from layoutc.floorplan.model import CatCell, Link, Placement
from layoutc.floorplan.shapes import length, merged, rectangle, rounded, snap, trace
from layoutc.ir import Layout
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS

_PORT_FACING = {step: name for name, step in COUPLER_PORTS.items()}

Drawn = tuple[list[Placement], list[Link]]


def draw_couplers(layout: Layout, cat: CatCell, centres: Sequence[complex]) -> Drawn:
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

    drawn = [
        _nearest(step, pairs, cat, centres, layout.target)
        for step, pairs in rising.items()
        if pairs
    ]
    if long:
        taken = {(one, step) for step, pairs in rising.items() for one, _ in pairs}
        taken |= {(other, -step) for step, pairs in rising.items() for _, other in pairs}
        routes = long_routes(long, sites, taken, layout.target)
        drawn.append(_long_range(routes, cat, centres, layout.target))
    return (
        [placement for placements, _ in drawn for placement in placements],
        [link for _, links in drawn for link in links],
    )


def _ordered(one: int, other: int) -> Pair:
    return (one, other) if one < other else (other, one)


def _name(one: int, other: int) -> str:
    return f"c{one}_{other}" if one < other else f"c{other}_{one}"


def _lead(cat: CatCell, step: complex, target: Target) -> list[complex]:
    """The start of a coupler. It begins inside the footprint, so that rounding leaves no gap."""
    name = _PORT_FACING[step]
    port, heading = cat.ports[name], cat.headings[name]
    between_cats = target.die.pitch_um - max(cat.footprint.width, cat.footprint.height)
    straight = min(1.5 * target.waveguides.bend_radius_um, between_cats / 4)
    return [port - heading * target.waveguides.width_um / 2, port + heading * straight]


def _cell(name: str, pieces: list[list[complex]], target: Target) -> gdstk.Cell:
    traces = [trace(piece, target.waveguides.width_um) for piece in pieces]
    return gdstk.Cell(name).add(*merged(traces, target.layers.coupler))


def _port_to_port(spine: list[complex], target: Target) -> float:
    return round(
        length(rounded(spine, target.waveguides.bend_radius_um)) - target.waveguides.width_um, 1
    )


def _nearest(
    step: complex, pairs: list[Pair], cat: CatCell, centres: Sequence[complex], target: Target
) -> Drawn:
    """All couplers of one direction are copies of one cell, whose origin is the lower cat's."""
    far_end = [step * target.die.pitch_um + point for point in _lead(cat, -step, target)]
    spine = [*_lead(cat, step, target), *reversed(far_end)]
    ports, length_um = (_PORT_FACING[step], _PORT_FACING[-step]), _port_to_port(spine, target)
    name = f"coupler_{ports[0]}"
    cell = _cell(name, [rounded(spine, target.waveguides.bend_radius_um)], target)
    links = [
        Link(_name(*pair), name, centres[pair[0]], pair, ports, length_um, 0) for pair in pairs
    ]
    return [Placement(cell, [link.origin for link in links], [link.name for link in links])], links


def _long_range(
    routes: list[LongRoute], cat: CatCell, centres: Sequence[complex], target: Target
) -> Drawn:
    placements, links = [], []
    bridges: dict[complex, list[complex]] = defaultdict(list)
    for route, cuts in zip(routes, crossings(routes), strict=True):
        bridges[route.along] += map(snap, cuts)
        cell, link = _long_coupler(route, cuts, cat, centres, target)
        placements.append(Placement(cell, [link.origin], [link.name]))
        links.append(link)
    placements += [Placement(_crossover(along, target), at) for along, at in bridges.items() if at]
    return placements, links


def _long_coupler(
    route: LongRoute, cuts: list[complex], cat: CatCell, centres: Sequence[complex], target: Target
) -> tuple[gdstk.Cell, Link]:
    """One coupler, in pieces that leave a gap for each crossover."""
    head, tail = (
        [*(centres[qubit] + point for point in _lead(cat, step, target)), foot, corner]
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
    return cell, Link(name, cell.name, origin, route.qubits, ports, length_um, len(cuts))


def _crossover(along: complex, target: Target) -> gdstk.Cell:
    """A bridge, on two feet that stand on the ends of the broken coupler."""
    width, layers = target.waveguides.width_um, target.layers
    inner = complex(target.waveguides.crossover_span_um / 2, -width / 2) * along
    outer = inner + complex(2 * width, width) * along
    return gdstk.Cell("crossover_x" if along == 1 else "crossover_y").add(
        rectangle(-outer, outer, layers.crossover),
        rectangle(inner, outer, layers.crossover_foot),
        rectangle(-inner, -outer, layers.crossover_foot),
    )
