"""Layouts that release 0.1.0 saved open whole, and give the circuits that they gave then."""

import hashlib
import json
import re
from pathlib import Path

import pytest

import layoutc
from layoutc.ir import layout_json

HERE = Path(__file__).parent
# What `digest` gave under release 0.1.0.
DIGESTS = {"format-1.json": "01460f17d9cc1127", "format-1-long-range.json": "ce6e0ac600707dcb"}


def digest(layout):
    """Of every circuit, without the comments and the detectors' coordinates."""
    circuits = [layoutc.teleport_circuit(layout, at) for at in range(len(layout.factories))]
    for mode in layout.modes:
        circuits += [layoutc.syndrome_circuit(mode), layoutc.distill_circuit(mode)]
        circuits.append(layoutc.distill_circuit(mode, exact=True))
    text = re.sub(r"#.*\n|(?<=DETECTOR)\(.*\)", "", "".join(map(str, circuits)))
    # The last digits of a probability depend on the machine's mathematics library.
    text = re.sub(r"\d\.\d{7,}(e-\d+)?", lambda number: f"{float(number[0]):.5e}", text)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def holds(now, then):
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("name", DIGESTS)
def test_it_opens_whole_and_passes(name):
    layout, stored = layoutc.load(HERE / name), json.loads((HERE / name).read_text("utf-8"))
    assert holds(json.loads(layout_json(layout)), stored | {"format_version": 2})
    assert [(each.rule, each.severity) for each in layoutc.check(layout)] == [
        ("edition", "warning")
    ]
    assert layout.options().cnot_order == "direction"


def test_loading_and_writing_warn_of_other_pads_also_when_saved_again(tmp_path, caplog):
    layout = layoutc.load(HERE / "format-1.json")
    layoutc.write(layout, tmp_path)
    assert layoutc.load(tmp_path) == layout
    assert caplog.text.count("first saved in format 1, and its pads, bumps") == 3
    assert "first saved in format 1" in (tmp_path / "report.html").read_text("utf-8")


def test_check_warns_once_until_the_new_pads_are_accepted(cli, caplog):
    first = cli("check", HERE / "format-1.json", "--out", "copy")
    again = cli("check", "copy", "--target", "cat", "--strict")
    assert (first.status, again.status, caplog.text) == (0, 1, "")
    assert first.out.count("[edition]") == again.out.count("[edition]") == 1
    assert '"edition": 2 in layout.json' in again.out
    saved = Path("copy/layout.json")
    saved.write_text(saved.read_text("utf-8").replace('"edition": 1', '"edition": 2'), "utf-8")
    assert cli("check", "copy", "--strict", "--out", "accepted").status == 0
    assert Path("accepted/pads.csv").read_bytes() == Path("copy/pads.csv").read_bytes()


@pytest.mark.parametrize("name", DIGESTS)
def test_it_gives_the_same_circuits_also_when_saved_again(name, tmp_path):
    layout = layoutc.load(HERE / name)
    (tmp_path / "layout.json").write_text(layout_json(layout), encoding="utf-8")
    assert layoutc.load(tmp_path) == layout
    assert digest(layout) == DIGESTS[name]


@pytest.mark.parametrize("gates", ["Z_4", "sqrtT or 2xT"])
def test_the_implied_blocks_are_those_that_the_compiler_writes(compiled, gates):
    layout = compiled(gates, teleport=True)
    assert layoutc.Layout(**{key: value for key, value in layout if key != "blocks"}) == layout
