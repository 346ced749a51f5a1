"""Each design rule fires on a fault that was planted for it."""

from dataclasses import replace

import gdstk
import pytest

import layoutc
from layoutc.floorplan import draw_floorplan
from layoutc.floorplan.elements import Placement
from layoutc.frequencies import plan_frequencies
from layoutc.ir import Coupler
from layoutc.rules.checking import physical_findings
from layoutc.rules.reporting import MOST_REPEATS

T = layoutc.compile("T")
LAYERS = T.target.layers
VERTICAL = {"wiring.style": "vertical"}


def judged(layout=T, floorplan=None):
    floorplan, plan = floorplan or draw_floorplan(layout), plan_frequencies(layout)
    by_rule = {}
    for finding in physical_findings(layout, floorplan, plan):
        by_rule.setdefault(finding.rule, []).append(finding)
    return by_rule


def with_box(floorplan, layer, corner, opposite):
    cell = gdstk.Cell("fault").add(gdstk.rectangle(corner, opposite, *layer))
    return replace(floorplan, placements=[*floorplan.placements, Placement(cell)])


def placement_of(floorplan, name):
    return next(each for each in floorplan.placements if each.cell.name == name)


def with_origins(floorplan, name, change):
    old = placement_of(floorplan, name)
    new = Placement(old.cell, change(list(old.origins)))
    return replace(
        floorplan, placements=[new if each is old else each for each in floorplan.placements]
    )


def cut(floorplan, name, corner, opposite):
    cell = placement_of(floorplan, name).cell
    for polygon in cell.polygons:
        knife = gdstk.rectangle(corner, opposite)
        rest = gdstk.boolean(polygon, knife, "not", 1e-3, polygon.layer, polygon.datatype)
        cell.remove(polygon).add(*rest)


@pytest.fixture
def floorplan():
    return draw_floorplan(T)


@pytest.fixture
def spot(floorplan):
    """On the first line, just above its pad at the bottom; the second runs 300 µm to the right."""
    first, second = floorplan.lines[:2]
    assert second.end - first.end == 300
    return first.end + 250j


def is_near(finding, point, within=10):
    return abs(complex(*finding.location_um) - point) <= within


def test_a_bridge_between_two_lines_is_a_short(floorplan, spot):
    found = judged(floorplan=with_box(floorplan, LAYERS.wire, spot, spot + 300 + 10j))
    assert found.keys() == {"short", "overlap"}
    (short,) = found["short"]
    assert set(short.qubits) == {line.qubit for line in floorplan.lines[:2]}
    assert is_near(short, spot + 150, within=165)


def test_a_cut_line_is_an_open(floorplan, spot):
    cut(floorplan, "edge_lines", spot - 20, spot + 20 + 20j)
    found = judged(floorplan=floorplan)
    assert found.keys() == {"open"}
    assert {finding.qubits for finding in found["open"]} == {(floorplan.lines[0].qubit,), ()}


@pytest.mark.parametrize(("gap", "rules"), [(13.9, {"spacing"}), (14, set())])
def test_metal_too_near_a_line_breaks_the_spacing(floorplan, spot, gap, rules):
    bulge = with_box(floorplan, LAYERS.wire, spot, spot + 295 - gap + 10j)
    found = judged(floorplan=bulge)
    assert found.keys() - {"overlap"} == rules
    for finding in found.get("spacing", ()):
        assert (finding.value, finding.limit) == (gap, 14)
        assert is_near(finding, spot + 288 + 5j)


def test_a_neck_in_a_line_breaks_the_width(floorplan, spot):
    cut(floorplan, "edge_lines", spot - 3.5, spot + 20 + 20j)
    found = judged(floorplan=floorplan)
    assert found.keys() == {"width"}
    (finding,) = found["width"]
    assert finding.value == pytest.approx(1.5, abs=0.02)
    assert is_near(finding, spot - 4 + 10j)


def test_a_slot_in_a_pad_breaks_the_spacing(floorplan):
    cut(floorplan, "pad_left", -120 - 4j, -40 + 4j)
    found = judged(floorplan=floorplan)
    assert found.keys() == {"spacing"}
    pads = [line.end for line in floorplan.lines if line.side == "left"]
    for finding, pad in zip(found["spacing"], pads, strict=True):
        assert finding.value == 8
        assert is_near(finding, pad - 70)


def test_a_missing_coupler_is_an_open(floorplan):
    found = judged(floorplan=with_origins(floorplan, "coupler_ne", lambda origins: origins[1:]))
    assert [set(each.qubits) for each in found.pop("open")] == [set(floorplan.links[0].qubits)]
    assert not found


def test_metal_between_two_uncoupled_cats_is_a_short(floorplan):
    one, other = floorplan.centres[:2]
    assert other - one == 2400
    found = judged(floorplan=with_box(floorplan, LAYERS.coupler, one + 290, other - 290 + 10j))
    assert [finding.qubits for finding in found.pop("short")] == [(0, 1)]
    assert not found


def test_a_missing_crossover_opens_its_coupler():
    layout = layoutc.compile("Z_5", connectivity="long-range")
    broken = with_origins(draw_floorplan(layout), "crossover_x", lambda origins: origins[1:])
    assert {rule: len(found) for rule, found in judged(layout, broken).items()} == {"open": 1}


def test_one_displaced_copy_among_many_is_found():
    layout = layoutc.compile("Z_6")

    def displace(origins):
        origins[300] += 860
        return origins

    found = judged(layout, with_origins(draw_floorplan(layout), "vertical_lines", displace))
    assert any("q300 has 0 bumps" in finding.message for finding in found["open"])
    assert len(found["keep-out"]) < 10


def test_foreign_metal_beside_a_cat_breaks_its_keep_out(floorplan):
    edge = floorplan.centres[5] + 300
    found = judged(floorplan=with_box(floorplan, LAYERS.coupler, edge + 12, edge + 22 + 10j))
    (finding,) = found["keep-out"]
    assert (finding.value, finding.limit, finding.qubits) == (12, 20, (5,))


def test_pads_in_the_dicing_lane_break_the_die_edge():
    found = judged(layoutc.compile("T", overrides={"die.margin_um": 150}))
    assert found.keys() == {"die-edge"}
    assert {(each.value, each.limit) for each in found["die-edge"]} == {(150, 200)}


def test_a_fault_in_every_cell_is_listed_up_to_a_bound_and_then_counted():
    found = judged(layoutc.compile("T", overrides=VERTICAL | {"waveguides.width_um": 1.5}))
    assert len(found["width"]) == MOST_REPEATS
    left_out = 3 * len(T.qubits) + len(T.couplers) - MOST_REPEATS
    assert f"{left_out} more" in found["width"][-1].message


def test_a_coupler_without_a_free_port_is_an_open():
    layout = T.model_copy(update={"couplers": (*T.couplers, Coupler(qubits=(5, 15)))})
    assert [finding.qubits for finding in judged(layout)["open"]] == [(5, 15)]
