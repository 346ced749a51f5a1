"""gdsfactory rebuilds each chip from its netlist, and KLayout compares it with the floorplan."""

import cmath
import math
import sys
from pathlib import Path

import pytest
import yaml
from klayout import db

import layoutc
from layoutc.files.pdk import netlist_cells, read_netlist

OWN_CELL = Path(__file__).parents[2] / "examples/own_cell/my_chip.toml"
CASES = {
    "edge": ("T", {}),
    "own cell": ("T", {"target": OWN_CELL, "overrides": {"die.cell_prefix": "a_"}}),
    "fixed": ("T", {"target": "cat-250"}),
    "hybrid": ("T", {"target": "hybrid", "output_width": 3}),
    "crossovers and vias": (
        "Z_5",
        {"connectivity": "long-range", "overrides": {"wiring.style": "vertical"}},
    ),
}


@pytest.fixture
def gf():
    return pytest.importorskip("gdsfactory")


def written(case, folder):
    gate, options = CASES[case]
    layoutc.write(layoutc.compile(gate, **options), folder)
    return folder


def assert_same_geometry(cell, folder):
    gds, rebuilt = db.Layout(), cell.layout()
    gds.read(str(folder / "floorplan.gds"))
    layers = {(info.layer, info.datatype) for info in (*gds.layer_infos(), *rebuilt.layer_infos())}
    for layer in layers:
        ours = db.Region(gds.top_cell().begin_shapes_rec(gds.layer(*layer)))
        assert (ours ^ db.Region(cell.begin_shapes_rec(rebuilt.layer(*layer)))).area() == 0, layer


def heading(port):
    return cmath.rect(1, math.radians(port.orientation))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_netlist_rebuilds_the_floorplan_with_ports_that_meet(gf, tmp_path, case):
    chip = read_netlist(written(case, tmp_path))
    assert_same_geometry(chip.kdb_cell, tmp_path)
    netlist = yaml.load((tmp_path / "netlist.yml").read_text("utf-8"), yaml.CSafeLoader)
    instances = {instance.name: instance for instance in chip.insts}
    for net in netlist["nets"]:
        one, other = (
            instances[name].ports[port] for end in net.values() for name, port in [end.split(",")]
        )
        assert one.center == pytest.approx(other.center, abs=1.5e-3), net
        assert heading(one) == pytest.approx(-heading(other)), net
    assert {port.name for port in chip.ports} == netlist["ports"].keys()


@pytest.mark.slow
def test_each_pads_port_faces_the_nearest_edge_of_the_die(gf, tmp_path):
    chip = read_netlist(written("edge", tmp_path))
    die = chip.dbbox()
    for port in chip.ports:
        x, y = port.center
        gaps = {0: die.right - x, 90: die.top - y, 180: x - die.left, 270: y - die.bottom}
        assert port.orientation == min(gaps, key=gaps.get)
    assert {port.orientation for port in chip.ports} == {0, 90, 180, 270}


@pytest.mark.slow
def test_two_chips_stand_side_by_side_and_leave_the_active_kit_alone(gf, tmp_path):
    folders = [written(case, tmp_path / case) for case in ("edge", "hybrid")]
    wafer, chips = gf.Component(), [read_netlist(folder) for folder in (*folders, folders[0])]
    for number, chip in enumerate(chips):
        wafer.add_ref(chip).movex(50_000 * number)
    gds = db.Layout()
    gds.read(str(wafer.write_gds(tmp_path / "wafer.gds")))
    assert not [cell.name for cell in gds.each_cell() if "$" in cell.name]
    for chip, folder in zip(chips, (*folders, folders[0]), strict=True):
        assert_same_geometry(gds.cell(chip.name), folder)
    assert "cat" not in gf.get_active_pdk().cells


@pytest.mark.slow
def test_a_netlist_of_another_layout_is_refused(gf, tmp_path):
    netlist = written("edge", tmp_path) / "netlist.yml"
    netlist.write_text(netlist.read_text("utf-8").replace("line: q", "line: r"), "utf-8")
    with pytest.raises(layoutc.InputError, match="Write the netlist again"):
        read_netlist(tmp_path)


@pytest.mark.slow
def test_gdsfactory_finds_the_names_of_the_instances_in_the_gds(gf, tmp_path):
    gf.gpdk.PDK.activate()
    chip = gf.import_gds(written("edge", tmp_path) / "floorplan.gds")
    assert {"q0", "p1", "q50"} <= {instance.name for instance in chip.insts}


def test_without_gdsfactory_the_cells_say_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "gdsfactory", None)
    with pytest.raises(layoutc.InputError, match="pip install gdsfactory"):
        netlist_cells(tmp_path)
