"""Drawing a layout's floorplan: first the qubits and couplers, then the wiring and the dies."""

from collections.abc import Sequence

import gdstk

from layoutc.floorplan.cells import cat_cell
from layoutc.floorplan.couplers import draw_couplers
from layoutc.floorplan.elements import Box, CatCell, Floorplan, Placement, Wires
from layoutc.floorplan.markings import draw_markings
from layoutc.floorplan.wiring import (
    assign_channels,
    channels_fit,
    draw_edge_wiring,
    plan_edge_wiring,
    vertical_wiring,
)
from layoutc.ir import Layout
from layoutc.target import Target

TOP_CELL = "floorplan"


def draw_floorplan(layout: Layout) -> Floorplan:
    """Draw a layout on its target's die.

    What does not fit is drawn anyway, so that the rules can find it and say where it is.

    >>> import layoutc
    >>> floorplan = draw_floorplan(layoutc.compile("T"))
    >>> floorplan.wiring_style, floorplan.line_count, floorplan.crossover_count
    ('edge', 153, 0)
    """
    target = layout.target
    cat = cat_cell(target)
    sites = [complex(*qubit.site) for qubit in layout.qubits]
    centres = [site * target.die.pitch_um for site in sites]
    couplers, links = draw_couplers(layout, cat, centres)
    lattice = _lattice_box(centres, target)
    qubit_die = _qubit_die(lattice, couplers, target)
    wires = _wire(sites, centres, cat, lattice, qubit_die, target)
    placements = [
        *draw_markings(layout, cat, wires.die, qubit_die),
        Placement(cat.cell, centres, [f"q{qubit.index}" for qubit in layout.qubits]),
        *couplers,
        *wires.placements,
    ]
    _rename_clashes(cat, placements)
    return Floorplan(
        wires.die, qubit_die, wires.style, cat, centres, links, wires.lines, placements
    )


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
    cat: CatCell,
    lattice: Box,
    qubit_die: Box,
    target: Target,
) -> Wires:
    """Wire to the edge if the target asks for that, or if it leaves the choice and the lines fit."""
    style = target.wiring.style
    if style != "vertical":
        channels = assign_channels(sites)
        if style == "edge" or channels_fit(channels, cat, target):
            plan = plan_edge_wiring(channels, cat, centres, lattice, qubit_die, target)
            if style == "edge" or plan.fits(target):
                return draw_edge_wiring(plan, cat, centres, target)
    return vertical_wiring(cat, centres, qubit_die, target)


def _rename_clashes(cat: CatCell, placements: list[Placement]) -> None:
    """Rename the designer's cells that are named like ours. KLayout refuses a repeated name."""

    def with_subcells(cells: list[gdstk.Cell]) -> list[gdstk.Cell]:
        below = (subcell for cell in cells for subcell in cell.dependencies(True))
        return [*cells, *(cell for cell in below if isinstance(cell, gdstk.Cell))]

    others = with_subcells([each.cell for each in placements if each.cell is not cat.cell])
    ours = {TOP_CELL, cat.cell.name, *(cell.name for cell in others)}
    artwork = sorted(with_subcells([cat.cell])[1:], key=lambda cell: cell.name)
    taken = ours | {cell.name for cell in artwork}
    for cell in artwork:
        if cell.name in ours:
            while cell.name in taken:
                cell.name += "_own"
            taken.add(cell.name)
