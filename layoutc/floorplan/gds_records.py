"""A check of a GDS file's records, since gdstk crashes the process on a damaged one."""

import re
import struct

# Record type: its letter in the grammar, its data type and its least size in bytes.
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
# An XY record stands as one x for each of its points, up to three.
_WHOLE_LIBRARY = re.compile(r"u(?:<n(?:(?:Bxxx+|Px+|Rsx|Ascxxx|Txt|Nx+);)*+>)*+\$")


def is_whole(stream: bytes) -> bool:
    """Whether each cell and element has the records that it needs, and every name is UTF-8."""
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
