"""The etch of the qubit die: the gaps in each qubit's cell, and those along the couplers.

A cell either draws its conductors, and gets a gap around each, or draws the gaps itself. A
coupler's gaps begin at its ports, where they overlap those of the cells.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import shapely
from shapely.affinity import translate

from layoutc.errors import InputError
from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import QubitCell
from layoutc.floorplan.placeholders import GROUND_LABEL
from layoutc.floorplan.shapes import disc, line_string
from layoutc.masks.stamps import Shape, Stamp, as_points, grown, less, polygons_in, shape_of
from layoutc.target import Target
from layoutc.target.floorplan_keys import Layer

# A port's label may miss its metal by this much.
_NEAR_UM = 1.0
_NOTHING = shapely.Polygon()


@dataclass(frozen=True)
class CellDrawing:
    """What a qubit's cell draws, sorted by what the mask makes of it."""

    cell: QubitCell
    footprint: Shape
    metal: Shape
    etch: Shape
    """It is empty unless the cell draws its own gaps."""
    junctions: Shape
    """What has to lie on bare substrate, although it is no part of the etched metal."""
    other_layers: Mapping[Layer, Shape]
    """These go into the mask as they are."""
    shorts: Sequence[complex]
    """Where a conductor is joined to the ground."""
    guessed: Sequence[Layer]
    """The layers that were taken for metal, if the target names none."""


def read_cell(cell: QubitCell, target: Target, *, is_own: bool) -> CellDrawing:
    by_layer: dict[Layer, list[Shape]] = defaultdict(list)
    for polygon in cell.cell.get_polygons():
        by_layer[polygon.layer, polygon.datatype].append(shape_of(polygon))
    drawn = {layer: shapely.union_all(by_layer[layer]) for layer in sorted(by_layer)}
    footprint = drawn.pop(target.layers.footprint)
    # A layer that covers most of the cell is an outline or a keep-out, and no circuit.
    circuit = {layer: shape for layer, shape in drawn.items() if shape.area < 0.8 * footprint.area}

    process, guessed = target.masks, []
    if is_own:
        metal_layers, etch_layers = list(process.cell_metal_layers), process.cell_etch_layers
        if not metal_layers and not etch_layers:
            ports = shapely.MultiPoint([(at.real, at.imag) for at in cell.ports.values()])
            guessed = [at for at, shape in circuit.items() if shape.dwithin(ports, _NEAR_UM)]
            metal_layers = guessed
        _require_usable_layers(cell, list(drawn), [*metal_layers, *etch_layers], target)
    else:
        metal_layers, etch_layers = [at for at in drawn if at != target.layers.nonlinear], ()
    others = {at: shape for at, shape in drawn.items() if at not in (*metal_layers, *etch_layers)}
    markers = process.cell_resonator_layers if is_own else ()

    def union(layers: Sequence[Layer]) -> Shape:
        return shapely.union_all([drawn.get(layer, _NOTHING) for layer in layers])

    junctions = union([layer for layer in others if layer in circuit and layer not in markers])
    metal, etch = union(metal_layers), union(etch_layers)
    return CellDrawing(
        cell, footprint, metal, etch, junctions, others, list(_shorts(cell)), guessed
    )


def _require_usable_layers(
    cell: QubitCell, drawn: Sequence[Layer], named: Sequence[Layer], target: Target
) -> None:
    where = f"your own {cell.cell.name} cell"
    if not set(drawn) & set(named):
        listed = ", ".join(f"{layer}/{datatype}" for layer, datatype in drawn)
        raise InputError(
            f"the masks find no metal in {where}, which draws on the layers {listed}. Name those "
            "of its metal in masks.cell_metal_layers, or of its gaps in masks.cell_etch_layers."
        )
    for key in ("etch_layer", "ground_bump_layer"):
        if (layer := getattr(target.masks, key)) in drawn and layer not in named:
            raise InputError(
                f"{where} draws on {list(layer)}, which is masks.{key}. Give that key another "
                "layer, or list this one in masks.cell_metal_layers or masks.cell_etch_layers."
            )


def _shorts(cell: QubitCell) -> Iterator[complex]:
    for label in cell.cell.get_labels():
        # gdstk raises this for text in a legacy code page.
        with suppress(TypeError):
            if label.text.strip().casefold() == GROUND_LABEL:
                yield complex(*label.origin)


def qubit_stamps(
    floorplan: Floorplan, drawings: Mapping[QubitCell, CellDrawing], target: Target
) -> Iterator[Stamp]:
    """A stamp for each kind of qubit and each set of its ports that have a coupler."""
    coupled: dict[int, set[str]] = defaultdict(set)
    for link in floorplan.links:
        for qubit, port in zip(link.qubits, link.ports, strict=True):
            coupled[qubit].add(port)
    alike: dict[tuple[QubitCell, tuple[str, ...]], list[complex]] = defaultdict(list)
    for qubit, centre in enumerate(floorplan.centres):
        alike[floorplan.cell_of(qubit), tuple(sorted(coupled[qubit]))].append(centre)

    for (cell, ports), centres in alike.items():
        drawing = drawings[cell]
        polygons = {layer: polygons_in(shape) for layer, shape in drawing.other_layers.items()}
        polygons[target.masks.etch_layer] = _cell_etch(drawing, ports, target)
        bumps = (disc(target.wiring.bump_um, (0, 0), cell.ports[line]) for line in cell.lines)
        polygons.setdefault(target.layers.bump, []).extend(shapely.Polygon(b.points) for b in bumps)
        occupied = grown(drawing.footprint, target.masks.gap_um)
        yield Stamp("_".join((cell.cell.name, *ports)), polygons, as_points(centres), [occupied])


def _cell_etch(
    drawing: CellDrawing, coupled: Sequence[str], target: Target
) -> list[shapely.Polygon]:
    cell, gap, width = drawing.cell, target.masks.gap_um, target.waveguides.width_um
    # A port may lie inside the footprint, so the way out of it is spared all along.
    leads = [_strip(cell, port, -width / 2, drawing.footprint.length, width) for port in coupled]
    lead_gaps = [_strip(cell, port, -width / 4, gap, width + 2 * gap) for port in coupled]
    if not drawing.etch.is_empty:
        return less(
            shapely.union_all([drawing.etch, *lead_gaps]),
            shapely.union_all([drawing.metal, *leads]),
        )

    lands = (disc(target.wiring.bump_land_um, (0, 0), cell.ports[line]) for line in cell.lines)
    metal = shapely.union_all([drawing.metal, *map(shape_of, lands)])
    # A tie is a square in which a conductor gets no gap.
    shorts = [(at, 1 + 0j) for at in drawing.shorts]
    shorts += [(cell.ports[at], cell.headings[at]) for at in _idle_ports(drawing, metal, coupled)]
    half = 1.5 * gap + width / 2
    ties = [
        line_string([at - half * way, at + half * way]).buffer(half, cap_style="flat")
        for at, way in shorts
    ]
    cleared = [grown(part.convex_hull, gap) for part in polygons_in(drawing.junctions)]
    for conductor in polygons_in(metal):
        own = shapely.union_all([tie for tie in ties if conductor.dwithin(tie.centroid, _NEAR_UM)])
        cleared.append(grown(conductor, gap).difference(own).union(conductor))
    # A coupler that meets no metal ends open.
    ends = [_point(cell.ports[port]).buffer(gap + width, quad_segs=4) for port in coupled]
    cleared += [end for end in ends if not metal.dwithin(end.centroid, _NEAR_UM)]
    solid = _without_scraps(shapely.union_all(cleared + lead_gaps), target)
    return less(solid, shapely.union_all([metal, *leads]))


def _strip(cell: QubitCell, port: str, start: float, end: float, width: float) -> Shape:
    """A strip along the way out of a port, between two distances from it."""
    spine = [cell.ports[port] + cell.headings[port] * distance for distance in (start, end)]
    return line_string(spine).buffer(width / 2, cap_style="flat")


def _idle_ports(drawing: CellDrawing, metal: Shape, coupled: Sequence[str]) -> Iterator[str]:
    """The ports without a coupler whose metal would float. Grounded, it keeps its capacitance."""
    ports = {name: _point(at) for name, at in drawing.cell.ports.items()}
    for conductor in polygons_in(metal):
        on_it = [name for name, at in ports.items() if conductor.dwithin(at, _NEAR_UM)]
        is_idle = all(name in drawing.cell.headings and name not in coupled for name in on_it)
        if is_idle and not conductor.intersects(drawing.junctions):
            yield from on_it


def _without_scraps(cleared: Shape, target: Target) -> Shape:
    """Also clear the ground that is too narrow to be made, or that is cut off from the rest."""
    # A little more than half the least width, since a wedge of ground keeps a part of its tip.
    half = 0.65 * target.design_rules.min_width_um
    closed = grown(grown(cleared, half), -half).simplify(0.01)
    return shapely.union_all([shapely.Polygon(part.exterior) for part in polygons_in(closed)])


def _point(at: complex) -> shapely.Point:
    return shapely.Point(at.real, at.imag)


def coupler_stamps(floorplan: Floorplan, target: Target) -> Iterator[Stamp]:
    """The gaps along the couplers, and the crossovers as the floorplan has them."""
    layers, links = target.layers, {link.cell: link for link in floorplan.links}
    gap = target.masks.gap_um
    cap = target.waveguides.width_um / 2 + 1.1 * gap
    for placement in floorplan.placements:
        name, origins = placement.cell.name, as_points(placement.origins)
        drawn: dict[Layer, list[shapely.Polygon]] = defaultdict(list)
        for polygon in placement.cell.polygons:
            if (layer := (polygon.layer, polygon.datatype)) in (
                layers.coupler,
                layers.crossover,
                layers.crossover_foot,
            ):
                drawn[layer] += polygons_in(shape_of(polygon))
        if link := links.get(name):
            # The gap that would close each end is left out, and the cell's own gaps begin there.
            caps = [
                translate(
                    _strip(floorplan.cell_of(qubit), port, -cap, gap / 2, 2 * cap), at.real, at.imag
                )
                for qubit, port in zip(link.qubits, link.ports, strict=True)
                for at in [floorplan.centres[qubit] - link.origin]
            ]
            metal = shapely.union_all(drawn[layers.coupler])
            cleared = grown(metal, gap)
            etch = less(cleared, shapely.union_all([metal, *caps]))
            yield Stamp(name, {target.masks.etch_layer: etch}, origins, polygons_in(cleared))
        elif spans := drawn.get(layers.crossover):
            yield Stamp(name, dict(drawn), origins, spans)
