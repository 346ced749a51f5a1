"""Each rule about room on the die fires on a chip that is too small for it."""

import layoutc
from layoutc.floorplan import draw_floorplan

T = layoutc.compile("T")


def findings_of(rule, layout):
    return [finding for finding in layoutc.check(layout) if finding.rule == rule]


def test_a_die_above_its_limit_says_by_how_much():
    layout = layoutc.compile("T", overrides={"die.max_width_um": 10_000})
    (finding,) = findings_of("die", layout)
    assert (finding.value, finding.limit) == (draw_floorplan(layout).width_um, 10_000)
    assert f"{finding.value - 10_000:,.0f} more" in finding.message


def test_a_die_that_gds_cannot_hold_is_an_error():
    far = T.qubits[-1].model_copy(update={"site": (9001, 1)})
    layout = T.model_copy(update={"qubits": (*T.qubits[:-1], far)})
    assert "GDS holds" in findings_of("die", layout)[0].message


def test_a_crowded_channel_says_where_and_by_how_much():
    found = layoutc.check(
        layoutc.compile("Z_4", overrides={"wiring.style": "edge", "die.pitch_um": 1000})
    )
    assert {finding.rule for finding in found} == {"channel"}
    worst = found[0]
    assert (worst.value, worst.limit, len(worst.qubits)) == (17 * 25 + 10 + 2 * 20, 400, 6)
    assert "75 too few" in worst.message
    assert worst.location


def test_a_short_perimeter_says_where_and_by_how_much():
    layout = layoutc.compile("T", overrides={"wiring.style": "edge", "wiring.pad_pitch_um": 900})
    on_bottom = sum(line.side == "bottom" for line in draw_floorplan(layout).lines)
    (finding,) = [each for each in findings_of("perimeter", layout) if "bottom" in each.message]
    assert finding.value == 900 * on_bottom
    assert f"{finding.value - finding.limit:,.0f} too few" in finding.message


def test_crossovers_need_a_target_that_has_them():
    layout = layoutc.compile(
        "Z_5", connectivity="long-range", overrides={"couplers.crossings": False}
    )
    counted = sum(finding.value for finding in findings_of("crossings", layout))
    assert counted == draw_floorplan(layout).crossover_count
