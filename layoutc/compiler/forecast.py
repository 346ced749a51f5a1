"""A rough forecast of every factory's error and cost, which tells a search where to look.

Counting a factory's faults takes up to a second, and there are thousands to choose from. So each
cause of error gets a simple law in the output's length and the rounds, and the law is scaled to
agree with the nearest factory that has been counted. No forecast is ever reported.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.blocks.interface import outvoted
from layoutc.estimation.delivery import (
    LONGEST_OUTPUT,
    MOST_POST_ROUNDS,
    MOST_ROUNDS,
    Delivery,
    code_error,
    qubits_of,
)
from layoutc.estimation.factory import FactoryModel
from layoutc.estimation.label_sums import Floats
from layoutc.estimation.margin import MARGINS, doubted_causes, error_with_margin
from layoutc.ir import Layout
from layoutc.noise import NoiseModel
from layoutc.specification.gates import Gate
from layoutc.specification.options import LOCAL_REACH, FactoryOptions
from layoutc.target import Target

_SIZES = ("output_distance", "rounds", "post_rounds")
_VERIFYING = ("verify", "local", "silent")
_KEEPING_KICKS = ("direct", "preselect", "correct")
_HOPE, _UNCOUNTED_FLIPS = 0.3, 0.03
"""Until one factory is counted the forecast is hopeful, so that no protocol is overlooked."""
_TINY = 1e-200


class Trial(NamedTuple):
    """One set of options, with what it delivers for each gate."""

    options: FactoryOptions
    deliveries: tuple[Delivery, ...]
    cost: float
    """The qubit-rounds for one accepted state of every factory."""
    layout: Layout | None = None
    """Once the factories have been placed on the chip, the deliveries are those of this layout."""

    @property
    def worst(self) -> Delivery:
        return max(self.deliveries, key=error_with_margin)

    @property
    def bound(self) -> float:
        return error_with_margin(self.worst)


def misread_chance(noise: NoiseModel) -> float:
    """About the chance that one outcome of a check is wrong."""
    prepare, cnot, measure = noise.check("Z")
    waiting = noise.idle(cnot.duration_ns).get(noise.dominant, 0.0)
    return sum(sum(step.errors.values()) for step in (prepare, cnot, measure)) + waiting


class Forecast:
    """The factories of one kind and protocol, at every size that the user has left open."""

    def __init__(
        self, kind: FactoryOptions, gates: Sequence[Gate], given: Mapping[str, Any]
    ) -> None:
        self.kind, self.gates = kind, gates
        reads_later = kind.protocol not in ("direct", "preselect")
        ranges = (
            range(kind.output_width, LONGEST_OUTPUT[kind.output_width] + 1),
            range(1 + (kind.protocol == "preselect"), MOST_ROUNDS + 1),
            range(1, MOST_POST_ROUNDS + 1) if reads_later else [0],
        )
        axes = (
            [given[at]] if at in given else each for at, each in zip(_SIZES, ranges, strict=True)
        )
        self.sizes = np.array(list(product(*axes)))
        """A row for each factory: the output's length, and the rounds before and after."""
        self.is_open = np.ones(len(self.sizes), bool)
        """The factories that are still to be tried."""
        self._laws: dict[str, Floats] = {}
        self._scales = {name: np.ones(len(self.sizes)) for name in (*MARGINS, "discards")}
        self._scales["output_flip"] *= _UNCOUNTED_FLIPS
        self._is_guess = {name: self.is_open.copy() for name in ("misread_runs", "output_flip")}
        self._to_counted = np.full(len(self.sizes), np.inf)
        lengths, where = np.unique(self.sizes[:, 0], return_inverse=True)
        longer = (replace(kind, output_distance=length) for length in lengths.tolist())
        self._qubits = np.array([sum(qubits_of(g, each) for g in gates) for each in longer])[where]
        rounds = self.sizes[:, 1] + self.sizes[:, 2] * reads_later + kind.closing_rounds
        self._volume = self._qubits * rounds

    @property
    def is_counted(self) -> bool:
        return bool(self._to_counted[0] < np.inf)

    def options(self, row: int) -> FactoryOptions:
        sizes: dict[str, Any] = dict(zip(_SIZES, self.sizes[row].tolist(), strict=True))
        return replace(self.kind, **sizes)

    def holds(self, options: FactoryOptions) -> bool:
        return replace(options, **{name: getattr(self.kind, name) for name in _SIZES}) == self.kind

    def errors(self, doubt: float = 1.0) -> Floats:
        """Each error with its margin. Where a law of chains is a guess, the doubt multiplies it."""
        parts = [
            self._part(cause) * np.where(self._is_guess.get(cause, False), doubt, 1)
            for cause in MARGINS
        ]
        errors: Floats = np.sum(parts, axis=0)
        return errors

    def least_causes(self, among: NDArray[np.bool_]) -> dict[str, float]:
        """The causes, with their margins, of the least error among some factories."""
        row = np.where(among, self.errors(), np.inf).argmin()
        return {cause: float(self._part(cause)[row]) for cause in MARGINS}

    def _part(self, cause: str) -> Floats:
        return MARGINS[cause] * self._scales[cause] * self._laws[cause]

    def attempts(self) -> Floats:
        discards = np.minimum(self._scales["discards"] * self._laws["discards"], -math.log(_TINY))
        attempts: Floats = np.exp(discards)
        return attempts

    def costs(self) -> Floats:
        costs: Floats = self._volume * self.attempts()
        return costs

    def learn(self, trial: Trial) -> None:
        """Scale the laws to a counted factory, for all to which no other is nearer."""
        apart = np.abs(self.sizes - [getattr(trial.options, at) for at in _SIZES]).sum(axis=1)
        row = apart.argmin()
        self.is_open[row] = False
        nearest = apart <= self._to_counted
        self._to_counted[nearest] = apart[nearest]
        length, before, after = (self.sizes - self.sizes[row])[nearest].T
        verifies = self.kind.protocol in _VERIFYING
        self._is_guess["misread_runs"][nearest] = (before != -after) | (after != 0) & verifies
        self._is_guess["output_flip"][nearest] = (length != 0) | (after != 0) & verifies
        discards = max(math.log(trial.cost / self._volume[row]), 0.0)
        for name, value in {**doubted_causes(trial.worst), "discards": discards}.items():
            self._scales[name][nearest] = min(value / self._laws[name][row], 1 / _TINY)

    def close_from(self, options: FactoryOptions) -> None:
        """Try no factory that keeps its states through as many rounds of faults as this one."""
        kept = _unverified_rounds(self.kind.protocol, self.sizes[:, 1], self.sizes[:, 2])
        self.is_open &= kept < _unverified_rounds(
            options.protocol, options.rounds, options.post_rounds
        )

    def borrow(self, other: "Forecast", row: int) -> None:
        """Until it has a count of its own, take a hopeful share of a like factory's."""
        ours, theirs = self.kind, other.kind
        if self.is_counted or ours.code_distance != theirs.code_distance:
            return
        shared = ["code_minority"] * (ours.output_width == theirs.output_width)
        if (ours.protocol in _VERIFYING) == (theirs.protocol in _VERIFYING):
            shared += ["misread_runs"] * (ours.output_width >= theirs.output_width)
            shared += ["output_flip"] * (ours.output_width == theirs.output_width)
        for name in shared:
            self._scales[name][:] = other._scales[name][row] * _HOPE

    def set_chip(self, target: Target) -> None:
        """Work out the laws for a chip. What has been learnt on another carries over."""
        models = [FactoryModel(gate, target, self.kind) for gate in set(self.gates)]
        noise, rates, protocol = models[0].noise, models[0].rates, self.kind.protocol
        length, before, after = self.sizes.T
        after = after * (protocol not in ("direct", "preselect"))
        rounds, misread, width = (
            before + after,
            min(misread_chance(noise), 0.5),
            self.kind.output_width,
        )

        runs = _outvoted(rounds, misread)
        if protocol in _VERIFYING:
            runs = _outvoted(before, misread) * misread**after
        if protocol == "local":
            runs += _outvoted(rounds + LOCAL_REACH + 1, misread)
        lengths, where = np.unique(length, return_inverse=True)
        outputs = (replace(models[0].body.output, distance=each) for each in lengths.tolist())
        flips, dephasing = np.array([each.errors(rates, 1) for each in outputs])[where].T
        turn = max(math.sin(gate.angle) ** 2 for gate in self.gates)
        floor = max(_least_error(model, protocol in _KEEPING_KICKS) for model in models)
        verified = max(_least_error(model, keeps_kicks=False) for model in models)
        watched = {"verify": self._qubits, "local": self._qubits.min()}.get(protocol or "", 0)
        laws = {
            "rotation": floor,
            "code_minority": verified * (rates.minority + rates.readout) * np.sqrt(rounds),
            "wrong_frame": floor * rates.residual,
            "misread_runs": runs * turn,
            "output_flip": flips * turn * rounds,
            "output_minority": dephasing * (rounds if width == 1 else 1) / 2,
            "discards": misread * (1 + watched / len(self.gates) * after / 3),
        }
        self._laws = {name: law + np.full(len(length), _TINY) for name, law in laws.items()}


def _unverified_rounds(protocol: str | None, before: Any, after: Any) -> Any:
    return before + after * (protocol in ("correct", "flag"))


def _least_error(model: FactoryModel, keeps_kicks: bool) -> float:
    """The error from the rotation alone. A protocol that looks for kicks leaves only one kind."""
    noise = model.noise
    flip = noise.rotation(model.gate).errors.get(noise.axis, 0.0) + noise.twirl
    if keeps_kicks:
        flip = model.bare_error
    return code_error(model.body.distillation, min(flip, 0.5), noise.twirl)


def _outvoted(lengths: NDArray[np.int64], flip: float) -> Floats:
    distinct, where = np.unique(lengths, return_inverse=True)
    return np.array([outvoted(length, flip) for length in distinct.tolist()])[where]
