"""Each frequency rule fires on a plan that was mistuned on purpose."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import layoutc
from layoutc.frequencies import plan_frequencies
from layoutc.rules.collisions import frequencies_are_in_band, frequencies_do_not_collide

HYBRID = str(Path(__file__).parents[2] / "examples/transmon_checks.toml")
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


@pytest.mark.parametrize(
    ("mode", "ghz", "words"),
    [
        ("qubit_ghz", lambda cat, _: cat.memory_ghz - 0.099, "0–1 transition .* memory.*coupled"),
        ("qubit_ghz", lambda cat, _: cat.buffer_ghz + 0.2, "1–2 transition .* buffer.*coupled"),
        ("qubit_ghz", lambda _, other: other.qubit_ghz + 0.019, "0–1 .* 0–1.*shared_neighbour"),
        ("qubit_ghz", lambda _, other: other.qubit_ghz + 0.2, "1–2.*shared_neighbour"),
        ("qubit_ghz", lambda _, other: other.qubit_ghz - 0.2, "1–2.*shared_neighbour"),
        ("readout_ghz", lambda cat, _: cat.pump_ghz, "readout .* pump.*readout_mhz"),
        ("readout_ghz", lambda _, other: other.readout_ghz, "readout .* readout .*readout_mhz"),
        ("readout_ghz", lambda *_: 9.0, "outside check_qubits.readout_ghz"),
        ("qubit_ghz", lambda *_: 3.9, "outside check_qubits.qubit_ghz"),
    ],
)
def test_a_mistuned_transmon_is_found(mode, ghz, words):
    layout = layoutc.compile("T", target=HYBRID)
    other = next(
        each.qubit for each in layout.checks if ONE in each.support and each.qubit != CENTRE
    )
    plan = plan_frequencies(layout)
    mistuned = replace(plan.transmons[CENTRE], **{mode: ghz(plan.cats[ONE], plan.transmons[other])})
    plan = replace(plan, transmons={**plan.transmons, CENTRE: mistuned})
    findings = [*frequencies_are_in_band(layout, plan), *frequencies_do_not_collide(layout, plan)]
    assert any(re.search(words, finding.message) for finding in findings)
    assert all(CENTRE in finding.qubits for finding in findings)
