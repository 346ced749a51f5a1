"""The estimate against the simulator, and the factories that `--error` chooses.

`estimates` compares the delivered error and acceptance with a simulation of each point of a grid.
`choices` times `layoutc compile --error` on each of several chips, and simulates what it chose.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import layoutc
from layoutc.estimation.delivery import delivery

MOST_RATIO, MOST_POINTS = 2, 3
FEWEST_SAMPLES = 5_000

IDLE = {"noise.idle": 1e-3}
POOR_ROTATION = {"noise.rotation_error": 1e-2}
STURDY = {"arches": "side-blocking"}
WIDE, DEEP = STURDY | {"output_width": 3}, STURDY | {"code_distance": 5}


def run(protocol: str, rounds: int, post_rounds: int = 0, length: int = 9) -> dict[str, object]:
    sizes = {"rounds": rounds, "post_rounds": post_rounds, "output_distance": length}
    return {"protocol": protocol, **sizes}


ESTIMATES = [
    ("T", "cat", {}, {}),
    ("T", "cat", {}, run("direct", 3, length=5)),
    ("T", "cat", {}, run("verify", 1, 3, length=5)),
    ("T", "cat-250", {}, {}),
    ("T", "paper", {}, run("verify", 3, 1, length=7)),
    ("T", "paper", {}, run("direct", 5)),
    ("T", "paper", {}, run("flag", 4, 2)),
    ("T", "paper", {}, run("correct", 4, 3)),
    ("T", "paper", {}, run("local", 4, 2)),
    ("T", "paper", {}, run("silent", 3, 1, length=5)),
    ("T", "paper", {}, {"cnot_order": "direction", **run("direct", 6)}),
    ("T", "paper", IDLE, run("preselect", 4)),
    ("T", "paper", IDLE, run("verify", 3, 2)),
    ("T", "paper", {"noise.p": 3e-3}, run("verify", 3, 2)),
    ("T", "paper", {"noise.bias": 1e5}, {}),
    ("T", "paper", {"noise.readout": 1e-3}, {}),
    ("T", "paper", {"noise.readout": 1e-3}, STURDY),
    ("T", "paper", {"noise.over_rotation": 0.037}, {}),
    ("T", "paper", {"noise.bias": 1e3, "noise.rotation_error": 5e-3}, WIDE),
    ("T", "paper", {"noise.bias": 80}, WIDE | {"output_distance": 7}),
    ("T", "paper", {"noise.bias": 1e4}, WIDE | run("correct", 4, 2, length=7)),
    ("T", "hybrid", {}, WIDE),
    ("T", "hybrid", {}, WIDE | run("verify", 4, 2, length=7)),
    ("T", "paper", {}, DEEP | run("verify", 6, 3, length=11)),
    ("T", "paper", POOR_ROTATION, DEEP),
    ("T", "paper", {"noise.p": 2e-3}, DEEP | run("flag", 5, 4, length=7)),
    ("T", "cat", POOR_ROTATION, DEEP | run("local", 6, 3)),
    ("T", "paper", {"noise.bias": 1e4, **POOR_ROTATION}, WIDE | DEEP | run("local", 6, 3)),
    ("S", "cat", {}, {}),
    ("S", "paper", {}, run("direct", 4, length=7)),
    ("S", "paper", POOR_ROTATION, DEEP | run("local", 6, 3)),
    ("sqrtT", "cat", {}, {}),
    ("sqrtT", "paper", {"noise.rotation": "scaled"}, run("correct", 4, 4)),
    ("sqrtT", "paper", {}, {"connectivity": "long-range", **run("direct", 5)}),
    ("3pi/8", "cat", {}, run("preselect", 5, length=7)),
    ("Z_4", "cat", {}, {}),
    ("Z_4", "paper", {}, run("flag", 4, 2)),
    ("Z_5", "cat", {}, {}),
    ("Z_5", "paper", {}, run("flag", 5, 4)),
    ("Z_5", "cat", {}, run("correct", 1, 6, length=5)),
    ("15pi/32", "paper", {}, run("flag", 4, 2)),
    ("Z_6", "paper", {"noise.rotation": "scaled"}, run("local", 4, 2)),
    ("T", "paper", {"noise.bias": 1e7}, run("local", 14, 8, length=25)),
]
CHOICES = [
    ("T", "cat", {}, 1e-4),
    ("T", "cat", {}, 1e-6),
    ("T", "cat", {}, 1e-8),
    ("T", "cat", POOR_ROTATION, 2e-9),
    ("T", "cat-250", {}, 1e-8),
    ("T", "paper", {}, 1e-12),
    ("T", "paper", IDLE, 1e-7),
    ("T", "paper", {"noise.p": 3e-3}, 1e-7),
    ("T", "paper", {"noise.readout": 1e-3}, 1e-6),
    ("T", "paper", {"noise.over_rotation": 0.037}, 2e-7),
    ("T", "paper", {"noise.bias": 1e3, "noise.rotation_error": 5e-3}, 5e-7),
    ("T", "paper", {"noise.bias": 1e4, **POOR_ROTATION}, 1e-8),
    ("T", "hybrid", {}, 1e-6),
    ("S", "cat", {}, 1e-9),
    ("sqrtT", "cat", {}, 1e-7),
    ("Z_4", "paper", {}, 1e-7),
    ("Z_5", "cat", {}, 1e-6),
    ("T", "hybrid", {}, 1e-9),
    ("T", "cat", POOR_ROTATION, 1e-12),
]


def simulated(layout: layoutc.Layout, most: int, workers: int | None) -> layoutc.Simulation:
    """Draw four times as many samples until the interval is narrow, or there are enough."""
    samples = min(FEWEST_SAMPLES, most)
    while True:
        result = layoutc.simulate(layout, samples=samples, workers=workers)
        if result.interval[1] <= MOST_RATIO * result.logical_error or 4 * samples > most:
            return result
        samples *= 4


def in_words(gate: str, target: str, *settings: dict[str, object]) -> str:
    pairs = (
        f"{key.removeprefix('noise.')}={value}" for at in settings for key, value in at.items()
    )
    return " ".join([gate, target, *pairs])


def with_interval(result: layoutc.Simulation) -> str:
    return f"{result.logical_error:.2e} ({result.interval[0]:.1e} to {result.interval[1]:.1e})"


def compare_estimates(part: slice, samples: int, workers: int | None) -> bool:
    all_agree = True
    for gate, target, overrides, options in ESTIMATES[part]:
        layout = layoutc.compile(gate, target=target, overrides=overrides, **options)
        started = time.process_time()
        found = delivery(layout)
        cpu_s, result = time.process_time() - started, simulated(layout, samples, workers)
        ratio = found.error / result.logical_error
        points = 100 * (found.acceptance - result.acceptance)
        agrees = 1 / MOST_RATIO <= ratio <= MOST_RATIO and abs(points) <= MOST_POINTS
        all_agree &= agrees
        print(
            f"{'ok  ' if agrees else 'MISS'} ratio {ratio:.2f} points {points:+.1f} {cpu_s:.2f} s"
            f"  {found.error:.2e} against {with_interval(result)}, {result.acceptance:.1%}"
            f"  {in_words(gate, target, overrides, options)}",
            flush=True,
        )
    return all_agree


def timed_choice(gate: str, target: str, overrides: dict[str, float], error: float) -> tuple:
    """What the command answers, the layout that it writes, and what that takes in words."""
    with tempfile.TemporaryDirectory() as out:
        words = [gate, "--target", target, "--error", str(error), "--out", out, "--json"]
        words += (word for key, value in overrides.items() for word in ("--set", f"{key}={value}"))
        command, started = [sys.executable, "-m", "layoutc", "compile", *words], time.monotonic()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            answer = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
        cost = (
            f"{time.monotonic() - started:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} s of CPU, "
            f"{usage.ru_maxrss / 1024:.0f} MB  {in_words(gate, target, overrides)} {error}"
        )
        return answer, answer["ok"] and layoutc.load(Path(out, "layout.json")), cost


def compare_choices(part: slice, samples: int, workers: int | None) -> bool:
    # A child is billed for its parent's memory, so all are timed before any is simulated.
    timed = [(point[-1], *timed_choice(*point)) for point in CHOICES[part]]
    all_meet = True
    for error, answer, layout, cost in timed:
        if not layout:
            print(f"none {cost}\n{answer['error']}", flush=True)
            continue
        result = simulated(layout, samples, workers)
        all_meet &= (meets := result.logical_error <= error)
        choice, options = answer["choice"], answer["choice"]["options"]
        print(
            f"{'ok  ' if meets else 'MISS'} {cost}: {options['protocol']} {options['rounds']} + "
            f"{options['post_rounds']}, distance {options['code_distance']}, output "
            f"{options['output_width']} × {options['output_distance']}, "
            f"{choice['qubit_rounds']:.0f} qubit-rounds, {choice['delivered_error']:.2e} against "
            f"{with_interval(result)}",
            flush=True,
        )
    return all_meet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", choices=["estimates", "choices"])
    parser.add_argument("--samples", type=int, default=20_000, help="the most for one point")
    parser.add_argument("--workers", type=int, help="all cores by default")
    parser.add_argument("--first", type=int, default=0, help="the point to start with")
    parser.add_argument("--count", type=int, help="how many points to run")
    arguments = parser.parse_args()
    part = slice(arguments.first, arguments.count and arguments.first + arguments.count)
    compare = compare_estimates if arguments.grid == "estimates" else compare_choices
    sys.exit(not compare(part, arguments.samples, arguments.workers))


if __name__ == "__main__":
    main()
