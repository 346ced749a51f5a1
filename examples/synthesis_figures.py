"""Redraw the synthesis figures of arXiv:2604.15436 from optimal words, and test its claims.

python examples/synthesis_figures.py --out figures
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from scipy.stats import unitary_group

from layoutc.estimation import estimate
from layoutc.synthesis import frontier

T_COLOUR, SQRT_T_COLOUR, SCALED_COLOUR = "#0072b2", "#d55e00", "#009e73"
LARGEST_FITTED_EPSILON = 0.1
# Cheaper words often have no T gate. The few dearer ones without any count as having one.
LEAST_COST_WITH_A_RATIO = 8


@dataclass
class Study:
    """For each cost budget (rows) and unitary (columns), the nearest word within the budget."""

    budgets: np.ndarray
    epsilon: np.ndarray
    cost: np.ndarray
    t_count: np.ndarray
    sqrt_t_count: np.ndarray

    def total_error(self, t_error, sqrt_t_error):
        """Mean cost and mean total error at each budget."""
        errors = self.epsilon**2 + self.t_count * t_error + self.sqrt_t_count * sqrt_t_error
        return self.cost.mean(axis=1), errors.mean(axis=1)

    def fit(self, values):
        """Slope and offset of values, one for each budget, against log2(1/ε)."""
        medians = np.median(self.epsilon, axis=1)
        fitted = medians < LARGEST_FITTED_EPSILON
        return np.polyfit(-np.log2(medians[fitted]), values[fitted], 1)


def study(unitaries, epsilon, step, **options):
    frontiers = [frontier(unitary, epsilon=epsilon, **options) for unitary in unitaries]
    # A frontier says nothing past its end. The error bars need five sixths of them to go on.
    last = np.quantile([words[-1].cost for words in frontiers], 1 / 6, method="lower")
    budgets = np.arange(0, last + step / 2, step)
    words = [
        [[w for w in each if w.cost <= budget][-1] for each in frontiers] for budget in budgets
    ]
    fields = ("epsilon", "cost", "t_count", "sqrt_t_count")
    return Study(
        budgets, *(np.array([[getattr(w, f) for w in row] for row in words]) for f in fields)
    )


def gate_errors(rotation_noise):
    """P_gate of T and √T at the paper's p = 1e-3, infinite bias and ten rounds."""
    overrides = {"noise.rotation": rotation_noise}
    return [
        estimate(gate, target="paper", overrides=overrides, rounds=5, post_rounds=5).p_gate
        for gate in ("T", "sqrtT")
    ]


def plot_spread(axes, x, samples, **style):
    """Medians with bars that hold 68% of the samples."""
    low, median, high = np.quantile(samples, [0.16, 0.5, 0.84], axis=1, method="nearest")
    axes.errorbar(x, median, [median - low, high - median], fmt="o", ms=3, lw=0.8, **style)


def draw_epsilon(t_only, with_sqrt_t):
    axes = Figure().subplots()
    for found, name, colour in (
        (t_only, "Clifford+T", T_COLOUR),
        (with_sqrt_t, "Clifford+T+√T", SQRT_T_COLOUR),
    ):
        slope, offset = found.fit(found.budgets)
        label = f"{name}: R = {slope:.2f} log₂(1/ε) − {-offset:.2f}"
        plot_spread(axes, found.budgets, found.epsilon, color=colour, label=label)
        axes.plot(found.budgets, 2 ** ((offset - found.budgets) / slope), "--", lw=1, color=colour)
    axes.set(xlabel="cost R, in T gates", ylabel="synthesis error ε", yscale="log")
    axes.legend()
    return axes.figure


def draw_share(found):
    top, bottom = Figure().subplots(2, sharex=True)
    for counts, name, colour in (
        (found.t_count, "T", T_COLOUR),
        (found.sqrt_t_count, "√T", SQRT_T_COLOUR),
    ):
        share = 100 * (counts > 0).mean(axis=1)
        top.plot(found.budgets, share, "o-", ms=3, lw=1, color=colour, label=f"at least one {name}")
    top.set(ylabel="words, in %")
    top.legend()
    shown = found.budgets >= LEAST_COST_WITH_A_RATIO
    plot_spread(bottom, found.budgets[shown], sqrt_t_per_t(found)[shown], color=SQRT_T_COLOUR)
    bottom.set(xlabel="cost R, in T gates", ylabel="√T gates per T gate")
    return top.figure


def sqrt_t_per_t(found):
    return found.sqrt_t_count / np.maximum(found.t_count, 1)


def draw_total_error(curves):
    axes = Figure().subplots()
    colours = (T_COLOUR, SQRT_T_COLOUR, SCALED_COLOUR)
    for (label, (costs, errors)), colour in zip(curves.items(), colours, strict=True):
        axes.plot(costs, errors, "o-", ms=3, lw=1, color=colour, label=label)
        axes.plot(costs[errors.argmin()], errors.min(), "*", ms=12, color=colour)
    axes.set(xlabel="mean cost, in T gates", ylabel="mean total error", yscale="log")
    axes.set(xlim=(12, None), ylim=(4e-7, 1e-4))
    axes.legend()
    return axes.figure


def print_savings(curves):
    t_costs, t_errors = curves["Clifford+T"]
    t_cost, t_error = t_costs[t_errors.argmin()], t_errors.min()
    for label, (costs, errors) in curves.items():
        best = errors.argmin()
        cost, error = costs[best], errors[best]
        print(f"{label}: least total error {error:.2e} at cost {cost:.1f}")
        if error < t_error:
            print(f"  {1 - cost / t_cost:.0%} cheaper with {1 - error / t_error:.0%} less error")
            equal = np.interp(t_error, errors[best::-1], costs[best::-1])
            print(f"  {1 - equal / t_cost:.0%} cheaper at equal error (cost {equal:.1f})")


def print_slopes(t_only, with_sqrt_t, equal_prices):
    gates = (with_sqrt_t.t_count + with_sqrt_t.sqrt_t_count).mean(axis=1)
    for name, (slope, offset) in {
        "Clifford+T cost": t_only.fit(t_only.budgets),
        "Clifford+T+√T cost": with_sqrt_t.fit(with_sqrt_t.budgets),
        "Clifford+T+√T gates, in the cheapest words": with_sqrt_t.fit(gates),
        "Clifford+T+√T gates, in the shortest words": equal_prices.fit(equal_prices.budgets),
    }.items():
        print(f"{name}: {slope:.2f} log2(1/ε) {offset:+.2f}")
    ratios = sqrt_t_per_t(with_sqrt_t)[with_sqrt_t.budgets >= LEAST_COST_WITH_A_RATIO]
    low, median, high = np.quantile(ratios, [0.16, 0.5, 0.84])
    print(f"√T gates per T gate: {median:.2f} ({low:.2f} to {high:.2f})")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("figures"), help="folder for the pictures")
    parser.add_argument("--unitaries", type=int, default=100, help="how many, at least 2")
    parser.add_argument("--epsilon", type=float, default=4e-5, help="where each frontier ends")
    options = parser.parse_args()

    unitaries = unitary_group.rvs(2, size=options.unitaries, random_state=0)
    t_only = study(unitaries, options.epsilon, 1, gate_set="T")
    with_sqrt_t = study(unitaries, options.epsilon, 0.5)
    equal_prices = study(unitaries, options.epsilon, 1, sqrt_t_cost=1)
    curves = {"Clifford+T": t_only.total_error(*gate_errors("constant"))}
    for noise in ("constant", "scaled"):
        curves[f"Clifford+T+√T, {noise} noise"] = with_sqrt_t.total_error(*gate_errors(noise))
    print_slopes(t_only, with_sqrt_t, equal_prices)
    print_savings(curves)

    options.out.mkdir(parents=True, exist_ok=True)
    mpl.rcParams.update({"figure.figsize": (5.5, 3.8), "figure.constrained_layout.use": True})
    for name, figure in {
        "synthesis-epsilon": draw_epsilon(t_only, with_sqrt_t),
        "synthesis-share": draw_share(with_sqrt_t),
        "synthesis-total-error": draw_total_error(curves),
    }.items():
        figure.savefig(options.out / f"{name}.png", dpi=110)


if __name__ == "__main__":
    main()
