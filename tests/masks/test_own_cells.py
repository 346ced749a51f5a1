"""A designer's cell in the masks: made as drawn, joined to the ground, and on both dies."""

from dataclasses import replace

import gdstk
import pytest
from judge import BUMP, ETCH, Bonded, Chip, etched, first, point, square
from klayout import db

import layoutc
from layoutc.compiler.design import Design
from layoutc.rules.mask_rules import mask_findings

GAPS, ISLAND, JUNCTION = (3, 0), (4, 0), (5, 0)


def cell_that_draws_its_gaps(folder, *, stubs=True, bump=(-200, 0), **overrides):
    """A pocket with an island in it, a stub at each coupler port and a land for one line."""
    shapes = [
        gdstk.rectangle((-300, -300), (300, 300), 10),
        gdstk.rectangle((-100, -100), (100, 100), *GAPS),
        gdstk.rectangle((-60, -60), (60, 60), *ISLAND),
        gdstk.rectangle((-2, 55), (2, 105), *JUNCTION),
        gdstk.ellipse((-200, 0), 26, 20, layer=GAPS[0], tolerance=0.1),
        gdstk.Label("drive", bump),
    ]
    for name, (x, y) in {"ne": (1, 1), "nw": (-1, 1), "sw": (-1, -1), "se": (1, -1)}.items():
        port, end = complex(300 * x, 200 * y), complex(150 * x, 200 * y)
        shapes.append(gdstk.Label(name, port))
        outer, inner = gdstk.FlexPath([port, end - 6 * x], 22), gdstk.FlexPath([port, end], 10)
        shapes += gdstk.boolean(outer, inner, "not", layer=GAPS[0]) * stubs
    gdstk.Library().add(gdstk.Cell("negative").add(*shapes)).write_gds(folder / "cell.gds")
    overrides = {
        "cell.file": str(folder / "cell.gds"),
        "wiring.lines": ["drive"],
        "masks.cell_etch_layers": [GAPS],
        "masks.cell_metal_layers": [ISLAND],
    } | {f"masks.{key}": value for key, value in overrides.items()}
    return Design(layoutc.compile("S", overrides=overrides), masks=True)


def test_a_cell_that_draws_its_own_gaps_keeps_them_and_its_other_layers(tmp_path):
    chip = Chip(cell_that_draws_its_gaps(tmp_path, cell_resonator_layers=[ISLAND]))
    assert chip.design.findings == ()
    assert chip.faults() == set()
    inside = chip.plan.region((10, 0)).sized(-10_000)
    drawn = chip.plan.region(GAPS) - chip.plan.region(ISLAND)
    assert ((chip.qubit.region(ETCH) ^ drawn) & inside).sized(-1).is_empty()
    assert chip.qubit.region(JUNCTION).count() == len(chip.floorplan.centres)
    assert (chip.plan.region((2, 0)).sized(6_000) & chip.plan.region(ISLAND)).is_empty()


def test_a_line_beneath_a_cell_that_names_no_resonators_is_found_with_its_place(tmp_path):
    design = cell_that_draws_its_gaps(tmp_path)
    assert {(each.rule, each.severity) for each in design.findings} == {("underpass", "warning")}
    chip = Chip(design)
    wires = chip.plan.region((2, 0))
    lands = chip.plan.region(BUMP).sized(45_000)
    beneath = wires.sized(6_000) & (chip.plan.region(GAPS) - lands)
    found = [qubit for finding in design.findings for qubit in finding.qubits]
    assert chip.plan.region((10, 0)).interacting(beneath).count() == len(found) > 0
    for finding in design.findings:
        at = point(complex(*finding.location_um))
        assert not (beneath & db.Region(db.Box(at, at).enlarged(12_000))).is_empty()


def test_a_bump_on_a_cells_plain_ground_is_found(tmp_path):
    design = cell_that_draws_its_gaps(tmp_path, bump=(0, 200), cell_resonator_layers=[ISLAND])
    # The land that the cell draws is then an island without a use.
    assert rules(design) == {("bump-land", "warning"), ("floating", "warning")}
    assert Bonded(Chip(design)).has_our_netlist(shorted=())


def test_gaps_that_were_taken_for_metal_are_named(tmp_path):
    keys = {"cell_etch_layers": [], "cell_metal_layers": []}
    design = cell_that_draws_its_gaps(tmp_path, bump=(-223, 0), **keys)
    assert design.masks.drawings[design.floorplan.cat].guessed == [GAPS]
    cut = etched(design.masks.wiring, square(design.floorplan.lines[0].end + 250j, 8))
    findings = mask_findings(
        design.floorplan, replace(design.masks, wiring=cut), design.layout.target
    )
    assert any("taken to have its metal on 3/0" in finding.message for finding in findings)


def test_a_coupler_that_runs_into_a_cells_ground_is_a_short(tmp_path):
    design = cell_that_draws_its_gaps(tmp_path, stubs=False, cell_resonator_layers=[ISLAND])
    assert {finding.rule for finding in design.findings} == {"mask-short"}
    assert Chip(design).faults() == {"mask-short"}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cell_etch_layers": [9], "cell_metal_layers": []}, "draws on the layers 3/0, 4/0, 5/0"),
        ({"etch_layer": JUNCTION}, r"draws on \[5, 0\], which is masks.etch_layer"),
    ],
)
def test_a_cell_whose_layers_make_no_mask_is_refused(tmp_path, keys, cause):
    with pytest.raises(layoutc.InputError, match=cause):
        cell_that_draws_its_gaps(tmp_path, **keys).passes()


METAL, PLATE, POCKET, OWN_BUMP = (1, 0), (6, 0), (6, 1), (7, 0)
TWO_DIES = {
    "masks.cell_wiring_metal_layers": [PLATE],
    "masks.cell_wiring_etch_layers": [POCKET],
    "masks.cell_bump_layers": [OWN_BUMP],
}


def box(left, bottom, right, top, layer=METAL):
    return gdstk.rectangle((left, bottom), (right, top), *layer)


def conductors():
    """An island, a stub from each coupler port, and a line from a land below them."""
    stubs = [
        box(*(sign * at for sign, at in zip((x, y, x, y), corners, strict=True)))
        for x in (1, -1)
        for y in (1, -1)
        for corners in ((90, 95, 200, 105), (80, 30, 90, 105))
    ]
    return [box(-60, -60, 60, 60), box(-20, -180, 20, -140), box(-5, -140, 5, -80), *stubs]


def own_ground(frame=(-200, -220, 200, 200), gap=4):
    return gdstk.boolean(box(*frame), gdstk.offset(conductors(), gap), "not", layer=1)


@pytest.fixture
def design(tmp_path):
    """S on a chip whose cell has those conductors, and some more shapes."""

    def build(*shapes, line="drive", **overrides):
        ports = {"ne": 200 + 100j, "nw": -200 + 100j, "sw": -200 - 100j, "se": 200 - 100j}
        labels = [gdstk.Label(name, at) for name, at in (ports | {line: -160j}).items()]
        cell = gdstk.Cell("own").add(*conductors(), *shapes, *labels)
        gdstk.Library().add(cell).write_gds(tmp_path / "own.gds")
        keys = {"cell.file": str(tmp_path / "own.gds"), "wiring.lines": [line]}
        keys |= {"wiring.style": "vertical", **overrides}
        return Design(layoutc.compile("S", output_distance=3, overrides=keys), masks=True)

    return build


def rules(design):
    return {(at.rule, at.severity) for at in design.findings if at.rule != "payoff"}


def errors(design):
    return {rule for rule, severity in rules(design) if severity == "error"}


def region(shapes):
    return db.Region([db.Polygon([point(complex(*at)) for at in each.points]) for each in shapes])


def in_a_cell(chip, drawn):
    """What lies around the first qubit in the floorplan, where the file of its cell has it."""
    (artwork,) = chip.floorplan.cat.cell.references
    origin = point(chip.floorplan.centres[0] + complex(*artwork.origin))
    window = db.Region(db.Box(point(-200 - 220j), point(200 + 200j)))
    return drawn.transformed(db.Trans(db.Trans.M90, origin.x, origin.y).inverted()) & window


@pytest.mark.parametrize("face_up", [True, False])
def test_the_face_up_mask_has_a_face_up_cell_as_it_is_drawn(design, face_up):
    hook = [box(-1, 55, 1, 75, JUNCTION), box(-1, 73, 30, 75, JUNCTION)]
    chip = Chip(design(*hook, **{"masks.mirror": True, "cell.face_up": face_up}))
    assert rules(chip.design) == set()
    drawn = region(hook).merged()
    made = db.Region(first(chip.qubit.region(JUNCTION).merged()))
    made.move(drawn.bbox().p1 - made.bbox().p1)
    assert (made ^ drawn).is_empty() == face_up


@pytest.mark.parametrize(
    "keys", [{}, {"masks.cell_metal_layers": [METAL]}], ids=["guessed", "named"]
)
@pytest.mark.parametrize("gap", [4, 25], ids=["whole", "in pieces"])
def test_a_cells_own_ground_joins_the_plane_and_keeps_its_gaps(design, keys, gap):
    ground = own_ground(gap=gap)
    assert (len(ground) > 1) == (gap == 25)
    chip = Chip(design(*ground, **keys))
    assert rules(chip.design) == set()
    assert chip.faults() == set()
    inside = db.Region(db.Box(point(-190 - 215j), point(190 + 195j)))
    assert (
        (in_a_cell(chip, chip.qubit.metal) ^ region([*conductors(), *ground])) & inside
    ).is_empty()
    for centre in chip.floorplan.centres:
        assert {chip.qubit.net(point(centre + at)) for at in (190j, 180, -180)} == chip.qubit.ground


def test_ground_along_one_side_floats_until_it_is_named(design):
    strip = box(-200, 120, 200, 200)
    assert errors(design(strip)) == {"floating"}
    assert rules(design(strip, **{"cell.islands": [[0, 160]]})) == set()
    chip = Chip(design(strip, **{"cell.grounds": [[0, 160]]}))
    assert rules(chip.design) == set()
    assert {chip.qubit.net(point(chip.floorplan.centres[0] + 150j))} == chip.qubit.ground


def test_an_island_that_no_junction_touches_gets_a_warning(design):
    shapes = box(-1, 55, 1, 75, JUNCTION), box(-20, 130, 20, 150)
    assert rules(design(*shapes)) == {("floating", "warning")}
    assert rules(design(*shapes, gdstk.Label("island", 140j))) == set()


@pytest.mark.parametrize("with_gaps", [True, False])
def test_a_qubit_on_both_dies_is_one_net_through_its_own_bump(design, with_gaps):
    parts = [box(-50, -50, 50, 50, PLATE), box(-8, -8, 8, 8, OWN_BUMP)]
    chip = Chip(design(*parts, *[box(-60, -60, 60, 60, POCKET)] * with_gaps, **TWO_DIES))
    assert rules(chip.design) == set()
    bonded, count = Bonded(chip), len(chip.floorplan.centres)
    assert bonded.has_our_netlist(shorted=())
    areas = [(above.area() / 1e6, below.area() / 1e6) for above, below in bonded.islands()]
    assert areas == [(120**2, 100**2)] * count
    side = 120 if with_gaps else 112
    assert (
        in_a_cell(chip, chip.wiring.region(ETCH))
        .merged()
        .with_area((side**2 - 100**2) * 10**6, False)
        .count()
        == 1
    )
    for die in (chip.qubit, chip.wiring):
        assert [die.region(layer).count() for layer in (PLATE, POCKET, OWN_BUMP)] == [0, 0, count]


@pytest.mark.parametrize(
    ("bump", "keys", "found"),
    [
        ((), TWO_DIES, {("floating", "error")}),
        ((42, -8, 58, 8), TWO_DIES, {("mask-open", "error")}),
        ((-8, -8, 8, 8), {}, {("masks", "warning")}),
    ],
    ids=["no bump", "a bump on the edge", "no keys"],
)
def test_a_part_on_the_other_die_that_goes_astray_is_found(design, bump, keys, found):
    parts = box(-48, -48, 48, 48, PLATE), box(-60, -60, 60, 60, POCKET)
    assert rules(design(*parts, *([box(*bump, OWN_BUMP)] if bump else []), **keys)) >= found


def test_a_bump_without_a_plate_shorts_its_qubit(design):
    shapes = box(-1, 55, 1, 75, JUNCTION), box(-8, -8, 8, 8, OWN_BUMP)
    chip = Chip(design(*shapes, **TWO_DIES))
    assert errors(chip.design) == {"mask-short"}
    assert Bonded(chip).islands() == []


def test_a_cells_own_ground_on_the_wiring_die_joins_the_plane_once_it_is_named(design):
    frame = gdstk.boolean(box(-110, -110, 110, 110), box(-70, -70, 70, 70), "not", layer=PLATE[0])
    shapes = *frame, box(-50, -50, 50, 50, PLATE), box(-8, -8, 8, 8, OWN_BUMP)
    assert errors(design(*shapes, **TWO_DIES)) == {"floating"}
    chip = Chip(design(*shapes, **TWO_DIES, **{"cell.grounds": [[0, 90]]}))
    assert rules(chip.design) == set()
    opening = region([box(-70, -70, 70, 70)]) - region([box(-50, -50, 50, 50)])
    etch = in_a_cell(chip, chip.wiring.region(ETCH)) & region([box(-125, -125, 125, 125)])
    assert (etch ^ opening).is_empty()


def test_a_line_that_touches_a_coupler_is_a_short(design):
    chip = Chip(design(box(20, -165, 150, -155), box(140, -155, 150, -100)))
    shorts = [each for each in chip.design.findings if each.rule == "mask-short"]
    assert all("_drive touches the coupler" in each.message for each in shorts)
    nets = Bonded(chip).nets
    couplers = {nets[link.name] for link in chip.floorplan.links}
    touching = {line.qubit for line in chip.floorplan.lines if nets[line.name] in couplers}
    assert {each.qubits[0] for each in shorts} == touching != set()


@pytest.mark.parametrize("ground", [list, own_ground], ids=["our ground", "its own"])
def test_a_flux_line_has_to_carry_a_current(design, ground):
    assert errors(design(*ground(), line="flux")) == {"floating"}
    assert rules(design(*ground(), line="flux", **{"masks.shorted_lines": []})) == set()
    chip = Chip(design(*ground(), gdstk.Label("ground", -100j), line="flux"))
    assert rules(chip.design) == set()
    assert Bonded(chip).has_our_netlist(shorted={"flux"})


@pytest.mark.parametrize("gap", [4, 15])
def test_the_short_of_a_flux_line_leaves_the_gap_around_the_island(design, gap):
    """The line ends 10 µm from the island, in a gap that is narrower or wider than ours."""
    line, label = box(-5, -80, 5, -70), gdstk.Label("ground", -70j)
    ground = gdstk.boolean(own_ground(gap=gap), gdstk.offset(line, gap), "not", layer=METAL[0])
    chip = Chip(design(*ground, line, label, line="flux"))
    assert errors(chip.design) == set()
    bonded = Bonded(chip)
    assert bonded.has_our_netlist(shorted={"flux"})
    areas = [above.area() / 1e6 for above, _ in bonded.islands()]
    assert areas.count(120**2) == len(chip.floorplan.centres)


def test_the_short_of_a_flux_line_leaves_the_substrate_bare_beneath_a_junction(design):
    pocket, squid = box(-30, -76, 30, -60), box(-8, -74, 8, -58, JUNCTION)
    ground = gdstk.boolean(own_ground(), pocket, "not", layer=METAL[0])
    chip = Chip(design(*ground, squid, gdstk.Label("ground", -80j), line="flux"))
    assert errors(chip.design) == set()
    assert Bonded(chip).has_our_netlist(shorted={"flux"})
    assert (in_a_cell(chip, chip.qubit.metal) & region([squid]) & region([pocket])).is_empty()


def test_a_label_in_a_wide_pocket_shorts_nothing_and_is_named(design):
    frame = gdstk.boolean(box(-200, -300, 200, 200), box(-210, -250, 210, 150), "not", layer=1)
    keys = {"cell.grounds": [[0, -275], [0, 175], [0, -100]]}
    (found,) = (at for at in design(*frame, line="flux", **keys).findings if at.rule == "floating")
    assert "Its label ground has no ground beside it" in found.message


def test_a_land_that_reaches_the_island_is_a_short(design):
    chip = Chip(design(**{"cell.ports.drive": [0, 75]}))
    (found,) = (each for each in chip.design.findings if each.severity == "error")
    assert (found.rule, "an island touches a coupler, a line" in found.message) == (
        "mask-short",
        True,
    )
    bonded, line = Bonded(chip), chip.floorplan.lines[0]
    assert bonded.net("qubit", point(complex(*found.location_um))) in bonded.nets.values()
    assert bonded.net("qubit", point(line.bump - 30j)) == bonded.nets[line.name]


def test_a_drive_line_must_not_touch_the_ground(design):
    shapes = *own_ground(), box(-12, -120, 12, -110)
    assert ("mask-short", "error") in rules(design(*shapes))
    assert rules(design(*shapes, **{"masks.shorted_lines": ["drive"]})) == set()


def test_a_wire_and_a_gap_that_are_too_fine_are_found_where_klayout_finds_them(design):
    chip = Chip(design(box(-40, 60.3, 40, 70), box(0, 70, 0.3, 150)))
    found = {each.rule: each for each in chip.design.findings if each.severity == "error"}
    metal, etch = chip.qubit.metal, chip.qubit.region(ETCH)
    for rule, check in (("mask-width", metal.width_check), ("mask-spacing", etch.width_check)):
        finding, markers = found.pop(rule), check(2_000).polygons()
        assert (finding.value, finding.limit) == (0.3, 2)
        assert f"in {markers.count() - 1} more places" in finding.message
        assert any(each.inside(point(complex(*finding.location_um))) for each in markers.each())
    assert not found


def test_a_designers_sharp_corner_is_left_as_drawn_with_a_warning(design):
    spike = gdstk.Polygon([(-10, 60), (10, 60), (0, 120)], *METAL)
    chip = Chip(design(spike))
    assert rules(chip.design) == {("mask-corner", "warning")}
    assert (region([spike]) - in_a_cell(chip, chip.qubit.metal)).sized(-2).is_empty()
