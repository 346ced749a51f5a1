import csv
import os
import subprocess
import sys
from xml.etree import ElementTree

import gdstk
import networkx as nx
import pytest
import stim
import yaml

import layoutc

HOSTILE = '=1+1,"<b>&amp;</script><!--\x07 µ $x'


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_qubit_has_one_index_in_every_file(compiled, tmp_path):
    layout = compiled("sqrtT", teleport=True)
    layoutc.write(layout, tmp_path)
    assert layoutc.load(tmp_path) == layout
    graph = nx.read_graphml(tmp_path / "coupling.graphml")
    assert dict(graph.nodes(data=True)) == dict(layoutc.coupling_graph(layout).nodes(data=True))
    assert graph.nodes["q0"] == dict(
        zip("xy", layout.qubits[0].site, strict=True), role="output", factory=0
    )
    assert {frozenset(edge) for edge in graph.edges} == {
        frozenset(f"q{index}" for index in coupler.qubits) for coupler in layout.couplers
    }
    for name in ("syndrome.stim", "distill.stim"):
        coordinates = stim.Circuit.from_file(tmp_path / name).get_final_qubit_coordinates()
        assert {f"q{index}": site for index, site in coordinates.items()} == {
            node: [at["x"], at["y"]] for node, at in graph.nodes(data=True)
        }


def test_the_same_input_gives_the_same_bytes_in_another_process(tmp_path):
    for seed in "12":
        command = [
            "-m",
            "layoutc",
            "compile",
            "sqrtT",
            "--deterministic",
            "--exact",
            "--oasis",
            "--out",
        ]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([sys.executable, *command, tmp_path / seed], env=environment, check=True)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_each_mode_and_step_gets_its_files_and_a_later_run_clears_them(compiled, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    layoutc.write(compiled("Z_4", deterministic=True), tmp_path)
    assert {"layout.mode1.svg", "syndrome.mode1.stim", "distill.mode1.stim"} < set(
        contents(tmp_path)
    )
    with (tmp_path / "teleport.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["state"], row["mode"], row["probability"], row["odd"]) for row in rows] == [
        ("Z_4", "0", "1.0", "step 1"),
        ("sqrtT", "1", "0.5", "step 2"),
        ("T", "1", "0.25", "step 3"),
        ("S", "1", "0.125", "Pauli Z in the frame"),
    ]
    assert all(stim.Circuit.from_file(tmp_path / row["circuit"]).num_detectors for row in rows)
    for path in tmp_path.glob("*.stim"):
        model = stim.DetectorErrorModel.from_file(path.with_suffix(".dem"))
        coordinates = stim.Circuit.from_file(path).get_detector_coordinates()
        assert model.get_detector_coordinates() == coordinates

    written = layoutc.write(compiled("T"), tmp_path)
    assert set(tmp_path.iterdir()) == {*written, tmp_path / "notes.txt"}


def test_a_targets_name_stays_text_in_every_file(tmp_path):
    layoutc.write(layoutc.compile("T", overrides={"name": HOSTILE}), tmp_path, exact=True)
    assert layoutc.load(tmp_path).target.name == HOSTILE
    picture = ElementTree.parse(tmp_path / "layout.svg").getroot()
    assert picture[0].text == "T on " + HOSTILE.replace("\x07", " ")
    for name in ("coupling.graphml", "floorplan.lyp", "floorplan.lyrdb"):
        assert not ElementTree.parse(tmp_path / name).findall(".//b")
    assert yaml.safe_load((tmp_path / "netlist.yml").read_bytes())["instances"]
    assert len(gdstk.read_gds(tmp_path / "floorplan.gds").top_level()) == 1
    assert all(b"=1+1" not in path.read_bytes() for path in tmp_path.glob("*.csv"))


def test_a_layout_with_errors_is_written_only_by_force(tmp_path):
    layout = layoutc.compile("T", overrides={"couplers.max_degree": 3})
    with pytest.raises(layoutc.RuleError, match="degree"):
        layoutc.write(layout, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert tmp_path / "out" / "report.html" in layoutc.write(layout, tmp_path / "out", force=True)


def test_a_file_or_folder_in_the_way_is_named(compiled, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "layout.svg").mkdir()
    for folder, cause in {tmp_path / "file": "cannot write", tmp_path: "is a folder"}.items():
        with pytest.raises(layoutc.InputError, match=cause):
            layoutc.write(compiled("T"), folder)
