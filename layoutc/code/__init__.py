"""The unfolded Reed–Muller code: mathematics alone, with no notion of a chip."""

from layoutc.code.parity import Label, is_k_parity, label_mask, mask_label, rank
from layoutc.code.unfolded import BoundaryStabilizer, Position, UnfoldedCode, boundary_stabilizers

__all__ = [
    "BoundaryStabilizer",
    "Label",
    "Position",
    "UnfoldedCode",
    "boundary_stabilizers",
    "is_k_parity",
    "label_mask",
    "mask_label",
    "rank",
]
