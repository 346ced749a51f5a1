"""What a simulation reports, and the files in which `simulate --out` saves it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from layoutc.base.saving import replace_files
from layoutc.circuits.distill import distill_circuit
from layoutc.circuits.error_model import error_model_text
from layoutc.errors import LayoutcError
from layoutc.estimation.delivery import Delivery, delivery
from layoutc.estimation.margin import error_with_margin
from layoutc.ir import Layout
from layoutc.simulation.settings import Settings
from layoutc.simulation.tally import Bracket, Tally

FORMAT_VERSION = 2
_RESOLVING_FACTOR = 2
"""How closely a resolved error is known. The estimate is held to the same factor."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """One protocol on one factory. Every interval is a 95% one."""

    gate: str
    target: str
    connectivity: str
    output_distance: int
    protocol: str
    silent_rounds: int
    """For `preselect`; 0 otherwise."""
    tolerance: int
    """For `flag`; 0 otherwise."""
    stand_in: bool
    sampling: str
    decoder: str
    seed: int
    samples: int
    """With the same seed and settings, this many samples give this result again."""
    qubits: int
    rounds: int
    """The number of all rounds: before the rotation, after it, and any closing round."""
    post_rounds: int
    logical_error: float
    """The infidelity of an accepted state. It is 1 until a state has been accepted."""
    interval: tuple[float, float]
    """If the estimate lies far above what was sampled, the upper end is raised to it."""
    resolved: bool
    """Whether the interval lies within a factor of two, and the estimate agrees with it.

    If not, quote only its upper end.
    """
    acceptance: float
    acceptance_interval: tuple[float, float]
    qubit_rounds: float
    """Per accepted state, with every attempt run to its end."""
    sources: Mapping[str, float]
    """The logical error by cause. Empty for sinter's stand-in, which cannot tell."""
    arches: str = "paper"
    code_distance: int = 3
    output_width: int = 1
    added_rounds: float = 0.0
    """The mean number of rounds that `preselect` adds to an attempt while it waits for silence."""
    stim_version: str = ""
    """The Stim that drew the samples of a plain stand-in, and empty for any other simulation.

    Another version draws other samples from the same seed. A resumed sweep lists all it used.
    """
    closing_rounds: int = 0
    """The round that a wide output runs after the readout."""
    estimated_error: float | None = None
    """What `estimate` counts for this factory, or None if it has no figure for this method."""
    disagreement: str = ""
    """A sentence if the samples and the estimate disagree, and empty otherwise."""

    @property
    def rounds_before(self) -> int:
        """The number of rounds before the rotation."""
        return self.rounds - self.post_rounds - self.closing_rounds

    @property
    def has_states(self) -> bool:
        """Whether enough states were accepted to say anything about their error and cost."""
        return self.interval[1] < 1

    def as_json(self) -> dict[str, object]:
        """The fields, with None for what no sample has shown."""
        unknown = ["logical_error", "qubit_rounds", "sources"] * (not self.has_states)
        return vars(self) | dict.fromkeys(unknown + ["acceptance"] * (not self.samples))


class UnfinishedError(LayoutcError):
    """The workers failed part of the way through. `result` is that of the finished samples."""

    def __init__(self, cause: str, result: Simulation) -> None:
        super().__init__(cause, result)
        self.result = result

    def __str__(self) -> str:
        return f"{self.args[0]} The result is that of the first {self.result.samples:,} samples."

    def as_json(self) -> dict[str, object]:
        return super().as_json() | self.result.as_json()


def describe(settings: Settings, tally: Tally, stim_version: str | None = None) -> Simulation:
    layout, error, accepted = settings.layout, tally.error(), tally.acceptance()
    (factory,) = layout.factories
    qubits = sum(qubit.role != "idle" for qubit in layout.qubits)
    options = layout.options()
    rounds = settings.total_rounds + options.closing_rounds
    mean_rounds = rounds + tally.added_rounds()
    is_narrow = error.high / _RESOLVING_FACTOR <= error.value <= error.low * _RESOLVING_FACTOR
    sampled = Simulation(
        gate=factory.gate.name,
        target=layout.target.name,
        connectivity=layout.connectivity,
        output_distance=factory.output_distance,
        arches=options.arches if layout.arches else "paper",
        code_distance=options.code_distance,
        output_width=options.output_width,
        added_rounds=tally.added_rounds(),
        **settings.method,
        samples=tally.samples,
        qubits=qubits,
        rounds=rounds,
        closing_rounds=options.closing_rounds,
        post_rounds=layout.post_rounds,
        logical_error=error.value,
        interval=(error.low, error.high),
        resolved=is_narrow,
        acceptance=accepted.value,
        acceptance_interval=(accepted.low, accepted.high),
        qubit_rounds=qubits * mean_rounds / accepted.value if accepted.value else math.inf,
        sources={} if settings.uses_sinter else tally.sources(),
        stim_version=settings.stim_version if stim_version is None else stim_version,
    )
    if not sampled.has_states or not (estimate := _estimate(settings)):
        return sampled
    disagreement = _disagreement(error, estimate)
    return replace(
        sampled,
        interval=(error.low, max(error.high, estimate.error if disagreement else 0)),
        resolved=is_narrow and not disagreement,
        estimated_error=estimate.error,
        disagreement=disagreement,
    )


def _estimate(settings: Settings) -> Delivery | None:
    """It shares no sampler and no decoder with the simulation, so each checks the other."""
    if settings.stand_in or settings.tolerance or settings.silent_rounds > 1 or settings.restarts:
        return None
    return delivery(settings.layout, protocol=settings.protocol)


def _disagreement(sampled: Bracket, estimate: Delivery) -> str:
    if estimate.error > _RESOLVING_FACTOR * sampled.high:
        doubt = "The samples may have missed a rare cause"
        doubt += ", or the extrapolated estimate may be too high" * estimate.is_extrapolated
    elif max(_RESOLVING_FACTOR * estimate.error, error_with_margin(estimate)) < sampled.low:
        doubt = "The estimate may have left out a cause, or the decoder may be a poor one"
    else:
        return ""
    return (
        f"The samples give {sampled.low:.2e} to {sampled.high:.2e}, but the estimate is "
        f"{estimate.error:.2e}, with {estimate.about_main_cause()}. {doubt}."
    )


def save_simulation(result: Simulation, layout: Layout, folder: Path, *, exact: bool) -> None:
    """Write `simulation.json`, and the circuit with the rounds that the protocol ran."""
    ran = layout.model_copy(update={"post_rounds": result.post_rounds})
    stored = {"format_version": FORMAT_VERSION, **result.as_json()}
    circuit = distill_circuit(ran)
    texts = {
        "json": f"{json.dumps(stored, indent=2)}\n",
        "stim": str(circuit),
        "dem": error_model_text(circuit),
    }
    if exact:
        texts["clifft"] = str(distill_circuit(ran, exact=True))
    replace_files(folder, [(f"simulation.{kind}", text.encode()) for kind, text in texts.items()])
