"""Time to resolve T with `verify` to ±20%, against plain sampling by sinter with BP+OSD."""

import argparse
import resource
import time
from importlib.util import find_spec

import sinter
from ldpc import SinterBpOsdDecoder

import layoutc
from layoutc.circuits.distill import distill_circuit
from layoutc.simulation import Simulation, simulate

PRECISION = 0.2
CORES = 2
PEER_SECONDS = 15
GIVE_UP_SECONDS = 60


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    layout = layoutc.compile("T", target="paper")
    rate = peer_shots_per_second(layout)
    print(f"sinter with BP+OSD: {rate:,.0f} shots/s on {CORES} cores")
    for decoder in ["tesseract", "bposd"] if find_spec("tesseract_decoder") else ["bposd"]:
        result, seconds = time_to_precision(layout, decoder, seed)
        shots = (1.96 / precision(result)) ** 2 / (result.logical_error * result.acceptance)
        print(
            f"{decoder}: {result.logical_error:.2e} ± {precision(result):.0%} in {seconds:.1f} s "
            f"from {result.samples:,} samples; sinter would need {shots:.1e} shots, "
            f"{shots / rate / 86_400:.0f} days, {shots / rate / seconds:,.0f} times as long"
        )
    own, child = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(f"peak memory: at most {(own + CORES * child) / 1024:.0f} MB in all processes")


if __name__ == "__main__":
    main()
