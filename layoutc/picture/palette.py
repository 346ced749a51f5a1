"""Colours and sizes of the picture."""

from typing import NamedTuple

STEP = 26
"""Pixels per lattice step."""
DATA_RADIUS = 14
CHECK_HALF_SIDE = 4

INK = "#23262d"
QUIET_INK = "#5d6470"
COUPLER = "#7b828e"
IDLE = "#c5cad3"


class Colour(NamedTuple):
    qubit: str
    face: str


CODE = Colour("#f7a58f", "#fde9e3")
OUTPUT = Colour("#6cc5f0", "#d3edfb")
DATA = Colour("#86d3a5", "#d8f1e2")
JOINT = Colour("#c7ccd6", "#d9dce3")

# Yellow for width 2 and purple for width 4 are the paper's own.
_BY_WIDTH = (
    Colour("#f6d049", "#fbeaa9"),
    Colour("#bf9cf0", "#e0cffa"),
    Colour("#5fd0c0", "#b5ece4"),
    Colour("#f28fc4", "#fad0e6"),
    Colour("#aed15b", "#dcecb4"),
    Colour("#d1a578", "#ecd9c4"),
)


def of_width(width: int) -> Colour:
    return _BY_WIDTH[(width.bit_length() - 2) % len(_BY_WIDTH)]


def hatch_id(colour: Colour) -> str:
    return f"hatch-{colour.qubit[1:]}"
