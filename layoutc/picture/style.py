"""The picture's colours and sizes, and the SVG elements that it is written in.

All shapes of one style share one path element, which keeps large pictures light.
"""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

STEP = 26
"""Pixels per lattice step."""
DATA_RADIUS = 14
CHECK_HALF_SIDE = 4

INK = "#23262d"
QUIET_INK = "#5d6470"
COUPLER = "#7b828e"
IDLE = "#c5cad3"

Point = tuple[float, float]


class Colour(NamedTuple):
    qubit: str
    face: str
    x_face: str = "#aab1be"
    """The darker face of an X check."""


CODE = Colour("#f7a58f", "#fde9e3")
OUTPUT = Colour("#6cc5f0", "#d3edfb", "#7fb2d6")
DATA = Colour("#86d3a5", "#d8f1e2", "#84bd9b")
BRIDGE = Colour("#ffffff", "#efe6dc")
JOINT = Colour("#c7ccd6", "#d9dce3")

# Yellow for width 2 and purple for width 4 are the paper's own.
_BY_WIDTH = (
    Colour("#f6d049", "#fbeaa9"),
    Colour("#bf9cf0", "#e0cffa"),
    Colour("#5fd0c0", "#b5ece4"),
    Colour("#f28fc4", "#fad0e6"),
    Colour("#aed15b", "#dcecb4"),
    Colour("#d1a578", "#ecd9c4"),
)


def of_width(width: int) -> Colour:
    """The colour of an arch, or of a long-range check, of that width."""
    return _BY_WIDTH[((width - 1).bit_length() - 1) % len(_BY_WIDTH)]


def hatch_id(colour: Colour) -> str:
    return f"hatch-{colour.qubit[1:]}"


def element(tag: str, content: str = "", /, **attributes: object) -> str:
    """An element whose `content` is markup. Underscores in attribute names become hyphens."""
    pairs = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for name, value in attributes.items()
    )
    return f"<{tag}{pairs}>{content}</{tag}>\n" if content else f"<{tag}{pairs}/>\n"


def plain(words: str) -> str:
    """Any words, escaped for use as content. Control characters, which XML lacks, become spaces."""
    return escape("".join(letter if letter.isprintable() else " " for letter in words))


def text(words: str, at: Point, **attributes: object) -> str:
    return element("text", plain(words), x=f"{at[0]:g}", y=f"{at[1]:g}", **attributes)


def path(shapes: Iterable[str], **attributes: object) -> str:
    outline = "".join(shapes)
    return element("path", d=outline, **attributes) if outline else ""


def circle(centre: Point, radius: float) -> str:
    x, y = centre
    arc = f"a{radius:g} {radius:g} 0 1 0"
    return f"M{x - radius:g} {y:g}{arc} {2 * radius:g} 0{arc} {-2 * radius:g} 0z"


def square(centre: Point, half: float) -> str:
    x, y = centre
    return f"M{x - half:g} {y - half:g}h{2 * half:g}v{2 * half:g}h{-2 * half:g}z"


def line(start: Point, end: Point) -> str:
    return f"M{start[0]:g} {start[1]:g}L{end[0]:g} {end[1]:g}"


def polygon(corners: Sequence[Point]) -> str:
    """The polygon through the corners, taken in order around their centre."""
    centre_x, centre_y = (sum(axis) / len(corners) for axis in zip(*corners, strict=True))
    around = sorted(corners, key=lambda at: math.atan2(at[1] - centre_y, at[0] - centre_x))
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in around) + "z"
