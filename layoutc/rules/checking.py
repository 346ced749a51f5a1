"""Checking a layout: the list of all rules, in the order in which they report."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from layoutc.floorplan import Floorplan, draw_floorplan
from layoutc.frequencies import FrequencyPlan, plan_frequencies
from layoutc.ir import Finding, Layout, whole_chip
from layoutc.rules import cell_layers, codes, collisions, design_rules, die, hardware, measurement
from layoutc.rules.drawn import QUBIT_DIE, WIRING_DIE, Drawn
from layoutc.rules.payoff import payoff_findings
from layoutc.target import CalibrationLike, Overrides, TargetLike, load_target

if TYPE_CHECKING:
    from layoutc.masks import Masks

Rule = Callable[[Layout], Iterator[Finding]]

INCOHERENT = ("sites", "checks", "block")
"""A layout that breaks one of these rules has no floorplan or no circuits at all."""

_OF_EACH_MODE: tuple[Rule, ...] = (
    measurement.checks_are_measurable,
    measurement.roles_match_their_owners,
    measurement.cnots_are_in_order,
    codes.arches_are_whole,
    codes.blocks_list_their_qubits,
)
_OF_THE_BLOCKS: tuple[Rule, ...] = (
    codes.labels_describe_the_checks,
    codes.rotation_distils,
    codes.outputs_hold_one_qubit,
    codes.joint_checks_merge_the_blocks,
)
_OF_THE_CHIP: tuple[Rule, ...] = (
    measurement.check_qubits_have_work,
    hardware.sites_are_unique,
    hardware.sites_are_alive,
    hardware.check_qubits_are_the_transmons,
    hardware.qubits_serve_one_factory_at_a_time,
    hardware.qubit_count_is_within_limit,
    hardware.outputs_reach_the_edge,
    hardware.every_cnot_has_one_coupler,
    hardware.couplers_are_alive,
    hardware.couplers_are_in_reach,
    hardware.degrees_are_within_limit,
    hardware.operations_are_native,
    hardware.operations_preserve_bias,
    hardware.bias_is_enough,
    hardware.check_qubits_keep_the_bias,
    hardware.noise_model_holds,
    hardware.calibration_meets_the_layout,
    hardware.pads_are_those_first_drawn,
)


def check(
    layout: Layout,
    *,
    target: TargetLike | None = None,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
    masks: bool = False,
) -> tuple[Finding, ...]:
    """Run every rule on a layout, against its own target or another.

    The findings come with the errors first. A layout that passes has none. A `calibration` takes
    the place of the one that the layout was saved with. With `masks`, the masks are drawn and
    judged as well.

    >>> import layoutc
    >>> layout = layoutc.compile("T")
    >>> check(layout)
    ()
    >>> print(check(layout, overrides={"lattice.max_qubits": 50})[0])
    error: the layout has 51 qubits, and cat carries 50 [qubit-count]
    """
    layout = retargeted(layout, target, overrides, calibration)
    floorplan = cache(partial(draw_floorplan, layout))
    findings = all_findings(layout, lambda: (floorplan(), plan_frequencies(layout)))
    return with_masks(layout, floorplan, findings)[1] if masks else findings


def retargeted(
    layout: Layout,
    target: TargetLike | None,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
) -> Layout:
    chosen = layout.target if target is None else target
    return layout.model_copy(update={"target": load_target(chosen, overrides, calibration)})


def all_findings(
    layout: Layout, drawn: Callable[[], tuple[Floorplan, FrequencyPlan]]
) -> tuple[Finding, ...]:
    """`drawn` is called only if every qubit has a site of its own, as a floorplan needs."""
    findings = logical_findings(layout)
    if all(finding.rule != "sites" for finding in findings):
        findings += physical_findings(layout, *drawn())
    return tuple(sorted(findings, key=lambda finding: finding.severity))


def with_masks(
    layout: Layout, floorplan: Callable[[], Floorplan], findings: tuple[Finding, ...]
) -> tuple["Masks | None", tuple[Finding, ...]]:
    """A layout's masks, and its findings with theirs added. A layout with errors gets no masks."""
    from layoutc.masks import draw_masks
    from layoutc.rules.mask_rules import mask_findings

    if any(finding.severity == "error" for finding in findings):
        message = "no masks are drawn until the errors are mended"
        return None, (*findings, Finding(rule="masks", severity="warning", message=message))
    masks = draw_masks(floorplan(), layout.target)
    for finding in mask_findings(floorplan(), masks, layout.target):
        # A floorplan may hold spare qubits, which only the message and the place can name.
        own = tuple(qubit for qubit in finding.qubits if qubit < len(layout.qubits))
        findings += (finding.model_copy(update={"qubits": own}),)
    return masks, tuple(sorted(findings, key=lambda finding: finding.severity))


def logical_findings(layout: Layout) -> list[Finding]:
    """What the rules find that need no floorplan."""
    structural = structural_findings(layout)
    # A layout that is no factory has no circuit whose faults could be counted.
    payoff = [] if structural else payoff_findings(layout)
    return [*structural, *_run(_OF_THE_CHIP, layout), *payoff]


def misfit_findings(layout: Layout) -> list[Finding]:
    """The errors that say that a layout is too much for its chip, where a smaller one might fit."""
    chip, floorplan = whole_chip(layout), draw_floorplan(layout)
    findings = [
        *_run(_OF_THE_CHIP, layout),
        *die.die_is_within_limits(chip, floorplan),
        *die.pads_fit_the_perimeter(chip, floorplan),
        *die.lines_fit_their_channels(chip, floorplan),
    ]
    return [finding for finding in findings if finding.severity == "error"]


def structural_findings(layout: Layout) -> list[Finding]:
    """The errors that make a layout no factory, on whatever chip."""
    findings: list[Finding] = []
    for number, mode in enumerate(layout.modes):
        found = _run(_OF_EACH_MODE, mode)
        if _has_its_blocks(found):
            found += _run(_OF_THE_BLOCKS, mode)
        prefix = f"mode {number}: " if layout.mode_count > 1 else ""
        findings += (each.model_copy(update={"message": prefix + each.message}) for each in found)
    return findings


def _run(rules: Iterable[Rule], layout: Layout) -> list[Finding]:
    return [finding for rule in rules for finding in rule(layout)]


def _has_its_blocks(findings: Iterable[Finding]) -> bool:
    return all(finding.rule != "block" for finding in findings)


def physical_findings(
    layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan
) -> Iterator[Finding]:
    """What the rules find in the floorplan and the frequency plan."""
    for finding in _on_the_whole_chip(whole_chip(layout), floorplan, frequencies):
        # Spare qubits are no part of the layout, so only the message and the place name them.
        own = tuple(qubit for qubit in finding.qubits if qubit < len(layout.qubits))
        yield finding.model_copy(update={"qubits": own})


def _on_the_whole_chip(
    layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan
) -> Iterator[Finding]:
    yield from cell_layers.cells_keep_off_our_layers(layout, floorplan)
    yield from die.die_is_within_limits(layout, floorplan)
    yield from die.pads_fit_the_perimeter(layout, floorplan)
    crowded = list(die.lines_fit_their_channels(layout, floorplan))
    yield from crowded
    yield from die.crossovers_are_allowed(layout, floorplan)
    yield from collisions.frequencies_are_in_band(layout, frequencies)
    yield from collisions.frequencies_do_not_collide(layout, frequencies)

    # Lines that overflow their channels break every design rule, which would bury the cause.
    drawn = Drawn(layout, floorplan, QUBIT_DIE if crowded else QUBIT_DIE | WIRING_DIE)
    yield from design_rules.couplers_join_their_qubits(layout, drawn)
    if not crowded:
        yield from design_rules.lines_join_a_bump_to_a_pad(layout, drawn)
    yield from design_rules.shapes_are_wide_enough(layout, drawn)
    yield from design_rules.shapes_do_not_overlap(drawn)
    yield from design_rules.conductors_keep_apart(layout, drawn)
    yield from design_rules.notches_are_wide_enough(layout, drawn)
    yield from design_rules.qubits_keep_their_distance(layout, drawn)
    yield from design_rules.dicing_lanes_are_clear(layout, floorplan, drawn)
