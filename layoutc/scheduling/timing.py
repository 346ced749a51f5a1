"""A syndrome round, timed by the target's durations."""

from dataclasses import dataclass

from layoutc.ir import Check, Layout
from layoutc.noise import noise_model
from layoutc.scheduling.layers import Layer, cnot_layers


@dataclass(frozen=True)
class Schedule:
    """One round: prepare the check qubits, run the CNOT layers, measure the check qubits."""

    checks: tuple[Check, ...]
    """In the order of their measurement records."""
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
    checks = layout.round_checks + extra_checks
    layers = cnot_layers(layout, checks)
    basis = "" if layout.target.gates.dominant_error == "X" else "X"
    operations = (f"R{basis}", *["CX"] * len(layers), f"M{basis}")
    noise = noise_model(layout.target)
    durations_ns = tuple(noise.operation(name).duration_ns for name in operations)
    return Schedule(checks, layers, operations, durations_ns)
