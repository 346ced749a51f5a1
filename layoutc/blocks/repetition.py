"""The repetition code: a path of data qubits, with a Z check on every link.

It protects against the dominant error only. As an output it starts at the corner of the
distillation block and bends wherever there is room. Any order of CNOTs measures its checks.

In a sector that teleports, the algorithm qubit is one more repetition code, along the edge:

    y = edge       the ends of the outputs
    y = edge − 1   the joint checks
    y = edge − 2   the algorithm qubit
    y = edge − 3   its checks

Every qubit of a repetition code carries the logical Z, so that one line serves all outputs.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from layoutc.base.limits import LONGEST_SEARCHED_OUTPUT
from layoutc.blocks.interface import OutputCode, OutputErrors, Receiver, Router, outvoted
from layoutc.blocks.patch import (
    OUTPUT_MASK,
    SYMMETRIES,
    Box,
    CheckSite,
    DataSite,
    Patch,
    Region,
    Route,
    Symmetry,
)
from layoutc.noise import Rates, odd_number_of
from layoutc.target import Site

_DIAGONALS = ((-1, 1), (1, 1), (-1, -1), (1, -1))
_ROWS_OF_THE_ALGORITHM_QUBIT = 4
_MOST_LEFT_MARGIN = 4
_SLANT_PRICE = 3
_STEPS_PER_QUBIT = 40
_POLISHING_HASTE = 4


@dataclass(frozen=True)
class Repetition(OutputCode):
    """A repetition code of `distance` qubits, the corner among them."""

    name = "repetition"
    width = 1

    @property
    def qubits(self) -> int:
        return 2 * (self.distance - 1)

    def errors(self, rates: Rates, total_rounds: int) -> OutputErrors:
        """Dominant errors must outvote the code in one round. Minority errors simply add up."""
        per_round = outvoted(self.distance, rates.output_dominant)
        # The corner has one CNOT to the code, where each further qubit brings two.
        chances = (self.distance - 0.5) * total_rounds
        return OutputErrors(
            odd_number_of(per_round, total_rounds), odd_number_of(rates.output_minority, chances)
        )

    def router(self, region: Region) -> Router:
        return _PathFinder(region, self.distance)

    def beside(self, body: Patch, *, to_edge: bool) -> tuple[Patch, Route]:
        """Fold the output into the smallest box, to end on the bottom edge if it gets that far."""
        # Only a long output is sure to come out below all the arches.
        distance = max(self.distance, LONGEST_SEARCHED_OUTPUT + 1) if to_edge else self.distance
        taken, tight = body.taken, Box.around(body.sites)
        for box in _boxes(tight, distance):
            # Even offsets keep data qubits on the even sublattice.
            corner = -box.left + box.left % 2, -box.bottom + box.bottom % 2
            occupied = {(x + corner[0], y + corner[1]) for x, y in taken}
            route = _PathFinder(_region(box, tight, corner, distance), distance)(occupied, corner)
            if route and len(route.logical_x) == distance:
                return body.moved(corner), route
        raise AssertionError("the boxes never end")

    def edge_row(self, *, teleport: bool) -> int:
        return _ROWS_OF_THE_ALGORITHM_QUBIT if teleport else 0

    def exits(self, region: Region, row: int, *, teleport: bool) -> list[Site]:
        if not teleport:
            return [(x, row) for x in range(region.parity, len(region.blocked) - 1, 2)]
        line = _longest_line(region)
        return [
            (x, row)
            for x, y in line
            if len(line) >= self.distance
            and region.can_measure(_below_right((x, row)), (x, row), (x, y))
        ]

    def algorithm_qubit(self, region: Region, outputs: Sequence[Route]) -> Receiver:
        """The shortest line that runs under all the outputs and is at least as long as asked."""
        line = _longest_line(region)
        ends = [output.logical_x[-1] for output in outputs]
        columns = [x for x, _ in line]
        start, stop = columns.index(min(ends)[0]), columns.index(max(ends)[0]) + 1
        start = max(0, min(start, stop - self.distance))
        used = tuple(line[start : max(stop, start + self.distance)])
        patch = Patch(
            dict.fromkeys(used, DataSite("data", 0)),
            {_below_right(pair[0]): CheckSite("data", pair) for pair in pairwise(used)},
        )
        joints = [
            Patch(checks={_below_right((x, y)): CheckSite("joint", ((x, y), (x, y - 2)))})
            for x, y in ends
        ]
        return Receiver(Route(patch, used, used[:1]), joints, shared={})


def _below_right(site: Site) -> Site:
    return site[0] + 1, site[1] - 1


def _longest_line(region: Region) -> Sequence[Site]:
    """The longest stretch of the algorithm qubit's row that has nothing dead in it."""
    y = _ROWS_OF_THE_ALGORITHM_QUBIT - region.parity - 2
    stretches: list[list[Site]] = [[]]
    for x in range(region.parity, len(region.blocked) - 1, 2):
        last = stretches[-1]
        if last and region.can_measure(_below_right(last[-1]), last[-1], (x, y)):
            last.append((x, y))
        else:
            stretches.append([(x, y)] if region.is_free((x, y)) else [])
    return max(stretches, key=len)


def _boxes(tight: Box, distance: int) -> Iterator[Box]:
    """Boxes that add margins on the left and below, in order of area."""
    long_route = distance > LONGEST_SEARCHED_OUTPUT
    least_rows = 4 * (distance - LONGEST_SEARCHED_OUTPUT) // tight.columns if long_route else 0
    for start in count(least_rows, 8):
        boxes = (
            tight._replace(left=tight.left - left, bottom=tight.bottom - down)
            for down in range(start, start + 8)
            for left in range(_MOST_LEFT_MARGIN + 1)
            # With no check below its end, a long output can stand on a sector's edge as it is.
            if not long_route or (tight.bottom - down) % 2 == 0
        )
        yield from sorted(boxes, key=lambda box: box.columns * box.rows)


def _region(box: Box, tight: Box, corner: tuple[int, int], distance: int) -> Region:
    """The box as a region, with its exits along the bottom."""
    x, y = corner
    region = Region.empty(x + box.right + 1, y + box.top + 1)
    blocked = region.blocked.copy()
    blocked[: x + box.left] = blocked[:, : y + box.bottom] = True
    price = region.price
    if distance > LONGEST_SEARCHED_OUTPUT:
        # A long route that enters the pockets between arches traps itself there.
        blocked[:, y + 1 :] = blocked[x + 1 :, y + tight.bottom :] = True
        # Higher rows are cheaper, so the route fills one row after the other.
        price = price + 8 * np.arange(price.shape[1])[::-1]
    edge = 2 * (box.bottom % 2)
    exits = frozenset((column, edge) for column in range(0, len(blocked), 2))
    reaches_edge = 2 * (distance - 1) >= y - edge
    return replace(region, price=price, blocked=blocked, exits=exits if reaches_edge else None)


class _Link(NamedTuple):
    price: int
    check: Site
    data: Site


class _PathFinder:
    """Routes outputs in one region, and remembers the region's links from one body to the next."""

    def __init__(self, region: Region, distance: int) -> None:
        self.region = region
        self.distance = distance
        self._links: dict[Site, list[_Link]] = {}

    def __call__(
        self, body: Collection[Site], corner: Site, symmetry: Symmetry = SYMMETRIES[0]
    ) -> Route | None:
        """A cheap route of `distance` qubits from the corner to an exit, if one is found.

        Where the nearest exit is further than that, the route is just long enough to reach it.
        """
        links = self._links_in_reach(body, corner)
        to_exit = _steps_to_exit(links, self.region.exits)
        if corner not in to_exit:
            return None
        path = _cheapest_path(links, to_exit, corner, max(self.distance - 1, to_exit[corner]))
        if path is None:
            return None
        line = (corner, *(link.data for link in path))
        patch = Patch(
            dict.fromkeys(line, DataSite("output", OUTPUT_MASK)),
            {
                link.check: CheckSite("output", pair)
                for link, pair in zip(path, pairwise(line), strict=True)
            },
        )
        return Route(patch, line, line[:1], sum(link.price for link in path))

    def _links_in_reach(self, body: Collection[Site], corner: Site) -> dict[Site, list[_Link]]:
        """The links from each site that a route could pass, cheapest first."""
        exits = self.region.exits
        links: dict[Site, list[_Link]] = {corner: []}
        frontier, depth, exit_seen = [corner], 1, exits is None or corner in exits
        while frontier and (depth < self.distance or not exit_seen):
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

    def _links_from(self, site: Site) -> Iterator[_Link]:
        region = self.region
        for step in _DIAGONALS:
            check = site[0] + step[0], site[1] + step[1]
            if not (region.is_free(check) and region.can_couple(site, check)):
                continue
            for onward in _DIAGONALS:
                data = check[0] + onward[0], check[1] + onward[1]
                if data != site and region.is_free(data) and region.can_couple(check, data):
                    price = region.price_of((check, data), ((site, check), (check, data)))
                    yield _Link(price + _SLANT_PRICE * (onward == step), check, data)


def _steps_to_exit(
    links: dict[Site, list[_Link]], exits: frozenset[Site] | None
) -> dict[Site, int]:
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
    links: dict[Site, list[_Link]], to_exit: dict[Site, int], corner: Site, length: int
) -> tuple[_Link, ...] | None:
    """Depth-first search with a bound, for a number of steps in proportion to the length."""
    if length == 0:
        return ()
    floor = min((onward[0].price for onward in links.values() if onward), default=0)
    best, best_price = None, float("inf")
    path: list[_Link] = []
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
            best, best_price = (*path, link), price + link.price
        else:
            path.append(link)
            used |= {link.check, link.data}
            price += link.price
            choices.append(iter(links[link.data]))
    return best
