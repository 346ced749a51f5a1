"""How findings reach a user: a bound on their number, their text, and the error that holds them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from layoutc.errors import LayoutcError
from layoutc.ir import Finding

if TYPE_CHECKING:
    from numpy.typing import NDArray

MOST_REPEATS = 100
"""A fault in one cell recurs in every copy of it, so a rule lists no more findings than this."""
_MOST_SHOWN_OF_A_RULE = 3

Case = TypeVar("Case")


class RuleError(LayoutcError):
    """The chip cannot carry the layout. The reasons are in `findings`."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(finding_lines(self.findings))

    def report(self) -> str:
        return str(self)

    def as_json(self) -> dict[str, object]:
        return super().as_json() | {"findings": [each.model_dump() for each in self.findings]}


def first_of(
    cases: "Sequence[Case] | NDArray[Any]", describe: Callable[[Case], Finding]
) -> Iterator[Finding]:
    """A finding for each of the first cases. The last one counts those that are left out."""
    for number, case in enumerate(cases[:MOST_REPEATS], start=1):
        finding = describe(case)
        if number == MOST_REPEATS < len(cases):
            message = f"{finding.message} ({len(cases) - number:,} more like it are not listed)"
            finding = finding.model_copy(update={"message": message})
        yield finding


def finding_lines(findings: Iterable[Finding]) -> Iterator[str]:
    """Findings for a person to read: the first few of each rule, and a count of the rest."""
    findings = tuple(findings)
    totals = Counter((finding.rule, finding.severity) for finding in findings)
    shown: Counter[tuple[str, str]] = Counter()
    for finding in findings:
        kind = finding.rule, finding.severity
        shown[kind] += 1
        if shown[kind] <= _MOST_SHOWN_OF_A_RULE:
            yield str(finding)
        if shown[kind] == _MOST_SHOWN_OF_A_RULE < totals[kind]:
            yield f"  and {totals[kind] - shown[kind]:,} more of [{finding.rule}]"


def count_findings(findings: tuple[Finding, ...]) -> str:
    counts = Counter(finding.severity for finding in findings)
    words = (f"{count:,} {severity}{'s' * (count > 1)}" for severity, count in counts.items())
    return ", ".join(words) or "none"
