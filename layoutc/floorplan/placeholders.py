"""The placeholder cat and the placeholder transmon.

Each shows the parts and the ports of such a qubit, but neither is a microwave design. They have the
same outline, and their ports are in the same places.
"""

from collections.abc import Sequence

import gdstk

from layoutc.errors import InputError
from layoutc.floorplan.elements import Artwork
from layoutc.floorplan.shapes import disc, merged, polygon, rectangle, rounded, snap, trace
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS, CheckQubits, Layer

# The figures below are in µm, for a cell of this size.
_DRAWN_SIZE = 600
_CHAMFER = 110
_PORT = _DRAWN_SIZE / 2 - _CHAMFER / 2
# No two bumps share an x or a y, so each line has a straight way out to every side.
_BUMPS = (-205 - 78j, 205 + 78j, 150 - 205j, -150 + 205j)
_NO_LAYER = (0, 0)

Part = gdstk.Polygon | gdstk.FlexPath


def placeholder_cat(target: Target) -> Artwork:
    lines, layers = target.wiring.lines, target.layers
    _require_bumps_for(lines, "cat", "wiring.lines", "cell.file")
    parts = {
        layers.memory: _memory(),
        layers.buffer: _buffer(),
        layers.nonlinear: _nonlinear_element(),
    }
    # Designers' scripts find the artwork by this name, so it stays as it was released.
    return _artwork("cat_stand_in", parts, lines, target.cell.size_um, target)


def placeholder_transmon(keys: CheckQubits, target: Target) -> Artwork:
    """Its first three lines are drawn as a drive line, a flux line and a readout line."""
    _require_bumps_for(keys.lines, "transmon", "check_qubits.lines", "check_qubits.file")
    parts = {
        keys.qubit_layer: _capacitor(),
        keys.readout_layer: _readout_resonator(),
        target.layers.nonlinear: _squid(),
    }
    return _artwork("transmon_placeholder", parts, keys.lines, keys.size_um, target)


def _require_bumps_for(lines: Sequence[str], device: str, lines_key: str, file_key: str) -> None:
    if len(lines) > len(_BUMPS):
        raise InputError(
            f"{lines_key} names {len(lines)} lines, and the placeholder {device} has room for "
            f"{len(_BUMPS)}. Name fewer, or give your own cell in {file_key}."
        )


def _artwork(
    name: str, parts: dict[Layer, list[Part]], lines: Sequence[str], size_um: float, target: Target
) -> Artwork:
    """Scale the parts on each layer to the cell's size, and add the outline and the ports."""
    scale = size_um / _DRAWN_SIZE
    cell = gdstk.Cell(name)
    for layer, on_layer in parts.items():
        cell.add(*merged([part.scale(scale) for part in on_layer], layer))
    outline = [scale * corner for corner in _octagon(_DRAWN_SIZE / 2, _CHAMFER)]
    ports = {port: _PORT * step for port, step in COUPLER_PORTS.items()}
    ports |= zip(lines, _BUMPS, strict=False)
    scaled = {port: snap(scale * at) for port, at in ports.items()}
    return Artwork(cell, polygon(outline, target.layers.footprint), scaled)


def _octagon(half: float, chamfer: float) -> list[complex]:
    """The corners of an octagon, counterclockwise from the upper one on its right side."""
    pair = complex(half, half - chamfer), complex(half - chamfer, half)
    return [corner * turn for turn in (1, 1j, -1, -1j) for corner in pair]


def _meander(sign: int) -> list[complex]:
    """A meander that rises from the nonlinear element. A sign of −1 turns it upside down."""
    points = [52j, 104j, -115 + 104j]
    for height, x in ((130, -115), (156, 115), (182, -115)):
        points += [complex(x, height), complex(-x, height)]
    return [sign * point for point in points]


def _memory() -> list[Part]:
    """The memory is a meander on an open ring, which passes a capacitor at every coupler port."""
    ring = _octagon(268, 108)
    parts: list[Part] = [
        trace(rounded([*ring[6:], *ring[:6]], 50), 10),
        trace(rounded([*_meander(1), 115 + 268j], 13), 8),
        rectangle(-30 + 44j, 30 + 56j, _NO_LAYER),
    ]
    for step in COUPLER_PORTS.values():
        plate = [step * (227 + 28j), step * (227 - 28j)]
        parts += [trace(plate, 10), trace([227 * step, _PORT * step], 10)]
    return parts


def _buffer() -> list[Part]:
    """The buffer is a meander that ends at the third line's bump."""
    feed = [-115 - 240j, _BUMPS[2] - 35 - 35j, _BUMPS[2]]
    return [
        trace(rounded([*_meander(-1), *feed], 13), 8),
        rectangle(-30 - 44j, 30 - 56j, _NO_LAYER),
        disc(40, _NO_LAYER, _BUMPS[2]),
    ]


def _nonlinear_element() -> list[Part]:
    """An asymmetrically threaded SQUID has two junctions around an inductor, and two flux lines."""
    loop = [26j, 46 + 26j, 46 - 26j, -26j]
    flux_line = [_BUMPS[1], _BUMPS[1].real - 26j, 66 - 26j, 66 + 26j, 120 + 26j]
    parts: list[Part] = [trace([-48j, 48j], 8)]
    for sign in (1, -1):
        parts += [
            trace([sign * point for point in loop], 4),
            rectangle(sign * (39 - 7j), sign * (53 + 7j), _NO_LAYER),
            trace(rounded([sign * point for point in flux_line], 12), 5),
            disc(40, _NO_LAYER, sign * _BUMPS[1]),
        ]
    return parts


def _capacitor() -> list[Part]:
    """The transmon's island is a cross. A claw around each arm leads to a coupler port."""
    parts: list[Part] = [trace([-90 * step, 90 * step], 44) for step in (1 + 1j, 1 - 1j)]
    claw = [66 + 28j, 102 + 28j, 102 - 28j, 66 - 28j]
    for step in COUPLER_PORTS.values():
        parts += [trace([step * at for at in claw], 10), trace([102 * step, _PORT * step], 10)]
    drive_line = [_BUMPS[0], _BUMPS[0].real + 0j, -62 + 0j]
    return [*parts, trace(rounded(drive_line, 30), 6), disc(40, _NO_LAYER, _BUMPS[0])]


def _readout_resonator() -> list[Part]:
    """A meander that starts between the two lower arms and ends at the third line's bump."""
    points = [-62j, -146j, -70 - 146j]
    for height, x in ((-170, -70), (-194, 70), (-218, -70), (-242, 70)):
        points += [complex(x, height), complex(-x, height)]
    feed = [-70 - 266j, _BUMPS[2].real - 266j, _BUMPS[2]]
    return [
        trace(rounded([*points, *feed], 12), 8),
        rectangle(-14 - 56j, 14 - 66j, _NO_LAYER),
        disc(40, _NO_LAYER, _BUMPS[2]),
    ]


def _squid() -> list[Part]:
    """A loop with two junctions joins the island to ground, and a flux line tunes it."""
    loop = [50 + 14j, 96 + 14j, 96 - 14j, 50 - 14j, 50 + 16j]
    flux_line = [_BUMPS[1], _BUMPS[1].real - 20j, 116 - 20j, 116 + 20j, 160 + 20j]
    return [
        trace([24 + 0j, 50 + 0j], 6),
        trace(loop, 4),
        *(rectangle(complex(67, y - 6), complex(79, y + 6), _NO_LAYER) for y in (14, -14)),
        trace(rounded(flux_line, 12), 5),
        disc(40, _NO_LAYER, _BUMPS[1]),
    ]
