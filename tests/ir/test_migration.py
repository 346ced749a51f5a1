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
    assert layoutc.check(layout) == ()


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
