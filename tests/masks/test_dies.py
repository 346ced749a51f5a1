"""KLayout, which shares no code with layoutc, extracts and measures the masks that are written."""

import csv
import io
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import gdstk
import pytest
import shapely
from judge import (
    BUMP,
    ETCH,
    FOOT,
    GROUND_BUMP,
    OUTLINE,
    SPAN,
    Bonded,
    Chip,
    Die,
    etched,
    point,
    square,
)
from klayout import db
from scipy.special import ellipk

import layoutc
from layoutc.compiler.design import Design
from layoutc.files.mask_files import mask_files
from layoutc.floorplan.elements import Placement
from layoutc.masks import draw_masks
from layoutc.masks.stamps import Stamp
from layoutc.rules.mask_rules import mask_findings

OWN_CELL = str(Path(__file__).parents[2] / "examples/own_cell/my_chip.toml")
SMALL = {"output_distance": 3}
VERTICAL = {"wiring.style": "vertical"}
CASES = {
    "edge": ("S", SMALL),
    "vertical, holes": (
        "S",
        {**SMALL, "overrides": VERTICAL | {"masks.holes": True, "masks.hole_pitch_um": 100}},
    ),
    "crowded": ("T", {**SMALL, "overrides": {"waveguides.max_line_pitch_um": 25}}),
    "hybrid": ("S", {"target": "hybrid", "output_width": 3, "output_distance": 3}),
    "own cell": ("S", {**SMALL, "target": OWN_CELL}),
    "four lines": ("S", {**SMALL, "overrides": {"wiring.lines": list("abcd")}}),
    "crossovers": ("Z_5", {"connectivity": "long-range"}),
    "fixed": ("T", {"target": "cat-250"}),
    "Z_4": ("Z_4", {"overrides": {"wiring.style": "edge", "wiring.max_fan_out_um": 16_000}}),
    "default": ("T", {}),
    "sector": ("2xT", {"teleport": True, "target": "paper"}),
}
QUICK = ("edge", "vertical, holes")
every_case = pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * (case not in QUICK)) for case in CASES]
)


@cache
def chip_of(case):
    gate, options = CASES[case]
    return Chip(Design(layoutc.compile(gate, **options), masks=True))


@every_case
def test_klayout_extracts_our_netlist_and_one_ground(case):
    chip = chip_of(case)
    assert chip.faults() == set()
    assert len(chip.wiring.ground) == len(chip.qubit.ground) == 1
    expected = {"reticle", "payoff"} | ({"underpass"} if case == "own cell" else set())
    assert {finding.rule for finding in chip.design.findings} <= expected


@every_case
def test_both_masks_in_one_layout_have_our_netlist_through_the_bumps(case):
    chip = chip_of(case)
    names = [{cell.name for cell in die.file.each_cell()} for die in (chip.qubit, chip.wiring)]
    assert not names[0] & names[1]
    bonded = Bonded(chip)
    assert bonded.has_our_netlist({"flux", "flux_a", "flux_b", "flux_left", "flux_right", "a", "b"})
    assert all(below.is_empty() for _, below in bonded.islands())


@every_case
def test_each_conductor_is_the_floorplans_with_its_gap_around_it(case):
    chip = chip_of(case)
    layers, cells = chip.target.layers, chip.plan.region(chip.target.layers.footprint).sized(20_000)
    lines = chip.plan.region(layers.wire) + chip.plan.region(layers.pad)
    vias = chip.plan.region(layers.via).sized(8_000)
    couplers = chip.plan.region(layers.coupler)
    for die, drawn, apart in ((chip.wiring, lines, vias), (chip.qubit, couplers, cells)):
        assert (drawn - apart - die.metal).sized(-3).is_empty()
        gaps = drawn.sized(5_900, 1) - drawn.sized(3) - apart
        # KLayout cuts a corner off less than layoutc does.
        assert (gaps & die.metal).sized(-500).is_empty()


@every_case
def test_no_metal_and_no_gap_is_too_narrow_to_make(case):
    chip = chip_of(case)
    for die in (chip.qubit, chip.wiring):
        # KLayout's defaults also find every corner that is sharper than a right angle.
        assert die.metal.width_check(2_000).is_empty()
        assert die.region(ETCH).width_check(2_000).is_empty()
        for layer in (FOOT, SPAN):
            assert die.region(layer).width_check(9_990, False, db.Metrics.Euclidian, 80).is_empty()
            assert die.region(layer).isolated_check(1_990).is_empty()
        assert not die.metal.width_check(10_100, False, db.Metrics.Projection, 20).is_empty()


@every_case
def test_bumps_and_feet_stand_on_metal_and_the_dies_agree(case):
    chip = chip_of(case)
    for layer in (BUMP, GROUND_BUMP):
        assert (chip.qubit.region(layer) ^ chip.wiring.region(layer)).is_empty()
    bumps = chip.qubit.region(BUMP) + chip.qubit.region(GROUND_BUMP)
    assert bumps.isolated_check(120_000 - 25_000).is_empty()
    assert chip.qubit.region(BUMP).count() == len(chip.floorplan.lines)
    assert chip.qubit.region(GROUND_BUMP).count() == chip.masks.ground_bumps.count > 100
    for die in (chip.qubit, chip.wiring):
        standing = (
            die.region(BUMP) + die.region(GROUND_BUMP).sized(7_500) + die.region(FOOT).sized(-3)
        )
        assert (standing - die.metal).is_empty()
        assert (die.region(FOOT) - die.region(SPAN).sized(2)).is_empty()
        assert die.region(OUTLINE).bbox() == die.top.bbox()
        assert not any(cell.is_empty() or len(cell.name) > 32 for cell in die.file.each_cell())
    assert (chip.qubit.region(SPAN) & chip.wiring.region(SPAN)).is_empty()


@every_case
def test_a_bridge_crosses_every_coupler_and_every_line(case):
    chip = chip_of(case)
    cells = chip.plan.region(chip.target.layers.footprint)
    for die, layer in ((chip.qubit, "coupler"), (chip.wiring, "wire")):
        # The own cell has its metal on the couplers' layer.
        guides = chip.plan.region(getattr(chip.target.layers, layer)).not_inside(cells)
        guides = guides.with_perimeter(10**6, None, False)
        assert guides.count() > 0
        assert guides.not_interacting(die.region(SPAN)).is_empty()


@pytest.mark.parametrize("case", ["edge", pytest.param("default", marks=pytest.mark.slow)])
def test_lines_have_bridges_all_the_way_from_the_qubit_die_to_their_pads(case):
    chip = chip_of(case)
    lines = chip.plan.region(chip.target.layers.wire) - chip.qubit.region(OUTLINE)
    # A line has two sides, and a bend between two stretches can cost each of them a bridge.
    longest_um = max(each.perimeter() for each in (lines - chip.wiring.region(SPAN)).each()) / 2_000
    assert longest_um < 3 * chip.target.masks.bridge_pitch_um


@every_case
def test_lines_stay_out_from_under_the_placeholders_resonators(case):
    chip = chip_of(case)
    parts = ("memory", "buffer", "nonlinear", "transmon", "readout")
    layers = [layer for name, layer in chip.target.drawn_layers.items() if name in parts]
    resonators = sum(map(chip.plan.region, layers), db.Region())
    assert resonators.is_empty() == (case == "own cell")
    assert (resonators & chip.plan.region(chip.target.layers.wire).sized(10_000)).is_empty()


def test_the_gap_of_a_launcher_tapers_with_its_pad():
    chip = chip_of("edge")
    pad = next(line.end for line in chip.floorplan.lines if line.side == "bottom")
    etch = chip.wiring.region(ETCH)

    def gap(height):
        cut = etch & db.Region(
            db.Box(point(pad + 1j * height), point(pad + 150 + 1j * height + 0.1j))
        )
        return cut.area() / 100 / 1000

    # The textbook's formula for a thick substrate, which 525 µm change by less than 1%.
    for height, width in ((0, 100), (150, 55), (210, 10)):
        modulus = width / (width + 2 * gap(height))
        ohm = (
            30 * math.pi / math.sqrt((11.45 + 1) / 2) * ellipk(1 - modulus**2) / ellipk(modulus**2)
        )
        assert ohm == pytest.approx(50, abs=1)


def test_the_ground_between_two_launchers_can_be_bonded_and_has_no_holes():
    holes = {"masks.holes": True, "masks.hole_pitch_um": 100}
    chip = Chip(Design(layoutc.compile("S", **SMALL, overrides=holes), masks=True))
    first, *_, last = (line.end for line in chip.floorplan.lines if line.side == "bottom")
    row = chip.wiring.metal & db.Region(db.Box(point(first - 100j), point(last + 100j)))
    ground = row.not_interacting(chip.plan.region(chip.target.layers.pad))
    assert ground.count() == sum(line.side == "bottom" for line in chip.floorplan.lines) - 1
    assert min(piece.bbox().width() for piece in ground.each()) >= 80_000
    near = ground.with_bbox_width(0, 100_000, False)
    assert near.count() > 10 and near.non_rectangles().is_empty()


def test_holes_come_on_request_and_keep_clear_of_everything():
    assert chip_of("edge").masks.hole_count == 0
    chip, found = chip_of("vertical, holes"), 0
    for die in (chip.qubit, chip.wiring):
        etch = die.region(ETCH).merged()
        holes = etch.with_area(36 * 10**6, False)
        others = etch - holes + die.region(SPAN) + die.region(GROUND_BUMP)
        assert (holes.sized(6_000) & others).is_empty()
        assert holes.interacting(chip.plan.region(chip.target.layers.footprint)).is_empty()
        assert holes.count() > 0.7 * die.metal.area() / 100_000**2
        found += holes.count()
    assert found == chip.masks.hole_count


@pytest.mark.parametrize("case", ["edge", "vertical, holes"])
def test_a_cross_on_the_wiring_die_lies_between_four_squares_on_the_qubit_die(case):
    chip = chip_of(case)
    crosses = chip.qubit.region((72, 0))
    assert crosses.count() == 4
    assert (crosses ^ chip.wiring.region((72, 0))).is_empty()
    assert (crosses & chip.wiring.metal).is_empty()
    assert (crosses - chip.qubit.metal).is_empty()
    for cross in crosses.each():
        squares = chip.qubit.region(ETCH) & db.Region(cross.bbox())
        assert (squares.count(), squares.bbox().center()) == (4, cross.bbox().center())


@pytest.mark.parametrize("case", ["edge", "vertical, holes"])
def test_an_etched_mark_tells_each_of_the_eight_ways_in_which_a_die_can_lie(case):
    chip = chip_of(case)
    letters = chip.plan.region((72, 0)).with_bbox_height(300_000, False)
    letters = letters.with_bbox_width(187_500, False)
    assert letters.count() == (2 if case == "edge" else 1)
    assert (chip.wiring.region(ETCH).interacting(letters) ^ letters).is_empty()
    letter = letters & chip.qubit.region(OUTLINE)
    face_up = db.Trans(db.Trans.M90, 2 * letter.bbox().center().x, 0)
    assert (chip.qubit.region(ETCH).interacting(letter).transformed(face_up) ^ letter).is_empty()
    turned = [letter.transformed(db.Trans(way % 4, way > 3, 0, 0)) for way in range(8)]
    assert len({str(each.moved(-each.bbox().left, -each.bbox().bottom)) for each in turned}) == 8


def test_the_mirrored_qubit_die_is_the_mirror_image_and_the_wiring_die_stays():
    chip = chip_of("vertical, holes")
    target = layoutc.load_target(chip.target, {"masks.mirror": True})
    files = dict(mask_files(chip.floorplan, chip.masks, target))
    assert files["mask.wiring.gds"] == chip.files["mask.wiring.gds"]
    mirrored = Die(files["mask.qubit.gds"])
    flip = db.Trans(db.Trans.M90, 2 * chip.qubit.top.bbox().center().x, 0)
    for layer in (OUTLINE, ETCH, BUMP, GROUND_BUMP, FOOT, (22, 0), (72, 0)):
        assert (mirrored.region(layer) ^ chip.qubit.region(layer).transformed(flip)).is_empty()
    assert not (mirrored.region(ETCH) ^ chip.qubit.region(ETCH)).is_empty()


def test_no_letter_of_a_title_leaves_an_island():
    chip = chip_of("vertical, holes")
    font = gdstk.text("".join(map(chr, range(33, 127))), 60, (0, -1600), layer=72)
    frame = gdstk.Cell("frame").add(*font)
    placements = [Placement(frame), *chip.floorplan.placements[1:]]
    target = layoutc.load_target(chip.target, {"masks.holes": False})
    masks = draw_masks(replace(chip.floorplan, placements=placements), target)
    (title,) = (each for each in masks.wiring.stamps if each.name == "title")
    etch = shapely.union_all(title.polygons[ETCH])
    assert len(etch.geoms) >= 94
    assert (etch.envelope.buffer(10) - etch.buffer(0.01)).geom_type == "Polygon"


def test_the_same_input_gives_the_same_bytes():
    assert chip_of.__wrapped__("edge").files == chip_of("edge").files


def test_the_table_gives_the_delay_of_the_drawn_metal_and_each_qubits_skew():
    chip = chip_of("edge")
    rows = list(csv.DictReader(io.StringIO(chip.files["lines.csv"].decode())))
    wires, die = chip.plan.region((2, 0)), chip.qubit.region(OUTLINE)
    for row, line in zip(rows, chip.floorplan.lines, strict=True):
        assert row["name"] == line.name
        delays = [float(each["delay_ps"]) for each in rows if each["qubit"] == row["qubit"]]
        assert float(row["skew_ps"]) == pytest.approx(max(delays) - min(delays), abs=0.02)
    for row, line in list(zip(rows, chip.floorplan.lines, strict=True))[::10]:
        wire = wires.interacting(db.Region(db.Box(point(line.bump), point(line.bump)).enlarged(1)))
        # The bump's land adds as much area as 102 µm of line.
        covered, beyond = (wire & die).area() / 1e7 - 102, (wire - die).area() / 1e7
        slowness = [each.permittivity**0.5 for each in (chip.masks.covered, chip.masks.in_the_open)]
        delay = (covered * slowness[0] + beyond * slowness[1]) / 299.79
        assert float(row["delay_ps"]) == pytest.approx(delay, abs=0.05)


def unetched(mask, name, shape):
    """The mask with some metal left standing in the first copy of one stamp."""
    stamp = next(each for each in mask.stamps if each.name == name)
    rest = [part for gap in stamp.polygons[ETCH] for part in shapely.get_parts(gap - shape)]
    faulty = Stamp("fault", {**stamp.polygons, ETCH: rest}, stamp.origins[:1])
    sound = [replace(stamp, origins=stamp.origins[1:])] * (len(stamp.origins) > 1)
    return replace(mask, stamps=[*(at for at in mask.stamps if at is not stamp), faulty, *sound])


def planted(chip):
    """Each fault, with the die that has it and the rule that has to find it."""
    above, below = chip.masks.qubit, chip.masks.wiring
    neck, coupler = chip.floorplan.lines[0].end + 250j, chip.floorplan.links[0]
    middle = sum(chip.floorplan.centres[qubit] for qubit in coupler.qubits) / 2
    # The island lies on the corner of four tiles, which the rules' extraction has to join.
    corner = next(
        at
        for at in (complex(x, y) for x in (2400, 7200) for y in (2400, 7200))
        if (
            chip.wiring.region(ETCH) & db.Region(db.Box(point(at), point(at)).enlarged(60_000))
        ).is_empty()
    )
    moat = square(corner, 40) - square(corner, 30)
    no_bridges = [each for each in above.stamps if not each.name.startswith("bridge")]
    return {
        "a cut line": ("wiring", etched(below, square(neck, 8)), "mask-open"),
        "a grounded line": (
            "wiring",
            unetched(below, "edge_lines", square(neck, 20)),
            "mask-short",
        ),
        "an island": ("wiring", etched(below, moat), "floating"),
        "a cut coupler": ("qubit", etched(above, square(middle, 9)), "mask-open"),
        "a grounded coupler": (
            "qubit",
            unetched(above, coupler.cell, square(middle - coupler.origin, 20)),
            "mask-short",
        ),
        "loose ground": ("qubit", replace(above, stamps=no_bridges), "floating"),
    }


@pytest.mark.parametrize(
    "fault",
    [
        "a cut line",
        "a grounded line",
        "an island",
        "a cut coupler",
        "a grounded coupler",
        "loose ground",
    ],
)
def test_klayout_and_the_rules_both_catch_a_planted_fault(fault):
    chip = chip_of("edge")
    die, mask, rule = planted(chip)[fault]
    masks = replace(chip.masks, **{die: mask})
    if fault == "loose ground":
        # Only the bumps of one tile on the rim are left.
        filled, tiles = masks.ground_bumps.patterns[0]
        few = replace(masks.ground_bumps, patterns=[(filled, tiles[:1])])
        masks = replace(masks, ground_bumps=few, qubit=replace(mask, fills=[few]))
    findings = mask_findings(chip.floorplan, masks, chip.target)
    assert {each.rule for each in findings if each.severity == "error"} == {rule}
    assert Chip(chip.design, masks).faults() == {rule}


@pytest.mark.slow
def test_a_missing_crossover_opens_its_coupler():
    chip = chip_of("crossovers")
    stamps = [
        replace(each, origins=each.origins[1:]) if each.name == "crossover_x" else each
        for each in chip.masks.qubit.stamps
    ]
    masks = replace(chip.masks, qubit=replace(chip.masks.qubit, stamps=stamps))
    errors = [
        at for at in mask_findings(chip.floorplan, masks, chip.target) if at.severity == "error"
    ]
    assert [finding.rule for finding in errors] == ["mask-open"]
    assert Chip(chip.design, masks).faults() == {"mask-open"}
