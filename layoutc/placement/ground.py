"""The stretch of lattice that factories are placed on, with a price for each site."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from layoutc.placement.patch import Patch
from layoutc.target import Lattice, Site


def coupler_cell(one: Site, other: Site) -> Site:
    """A nearest-neighbour coupler as the unit square that it crosses; no two share one."""
    return min(one[0], other[0]), min(one[1], other[1])


@dataclass(frozen=True)
class Ground:
    """Arrays are indexed [x, y]. Their last row and column are blocked, as a fence."""

    price: NDArray[np.int64]
    blocked: NDArray[np.bool_]
    """Where no qubit of this mode may stand."""
    dead_cells: NDArray[np.bool_]
    """Where a coupler is dead, by `coupler_cell`."""
    claimed: NDArray[np.bool_]
    """Where long-range couplers may not run, since some mode has a use for the site."""
    parity: int = 0
    """The parity of both coordinates of a data qubit."""
    exits: frozenset[Site] | None = None
    """Where an output has to end; None for anywhere."""
    has_defects: bool = False

    @classmethod
    def empty(cls, columns: int, rows: int) -> "Ground":
        fence = np.ones((columns + 1, rows + 1), dtype=np.bool_)
        fence[:-1, :-1] = False
        return cls(np.zeros(fence.shape, dtype=np.int64), fence, np.zeros_like(fence), fence)

    @classmethod
    def of_chip(cls, lattice: Lattice) -> "Ground":
        ground = cls.empty(lattice.columns or 0, lattice.rows or 0)
        cells = (coupler_cell(*ends) for ends in lattice.dead_couplers)
        return replace(
            ground,
            blocked=marked(ground.blocked, lattice.dead_qubits),
            dead_cells=marked(ground.dead_cells, cells),
            has_defects=bool(lattice.dead_qubits or lattice.dead_couplers),
        )

    def with_patch(self, patch: Patch) -> "Ground":
        taken = patch.taken
        return replace(
            self, blocked=marked(self.blocked, taken), claimed=marked(self.claimed, taken)
        )

    def is_free(self, site: Site) -> bool:
        # A step off the low side wraps to the fence, and no step passes the fence.
        return not self._blocked_lists[site[0]][site[1]]

    def can_couple(self, one: Site, other: Site) -> bool:
        return not self.has_defects or coupler_cell(one, other) not in self._dead_cell_set

    @cached_property
    def _blocked_lists(self) -> list[list[bool]]:
        return self.blocked.tolist()  # type: ignore[no-any-return]

    @cached_property
    def _dead_cell_set(self) -> set[Site]:
        return {(x, y) for x, y in np.argwhere(self.dead_cells).tolist()}


def marked(flags: NDArray[np.bool_], sites: Iterable[Site]) -> NDArray[np.bool_]:
    """A copy of the flags with those of some sites set."""
    flags = flags.copy()
    flags[tuple(np.array(list(sites), dtype=np.int64).reshape(-1, 2).T)] = True
    return flags
