"""SVG elements as text. Shapes of one style share one path, which keeps large pictures light."""

import math
from collections.abc import Iterable, Sequence
from html import escape

Point = tuple[float, float]


def element(tag: str, content: str = "", /, **attributes: object) -> str:
    """An element whose `content` is markup. Underscores in attribute names become hyphens."""
    pairs = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for name, value in attributes.items()
    )
    return f"<{tag}{pairs}>{content}</{tag}>\n" if content else f"<{tag}{pairs}/>\n"


def plain(words: str) -> str:
    """Any words as content. XML has no way at all to write most control characters."""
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
