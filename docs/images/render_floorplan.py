"""Render the floorplan's pictures with KLayout: python docs/images/render_floorplan.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

from klayout import db, lay
from PIL import Image

import layoutc

FOLDER = Path(__file__).parent
COLOURS = 128


def render(
    layout: layoutc.Layout, name: str, width: int, *, box: db.DBox | None = None, text: bool = False
) -> None:
    view = lay.LayoutView()
    view.set_config("background-color", "#ffffff")
    view.set_config("grid-visible", "false")
    view.set_config("default-font-size", "2")
    view.set_config("text-visible", str(text).lower())
    with TemporaryDirectory() as folder:
        layoutc.write(layout, folder)
        view.load_layout(f"{folder}/floorplan.gds")
        view.load_layer_props(f"{folder}/floorplan.lyp")
    view.max_hier()
    box = box or view.active_cellview().cell.dbbox().enlarged(200)
    path = FOLDER / f"floorplan-{name}.png"
    height = round(width * box.height() / box.width())
    # Oversampled, with thin lines, so that neighbouring waveguides stay apart.
    view.save_image_with_options(str(path), width, height, 2, 3, 1 / 3, box, False)
    Image.open(path).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(path)


def around(
    layout: layoutc.Layout, qubit: int, left: int, bottom: int, right: int, top: int
) -> db.DBox:
    x, y = (layout.target.die.pitch_um * at for at in layout.qubits[qubit].site)
    return db.DBox(x - left, y - bottom, x + right, y + top)


sqrt_t = layoutc.compile("sqrtT")
render(sqrt_t, "die", 1400)
render(sqrt_t, "cell", 1100, box=around(sqrt_t, 12, 800, 520, 800, 520), text=True)
hybrid = layoutc.compile("T", target="hybrid", output_width=3)
bulk_check = next(check for check in hybrid.checks if check.kind == "bulk")
render(hybrid, "transmon", 1100, box=around(hybrid, bulk_check.qubit, 1600, 420, 1600, 1600))
long_range = layoutc.compile("Z_5", connectivity="long-range")
render(long_range, "long-range", 1200, box=around(long_range, 12, 4700, 2900, 2400, 500))
