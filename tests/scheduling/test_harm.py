"""The model behind the search, against Stim's error model and against the simulator."""

from collections import Counter, defaultdict
from functools import reduce
from itertools import combinations
from operator import xor

import numpy as np
import pytest
from scipy.stats import spearmanr

import layoutc
from layoutc.code import label_mask
from layoutc.scheduling import schedule
from layoutc.scheduling.search import Vicinity
from layoutc.simulation.bit_rows import sparse_rows
from layoutc.simulation.faults import find_faults
from layoutc.simulation.settings import checked_settings
from layoutc.simulation.shots import ShotModel

IDLE = {"target": "paper", "overrides": ("noise.idle=1e-3",), "rounds": 5, "output_distance": 10}
RENAMINGS = [(0, 1, 2, 3), (3, 2, 1, 0), (2, 1, 0, 3), (0, 3, 1, 2), (1, 3, 0, 2), (3, 0, 2, 1)]


def renamed(layout, names):
    """Another valid order, in which the layers run in another sequence."""
    checks = []
    for check in layout.checks:
        layers = tuple(names[layer] for layer in check.layers)
        timing = {"prepare_tick": min(layers), "measure_tick": max(layers) + 2}
        checks.append(check.model_copy(update={"layers": layers, **timing}))
    return layout.model_copy(update={"checks": tuple(checks)})


def model_of(layout):
    block = Vicinity(layout, 0, range(len(layout.checks)))
    return block.harm(), block.order([check.layers for check in block.checks])


def cost(layout):
    harm, order = model_of(layout)
    return harm.around(range(len(order)), order) + harm.of_failing_pairs(order)


def last_round_faults(layout):
    """From Stim: the checks that each fault of the last round fires, and the label that it flips.

    The label is that of the code qubit which is then in the wrong frame, or 0 if there is none.
    """
    faults = find_faults(layout)
    effects, columns = faults.effects.toarray(), faults.columns
    last = columns.before.stop - faults.check_count
    supports = [check.support for check in faults.checks]
    labels = {
        tuple(qubit.index in support for support in supports): label_mask(qubit.label)
        for qubit in layout.qubits_with("code")
    }
    found = defaultdict(float)
    for row, chance in zip(effects.astype(bool), faults.probabilities, strict=True):
        fired = row[last : columns.before.stop]
        if fired.any() and not row[:last].any():
            syndrome = tuple((fired ^ row[columns.stale]).tolist())
            key = label_mask(np.flatnonzero(fired).tolist()), syndrome, labels.get(syndrome, 0)
            found[key] += chance
    return [(fired, label, chance) for (fired, _, label), chance in found.items()]


@pytest.mark.parametrize("target", ["paper", "cat"])
@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
def test_the_failing_pairs_are_those_that_brute_force_finds_in_stims_model(target, connectivity):
    options = IDLE | {"target": target, "overrides": IDLE["overrides"] * (target == "paper")}
    layout = layoutc.compile("T", **options, connectivity=connectivity, cnot_order="direction")
    total = 0
    for names in RENAMINGS[:4]:
        changed = renamed(layout, names)
        faults = last_round_faults(changed)
        on_code = [fault for fault in faults if fault[1]]
        expected = Counter()
        for three in combinations(on_code, 3):
            fired, labels, _ = zip(*three, strict=True)
            if reduce(xor, labels) == 1 and len(set(fired)) == len(set(labels)) == 3:
                left = reduce(xor, fired)
                fourth = [each for each in faults if each[0] == left and each[1] not in labels]
                for rest in [[each] for each in fourth] if left else [[]]:
                    expected[frozenset(labels), 3 + len(rest)] += 1
        harm, order = model_of(changed)
        found = Counter(
            (frozenset(harm.graph.labels[data] for data in triple), len(faults))
            for triple, faults in harm.blind_spots(order)
        )
        assert found == expected
        total += expected.total()
    assert total > 20


@pytest.mark.parametrize("target", ["paper", "cat"])
def test_each_fault_has_the_chance_that_stim_gives_it(compiled, target):
    layout = compiled("T", **IDLE) if target == "paper" else compiled("T")
    harm, order = model_of(layout)
    found = [
        (harm.graph.labels[data], fault.fired.bit_count(), fault.odds[0])
        for data in harm.graph.rotated
        for fault in harm.faults(data, order[data])
    ]
    expected = [
        (label, fired.bit_count(), chance)
        for fired, label, chance in last_round_faults(layout)
        if label
    ]
    assert np.array(sorted(found)) == pytest.approx(np.array(sorted(expected)), rel=0.02)


def failing_pairs(layout):
    """Every pair of faults near the rotation that the real decoder turns into a wrong state."""
    method = {"silent_rounds": 1, "tolerance": 0, "sampling": None, "decoder": None, "seed": 0}
    model = ShotModel(checked_settings(layout, protocol="direct", stand_in=True, **method))
    faults = model.faults
    early = faults.effects[:, : faults.columns.before.stop - faults.check_count].sum(axis=1)
    pairs = list(combinations(np.flatnonzero(early == 0), 2))
    return int((model.outcomes(sparse_rows(pairs, len(faults))).wrong > 0.5).sum())


def test_the_search_leaves_t_no_failing_pair(compiled):
    assert failing_pairs(compiled("T", **IDLE, cnot_order="direction")) > 0
    assert failing_pairs(compiled("T", **IDLE)) == 0


@pytest.mark.parametrize(("width", "rotations"), [(1, 0), (3, 1)])
def test_fewer_minority_errors_flip_the_output_in_stims_model(compiled, width, rotations):
    """A bare corner needs no faulty rotation to go with an error, and an arch qubit needs one."""

    def chance(order):
        chip = {"target": "paper", "overrides": ("noise.bias=1e3",)}
        layout = compiled("T", **chip, output_distance=width, output_width=width, cnot_order=order)
        labels = {label_mask(qubit.label) for qubit in layout.qubits_with("code")}
        completing = labels if rotations else {0}
        return sum(p for mask, p in find_faults(layout).pure_z.items() if mask ^ 1 in completing)

    assert chance("searched") < chance("direction")


@pytest.mark.parametrize("arches", ["paper", "side-blocking"])
@pytest.mark.parametrize("chip", [("paper", ("noise.bias=1e5",)), ("hybrid", ())])
def test_no_hook_of_the_deep_code_passes_with_one_faulty_rotation(compiled, chip, arches):
    """With a repetition code, the output's own minority errors would dwarf such hooks."""
    options = dict(zip(("target", "overrides"), chip, strict=True))
    options |= {"code_distance": 5, "output_width": 3, "output_distance": 3, "arches": arches}

    def dangerous_hooks(layout):
        labels = {label_mask(qubit.label) for qubit in layout.qubits_with("code")}
        hooks = []
        for check in layout.checks:
            in_time = [data for _, data in sorted(zip(check.layers, check.support, strict=True))]
            if len(in_time) == 4 and {*check.support}.isdisjoint(layout.block("output").qubits):
                hooks.append(
                    reduce(xor, (label_mask(layout.qubits[at].label) for at in in_time[2:]))
                )
        return sum(hook ^ 1 in labels for hook in hooks)

    by_direction = compiled("T", **options, cnot_order="direction")
    assert max(dangerous_hooks(renamed(by_direction, names)) for names in RENAMINGS) > 0
    assert dangerous_hooks(compiled("T", **options)) == 0


@pytest.mark.parametrize(
    ("gate", "options"),
    [
        ("S", {}),
        ("sqrtT", {"connectivity": "long-range"}),
        ("Z_6", {}),
        ("T", {"arches": "side-blocking"}),
        ("T", {"output_width": 3, "target": "hybrid"}),
        ("T", {"code_distance": 5}),
    ],
)
def test_the_search_lowers_the_cost_of_every_kind_of_block(compiled, gate, options):
    searched = compiled(gate, **options)
    assert cost(searched) < cost(compiled(gate, **options, cnot_order="direction"))
    assert len(schedule(searched).layers) == 4


@pytest.mark.slow
def test_the_cost_ranks_orders_as_the_simulator_does(compiled):
    by_direction, searched = (
        compiled("T", **IDLE, cnot_order=each) for each in ("direction", "searched")
    )
    layouts = [*(renamed(by_direction, names) for names in RENAMINGS), searched]
    layouts.append(renamed(searched, RENAMINGS[1]))
    results = [
        layoutc.simulate(each, protocol="direct", samples=200_000, workers=1) for each in layouts
    ]
    errors = [result.logical_error for result in results]
    assert spearmanr([*map(cost, layouts)], errors).statistic > 0.85
    assert results[-2].interval[1] < 3.8e-6
