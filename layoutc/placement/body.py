"""A factory's body: the code and its boundary checks, with the output's corner at the origin."""

from collections.abc import Callable, Collection
from functools import reduce
from operator import xor
from typing import Literal

from layoutc.code import BoundaryStabilizer, UnfoldedCode, boundary_stabilizers
from layoutc.ir import Connectivity
from layoutc.placement.arches import Place, stabilizers_on, stack_arches
from layoutc.placement.patch import ArchSites, CheckSite, DataSite, Patch
from layoutc.target import Site

Axis = Literal["rows", "columns"]

_COUPLER_CHANNEL_DEPTH = 3


def body(code: UnfoldedCode, connectivity: Connectivity) -> Patch:
    """The body with odd shifts on the top and right boundaries."""
    return (
        bulk(code)
        | boundaries(code, connectivity, "rows")
        | boundaries(code, connectivity, "columns")
    )


def bulk(code: UnfoldedCode) -> Patch:
    data = {
        (2 * column, 2 * row): DataSite("code" if column or row else "output", mask)
        for row in range(code.rows)
        for column in range(code.columns)
        for mask in [code.mask_at(column, row)]
    }
    checks = {}
    for plaquette in code.bulk_checks:
        support = tuple((2 * column, 2 * row) for column, row in plaquette)
        checks[support[0][0] + 1, support[0][1] + 1] = CheckSite("bulk", support)
    return Patch(data, checks)


def widths(code: UnfoldedCode, axis: Axis) -> list[int]:
    """The widths of the S(w, t) that run along rows or along columns."""
    length = code.columns if axis == "rows" else code.rows
    return sorted({stabilizer.width for stabilizer in boundary_stabilizers(length)})


def boundaries(
    code: UnfoldedCode, connectivity: Connectivity, axis: Axis, swapped: Collection[int] = ()
) -> Patch:
    """The S(w, t) along rows (on top and bottom) or along columns (on right and left)."""
    length, across = (code.columns, code.rows) if axis == "rows" else (code.rows, code.columns)

    def one_boundary(far: bool) -> Patch:
        def to_site(place: Place) -> Site:
            along, outward = place
            depth = 2 * (across - 1) + outward if far else -outward
            return (along, depth) if axis == "rows" else (depth, along)

        stabilizers = stabilizers_on(length, far=far, swapped=swapped)
        if connectivity == "long-range":
            return _long_range(stabilizers, to_site)
        line = {(2 * at, 0): to_site((2 * at, 0)) for at in range(length)}
        masks = {place: code.mask_at(x // 2, y // 2) for place, (x, y) in line.items()}
        return _arches(stabilizers, to_site, masks)

    return one_boundary(far=False) | one_boundary(far=True)


def _arches(
    stabilizers: list[BoundaryStabilizer], to_site: Callable[[Place], Site], masks: dict[Place, int]
) -> Patch:
    (x, y), (outer_x, outer_y) = to_site((0, 0)), to_site((0, 1))
    data, checks, arches = {}, {}, []
    for shape in stack_arches(stabilizers):
        for qubit, support in zip(shape.qubits, shape.checks.values(), strict=False):
            masks[qubit] = reduce(xor, (masks[other] for other in support if other != qubit))
            data[to_site(qubit)] = DataSite("arch", masks[qubit])
        for place, support in shape.checks.items():
            checks[to_site(place)] = CheckSite("arch", tuple(map(to_site, support)))
        arches.append(
            ArchSites(
                width=shape.stabilizer.width,
                shift=shape.stabilizer.shift,
                kind=shape.kind,
                outward=(outer_x - x, outer_y - y),
                qubits=tuple(map(to_site, shape.qubits)),
                checks=tuple(map(to_site, shape.checks)),
            )
        )
    return Patch(data, checks, tuple(arches))


def _long_range(stabilizers: list[BoundaryStabilizer], to_site: Callable[[Place], Site]) -> Patch:
    """Each check qubit stands in its first gap, so only two of its couplers are long.

    No gap is an end of two stabilizers on one boundary, so no qubit gets a fifth coupler.
    """
    checks, channel = {}, set()
    for stabilizer in stabilizers:
        start, end = 2 * stabilizer.first_gap - 1, 2 * stabilizer.last_gap - 1
        support = tuple(to_site((2 * at, 0)) for at in stabilizer.support)
        checks[to_site((start, 1))] = CheckSite("long-range", support)
        channel |= {
            to_site((along, outward))
            for outward in range(1, _COUPLER_CHANNEL_DEPTH + 1)
            for along in range(start - 1, end + 2)
            if (along + outward) % 2 == 0
        }
    return Patch(checks=checks, keep_clear=tuple(sorted(channel - set(checks))))
