"""From a layout to its frequency plan."""

from dataclasses import dataclass

import numpy as np

from layoutc.frequencies.kinds import sort_into_kinds
from layoutc.frequencies.tuning import Collisions, pumps, tune
from layoutc.ir import Layout


@dataclass(frozen=True)
class CatFrequencies:
    memory_ghz: float
    buffer_ghz: float
    """The buffer's own frequency, at which it is driven."""
    pump_ghz: float
    """|2·memory − buffer|, which turns two memory photons into one of the buffer."""


@dataclass(frozen=True)
class FrequencyPlan:
    cats: tuple[CatFrequencies, ...]
    """By qubit index."""
    worst_margin_mhz: float
    """By how much the tightest collision rule is kept; negative where it is broken."""


def plan_frequencies(layout: Layout) -> FrequencyPlan:
    """Give every cat its frequencies. Where the bands are too tight, this is the best found.

    >>> import layoutc
    >>> plan = plan_frequencies(layoutc.compile("T"))
    >>> len(plan.cats), len(set(plan.cats)), plan.worst_margin_mhz
    (51, 8, 51.0)
    """
    rules = layout.target.frequencies
    kinds = sort_into_kinds(layout)
    collisions = Collisions(kinds, rules)
    tuning = tune(kinds, collisions, rules)
    by_kind = np.concatenate([tuning, pumps(tuning)]).reshape(3, -1).T / 1000
    palette = [CatFrequencies(*row) for row in by_kind.tolist()]
    return FrequencyPlan(
        tuple(palette[kind] for kind in kinds.of_qubit), float(collisions.margins(tuning).min())
    )
