"""A factory's error and acceptance, counted from the faults of its own circuit.

Single faults are classified one by one, and those that pass act together to all orders. Pairs and
longer chains are rare enough to be added at first order. docs/costs.md gives the method.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import filterfalse
from statistics import fmean

from layoutc.circuits.effects import ZErrors, odd_probability
from layoutc.code import OUTPUT_MASK, mask_label
from layoutc.estimation.few_faults import FaultTable, Verdicts, single_bits
from layoutc.estimation.long_chains import chain_failures
from layoutc.ir import Layout
from layoutc.noise import NoiseModel, minority_share, noise_model
from layoutc.specification.gates import Gate
from layoutc.specification.options import Protocol

CAUSES = {
    "rotation": "the rotation's own error",
    "code_minority": "minority errors and final misreads in the distillation block",
    "wrong_frame": "a wrong frame from faults just before the rotation",
    "misread_runs": "runs of misreads through the rounds",
    "output_flip": "dominant errors along the output",
    "output_minority": "minority errors on the output",
}
"""The causes of a wrong state, each with its description."""
IN_CODE = ("rotation", "code_minority", "wrong_frame")
"""The causes that act as Z errors on the code. Each counts for what it adds to those before it."""
IN_CHAINS = ("wrong_frame", "misread_runs", "output_flip")

_SPARE_FAULTS = 2
"""By how many faults a failing set may be larger than half of a straight chain."""


@dataclass(frozen=True)
class Count:
    """The figures of one circuit, in the parts that grow differently with the factory."""

    causes: dict[str, float]
    flips: dict[str, float]
    """For each cause in the code, the mean chance that it flips one code qubit's readout."""
    spread: dict[str, float]
    """The part of each such cause that comes from faults which act on several qubits or an arch."""
    corrections: float
    """The part of the rotation's flips that comes from corrective rotations."""
    rare_frames: float
    """The part of the wrong frames that comes from pairs of faults."""
    past_x_checks: float
    """The part of the code's minority errors that comes with a forgiven X check."""
    even: float
    """The chance that all volume stabilizers are even."""
    discards: dict[str, float]
    """The mean number of faults that each discard a state, by what shows them."""
    waits: tuple[float, float]
    """The same for those that keep `preselect` waiting for one round, and for two in a row."""
    if_clusters_fail: float
    """The factor on the chains, if the sets that lie on no path failed as readily."""
    crowding: float
    """The mean number of other faults that share a detector with one in an accepted shot."""


@lru_cache(maxsize=2**10)
def count_faults(layout: Layout, protocol: Protocol) -> Count:
    """The count for a layout with one factory, which has the rounds that the protocol runs."""
    table, noise = _fault_table(layout), noise_model(layout.target, layout.cnot_sites())
    verdicts, frames = Verdicts(table, protocol), table.frames
    causes = dict.fromkeys(CAUSES, 0.0)
    z_errors, causes["output_flip"] = _passing_faults(verdicts)
    # Stim has merged the rotation's error along its axis with the others on the same qubit.
    for label, qubit in zip(frames.code_labels, layout.qubits_with("code"), strict=True):
        rotation = noise.rotation_on(table.gate, noise.place(qubit.site, is_check=False))
        own = min(rotation.errors.get(noise.axis, 0.0), z_errors["code_minority"][label])
        z_errors["rotation"][label] += own
        z_errors["code_minority"][label] -= own
    corrections = _corrective_errors(verdicts, noise)
    for label, chance in zip(frames.code_labels, corrections, strict=True):
        z_errors["rotation"][label] += chance
    causes["output_minority"] = z_errors["code_minority"].pop(OUTPUT_MASK, 0.0)

    sums, so_far = frames.over_rotated(noise.over_rotation), 0.0
    flips, spread, on_one = {}, {}, set(frames.code_labels)
    for cause, each in z_errors.items():
        sums = sums.struck_by(each)
        causes[cause], so_far = max(sums.error - so_far, 0.0), sums.error
        flips[cause] = math.fsum(each[label] for label in on_one) / len(on_one)
        spread[cause] = sums.harm({at: p for at, p in each.items() if at and at not in on_one})

    def harm(frame: int) -> float:
        return sums.harm(frames.z_errors(frame))

    from_singles = causes["wrong_frame"]
    for chain, frame, chance in verdicts.failing_pairs(sums):
        cause = "output_flip" if frames.lightest(frame) == frames.output else "wrong_frame"
        is_run = any(map(table.is_at_start, chain))
        causes["misread_runs" if is_run else cause] += chance * harm(frame)
    unseen = causes["code_minority"]
    for is_on_output, error in verdicts.errors_past_x_checks(sums):
        causes["output_minority" if is_on_output else "code_minority"] += error

    most_faults = _most_faults(layout, verdicts) + _SPARE_FAULTS
    chains = chain_failures(verdicts, harm, most_faults, floor=math.fsum(causes.values()))
    causes["misread_runs"] += chains.through_rounds
    causes["output_flip"] += chains.along_output
    left_out = chains.with_clusters - chains.through_rounds - chains.along_output
    in_chains = math.fsum(causes[cause] for cause in IN_CHAINS)

    discards, waits = _discards(verdicts)
    return Count(
        causes=causes,
        flips=flips,
        spread=spread,
        corrections=fmean(corrections),
        rare_frames=causes["wrong_frame"] - from_singles,
        past_x_checks=causes["code_minority"] - unseen,
        even=sums.acceptance,
        discards=discards,
        waits=waits,
        crowding=_crowding(verdicts),
        if_clusters_fail=1 + left_out / in_chains if in_chains else 1.0,
    )


# Several protocols are tried on one circuit.
_fault_table = lru_cache(maxsize=4)(FaultTable)


def _most_faults(layout: Layout, verdicts: Verdicts) -> int:
    """The faults that it takes on the longer straight chain: half, and all that are verified."""
    length, later = layout.factories[0].output_distance, layout.post_rounds
    if verdicts.protocol == "silent":
        return max(length, layout.rounds + later)
    if verdicts.verifies:
        return max(length, layout.rounds) // 2 + later
    return max(length, layout.rounds + later) // 2 + 1


def _passing_faults(verdicts: Verdicts) -> tuple[dict[str, ZErrors], float]:
    """What the single faults that pass amount to: Z errors by cause, and flips of the output."""
    frames = verdicts.table.frames
    z_errors: dict[str, ZErrors] = {
        cause: defaultdict(float) for cause in (*IN_CODE, "misread_runs")
    }
    output_flip = 0.0
    for effect, x_detectors, own in filter(verdicts.passes, verdicts.table.faults):
        frame = verdicts.wrong_frame(effect)
        # With very few rounds, one misread is a run.
        cause = "misread_runs" if verdicts.table.is_at_start(effect) else "wrong_frame"
        if frame and frames.lightest(frame) == frames.output and cause == "wrong_frame":
            output_flip += sum(own.values()) * frames.z_errors(frame)[OUTPUT_MASK]
        elif frame:
            for label, chance in own.items():
                for turned, share in frames.z_errors(frame).items():
                    z_errors[cause][label ^ turned] += chance * share
        elif not x_detectors:
            for label, chance in own.items():
                z_errors["rotation" if effect.kicked else "code_minority"][label] += chance
    return z_errors, output_flip


def _crowding(verdicts: Verdicts) -> float:
    chances = {
        effect: chance
        for effect, chance in verdicts.table.chances.items()
        if effect.detectors and verdicts.wrong_frame(effect) is not None
    }
    on_detector: dict[int, float] = defaultdict(float)
    for effect, chance in chances.items():
        for detector in single_bits(effect.detectors):
            on_detector[detector] += chance
    # Two faults that share several detectors count for each of them, which errs on the safe side.
    return math.fsum(each**2 for each in on_detector.values()) / (math.fsum(chances.values()) or 1)


def _corrective_errors(verdicts: Verdicts, noise: NoiseModel) -> list[float]:
    """For each code qubit, the chance of a corrective rotation that flips its readout."""
    table = verdicts.table
    chances = [0.0] * len(table.frames.code_labels)
    for effect, chance in table.chances.items():
        for qubit in mask_label(verdicts.corrected(effect)):
            chances[qubit] += chance
    # The multiple is not reduced, which a checked gate would have to be.
    double = Gate.model_construct(k=table.gate.k - 1, multiple=table.gate.multiple)
    flip = minority_share(noise.rotation(double).errors, noise)
    return [min(chance, 0.5) * flip for chance in chances]


def _discards(verdicts: Verdicts) -> tuple[dict[str, float], tuple[float, float]]:
    """The rates of the single faults that do not pass, as a `Count` holds them."""
    table = verdicts.table
    rates = dict.fromkeys(("kicks", "block", "output", "x_checks"), 0.0)
    in_block = sum(1 << at for at, each in enumerate(table.found.detected) if each.kind != "output")
    round_before, twice = verdicts.near & table.round(table.first_after - 2), 0.0
    for fault in filterfalse(verdicts.passes, table.faults):
        rate = -math.log1p(-min(odd_probability(fault.z_errors.values()), 0.5))
        if verdicts.wrong_frame(fault.effect) is not None:
            rates["x_checks"] += rate
        else:
            place = "block" if fault.effect.detectors & in_block else "output"
            rates["kicks" if fault.effect.kicked else place] += rate
            twice += rate * bool(fault.effect.detectors & round_before)
    if verdicts.protocol != "preselect":
        return rates, (0.0, 0.0)
    waits = rates.pop("block") + rates.pop("output")
    return rates, (max(waits - 2 * twice, 0.0), twice)
