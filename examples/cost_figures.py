"""Redraw the analytic figures of arXiv:2604.15436, and test its break-even claim.

python examples/cost_figures.py --out figures
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from layoutc.estimation import estimate
from layoutc.synthesis import synthesize

LEVELS = range(2, 13)
COSTED_LEVELS = range(2, 10)
BIASES = {1e3: "#56b4e9", 1e4: "#009e73", 1e5: "#d55e00", 1e7: "#cc79a7"}
PAPER_BIAS = 1e5


def as_in_paper(k, rotation, bias=PAPER_BIAS, **options):
    """Z_k at p = 1e-3 and ten rounds."""
    overrides = {"noise.rotation": rotation, "noise.bias": bias}
    return estimate(
        f"Z_{k}", target="paper", overrides=overrides, rounds=5, post_rounds=5, **options
    )


def error_figure():
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = {
        "p_dist": "(a) One state: $P_{dist}$",
        "p_gate": "(b) With corrections: $P_{gate}$",
        "total_error": "(c) With the outputs' errors too",
    }
    curves = [("constant", PAPER_BIAS, "black", "s")]
    curves += [("scaled", bias, colour, "o") for bias, colour in BIASES.items()]
    all_axes = figure.subplots(1, len(panels), sharey=True)
    for rotation, bias, colour, marker in curves:
        estimates = [as_in_paper(k, rotation, bias) for k in LEVELS]
        label = f"{rotation}, η = {bias:.0e}".replace("+0", "")
        for axes, (name, title) in zip(all_axes, panels.items(), strict=True):
            errors = [getattr(found, name) for found in estimates]
            axes.semilogy(LEVELS, errors, marker=marker, markersize=4, color=colour, label=label)
            axes.set(title=title, xlabel="k", xticks=LEVELS)
    all_axes[0].set_ylabel("logical error")
    all_axes[0].legend(frameon=False, fontsize=8)
    return figure


def cost_figure(costs, t_fit):
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    for (label, values), marker in zip(costs.items(), "osD^xv", strict=True):
        style = "--" if label.startswith("optimal") else "-"
        axes.semilogy(COSTED_LEVELS, values, style, marker=marker, markersize=4, label=label)
    axes.axhline(t_fit, color="black", linewidth=1, label="T alone, the paper's fit")
    axes.set(xlabel="k", ylabel="cost of $Z_k$, in T states")
    axes.legend(frameon=False, fontsize=8)
    return figure


def costs_against_k(epsilon):
    nearest = [as_in_paper(k, "scaled") for k in COSTED_LEVELS]
    long_range = [as_in_paper(k, "scaled", connectivity="long-range") for k in COSTED_LEVELS]
    gates = [found.gate.name for found in nearest]
    sqrt_t_cost = as_in_paper(3, "scaled").cost
    return {
        "long-range, scaled noise": [found.cost for found in long_range],
        "nearest, scaled noise": [found.cost for found in nearest],
        "nearest, constant noise": [as_in_paper(k, "constant").cost for k in COSTED_LEVELS],
        "nearest, scaled, as compiled": [found.compiled_cost for found in nearest],
        "optimal word of T": [
            synthesize(gate, epsilon=epsilon, gate_set="T").cost for gate in gates
        ],
        "optimal word of T and √T": [
            synthesize(gate, epsilon=epsilon, sqrt_t_cost=sqrt_t_cost).cost for gate in gates
        ],
    }


def print_break_even(costs, epsilon):
    print(f"{'k':<30}" + "".join(f"{k:>8}" for k in COSTED_LEVELS))
    for label, values in costs.items():
        print(f"{label:<30}" + "".join(f"{value:>8.2f}" for value in values))
    for connectivity, rotation in [
        ("long-range", "scaled"),
        ("nearest", "scaled"),
        ("nearest", "constant"),
    ]:
        found = as_in_paper(2, rotation, connectivity=connectivity, epsilon=epsilon)
        print(f"break-even, {connectivity}, {rotation} noise: k = {found.break_even_k:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("figures"), help="folder for the pictures")
    parser.add_argument("--epsilon", type=float, default=1e-3, help="synthesis error of the words")
    options = parser.parse_args()

    costs = costs_against_k(options.epsilon)
    print_break_even(costs, options.epsilon)
    t_fit = as_in_paper(3, "scaled", epsilon=options.epsilon).cost_t_only
    options.out.mkdir(parents=True, exist_ok=True)
    error_figure().savefig(options.out / "costs-error.png", dpi=90)
    cost_figure(costs, t_fit).savefig(options.out / "costs-cost.png", dpi=100)


if __name__ == "__main__":
    main()
