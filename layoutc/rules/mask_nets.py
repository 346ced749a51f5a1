"""Whether the metal that the etch leaves on both dies forms the layout's nets, and no others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import QubitCell
from layoutc.floorplan.geometry import Indices, Points, Shape, joined
from layoutc.floorplan.shapes import disc
from layoutc.ir import Finding
from layoutc.masks import Masks
from layoutc.masks.cell_drawing import NEAR_UM, CellDrawing, shore_um
from layoutc.masks.stamps import as_point, as_points, shape_of
from layoutc.rules.extraction import NO_METAL, Nets, Pieces, Sheet
from layoutc.rules.reporting import first_of
from layoutc.target import Target

# A piece of metal that is smaller than this is a corner that the border of a tile has cut off.
_CRUMB_UM2 = 1e-4
# A conductor that covers more of a footprint than this, and joins nothing, looks like ground.
_GROUND_SHARE = 0.25


class _Conductor(NamedTuple):
    """A line or a coupler."""

    name: str
    qubits: tuple[int, ...]
    start: complex


class _BondedNets:
    """The nets of both dies in one numbering, joined by the ground's bumps and the cells' own.

    The bumps of the lines join nothing here, so that a line can be judged on either side of them.
    """

    def __init__(self, above: Nets, below: Nets, bumps: Points) -> None:
        self._above, self._below = above, below
        upper, lower = above.at(bumps), below.at(bumps)
        stands = (upper != NO_METAL) & (lower != NO_METAL)
        bonded = joined(len(above) + len(below), [(upper[stands], len(above) + lower[stands])])
        self._upper, self._lower = (
            np.append(at, NO_METAL) for at in np.split(bonded, [len(above)])
        )
        top, bottom = above.pieces(), below.pieces()
        self.pieces = Pieces(
            np.concatenate([self._upper[top.net], self._lower[bottom.net]]),
            np.concatenate([top.area_um2, bottom.area_um2]),
            np.concatenate([top.place, bottom.place]),
        )
        self.area_um2 = np.bincount(self.pieces.net, self.pieces.area_um2, minlength=1)
        self.ground = int(self.area_um2.argmax())

    def on_qubit_die(self, points: Points) -> Indices:
        return self._upper[self._above.at(points)]

    def on_wiring_die(self, points: Points) -> Indices:
        return self._lower[self._below.at(points)]

    def beyond_the_cells(self, floorplan: Floorplan, target: Target) -> Indices:
        """The nets of the qubit die that reach a place of the lattice where no qubit stands."""
        nets, _, places = (column[: len(self._above)] for column in self.pieces)
        pitch = target.die.pitch_um
        sites = np.round(as_points(floorplan.centres) / pitch)
        return np.asarray(nets[~np.isin(np.round(places / pitch), sites)])

    def die_of(self, piece: int) -> str:
        return "qubit" if piece < len(self._above) else "wiring"


def metal_forms_the_nets(
    floorplan: Floorplan, masks: Masks, above: Sheet, below: Sheet, target: Target
) -> Iterator[Finding]:
    """Each line and each coupler is a conductor of its own. The rest is ground, or a qubit's."""
    lines, links = floorplan.lines, floorplan.links
    centres = _centres_by_cell(floorplan)

    def in_every_copy(points: dict[QubitCell, list[complex]]) -> Points:
        each = (np.add.outer(centres[cell], as_points(points[cell])).ravel() for cell in centres)
        return np.concatenate(list(each))

    drawings = {cell: masks.drawings[cell] for cell in centres}
    own_bumps = in_every_copy({at: list(map(_inside, each.bumps)) for at, each in drawings.items()})
    bumps = np.concatenate([masks.ground_bumps.centres, own_bumps])
    nets = _BondedNets(Nets(above, target), Nets(below, target), bumps)

    line_ends = as_points([(line.bump, line.end) for line in lines])
    link_ends = as_points(
        [
            floorplan.centres[qubit] + floorplan.cell_of(qubit).ports[port]
            for link in links
            for qubit, port in zip(link.qubits, link.ports, strict=True)
        ]
    )
    conductors = [_Conductor(f"the line {at.name}", (at.qubit,), at.bump) for at in lines]
    conductors += [
        _Conductor(f"the coupler {link.name}", link.qubits, start)
        for link, start in zip(links, link_ends[::2], strict=True)
    ]
    ends = np.concatenate([nets.on_wiring_die(line_ends.ravel()), nets.on_qubit_die(link_ends)])
    feeds = nets.on_qubit_die(line_ends[:, 0])
    # Loose ground is reported as that, and not as a short between the lines that end in it.
    loose = np.setdiff1d(nets.beyond_the_cells(floorplan, target), ends)
    feeds[np.isin(feeds, loose)] = nets.ground
    yield from _conductors_are_whole_and_apart(conductors, ends.reshape(-1, 2), feeds, nets.ground)
    yield from _lines_end_as_they_should(floorplan, masks, feeds, nets.ground, target)
    for cell, drawing in drawings.items():
        yield from _bumps_stand_on_metal(drawing, centres[cell], nets, target)
        yield from _qubits_stay_apart(drawing, centres[cell], nets, np.concatenate([ends, feeds]))

    islands = {cell: _islands(drawing, target) for cell, drawing in drawings.items()}
    meant, unexplained = (
        nets.on_qubit_die(in_every_copy({cell: each[kind] for cell, each in islands.items()}))
        for kind in ("meant", "unexplained")
    )
    labelled = in_every_copy({cell: list(each.islands) for cell, each in drawings.items()})
    meant = np.setdiff1d([*meant, *nets.on_wiring_die(labelled)], loose)
    wanted = np.concatenate([ends, feeds, meant, [nets.ground]])
    yield from _floating(nets, wanted, unexplained)


def _centres_by_cell(floorplan: Floorplan) -> dict[QubitCell, Points]:
    centres = defaultdict(list)
    for qubit, centre in enumerate(floorplan.centres):
        centres[floorplan.cell_of(qubit)].append(centre)
    return {cell: as_points(each) for cell, each in centres.items()}


def _inside(shape: Shape) -> complex:
    return complex(*shape.point_on_surface().coords[0])


def _conductors_are_whole_and_apart(
    conductors: Sequence[_Conductor], ends: Indices, feeds: Indices, ground: int
) -> Iterator[Finding]:
    """`ends` holds the nets at the two ends of each conductor.

    The lines come first, and `feeds` holds the net on which each goes on in its qubit's cell.
    """
    is_grounded = (ends == ground).any(axis=1)
    is_broken = (ends[:, 0] != ends[:, 1]) | (ends[:, 0] == NO_METAL)
    on_net: dict[int, set[int]] = defaultdict(set)
    for at in np.flatnonzero(~is_grounded & ~is_broken).tolist():
        on_net[ends[at, 0]].add(at)
    for at in np.flatnonzero((feeds != ground) & (feeds != NO_METAL)).tolist():
        on_net[feeds[at]].add(at)

    def report(rule: str, fault: str, cases: Sequence[Sequence[int]]) -> Iterator[Finding]:
        def describe(case: Sequence[int]) -> Finding:
            words, first = fault.format(*(conductors[at].name for at in case)), conductors[case[0]]
            return _finding(rule, f"{words}; it starts", first.start, first.qubits)

        return first_of(cases, describe)

    touching = [sorted(each) for each in on_net.values() if len(each) > 1]
    broken, unlanded = np.argwhere(is_broken & ~is_grounded), np.argwhere(feeds == NO_METAL)
    yield from report("mask-short", "{} touches the ground", np.argwhere(is_grounded).tolist())
    yield from report("mask-short", "{} touches {}", touching)
    yield from report("mask-open", "the etch cuts {}", broken.tolist())
    yield from report("mask-open", "{} finds no metal on the qubit die", unlanded.tolist())


def _lines_end_as_they_should(
    floorplan: Floorplan, masks: Masks, feeds: Indices, ground: int, target: Target
) -> Iterator[Finding]:
    """In the designer's cell, a flux line has to reach the ground, and a drive line must not."""
    wrong = defaultdict(list)
    for line, feed in zip(floorplan.lines, feeds.tolist(), strict=True):
        cell = floorplan.cell_of(line.qubit)
        if (
            cell.file
            and feed != NO_METAL
            and target.masks.is_shorted(line.port) == (feed != ground)
        ):
            wrong[cell, line.port].append(line)
    for (cell, port), (line, *others) in wrong.items():
        more = f", like {len(others):,} more of its kind," * bool(others)
        if target.masks.is_shorted(port):
            rule, fault = "floating", "does not reach the ground, so it carries no current"
            mend = "Mark its end with the label ground, or leave it out of masks.shorted_lines."
            if _is_labelled_as_shorted(masks.drawings[cell], port):
                mend = "Its label ground has no ground beside it. Move it, or draw the short."
        elif not _is_labelled_as_shorted(masks.drawings[cell], port):
            rule, fault = "mask-short", "touches the ground on the qubit die"
            mend = "If it is meant to, list it in masks.shorted_lines."
        else:
            continue
        words = f"the line {line.name}{more} {fault}; its bump is"
        yield _finding(rule, words, line.bump, (line.qubit,), mend)


def _is_labelled_as_shorted(drawing: CellDrawing, port: str) -> bool:
    bump, shorts = as_point(drawing.cell.ports[port]), list(map(as_point, drawing.shorts))
    feeds = (at for at in drawing.qubit_face.conductors if at.dwithin(bump, NEAR_UM))
    return any(feed.dwithin(short, NEAR_UM) for feed in feeds for short in shorts)


def _bumps_stand_on_metal(
    drawing: CellDrawing, centres: Points, nets: _BondedNets, target: Target
) -> Iterator[Finding]:
    """A bump that overhangs its metal may bridge the gap beside it, so its rim is probed too."""
    cell = drawing.cell
    bumps: list[tuple[str, Shape]] = [("its own bump", bump) for bump in drawing.bumps]
    # A placeholder has a whole land for each line.
    for line in cell.lines if cell.file else ():
        drawn = disc(target.wiring.bump_um, (0, 0), cell.ports[line])
        bumps.append((f"the bump of the line {line}", shape_of(drawn)))
    for name, bump in bumps:
        rim = shapely.get_coordinates(bump.simplify(NEAR_UM).buffer(-NEAR_UM / 10, quad_segs=1))
        probes = np.add.outer(centres, [_inside(bump), *(rim @ np.array([1, 1j]))])
        for die, at in (("qubit", nets.on_qubit_die), ("wiring", nets.on_wiring_die)):
            under = at(probes.ravel()).reshape(probes.shape)
            if len(
                off := np.flatnonzero(((under == NO_METAL) | (under != under[:, :1])).any(axis=1))
            ):
                fault = f"in {len(off):,} {cell.cell.name} cells, {name} is not wholly on one piece"
                yield _finding("mask-open", f"{fault} of metal of the {die} die", probes[off[0], 0])


def _qubits_stay_apart(
    drawing: CellDrawing, centres: Points, nets: _BondedNets, signals: Indices
) -> Iterator[Finding]:
    """An island that is drawn apart from the ground and the ports is still so on the masks.

    `signals` holds the nets of the lines and couplers.
    """
    cell, junctions = drawing.cell, drawing.junctions
    joints = shapely.MultiPoint([as_point(at) for at in (*drawing.shorts, *cell.ports.values())])
    for piece in drawing.qubit_face.conductors:
        has_bump = any(map(piece.intersects, drawing.bumps))
        # Without junctions, nothing tells a qubit from a piece of ground with a bump.
        is_a_qubits = not has_bump if junctions.is_empty else piece.intersects(junctions)
        if not is_a_qubits or piece.dwithin(joints, NEAR_UM):
            continue
        places = centres + _inside(piece)
        net = nets.on_qubit_die(places)
        grounded = places[net == nets.ground]
        joined_up = places[np.isin(net, signals) & (net != nets.ground)]
        if len(grounded):
            fault = f"in {len(grounded):,} {cell.cell.name} cells, an island touches the ground"
            mend = "Move the labels ground and the ports away from it."
            if has_bump:
                mend = "Give its bump a plate on the wiring die, or the island the label ground."
            yield _finding("mask-short", fault, grounded[0], mend=mend)
        if len(joined_up):
            cells = f"{len(joined_up):,} {cell.cell.name} cells"
            fault = f"in {cells}, an island touches a coupler, a line or the land of its bump"
            yield _finding("mask-short", fault, joined_up[0], mend="Move that port away from it.")


def _islands(drawing: CellDrawing, target: Target) -> dict[str, list[complex]]:
    """A point on each conductor that a cell draws on the qubit die, unless it looks like ground."""
    cell, footprint = drawing.cell, drawing.footprint
    marks = shapely.MultiPoint([as_point(at) for at in (*drawing.islands, *cell.ports.values())])
    islands: dict[str, list[complex]] = {"meant": [], "unexplained": []}
    for piece in drawing.qubit_face.conductors:
        if not cell.file or piece.intersects(drawing.junctions) or piece.dwithin(marks, NEAR_UM):
            islands["meant"].append(_inside(piece))
        elif (
            piece.area <= _GROUND_SHARE * footprint.area
            and shore_um(piece, footprint) <= 2 * target.wiring.bump_land_um
        ):
            # Without junctions, nothing tells a qubit's islands from others.
            is_meant = drawing.junctions.is_empty or piece.intersects(cell.resonators)
            islands["meant" if is_meant else "unexplained"].append(_inside(piece))
    return islands


def _floating(nets: _BondedNets, wanted: Indices, unexplained: Indices) -> Iterator[Finding]:
    """An island that the designer has drawn may well be meant, so it gets only a warning."""
    of_piece, _, places = nets.pieces
    stray = np.flatnonzero(~np.isin(of_piece, wanted) & (nets.area_um2[of_piece] > _CRUMB_UM2))
    stray = stray[np.unique(of_piece[stray], return_index=True)[1]]
    # What recurs in every cell is listed once.
    alike: dict[tuple[bool, str, float], list[int]] = defaultdict(list)
    for piece, is_drawn in zip(stray.tolist(), np.isin(of_piece[stray], unexplained), strict=True):
        alike[is_drawn, nets.die_of(piece), round(nets.area_um2[of_piece[piece]], 1)].append(piece)

    def describe(case: tuple[bool, str, float]) -> Finding:
        (is_drawn, die, area_um2), (first, *others) = case, alike[case]
        more = f" in {len(others) + 1:,} places, first" * bool(others)
        return _finding(
            "floating",
            f"{area_um2:,.1f} µm² of metal float on the {die} die{more}",
            places[first],
            mend="If it is part of your cell, give it the label ground or island.",
            severity="warning" if is_drawn else "error",
        )

    return first_of(sorted(alike, key=lambda case: case[0]), describe)


def _finding(
    rule: str,
    fault: str,
    at: complex,
    qubits: tuple[int, ...] = (),
    mend: str = "",
    severity: Literal["error", "warning"] = "error",
) -> Finding:
    return Finding(
        rule=rule,
        severity=severity,
        message=f"{fault} at ({at.real:.1f}, {at.imag:.1f})" + f". {mend}" * bool(mend),
        qubits=qubits,
        location_um=(round(at.real, 3), round(at.imag, 3)),
    )
