import json
import random
import runpy
import shutil
import sys
from pathlib import Path

import gdstk
import pytest
from klayout import db

import layoutc
from layoutc.floorplan import draw_floorplan
from layoutc.floorplan.cells import cat_cell

EXAMPLE = Path(__file__).parents[2] / "examples/own_cell"


@pytest.fixture
def lab(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "lab")


def edit(lab, change):
    library = gdstk.read_gds(lab / "my_cat.gds")
    change(library, library["my_cat"])
    library.write_gds(lab / "my_cat.gds")


def label(cell, text):
    return next(label for label in cell.labels if label.text == text)


def cell_of(lab, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return cat_cell(layoutc.load_target(lab / "my_chip.toml", overrides))


def written_gds(lab):
    layoutc.write(layoutc.compile("T", target=lab / "my_chip.toml"), lab / "out")
    gds = db.Layout()
    gds.read(str(lab / "out/floorplan.gds"))
    return gds


def test_the_examples_script_draws_the_shipped_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make_cell.py", str(tmp_path / "cat.gds")])
    runpy.run_path(str(EXAMPLE / "make_cell.py"), run_name="__main__")
    made, shipped = db.Layout(), db.Layout()
    made.read(str(tmp_path / "cat.gds"))
    shipped.read(str(EXAMPLE / "my_cat.gds"))
    assert db.LayoutDiff().compare(made, shipped, 0)


def test_the_cell_keeps_its_hierarchy_and_layers(lab):
    gds = written_gds(lab)
    junctions = db.Region(gds.top_cell().begin_shapes_rec(gds.layer(5, 0)))
    assert junctions.merged().count() == 51
    assert [gds.cell(at).name for at in gds.cell("my_cat").each_child_cell()] == ["my_squid"]
    assert gds.find_layer(10, 0) is None


def test_a_cell_named_like_one_of_ours_is_renamed(lab):
    def clash(library, _):
        library.rename_cell("my_squid", "pad_top").rename_cell("my_cat", "cat")

    edit(lab, clash)
    target = lab / "my_chip.toml"
    target.write_text(target.read_text("utf-8").replace('name = "my_cat"', ""), "utf-8")
    names = {cell.name for cell in written_gds(lab).each_cell()}
    assert {"cat", "cat_own", "pad_top", "pad_top_own"} <= names


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_folder_that_is_sent_away_passes_and_gives_the_same_files(lab, cli, tmp_path):
    gds = db.Layout()
    gds.read(str(lab / "my_cat.gds"))
    gds.write(str(lab / "my_transmon.oas"))
    transmon = ["file=lab/my_transmon.oas", "lines=[drive]", "name=my_cat"]
    options = [f"--set=check_qubits.{each}" for each in transmon]
    options += ["--set=cell.file=lab/my_cat.gds", "--set=wiring.lines=[buffer]"]
    options += ["--target", "hybrid", "--output-width", 3]
    assert cli("compile", "T", *options, "--out", "lab/out").status == 0
    sent = contents((lab / "out").rename("sent"))
    assert sent["floorplan.transmon.oas"] == (lab / "my_transmon.oas").read_bytes()
    assert not [name for name, content in sent.items() if bytes(tmp_path) in content]
    shutil.rmtree(lab)
    for folder in ("again", "sent"):
        assert cli("check", "sent/layout.json", "--out", folder).status == 0
        assert contents(folder) == sent

    Path("sent/floorplan.cat.gds").unlink()
    run = cli("check", "sent")
    assert run.status == 2
    assert "floorplan.cat.gds is not there" in " ".join(run.err.split())
    assert cli("compile", "T", "--out", "again").status == 0
    assert not {"floorplan.cat.gds", "floorplan.transmon.oas"} & contents("again").keys()


@pytest.mark.parametrize("place", ["where it was", "/home/ada/my_cat.gds", r"C:\ada\my_cat.gds"])
def test_format_1_finds_its_cell_at_its_absolute_path_or_else_beside_it(lab, tmp_path, place):
    stored = json.loads((Path(__file__).parents[1] / "ir/format-1.json").read_text("utf-8"))
    stored["target"]["wiring"]["lines"] = ["buffer"]
    is_in_place = place == "where it was"
    stored["target"]["cell"]["file"] = str(lab / "my_cat.gds") if is_in_place else place
    folder = tmp_path if is_in_place else lab
    (folder / "layout.json").write_text(json.dumps(stored), "utf-8")
    assert draw_floorplan(layoutc.load(folder)).cat.footprint.width == 760


def test_a_path_starts_at_the_file_that_names_it_or_for_an_override_at_the_working_folder(
    lab, tmp_path, monkeypatch
):
    (tmp_path / "child.toml").write_text('extends = "lab/my_chip.toml"')
    monkeypatch.chdir(tmp_path)
    assert Path(layoutc.load_target("child.toml").cell.file) == lab / "my_cat.gds"
    assert Path(layoutc.load_target("cat", ["cell.file=a.gds"]).cell.file) == tmp_path / "a.gds"


def test_units_letter_case_and_labels_that_are_no_ports_change_nothing(lab):
    clean = cell_of(lab)
    gds = db.Layout()
    gds.read(str(lab / "my_cat.gds"))
    cell = gds.cell("my_cat")
    for shape in cell.shapes(gds.layer(6, 0)).each():
        shape.text_string = f" {shape.text_string.upper().replace('_', '-')} "
    cell.shapes(gds.layer(6, 0)).insert(db.DText("10 um", 5000, 5000))
    options = db.SaveLayoutOptions()
    options.dbu = 0.0005
    gds.write(str(lab / "my_cat.gds"), options)
    legacy = (lab / "my_cat.gds").read_bytes().replace(b"10 um", b"10 \xb5m")
    (lab / "my_cat.gds").write_bytes(legacy)
    other = cell_of(lab, cell__name="MY_CAT")
    assert (other.ports, other.footprint) == (clean.ports, clean.footprint)


def test_without_an_outline_the_footprint_is_the_cells_box(lab):
    edit(lab, lambda _, cell: cell.add(gdstk.rectangle((0, -20), (50, 0), layer=7)))
    assert cell_of(lab, layers__footprint=[10, 0]).footprint == (-380, -290, 380, 290)


def move(text, to):
    return lambda _, cell: setattr(label(cell, text), "origin", to)


def add(element):
    return lambda _, cell: cell.add(element)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda _, cell: cell.remove(label(cell, "sw")), "has no port sw"),
        (lambda _, cell: cell.remove(label(cell, "drive")), "has no port drive"),
        (add(gdstk.Label("ne", (760, 300))), "label ne in several places"),
        (move("ne", (0, 300)), "port ne .* facing away"),
        (move("ne", (900, 400)), "port ne 140.0 µm outside its outline"),
        (move("ne", (760, 80)), "ports ne and se in one place"),
        (move("drive", (230, 330)), "flux_left and drive 50 µm apart"),
        (add(gdstk.rectangle((0, 0), (1400, 10), layer=100)), "too large for the pitch of 1400"),
        (add(gdstk.Reference("my_squid", columns=2000, rows=2000, spacing=(1, 1))), "limit is"),
        (add(gdstk.Reference("gone")), "'gone', which the file lacks"),
        (add(gdstk.Reference("my_cat")), "contains itself"),
        (lambda _, cell: cell.remove(*cell.polygons, *cell.references), "holds no shapes"),
        (lambda library, _: library.rename_cell("my_cat", "my_cats"), "Did you mean 'my_cats'"),
        (lambda library, _: library.remove(*library.cells), "holds no cell"),
    ],
)
def test_a_faulty_cell_is_refused_with_its_cause(lab, change, cause):
    edit(lab, change)
    with pytest.raises(layoutc.InputError, match=cause):
        draw_floorplan(layoutc.compile("T", target=lab / "my_chip.toml"))


@pytest.mark.parametrize(
    ("place", "port", "heading", "straight"),
    [
        ((700, 400), 320 + 120j, 1, 130),
        ((700, 520), 320 + 240j, 1j, 110),
        ((790, 400), 380 + 120j, 1, 70),
    ],
)
def test_a_coupler_starts_at_a_port_inside_the_outline_or_on_the_outline_before_one_outside(
    lab, place, port, heading, straight
):
    # The cell is turned over, so its port nw serves as ne.
    edit(lab, move("nw", (760 - place[0], place[1])))
    cell = cell_of(lab)
    assert (cell.ports["ne"], cell.headings["ne"]) == (port, heading)
    gds = written_gds(lab)
    couplers = db.Region(gds.cell("coupler_ne").shapes(gds.layer(1, 0))).merged()
    # Until it is 70 µm clear of the outline, the coupler runs straight.
    ends = (db.DPoint(at.real, at.imag) for at in (port, port + straight * heading))
    assert (db.Region(db.DPath(list(ends), 10).to_itype(0.001)) - couplers).is_empty()


@pytest.mark.parametrize("footprint", [[100, 0], [10, 0]], ids=["outline", "box"])
def test_the_footprint_grows_around_a_bump_on_its_edge(lab, footprint):
    edit(lab, move("drive", (0, 300)))
    overrides = {"layers.footprint": footprint}
    layout = layoutc.compile("T", target=lab / "my_chip.toml", overrides=overrides)
    assert draw_floorplan(layout).cat.footprint.width == pytest.approx(780, abs=0.01)
    assert layoutc.check(layout) == ()


def test_the_notes_that_klayout_saves_are_no_top_cell(lab):
    gds = db.Layout()
    gds.read(str(lab / "my_cat.gds"))
    gds.cell("my_cat").add_meta_info(db.LayoutMetaInfo("kit", "ours", None, True))
    gds.write(str(lab / "my_cat.gds"))
    assert b"CONTEXT_INFO" in (lab / "my_cat.gds").read_bytes()
    assert cell_of(lab, cell__name=None).footprint.width == 760


def test_several_top_cells_need_a_name(lab):
    edit(lab, lambda library, _: library.new_cell("other"))
    with pytest.raises(layoutc.InputError, match="2 top cells"):
        cell_of(lab, cell__name=None)


def test_a_file_that_is_no_gds_or_is_cut_short_is_refused(lab):
    with pytest.raises(layoutc.InputError, match="not GDSII"):
        cell_of(lab, cell__file=str(lab / "my_chip.toml"))
    (lab / "my_cat.gds").write_bytes((lab / "my_cat.gds").read_bytes()[:900])
    with pytest.raises(layoutc.InputError, match="cut short"):
        cell_of(lab)


def test_a_damaged_file_never_crashes_the_reader(lab):
    whole, target = (lab / "my_cat.gds").read_bytes(), layoutc.load_target(lab / "my_chip.toml")
    rng, refused = random.Random(1), 0
    for _ in range(300):
        damaged = bytearray(whole)
        for at in rng.sample(range(len(whole)), 3):
            damaged[at] = rng.randrange(48)
        (lab / "my_cat.gds").write_bytes(damaged)
        try:
            cat_cell(target)
        except layoutc.InputError:
            refused += 1
    assert refused > 150
