"""An A* search for the lightest set of edges of a hypergraph that fires given detectors.

A set of detectors is an integer with one bit for each. A step of the search blames one edge at
the last open detector, which closes that detector and toggles the edge's others. What is still
open falls into clusters that share no edge, so lower bounds on their weights add up. The same few
clusters turn up in shot after shot, and each is priced only once, which makes Python fast enough.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from typing import NamedTuple

_UNITS_PER_NAT = 12_000
"""Weights are whole numbers, so that ties are exact and fall the same way on every machine."""
_MOST_STEPS = 20_000
_MOST_BOUNDS_KEPT = 30_000
_MOST_MOVES_KEPT = 3_000

_Blamed = tuple[int, "_Blamed"] | None
"""A linked list of edges, whose tail the nodes of a search share."""


class _Edge(NamedTuple):
    detectors: int
    weight: int
    number: int


class AStar:
    """The answer is exact unless the beam fills up, and a full beam bounds the work.

    >>> search = AStar([(0,), (0, 1), (1, 2), (2,)], [0.01, 0.1, 0.1, 0.01], beam=10)
    >>> search.lightest([0, 2]), search.lightest([0])
    ([1, 2], [0])
    """

    def __init__(
        self, edges: Sequence[Sequence[int]], probabilities: Sequence[float], beam: int
    ) -> None:
        """`beam` is the most steps that are taken while the same fired detector is next."""
        self._beam = beam
        count = 1 + max(map(max, edges))
        self._edges_at: list[list[_Edge]] = [[] for _ in range(count)]
        self._neighbours = [0] * count
        for number, (detectors, chance) in enumerate(zip(edges, probabilities, strict=True)):
            edge = _Edge(_as_set(detectors), _weight(chance), number)
            for detector in detectors:
                self._edges_at[detector].append(edge)
                self._neighbours[detector] |= edge.detectors
        self._bound = lru_cache(_MOST_BOUNDS_KEPT)(lambda cluster: self._price(cluster)[0])
        self._moves = lru_cache(_MOST_MOVES_KEPT)(self._moves_in)

    def lightest(self, detectors: Iterable[int]) -> list[int] | None:
        """The numbers of the edges, or None if the search gives up."""
        fired = _as_set(detectors)
        # A node has a bound on its final weight, its weight so far (negated, so that of equals
        # the furthest goes first), its open detectors, those never yet closed, and its edges.
        queue: list[tuple[int, int, int, int, _Blamed]] = [(0, 0, fired, fired, None)]
        least_weight = {fired: 0}
        steps_at: Counter[int] = Counter()
        steps = 0
        while queue and steps < _MOST_STEPS:
            promised, negated, still_open, untouched, blamed = heappop(queue)
            if not still_open:
                return _used_oddly(blamed)
            weight, stage = -negated, untouched.bit_length()
            if weight > least_weight[still_open] or steps_at[stage] >= self._beam:
                continue
            # Most nodes never come up, so a node's own bound is worked out only now.
            clusters = list(self._clusters(still_open))
            bound = weight + sum(map(self._bound, clusters))
            if bound > promised:
                heappush(queue, (bound, negated, still_open, untouched, blamed))
                continue
            steps += 1
            steps_at[stage] += 1
            for excess, (toggled, added, number) in self._moves(clusters[0]):
                then_open, heavier = still_open ^ toggled, weight + added
                if heavier < least_weight.get(then_open, math.inf):
                    least_weight[then_open] = heavier
                    at_least, path = max(promised, bound + excess), (number, blamed)
                    heappush(queue, (at_least, -heavier, then_open, untouched & then_open, path))
        return None

    def _clusters(self, detectors: int) -> Iterator[int]:
        """The parts of a set that no edge joins, from its last detector down."""
        while detectors:
            frontier = 1 << detectors.bit_length() - 1
            rest = detectors ^ frontier
            while frontier and rest:
                last = frontier.bit_length() - 1
                reached = self._neighbours[last] & rest
                rest ^= reached
                frontier ^= reached | 1 << last
            yield detectors ^ rest
            detectors = rest

    def _price(self, cluster: int) -> tuple[int, dict[int, int]]:
        """A lower bound on the weight that closes a cluster, and the part of it on each edge.

        Each detector gets a price, such that no edge weighs less than the prices of its
        detectors. An explanation has an edge at every detector, so it weighs at least their sum.
        """
        total = 0
        charged: dict[int, int] = {}
        while cluster:
            last = cluster.bit_length() - 1
            price = min(
                (weight - charged.get(number, 0)) // (detectors & cluster).bit_count()
                for detectors, weight, number in self._edges_at[last]
            )
            for _, _, number in self._edges_at[last]:
                charged[number] = charged.get(number, 0) + price
            total += price
            cluster ^= 1 << last
        return total, charged

    def _moves_in(self, cluster: int) -> list[tuple[int, _Edge]]:
        """The edges at the last detector, each with the least that it adds to the bound."""
        _, charged = self._price(cluster)
        edges = self._edges_at[cluster.bit_length() - 1]
        return [(edge.weight - charged[edge.number], edge) for edge in edges]


def _as_set(detectors: Iterable[int]) -> int:
    return sum(1 << detector for detector in detectors)


def _weight(chance: float) -> int:
    """The log-odds against an edge. The search needs it to be positive, even for pure noise."""
    return max(1, round(_UNITS_PER_NAT * (math.log1p(-min(chance, 0.5)) - math.log(chance))))


def _used_oddly(blamed: _Blamed) -> list[int]:
    """An edge that a crowded search has taken twice cancels."""
    edges: set[int] = set()
    while blamed:
        number, blamed = blamed
        edges ^= {number}
    return sorted(edges)
