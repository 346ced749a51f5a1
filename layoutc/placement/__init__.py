"""From gates to a layout: where each factory stands on the lattice, and where its output runs."""

from layoutc.placement.assembly import PlacementRequest
from layoutc.placement.lattices import place_on_fixed, place_on_growing
from layoutc.placement.misfit import explain_misfit
from layoutc.released import old_names

__all__ = ["PlacementRequest", "Request", "explain_misfit", "place_on_fixed", "place_on_growing"]
__getattr__ = old_names(__name__)
