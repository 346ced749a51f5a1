"""uRM(m): the code RM(1, m) with its weight-4 checks laid flat (arXiv:2604.15436, Sec. V)."""

from dataclasses import dataclass
from functools import cached_property

from layoutc.base.limits import MAX_K, MIN_K, require_within
from layoutc.code.parity import Label, mask_label, plain_int

Position = tuple[int, int]
"""A qubit's (column, row) in the code's grid, counted from 0."""


@dataclass(frozen=True)
class BoundaryStabilizer:
    """S(w, t) on a line of `length` qubits: the parity of two neighbouring pairs, w apart.

    >>> BoundaryStabilizer(length=8, width=4, shift=0).support
    (1, 2, 5, 6)
    """

    length: int
    width: int
    shift: int

    @property
    def first_gap(self) -> int:
        """Gap a lies between the qubits a − 1 and a, counted from 0."""
        return self.length // 2 - self.width // 2 + self.width * self.shift

    @property
    def middle_gap(self) -> int:
        return self.first_gap + self.width // 2

    @property
    def last_gap(self) -> int:
        return self.first_gap + self.width

    @property
    def support(self) -> tuple[int, int, int, int]:
        """Its four qubits along the line, counted from 0 where the paper counts from 1."""
        return self.first_gap - 1, self.first_gap, self.last_gap - 1, self.last_gap


def boundary_stabilizers(length: int) -> tuple[BoundaryStabilizer, ...]:
    """Every S(w, t) of a line of 2^l qubits, the narrowest first."""
    length = plain_int(length, "the length")
    widths = (2**power for power in range(1, length.bit_length() - 1))
    return tuple(
        BoundaryStabilizer(length, width, shift)
        for width in widths
        for shift in range(1 - length // (2 * width), length // (2 * width))
    )


@dataclass(frozen=True)
class UnfoldedCode:
    """The unfolded code on 2^m qubits, whose transversal gate is Z_{m−2}.

    Each qubit holds the parity of the logical qubits that its label lists. Logical qubit 0 is the
    output, and the corner (0, 0) holds it alone.

    >>> code = UnfoldedCode(4)
    >>> len(code.bulk_checks), len(code.boundary_checks), len(code.volume_stabilizers)
    (9, 2, 4)
    >>> code.labels[0, 0], code.labels[2, 0]
    ((0,), (0, 1, 2))
    """

    m: int

    def __post_init__(self) -> None:
        require_within("m", self.m, MIN_K + 2, MAX_K + 2)
        # The columns of a large code would overflow one of numpy's small integers.
        object.__setattr__(self, "m", int(self.m))

    @property
    def columns(self) -> int:
        return 1 << (self.m + 1) // 2

    @property
    def rows(self) -> int:
        return 1 << self.m // 2

    def mask_at(self, column: int, row: int) -> int:
        """A qubit's parity label as a bit mask.

        The S(w, t) ask that the step across a gap depend only on the power of two in the
        gap's number, and that is what a Gray code does. Bit 0 makes the length odd.
        """
        column, row = plain_int(column, "the column"), plain_int(row, "the row")
        gray = (column ^ column >> 1) + self.columns * (row ^ row >> 1)
        return gray << 1 | (gray.bit_count() + 1) % 2

    @cached_property
    def labels(self) -> dict[Position, Label]:
        """The parity label of every qubit."""
        return {
            (column, row): mask_label(self.mask_at(column, row))
            for row in range(self.rows)
            for column in range(self.columns)
        }

    @cached_property
    def bulk_checks(self) -> tuple[tuple[Position, ...], ...]:
        """The Z checks on the grid's plaquettes, each from its lowest corner."""
        return tuple(
            ((column, row), (column + 1, row), (column, row + 1), (column + 1, row + 1))
            for row in range(self.rows - 1)
            for column in range(self.columns - 1)
        )

    @cached_property
    def boundary_checks(self) -> tuple[tuple[Position, ...], ...]:
        """The S(w, t), on row 0 and then on column 0."""
        along_row = (
            tuple((column, 0) for column in stabilizer.support)
            for stabilizer in boundary_stabilizers(self.columns)
        )
        along_column = (
            tuple((0, row) for row in stabilizer.support)
            for stabilizer in boundary_stabilizers(self.rows)
        )
        return (*along_row, *along_column)

    @property
    def checks(self) -> tuple[tuple[Position, ...], ...]:
        """All 2^m − m − 1 independent Z checks."""
        return self.bulk_checks + self.boundary_checks

    def logical_x(self, index: int) -> tuple[Position, ...]:
        """The support of a logical X: every qubit whose label holds the index."""
        require_within("the logical index", index, 0, self.m)
        return tuple(position for position, label in self.labels.items() if index in label)

    def logical_z(self, index: int) -> Position:
        """The qubit whose label is this index alone, so that its Z is the logical Z."""
        return next(at for at in self.logical_x(index) if self.labels[at] == (index,))

    @property
    def volume_stabilizers(self) -> tuple[tuple[Position, ...], ...]:
        """The m X stabilizers that are read after the rotation: logical X 1 to m."""
        return tuple(self.logical_x(index) for index in range(1, self.m + 1))
