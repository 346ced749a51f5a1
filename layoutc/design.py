"""A layout with all that follows from it: schedules, frequencies, floorplan and findings."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from layoutc.errors import LayoutcError
from layoutc.ir import Finding, Layout
from layoutc.scheduling import Schedule, schedule
from layoutc.target import Lattice, Overrides, TargetLike, load_target

if TYPE_CHECKING:
    from layoutc.floorplan import Floorplan
    from layoutc.frequencies import FrequencyPlan

_MOST_SHOWN_OF_A_RULE = 3


class RuleError(LayoutcError):
    """The chip cannot carry the layout."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(finding_lines(self.findings))

    def report(self) -> str:
        return str(self)

    def as_json(self) -> dict[str, object]:
        return super().as_json() | {"findings": [each.model_dump() for each in self.findings]}


class Design:
    """Runs each pass once, and imports it only then."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @cached_property
    def schedules(self) -> tuple[Schedule, ...]:
        """One for each mode."""
        return tuple(map(schedule, self.layout.modes))

    @cached_property
    def floorplan(self) -> "Floorplan":
        from layoutc.floorplan import draw_floorplan

        return draw_floorplan(self.layout)

    @cached_property
    def frequencies(self) -> "FrequencyPlan":
        from layoutc.frequencies import plan_frequencies

        return plan_frequencies(self.layout)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What all rules find, errors first."""
        from layoutc.rules.logical import logical_findings
        from layoutc.rules.physical import physical_findings

        findings = list(logical_findings(self.layout))
        # A floorplan starts from qubits that have sites of their own.
        if all(finding.rule != "sites" for finding in findings):
            findings += physical_findings(self.layout, self.floorplan, self.frequencies)
        return tuple(sorted(findings, key=lambda finding: finding.severity))

    @property
    def is_coherent(self) -> bool:
        """Whether a floorplan and circuits exist at all, however many other rules are broken."""
        return all(finding.rule not in ("sites", "checks") for finding in self.findings)

    def passes(self, *, strict: bool = False) -> bool:
        return not any(strict or finding.severity == "error" for finding in self.findings)


def check(
    layout: Layout, *, target: TargetLike | None = None, overrides: Overrides = ()
) -> tuple[Finding, ...]:
    """Run every rule on a layout, against its own target or another.

    >>> import layoutc
    >>> layout = layoutc.compile("T")
    >>> check(layout)
    ()
    >>> print(check(layout, overrides={"lattice.max_qubits": 50})[0])
    error: the layout has 51 qubits, and cat carries 50 [qubit-count]
    """
    return Design(retargeted(layout, target, overrides)).findings


def retargeted(layout: Layout, target: TargetLike | None, overrides: Overrides = ()) -> Layout:
    chosen = layout.target if target is None else target
    return layout.model_copy(update={"target": load_target(chosen, overrides)})


def unplaced_findings(layout: Layout) -> tuple[Finding, ...]:
    """The findings on a layout that found no place, less those that only repeat that."""
    growing = Lattice(max_qubits=layout.target.lattice.max_qubits)
    target = layout.target.model_copy(update={"lattice": growing})
    findings = Design(layout.model_copy(update={"target": target})).findings
    # A sector laid out in a strip says nothing about the die that a tighter packing needs.
    return tuple(each for each in findings if each.rule != "die" or len(layout.factories) == 1)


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
