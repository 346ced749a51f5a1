"""The picture of a layout, as SVG."""

from layoutc.picture.svg import layout_svg

__all__ = ["layout_svg"]
