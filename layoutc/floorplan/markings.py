"""Everything on the dies that carries no signal.

That is the dies' outlines, the title and the marks on their rims, the sites of a fixed lattice,
and the notice on a floorplan that was written although it breaks a rule.
"""

import re
import textwrap
from collections.abc import Sequence

import gdstk

from layoutc.floorplan.elements import Box, Placement, QubitCell
from layoutc.floorplan.shapes import label, merged, rectangle, trace
from layoutc.ir import Layout, is_finished
from layoutc.ir.editions import SIGN_OFF_EDITION
from layoutc.target import Target
from layoutc.target.floorplan_keys import Layers

_LETTERS_IN_A_LINE = 40
# gdstk's letters advance by 9/16 of their size, and its lines by 5/4.
_LETTER_ASPECT, _LINE_SPACING = 9 / 16, 5 / 4


def draw_markings(
    layout: Layout, cat: QubitCell, transmon: QubitCell | None, die: Box, qubit_die: Box
) -> list[Placement]:
    """Draw the outlines of both dies, the marks on their rims, and a fixed lattice's sites."""
    target, layers = layout.target, layout.target.layers
    outlines = gdstk.Cell("frame").add(
        rectangle(*die.corners, layers.die), rectangle(*qubit_die.corners, layers.qubit_die)
    )
    placements = [Placement(outlines)]
    # Marks fill the middle three fifths of what the dicing lane leaves of the rim.
    rim = target.die.margin_um - target.design_rules.die_edge_um
    size, inset = 0.6 * rim, target.die.margin_um - rim / 2
    if size >= 16 * target.design_rules.min_width_um and size > 0:
        outlines.add(*_title(layout, die.grown(-inset), size))
        boxes = dict.fromkeys(outline.grown(-inset) for outline in (die, qubit_die))
        corners = [
            complex(x, y)
            for box in boxes
            for x in (box.left, box.right)
            for y in (box.bottom, box.top)
        ]
        placements.append(Placement(_alignment_mark(size, target), corners))
        if layout.edition >= SIGN_OFF_EDITION:
            beside = [complex(box.left + 1.5 * size, box.top) for box in boxes]
            placements.append(Placement(_orientation_mark(size, target), beside))
    if target.lattice.is_fixed:
        placements.append(Placement(_fixed_sites(cat, transmon, target)))
    return placements


def _title(layout: Layout, marks: Box, size: float) -> list[gdstk.Polygon]:
    """The title stands between the two lower alignment marks. gdstk's font has ASCII only."""
    gates = "" if is_finished(layout) else f"{layout.name} on "
    title = re.sub("[^ -~]", "?", gates + layout.target.name)
    letters = max(0, int((marks.width - 3 * size) / (size * _LETTER_ASPECT)))
    start = complex(marks.left + 1.5 * size, marks.bottom - size / 2)
    return merged(gdstk.text(title[:letters], size, start), layout.target.layers.mark)


def _alignment_mark(size: float, target: Target) -> gdstk.Cell:
    arms = [trace([-end, end], size / 8) for end in (size / 2 + 0j, size / 2 * 1j)]
    return gdstk.Cell("alignment_mark").add(*merged(arms, target.layers.mark))


def _orientation_mark(size: float, target: Target) -> gdstk.Cell:
    """The letter F, which no turn and no mirror leaves as it is."""
    spines = [[-2 - 4j, -2 + 3.5j, 2.5 + 3.5j], [-2 + 0j, 1.5 + 0j]]
    strokes = [trace([size / 8 * at for at in spine], size / 8) for spine in spines]
    return gdstk.Cell("orientation_mark").add(*merged(strokes, target.layers.mark))


def _fixed_sites(cat: QubitCell, transmon: QubitCell | None, target: Target) -> gdstk.Cell:
    """Draw every site's outline, with a cross on each dead qubit and each dead coupler."""
    lattice, pitch, layer = target.measured_lattice, target.die.pitch_um, target.layers.spare
    outlines = [gdstk.Cell("site").add(*merged(cat.cell.polygons, layer))] * 2
    if transmon and target.check_qubits:
        outline = gdstk.Cell("site_transmon").add(*merged(transmon.cell.polygons, layer))
        outlines[target.check_qubits.parity] = outline
    arm = min(cat.footprint.width, cat.footprint.height) / 4
    strokes = [trace([-arm * step, arm * step], arm / 4) for step in (1 + 1j, 1 - 1j)]
    dead = gdstk.Cell("dead").add(*merged(strokes, layer))

    sites = gdstk.Cell("lattice")
    for odd, site in enumerate(outlines):
        columns, rows = (((count or 0) + 1 - odd) // 2 for count in (lattice.columns, lattice.rows))
        if columns and rows:
            origin, spacing = odd * pitch * (1 + 1j), (2 * pitch, 2 * pitch)
            sites.add(gdstk.Reference(site, origin, columns=columns, rows=rows, spacing=spacing))
    crosses = [complex(*at) for at in lattice.dead_qubits]
    crosses += [(complex(*one) + complex(*other)) / 2 for one, other in lattice.dead_couplers]
    return sites.add(*(gdstk.Reference(dead, pitch * at) for at in dict.fromkeys(crosses)))


def failure_notice(
    rules: Sequence[str], drawn: Box, layers: Layers
) -> list[gdstk.Polygon | gdstk.Label]:
    """A notice that names the broken rules.

    It is drawn in large letters above the dies for a person to see, and repeated as a text label
    for a script to find.
    """
    lines = ["FAILED: DO NOT FABRICATE", f"Broken rules: {', '.join(rules)}"]
    wrapped = [
        part
        for line in lines
        for part in textwrap.wrap(line, _LETTERS_IN_A_LINE, break_on_hyphens=False)
    ]
    # The size follows the longer side, so that the notice can be read with the whole die in view.
    size = max(drawn.width, drawn.height) / (_LETTERS_IN_A_LINE * _LETTER_ASPECT)
    start = complex(drawn.left, drawn.top + size * _LINE_SPACING * (len(wrapped) - 0.5))
    lettering = merged(gdstk.text("\n".join(wrapped), size, start), layers.mark)
    return [*lettering, label(". ".join(lines), complex(drawn.left, drawn.top), layers.text)]
