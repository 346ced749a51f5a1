"""Control lines, which run on the wiring die from each qubit's bumps to the outside.

In the edge style, every line runs to a pad on the nearest edge, and no two lines cross. Each edge
is routed as if the chip were turned to bring that edge to the top. A qubit's lines then leave it to
the right, and run up the channel between its column and the next. The lines of qubits that lie
deeper in the lattice run further to the right. Since every qubit goes to its nearest edge, the
lines of different edges stay on their own sides of the lattice's diagonals.

Within a cell, a line goes around the resonators if it can.

In the vertical style, each line ends in a via, in the empty place to the right of its qubit.

Stored layouts rely on every pad that this draws. Other wiring needs a new edition.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import gdstk
import numpy as np
import shapely

from layoutc.floorplan.coplanar import Launcher
from layoutc.floorplan.elements import Box, Line, Placement, QubitCell, Side, Wires
from layoutc.floorplan.shapes import (
    disc,
    label,
    length,
    line_string,
    merged,
    polygon,
    rounded,
    snap,
    trace,
)
from layoutc.target import Target

_TURNS: dict[Side, complex] = {"bottom": -1, "right": -1j, "top": 1, "left": 1j}
"""The factor that takes a point drawn for the top edge to its place at each edge."""

Channels = dict[tuple[Side, float], list[int]]
"""The qubits whose lines share a channel, outermost first.

A channel is known by its edge, and by the x of its column once that edge is turned to the top.
"""


class _Route(NamedTuple):
    """A line as seen with its edge on top, up to where it heads straight for its pad."""

    qubit: int
    port: str
    points: list[complex]


@dataclass(frozen=True)
class EdgePlan:
    """The route of every line to the edge, before anything is drawn."""

    routes: dict[Side, list[_Route]]
    pads: Box
    """The pads' centres lie on this box."""
    fan_out_um: float
    """The furthest that a line runs sideways."""
    die: Box
    launcher: Launcher

    def fits(self, target: Target) -> bool:
        return (
            self.fan_out_um <= target.wiring.max_fan_out_um
            and self.die.width <= (target.die.max_width_um or math.inf)
            and self.die.height <= (target.die.max_height_um or math.inf)
        )


def assign_channels(sites: Sequence[complex]) -> Channels:
    """Send each qubit to its nearest edge, through the channel beside its column or row."""
    box = Box.around(sites)
    tops = [(box.reach(1j * turn), side, turn) for side, turn in _TURNS.items()]
    deep: dict[tuple[Side, float], list[tuple[float, int]]] = defaultdict(list)
    for qubit, site in enumerate(sites):
        depth, side = min((top - (site / turn).imag, side) for top, side, turn in tops)
        deep[side, (site / _TURNS[side]).real].append((depth, qubit))
    return {key: [qubit for _, qubit in sorted(deep[key])] for key in sorted(deep)}


def channels_fit(channels: Channels, cells: Sequence[QubitCell], target: Target) -> bool:
    """Whether every channel is wide enough for the lines that it has to carry."""
    line_counts = {cell: len(cell.lines) for cell in set(cells)}

    def tracks(side: Side) -> int:
        room = _channel_room(side, line_counts, target)
        return int(room // target.waveguides.line_pitch_um + 1)

    return all(
        sum(line_counts[cells[qubit]] for qubit in qubits) <= tracks(side)
        for (side, _), qubits in channels.items()
    )


def _channel_room(side: Side, cells: Iterable[QubitCell], target: Target) -> float:
    """How far apart the centres of a channel's first and last line may be."""
    widest = max(2 * cell.footprint.reach(_TURNS[side]) for cell in cells)
    margins = 2 * target.design_rules.keep_out_um + target.waveguides.width_um
    return target.die.pitch_um - widest - margins


def plan_edge_wiring(
    channels: Channels,
    cells: Sequence[QubitCell],
    centres: Sequence[complex],
    lattice: Box,
    qubit_die: Box,
    launcher: Launcher,
    target: Target,
) -> EdgePlan:
    """Route each line to the lattice's edge, and spread the lines out to the pitch of the pads."""
    routes = {side: _to_lattice_edge(side, channels, cells, centres, target) for side in _TURNS}
    fan_out_um = depth = 0.0
    for side, turn in _TURNS.items():
        top = lattice.reach(1j * turn)
        starts = [route.points[-1].real for route in routes[side]]
        ends = _pad_places(starts, launcher.pitch_um)
        shifts = _fan_out(starts, ends, launcher.line_pitch_um, target)
        for route, start, end, (begin, finish) in zip(
            routes[side], starts, ends, shifts, strict=True
        ):
            route.points.extend((complex(start, top + begin), complex(end, top + finish)))
            fan_out_um, depth = max(fan_out_um, abs(end - start)), max(depth, finish)
        # A bonder has to reach the pads, so they lie clear of the qubit die.
        depth = max(depth, qubit_die.reach(1j * turn) - top + target.die.margin_um)
    pad_um = target.wiring.pad_um
    pads = lattice.grown(math.ceil(depth + target.waveguides.bend_radius_um + 2 * pad_um))
    return EdgePlan(routes, pads, fan_out_um, pads.grown(pad_um + target.die.margin_um), launcher)


def draw_edge_wiring(
    plan: EdgePlan, cells: Sequence[QubitCell], centres: Sequence[complex], target: Target
) -> Wires:
    """Draw the lines and their pads, which are numbered counterclockwise from the bottom left."""
    wires = gdstk.Cell("edge_lines")
    spines: list[list[complex]] = []
    placements = [Placement(wires, spines=spines)]
    for cell, origins in _origins(cells, centres).items():
        bumps = gdstk.Cell(_named("bumps", cell)).add(*_bumps(cell, target))
        placements.append(Placement(bumps, origins))
    lines: list[Line] = []
    for side, turn in _TURNS.items():
        first = len(lines)
        for qubit, port, points in reversed(plan.routes[side]):
            pad = complex(points[-1].real, plan.pads.reach(1j * turn))
            spine = _wire_spine([turn * at for at in (*points, pad)], target)
            wires.add(*_wire(spine, target))
            spines.append(spine)
            name, terminal = f"q{qubit}_{port}", f"p{len(lines) + 1}"
            ends = centres[qubit] + cells[qubit].ports[port], snap(turn * pad)
            lines.append(Line(name, qubit, port, *ends, terminal, side, length(spine)))
        if of_side := lines[first:]:
            pads, names = [line.end for line in of_side], [line.terminal for line in of_side]
            placements.append(Placement(_pad(side, target), pads, names))
    return Wires("edge", placements, lines, plan.die, plan.launcher)


def _to_lattice_edge(
    side: Side,
    channels: Channels,
    cells: Sequence[QubitCell],
    centres: Sequence[complex],
    target: Target,
) -> list[_Route]:
    """The lines of one edge from left to right, each as far as its track in its channel."""
    turn, waveguides = _TURNS[side], target.waveguides
    ways = {cell: _ways_out(cell, turn, target) for cell in set(cells)}
    room = _channel_room(side, ways, target)
    routes = []
    for (edge, column), qubits in channels.items():
        if edge != side:
            continue
        tracks = sum(len(ways[cells[qubit]]) for qubit in qubits)
        # The wider the ground between two lines, the more room there is for a bridge's feet.
        pitch = max(waveguides.line_pitch_um, min(waveguides.max_line_pitch_um, room // tracks))
        track = (column + 0.5) * target.die.pitch_um - (tracks - 1) * pitch / 2
        for qubit in qubits:
            for port, way in ways[cells[qubit]].items():
                points = [centres[qubit] / turn + point for point in way]
                routes.append(_Route(qubit, port, [*points, complex(track, points[-1].imag)]))
                track += pitch
    return routes


def _pad_places(lines: list[float], pitch: float) -> list[float]:
    """A place on the pad grid for each line, in order, that keeps the longest shift shortest."""
    order = np.arange(len(lines))
    wanted = np.array(lines) / pitch - order
    # Of all rising sequences, this one has the smallest largest distance from `wanted`.
    rising = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    return [float(slot) * pitch for slot in np.round(rising) + order]


def _pad(side: Side, target: Target) -> gdstk.Cell:
    """A pad that tapers to its line. Its origin is in the middle of the part that is bonded."""
    size, neck = target.wiring.pad_um, target.waveguides.width_um / 2
    right = [complex(neck, -2 * size), complex(size / 2, -size), complex(size / 2, size)]
    outline = [*right, *(-point.conjugate() for point in reversed(right))]
    shape = polygon([_TURNS[side] * point for point in outline], target.layers.pad)
    return gdstk.Cell(f"pad_{side}").add(shape)


def vertical_wiring(
    cells: Sequence[QubitCell], centres: Sequence[complex], die: Box, target: Target
) -> Wires:
    """Draw the lines and vias of each kind of cell once, and place a copy at every such qubit."""
    placements, ends = [], {}
    for cell, origins in _origins(cells, centres).items():
        spines = _spines(cell, target)
        drawn = gdstk.Cell(_named("vertical_lines", cell)).add(*_bumps(cell, target))
        for name, spine in spines.items():
            via = disc(target.wiring.via_um, target.layers.via, spine[-1])
            text = label(f"via_{name}", spine[-1], target.layers.port)
            drawn.add(*_wire(spine, target), via, text)
        placements.append(Placement(drawn, origins, spines=list(spines.values())))
        ends[cell] = [(port, spines[port][-1], length(spines[port])) for port in cell.lines]
    lines = []
    for qubit, (cell, centre) in enumerate(zip(cells, centres, strict=True)):
        for port, end, length_um in ends[cell]:
            name, bump = f"q{qubit}_{port}", centre + cell.ports[port]
            lines.append(
                Line(name, qubit, port, bump, centre + end, f"via_{name}", None, length_um)
            )
    return Wires("vertical", placements, lines, die)


def _origins(
    cells: Sequence[QubitCell], centres: Sequence[complex]
) -> dict[QubitCell, list[complex]]:
    """Where the copies of each cell stand."""
    origins = defaultdict(list)
    for cell, centre in zip(cells, centres, strict=True):
        origins[cell].append(centre)
    return origins


def _named(name: str, cell: QubitCell) -> str:
    """The name of a GDS cell that goes with a cat, or of its twin that goes with a transmon."""
    return name if cell.cell.name == "cat" else f"{name}_{cell.cell.name}"


def _spines(cell: QubitCell, target: Target) -> dict[str, list[complex]]:
    """The centre line of each control line, from its bump to its via."""
    ways = dict(reversed(_ways_out(cell, 1, target).items()))
    lanes = [way[-1].imag for way in ways.values()]
    vias = [(at - (len(ways) - 1) / 2) * target.wiring.via_pitch_um for at in range(len(ways))]
    shifts = _fan_out(lanes, vias, target.waveguides.line_pitch_um, target)
    radius = target.waveguides.bend_radius_um
    start = cell.footprint.right + radius
    column = max(target.die.pitch_um, start + max(end for _, end in shifts) + radius)
    spines = {}
    for (name, way), lane, via, (begin, end) in zip(ways.items(), lanes, vias, shifts, strict=True):
        shift = complex(start + begin, lane), complex(start + end, via)
        spines[name] = _wire_spine([*way, *shift, snap(complex(column, via))], target)
    return spines


def _ways_out(cell: QubitCell, direction: complex, target: Target) -> dict[str, list[complex]]:
    """Each line's points, up to the lane in which it leaves the footprint in one direction.

    The points are turned so that this direction is +x, and the highest lane comes first. A line
    whose way is blocked steps aside. If no lane is free, the design rules report it.
    """
    ways = _lanes(cell, direction, target, around_resonators=not cell.resonators.is_empty)
    if any(len(way) == 1 for way in ways.values()):
        # One line's detour may have taken the only lane of another.
        ways = _lanes(cell, direction, target, around_resonators=False)
    return dict(sorted(ways.items(), key=lambda item: -item[1][-1].imag))


def _lanes(
    cell: QubitCell, direction: complex, target: Target, *, around_resonators: bool
) -> dict[str, list[complex]]:
    """Give each line the first free lane, starting with the bump that is nearest the way out."""
    bumps = {name: cell.ports[name] / direction for name in cell.lines}
    wiring, waveguides = target.wiring, target.waveguides
    spacing = target.design_rules.min_spacing_um
    clearance = (wiring.bump_land_um + waveguides.width_um) / 2 + spacing
    edge, half_height = cell.footprint.reach(direction), cell.footprint.reach(1j * direction)
    # A wide step leaves room for a gentle bend, so narrow ones are tried last.
    wide, narrow = (
        [sign * count * stride for count in range(2 * len(bumps)) for sign in (1, -1)]
        for stride in (max(clearance, waveguides.bend_radius_um), clearance)
    )
    outermost = [half_height - waveguides.width_um]
    outermost += [half_height + cell.detour_um] * bool(cell.detour_um)
    rims = [sign * height for height in outermost for sign in (1, -1)] * around_resonators
    obstacles: dict[str, shapely.Geometry] = {
        name: shapely.Point(at.real, at.imag) for name, at in bumps.items()
    }
    shapely.prepare(cell.resonators)

    def way(bump: complex, lane: float) -> list[complex]:
        return [bump, complex(bump.real, lane), complex(edge, lane)]

    def is_free(name: str, lane: float) -> bool:
        line = line_string(way(bumps[name], lane))
        others = (obstacle for other, obstacle in obstacles.items() if other != name)
        is_near = abs(lane) < half_height or lane in rims[2:]
        return is_near and all(line.distance(at) >= clearance for at in others)

    def is_under_resonator(name: str, lane: float) -> bool:
        spine = _wire_spine([direction * at for at in way(bumps[name], lane)], target)
        return cell.resonators.dwithin(line_string(spine), waveguides.width_um / 2 + spacing)

    ways = {}
    for name, bump in sorted(bumps.items(), key=lambda item: -item[1].real):
        lanes = [*(bump.imag + step for step in wide), *rims, *(bump.imag + at for at in narrow)]
        ways[name] = [bump]
        for lane in lanes:
            if is_free(name, lane):
                is_good = not (around_resonators and is_under_resonator(name, lane))
                if is_good or len(ways[name]) == 1:
                    ways[name] = way(bump, lane)[:2]
                if is_good:
                    break
        if len(ways[name]) > 1:
            obstacles[name] = line_string(way(bump, ways[name][1].imag))
    return ways


def _fan_out(
    starts: Sequence[float], ends: Sequence[float], pitch: float, target: Target
) -> list[tuple[float, float]]:
    """The depths between which each of some parallel lines shifts sideways, at 45° or less.

    Both lists are in rising order. Where lines bend together, the outer one bends first, so that
    they keep their distance.
    """
    slant_pitch = math.sqrt(2) * pitch
    depths = [0.0] * len(starts)
    for at in reversed(range(len(starts) - 1)):
        if ends[at] > starts[at]:
            depths[at] = max(0, depths[at + 1] + slant_pitch - (starts[at + 1] - starts[at]))
    for at in range(1, len(starts)):
        if ends[at] < starts[at]:
            depths[at] = max(0, depths[at - 1] + slant_pitch - (starts[at] - starts[at - 1]))
    least = 2 * target.waveguides.bend_radius_um
    return [
        (depth, depth + max(abs(end - start), least))
        for depth, start, end in zip(depths, starts, ends, strict=True)
    ]


def _wire_spine(points: Sequence[complex], target: Target) -> list[complex]:
    """Round a line's corners. It starts straight, as a bend beside the bump would leave a notch."""
    straight = target.wiring.bump_land_um / 2 + target.design_rules.min_spacing_um
    return rounded(points, target.waveguides.bend_radius_um, straight=straight)


def _wire(spine: Sequence[complex], target: Target) -> list[gdstk.Polygon]:
    """A control line, with the land for its bump at its start."""
    land = disc(target.wiring.bump_land_um, target.layers.wire).translate(spine[0])
    return merged([trace(spine, target.waveguides.width_um), land], target.layers.wire)


def _bumps(cell: QubitCell, target: Target) -> list[gdstk.Polygon]:
    diameter = target.wiring.bump_um
    return [disc(diameter, target.layers.bump, cell.ports[name]) for name in cell.lines]
