"""The mean cost of a rotation, from a fit, without finding any word.

`benchmarks/synthesis_fits.py` synthesises random rotations and writes `fits.csv`. For each method
and price of √T, it holds the mean counts of T and √T gates as straight lines in log₂(1/ε).
"""

import csv
import math
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from layoutc.base.reading import choose
from layoutc.synthesis.gate_set import GateSet, reachable
from layoutc.synthesis.words import Floats

METHODS = ("unitary", "rz", "mixed", "fallback", "mixed-fallback")


class MeanCost(NamedTuple):
    """The cost and the gate counts of a rotation, on average over random rotations."""

    cost: float
    t_count: float
    sqrt_t_count: float


def mean_cost(
    epsilon: float,
    *,
    method: str = "rz",
    gate_set: str = "sqrtT",
    t_cost: float = 1.0,
    sqrt_t_cost: float = 2.5,
) -> MeanCost:
    """What a random rotation costs on average at this ε.

    The methods "unitary" and "rz" stand for `synthesize`, on any unitary and on a rotation about an
    axis. "mixed" stands for `synthesize_mixed`. "fallback" and "mixed-fallback" stand for
    `synthesize_fallback`, without and with `mixed`.

    >>> round(mean_cost(1e-8).cost), round(mean_cost(1e-8, gate_set="T").t_count)
    (53, 79)
    """
    gates = GateSet.read(gate_set, t_cost, sqrt_t_cost)
    prices, lines = _fits()[choose(method, METHODS, what="method")]
    bits = -math.log2(min(reachable(epsilon), 1))
    counts = np.maximum(lines @ (bits, 1), 0)
    # The last row is for T alone, which is also the choice when √T is too dear to help.
    t, sqrt_t = counts[-1]
    if (price := gates.prices.sqrt_t) is not None:
        both = [np.interp(price, prices[:-1], column) for column in counts[:-1].T]
        t, sqrt_t = both if both[0] + price * both[1] < t else (t, sqrt_t)
    if gates.unit < gates.t_cost:
        t, sqrt_t = 0, sqrt_t + 2 * t
    return MeanCost(gates.cost(t, sqrt_t), float(t), float(sqrt_t))


@cache
def _fits() -> dict[str, tuple[Floats, Floats]]:
    """For each method, the prices, and for each price the slope and offset of each count."""
    text = files(__package__).joinpath("fits.csv").read_text(encoding="utf-8")
    rows = list(csv.reader(text.splitlines()))
    tables = {
        method: np.array([row[1:6] for row in rows if row[0] == method], dtype=float)
        for method in METHODS
    }
    return {name: (table[:, 0], table[:, 1:].reshape(-1, 2, 2)) for name, table in tables.items()}
