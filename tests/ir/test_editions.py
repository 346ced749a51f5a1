"""A stored layout keeps its pads, bumps and frequencies for good.

`edition-N.tar.xz` holds what the first release of that edition wrote, in a folder for each
command. It is never rewritten: if a test here fails, the change belongs in a new edition.
"""

import hashlib
import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

import layoutc
from layoutc.compiler.design import Design
from layoutc.files.netlist import frequency_table, pad_map
from layoutc.ir import layout_json, whole_chip
from layoutc.ir.editions import LATEST_EDITION, UNSTATED_EDITION

HERE = Path(__file__).parent


def archived():
    for edition in range(UNSTATED_EDITION, LATEST_EDITION + 1):
        with tarfile.open(HERE / f"edition-{edition}.tar.xz") as archive:
            for member in archive:
                yield Path(str(edition), member.name), archive.extractfile(member).read()


FILES = dict(archived())
CASES = sorted({path.parent.as_posix() for path in FILES})


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    root = tmp_path_factory.mktemp("stored")
    for path, content in FILES.items():
        (root / path.parent).mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(content)
    return root


def tables(layout):
    chip = whole_chip(layout)
    pads = pad_map(chip, layoutc.draw_floorplan(layout))
    return pads, frequency_table(chip, layoutc.plan_frequencies(layout))


def tables_in(folder):
    return tuple((folder / name).read_text("utf-8") for name in ("pads.csv", "frequencies.csv"))


@pytest.mark.parametrize("case", CASES)
def test_a_stored_layout_gives_the_tables_that_its_release_wrote(stored, case, caplog):
    assert tables(layoutc.load(stored / case)) == tables_in(stored / case)
    assert caplog.text == ""


@pytest.mark.parametrize("case", ["2/edge", pytest.param("2/own-cell", marks=pytest.mark.slow)])
def test_so_does_a_copy_of_a_copy(cli, stored, case):
    assert cli("check", stored / case, "--strict", "--out", "copy").status == 0
    layoutc.write(layoutc.load("copy"), "again")
    assert tables_in(Path("copy")) == tables_in(Path("again")) == tables_in(stored / case)


@pytest.mark.parametrize(
    ("case", "count", "digest"),
    [
        ("2/edge", 1753, "473fc820973e"),
        ("2/vertical", 1080, "f1eb4c07005e"),
        pytest.param("2/own-cell", 1605, "dc81c71e73ee", marks=pytest.mark.slow),
        pytest.param("2/long-range", 4286, "98f8ed99329c", marks=pytest.mark.slow),
    ],
)
def test_its_masks_have_the_ground_bumps_that_its_release_drew(stored, case, count, digest):
    centres = np.sort(
        Design(layoutc.load(stored / case), masks=True).masks.ground_bumps.centres.round(3) + 0
    )
    assert (len(centres), hashlib.sha256(centres.tobytes()).hexdigest()[:12]) == (count, digest)


@pytest.mark.slow
def test_a_stored_cell_is_not_turned_over_and_its_masks_say_so(stored):
    layout = layoutc.load(stored / "2/own-cell")
    assert "mirrored" in {each.rule for each in layoutc.check(layout, masks=True)}
    findings = layoutc.check(layout, overrides={"cell.face_up": False}, masks=True)
    assert "mirrored" not in {each.rule for each in findings}


@pytest.mark.parametrize("case", ["2/edge", "2/own-cell"])
def test_three_keys_give_a_new_layout_the_pads_of_edition_2(stored, case):
    target = layoutc.load(stored / case).target
    keys = {"wiring.launcher_ohm": None, "cell.face_up": False, "wiring.max_fan_out_um": 6_000}
    layout = layoutc.compile("T", target=target, overrides=keys)
    assert layout.edition == LATEST_EDITION
    assert tables(layout) == tables_in(stored / case)


@pytest.mark.parametrize("case", CASES)
def test_a_file_without_its_options_gives_those_of_its_command(stored, case):
    command, layout = (stored / case / "command.txt").read_text(), layoutc.load(stored / case)
    assert (layout.cnot_order == "direction") == ("--cnot-order direction" in command)
    assert (layout.arch_style == "side-blocking") == ("--arches side-blocking" in command)


def test_a_new_edition_moves_new_layouts_only(stored):
    old = layoutc.load(stored / "2/edge")
    pads, _ = tables(old.model_copy(update={"edition": LATEST_EDITION}))
    assert tables(old) == tables_in(stored / "2/edge")
    assert pads != tables(old)[0]


def test_a_new_layout_names_the_latest_edition(compiled):
    assert json.loads(layout_json(compiled("T")))["edition"] == LATEST_EDITION


def keys_left_to_their_defaults(model):
    yield from type(model).model_fields.keys() - model.model_fields_set
    for _, value in model:
        if isinstance(value, BaseModel):
            yield from keys_left_to_their_defaults(value)


@pytest.mark.parametrize("target", ["cat", "paper", "hybrid"])
def test_a_saved_layout_leaves_no_key_of_its_target_to_a_default(compiled, tmp_path, target):
    (tmp_path / "layout.json").write_text(layout_json(compiled("T", target=target)), "utf-8")
    left = set(keys_left_to_their_defaults(layoutc.load(tmp_path).target))
    # Both serve measured chips alone, and are stored whenever they are given.
    assert left == {"calibration", "lab"}


@pytest.mark.parametrize("case", ["2/tight-bands", "2/hybrid-tight-bands"])
def test_the_last_digits_of_numpys_functions_move_no_frequency(stored, case, monkeypatch):
    rng, calls = np.random.default_rng(0), []

    def blurred(function):
        def off_in_the_last_digits(values):
            calls.append(function)
            # numpy's kernels for different processors agree to four units in the last place.
            return function(values) * (1 + rng.integers(-4, 5, values.shape) * 2.0**-52)

        return off_in_the_last_digits

    monkeypatch.setattr(np, "exp", blurred(np.exp))
    monkeypatch.setattr(np, "log", blurred(np.log))
    assert tables(layoutc.load(stored / case)) == tables_in(stored / case)
    assert calls
