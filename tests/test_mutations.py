"""Any one edit of `layout.json` is refused, or leaves circuits that are as good as before."""

import json
import random
from collections import defaultdict
from functools import cache
from itertools import combinations
from typing import get_args

import pytest
from pydantic import ValidationError

import layoutc
from layoutc import ir
from layoutc.rules.checking import logical_findings

LAYOUTS = {
    "wide": ("S", {"output_width": 3, "teleport": True, "target": "hybrid"}),
    "distance 5": ("S", {"code_distance": 5, "arches": "side-blocking"}),
    "teleport": ("T", {"teleport": True}),
    "modes": ("T or Tdg", {"teleport": True, "target": "paper", "overrides": ("noise.bias=1e3",)}),
    "long-range": ("2xT", {"connectivity": "long-range", "overrides": ("noise.photons=11",)}),
}
WORDS = [
    set(get_args(words))
    for words in (
        ir.Role,
        ir.CheckKind,
        ir.Purpose,
        ir.Basis,
        ir.ArchKind,
        ir.Boundary,
        ir.Connectivity,
    )
] + [{"reed-muller", "repetition", "surface", "bravyi-haah"}]
# A user may ask for other rounds, modes or noise, and then rightly gets another circuit.
CHOICES = ("rounds", "post_rounds", "target", "mode")


@cache
def original(name):
    gates, options = LAYOUTS[name]
    return layoutc.compile(gates, **{"output_distance": 3, "rounds": 2, "post_rounds": 1} | options)


def places(value, path=()):
    """The path to everything in the file."""
    for key in range(len(value)) if isinstance(value, list) else value:
        yield (*path, key)
        if isinstance(value[key], list | dict):
            yield from places(value[key], (*path, key))


def mutate(stored, path, rng):
    *way, key = path
    parent = stored
    for step in way:
        parent = parent[step]
    value = parent[key]
    if isinstance(value, list):
        others = [[], value[::-1], value[1:], value + value[-1:], [*value, rng.randrange(8)]]
        others.append(rng.sample(value, len(value)))
    elif isinstance(value, str):
        others = sorted({word for words in WORDS if value in words for word in words}) or ["x"]
    elif isinstance(value, int | float):
        others = [value - 1, value + 1, value + 2, 0, rng.randrange(40), None]
    else:
        others = [0, 1, None]
    if rng.random() < 0.15:
        del parent[key]
    else:
        parent[key] = rng.choice([other for other in others if other != value] or others)


def circuits(layout):
    for mode in layout.modes:
        yield layoutc.syndrome_circuit(mode)
        yield layoutc.distill_circuit(mode)
    for factory in range(len(layout.factories)) if layout.qubits_with("data") else ():
        yield layoutc.teleport_circuit(layout, factory)


def quality(circuit):
    """Stim's verdict: the observables, and the chance that one or two faults flip one unseen.

    Stim raises an error if a detector or an observable is not deterministic.
    """
    model = circuit.to_stim().detector_error_model(approximate_disjoint_errors=True)
    by_detectors = defaultdict(list)
    for line in str(model.flattened()).splitlines():
        if line.startswith("error("):
            chance, _, targets = line.removeprefix("error(").partition(")")
            detectors, _, observables = targets.partition("L")
            by_detectors[detectors.strip()].append((float(chance), observables))
    one = sum(chance for chance, _ in by_detectors.pop("", ()))
    two = sum(
        p * q
        for group in by_detectors.values()
        for (p, a), (q, b) in combinations(group, 2)
        if a != b
    )
    return model.num_observables, one, two


@cache
def original_quality(name):
    return [quality(circuit) for circuit in circuits(original(name))]


def mutants(name, edits_per_field, seed):
    """Each field gets its share of edits, however few times it stands in the file."""
    text, rng = ir.layout_json(original(name)), random.Random(seed)
    by_field = defaultdict(list)
    for path in places(json.loads(text)):
        by_field[tuple("*" if isinstance(key, int) else key for key in path)].append(path)
    for field, paths in by_field.items():
        for _ in range(1 if field[0] == "target" else edits_per_field):
            stored, path = json.loads(text), rng.choice(paths)
            mutate(stored, path, rng)
            try:
                yield path, layoutc.Layout.model_validate(stored)
            except ValidationError:
                continue


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("edits", [4, pytest.param(60, marks=pytest.mark.slow)])
def test_an_edit_is_refused_or_harmless(name, edits):
    verdicts = set()
    for path, layout in mutants(name, edits, seed=edits):
        try:
            is_refused = any(finding.severity == "error" for finding in logical_findings(layout))
        except layoutc.InputError as error:
            # A cat's figures can give an error above 1, and that is refused as bad input.
            is_refused = True
            assert path[:2] == ("target", "noise") and "no probability" in str(error), path
        verdicts.add(is_refused)
        # Most keys of the target concern only the floorplan.
        if is_refused or (path[0] == "target" and path[1:2] not in (("noise",), ("gates",))):
            continue
        found = [quality(circuit) for circuit in circuits(layout)]
        if set(path).isdisjoint(CHOICES):
            for now, before in zip(found, original_quality(name), strict=True):
                assert now[0] == before[0], path
                # Another valid order of CNOTs moves these chances a little.
                assert now[1] <= 1.25 * before[1], path
                assert now[2] <= 1.25 * before[2], path
    assert verdicts == {True, False}


@pytest.mark.parametrize("edits", [1, pytest.param(6, marks=pytest.mark.slow)])
def test_force_writes_an_edited_layout_or_says_why_not(edits, tmp_path):
    outcomes = set()
    for path, layout in mutants("teleport", edits, seed=0):
        if path[0] != "target":
            try:
                outcomes.add(bool(layoutc.write(layout, tmp_path, force=True, exact=True)))
            except layoutc.RuleError:
                outcomes.add(False)
    assert outcomes == {True, False}
