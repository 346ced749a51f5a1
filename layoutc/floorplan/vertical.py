"""Vertical wiring: each line ends in a via, in the empty place to the right of its cat."""

from collections.abc import Sequence

import gdstk

from layoutc.floorplan.escape import bumps, fan_out, ways_out, wire, wire_spine
from layoutc.floorplan.model import Box, CatCell, Line, Placement, Wires
from layoutc.floorplan.shapes import disc, label, length, snap
from layoutc.target import Target


def vertical_wiring(cat: CatCell, centres: Sequence[complex], die: Box, target: Target) -> Wires:
    spines = _spines(cat, target)
    cell = gdstk.Cell("vertical_lines").add(*bumps(cat, target))
    for name, spine in spines.items():
        via = disc(target.wiring.via_um, target.layers.via, spine[-1])
        cell.add(*wire(spine, target), via, label(f"via_{name}", spine[-1], target.layers.port))
    lines = []
    of_one_cat = [(port, spines[port][-1], length(spines[port])) for port in target.wiring.lines]
    for qubit, centre in enumerate(centres):
        for port, end, length_um in of_one_cat:
            name, bump = f"q{qubit}_{port}", centre + cat.ports[port]
            lines.append(
                Line(name, qubit, port, bump, centre + end, f"via_{name}", None, length_um)
            )
    return Wires("vertical", [Placement(cell, centres)], lines, die)


def _spines(cat: CatCell, target: Target) -> dict[str, list[complex]]:
    ways = dict(reversed(ways_out(cat, 1, target).items()))
    lanes = [way[-1].imag for way in ways.values()]
    vias = [(at - (len(ways) - 1) / 2) * target.wiring.via_pitch_um for at in range(len(ways))]
    shifts = fan_out(lanes, vias, target)
    radius = target.waveguides.bend_radius_um
    start = cat.footprint.right + radius
    column = max(target.die.pitch_um, start + max(end for _, end in shifts) + radius)
    spines = {}
    for (name, way), lane, via, (begin, end) in zip(ways.items(), lanes, vias, shifts, strict=True):
        shift = complex(start + begin, lane), complex(start + end, via)
        spines[name] = wire_spine([*way, *shift, snap(complex(column, via))], target)
    return spines
