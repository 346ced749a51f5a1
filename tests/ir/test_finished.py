"""A finished chip is the same chip whatever runs on it. KLayout compares the metal."""

import csv
import io

import pytest
import yaml
from klayout import db

import layoutc
from layoutc.compiler.design import Design, Summary
from layoutc.files.writing import physical_files

SMALL = ("lattice.columns=15", "lattice.rows=14", "lattice.dead_qubits=[[0, 0]]")
CHIPS = {
    "vertical": {"target": "cat-250"},
    "edge": {"overrides": SMALL, "output_distance": 3},
    "hybrid": {"target": "hybrid", "overrides": SMALL, "output_distance": 3},
}
OF_THE_GATE = ("qubit", "role", "used")


def files_of(layout):
    design = Design(layout)
    return dict(physical_files(layout, design.floorplan, design.frequencies, ()))


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def regions(content):
    gds = db.Layout()
    gds.read_bytes(content)
    found = {str(gds.get_info(at)): db.Region() for at in gds.layer_indexes()}
    for at in gds.layer_indexes():
        found[str(gds.get_info(at))].insert(gds.top_cell().begin_shapes_rec(at))
    return found


@pytest.mark.parametrize(
    "chip", [pytest.param("vertical", marks=pytest.mark.slow), "edge", "hybrid"]
)
def test_two_gates_give_the_same_metal_pads_and_frequencies(compiled, chip):
    layouts = [compiled(gate, **CHIPS[chip]) for gate in ("S", "T")]
    one, other = map(files_of, layouts)
    first, second = regions(one["floorplan.gds"]), regions(other["floorplan.gds"])
    assert first.keys() == second.keys()
    assert all((first[layer] ^ second[layer]).is_empty() for layer in first)
    columns, rows = layouts[0].target.lattice.columns, layouts[0].target.lattice.rows
    assert first["10/0"].count() == columns * rows // 2
    assert first["11/0"].count() == (columns - 1) * (rows - 1)
    for name in ("pads.csv", "frequencies.csv"):
        lasting = [
            [{key: row[key] for key in row if key not in OF_THE_GATE} for row in table(files[name])]
            for files in (one, other)
        ]
        assert lasting[0] == lasting[1]
        assert one[name] != other[name]


def test_the_files_say_what_a_factory_uses(compiled):
    layout = compiled("T", target="cat-250")
    files = files_of(layout)
    used = {f"x{qubit.site[0]}y{qubit.site[1]}": qubit.index for qubit in layout.qubits}
    for name, count in (("pads.csv", 750), ("frequencies.csv", 250)):
        rows = table(files[name])
        assert len(rows) == count
        assert {row["name"]: int(row["qubit"]) for row in rows if row["used"] == "true"} == used
    assert all(row["pad"] == f"via_{row['name']}_{row['line']}" for row in table(files["pads.csv"]))
    netlist = yaml.load(files["netlist.yml"], getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    at_work = {
        name for name, each in netlist["instances"].items() if each.get("info", {}).get("used")
    }
    couplers = {"c{}_{}".format(*coupler.qubits) for coupler in layout.couplers}
    assert at_work == couplers | {f"q{index}" for index in used.values()}
    assert len(layoutc.plan_frequencies(layout).cats) == len(layout.qubits)


def test_long_range_couplers_need_a_chip_of_their_own(compiled):
    lattice = ("lattice.columns=30", "lattice.rows=30")
    design = Design(compiled("sqrtT", connectivity="long-range", overrides=lattice))
    assert design.findings == ()
    assert len(design.floorplan.centres) == len(design.layout.qubits)
    assert Summary.of(design).lattice.startswith("only the qubits in use are drawn")


def test_measured_frequencies_replace_the_plan_and_are_checked(compiled, tmp_path):
    layout = compiled("T", **CHIPS["edge"])
    plan, file = layoutc.plan_frequencies(layout), tmp_path / "chip.csv"

    def measured(text):
        file.write_bytes(text if isinstance(text, bytes) else text.encode())
        target = layoutc.load_target(layout.target, calibration=file)
        design = Design(layout.model_copy(update={"target": target}))
        return design.frequencies, design.findings

    # The planned table is a calibration too, and one that changes nothing.
    same, findings = measured(files_of(layout)["frequencies.csv"])
    assert (same, findings) == (plan, ())

    one, other = layout.couplers[0].qubits
    (x, y), ghz = layout.qubits[one].site, plan.cats[other].memory_ghz + 0.004
    moved, findings = measured(f"x,y,memory_ghz\n{x},{y},{ghz}")
    assert moved.cats[one].memory_ghz == ghz
    assert moved.cats[one].pump_ghz == pytest.approx(2 * ghz - plan.cats[one].buffer_ghz)
    worst = findings[0]
    assert (worst.rule, worst.severity, worst.value) == ("frequency-collision", "error", 4)
    assert moved.worst_margin_mhz == worst.value - worst.limit == -46

    _, findings = measured("x,y,memory_ghz\n14,12,5.4\n13,13,5.41")
    assert {(each.rule, each.severity) for each in findings} == {("frequency-collision", "warning")}
    assert "x14y12 (spare)" in findings[0].message
    assert measured("x,y,memory_ghz,dead\n14,12,5.4,1\n13,13,5.41,1")[1] == ()
