"""The legend, which names only what the picture shows."""

from collections.abc import Callable, Iterator
from functools import partial

from layoutc.ir import Layout
from layoutc.picture import palette
from layoutc.picture.markup import Point, circle, line, path, square, text

WIDTH = 250
_ROW = 25

Swatch = Callable[[Point], str]


def legend(layout: Layout, widths: list[int], at: Point) -> tuple[str, float]:
    """The legend's markup and its height."""
    x, y = at
    parts = []
    for swatch, words in _entries(layout, widths):
        parts += [swatch((x + 10, y)), text(words, (x + 30, y + 4.5))]
        y += _ROW
    notes = ["A label lists the logical qubits whose", "parity the qubit holds; 0 is the output."]
    if any(bit > 9 for qubit in layout.qubits for bit in qubit.label):
        notes.append("The letters a to e stand for 10 to 14.")
    for note in notes:
        parts.append(text(note, (x, y + 8), fill=palette.QUIET_INK, font_size=11.5))
        y += 16
    return "".join(parts), y - at[1]


def _entries(layout: Layout, widths: list[int]) -> Iterator[tuple[Swatch, str]]:
    roles = {qubit.role for qubit in layout.qubits}
    yield partial(_disc, palette.CODE.qubit, palette.INK), "code qubit, rotated"
    yield partial(_disc, palette.OUTPUT.qubit, palette.INK), "output qubit"
    if "data" in roles:
        yield partial(_disc, palette.DATA.qubit, palette.INK), "data qubit's code"
    for width in widths:
        colour = palette.of_width(width).qubit
        if layout.arches:
            yield partial(_disc, colour, palette.INK), f"arch qubit, width {width}"
        else:
            yield partial(_stroke, colour, 2.5), f"long-range coupler, width {width}"
    if "idle" in roles:
        yield partial(_disc, "white", palette.IDLE), "used by another mode"
    yield lambda at: path([square(at, palette.CHECK_HALF_SIDE)], fill=palette.INK), "check qubit"
    yield partial(_stroke, palette.COUPLER, 1.2), "coupler"
    yield partial(_tile, palette.CODE.face), "bulk check"
    if "data" in roles:
        yield partial(_tile, palette.JOINT.face), "joint check, to teleport"
    narrowest = palette.of_width(2)
    fills = {
        "centre-blocking": narrowest.face,
        "side-blocking": f"url(#{palette.hatch_id(narrowest)})",
    }
    for kind in sorted({arch.kind for arch in layout.arches}):
        yield partial(_tile, fills[kind]), f"{kind} arch"


def _disc(fill: str, stroke: str, at: Point) -> str:
    return path([circle(at, 8)], fill=fill, stroke=stroke)


def _tile(fill: str, at: Point) -> str:
    return path([square(at, 9)], fill=fill, stroke=palette.IDLE)


def _stroke(colour: str, width: float, at: Point) -> str:
    x, y = at
    return path([line((x - 9, y), (x + 9, y))], stroke=colour, stroke_width=width)
