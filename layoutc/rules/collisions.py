"""Whether a frequency plan keeps the target's bands and collision rules."""

from collections.abc import Iterator
from itertools import combinations, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Finding, Layout, Severity, is_finished
from layoutc.rules.reporting import first_of
from layoutc.target.sites import site_name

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


class _Measurements:
    """Which frequencies were measured. A fault in those is the chip's, and no fault of the plan."""

    def __init__(self, layout: Layout) -> None:
        calibration = layout.target.calibration
        self._sites = calibration.frequencies if calibration else {}
        self._dead = set(layout.target.measured_lattice.dead_qubits)
        self._qubits = layout.qubits
        self._has_names = bool(self._sites) and is_finished(layout)

    def cover(self, *qubits: int) -> bool:
        return any(self._qubits[at].site in self._sites for at in qubits)

    def severity(self, *qubits: int) -> Severity | None:
        """A measured fault stops only the qubits that it is among, and dead ones not at all."""
        if not self.cover(*qubits):
            return "error"
        if any(self._qubits[at].site in self._dead for at in qubits):
            return None
        return "warning" if any(self._qubits[at].role == "idle" for at in qubits) else "error"

    def name(self, index: int) -> str:
        qubit = self._qubits[index]
        if not self._has_names:
            return f"q{index}"
        return f"{site_name(qubit.site)} ({'spare' if qubit.role == 'idle' else f'q{index}'})"


def frequencies_are_in_band(layout: Layout, plan: FrequencyPlan) -> Iterator[Finding]:
    modes, measured = _modes_mhz(layout, plan), _Measurements(layout)

    def describe(case: tuple[str, int]) -> Finding:
        mode, qubit = case
        key = _BANDS[mode]
        low, high = attrgetter(key)(layout.target)
        mend = " A pump lies at |2·memory − buffer|; the bands must allow that."
        if is_measured := measured.cover(qubit):
            mend = " That is by the calibration."
        ghz = float(modes[mode][qubit]) / 1000
        return Finding(
            rule="frequency-band",
            severity="warning" if is_measured else "error",
            message=f"the {mode} of {measured.name(qubit)} is at {ghz:.3f} GHz, outside {key}, "
            f"{low:g} to {high:g}.{mend if is_measured or key.startswith('frequencies') else ''}",
            qubits=(qubit,),
            location=layout.qubits[qubit].site,
            value=ghz,
            limit=low if ghz < low else high,
        )

    outside = []
    for mode, mhz in modes.items():
        low, high = (1000 * edge for edge in attrgetter(_BANDS[mode])(layout.target))
        beyond = np.maximum(low - mhz, mhz - high) > _ROUNDING_MHZ
        qubits = np.flatnonzero(beyond).tolist()
        outside += [(mode, qubit) for qubit in qubits if measured.severity(qubit) == "error"]
    return first_of(outside, describe)


def frequencies_do_not_collide(layout: Layout, plan: FrequencyPlan) -> Iterator[Finding]:
    rules, measured = list(_detunings(layout, _modes_mhz(layout, plan))), _Measurements(layout)

    def describe(case: tuple[Severity, float, int, int]) -> Finding:
        severity, _, number, row = case
        rule = rules[number]
        qubits, mhz = rule.qubits[row].tolist(), abs(float(rule.mhz[row]))
        limit = attrgetter(rule.key)(layout.target)
        mend = "Widen the bands."
        if measured.cover(*qubits):
            mend = "That is by the calibration. Retune a qubit, or mark it as dead."
        return Finding(
            rule="frequency-collision",
            severity=severity,
            message=f"{rule.phrase.format(*map(measured.name, qubits))} are {mhz:.0f} MHz "
            f"apart, and {rule.key} asks for {limit:g}. {mend}",
            qubits=tuple(dict.fromkeys(qubits)),
            location=layout.qubits[qubits[0]].site,
            value=round(mhz, 6),
            limit=limit,
        )

    collisions = []
    for number, rule in enumerate(rules):
        margins = np.abs(rule.mhz) - attrgetter(rule.key)(layout.target)
        for row in np.flatnonzero(margins < -_ROUNDING_MHZ).tolist():
            if severity := measured.severity(*rule.qubits[row].tolist()):
                collisions.append((severity, margins.item(row), number, row))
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
