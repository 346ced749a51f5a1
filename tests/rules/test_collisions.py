"""Each frequency rule fires on a plan that was mistuned on purpose."""

from dataclasses import replace

import pytest

import layoutc
from layoutc.frequencies import plan_frequencies
from layoutc.rules.collisions import frequencies_do_not_collide

T = layoutc.compile("T")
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
    collisions = list(frequencies_do_not_collide(T, replace(plan, cats=tuple(cats))))
    assert any(key in finding.message for finding in collisions)
    assert all(ONE in finding.qubits and finding.value < finding.limit for finding in collisions)


def test_a_pump_band_that_no_plan_can_reach_is_reported():
    found = layoutc.check(layoutc.compile("T", overrides={"frequencies.pump_ghz": [10, 11]}))
    assert {each.qubits[0] for each in found if each.rule == "frequency-band"} == set(
        range(len(T.qubits))
    )
