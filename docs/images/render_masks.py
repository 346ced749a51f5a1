"""Render the masks' pictures with KLayout: python docs/images/render_masks.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

from klayout import db, lay
from PIL import Image

import layoutc

FOLDER = Path(__file__).parent
COLOURS = 64
METAL = "#d5dbe3"


def render(folder: str, die: str, name: str, width: int, box: db.DBox | None = None) -> None:
    view = lay.LayoutView()
    view.set_config("background-color", METAL)
    view.set_config("grid-visible", "false")
    view.set_config("text-visible", "false")
    view.load_layout(f"{folder}/mask.{die}.gds")
    view.load_layer_props(f"{folder}/mask.lyp")
    view.max_hier()
    box = box or view.active_cellview().cell.dbbox()
    path = FOLDER / f"mask-{name}.png"
    height = round(width * box.height() / box.width())
    # Oversampled, with thin lines, so that neighbouring gaps stay apart.
    view.save_image_with_options(str(path), width, height, 1, 3, 1 / 3, box, False)
    Image.open(path).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(path)


def around(at: complex, width: float, height: float) -> db.DBox:
    return db.DBox(width, height).moved(at.real, at.imag)


with TemporaryDirectory() as folder:
    layoutc.write(layoutc.compile("T", overrides={"masks.mirror": True}), folder, masks=True)
    render(folder, "qubit", "qubit-die", 1300)
    render(folder, "wiring", "wiring-die", 1400)

    layout = layoutc.compile("T", overrides={"masks.holes": True})
    layoutc.write(layout, folder, masks=True)
    floorplan = layoutc.draw_floorplan(layout)
    cat = floorplan.centres[5]
    render(folder, "qubit", "qubit-cell", 1200, around(cat, 1400, 960))
    render(folder, "wiring", "wiring-cell", 1200, around(cat - 260, 1400, 960))
    pads = [line.end for line in floorplan.lines if line.side == "bottom"]
    render(folder, "wiring", "launchers", 1200, around(pads[4] + 330j, 1400, 1000))
