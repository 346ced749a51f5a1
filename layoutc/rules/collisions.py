"""Whether a frequency plan keeps the target's bands and collision rules."""

from collections.abc import Iterator
from itertools import combinations, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Finding, Layout
from layoutc.rules.reporting import first_of

Values = NDArray[np.float64]
Qubits = NDArray[np.int64]

_ROUNDING_MHZ = 1e-6
# The degree rule reports a qubit with more, and the triples among them would grow as a cube.
_MOST_NEIGHBOURS = 8
_BANDS = {
    "memory": "frequencies.memory_ghz",
    "buffer": "frequencies.buffer_ghz",
    "pump": "frequencies.pump_ghz",
    "qubit": "check_qubits.qubit_ghz",
    "readout": "check_qubits.readout_ghz",
}


class _Detunings(NamedTuple):
    """The detuning that one rule measures, at every place where the rule applies."""

    key: str
    """The target's key that holds the limit."""
    phrase: str
    qubits: Qubits
    mhz: Values


def frequencies_are_in_band(layout: Layout, plan: FrequencyPlan) -> Iterator[Finding]:
    modes = _modes_mhz(layout, plan)

    def describe(case: tuple[str, int]) -> Finding:
        mode, qubit = case
        key = _BANDS[mode]
        low, high = attrgetter(key)(layout.target)
        mend = " A pump lies at |2·memory − buffer|; the bands must allow that."
        ghz = float(modes[mode][qubit]) / 1000
        return Finding(
            rule="frequency-band",
            message=f"the {mode} of q{qubit} is at {ghz:.3f} GHz, outside {key}, "
            f"{low:g} to {high:g}.{mend if key.startswith('frequencies') else ''}",
            qubits=(qubit,),
            location=layout.qubits[qubit].site,
            value=ghz,
            limit=low if ghz < low else high,
        )

    outside = []
    for mode, mhz in modes.items():
        low, high = (1000 * edge for edge in attrgetter(_BANDS[mode])(layout.target))
        beyond = np.maximum(low - mhz, mhz - high) > _ROUNDING_MHZ
        outside += [(mode, qubit) for qubit in np.flatnonzero(beyond).tolist()]
    return first_of(outside, describe)


def frequencies_do_not_collide(layout: Layout, plan: FrequencyPlan) -> Iterator[Finding]:
    rules = list(_detunings(layout, _modes_mhz(layout, plan)))

    def describe(case: tuple[float, int, int]) -> Finding:
        rule, row = rules[case[1]], case[2]
        qubits, mhz = rule.qubits[row].tolist(), abs(float(rule.mhz[row]))
        limit = attrgetter(rule.key)(layout.target)
        return Finding(
            rule="frequency-collision",
            message=f"{rule.phrase.format(*(f'q{qubit}' for qubit in qubits))} are {mhz:.0f} MHz "
            f"apart, and {rule.key} asks for {limit:g}. Widen the bands.",
            qubits=tuple(dict.fromkeys(qubits)),
            location=layout.qubits[qubits[0]].site,
            value=round(mhz, 6),
            limit=limit,
        )

    collisions = []
    for number, rule in enumerate(rules):
        margins = np.abs(rule.mhz) - attrgetter(rule.key)(layout.target)
        rows = np.flatnonzero(margins < -_ROUNDING_MHZ).tolist()
        collisions += [(margins.item(row), number, row) for row in rows]
    return first_of(sorted(collisions), describe)


def _modes_mhz(layout: Layout, plan: FrequencyPlan) -> dict[str, Values]:
    """The frequency of each mode at each qubit.

    A qubit that lacks a mode has NaN there. NaN compares as false, so it breaks no rule.
    """
    modes = _BANDS if layout.target.check_qubits else ("memory", "buffer", "pump")
    qubits = [vars(each) for each in plan.qubits]
    return {
        mode: 1000 * np.array([each.get(key, np.nan) for each in qubits])
        for mode in modes
        for key in [f"{mode}_ghz"]
    }


def _detunings(layout: Layout, modes: dict[str, Values]) -> Iterator[_Detunings]:
    def between(key: str, one: str, other: str, pairs: Qubits) -> _Detunings:
        mhz = modes[one][pairs[:, 0]] - modes[other][pairs[:, 1]]
        return _Detunings(key, f"the {one} of {{}} and the {other} of {{}}", pairs, mhz)

    stars = _stars(layout)
    own = stars[:, [0, 0]]
    directed = _choices(stars, [(0, slot) for slot in range(1, stars.shape[1])], 2)
    coupled = directed[directed[:, 0] < directed[:, 1]]
    near = np.concatenate([own, directed])
    sharing = _choices(stars, list(combinations(range(1, stars.shape[1]), 2)), 2)
    yield between("frequencies.coupled_mhz", "memory", "memory", coupled)
    yield between("frequencies.shared_neighbour_mhz", "memory", "memory", sharing)
    yield between("frequencies.buffer_mhz", "buffer", "buffer", coupled)
    yield between("frequencies.buffer_mhz", "buffer", "memory", near)
    yield between("frequencies.pump_mhz", "pump", "memory", near)
    yield between("frequencies.pump_mhz", "pump", "buffer", near)
    yield between("frequencies.pump_mhz", "pump", "pump", coupled)

    triples = _choices(stars, list(combinations(range(stars.shape[1]), 3)), 3)
    for doubled in range(3):
        qubits = np.roll(triples, -doubled, axis=1)
        twice, one, other = modes["memory"][qubits].T
        phrase = "twice the memory of {} and the sum of those of {} and {}"
        yield _Detunings("frequencies.mixing_mhz", phrase, qubits, 2 * twice - one - other)

    if transmon := layout.target.check_qubits:
        lower, upper = "0–1 transition", "1–2 transition"
        modes |= {lower: modes["qubit"], upper: modes["qubit"] - transmon.anharmonicity_mhz}
        of_a_cat = ("memory", "buffer", "pump")
        for transition, mode in product((lower, upper), of_a_cat):
            yield between("check_qubits.coupled_mhz", transition, mode, directed)
        for transitions in ((lower, lower), (lower, upper), (upper, lower)):
            yield between("check_qubits.shared_neighbour_mhz", *transitions, sharing)
        yield between("check_qubits.readout_mhz", "readout", lower, own)
        yield between("check_qubits.readout_mhz", "readout", "readout", sharing)
        for mode in of_a_cat:
            yield between("check_qubits.readout_mhz", "readout", mode, directed)


def _stars(layout: Layout) -> Qubits:
    """A row for each qubit that holds the qubit and then its neighbours, padded with −1."""
    count = len(layout.qubits)
    ends = np.array([coupler.qubits for coupler in layout.couplers], dtype=np.int64).reshape(-1, 2)
    ends = ends[ends[:, 0] != ends[:, 1]]
    keys = np.sort(np.concatenate([ends @ (count, 1), ends @ (1, count)]))
    qubit, neighbour = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
    slot = 1 + np.arange(len(qubit)) - np.searchsorted(qubit, qubit)
    kept = slot <= _MOST_NEIGHBOURS
    stars = np.full((count, 1 + slot[kept].max(initial=0)), -1)
    stars[:, 0] = np.arange(count)
    stars[qubit[kept], slot[kept]] = neighbour[kept]
    return stars


def _choices(stars: Qubits, slots: list[tuple[int, ...]], size: int) -> Qubits:
    """The qubits in the given columns of each row, wherever none of those is padding."""
    chosen = stars[:, np.array(slots, dtype=np.int64).reshape(-1, size)].reshape(-1, size)
    return chosen[chosen[:, -1] >= 0]
