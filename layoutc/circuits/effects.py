"""Every fault of a factory's circuit and what it does, as Stim finds them.

Names follow the paper's basis: an X error is the dominant one, whichever that is on the chip.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np
import stim

from layoutc.circuits.chip_passes import for_chip
from layoutc.circuits.circuit import Instruction, Repeat, Tick
from layoutc.circuits.distill import Stages
from layoutc.circuits.syndrome import ideal
from layoutc.code import walsh_hadamard
from layoutc.ir import Check, Layout

# Stim's order I, X, Y, Z, as bit masks that multiply by exclusive or.
_PAULI_MASKS = (0, 1, 3, 2)
# Keeps logarithms finite for a channel that randomises a qubit fully.
_LEAST_EIGENVALUE = 1e-12

ZErrors = dict[int, float]
"""Independent Z errors. Each key is the sum of the labels that one of them strikes, as a mask."""


class Columns(NamedTuple):
    """The columns that stand for each kind of effect."""

    before: slice
    """The detectors of the Z checks before the rotation, round by round."""
    after: slice
    """The detectors of the Z checks between the rotation and the readout."""
    late: slice
    """The detectors of the output's Z checks after the readout. The last round is noiseless."""
    minority: slice
    """The detectors of the X checks in all noisy rounds."""
    minority_late: slice
    """The detectors of the X checks in the noiseless round."""
    stale: slice
    """The Z checks whose value at the rotation differs from their last outcome."""
    kicked: slice
    """The code qubits that the rotation itself flips."""
    drifted: slice
    """The code qubits that are flipped from the rotation on, and then the output as a whole."""
    drifted_in_output: slice
    """The same for single qubits of the output, where no X check makes that meaningless."""

    @property
    def until_readout(self) -> slice:
        return slice(0, self.after.stop)

    @property
    def dominant(self) -> slice:
        """The detectors of all Z checks."""
        return slice(0, self.late.stop)

    @property
    def all_minority(self) -> slice:
        """The detectors of all X checks."""
        return slice(self.minority.start, self.minority_late.stop)

    @property
    def detectors(self) -> slice:
        return slice(0, self.minority_late.stop)

    @property
    def output_flip(self) -> int:
        return int(self.drifted.stop) - 1


@dataclass(frozen=True)
class Effects:
    """Independent faults, told apart by their detectors and by what their X part does."""

    columns: Columns
    faults: dict[tuple[int, ...], ZErrors]
    """For each set of columns, the faults that flip just those, by their Z part."""
    checks: tuple[Check, ...]
    """The Z checks of a round, in the order of their detectors."""
    detected: tuple[Check, ...]
    """The Z check behind each of the `dominant` columns."""
    minority_check_count: int
    """The number of X checks in a round."""
    detector_of_column: tuple[int, ...]
    """Where each column's detector stands among those of the checks in `distill.stim`."""


def find_effects(layout: Layout) -> Effects:
    """The effects of all faults in a layout with one factory."""
    probed = _ProbedCircuit(layout)
    width, column_of = probed.columns[-1].stop, probed.column_of_target()
    found: dict[tuple[int, ...], ZErrors] = defaultdict(dict)
    for flipped, probability in mechanisms(probed.error_model()).items():
        z_part = sum([1 << at - width for at in flipped if at >= width])
        found[tuple(sorted([column_of[at] for at in flipped if at < width]))][z_part] = probability
    in_z = tuple(probed.stages.random_checks)
    return Effects(
        columns=probed.columns,
        faults=dict(found),
        checks=in_z,
        detected=tuple(check for check in probed.stages.record.detected if check.basis == "Z"),
        minority_check_count=len(layout.round_checks) - len(in_z),
        detector_of_column=tuple(np.argsort(column_of[: probed.columns.detectors.stop]).tolist()),
    )


def mechanisms(model: stim.DetectorErrorModel) -> dict[tuple[int, ...], float]:
    """The probability of each set of flips, with the observables numbered after the detectors."""
    names = [f"D{at}" for at in range(model.num_detectors)]
    names += (f"L{at}" for at in range(model.num_observables))
    number = {name: at for at, name in enumerate(names)}
    found: dict[tuple[int, ...], list[float]] = defaultdict(list)
    # Stim's text has every digit, and is read several times faster than its objects.
    for line in str(model.flattened()).splitlines():
        if line.startswith("error("):
            chance, *targets = line.removeprefix("error(").split()
            found[tuple(map(number.__getitem__, targets))].append(float(chance[:-1]))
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


def depths_in_output(checks: Sequence[Check]) -> list[int]:
    """How many steps each check lies inside the output.

    The checks that join the output to the distillation block have 0, and all behind them −1.
    """
    in_output = {at for check in checks if check.kind == "output" for at in check.support}
    depths = {
        at: -1 if in_output.isdisjoint(check.support) else 0
        for at, check in enumerate(checks)
        if check.kind != "output"
    }
    for depth in count(1):
        reached = {qubit for at in depths for qubit in checks[at].support}
        further = [at for at, each in enumerate(checks) if not reached.isdisjoint(each.support)]
        if len(further) == len(depths):
            break
        depths = dict.fromkeys(further, depth) | depths
    return [depths.get(at, depth) for at in range(len(checks))]


class _ProbedCircuit:
    """The noisy protocol without its rotation, and with observables that watch each effect.

    A flip between two moments shows in the product of Z at the one and Z at the other. The last
    observables are the logical X operators, which tell the Z part of a fault.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.stages = stages = Stages(layout, exact=False)
        self._lines: list[str] = []
        self._x, self._z = "XZ" if layout.target.gates.dominant_error == "X" else "ZX"
        record, checks, (output,) = stages.record, stages.random_checks, stages.outputs
        code = [(qubit.index,) for qubit in layout.qubits_with("code")]
        mixed = {at for check in layout.checks if check.basis == "X" for at in check.support}
        singly = [(at,) for at in output.logical_x if at not in {*mixed, *output.logical_z}]
        stale, kicked, drifted, logical = accumulate(
            [0, len(checks), len(code), len(code) + 1 + len(singly)]
        )

        self._run(*stages.encoding())
        self._watch_flips(stale, [check.support for check in checks])
        for column, check in enumerate(checks, stale):
            self._watch_outcomes(column, record.expected(check))
        self._watch_flips(kicked, code)
        self._watch_flips(drifted, [*code, output.logical_z, *singly])
        at_rotation = len(record.detected)
        self._run(Tick(tuple(replace(turn, name="I") for turn in stages.rotation().operations)))
        self._watch_flips(kicked, code)
        self._run(*stages.post_rounds())
        self._watch_flips(drifted, code)
        at_readout = len(record.detected)
        self._run(stages.readout(), *stages.closing_round())
        for (_, bit), outcomes in stages.logical_x_outcomes().items():
            self._watch_outcomes(logical + bit, outcomes)
        at_end = len(record.detected)
        self._run(*ideal(stages.output_round()))
        self._watch_flips(drifted + len(code), [output.logical_z, *singly])
        self._include(logical, (f"{self._x}{qubit}" for qubit in output.logical_x))

        def detectors(basis: str, start: int, stop: int | None) -> int:
            return sum(check.basis == basis for check in record.detected[start:stop])

        widths = [
            *map(detectors, "ZZZ", (0, at_rotation, at_readout), (at_rotation, at_readout, None)),
            *map(detectors, "XX", (0, at_end), (at_end, None)),
            *(len(checks), len(code), len(code) + 1, len(singly)),
        ]
        ends = [0, *accumulate(widths)]
        self.columns = Columns(*map(slice, ends, ends[1:]))

    def error_model(self) -> stim.DetectorErrorModel:
        return stim.Circuit("\n".join(self._lines)).detector_error_model(flatten_loops=True)

    def column_of_target(self) -> list[int]:
        """Stim numbers detectors by time alone, and the columns hold those of Z checks first."""
        in_x = [check.basis == "X" for check in self.stages.record.detected]
        columns = np.argsort(np.argsort(in_x, kind="stable")).tolist()
        return [*columns, *range(len(in_x), self.columns[-1].stop)]

    def _run(self, *steps: Tick | Repeat) -> None:
        def split_channels(tick: Tick) -> Tick:
            parts = (part for operation in tick.operations for part in _independent(operation))
            return replace(tick, operations=tuple(parts))

        self._lines.append(str(for_chip(self.layout, steps, comment="").map_ticks(split_channels)))

    def _watch_flips(self, first: int, supports: Iterable[Sequence[int]]) -> None:
        for observable, support in enumerate(supports, first):
            self._include(observable, (f"{self._z}{qubit}" for qubit in support))

    def _watch_outcomes(self, observable: int, outcomes: Iterable[int]) -> None:
        self._include(observable, (f"rec[{back}]" for back in self.stages.record.back(outcomes)))

    def _include(self, observable: int, targets: Iterable[str]) -> None:
        self._lines.append(f"OBSERVABLE_INCLUDE({observable}) {' '.join(targets)}")


def _independent(operation: Instruction) -> Iterator[Instruction]:
    """A channel of disjoint Paulis as independent ones, a step that Stim would only approximate.

    It is exact, except for terms of second order on Paulis that the channel does not hold.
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
