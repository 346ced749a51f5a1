"""Workbooks: a sheet for each topic, units in formats, formulas, and ranges of any size."""

import io
import zipfile

import openpyxl
import pytest


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def patched(book, *changes):
    """The workbook with changes to its XML, for what openpyxl would not write."""
    book.save(saved := io.BytesIO())
    changed = io.BytesIO()
    with (
        zipfile.ZipFile(saved) as source,
        zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as to,
    ):
        parts = {name: source.read(name).decode() for name in source.namelist()}
        for old, new in changes:
            (name,) = (name for name, text in parts.items() if old in text)
            parts[name] = parts[name].replace(old, new)
        for name, text in parts.items():
            to.writestr(name, text)
    return changed.getvalue()


def values(found):
    return [row.values for row in found.calibration.rows]


def test_the_sheets_of_a_workbook_are_joined(account):
    book = workbook(
        Notes=[["Cooldown 7"], ["name", "photons"], [None, "T1", "lifetime"]],
        Modes=[["x", "y", "memory_ghz", "kappa_1_per_s"], [4, 6, 5.2, 1000 / 3]],
        Loss=[["Qubit", "T1 (ms)", "photons"], ["x4y6", 3, 15], ["x0y0", "#N/A", 14]],
        Wiring=[["x", "y", "line"], [4, 6, "A7"]],
        Old=[["x", "y", "photons"], [4, 6, 1]],
    )
    book["Old"].sheet_state = "hidden"
    found = account(book)
    both = {"kappa_1_per_s": pytest.approx(1000 / 3), "memory_ghz": 5.2, "photons": 15}
    assert values(found) == [{"photons": 14}, both]
    for warning, words in zip(
        found.warnings, ("'Notes'", '"line"', "'Old' is hidden"), strict=True
    ):
        assert words in warning


@pytest.mark.parametrize(
    ("one", "other"), [(("kappa_1_per_s", 14), ("T1 (ms)", 50)), (("dead", 0), ("operational", 0))]
)
def test_sheets_that_disagree_are_both_named(refusal, one, other):
    sheets = ([["x", "y", heading], [4, 6, value]] for heading, value in (one, other))
    message = refusal(workbook(**dict(zip("AB", sheets, strict=True))))
    assert "sheet 'B', row 2: " in message and "sheet 'A', row 2 gives" in message


@pytest.mark.parametrize(
    ("heading", "number", "number_format", "value"),
    [
        ("cnot_ns", 1.5, '0.0" µs"', 1500),
        ("cnot_ns", 1.5, r"0.0\ \µ\s", 1500),
        ("cnot_ns", 1.5, r"0.0\ µ\s", 1500),
        ("CX time", 1.5, '#,##0.0 [$µs];[Red]-0.0_)" ns"', 1500),
        ("cnot_ns", 1500, '0.0, "µs"', 1500),
        ("cnot_ns", 1500, '[<1000]0" ns";0.0," µs"', 1500),
        ("cnot_ns", 150, '[<1000]0" ns";0.0," µs"', 150),
        ("cnot_ns", 1.5, '0.0 \N{GREEK SMALL LETTER MU}"s"', 1500),
        ("cnot_ns", 1500, "0.00E+00", 1500),
        ("cnot_ns", 1500, '0.0,"k"', 1500),
        ("cnot_ns", 1500, '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_)', 1500),
        ("Memory", 5.214e9, '0.000,,, "GHz"', 5.214),
        ("photons", 15, '0" photons"', 15),
        ("readout fidelity", 0.995, "0.0%", 0.005),
        ("readout fidelity (%)", 0.995, "0.0%", 0.005),
        ("readout fidelity", 99.5, '0.0"%"', 0.005),
        ("cnot_ns", 1.5, '0.0" ticks"', None),
        ("photons", 1.5, '0.0" µs"', None),
    ],
)
def test_a_number_is_read_as_its_cell_shows_it(
    account, refusal, heading, number, number_format, value
):
    book = workbook(A=[["x", "y", heading], [4, 6, number]])
    book["A"]["C2"].number_format = number_format
    if value is None:
        assert "cannot be read in" in refusal(book)
    else:
        assert list(values(account(book))[0].values()) == [value]


def test_headings_may_be_merged_into_the_row_of_units(account):
    book = workbook(A=[["x", "y", "T1", "photons"], [None, None, "ms"], [4, 6, 50, 15]])
    for column in "ABD":
        book["A"].merge_cells(f"{column}1:{column}2")
    assert values(account(book)) == [{"kappa_1_per_s": 20, "photons": 15}]


def test_a_formula_counts_only_with_a_result(account, refusal):
    book = workbook(A=[["x", "y", "kappa_1_per_s", "age"], [4, 6, "=1/0.08", "=NOW()"]])
    assert 'row 2: kappa_1_per_s is "=1/0.08", a formula that has no saved result' in refusal(book)

    def saved(result):
        return "1/0.08</f>", f"1/0.08</f><v>{result}</v>"

    assert values(account(patched(book, saved(12.5)))) == [{"kappa_1_per_s": 12.5}]
    # This is how XlsxWriter saves a formula. Excel drops the request when it has calculated.
    assert "no saved result" in refusal(patched(book, saved(0)))
    calculated = patched(book, saved(0), ('fullCalcOnLoad="1"', ""))
    assert values(account(calculated)) == [{"kappa_1_per_s": 0}]


@pytest.fixture
def merged(monkeypatch):
    book = workbook(A=[["x", "y", "photons"], [4, 6, 15], [0, 0]])
    book["A"].merge_cells("C2:C3")
    # No cell of a merged range may be made any more.
    monkeypatch.setattr("openpyxl.cell.MergedCell.__init__", None)
    return book


def test_a_merged_column_is_refused_before_it_is_expanded(refusal, merged):
    assert "spans A1:C1048576" in refusal(patched(merged, ("C2:C3", "C2:C1048576")))


@pytest.mark.parametrize(
    "change",
    [
        ("C2:C3", "C2:C600000"),
        ('"A1:C3"', '"A1:XFD1048576"'),
        ('"A1:C3"', '"A1"'),
        ("</mergeCells>", '</mergeCells><hyperlinks><hyperlink ref="D1:XFD999999"/></hyperlinks>'),
    ],
)
def test_declared_ranges_add_and_hide_no_cell(account, merged, change):
    assert values(account(patched(merged, change))) == [{"photons": 15}] * 2


def test_a_workbook_that_unpacks_too_far_is_not_opened(refusal, merged, monkeypatch):
    monkeypatch.setattr("layoutc.base.workbooks.MAX_WORKBOOK_BYTES", 2**20)
    assert "unpacks to more than 1 MiB" in refusal(patched(merged, ("<sheetData>", " " * 2**20)))
