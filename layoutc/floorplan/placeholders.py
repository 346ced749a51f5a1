"""The placeholder cat, which shows a cat's parts and ports but is not a microwave design."""

from collections.abc import Sequence

import gdstk

from layoutc.errors import InputError
from layoutc.floorplan.shapes import disc, merged, polygon, rectangle, rounded, snap, trace
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS, Layer

# The figures below are in µm, for a cell of this size.
_DRAWN_SIZE = 600
_CHAMFER = 110
_PORT = _DRAWN_SIZE / 2 - _CHAMFER / 2
# No two bumps share an x or a y, so each line has a straight way out to every side.
_BUMPS = (-205 - 78j, 205 + 78j, 150 - 205j, -150 + 205j)
_NO_LAYER = (0, 0)

Part = gdstk.Polygon | gdstk.FlexPath


def placeholder_cat(target: Target) -> tuple[gdstk.Cell, gdstk.Polygon, dict[str, complex]]:
    """The artwork, its footprint and its ports."""
    lines, layers = target.wiring.lines, target.layers
    if len(lines) > len(_BUMPS):
        raise InputError(
            f"wiring.lines names {len(lines)} lines, and the placeholder cat has room for "
            f"{len(_BUMPS)}. Name fewer, or give your own cell in cell.file."
        )
    scale = target.cell.size_um / _DRAWN_SIZE

    def on_layer(parts: Sequence[Part], layer: Layer) -> list[gdstk.Polygon]:
        return merged([part.scale(scale) for part in parts], layer)

    # Designers' scripts find the artwork by this name, so it stays as it was released.
    artwork = gdstk.Cell("cat_stand_in").add(
        *on_layer(_memory(), layers.memory),
        *on_layer(_buffer(), layers.buffer),
        *on_layer(_nonlinear_element(), layers.nonlinear),
    )
    outline = [scale * corner for corner in _octagon(_DRAWN_SIZE / 2, _CHAMFER)]
    ports = {name: _PORT * step for name, step in COUPLER_PORTS.items()}
    ports |= zip(lines, _BUMPS, strict=False)
    return (
        artwork,
        polygon(outline, layers.footprint),
        {name: snap(scale * at) for name, at in ports.items()},
    )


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
