"""The rules on the masks, which run only when masks are asked for.

The nets and the widths have files of their own. The rules here warn of what a fab or a microwave
designer would object to.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.geometry import Shape, moved, xy
from layoutc.floorplan.shapes import GRID_UM
from layoutc.ir import Finding
from layoutc.ir.editions import SIGN_OFF_EDITION
from layoutc.masks import Masks
from layoutc.masks.cell_drawing import CellDrawing, listed
from layoutc.masks.stamps import as_point, as_points, polygons_in
from layoutc.rules.extraction import Sheet
from layoutc.rules.mask_nets import metal_forms_the_nets
from layoutc.rules.mask_widths import metal_and_gaps_are_wide_enough, sizes_can_be_made
from layoutc.rules.reporting import first_of
from layoutc.target import Target

# A line that is this share off its impedance reflects a twentieth of the amplitude, or −26 dB.
_MISMATCH = 0.1


def mask_findings(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    above = Sheet(masks.qubit, target)
    below = Sheet(masks.wiring, target, repeats=floorplan.wiring_style == "vertical")
    of_nets = list(metal_forms_the_nets(floorplan, masks, above, below, target))
    yield from of_nets
    if any(finding.severity == "error" for finding in of_nets):
        yield from _guesses(masks)
    for sheet in (above, below):
        yield from metal_and_gaps_are_wide_enough(sheet, floorplan, target)
    yield from sizes_can_be_made(target)
    yield from layers_have_a_known_use(masks, target)
    yield from cells_are_made_as_drawn(floorplan, masks, target)
    yield from bumps_have_a_land(floorplan, masks, target)
    yield from lines_avoid_resonators(floorplan, masks, target)
    yield from skew_is_within_limit(floorplan, masks, target)
    yield from gaps_leave_ground(target)
    yield from launchers_are_matched(floorplan, masks, target)
    yield from dies_can_be_aligned(masks)
    yield from dies_fit_reticle_and_wafer(masks, target)


def _guesses(masks: Masks) -> Iterator[Finding]:
    """A wrong guess at a cell's layers is a likely cause of wrong nets."""
    for cell, drawing in masks.drawings.items():
        if drawing.guessed:
            layers = listed(drawing.guessed)
            yield Finding(
                rule="masks",
                severity="warning",
                message=f"your own {cell.cell.name} cell is taken to have its metal on {layers}, "
                "which lies under its ports. If that is wrong, set masks.cell_metal_layers, or "
                "masks.cell_etch_layers for a cell that draws its gaps.",
            )


def layers_have_a_known_use(masks: Masks, target: Target) -> Iterator[Finding]:
    """Layers that no key names are taken for junctions, unless one is too broad to be that."""
    for cell, drawing in masks.drawings.items():
        if not drawing.junctions.buffer(-target.wiring.bump_um / 2).is_empty and drawing.unnamed:
            yield Finding(
                rule="masks",
                severity="warning",
                message=f"your own {cell.cell.name} cell has {listed(drawing.unnamed)}, which no "
                "key names. They go to the qubit die as junctions, but are too broad for that. "
                "Name what belongs to the other die in masks.cell_wiring_metal_layers or "
                "masks.cell_wiring_etch_layers, bumps in masks.cell_bump_layers, and junctions in "
                "masks.cell_junction_layers.",
            )


def cells_are_made_as_drawn(
    floorplan: Floorplan, masks: Masks, target: Target
) -> Iterator[Finding]:
    """A stored layout keeps its bumps, so its cells cannot be turned over."""
    for cell in masks.drawings if floorplan.edition < SIGN_OFF_EDITION else ():
        table = "cell" if cell is floorplan.cat else "check_qubits"
        if cell.file and getattr(target, table).face_up:
            yield Finding(
                rule="mirrored",
                severity="warning",
                message=f"a layout of edition {floorplan.edition} keeps its bumps, so its qubit "
                f"die, seen face up, has the mirror image of your {cell.cell.name} cell. Compile "
                f"it again, or set {table}.face_up = false if the cell is drawn for that.",
            )


def bumps_have_a_land(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    """In a cell that draws its own gaps, a bump with no gap near it leads nowhere."""
    first = {floorplan.cell_of(at): at for at in reversed(range(len(floorplan.centres)))}
    for cell, qubit in first.items():
        gaps = masks.drawings[cell].qubit_face.gaps
        for line in () if gaps.is_empty else cell.lines:
            if not gaps.dwithin(as_point(cell.ports[line]), target.wiring.bump_land_um):
                at = floorplan.centres[qubit] + cell.ports[line]
                yield Finding(
                    rule="bump-land",
                    severity="warning",
                    message=f"the bump of the line {line} stands on plain ground in every "
                    f"{cell.cell.name} cell. Move it to the circuit, or draw a line from there.",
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
    face = drawing.qubit_face
    metal = [part for part in polygons_in(face.metal - face.ground) if not part.intersects(bumps)]
    gaps = face.etch.difference(bumps.buffer(target.wiring.bump_pitch_um / 2))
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


def launchers_are_matched(floorplan: Floorplan, masks: Masks, target: Target) -> Iterator[Finding]:
    """A stored layout keeps its pads whatever they are, so only new ones are judged."""
    wiring, launcher = target.wiring, floorplan.launcher
    if launcher and wiring.launcher_ohm and floorplan.edition >= SIGN_OFF_EDITION:
        ohm, ground = masks.launcher.impedance_ohm, launcher.pitch_um - wiring.pad_um
        ground -= 2 * launcher.gap_um
        if (
            abs(ohm / wiring.launcher_ohm - 1) > _MISMATCH
            or ground < wiring.bond_ground_um - GRID_UM
        ):
            yield Finding(
                rule="launcher",
                severity="warning",
                message=f"the die has no room for launchers of {wiring.launcher_ohm:g} Ω with "
                f"{wiring.bond_ground_um:g} µm of ground between them. They have {ohm:.1f} Ω and "
                f"{ground:.0f} µm. Raise wiring.max_fan_out_um or the die's limits, or lower "
                "wiring.pad_um.",
                value=ohm,
                limit=wiring.launcher_ohm,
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
