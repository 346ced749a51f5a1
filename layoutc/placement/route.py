"""The output's repetition code: a path of data qubits, with a check qubit on every link."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from layoutc.placement.ground import Ground
from layoutc.placement.patch import CheckSite, DataSite, Patch
from layoutc.target import Site

_DIAGONALS = ((-1, 1), (1, 1), (-1, -1), (1, -1))
_OUTPUT_MASK = 1
_SLANT_PRICE = 3
_STEPS_PER_QUBIT = 40
_POLISHING_HASTE = 4


class Link(NamedTuple):
    price: int
    check: Site
    data: Site


@dataclass(frozen=True)
class Route:
    corner: Site
    links: tuple[Link, ...] = ()

    @property
    def data(self) -> tuple[Site, ...]:
        return (self.corner, *(link.data for link in self.links))

    @property
    def price(self) -> int:
        return sum(link.price for link in self.links)

    def patch(self) -> Patch:
        return Patch(
            {link.data: DataSite("output", _OUTPUT_MASK) for link in self.links},
            {
                link.check: CheckSite("output", pair)
                for link, pair in zip(self.links, pairwise(self.data), strict=True)
            },
        )


class Router:
    """Routes outputs on one ground, and remembers the ground's links from one body to the next."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        self._links: dict[Site, list[Link]] = {}

    def route(self, body: Collection[Site], corner: Site, distance: int) -> Route | None:
        """A cheap route of `distance` qubits from the corner to an exit, if one is found.

        Where the nearest exit is further than that, the route is just long enough to reach it.
        """
        links = self._links_in_reach(body, corner, distance)
        to_exit = _steps_to_exit(links, self.ground.exits)
        if corner not in to_exit:
            return None
        return _cheapest_path(links, to_exit, corner, max(distance - 1, to_exit[corner]))

    def _links_in_reach(
        self, body: Collection[Site], corner: Site, distance: int
    ) -> dict[Site, list[Link]]:
        """The links from each site that a route could pass, cheapest first."""
        exits = self.ground.exits
        links: dict[Site, list[Link]] = {corner: []}
        frontier, depth, exit_seen = [corner], 1, exits is None or corner in exits
        while frontier and (depth < distance or not exit_seen):
            for site in frontier:
                if site not in self._links:
                    self._links[site] = sorted(self._links_from(site))
                links[site] = [
                    link
                    for link in self._links[site]
                    if link.check not in body and link.data not in body
                ]
            reached = {link.data: None for site in frontier for link in links[site]}
            frontier, depth = [site for site in reached if site not in links], depth + 1
            links |= {site: [] for site in frontier}
            exit_seen = exit_seen or not (exits or frozenset()).isdisjoint(frontier)
        return links

    def _links_from(self, site: Site) -> Iterator[Link]:
        ground = self.ground
        for step in _DIAGONALS:
            check = site[0] + step[0], site[1] + step[1]
            if not (ground.is_free(check) and ground.can_couple(site, check)):
                continue
            for onward in _DIAGONALS:
                data = check[0] + onward[0], check[1] + onward[1]
                if data != site and ground.is_free(data) and ground.can_couple(check, data):
                    price = ground.price.item(check) + ground.price.item(data)
                    yield Link(price + _SLANT_PRICE * (onward == step), check, data)


def _steps_to_exit(links: dict[Site, list[Link]], exits: frozenset[Site] | None) -> dict[Site, int]:
    steps = {site: 0 for site in links if exits is None or site in exits}
    comes_from: dict[Site, list[Site]] = {site: [] for site in links}
    for site, onward in links.items():
        for link in onward:
            comes_from[link.data].append(site)
    queue = list(steps)
    for site in queue:
        for earlier in comes_from[site]:
            if earlier not in steps:
                steps[earlier] = steps[site] + 1
                queue.append(earlier)
    return steps


def _cheapest_path(
    links: dict[Site, list[Link]], to_exit: dict[Site, int], corner: Site, length: int
) -> Route | None:
    """Depth-first search with a bound, for a number of steps in proportion to the length."""
    if length == 0:
        return Route(corner)
    floor = min((onward[0].price for onward in links.values() if onward), default=0)
    best, best_price = None, float("inf")
    path: list[Link] = []
    used, price, choices = {corner}, 0, [iter(links[corner])]
    steps_left = _STEPS_PER_QUBIT * length
    while choices and steps_left > 0:
        link = next(choices[-1], None)
        if link is None:
            choices.pop()
            if path:
                undone = path.pop()
                used -= {undone.check, undone.data}
                price -= undone.price
            continue
        remaining = length - len(path) - 1
        if link.check in used or link.data in used or to_exit.get(link.data, length) > remaining:
            continue
        if price + link.price + floor * remaining >= best_price:
            continue
        # Once some route is known, the rest of the search only polishes it.
        steps_left -= _POLISHING_HASTE if best else 1
        if remaining == 0:
            best, best_price = Route(corner, (*path, link)), price + link.price
        else:
            path.append(link)
            used |= {link.check, link.data}
            price += link.price
            choices.append(iter(links[link.data]))
    return best
