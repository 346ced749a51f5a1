"""Edge wiring: every line runs to a pad on the nearest edge, and no two cross.

Each edge is routed turned so that it lies on top. A cat's lines then leave it to the right and run
up the channel between its column and the next, those of deeper cats further right. As every cat
goes to its nearest edge, the edges' lines stay on their own sides of the lattice's diagonals.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import gdstk
import numpy as np

from layoutc.floorplan.escape import bumps, fan_out, ways_out, wire, wire_spine
from layoutc.floorplan.model import Box, CatCell, Line, Placement, Side, Wires
from layoutc.floorplan.shapes import length, polygon, snap
from layoutc.target import Target

_TURNS: dict[Side, complex] = {"bottom": -1, "right": -1j, "top": 1, "left": 1j}
"""Times this, a point drawn for the top edge lands at each edge."""

Channels = dict[tuple[Side, float], list[int]]
"""The qubits whose lines share a channel, outermost first, by edge and turned x of their column."""


class _Route(NamedTuple):
    """A line, turned to the top edge, up to where it heads straight for its pad."""

    qubit: int
    port: str
    points: list[complex]


@dataclass(frozen=True)
class EdgePlan:
    """Every line's route, before anything is drawn."""

    routes: dict[Side, list[_Route]]
    pads: Box
    """The pads' centres lie on this box."""
    fan_out_um: float
    """The furthest that a line runs sideways."""
    die: Box

    def fits(self, target: Target) -> bool:
        return (
            self.fan_out_um <= target.wiring.max_fan_out_um
            and self.die.width <= (target.die.max_width_um or math.inf)
            and self.die.height <= (target.die.max_height_um or math.inf)
        )


def assign_channels(sites: Sequence[complex]) -> Channels:
    box = Box.around(sites)
    tops = [(box.reach(1j * turn), side, turn) for side, turn in _TURNS.items()]
    deep: dict[tuple[Side, float], list[tuple[float, int]]] = defaultdict(list)
    for qubit, site in enumerate(sites):
        depth, side = min((top - (site / turn).imag, side) for top, side, turn in tops)
        deep[side, (site / _TURNS[side]).real].append((depth, qubit))
    return {key: [qubit for _, qubit in sorted(deep[key])] for key in sorted(deep)}


def channels_fit(channels: Channels, cat: CatCell, target: Target) -> bool:
    def cats_per_channel(side: Side) -> int:
        room = target.die.pitch_um - 2 * cat.footprint.reach(_TURNS[side])
        room -= 2 * target.design_rules.keep_out_um + target.waveguides.width_um
        return int(room // target.waveguides.line_pitch_um + 1) // len(target.wiring.lines)

    return all(len(qubits) <= cats_per_channel(side) for (side, _), qubits in channels.items())


def plan_edge_wiring(
    channels: Channels,
    cat: CatCell,
    centres: Sequence[complex],
    lattice: Box,
    qubit_die: Box,
    target: Target,
) -> EdgePlan:
    routes = {side: _to_lattice_edge(side, channels, cat, centres, target) for side in _TURNS}
    fan_out_um = depth = 0.0
    for side, turn in _TURNS.items():
        top = lattice.reach(1j * turn)
        starts = [route.points[-1].real for route in routes[side]]
        ends = _pad_places(starts, target.wiring.pad_pitch_um)
        shifts = fan_out(starts, ends, target)
        for route, start, end, (begin, finish) in zip(
            routes[side], starts, ends, shifts, strict=True
        ):
            route.points.extend((complex(start, top + begin), complex(end, top + finish)))
            fan_out_um, depth = max(fan_out_um, abs(end - start)), max(depth, finish)
        # A bonder has to reach the pads, so they lie clear of the qubit die.
        depth = max(depth, qubit_die.reach(1j * turn) - top + target.die.margin_um)
    pad_um = target.wiring.pad_um
    pads = lattice.grown(math.ceil(depth + target.waveguides.bend_radius_um + 2 * pad_um))
    return EdgePlan(routes, pads, fan_out_um, pads.grown(pad_um + target.die.margin_um))


def draw_edge_wiring(
    plan: EdgePlan, cat: CatCell, centres: Sequence[complex], target: Target
) -> Wires:
    """Pads are numbered counterclockwise from the bottom left."""
    wires = gdstk.Cell("edge_lines")
    placements = [
        Placement(wires),
        Placement(gdstk.Cell("bumps").add(*bumps(cat, target)), centres),
    ]
    lines: list[Line] = []
    for side, turn in _TURNS.items():
        first = len(lines)
        for qubit, port, points in reversed(plan.routes[side]):
            pad = complex(points[-1].real, plan.pads.reach(1j * turn))
            spine = wire_spine([turn * at for at in (*points, pad)], target)
            wires.add(*wire(spine, target))
            name, terminal = f"q{qubit}_{port}", f"p{len(lines) + 1}"
            ends = centres[qubit] + cat.ports[port], snap(turn * pad)
            lines.append(Line(name, qubit, port, *ends, terminal, side, length(spine)))
        if of_side := lines[first:]:
            pads, names = [line.end for line in of_side], [line.terminal for line in of_side]
            placements.append(Placement(_pad(side, target), pads, names))
    return Wires("edge", placements, lines, plan.die)


def _to_lattice_edge(
    side: Side, channels: Channels, cat: CatCell, centres: Sequence[complex], target: Target
) -> list[_Route]:
    """The lines of one edge from left to right, each up to its track in its channel."""
    turn, pitch = _TURNS[side], target.waveguides.line_pitch_um
    ways = ways_out(cat, turn, target)
    routes = []
    for (edge, column), qubits in channels.items():
        if edge != side:
            continue
        track = (column + 0.5) * target.die.pitch_um - (len(qubits) * len(ways) - 1) * pitch / 2
        for qubit in qubits:
            for port, way in ways.items():
                points = [centres[qubit] / turn + point for point in way]
                routes.append(_Route(qubit, port, [*points, complex(track, points[-1].imag)]))
                track += pitch
    return routes


def _pad_places(lines: list[float], pitch: float) -> list[float]:
    """A place on the pad grid for each line, in order, such that the longest shift is least."""
    order = np.arange(len(lines))
    wanted = np.array(lines) / pitch - order
    # The rising sequence that is nearest to `wanted` at its worst point.
    rising = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    return [float(slot) * pitch for slot in np.round(rising) + order]


def _pad(side: Side, target: Target) -> gdstk.Cell:
    """A launcher, with its origin in the middle of the part that is bonded."""
    size, neck = target.wiring.pad_um, target.waveguides.width_um / 2
    right = [complex(neck, -2 * size), complex(size / 2, -size), complex(size / 2, size)]
    outline = [*right, *(-point.conjugate() for point in reversed(right))]
    shape = polygon([_TURNS[side] * point for point in outline], target.layers.pad)
    return gdstk.Cell(f"pad_{side}").add(shape)
