"""A piece of a factory on the lattice, before its qubits have indices."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from layoutc.ir import ArchKind, CheckKind, Role
from layoutc.target import Site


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


@dataclass(frozen=True)
class ArchSites:
    width: int
    shift: int
    kind: ArchKind
    outward: Site
    """The unit step away from the code."""
    qubits: tuple[Site, ...]
    checks: tuple[Site, ...]


@dataclass(frozen=True)
class Patch:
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
                move(site): CheckSite(check.kind, tuple(map(move, check.support)))
                for site, check in self.checks.items()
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
