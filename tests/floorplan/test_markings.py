"""What KLayout finds in a floorplan that was written by force."""

from pathlib import Path

import gdstk
import pytest
from klayout import db

import layoutc

OWN_CELL = Path(__file__).parents[2] / "examples/own_cell"


def opened(path):
    """The top cell's own notices, the box of its own lettering, and the die."""
    file = db.Layout()
    file.read(str(path))
    top = file.top_cell()
    texts = [shape.text_string for shape in top.shapes(file.layer(90, 0)).each()]
    lettering = db.Region(top.shapes(file.layer(72, 0))).bbox()
    return [text for text in texts if "FAILED" in text], lettering, top.bbox(file.layer(70, 0))


@pytest.mark.parametrize("name", ["floorplan.gds", "floorplan.oas"])
@pytest.mark.parametrize(
    ("options", "rules"),
    [
        ("--set couplers.max_degree=3 --set die.max_width_um=9000", "degree, die"),
        ("--output-distance 1 --strict", "payoff"),
    ],
)
def test_a_forced_floorplan_names_its_broken_rules_above_the_die(cli, name, options, rules):
    assert cli("compile", "T", *options.split(), "--force", "--oasis", "--out", "out").status == 1
    notices, lettering, die = opened(Path("out", name))
    assert notices == [f"FAILED: DO NOT FABRICATE. Broken rules: {rules}"]
    assert lettering.bottom > die.top
    assert lettering.width() > die.width() / 2


def test_force_changes_nothing_in_a_layout_that_only_has_warnings(cli):
    for folder, options in {"plain": (), "forced": ("--force",)}.items():
        assert cli("compile", "T", "--output-distance", 1, "--out", folder, *options).status == 0
    assert Path("plain/floorplan.gds").read_bytes() == Path("forced/floorplan.gds").read_bytes()
    assert opened("forced/floorplan.gds")[0] == []


@pytest.mark.parametrize(
    "options",
    [
        "--set lattice.columns=300 --set lattice.rows=30",
        "--set lattice.columns=30 --set lattice.rows=300",
    ],
)
@pytest.mark.slow
def test_force_writes_no_coordinate_beyond_32_bits(cli, options):
    run = cli("compile", "T", *options.split(), "--set", "die.pitch_um=10000", "--force")
    assert run.status == 1
    assert "nothing was written, even by force" in run.err
    assert not Path("build").exists()


def test_an_own_cell_that_is_drawn_beyond_32_bits_is_refused(tmp_path):
    (cat,) = gdstk.read_gds(OWN_CELL / "my_cat.gds").top_level()
    far = gdstk.Cell("far").add(gdstk.Reference(cat, (3e6, 0))).flatten()
    gdstk.Library(precision=1e-8).add(far).write_gds(tmp_path / "far.gds")
    overrides = {"cell.file": str(tmp_path / "far.gds"), "cell.name": "far"}
    layout = layoutc.compile("T", target=OWN_CELL / "my_chip.toml", overrides=overrides)
    with pytest.raises(layoutc.LayoutcError, match="needs coordinates of 3,000"):
        layoutc.write(layout, tmp_path / "out", force=True)
