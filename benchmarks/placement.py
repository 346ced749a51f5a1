"""How often, and how fast, factories are placed on 30 × 30 lattices with 2% dead cats.

python benchmarks/placement.py

The peer is the plain way: slide the factory, as a growing lattice has it, over the chip.
"""

import random
import time

import layoutc

SIDE, DEAD_SHARE, CHIPS = 30, 0.02, 100
SITES = [(x, y) for x in range(SIDE) for y in range(SIDE) if (x + y) % 2 == 0]


def is_placed(gate, dead):
    lattice = {"columns": SIDE, "rows": SIDE, "dead_qubits": dead}
    try:
        layoutc.compile(gate, overrides={"lattice": lattice})
    except layoutc.RuleError:
        return False
    return True


def slides_in(shape, dead):
    live = set(SITES) - set(dead)
    return any(all((x + right, y + up) in live for x, y in shape) for right, up in SITES)


def main():
    count = round(DEAD_SHARE * len(SITES))
    chips = [random.Random(seed).sample(SITES, count) for seed in range(CHIPS)]
    for gate in ("T", "sqrtT", "Z_4"):
        shape = [qubit.site for qubit in layoutc.compile(gate).qubits]
        placed, seconds = 0, []
        for dead in chips:
            start = time.perf_counter()
            placed += is_placed(gate, dead)
            seconds.append(time.perf_counter() - start)
        slid = sum(slides_in(shape, dead) for dead in chips)
        print(
            f"{gate:6} {placed} of {CHIPS} placed, {slid} by sliding; slowest {max(seconds):.2f} s"
        )


if __name__ == "__main__":
    main()
