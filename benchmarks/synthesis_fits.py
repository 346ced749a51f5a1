"""Measure the mean gate counts of each method of synthesis, and fit them for `mean_cost`.

python benchmarks/synthesis_fits.py --out layoutc/synthesis/fits.csv

Each count is fitted by a straight line in log2(1/epsilon). The last two columns give the scatter
of one rotation's cost about the fit, and the standard error of the mean, both in T gates.

With --cliffords it fits the H and S gates of the words instead, for layoutc/planning/choices.py.
"""

import argparse
import csv
import math
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group

from layoutc.planning.census import cliffords_in
from layoutc.planning.choices import pieces_of
from layoutc.planning.runs import normalised
from layoutc.synthesis import (
    Mixture,
    Word,
    synthesize,
    synthesize_fallback,
    synthesize_many,
    synthesize_mixed,
)

METHODS = {
    "unitary": partial(synthesize, prove=False),
    "rz": partial(synthesize, prove=False),
    "mixed": synthesize_mixed,
    "fallback": synthesize_fallback,
    "mixed-fallback": partial(synthesize_fallback, mixed=True),
}
# An infinite price stands for T alone. Each price has a number of rotations for each epsilon.
SAMPLES_AT = {0.5: 8, 1: 8, 1.5: 8, 2.5: 30, 4: 12, 7: 8, math.inf: 60}
EPSILONS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-12)
COLUMNS = "method sqrt_t_cost t_slope t_offset sqrt_t_slope sqrt_t_offset scatter error"


def synthesised(method, price, epsilons, workers):
    rng = np.random.default_rng(0)
    if method == "unitary":
        targets = unitary_group.rvs(2, size=len(epsilons), random_state=rng)
    else:
        targets = [f"rz({angle})" for angle in rng.uniform(0, 2 * np.pi, len(epsilons))]
    options = {"gate_set": "T"} if price == math.inf else {"sqrt_t_cost": price}
    return synthesize_many(
        targets, epsilon=epsilons, using=METHODS[method], workers=workers, **options
    )


def gates_in(found):
    """The mean numbers of states, H gates and S gates, as a lowered circuit spells them."""
    if isinstance(found, Word):
        cliffords = cliffords_in(normalised(pieces_of(found)))
        return np.array([found.t_count + found.sqrt_t_count, cliffords["H"], cliffords["S"]])
    if isinstance(found, Mixture):
        return np.dot(found.probabilities, [gates_in(word) for word in found.words])
    attempts = [
        gates_in(each.projective) + (1 - each.success) * gates_in(each.fallback)
        for each in found.attempts
    ]
    return np.dot(found.probabilities, attempts)


def print_cliffords(workers):
    epsilons = np.repeat((1e-2, 3e-3, 1e-3, 1e-5, 1e-7), 15)
    kinds = {"plain": ("unitary", "rz"), "random": ("mixed", "fallback", "mixed-fallback")}
    print("kind gate_set gate per_state per_word")
    for kind, (name, price) in product(kinds, (("T", math.inf), ("sqrtT", 3.4))):
        found = (each for at in kinds[kind] for each in synthesised(at, price, epsilons, workers))
        counts = np.array([gates_in(each) for each in found])
        # Many coarse mixtures hold no word at all, and do not lie on the line.
        counts = counts[counts[:, 0] > 2]
        for gate, line in zip("HS", np.polyfit(counts[:, 0], counts[:, 1:], 1).T, strict=True):
            print(kind, name, gate, *(f"{figure:.2f}" for figure in line), flush=True)


def fit(method, price, workers):
    # A general unitary takes seconds at the last epsilon.
    epsilons = np.repeat(EPSILONS[:-1] if method == "unitary" else EPSILONS, SAMPLES_AT[price])
    results = synthesised(method, price, epsilons, workers)
    bits = -np.log2(epsilons)
    counts = np.array([(each.t_count, each.sqrt_t_count, each.cost) for each in results])
    t_line, sqrt_t_line, cost_line = np.polyfit(bits, counts, 1).T
    scatter = np.std(counts[:, 2] - np.polyval(cost_line, bits), ddof=2)
    figures = (*t_line, *sqrt_t_line, scatter, scatter / math.sqrt(len(bits)))
    return [method, price, *(f"{figure:.3f}" for figure in figures)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, help="the CSV file to write")
    parser.add_argument("--workers", type=int, help="the number of processes")
    parser.add_argument("--cliffords", action="store_true", help="fit H and S gates instead")
    options = parser.parse_args()
    if options.cliffords:
        print_cliffords(options.workers)
        return
    rows = [COLUMNS.split()]
    print(*rows[0])
    for method in METHODS:
        for price in SAMPLES_AT:
            rows.append(fit(method, price, options.workers))
            print(*rows[-1], flush=True)
    if options.out:
        with options.out.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
