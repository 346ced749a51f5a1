"""`layout.svg`, which shows roles, parity labels, checks and arches as the paper's figure does."""

import math
import string
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from layoutc.ir import Check, Layout
from layoutc.picture import style
from layoutc.picture.style import (
    STEP,
    Colour,
    Point,
    circle,
    element,
    line,
    path,
    plain,
    polygon,
    square,
    text,
)

_MARGIN = 34
_HEADER = 62
_FONT = "Helvetica, Arial, 'DejaVu Sans', sans-serif"
# The legend and heading grow with a picture that will be seen scaled down to a page.
_PAGE_HEIGHT = 620
_COLOUR_OF = {
    "code": style.CODE,
    "bulk": style.CODE,
    "output": style.OUTPUT,
    "seam": style.OUTPUT,
    "bridge": style.BRIDGE,
    "data": style.DATA,
    "bus": style.JOINT,
    "joint": style.JOINT,
}

_SEAM = {"fill": "none", "stroke": style.INK, "stroke_width": 2, "stroke_dasharray": "3 3"}
_DIGITS = string.digits + string.ascii_lowercase

_LEGEND_WIDTH = 250
_LEGEND_ROW = 25

Swatch = Callable[[Point], str]


def layout_svg(layout: Layout, *, mode: int = 0) -> str:
    """One mode of a layout as a standalone SVG, with y pointing up as in the floorplan."""
    shown = layout.in_mode(mode)
    xs, ys = zip(*(qubit.site for qubit in shown.qubits), strict=True)
    chip_width, chip_height = STEP * (max(xs) - min(xs)), STEP * (max(ys) - min(ys))
    zoom = round(max(1.0, chip_height / _PAGE_HEIGHT), 2)
    drawing = _Drawing(shown)
    margin = _MARGIN * zoom + drawing.overhang
    top = (_HEADER + _MARGIN / 2) * zoom + drawing.overhang
    key, key_height = _legend(shown, drawing.widths, (0, 0))
    key_left = chip_width + 2 * margin + 14 * zoom
    width = round(key_left + _LEGEND_WIDTH * zoom)
    height = round(top + max(chip_height, key_height * zoom) + margin)
    title = f"{shown.name} on {layout.target.name}"
    if layout.mode_count > 1:
        title += f", mode {mode}"
    heading = text(title, (_MARGIN - 14, 28), font_size=18, font_weight="bold") + text(
        _counts(shown), (_MARGIN - 14, 47), fill=style.QUIET_INK
    )
    origin = f"translate({margin - STEP * min(xs):g} {top + STEP * max(ys):g})"
    parts = [
        element("title", plain(title)),
        element("defs", "".join(map(_hatch, map(style.of_width, drawing.widths)))),
        element("rect", width=width, height=height, fill="white"),
        element("g", heading, class_="heading", transform=f"scale({zoom})"),
        element("g", "".join(drawing.layers()), class_="chip", transform=origin),
        element("g", key, transform=f"translate({key_left:g} {top:g}) scale({zoom})"),
    ]
    return element(
        "svg",
        "\n" + "".join(parts),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        font_family=_FONT,
        font_size=13,
        fill=style.INK,
    )


def _counts(layout: Layout) -> str:
    working = sum(qubit.role != "idle" for qubit in layout.qubits)
    qubits = f"{working:,} of " * (working < len(layout.qubits)) + f"{len(layout.qubits):,} qubits"
    boundary = f"{len(layout.arches)} arches" if layout.arches else "long-range boundary checks"
    return f"{qubits}, {len(layout.couplers):,} couplers, {boundary}"


def _hatch(colour: Colour) -> str:
    """The striped fill that marks a side-blocking arch."""
    stripes = element("rect", width=6, height=6, fill="white") + element(
        "rect", width=6, height=2.6, fill=colour.qubit, opacity=0.8
    )
    size = {"width": 6, "height": 6}
    return element(
        "pattern", stripes, id=style.hatch_id(colour), patternUnits="userSpaceOnUse", **size
    )


class _Drawing:
    """The chip itself, with the site (x, y) at the pixel (STEP·x, −STEP·y)."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.points = [(STEP * x, -STEP * y) for x, y in (qubit.site for qubit in layout.qubits)]
        self.arch_of = {
            index: arch for arch in layout.arches for index in arch.qubits + arch.checks
        }
        self.long_range = [check for check in layout.checks if check.kind == "long-range"]
        self.widths = sorted(
            {arch.width for arch in layout.arches} | set(map(self._span, self.long_range))
        )

    @property
    def overhang(self) -> int:
        """How far long couplers bow out beyond the outermost qubits, in pixels."""
        return round(0.45 * STEP * math.sqrt(2 * self.widths[-1])) if self.long_range else 0

    def layers(self) -> Iterator[str]:
        yield from self._faces()
        yield self._plaquette_borders()
        yield from self._couplers()
        yield element("g", "".join(self._qubits()), class_="qubits")
        yield element("g", "".join(self._labels()), class_="labels", text_anchor="middle")
        if len(self.layout.factories) > 1:
            yield element("g", "".join(self._names()), text_anchor="middle", font_weight="bold")

    def _span(self, check: Check) -> int:
        """The width w of a long-range check, whose furthest qubit is 2w + 1 steps away."""
        reach = max(math.dist(self.points[check.qubit], self.points[at]) for at in check.support)
        return max(2, int(reach / STEP) // 2)

    def _colour(self, index: int, role_or_kind: str) -> Colour:
        if arch := self.arch_of.get(index):
            return style.of_width(arch.width)
        return _COLOUR_OF.get(role_or_kind, style.JOINT)

    def _faces(self) -> Iterator[str]:
        faces = defaultdict(list)
        for check in self.layout.checks:
            if check.kind == "long-range":
                continue
            colour, arch = self._colour(check.qubit, check.kind), self.arch_of.get(check.qubit)
            hatched = arch is not None and arch.kind == "side-blocking"
            corners = check.support + (check.qubit,) * (len(check.support) < 3)
            fill = f"url(#{style.hatch_id(colour)})" if hatched else colour.face
            if check.basis == "X":
                fill = "none" if check.kind == "seam" else colour.x_face
            faces[fill].append(polygon([self.points[index] for index in corners]))
        seams = faces.pop("none", [])
        for fill, shapes in faces.items():
            # The wide outline gives a body to checks whose qubits lie in one line.
            yield path(shapes, fill=fill, stroke=fill, stroke_width=9, stroke_linejoin="round")
        yield path(seams, **_SEAM)

    def _plaquette_borders(self) -> str:
        bulk = (self.points[check.qubit] for check in self.layout.checks if check.kind == "bulk")
        return path((square(at, STEP) for at in bulk), fill="none", stroke="white", stroke_width=2)

    def _names(self) -> Iterator[str]:
        """Each factory's gate, below the end of its output."""
        bottom = max(y for _, y in self.points)
        for factory in self.layout.factories:
            yield text(factory.gate.name, (self.points[factory.output[-1]][0], bottom + 28))

    def _couplers(self) -> Iterator[str]:
        in_use = {(check.qubit, data) for check in self.layout.checks for data in check.support}
        spans = {check.qubit: self._span(check) for check in self.long_range}
        strokes: dict[tuple[str, float], list[str]] = defaultdict(list)
        for coupler in self.layout.couplers:
            check, data = coupler.qubits if coupler.qubits in in_use else coupler.qubits[::-1]
            start, end = self.points[check], self.points[data]
            is_long = math.dist(start, end) > 2 * STEP
            shape = _bow(start, end) if is_long else line(start, end)
            if (check, data) not in in_use:
                strokes[style.IDLE, 0.6].append(line(start, end))
            elif check in spans:
                strokes[style.of_width(spans[check]).qubit, 2.5].append(shape)
            else:
                strokes[style.COUPLER, 1.2].append(shape)
        for (colour, width), shapes in strokes.items():
            yield path(shapes, fill="none", stroke=colour, stroke_width=width)

    def _qubits(self) -> Iterator[str]:
        styles: dict[tuple[str, str], list[str]] = defaultdict(list)
        for qubit, point in zip(self.layout.qubits, self.points, strict=True):
            if qubit.role == "idle":
                styles["white", style.IDLE].append(circle(point, 6))
            elif qubit.role == "check":
                styles[style.INK, "none"].append(square(point, style.CHECK_HALF_SIDE))
            else:
                fill = self._colour(qubit.index, qubit.role).qubit
                styles[fill, style.INK].append(circle(point, style.DATA_RADIUS))
        for (fill, stroke), shapes in styles.items():
            yield path(shapes, fill=fill, stroke=stroke)

    def _labels(self) -> Iterator[str]:
        by_size = defaultdict(list)
        for qubit, (x, y) in zip(self.layout.qubits, self.points, strict=True):
            digits = "".join(_DIGITS[index : index + 1] or "?" for index in qubit.label)
            if not digits:
                continue
            line_count, size = (
                (1, 12) if len(digits) <= 3 else (2, 9) if len(digits) <= 8 else (3, 7)
            )
            per_line = math.ceil(len(digits) / line_count)
            for row in range(line_count):
                baseline = y + size * (row - (line_count - 1) / 2 + 0.35)
                part = digits[row * per_line : (row + 1) * per_line]
                by_size[size].append(f'<text x="{x}" y="{baseline:g}">{part}</text>')
        for size, labels in by_size.items():
            yield element("g", "".join(labels), font_size=size)


def _bow(check: Point, data: Point) -> str:
    """A long coupler, bowed to the side of the boundary on which its check qubit stands."""
    (x, y), (end_x, end_y) = check, data
    rise = 0.5 * math.sqrt(math.dist(check, data) / STEP)
    if abs(end_x - x) > abs(end_y - y):
        out_x, out_y = 0.0, rise * (y - end_y)
    else:
        out_x, out_y = rise * (x - end_x), 0.0
    first = x + out_x, y + out_y
    second = (x + out_x, end_y) if out_x else (end_x, y + out_y)
    return f"M{x:g} {y:g}C{first[0]:g} {first[1]:g} {second[0]:g} {second[1]:g} {end_x:g} {end_y:g}"


def _legend(layout: Layout, widths: list[int], at: Point) -> tuple[str, float]:
    """The legend's markup and its height. It names only what the picture shows."""
    x, y = at
    parts = []
    for swatch, words in _legend_entries(layout, widths):
        parts += [swatch((x + 10, y)), text(words, (x + 30, y + 4.5))]
        y += _LEGEND_ROW
    notes = ["A label lists the logical qubits whose", "parity the qubit holds; 0 is the output."]
    if (highest := max(max(qubit.label, default=0) for qubit in layout.qubits)) > 9:
        last = min(max(highest, 14), len(_DIGITS) - 1)
        notes.append(f"The letters a to {_DIGITS[last]} stand for 10 to {last}.")
    for note in notes:
        parts.append(text(note, (x, y + 8), fill=style.QUIET_INK, font_size=11.5))
        y += 16
    return "".join(parts), y - at[1]


def _legend_entries(layout: Layout, widths: list[int]) -> Iterator[tuple[Swatch, str]]:
    roles = {qubit.role for qubit in layout.qubits}
    yield partial(_disc, style.CODE.qubit, style.INK), "code qubit, rotated"
    yield partial(_disc, style.OUTPUT.qubit, style.INK), "output qubit"
    if "bridge" in roles:
        yield partial(_disc, style.BRIDGE.qubit, style.INK), "bridge qubit, not rotated"
    if "bus" in roles:
        yield partial(_disc, style.JOINT.qubit, style.INK), "bus qubit, to teleport"
    if "data" in roles:
        yield partial(_disc, style.DATA.qubit, style.INK), "data qubit's code"
    for width in widths:
        colour = style.of_width(width).qubit
        if layout.arches:
            yield partial(_disc, colour, style.INK), f"arch qubit, width {width}"
        else:
            yield partial(_stroke, colour, 2.5), f"long-range coupler, width {width}"
    if "idle" in roles:
        yield partial(_disc, "white", style.IDLE), "used by another mode"
    check = "check qubit, a transmon" if layout.target.check_qubits else "check qubit"
    yield lambda at: path([square(at, style.CHECK_HALF_SIDE)], fill=style.INK), check
    yield partial(_stroke, style.COUPLER, 1.2), "coupler"
    yield partial(_tile, style.CODE.face), "bulk check"
    if any(check.kind == "seam" for check in layout.checks):
        yield partial(_tile, style.OUTPUT.face), "check against dominant errors"
        yield partial(_tile, style.OUTPUT.x_face), "check against minority errors"
        yield lambda at: path([square(at, 8)], **_SEAM), "seam, after the readout"
    if "data" in roles:
        yield partial(_tile, style.JOINT.face), "joint check, to teleport"
    narrowest = style.of_width(2)
    fills = {
        "centre-blocking": narrowest.face,
        "side-blocking": f"url(#{style.hatch_id(narrowest)})",
    }
    for kind in sorted({arch.kind for arch in layout.arches}):
        yield partial(_tile, fills[kind]), f"{kind} arch"


def _disc(fill: str, stroke: str, at: Point) -> str:
    return path([circle(at, 8)], fill=fill, stroke=stroke)


def _tile(fill: str, at: Point) -> str:
    return path([square(at, 9)], fill=fill, stroke=style.IDLE)


def _stroke(colour: str, width: float, at: Point) -> str:
    x, y = at
    return path([line((x - 9, y), (x + 9, y))], stroke=colour, stroke_width=width)
