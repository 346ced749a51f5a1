"""Draw the manual's layout pictures again: python docs/images/render_layouts.py."""

from pathlib import Path

import layoutc

FOLDER = Path(__file__).parent
PICTURES = {
    "layout-z4": layoutc.compile("Z_4"),
    "layout-z5": layoutc.compile("Z_5"),
    "sector": layoutc.compile("Z_4", "sqrtT", "2xT"),
    "deterministic": layoutc.compile("Z_4", deterministic=True),
    "modes": layoutc.compile("Z_4 or 2xsqrtT or 4xT"),
}

for name, layout in PICTURES.items():
    for mode in range(layout.mode_count):
        tag = f"-{mode}" if layout.mode_count > 1 else ""
        picture = layoutc.layout_svg(layout, mode=mode)
        (FOLDER / f"{name}{tag}.svg").write_text(picture, encoding="utf-8")
