import re

import gdstk
import pytest
from klayout import db

from layoutc.floorplan import draw_floorplan
from layoutc.rules.cell_layers import cells_keep_off_our_layers
from layoutc.rules.checking import retargeted

PORTS = {"ne": 200 + 150j, "nw": -200 + 150j, "sw": -200 - 150j, "se": 200 - 150j}
PORTS |= {"flux_a": -120 - 80j, "flux_b": 120 + 80j, "buffer": 120 - 120j}


def box(half, layer):
    return gdstk.rectangle((-half, -half), (half, half), layer)


def stubs(layer):
    return [gdstk.FlexPath([at, at - at.real / 4], 10, layer=layer) for at in [*PORTS.values()][:4]]


@pytest.fixture
def cell_with(tmp_path):
    """The keys for a cell that has these shapes in a subcell."""

    def keys(*shapes, table="cell"):
        part = gdstk.Cell("part").add(*shapes)
        cell = gdstk.Cell("qubit").add(box(200, 5), gdstk.Reference(part))
        cell.add(*(gdstk.Label(name, at, layer=92) for name, at in PORTS.items()))
        gdstk.Library().add(cell, part).write_gds(tmp_path / "qubit.gds")
        return [f"{table}.file={tmp_path / 'qubit.gds'}"]

    return keys


def found(layout, keys):
    layout = retargeted(layout, None, keys)
    return list(cells_keep_off_our_layers(layout, draw_floorplan(layout)))


def mends(finding):
    """The two keys that a finding offers, as `--set` takes them."""
    return re.findall(r'with (\S+ = "\d+/0")', finding.message)


ISLANDS = [gdstk.rectangle((x, -50), (x + 150, 50), 10) for x in (-160, 10)]
CASES = {
    "wire": ([box(190, 2)], "2/0, which is our layer wire", "error"),
    "path": ([gdstk.FlexPath([0j, 50j], 4, simple_path=True, layer=40)], "layer pad", "error"),
    "islands": (ISLANDS, "10/0, which is our layer footprint, and they are not one", "error"),
    "one island": ([box(100, 10)], "layer footprint", "error"),
    "ground plane": (gdstk.boolean(box(200, 1), box(50, 1), "not", layer=10), "footprint", "error"),
    "cross": ([gdstk.cross(0j, 400, 40, layer=10)], "layer footprint", "error"),
    "etch": ([box(200, 11)], "11/0, which is our layer coupler", "error"),
    "stubs": (stubs(11), "layer coupler", "warning"),
    "lettering": ([box(5, 90)], "90/0, which is our layer text", "warning"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_shared_layer_is_named_and_either_mend_parts_the_two(cell_with, compiled, case):
    shapes, words, severity = CASES[case]
    keys = cell_with(*shapes)
    (finding,) = found(compiled("T"), keys)
    assert (finding.rule, finding.severity) == ("layers", severity)
    assert words in finding.message
    ours, theirs = mends(finding)
    assert found(compiled("T"), [*keys, ours]) == found(compiled("T"), [*keys, theirs]) == []


@pytest.mark.parametrize(
    ("mend", "wire", "metal"), [("layers.wire=51/0", 51, 2), ("cell.layers.2=102", 2, 102)]
)
def test_klayout_finds_every_line_apart_once_a_layer_is_moved(cell_with, cli, mend, wire, metal):
    (key,) = cell_with(box(190, 2))
    run = cli("compile", "T", "--set", key)
    assert run.status == 1
    assert "2/0" in run.err
    assert cli("compile", "T", "--set", key, "--set", mend, "--out", "out").status == 0
    gds = db.Layout()
    gds.read("out/floorplan.gds")
    for layer, count in ((wire, 153), (metal, 51)):
        shapes = db.Region(gds.top_cell().begin_shapes_rec(gds.layer(layer, 0)))
        assert shapes.merged().count() == count


@pytest.mark.parametrize(
    ("shapes", "keys", "count"),
    [
        (stubs(1), ["layers.coupler=1/0"], 0),
        (stubs(1), ["cell.layers.1/0=11/0"], 0),
        (stubs(11), ["cell.layers.11/0=11/0"], 0),
        ([box(5, 1)], ["layers.coupler=1/0"], 1),
        ([box(5, 1)], ["cell.layers.1/0=2/0"], 1),
        ([box(5, 20)], [], 0),
        ([box(200, 10)], [], 0),
    ],
)
def test_only_a_layer_that_is_shared_on_purpose_passes(cell_with, compiled, shapes, keys, count):
    assert len(found(compiled("T"), cell_with(*shapes) + keys)) == count


def test_the_mends_of_several_findings_can_be_taken_together(cell_with, compiled):
    keys = cell_with(box(50, 2), box(50, 31), box(50, 200))
    ours, theirs = zip(*map(mends, found(compiled("T"), keys)), strict=True)
    assert len(ours) == 2
    assert found(compiled("T"), [*keys, *ours]) == found(compiled("T"), [*keys, *theirs]) == []


def test_a_transmon_keeps_off_the_layers_of_the_placeholder_cat_beside_it(cell_with, compiled):
    layout = compiled("T", target="hybrid", output_width=3)
    keys = cell_with(box(5, 20), box(5, 23), table="check_qubits")
    keys.append("check_qubits.lines=[buffer]")
    (finding,) = found(layout, keys)
    assert "the transmon's cell has shapes on 20/0, which is our layer memory" in finding.message
    assert finding.qubits[0] in layout.transmons
    assert [found(layout, [*keys, mend]) for mend in mends(finding)] == [[], []]
