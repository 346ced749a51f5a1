"""Every rule on the floorplan and the frequency plan, in the order in which they report."""

from collections.abc import Iterator

from layoutc.floorplan import Floorplan
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Finding, Layout
from layoutc.rules import die, geometry, nets
from layoutc.rules.drawn import QUBIT_DIE, WIRING_DIE, Drawn
from layoutc.rules.frequencies import frequencies_are_in_band, frequencies_do_not_collide


def physical_findings(
    layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan
) -> Iterator[Finding]:
    yield from die.die_is_within_limits(layout, floorplan)
    yield from die.pads_fit_the_perimeter(layout, floorplan)
    crowded = list(die.lines_fit_their_channels(layout, floorplan))
    yield from crowded
    yield from die.crossovers_are_allowed(layout, floorplan)
    yield from frequencies_are_in_band(layout, frequencies)
    yield from frequencies_do_not_collide(layout, frequencies)

    # Lines that overflow their channels break every design rule, which would bury the cause.
    drawn = Drawn(layout, floorplan, QUBIT_DIE if crowded else QUBIT_DIE | WIRING_DIE)
    yield from nets.couplers_join_their_cats(layout, drawn)
    if not crowded:
        yield from nets.lines_join_a_bump_to_a_pad(layout, drawn)
    yield from geometry.shapes_are_wide_enough(layout, drawn)
    yield from geometry.shapes_do_not_overlap(drawn)
    yield from geometry.conductors_keep_apart(layout, drawn)
    yield from geometry.notches_are_wide_enough(layout, drawn)
    yield from geometry.cats_keep_their_distance(layout, drawn)
    yield from geometry.dicing_lanes_are_clear(layout, floorplan, drawn)
