"""Listing the points of a lattice that lie in a ball (Fincke and Pohst).

A thin ellipsoid becomes a ball when the lattice is stretched, by up to 1e26. The stretched basis is
therefore given in fixed point and reduced with LLL. A reduced basis is nearly orthogonal, so
doubles suffice from there on, and each coordinate is chosen for all partial points at once.
"""

from dataclasses import dataclass

import numpy as np
from flint import fmpz_mat
from numpy.typing import NDArray

from layoutc.synthesis.precise import BITS, ONE, Fixed
from layoutc.synthesis.words import Floats

Integers = NDArray[np.int64]

_BITS_REDUCED = 24
"""LLL sees this many bits after the point. Any basis gives right answers, so it needs no more."""
_BITS_KEPT = 96
_SLACK = 1e-6
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Lattice:
    """All sums of whole multiples of the rows of a square matrix."""

    def __init__(self, basis: Fixed) -> None:
        coarse = fmpz_mat((basis >> BITS - _BITS_REDUCED).tolist())
        _, change = coarse.lll(True)
        self._basis = basis
        self._change = np.array(list(map(int, change.entries())), dtype=object).reshape(basis.shape)
        self._reduced = self._change @ (basis >> BITS - _BITS_KEPT)
        self._rows: Floats = np.ldexp(self._reduced.astype(float), -_BITS_KEPT)
        self._inverse = np.linalg.inv(self._rows)
        self._axes, self._triangle = np.linalg.qr(self._rows.T)

    def ball(self, centre: Fixed, radius: float, most: int) -> "Ball":
        """The points within the radius of the centre, or an even sample if there are too many."""
        origin, rest = self._near(centre)
        wanted = (self._axes.T @ rest)[:, None]
        room = np.array([radius**2 * (1 + _SLACK)])
        choices: list[tuple[Integers, Floats]] = []
        is_complete = True
        for row in reversed(range(len(centre))):
            pivot = self._triangle[row, row]
            middle, reach = wanted[row] / pivot, np.sqrt(room) / abs(pivot)
            lowest = np.ceil(middle - reach)
            counts = np.floor(middle + reach) - lowest + 1
            if counts.sum() <= most:
                parents, ranks = _children(counts)
            else:
                parents, ranks = _some_children(counts, most)
                is_complete = False
            multiples = lowest.take(parents) + ranks
            choices.append((parents, multiples))
            if not len(parents):
                break
            room = np.abs(room.take(parents) - ((multiples - middle.take(parents)) * pivot) ** 2)
            wanted = wanted[:row].take(parents, axis=1)
            wanted -= self._triangle[:row, row, None] * multiples
        points = np.empty((len(centre), len(parents)))
        parents = np.arange(len(parents))
        for row, (older, multiples) in enumerate(reversed(choices)):
            points[row], parents = multiples.take(parents), older.take(parents)
        work = sum(len(multiples) for _, multiples in choices)
        return Ball(self, origin, rest, points, is_complete, work)

    def _near(self, centre: Fixed) -> tuple[Fixed, Floats]:
        """A lattice point near the centre, and the way from it to the centre."""
        origin, rest = np.zeros(len(centre), dtype=object), (centre / ONE).astype(float)
        # Each round gains nearly the digits of a double.
        while np.abs(multiples := rest @ self._inverse).max() > 1:
            origin += np.array([round(each) for each in multiples], dtype=object) @ self._change
            rest = ((centre - origin @ self._basis) / ONE).astype(float)
        return origin, rest


@dataclass(frozen=True)
class Ball:
    """The lattice points that were found in a ball."""

    lattice: Lattice
    origin: Fixed
    centre: Floats
    multiples: Floats
    """Each column is a point, in the reduced basis. It is measured from the origin, as is the
    centre."""
    is_complete: bool
    work: int
    """The number of partial points that were visited."""

    def offsets(self, axes: slice = slice(None)) -> Floats:
        """Each point's place relative to the centre, as a column."""
        return self.lattice._rows.T[axes] @ self.multiples - self.centre[axes, None]

    def coordinates(self, index: int | np.integer) -> Fixed:
        """One point in the basis that the lattice was given."""
        multiples = self.multiples[:, index].astype(np.int64).astype(object)
        coordinates: Fixed = self.origin + multiples @ self.lattice._change
        return coordinates


def _children(counts: Floats) -> tuple[Integers, Floats]:
    """For parents with these numbers of children, each child's parent and its rank among them."""
    parents = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    return parents, np.arange(len(parents), dtype=float) - (counts.cumsum() - counts).take(parents)


def _some_children(counts: Floats, most: int) -> tuple[Integers, Floats]:
    """At most this many children, with some for every parent, spread evenly over its ranks."""
    kept = np.minimum(counts, most // np.count_nonzero(counts))
    parents, ranks = _children(kept)
    shifts = (0.5 + parents * _GOLDEN_RATIO) % 1
    return parents, np.floor((ranks + shifts) * counts[parents] / kept[parents])
