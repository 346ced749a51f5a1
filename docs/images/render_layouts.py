"""Draw the manual's layout pictures again: python docs/images/render_layouts.py."""

from pathlib import Path

import layoutc

FOLDER = Path(__file__).parent
WIDE = {"target": "hybrid", "output_width": 3, "arches": "side-blocking"}
PICTURES = {
    "layout-z4": layoutc.compile("Z_4"),
    "layout-z5": layoutc.compile("Z_5"),
    "wide-output": layoutc.compile("T", output_distance=11, **WIDE),
    "wide-teleport": layoutc.compile("T", "S", output_distance=3, teleport=True, **WIDE),
    "distance-5": layoutc.compile("T", code_distance=5, arches="side-blocking", output_distance=15),
    "sector": layoutc.compile("Z_4", "sqrtT", "2xT"),
    "deterministic": layoutc.compile("Z_4", deterministic=True),
    "modes": layoutc.compile("Z_4 or 2xsqrtT or 4xT"),
}

for name, layout in PICTURES.items():
    for mode in range(layout.mode_count):
        tag = f"-{mode}" if layout.mode_count > 1 else ""
        picture = layoutc.layout_svg(layout, mode=mode)
        (FOLDER / f"{name}{tag}.svg").write_text(picture, encoding="utf-8")
