"""Calibration tables as labs save them give the right values, or an error that names the row."""

import json

import jsonschema
import openpyxl
import pytest

import layoutc
from layoutc.errors import InputError

PLAIN = """x,y,x2,y2,dead,photons,rotation_error,memory_ghz
4,6,,,no,12.5,0.002,5.125
8,8,,,yes,,,
2,2,3,3,,14,,
"""
ROWS = [
    {"site": (4, 6), "values": {"memory_ghz": 5.125, "photons": 12.5, "rotation_error": 0.002}},
    {"site": (8, 8), "dead": True},
    {"site": (2, 2), "to": (3, 3), "values": {"photons": 14.0}},
]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": PLAIN.encode(),
    "utf-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": f"sep=;\n{GERMAN}".encode("utf-8-sig"),
    "a title in a code page": f"Kühlung 7, 10 µK\n\n{GERMAN};;;\n".encode("cp1252"),
    "quoted decimal commas": PLAIN.replace("12.5", '"12,5"').replace("0.002", '"0,002"').encode(),
    "blank rows and comments": PLAIN.replace("\n8", "\n\n,,,\n#0,0,,,yes\n8").encode(),
    "statistics below": f"{PLAIN}Mean,,,,,13.25\nStd. dev.,,,,,=STDEV(F2:F4)\n50%,,,,,13".encode(),
    "other words": PLAIN.replace("yes", "TRUE").replace(",no,", ", 0.0 ,").encode(),
    "units in cells": PLAIN.replace("0.002", "0.2 %").replace("5.125", "5125 MHz").encode(),
    "units in the header": b"""Name,Y1,X1,X2,Y2, Dead ,noise.photons,Rotation error (%),Memory [MHz]
        #1,6,4,,,,12.5,0.2,5125\nb,8,8,,,1\nc,3,3,2,2,,1.4E+01""",
    "pandas": b""",x,y,x2,y2,dead,photons,rotation_error,memory_ghz
        0,4,6,,,False,12.5,0.002,5.125\n1,8,8,,,True,,,\n2,2,2,3.0,3.0,False,14.0,,""",
    "a row of units": b"""x,y,x2,y2,dead,photons,rotation_error,Memory\n-,-,-,-,,1,%,[MHz]
        4,6,,,no,12.5,0.2,5125\n8,8,,,yes\n2,2,3,3,,14""",
    "names, in a code page": """Cooldown 7\nSite;Operational;photons;T gate fidelity;Memory
        Unit;;;%;GHz\nx4y6;Yes;12,5;99,8;5,125\nx8y8;No;–;–;–\nx2y2-x3y3;Yes;14;;""".encode(
        "cp1252"
    ),
    "comments like headers": f"# name, photons\n{GERMAN}# qubit; dead".encode(),
    "several tables": b"""Qubits\nx,y,photons,rotation_error,memory_ghz\n4,6,12.5,2e-3,5.125
        Dead ones\nx,y,dead\n8,8,y\n\nCouplers\nx,y,x2,y2,photons\n2,2,3,3,14""",
}


@pytest.fixture
def read(tmp_path):
    def rows(content, target="cat-250"):
        file = tmp_path / "chip.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(file)
        else:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(layoutc.load_target(target, calibration=file).calibration.model_dump()["rows"])

    return rows


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize("name", SAVED)
def test_a_table_reads_the_same_however_it_is_saved(read, name):
    assert read(SAVED[name]) == ROWS


def test_a_row_of_statistics_is_passed_over_unless_it_gives_a_site(read, caplog):
    max_cat = {"site": (4, 6), "values": {"photons": 12}}
    assert read("site,photons\nx4y6,12\nmedian,12\nMax,12") == [max_cat]
    assert "row 3 and 1 more: this row sums up the others" in caplog.text
    assert read("name,x,y,photons\nMax,4,6,12") == [max_cat]
    lab = layoutc.load_target("cat-250", {"lab.qubits.Max": [4, 6]})
    assert read("name,photons\nMax,12\nMin,12", lab) == [max_cat]


def test_a_workbook_has_qubits_and_couplers_on_any_sheets(read, caplog):
    header = ["X", "Y", "Dead", "Photons", "Rotation error (%)", "Memory (GHz)"]
    qubits = [["Cooldown 7"], [], header, [4, 6, False, "12,5", 0.002, 5.125], [8, 8, True]]
    book = workbook(qubits, [["x", "y", "x2", "y2", "photons"], [2, 2, 3, 3, 14]], [["Remarks"]])
    book.worksheets[1]["E4"].number_format = "0.00%"
    assert read(book) == ROWS
    assert "'Sheet3' has no columns x and y" in caplog.text


def test_a_workbook_shows_merged_cells_in_every_row_and_hides_no_formula(read):
    book = workbook([["x", "y", "photons"], [0, 0, 12], [2, 0]])
    book.worksheets[1].merge_cells("C2:C3")
    assert [row["values"] for row in read(book)] == [{"photons": 12}] * 2
    with pytest.raises(InputError, match=r"'Sheet1', row 2: photons is \"=3\*4\""):
        read(workbook([["x", "y", "photons"], [0, 0, "=3*4"]]))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x,y,kappa_1_per_s\n0,0,1.250", 1.25),
        ("x;y;kappa_1_per_s;photons\n0;0;1,250;12,5", 1.25),
        ("x;y;κ₂ (1/s)\n0;0;10.000.000", 1e7),
        ('x,y,kappa_2_per_s\n0,0,"1,250.5"', 1250.5),
        ("x;y;memory_ghz\n0;0;5,125", 5.125),
        ("# x y cnot_us\n0.0e+00 0.0e+00 1.5e+00", 1500),
    ],
)
def test_marks_between_digits_mean_what_the_rest_of_the_table_shows(read, text, value):
    assert next(iter(read(text)[0]["values"].values())) == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Title\nx,y,photns\n0,0,12", "row 2: unknown column \"photns\". Did you mean 'photons'"),
        ("x,y,p\n0,0,1e-3", "row 1: unknown column \"p\". It is no key of the noise model 'cat'"),
        ("x,y,decoder_ns\n0,0,5", "--set noise.decoder_ns"),
        ("x,y,memory\n0,0,5", "Did you mean 'memory_ghz'"),
        ("x,y,memory_ghz,memory_mhz\n0,0,5,", "row 1: two columns give memory_ghz"),
        ("x,y,dead\n\n26,0,1", "row 3: (26, 0) is not a site"),
        ("x,y,dead\n1,0,1", "row 2: (1, 0) is not a site"),
        ("x,y,dead\n0.5,0,1", "row 2: x is 0.5"),
        ("x,y,dead\ninf,0,1", "row 2: x is inf"),
        ("x,y,dead\n#REF!,0,1", 'row 2: x is "#REF!"'),
        ("x,y,dead\n0,0,1\n2,0,1\n0,0,1", "row 4: the qubit at (0, 0) is in row 2 already"),
        ("x,y,x2,y2,dead\n0,0,1,1,1\n1,1,0,0,0", "row 3: the coupler (0, 0)–(1, 1) is in row 2"),
        ("x,y,x2,y2,dead\n0,0,2,0,1", "row 2: no coupler joins"),
        ("x,y,x2,y2,dead\n0,0,1,,1", "row 2: y2 is empty"),
        ("x,y,x2,y2,readout\n0,0,1,1,0.1", "row 2: readout belongs to a qubit"),
        ("x,y,dead\n0,0,maybe", 'row 2: dead is "maybe"'),
        (
            "x,y,rotation_error\n0,0,0.7",
            "row 2: rotation_error is 0.7, but it must be a number from",
        ),
        ("x,y,memory_ghz\n0,0,5125", "row 2: memory_ghz is 5125"),
        ("x,y,photons\n0,0,#DIV/0!", 'row 2: photons is "#DIV/0!"'),
        ("x,y,photons\n0,0,1e999", "row 2: photons is inf"),
        ("x,y,photons\n0,0,12%", 'row 2: photons is "12%"'),
        ("x,y,kappa_2_per_s\n0,0,10⁷", 'row 2: kappa_2_per_s is "10⁷"'),
        ("x,y,photons,readout\n0,0,12,0,\n2,0,12,", "row 2: it has 5 cells and the header 4"),
        ("x;y;kappa_1_per_s\n0;0;1.250", 'row 2: kappa_1_per_s is "1.250", which may mean'),
        ('x,y,kappa_1_per_s\n0,0,"1,250"', "may mean 1.250 or 1250"),
        ('x,y,dead,note\n0,0,1,"open\n2,0,1,', "row 2: unexpected end of data"),
        ("x,y,,dead\n0,0,12,1", 'row 2: column 3 holds "12"'),
        ("0,0,1\nx,y,dead\n2,0,1", "row 1: this looks like data"),
        ("x,y,dead\n", "a header and no rows"),
        ("a,b\n1,2", "no header with the columns x and y"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx workbook"),
    ],
)
def test_a_fault_is_refused_with_its_row(read, text, words):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert words in str(refusal.value)


def test_a_microsecond_is_read_in_any_code_page(read):
    for page in ("cp1252", "cp850", "mac_roman"):
        assert read("x,y,T1 (µs)\n0,0,100".encode(page))[0]["values"] == {"kappa_1_per_s": 1e4}


def test_a_row_has_to_suit_the_kind_of_chip(read):
    with pytest.raises(InputError, match=r"row 2: .* grows to fit"):
        read("x,y,dead\n0,0,1", "cat")
    hybrid = layoutc.load_target("hybrid", {"lattice": {"columns": 9, "rows": 9}})
    with pytest.raises(InputError, match=r"row 2: .* is a transmon, which has no memory_ghz"):
        read("x,y,memory_ghz\n1,1,5", hybrid)
    with pytest.raises(InputError, match=r"row 2: in data\.idle, X \+ Y \+ Z is 1\.5"):
        read("x,y,data.idle.X,data.idle.Y,data.idle.Z\n0,0,0.5,0.5,0.5", hybrid)


def test_a_table_has_a_largest_size(read, monkeypatch):
    monkeypatch.setattr("layoutc.target.calibration_file.MAX_CALIBRATION_ROWS", 2)
    with pytest.raises(InputError, match="row 4: a calibration has at most 2 rows"):
        read(PLAIN)


def test_a_saved_layout_needs_the_file_no_more(cli, tmp_path):
    (tmp_path / "chip.csv").write_text("x,y,p,bias,dead\n6,6,2e-3,inf,\n8,8,,,1\n")
    (tmp_path / "chip.toml").write_text(
        'extends = "paper"\ncalibration = "chip.csv"\nlattice = {columns = 14, rows = 14}'
    )
    layout = layoutc.compile("T", target=tmp_path / "chip.toml", output_distance=5)
    layoutc.write(layout, "out")
    (tmp_path / "chip.csv").unlink()
    assert layoutc.load("out") == layout
    assert hash(layoutc.load("out").target) == hash(layout.target)
    stored = json.loads((tmp_path / "out/layout.json").read_text())
    jsonschema.validate(stored, layoutc.json_schema("layout"))
    assert cli("check", "out").status == 0
    assert "in the calibration of" in cli("check", "out", "--set", "lattice.rows=7").err
    assert layoutc.load_target(layout.target, ["calibration=none"]).calibration is None

    x, y = layout.qubits[3].site
    (tmp_path / "later.csv").write_text(f"x,y,dead\n{x},{y},yes")
    for command in ("check", "simulate"):
        run = cli(command, "out", "--calibration", "later.csv")
        assert (run.status, "q3 stands on the dead site" in run.out + run.err) == (1, True)


@pytest.mark.parametrize("command", ["compile", "simulate", "sweep", "estimate"])
def test_every_command_reads_the_table(cli, tmp_path, command):
    (tmp_path / "chip.csv").write_text("x,y,photons\n0,0,-1")
    run = cli(command, "T", "--calibration", "chip.csv")
    assert (run.status, "chip.csv, row 2: photons is -1" in run.err) == (2, True)
