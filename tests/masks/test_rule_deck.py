"""KLayout itself runs the rule deck. Its Python package cannot, so this needs the program."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from klayout import db, rdb

import layoutc

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("klayout"), reason="needs klayout on the PATH"),
]
RULES = ("mask-width", "mask-spacing", "foot-width", "foot-on-metal", "bump-on-metal")


def run_deck(folder, *options):
    """The exit status, and how many markers each report has under each rule."""
    command = ["klayout", "-b", "-r", folder / "mask.drc", *options]
    status, counts = subprocess.run(command, capture_output=True, check=False).returncode, {}
    for path in folder.glob("mask.*.lyrdb"):
        report = rdb.ReportDatabase()
        report.load(str(path))
        counts[path.name.split(".")[1]] = {
            at.name(): at.num_items() for at in report.each_category()
        }
    return status, counts


@pytest.mark.parametrize(
    "options",
    [
        {"target": "cat", "overrides": {"masks.mirror": True}},
        {"target": "paper", "overrides": {"masks.etch_layer": [5, 7], "wiring.style": "vertical"}},
        {"target": "hybrid", "output_width": 3, "output_distance": 3},
        {"target": "cat-250"},
    ],
    ids=lambda options: options["target"],
)
def test_every_shipped_target_that_holds_a_factory_passes(tmp_path, options):
    layoutc.write(layoutc.compile("T", **options), tmp_path, masks=True)
    clean = dict.fromkeys(RULES, 0)
    assert run_deck(tmp_path) == (0, {"qubit": clean, "wiring": clean})


def test_the_manuals_commands_check_the_masks_that_they_write(cli, tmp_path):
    page = (Path(__file__).parents[2] / "docs/masks.md").read_text(encoding="utf-8")
    writing, checking = (
        re.search(f"^{start} .*", page, re.M)[0] for start in ("layoutc", "klayout")
    )
    assert cli(*writing.split()[1:]).status == 0
    subprocess.run(checking.split(), check=True, capture_output=True)
    assert len(list(tmp_path.glob("build/masks/mask.*.lyrdb"))) == 2


def test_each_rule_finds_its_planted_fault(tmp_path):
    layout = layoutc.compile("S", output_distance=3, overrides={"wiring.style": "vertical"})
    layoutc.write(layout, tmp_path, masks=True)
    path, mask = tmp_path / "mask.wiring.gds", db.Layout()
    mask.read(str(path))
    corner = mask.top_cell().dbbox().p1
    # On the rim, with x and y measured from the corner of the die. The dicing lane ends at 200.
    for layer, *edges in (
        (100, 201, 900, 220, 920),
        (100, 240, 950, 241, 970),
        (13, 240, 1000, 245, 1020),
        (13, 190, 1050, 210, 1070),
        (32, 190, 1100, 210, 1120),
    ):
        mask.top_cell().shapes(mask.layer(layer, 0)).insert(
            db.DBox(*edges).moved(corner.x, corner.y)
        )
    mask.write(str(path))
    assert run_deck(tmp_path, "-rd", f"input={path}") == (1, {"wiring": dict.fromkeys(RULES, 1)})
