"""Simulate a factory on random chips, placed with and without their calibration.

python benchmarks/calibration.py

Both layouts of a chip are simulated with its true noise. They differ only in whether the placer
knew that noise.

With --workbook, it times instead the refusal of a workbook with a merged column, beside openpyxl.
"""

import argparse
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
import openpyxl
from scipy.ndimage import gaussian_filter
from scipy.stats import rankdata

import layoutc

LATTICE = {"lattice.columns": 25, "lattice.rows": 20}
SPREAD = 10
MIDDLE = 1e-3
FIRST_SEED = 100
"""The weights of the placer's prices were chosen on chips with lower seeds."""
PATCH_STEPS = {"scattered": 0, "patchy": 3}
"""Over how many lattice steps the error rates of each kind of chip are alike."""


def table(chip: layoutc.Target, steps: int, seed: int) -> str:
    """Two independent rates for each qubit, whose logarithms fill the spread evenly."""
    random, sites = np.random.default_rng(seed), chip.lattice.sites

    def rates() -> np.ndarray:
        field = gaussian_filter(random.normal(size=np.max(sites, axis=0) + 1), steps)
        ranks = rankdata([field[site] for site in sites]) - 1
        return MIDDLE * SPREAD ** (ranks / ranks.max() - 0.5)

    rows = zip(sites, rates(), rates(), strict=True)
    return "x,y,p,rotation_error\n" + "".join(f"{x},{y},{p},{q}\n" for (x, y), p, q in rows)


def time_merged_column() -> None:
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "photons"])
    # Unlike `merge_cells`, this makes no object for each cell.
    book.active.merged_cells.add("C2:C1048576")
    with tempfile.TemporaryDirectory() as folder:
        book.save(file := Path(folder, "chip.xlsx"))
        seconds = []
        for read in (layoutc.explain_calibration, openpyxl.load_workbook):
            started = time.process_time()
            with suppress(layoutc.InputError):
                read(file)
            seconds.append(time.process_time() - started)
    ours, theirs = seconds
    print(f"Refused in {ours:.2f} s, {ours / theirs:.1%} of openpyxl's {theirs:.1f} s to open it.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gate", default="T")
    parser.add_argument("--chips", type=int, default=6, help="of each kind")
    parser.add_argument("--samples", type=int, default=4_000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--workbook", action="store_true")
    options = parser.parse_args()
    if options.workbook:
        time_merged_column()
        return
    chip = layoutc.load_target("paper", LATTICE)
    blind = layoutc.compile(options.gate, target=chip)
    print("| Chip | Error without | Error with | Accepted without | Accepted with |")
    print("|---|---|---|---|---|")
    for kind, steps in PATCH_STEPS.items():
        pairs = []
        for number in range(options.chips):
            with tempfile.TemporaryDirectory() as folder:
                file = Path(folder, "chip.csv")
                file.write_text(table(chip, steps, FIRST_SEED + number))
                steered = layoutc.compile(options.gate, target=chip, calibration=file)
                run = {"calibration": file, "samples": options.samples, "workers": options.workers}
                pairs.append([layoutc.simulate(each, **run) for each in (blind, steered)])
            errors = (
                f"{each.logical_error:.1e} ({each.interval[0]:.1e} to {each.interval[1]:.1e})"
                for each in pairs[-1]
            )
            accepted = (f"{each.acceptance:.0%}" for each in pairs[-1])
            print("|", " | ".join([f"{kind} {number + 1}", *errors, *accepted]), "|", flush=True)
        columns = list(zip(*pairs, strict=True))
        errors = (f"{geometric_mean(each.logical_error for each in of):.1e}" for of in columns)
        accepted = (f"{fmean(each.acceptance for each in of):.0%}" for of in columns)
        print("|", " | ".join([f"{kind}, mean", *errors, *accepted]), "|", flush=True)


if __name__ == "__main__":
    main()
