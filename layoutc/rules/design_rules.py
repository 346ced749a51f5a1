"""Design rules on the drawn polygons.

The first rules are about geometry: width, overlap, spacing, keep-out and the edge of the die. The
last ones ask whether the metal joins what the layout asks for, and nothing else.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.geometry import Indices
from layoutc.ir import Finding, Layout
from layoutc.rules.drawn import QUBIT_DIE, ROUNDING_UM, WIRING_DIE, Drawn, Pairs
from layoutc.rules.reporting import first_of

# What rounding adds or removes stays far below this share of a square as wide as the limit.
_NOTICEABLE_CHANGE = 0.05


def shapes_are_wide_enough(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    return _narrow_parts("width", drawn, layout.target.design_rules.min_width_um, inward=True)


def notches_are_wide_enough(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    return _narrow_parts("spacing", drawn, layout.target.design_rules.min_spacing_um, inward=False)


def shapes_do_not_overlap(drawn: Drawn) -> Iterator[Finding]:
    """Each device is one polygon on its layer, so two that touch there are two devices."""
    one, other, gap_um = drawn.near
    touching = drawn.near.where((gap_um == 0) & (drawn.layer[one] == drawn.layer[other]))

    def describe(at: int) -> Finding:
        shapes = touching.one[at], touching.other[at]
        fault = f"two {drawn.name(shapes[0])} shapes overlap"
        return _finding("overlap", fault, drawn.place(*shapes), drawn.qubits_of(*shapes))

    return first_of(range(len(touching.one)), describe)


def conductors_keep_apart(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    one, other, gap_um = drawn.conductors
    apart = (drawn.net[one] != drawn.net[other]) | (drawn.layer[one] == drawn.layer[other])
    pairs = drawn.conductors.where(apart & (gap_um > 0))
    return _too_close("spacing", drawn, pairs, layout.target.design_rules.min_spacing_um)


def qubits_keep_their_distance(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    """Only a qubit's own couplers and lines may come near it, or pass beneath it."""

    def cell_and_net(pairs: Pairs) -> Indices:
        return pairs.one * len(drawn.net) + drawn.net[pairs.other]

    # np.isin would import numpy.ma, which takes longer than this whole rule.
    own, beside = np.sort(cell_and_net(drawn.terminals)), cell_and_net(drawn.beside_qubits)
    foreign = np.searchsorted(own, beside, "left") == np.searchsorted(own, beside, "right")
    pairs = drawn.beside_qubits.where(foreign)
    return _too_close("keep-out", drawn, pairs, layout.target.design_rules.keep_out_um)


def dicing_lanes_are_clear(layout: Layout, floorplan: Floorplan, drawn: Drawn) -> Iterator[Finding]:
    """Nothing stands in the lane along the edge of its die, where the saw cuts."""
    limit = layout.target.design_rules.die_edge_um
    dies = np.where(drawn.on(*QUBIT_DIE)[:, None], floorplan.qubit_die, floorplan.die)
    inward = np.array([1, 1, -1, -1])
    clearances = (drawn.bounds - dies) * inward

    def describe(shape: int) -> Finding:
        edge = int(clearances[shape].argmin())
        corners = shapely.get_coordinates(drawn.polygon(shape))
        x, y = corners[np.argmin(corners[:, edge % 2] * inward[edge])].round(3).tolist()
        clearance = round(float(clearances[shape, edge]), 3)
        fault = f"a {drawn.name(shape)} is {clearance:g} µm inside the edge of its die"
        return _finding("die-edge", fault, (x, y), drawn.qubits_of(shape), clearance, limit)

    return first_of(np.flatnonzero((clearances < limit - ROUNDING_UM).any(axis=1)), describe)


def _narrow_parts(rule: str, drawn: Drawn, limit: float, *, inward: bool) -> Iterator[Finding]:
    """Find narrow metal, or with `inward` false narrow notches.

    Shrinking an outline and growing it again removes narrow metal. Growing it first fills narrow
    notches. Either way, the area changes.
    """
    there = max(0, limit - ROUNDING_UM) / (-2 if inward else 2)
    resized = shapely.buffer(drawn.outlines, there, join_style="mitre")
    restored = shapely.buffer(resized, -there, join_style="mitre")
    change = np.abs(shapely.area(drawn.outlines) - shapely.area(restored))
    narrow = shapely.is_empty(resized) | (change > _NOTICEABLE_CHANGE * limit**2 + ROUNDING_UM)
    if not inward:
        # A footprint is no metal, so it may have any notch.
        narrow[drawn.outline[drawn.on("footprint")]] = False

    def describe(shape: int) -> Finding:
        outline, origin = drawn.outline[shape], drawn.origin[shape]
        changed = shapely.make_valid(drawn.outlines[outline]).symmetric_difference(
            restored[outline]
        )
        part = max(shapely.get_parts(changed), key=shapely.area, default=drawn.outlines[outline])
        # The width is taken from the rectangle that has this part's area and perimeter.
        width = round((part.length - math.sqrt(max(0, part.length**2 - 16 * part.area))) / 4, 2)
        inside = part.point_on_surface()
        place = round(inside.x + origin.real, 3), round(inside.y + origin.imag, 3)
        fault = f"{'a' if inward else 'a notch in a'} {drawn.name(shape)} is {width:g} µm wide"
        return _finding(rule, fault, place, drawn.qubits_of(shape), width, limit)

    return first_of(np.flatnonzero(narrow[drawn.outline]), describe)


def _too_close(rule: str, drawn: Drawn, pairs: Pairs, limit: float) -> Iterator[Finding]:
    pairs = pairs.where((pairs.gap_um < limit - ROUNDING_UM) | (pairs.gap_um == 0))

    def describe(at: int) -> Finding:
        shapes, gap = (pairs.one[at], pairs.other[at]), round(float(pairs.gap_um[at]), 3)
        fault = f"a {drawn.name(shapes[0])} and a {drawn.name(shapes[1])} are {gap:g} µm apart"
        return _finding(rule, fault, drawn.place(*shapes), drawn.qubits_of(*shapes), gap, limit)

    return first_of(range(len(pairs.one)), describe)


def _finding(
    rule: str,
    fault: str,
    place: tuple[float, float],
    qubits: tuple[int, ...],
    value: float | None = None,
    limit: float | None = None,
) -> Finding:
    least = "" if limit is None else f"; the least allowed is {limit:g}"
    return Finding(
        rule=rule,
        message=f"{fault} at ({place[0]:.1f}, {place[1]:.1f}){least}",
        qubits=qubits,
        location_um=place,
        value=value,
        limit=limit,
    )


def couplers_join_their_qubits(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    """The coupler metal joins exactly the pairs of qubits that the layout couples."""
    touching = drawn.terminals.where(drawn.on("coupler")[drawn.terminals.other])
    on_net: dict[int, set[int]] = defaultdict(set)
    nets, qubits = drawn.net[touching.other].tolist(), drawn.qubit[touching.one].tolist()
    for net, qubit in zip(nets, qubits, strict=True):
        on_net[net].add(qubit)
    joined = {frozenset(qubits): net for net, qubits in on_net.items()}
    wanted = {frozenset(coupler.qubits) for coupler in layout.couplers}
    shorted = [qubits for qubits in joined if len(qubits) > 1 and qubits not in wanted]
    in_a_short = frozenset().union(*shorted)
    missing = [pair for pair in wanted - joined.keys() if not pair <= in_a_short]

    def short(qubits: frozenset[int]) -> Finding:
        return Finding(
            rule="short",
            message=f"coupler metal joins {_names(tuple(sorted(qubits)))}, which no coupler should",
            qubits=tuple(sorted(qubits - {-1})),
            location_um=_contact(drawn, joined[qubits]),
        )

    def gap(pair: list[int]) -> Finding:
        return Finding(
            rule="open",
            message=f"no metal joins q{pair[0]} to q{pair[-1]}: the coupler is broken, or has no "
            "route. A long one needs a free port at each end, both on the same side of it.",
            qubits=tuple(pair),
            location=layout.qubits[pair[0]].site,
        )

    yield from first_of(shorted, short)
    yield from first_of(sorted(map(sorted, missing)), gap)


def lines_join_a_bump_to_a_pad(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    """Each line joins one bump to one pad or via, and each qubit has a bump for every line."""

    def on_each_net(*layers: str) -> Indices:
        return np.bincount(drawn.net[drawn.on(*layers)], minlength=len(drawn.net))

    bumps, pads = on_each_net("bump"), on_each_net("pad", "via")
    shorted = (bumps > 1) | (pads > 1)
    broken = (on_each_net(*WIRING_DIE) > 0) & ((bumps == 0) | (pads == 0))

    def describe(net: int) -> Finding:
        qubits = drawn.qubits_of(net)
        return Finding(
            rule="short" if shorted[net] else "open",
            message=f"a control line of {_names(qubits) or 'no qubit'} has {bumps[net]} bumps and "
            f"{pads[net]} pads or vias; it needs one of each",
            qubits=qubits,
            location_um=_contact(drawn, net),
        )

    yield from first_of(np.flatnonzero(shorted), describe)
    yield from first_of(np.flatnonzero(broken & ~shorted), describe)

    needed = np.full(len(layout.qubits), len(layout.target.wiring.lines))
    if transmon := layout.target.check_qubits:
        needed[list(layout.transmons)] = len(transmon.lines)
    owners = drawn.qubit[drawn.terminals.one[drawn.on("bump")[drawn.terminals.other]]]
    landed = np.bincount(owners[owners >= 0], minlength=len(layout.qubits))

    def unwired(qubit: int) -> Finding:
        return Finding(
            rule="open",
            message=f"q{qubit} has {landed[qubit]} bumps for its {needed[qubit]} control lines",
            qubits=(qubit,),
            location=layout.qubits[qubit].site,
            value=landed.item(qubit),
            limit=needed.item(qubit),
        )

    yield from first_of(np.flatnonzero(landed != needed).tolist(), unwired)


def _contact(drawn: Drawn, net: int) -> tuple[float, float]:
    """A place where two shapes of a net touch on one layer, or else any point of the net."""
    one, other, gap_um = drawn.conductors
    suspect = (drawn.net[one] == net) & (gap_um == 0) & (drawn.layer[one] == drawn.layer[other])
    return drawn.place(one[suspect][0], other[suspect][0]) if suspect.any() else drawn.place(net)


def _names(qubits: tuple[int, ...]) -> str:
    names = [f"q{qubit}" for qubit in qubits]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
