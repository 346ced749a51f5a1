"""Drawing a layout's floorplan: first the qubits and couplers, then the wiring and the dies."""

from collections.abc import Sequence
from functools import partial

import gdstk

from layoutc.floorplan.cells import cat_cell, transmon_cell
from layoutc.floorplan.coplanar import matched_launcher, tight_launcher
from layoutc.floorplan.couplers import draw_couplers
from layoutc.floorplan.elements import Box, Floorplan, Placement, QubitCell, Wires
from layoutc.floorplan.markings import draw_markings
from layoutc.floorplan.wiring import (
    assign_channels,
    channels_fit,
    draw_edge_wiring,
    plan_edge_wiring,
    vertical_wiring,
)
from layoutc.ir import Layout, is_finished, whole_chip
from layoutc.ir.editions import SIGN_OFF_EDITION
from layoutc.target import Target
from layoutc.target.sites import site_name

TOP_CELL = "floorplan"


def draw_floorplan(layout: Layout) -> Floorplan:
    """Draw a layout on its target's die.

    A finished chip is drawn whole, and its spare qubits take the indices after the layout's.
    What does not fit is drawn anyway, so that the rules can find it and say where it is.

    >>> import layoutc
    >>> floorplan = draw_floorplan(layoutc.compile("T"))
    >>> floorplan.wiring_style, floorplan.line_count, floorplan.crossover_count
    ('edge', 153, 0)
    """
    # Stored layouts rely on every pad and bump. One may move only from a new edition on.
    layout, target = whole_chip(layout), layout.target
    edition, keys = layout.edition, target.check_qubits
    cat = cat_cell(target, edition)
    transmon = transmon_cell(keys, target, edition) if keys else None
    transmons = dict.fromkeys(sorted(layout.transmons), transmon) if transmon else {}
    cells = [transmons.get(qubit.index, cat) for qubit in layout.qubits]
    sites = [complex(*qubit.site) for qubit in layout.qubits]
    centres = [site * target.die.pitch_um for site in sites]
    couplers, links = draw_couplers(layout, cells, centres)
    lattice = _lattice_box(centres, target)
    qubit_die = _qubit_die(lattice, couplers, target)
    wires = _wire(sites, centres, cells, lattice, qubit_die, layout)
    if is_finished(layout):
        wires = _named_by_site(wires, layout)
    qubits = _qubit_placements(cells, centres)
    placements = [
        *draw_markings(layout, cat, transmon, wires.die, qubit_die),
        *qubits,
        *couplers,
        *wires.placements,
    ]
    _rename_clashes([each.cell for each in qubits], placements)
    return Floorplan(
        wires.die,
        qubit_die,
        wires.style,
        cat,
        centres,
        links,
        wires.lines,
        placements,
        transmons,
        wires.launcher,
        edition,
    )


def _qubit_placements(cells: Sequence[QubitCell], centres: Sequence[complex]) -> list[Placement]:
    placements = []
    for cell in dict.fromkeys(cells):
        qubits = [qubit for qubit, own in enumerate(cells) if own is cell]
        origins, names = [centres[qubit] for qubit in qubits], [f"q{qubit}" for qubit in qubits]
        placements.append(Placement(cell.cell, origins, names))
    return placements


def _lattice_box(centres: list[complex], target: Target) -> Box:
    """The box one pitch beyond the outermost sites, which has room for their lines and vias."""
    lattice, pitch = target.lattice, target.die.pitch_um
    if lattice.columns and lattice.rows:
        centres = [*centres, 0j, pitch * complex(lattice.columns - 1, lattice.rows - 1)]
    return Box.around(centres).grown(pitch)


def _qubit_die(lattice: Box, couplers: list[Placement], target: Target) -> Box:
    """The qubit die holds the lattice, and any long-range couplers that run outside it."""
    # A long-range coupler is the only copy of its cell, so each cell's first copy is enough.
    corners = [
        placement.origins[0] + complex(*corner)
        for placement in couplers
        for corner in placement.cell.bounding_box() or ()
    ]
    return Box.around([*lattice.corners, *corners]).grown(target.die.margin_um)


def _wire(
    sites: Sequence[complex],
    centres: Sequence[complex],
    cells: Sequence[QubitCell],
    lattice: Box,
    qubit_die: Box,
    layout: Layout,
) -> Wires:
    """Wire to the edge if the target asks for that, or leaves the choice and the lines fit."""
    target, style = layout.target, layout.target.wiring.style
    if style != "vertical":
        channels = assign_channels(sites)
        if style == "edge" or channels_fit(channels, cells, target):
            plan_for = partial(plan_edge_wiring, channels, cells, centres, lattice, qubit_die)
            launcher = matched_launcher if layout.edition >= SIGN_OFF_EDITION else tight_launcher
            plan = plan_for(launcher(target), target)
            if style == "edge" and not plan.fits(target):
                # Pads that were asked for are better tight than refused. The masks warn of them.
                plan = plan_for(tight_launcher(target), target)
            if style == "edge" or plan.fits(target):
                return draw_edge_wiring(plan, cells, centres, target)
    return vertical_wiring(cells, centres, qubit_die, target)


def _named_by_site(wires: Wires, layout: Layout) -> Wires:
    """Take the indices out of the lines' names and order, since another gate has other ones."""
    lines = []
    for line in wires.lines:
        name = f"{site_name(layout.qubits[line.qubit].site)}_{line.port}"
        lines.append(line._replace(name=name, terminal=line.terminal.replace(line.name, name)))
    if wires.style == "vertical":
        lines.sort(key=lambda line: layout.qubits[line.qubit].site[::-1])
    return wires._replace(lines=lines)


def _rename_clashes(qubit_cells: list[gdstk.Cell], placements: list[Placement]) -> None:
    """Rename the designer's cells whose names are taken. KLayout refuses a repeated name."""

    def subcells(cell: gdstk.Cell) -> list[gdstk.Cell]:
        below = (each for each in cell.dependencies(True) if isinstance(each, gdstk.Cell))
        return sorted(below, key=lambda each: each.name)

    placed = [each.cell for each in placements]
    below = [each for cell in placed if cell not in qubit_cells for each in subcells(cell)]
    used = {TOP_CELL, *(cell.name for cell in (*placed, *below))}
    artwork = [each for cell in qubit_cells for each in subcells(cell)]
    taken = used | {cell.name for cell in artwork}
    for cell in artwork:
        if cell.name in used:
            while cell.name in taken:
                cell.name += "_own"
            taken.add(cell.name)
        used.add(cell.name)
