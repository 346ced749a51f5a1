"""What the placer is asked for, and how factories that have their sites become a layout."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from layoutc.blocks import Body, OutputCode, body_of, output_code
from layoutc.blocks.interface import Receiver
from layoutc.blocks.patch import OUTPUT_MASK, DataSite, Patch, Route
from layoutc.code import mask_label
from layoutc.ir import (
    ROLES_IN_BLOCK,
    Arch,
    Assignment,
    Block,
    Boundary,
    Check,
    Coupler,
    Factory,
    Layout,
    Qubit,
)
from layoutc.ir.editions import LATEST_EDITION
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions
from layoutc.target import Site, Target

_BOUNDARIES: dict[Site, Boundary] = {
    (0, 1): "top",
    (0, -1): "bottom",
    (-1, 0): "left",
    (1, 0): "right",
}


@dataclass(frozen=True)
class PlacementRequest:
    """What is to be placed: the gates of each mode, on one chip."""

    modes: tuple[tuple[Gate, ...], ...]
    target: Target
    options: FactoryOptions
    teleport: bool

    @property
    def is_sector(self) -> bool:
        """Whether outputs have to reach the edge. That of a lone factory may end anywhere."""
        return self.teleport or sum(map(len, self.modes)) > 1

    @property
    def output(self) -> OutputCode:
        return output_code(self.options)

    def body(self, gate: Gate) -> Body:
        return body_of(gate, self.options)

    def code_qubits(self, gates: Iterable[Gate]) -> int:
        """The size of some factories, as their code qubits and corners."""
        return sum(self.body(gate).distillation.code_qubits + 1 for gate in gates)


@dataclass(frozen=True)
class PlacedFactory:
    """A factory whose qubits have sites."""

    gate: Gate
    patch: Patch
    """All its qubits and checks, the output's among them."""
    output: Route

    @classmethod
    def join(cls, gate: Gate, body: Patch, output: Route) -> "PlacedFactory":
        return cls(gate, body | output.patch, output)

    def moved(self, offset: Site) -> "PlacedFactory":
        return PlacedFactory(self.gate, self.patch.moved(offset), self.output.moved(offset))


Modes = list[list[PlacedFactory]]
Numbering = Callable[[Iterable[Site]], tuple[int, ...]]


def sites_of(modes: Modes) -> set[Site]:
    return {site for mode in modes for factory in mode for site in factory.patch.sites}


def assemble(request: PlacementRequest, modes: Modes, receiver: Receiver | None = None) -> Layout:
    """Turn sites into indices. The CNOTs have an order only where a code has fixed one."""
    placed = [(mode, factory) for mode, factories in enumerate(modes) for factory in factories]
    patches: list[tuple[int | None, Patch]] = []
    for number, (_, factory) in enumerate(placed):
        patches.append((number, factory.patch))
        if receiver:
            patches.append((number, receiver.joints[number]))
    if receiver:
        patches.append((None, receiver.route.patch))
    qubits = _numbered(patches, receiver)

    def indices(sites: Iterable[Site]) -> tuple[int, ...]:
        return tuple(qubits[site].index for site in sites)

    blocks = []
    for number, (_, factory) in enumerate(placed):
        blocks.append(_distillation_block(request, factory, number, indices))
        blocks.append(_block_along(request, factory.output, factory.patch, number, indices))
    if receiver:
        blocks.append(_block_along(request, receiver.route, receiver.route.patch, None, indices))
    checks = tuple(
        Check(
            qubit=qubits[site].index,
            support=indices(support),
            kind=kind,
            factory=number,
            basis=basis,
            layers=layers,
        )
        for number, patch in patches
        for site, (kind, support, basis, layers) in patch.checks.items()
    )
    pairs = {
        (min(check.qubit, data), max(check.qubit, data))
        for check in checks
        for data in check.support
    }
    return Layout(
        edition=LATEST_EDITION,
        connectivity=request.options.connectivity,
        arch_style=request.options.arches,
        cnot_order=request.options.cnot_order,
        rounds=request.options.rounds,
        post_rounds=request.options.post_rounds,
        protocol=request.options.protocol,
        target=request.target,
        factories=tuple(
            Factory(gate=factory.gate, output=indices(factory.output.logical_x), mode=mode)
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
        blocks=tuple(blocks),
    )


def _numbered(
    patches: Iterable[tuple[int | None, Patch]], receiver: Receiver | None
) -> dict[Site, Qubit]:
    """Number the qubits factory by factory. A site that several modes use gets one index."""
    shared = receiver.shared if receiver else {}
    of_no_factory = {*shared, *receiver.route.patch.checks} if receiver else set()
    qubits: dict[Site, Qubit] = {}
    for number, patch in patches:
        for site in patch.sites:
            role, mask = patch.data.get(site) or DataSite("check", 0)
            label, first = mask_label(mask), qubits.get(site)
            if number is not None and site in of_no_factory:
                continue
            if first is None or number is None:
                qubits[site] = Qubit(
                    index=len(qubits), site=site, role=role, label=label, factory=number
                )
            elif first.duties[-1].factory != number:
                later = (*first.other_duties, Assignment(role=role, label=label, factory=number))
                qubits[site] = first.model_copy(update={"other_duties": later})
    for site, role in shared.items():
        qubits[site] = Qubit(index=len(qubits), site=site, role=role)
    return qubits


def _distillation_block(
    request: PlacementRequest, factory: PlacedFactory, number: int, indices: Numbering
) -> Block:
    code = request.body(factory.gate).distillation
    roles = ROLES_IN_BLOCK["distillation"]
    own = {site: qubit for site, qubit in factory.patch.data.items() if qubit.role in roles}
    under_x = (site for site, qubit in own.items() if qubit.mask & OUTPUT_MASK)
    wanted = {DataSite("code", mask) for mask in code.logical_z_masks}
    return Block(
        code=code.name,
        purpose="distillation",
        factory=number,
        qubits=tuple(sorted(indices(own))),
        logical_x=tuple(sorted(indices(under_x))),
        logical_z=tuple(sorted(indices(site for site, qubit in own.items() if qubit in wanted))),
        dominant_distance=code.dominant_distance,
        minority_distance=code.minority_distance,
    )


def _block_along(
    request: PlacementRequest, route: Route, patch: Patch, number: int | None, indices: Numbering
) -> Block:
    """A factory's output block, or with no factory the block of the algorithm qubit."""
    own = (site for site, qubit in patch.data.items() if qubit.role in ("output", "data"))
    return Block(
        code=request.output.name,
        purpose="algorithm" if number is None else "output",
        factory=number,
        qubits=tuple(sorted(indices(own))),
        logical_x=indices(route.logical_x),
        logical_z=indices(route.logical_z),
        dominant_distance=len(route.logical_x),
        minority_distance=request.output.width,
    )
