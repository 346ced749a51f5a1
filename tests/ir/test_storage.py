import json
from dataclasses import fields

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import layoutc
from layoutc.ir import layout_json


@settings(max_examples=15)
@given(
    gates=st.sampled_from(["T", "3pi/8", "Z_4dg", "2xT", "sqrtT or T"]),
    target=st.sampled_from(["cat", "paper"]),
    connectivity=st.sampled_from(["nearest", "long-range"]),
    output_distance=st.integers(1, 11),
    teleport=st.booleans(),
    name=st.text(min_size=1, max_size=20),
)
def test_a_layout_loads_back_equal(tmp_path_factory, gates, name, **options):
    layout = layoutc.compile(gates, overrides={"name": name}, **options)
    path = tmp_path_factory.mktemp("saved") / "layout.json"
    path.write_text(layout_json(layout), encoding="utf-8")
    assert layoutc.load(path) == layoutc.load(path.parent) == layout


OTHER_OPTIONS = {
    "connectivity": "long-range",
    "arches": "side-blocking",
    "code_distance": 5,
    "output_distance": 4,
    "output_width": 3,
    "cnot_order": "direction",
    "rounds": 3,
    "post_rounds": 1,
    "protocol": "flag",
}


@pytest.mark.parametrize(
    "names",
    [*((field.name,) for field in fields(layoutc.FactoryOptions)), ("connectivity", "arches")],
    ids=" and ".join,
)
def test_every_option_survives_compiling_saving_and_loading(compiled, tmp_path, names):
    options = layoutc.FactoryOptions(**{name: OTHER_OPTIONS[name] for name in names})
    layout = compiled("T", options=options)
    (tmp_path / "layout.json").write_text(layout_json(layout), encoding="utf-8")
    assert layout.options() == layoutc.load(tmp_path).options() == options


@pytest.mark.parametrize("cnot_order", ["searched", "direction"])
def test_a_factory_that_is_chosen_for_an_error_keeps_its_order(cnot_order):
    assert (
        layoutc.compile("T", error=1e-4, cnot_order=cnot_order).options().cnot_order == cnot_order
    )


def test_case_spaces_and_a_legacy_code_page_give_the_clean_layout(compiled, tmp_path):
    text = layout_json(compiled("T"))
    for clean, typed in {'"code"': '" Code"', '"role"': '"Role"', ": 1,": ':\xa0"1",'}.items():
        text = text.replace(clean, typed)
    (tmp_path / "typed.json").write_text(text, encoding="utf-8")
    (tmp_path / "legacy.json").write_text(layout_json(compiled("T")), encoding="cp1252")
    for name in ("typed.json", "legacy.json"):
        assert layoutc.load(tmp_path / name) == compiled("T")


@pytest.mark.parametrize("target", ["cat", "paper"])
def test_the_file_is_strict_json_that_its_schema_accepts(compiled, target):
    stored = json.loads(layout_json(compiled("T", target=target)), parse_constant=pytest.fail)
    validator = jsonschema.Draft202012Validator(layoutc.json_schema("layout"))
    validator.validate(stored)
    stored["qubits"][0]["role"] = "boss"
    assert not validator.is_valid(stored)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 2', '"format_version": 3', "Upgrade layoutc"),
        ('"edition": 3', '"edition": 99', "edition 99.*Upgrade layoutc"),
        ('"edition": 3', '"edition": 0', "edition is 0"),
        ('"cnot_order": "searched"', '"cnot_order": "best"', 'cnot_order is "best"'),
        ('"format_version": 2,', "", "no format_version"),
        ('"index":3,', '"index":4,', r"qubits\[3\] has index 4"),
        ('"role":"code"', '"role":"boss"', r'qubits\[1\].role is "boss"'),
        ('"role":"code"', '"rolle":"code"', r"qubits\[1\].role is missing"),
        ('"qubits":[0,', '"qubits":[999,', r"couplers\[0\] names qubit 999"),
        ('"factory":0', '"factory":7', "names factory 7"),
        ('"support":[0,1', '"support":[1,1', "twice"),
        ('"multiple":1', '"multiple":true', "multiple"),
        ('"mode":0', '"mode":3', "modes count up"),
        ('"multiple":1', '"multiple":2', "must be odd"),
        ("]\n}", "", "not valid JSON"),
        ("{", "[" * 100_000, "nests too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_damaged_file_is_refused_with_its_cause(compiled, tmp_path, old, new, cause):
    text = layout_json(compiled("T"))
    assert old in text
    (tmp_path / "layout.json").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(layoutc.InputError, match=cause):
        layoutc.load(tmp_path / "layout.json")
