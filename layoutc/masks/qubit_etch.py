"""The stamps of the qubit die: each kind of cell, and the couplers between the cells.

A coupler's etch is cut at the windows of its two cells, and its ends go into their stamps. The
pieces then meet in the very same points, where an overlap would leave slivers of 1 nm.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import shapely

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import Link, Placement, QubitCell
from layoutc.floorplan.geometry import moved
from layoutc.floorplan.shapes import GRID_UM, disc, snap
from layoutc.masks.cell_drawing import CellDrawing
from layoutc.masks.cell_etch import CellEtcher, CouplerEnd, window
from layoutc.masks.cleaning import cleaned
from layoutc.masks.stamps import Stamp, as_points, drawn_on, grown, less, on_grid, polygons_in
from layoutc.target import Target


class _Coupler(NamedTuple):
    stamp: Stamp
    ends: list[CouplerEnd]
    """Each is measured from the centre of its qubit."""


def qubit_die_stamps(
    floorplan: Floorplan, drawings: Mapping[QubitCell, CellDrawing], target: Target
) -> tuple[list[Stamp], list[Stamp]]:
    """The stamps of the qubits, and those of the couplers with their crossovers."""
    links = {link.cell: link for link in floorplan.links}
    couplers = {
        name: _coupler(placement, links[name], floorplan, target)
        for placement in floorplan.placements
        if (name := placement.cell.name) in links
    }
    # Shapes are slow to compare, so each distinct end gets a number.
    numbers: dict[CouplerEnd, int] = {}
    ends_of = {
        name: [numbers.setdefault(end, len(numbers)) for end in coupler.ends]
        for name, coupler in couplers.items()
    }
    at_ports: list[dict[str, int]] = [{} for _ in floorplan.centres]
    for link in floorplan.links:
        for qubit, port, end in zip(link.qubits, link.ports, ends_of[link.cell], strict=True):
            at_ports[qubit][port] = end
    qubits = list(_qubit_stamps(floorplan, drawings, at_ports, list(numbers), target))
    return qubits, [*(each.stamp for each in couplers.values()), *_crossovers(floorplan, target)]


def _coupler(placement: Placement, link: Link, floorplan: Floorplan, target: Target) -> _Coupler:
    metal = shapely.union_all(drawn_on(target.layers.coupler, placement))
    cleared = grown(metal, target.masks.gap_um)
    etch = cleaned(shapely.MultiPolygon(less(cleared, metal)), target, conductors=metal)
    ends = []
    for qubit in link.qubits:
        centre = as_points([snap(floorplan.centres[qubit] - link.origin)])
        (box,) = moved([shapely.box(*window(floorplan.cell_of(qubit), target))], centre)
        inside = (
            on_grid([shapely.intersection(at, box, grid_size=GRID_UM)]) for at in (metal, etch)
        )
        ends.append(CouplerEnd(*(moved([shape.normalize()], -centre)[0] for shape in inside)))
        etch = shapely.MultiPolygon(less(etch, box))
    polygons = {target.masks.etch_layer: polygons_in(etch)}
    origins = as_points(placement.origins)
    return _Coupler(Stamp(placement.cell.name, polygons, origins, polygons_in(cleared)), ends)


def _qubit_stamps(
    floorplan: Floorplan,
    drawings: Mapping[QubitCell, CellDrawing],
    at_ports: Sequence[Mapping[str, int]],
    ends: Sequence[CouplerEnd],
    target: Target,
) -> Iterator[Stamp]:
    """A stamp for each kind of qubit and each set of couplers at its ports.

    For each qubit, `at_ports` says which of the `ends` lies at each of its ports.
    """
    alike: dict[tuple[QubitCell, tuple[tuple[str, int], ...]], list[int]] = defaultdict(list)
    for qubit, ports in enumerate(at_ports):
        alike[floorplan.cell_of(qubit), tuple(sorted(ports.items()))].append(qubit)

    etchers = {cell: CellEtcher(drawing, target) for cell, drawing in drawings.items()}
    for number, ((cell, own), qubits) in enumerate(alike.items()):
        drawing, own_ends = drawings[cell], {port: ends[end] for port, end in own}
        polygons = {at: polygons_in(shape) for at, shape in drawing.qubit_face.other_layers.items()}
        polygons[target.masks.etch_layer] = etchers[cell].etch(own_ends)
        bumps = (disc(target.wiring.bump_um, (0, 0), cell.ports[line]) for line in cell.lines)
        polygons.setdefault(target.layers.bump, []).extend(shapely.Polygon(b.points) for b in bumps)
        occupied = grown(drawing.footprint, target.masks.gap_um)
        centres = as_points([floorplan.centres[qubit] for qubit in qubits])
        yield Stamp(f"{cell.cell.name}_{number}", polygons, centres, [occupied])


def _crossovers(floorplan: Floorplan, target: Target) -> Iterator[Stamp]:
    span, foot = target.layers.crossover, target.layers.crossover_foot
    for placement in floorplan.placements:
        if spans := drawn_on(span, placement):
            polygons = {span: spans, foot: drawn_on(foot, placement)}
            yield Stamp(placement.cell.name, polygons, as_points(placement.origins), spans)
