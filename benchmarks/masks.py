"""Time whole `layoutc compile --masks` processes, beside the same commands without masks.

python benchmarks/masks.py

Figures are medians of the wall-clock time, of the processor time of all of a command's processes,
and of the peak memory of its largest process. The exit status is 1 if a command passes its budget.
"""

import argparse
import statistics
import sys

from compile import measure

import layoutc

COMMANDS = ("T", "sqrtT", "Z_6", "Z_8", "Z_8 --set masks.holes=true", "Z_9")
BUDGETS = {"Z_8": (5, 300)}
"""The most wall-clock seconds and megabytes for a command with masks."""


def median_figures(arguments, repeats):
    command = [sys.executable, "-m", "layoutc", "compile", *arguments]
    return map(statistics.median, zip(*(measure(command) for _ in range(repeats)), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats, misses = parser.parse_args().repeats, []
    for command in COMMANDS:
        gate, *options = command.split()
        qubits = len(layoutc.compile(gate).qubits)
        plain, _, _ = median_figures([gate, *options], repeats)
        seconds, processor, megabytes = median_figures([gate, *options, "--masks"], repeats)
        print(
            f"{command:28} {qubits:6,} qubits, {plain:5.2f} s without masks, {seconds:5.2f} s with "
            f"them ({seconds / plain:.1f} ×), {processor:5.2f} s of processor, {megabytes:4.0f} MB",
            flush=True,
        )
        most_seconds, most_megabytes = BUDGETS.get(command, (seconds, megabytes))
        misses += [command] * (seconds > most_seconds or megabytes > most_megabytes)
    if misses:
        sys.exit(f"over budget: {', '.join(misses)}")


if __name__ == "__main__":
    main()
