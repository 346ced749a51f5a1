"""Keeping the drawing of a layout of format 1, which cannot be made again."""

import logging
import os
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

from layoutc.base.saving import replace_files

_log = logging.getLogger(__name__)

_BUILT_FROM = ("floorplan.gds", "floorplan.oas", "pads.csv", "frequencies.csv")
_KEPT = (*_BUILT_FROM, "floorplan.lyp", "netlist.yml", "layout.json")
_SUBFOLDER = "format-1"


def keeping_earlier_drawing(
    folder: Path, files: Iterable[tuple[str, bytes]]
) -> Iterator[tuple[str, bytes]]:
    """Pass the new files on. If they would change the folder's drawing, copy that aside at the end.

    `replace_files` replaces nothing until it has them all, so the copy is whole before then.
    """
    earlier = _contents(folder)
    # A file that is not written again is removed.
    lost = {name for name in _BUILT_FROM if name in earlier}
    for name, content in files:
        if earlier.get(name) == content:
            lost.discard(name)
        yield name, content
    if lost:
        place = _copy(earlier, folder)
        _log.warning(
            f"warning: the earlier floorplan and its tables in {folder} differ from the new ones, "
            f"and are kept in {place}. If that chip was built, use those."
        )


def _contents(folder: Path) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in _KEPT if (folder / name).is_file()}


def _copy(files: dict[str, bytes], folder: Path) -> Path:
    """Write to the first name that is free, unless one before it holds these very files."""
    place, numbers = folder / _SUBFOLDER, count(2)
    while os.path.lexists(place):
        if _contents(place) == files:
            return place
        place = folder / f"{_SUBFOLDER}.{next(numbers)}"
    replace_files(place, files.items())
    return place
