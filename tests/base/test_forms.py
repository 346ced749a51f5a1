"""Every key of a target and of layout.json, with wrong values and with other spellings.

The keys are found by walking the data, so a new key is covered without a change here.
"""

import copy
import json
import re
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
import tomlkit

import layoutc
from layoutc import InputError, load_target
from layoutc.base.model import key_path
from layoutc.ir import layout_json

HYBRID = str(Path(__file__).parents[2] / "examples/transmon_checks.toml")
WRONG = ["q8", "2 Ü!", "", True, -1, 0.5, 1e30, [], ["q8"], [1, 2, 3], [[1]], [True, 1], {"a": 1}]
JARGON = re.compile(
    r"should|valid|Input|pattern|[\^$\\]|tuple|dictionary|instance|discriminator|constrained|"
    r"literal|function-|Value error|Field|integer|string|boolean|parse|\b(True|False|None)\b|<"
)


def places(data, path=()):
    """Every table and key, and the first item of every list."""
    items = data.items() if isinstance(data, dict) else []
    for step, item in enumerate(data[:1]) if isinstance(data, list) else items:
        yield (*path, step)
        yield from places(item, (*path, step))


def dumped(name):
    return json.loads(load_target(name).model_dump_json())


KEYS = {
    ".".join(path): name
    for name in ("paper", "cat-250", HYBRID)
    for path in places(dumped(name))
    if all(isinstance(step, str) for step in path)
    and (name == HYBRID) == (path[0] == "check_qubits")
} | dict.fromkeys(
    # A noise table repeats a few kinds of key many times.
    ["noise.check", "noise.data.idle", "noise.data.idle.z", "noise.cnot.data_to_check.duration_ns"],
    "hybrid",
)


def problems(load, *arguments):
    """The sentences of a refusal, which must be plain; none if the value is taken."""
    try:
        load(*arguments)
    except InputError as error:
        lines = [line.strip() for line in str(error).splitlines() if line.startswith("  ")]
        assert lines, error
        for line in lines:
            assert not JARGON.search(line), line
            assert line.endswith((".", "?")), line
        return lines
    return []


def as_toml(value):
    return "{a = 1}" if isinstance(value, dict) else tomlkit.item(value).as_string()


@pytest.mark.parametrize("key", KEYS)
def test_a_wrong_value_of_any_target_key_gets_a_plain_sentence(key, tmp_path):
    base, file = load_target(KEYS[key]), tmp_path / "mine.toml"
    right = reduce(getitem, key.split("."), base.model_dump())
    for value in WRONG:
        file.write_text(
            f"extends = {as_toml(KEYS[key])}\n{key} = {as_toml(value)}", encoding="utf-8"
        )
        in_file = problems(load_target, file)
        by_set = problems(load_target, base, [f"{key}={as_toml(value)}"])
        for line in (*in_file, *by_set):
            # A value of the right form may also clash with another key.
            assert line.startswith(key) or "but it must be" not in line
        if value in ([True, 1], {"a": 1}) or (value is True and not isinstance(right, bool)):
            assert in_file, value
        # Text that is refused although it has the right length needs words of its own.
        assert not (value == "2 Ü!" and "text in quotes" in "".join(in_file))
        for example in re.findall(r", as in \w+ = (.*)\.$", "\n".join(in_file), re.MULTILINE):
            assert not problems(load_target, base, [f"{key}={example}"])


@pytest.mark.parametrize("key", KEYS)
def test_any_target_key_takes_its_own_value_in_quotes_or_without(key):
    base = load_target(KEYS[key])
    value = reduce(getitem, key.split("."), dumped(KEYS[key]))
    if isinstance(value, dict):
        assert load_target(base, {key: {name.upper(): value[name] for name in value}}) == base
    else:
        bare = json.dumps(value, ensure_ascii=False).replace('"', "").replace("null", "none")
        assert load_target(base, [f"{key.upper()} = {bare or as_toml('')}"]) == base
        if isinstance(value, list):
            assert load_target(base, {key: bare.replace("[", "(").replace("]", ")")}) == base
        elif value is not None:
            assert load_target(base, {key: bare}) == base


@pytest.mark.parametrize(
    ("key", "spellings", "meant"),
    [
        ("layers.wire", ["51/0", " 51 / 0", "51", 51, {"layer": 51, "datatype": 0}], (51, 0)),
        ("lattice.dead_qubits", [["4,6"], ["(4, 6)"], "[(4,6)]", [{"X": 4, "y": 6}]], ((4, 6),)),
        ("lattice.dead_qubits", ["none", "[]"], ()),
        ("lattice.max_qubits", ["None"], None),
        ("lattice.max_qubits", ["1e3", 1e3], 1000),
        ("die.pitch_um", ["1.3 mm", "1300um", "1300 µm"], 1300),
        ("noise.cnot_ns", ["1.1 µs", "1100 ns"], 1100),
        ("noise.rotation_error", ["0.1%"], 1e-3),
        ("frequencies.coupled_mhz", ["0.05 GHz"], 50),
        ("frequencies.memory_ghz", ["4.5-6", "4.5 to 6 GHz", "4500–6000 MHz"], (4.5, 6)),
        ("wiring.lines", ["Drive, Flux-A", "['drive', 'flux_a']"], ("drive", "flux_a")),
        ("gates.native", ["cnot", ["CNOT"]], ("CX",)),
        ("name", [2024], "2024"),
    ],
)
def test_an_ordinary_spelling_is_read(key, spellings, meant):
    for spelling in spellings:
        table = load_target("cat-250", {key: spelling}).model_dump()
        assert reduce(getitem, key.split("."), table) == meant, spelling


@pytest.mark.parametrize(
    ("setting", "sentence"),
    [
        ('lattice.dead_qubits=["q8"]', '[0] is "q8", but it must be a site [x, y], as in dead_'),
        ("lattice.dead_qubits=[4, 6]", "must be a site [x, y]"),
        ('wiring.lines=["2q"]', "that starts with a letter"),
        ("wiring.lines=drive flux", 'as in lines = ["drive", "flux_a"]'),
        ("die.pitch_um=1,200", "a number of µm from 0.1 to 10000"),
        ("die.pitch_um=5 GHz", "a number of µm"),
        ("die.pitch_um=50%", "a number of µm"),
        ("gates.native=RZ", '"CX" or "ROTATION"'),
        ("noise.cnot_ns=fast", 'or "optimal" or "1/kappa_2"'),
        ("noise.model=transmon", 'noise.model is "transmon", but it must be "paper", "cat" or'),
        ("die.rows=3", "It belongs to the table lattice"),
    ],
)
def test_what_is_in_doubt_is_refused_with_the_right_form(setting, sentence):
    assert sentence in problems(load_target, "cat-250", [setting])[0]


def test_a_name_that_looks_like_a_number_is_set_as_typed():
    assert load_target("cat", ["name=1.10"]).name == "1.10"


def test_a_value_that_lacks_its_quotes_is_shown_with_the_mend(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "cat"\n[layers]\nwire = 51/0\n')
    with pytest.raises(InputError, match=r"\n  wire = 51/0\n.*words in quotes"):
        load_target(tmp_path / "mine.toml")


def test_a_wrong_or_missing_value_anywhere_in_a_layout_gets_a_plain_sentence(compiled, tmp_path):
    stored, file = json.loads(layout_json(compiled("T"))), tmp_path / "layout.json"
    for path in places(stored):
        # The target's keys are walked above, and the version is judged before all else.
        if path[0] == "format_version" or (path[0] == "target" and len(path) > 2):
            continue
        for value in ("q8", -1, 0.5, None, [[1]], {"a": 1}, ...):
            edited = copy.copy(stored) | {path[0]: copy.deepcopy(stored[path[0]])}
            holder = reduce(getitem, path[:-1], edited)
            if value is ...:
                del holder[path[-1]]
            else:
                holder[path[-1]] = value
            file.write_text(json.dumps(edited))
            found = problems(layoutc.load, file)
            if value == [[1]]:
                assert found[0].startswith(key_path(path))
