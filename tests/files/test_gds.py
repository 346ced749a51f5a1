"""KLayout, which shares no code with layoutc, reads and judges the files."""

import csv
import io
from functools import cache, cached_property
from pathlib import Path

import pytest
import yaml
from klayout import db, lay, rdb

import layoutc
from layoutc.files.writing import physical_files
from layoutc.floorplan import draw_floorplan
from layoutc.frequencies import plan_frequencies
from layoutc.ir import Finding, whole_chip

OWN_CELL = str(Path(__file__).parents[2] / "examples/own_cell/my_chip.toml")
HYBRID = str(Path(__file__).parents[2] / "examples/transmon_checks.toml")
CASES = {
    "T": ("T", {}),
    "Z_3": ("Z_3", {}),
    "Z_4": ("Z_4", {}),
    "vertical": ("T", {"overrides": {"wiring.style": "vertical"}}),
    "long-range": ("Z_5", {"connectivity": "long-range"}),
    "sector": ("3xT", {}),
    "fixed": ("T", {"target": "cat-250"}),
    "own cell": ("T", {"target": OWN_CELL}),
    "hybrid": ("T", {"target": HYBRID, "output_width": 3}),
    "hybrid, vertical": (
        "Z_4",
        {
            "target": HYBRID,
            "connectivity": "long-range",
            "overrides": {"wiring.style": "vertical", "check_qubits.lines": ["drive", "readout"]},
        },
    ),
    "hybrid, own cell": (
        "T",
        {
            "target": HYBRID,
            "overrides": {
                "check_qubits.file": str(Path(OWN_CELL).with_name("my_cat.gds")),
                "check_qubits.lines": ["flux_left", "flux_right"],
                "lattice.columns": 21,
                "lattice.rows": 15,
            },
        },
    ),
}
every_case = pytest.mark.parametrize("case", CASES)


def files_of(layout, findings=()):
    floorplan, plan = draw_floorplan(layout), plan_frequencies(layout)
    return dict(physical_files(layout, floorplan, plan, findings, oasis=True))


class Chip:
    def __init__(self, layout):
        self.layout, self.files = whole_chip(layout), files_of(layout)
        self.gds = db.Layout()
        self.gds.read_bytes(self.files["floorplan.gds"])
        self.top = self.gds.top_cell()

    @cached_property
    def netlist(self):
        return yaml.load(self.files["netlist.yml"], getattr(yaml, "CSafeLoader", yaml.SafeLoader))

    def shapes(self, name):
        """One layer, without what the designer's own cell has on it."""
        shapes = self.top.begin_shapes_rec(self.gds.layer(*self.layout.target.drawn_layers[name]))
        shapes.unselect_cells("my_*")
        return shapes

    def region(self, name):
        region = db.Region()
        region.insert(self.shapes(name))
        return region

    def texts(self, name):
        return [(text.string, text.position()) for text in db.Texts(self.shapes(name)).each()]

    def table(self, name):
        return list(csv.DictReader(io.StringIO(self.files[name].decode())))

    def qubit_ports(self):
        """Where the GDS has each port of each named qubit."""
        footprints = [(name, at) for name, at in self.texts("text") if name.startswith("q")]
        layer = self.gds.layer(*self.layout.target.layers.port)
        ports = {}
        for instance in self.top.each_inst():
            if instance.cell.name in ("cat", "transmon"):
                (name,) = [name for name, at in footprints if instance.bbox().contains(at)]
                assert instance.property(0) == name
                for label in instance.cell.shapes(layer).each():
                    ports[f"{name},{label.text_string}"] = instance.trans * label.text.position()
        return ports

    def extract(self, *chain):
        """A function from a layer and a point to its net, where each layer conducts to the next."""
        extractor = db.LayoutToNetlist("floorplan", self.gds.dbu)
        regions = {name: self.region(name) for names in chain for name in names}
        for name, region in regions.items():
            extractor.register(region, name)
            extractor.connect(region)
        for one, other in chain:
            extractor.connect(regions[one], regions[other])
        extractor.extract_netlist()
        return lambda name, point: extractor.probe_net(regions[name], point).cluster_id


@cache
def chip_of(case):
    gate, options = CASES[case]
    return Chip(layoutc.compile(gate, **options))


def lines_of(layout, qubit):
    transmon = layout.target.check_qubits
    return transmon.lines if qubit.index in layout.transmons else layout.target.wiring.lines


def point(x_um, y_um):
    return db.DPoint(float(x_um), float(y_um)).to_itype(0.001)


@every_case
def test_the_gds_has_one_top_cell_on_a_nanometre_grid_inside_its_outline(case):
    chip = chip_of(case)
    assert [cell.name for cell in chip.gds.top_cells()] == ["floorplan"]
    assert chip.gds.dbu == pytest.approx(0.001)
    assert not any(cell.is_empty() or len(cell.name) > 32 for cell in chip.gds.each_cell())
    assert chip.region("die").count() == 1
    assert chip.region("die").bbox() == chip.top.bbox()


@every_case
def test_each_footprint_holds_its_qubits_name_and_stands_at_its_site(case):
    chip = chip_of(case)
    names = {name: at for name, at in chip.texts("text") if name.startswith("q")}
    footprints = {shape.bbox().center(): shape for shape in chip.region("footprint").each()}
    assert len(names) == len(footprints) == len(chip.layout.qubits)
    pitch = chip.layout.target.die.pitch_um
    for qubit in chip.layout.qubits:
        assert footprints[point(*(pitch * at for at in qubit.site))].inside(
            names[f"q{qubit.index}"]
        )


@every_case
def test_the_connectivity_of_the_geometry_is_the_coupling_graph(case):
    chip = chip_of(case)
    net_at = chip.extract(("coupler", "crossover_foot"), ("crossover_foot", "crossover"))
    names = [(int(name[1:]), at) for name, at in chip.texts("text") if name.startswith("q")]
    touched = {}
    footprints = list(chip.region("footprint").each())
    for piece in chip.region("coupler").each_merged():
        qubits = touched.setdefault(net_at("coupler", piece.point_hull(0)), [])
        for footprint in footprints:
            if footprint.bbox().touches(piece.bbox()) and footprint.touches(piece):
                qubits += [index for index, at in names if footprint.inside(at)]
    assert sorted(map(sorted, touched.values())) == sorted(
        sorted(coupler.qubits) for coupler in chip.layout.couplers
    )


@every_case
def test_klayout_finds_no_width_or_spacing_violation(case):
    chip = chip_of(case)
    rules = chip.layout.target.design_rules
    width, spacing = round(1000 * rules.min_width_um), round(1000 * rules.min_spacing_um)
    for names in (["footprint"], ["coupler"], ["crossover"], ["bump"], ["wire", "via", "pad"]):
        metal = sum(map(chip.region, names), db.Region()).merged()
        assert metal.width_check(width).is_empty(), names
        assert metal.edges().space_check(spacing).is_empty(), names
    assert not chip.region("coupler").width_check(10_100).is_empty()
    assert not chip.region("bump").edges().space_check(400_000).is_empty()


def test_the_placeholders_show_their_parts_inside_their_footprints():
    chip = chip_of("hybrid")
    qubits, checks = len(chip.layout.qubits), len(chip.layout.qubits_with("check"))
    counts = {"memory": qubits - checks, "buffer": qubits - checks, "nonlinear": qubits}
    for name, count in (counts | {"transmon": checks, "readout": checks}).items():
        part = chip.region(name)
        assert chip.region("footprint").interacting(part).count() == count
        assert (part - chip.region("footprint").sized(2)).is_empty()
        assert part.width_check(2000, False, db.Metrics.Euclidian, 60).is_empty()
        assert part.space_check(2000, False, db.Metrics.Euclidian, 30).is_empty()


@every_case
def test_each_wire_joins_exactly_one_bump_to_one_pad(case):
    chip = chip_of(case)
    wires, bumps = chip.region("wire").merged(), chip.region("bump")
    ends = chip.region("pad") + chip.region("via")
    lines = sum(len(lines_of(chip.layout, qubit)) for qubit in chip.layout.qubits)
    assert wires.count() == bumps.count() == ends.count() == lines
    assert wires.interacting(bumps, 1, 1).interacting(ends, 1, 1).count() == lines
    assert bumps.inside(chip.region("footprint")).count() == lines


@every_case
def test_the_extracted_netlist_equals_ours(case):
    chip = chip_of(case)
    coupler_net = chip.extract(("coupler", "crossover_foot"), ("crossover_foot", "crossover"))
    line_net = chip.extract(("bump", "wire"), ("wire", "pad"), ("wire", "via"))
    instances, placements = chip.netlist["instances"], chip.netlist["placements"]
    assert instances.keys() == placements.keys()

    extracted = {}
    coupler_metal = chip.region("coupler")
    for port, at in chip.qubit_ports().items():
        if port.split(",")[1] not in ("ne", "nw", "sw", "se"):
            extracted.setdefault(("line", line_net("bump", at)), set()).add(port)
        elif not coupler_metal.interacting(db.Region(db.Box(at, at).enlarged(1))).is_empty():
            extracted.setdefault(("coupler", coupler_net("coupler", at)), set()).add(port)
    for name, instance in instances.items():
        if instance["component"] in ("cat_pad", "cat_via"):
            at = point(placements[name]["x"], placements[name]["y"])
            extracted["line", line_net(instance["component"][4:], at)].add(f"{name},in")

    ours = {}
    for net in chip.netlist["nets"]:
        waveguide, device = sorted(net.values(), key=lambda end: end[-3:] not in (",e1", ",e2"))
        ours.setdefault(waveguide[:-3], set()).add(device)
    assert sorted(map(sorted, ours.values())) == sorted(map(sorted, extracted.values()))


@pytest.mark.parametrize("case", ["T", "long-range", "own cell", "hybrid, vertical"])
def test_the_netlists_lengths_and_places_are_those_drawn(case):
    chip = chip_of(case)
    layer = chip.gds.layer(*chip.layout.target.layers.coupler)
    waveguides = chip.layout.target.waveguides
    named = [instance for instance in chip.top.each_inst() if instance.property(0)]
    assert len(named) >= len(chip.layout.qubits) + len(chip.layout.couplers)
    for instance in named:
        place = chip.netlist["placements"][instance.property(0)]
        assert instance.trans.disp.to_p() == point(place["x"], place["y"])
        settings = chip.netlist["instances"][instance.property(0)]["settings"]
        if "crossovers" in settings:
            drawn = db.Region(instance.cell.shapes(layer)).area() / 1e6 / waveguides.width_um
            bridged = settings["crossovers"] * waveguides.crossover_span_um
            inside_cats = waveguides.width_um
            assert drawn + bridged - inside_cats == pytest.approx(settings["length_um"], rel=1e-3)


def test_crossovers_are_counted_and_each_bridges_one_other_coupler():
    chip = chip_of("long-range")
    bridges = chip.region("crossover")
    assert bridges.count() == draw_floorplan(chip.layout).crossover_count > 0
    assert bridges.interacting(chip.region("coupler"), 3, 3).count() == bridges.count()


def test_the_pad_map_names_the_labelled_pads_counterclockwise():
    chip = chip_of("Z_3")
    rows, ports = chip.table("pads.csv"), chip.qubit_ports()
    pads, lines = dict(chip.texts("text")), dict(chip.texts("port"))
    assert len(rows) == 3 * len(chip.layout.qubits)
    for row in rows:
        line = f"q{row['qubit']}_{row['line']}"
        assert pads[row["pad"]] == lines[line] == point(row["x_um"], row["y_um"])
        assert ports[f"q{row['qubit']},{row['line']}"] == point(row["bump_x_um"], row["bump_y_um"])
        assert chip.netlist["ports"][line] == f"{row['pad']},out"
    assert list(dict.fromkeys(row["side"] for row in rows)) == ["bottom", "right", "top", "left"]
    bottom = [float(row["x_um"]) for row in rows if row["side"] == "bottom"]
    assert bottom == sorted(bottom)
    assert chip.region("pad").interacting(chip.region("qubit_die")).is_empty()


def test_every_file_gives_a_cat_the_same_frequencies():
    chip = chip_of("T")
    notes = {at: text for text, at in chip.texts("frequency")}
    plan = plan_frequencies(chip.layout)
    for row, cat in zip(chip.table("frequencies.csv"), plan.cats, strict=True):
        settings = chip.netlist["instances"][f"q{row['qubit']}"]["settings"]
        words = notes[point(1200 * int(row["x"]), 1200 * int(row["y"]))].split()
        for mode in ("memory", "buffer", "pump"):
            key, noted = f"{mode}_ghz", float(words[words.index(mode) + 1])
            assert float(row[key]) == settings[key] == noted == getattr(cat, key)


@pytest.mark.parametrize("case", [case for case in CASES if "hybrid" in case])
def test_every_file_has_a_transmon_at_each_check_qubit_and_a_cat_elsewhere(case):
    chip = chip_of(case)
    cells = {instance.property(0): instance.cell.name for instance in chip.top.each_inst()}
    notes, pads = {at: text for text, at in chip.texts("frequency")}, chip.table("pads.csv")
    rows = sorted(chip.table("frequencies.csv"), key=lambda row: int(row["qubit"]))
    parity = chip.layout.qubits_with("check")[0].site[0] % 2
    for qubit, row in zip(chip.layout.qubits, rows, strict=True):
        cell, component, modes = (
            ("transmon", "cat_transmon", ["qubit", "readout"])
            if qubit.site[0] % 2 == parity
            else ("cat", "cat", ["memory", "buffer", "pump"])
        )
        instance = chip.netlist["instances"][f"q{qubit.index}"]
        assert (cells[f"q{qubit.index}"], instance["component"]) == (cell, component)
        ghz = {key[:-4]: float(text) for key, text in row.items() if key.endswith("_ghz") and text}
        assert ghz == {mode: instance["settings"][f"{mode}_ghz"] for mode in modes}
        words = notes[point(*(1200 * at for at in qubit.site))].split()
        assert dict(zip(words[:-1:2], map(float, words[1::2]), strict=True)) == ghz
        wired = [pad["line"] for pad in pads if pad["qubit"] == str(qubit.index)]
        assert sorted(wired) == sorted(lines_of(chip.layout, qubit))


def test_a_cat_and_a_transmon_may_come_from_cells_of_the_same_name():
    transmon = layoutc.load_target(HYBRID).check_qubits.model_dump()
    own = layoutc.load_target(OWN_CELL)
    transmon |= {"file": own.cell.file, "lines": own.wiring.lines}
    chip = Chip(layoutc.compile("T", target=own, overrides={"check_qubits": transmon}))
    assert {"my_cat", "my_cat_own"} <= {cell.name for cell in chip.gds.each_cell()}
    assert layoutc.check(chip.layout) == ()


def test_a_fixed_lattice_shows_all_its_sites_and_crosses_out_the_dead():
    chip = chip_of("fixed")
    spare = chip.region("spare")
    assert spare.count() == 250 + 4 + 1
    assert (spare - chip.region("qubit_die")).is_empty()


@pytest.mark.parametrize("case", ["long-range", "fixed", "own cell"])
def test_oasis_holds_the_same_geometry(case):
    chip = chip_of(case)
    oasis = db.Layout()
    oasis.read_bytes(chip.files["floorplan.oas"])
    for index in chip.gds.layer_indexes():
        other = oasis.top_cell().begin_shapes_rec(oasis.layer(chip.gds.get_info(index)))
        mine = chip.top.begin_shapes_rec(index)
        assert (db.Region(mine) ^ db.Region(other)).is_empty()
        assert db.Texts(mine).count() == db.Texts(other).count()


@pytest.mark.parametrize("case", ["long-range", "own cell", "hybrid, own cell"])
def test_the_same_input_gives_the_same_bytes(case):
    gate, options = CASES[case]
    files = files_of(layoutc.compile(gate, **options))
    assert files == chip_of(case).files
    stamped = db.Layout()
    stamped.read_bytes(files["floorplan.gds"])
    assert stamped.meta_info_value("mod_time").startswith("1/1/2000")


def test_the_layer_file_names_our_layers_by_the_targets_numbers_and_lists_the_cells_own(tmp_path):
    chip = chip_of("own cell")
    for name in ("floorplan.gds", "floorplan.lyp"):
        (tmp_path / name).write_bytes(chip.files[name])
    view = lay.LayoutView()
    view.load_layout(str(tmp_path / "floorplan.gds"))
    view.load_layer_props(str(tmp_path / "floorplan.lyp"))
    listed = {(each.source_layer, each.source_datatype): each.name for each in view.each_layer()}
    for name, layer in chip.layout.target.layers:
        assert listed[layer].split()[0] == name
    assert (5, 0) in listed


def test_klayout_opens_the_markers_at_their_places_with_their_text_intact(tmp_path):
    text = "a <b> & 'c' \\ µm; \"d\""
    findings = [
        Finding(rule="die-edge", message=text, location_um=(-100.0, 250.5)),
        Finding(rule="degree", message="bell \a", location=(2, 4)),
        Finding(rule="payoff", severity="warning", message="nowhere"),
    ]
    path = tmp_path / "floorplan.lyrdb"
    path.write_bytes(files_of(chip_of("vertical").layout, findings)["floorplan.lyrdb"])
    database = rdb.ReportDatabase()
    database.load(str(path))
    items = list(database.each_item())
    rules = [database.category_by_id(item.category_id()).name() for item in items]
    assert rules == ["die-edge", "degree", "payoff"]
    values = [list(item.each_value()) for item in items]
    assert values[0][0].string() == str(findings[0])
    assert values[0][1].box().center() == db.DPoint(-100, 250.5)
    assert values[1][1].box().center() == db.DPoint(2400, 4800)
    assert len(values[2]) == 1


def test_floorplans_with_prefixes_of_their_own_share_a_file_unchanged(tmp_path):
    together, chips = db.Layout(), {}
    for prefix, case in (("a_", "T"), ("b_", "own cell")):
        gate, options = CASES[case]
        files = files_of(layoutc.compile(gate, overrides={"die.cell_prefix": prefix}, **options))
        assert f"<top-cell>{prefix}floorplan<".encode() in files["floorplan.lyrdb"]
        together.read_bytes(files["floorplan.gds"])
        chips[f"{prefix}floorplan"] = chip_of(case)
    assert {cell.name for cell in together.top_cells()} == chips.keys()
    for name, chip in chips.items():
        for layer in together.layer_infos():
            shared = db.Region(together.cell(name).begin_shapes_rec(together.layer(layer)))
            found = chip.gds.find_layer(layer)
            alone = db.Region() if found is None else db.Region(chip.top.begin_shapes_rec(found))
            assert (shared ^ alone).is_empty()
        assert "q0" in {instance.property(0) for instance in together.cell(name).each_inst()}
