"""Every fault of a factory's circuit and what it does, as Stim finds them.

Names follow the paper's basis: an X error is the dominant one, whichever that is on the chip.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import stim

from layoutc.circuits.circuit import Instruction, Repeat, Tick
from layoutc.circuits.distill import Stages
from layoutc.circuits.rounds import for_chip
from layoutc.ir import Check, Layout
from layoutc.simulation.arrays import Floats, Rows, sparse_rows, walsh_hadamard

# Stim's order I, X, Y, Z, as bit masks that multiply by exclusive or.
_PAULI_MASKS = (0, 1, 3, 2)
# Keeps logarithms finite for a channel that randomises a qubit fully.
_LEAST_EIGENVALUE = 1e-12

ZErrors = dict[int, float]
"""Independent mechanisms: the sum of the labels that get a Z, and its probability."""


class Columns(NamedTuple):
    """Where each kind of effect stands in a row of `Faults.effects`."""

    before: slice
    """The detectors before the rotation, round by round."""
    after: slice
    """The detectors after it."""
    judged: slice
    """The detectors of the noiseless round on the output, at the very end."""
    stale: slice
    """The checks whose value at the rotation differs from their last outcome."""
    kicked: slice
    """The code qubits that the rotation itself flips."""
    drifted: slice
    """The code qubits, then the output's, that are flipped from the rotation on."""

    @property
    def rounds(self) -> slice:
        """The detectors that the factory itself measures."""
        return slice(0, self.after.stop)

    @property
    def detectors(self) -> slice:
        return slice(0, self.judged.stop)


@dataclass(frozen=True)
class Faults:
    """Independent faults, told apart by what their X part does.

    Z errors commute with the rotation and fire no check, so they are summed over exactly
    and never sampled.
    """

    effects: Rows
    columns: Columns
    probabilities: Floats
    z_parts: tuple[ZErrors, ...]
    """For each fault, the mechanisms that it merges."""
    pure_z: ZErrors
    """The mechanisms that have no X part."""
    check_count: int

    def __len__(self) -> int:
        return len(self.probabilities)


def find_faults(layout: Layout) -> Faults:
    """The faults of a layout with one factory.

    >>> import layoutc
    >>> faults = find_faults(layoutc.compile("T", target="paper"))
    >>> {mask: round(3000 * p, 2) for mask, p in faults.pure_z.items()}[0b00010]
    1.0
    """
    columns = _columns(layout)
    x_effects = columns.drifted.stop
    found: dict[tuple[int, ...], ZErrors] = defaultdict(dict)
    model = _probed_circuit(layout, columns).detector_error_model(flatten_loops=True)
    for flipped, probability in mechanisms(model).items():
        z_part = sum(1 << at - x_effects for at in flipped if at >= x_effects)
        found[tuple(at for at in flipped if at < x_effects)][z_part] = probability
    pure_z = found.pop((), {})
    return Faults(
        effects=sparse_rows(list(found), x_effects),
        columns=columns,
        probabilities=np.array([odd_probability(each.values()) for each in found.values()]),
        z_parts=tuple(found.values()),
        pure_z=pure_z,
        check_count=len(layout.round_checks),
    )


def mechanisms(model: stim.DetectorErrorModel) -> dict[tuple[int, ...], float]:
    """The probability of each set of flips, with the observables numbered after the detectors."""
    detectors = model.num_detectors
    found: dict[tuple[int, ...], list[float]] = defaultdict(list)
    for error in model.flattened():
        if error.type == "error":
            targets = error.targets_copy()
            flipped = tuple(at.val + detectors * at.is_logical_observable_id() for at in targets)
            found[flipped] += error.args_copy()
    return {flipped: odd_probability(chances) for flipped, chances in found.items()}


def odd_probability(probabilities: Iterable[float]) -> float:
    """The chance that an odd number of independent events happen.

    >>> odd_probability([0.25, 0.25])
    0.375
    """
    odd = 0.0
    for probability in probabilities:
        odd += probability * (1 - 2 * odd)
    return odd


def _columns(layout: Layout) -> Columns:
    checks, code = len(layout.round_checks), len(layout.qubits_with("code"))
    output = layout.factories[0].output_distance
    rounds = (checks * (layout.rounds - 1), checks * layout.post_rounds)
    ends = list(accumulate([0, *rounds, output - 1, checks, code, code + output]))
    return Columns(*map(slice, ends, ends[1:]))


def _probed_circuit(layout: Layout, columns: Columns) -> stim.Circuit:
    """The noisy protocol without its rotation, and with an observable for each further column.

    After those come the logical X operators, which tell the Z part.
    """
    stages = Stages(layout, exact=False)
    x, z = ("X", "Z") if layout.target.gates.dominant_error == "X" else ("Z", "X")
    code, output = [qubit.index for qubit in layout.qubits_with("code")], layout.factories[0].output
    read = stages.read_in_x
    records = list(enumerate(stages.checks, start=-len(stages.checks)))
    on_output = [(at - len(read), check) for at, check in records if check.kind == "output"]

    def include(column: int, targets: str) -> str:
        return f"OBSERVABLE_INCLUDE({column - columns.after.stop}) {targets}"

    def flips(start: int, qubits: Iterable[int]) -> Iterator[str]:
        return (include(column, f"{z}{qubit}") for column, qubit in enumerate(qubits, start))

    def changes(start: int, checks: Iterable[tuple[int, Check]]) -> Iterator[str]:
        for column, (record, check) in enumerate(checks, start):
            yield include(column, " ".join([f"rec[{record}]", *(f"{z}{q}" for q in check.support)]))

    (turn,) = stages.rotation().operations
    kicked, drifted, logical = columns.kicked.start, columns.drifted.start, columns.drifted.stop
    lines = [_noisy(layout, *stages.encoding()), *changes(columns.stale.start, records)]
    lines += (*flips(kicked, code), *flips(drifted, [*code, *output]))
    lines += (_noisy(layout, Tick((replace(turn, name="I"),))), *flips(kicked, code))
    lines += (_noisy(layout, *stages.post_rounds()), *flips(drifted, code))
    lines.append(_noisy(layout, Tick(stages.readout().operations)))
    lines += (*flips(drifted + len(code), output), *changes(columns.judged.start, on_output))
    for record, qubit in enumerate(read, start=-len(read)):
        lines += (include(logical + at, f"rec[{record}]") for at in layout.qubits[qubit].label)
    lines += (include(logical, f"{x}{qubit}") for qubit in output)
    return stim.Circuit("\n".join(lines))


def _noisy(layout: Layout, *steps: Tick | Repeat) -> str:
    def split_channels(tick: Tick) -> Tick:
        parts = (part for operation in tick.operations for part in _independent(operation))
        return replace(tick, operations=tuple(parts))

    return str(for_chip(layout, steps, comment="").map_ticks(split_channels))


def _independent(operation: Instruction) -> Iterator[Instruction]:
    """A channel of disjoint Paulis as independent ones, which Stim would only approximate.

    Exact, but for second-order terms on Paulis that the channel does not hold.
    """
    if not operation.name.startswith("PAULI_CHANNEL"):
        yield operation
        return
    masks = list(_PAULI_MASKS)
    if len(operation.args) > len(masks):
        masks = [4 * first + second for first in masks for second in masks]
    disjoint = np.zeros(len(masks))
    disjoint[masks[1:]] = operation.args
    shortfall = walsh_hadamard(disjoint) - disjoint.sum()
    rates = walsh_hadamard(np.log1p(np.maximum(shortfall, _LEAST_EIGENVALUE - 1))) / len(masks)
    for position, mask in enumerate(masks[1:]):
        if disjoint[mask] and rates[mask] > 0:
            args = [0.0] * len(operation.args)
            args[position] = float(-np.expm1(-2 * rates[mask]) / 2)
            yield replace(operation, args=tuple(args))
