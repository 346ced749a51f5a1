"""What a qubit's cell draws, sorted by the die that it belongs to and what the masks make of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import gdstk
import numpy as np
import shapely

from layoutc.errors import InputError
from layoutc.floorplan.cells import FEED_SHARE
from layoutc.floorplan.elements import QubitCell
from layoutc.floorplan.geometry import Shape
from layoutc.floorplan.placeholders import GROUND_LABEL, ISLAND_LABEL
from layoutc.masks.stamps import NOTHING, as_point, filled, polygons_in, shape_of
from layoutc.target import Target
from layoutc.target.floorplan_keys import Layer

NEAR_UM = 1.0
"""A port or a label may miss its metal by this much."""
# A layer that covers this share of the footprint is an outline or a keep-out, and no circuit.
_OUTLINE_SHARE = 0.8


@dataclass(frozen=True)
class Face:
    """What a cell draws on one die."""

    metal: Shape
    etch: Shape
    """It is empty unless the cell draws its own gaps."""
    other_layers: Mapping[Layer, Shape]
    """These go into the mask as they are."""
    ground: Shape = NOTHING
    """The part of the metal that is the cell's own ground."""

    @cached_property
    def gaps(self) -> Shape:
        """All that the cell itself leaves bare: its gaps, and the openings in its own ground."""
        return (self.etch | self.ground.convex_hull) - self.metal

    @cached_property
    def conductors(self) -> list[shapely.Polygon]:
        """The metal apart from the ground. Where gaps are drawn, that is what they enclose."""
        if self.etch.is_empty:
            return polygons_in(self.metal - self.ground)
        return polygons_in(filled(self.gaps) - self.gaps)


@dataclass(frozen=True)
class CellDrawing:
    cell: QubitCell
    footprint: Shape
    qubit_face: Face
    wiring_face: Face
    junctions: Shape
    """What has to lie on bare substrate, although it is no part of the etched metal."""
    bumps: Sequence[shapely.Polygon]
    """The cell's own bumps, without any that it draws for its lines."""
    shorts: Sequence[complex]
    """Where a conductor is joined to the ground."""
    islands: Sequence[complex]
    """Where a conductor is meant to float."""
    guessed: Sequence[Layer]
    """The layers that were taken for metal, if the target names none."""
    unnamed: Sequence[Layer]
    """The layers that were taken for junctions, if the target names none."""


def read_cell(cell: QubitCell, target: Target, *, is_own: bool) -> CellDrawing:
    by_layer: dict[Layer, list[Shape]] = defaultdict(list)
    for polygon in cell.cell.get_polygons():
        # Moving a cell can part the shapes that abut in it, by the last digit.
        exact = gdstk.Polygon(np.round(polygon.points, 6).tolist())
        by_layer[polygon.layer, polygon.datatype].append(shape_of(exact))
    drawn = {layer: shapely.union_all(by_layer[layer]) for layer in sorted(by_layer)}
    footprint = drawn.pop(target.layers.footprint)
    if is_own:
        return _own_drawing(cell, footprint, drawn, target)
    junctions = drawn.pop(target.layers.nonlinear)
    face = Face(shapely.union_all([*drawn.values()]), NOTHING, {target.layers.nonlinear: junctions})
    shorts = list(_labelled(cell, GROUND_LABEL))
    blank = Face(NOTHING, NOTHING, {})
    return CellDrawing(cell, footprint, face, blank, junctions, (), shorts, (), (), ())


def _own_drawing(
    cell: QubitCell, footprint: Shape, drawn: Mapping[Layer, Shape], target: Target
) -> CellDrawing:
    def union(layers: Iterable[Layer]) -> Shape:
        return shapely.union_all([NOTHING, *(drawn.get(layer, NOTHING) for layer in layers)])

    keys, ports = target.masks, shapely.MultiPoint([as_point(at) for at in cell.ports.values()])
    upper = [layer for layer in drawn if layer not in keys.cell_wiring_layers]
    undecided = [
        at for at in upper if at not in (*keys.cell_bump_layers, *keys.cell_junction_layers)
    ]
    circuit = [at for at in undecided if drawn[at].area < _OUTLINE_SHARE * footprint.area]
    etched, guessed = [*keys.cell_metal_layers, *keys.cell_etch_layers], []
    if not etched:
        # A cell that brings its ground is mostly metal, but unlike an outline it is in pieces.
        metallic = (at for at in undecided if at in circuit or len(polygons_in(drawn[at])) > 1)
        etched = guessed = [at for at in metallic if drawn[at].dwithin(ports, NEAR_UM)]
    _require_usable_layers(cell, list(drawn), etched, target)
    unnamed = [at for at in circuit if at not in (*etched, *keys.cell_resonator_layers)]
    unnamed *= not keys.cell_junction_layers

    labels = list(_labelled(cell, GROUND_LABEL))

    def face(metal: Shape, etch: Shape, others: Sequence[Layer], ports: Shape) -> Face:
        ground = _own_ground(metal, footprint, ports, labels, target) if etch.is_empty else NOTHING
        return Face(metal, etch, {at: drawn[at] for at in drawn if at in others}, ground)

    qubit_face = face(
        union(guessed or keys.cell_metal_layers),
        union(keys.cell_etch_layers),
        [layer for layer in upper if layer not in etched],
        ports,
    )
    wiring_face = face(
        union(keys.cell_wiring_metal_layers),
        union(keys.cell_wiring_etch_layers),
        [*keys.cell_wiring_other_layers, *keys.cell_bump_layers],
        ports=NOTHING,
    )
    lines = shapely.MultiPoint([as_point(cell.ports[line]) for line in cell.lines])
    return CellDrawing(
        cell,
        footprint,
        qubit_face,
        wiring_face,
        junctions=union(keys.cell_junction_layers or unnamed),
        bumps=[at for at in polygons_in(union(keys.cell_bump_layers)) if at.disjoint(lines)],
        shorts=[at for at in labels if not qubit_face.ground.dwithin(as_point(at), NEAR_UM)],
        islands=list(_labelled(cell, ISLAND_LABEL)),
        guessed=guessed,
        unnamed=unnamed,
    )


def _own_ground(
    metal: Shape, footprint: Shape, ports: Shape, labels: Sequence[complex], target: Target
) -> Shape:
    """The pieces that a label calls ground, and those that frame the cell and let its feeds in."""
    pieces, land = polygons_in(metal), target.wiring.bump_land_um
    large = FEED_SHARE * footprint.area
    ground = [
        piece
        for piece in pieces
        for at in map(as_point, labels)
        # On a narrow conductor, the label marks a short.
        if piece.contains(at) and (piece.area > large or not piece.boundary.dwithin(at, land / 2))
    ]
    feeds = [piece for piece in pieces if piece.area < large and piece.dwithin(ports, NEAR_UM)]
    others = [piece for piece in pieces if piece not in feeds]
    hull = shapely.MultiPolygon(others).convex_hull
    if len(feeds) > 1 and all(hull.intersects(feeds)):
        shores = {piece: shore_um(piece, hull) for piece in others}
        frame = [piece for piece, length in shores.items() if length > 2 * land]
        if 2 * sum(shores[piece] for piece in frame) > hull.length:
            ground += frame
    return shapely.union_all([NOTHING, *ground])


def shore_um(piece: Shape, outline: Shape) -> float:
    """How far a piece of metal runs along an outline."""
    return (outline.boundary & piece.buffer(NEAR_UM, quad_segs=1)).length


def _require_usable_layers(
    cell: QubitCell, drawn: Sequence[Layer], etched: Sequence[Layer], target: Target
) -> None:
    where, keys = f"your own {cell.cell.name} cell", target.masks
    if not set(drawn) & set(etched):
        raise InputError(
            f"the masks find no metal in {where}, which draws on the layers {listed(drawn)}. Name "
            "those of its metal in masks.cell_metal_layers, or of its gaps in "
            "masks.cell_etch_layers."
        )
    used_up = (*etched, *keys.cell_wiring_metal_layers, *keys.cell_wiring_etch_layers)
    for key in ("etch_layer", "ground_bump_layer"):
        if (layer := getattr(keys, key)) in drawn and layer not in used_up:
            raise InputError(
                f"{where} draws on {list(layer)}, which is masks.{key}. Give that key another "
                "layer, or list this one in masks.cell_metal_layers or masks.cell_etch_layers."
            )


def listed(layers: Iterable[Layer]) -> str:
    return ", ".join(f"{layer}/{datatype}" for layer, datatype in layers)


def _labelled(cell: QubitCell, text: str) -> Iterator[complex]:
    for label in cell.cell.get_labels():
        # gdstk raises this for text in a legacy code page.
        with suppress(TypeError):
            if label.text.strip().casefold() == text:
                yield complex(*label.origin)
