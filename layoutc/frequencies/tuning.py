"""Choosing every qubit's frequencies so that no two collide.

The qubits are first sorted into a few kinds, such that no two of one kind are coupled or share a
neighbour. All qubits of a kind get the same frequencies, so the search is small at any size.

Each kind has three modes. The first two are chosen freely within their bands, and the third
follows from them. A cat has a memory, a buffer and a pump. A transmon has its 0–1 transition, a
readout resonator and its 1–2 transition.

The search works in whole MHz on a tuning, which is one vector that holds the first mode of every
kind and then the second. Once the third modes are appended, every collision rule asks that
2a − b − c stay away from zero for three entries a, b and c. A plain detuning is the case c = a.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations, product

import numpy as np
from numpy.typing import NDArray

from layoutc.ir import Layout, whole_chip
from layoutc.target import Target
from layoutc.target.floorplan_keys import Band

Megahertz = NDArray[np.float64]
Terms = tuple[int, int, int]
Rule = tuple[str, str, float]
"""Two modes and the least detuning between them."""

_CAT_MODES = ("memory", "buffer", "pump")
_TRANSMON_MODES = ("0–1", "readout", "1–2")
_KINDS_PER_GROUP = 13
"""With four couplers on a qubit, at most twelve others share a neighbour with it."""
_MOST_NEIGHBOURS = 8
"""A qubit has four ports, so this is reached only by an edit that other rules refuse."""
_SWEEPS = 8
_TRIALS = 161
_COMFORTABLE_MHZ = 5.0
_SOFTNESS_MHZ = 3.0


@dataclass(frozen=True)
class CatFrequencies:
    memory_ghz: float
    buffer_ghz: float
    """The buffer's own frequency, at which it is driven."""
    pump_ghz: float
    """|2·memory − buffer|, which turns two memory photons into one of the buffer."""


@dataclass(frozen=True)
class TransmonFrequencies:
    qubit_ghz: float
    """The transition from the ground state to the first excited state."""
    readout_ghz: float


_Modes = CatFrequencies | TransmonFrequencies


@dataclass(frozen=True)
class FrequencyPlan:
    cats: tuple[CatFrequencies | None, ...]
    """The frequencies of each cat, by qubit index. On a hybrid chip, a transmon has None here."""
    worst_margin_mhz: float
    """By how much the tightest collision rule is kept. It is negative if that rule is broken."""
    transmons: Mapping[int, TransmonFrequencies] = field(default_factory=dict, hash=False)
    """The frequencies of each transmon, by qubit index."""
    spares: tuple[CatFrequencies | TransmonFrequencies, ...] = ()
    """The frequencies of a finished chip's other qubits, whose indices follow the layout's."""

    @property
    def qubits(self) -> list[CatFrequencies | TransmonFrequencies]:
        """The frequencies of every qubit, whether it is a cat or a transmon, and used or spare."""
        own = (cat or self.transmons[index] for index, cat in enumerate(self.cats))
        return [*own, *self.spares]


def plan_frequencies(layout: Layout) -> FrequencyPlan:
    """Give every qubit its frequencies. Where the bands are too tight, this is the best found.

    A finished chip is planned as a whole. Frequencies that a calibration has measured then take
    the place of the planned ones.

    >>> import layoutc
    >>> plan = plan_frequencies(layoutc.compile("T"))
    >>> len(plan.cats), len(set(plan.cats)), plan.worst_margin_mhz
    (51, 8, 51.0)
    """
    # Stored layouts rely on every frequency. One may change only from a new edition on.
    chip = whole_chip(layout)
    kinds = _sort_into_kinds(chip)
    collisions = _Collisions(kinds, layout.target)
    tuning = _tune(kinds, collisions, layout.target)
    rows = (collisions.modes(tuning).reshape(3, -1).T / 1000).tolist()
    of_kind = [
        CatFrequencies(*row) if kind < kinds.cats else TransmonFrequencies(*row[:2])
        for kind, row in enumerate(rows)
    ]
    qubits = [of_kind[kind] for kind in kinds.of_qubit]
    worst_margin_mhz = float(collisions.margins(tuning).min())
    if measured := layout.target.calibration and layout.target.calibration.frequencies:
        qubits = [_measured(qubits[at.index], measured.get(at.site, {})) for at in chip.qubits]
        worst_margin_mhz = _worst_margin_mhz(layout, qubits, kinds)
    own = qubits[: len(layout.qubits)]
    return FrequencyPlan(
        tuple(each if isinstance(each, CatFrequencies) else None for each in own),
        worst_margin_mhz,
        {at: each for at, each in enumerate(own) if isinstance(each, TransmonFrequencies)},
        tuple(qubits[len(own) :]),
    )


def _measured(planned: _Modes, measured: Mapping[str, float]) -> _Modes:
    """A pump that was not measured follows its memory and its buffer."""
    modes = type(planned)(**{key: measured.get(key, ghz) for key, ghz in vars(planned).items()})
    if isinstance(modes, CatFrequencies) and "pump_ghz" not in measured:
        return replace(modes, pump_ghz=round(abs(2 * modes.memory_ghz - modes.buffer_ghz), 9))
    return modes


def _worst_margin_mhz(layout: Layout, qubits: Sequence[_Modes], kinds: "_Kinds") -> float:
    """The margin among the qubits in use, once each has frequencies of its own.

    Every qubit then counts as a kind. Cats are numbered first, as kinds are.
    """
    order = sorted(range(len(layout.qubits)), key=lambda at: kinds.of_qubit[at] >= kinds.cats)
    number = {qubit: at for at, qubit in enumerate(order)}
    neighbours = _neighbours(whole_chip(layout))
    stars = {
        tuple(number[each] for each in (qubit, *neighbours[qubit]) if each in number)
        for qubit in order
    }
    cats = sum(isinstance(qubits[at], CatFrequencies) for at in order)
    collisions = _Collisions(_Kinds([], [cats, 0, len(order) - cats, 0], stars), layout.target)
    mhz = [[1000 * ghz for ghz in vars(qubits[at]).values()] for at in order]
    modes = collisions.modes(np.array([each[:2] for each in mhz]).T.ravel())
    modes[2 * len(order) :][:cats] = [each[2] for each in mhz[:cats]]
    return round(float(collisions.margins_of(modes).min()), 6)


@dataclass(frozen=True)
class _Kinds:
    """The kind of each qubit. Kinds count up from 0, one group after another."""

    of_qubit: list[int]
    groups: list[int]
    """How many kinds there are of even cats, odd cats, even transmons and odd transmons."""
    stars: set[tuple[int, ...]]
    """The kind of each qubit, followed by the kinds of its neighbours."""

    @property
    def count(self) -> int:
        return sum(self.groups)

    @property
    def cats(self) -> int:
        return sum(self.groups[:2])

    def entries(self, kind: int) -> dict[str, int]:
        """Where each mode of a kind stands in the vector of all modes."""
        modes = _CAT_MODES if kind < self.cats else _TRANSMON_MODES
        return {mode: kind + at * self.count for at, mode in enumerate(modes)}


def _sort_into_kinds(layout: Layout) -> _Kinds:
    """A pattern of eight serves nearest neighbours. Long-range couplers may need a few more."""
    neighbours, transmons = _neighbours(layout), layout.transmons
    kinds = [
        (2 * (index in transmons) + x % 2) * _KINDS_PER_GROUP + x // 2 % 2 + y // 2 % 2 * 2
        for index, (x, y) in enumerate(qubit.site for qubit in layout.qubits)
    ]
    for around in neighbours:
        if len({kinds[qubit] for qubit in around}) < len(around):
            for one, other in combinations(around, 2):
                if kinds[one] == kinds[other]:
                    kinds[other] = _free_kind(other, kinds, neighbours)
    used = sorted(set(kinds))
    number = {kind: at for at, kind in enumerate(used)}
    kinds = [number[kind] for kind in kinds]
    groups = [sum(kind // _KINDS_PER_GROUP == group for kind in used) for group in range(4)]
    stars = {
        (kind, *[kinds[qubit] for qubit in around])
        for kind, around in zip(kinds, neighbours, strict=True)
    }
    return _Kinds(kinds, groups, stars)


def _neighbours(layout: Layout) -> list[list[int]]:
    neighbours: list[set[int]] = [set() for _ in layout.qubits]
    for coupler in layout.couplers:
        one, other = coupler.qubits
        if one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    return [sorted(around)[:_MOST_NEIGHBOURS] for around in neighbours]


def _free_kind(qubit: int, kinds: Sequence[int], neighbours: Sequence[Sequence[int]]) -> int:
    """A kind of the qubit's own group that nothing within two couplers of it has."""
    near = {kinds[far] for between in neighbours[qubit] for far in (between, *neighbours[between])}
    first = kinds[qubit] - kinds[qubit] % _KINDS_PER_GROUP
    choices = range(first, first + _KINDS_PER_GROUP)
    return next((kind for kind in choices if kind not in near), kinds[qubit])


class _Collisions:
    """The collision rules that arise between the kinds of one layout."""

    def __init__(self, kinds: _Kinds, target: Target) -> None:
        least: dict[Terms, float] = {}
        for star in {(centre, *sorted(around)) for centre, *around in kinds.stars}:
            for terms, detuning in _detunings(star, kinds, target):
                least[terms] = max(detuning, least.get(terms, 0))
        self._terms = np.array(sorted(least)).T
        self._least = np.array([least[terms] for terms in sorted(least)])
        self._cats = kinds.cats
        self._anharmonicity = target.check_qubits.anharmonicity_mhz if target.check_qubits else 0

    def pumps(self, tunings: Megahertz) -> Megahertz:
        memories, buffers = np.split(tunings, 2, axis=-1)
        return np.abs(2 * memories - buffers)[..., : self._cats]

    def modes(self, tunings: Megahertz) -> Megahertz:
        """The tuning with the third mode of each kind appended."""
        transmons = np.split(tunings, 2, axis=-1)[0][..., self._cats :]
        return np.concatenate([tunings, self.pumps(tunings), transmons - self._anharmonicity], -1)

    def margins(self, tunings: Megahertz) -> Megahertz:
        """By how much each rule is kept, for one tuning or for a row of them."""
        return self.margins_of(self.modes(tunings))

    def margins_of(self, modes: Megahertz) -> Megahertz:
        first, second, third = (modes[..., entries] for entries in self._terms)
        margins: Megahertz = np.abs(2 * first - second - third) - self._least
        return margins


def _detunings(
    star: tuple[int, ...], kinds: _Kinds, target: Target
) -> Iterator[tuple[Terms, float]]:
    """The rules that apply to a qubit and its neighbours, each with its least detuning."""
    centre, *around = star
    own, coupled, sharing = _rules(target)
    for rules, pairs in (
        (own, [(centre, centre)]),
        (coupled, [(centre, other) for other in around]),
        (sharing, list(permutations(around, 2))),
    ):
        for one, other in (map(kinds.entries, pair) for pair in pairs):
            for mode, other_mode, least in rules:
                if mode in one and other_mode in other:
                    yield (one[mode], other[other_mode], one[mode]), least
    for low, middle, high in combinations(sorted(kind for kind in star if kind < kinds.cats), 3):
        for terms in ((low, middle, high), (middle, low, high), (high, low, middle)):
            yield terms, target.frequencies.mixing_mhz


def _rules(target: Target) -> tuple[list[Rule], list[Rule], list[Rule]]:
    """The rules within a qubit, between coupled qubits, and between those with one neighbour."""
    cat = target.frequencies
    own = [
        ("buffer", "memory", cat.buffer_mhz),
        ("pump", "memory", cat.pump_mhz),
        ("pump", "buffer", cat.pump_mhz),
    ]
    coupled = [
        *own,
        ("memory", "memory", cat.coupled_mhz),
        ("buffer", "buffer", cat.buffer_mhz),
        ("pump", "pump", cat.pump_mhz),
    ]
    sharing = [("memory", "memory", cat.shared_neighbour_mhz)]
    if transmon := target.check_qubits:
        own.append(("readout", "0–1", transmon.readout_mhz))
        coupled += ((*pair, transmon.coupled_mhz) for pair in product(("0–1", "1–2"), _CAT_MODES))
        coupled += (("readout", mode, transmon.readout_mhz) for mode in _CAT_MODES)
        sharing += (("0–1", mode, transmon.shared_neighbour_mhz) for mode in ("0–1", "1–2"))
        sharing.append(("readout", "readout", transmon.readout_mhz))
    return own, coupled, sharing


def _tune(kinds: _Kinds, collisions: _Collisions, target: Target) -> Megahertz:
    """Start from a regular pattern. If its margins are tight, move one frequency at a time."""
    cat = target.frequencies
    first, second = [cat.memory_ghz] * kinds.cats, [cat.buffer_ghz] * kinds.cats
    if transmon := target.check_qubits:
        first += [transmon.qubit_ghz] * (kinds.count - kinds.cats)
        second += [transmon.readout_ghz] * (kinds.count - kinds.cats)
    bands = [_whole_mhz(band) for band in first + second]
    lowest_pump, highest_pump = _whole_mhz(cat.pump_ghz)

    def slack(tunings: Megahertz) -> Megahertz:
        pumps = collisions.pumps(tunings)
        inside = np.minimum(pumps - lowest_pump, highest_pump - pumps)
        return np.concatenate([collisions.margins(tunings), inside + _COMFORTABLE_MHZ], axis=-1)

    best = tuning = _pattern(kinds, bands)
    for _ in range(_SWEEPS):
        if slack(best).min() >= _COMFORTABLE_MHZ:
            break
        for at, (low, high) in enumerate(bands):
            trials = np.tile(tuning, (_TRIALS + 1, 1))
            # Some trials lie on half a MHz, where another formula for them could round otherwise.
            trials[1:, at] = np.round(np.arange(_TRIALS) * ((high - low) / (_TRIALS - 1)) + low)
            tuning = trials[np.argmax(_soft_minimum(slack(trials)))]
            best = max(best, tuning, key=lambda each: slack(each).min())
    return best


def _soft_minimum(slacks: Megahertz) -> Megahertz:
    """A smooth minimum, which also rewards a move that mends one of several equal collisions."""
    least = slacks.min(axis=1, keepdims=True)
    weights = np.exp(np.maximum((least - slacks) / _SOFTNESS_MHZ, -30))
    soft: Megahertz = least[:, 0] - _SOFTNESS_MHZ * np.log(weights.sum(axis=1))
    # It is rounded, so that a last digit that differs between machines cannot break a tie.
    return soft.round(6)


def _pattern(kinds: _Kinds, bands: list[tuple[int, int]]) -> Megahertz:
    """Spread the kinds over their bands. Buffers fall as memories rise, which spreads the pumps."""
    share = np.concatenate([_shares(*kinds.groups[:2]), _shares(*kinds.groups[2:])])
    low, high = np.array(bands).T
    tuning: Megahertz = low + np.concatenate([share, 1 - share]) * (high - low)
    return tuning.round()


def _shares(even_kinds: int, odd_kinds: int) -> NDArray[np.float64]:
    """How far up its band each kind starts, from 0 to 1. Each sublattice takes one end.

    No three steps are evenly spaced, since they are the numbers without a 2 in base 3, which are
    0, 1, 3, 4, 9, 10 and so on.
    """
    even, odd = ([int(f"{at:b}", 3) for at in range(count)] for count in (even_kinds, odd_kinds))
    gap = max(even) + max(even + odd) + 1 if even else 0
    steps = np.array(even + [gap + step for step in odd], dtype=np.float64)
    return steps / float(steps.max(initial=1))


def _whole_mhz(band_ghz: Band) -> tuple[int, int]:
    low, high = (round(1000 * edge, 6) for edge in band_ghz)
    return math.ceil(low), math.floor(high)
