"""The placeholder cat and the placeholder transmon.

Each shows the parts and the ports of such a qubit, but neither is a microwave design. They have the
same outline, and their ports are in the same places. Resonators, capacitors and junctions keep to
the middle and the bumps stand around them, so that control lines can leave to any side without
passing beneath those parts.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import gdstk

from layoutc.errors import InputError
from layoutc.floorplan.elements import Artwork
from layoutc.floorplan.shapes import disc, label, merged, polygon, rectangle, rounded, snap, trace
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS, CheckQubits, Layer

GROUND_LABEL = "ground"
"""The text that marks where a conductor in a qubit's cell is joined to the ground plane."""
ISLAND_LABEL = "island"
"""The text that marks a conductor that is meant to float."""

# The figures below are in µm, for a cell of this size.
_DRAWN_SIZE = 600
_CHAMFER = 110
_PORT = _DRAWN_SIZE / 2 - _CHAMFER / 2
_WEST, _EAST, _SOUTH, _NORTH = _BUMPS = (-170 - 18j, 170 - 18j, -252j, 240j)
_WIDEST_LEAD = 20
_NO_LAYER = (0, 0)

Part = gdstk.Polygon | gdstk.FlexPath


class _Feed(NamedTuple):
    """How a control line goes on from its bump."""

    spine: list[complex]
    is_shorted: bool = False
    """A flux line ends in the ground, so that it carries a current."""
    plate: tuple[Layer, Part] | None = None
    """The capacitor plate in which it ends."""


def placeholder_cat(target: Target) -> Artwork:
    """Its lines are drawn as two flux lines, the buffer's feed and a drive for the memory."""
    lines, layers = target.wiring.lines, target.layers
    _require_bumps_for(lines, "cat", "wiring.lines", "cell.file")
    plates, leads = _memory_couplings(_lead_width(target.cell.size_um, target))
    buffer = _meander(-40j, [-70, -98, -126, -154, -182], 110)
    parts = {
        layers.memory: [*_memory(), *plates],
        layers.buffer: [trace(rounded(buffer, 14), 8), _plate(-44j, 1)],
        layers.nonlinear: _threaded_squid(),
        layers.lead: leads,
    }
    flux_line = [_EAST, 68 - 18j, 68 + 26j, 100 + 26j]
    feeds = [
        _Feed([-point.conjugate() for point in flux_line], is_shorted=True),
        _Feed(flux_line, is_shorted=True),
        _Feed([_SOUTH, -198j], plate=(layers.buffer, _plate(-198j, 1))),
        _Feed([_NORTH, 201j], plate=(layers.memory, _plate(201j, 1))),
    ]
    # Designers' scripts find the artwork by this name, so it stays as it was released.
    return _artwork(
        "cat_stand_in",
        parts,
        dict(zip(lines, feeds, strict=False)),
        buffer[-1],
        target.cell.size_um,
        target,
    )


def placeholder_transmon(keys: CheckQubits, target: Target) -> Artwork:
    """Its lines are drawn as a drive line, a flux line, a readout line and a second drive."""
    _require_bumps_for(keys.lines, "transmon", "check_qubits.lines", "check_qubits.file")
    readout = _meander(-62j, [-160, -186], 56)
    lead = _lead_width(keys.size_um, target)
    parts: dict[Layer, list[Part]] = {
        keys.qubit_layer: _capacitor(),
        keys.readout_layer: [trace(rounded(readout, 13), 8), _plate(-62j, 1, 28)],
        target.layers.nonlinear: _squid(),
        target.layers.lead: [
            trace([102 * step, _PORT * step], lead) for step in COUPLER_PORTS.values()
        ],
    }
    feeds = [
        _Feed([_WEST, -132 - 18j, -114 + 0j, -62 + 0j]),
        _Feed([_EAST, 98 - 18j, 98 + 18j, 130 + 18j], is_shorted=True),
        _Feed([_SOUTH, -202j], plate=(keys.readout_layer, _plate(-202j, 1))),
        _Feed([_NORTH, 62j]),
    ]
    return _artwork(
        "transmon_placeholder",
        parts,
        dict(zip(keys.lines, feeds, strict=False)),
        readout[-1],
        keys.size_um,
        target,
    )


def _require_bumps_for(lines: Sequence[str], device: str, lines_key: str, file_key: str) -> None:
    if len(lines) > len(_BUMPS):
        raise InputError(
            f"{lines_key} names {len(lines)} lines, and the placeholder {device} has room for "
            f"{len(_BUMPS)}. Name fewer, or give your own cell in {file_key}."
        )


def _artwork(
    name: str,
    parts: dict[Layer, list[Part]],
    feeds: Mapping[str, _Feed],
    shorted_end: complex,
    size_um: float,
    target: Target,
) -> Artwork:
    """Add the feeds, scale the parts to the cell's size, and add the outline and the ports."""
    layers, scale = target.layers, size_um / _DRAWN_SIZE
    for feed in feeds.values():
        parts[layers.lead] += [
            trace(rounded(feed.spine, 12), 6),
            disc(40, _NO_LAYER, feed.spine[0]),
        ]
        if feed.plate:
            parts[feed.plate[0]].append(feed.plate[1])
    cell = gdstk.Cell(name)
    for layer, on_layer in parts.items():
        cell.add(*merged([part.scale(scale) for part in on_layer], layer))
    shorts = [shorted_end, *(feed.spine[-1] for feed in feeds.values() if feed.is_shorted)]
    cell.add(*(label(GROUND_LABEL, snap(scale * at), layers.port) for at in shorts))

    outline = [scale * corner for corner in _octagon(_DRAWN_SIZE / 2, _CHAMFER)]
    ports = {port: _PORT * step for port, step in COUPLER_PORTS.items()}
    ports |= {line: feed.spine[0] for line, feed in feeds.items()}
    scaled = {port: snap(scale * at) for port, at in ports.items()}
    return Artwork(cell, polygon(outline, layers.footprint), scaled)


def _lead_width(size_um: float, target: Target) -> float:
    """Once it is scaled, a lead is as wide as its coupler, if the cell has room for that."""
    return min(_WIDEST_LEAD, target.waveguides.width_um * _DRAWN_SIZE / size_um)


def _octagon(half: float, chamfer: float) -> list[complex]:
    """The corners of an octagon, counterclockwise from the upper one on its right side."""
    pair = complex(half, half - chamfer), complex(half - chamfer, half)
    return [corner * turn for turn in (1, 1j, -1, -1j) for corner in pair]


def _meander(start: complex, heights: Sequence[float], half_width: float) -> list[complex]:
    """The corners of a meander that starts on the y axis and has a row at each height."""
    points, x = [start], 0.0
    for row, height in enumerate(heights):
        points += [complex(x, height), complex(x := half_width * (-1) ** row, height)]
    return points


def _plate(centre: complex, along: complex, length: float = 56) -> Part:
    return trace([centre - along * length / 2, centre + along * length / 2], 8)


def _memory() -> list[Part]:
    """The memory is a meander inside an arch, which passes the four coupling capacitors."""
    meander = [*_meander(40j, [70, 98, 126, 154], 85)[:-1], -60 + 154j, -60 + 185j]
    arch = [-118 + 54j, -118 + 185j, 118 + 185j, 118 + 54j]
    return [trace(rounded(meander, 14), 8), trace(rounded(arch, 14), 8), _plate(44j, 1)]


def _memory_couplings(width: float) -> tuple[list[Part], list[Part]]:
    """A capacitor plate beside the memory for each coupler port, and the lead to it."""
    upper = [_PORT * (1 + 1j), 210 + 210j, 210 + 145j, 134 + 145j]
    lower = [_PORT * (1 - 1j), 225 - 225j, 225 + 80j, 134 + 80j]
    leads = [upper, lower, *([-at.conjugate() for at in lead] for lead in (upper, lower))]
    plates = [_plate(lead[-1], 1j, 48) for lead in leads]
    return plates, [trace(rounded(lead, 30), width) for lead in leads]


def _threaded_squid() -> list[Part]:
    """An asymmetrically threaded SQUID has a junction on each side of an inductor."""
    loop = [24j, 46 + 24j, 46 - 24j, -24j]
    parts: list[Part] = [trace([-46j, 46j], 6)]
    for sign in (1, -1):
        junction = rectangle(sign * (40 - 6j), sign * (52 + 6j), _NO_LAYER)
        parts += [trace([sign * point for point in loop], 4), junction]
    return parts


def _capacitor() -> list[Part]:
    """The transmon's island is a cross, with a claw around each arm for a coupler."""
    parts: list[Part] = [trace([-90 * step, 90 * step], 44) for step in (1 + 1j, 1 - 1j)]
    claw = [66 + 28j, 102 + 28j, 102 - 28j, 66 - 28j]
    return [*parts, *(trace([step * at for at in claw], 10) for step in COUPLER_PORTS.values())]


def _squid() -> list[Part]:
    """A loop with two junctions joins the island to the shorted end of the flux line."""
    loop = [50 + 12j, 84 + 12j, 84 - 12j, 50 - 12j, 50 + 14j]
    return [
        trace([24 + 0j, 50 + 0j], 6),
        trace(loop, 4),
        *(rectangle(complex(62, y - 5), complex(72, y + 5), _NO_LAYER) for y in (12, -12)),
        trace([84 + 0j, 100 + 0j], 6),
    ]
