"""The paper's distillation block: the unfolded Reed–Muller code, with arches or long couplers.

All its checks are Z checks, so any order of CNOTs measures them and the scheduler is free to
choose one. The code's mathematics is in `layoutc.code`.

Arches are built along one line of the grid, in that line's own coordinates. A place is a pair
(along, outward) in lattice steps. Qubit i of the line stands at (2i, 0), gap a lies at
along = 2a − 1, and each layer of arch qubits stands two steps further out.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations
from operator import xor
from typing import Literal

from layoutc.base.limits import MAX_K
from layoutc.blocks.interface import DistillationCode
from layoutc.blocks.patch import OUTPUT_MASK, ArchSites, CheckSite, DataSite, Patch
from layoutc.code import BoundaryStabilizer, UnfoldedCode, boundary_stabilizers
from layoutc.ir import ArchKind
from layoutc.specification.options import Arches
from layoutc.target import Site

Axis = Literal["rows", "columns"]
Place = tuple[int, int]
Kinds = dict[BoundaryStabilizer, ArchKind]
"""The arches of one boundary with their kinds, the widest first."""

_COUPLER_CHANNEL_DEPTH = 3
_WIDTHS_SWAPPED_IN_A_QUICK_SEARCH = 2


@dataclass(frozen=True)
class ReedMuller(DistillationCode):
    """RM(1, k + 2) on a grid, with a check on every plaquette and the S(w, t) around it.

    >>> code = ReedMuller(k=2, connectivity="nearest")
    >>> code.code_qubits, code.data_qubits, round(code.leading_error(1e-3) / 1e-9)
    (15, 20, 35)
    """

    name = "reed-muller"
    minority_distance = 3
    largest_k = MAX_K

    @cached_property
    def grid(self) -> UnfoldedCode:
        return UnfoldedCode(self.k + 2)

    @property
    def label_bits(self) -> int:
        return self.grid.m + 1

    @property
    def code_qubits(self) -> int:
        return (1 << self.grid.m) - 1

    @cached_property
    def data_qubits(self) -> int:
        lines = (self.grid.columns, self.grid.rows) if self.connectivity == "nearest" else ()
        widths = (stabilizer.width for line in lines for stabilizer in boundary_stabilizers(line))
        return self.code_qubits + 1 + sum(widths)

    @property
    def dominant_distance(self) -> int:
        return self.code_qubits // 2

    @property
    def logical_z_masks(self) -> tuple[int, ...]:
        """The labels of the three qubits that follow the corner in the first row."""
        return 0b010, 0b100, 0b111

    def acceptance(self, flip: float) -> float:
        """Flips pass if they form a Hamming codeword, which MacWilliams' identity counts."""
        n, contrast = self.code_qubits, 1 - 2 * flip
        return (1 + n * contrast ** ((n + 1) // 2)) / (n + 1)

    def leading_error(self, flip: float) -> float:
        """Any two code qubits have one third that completes a logical Z."""
        return math.comb(self.code_qubits, 2) / 3 * flip**3

    def exact_error(self, flip: float) -> float:
        """A Hamming codeword flips the output if its weight is odd."""
        n, contrast = self.code_qubits, 1 - 2 * flip
        even_less_odd = (contrast**n + n * contrast ** (n // 2)) / (n + 1)
        return (1 - even_less_odd / self.acceptance(flip)) / 2

    def core(self) -> Patch:
        grid = self.grid
        data = {
            (2 * column, 2 * row): DataSite("code" if column or row else "output", mask)
            for row in range(grid.rows)
            for column in range(grid.columns)
            for mask in [grid.mask_at(column, row)]
        }
        checks = {}
        for plaquette in grid.bulk_checks:
            support = tuple((2 * column, 2 * row) for column, row in plaquette)
            checks[support[0][0] + 1, support[0][1] + 1] = CheckSite("bulk", support)
        return Patch(data, checks)

    def boundaries(self, *, thorough: bool) -> list[Iterator[Patch]]:
        return [self._forms("rows", thorough=thorough), self._forms("columns", thorough=thorough)]

    def _forms(self, axis: Axis, *, thorough: bool) -> Iterator[Patch]:
        """All the S(w, t) of one width may move to the opposite boundaries together."""
        length = self.grid.columns if axis == "rows" else self.grid.rows
        widths = sorted({stabilizer.width for stabilizer in boundary_stabilizers(length)})
        swappable = widths if thorough else widths[:_WIDTHS_SWAPPED_IN_A_QUICK_SEARCH]
        for size in range(len(swappable) + 1):
            for swapped in combinations(swappable, size):
                form = self.boundary(axis, swapped)
                # One misread copy of the output's label would flip the output unseen.
                if all(qubit.mask != OUTPUT_MASK for qubit in form.data.values()):
                    yield form

    def boundary(self, axis: Axis, swapped: Collection[int] = ()) -> Patch:
        """The S(w, t) along the rows, on top and bottom, or along the columns, on the sides.

        Odd t goes on the boundary that is far from the corner, unless its width is `swapped`.
        """
        grid = self.grid
        length, across = (grid.columns, grid.rows) if axis == "rows" else (grid.rows, grid.columns)

        def one_side(far: bool) -> Patch:
            def to_site(place: Place) -> Site:
                along, outward = place
                depth = 2 * (across - 1) + outward if far else -outward
                return (along, depth) if axis == "rows" else (depth, along)

            stabilizers = [
                stabilizer
                for stabilizer in boundary_stabilizers(length)
                if (stabilizer.shift % 2 == 1) == (far != (stabilizer.width in swapped))
            ]
            if self.connectivity == "long-range":
                return _long_range(stabilizers, to_site)
            line = (to_site((2 * at, 0)) for at in range(length))
            masks = [grid.mask_at(x // 2, y // 2) for x, y in line]
            return arches_on_line(stabilizers, self.arches, to_site, masks)

        return one_side(far=False) | one_side(far=True)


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


def arches_on_line(
    stabilizers: list[BoundaryStabilizer],
    style: Arches,
    to_site: Callable[[Place], Site],
    line_masks: Sequence[int],
) -> Patch:
    """The arches of one boundary. Each arch qubit gets the label that its first check cancels."""
    masks = {(2 * at, 0): mask for at, mask in enumerate(line_masks)}
    (x, y), (outer_x, outer_y) = to_site((0, 0)), to_site((0, 1))
    data, checks, arches = {}, {}, []
    for shape in _stacked(_kinds(stabilizers, style)):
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


@dataclass(frozen=True)
class _ArchShape:
    stabilizer: BoundaryStabilizer
    kind: ArchKind
    qubits: tuple[Place, ...]
    checks: dict[Place, tuple[Place, ...]]
    """Each check's support. Check i is the first to touch qubit i."""


def _stacked(kinds: Kinds) -> Iterator[_ArchShape]:
    """Build one boundary's arches, each over the narrower ones."""
    heights: dict[int, int] = {}
    for stabilizer in reversed(kinds):
        yield _arch(stabilizer, kinds[stabilizer], heights)
        # Arches of one width on one boundary lie a width apart, so they never see each other.
        for column in range(stabilizer.first_gap, stabilizer.last_gap):
            heights[column] = heights.get(column, 0) + 1


def _kinds(stabilizers: list[BoundaryStabilizer], arches: Arches) -> Kinds:
    """The paper leaves an arch's middle open only where a wider one has to read the parity there.

    The qubits of a centre-blocking arch hold the sum of two labels, so one minority error on them
    counts as two faulty rotations. If every arch is side-blocking, each holds just one label.
    """
    kinds: Kinds = {}
    read_from_above: set[int] = set()
    for stabilizer in reversed(stabilizers):
        open_middle = arches == "side-blocking" or stabilizer.middle_gap in read_from_above
        kinds[stabilizer] = "side-blocking" if open_middle else "centre-blocking"
        read_from_above |= {stabilizer.first_gap, stabilizer.last_gap}
    return kinds


def _arch(stabilizer: BoundaryStabilizer, kind: ArchKind, heights: dict[int, int]) -> _ArchShape:
    def under(column: int) -> Place:
        return 2 * column, 2 * heights.get(column, 0)

    def own(column: int) -> Place:
        return 2 * column, under(column)[1] + 2

    centre_blocking = kind == "centre-blocking"
    checks: dict[Place, tuple[Place, ...]] = {}
    for gap in range(stabilizer.first_gap, stabilizer.last_gap + 1):
        left, right = gap - 1, gap
        if gap == stabilizer.first_gap:
            outward = own(right)[1] - 1
            support = [under(left), own(right)] + [under(right)] * centre_blocking
        elif gap == stabilizer.last_gap:
            outward = own(left)[1] - 1
            support = [own(left), under(right)] + [under(left)] * centre_blocking
        elif gap == stabilizer.middle_gap:
            outward = own(left)[1] - 1
            support = [own(left), own(right)] + [under(left), under(right)] * (not centre_blocking)
        else:
            outward = min(own(left)[1], own(right)[1]) + 1
            support = [own(left), own(right)]
        checks[2 * gap - 1, outward] = tuple(support)
    qubits = tuple(own(column) for column in range(stabilizer.first_gap, stabilizer.last_gap))
    return _ArchShape(stabilizer, kind, qubits, checks)
