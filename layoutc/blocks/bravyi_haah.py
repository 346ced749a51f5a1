"""The distillation block of distance 5, made of the paper's own grids and arches.

For T it is the 49-to-1 code of Bravyi and Haah (arXiv:1209.2426). For Z_k, a panel of 6 × 2^k
qubits has a check on every plaquette, and the six labels of each row add up to zero. One qubit of
its first column is the output. The others are not rotated, and are shared with k Reed–Muller grids
for Z_k, which take 1, 2, 4, ... of them each. That gives 17 code qubits for S, 49 for T and 129
for √T.

Coordinates here count data qubits, and the panel's first column is column 0. This is T:

     6   . . . . a a . . . . . . .
     5   . . . c c c c . . . . . .       c code qubit    b bridge qubit
     4   . . a c c c c a a a a . .       a arch qubit    o output qubit
     3   . . a c c c b c c c c c .
     2   . . . c c c b c c c c c a
     1   o o o o o o o c c c c c a
     0   . . . c c c b c c c c c .
    −1   . . a c c c c . . . . . .
    −2   . . a c c c c . . . . . .
    −3   . . . c c c c . . . . . .
    −4   . . . . a a . . . . . . .
        −6          0         5

A wide output needs a corner to itself. It then takes row 0, and a ribbon of bridge qubits leads
from row 1 to the grid that it displaces. S and √T always have that form.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import pairwise, product
from operator import or_, xor

import numpy as np

from layoutc.blocks.interface import DistillationCode
from layoutc.blocks.patch import OUTPUT_MASK, ArchSites, CheckSite, DataSite, Patch, Symmetry
from layoutc.blocks.reed_muller import Place, arches_on_line
from layoutc.code import BoundaryStabilizer, walsh_hadamard
from layoutc.errors import InputError
from layoutc.specification.options import Arches
from layoutc.target import Site

_PANEL_COLUMNS = 6
_UNLABELLED = DataSite("code", 0)

Spans = Sequence[tuple[int, int]]
"""Boundary checks S(w, t) as pairs (w, t), the narrowest first."""

_OF_FOUR: Spans = [(2, 0)]
_EVEN_OF_EIGHT: Spans = [(2, 0), (4, 0)]
_ODD_OF_EIGHT: Spans = [(2, -1), (2, 1)]
_NESTED_OF_EIGHT: Spans = [(2, 0), (4, 0), (6, 0)]
"""Where only one boundary is free, these stand for all the checks of a line of eight but one."""


@dataclass(frozen=True)
class BravyiHaah(DistillationCode):
    """The codes that detect any four faulty rotations, for S, T and √T.

    >>> code = BravyiHaah(k=2, connectivity="nearest")
    >>> code.code_qubits, code.label_bits, round(code.leading_error(0.1) / 0.1**5)
    (49, 14, 1411)
    """

    name = "bravyi-haah"
    minority_distance = 5
    largest_k = 3

    def __post_init__(self) -> None:
        if self.connectivity != "nearest":
            raise InputError(
                "a factory of distance 5 has a check on six qubits, which only an arch can "
                "measure. Leave out --connectivity long-range."
            )

    @property
    def label_bits(self) -> int:
        return max(qubit.mask for qubit in self.core().data.values()).bit_length()

    @property
    def code_qubits(self) -> int:
        return sum(qubit.role == "code" for qubit in self.core().data.values())

    @property
    def data_qubits(self) -> int:
        return len(self.core().data)

    @property
    def dominant_distance(self) -> int:
        return min(weight for weight, bit in _weights(self) if bit)

    @property
    def logical_z_masks(self) -> tuple[int, ...]:
        """The labels of the five qubits that share the output's row of the panel."""
        row = ((2 * column, 0) for column in range(1, _PANEL_COLUMNS))
        return tuple(self.core().data[self._turn(site)].mask for site in row)

    def acceptance(self, flip: float) -> float:
        return self._passing(flip, signed=False)

    def leading_error(self, flip: float) -> float:
        """MacWilliams' identity counts the sets of five faults that pass, from the codewords."""
        n, w = self.code_qubits, self.minority_distance
        total = sum(
            count * (-1) ** (bit + odd) * math.comb(weight, odd) * math.comb(n - weight, w - odd)
            for (weight, bit), count in _weights(self).items()
            for odd in range(w + 1)
        )
        return (total >> self.label_bits) * flip**w

    def exact_error(self, flip: float) -> float:
        return self._passing(flip, signed=True) / 2 / self.acceptance(flip)

    def _passing(self, flip: float, *, signed: bool) -> float:
        """The chance that flips pass, or if `signed`, twice that of passing and doing harm."""
        terms = (
            count * (1 - 2 * flip) ** weight * ((-1) ** bit if signed else 1 - bit)
            for (weight, bit), count in _weights(self).items()
        )
        return math.ldexp(sum(terms), 1 - self.label_bits)

    def core(self) -> Patch:
        return _labelled_block(self)

    def boundaries(self, *, thorough: bool) -> list[Iterator[Patch]]:
        """The grids leave each arch only one place, so the core holds them all."""
        return []

    @property
    def _output_row(self) -> int:
        return 1 if self.k == 2 and not self.frees_corner else 0

    @property
    def _turn(self) -> Symmetry:
        """An output leaves toward −x. From row 0, that must be the direction below the panel."""
        return Symmetry(transpose=self._output_row == 0)

    def _parts(self) -> Iterator[Patch]:
        """The ribbons and the grids, in the order of the panel's rows that they share."""
        arches = self.arches
        if self.k == 1:
            yield _Grid((-3, 1), 4, 2).with_arches(arches, top=_OF_FOUR)
        elif self.k == 2:
            column, row = (0, 0) if self._output_row else (-2, 1)
            yield _ribbon(row, to_column=column)
            yield _Grid((column - 3, row - 3), 4, 4).with_arches(
                arches, left=_OF_FOUR, bottom=_OF_FOUR
            )
            yield _Grid((-3, 2), 4, 4).with_arches(arches, left=_OF_FOUR, top=_OF_FOUR)
        else:
            yield _ribbon(1, to_column=-3)
            yield _Grid((-6, -6), 4, 8).with_arches(
                arches, left=_EVEN_OF_EIGHT, right=_ODD_OF_EIGHT, bottom=_OF_FOUR
            )
            yield _ribbon(2, to_column=-7) | _ribbon(3, to_column=-7)
            yield _Grid((-14, 2), 8, 4).with_arches(
                arches, top=_EVEN_OF_EIGHT, bottom=_ODD_OF_EIGHT, left=_OF_FOUR
            )
            # This grid's S(2, 1) also completes the nested arches of the panel.
            yield _Grid((-3, 4), 4, 8).with_arches(
                arches, left=_NESTED_OF_EIGHT, right=[(2, 1)], top=_OF_FOUR
            )

    def _unlabelled(self) -> Patch:
        """The whole block with its roles, and with the output's qubit at the origin."""
        rows = 1 << self.k
        right = {2: [], 4: _OF_FOUR, 8: _NESTED_OF_EIGHT}[rows]
        panel = _Grid((0, 0), _PANEL_COLUMNS, rows).with_arches(self.arches, right=right)
        parts = list(self._parts())
        block = reduce(or_, parts, panel) | _arch_over_six(rows - 1)
        shared = Counter(site for part in (panel, *parts) for site in part.data)
        roles = {site: DataSite("bridge", 0) for site, count in shared.items() if count > 1}
        roles[0, 2 * self._output_row] = DataSite("output", 0)
        return (block | Patch(roles)).moved((0, -2 * self._output_row)).moved((0, 0), self._turn)


@dataclass(frozen=True)
class _Grid:
    """A rectangle of data qubits with a check on every plaquette, from its lowest corner."""

    start: tuple[int, int]
    columns: int
    rows: int

    def with_arches(self, arches: Arches, **spans_by_boundary: Spans) -> Patch:
        left, bottom = 2 * self.start[0], 2 * self.start[1]
        xs, ys = range(left, left + 2 * self.columns, 2), range(bottom, bottom + 2 * self.rows, 2)
        plaquettes = {
            (x + 1, y + 1): CheckSite("bulk", ((x, y), (x + 2, y), (x, y + 2), (x + 2, y + 2)))
            for y, x in product(ys[:-1], xs[:-1])
        }
        patch = Patch({(x, y): _UNLABELLED for y, x in product(ys, xs)}, plaquettes)
        for boundary, spans in spans_by_boundary.items():

            def to_site(place: Place, boundary: str = boundary) -> Site:
                along, outward = place
                return {
                    "bottom": (left + along, bottom - outward),
                    "top": (left + along, ys[-1] + outward),
                    "left": (left - outward, bottom + along),
                    "right": (xs[-1] + outward, bottom + along),
                }[boundary]

            length = self.columns if boundary in ("top", "bottom") else self.rows
            stabilizers = [BoundaryStabilizer(length, *span) for span in spans]
            patch |= arches_on_line(stabilizers, arches, to_site, [0] * length)
        return patch


def _ribbon(row: int, *, to_column: int) -> Patch:
    """A line of bridge qubits that copies one qubit of the panel's first column to the left."""
    line = [(2 * column, 2 * row) for column in range(0, to_column - 1, -1)]
    links = {(x - 1, y + 1): CheckSite("bridge", ((x, y), end)) for (x, y), end in pairwise(line)}
    return Patch(dict.fromkeys(line, DataSite("bridge", 0)), links)


def _arch_over_six(row: int) -> Patch:
    """A side-blocking arch that adds up the six qubits of a row, from above."""
    y = 2 * row
    below = [(2 * column, y) for column in range(_PANEL_COLUMNS)]
    own = [(2 * column, y + 2) for column in range(1, _PANEL_COLUMNS - 1)]
    supports = {
        (1, y + 1): (below[0], own[0]),
        (3, y + 1): (own[0], own[1], below[1], below[2]),
        (5, y + 3): (own[1], own[2]),
        (7, y + 1): (own[2], own[3], below[3], below[4]),
        (9, y + 1): (own[3], below[5]),
    }
    return Patch(
        dict.fromkeys(own, DataSite("arch", 0)),
        {site: CheckSite("arch", support) for site, support in supports.items()},
        (ArchSites(len(own), 0, "side-blocking", (0, 1), tuple(own), tuple(supports)),),
    )


@cache
def _labelled_block(code: BravyiHaah) -> Patch:
    """Solve the checks for the labels, by Gaussian elimination.

    The qubits that are left free hold one logical bit each. They are the output and then the
    earliest code qubits that will do. Those of the grids come before those of the panel, which
    keeps the output's bit off the bridges.
    """
    block = code._unlabelled()
    in_panel = _PANEL_COLUMNS << code.k
    by_part = [*block.data][in_panel:] + [*block.data][:in_panel]
    sites = sorted(by_part, key=lambda at: {"output": 0, "code": 1}.get(block.data[at].role, 2))
    position = {site: at for at, site in enumerate(sites)}
    solved: dict[int, int] = {}
    for check in block.checks.values():
        row = sum(1 << position[site] for site in check.support)
        while (last := row.bit_length() - 1) in solved:
            row ^= solved[last]
        solved[last] = row
    masks: list[int] = []
    free = 0
    for at in range(len(sites)):
        if at in solved:
            masks.append(reduce(xor, (mask for i, mask in enumerate(masks) if solved[at] >> i & 1)))
        else:
            masks.append(OUTPUT_MASK << free)
            free += 1
    data = {site: qubit._replace(mask=masks[position[site]]) for site, qubit in block.data.items()}
    return replace(block, data=data)


@cache
def _weights(code: BravyiHaah) -> Counter[tuple[int, int]]:
    """How many codewords have each weight on the code qubits, with each value of the output."""
    masks = [qubit.mask for qubit in code.core().data.values() if qubit.role == "code"]
    signs = walsh_hadamard(np.bincount(masks, minlength=1 << code.label_bits).astype(np.int16))
    by_bit = (np.bincount((len(masks) - signs[bit::2]) // 2).tolist() for bit in (0, 1))
    return Counter(
        {
            (weight, bit): count
            for bit, counts in enumerate(by_bit)
            for weight, count in enumerate(counts)
            if count
        }
    )
