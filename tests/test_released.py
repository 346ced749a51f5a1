"""Programs written against release 0.1.0 keep working.

`release-0.1.0.json` lists that release's public names with their arguments, fields and choices,
and its commands with their flags. It is never rewritten.
"""

import dataclasses
import inspect
import json
import pickle
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
import typer

import layoutc
from layoutc.cli.app import app

RELEASED = json.loads(Path(__file__).with_name("release-0.1.0.json").read_text(encoding="utf-8"))


def parameters(function):
    if hasattr(function, "model_rebuild"):
        function.model_rebuild()
    return {
        name: {"kind": each.kind.name, "required": each.default is each.empty}
        for name, each in inspect.signature(function).parameters.items()
    }


def members(cls):
    declared = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return {*dir(cls), *getattr(cls, "model_fields", ()), *(field.name for field in declared)}


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_public_name_keeps_its_place_arguments_and_fields(path):
    module, _, name = path.rpartition(".")
    assert name in import_module(module).__all__
    now, then = getattr(import_module(module), name), RELEASED["names"][path]
    if "choices" in then:
        assert get_origin(now) is Literal
        assert set(then["choices"]) <= set(get_args(now))
    assert set(then.get("members", ())) <= (members(now) if inspect.isclass(now) else set())
    if "parameters" in then:
        old, new = then["parameters"], parameters(now)
        by_position = [name for name in old if old[name]["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert list(new)[: len(by_position)] == by_position
        assert {name for name in old if old[name]["kind"] != "VAR_KEYWORD"} <= set(new)
        for name, each in new.items():
            if each["required"] and not each["kind"].startswith("VAR"):
                assert old[name]["required"], name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    now = typer.main.get_command(app).commands[command].params
    assert set(RELEASED["flags"][command]) <= {flag for each in now for flag in each.opts}


def test_the_placer_takes_a_request_as_it_did():
    from layoutc.placement import Request, explain_misfit, place_on_fixed, place_on_growing

    chip = layoutc.load_target("cat-250")
    request = Request(((layoutc.Gate(k=5),),), chip, "nearest", 9, 4, 2, False)
    assert pickle.loads(pickle.dumps(request)) == request
    assert place_on_fixed(request) is None
    unplaced = place_on_growing(request)
    assert "The largest gate that fits is Z_" in explain_misfit(request, unplaced).message
    assert len(layoutc.schedule(unplaced).layers) == 4


def test_a_layout_can_still_be_edited_without_a_word_about_blocks(compiled):
    layout = compiled("T", output_distance=9)
    (factory,) = layout.factories
    end, last_check = factory.output[-1], layout.checks[-1]
    idle = {"role": "idle", "label": (), "factory": None}
    shorter = layout.model_copy(
        update={
            "qubits": tuple(
                qubit.model_copy(update=idle) if qubit.index in (end, last_check.qubit) else qubit
                for qubit in layout.qubits
            ),
            "checks": layout.checks[:-1],
            "factories": (factory.model_copy(update={"output": factory.output[:-1]}),),
        }
    )
    assert layoutc.check(shorter) == ()
    assert shorter.block("output").dominant_distance == 8
