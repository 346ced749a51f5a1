"""The masks, in which each die of a floorplan becomes a sheet of metal with gaps etched into it."""

from layoutc.masks.dies import Masks, draw_masks

__all__ = ["Masks", "draw_masks"]
