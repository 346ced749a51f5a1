from collections import Counter

import pytest

import layoutc
from layoutc.rules.checking import logical_findings

SECTORS = [
    ("Z_4 + sqrtT + 2xT", {}),
    ("Z_4 + sqrtT + 2xT", {"connectivity": "long-range", "teleport": True}),
    ("T + Z_4dg + 3pi/8", {"target": "paper", "output_distance": 5}),
    ("Z_4 or 2xsqrtT or 4xT", {}),
    ("Z_4", {"deterministic": True}),
    ("sqrtT", {"deterministic": True, "connectivity": "long-range"}),
    ("sqrtT", {"deterministic": True, "output_distance": 35}),
    ("sqrtT", {"deterministic": True, "target": "cat-250", "output_distance": 5}),
    ("2xT", {"target": "cat-250"}),
]


@pytest.mark.parametrize(("gates", "options"), SECTORS)
def test_every_rule_passes_and_outputs_end_on_the_edge(compiled, gates, options):
    layout = compiled(gates, **options)
    assert layoutc.check(layout) == ()
    edge = min(q.site[1] for q in layout.qubits_with("code", "arch", "output"))
    for factory in layout.factories:
        assert layout.qubits[factory.output[-1]].site[1] == edge
        assert factory.output_distance >= options.get("output_distance", 9)


@pytest.mark.parametrize(("gates", "options"), SECTORS)
def test_no_two_factories_of_a_mode_share_a_site(compiled, gates, options):
    for mode in compiled(gates, **options).modes:
        owners = {
            (check.factory, mode.qubits[index].site)
            for check in mode.round_checks
            for index in (check.qubit, *check.support)
        }
        assert max(Counter(site for _, site in owners).values()) == 1


def test_the_sector_fills_three_quarters_of_its_box_with_no_extra_qubit(compiled):
    layout = compiled("Z_4 + sqrtT + 2xT")
    xs, ys = zip(*(qubit.site for qubit in layout.qubits), strict=True)
    box = [x + y for x in range(min(xs), max(xs) + 1) for y in range(min(ys), max(ys) + 1)]
    assert len(layout.qubits) == 177 + 98 + 51 + 51
    assert len(layout.qubits) >= 0.75 * sum(total % 2 == 0 for total in box)


def test_factories_keep_the_order_in_which_they_were_named(compiled):
    layout = compiled("T + Z_4dg + 3pi/8", target="paper", output_distance=5)
    assert [factory.gate.name for factory in layout.factories] == ["T", "Z_4dg", "3pi/8"]


def test_the_chip_is_the_union_of_its_modes_and_they_share_most_of_it(compiled):
    layout = compiled("Z_4 or 2xsqrtT or 4xT")
    working = [{q.index for q in mode.qubits if q.role != "idle"} for mode in layout.modes]
    needed = {frozenset((check.qubit, data)) for check in layout.checks for data in check.support}
    assert set().union(*working) == set(range(len(layout.qubits)))
    assert {frozenset(coupler.qubits) for coupler in layout.couplers} == needed
    assert len(layout.qubits) < 1.3 * max(map(len, working))


def test_a_short_output_grows_only_as_far_as_the_edge_needs(compiled):
    layout = compiled("Z_4 + T", output_distance=1)
    assert [factory.output_distance for factory in layout.factories] == [2, 1]


def test_the_second_cycle_holds_every_correction(compiled):
    assert compiled("Z_4", deterministic=True).name == "Z_4 or sqrtT + T"
    assert compiled("3pi/8", deterministic=True).name == "3pi/8 or 3pi/4"
    assert compiled("T", deterministic=True).name == "T"


def test_thirty_two_factories_pack_without_error():
    assert list(logical_findings(layoutc.compile("32xT"))) == []


def test_rounds_of_a_chip_with_modes_need_one_mode(compiled):
    with pytest.raises(layoutc.InputError, match=r"layout\.modes"):
        layoutc.syndrome_circuit(compiled("Z_4", deterministic=True))
