"""From gates to a layout: arches, positions on the lattice, and the outputs' routes."""
