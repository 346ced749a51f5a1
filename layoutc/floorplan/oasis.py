"""Turning an OASIS file into GDS, in a process of its own.

gdstk crashes its process on most damaged OASIS files. Their records are compressed and depend on
one another, so they cannot be checked beforehand as those of GDS are. This module is also the
script of the other process, and it imports nothing from layoutc so that it starts quickly.
"""

import math
import subprocess
import sys
import tempfile
import warnings
from functools import lru_cache
from pathlib import Path

import gdstk
import numpy as np

NOTES_CELL = "$$$CONTEXT_INFO$$$"
"""In GDS, KLayout keeps its notes on all cells in this one."""
CIRCLE_CORNERS = 32
"""KLayout shows a circle as a polygon of this many sides, which touch it from outside."""

_NOTES_PROPERTY = "KLAYOUT_CONTEXT"
_LONGEST_NOTE_BYTES = 32_000
_LONGEST_WAIT_S = 60
_HIGHEST_LAYER = 32_767
# A whole file ends with a record of this type and size.
_END, _END_BYTES = b"\x02", 256
_REFUSED = 3
_DAMAGED = "is damaged or cut short. Save it again."


class ConversionError(Exception):
    """Its text completes a sentence that starts with the file's name."""


@lru_cache(maxsize=2)
def oasis_as_gds(content: bytes, most_elements: int) -> bytes:
    """The same cells as a GDS stream, with KLayout's notes where GDS has them."""
    if not content[-_END_BYTES:].startswith(_END):
        raise ConversionError(_DAMAGED)
    with tempfile.TemporaryDirectory() as folder:
        oasis, gds = Path(folder, "cell.oas"), Path(folder, "cell.gds")
        oasis.write_bytes(content)
        # -P keeps this module's neighbours from hiding installed modules of the same names.
        command = [sys.executable, "-P", __file__, str(oasis), str(gds), str(most_elements)]
        try:
            run = subprocess.run(command, capture_output=True, timeout=_LONGEST_WAIT_S, check=False)
        except subprocess.TimeoutExpired:
            raise ConversionError(
                f"was not read within {_LONGEST_WAIT_S} s. Save it again, as GDSII."
            ) from None
        if run.returncode:
            raise ConversionError(run.stdout.decode() if run.returncode == _REFUSED else _DAMAGED)
        return gds.read_bytes()


def _convert(oasis: str, gds: str, most_elements: int) -> None:
    # gdstk only warns of a record that it cannot read, and goes on without it.
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "Missing reference")
        library = gdstk.read_oas(oasis)
    cells = [cell for cell in library.cells if isinstance(cell, gdstk.Cell)]
    _require_to_fit_gds(cells, most_elements)
    notes = library.new_cell(NOTES_CELL)
    for cell in cells:
        _redraw_circles(cell, library.precision / library.unit)
        notes.add(reference := gdstk.Reference(cell))
        texts = (
            text for name, *texts in cell.properties if name == _NOTES_PROPERTY for text in texts
        )
        for number, text in enumerate(texts):
            if isinstance(text, bytes) and len(text) <= _LONGEST_NOTE_BYTES:
                reference.set_gds_property(number, text.decode(errors="replace"))
    library.write_gds(gds, max_points=0)


def _redraw_circles(cell: gdstk.Cell, grid: float) -> None:
    """Draw each circle as KLayout shows it, since that is how it saves the round end of a path.

    gdstk has already made polygons of them, which are the only ones with points off the grid.
    """
    for shape in cell.polygons:
        points = np.asarray(shape.points)
        if np.abs(points / grid - np.round(points / grid)).max() > 1e-3:
            centre = points.mean(axis=0)
            side = 2 * math.dist(points[0], centre) * math.tan(math.pi / CIRCLE_CORNERS)
            circle = gdstk.regular_polygon(
                tuple(centre), side, CIRCLE_CORNERS, layer=shape.layer, datatype=shape.datatype
            )
            if shape.repetition.size:
                circle.repetition = shape.repetition
            cell.remove(shape).add(circle)


def _require_to_fit_gds(cells: list[gdstk.Cell], most_elements: int) -> None:
    """GDS has 16 bits for a layer, and spells out each copy of a shape that OASIS repeats."""
    count, layers = 0, {0}
    for cell in cells:
        for element in (*cell.polygons, *cell.paths, *cell.labels, *cell.references):
            count += max(1, element.repetition.size)
        layers.update(n for shape in cell.polygons for n in (shape.layer, shape.datatype))
        layers.update(n for path in cell.paths for n in (*path.layers, *path.datatypes))
        layers.update(n for text in cell.labels for n in (text.layer, text.texttype))
    if count > most_elements:
        raise ConversionError(
            f"has {count:,} elements, and the limit is {most_elements:,}. Save the qubit alone, "
            "without a ground grid or fill."
        )
    if max(layers) > _HIGHEST_LAYER:
        raise ConversionError(
            f"has the layer or datatype {max(layers)}, and GDS holds up to {_HIGHEST_LAYER}. "
            "Give it a lower number."
        )


if __name__ == "__main__":
    try:
        _convert(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    except ConversionError as refusal:
        print(refusal, end="")
        sys.exit(_REFUSED)
