"""Render the transmons of cells.md, with the extra `peers`: python docs/images/render_cells.py"""

import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from klayout import db, lay
from PIL import Image

import layoutc

FOLDER = Path(__file__).absolute().parent
PAGE = (FOLDER.parent / "cells.md").read_text(encoding="utf-8")
KITS = ("qpdk", "kqcircuits")
SIDE, REACH_UM = 600, 480


def block(start: str) -> str:
    """The rest of the page's block that starts with these words."""
    return re.findall(f"```{start}\n(.*?)```", PAGE, re.DOTALL)[0]


def render(kit: str) -> Image.Image:
    subprocess.run([sys.executable, "-c", block(f"python {kit}")], check=True)
    Path("target.toml").write_text(block(f"toml\n# {kit}.toml"), encoding="utf-8")
    layout = layoutc.compile("T", target="target.toml", output_width=3)
    layoutc.write(layout, kit)
    view = lay.LayoutView()
    view.set_config("background-color", "#ffffff")
    view.set_config("grid-visible", "false")
    view.set_config("text-visible", "false")
    view.load_layout(f"{kit}/floorplan.gds")
    view.load_layer_props(f"{kit}/floorplan.lyp")
    view.max_hier()
    qubit = next(check.qubit for check in layout.checks if check.kind == "bulk")
    x, y = (layout.target.die.pitch_um * at for at in layout.qubits[qubit].site)
    box = db.DBox(x, y, x, y).enlarged(REACH_UM)
    view.save_image_with_options("view.png", SIDE, SIDE, 2, 3, 1 / 3, box, False)
    return Image.open("view.png").convert("RGB")


picture = Image.new("RGB", (SIDE * len(KITS), SIDE))
with TemporaryDirectory() as folder, chdir(folder):
    for number, kit in enumerate(KITS):
        picture.paste(render(kit), (SIDE * number, 0))
picture.quantize(128, Image.Quantize.FASTOCTREE).save(FOLDER / "cells-kits.png")
