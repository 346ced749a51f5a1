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
FILES = {"qpdk": "xmon.gds", "flipmon": "flipmon.gds", "kqcircuits": "round.oas"}
PANELS = (("qpdk", "qubit"), ("flipmon", "qubit"), ("kqcircuits", "qubit"), ("flipmon", "wiring"))
SIDE, REACH_UM, METAL = 600, 300, "#d5dbe3"


def block(words: str) -> str:
    """The page's block that holds these words."""
    return next(at for at in re.findall(r"```[^\n]*\n(.*?)```", PAGE, re.DOTALL) if words in at)


def written(name: str) -> layoutc.Layout:
    subprocess.run([sys.executable, "-c", block(f'.write("{FILES[name]}")')], check=True)
    Path("target.toml").write_text(block(f"# {name}.toml"), encoding="utf-8")
    layout = layoutc.compile("T", target="target.toml", output_width=3, output_distance=3)
    layoutc.write(layout, name, masks=True)
    return layout


def render(layout: layoutc.Layout, name: str, die: str) -> Image.Image:
    view = lay.LayoutView()
    view.set_config("background-color", METAL)
    view.set_config("grid-visible", "false")
    view.set_config("text-visible", "false")
    view.load_layout(f"{name}/mask.{die}.gds")
    view.load_layer_props(f"{name}/mask.lyp")
    # The kits' other layers, such as their keep-outs, would cover the etch.
    shown = [
        (100, 0),
        (30, 0),
        (32, 0),
        (12, 0),
        (13, 0),
        *layout.target.masks.cell_junction_layers,
    ]
    for layer in view.each_layer():
        layer.visible = (layer.source_layer, layer.source_datatype) in shown
    view.max_hier()
    qubit = next(check.qubit for check in layout.checks if check.kind == "bulk")
    x, y = (layout.target.die.pitch_um * at for at in layout.qubits[qubit].site)
    box = db.DBox(x, y, x, y).enlarged(REACH_UM)
    view.save_image_with_options("view.png", SIDE, SIDE, 2, 3, 1 / 3, box, False)
    return Image.open("view.png").convert("RGB")


picture = Image.new("RGB", (2 * SIDE + 8, 2 * SIDE + 8), "white")
with TemporaryDirectory() as folder, chdir(folder):
    layouts = {name: written(name) for name in FILES}
    for number, (name, die) in enumerate(PANELS):
        corner = (SIDE + 8) * (number % 2), (SIDE + 8) * (number // 2)
        picture.paste(render(layouts[name], name, die), corner)
picture.quantize(128, Image.Quantize.FASTOCTREE).save(FOLDER / "cells-kits.png")
