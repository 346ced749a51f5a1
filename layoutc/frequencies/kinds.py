"""Sorting cats into a few kinds, such that no two of a kind are coupled or share a neighbour."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from layoutc.ir import Layout

_KINDS_PER_SUBLATTICE = 13
"""With four couplers on a cat, at most twelve others share a neighbour with it."""
_MOST_NEIGHBOURS = 8
"""A cat has four ports, so this is reached only by an edit that other rules refuse."""


@dataclass(frozen=True)
class Kinds:
    """Kinds count up from 0, and those of the even sublattice come first."""

    of_qubit: list[int]
    even: int
    odd: int
    stars: set[tuple[int, ...]]
    """The kinds of each cat and its neighbours, the cat's first."""


def sort_into_kinds(layout: Layout) -> Kinds:
    """A pattern of eight serves nearest neighbours. Long-range couplers may need a few more."""
    neighbours = _neighbours(layout)
    sites = [qubit.site for qubit in layout.qubits]
    kinds = [x % 2 * _KINDS_PER_SUBLATTICE + x // 2 % 2 + y // 2 % 2 * 2 for x, y in sites]
    for around in neighbours:
        if len({kinds[qubit] for qubit in around}) < len(around):
            for one, other in combinations(around, 2):
                if kinds[one] == kinds[other]:
                    kinds[other] = _free_kind(other, kinds, neighbours)
    used = sorted(set(kinds))
    number = {kind: at for at, kind in enumerate(used)}
    kinds = [number[kind] for kind in kinds]
    even = sum(kind < _KINDS_PER_SUBLATTICE for kind in used)
    stars = {
        (kind, *[kinds[qubit] for qubit in around])
        for kind, around in zip(kinds, neighbours, strict=True)
    }
    return Kinds(kinds, even, len(used) - even, stars)


def _neighbours(layout: Layout) -> list[list[int]]:
    neighbours: list[set[int]] = [set() for _ in layout.qubits]
    for coupler in layout.couplers:
        one, other = coupler.qubits
        if one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    return [sorted(around)[:_MOST_NEIGHBOURS] for around in neighbours]


def _free_kind(qubit: int, kinds: Sequence[int], neighbours: Sequence[Sequence[int]]) -> int:
    near = {kinds[far] for between in neighbours[qubit] for far in (between, *neighbours[between])}
    first = kinds[qubit] - kinds[qubit] % _KINDS_PER_SUBLATTICE
    choices = range(first, first + _KINDS_PER_SUBLATTICE)
    return next((kind for kind in choices if kind not in near), kinds[qubit])
