"""Judge `--error` on random chips: no chosen factory may simulate above its error.

Each chip draws every key of one of the three noise models, and a gate. The wanted error is drawn
from 30 times below that of a middling factory on the chip to 300 times above it. Where it is out
of reach, a little more than the best factory promises is asked instead.
"""

import argparse
import math
import statistics
import sys
import time
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

import layoutc

GATES = ["S", "S", "T", "T", "T", "T", "T", "sqrtT", "3pi/8", "Z_4", "Z_5"]
FEWEST_SAMPLES, RELAXED, PATIENCE_S = 2_500, 3, 20
MIDDLING = {"protocol": "verify", "rounds": 1, "post_rounds": 3, "output_distance": 7}
LOOSEST = 1e-3
HOLD_OUT_SEED = 7919
"""No chip of this seed may guide a change to the estimate. Develop on another, and then judge."""


class Wish(NamedTuple):
    gate: str
    chip: layoutc.Target
    looseness: float
    """The wanted error over that of the middling factory."""


class Trial(NamedTuple):
    error: float
    """The error that was asked for."""
    choice: layoutc.FactoryChoice
    choosing_s: float
    result: layoutc.Simulation

    @property
    def verdict(self):
        if self.result.logical_error > self.error:
            return "ABOVE"
        return "below" if self.result.interval[1] <= self.error else "open"

    @property
    def over_estimate(self):
        return self.result.logical_error / self.choice.delivered_error

    @property
    def is_sharp(self):
        """The whole interval lies within a factor of two of the simulated error.

        `resolved` also asks that the estimate agrees, which would hide the estimate's misses.
        """
        (low, high), error = self.result.interval, self.result.logical_error
        return error / 2 < low and high < 2 * error


def between(rng, low, high):
    """A value whose logarithm is uniform, to three digits."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def sometimes(rng, low, high):
    return between(rng, low, high) * int(rng.integers(2))


def shared_keys(rng):
    return {
        "rotation": str(rng.choice(["constant", "scaled"])),
        "rotation_error": between(rng, 1e-4, 2e-2),
        "rotation_axis_share": round(rng.uniform(), 2),
        "over_rotation": sometimes(rng, 1e-3, 0.08) * int(rng.choice([-1, 1])),
        "readout": sometimes(rng, 1e-7, 2e-3),
        "decoder_ns": sometimes(rng, 50, 5_000),
    }


def paper_keys(rng):
    p, steps = between(rng, 1e-4, 5e-3), ("prepare", "cnot", "measure", "rotation")
    return {
        "p": p,
        "bias": between(rng, 100, 1e12),
        "idle": p * sometimes(rng, 0.01, 0.5),
        **{f"{step}_ns": between(rng, 100, 600) for step in steps},
    }


def cat_keys(rng):
    kappa_2 = between(rng, 2e6, 5e7)
    return {
        "kappa_1_per_s": kappa_2 * between(rng, 1e-7, 2e-5),
        "kappa_2_per_s": kappa_2,
        "photons": round(rng.uniform(7, 22), 1),
        "cnot_ns": ["optimal", "optimal", "1/kappa_2", between(rng, 100, 1_500)][rng.integers(4)],
        "rotation_ns": between(rng, 100, 2_000),
    }


def table_keys(rng):
    """Each Pauli is drawn by itself, so that any one of them may dominate."""
    bias = between(rng, 300, 1e10)

    def operation(qubits, most, bias):
        paulis = ["".join(each) for each in product("IXYZ", repeat=qubits)][1:]
        errors = {
            pauli: between(rng, 1e-5, most) / (1 if set(pauli) <= {"I", "Z"} else bias)
            for pauli in paulis
        }
        return {"duration_ns": between(rng, 100, 1_000), **errors}

    def qubit(bias):
        steps = ("prepare_x", "prepare_z", "measure_x", "measure_z")
        return {step: operation(1, 5e-3, bias) for step in steps} | {
            "idle": operation(1, 5e-4, bias)
        }

    check = qubit(bias)
    # A check qubit that is no cat has no bias where it is prepared and measured.
    if rng.integers(2):
        check |= {step: operation(1, 2e-3, 1) for step in ("prepare_z", "measure_z")}
    return {
        "data": qubit(bias) | {"rotation": operation(1, 5e-3, 1)},
        "check": check,
        "cnot": {way: operation(2, 1e-2, bias) for way in ("check_to_data", "data_to_check")},
    }


MODELS = {"paper": paper_keys, "cat": cat_keys, "table": table_keys}
"""The shipped `hybrid` has a table, and the other two targets are named for their models."""


def flattened(prefix, table):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flattened(f"{prefix}.{key}", value)
        else:
            yield f"{prefix}.{key}", value


def random_wish(seed, number):
    rng = np.random.default_rng([seed, number])
    # A table has the most keys, so it gets half of the chips.
    model = ["paper", "table", "cat", "table"][number % 4]
    noise = dict(flattened("noise", shared_keys(rng) | MODELS[model](rng)))
    # The estimate alone is to keep a narrow output off a chip of low bias.
    any_bias = {"gates.min_bias": 1, "gates.min_bias_wide": 1}
    chip = layoutc.load_target(model.replace("table", "hybrid"), noise | any_bias)
    return Wish(str(rng.choice(GATES)), chip, between(rng, 1 / 30, 300))


def chosen(wish):
    """The factory that `compile --error` chooses, and the error that was asked of it."""
    middling = layoutc.estimate(wish.gate, target=wish.chip, **MIDDLING)
    error = float(f"{min(wish.looseness * middling.delivered_error, LOOSEST):.2g}")
    for _ in range(2):
        try:
            return layoutc.choose_factory(wish.gate, error=error, target=wish.chip), error
        except layoutc.OutOfReachError as shortfall:
            best = shortfall.best
            error = min(RELAXED * best.error_bound, 0.5)
    return best, best.error_bound


def simulated(layout, error, most, workers):
    """Draw four times as many samples while the interval holds the error.

    One heavy sample can lift a result above the error, so such a one may draw 16 times the most.
    """
    samples, started = min(FEWEST_SAMPLES, most), time.monotonic()
    while True:
        result = layoutc.simulate(layout, samples=samples, workers=workers)
        may_go_on = 4 * samples <= most and time.monotonic() < started + PATIENCE_S
        may_go_on |= result.logical_error > error and 4 * samples <= 16 * most
        if not (may_go_on and result.interval[0] <= error < result.interval[1]):
            return result
        samples *= 4


def summarise(trials):
    verdicts = Counter(trial.verdict for trial in trials)
    print(
        f"{verdicts['ABOVE']} simulate above their error and {verdicts['below']} below it. "
        f"{verdicts['open']} lie below, but their interval reaches above."
    )
    if ratios := [trial.over_estimate for trial in trials if trial.is_sharp]:
        print(
            f"The {len(ratios)} whose interval is within a factor of two lie at {min(ratios):.2f} "
            f"to {max(ratios):.2f} of the estimate, with a median of "
            f"{statistics.median(ratios):.2f}."
        )
    seconds = [trial.choosing_s for trial in trials]
    print(
        f"Choosing takes a median of {statistics.median(seconds):.1f} s of processor time, and at "
        f"most {max(seconds):.1f} s."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=HOLD_OUT_SEED)
    parser.add_argument("--first", type=int, default=0, help="the chip to start with")
    parser.add_argument("--chips", type=int, default=100)
    parser.add_argument("--samples", type=int, default=10_000, help="the most for one chip")
    parser.add_argument("--workers", type=int, help="all cores by default")
    arguments = parser.parse_args()
    trials = []
    for number in range(arguments.first, arguments.first + arguments.chips):
        wish, started = random_wish(arguments.seed, number), time.process_time()
        choice, error = chosen(wish)
        choosing_s = time.process_time() - started
        result = simulated(choice.layout, error, arguments.samples, arguments.workers)
        trials.append(trial := Trial(error, choice, choosing_s, result))
        low, high = result.interval
        print(
            f"{number:3} {trial.verdict:5} {wish.gate} on {wish.chip.noise.model} for {error:.1e} "
            f"in {choosing_s:.1f} s: {result.logical_error:.1e} ({low:.1e} to {high:.1e}) from "
            f"{result.samples:,} samples, {trial.over_estimate:.2f} of the estimate; "
            f"{result.acceptance:.1%} accepted, estimated {choice.delivered_acceptance:.1%}; "
            f"{choice}",
            flush=True,
        )
    summarise(trials)
    sys.exit(any(trial.verdict == "ABOVE" for trial in trials))


if __name__ == "__main__":
    main()
