"""The notice on a floorplan that was written although it fails."""

import textwrap
from collections.abc import Sequence

import gdstk

from layoutc.floorplan.model import Box
from layoutc.floorplan.shapes import label, merged
from layoutc.target.floorplan_keys import Layers

_LETTERS_IN_A_LINE = 40
# gdstk's letters advance by 9/16 of their size, and its lines by 5/4.
_LETTER_ASPECT, _LINE_SPACING = 9 / 16, 5 / 4


def failure_notice(
    rules: Sequence[str], drawn: Box, layers: Layers
) -> list[gdstk.Polygon | gdstk.Label]:
    """Lettering above all that is drawn, for the eye, and the same words as text, for scripts."""
    lines = ["FAILED: DO NOT FABRICATE", f"Broken rules: {', '.join(rules)}"]
    wrapped = [
        part
        for line in lines
        for part in textwrap.wrap(line, _LETTERS_IN_A_LINE, break_on_hyphens=False)
    ]
    # Sized by the longer side, it can be read when the whole die is in view.
    size = max(drawn.width, drawn.height) / (_LETTERS_IN_A_LINE * _LETTER_ASPECT)
    start = complex(drawn.left, drawn.top + size * _LINE_SPACING * (len(wrapped) - 0.5))
    lettering = merged(gdstk.text("\n".join(wrapped), size, start), layers.mark)
    return [*lettering, label(". ".join(lines), complex(drawn.left, drawn.top), layers.text)]
