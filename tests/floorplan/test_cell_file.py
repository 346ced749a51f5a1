"""A cell keeps its geometry from either format into both, as KLayout judges it."""

import cmath
import math
import random

import pytest
from klayout import db

import layoutc
from layoutc.files.gds import floorplan_library, gds_bytes, oasis_bytes
from layoutc.floorplan import draw_floorplan
from layoutc.floorplan.cells import cat_cell
from layoutc.frequencies import plan_frequencies

PORTS = {"ne": (100, 100), "nw": (-100, 100), "sw": (-100, -100), "se": (100, -100)}
PORTS |= {"flux_a": (-120, 0), "flux_b": (120, 0), "buffer": (0, -120)}
FOOTPRINT = db.LayerInfo(10, 0)


def path(points, *rest):
    return db.DPath([db.DPoint(*point) for point in points], *rest)


def flower(points, radius):
    turns = (math.tau * point / points for point in range(points))
    corners = (cmath.rect(radius + 2 * math.sin(9 * turn), turn) for turn in turns)
    return db.DPolygon([db.DPoint(at.real, at.imag) for at in corners])


AWKWARD = [
    path([(0, 0), (50, 0), (50, 50)], 10, 5, 5, True),
    path([(0, 0), (1, 0)], 10, 5, 5, True),
    path([(3, 4)], 10, 5, 5, True),
    path([(3, 4)], 10, 5, 5),
    path([(3, 4)], 10, 3, 7),
    path([(3, 4)], 10),
    path([(3, 4), (3, 4)], 10, 5, 5),
    path([(0, 0), (100, 0)], 0),
    path([(0, 0), (100, 0), (0, 30)], 10, 5, 5),
    path([(0, 0), (100, 0), (130, 77), (130, 80), (150, 80)], 10, 2, -1),
    path([(0, 0), (100, 0)], 10, 0, 5),
    flower(3000, 150),
]


def new_cell(dbu=0.001):
    layout = db.Layout()
    layout.dbu = dbu
    cell = layout.create_cell("qubit")
    cell.shapes(layout.layer(5, 0)).insert(db.DBox(-140, -140, 140, 140))
    return layout, cell


def keys_for(file):
    return {"cell.file": str(file), "cell.ports": PORTS}


def written(source, file):
    """The floorplan in both formats, from a cell that KLayout saves."""
    source.write(str(file))
    layout = layoutc.compile("T", overrides=keys_for(file))
    library = floorplan_library(layout, draw_floorplan(layout), plan_frequencies(layout))
    chips = db.Layout(), db.Layout()
    for chip, stream in zip(chips, (gds_bytes(library), oasis_bytes(library)), strict=True):
        chip.read_bytes(stream)
    return chips


def region(layout, name, layer):
    return db.Region(layout.cell(name).begin_shapes_rec(layout.layer(layer)))


@pytest.mark.parametrize("suffix", ["gds", "oas"])
def test_awkward_shapes_and_subcells_come_through_exactly(tmp_path, suffix):
    (source, cell), rng = new_cell(), random.Random(2)
    for number, shape in enumerate(AWKWARD):
        cell.shapes(source.layer(200 + number, 0)).insert(shape)
    if suffix == "gds":
        cell.shapes(source.layer(299, 0)).insert(path([(0, 0), (100, 0)], 10.001))
    # OASIS has records of its own for triangles and trapezoids, and for repeated shapes.
    for number in range(400):
        corners = [db.Point(9000 * rng.randrange(4), 9000 * rng.randrange(4)) for _ in range(4)]
        if (shape := db.Polygon(corners)).is_convex() and shape.area():
            cell.shapes(source.layer(300, number)).insert(shape)
    for at in range(9):
        cell.shapes(source.layer(301, 0)).insert(db.DBox(at * at, 0, at * at + 0.5, 1))
    part = source.create_cell("part")
    part.shapes(source.layer(302, 0)).insert(path([(0, 0), (5, 0), (5, 3)], 1))
    for turn in (0, 90, 30):
        place = db.DCplxTrans(1 + (turn == 30), turn, turn == 90, -turn, 20)
        cell.insert(db.DCellInstArray(part, place, db.DVector(9, 0), db.DVector(2, 11), 3, 2))
    chips, source = written(source, tmp_path / f"qubit.{suffix}"), db.Layout()
    source.read(str(tmp_path / f"qubit.{suffix}"))
    for chip in chips:
        for layer in source.layer_infos():
            difference = region(source, "qubit", layer) ^ region(chip, "qubit", layer)
            assert difference.area() == 0, layer
        assert region(chip, "qubit", db.LayerInfo(200, 0)).area() / 1e6 == pytest.approx(
            1078.8, 1e-4
        )


def test_what_has_to_be_rounded_is_rounded_alike_in_both_formats(tmp_path):
    source, cell = new_cell(dbu=0.0001)
    shapes = [path([(0.0005, 0), (70.0015, 31), (9, 80.0025)], 7.0006, 3.5003, 3.5003, True)]
    for number, shape in enumerate([*shapes, flower(20_000, 150)]):
        cell.shapes(source.layer(200 + number, 0)).insert(shape)
    part = source.create_cell("part")
    part.shapes(source.layer(202, 0)).insert(db.DBox(0.0005, 0, 1, 1.0015))
    steps = db.DVector(2.0004, 0), db.DVector(0, 2.0005)
    cell.insert(db.DCellInstArray(part, db.DTrans(0.0005, 0.0025), *steps, 30, 3))
    gds, oasis = written(source, tmp_path / "qubit.gds")
    for layer in source.layer_infos():
        ours = region(gds, "qubit", layer)
        assert (ours ^ region(oasis, "qubit", layer)).is_empty(), layer
        moved = ours.transformed(db.ICplxTrans(10.0)) ^ region(source, "qubit", layer)
        assert moved.sized(-10).is_empty(), layer
        assert max(shape.num_points() for shape in ours.each()) <= 8190


@pytest.mark.parametrize("points", [4, 1000, 10_000])
def test_an_outline_in_a_subcell_is_one_footprint_however_many_points_it_has(tmp_path, points):
    source, cell = new_cell()
    outline = source.create_cell("outline")
    outline.shapes(source.layer(FOOTPRINT)).insert(flower(points, 290))
    cell.insert(db.DCellInstArray(outline, db.DTrans()))
    for chip in written(source, tmp_path / "qubit.oas"):
        assert region(chip, "floorplan", FOOTPRINT).count() == 51
        assert chip.cell("outline") is None
        (artwork,) = chip.cell("cat").each_inst()
        drawn = region(source, "qubit", FOOTPRINT).transformed(artwork.trans)
        difference = region(chip, "cat", FOOTPRINT) ^ drawn
        assert (difference.sized(-2) if points > 8190 else difference).is_empty()


def test_a_damaged_oasis_file_is_refused_and_never_crashes_the_reader(tmp_path):
    (source, _), file = new_cell(), tmp_path / "qubit.oas"
    source.write(str(file))
    whole, target = file.read_bytes(), layoutc.load_target("cat", keys_for(file))
    assert cat_cell(target).footprint.width == 280
    end = whole[-256:]
    for damaged in (whole[:-100], whole[:-300] + end, whole[:60] + b"\x15\xff" * 40 + end):
        file.write_bytes(damaged)
        with pytest.raises(layoutc.InputError, match="damaged or cut short"):
            cat_cell(target)


def test_an_oasis_layer_that_gds_cannot_hold_is_refused(tmp_path):
    source, cell = new_cell()
    cell.shapes(source.layer(65_538, 0)).insert(db.DBox(0, 0, 1, 1))
    with pytest.raises(layoutc.InputError, match="layer or datatype 65538"):
        written(source, tmp_path / "qubit.oas")
