"""How far the true error may lie above the estimate. docs/choosing.md gives the reasons."""

import math

from layoutc.estimation.counting import IN_CHAINS
from layoutc.estimation.delivery import Delivery

_IF_SUMMED = 1.1
"""Z errors are summed to all orders, but only on the faults that pass one by one. A fault that a
second one hides passes too. That takes one of its ten or so neighbours, at up to 1% each."""
_IF_DECODED = 2.0
"""A decoder may lose every tie between two explanations, where the estimate counts half."""
_IF_EXTRAPOLATED = 1.25
"""A larger code has fewer qubits on its boundary, so each has up to 4 CNOTs and not √T's 3.3."""
_MOST_CROWDING = 0.1
"""A search for the lightest explanation begins to give up when one fault in ten has a neighbour."""
_MOST_MARGIN = 10.0
"""Beyond this, nine tenths of the bound are an allowance and were never counted."""

MARGINS = {
    "rotation": _IF_SUMMED,
    "code_minority": _IF_SUMMED,
    "output_minority": _IF_SUMMED,
    "wrong_frame": _IF_DECODED,
    "misread_runs": _IF_DECODED,
    "output_flip": _IF_DECODED,
}
"""By how much each cause may exceed its doubted estimate."""


def error_with_margin(found: Delivery) -> float:
    """The error that a factory is trusted to stay below."""
    errors = (MARGINS[cause] * error for cause, error in doubted_causes(found).items())
    return min(math.fsum(errors), 0.5)


def is_trusted(found: Delivery) -> bool:
    """It is not if most of the error may lie in clusters, and the shots are full of those."""
    return (
        found.crowding <= _MOST_CROWDING or error_with_margin(found) <= _MOST_MARGIN * found.error
    )


def doubted_causes(found: Delivery) -> dict[str, float]:
    """The causes, with an allowance for what the count of this factory has left out."""
    doubted = dict(found.causes)
    for cause in doubted:
        if found.is_extrapolated and cause not in found.unscaled_causes:
            doubted[cause] *= _IF_EXTRAPOLATED
        if cause in IN_CHAINS:
            doubted[cause] *= found.if_clusters_fail
    return doubted
