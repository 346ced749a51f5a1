"""Draw the error of T against the bias, and against the qubit-rounds that a state costs.

Every point is a sweep that is saved as it goes, so a second run resumes.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import layoutc

BIASES = [30, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9]
RUIZ = Path(__file__).with_name("ruiz_noise.toml")
NARROW = {"rounds": 3, "post_rounds": 2}
WIDE = {"arches": "side-blocking", "output_width": 3, "output_distance": 11}
DEEP = {"arches": "side-blocking", "code_distance": 5, "output_distance": 15}
BRIEF = {"output_distance": 9, "protocol": "verify", "rounds": 1, "post_rounds": 3}
IDLE = {"noise.idle": 1e-3}
LABEL = {"textcoords": "offset points", "fontsize": 8}

# For each noise model, our factories: the name, the target, changes to it, and the options.
OURS = {
    "paper: no idle noise, infinite bias": [
        ("distance 3", "paper", {}, NARROW),
        ("distance 5", "paper", {}, DEEP),
    ],
    "paper: no idle noise, bias 1e3": [("width 3", "paper", {"noise.bias": 1e3}, WIDE)],
    "paper: idle noise p, infinite bias": [
        ("distance 3", "paper", IDLE, {"output_distance": 13, "rounds": 5}),
        ("distance 5", "paper", IDLE, DEEP | {"output_distance": 17}),
    ],
    "Ruiz et al.'s noise: idle noise p, bias 80": [("width 3", RUIZ, {}, WIDE | BRIEF)],
}
# The name, the noise, the qubit-rounds and the error.
PUBLISHED = [
    ("Tiurev et al.", "no idle noise, bias 1e5, ideal output", 35 * 10, 3.5e-8),
    ("Ruiz et al.", "idle noise p, infinite bias", 53 * 5.5, 3e-7),
    ("Ruiz et al.", "idle noise p, bias 80", 1_680, 7e-7),
    ("cultivation", "idle noise p, no bias", 57_000, 2.1e-9),
]


def simulated(folder, name, samples, **options):
    out = folder / f"{name}.csv"
    found = layoutc.sweep("T", out=out, samples=samples, **options)
    for point in found.points:
        each = point.result
        print(
            f"{name} {point.varied or ''}: {each.logical_error:.2e} ({each.interval[0]:.2e} to "
            f"{each.interval[1]:.2e}), {each.acceptance:.1%} accepted, {each.qubits} qubits, "
            f"{each.qubit_rounds:,.0f} qubit-rounds"
        )
    return [point.result for point in found.points]


def draw_bias(folder, samples, biases):
    figure = Figure(figsize=(6.4, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    curves = {"width 1: 51 qubits, 3 + 2 rounds": NARROW, "width 3: 104 qubits, 6 + 2 rounds": WIDE}
    for label, options in curves.items():
        name = f"bias-width-{options.get('output_width', 1)}"
        results = simulated(
            folder, name, samples, target="paper", vary={"noise.bias": biases}, **options
        )
        (line,) = axes.loglog(biases, [each.logical_error for each in results], "o-", label=label)
        axes.vlines(
            biases, *zip(*(each.interval for each in results), strict=True), line.get_color()
        )
    axes.set(xlabel="bias", ylabel="error of an accepted T state", title="T on paper, p = 1e-3")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def draw_cost(folder, samples, models):
    figure = Figure(figsize=(8, 4.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    for number, model in enumerate(models):
        for place, (name, target, overrides, options) in enumerate(OURS[model]):
            file = f"cost-{number}-{place}"
            (found,) = simulated(
                folder, file, samples, target=target, overrides=overrides, **options
            )
            point = found.qubit_rounds, found.interval[1]
            axes.loglog(*point, "o", color=f"C{number}", label=None if place else model)
            axes.annotate(name, point, (0, -13), color=f"C{number}", ha="center", **LABEL)
    for place, (name, noise, *point) in enumerate(PUBLISHED):
        axes.loglog(
            *point, "s", color="0.35", fillstyle="none", label=None if place else "published"
        )
        is_last = place == len(PUBLISHED) - 1
        axes.annotate(
            f"{name}\n{noise}",
            point,
            (-7 if is_last else 7, -2),
            color="0.35",
            ha="right" if is_last else "left",
            **LABEL,
        )
    axes.set(xlabel="qubit-rounds for one accepted T state", ylabel="error", xlim=(200, 1e5))
    axes.set(ylim=(1e-15, 1e-5), title="T factories at a physical error rate of p = 1e-3")
    axes.grid(alpha=0.3)
    axes.legend(
        loc="lower right",
        fontsize=8,
        title="ours at the upper end of the interval",
        title_fontsize=8,
    )
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/imperfect-chips"))
    parser.add_argument("--samples", type=int, default=15_000, help="for each point")
    parser.add_argument("--quick", action="store_true", help="only a few of the points")
    arguments = parser.parse_args()
    folder, samples = arguments.out, arguments.samples
    biases, models = (BIASES[2:3], [*OURS][1:2]) if arguments.quick else (BIASES, OURS)
    draw_bias(folder, samples, biases).savefig(folder / "simulation-bias.png")
    draw_cost(folder, samples, models).savefig(folder / "simulation-cost.png")


if __name__ == "__main__":
    main()
