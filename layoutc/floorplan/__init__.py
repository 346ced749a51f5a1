"""The floorplan, in which qubits, couplers, control lines and dies are drawn in µm."""

from layoutc.floorplan.draw import draw_floorplan
from layoutc.floorplan.elements import Floorplan

__all__ = ["Floorplan", "draw_floorplan"]
