"""Reading the designer's cell from a GDS or OASIS file, and refusing a file that cannot be used."""

import re
import struct
import tempfile
import warnings
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import gdstk

from layoutc.base.reading import fold
from layoutc.errors import InputError, suggest
from layoutc.floorplan.elements import CellFile
from layoutc.floorplan.oasis import NOTES_CELL, ConversionError, oasis_as_gds
from layoutc.floorplan.shapes import GRID_UM

MAX_CELL_FILE_BYTES = 64 * 2**20
MAX_CELL_DEPTH = 64
MAX_CELL_ELEMENTS = 1_000_000
_MOST_NAMES_SHOWN = 10
_GDS_HEADER = b"\x00\x06\x00\x02"
_OASIS_HEADER = b"%SEMI-OASIS\r\n"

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


class ReadCell(NamedTuple):
    """A cell in µm, with what its file says about it."""

    cell: gdstk.Cell
    notes: Mapping[str, list[bytes]]
    """KLayout's notes on each cell, by name. gdsfactory and kfactory keep their ports there."""
    database_unit_um: float
    file: CellFile


def read_cell(path: Path, name: str | None, table: str) -> ReadCell:
    """The cell of that name, with its subcells. `table` is the target's table that names it."""
    try:
        file = _read_file(path, table)
        library = _library(file, path)
    except (OSError, RuntimeError, MemoryError) as error:
        raise InputError(f"cannot read the cell file {path} ({error}). Check the file.") from None
    notes = _take_notes(library)
    cell = _choose_cell(library, name, path, table)
    where = f"the cell {cell.name!r} in {path}"
    if (count := _count_elements(cell, where, {})) > MAX_CELL_ELEMENTS:
        raise InputError(
            f"{where} has {count:,} elements with those of its subcells, and the limit is "
            f"{MAX_CELL_ELEMENTS:,}. Save the qubit alone, without a ground grid or fill."
        )
    return ReadCell(cell, notes, library.precision * 1e6, file)


def _read_file(path: Path, table: str) -> CellFile:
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
    content = path.read_bytes()
    if not content.startswith((_GDS_HEADER, _OASIS_HEADER)):
        raise InputError(
            f"the cell file {path} is not GDSII or OASIS. Save it as one of them, unzipped."
        )
    return CellFile(content, ".gds" if content.startswith(_GDS_HEADER) else ".oas")


def _library(file: CellFile, path: Path) -> gdstk.Library:
    if file.suffix == ".gds":
        return _gds_library(file.content, path, path)
    try:
        stream = oasis_as_gds(file.content, MAX_CELL_ELEMENTS)
    except ConversionError as error:
        raise InputError(f"the cell file {path} {error}") from None
    # gdstk reads only from named files.
    with tempfile.TemporaryDirectory() as folder:
        (converted := Path(folder, "cell.gds")).write_bytes(stream)
        return _gds_library(stream, converted, path)


def _gds_library(stream: bytes, stored_at: Path, path: Path) -> gdstk.Library:
    if not _has_whole_records(stream):
        raise InputError(
            f"the cell file {path} is damaged, cut short, or has a cell name that is not "
            "UTF-8. Save it again."
        )
    with warnings.catch_warnings(action="ignore"):
        return gdstk.read_gds(stored_at, unit=1e-6, tolerance=GRID_UM / 10)


def _take_notes(library: gdstk.Library) -> dict[str, list[bytes]]:
    """Remove the cell that holds KLayout's notes, as properties of a reference to each cell."""
    holders = [
        cell for cell in library.cells if isinstance(cell, gdstk.Cell) and cell.name == NOTES_CELL
    ]
    library.remove(*holders)
    return {
        reference.cell_name: [
            text.rstrip(b"\0") for *_, text in reference.properties if isinstance(text, bytes)
        ]
        for holder in holders
        for reference in holder.references
    }


def _choose_cell(library: gdstk.Library, name: str | None, path: Path, table: str) -> gdstk.Cell:
    """The cell of that name, or the file's only top cell if no name is given."""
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


def _count_elements(cell: gdstk.Cell, where: str, counts: dict[str, int], depth: int = 0) -> int:
    """How many elements a cell would have if it were flat.

    This refuses missing and endless subcells, which gdstk would drop or recurse into for ever.
    """
    if depth > MAX_CELL_DEPTH:
        raise InputError(
            f"{where} contains itself, or nests more than {MAX_CELL_DEPTH} deep. Flatten it."
        )
    count = len(cell.polygons) + len(cell.paths) + len(cell.labels)
    for reference in cell.references:
        if not isinstance(subcell := reference.cell, gdstk.Cell):
            raise InputError(
                f"{where} uses the cell {reference.cell_name!r}, which the file lacks. "
                "Save it with its subcells."
            )
        if subcell.name not in counts:
            counts[subcell.name] = _count_elements(subcell, where, counts, depth + 1)
        count += max(1, reference.repetition.size) * max(1, counts[subcell.name])
    return count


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
