"""The masks' warnings, and what `--masks` changes in the commands."""

from pathlib import Path

import gdstk
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import layoutc

MASK_FILES = {"mask.qubit.gds", "mask.wiring.gds", "mask.lyp", "mask.drc", "lines.csv"}
S = layoutc.compile("S", output_distance=3, overrides={"wiring.style": "vertical"})


def found(overrides):
    findings = layoutc.check(S, overrides=overrides, masks=True)
    return [finding for finding in findings if finding.rule != "payoff"]


def test_masks_come_only_on_request_and_do_not_outlast_their_layout(cli):
    run = cli("compile", "S", "--masks", "--strict", "--json", "--out", "out")
    assert run.status == 0
    assert run.json["masks"]["open_impedance_ohm"] == pytest.approx(50.9, abs=0.05)
    with_masks = {path.name: path.read_bytes() for path in Path("out").iterdir()}
    assert "not a microwave design" in with_masks["report.html"].decode()

    assert cli("compile", "S", "--json", "--out", "out").json["masks"] is None
    assert with_masks.keys() - {path.name for path in Path("out").iterdir()} == MASK_FILES
    assert Path("out/floorplan.gds").read_bytes() == with_masks["floorplan.gds"]
    assert cli("check", "out", "--masks", "--out", "again").status == 0
    assert {name: Path("again", name).read_bytes() for name in with_masks} == with_masks


def test_a_layout_with_errors_gets_no_masks_and_failed_masks_say_so(cli):
    small = "S", "--set", "wiring.style=vertical", "--masks", "--force"
    run = cli("compile", *small, "--set", "couplers.max_degree=3", "--out", "broken")
    assert run.status == 1
    assert "no masks are drawn" in run.out
    assert not list(Path("broken").glob("mask*"))
    assert cli("compile", *small, "--strict", "--set", "masks.wafer_um=1e4", "--out", "big").status
    for die in ("qubit", "wiring"):
        (top,) = gdstk.read_gds(f"big/mask.{die}.gds").top_level()
        assert "FAILED: DO NOT FABRICATE. Broken rules: wafer" in [at.text for at in top.labels]


def test_write_takes_masks(tmp_path):
    assert {path.name for path in layoutc.write(S, tmp_path, masks=True)} >= MASK_FILES


def test_a_die_is_compared_with_the_reticle_either_way_round_and_with_the_wafer():
    die = layoutc.draw_floorplan(S).die
    assert die.width != die.height
    turned = {"masks.reticle_width_um": die.height, "masks.reticle_height_um": die.width}
    diagonal = abs(complex(die.width, die.height))
    assert found(turned | {"masks.wafer_um": diagonal + 1}) == []
    tight = {key: size - 1 for key, size in turned.items()} | {"masks.wafer_um": diagonal - 1}
    findings = found(tight)
    assert [(each.rule, each.severity) for each in findings] == [
        ("reticle", "warning"),
        ("wafer", "warning"),
    ] * 2
    assert [each.value - each.limit for each in findings] == pytest.approx([1] * 4)
    assert not {"reticle", "wafer"} & {each.rule for each in layoutc.check(S, overrides=tight)}


@pytest.mark.parametrize(
    ("overrides", "rule"),
    [
        ({"masks.max_skew_ps": 1}, "skew"),
        ({"masks.gap_um": 7}, "ground-strip"),
        ({"die.margin_um": 252}, "alignment"),
        ({"cell.size_um": 320}, "underpass"),
        ({"wiring.style": "edge", "wiring.max_fan_out_um": 500}, "launcher"),
    ],
)
def test_a_warning_fires_on_its_cause(overrides, rule):
    assert {(each.rule, each.severity) for each in found(overrides)} == {(rule, "warning")}


@pytest.mark.parametrize(
    ("overrides", "rule"),
    [
        # So small a placeholder has the lands of its flux lines on the leads of its couplers.
        ({"cell.size_um": 260}, "mask-short"),
        ({"masks.min_gap_um": 7}, "mask-spacing"),
        ({"design_rules.min_width_um": 7}, "mask-width"),
        ({"masks": {"holes": True, "hole_um": 1.5, "hole_pitch_um": 300}}, "mask-spacing"),
    ],
)
def test_an_error_fires_on_its_cause(overrides, rule):
    assert rule in {each.rule for each in found(overrides) if each.severity == "error"}


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"masks.etch_layer": [70, 0]}, "layers.die and masks.etch_layer are both"),
        ({"layers.bump": [32, 0]}, "layers.bump and masks.ground_bump_layer are both"),
        ({"masks": {"cell_metal_layers": [1], "cell_bump_layers": [1]}}, r"both name \[1, 0\]"),
        ({"masks.hole_um": 20}, "at least twice hole_um"),
        ({"masks": {"holes": True, "hole_um": 1, "hole_pitch_um": 2}}, "Raise it to 6"),
        ({"lattice.columns": 600, "lattice.rows": 600}, "Compile a smaller chip"),
    ],
)
def test_an_impossible_mask_is_refused_with_its_key(overrides, cause):
    with pytest.raises(layoutc.InputError, match=cause):
        found(overrides)


def test_a_limit_that_every_gap_breaks_is_reported_once():
    (finding,) = found({"masks.min_gap_um": 10_000})
    assert (finding.rule, finding.value) == ("mask-spacing", 6)


def test_a_pitch_that_puts_a_bump_on_the_border_of_a_tile_cuts_no_line():
    keys = {"wiring.style": "edge", "die.pitch_um": 1319.3, "cell.size_um": 660.8}
    assert found(keys) == []


def test_a_stored_target_from_before_the_masks_gets_the_shipped_figures():
    stored = layoutc.load(Path(__file__).parents[1] / "ir/format-1.json").target
    assert stored.masks == layoutc.load_target("cat").masks


KEYS = [f"masks.{key}" for key, _ in S.target.masks if key.endswith("_um")]
KEYS += ["waveguides.width_um", "wiring.bump_land_um", "wiring.pad_um", "design_rules.die_edge_um"]
KEYS += ["design_rules.min_width_um", "die.margin_um"]


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.dictionaries(st.sampled_from(KEYS), st.sampled_from([0.1, 3, 47.3, 333, 1e4]), max_size=3),
    st.sampled_from(["edge", "vertical"]),
    st.booleans(),
)
def test_odd_dimensions_give_masks_findings_or_a_refusal(tmp_path_factory, overrides, style, holes):
    overrides = overrides | {"wiring.style": style, "masks.holes": holes}
    try:
        layout = S.model_copy(update={"target": layoutc.load_target(S.target, overrides)})
        written = layoutc.write(layout, tmp_path_factory.mktemp("odd"), masks=True)
    except layoutc.RuleError as error:
        assert error.findings[0].severity == "error"
    except layoutc.InputError as error:
        assert "_um" in str(error)
    else:
        assert {path.name for path in written} >= MASK_FILES
