"""Plain counts of gates, which stand in for a program."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from layoutc.base.reading import read_text
from layoutc.errors import InputError, suggest
from layoutc.planning.census import Census, Pool, census_of
from layoutc.planning.constructions import computed_and
from layoutc.planning.lowering import parities
from layoutc.planning.program import (
    MAX_REPEATED,
    And,
    Block,
    Entangler,
    Run,
)
from layoutc.planning.runs import T_ANGLE

_NAMES_OF_COUNTS = {
    "qubits": ("logical_qubits", "numQubits", "n_algo_qubits"),
    "t": ("t_count", "tCount", "n_t"),
    "toffoli": ("toffolis", "ccz", "cczCount", "n_ccz", "cswap"),
    "and": ("ands", "and_bloq", "ccixCount"),
    "rotations": ("rotation", "rotationCount"),
    "rotation_depth": ("rotationDepth", "n_rotation_layers"),
    "cnots": ("cnot", "clifford"),
    "measurements": ("measurement", "measurementCount"),
}
"""Our name for each count, and the names that Microsoft's estimator and Qualtran give it."""
_MAX_COUNTS_BYTES = 2**20


def counts_of(source: object) -> Counter[str] | None:
    """The counts under our names, or None if the source is a program."""
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() == ".json":
        source = _counts_in(Path(source))
    return _read_counts(source) if isinstance(source, Mapping) else None


def _counts_in(path: Path) -> Mapping[str, Any]:
    try:
        counts = json.loads(read_text(path, what="file of counts", max_bytes=_MAX_COUNTS_BYTES))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not JSON: {error}. Correct it.") from None
    if not isinstance(counts, dict):
        raise InputError(f'{path} holds no counts. Write them like {{"qubits": 100, "t": 1e6}}.')
    return counts


def _read_counts(given: Mapping[str, Any]) -> Counter[str]:
    # Microsoft's estimator nests them in its result.
    if isinstance(given.get("logicalCounts"), Mapping):
        given = given["logicalCounts"]
    ours = {each.lower(): name for name, all in _NAMES_OF_COUNTS.items() for each in (name, *all)}
    counts: Counter[str] = Counter()
    for key, value in given.items():
        if str(key).lower() not in ours:
            raise InputError(f"unknown count {key!r}. {suggest(str(key), _NAMES_OF_COUNTS)}")
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and 0 <= value <= MAX_REPEATED and value % 1 == 0):
            raise InputError(
                f"the count {key} is {value!r}. Give a whole number from 0 to {MAX_REPEATED:.0e}."
            )
        counts[ours[str(key).lower()]] += int(value)
    if not counts["qubits"]:
        raise InputError("the counts have no logical qubits. Add them, as in qubits=100.")
    return counts


def censuses_of(counts: Counter[str], allowances: Sequence[int]) -> dict[int, Census]:
    """Count each kind of gate as its construction, and take every rotation to be arbitrary."""
    computed, undone = And((0, 1, 2)), And((0, 1, 2), is_undone=True)
    censuses = {}
    for ancillas in allowances:
        toffoli: Block = (computed, Entangler("cz", (2, 3)), undone)
        if not ancillas:
            toffoli = tuple(parities((0, 1, 2), 1.0))
        blocks = {
            "t": (Run(0, (T_ANGLE,)),),
            "toffoli": (Run(3, ("H",)), *toffoli, Run(3, ("H",))),
            # The qubit that takes an AND is among those that were counted.
            "and": computed_and(0, 1, 2),
        }
        census = censuses[ancillas] = Census()
        for name, block in blocks.items():
            if counts[name]:
                census.add(census_of(block), counts[name])
        if counts["rotations"]:
            census.pool()
            census.add_rotation(Pool(angles=1), counts["rotations"])
        census.depth += counts["rotation_depth"] or counts["rotations"]
        others = {"cx": counts["cnots"], "measure": counts["measurements"]}
        census.add_gates(
            others | {"toffoli": counts["and"] + counts["toffoli"] * (not ancillas)}, 1
        )
    return censuses
