"""Draw the error of T against the bias, and against the qubit-rounds that a state costs.

Every point is a sweep that is saved as it goes, so a second run resumes. The points of the second
picture are also printed as a table.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import layoutc
from layoutc.noise import Rates, noise_model

BIASES = [30, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9]
RUIZ = Path(__file__).with_name("ruiz_noise.toml")
NARROW = {"rounds": 3, "post_rounds": 2}
WIDE = {"arches": "side-blocking", "output_width": 3, "output_distance": 11}
DEEP = {"arches": "side-blocking", "code_distance": 5, "output_distance": 15}
BRIEF = {"output_distance": 9, "protocol": "verify", "rounds": 1, "post_rounds": 3}
IDLE = {"noise.idle": 1e-3}
LABEL = {"textcoords": "offset points", "fontsize": 8}

NEARLY_PERFECT = 1e-6
"""A final readout that errs this seldom is a thousand times better than any other step."""


class Point(NamedTuple):
    name: str
    noise: str
    qubit_rounds: float
    error: float
    has_perfect_readout: bool
    is_unprotected: bool
    """Whether the output is a repetition code or ideal, and so no match for a minority error."""
    about: str


# For each noise model, our factories: the name, the target, changes to it, and the options.
OURS = {
    "no idle noise, infinite bias": [
        ("distance 3", "paper", {}, NARROW),
        ("distance 5", "paper", {}, DEEP),
    ],
    "no idle noise, bias 1e3": [("width 3", "paper", {"noise.bias": 1e3}, WIDE)],
    "idle noise p, infinite bias": [
        ("distance 3", "paper", IDLE, {"output_distance": 13, "rounds": 5}),
        ("distance 5", "paper", IDLE, DEEP | {"output_distance": 17}),
    ],
    "idle noise p, bias 80": [("width 3", RUIZ, {}, WIDE | BRIEF)],
}
STAND_IN = "S in place of T, which is harsher"
PUBLISHED = [
    Point("Tiurev et al.", "no idle noise, bias 1e5", 35 * 10, 3.5e-8, True, True, "ideal output"),
    Point("Ruiz et al.", "idle noise p, infinite bias", 53 * 5.5, 3e-7, True, True, STAND_IN),
    Point("Ruiz et al.", "idle noise p, bias 80", 1_680, 7e-7, False, False, STAND_IN),
    Point("cultivation", "idle noise p, no bias", 57_000, 2.1e-9, False, False, "surface code"),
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


def our_points(folder, samples, models):
    """Each stands at the upper end of its interval, and pays for any closing round."""
    for number, noise in enumerate(models):
        for place, (name, target, overrides, options) in enumerate(OURS[noise]):
            chip = layoutc.load_target(target, overrides)
            # At distance 5 many more chains share the error, so it takes more samples.
            needed = samples * (2 if "code_distance" in options else 1)
            (found,) = simulated(folder, f"cost-{number}-{place}", needed, target=chip, **options)
            rounds = found.rounds_before, found.post_rounds, found.closing_rounds
            yield Point(
                name,
                noise,
                found.qubit_rounds,
                found.interval[1],
                has_perfect_readout=Rates.of(noise_model(chip)).readout <= NEARLY_PERFECT,
                is_unprotected=found.output_width == 1,
                about=f"`{found.protocol}`, {' + '.join(map(str, filter(None, rounds)))} rounds, "
                f"{found.qubits} qubits",
            )


def mark(*, has_perfect_readout=False, is_unprotected=False, colour="0.2"):
    return {
        "marker": "^" if is_unprotected else "o",
        "fillstyle": "none" if has_perfect_readout else "full",
        "color": colour,
        "linestyle": "none",
        "markersize": 7,
    }


def draw_cost(ours):
    figure = Figure(figsize=(8, 4.8), dpi=110, layout="constrained")
    axes = figure.subplots()
    noises = dict.fromkeys(point.noise for point in ours)
    colours = {noise: f"C{number}" for number, noise in enumerate(noises)}
    for point in (*ours, *PUBLISHED):
        colour, at = colours[point.noise] if point in ours else "0.4", point[2:4]
        flags = {key: getattr(point, key) for key in ("has_perfect_readout", "is_unprotected")}
        axes.loglog(*at, **mark(colour=colour, **flags))
        if point in ours:
            offset = (7, -11) if point.name == "width 3" else (8, -2)
            axes.annotate(point.name, at, offset, color=colour, **LABEL)
            continue
        words = f"{point.name}{', harsher stand-in' * (point.about == STAND_IN)}\n{point.noise}"
        side = "right" if point is PUBLISHED[-1] else "left"
        axes.annotate(words, at, (-8 if side == "right" else 8, 3), color=colour, ha=side, **LABEL)
    axes.set(xlabel="qubit-rounds for one accepted T state, with any closing round", ylabel="error")
    axes.set(xlim=(200, 1e5), ylim=(1e-15, 1e-5), title="T factories at a physical error of 1e-3")
    axes.grid(alpha=0.3)
    entries = {noise: mark(colour=colour) | {"marker": "s"} for noise, colour in colours.items()}
    entries["published"] = mark(colour="0.4") | {"marker": "s"}
    entries["hollow: final readout perfect, or 1e-6"] = mark(has_perfect_readout=True)
    entries["triangle: output unprotected from minority errors"] = mark(is_unprotected=True)
    axes.legend(
        handles=[Line2D([], [], label=label, **style) for label, style in entries.items()],
        loc="lower right",
        fontsize=8,
        title="ours: the real rotation, at the upper end of the interval",
        title_fontsize=8,
    )
    return figure


def print_table(points):
    print("| Factory | Noise | What is run | Final readout | Output | Qubit-rounds | Error |")
    print("|---|---|---|---|---|---|---|")
    for point in points:
        readout = "perfect" if point.has_perfect_readout else "noisy"
        output = "unprotected" if point.is_unprotected else "protected"
        figures = f"{point.qubit_rounds:,.0f}", f"{point.error:.1e}".replace("e-0", "e-")
        print(f"| {' | '.join([*point[:2], point.about, readout, output, *figures])} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/imperfect-chips"))
    parser.add_argument("--samples", type=int, default=30_000, help="for each point")
    parser.add_argument("--quick", action="store_true", help="only a few of the points")
    arguments = parser.parse_args()
    folder, samples = arguments.out, arguments.samples
    biases, models = (BIASES[2:3], [*OURS][1:2]) if arguments.quick else (BIASES, OURS)
    draw_bias(folder, samples, biases).savefig(folder / "simulation-bias.png")
    ours = list(our_points(folder, samples, models))
    draw_cost(ours).savefig(folder / "simulation-cost.png")
    print_table([*ours, *PUBLISHED])


if __name__ == "__main__":
    main()
