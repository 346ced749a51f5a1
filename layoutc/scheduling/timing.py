"""A syndrome round as a sequence of ticks, timed by the target's durations."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from layoutc.ir import Check, Layout
from layoutc.noise import noise_model
from layoutc.scheduling.ordering import layers_by_direction

Layer = tuple[tuple[int, int], ...]
"""The CNOTs that run at once, as pairs (data qubit, check qubit). No qubit stands twice."""


@dataclass(frozen=True)
class Schedule:
    """One round: prepare the check qubits, run the CNOT layers, measure the check qubits."""

    checks: tuple[Check, ...]
    """The checks, in the order of their measurement records. The Z checks come first."""
    layers: tuple[Layer, ...]
    operations: tuple[str, ...]
    """The chip's operation in each tick, by Stim's name."""
    durations_ns: tuple[float, ...]

    @property
    def round_ns(self) -> float:
        return sum(self.durations_ns)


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
    checks = sorted(checks, key=lambda check: check.basis == "X")
    layers = cnot_layers(layout, checks)
    basis = "" if layout.target.gates.dominant_error == "X" else "X"
    operations = (f"R{basis}", *["CX"] * len(layers), f"M{basis}")
    return Schedule(tuple(checks), layers, operations, _durations_ns(layout, checks, layers))


def _durations_ns(
    layout: Layout, checks: Sequence[Check], layers: Sequence[Layer]
) -> tuple[float, ...]:
    """Each tick lasts as long as its slowest operation, and those of X and Z checks may differ."""
    noise = noise_model(layout.target)
    basis_of = {check.qubit: check.basis for check in checks}
    steps = {basis: noise.check(basis) for basis in set(basis_of.values()) or {"Z"}}
    in_layers = ({basis_of[qubit] for _, qubit in layer} for layer in layers)
    return (
        max(each.prepare.duration_ns for each in steps.values()),
        *(max(steps[basis].cnot.duration_ns for basis in bases) for bases in in_layers),
        max(each.measure.duration_ns for each in steps.values()),
    )


def cnot_layers(layout: Layout, checks: Iterable[Check]) -> tuple[Layer, ...]:
    """The CNOTs of some checks, layer by layer. A layer in which none of them runs is left out."""
    checks = tuple(checks)
    pairs = defaultdict(list)
    for check, layers in zip(checks, layers_by_direction(layout, checks), strict=True):
        for data, layer in zip(check.support, layers, strict=True):
            pairs[layer].append((data, check.qubit))
    return tuple(tuple(pairs[layer]) for layer in sorted(pairs))
