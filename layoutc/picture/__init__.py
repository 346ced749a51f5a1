"""The layout as a picture."""

from layoutc.picture.svg import layout_svg

__all__ = ["layout_svg"]
