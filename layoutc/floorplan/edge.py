"""Edge wiring: every line runs to a pad on the nearest edge, and no two cross.

Each edge is routed turned so that it lies on top. A cat's lines then leave it to the right and run
up the channel between its column and the next, those of deeper cats further right. As every cat
goes to its nearest edge, the edges' lines stay on their own sides of the lattice's diagonals.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import gdstk
import numpy as np

from layoutc.floorplan.escape import bumps, fan_out, ways_out, wire
from layoutc.floorplan.model import Box, CatCell, Line, Placement, Side, Wires
from layoutc.floorplan.shapes import length, polygon, rounded, snap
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
    routes: dict[Side, list[_Route]]
    pads: Box
    """The pads' centres lie on this box."""
    fan_out_um: float
    die: Box


def assign_channels(sites: Sequence[complex]) -> Channels:
    box = Box.around(sites)
    tops = [(box.reach(1j * turn), side, turn) for side, turn in _TURNS.items()]
    deep: dict[tuple[Side, float], list[tuple[float, int]]] = defaultdict(list)
    for qubit, site in enumerate(sites):
        depth, side = min((top - (site / turn).imag, side) for top, side, turn in tops)
        deep[side, (site / _TURNS[side]).real].append((depth, qubit))
    return {key: [qubit for _, qubit in sorted(deep[key])] for key in sorted(deep)}


def cats_per_channel(cat: CatCell, side: Side, target: Target) -> int:
    """How many cats' lines fit between two columns."""
    waveguides = target.waveguides
    room = target.die.pitch_um - 2 * cat.footprint.reach(_TURNS[side])
    room -= 2 * target.design_rules.keep_out_um + waveguides.width_um
    return int(room // waveguides.line_pitch_um + 1) // len(target.wiring.lines)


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
    pads = lattice.grown(_whole_tens(depth + target.waveguides.bend_radius_um + 2 * pad_um))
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
            spine = rounded([turn * at for at in (*points, pad)], target.waveguides.bend_radius_um)
            wires.add(*wire(spine, target))
            bump, name = centres[qubit] + cat.ports[port], f"p{len(lines) + 1}"
            lines.append(Line(qubit, port, bump, snap(turn * pad), name, side, length(spine)))
        if of_side := lines[first:]:
            ends, names = [line.end for line in of_side], [line.terminal for line in of_side]
            placements.append(Placement(_pad(side, target), ends, names))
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


def _whole_tens(length_um: float) -> float:
    return -(-length_um // 10) * 10


def _pad(side: Side, target: Target) -> gdstk.Cell:
    """A launcher, with its origin in the middle of the part that is bonded."""
    size, neck = target.wiring.pad_um, target.waveguides.width_um / 2
    right = [complex(neck, -2 * size), complex(size / 2, -size), complex(size / 2, size)]
    outline = [*right, *(-point.conjugate() for point in reversed(right))]
    shape = polygon([_TURNS[side] * point for point in outline], target.layers.pad)
    return gdstk.Cell(f"pad_{side}").add(shape)
