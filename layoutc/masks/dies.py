"""Drawing both masks: first the circuits, then the rims of the dies, and last the ground."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import affinity

from layoutc.errors import InputError
from layoutc.floorplan import Floorplan
from layoutc.floorplan.coplanar import CrossSection, cross_section, tight_launcher
from layoutc.floorplan.elements import Box, QubitCell
from layoutc.floorplan.geometry import Points, Shape, Shapes, moved
from layoutc.masks.cell_drawing import CellDrawing, read_cell
from layoutc.masks.cleaning import cleaning_limits
from layoutc.masks.ground import bridges, flux_holes, ground_bumps
from layoutc.masks.qubit_etch import qubit_die_stamps
from layoutc.masks.stamps import (
    Fill,
    Mask,
    Stamp,
    as_points,
    drawn_on,
    grown,
    less,
    occupied_by,
    polygons_in,
)
from layoutc.masks.transmission import Timing, line_routes, timings
from layoutc.masks.wiring_etch import wiring_face_stamps, wiring_stamps
from layoutc.target import Target

MAX_LATTICE_SQUARES = 250_000
MAX_HOLES_IN_A_PITCH = 200
# Mirroring doubles a coordinate, and GDS holds 2.1 m.
MAX_REACH_UM = 1e6


@dataclass(frozen=True, eq=False)
class Masks:
    """The masks of both dies, and what follows from them for the control lines."""

    qubit: Mask
    wiring: Mask
    ground_bumps: Fill
    bridge_count: int
    paired_marks: Points
    """Where both dies have an alignment mark."""
    drawings: Mapping[QubitCell, CellDrawing]
    routes: Shapes
    """The centre line of each of the floorplan's control lines."""
    timings: Sequence[Timing]
    covered: CrossSection
    """A control line beneath the qubit die."""
    in_the_open: CrossSection
    """A control line beyond the qubit die."""
    launcher: CrossSection
    """The wide end of a launcher."""

    @property
    def hole_count(self) -> int:
        fills = (*self.qubit.fills, *self.wiring.fills)
        return sum(fill.count for fill in fills if fill is not self.ground_bumps)


def draw_masks(floorplan: Floorplan, target: Target) -> Masks:
    """Draw the masks of a floorplan that breaks no rule.

    >>> import layoutc
    >>> layout = layoutc.compile("S")
    >>> masks = draw_masks(layoutc.draw_floorplan(layout), layout.target)
    >>> len(masks.paired_marks), round(masks.in_the_open.impedance_ohm)
    (4, 51)
    """
    _require_own_layers(target)
    _require_bounded_work(floorplan.die, target)
    drawings = {floorplan.cat: read_cell(floorplan.cat, target, is_own=bool(target.cell.file))}
    if keys := target.check_qubits:
        for cell in set(floorplan.transmons.values()):
            drawings[cell] = read_cell(cell, target, is_own=bool(keys.file))
    qubits, couplers = qubit_die_stamps(floorplan, drawings, target)
    above = [*qubits, *couplers]
    below = [*wiring_stamps(floorplan, target), *wiring_face_stamps(floorplan, drawings, target)]

    paired, marks_above, marks_below = _alignment_marks(floorplan, [*above, *below], target)
    marks_above += _orientation_marks(floorplan, above, target, on_qubit_die=True)
    marks_below += _orientation_marks(floorplan, below, target, on_qubit_die=False)
    title_above, title_below = _titles(floorplan, target)
    above += [_dicing_lane(floorplan.qubit_die, target), *marks_above, *title_above]
    below += [_dicing_lane(floorplan.die, target), *marks_below, *title_below]

    # A bridge rises much of the way to the other die. Those over couplers cannot avoid the lines,
    # which fill the channels, so those over lines avoid the couplers.
    layers, in_rows = target.layers, floorplan.wiring_style == "edge"
    over_couplers = bridges(
        floorplan, layers.coupler, occupied_by(above), [], target, in_rows=False
    )
    above += over_couplers
    facing = occupied_by(above)
    over_lines = bridges(
        floorplan, layers.wire, occupied_by(below), facing, target, in_rows=in_rows
    )
    below += over_lines

    bumps = ground_bumps(floorplan, occupied_by([*above, *below]), target)

    def mask(name: str, die: Box, stamps: list[Stamp], shielded: Sequence[Stamp] = ()) -> Mask:
        fills = [bumps]
        if target.masks.holes:
            fills.append(flux_holes(die, occupied_by([*stamps, *shielded]), bumps, target))
        return Mask(name, die, stamps, fills)

    line = target.waveguides.width_um, target.masks.gap_um
    covered, in_the_open = (cross_section(target, *line, covered=at) for at in (True, False))
    routes, launcher = line_routes(floorplan), floorplan.launcher or tight_launcher(target)
    return Masks(
        qubit=mask("qubit", floorplan.qubit_die, above),
        # The ground that faces a qubit stays whole.
        wiring=mask("wiring", floorplan.die, below, shielded=qubits),
        ground_bumps=bumps,
        bridge_count=sum(len(stamp.origins) for stamp in (*over_couplers, *over_lines)),
        paired_marks=paired,
        drawings=drawings,
        routes=routes,
        timings=timings(floorplan, routes, covered, in_the_open),
        covered=covered,
        in_the_open=in_the_open,
        launcher=cross_section(target, target.wiring.pad_um, launcher.gap_um, covered=False),
    )


def _require_own_layers(target: Target) -> None:
    """The masks' two layers may share a number with one that only the floorplan holds."""
    kept = (
        "die",
        "nonlinear",
        "crossover",
        "crossover_foot",
        "bump",
        "via",
        "mark",
        "text",
        "port",
    )
    used_by = {getattr(target.layers, name): f"layers.{name}" for name in kept}
    for name in ("etch_layer", "ground_bump_layer"):
        key, layer = f"masks.{name}", getattr(target.masks, name)
        if (other := used_by.setdefault(layer, key)) != key:
            raise InputError(f"{other} and {key} are both {list(layer)}. Give each its own layer.")


def _require_bounded_work(die: Box, target: Target) -> None:
    pitch = target.die.pitch_um
    if die.width * die.height > MAX_LATTICE_SQUARES * pitch**2 or max(map(abs, die)) > MAX_REACH_UM:
        raise InputError(
            f"the die measures {die.width / 1000:,.0f} × {die.height / 1000:,.0f} mm. Masks are "
            f"drawn up to {MAX_REACH_UM / 1e6:g} m from the origin, and for an area of up to "
            f"{MAX_LATTICE_SQUARES:,} squares of die.pitch_um. Compile a smaller chip."
        )
    if target.masks.holes and target.masks.hole_pitch_um < pitch / MAX_HOLES_IN_A_PITCH:
        raise InputError(
            f"masks.hole_pitch_um is {target.masks.hole_pitch_um:g}, which gives more than "
            f"{MAX_HOLES_IN_A_PITCH} holes in one die.pitch_um. Raise it to "
            f"{pitch / MAX_HOLES_IN_A_PITCH:g} or more."
        )


def _dicing_lane(die: Box, target: Target) -> Stamp:
    """The saw cuts bare substrate."""
    lane = less(shapely.box(*die), shapely.box(*die.grown(-target.design_rules.die_edge_um)))
    return Stamp("dicing_lane", {target.masks.etch_layer: lane}, occupied=lane)


def _alignment_marks(
    floorplan: Floorplan, circuits: Sequence[Stamp], target: Target
) -> tuple[Points, list[Stamp], list[Stamp]]:
    """The places of the pairs, the marks of the qubit die, and those of the wiring die.

    A cross on the wiring die fits between four squares on the qubit die. Both are etched, so they
    leave no island of metal. A mark is left out where it would cut into a circuit.
    """
    placement = next((at for at in floorplan.placements if at.cell.name == "alignment_mark"), None)
    if placement is None:
        return as_points([]), [], []
    etch, mark = target.masks.etch_layer, target.layers.mark
    cross = shapely.union_all(drawn_on(mark, placement))
    half = cross.bounds[2]
    area, places = cross.envelope.buffer(half / 8, join_style="mitre"), as_points(placement.origins)
    is_free = _are_free(area, places, circuits)
    is_paired = shapely.contains_xy(shapely.box(*floorplan.qubit_die), places.real, places.imag)

    crosses = polygons_in(cross)
    square = shapely.box(half / 4, half / 4, 3 * half / 4, 3 * half / 4)
    squares = [affinity.rotate(square, 90 * turn, origin=(0, 0)) for turn in range(4)]
    paired = places[is_free & is_paired]
    above = [Stamp("alignment_squares", {etch: squares, mark: crosses}, paired, [area])]
    below = [
        Stamp("alignment_cross", {etch: crosses, mark: crosses}, paired, [area]),
        Stamp("corner_cross", {etch: crosses}, places[is_free & ~is_paired], [area]),
    ]
    return paired, above, below


def _orientation_marks(
    floorplan: Floorplan, circuits: Sequence[Stamp], target: Target, *, on_qubit_die: bool
) -> Iterator[Stamp]:
    """The letter F, which reads rightly when its die is face up."""
    die = shapely.box(*floorplan.qubit_die if on_qubit_die else floorplan.die)
    for placement in floorplan.placements:
        if placement.cell.name == "orientation_mark":
            (letter,) = drawn_on(target.layers.mark, placement)
            letter = affinity.scale(letter, -1) if on_qubit_die else letter
            area, places = grown(letter.envelope, target.masks.gap_um), as_points(placement.origins)
            has_room = _are_free(area, places, circuits)
            has_room &= shapely.contains_xy(die, places.real, places.imag)
            polygons = {target.masks.etch_layer: [letter]}
            yield Stamp("orientation_mark", polygons, places[has_room], [area])


def _are_free(area: Shape, places: Points, circuits: Sequence[Stamp]) -> NDArray[np.bool_]:
    """Whether an area keeps off the circuits, at each of a few places."""
    is_free, reach = np.ones(len(places), dtype=np.bool_), np.abs(area.bounds).max()
    for shape, origins in occupied_by(circuits):
        offsets = np.subtract.outer(places, origins)
        left, bottom, right, top = Box(*shape.bounds).grown(reach)
        x, y = offsets.real, offsets.imag
        place, copy = np.nonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
        is_free[place[shape.intersects(moved([area] * len(place), offsets[place, copy]))]] = False
    return is_free


def _titles(floorplan: Floorplan, target: Target) -> tuple[list[Stamp], list[Stamp]]:
    """The floorplan's title on each die. That of the qubit die reads rightly when it is face up."""
    frame = next(each for each in floorplan.placements if each.cell.name == "frame")
    letters = polygons_in(shapely.union_all(drawn_on(target.layers.mark, frame)))
    die, small = floorplan.die, floorplan.qubit_die
    indent = min((letter.bounds[0] for letter in letters), default=0) - die.left
    flipped = [
        affinity.affine_transform(
            letter, [-1, 0, 0, 1, small.right + die.left, small.bottom - die.bottom]
        )
        for letter in letters
        if letter.bounds[2] - die.left <= small.width - indent
    ]
    return list(_title(flipped, target)), list(_title(letters, target))


def _title(letters: Sequence[shapely.Polygon], target: Target) -> Iterator[Stamp]:
    """Letters are etched as from a stencil, with a bar that holds the island of an o."""
    if not letters:
        return
    _, bottom, _, top = shapely.total_bounds(letters)
    least_metal, least_gap = cleaning_limits(target)
    bar = max((top - bottom) / 16, least_metal)
    # The font's strokes may meet in a corner only. Bolder ones overlap, and show their islands.
    bolder = max(bar / 8, least_gap / 2)
    text = shapely.union_all([grown(letter, bolder) for letter in letters])
    bars = [
        shapely.box(inside.x - bar / 2, inside.y, inside.x + bar / 2, top + bar)
        for letter in polygons_in(text)
        for ring in letter.interiors
        for inside in [shapely.Polygon(ring).point_on_surface()]
    ]
    etch = less(text, shapely.union_all(bars))
    yield Stamp("title", {target.masks.etch_layer: etch}, occupied=[text.envelope])
