"""KLayout writes each cell, in both formats, with its ports marked as some tool would."""

import cmath
import math
import random

import pytest
from klayout import db

import layoutc
from layoutc.floorplan.cell_file import read_cell
from layoutc.floorplan.cells import cat_cell
from layoutc.floorplan.ports import choose_ports

both_formats = pytest.mark.parametrize("suffix", ["gds", "oas"])


def new_cell(dbu=0.001):
    layout = db.Layout()
    layout.dbu = dbu
    cell = layout.create_cell("qubit")
    cell.shapes(layout.layer(1, 0)).insert(db.DBox(-200, -200, 200, 200))
    return layout, cell


def label(cell, text, x, y):
    cell.shapes(cell.layout().layer(225, 0)).insert(db.DText(text, x, y))


def note(cell, key, value):
    cell.add_meta_info(db.LayoutMetaInfo(f"kfactory:ports:{key}", value, None, True))


def ports_of(layout, path, *names):
    layout.write(str(path))
    port_map = {f"p{number}": name for number, name in enumerate(names)}
    found = choose_ports(read_cell(path, None, "cell"), list(port_map), port_map, "cell", "it")
    return [(port.at, port.heading) for port in found.values()]


@both_formats
def test_kfactorys_ports_are_read_in_each_form_that_it_has_written(tmp_path, suffix):
    layout, cell = new_cell(dbu=0.0005)
    decoy = {"name": "decoy", "trans": db.Trans(1, 1), "text": "}, 'name'=>'x'"}
    note(cell, 0, {"name": "top", "info": decoy, "trans": db.Trans(1, False, 2000, 400_000)})
    note(cell, 1, {"name": "it's µ", "dcplx_trans": db.DCplxTrans(1, 30, False, 1.5, -2)})
    note(cell, 2, {"name": "mirrored", "trans": db.Trans(1, True, 0, 2000)})
    note(cell, 3, {"name": None, "trans": db.Trans()})
    note(cell, "4:name", "by field")
    note(cell, "4:trans", db.Trans(2, False, -4000, 0))
    note(cell, "5:name", "as text")
    note(cell, "5:trans", db.Trans(3, False, 0, -4000).to_s())
    names = "top", "it's µ", "mirrored", "by field", "as text"
    places, headings = zip(*ports_of(layout, tmp_path / f"q.{suffix}", *names), strict=True)
    assert places == (1 + 200j, 1.5 - 2j, 1j, -2, -2j)
    assert headings == pytest.approx([1j, cmath.rect(1, math.pi / 6), 1j, -1, -1j])


@both_formats
def test_ports_in_subcells_go_where_klayout_puts_them(tmp_path, suffix):
    rng, (layout, top), expected = random.Random(0), new_cell(), {}
    for number in range(12):
        cell, whole = top, db.DCplxTrans()
        for depth in range(1 + number % 3):
            turn = rng.choice([0, 90, 180, 270, 30]), rng.random() < 0.5
            step = db.DCplxTrans(rng.choice([1, 2]), *turn, rng.randrange(99), rng.randrange(99))
            inner = layout.create_cell(f"part_{number}_{depth}")
            cell.insert(db.DCellInstArray(inner.cell_index(), step))
            cell, whole = inner, whole * step
        if number % 2:
            note(cell, 0, {"name": f"x{number}", "trans": db.Trans(1, False, 3000, 4000)})
        else:
            label(cell, f"x{number}", 3, 4)
            label(cell, f"port_x{number}", 3, 4)
            label(cell, f"port_x{number}_corner", 3, 104)
        at, way = whole * db.DPoint(3, 4), whole * db.DVector(0, 1 / whole.mag)
        expected[f"x{number}"] = pytest.approx(
            (complex(at.x, at.y), complex(way.x, way.y)), abs=3e-3
        )
    assert ports_of(layout, tmp_path / f"q.{suffix}", *expected) == list(expected.values())


def test_the_top_cells_port_wins_and_a_subcells_that_is_placed_twice_is_refused(tmp_path):
    layout, top = new_cell()
    claw = layout.create_cell("claw")
    label(claw, "a", 1, 1)
    label(claw, "b", 2, 2)
    label(top, "A", 5, 5)
    top.insert(
        db.DCellInstArray(claw.cell_index(), db.DTrans(), db.DVector(9, 0), db.DVector(), 2, 1)
    )
    assert ports_of(layout, tmp_path / "q.gds", "a") == [(5 + 5j, None)]
    with pytest.raises(layoutc.InputError, match=r"b in several places, .*\[2, 2\] and \[11, 2\]"):
        ports_of(layout, tmp_path / "q.gds", "b")


@pytest.fixture
def cross(tmp_path):
    """The keys for a cell with a port inside each side of its box."""
    layout, cell = new_cell()
    for turn, name in enumerate(["right", "top", "left", "bottom"]):
        note(cell, turn, {"name": name, "trans": db.Trans(turn, False) * db.Trans(150_000, 0)})
    for number in range(40):
        label(cell, f"probe{number}", number, 0)
    label(cell, "port_drive", 90, 90)
    layout.write(str(tmp_path / "cross.gds"))
    sides = ["ne=top", "se=right", "sw=bottom", "nw=left", "flux=[-90, -90.5]"]
    keys = [f"cell.file={tmp_path / 'cross.gds'}", "wiring.lines=[drive, flux]"]
    return keys + [f"cell.ports.{side}" for side in sides]


def test_a_map_gives_our_names_to_ports_and_places_and_survives_saving(cross, tmp_path):
    layout = layoutc.compile("T", overrides=[*cross, "cell.face_up=false"])
    cell = cat_cell(layout.target)
    assert cell.ports == {
        "ne": 150j,
        "se": 150,
        "sw": -150j,
        "nw": -150,
        "drive": 90 + 90j,
        "flux": -90 - 90.5j,
    }
    layoutc.write(layout, tmp_path / "out")
    moved = layoutc.load_target(layoutc.load(tmp_path / "out").target, ["cell.ports.flux=probe0"])
    assert cat_cell(moved).ports == cell.ports | {"flux": 0}
    assert len({moved, layout.target}) == 2


def test_a_cell_that_is_drawn_face_up_serves_the_east_with_its_western_ports(cross):
    cell = cat_cell(layoutc.load_target("cat", [*cross, "cell.ports.ne=[100, 100, 45]"]))
    assert (cell.ports["ne"], cell.headings["ne"]) == (150, pytest.approx(1))
    assert cell.ports["nw"] == -100 + 100j
    assert cell.headings["nw"] == pytest.approx((-1 + 1j) / 2**0.5)
    assert cell.ports["drive"] == -90 + 90j


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("ports.ne=none", r"no port ne\. .* are 'bottom' at \[0, -150\], .*'port_drive'.* 15 more"),
        ("ports.ne=north", r"no port 'north' for ne\. .*'top' at \[0, 150\]"),
        ("ports.top=ne", "has the key 'top', but its keys are ne, nw, sw, se, drive and flux"),
        ("ports.ne=[1]", r"ne is \[1\]; give the name"),
        ("ports.ne=[1, nan]", "give the name"),
        ("ports.ne=true", "ne is true; give the name"),
        ("ports.ne=bottom", "facing away"),
        ("file=none", "ports applies to a cell in a GDS or OASIS file"),
        ("layers.7/0=8/0", "moves 7/0, but .* Its layers are 1/0, 225/0"),
        ("layers.metal=8/0", 'cannot move "metal"'),
        ("layers.1/0=70000", "numbers up to 32767"),
    ],
)
def test_a_wrong_map_is_refused_with_what_was_found(cross, key, words):
    with pytest.raises(layoutc.InputError, match=words):
        cat_cell(layoutc.load_target("cat", [*cross, f"cell.{key}"]))


def test_the_maps_are_listed_with_the_targets_other_keys(cross, cli):
    run = cli("targets", "cat", *(f"--set={key}" for key in cross))
    assert 'ne = "top"' in " ".join(run.out.split())
