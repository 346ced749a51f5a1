"""The distances of a factory's whole circuit, which are less than those of its codes."""

from functools import reduce
from operator import xor

from layoutc.base.model import Model
from layoutc.code import fewest_that_flip_the_output, label_mask
from layoutc.ir import Layout
from layoutc.scheduling.ordering import layers_by_direction


class CircuitDistances(Model):
    """The fewest faults of each kind that leave a wrong state and fire no detector."""

    dominant: int
    """Against dominant errors. It is the length of the shortest of three chains: one along the
    output, one of misreads through all rounds, and one of flips on either side of the rotation."""
    minority: int
    """Against minority errors, which include the rotation's own, anywhere in the factory."""
    minority_in_code: int
    """The same within the distillation block."""
    minority_without_hooks: int
    """The same if no check spreads an error to two qubits. That is the distance against misreads
    in the final readout."""

    def __str__(self) -> str:
        return (
            f"{self.dominant} against dominant errors, {self.minority} against minority errors "
            f"({self.minority_in_code} in the code, {self.minority_without_hooks} without hooks)"
        )


def circuit_distances(layout: Layout) -> CircuitDistances:
    """The least distances over all factories of a layout that passes the rules.

    >>> import layoutc
    >>> print(circuit_distances(layoutc.compile("T", arches="side-blocking", output_width=3)))
    6 against dominant errors, 2 against minority errors (2 in the code, 3 without hooks)
    """
    each = [_of_factory(mode, at) for mode in layout.modes for at in range(len(mode.factories))]
    fields = CircuitDistances.model_fields
    return CircuitDistances(**{name: min(getattr(one, name) for one in each) for name in fields})


def _of_factory(layout: Layout, factory: int) -> CircuitDistances:
    code, output = layout.block("distillation", factory), layout.block("output", factory)
    masks = {at: label_mask(layout.qubits[at].label) for at in code.qubits + output.qubits}
    single = {masks[at] for at in code.qubits}

    # A fault halfway through a check spreads to the qubits that are still to come.
    checks = [check for check in layout.round_checks if check.factory == factory]
    watched = {at for check in checks if check.basis == "X" for at in check.support}
    hooks = set()
    for check, layers in zip(checks, layers_by_direction(layout, checks), strict=True):
        if len(layers) == 4 and check.kind != "output":
            in_time = [qubit for _, qubit in sorted(zip(layers, check.support, strict=True))]
            halves = (half for half in (in_time[:2], in_time[2:]) if watched.isdisjoint(half))
            hooks |= {reduce(xor, (masks.get(at, 0) for at in half)) for half in halves}

    in_code = fewest_that_flip_the_output(single | hooks) or code.minority_distance
    # A flip just before the rotation acts as a Z error, and a second hides it from later rounds.
    across_rotation = code.minority_distance * (2 if layout.post_rounds else 1)
    total_rounds = layout.rounds + layout.post_rounds
    return CircuitDistances(
        dominant=min(output.dominant_distance, total_rounds, across_rotation),
        minority=min(output.minority_distance, in_code),
        minority_in_code=in_code,
        minority_without_hooks=fewest_that_flip_the_output(single) or code.minority_distance,
    )
