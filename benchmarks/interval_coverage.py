"""How often the 95% interval of a short run holds the value from a long one."""

import argparse
import statistics

import layoutc
from layoutc.simulation import simulate

CASES = {
    "verify": {"rounds": 3, "post_rounds": 2},
    "direct": {"rounds": 5},
    "flag": {"rounds": 4, "post_rounds": 2},
}
REFERENCE_SEED = 10**6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--samples", type=int, default=1, help="one batch by default")
    parser.add_argument("--protocols", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--reference-samples", type=int, default=200_000)
    options = parser.parse_args()
    for protocol in options.protocols:
        layout = layoutc.compile("T", target="paper", **CASES[protocol])
        reference = simulate(
            layout, protocol=protocol, samples=options.reference_samples, seed=REFERENCE_SEED
        )
        truth = reference.logical_error
        runs = [
            simulate(layout, protocol=protocol, samples=options.samples, seed=seed, workers=1)
            for seed in range(options.seeds)
        ]
        print(
            f"{protocol}: reference {truth:.2e} ({reference.interval[0]:.2e} to "
            f"{reference.interval[1]:.2e}); of {len(runs)} runs of {runs[0].samples:,} samples, "
            f"{sum(run.interval[1] < truth for run in runs)} lie below it and "
            f"{sum(run.interval[0] > truth for run in runs)} above; "
            f"mean {statistics.fmean(run.logical_error for run in runs):.2e}, "
            f"median upper end {statistics.median(run.interval[1] for run in runs):.2e}",
            flush=True,
        )


if __name__ == "__main__":
    main()
