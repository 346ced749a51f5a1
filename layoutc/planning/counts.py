"""Plain counts of gates, which stand in for a program."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from layoutc.base.reading import read_text
from layoutc.errors import InputError, suggest
from layoutc.planning.census import Census, Pool, census_of
from layoutc.planning.constructions import computed_and
from layoutc.planning.lowering import parities
from layoutc.planning.program import MAX_REPEATED, And, Block, Entangler, Run
from layoutc.planning.runs import T_ANGLE

_NAMES_OF_COUNTS = {
    "qubits": ("logical_qubits", "numQubits", "n_algo_qubits"),
    "t": ("t_count", "tCount", "n_t"),
    "toffoli": ("toffolis", "cczCount", "n_ccz", "Tof"),
    "ccz": (),
    "cswap": (),
    "and": ("ands", "and_bloq", "ccixCount"),
    "rotations": ("rotation", "rotationCount", "R"),
    "rotation_depth": ("rotationDepth", "n_rotation_layers", "D_R"),
    "toffoli_depth": (),
    "cnots": ("cnot", "cx"),
    "h": ("h_gates", "hadamard"),
    "s": ("s_gates",),
    "cz": ("czs",),
    "clifford": ("cliffords",),
    "measurements": ("measurement", "measurementCount", "meas"),
    "compute_qubits": ("numComputeQubits",),
    "memory_reads": ("readFromMemoryCount",),
    "memory_writes": ("writeToMemoryCount",),
}
"""Our name for each count, and its other names, with those of qdk 1.33 and Qualtran 0.7."""
_OUR_NAMES = {
    each.lower(): name for name, others in _NAMES_OF_COUNTS.items() for each in (name, *others)
}
_QUALTRAN_FIELDS = (
    ("n_logical_gates", "n_algo_qubits", "n_rotation_layers"),
    ("and_bloq", "t", "toffoli", "cswap", "clifford", "rotation", "measurement"),
)
"""The fields of `AlgorithmSummary` and of `GateCounts`. Each is known by its first field."""
_MAX_COUNTS_BYTES = 2**24
"""Each of Microsoft's results comes with a long report, and a batch may hold hundreds."""


class AlgorithmSummary(Protocol):
    """A `qualtran.surface_code.AlgorithmSummary`."""

    @property
    def n_logical_gates(self) -> object: ...


def counts_of(source: object) -> Counter[str] | None:
    """The counts under our names, or None if the source is a program.

    >>> counts_of({"n_algo_qubits": 9, "n_logical_gates": {"and_bloq": 4}})
    Counter({'qubits': 9, 'and': 4})
    """
    if isinstance(source, str) and source.lstrip().startswith(('{"', "{\n", "[{", "[\n")):
        source = _parsed(source, "the text")
    elif isinstance(source, str | PathLike) and (path := Path(source)).suffix.lower() == ".json":
        text = read_text(path, what="file of counts", max_bytes=_MAX_COUNTS_BYTES)
        source = _parsed(text, str(path))
    fields = _fields_of(source)
    return None if fields is None else _read_counts(_entries(fields))


def notes_on(counts: Counter[str]) -> Iterator[str]:
    """What had to be assumed about the counts."""
    if counts["clifford"]:
        yield (
            f"The {counts['clifford']:,} gates counted as `clifford` are priced as CNOTs, which "
            "take no state. S takes one S state, and H and CZ take three, so count those as `s`, "
            "`h` and `cz` if you know them."
        )
    if counts["compute_qubits"] or counts["memory_reads"] or counts["memory_writes"]:
        yield (
            "The counts of memory are passed over, since this machine computes on all of its "
            f"{counts['qubits']:,} logical qubits where they stand."
        )


def _parsed(text: str, name: str) -> object:
    try:
        found = json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not JSON: {error}. Correct it.") from None
    if _fields_of(found) is None:
        raise InputError(f'{name} holds no counts. Write them like {{"qubits": 100, "t": 1e6}}.')
    return found


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found and found[key] != value:
            raise InputError(f"the counts give {key} twice. Remove one.")
        found[key] = value
    return found


def _fields_of(source: object) -> Mapping[Any, Any] | None:
    """Counts as a mapping, in whichever container they come. A batch is keyed by its items."""
    if isinstance(source, Mapping):
        return source
    for names in _QUALTRAN_FIELDS:
        if hasattr(source, names[0]):
            return {name: getattr(source, name) for name in names if hasattr(source, name)}
    if isinstance(source, list) and source and all(isinstance(at, Mapping) for at in source):
        return dict(enumerate(source))
    return None


def _entries(fields: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    """Each name and value, taken out of Microsoft's result or of Qualtran's summary."""
    is_batch = all(str(key).isdigit() and isinstance(at, Mapping) for key, at in fields.items())
    results = [*fields.values()] if fields and is_batch else [fields]
    if nested := [each["logicalCounts"] for each in results if "logicalCounts" in each]:
        if any(each != nested[0] for each in nested):
            raise InputError("the batch holds the results of different programs. Give one of them.")
        return _nested_entries("logicalCounts", nested[0])
    if all("code" in each and "message" in each for each in results):
        raise InputError(
            f"this is the result of an estimate that failed, with {results[0]['code']}. "
            "Give its LogicalCounts instead."
        )
    if len(results) != 1:
        raise InputError('these are no counts of one program. Give them like {"qubits": 100}.')
    entries = {str(key): value for key, value in results[0].items()}
    gates = _nested_entries("n_logical_gates", entries.pop("n_logical_gates", {}))
    return [*entries.items(), *gates]


def _nested_entries(name: str, value: object) -> list[tuple[str, Any]]:
    if (fields := _fields_of(value)) is None:
        raise InputError(f'{name} is {value!r}. Give counts by their names, like {{"t": 1000}}.')
    return [(str(key), count) for key, count in fields.items()]


def _read_counts(entries: Iterable[tuple[str, Any]]) -> Counter[str]:
    counts: Counter[str] = Counter()
    keys: dict[str, str] = {}
    for key, value in entries:
        if (name := _OUR_NAMES.get(key.lower())) is None:
            raise InputError(f"unknown count {key!r}. {suggest(key, _NAMES_OF_COUNTS)}")
        # Qualtran gives None for a depth that it does not know.
        if value is None and name.endswith("_depth"):
            continue
        count = _whole(key, value)
        if counts[name] and count and count != counts[name]:
            raise InputError(
                f"{keys[name]} and {key} are the same count, but they are {counts[name]:,} and "
                f"{count:,}. Remove one."
            )
        if count:
            counts[name], keys[name] = count, key
    if not counts["qubits"]:
        raise InputError(
            "the counts have no logical qubits. Add them, as in qubits=100, or give Qualtran's "
            "whole AlgorithmSummary."
        )
    return counts


def _whole(key: str, value: Any) -> int:
    """A count, which may be a number of NumPy or SymPy."""
    try:
        number = int(value) if isinstance(value, Integral) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool | str | bytes) or not 0 <= number <= MAX_REPEATED or number % 1:
        raise InputError(
            f"the count {key} is {value!r}. Give a whole number from 0 to {MAX_REPEATED:.0e}."
        )
    return int(number)


def censuses_of(counts: Counter[str], allowances: Sequence[int]) -> dict[int, Census]:
    """Count each kind of gate as its construction, and take every rotation to be arbitrary."""
    return {ancillas: _census(counts, has_ancilla=ancillas > 0) for ancillas in allowances}


def _census(counts: Counter[str], *, has_ancilla: bool) -> Census:
    toffolis = counts["toffoli"] + counts["ccz"] + counts["cswap"]
    ccz: Block = (And((0, 1, 2)), Entangler("cz", (2, 3)), And((0, 1, 2), is_undone=True))
    if not has_ancilla:
        ccz = tuple(parities((0, 1, 2), 1.0))
    census = Census()
    # The qubit that takes an AND is among those that were counted.
    blocks = {
        (Run(3, ("H",)), *ccz, Run(3, ("H",))): toffolis,
        computed_and(0, 1, 2): counts["and"],
    }
    for block, count in blocks.items():
        if count:
            census.add(census_of(block), count)
    if 0 < counts["toffoli_depth"] < (in_all := toffolis + counts["and"]):
        census.depth = census.depth * counts["toffoli_depth"] // in_all
    if counts["t"]:
        census.add(census_of((Run(0, (T_ANGLE,)),)), counts["t"])
    if counts["rotations"]:
        census.pool()
        census.add_rotation(Pool(angles=1), counts["rotations"])
    census.depth += counts["rotation_depth"] or counts["rotations"]
    others = {
        "cx": counts["cnots"] + counts["clifford"],
        "H": counts["h"],
        "S": counts["s"],
        "cz": counts["cz"],
        "measure": counts["measurements"],
        "toffoli": counts["and"] + toffolis * (not has_ancilla),
    }
    census.add_gates(others, 1)
    return census
