"""Whether the designer's own cells keep off the layers that layoutc draws on.

The design rules do not look inside a cell, so they would miss the short that such a shape makes.
"""

from collections.abc import Iterator
from itertools import count

import gdstk

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import QubitCell
from layoutc.floorplan.own_cell import cells_within, shape_layers
from layoutc.floorplan.shapes import merged
from layoutc.ir import Finding, Layout
from layoutc.target import Target, load_target
from layoutc.target.floorplan_keys import COUPLER_PORTS, CellKeys, Layer

_OF_THE_CAT = {"memory", "buffer", "nonlinear", "lead"}
_OF_THE_TRANSMON = {"transmon", "readout", "nonlinear", "lead"}
# A stray shape on these layers misleads a reader, but it joins nothing.
_HARMLESS = {"bump", "mark", "spare", "text", "frequency", "port", *_OF_THE_CAT, *_OF_THE_TRANSMON}
_KEYS = {"transmon": "check_qubits.qubit_layer", "readout": "check_qubits.readout_layer"}
_AT_A_PORT_UM = 1.0


def cells_keep_off_our_layers(layout: Layout, floorplan: Floorplan) -> Iterator[Finding]:
    target = layout.target
    tables: dict[str, tuple[CellKeys, int]] = {}
    cats = (qubit.index for qubit in layout.qubits if qubit.index not in floorplan.transmons)
    if (cat := next(cats, None)) is not None:
        tables["cell"] = target.cell, cat
    if target.check_qubits and floorplan.transmons:
        tables["check_qubits"] = target.check_qubits, min(floorplan.transmons)
    theirs = {
        table: shape_layers(cells_within(floorplan.cell_of(qubit).cell)[1:])
        for table, (keys, qubit) in tables.items()
        if keys.file
    }
    # Each finding offers another free layer, so that all their mends can be taken together.
    taken = set(target.drawn_layers.values()).union(*theirs.values())
    free_layers = (f"{number}/0" for number in count(200) if (number, 0) not in taken)
    for table, layers in theirs.items():
        yield from _collisions(table, *tables[table], layers, free_layers, floorplan, target)


def _collisions(
    table: str,
    keys: CellKeys,
    qubit: int,
    theirs: set[Layer],
    free_layers: Iterator[str],
    floorplan: Floorplan,
    target: Target,
) -> Iterator[Finding]:
    """A finding for each shared layer, placed at the first qubit that has this cell."""
    cell = floorplan.cell_of(qubit)
    for name, layer in _layers_in_use(target).items():
        if layer not in theirs or (name == "bump" and layer in target.masks.cell_bump_layers):
            continue
        (artwork,) = cell.cell.references
        shapes = artwork.get_polygons(layer=layer[0], datatype=layer[1])
        is_harmless = name in _HARMLESS
        if name == "coupler":
            reached = _ports_reached(cell, shapes, layer)
            if layer in keys.layers.values() or (any(reached) and _was_moved(layer)):
                continue
            is_harmless = max(reached, default=0) < 2
        shared, free = f"{layer[0]}/{layer[1]}", next(free_layers)
        source = next((old for old, new in keys.layers.items() if new == layer), shared)
        why = ", and they are not one outline around the cell" * (name == "footprint")
        at = floorplan.centres[qubit] + (complex(*shapes[0].points[0]) if shapes else 0)
        yield Finding(
            rule="layers",
            severity="warning" if is_harmless else "error",
            message=f"the {cell.cell.name}'s cell has shapes on {shared}, which is our layer "
            f'{name}{why}. Move ours with {_KEYS.get(name, f"layers.{name}")} = "{free}", or the '
            f'cell\'s with {table}.layers."{source}" = "{free}".',
            qubits=(qubit,),
            location_um=(round(at.real, 3), round(at.imag, 3)),
        )


def _layers_in_use(target: Target) -> dict[str, Layer]:
    """Our layers, less those of a placeholder that the designer's cell has replaced."""
    unused = _OF_THE_CAT | _OF_THE_TRANSMON
    if not target.cell.file:
        unused -= _OF_THE_CAT
    if target.check_qubits and not target.check_qubits.file:
        unused -= _OF_THE_TRANSMON
    return {name: layer for name, layer in target.drawn_layers.items() if name not in unused}


def _was_moved(coupler_layer: Layer) -> bool:
    """Couplers that a target has moved onto the metal at the cell's ports continue that metal."""
    return coupler_layer != load_target("cat").layers.coupler


def _ports_reached(cell: QubitCell, shapes: list[gdstk.Polygon], layer: Layer) -> list[int]:
    """How many coupler ports each connected piece of the shapes reaches."""
    behind = [cell.ports[name] - _AT_A_PORT_UM * cell.headings[name] for name in COUPLER_PORTS]
    return [sum(piece.contain_any(at) for at in behind) for piece in merged(shapes, layer)]
