"""Reading the designer's own cell from a GDS file, and refusing a file that cannot be used."""

import re
import struct
import warnings
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import gdstk

from layoutc.base.reading import fold
from layoutc.errors import InputError, suggest
from layoutc.floorplan.elements import Artwork, Box
from layoutc.floorplan.shapes import GRID_UM, merged, rectangle, snap
from layoutc.target import Target
from layoutc.target.floorplan_keys import COUPLER_PORTS

MAX_CELL_FILE_BYTES = 64 * 2**20
MAX_CELL_DEPTH = 64
_MOST_NAMES_SHOWN = 10
_GDS_HEADER = b"\x00\x06\x00\x02"

# For each type of GDS record, this gives its letter in the pattern below, its data type and its
# least size in bytes.
_RECORDS = {
    0x03: ("u", 5, 20),  # UNITS
    0x04: ("$", 0, 4),  # ENDLIB
    0x05: ("<", 2, 4),  # BGNSTR
    0x06: ("n", 6, 6),  # STRNAME
    0x07: (">", 0, 4),  # ENDSTR
    0x08: ("B", 0, 4),  # BOUNDARY
    0x09: ("P", 0, 4),  # PATH
    0x0A: ("R", 0, 4),  # SREF
    0x0B: ("A", 0, 4),  # AREF
    0x0C: ("T", 0, 4),  # TEXT
    0x10: ("x", 3, 12),  # XY
    0x11: (";", 0, 4),  # ENDEL
    0x12: ("s", 6, 6),  # SNAME
    0x13: ("c", 2, 8),  # COLROW
    0x15: ("N", 0, 4),  # NODE
    0x19: ("t", 6, 4),  # STRING
    0x2D: ("B", 0, 4),  # BOX
}
_NAMES = ("n", "s")
# The pattern of a sound file. An XY record is written as one x for each of its first three points.
_WHOLE_LIBRARY = re.compile(r"u(?:<n(?:(?:Bxxx+|Px+|Rsx|Ascxxx|Txt|Nx+);)*+>)*+\$")


def own_cell(
    path: Path, name: str | None, lines: Sequence[str], table: str, target: Target
) -> Artwork:
    """The designer's cell, as the file has it. `table` is the target's table that names it."""
    cell = _choose_cell(_read_library(path, table), name, path, table)
    where = f"the cell {cell.name!r} in {path}"
    _require_whole(cell, where, set())
    ports = _ports(cell, [*COUPLER_PORTS, *lines], where)
    return Artwork(cell, _take_footprint(cell, target, where, table), ports)


def _read_library(path: Path, table: str) -> gdstk.Library:
    try:
        if not path.is_file():
            raise InputError(
                f"the cell file {path} is not there. Put it back, or mend {table}.file in the "
                "target (a layout.json holds its own copy of the target)."
            )
        if path.stat().st_size > MAX_CELL_FILE_BYTES:
            raise InputError(
                f"{path} is larger than {MAX_CELL_FILE_BYTES // 2**20} MiB, the limit for a cell "
                "file. Save the qubit's cell in a file of its own."
            )
        stream = path.read_bytes()
        if not stream.startswith(_GDS_HEADER):
            raise InputError(f"the cell file {path} is not GDSII. Save it as GDSII, unzipped.")
        if not _has_whole_records(stream):
            raise InputError(
                f"the cell file {path} is damaged, cut short, or has a cell name that is not "
                "UTF-8. Save it again."
            )
        with warnings.catch_warnings(action="ignore"):
            return gdstk.read_gds(path, unit=1e-6, tolerance=GRID_UM)
    except (OSError, RuntimeError, MemoryError) as error:
        raise InputError(f"cannot read the cell file {path} ({error}). Check the file.") from None


def _choose_cell(library: gdstk.Library, name: str | None, path: Path, table: str) -> gdstk.Cell:
    """The cell of that name, or the file's only top cell if no name is given."""
    # KLayout and gdsfactory keep their notes in this cell, which refers to the real top cell.
    library.remove(*(cell for cell in library.cells if cell.name == "$$$CONTEXT_INFO$$$"))
    cells = {cell.name: cell for cell in library.cells if isinstance(cell, gdstk.Cell)}
    if not cells:
        raise InputError(f"the cell file {path} holds no cell. Check that it is the right file.")
    if name is None:
        tops = [cell.name for cell in library.top_level()]
        if len(tops) != 1:
            device = "cat" if table == "cell" else "transmon"
            raise InputError(
                f"the cell file {path} has {len(tops)} top cells. Name the {device} in "
                f"{table}.name. {suggest(device, (tops or list(cells))[:_MOST_NAMES_SHOWN])}"
            )
        return cells[tops[0]]
    alike = [known for known in cells if fold(known) == fold(name)]
    if name not in cells and len(alike) != 1:
        nearest = get_close_matches(name, cells, n=_MOST_NAMES_SHOWN, cutoff=0)
        raise InputError(f"the cell file {path} has no cell {name!r}. {suggest(name, nearest)}")
    return cells[name if name in cells else alike[0]]


def _require_whole(cell: gdstk.Cell, where: str, done: set[str], depth: int = 0) -> None:
    """Refuse missing and endless subcells, which gdstk would drop or recurse into for ever."""
    if depth > MAX_CELL_DEPTH:
        raise InputError(
            f"{where} contains itself, or nests more than {MAX_CELL_DEPTH} deep. Flatten it."
        )
    for reference in cell.references:
        if not isinstance(reference.cell, gdstk.Cell):
            raise InputError(
                f"{where} uses the cell {reference.cell_name!r}, which the file lacks. "
                "Save it with its subcells."
            )
        if reference.cell_name not in done:
            _require_whole(reference.cell, where, done, depth + 1)
    done.add(cell.name)


def _ports(cell: gdstk.Cell, names: list[str], where: str) -> dict[str, complex]:
    """The place of each named port, which the cell marks with a text label."""
    places: dict[str, set[complex]] = {}
    for label in cell.labels:
        # gdstk raises this for text in a legacy code page, which cannot be a port's name.
        with suppress(TypeError):
            places.setdefault(fold(label.text), set()).add(snap(complex(*label.origin)))
    if missing := [name for name in names if name not in places]:
        raise InputError(
            f"{where} has no port {', '.join(missing)}. It needs a text label, on any layer, "
            f"at each of {', '.join(names)}."
        )
    for name in names:
        if len(places[name]) > 1:
            raise InputError(f"{where} has the label {name} in several places. Keep one.")
    return {name: places[name].pop() for name in names}


def _take_footprint(cell: gdstk.Cell, target: Target, where: str, table: str) -> gdstk.Polygon:
    """Remove the outline from the footprint layer and return it, or else return a bounding box."""
    layer = target.layers.footprint
    drawn = [shape for shape in cell.polygons if (shape.layer, shape.datatype) == layer]
    if len(outline := merged(drawn, layer)) > 1:
        raise InputError(
            f"{where} has {len(outline)} separate shapes on the footprint layer {list(layer)}. "
            "Draw one outline there, or give layers.footprint a layer that the cell does not use."
        )
    # Labels have no extent, but gdstk would count their places.
    extent = gdstk.Cell("shapes").add(*cell.polygons, *cell.paths, *cell.references).bounding_box()
    if extent is None:
        raise InputError(f"{where} holds no shapes. Check {table}.name.")
    box = Box.of(extent)
    if not outline:
        return rectangle(*box.corners, layer)
    allowed = Box.of(outline[0].bounding_box()).grown(GRID_UM)
    if Box.around([*allowed.corners, *box.corners]) != allowed:
        raise InputError(
            f"{where} reaches beyond its outline on the footprint layer {list(layer)}. Enlarge "
            "the outline, or give layers.footprint a layer that the cell does not use."
        )
    cell.remove(*drawn)
    return outline[0]


def _has_whole_records(stream: bytes) -> bool:
    """Whether each cell and element has the records that it needs, and every name is UTF-8.

    This is checked before gdstk sees the file, because gdstk crashes the process on a damaged one.
    """
    letters, at = [""], 0
    while letters[-1] != "$" and at + 4 <= len(stream):
        size, kind, data_type = struct.unpack_from(">HBB", stream, at)
        letter, wanted_type, least_size = _RECORDS.get(kind, ("", data_type, 4))
        if data_type != wanted_type or size < least_size:
            return False
        if letter in _NAMES and not _is_text(stream[at + 4 : at + size]):
            return False
        letters.append(letter * min(3, (size - 4) // 8) if letter == "x" else letter)
        at += size
    return bool(_WHOLE_LIBRARY.fullmatch("".join(letters)))


def _is_text(name: bytes) -> bool:
    return name.decode(errors="ignore").encode() == name
