"""What gates cost, and the order of cost in which words are tried."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

from layoutc.synthesis.normal_form import Counts, Kind

COST_DIGITS = 9
"""Costs are rounded so that equal ones compare equal, however they are summed."""

_USUAL_RATIO = 2.5
_RATIO_STEP = 1.5


@dataclass(frozen=True)
class Prices:
    """The price of each kind of step, in units of a T step. None where √T is not on offer."""

    sqrt_t: float | None

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return ("T",) if self.sqrt_t is None else ("T", "sqrtT")

    def cost(self, *parts: Counts) -> float:
        t, sqrt_t = sum(part.t for part in parts), sum(part.sqrt_t for part in parts)
        return round(t + sqrt_t * (self.sqrt_t or 0.0), COST_DIGITS)

    def rounded(self) -> "Prices":
        """The nearest of a few prices. Any table serves any price; a near one serves it fast."""
        if self.sqrt_t is None:
            return self
        steps = round(math.log(self.sqrt_t / _USUAL_RATIO, _RATIO_STEP))
        return Prices(_USUAL_RATIO * _RATIO_STEP**steps)

    def ascending(self) -> Iterator[Counts]:
        """All counts, cheapest first.

        >>> from itertools import islice
        >>> [tuple(counts) for counts in islice(Prices(2.5).ascending(), 6)]
        [(0, 0), (1, 0), (2, 0), (0, 1), (3, 0), (1, 1)]
        """
        queue = [(0.0, Counts())]
        while True:
            _, counts = heapq.heappop(queue)
            yield counts
            for kind in self.kinds if counts.t == 0 else self.kinds[:1]:
                heapq.heappush(queue, (self.cost(counts.add(kind)), counts.add(kind)))
