"""The cell that stands at a qubit's site.

Its artwork is either a placeholder or the designer's own. Here the artwork is centred inside its
outline, which is called the footprint, and its ports are checked. The floorplan sees the qubit die
through its back, so a cell that is drawn face up is turned over.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import gdstk
import shapely

from layoutc.errors import InputError
from layoutc.floorplan.elements import Box, QubitCell
from layoutc.floorplan.own_cell import own_cell
from layoutc.floorplan.placeholders import (
    GROUND_LABEL,
    ISLAND_LABEL,
    placeholder_cat,
    placeholder_transmon,
)
from layoutc.floorplan.shapes import label, snap
from layoutc.ir.editions import LATEST_EDITION, SIGN_OFF_EDITION
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS, Cell, CheckQubits, Layer

FEED_SHARE = 0.1
"""A feed or a stub is a thin thing, and covers far less of a footprint than this."""
_ON_OUTLINE_UM = 1.0
# A label may stand beside its port. One that is further out than this marks something else.
_FURTHEST_OUTSIDE_UM = 100.0
_HEADINGS = [step / abs(step) for step in (1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j)]


def cat_cell(target: Target, edition: int = LATEST_EDITION) -> QubitCell:
    return _qubit_cell("cat", target.cell, target.wiring.lines, target, edition)


def transmon_cell(keys: CheckQubits, target: Target, edition: int = LATEST_EDITION) -> QubitCell:
    return _qubit_cell("transmon", keys, keys.lines, target, edition)


def _qubit_cell(
    device: str, keys: Cell | CheckQubits, lines: Sequence[str], target: Target, edition: int
) -> QubitCell:
    table = "cell" if isinstance(keys, Cell) else "check_qubits"
    if keys.file:
        artwork = own_cell(keys, lines, table, target)
        what = f"the cell {artwork.cell.name!r} in {keys.file}"
    else:
        artwork = (
            placeholder_cat(target)
            if isinstance(keys, Cell)
            else placeholder_transmon(keys, target)
        )
        what = f"the placeholder {device}, at {table}.size_um = {keys.size_um:g},"
    centre = snap(sum(Box.of(artwork.footprint.bounding_box()).corners) / 2)
    outline = shapely.Polygon(artwork.footprint.translate(-centre).points)
    ports = {name: snap(at - centre) for name, at in artwork.ports.items()}
    box = Box(*outline.bounds)
    _require_room(box, target, what)
    _require_coupler_ports(outline, ports, what)
    _require_bumps(outline, {name: ports[name] for name in lines}, target, what)
    headings, insets = {}, {}
    for name in COUPLER_PORTS:
        ports[name] = _within(outline, ports[name])
        headings[name] = _heading(outline, ports[name], artwork.headings.get(name))
        if (inset := _inset(outline, ports[name], headings[name])) > _ON_OUTLINE_UM:
            insets[name] = inset
    cell = gdstk.Cell(device).add(artwork.footprint, gdstk.Reference(artwork.cell, -centre))
    for text, places in ((GROUND_LABEL, keys.grounds), (ISLAND_LABEL, keys.islands)):
        cell.add(*(label(text, snap(complex(*at) - centre), target.layers.port) for at in places))
    high = _point(0.75j * box.top)
    inside = high if outline.contains(high) else outline.point_on_surface()
    name_at = snap(complex(inside.x, inside.y))
    qubit = QubitCell(cell, box, ports, headings, name_at, insets, artwork.file)
    if is_signed_off := bool(keys.file) and edition >= SIGN_OFF_EDITION:
        # A kit's cell has no room to spare within its outline, and a bend cuts its corner.
        room = (target.die.pitch_um - max(box.width, box.height)) / 4
        qubit = replace(qubit, detour_um=min(room, target.waveguides.bend_radius_um / 2))
        qubit = _turned_over(qubit) if keys.face_up else qubit
    qubit.cell.add(*(label(name, at, target.layers.port) for name, at in qubit.ports.items()))
    resonators = _resonators(qubit.cell, keys, target)
    return replace(
        qubit, resonators=_without_feeds(resonators, qubit) if is_signed_off else resonators
    )


def _turned_over(qubit: QubitCell) -> QubitCell:
    """The cell mirrored left to right. The port that it has in the east then serves the west."""
    cell = qubit.cell.copy(qubit.cell.name, rotation=math.pi, x_reflection=True)
    facing = {step: name for name, step in COUPLER_PORTS.items()}
    twin = {name: facing[-step.conjugate()] for name, step in COUPLER_PORTS.items()}
    return replace(
        qubit,
        cell=cell,
        footprint=qubit.footprint._replace(
            left=-qubit.footprint.right, right=-qubit.footprint.left
        ),
        ports={name: -qubit.ports[twin.get(name, name)].conjugate() for name in qubit.ports},
        headings={name: -qubit.headings[twin[name]].conjugate() for name in twin},
        name_at=-qubit.name_at.conjugate(),
        insets={twin[name]: inset for name, inset in qubit.insets.items()},
    )


def _resonators(cell: gdstk.Cell, keys: Cell | CheckQubits, target: Target) -> shapely.MultiPolygon:
    """What the cell draws on the layers that control lines have to avoid."""
    layers: Sequence[Layer]
    if keys.file:
        layers = *target.masks.cell_resonator_layers, *target.masks.cell_wiring_layers
    elif isinstance(keys, Cell):
        layers = target.layers.memory, target.layers.buffer, target.layers.nonlinear
    else:
        layers = keys.qubit_layer, keys.readout_layer, target.layers.nonlinear
    drawn = [cell.get_polygons(layer=layer, datatype=datatype) for layer, datatype in layers]
    return shapely.MultiPolygon([(shape.points, []) for shapes in drawn for shape in shapes])


def _without_feeds(resonators: shapely.MultiPolygon, qubit: QubitCell) -> shapely.MultiPolygon:
    """Kits draw feeds on the layer of the resonators, but a line has to get beneath its own."""
    bumps = shapely.MultiPoint([_point(qubit.ports[line]) for line in qubit.lines])
    large = FEED_SHARE * qubit.footprint.width * qubit.footprint.height
    return shapely.MultiPolygon(
        [at for at in resonators.geoms if at.area > large or not at.dwithin(bumps, _ON_OUTLINE_UM)]
    )


def _require_room(footprint: Box, target: Target, what: str) -> None:
    """At least one waveguide has to pass between two columns of qubits."""
    passage = target.waveguides.width_um + 2 * target.design_rules.keep_out_um
    least_pitch = max(footprint.width, footprint.height) + passage
    if least_pitch > target.die.pitch_um:
        raise InputError(
            f"{what} measures {footprint.width:g} × {footprint.height:g} µm, too large for the "
            f"pitch of {target.die.pitch_um:g} µm. Shrink it, or raise die.pitch_um to "
            f"{least_pitch:g} at the very least."
        )


def _require_coupler_ports(
    outline: shapely.Polygon, ports: Mapping[str, complex], what: str
) -> None:
    """Each coupler port has to lie in or near the outline, on the side of its neighbour."""
    for name, step in COUPLER_PORTS.items():
        at = ports[name]
        if (at / step).real <= 0:
            raise InputError(
                f"{what} has its port {name} at ({at.real:g}, {at.imag:g}) µm from its centre, "
                "facing away from that neighbour. The ports ne, nw, sw and se are compass points."
            )
        if (off := outline.distance(_point(at))) > _FURTHEST_OUTSIDE_UM:
            raise InputError(
                f"{what} has its port {name} {off:.1f} µm outside its outline, and "
                f"{_FURTHEST_OUTSIDE_UM:g} is the most. Move it to where the coupler is to start."
            )
    for one, other in combinations(COUPLER_PORTS, 2):
        if ports[one] == ports[other]:
            raise InputError(
                f"{what} has its ports {one} and {other} in one place. Give each its own."
            )


def _require_bumps(
    outline: shapely.Polygon, ports: Mapping[str, complex], target: Target, what: str
) -> None:
    """Each control line's bump has to lie inside the outline, and clear of the other bumps."""
    wiring = target.wiring
    for name in ports:
        if not outline.contains(_point(ports[name]).buffer(wiring.bump_um / 2)):
            raise InputError(
                f"{what} has no room at its port {name} for a bump of {wiring.bump_um:g} µm. "
                "The whole bump must lie inside the outline."
            )
    for one, other in combinations(ports, 2):
        if (apart := round(abs(ports[one] - ports[other]), 3)) < wiring.bump_pitch_um:
            raise InputError(
                f"{what} has its ports {one} and {other} {apart:g} µm apart, and bumps need "
                f"{wiring.bump_pitch_um:g}. Move them apart, or lower wiring.bump_pitch_um."
            )


def _within(outline: shapely.Polygon, port: complex) -> complex:
    """A port outside the outline moves onto it, or its coupler would stop short of the cell."""
    if outline.distance(_point(port)) <= _ON_OUTLINE_UM:
        return port
    return snap(complex(*shapely.shortest_line(outline, _point(port)).coords[0]))


def _heading(outline: shapely.Polygon, port: complex, stated: complex | None) -> complex:
    """The way out of a port: as its tool states it, unless that leads back across the cell.

    Otherwise it is the one of the eight compass directions that leaves the outline soonest.
    """
    if stated and (port / stated).real > 0:
        return stated

    def clearance(heading: complex) -> float:
        ahead = _point(port + 10 * _ON_OUTLINE_UM * heading)
        return outline.exterior.distance(ahead) * (-1 if outline.contains(ahead) else 1)

    return max(_HEADINGS, key=clearance)


def _inset(outline: shapely.Polygon, port: complex, heading: complex) -> float:
    """The length of the straight way from a port to the outline."""
    ray = shapely.LineString([_point(port), _point(port + outline.length * heading)])
    return round(_point(port).distance(ray.difference(outline)), 3)


def _point(at: complex) -> shapely.Point:
    return shapely.Point(at.real, at.imag)
