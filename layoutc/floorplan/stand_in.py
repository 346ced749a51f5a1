"""The stand-in cat: it shows a cat's parts and ports, and is no microwave design."""

from collections.abc import Sequence

import gdstk

from layoutc.errors import InputError
from layoutc.floorplan.shapes import disc, merged, polygon, rectangle, rounded, snap, trace
from layoutc.target import Target
from layoutc.target.physical import COUPLER_PORTS, Layer

# The figures below are in µm, for a cell of this size.
_DRAWN_SIZE = 600
_CHAMFER = 110
_PORT = _DRAWN_SIZE / 2 - _CHAMFER / 2
# No two share an x or a y, so each line has a straight way out to every side.
_BUMPS = (-190 - 45j, 190 + 45j, 60 - 225j, -60 + 225j)
_NO_LAYER = (0, 0)

Part = gdstk.Polygon | gdstk.FlexPath


def stand_in_cat(target: Target) -> tuple[gdstk.Cell, gdstk.Polygon, dict[str, complex]]:
    """The artwork, its footprint and its ports."""
    lines, layers = target.wiring.lines, target.layers
    if len(lines) > len(_BUMPS):
        raise InputError(
            f"wiring.lines names {len(lines)} lines, and the stand-in cat has room for "
            f"{len(_BUMPS)}. Name fewer, or give your own cell in cell.file."
        )
    scale = target.cell.size_um / _DRAWN_SIZE

    def on_layer(parts: Sequence[Part], layer: Layer) -> list[gdstk.Polygon]:
        return merged([part.scale(scale) for part in parts], layer)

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
    """Corners counterclockwise, from the upper one on the right."""
    pair = complex(half, half - chamfer), complex(half - chamfer, half)
    return [corner * turn for turn in (1, 1j, -1, -1j) for corner in pair]


def _meander(left: float, right: float, heights: range) -> list[complex]:
    ends = [left, right]
    points = []
    for height in heights:
        points += [complex(x, height) for x in ends]
        ends.reverse()
    return points


def _memory() -> list[Part]:
    """A meander above the nonlinear element, on an open ring that passes every coupler port."""
    ring = _octagon(275, 112)
    meander = [52j, 80j, *_meander(-130, 130, range(80, 200, 27)), 130 + 275j]
    return [
        trace(rounded([*ring[6:], *ring[:6]], 60), 10),
        trace(rounded(meander, 13), 8),
        rectangle(-30 + 44j, 30 + 56j, _NO_LAYER),
    ]


def _buffer() -> list[Part]:
    """A meander below the nonlinear element, which ends at the third line's bump."""
    meander = [-52j, -80j, *_meander(110, -110, range(-80, -190, -27)), -110 - 225j, _BUMPS[2]]
    return [
        trace(rounded(meander, 13), 8),
        rectangle(-30 - 44j, 30 - 56j, _NO_LAYER),
        disc(40, _NO_LAYER, _BUMPS[2]),
    ]


def _nonlinear_element() -> list[Part]:
    """An asymmetrically threaded SQUID: two junctions around an inductor, and two flux lines."""
    parts: list[Part] = [trace([-48j, 48j], 8)]
    for sign in (1, -1):
        flux_line = [_BUMPS[1], 130 + 45j, 130 - 26j, 66 - 26j, 66 + 26j, 100 + 26j]
        parts += [
            trace([sign * point for point in (26j, 46 + 26j, 46 - 26j, 9 - 26j)], 4),
            trace([sign * point for point in (9 - 26j, -26j)], 4),
            rectangle(sign * (39 - 7j), sign * (53 + 7j), _NO_LAYER),
            trace(rounded([sign * point for point in flux_line], 12), 5),
            disc(40, _NO_LAYER, sign * _BUMPS[1]),
        ]
    return parts
