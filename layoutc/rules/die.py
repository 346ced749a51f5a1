"""Whether the die, its perimeter and its channels have room for what is drawn on them."""

import math
from collections import defaultdict
from collections.abc import Iterator

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import Line, Link, Side
from layoutc.ir import Finding, Layout
from layoutc.rules.reporting import first_of

# GDS holds a coordinate as 32 bits of nanometres.
_GDS_REACH_UM = (2**31 - 1) / 1000
_UPRIGHT: tuple[Side, ...] = ("bottom", "top")
"""The edges that lines reach by running along a column."""


def die_is_within_limits(layout: Layout, floorplan: Floorplan) -> Iterator[Finding]:
    target = layout.target
    for word, size, limit in (
        ("wide", floorplan.width_um, target.die.max_width_um),
        ("high", floorplan.height_um, target.die.max_height_um),
    ):
        if limit is not None and size > limit:
            yield Finding(
                rule="die",
                message=f"the die is {size:,.0f} µm {word} with {floorplan.wiring_style} wiring, "
                f"{size - limit:,.0f} more than the {limit:,.0f} that {target.name} allows",
                value=size,
                limit=limit,
            )
    if (reach := max(map(abs, floorplan.die))) > _GDS_REACH_UM:
        yield Finding(
            rule="die",
            message=f"the die reaches {reach:,.0f} µm from the origin, and GDS holds "
            f"{_GDS_REACH_UM:,.0f} on a grid of 1 nm. Lower die.pitch_um, or split the layout.",
            value=reach,
            limit=_GDS_REACH_UM,
        )


def pads_fit_the_perimeter(layout: Layout, floorplan: Floorplan) -> Iterator[Finding]:
    """A row of pads may overhang the qubit die by the fan-out, within the die's limit."""
    die, wiring = layout.target.die, layout.target.wiring
    pitch_um = floorplan.launcher.pitch_um if floorplan.launcher else wiring.pad_pitch_um
    pads: dict[Side, list[complex]] = defaultdict(list)
    for line in floorplan.lines:
        if line.side:
            pads[line.side].append(line.end)
    for side, places in pads.items():
        inner, limit = (
            (floorplan.qubit_die.width, die.max_width_um)
            if side in _UPRIGHT
            else (floorplan.qubit_die.height, die.max_height_um)
        )
        room = max(0, min(inner + 2 * wiring.max_fan_out_um, limit or math.inf) - 2 * die.margin_um)
        if (needed := len(places) * pitch_um) > room:
            middle = places[len(places) // 2]
            yield Finding(
                rule="perimeter",
                message=f"the {len(places):,} pads on the {side} edge need {needed:,.0f} µm and it "
                f"has {room:,.0f}, {needed - room:,.0f} too few. Lower wiring.pad_pitch_um, or "
                'set wiring.style = "vertical".',
                location_um=(middle.real, middle.imag),
                value=needed,
                limit=room,
            )


def lines_fit_their_channels(layout: Layout, floorplan: Floorplan) -> Iterator[Finding]:
    """The lines that leave one column or row for one edge pass between it and the next."""
    target = layout.target
    footprints = [cell.footprint for cell in {floorplan.cat, *floorplan.transmons.values()}]
    channels: dict[tuple[Side, int], list[Line]] = defaultdict(list)
    for line in floorplan.lines:
        if line.side:
            x, y = layout.qubits[line.qubit].site
            channels[line.side, x if line.side in _UPRIGHT else y].append(line)

    def needed(channel: tuple[Side, int]) -> float:
        tracks = (len(channels[channel]) - 1) * target.waveguides.line_pitch_um
        return tracks + target.waveguides.width_um + 2 * target.design_rules.keep_out_um

    def room(side: Side) -> float:
        # The lines run along the middle of the channel, so the wider cell limits both sides.
        widest = max(each.width if side in _UPRIGHT else each.height for each in footprints)
        return target.die.pitch_um - widest

    def describe(channel: tuple[Side, int]) -> Finding:
        (side, position), lines = channel, channels[channel]
        outermost = min(lines, key=lambda line: line.length_um).qubit
        return Finding(
            rule="channel",
            message=f"the channel from {'column' if side in _UPRIGHT else 'row'} {position} to "
            f"the {side} edge needs {needed(channel):,.0f} µm for {len(lines)} lines and has "
            f"{room(side):,.0f}, {needed(channel) - room(side):,.0f} too few. "
            'Raise die.pitch_um, or set wiring.style = "vertical".',
            qubits=tuple(sorted({line.qubit for line in lines})),
            location=layout.qubits[outermost].site,
            value=needed(channel),
            limit=room(side),
        )

    crowded = [channel for channel in channels if needed(channel) > room(channel[0])]
    return first_of(sorted(crowded, key=needed, reverse=True), describe)


def crossovers_are_allowed(layout: Layout, floorplan: Floorplan) -> Iterator[Finding]:
    def describe(link: Link) -> Finding:
        one, other = link.qubits
        return Finding(
            rule="crossings",
            message=f"the route of the coupler q{one}–q{other} crosses others {link.crossovers} "
            f"times, and {layout.target.name} has no crossovers",
            qubits=link.qubits,
            location=layout.qubits[one].site,
            value=link.crossovers,
            limit=0,
        )

    if not layout.target.couplers.crossings:
        yield from first_of([link for link in floorplan.links if link.crossovers], describe)
