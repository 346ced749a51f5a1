"""Every rule that needs no floorplan, in the order in which they report."""

from collections.abc import Callable, Iterator

from layoutc.ir import Finding, Layout
from layoutc.rules import code, couplers, gates, sites
from layoutc.rules.payoff import payoff_findings

Rule = Callable[[Layout], Iterator[Finding]]

_OF_EACH_MODE: tuple[Rule, ...] = (
    code.checks_are_measurable,
    code.roles_match_their_owners,
    code.code_is_reed_muller,
    code.rotation_is_transversal,
    code.outputs_are_repetition_codes,
    code.arches_are_whole,
)
_OF_THE_CHIP: tuple[Rule, ...] = (
    sites.sites_are_unique,
    sites.sites_are_alive,
    sites.qubits_serve_one_factory_at_a_time,
    sites.qubit_count_is_within_limit,
    sites.outputs_reach_the_edge,
    couplers.every_cnot_has_one_coupler,
    couplers.couplers_are_alive,
    couplers.couplers_are_in_reach,
    couplers.degrees_are_within_limit,
    gates.operations_are_native,
    gates.operations_preserve_bias,
    gates.bias_is_enough,
    gates.noise_model_holds,
    payoff_findings,
)


def logical_findings(layout: Layout) -> Iterator[Finding]:
    for number, mode in enumerate(layout.modes):
        prefix = f"mode {number}: " if layout.mode_count > 1 else ""
        for rule in _OF_EACH_MODE:
            for finding in rule(mode):
                yield finding.model_copy(update={"message": prefix + finding.message})
    for rule in _OF_THE_CHIP:
        yield from rule(layout)
