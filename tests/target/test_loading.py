import math
import tomllib
from contextlib import suppress
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layoutc import InputError, json_schema, load_target
from layoutc.target import shipped_targets
from layoutc.target.explain import explain_target

KEYS = [figure.key for name in ("cat", "paper") for figure in explain_target(name)]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="mine.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_a_file_extends_another_beside_it_and_overrides_come_last(saved):
    saved('extends = "paper"\nnoise = {p = 2e-3, idle = 1e-4}', "base.toml")
    target = load_target(saved('extends = "base.toml"\nnoise.p = 3e-3'), ["noise.idle=0"])
    assert target.name == "mine"
    assert (target.noise.p, target.noise.idle, target.noise.bias) == (3e-3, 0, math.inf)
    assert target.couplers == load_target("paper").couplers


def test_case_and_spacing_do_not_matter(saved):
    messy = 'Extends = " PAPER "\n[Noise]\nModel = "Paper"\nRotation = " Scaled"\nCNOT-ns = 50'
    clean = load_target("paper", {"noise.rotation": "scaled", "noise.cnot_ns": 50})
    assert load_target(saved(messy)).noise == clean.noise
    assert load_target("paper", [" Noise.Rotation = SCALED", "noise.cnot_ns=50"]) == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('extends = "papr"', "Did you mean 'paper'"),
        ('extends = "paper"\nnoise.bais = 3', "noise: unknown key 'bais'. Did you mean 'bias'"),
        ('extends = "cat"\n[latice]', "Did you mean 'lattice'"),
        ('extends = "paper"\nnoise.p = 2', "noise.p is 2, but it must be a number from 0 to 0.5"),
        ('extends = "paper"\nnoise.p = nan', "noise.p is nan"),
        ('extends = "paper"\nnoise.bias = nan', "noise.bias is nan"),
        ('extends = "paper"\nnoise.p = true', "noise.p is true, but it must be a number"),
        ('extends = "cat"\nnoise.cnot_ns = "fast"', "noise.cnot_ns"),
        ('extends = "cat"\nnoise.model = "paper"', "noise.p is missing"),
        ('extends = "cat"\ngates.dominant_error = "X"', "needs gates.dominant_error"),
        ('extends = "cat"\nlattice.rows = 4', "both columns and rows"),
        ('extends = "cat"\nlattice.dead_qubits = [[0, 0]]', "need a fixed lattice"),
        ('extends = "cat-250"\nlattice.dead_qubits = [[1, 0]]', "not a site"),
        ('extends = "cat-250"\nlattice.dead_couplers = [[[0, 0], [2, 0]]]', "no coupler joins"),
        ('extends = "mine.toml"', "circle"),
        ("extends = 3", "one name or path"),
        ('extends = "cat"\nname = "a"\nNAME = "b"', "twice"),
        ("", 'start the file with extends = "cat"'),
        ("rows = = 2", "line 1"),
        ("a = " + "[" * 5000, "nests too deeply"),
    ],
)
def test_a_bad_target_is_refused_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_target(saved(text))


def test_a_long_chain_of_files_is_refused(saved):
    paths = [saved(f'extends = "{n + 1}.toml"', f"{n}.toml") for n in range(20)]
    with pytest.raises(InputError, match="more than 16"):
        load_target(paths[0])


@settings(max_examples=200)
@given(
    st.sampled_from(["cat", "paper"]),
    st.sampled_from([*KEYS, "noise", "name", "noise.p.x", "."]),
    st.one_of(st.text(max_size=6), st.floats().map(str), st.integers().map(str), st.just("[[1]]")),
)
def test_any_override_gives_a_target_that_round_trips_or_an_input_error(name, key, value):
    with suppress(InputError):
        target = load_target(name, [f"{key}={value}"])
        assert type(target).model_validate_json(target.model_dump_json()) == target


@pytest.mark.parametrize("name", shipped_targets())
def test_every_shipped_figure_has_a_meaning_and_a_source(name):
    for figure in explain_target(name):
        assert figure.meaning, figure.key
        sources = ("assumed", "arXiv:", "qiskit-alice-bob-provider", "not set")
        assert any(word in figure.source for word in sources), figure.key


def test_the_schema_accepts_every_shipped_file_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json_schema("target"))
    examples = (Path(__file__).parents[2] / "examples").rglob("*.toml")
    for path in (*shipped_targets().values(), *examples):
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    assert "photon" in validator.schema["$defs"]["CatNoise"]["properties"]["photons"]["description"]
    assert validator.is_valid({"extends": "paper", "noise": {"p": 0.1}})
    assert not validator.is_valid({"extends": "paper", "noise": {"bais": 3}})
    assert not validator.is_valid({"extends": "paper", "noise": {"p": 3}})
