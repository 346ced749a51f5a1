"""The mathematics of the codes, which knows nothing of chips."""

from layoutc.code.parity import (
    OUTPUT_MASK,
    FrameProgram,
    Label,
    completion,
    fewest_that_flip_the_output,
    frame_program,
    is_k_parity,
    label_mask,
    mask_label,
    output_sense,
    rank,
    walsh_hadamard,
)
from layoutc.code.unfolded import BoundaryStabilizer, Position, UnfoldedCode, boundary_stabilizers

__all__ = [
    "OUTPUT_MASK",
    "BoundaryStabilizer",
    "FrameProgram",
    "Label",
    "Position",
    "UnfoldedCode",
    "boundary_stabilizers",
    "completion",
    "fewest_that_flip_the_output",
    "frame_program",
    "is_k_parity",
    "label_mask",
    "mask_label",
    "output_sense",
    "rank",
    "walsh_hadamard",
]
