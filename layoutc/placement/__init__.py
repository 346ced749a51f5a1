"""From gates to a layout: arches, positions on the lattice, and the outputs' routes."""

from layoutc.placement.fixed import place_on_fixed
from layoutc.placement.growing import place_on_growing
from layoutc.placement.misfit import explain_misfit
from layoutc.placement.placed import Request

__all__ = ["Request", "explain_misfit", "place_on_fixed", "place_on_growing"]
