"""Count the lightest failing sets of faults of the distance-5 factory, with no sampling at all.

This is a second method beside `layoutc simulate`. The lightest sets are five faulty rotations,
which are counted from the labels. The next are a few dominant faults that leave a wrong frame,
completed by faulty rotations. Every set of up to `--weight` dominant faults that is connected
through its detectors, and that touches the rotation, is run through the protocol.
"""

import argparse
from collections import Counter
from itertools import combinations

import numpy as np

import layoutc
from layoutc.simulation.bit_rows import any_in_row, row_lists, sparse_rows
from layoutc.simulation.settings import checked_settings
from layoutc.simulation.shots import ShotModel


def sets_of_five(layout):
    """Each set is a pair and a triple in ten ways, and no lighter set exists to confuse them."""
    labels = [sum(1 << bit for bit in qubit.label) for qubit in layout.qubits_with("code")]
    pairs = Counter(a ^ b for a, b in combinations(labels, 2))
    return sum(pairs[a ^ b ^ c ^ 1] for a, b, c in combinations(labels, 3)) // 10


def connected_sets(faults, weight):
    """For each weight in turn, the sets that grow from a fault at the rotation."""
    effects, columns = faults.effects, faults.columns
    fired = effects[:, columns.dominant].astype(np.int64)
    neighbours = [set(row.tolist()) for row in row_lists((fired @ fired.T).tocsr())]
    roots = np.flatnonzero(any_in_row(effects[:, np.r_[columns.stale, columns.kicked]]))
    sets = {frozenset([root]) for root in roots.tolist()}
    for _ in range(weight - 1):
        yield sorted(map(sorted, sets))
        sets = {each | {new} for each in sets for at in each for new in neighbours[at] - each}
    yield sorted(map(sorted, sets))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weight", type=int, default=3)
    weight = parser.parse_args().weight
    layout = layoutc.compile(
        "T", target="paper", code_distance=5, arches="side-blocking", output_distance=15
    )
    count = sets_of_five(layout)
    total = count * (layout.target.noise.p / 3) ** 5
    print(f"five rotations: {count} sets, {total:.2e}")

    method = {"silent_rounds": 1, "tolerance": 0, "stand_in": False, "sampling": None, "seed": 0}
    model = ShotModel(checked_settings(layout, protocol=None, decoder=None, **method))
    odds = model.faults.probabilities / (1 - model.faults.probabilities)
    for size, sets in enumerate(connected_sets(model.faults, weight), start=1):
        # The first source is the floor, which every accepted shot has and the line above counts.
        wrong = model.outcomes(sparse_rows(sets, len(odds))).wrong_by_source[:, 1:].sum(axis=1)
        error = (wrong * odds[sets].prod(axis=1)).sum()
        total += error
        print(f"{size} faults: {np.count_nonzero(wrong):,} of {len(sets):,} sets, {error:.2e}")
    print(f"in all: {total:.2e}")


if __name__ == "__main__":
    main()
