"""A factory's faults as a sparse matrix, which is how the simulator samples and decodes them."""

from dataclasses import dataclass

import numpy as np

from layoutc.circuits.effects import Columns, ZErrors, find_effects, odd_probability
from layoutc.ir import Check, Layout
from layoutc.simulation.bit_rows import Floats, Rows, sparse_rows


@dataclass(frozen=True)
class Faults:
    """Independent faults, told apart by their detectors and by what their X part does.

    A Z error that fires no check commutes with all that follows. Such errors are summed over
    exactly and are never sampled.
    """

    effects: Rows
    columns: Columns
    probabilities: Floats
    z_parts: tuple[ZErrors, ...]
    """For each fault, the Z errors that may come with it."""
    pure_z: ZErrors
    """The Z errors that have no other effect."""
    checks: tuple[Check, ...]
    """The Z checks of a round, in the order of their detectors."""
    minority_check_count: int
    """The number of X checks in a round."""
    detector_of_column: tuple[int, ...] = ()
    """Where each column's detector stands among those of the checks in `distill.stim`."""

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def check_count(self) -> int:
        return len(self.checks)


def find_faults(layout: Layout) -> Faults:
    """The faults of a layout with one factory.

    >>> import layoutc
    >>> faults = find_faults(layoutc.compile("T", target="paper"))
    >>> {mask: round(3000 * p, 2) for mask, p in faults.pure_z.items()}[0b00010]
    1.0
    """
    found = find_effects(layout)
    z_parts = {flipped: z_errors for flipped, z_errors in found.faults.items() if flipped}
    return Faults(
        effects=sparse_rows(list(z_parts), found.columns[-1].stop),
        columns=found.columns,
        probabilities=np.array([odd_probability(each.values()) for each in z_parts.values()]),
        z_parts=tuple(z_parts.values()),
        pure_z=found.faults.get((), {}),
        checks=found.checks,
        minority_check_count=found.minority_check_count,
        detector_of_column=found.detector_of_column,
    )
