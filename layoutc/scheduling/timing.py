"""A syndrome round as a sequence of ticks, timed by the target's durations."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple, Self

from layoutc.ir import Basis, Check, Layout
from layoutc.noise import CHECK, NoiseModel, noise_model
from layoutc.scheduling.ordering import layers_by_direction

Layer = tuple[tuple[int, int], ...]
"""The CNOTs that run at once, as pairs (data qubit, check qubit). No qubit stands twice."""


class Work(NamedTuple):
    """What one tick of a round does. Check qubits are listed by the basis of their check."""

    cnots: Layer
    prepared: Mapping[Basis, list[int]]
    measured: Mapping[Basis, list[int]]


@dataclass(frozen=True)
class Schedule:
    """One round: a tick that prepares check qubits, the CNOT layers, and a tick that measures.

    A check qubit that a layer does not need may be prepared or measured during that layer.
    """

    checks: tuple[Check, ...]
    """The checks, in the order of their measurement records. In a tick, Z checks come first."""
    layers: tuple[Layer, ...]
    operations: tuple[str, ...]
    """The chip's main operation in each tick, by Stim's name."""
    durations_ns: tuple[float, ...]
    spans: tuple[tuple[int, int], ...] = ()
    """For each check, the ticks in which its qubit is prepared and measured. If the list is
    empty, those are the first and the last."""

    @property
    def round_ns(self) -> float:
        return sum(self.durations_ns)

    @cached_property
    def by_basis(self) -> tuple[Check, ...]:
        """The checks in the order of their detectors, in which all Z checks come first."""
        return tuple(sorted(self.checks, key=lambda check: check.basis == "X"))

    @cached_property
    def ticks(self) -> tuple[Work, ...]:
        """What each tick does."""
        return _work(self.checks, self.layers, self.spans)


class Movable(NamedTuple):
    """The steps of a check that are better done during a layer that its qubit has free.

    They are those that make the layer no longer, if a qubit that waits has any noise.
    """

    preparation: bool
    measurement: bool

    @classmethod
    def of(cls, noise: NoiseModel, basis: Basis) -> Self:
        prepare, cnot, measure = noise.check(basis)
        suffers = bool(noise.idle_on(cnot.duration_ns, CHECK))
        return cls(
            *(suffers and each.duration_ns <= cnot.duration_ns for each in (prepare, measure))
        )


def schedule(layout: Layout, *, extra_checks: tuple[Check, ...] = ()) -> Schedule:
    """Schedule a round of one mode's checks, and of any joint checks that are switched on.

    >>> import layoutc
    >>> timed = schedule(layoutc.compile("T", target="paper"))
    >>> timed.operations, timed.round_ns
    (('R', 'CX', 'CX', 'CX', 'CX', 'M'), 600.0)
    """
    return schedule_of(layout, layout.round_checks + extra_checks)


def schedule_of(layout: Layout, checks: Sequence[Check]) -> Schedule:
    """Schedule a round that measures only the given checks."""
    orders = layers_by_direction(layout, checks)
    used = sorted({layer for order in orders for layer in order})
    spans = [_span(check, order, used) for check, order in zip(checks, orders, strict=True)]
    by_record = sorted(range(len(checks)), key=lambda at: (spans[at][1], checks[at].basis == "X"))
    layers = _layers((checks[at], orders[at]) for at in by_record)
    checks, spans = tuple(checks[at] for at in by_record), [spans[at] for at in by_record]
    basis = "" if layout.target.gates.dominant_error == "X" else "X"
    operations = (f"R{basis}", *["CX"] * len(layers), f"M{basis}")
    noise, ticks = noise_model(layout.target), _work(checks, layers, spans)
    if noise.is_uniform:
        durations_ns = _durations_ns(noise, ticks, checks)
    else:
        durations_ns = _measured_durations_ns(noise, ticks, checks, layout)
    return Schedule(checks, layers, operations, durations_ns, tuple(spans))


def _durations_ns(
    noise: NoiseModel, ticks: Sequence[Work], checks: Sequence[Check]
) -> tuple[float, ...]:
    """Each tick lasts as long as its slowest operation, and those of X and Z checks may differ."""
    basis_of = {check.qubit: check.basis for check in checks}
    steps = {basis: noise.check(basis) for basis in set(basis_of.values())}

    def durations_ns(tick: Work) -> Iterator[float]:
        coupled = {basis_of[qubit] for _, qubit in tick.cnots}
        for basis, processes in steps.items():
            runs = tick.prepared[basis], basis in coupled, tick.measured[basis]
            yield from (process.duration_ns for process in compress(processes, runs))

    return tuple(max(durations_ns(tick), default=0.0) for tick in ticks)


def _measured_durations_ns(
    noise: NoiseModel, ticks: Sequence[Work], checks: Sequence[Check], layout: Layout
) -> tuple[float, ...]:
    """The same on a calibrated chip, where each qubit and coupler may take its own time."""
    places = [noise.place(qubit.site, is_check=qubit.role == "check") for qubit in layout.qubits]
    steps = {
        (data, check.qubit): noise.check(check.basis, places[check.qubit], places[data])
        for check in checks
        for data in check.support
    }
    own = {qubit: each for (_, qubit), each in steps.items()}

    def durations_ns(tick: Work) -> Iterator[float]:
        yield from (steps[pair].cnot.duration_ns for pair in tick.cnots)
        for basis in tick.prepared:
            yield from (own[qubit].prepare.duration_ns for qubit in tick.prepared[basis])
            yield from (own[qubit].measure.duration_ns for qubit in tick.measured[basis])

    return tuple(max(durations_ns(tick), default=0.0) for tick in ticks)


def cnot_layers(layout: Layout, checks: Iterable[Check]) -> tuple[Layer, ...]:
    """The CNOTs of some checks, layer by layer. A layer in which none of them runs is left out."""
    checks = tuple(checks)
    return _layers(zip(checks, layers_by_direction(layout, checks), strict=True))


def _layers(orders: Iterable[tuple[Check, tuple[int, ...]]]) -> tuple[Layer, ...]:
    pairs = defaultdict(list)
    for check, layers in orders:
        for data, layer in zip(check.support, layers, strict=True):
            pairs[layer].append((data, check.qubit))
    return tuple(tuple(pairs[layer]) for layer in sorted(pairs))


def _span(check: Check, order: Sequence[int], used: Sequence[int]) -> tuple[int, int]:
    """A check's first and last tick in a round that has only the used layers.

    A timing that the rules refuse is widened until it holds the check's CNOTs.
    """
    first = bisect_left(used, min(check.prepare_tick, *order)) if check.prepare_tick else 0
    if check.measure_tick is None:
        return first, len(used) + 1
    return first, 1 + bisect_left(used, max(check.measure_tick - 1, max(order) + 1))


def _work(
    checks: Sequence[Check], layers: Sequence[Layer], spans: Sequence[tuple[int, int]]
) -> tuple[Work, ...]:
    ticks = [Work(layer, {"Z": [], "X": []}, {"Z": [], "X": []}) for layer in ((), *layers, ())]
    for check, (first, last) in zip(checks, spans or [(0, -1)] * len(checks), strict=True):
        ticks[first].prepared[check.basis].append(check.qubit)
        ticks[last].measured[check.basis].append(check.qubit)
    return tuple(ticks)
