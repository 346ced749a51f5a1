"""Editions of the drawing, which keep a stored layout's pads, bumps and frequencies for good.

Someone may have built the chip of any stored layout. So a layout names the edition that it was
compiled under, and every later release draws it by that edition. Code that would move a pad, a
bump or a frequency goes into a new edition, which only new layouts get.
"""

from typing import Final

FORMAT_1_EDITION: Final = 1
"""That of every layout that began in format 1. It is lost, and the next edition stands in."""
UNSTATED_EDITION: Final = 2
"""That of a layout of format 2 that names none, since all such layouts were drawn alike."""
SIGN_OFF_EDITION: Final = 3
"""The first with matched launchers, cells that are made as drawn, and orientation marks."""
LATEST_EDITION: Final = 3
"""That of a new layout."""

REDRAWN_WARNING: Final = (
    "this layout was first saved in format 1, and its pads, bumps and frequencies may now differ "
    "from those that it had then. If that chip was built, keep using the floorplan, pads.csv and "
    "frequencies.csv that it was built from. If not, compile it again, or accept the new ones "
    f'with "edition": {UNSTATED_EDITION} in layout.json'
)
