"""The rules on the masks, which run only when masks are asked for.

The first ones extract the nets from the metal that the etch leaves. The others warn of what a fab
or a microwave designer would object to.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.ir import Finding
from layoutc.masks import Masks
from layoutc.masks.qubit_etch import CellDrawing
from layoutc.masks.stamps import Shape, as_points, moved, polygons_in, xy
from layoutc.rules.extraction import NO_METAL, Indices, Nets, Pieces, joined
from layoutc.rules.reporting import first_of
from layoutc.target import Target

# A piece of metal that is smaller than this is a corner that the border of a tile has cut off.
_CRUMB_UM2 = 1e-4


def mask_findings(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    errors = list(metal_forms_the_nets(floorplan, masks, target))
    yield from errors
    if errors:
        yield from _guesses(masks)
    yield from bumps_have_a_land(floorplan, masks, target)
    yield from lines_avoid_resonators(floorplan, masks, target)
    yield from skew_is_within_limit(floorplan, masks, target)
    yield from gaps_leave_ground(target)
    yield from dies_can_be_aligned(masks)
    yield from dies_fit_reticle_and_wafer(masks, target)


def metal_forms_the_nets(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    """Each line and each coupler is a conductor of its own, and all other metal is one ground.

    The islands within a qubit's footprint belong to the qubit. A flux line ends in the ground of
    the qubit die, so lines are judged on the wiring die alone.
    """
    above = Nets(masks.qubit, target)
    below = Nets(masks.wiring, target, repeats=floorplan.wiring_style == "vertical")
    # The nets of both dies get one numbering, and the ground bumps join them.
    bumps = masks.ground_bumps.centres
    upper, lower = above.at(bumps), below.at(bumps)
    stands = (upper != NO_METAL) & (lower != NO_METAL)
    bonded = joined(len(above) + len(below), [(upper[stands], len(above) + lower[stands])])
    on_qubit_die, on_wiring_die = (
        np.append(nets, NO_METAL) for nets in np.split(bonded, [len(above)])
    )
    top, bottom = above.pieces(), below.pieces()
    pieces = Pieces(
        np.concatenate([on_qubit_die[top.net], on_wiring_die[bottom.net]]),
        np.concatenate([top.area_um2, bottom.area_um2]),
        np.concatenate([top.place, bottom.place]),
    )
    ground = int(np.bincount(pieces.net, pieces.area_um2, minlength=1).argmax())

    lines, links = floorplan.lines, floorplan.links
    line_ends = as_points([(line.bump, line.end) for line in lines]).reshape(-1, 2)
    link_ends = as_points(
        [
            floorplan.centres[qubit] + floorplan.cell_of(qubit).ports[port]
            for link in links
            for qubit, port in zip(link.qubits, link.ports, strict=True)
        ]
    )
    ends = np.concatenate(
        [on_wiring_die[below.at(line_ends.ravel())], on_qubit_die[above.at(link_ends)]]
    )
    yield from _conductors_are_whole_and_apart(
        [f"the line {line.name}" for line in lines] + [f"the coupler {at.name}" for at in links],
        [(line.qubit,) for line in lines] + [link.qubits for link in links],
        [*line_ends[:, 0], *link_ends[::2]],
        ends.reshape(-1, 2),
        ground,
    )

    def unlanded(at: int) -> Finding:
        fault = f"the bump of {lines[at].name} finds no metal on the qubit die"
        return _finding("mask-open", fault, lines[at].bump, (lines[at].qubit,))

    yield from first_of(np.flatnonzero(above.at(line_ends[:, 0]) == NO_METAL), unlanded)

    yield from _floating(pieces, np.append(ends, ground), len(above), floorplan, masks)


def _floating(
    pieces: Pieces, wanted: Indices, on_qubit_die: int, floorplan: Floorplan, masks: Masks
) -> Iterator[Finding]:
    """The nets that are neither wanted nor a qubit's. The qubit die's pieces come first."""
    nets, areas, places = pieces
    area_of = np.bincount(nets, areas, minlength=1)
    stray = ~np.isin(nets, wanted) & (area_of[nets] > _CRUMB_UM2)
    on_top = np.flatnonzero(stray[:on_qubit_die])
    footprints = moved(
        [masks.drawings[floorplan.cell_of(at)].footprint for at in range(len(floorplan.centres))],
        as_points(floorplan.centres),
    )
    points = shapely.STRtree(np.asarray(shapely.points(xy(places[on_top]))))
    stray[on_top[points.query(footprints, predicate="intersects")[1]]] = False

    def describe(piece: int) -> Finding:
        die = "qubit" if piece < on_qubit_die else "wiring"
        fault = f"{area_of[nets[piece]]:,.1f} µm² of metal float on the {die} die"
        return _finding("floating", fault, places[piece])

    found = np.flatnonzero(stray)
    return first_of(found[np.unique(nets[found], return_index=True)[1]], describe)


def _conductors_are_whole_and_apart(
    names: Sequence[str],
    qubits: Sequence[tuple[int, ...]],
    places: Sequence[complex],
    ends: Indices,
    ground: int,
) -> Iterator[Finding]:
    """`ends` holds the nets at the two ends of each conductor."""
    is_grounded = (ends == ground).any(axis=1)
    is_broken = (ends[:, 0] != ends[:, 1]) | (ends[:, 0] == NO_METAL)
    on_net = defaultdict(list)
    for at in np.flatnonzero(~is_grounded & ~is_broken).tolist():
        on_net[ends[at, 0]].append(at)

    def report(rule: str, fault: str, cases: Sequence[Sequence[int]]) -> Iterator[Finding]:
        def describe(case: Sequence[int]) -> Finding:
            words = fault.format(*(names[at] for at in case))
            return _finding(rule, words, places[case[0]], qubits[case[0]], near=True)

        return first_of(cases, describe)

    yield from report("mask-short", "{} touches the ground", np.argwhere(is_grounded).tolist())
    yield from report("mask-short", "{} touches {}", [at for at in on_net.values() if len(at) > 1])
    yield from report(
        "mask-open", "the etch cuts {}", np.argwhere(is_broken & ~is_grounded).tolist()
    )


def _finding(
    rule: str, fault: str, at: complex, qubits: tuple[int, ...] = (), *, near: bool = False
) -> Finding:
    place = f"{'; it starts' * near} at ({at.real:.1f}, {at.imag:.1f})"
    location = round(at.real, 3), round(at.imag, 3)
    return Finding(rule=rule, message=fault + place, qubits=qubits, location_um=location)


def _guesses(masks: Masks) -> Iterator[Finding]:
    """A wrong guess at a cell's layers is a likely cause of wrong nets."""
    for cell, drawing in masks.drawings.items():
        if drawing.guessed:
            layers = ", ".join(f"{layer}/{datatype}" for layer, datatype in drawing.guessed)
            yield Finding(
                rule="masks",
                severity="warning",
                message=f"your own {cell.cell.name} cell is taken to have its metal on {layers}, "
                "which lies under its ports. If that is wrong, set masks.cell_metal_layers, or "
                "masks.cell_etch_layers for a cell that draws its gaps.",
            )


def bumps_have_a_land(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    """In a cell that draws its own gaps, a bump with no gap near it stands on plain ground."""
    first = {floorplan.cell_of(at): at for at in reversed(range(len(floorplan.centres)))}
    for cell, qubit in first.items():
        etch = masks.drawings[cell].etch
        for line in () if etch.is_empty else cell.lines:
            bump = shapely.Point(cell.ports[line].real, cell.ports[line].imag)
            if not etch.dwithin(bump, target.wiring.bump_land_um):
                at = floorplan.centres[qubit] + cell.ports[line]
                yield Finding(
                    rule="bump-land",
                    severity="warning",
                    message=f"the bump of the line {line} stands on plain ground in every "
                    f"{cell.cell.name} cell. Draw a land with a gap around it there.",
                    qubits=(qubit,),
                    location_um=(at.real, at.imag),
                )


def lines_avoid_resonators(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    """Neither a line nor its gaps lie beneath a resonator, a capacitor or a junction.

    The rule `keep-out` holds a line away from all cells but its own. Lines that cross the same
    place of their cells share one finding.
    """
    reach = target.waveguides.width_um / 2 + target.masks.gap_um
    lines = floorplan.lines
    routes = moved(masks.routes, -as_points([floorplan.centres[line.qubit] for line in lines]))
    alike = defaultdict(list)
    for cell, drawing in masks.drawings.items():
        delicate = _delicate_parts(drawing, target)
        shapely.prepare(delicate)
        own = np.flatnonzero([floorplan.cell_of(line.qubit) is cell for line in lines])
        crossings: dict[bytes, complex] = {}
        for at in own[shapely.dwithin(delicate, routes[own], reach)]:
            inside = shapely.clip_by_rect(routes[at], *cell.footprint.grown(reach))
            key = (shapely.get_coordinates(inside).round() + 0).tobytes()
            if key not in crossings:
                crossings[key] = complex(*shapely.shortest_line(inside, delicate).coords[0])
            alike[cell, lines[at].port, np.round(crossings[key])].append(lines[at])

    for (cell, port, offset), found in alike.items():
        what, mend = "a resonator or a capacitor", "Move its bump, or leave it a lane."
        if cell.resonators.is_empty:
            what = "the circuit"
            mend = "Lines go around the layers that you name in masks.cell_resonator_layers."
        at = floorplan.centres[found[0].qubit] + complex(offset)
        more = f", as it does in {len(found) - 1:,} more cells" * (len(found) > 1)
        yield Finding(
            rule="underpass",
            severity="warning",
            message=f"the line {port} passes beneath {what} of q{found[0].qubit} at "
            f"({at.real:.0f}, {at.imag:.0f}){more}. {mend}",
            qubits=tuple(line.qubit for line in found),
            location_um=(at.real, at.imag),
        )


def _delicate_parts(drawing: CellDrawing, target: Target) -> Shape:
    """A cell's resonators. If it names none, all that it draws counts but for its own feeds."""
    cell = drawing.cell
    if not cell.resonators.is_empty:
        return cell.resonators
    bumps = shapely.MultiPoint(xy(as_points([cell.ports[line] for line in cell.lines])))
    metal = [part for part in polygons_in(drawing.metal) if not part.intersects(bumps)]
    gaps = drawing.etch.difference(bumps.buffer(target.wiring.bump_pitch_um / 2))
    return shapely.union_all([*metal, gaps, drawing.junctions])


def skew_is_within_limit(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    limit = target.masks.max_skew_ps
    skews = {timing.line.qubit: round(timing.skew_ps, 2) for timing in masks.timings}

    def describe(qubit: int) -> Finding:
        at = floorplan.centres[qubit]
        return Finding(
            rule="skew",
            severity="warning",
            message=f"the delays of the lines of q{qubit} differ by {skews[qubit]:g} ps, and "
            f"masks.max_skew_ps allows {limit:g}",
            qubits=(qubit,),
            location_um=(at.real, at.imag),
            value=skews[qubit],
            limit=limit,
        )

    if limit is not None:
        late = [qubit for qubit, skew in skews.items() if skew > limit]
        yield from first_of(sorted(late, key=lambda qubit: -skews[qubit]), describe)


def gaps_leave_ground(target: Target) -> Iterator[Finding]:
    """The floorplan's spacing has to hold two gaps and a strip of ground that can be made."""
    rules = target.design_rules
    if (needed := 2 * target.masks.gap_um + rules.min_width_um) > rules.min_spacing_um:
        yield Finding(
            rule="ground-strip",
            severity="warning",
            message=f"two gaps and the narrowest ground take {needed:g} µm, but conductors may "
            f"come within {rules.min_spacing_um:g} of each other. Raise "
            "design_rules.min_spacing_um, or lower masks.gap_um.",
            value=rules.min_spacing_um,
            limit=needed,
        )


def dies_can_be_aligned(masks: Masks) -> Iterator[Finding]:
    """It takes two pairs of marks to fix both the shift and the angle."""
    if (pairs := len(masks.paired_marks)) < 2:
        yield Finding(
            rule="alignment",
            severity="warning",
            message=f"the dies have room for {pairs} of their 4 pairs of alignment marks, and "
            "bonding needs 2. Raise die.margin_um.",
            value=pairs,
            limit=2,
        )


def dies_fit_reticle_and_wafer(masks: Masks, target: Target) -> Iterator[Finding]:
    """A die may be turned in the reticle. On the wafer, its diagonal has to fit."""
    process = target.masks
    field = process.reticle_width_um, process.reticle_height_um
    for mask in (masks.qubit, masks.wiring):
        sides = mask.outline.width, mask.outline.height
        size = f"the {mask.name} die measures {sides[0] / 1000:.1f} × {sides[1] / 1000:.1f} mm"
        side, room = max(
            zip(sorted(sides), sorted(field), strict=True), key=lambda at: at[0] - at[1]
        )
        if side > room:
            yield Finding(
                rule="reticle",
                severity="warning",
                message=f"{size}, and the reticle {field[0] / 1000:g} × {field[1] / 1000:g}. It "
                "needs stitching, a contact mask or direct writing.",
                value=side,
                limit=room,
            )
        if (diagonal := math.hypot(*sides)) > process.wafer_um:
            yield Finding(
                rule="wafer",
                severity="warning",
                message=f"{size}, and does not fit a wafer of {process.wafer_um / 1000:g} mm. "
                "Lower die.pitch_um, or split the layout.",
                value=diagonal,
                limit=process.wafer_um,
            )
