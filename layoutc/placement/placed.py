"""Factories that have their sites, and their assembly into a layout."""

from collections.abc import Sequence
from dataclasses import dataclass

from layoutc.code import mask_label
from layoutc.gate import Gate
from layoutc.ir import Arch, Boundary, Check, Connectivity, Coupler, Duty, Factory, Layout, Qubit
from layoutc.placement.patch import DataSite, Patch
from layoutc.placement.route import Route
from layoutc.target import Site, Target

_BOUNDARIES: dict[Site, Boundary] = {
    (0, 1): "top",
    (0, -1): "bottom",
    (-1, 0): "left",
    (1, 0): "right",
}


@dataclass(frozen=True)
class Request:
    """What is to be compiled."""

    modes: tuple[tuple[Gate, ...], ...]
    target: Target
    connectivity: Connectivity
    output_distance: int
    rounds: int
    post_rounds: int
    teleport: bool

    @property
    def is_sector(self) -> bool:
        """Whether outputs have to reach the edge. A lone factory's may end anywhere."""
        return self.teleport or sum(map(len, self.modes)) > 1


@dataclass(frozen=True)
class PlacedFactory:
    gate: Gate
    patch: Patch
    output: tuple[Site, ...]

    @classmethod
    def join(cls, gate: Gate, body: Patch, route: Route) -> "PlacedFactory":
        return cls(gate, body | route.patch(), route.data)

    def moved(self, offset: Site) -> "PlacedFactory":
        output = tuple((x + offset[0], y + offset[1]) for x, y in self.output)
        return PlacedFactory(self.gate, self.patch.moved(offset), output)


Modes = list[list[PlacedFactory]]


def sites_of(modes: Modes) -> set[Site]:
    return {site for mode in modes for factory in mode for site in factory.patch.sites}


def assemble(request: Request, modes: Modes, data_code: Patch | None = None) -> Layout:
    """Number the qubits, factory by factory, and give a site that modes share one index."""
    placed = [(mode, factory) for mode, factories in enumerate(modes) for factory in factories]
    patches: list[tuple[int | None, Patch]] = [
        (number, factory.patch) for number, (_, factory) in enumerate(placed)
    ]
    if data_code:
        patches.append((None, data_code))

    qubits: dict[Site, Qubit] = {}
    for number, patch in patches:
        for site in patch.sites:
            role, mask = patch.data.get(site) or DataSite("check", 0)
            label = mask_label(mask)
            if (first := qubits.get(site)) and number is not None:
                later = (*first.other_duties, Duty(role=role, label=label, factory=number))
                qubits[site] = first.model_copy(update={"other_duties": later})
            else:
                qubits[site] = Qubit(
                    index=len(qubits), site=site, role=role, label=label, factory=number
                )

    def indices(sites: Sequence[Site]) -> tuple[int, ...]:
        return tuple(qubits[site].index for site in sites)

    checks = tuple(
        Check(qubit=qubits[site].index, support=indices(support), kind=kind, factory=number)
        for number, patch in patches
        for site, (kind, support) in patch.checks.items()
    )
    pairs = {
        (min(check.qubit, data), max(check.qubit, data))
        for check in checks
        for data in check.support
    }
    return Layout(
        connectivity=request.connectivity,
        rounds=request.rounds,
        post_rounds=request.post_rounds,
        target=request.target,
        factories=tuple(
            Factory(gate=factory.gate, output=indices(factory.output), mode=mode)
            for mode, factory in placed
        ),
        arches=tuple(
            Arch(
                width=arch.width,
                shift=arch.shift,
                boundary=_BOUNDARIES[arch.outward],
                kind=arch.kind,
                qubits=indices(arch.qubits),
                checks=indices(arch.checks),
                factory=number,
            )
            for number, (_, factory) in enumerate(placed)
            for arch in factory.patch.arches
        ),
        qubits=tuple(qubits.values()),
        checks=checks,
        couplers=tuple(Coupler(qubits=pair) for pair in sorted(pairs)),
    )
