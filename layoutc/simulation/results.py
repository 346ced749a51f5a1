"""What a simulation reports, and the files in which `simulate --out` saves it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from layoutc.base.saving import replace_files
from layoutc.circuits.distill import distill_circuit
from layoutc.circuits.error_model import error_model_text
from layoutc.errors import LayoutcError
from layoutc.ir import Layout
from layoutc.simulation.settings import Settings
from layoutc.simulation.tally import Tally

FORMAT_VERSION = 1
_RESOLVING_FACTOR = 2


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
    """The number of rounds before and after the rotation together."""
    post_rounds: int
    logical_error: float
    """The infidelity of an accepted state."""
    interval: tuple[float, float]
    resolved: bool
    """Whether the interval lies within a factor of two. If not, quote only its upper end."""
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


class UnfinishedError(LayoutcError):
    """The workers failed part of the way through. `result` is that of the finished samples."""

    def __init__(self, cause: str, result: Simulation) -> None:
        super().__init__(cause, result)
        self.result = result

    def __str__(self) -> str:
        return f"{self.args[0]} The result is that of the first {self.result.samples:,} samples."

    def as_json(self) -> dict[str, object]:
        return super().as_json() | vars(self.result)


def describe(settings: Settings, tally: Tally, stim_version: str | None = None) -> Simulation:
    layout, error, accepted = settings.layout, tally.error(), tally.acceptance()
    (factory,) = layout.factories
    qubits = sum(qubit.role != "idle" for qubit in layout.qubits)
    options, mean_rounds = layout.options(), settings.total_rounds + tally.added_rounds()
    return Simulation(
        gate=factory.gate.name,
        target=layout.target.name,
        connectivity=layout.connectivity,
        output_distance=factory.output_distance,
        arches=options.arches,
        code_distance=options.code_distance,
        output_width=options.output_width,
        added_rounds=tally.added_rounds(),
        **settings.method,
        samples=tally.samples,
        qubits=qubits,
        rounds=settings.total_rounds,
        post_rounds=layout.post_rounds,
        logical_error=error.value,
        interval=(error.low, error.high),
        resolved=error.high / _RESOLVING_FACTOR <= error.value <= error.low * _RESOLVING_FACTOR,
        acceptance=accepted.value,
        acceptance_interval=(accepted.low, accepted.high),
        qubit_rounds=qubits * mean_rounds / accepted.value if accepted.value else math.inf,
        sources={} if settings.uses_sinter else tally.sources(),
        stim_version=settings.stim_version if stim_version is None else stim_version,
    )


def save_simulation(result: Simulation, layout: Layout, folder: Path, *, exact: bool) -> None:
    """Write `simulation.json`, and the circuit with the rounds that the protocol ran."""
    ran = layout.model_copy(update={"post_rounds": result.post_rounds})
    stored = {"format_version": FORMAT_VERSION, **vars(result)}
    if math.isinf(result.qubit_rounds):
        stored["qubit_rounds"] = "Infinity"
    circuit = distill_circuit(ran)
    texts = {
        "json": f"{json.dumps(stored, indent=2)}\n",
        "stim": str(circuit),
        "dem": error_model_text(circuit),
    }
    if exact:
        texts["clifft"] = str(distill_circuit(ran, exact=True))
    replace_files(folder, [(f"simulation.{kind}", text.encode()) for kind, text in texts.items()])
