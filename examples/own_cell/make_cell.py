"""Draw my_cat.gds, which stands for a cell from your own design tool.

layoutc asks only for a text label at each port: ne, nw, sw and se on the outline, and one for
each control line where its bump goes. The label ground shorts the end of each flux line, so that it
carries a current. Usage: python make_cell.py [OUT.gds]
"""

import sys
from datetime import datetime
from pathlib import Path

import gdstk

METAL, JUNCTION, PIN, OUTLINE = 1, 5, 6, 100
COUPLER_PORTS = {"ne": (760, 480), "nw": (0, 480), "sw": (0, 80), "se": (760, 80)}
LINE_PORTS = {
    "flux_left": (230, 280),
    "flux_right": (530, 280),
    "buffer": (530, 70),
    "drive": (230, 490),
}
FLUX_LINE_ENDS = [(280, 225), (480, 335)]


def squid() -> gdstk.Cell:
    loop = gdstk.boolean(
        gdstk.rectangle((-40, -25), (40, 25)),
        [gdstk.rectangle((-35, -20), (-4, 20)), gdstk.rectangle((4, -20), (35, 20))],
        "not",
        layer=JUNCTION,
    )
    return gdstk.Cell("my_squid").add(*loop)


def cat() -> gdstk.Cell:
    cell = gdstk.Cell("my_cat").add(
        gdstk.rectangle((0, 0), (760, 560), layer=OUTLINE),
        gdstk.Reference(squid(), (380, 280)),
        gdstk.rectangle((120, 380), (640, 440), layer=METAL),  # the memory's capacitor
        gdstk.rectangle((260, 120), (500, 180), layer=METAL),  # the buffer's
    )
    tracks = [
        [(380, 305), (380, 380)],
        [(380, 255), (380, 180)],
        [(120, 410), (70, 410), (70, 60)],
        [(640, 410), (690, 410), (690, 60)],
        [(70, 410), (70, 500)],
        [(690, 410), (690, 500)],
        [(230, 280), (320, 280), (320, 225), FLUX_LINE_ENDS[0]],
        [(530, 280), (440, 280), (440, 335), FLUX_LINE_ENDS[1]],
        [(530, 70), (530, 100), (440, 100)],
        [(230, 490), (230, 460), (320, 460)],
        *([(x, y), (x + (50 if x == 0 else -50), y)] for x, y in COUPLER_PORTS.values()),
    ]
    cell.add(*(gdstk.FlexPath(track, 10, layer=METAL) for track in tracks))
    cell.add(*(gdstk.ellipse(at, 20, tolerance=0.5, layer=METAL) for at in LINE_PORTS.values()))
    cell.add(*(gdstk.Label("ground", at, layer=PIN) for at in FLUX_LINE_ENDS))
    ports = COUPLER_PORTS | LINE_PORTS
    return cell.add(*(gdstk.Label(name, at, layer=PIN) for name, at in ports.items()))


if __name__ == "__main__":
    path = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("my_cat.gds")
    cell = cat()
    library = gdstk.Library("my_cells").add(cell, *cell.dependencies(True))
    library.write_gds(path, timestamp=datetime(2026, 1, 1))
