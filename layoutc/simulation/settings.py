"""What is simulated and how, checked once so that workers can trust it."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import metadata
from importlib.util import find_spec
from typing import Any, Literal, get_args

from layoutc.base.limits import require_within
from layoutc.base.reading import choose
from layoutc.errors import InputError
from layoutc.ir import Layout
from layoutc.noise import noise_model
from layoutc.specification.options import Protocol
from layoutc.target import Target

DecoderName = Literal["astar", "tesseract", "bposd"]
Sampling = Literal["aimed", "plain"]

MAX_SIMULATED_K = 7
MAX_CHECK_ROUNDS = 4_000
"""Checks times rounds. Past this, one decoding takes seconds."""
MAX_SEED = 2**63 - 1
MAX_SAMPLES = 10**12
MAX_SECONDS = 10**7
OPENING_BATCHES = 5
"""The first has a sixteenth of the full size, and each of the others doubles the samples."""
_DEFAULT_BATCHES = 32
_METHOD = ("protocol", "silent_rounds", "tolerance", "stand_in", "sampling", "decoder", "seed")


@dataclass(frozen=True)
class Settings:
    """Everything that a batch of samples depends on, but for its number."""

    layout: Layout
    protocol: Protocol
    silent_rounds: int
    tolerance: int
    stand_in: bool
    sampling: Sampling
    decoder: DecoderName
    seed: int
    restarts: bool = False
    """Whether `preselect` is that of format-1 sweeps, which watches all checks and never waits."""
    added_rounds: int = 0
    """How many of the layout's rounds `preselect` has added."""

    @property
    def adds_rounds(self) -> bool:
        return self.protocol == "preselect" and not self.restarts

    def with_added_rounds(self, added: int) -> "Settings":
        longer = self.layout.model_copy(update={"rounds": self.layout.rounds + added})
        return replace(self, layout=longer, added_rounds=added)

    @property
    def uses_sinter(self) -> bool:
        return self.stand_in and self.sampling == "plain"

    @cached_property
    def stim_version(self) -> str:
        """Empty unless Stim draws the samples, since only then does its version change them."""
        return metadata.version("stim") if self.uses_sinter else ""

    @property
    def total_rounds(self) -> int:
        return self.layout.rounds + self.layout.post_rounds

    @cached_property
    def batch_size(self) -> int:
        """About a second of work. It is part of the result, so it never depends on the machine."""
        volume = len(self.layout.checks) * (self.total_rounds - self.added_rounds)
        noise = noise_model(self.layout.target, self.layout.cnot_sites())
        cnot_error = sum(noise.operation("CX").errors.values())
        # Decoding slows down steeply once a shot has more than about ten faults.
        crowding = max(1, cnot_error * volume / 2) ** 2
        return max(20, min(2_000, int(200_000 / volume / crowding)))

    @cached_property
    def _opening(self) -> list[int]:
        """The samples after each of the small batches, which together make one of full size."""
        return [math.ceil(self.batch_size / 2**left) for left in reversed(range(OPENING_BATCHES))]

    def size_of(self, batch: int) -> int:
        """The first batches are small, so that even a slow factory soon has samples."""
        if batch > OPENING_BATCHES:
            return self.batch_size
        totals = [0, *self._opening]
        return totals[batch] - totals[batch - 1]

    def batches_for(self, samples: int | None) -> int:
        """Batch 0 is the survey, and the others hold at least this many samples.

        A run stops among the small batches only to repeat one whose time ran out there.
        """
        if samples is None:
            return OPENING_BATCHES + _DEFAULT_BATCHES
        require_within("the number of samples", samples, 1, MAX_SAMPLES)
        if samples in self._opening:
            return 2 + self._opening.index(samples)
        return OPENING_BATCHES + math.ceil(samples / self.batch_size)

    @property
    def method(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _METHOD}

    @cached_property
    def fingerprint(self) -> str:
        layout = self.layout
        shape = [qubit.site for qubit in layout.qubits], [check.support for check in layout.checks]
        run = layout.name, layout.rounds, layout.post_rounds, sorted(self.method.items())
        return _digest(f"{noise_fingerprint(layout.target)}{shape}{run}")

    @cached_property
    def circuit_fingerprint(self) -> str:
        """The `fingerprint`, and also the order and the timing of the CNOTs."""
        times = [(each.layers, each.prepare_tick, each.measure_tick) for each in self.layout.checks]
        return _digest(f"{self.fingerprint}{times}")


def noise_fingerprint(target: Target) -> str:
    """Of only what a simulation reads, so that a new key elsewhere leaves stored sweeps valid."""
    # A key at its default is left out, so that a new noise key leaves them valid too.
    stated = target.noise.model_dump(exclude_defaults=True)
    rows = target.calibration.noise.items() if target.calibration else ()
    measured = sorted((sorted(sites), values) for sites, values in rows)
    return _digest(f"{target.gates.dominant_error}{sorted(stated.items())}{measured or ''}")


def _digest(text: str) -> str:
    # The letter keeps a spreadsheet from reading a number.
    return f"h{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def checked_settings(
    layout: Layout,
    *,
    protocol: str | None,
    silent_rounds: int,
    tolerance: int,
    stand_in: bool,
    sampling: str | None,
    decoder: str | None,
    seed: int,
) -> Settings:
    """Fill in the defaults, and refuse what cannot be simulated."""
    require_within("the seed", seed, 0, MAX_SEED)
    require_within("the tolerance", tolerance, 0, 2 ** (MAX_SIMULATED_K + 2))
    require_within("the number of silent rounds", silent_rounds, 1, MAX_CHECK_ROUNDS)
    protocol = (
        protocol or layout.protocol or ("correct" if stand_in else layout.options().usual_protocol)
    )
    chosen: Protocol = choose(protocol, get_args(Protocol), what="protocol")
    sampling = sampling or ("plain" if stand_in else "aimed")
    sampled: Sampling = choose(sampling, get_args(Sampling), what="sampling")
    layout = _with_rounds_for(layout, chosen, silent_rounds)
    _refuse_unwieldy(layout)
    return Settings(
        layout=layout,
        protocol=chosen,
        silent_rounds=int(silent_rounds) if chosen == "preselect" else 0,
        tolerance=int(tolerance) if chosen == "flag" else 0,
        stand_in=bool(stand_in),
        sampling=sampled,
        decoder=_decoder(decoder, uses_sinter=stand_in and sampled == "plain"),
        seed=int(seed),
    )


def _with_rounds_for(layout: Layout, protocol: Protocol, silent_rounds: int) -> Layout:
    if protocol == "preselect" and layout.rounds <= silent_rounds:
        raise InputError(
            f"a round is silent when it repeats the one before, so {silent_rounds} of "
            f"{layout.rounds} cannot be. Give --rounds {silent_rounds + 1} or more."
        )
    if protocol in ("direct", "preselect"):
        return layout.model_copy(update={"post_rounds": 0})
    if protocol != "silent" and not layout.post_rounds:
        raise InputError(
            f"{protocol} reads the rounds after the rotation, and there are none. "
            "Give --post-rounds 1 or more, or use --protocol direct."
        )
    return layout


def _refuse_unwieldy(layout: Layout) -> None:
    if len(layout.factories) > 1 or layout.teleports:
        raise InputError(
            f"{layout.name} is a sector, and a simulation takes one factory. "
            "Simulate each gate by itself."
        )
    gate = layout.factories[0].gate
    if gate.k > MAX_SIMULATED_K:
        raise InputError(
            f"{gate} is too large to decode in useful time; Z_{MAX_SIMULATED_K} is the limit. "
            f"`layoutc estimate {gate}` gives the analytic figures."
        )
    rounds = layout.rounds + layout.post_rounds
    if len(layout.checks) * rounds > MAX_CHECK_ROUNDS:
        raise InputError(
            f"{rounds:,} rounds of {len(layout.checks):,} checks are too many to decode; their "
            f"product may be {MAX_CHECK_ROUNDS:,}. Give fewer rounds or a shorter output."
        )


def has_tesseract() -> bool:
    return find_spec("tesseract_decoder") is not None


def _decoder(name: str | None, *, uses_sinter: bool) -> DecoderName:
    if name is None:
        return "bposd" if uses_sinter else "tesseract" if has_tesseract() else "astar"
    chosen: DecoderName = choose(name, get_args(DecoderName), what="decoder")
    if chosen != "bposd" and uses_sinter:
        raise InputError(
            "the paper's simulation decodes with BP+OSD. "
            "Leave out --decoder, or add --sampling aimed."
        )
    if chosen == "tesseract" and not has_tesseract():
        raise InputError(
            "Tesseract is not installed. Run `pip install tesseract-decoder`, "
            "or use --decoder astar."
        )
    return chosen
