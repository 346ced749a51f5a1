"""Each physical rule fires on a fault that was planted for it."""

from dataclasses import replace

import gdstk
import pytest

import layoutc
from layoutc.floorplan import draw_floorplan
from layoutc.floorplan.model import Placement
from layoutc.frequencies import plan_frequencies
from layoutc.ir import Coupler
from layoutc.rules.checking import physical_findings
from layoutc.rules.reporting import MOST_REPEATS

T = layoutc.compile("T")
LAYERS = T.target.layers
VERTICAL = {"wiring.style": "vertical"}


def judged(layout=T, floorplan=None, plan=None):
    floorplan, plan = floorplan or draw_floorplan(layout), plan or plan_frequencies(layout)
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
    """On the first line, just above its pad at the bottom; the second runs 150 µm to the right."""
    first, second = floorplan.lines[:2]
    assert second.end - first.end == 150
    return first.end + 250j


def is_near(finding, point, within=10):
    return abs(complex(*finding.location_um) - point) <= within


def test_a_bridge_between_two_lines_is_a_short(floorplan, spot):
    found = judged(floorplan=with_box(floorplan, LAYERS.wire, spot, spot + 150 + 10j))
    assert found.keys() == {"short", "overlap"}
    (short,) = found["short"]
    assert set(short.qubits) == {line.qubit for line in floorplan.lines[:2]}
    assert is_near(short, spot + 75, within=90)


def test_a_cut_line_is_an_open(floorplan, spot):
    cut(floorplan, "edge_lines", spot - 20, spot + 20 + 20j)
    found = judged(floorplan=floorplan)
    assert found.keys() == {"open"}
    assert {finding.qubits for finding in found["open"]} == {(floorplan.lines[0].qubit,), ()}


@pytest.mark.parametrize(("gap", "rules"), [(13.9, {"spacing"}), (14, set())])
def test_metal_too_near_a_line_breaks_the_spacing(floorplan, spot, gap, rules):
    bulge = with_box(floorplan, LAYERS.wire, spot, spot + 145 - gap + 10j)
    found = judged(floorplan=bulge)
    assert found.keys() - {"overlap"} == rules
    for finding in found.get("spacing", ()):
        assert (finding.value, finding.limit) == (gap, 14)
        assert is_near(finding, spot + 138 + 5j)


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


def test_a_die_above_its_limit_says_by_how_much():
    layout = layoutc.compile("T", overrides={"die.max_width_um": 10_000})
    (finding,) = judged(layout)["die"]
    assert (finding.value, finding.limit) == (draw_floorplan(layout).width_um, 10_000)
    assert f"{finding.value - 10_000:,.0f} more" in finding.message


def test_a_die_that_gds_cannot_hold_is_an_error():
    far = T.qubits[-1].model_copy(update={"site": (9001, 1)})
    layout = T.model_copy(update={"qubits": (*T.qubits[:-1], far)})
    assert "GDS holds" in judged(layout)["die"][0].message


def test_a_crowded_channel_says_where_and_by_how_much():
    found = judged(layoutc.compile("Z_4", overrides={"wiring.style": "edge", "die.pitch_um": 1000}))
    assert found.keys() == {"channel"}
    worst = found["channel"][0]
    assert (worst.value, worst.limit, len(worst.qubits)) == (17 * 25 + 10 + 2 * 20, 400, 6)
    assert "75 too few" in worst.message
    assert worst.location


def test_a_short_perimeter_says_where_and_by_how_much():
    layout = layoutc.compile("T", overrides={"wiring.style": "edge", "wiring.pad_pitch_um": 600})
    on_bottom = sum(line.side == "bottom" for line in draw_floorplan(layout).lines)
    (finding,) = [each for each in judged(layout)["perimeter"] if "bottom" in each.message]
    assert finding.value == 600 * on_bottom
    assert f"{finding.value - finding.limit:,.0f} too few" in finding.message


def test_crossovers_need_a_target_that_has_them():
    layout = layoutc.compile(
        "Z_5", connectivity="long-range", overrides={"couplers.crossings": False}
    )
    counted = sum(finding.value for finding in judged(layout)["crossings"])
    assert counted == draw_floorplan(layout).crossover_count


def test_a_coupler_without_a_free_port_is_an_open():
    layout = T.model_copy(update={"couplers": (*T.couplers, Coupler(qubits=(5, 15)))})
    assert [finding.qubits for finding in judged(layout)["open"]] == [(5, 15)]


CHECK = next(check for check in T.checks if check.kind == "bulk")
CENTRE, (ONE, OTHER) = CHECK.qubit, CHECK.support[:2]


@pytest.mark.parametrize(
    ("mode", "ghz", "key"),
    [
        ("memory_ghz", lambda cats: cats[CENTRE].memory_ghz - 0.049, "coupled_mhz"),
        ("memory_ghz", lambda cats: cats[OTHER].memory_ghz + 0.009, "shared_neighbour_mhz"),
        (
            "memory_ghz",
            lambda cats: (cats[CENTRE].memory_ghz + cats[OTHER].memory_ghz) / 2,
            "mixing_mhz",
        ),
        ("buffer_ghz", lambda cats: cats[CENTRE].buffer_ghz, "buffer_mhz"),
        ("buffer_ghz", lambda cats: cats[CENTRE].memory_ghz, "buffer_mhz"),
        ("pump_ghz", lambda cats: cats[CENTRE].pump_ghz, "pump_mhz"),
        ("pump_ghz", lambda cats: cats[CENTRE].buffer_ghz, "pump_mhz"),
        ("pump_ghz", lambda cats: cats[ONE].memory_ghz, "pump_mhz"),
    ],
)
def test_a_mistuned_cat_collides(mode, ghz, key):
    plan = plan_frequencies(T)
    cats = list(plan.cats)
    cats[ONE] = replace(cats[ONE], **{mode: ghz(cats)})
    collisions = judged(plan=replace(plan, cats=tuple(cats)))["frequency-collision"]
    assert any(key in finding.message for finding in collisions)
    assert all(ONE in finding.qubits and finding.value < finding.limit for finding in collisions)


def test_a_pump_band_that_no_plan_can_reach_is_reported():
    found = judged(layoutc.compile("T", overrides={"frequencies.pump_ghz": [10, 11]}))
    assert {finding.qubits[0] for finding in found["frequency-band"]} == set(range(len(T.qubits)))
