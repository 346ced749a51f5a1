"""A bound on the findings of one rule, as one fault in a cell recurs in every copy."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from numpy.typing import NDArray

from layoutc.ir import Finding

MOST_REPEATS = 100

Case = TypeVar("Case")


def first_of(
    cases: Sequence[Case] | NDArray[Any], describe: Callable[[Case], Finding]
) -> Iterator[Finding]:
    """A finding for each of the first cases. The last one counts those that are left out."""
    for number, case in enumerate(cases[:MOST_REPEATS], start=1):
        finding = describe(case)
        if number == MOST_REPEATS < len(cases):
            message = f"{finding.message} ({len(cases) - number:,} more like it are not listed)"
            finding = finding.model_copy(update={"message": message})
        yield finding
