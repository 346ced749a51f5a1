"""The floorplan: cats, couplers, control wiring and dies, drawn in µm."""

from layoutc.floorplan.draw import draw_floorplan
from layoutc.floorplan.model import Floorplan

__all__ = ["Floorplan", "draw_floorplan"]
