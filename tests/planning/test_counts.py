"""Plain counts, under our names and as other tools give them."""

import json
from dataclasses import asdict, dataclass

import numpy as np
import pytest

import layoutc
from layoutc.planning import plan

OURS = {"qubits": 9, "t": 5, "toffoli": 7, "and": 2, "rotations": 3}
MICROSOFTS = {
    "numQubits": 9,
    "tCount": 5,
    "rotationCount": 3,
    "rotationDepth": 3,
    "cczCount": 7,
    "ccixCount": 2,
    "measurementCount": 0,
}
RESULT = {"status": "success", "logicalCounts": MICROSOFTS, "physicalCounts": {"runtime": 1}}
FAILURE = {"code": "Qsc.Estimates.NoTFactoriesFound", "message": "none"}


# These two have the fields of Qualtran 0.7's classes, and like them are no mappings.
@dataclass(frozen=True, slots=True)
class GateCounts:
    t: int = 0
    toffoli: int = 0
    cswap: int = 0
    and_bloq: int = 0
    clifford: int = 0
    rotation: int = 0
    measurement: int = 0


@dataclass(frozen=True, slots=True)
class AlgorithmSummary:
    n_algo_qubits: int
    n_logical_gates: GateCounts
    n_rotation_layers: int | None = None


GATES = GateCounts(t=5, toffoli=4, cswap=3, and_bloq=2, rotation=3)
SUMMARY = AlgorithmSummary(9, GATES)
AS_JSON = {
    "summary": asdict(SUMMARY),
    "flat": {"n_algo_qubits": 9, **asdict(GATES)},
    "counts": MICROSOFTS,
    "memory": MICROSOFTS
    | {"numComputeQubits": 5, "readFromMemoryCount": 3, "writeToMemoryCount": 3},
    "result": RESULT,
    "batch": [FAILURE, RESULT, RESULT],
    "twice": OURS | MICROSOFTS,
}


@pytest.fixture(scope="module")
def ours():
    return plan(OURS)


def test_each_gate_costs_its_construction(ours):
    assert (ours.plain.ours.toffolis, ours.best.ours.toffolis) == (9, 9)
    assert plan({"qubits": 9, "t": 5, "toffoli": 7, "and": 2}).cost == 5 + 49 + 8


@pytest.mark.parametrize("counts", AS_JSON.values(), ids=AS_JSON)
def test_the_json_of_other_tools_is_read(tmp_path, ours, counts):
    (tmp_path / "counts.json").write_text(json.dumps(counts))
    assert plan(tmp_path / "counts.json") == ours


@pytest.mark.parametrize(
    "counts",
    [
        SUMMARY,
        {"qubits": np.int64(9), "n_logical_gates": GATES},
        {0: RESULT, 1: FAILURE},
        json.dumps(MICROSOFTS),
    ],
    ids=["summary", "gates", "batch", "text"],
)
def test_the_objects_of_other_tools_are_read(ours, counts):
    assert plan(counts) == ours


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_microsofts_own_objects_are_read(ours):
    counts = pytest.importorskip("qdk.estimator").LogicalCounts(AS_JSON["memory"])
    result, batch = counts.estimate(), counts.estimate([{"errorBudget": 0.1}, {}])
    for each in (counts, counts.json, result, result.json, batch, batch.data()):
        assert plan(each) == ours


def test_h_s_and_cz_take_s_states_and_other_cliffords_are_said_to_be_cnots():
    found = plan({"qubits": 2, "h": 1, "s": 10, "cz": 100, "cnots": 5, "clifford": 1000})
    work = found.chosen.ours.workload
    assert (work.s_states, work.cnots) == ({"H": 3, "S": 10, "CZ": 300, "corrections": 0}, 1005)
    (note,) = found.notes
    assert "1,000 gates counted as `clifford` are priced as CNOTs" in note


def test_memory_is_said_to_be_passed_over(ours):
    assert (ours.notes, "memory are passed over" in plan(AS_JSON["memory"]).notes[0]) == ((), True)


@pytest.mark.parametrize("ancillas", [0, 1])
def test_the_toffoli_depth_says_how_many_run_at_once(ancillas):
    def parallelism(**depth):
        counts = {"qubits": 60, "toffoli": 600, "and": 400, **depth}
        return plan(counts, ancillas=ancillas).chosen.ours.parallelism

    assert parallelism(toffoli_depth=50) == pytest.approx(20 * parallelism(), rel=0.01)
    assert parallelism(toffoli_depth=10**6) == parallelism()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"t": 5}, "no logical qubits"),
        ({}, "no logical qubits"),
        (GATES, "whole AlgorithmSummary"),
        ({"qubits": 5, "tofoli": 1}, "Did you mean 'toffoli'"),
        ({"qubits": 5, "t": -1}, "whole number"),
        ({"qubits": 5, "t": 0.5}, "whole number"),
        ({"qubits": 5, "t": "many"}, "whole number"),
        ({"qubits": 5, "t": None}, "whole number"),
        ({"qubits": np.nan}, "whole number"),
        (AlgorithmSummary(5, GateCounts(t=object())), "whole number"),
        ({"qubits": 5, "n_logical_gates": 7}, "Give counts by their names"),
        ({"qubits": 20, "numQubits": 30}, "are the same count"),
        ({"qubits": 9, "t": 1, "n_logical_gates": GATES}, "are the same count"),
        ('{"qubits": 9, "t": 1, "t": 2}', "give t twice"),
        ('{"qubits": 9', "not JSON"),
        ([RESULT, {"logicalCounts": {"numQubits": 1}}], "different programs"),
        (FAILURE, "failed, with Qsc"),
        (42, "of type int"),
    ],
)
def test_bad_counts_are_refused(source, cause):
    with pytest.raises(layoutc.InputError, match=cause):
        plan(source)
