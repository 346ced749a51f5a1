"""How fast the simulator is, against plain sampling by sinter and against its own goals.

The exit status is 1 if a goal is missed. The goals take ten minutes in all.
"""

import argparse
import resource
import sys
import time
from typing import Any, NamedTuple

import sinter
from ldpc import SinterBpOsdDecoder

import layoutc
from layoutc.circuits.distill import distill_circuit
from layoutc.simulation import Simulation, simulate
from layoutc.simulation.settings import has_tesseract

PRECISION = 0.2
CORES = 2
PEER_SECONDS = 15
GIVE_UP_SECONDS = 60
MOST_SECONDS_LATE = 3
MOST_MB = 2_000


class Goal(NamedTuple):
    """A simulation on `paper` that must be resolved when its time is up."""

    gate: str
    seconds: float
    options: dict[str, Any]
    least_samples: int = 1


WIDE = {"output_width": 3, "output_distance": 11, "arches": "side-blocking"}
GOALS = {
    "Z_4-flag": Goal("Z_4", 30, {"protocol": "flag", "rounds": 5, "post_rounds": 4}, 5_000),
    **{
        f"{gate}-wide-{bias}": Goal(gate, 60, WIDE | {"overrides": {"noise.bias": float(bias)}})
        for gate in ("T", "sqrtT")
        for bias in ("1e5", "1e3")
    },
    "T-distance-5": Goal(
        "T", 300, {"code_distance": 5, "arches": "side-blocking", "output_distance": 15}
    ),
}


def precision(result: Simulation) -> float:
    return max(abs(end / result.logical_error - 1) for end in result.interval)


def time_to_precision(layout: layoutc.Layout, decoder: str, seed: int) -> tuple[Simulation, float]:
    """Double the samples until the interval is narrow enough. Every attempt is on the clock."""
    started, samples = time.perf_counter(), 8_000
    while True:
        result = simulate(layout, decoder=decoder, samples=samples, seed=seed, workers=CORES)
        seconds = time.perf_counter() - started
        if precision(result) <= PRECISION or seconds > GIVE_UP_SECONDS:
            return result, seconds
        samples *= 2


def peer_shots_per_second(layout: layoutc.Layout) -> float:
    """With the decoder's cheapest settings, and counting only the time that sinter bills."""
    written = distill_circuit(layout)
    circuit, model = written.to_stim(), written.error_model()
    mask = sinter.post_selection_mask_from_4th_coord(circuit)
    started, total = time.perf_counter(), sinter.AnonTaskStats()
    for update in sinter.iter_collect(
        num_workers=CORES,
        tasks=[sinter.Task(circuit=circuit, detector_error_model=model, postselection_mask=mask)],
        decoders=["bposd"],
        custom_decoders={"bposd": SinterBpOsdDecoder(max_iter=10, osd_method="osd0")},
        max_shots=10**9,
        start_batch_size=5_000,
        max_batch_size=20_000,
    ):
        total = sum((stats.to_anon_stats() for stats in update.new_stats), total)
        if total.shots and time.perf_counter() - started > PEER_SECONDS:
            break
    return CORES * total.shots / total.seconds


def against_sinter(seed: int) -> None:
    """The time to resolve T with `verify` to ±20%."""
    layout = layoutc.compile("T", target="paper")
    rate = peer_shots_per_second(layout)
    print(f"sinter with BP+OSD: {rate:,.0f} shots/s on {CORES} cores")
    for decoder in ["astar", "bposd"] + ["tesseract"] * has_tesseract():
        result, seconds = time_to_precision(layout, decoder, seed)
        shots = (1.96 / precision(result)) ** 2 / (result.logical_error * result.acceptance)
        print(
            f"{decoder}: {result.logical_error:.2e} ± {precision(result):.0%} in {seconds:.1f} s "
            f"from {result.samples:,} samples; sinter would need {shots:.1e} shots, "
            f"{shots / rate / 86_400:.0f} days, {shots / rate / seconds:,.0f} times as long"
        )
    print(f"peak memory: at most {peak_mb():.0f} MB in all processes")


def peak_mb() -> float:
    """A bound for all runs so far, as if each worker were as large as the largest."""
    own, child = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return (own + CORES * child) / (2**20 if sys.platform == "darwin" else 2**10)


def meets(name: str, decoder: str, seed: int, share_of_time: float) -> bool:
    goal, started = GOALS[name], time.perf_counter()
    allowed = goal.seconds * share_of_time
    run = {"decoder": decoder, "seconds": allowed, "seed": seed, "workers": CORES}
    result = simulate(goal.gate, target="paper", **run, **goal.options)
    seconds, (low, high) = time.perf_counter() - started, result.interval
    misses = {
        "not resolved": not result.resolved,
        "too few samples": result.samples < goal.least_samples,
        "late": seconds > allowed + MOST_SECONDS_LATE,
        "too much memory": peak_mb() > MOST_MB,
    }
    missed = ", ".join(words for words, is_missed in misses.items() if is_missed)
    print(
        f"{name}: {result.logical_error:.2e} ({low:.2e} to {high:.2e}) from {result.samples:,} "
        f"samples in {seconds:.1f} s, at most {peak_mb():.0f} MB: {missed or 'met'}",
        flush=True,
    )
    return not missed


def main() -> None:
    parts = ["sinter", *GOALS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--decoder", default="astar", help="for the goals; every install has astar")
    parser.add_argument("--share-of-time", type=float, default=1.0, help="scales each goal's time")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if "sinter" in given.only:
        against_sinter(given.seed)
    goals = [name for name in GOALS if name in given.only]
    met = [meets(name, given.decoder, given.seed, given.share_of_time) for name in goals]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
