"""The lattice as codes see it: patches of qubits that have no indices yet, and room for them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.code import OUTPUT_MASK as OUTPUT_MASK  # Every patch of an output needs it.
from layoutc.ir import ArchKind, Basis, CheckKind, Role
from layoutc.target import Lattice, Site


class Symmetry(NamedTuple):
    """One of the square's eight symmetries: mirror, then perhaps exchange x and y."""

    x_sign: int = 1
    y_sign: int = 1
    transpose: bool = False

    def __call__(self, site: Site) -> Site:
        x, y = self.x_sign * site[0], self.y_sign * site[1]
        return (y, x) if self.transpose else (x, y)


SYMMETRIES = tuple(
    Symmetry(x_sign, y_sign, transpose)
    for transpose in (False, True)
    for y_sign in (1, -1)
    for x_sign in (1, -1)
)


class DataSite(NamedTuple):
    role: Role
    mask: int
    """The parity label, as a bit mask."""


class CheckSite(NamedTuple):
    kind: CheckKind
    support: tuple[Site, ...]
    basis: Basis = "Z"
    layers: tuple[int, ...] = ()
    """The layer of each CNOT, where the code depends on it. Otherwise the scheduler chooses."""


@dataclass(frozen=True)
class ArchSites:
    """An `Arch` of the layout, with sites in place of indices."""

    width: int
    shift: int
    kind: ArchKind
    outward: Site
    """The unit step away from the code."""
    qubits: tuple[Site, ...]
    checks: tuple[Site, ...]


@dataclass(frozen=True)
class Patch:
    """Data qubits and check qubits by their sites. `|` joins two, and the right one wins a site."""

    data: dict[Site, DataSite] = field(default_factory=dict)
    checks: dict[Site, CheckSite] = field(default_factory=dict)
    arches: tuple[ArchSites, ...] = ()
    keep_clear: tuple[Site, ...] = ()
    """Sites that long-range couplers run over, where no qubit may stand."""

    @property
    def sites(self) -> list[Site]:
        return [*self.data, *self.checks]

    @property
    def taken(self) -> list[Site]:
        """The sites that are lost to any other patch."""
        return [*self.sites, *self.keep_clear]

    def couplers(self) -> Iterator[tuple[Site, Site]]:
        for site, check in self.checks.items():
            for data in check.support:
                yield site, data

    def __or__(self, other: "Patch") -> "Patch":
        return Patch(
            self.data | other.data,
            self.checks | other.checks,
            self.arches + other.arches,
            self.keep_clear + other.keep_clear,
        )

    def moved(self, offset: Site, symmetry: Symmetry = SYMMETRIES[0]) -> "Patch":
        """Apply a symmetry about the origin, then shift."""

        def move(site: Site) -> Site:
            x, y = symmetry(site)
            return x + offset[0], y + offset[1]

        def move_arch(arch: ArchSites) -> ArchSites:
            qubits, checks = tuple(map(move, arch.qubits)), tuple(map(move, arch.checks))
            # t counts toward larger x or y on the chip, so a mirror changes its sign.
            along = 1 if arch.outward[0] else 0
            forward = sum(symmetry((1 - along, along)))
            outward = symmetry(arch.outward)
            return replace(
                arch, shift=forward * arch.shift, outward=outward, qubits=qubits, checks=checks
            )

        return Patch(
            {move(site): data for site, data in self.data.items()},
            {
                move(site): CheckSite(kind, tuple(map(move, support)), basis, layers)
                for site, (kind, support, basis, layers) in self.checks.items()
            },
            tuple(map(move_arch, self.arches)),
            tuple(map(move, self.keep_clear)),
        )


class Box(NamedTuple):
    """The sites from (left, bottom) to (right, top), both included."""

    left: int
    bottom: int
    right: int
    top: int

    @classmethod
    def around(cls, sites: list[Site]) -> "Box":
        xs, ys = zip(*sites, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def columns(self) -> int:
        return self.right - self.left + 1

    @property
    def rows(self) -> int:
        return self.top - self.bottom + 1


@dataclass(frozen=True)
class Route:
    """An output or the algorithm qubit, laid out on the lattice."""

    patch: Patch
    logical_x: tuple[Site, ...]
    """The line of qubits along the code. That of an output starts at the distillation block."""
    logical_z: tuple[Site, ...]
    price: int = 0
    """What the sites that it takes cost in the region where it was found."""

    def moved(self, offset: Site, symmetry: Symmetry = SYMMETRIES[0]) -> "Route":
        """Apply a symmetry about the origin, then shift."""
        logical_x, logical_z = (
            tuple((x + offset[0], y + offset[1]) for site in sites for x, y in [symmetry(site)])
            for sites in (self.logical_x, self.logical_z)
        )
        return Route(self.patch.moved(offset, symmetry), logical_x, logical_z, self.price)


def coupler_cell(one: Site, other: Site) -> Site:
    """The unit square that a nearest-neighbour coupler crosses. No two couplers share one."""
    return min(one[0], other[0]), min(one[1], other[1])


class NoisePrices(NamedTuple):
    """What the measured noise of a chip costs. The arrays are indexed as those of a `Region`."""

    sites: NDArray[np.int64]
    rotations: NDArray[np.int64]
    """The further price of a site on which a code qubit stands."""
    joins: NDArray[np.int64]
    """The further price of a site whose check is all that joins an output to its code."""
    couplers: NDArray[np.int64]
    """The price of each coupler, by `coupler_cell`."""
    step: int
    """The price of making an output one qubit longer than was asked."""


@dataclass(frozen=True)
class Region:
    """The stretch of lattice that factories are placed on, with a price for each site.

    Its arrays are indexed [x, y]. Their last row and column are blocked, as a fence.
    """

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
    """The sites at which an output may end, or None if it may end anywhere."""
    has_defects: bool = False
    noise: NoisePrices | None = None
    """Prices that count beside `price`, if a calibration steers the placer."""

    @classmethod
    def empty(cls, columns: int, rows: int) -> "Region":
        fence = np.ones((columns + 1, rows + 1), dtype=np.bool_)
        fence[:-1, :-1] = False
        return cls(np.zeros(fence.shape, dtype=np.int64), fence, np.zeros_like(fence), fence)

    @classmethod
    def of_chip(cls, lattice: Lattice) -> "Region":
        region = cls.empty(lattice.columns or 0, lattice.rows or 0)
        cells = (coupler_cell(*ends) for ends in lattice.dead_couplers)
        return replace(
            region,
            blocked=marked(region.blocked, lattice.dead_qubits),
            dead_cells=marked(region.dead_cells, cells),
            has_defects=bool(lattice.dead_qubits or lattice.dead_couplers),
        )

    def with_patch(self, patch: Patch) -> "Region":
        taken = patch.taken
        return replace(
            self, blocked=marked(self.blocked, taken), claimed=marked(self.claimed, taken)
        )

    def price_of(self, sites: Iterable[Site], couplers: Iterable[tuple[Site, Site]]) -> int:
        """The price of some qubits that are not rotated, and of some nearest-neighbour couplers."""
        if self.noise is None:
            return sum(map(self.price.item, sites))
        of_sites = sum(self.price.item(site) + self.noise.sites.item(site) for site in sites)
        return of_sites + sum(self.noise.couplers.item(coupler_cell(*ends)) for ends in couplers)

    def is_free(self, site: Site) -> bool:
        # A step off the low side wraps to the fence, and no step passes the fence.
        return not self._blocked_lists[site[0]][site[1]]

    def can_measure(self, check: Site, *support: Site) -> bool:
        """Whether a check's sites are all free, and its couplers all work."""
        return self.is_free(check) and all(
            self.is_free(data) and self.can_couple(check, data) for data in support
        )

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
