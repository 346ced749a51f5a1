"""The Cliffords of a circuit so far, as the Pauli that each qubit's X and Z were at its start.

Stim's tableau holds the same rows. Ours also carries, with each row, the set of earlier rotations
that anticommute with it. That set is linear in the row, so it costs one XOR for each gate, and it
tells at once how far back a rotation can move.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

from layoutc.planning.program import Entangler, Operation, Pieces, Run
from layoutc.synthesis.words import Gates, invert

Axis = int
"""A Pauli without its sign. Qubit n has its X in bit 3n and its Z in bit 3n + 1.

The empty third bit lets a shift line up the Zs of one Pauli with only the Xs of another.
"""

Row = tuple[Axis, int, int]
"""An axis, the power of i in front of its Xs and Zs, and the set of what anticommutes with it.

The row counts as negative if the power is 2 or 3.
"""

_ONTO_Z: dict[str, Gates] = {"X": ("H",), "Y": ("Sdg", "H")}
_ONTO_X: dict[str, Gates] = {"Z": ("H",), "Y": ("Sdg",)}
_INVERSES: dict[Pieces, Gates] = {
    each: invert(each) for each in (*_ONTO_Z.values(), *_ONTO_X.values(), ("X",))
}


def anticommute(first: Axis, second: Axis) -> bool:
    return bool(((first >> 1 | first << 1) & second).bit_count() & 1)


def product_is_negative(first: Axis, second: Axis) -> bool:
    """Whether two commuting axes, both taken as positive, multiply to a negative one."""
    rows = [(axis, (axis >> 1 & axis).bit_count() & 1, 0) for axis in (first, second)]
    return _times(rows[0], rows[1])[1] > 1


def with_y(x: Row, z: Row) -> tuple[Row, Row, Row]:
    """The rows of a qubit's X, Y and Z."""
    return x, _times(x, z, 1), z


def _times(first: Row, second: Row, power: int = 0) -> Row:
    left, left_power, left_set = first
    right, right_power, right_set = second
    power += left_power + right_power + 2 * (left >> 1 & right).bit_count()
    return left ^ right, power & 3, left_set ^ right_set


class Tableau:
    """The rows of some qubits, which begin as their own X and Z."""

    def __init__(self, qubits: Sequence[int]) -> None:
        self.x: dict[int, Row] = {qubit: (1 << 3 * at, 0, 0) for at, qubit in enumerate(qubits)}
        self.z: dict[int, Row] = {qubit: (2 << 3 * at, 0, 0) for at, qubit in enumerate(qubits)}

    def turn(self, qubit: int, clifford: str) -> None:
        x, z = self.x, self.z
        if clifford == "H":
            x[qubit], z[qubit] = z[qubit], x[qubit]
        elif clifford[0] == "S":
            x[qubit] = _times(x[qubit], z[qubit], 3 if clifford == "S" else 1)
        else:
            if clifford != "X":
                axis, power, others = x[qubit]
                x[qubit] = axis, power ^ 2, others
            if clifford != "Z":
                axis, power, others = z[qubit]
                z[qubit] = axis, power ^ 2, others

    def entangle(self, entangler: Entangler) -> None:
        x, z = self.x, self.z
        name, (control, target) = entangler
        if name == "cx":
            x[control], z[target] = _times(x[control], x[target]), _times(z[control], z[target])
        else:
            x[control], x[target] = _times(x[control], z[target]), _times(x[target], z[control])

    def letters(self, axis: Axis, near: Iterable[int]) -> dict[int, str]:
        """The Pauli that an axis has become by now. The qubits in `near` are tried first."""
        letters, rest, swapped = {}, axis, axis >> 1 | axis << 1
        for qubit in chain(near, self.x):
            x, z = self.x[qubit][0], self.z[qubit][0]
            has_x, has_z = (swapped & z).bit_count() & 1, (swapped & x).bit_count() & 1
            if (has_x or has_z) and qubit not in letters:
                letters[qubit] = "IXZY"[has_x + 2 * has_z]
                rest ^= x * has_x ^ z * has_z
                if not rest:
                    break
        return letters

    def isolate(
        self, axes: Sequence[tuple[Axis, bool]], near: Sequence[Iterable[int]]
    ) -> tuple[list[Operation], tuple[int, ...], list[Operation]]:
        """Turn commuting, independent axes, each negative or not, into the Zs of single qubits.

        It gives the Cliffords that do so, those qubits, and the Cliffords that undo it.
        """
        supports = [self.letters(axis, each) for (axis, _), each in zip(axes, near, strict=True)]
        uses = Counter(chain.from_iterable(supports))
        gates: list[Run | Entangler] = []
        holders: dict[int, None] = {}
        changed: set[int] = set()
        for (axis, is_negative), support in zip(axes, supports, strict=True):
            letters = support if changed.isdisjoint(support) else self.letters(axis, support)
            changed.update(letters)
            for at in support:
                uses[at] -= 1
            # Overwriting a qubit that later axes need would lengthen them.
            holder = min((at for at in letters if at not in holders), key=uses.__getitem__)
            holders[holder] = None
            new: list[Run | Entangler] = []
            for at, letter in letters.items():
                if letter != "Z":
                    new.append(Run(at, _ONTO_Z[letter]))
            new += [Entangler("cx", (at, holder)) for at in letters if at != holder]
            gates += self._applied(new)
            if (self.z[holder][1] > 1) != is_negative:
                gates += self._applied([Run(holder, ("X",))])
        return [*gates], tuple(holders), [*self._applied([*map(_inverse, reversed(gates))])]

    def onto_x(
        self, qubit: int, axis: Axis, near: Iterable[int]
    ) -> tuple[list[Operation], bool, list[Operation]]:
        """Turn an axis that anticommutes with a qubit's Z into its X, and leave that Z alone.

        It gives the Cliffords that do so, whether the X is negative, and those that undo it.
        """
        letters = self.letters(axis, near)
        gates: list[Run | Entangler] = []
        gates += (Run(at, _ONTO_X[letter]) for at, letter in letters.items() if letter != "X")
        gates += (Entangler("cx", (qubit, at)) for at in letters if at != qubit)
        before = self._applied(gates)
        is_negative = self.x[qubit][1] > 1
        return [*before], is_negative, [*self._applied([*map(_inverse, reversed(gates))])]

    def _applied(self, cliffords: list[Run | Entangler]) -> list[Run | Entangler]:
        for gate in cliffords:
            if isinstance(gate, Entangler):
                self.entangle(gate)
            else:
                for piece in gate.pieces:
                    self.turn(gate.qubit, str(piece))
        return cliffords


def _inverse(clifford: Run | Entangler) -> Run | Entangler:
    if isinstance(clifford, Entangler):
        return clifford
    return Run(clifford.qubit, _INVERSES[clifford.pieces])
