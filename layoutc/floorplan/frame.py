"""What carries no signal: die outlines, alignment marks, the title and a fixed lattice's sites."""

import re

import gdstk

from layoutc.floorplan.model import Box, CatCell, Placement
from layoutc.floorplan.shapes import merged, rectangle, trace
from layoutc.ir import Layout
from layoutc.target import Target

_LETTER_ASPECT = 9 / 16


def draw_frame(layout: Layout, cat: CatCell, die: Box, qubit_die: Box) -> list[Placement]:
    target, layers = layout.target, layout.target.layers
    frame = gdstk.Cell("frame").add(
        rectangle(*die.corners, layers.die), rectangle(*qubit_die.corners, layers.qubit_die)
    )
    placements = [Placement(frame)]
    # Marks fill the middle three fifths of what the dicing lane leaves of the rim.
    rim = target.die.margin_um - target.design_rules.die_edge_um
    size, inset = 0.6 * rim, target.die.margin_um - rim / 2
    if size >= 16 * target.design_rules.min_width_um and size > 0:
        frame.add(*_title(layout, die.grown(-inset), size))
        boxes = dict.fromkeys(outline.grown(-inset) for outline in (die, qubit_die))
        corners = [
            complex(x, y)
            for box in boxes
            for x in (box.left, box.right)
            for y in (box.bottom, box.top)
        ]
        placements.append(Placement(_alignment_mark(size, target), corners))
    if target.lattice.is_fixed:
        placements.append(Placement(_fixed_sites(cat, target)))
    return placements


def _title(layout: Layout, marks: Box, size: float) -> list[gdstk.Polygon]:
    """Between the two lower marks. gdstk's font has ASCII only."""
    title = re.sub("[^ -~]", "?", f"{layout.name} on {layout.target.name}")
    letters = max(0, int((marks.width - 3 * size) / (size * _LETTER_ASPECT)))
    start = complex(marks.left + 1.5 * size, marks.bottom - size / 2)
    return merged(gdstk.text(title[:letters], size, start), layout.target.layers.mark)


def _alignment_mark(size: float, target: Target) -> gdstk.Cell:
    arms = [trace([-end, end], size / 8) for end in (size / 2 + 0j, size / 2 * 1j)]
    return gdstk.Cell("alignment_mark").add(*merged(arms, target.layers.mark))


def _fixed_sites(cat: CatCell, target: Target) -> gdstk.Cell:
    """Every site's outline, as two arrays, with crosses on dead qubits and dead couplers."""
    lattice, pitch, layer = target.lattice, target.die.pitch_um, target.layers.spare
    site = gdstk.Cell("site").add(*merged(cat.cell.polygons, layer))
    arm = min(cat.footprint.width, cat.footprint.height) / 4
    strokes = [trace([-arm * step, arm * step], arm / 4) for step in (1 + 1j, 1 - 1j)]
    dead = gdstk.Cell("dead").add(*merged(strokes, layer))

    sites = gdstk.Cell("lattice")
    for odd in (0, 1):
        columns, rows = (((count or 0) + 1 - odd) // 2 for count in (lattice.columns, lattice.rows))
        if columns and rows:
            origin, spacing = odd * pitch * (1 + 1j), (2 * pitch, 2 * pitch)
            sites.add(gdstk.Reference(site, origin, columns=columns, rows=rows, spacing=spacing))
    crosses = [complex(*at) for at in lattice.dead_qubits]
    crosses += [(complex(*one) + complex(*other)) / 2 for one, other in lattice.dead_couplers]
    return sites.add(*(gdstk.Reference(dead, pitch * at) for at in dict.fromkeys(crosses)))
