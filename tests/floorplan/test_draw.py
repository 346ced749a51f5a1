from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import layoutc
from layoutc.floorplan import draw_floorplan
from layoutc.frequencies import plan_frequencies
from layoutc.ir import Coupler, Qubit
from layoutc.rules.checking import physical_findings

HYBRID = str(Path(__file__).parents[2] / "examples/transmon_checks.toml")
T = layoutc.compile("T")


def findings_of(layout):
    return list(physical_findings(layout, draw_floorplan(layout), plan_frequencies(layout)))


def on(layout, overrides):
    return layout.model_copy(update={"target": layoutc.load_target(layout.target, overrides)})


@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
@pytest.mark.parametrize("gates", ["T", "Z_3", "Z_4", "Z_5", "Z_7", "Z_8", "Z_4 sqrtT T T"])
def test_what_is_compiled_breaks_no_physical_rule(gates, connectivity):
    assert findings_of(layoutc.compile(*gates.split(), connectivity=connectivity)) == []


@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
def test_a_union_of_modes_with_a_data_qubit_breaks_no_physical_rule(connectivity):
    layout = layoutc.compile("Z_5", connectivity=connectivity, deterministic=True, teleport=True)
    assert findings_of(layout) == []


@pytest.mark.parametrize(
    ("gate", "overrides", "style"),
    [
        ("sqrtT", {}, "edge"),
        ("Z_4", {"wiring.launcher_ohm": None}, "edge"),
        ("Z_4", {}, "vertical"),
        ("Z_6", {}, "vertical"),
        ("T", {"wiring.style": "vertical"}, "vertical"),
        ("T", {"waveguides.line_pitch_um": 120}, "vertical"),
        ("T", {"wiring.max_fan_out_um": 100}, "vertical"),
        ("T", {"die.max_width_um": 20_000}, "vertical"),
        ("T", {"die.max_height_um": 15_000}, "vertical"),
    ],
)
def test_wiring_goes_to_the_edge_as_long_as_that_fits(gate, overrides, style):
    layout = layoutc.compile(gate, overrides=overrides)
    floorplan = draw_floorplan(layout)
    assert floorplan.wiring_style == style
    assert floorplan.line_count == 3 * len(layout.qubits)


@pytest.mark.parametrize("lines", [["a"], ["a", "b", "c", "d"]])
@pytest.mark.parametrize("style", ["edge", "vertical"])
def test_the_placeholder_takes_one_to_four_lines(lines, style):
    assert findings_of(on(T, {"wiring.lines": lines, "wiring.style": style})) == []


def test_the_placeholder_refuses_a_fifth_line():
    with pytest.raises(layoutc.InputError, match="room for 4"):
        draw_floorplan(on(T, {"wiring.lines": list("abcde")}))


@pytest.mark.parametrize("turn", [1j, -1, -1j])
def test_long_couplers_are_routed_however_the_factory_is_turned_and_mirrored(turn):
    layout = layoutc.compile("Z_5", connectivity="long-range")
    sites = [complex(*qubit.site).conjugate() * turn + 1 + 1j for qubit in layout.qubits]
    qubits = tuple(
        qubit.model_copy(update={"site": (int(site.real), int(site.imag))})
        for qubit, site in zip(layout.qubits, sites, strict=True)
    )
    turned = layout.model_copy(update={"qubits": qubits})
    assert findings_of(turned) == []
    assert draw_floorplan(turned).crossover_count == draw_floorplan(layout).crossover_count


sites = st.tuples(st.integers(-3, 6), st.integers(-3, 6)).map(
    lambda at: (2 * at[0] + at[1] % 2, at[1])
)


def scattered(places, pairs=()):
    qubits = tuple(Qubit(index=at, site=site, role="idle") for at, site in enumerate(places))
    couplers = tuple(Coupler(qubits=(a % len(qubits), b % len(qubits))) for a, b in pairs)
    return T.model_copy(update={"qubits": qubits, "couplers": couplers})


@given(st.lists(sites, min_size=1, max_size=60, unique=True))
def test_edge_lines_never_meet_wherever_the_cats_stand(places):
    assert findings_of(on(scattered(places), {"wiring.style": "edge"})) == []


@given(
    st.lists(sites, min_size=1, max_size=14, unique=True),
    st.lists(st.tuples(st.integers(0, 13), st.integers(0, 13)), max_size=25),
)
def test_any_coupler_is_drawn_or_reported(places, pairs):
    layout = scattered(places, pairs)
    drawn = {frozenset(link.qubits) for link in draw_floorplan(layout).links}
    reported = {qubit for finding in findings_of(layout) for qubit in finding.qubits}
    for coupler in layout.couplers:
        assert set(coupler.qubits) in drawn or set(coupler.qubits) <= reported


LENGTHS = [
    f"{table}.{key}"
    for table in ("die", "cell", "waveguides", "wiring", "design_rules")
    for key, _ in getattr(T.target, table)
    if key.endswith("_um")
]


@given(
    st.dictionaries(
        st.sampled_from(LENGTHS), st.sampled_from([0.1, 3, 47.3, 333, 10_000]), max_size=4
    ),
    st.sampled_from(["edge", "vertical"]),
)
def test_odd_dimensions_give_a_refusal_or_findings_with_a_place(overrides, style):
    places = [(0, 0), (1, 1), (2, 0), (6, 0), (4, 0), (8, 0)]
    layout = scattered(places, [(0, 1), (1, 2), (1, 3), (4, 5)])
    try:
        findings = findings_of(on(layout, overrides | {"wiring.style": style}))
    except layoutc.InputError as error:
        assert "placeholder" in str(error) or "below die.pitch_um" in str(error)
    else:
        assert all(each.location or each.location_um or each.rule == "die" for each in findings)


@pytest.mark.parametrize("style", ["edge", "vertical"])
@pytest.mark.parametrize(("size_um", "lines"), [(400, "a"), (500, "abc"), (800, "abcd")])
def test_a_transmon_of_any_size_is_wired_beside_the_cats(size_um, lines, style):
    overrides = {"check_qubits": {"size_um": size_um, "lines": list(lines)}, "wiring.style": style}
    layout = layoutc.compile("T", target=HYBRID, overrides=overrides)
    assert findings_of(layout) == []
    assert draw_floorplan(layout).line_count == 28 * 3 + 23 * len(lines)


def test_wide_transmons_narrow_the_channels():
    layout = layoutc.compile("sqrtT", target=HYBRID, overrides={"check_qubits.size_um": 1000})
    assert draw_floorplan(layout).wiring_style == "vertical"
    crowded = findings_of(on(layout, {"wiring.style": "edge"}))
    assert {(finding.rule, finding.limit) for finding in crowded} == {("channel", 200)}


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("check_qubits.lines=a,b,c,d,e", "check_qubits.lines names 5 lines"),
        ("check_qubits.lines=ne", "must differ"),
        ("check_qubits.size_um=1190", "placeholder transmon, at check_qubits.size_um = 1190"),
        ("check_qubits.file=absent.gds", "mend check_qubits.file"),
        ("check_qubits.name=mine", "give file too"),
        ("check_qubits.qubit_layer=11/0", "layers.coupler and check_qubits.qubit_layer are both"),
    ],
)
def test_an_impossible_transmon_is_refused_with_its_key(setting, cause):
    with pytest.raises(layoutc.InputError, match=cause):
        draw_floorplan(layoutc.compile("T", target=HYBRID, overrides=[setting]))
