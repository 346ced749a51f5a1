"""The etch of one qubit's cell, on either die.

A cell either draws its conductors, and gets a gap around each, or draws the gaps itself. Either way
it gets what a chip adds: a land for each bump, and a way to the ground for each idle port.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import shapely

from layoutc.floorplan.elements import Box, QubitCell
from layoutc.floorplan.geometry import Shape
from layoutc.floorplan.shapes import disc, line_string
from layoutc.masks.cell_drawing import NEAR_UM, CellDrawing, Face
from layoutc.masks.cleaning import cleaned
from layoutc.masks.stamps import (
    NOTHING,
    as_point,
    filled,
    grown,
    less,
    on_grid,
    polygons_in,
    shape_of,
)
from layoutc.target import Target

# Rounding can leave slivers between edges that should coincide, but none as wide as this.
_HAIR_UM = 0.01


class CouplerEnd(NamedTuple):
    """The part of a coupler that lies in a cell's window."""

    metal: Shape
    etch: Shape


def window(cell: QubitCell, target: Target) -> Box:
    """The box in which a cell's etch takes in that of its couplers, so that both are cleaned."""
    beyond = target.wiring.bump_land_um + 2 * target.masks.gap_um
    half = target.die.pitch_um / 2
    return Box(*(round(min(half, max(-half, at))) for at in cell.footprint.grown(beyond)))


class CellEtcher:
    """Etches a cell's face on the qubit die, for any set of couplers at its ports."""

    def __init__(self, drawing: CellDrawing, target: Target) -> None:
        self._drawing, self._target = drawing, target
        face, gap = drawing.qubit_face, target.masks.gap_um
        lands, feeds = _lands(drawing, target)
        self._conductors = on_grid([*face.conductors, *lands, *feeds, face.metal - face.ground])
        if face.etch.is_empty:
            added = [
                _gaps_around(self._conductors, drawing.shorts, target),
                *(grown(part.convex_hull, gap) for part in polygons_in(drawing.junctions)),
            ]
            # Within its own ground, a cell has the gaps that it draws.
            cleared = on_grid(added) - face.ground.convex_hull
        else:
            cleared = on_grid(grown(land, gap) for land in lands)
        self._as_drawn = _edges_of(face) if drawing.cell.file else NOTHING
        # Cleaned once here, the cell leaves only its ports to clean for each set of couplers.
        ties = _ties(drawing, self._conductors, target)
        etch = on_grid([face.gaps - ties, cleared]) - self._conductors
        self._etch = cleaned(etch, target, conductors=self._conductors, as_drawn=self._as_drawn)

    def etch(self, ends: Mapping[str, CouplerEnd]) -> list[shapely.Polygon]:
        cell, face, target = self._drawing.cell, self._drawing.qubit_face, self._target
        width, gap = target.waveguides.width_um, target.masks.gap_um
        gaps: list[Shape] = [self._etch]
        metal = [self._conductors]
        for port, end in ends.items():
            metal.append(end.metal)
            if face.gaps.is_empty:
                gaps.append(end.etch)
            else:
                # Where the cell draws its gaps, they take over from the coupler's at the port.
                cap = _strip(cell, port, -width - 2 * gap, -width / 4, 2 * width + 3 * gap)
                gaps += less(end.etch, cap)
        for port in self._idle_ports(ends):
            tie = _strip(
                cell, port, -2 * NEAR_UM, cell.insets.get(port, 0) + 2 * gap + width, width
            )
            metal.append(tie)
        conductors = shapely.union_all(metal)
        etch = shapely.union_all(gaps) - conductors
        return _finished(etch, face, conductors, self._as_drawn, window(cell, target), target)

    def _idle_ports(self, ends: Mapping[str, CouplerEnd]) -> Iterator[str]:
        """The unused ports whose metal would float. Grounded, it keeps its capacitance."""
        cell = self._drawing.cell
        for conductor in polygons_in(self._conductors):
            on_it = [
                at for at in cell.ports if conductor.dwithin(as_point(cell.ports[at]), NEAR_UM)
            ]
            is_idle = all(port in cell.headings and port not in ends for port in on_it)
            if on_it and is_idle and not conductor.intersects(self._drawing.junctions):
                yield from on_it


def wiring_face_etch(drawing: CellDrawing, target: Target) -> list[shapely.Polygon]:
    face = drawing.wiring_face
    conductors = on_grid(face.conductors)
    gaps = face.gaps
    if face.etch.is_empty:
        cleared = _gaps_around(conductors, (), target) - face.ground.convex_hull
        gaps = on_grid([gaps, cleared]) - conductors
    return _finished(gaps, face, conductors, _edges_of(face), None, target)


def _finished(
    etch: Shape, face: Face, conductors: Shape, as_drawn: Shape, cut_by: Box | None, target: Target
) -> list[shapely.Polygon]:
    """The etch, cleaned. Where the ground is ours, what is cut off from it is etched away too."""
    etch = cleaned(etch, target, conductors=conductors, as_drawn=as_drawn, cut_by=cut_by)
    if face.etch.is_empty:
        wanted = grown(shapely.union_all([conductors, face.ground]), -_HAIR_UM)
        enclosed = polygons_in(filled(etch) - etch)
        scraps = [at for at in enclosed if at.disjoint(wanted)]
        etch = on_grid([etch, *scraps]) if scraps else etch
    return polygons_in(etch)


def _edges_of(face: Face) -> Shape:
    return shapely.MultiPolygon([*polygons_in(face.metal), *polygons_in(face.gaps)]).boundary


def _gaps_around(conductors: Shape, shorts: Sequence[complex], target: Target) -> Shape:
    """The conductors with their gaps. The stretch around each short gets none."""
    marked = shapely.MultiPoint(list(map(as_point, shorts)))
    squares = (_across_gaps(at, target.masks.gap_um, target) for at in marked.geoms)
    near = polygons_in(conductors & shapely.union_all([NOTHING, *squares]))
    stretches = shapely.MultiPolygon([part for part in near if part.dwithin(marked, NEAR_UM)])
    return grown(conductors - grown(stretches, _HAIR_UM), target.masks.gap_um)


def _ties(drawing: CellDrawing, conductors: Shape, target: Target) -> Shape:
    """Where the cell's own gaps are filled, to join each marked conductor to the ground.

    A flux line ends close to its qubit, so the junctions stay on bare substrate, and every other
    conductor keeps a gap around it.
    """
    face, pieces = drawing.qubit_face, polygons_in(conductors)
    ties: list[Shape] = [NOTHING]
    ground = face.ground if face.etch.is_empty else filled(face.gaps).boundary
    for at in () if face.gaps.is_empty else map(as_point, drawing.shorts):
        if marked := [piece for piece in pieces if piece.dwithin(at, NEAR_UM)]:
            drawn_um = marked[0].distance(ground)
            # An opening that is wider than a land is a pocket of the design, and no line's gap.
            gap_um = max(target.masks.gap_um, drawn_um * (drawn_um <= target.wiring.bump_land_um))
            others = shapely.MultiPolygon([piece for piece in pieces if piece not in marked])
            ties.append(_across_gaps(at, gap_um, target) - grown(others, gap_um))
    junctions = [part.convex_hull for part in polygons_in(drawing.junctions)]
    return shapely.union_all(ties) - shapely.union_all([NOTHING, *junctions])


def _across_gaps(at: Shape, gap_um: float, target: Target) -> Shape:
    """A square around a point on a line, which reaches across the gaps beside it."""
    return at.buffer(1.5 * gap_um + target.waveguides.width_um / 2, cap_style="square")


def _lands(drawing: CellDrawing, target: Target) -> tuple[list[Shape], list[Shape]]:
    """A land for each line's bump that lacks one, and the cell's feeds that lead on from them."""
    cell, face, wiring = drawing.cell, drawing.qubit_face, target.wiring
    lands: list[Shape] = []
    feeds: list[Shape] = []
    for line in cell.lines:
        bump, land = (
            shape_of(disc(size, (0, 0), cell.ports[line]))
            for size in (wiring.bump_um, wiring.bump_land_um)
        )
        if face.gaps.is_empty:
            lands.append(land)
        elif bump.intersects(face.gaps):
            lands.append(land)
            narrow = _metal_between(face.gaps, bump, wiring.bump_land_um)
            feeds += [part for part in narrow if part.dwithin(bump.centroid, NEAR_UM)]
        elif not target.masks.is_shorted(line) and _is_on_plain_ground(face, bump, target):
            lands.append(land)
    return lands, feeds


def _is_on_plain_ground(face: Face, bump: Shape, target: Target) -> bool:
    """Whether a bump stands on no conductor, and between no two gaps that could bound its land."""
    wiring = target.wiring
    parts = [*face.conductors, *_metal_between(face.gaps, bump, 2 * wiring.bump_land_um)]
    return not any(part.dwithin(bump.centroid, wiring.bump_um / 4) for part in parts)


def _metal_between(gaps: Shape, near: Shape, widest_um: float) -> list[shapely.Polygon]:
    """The metal near a place that lies between two gaps, and is narrower than some width."""
    local = gaps & near.buffer(2 * widest_um, quad_segs=2)
    return less(local.buffer(widest_um / 2).buffer(-widest_um / 2), gaps)


def _strip(cell: QubitCell, port: str, start: float, end: float, width: float) -> Shape:
    """A strip along the way out of a port, between two distances from it."""
    spine = [cell.ports[port] + cell.headings[port] * distance for distance in (start, end)]
    return line_string(spine).buffer(width / 2, cap_style="flat")
