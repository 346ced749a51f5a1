"""Time whole `layoutc compile --masks` processes, beside the same commands without masks.

python benchmarks/masks.py

Figures are medians of the processor time of all of a command's processes, and of the peak memory of
its largest process. The exit status is 1 if a command passes its budget.
"""

import argparse
import statistics
import sys

from compile import measure

import layoutc

COMMANDS = ("Z_4", "Z_4 --set masks.holes=true", "Z_6", "Z_8", "Z_8 --set masks.holes=true", "Z_9")
BUDGETS = {"Z_4": (5, 2_000), "Z_8": (60, 2_000)}
"""The most seconds and megabytes for a gate."""


def median_figures(arguments, repeats):
    command = [sys.executable, "-m", "layoutc", "compile", *arguments]
    _, seconds, megabytes = zip(*(measure(command) for _ in range(repeats)), strict=True)
    return statistics.median(seconds), statistics.median(megabytes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats, misses = parser.parse_args().repeats, []
    for command in COMMANDS:
        gate, *options = command.split()
        qubits = len(layoutc.compile(gate).qubits)
        plain, _ = median_figures([gate, *options], repeats)
        seconds, megabytes = median_figures([gate, *options, "--masks"], repeats)
        print(
            f"{command:28} {qubits:6,} qubits, {plain:5.2f} s without masks, {seconds:5.2f} s and "
            f"{megabytes:4.0f} MB with them, {1e3 * (seconds - plain) / qubits:5.2f} ms a qubit",
            flush=True,
        )
        most_seconds, most_megabytes = BUDGETS.get(gate, (seconds, megabytes))
        misses += [command] * (seconds > most_seconds or megabytes > most_megabytes)
    if misses:
        sys.exit(f"over budget: {', '.join(misses)}")


if __name__ == "__main__":
    main()
