"""The sites of the lattice: their type, their names, and which of them are neighbours."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from layoutc.base.forms import Written, by_names
from layoutc.base.limits import MAX_COORDINATE

Coordinate = Annotated[int, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Site = Annotated[tuple[Coordinate, Coordinate], Written("a site [x, y]", by_names("x", "y"))]
"""A place (x, y) on the lattice, with x + y even. Nearest neighbours differ by (±1, ±1)."""


def site_name(site: Site) -> str:
    """The name of the qubit at a site of a finished chip, which no gate changes.

    >>> site_name((4, 6))
    'x4y6'
    """
    return f"x{site[0]}y{site[1]}"


def are_neighbours(one: Site, other: Site) -> bool:
    return abs(one[0] - other[0]) == abs(one[1] - other[1]) == 1


def couplers_among(sites: Sequence[Site]) -> Iterator[tuple[Site, Site]]:
    """Each pair of nearest neighbours once, with the lower one first."""
    present = set(sites)
    for x, y in sites:
        yield from (((x, y), up) for up in ((x - 1, y + 1), (x + 1, y + 1)) if up in present)
