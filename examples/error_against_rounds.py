"""Redraw the paper's simulated error against rounds (arXiv:2604.15436, Sec. VI B).

Its setting: long-range checks, p = 1e-3, infinite bias, half of the rounds after the rotation,
and S standing in for the rotation. Beside each curve stands the exact `correct` protocol.
The sweeps are saved as they go, so a second run resumes.
"""

import argparse
import math
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from layoutc.estimation import estimate
from layoutc.simulation import sweep

P = 1e-3
SETTING = {"target": "paper", "connectivity": "long-range", "cnot_order": "direction"}
NOISES = ("constant", "scaled")


def lower_bound(upper: float, k: int) -> float:
    """The paper's rescaling of the stand-in's error, for rotation noise that is scaled."""
    triples = math.comb(2 ** (k + 2) - 1, 2) / 3
    from_rotation = 2 * P / 3 / 2 ** (k - 2)
    residual = (upper / triples) ** (1 / 3) - from_rotation
    return triples * (residual / 2 ** (k - 2) + from_rotation) ** 3


def draw_curve(axes, results, colour, style):
    rounds = [result.rounds for result in results]
    axes.plot(rounds, [result.logical_error for result in results], style, color=colour, ms=4)
    lows, highs = zip(*(result.interval for result in results), strict=True)
    axes.vlines(rounds, lows, highs, color=colour, lw=0.8)


def draw(curves, ks, path):
    figure = Figure(figsize=(9, 4.4), dpi=100, layout="constrained")
    for axes, noise in zip(figure.subplots(1, 2, sharey=True), NOISES, strict=True):
        for colour, k in enumerate(ks):
            stand_in, exact = (curves[noise, k, is_stand_in] for is_stand_in in (True, False))
            draw_curve(axes, stand_in, f"C{colour}", "s:")
            draw_curve(axes, exact, f"C{colour}", "o-")
            floor = estimate(f"Z_{k}", overrides={"noise.rotation": noise}, **SETTING).p_dist
            axes.axhline(floor, color=f"C{colour}", ls="--", lw=0.8)
            if noise == "scaled":
                upper = [result.logical_error for result in stand_in]
                lower = [lower_bound(each, k) for each in upper]
                rounds = [result.rounds for result in stand_in]
                axes.fill_between(rounds, lower, upper, color=f"C{colour}", alpha=0.15, lw=0)
        axes.set(title=f"{noise} rotation noise", xlabel="rounds in all", yscale="log")
    figure.axes[0].set(ylabel="logical error", ylim=(1e-9, 1e-2))
    keys = {f"k = {k}": {"color": f"C{colour}"} for colour, k in enumerate(ks)} | {
        "S stand-in": {"color": "k", "ls": ":", "marker": "s", "ms": 4},
        "exact": {"color": "k", "marker": "o", "ms": 4},
        "the paper's formula": {"color": "k", "ls": "--", "lw": 0.8},
        "the paper's bounds": {"color": "k", "lw": 8, "alpha": 0.15},
    }
    handles = [Line2D([], [], label=label, **style) for label, style in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(keys), fontsize="small")
    figure.savefig(path, metadata={"Software": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build"), help="folder for the files")
    parser.add_argument("--samples", type=int, default=24_000, help="for each point")
    parser.add_argument("--workers", type=int, help="all cores by default")
    parser.add_argument("--quick", action="store_true", help="T at two rounds, to try it out")
    options = parser.parse_args()
    ks, halves = ([2], [1]) if options.quick else ([2, 3, 4], [1, 2, 3, 4, 5])

    curves = {}
    for k in ks:
        for stand_in in (True, False):
            found = sweep(
                f"Z_{k}",
                protocol="correct",
                rounds=[(half, half) for half in halves],
                vary={"noise.rotation": NOISES},
                stand_in=stand_in,
                sampling="aimed",
                samples=options.samples,
                workers=options.workers,
                out=options.out / f"rounds-{'stand-in' if stand_in else 'exact'}.csv",
                **SETTING,
            )
            for point in found.points:
                noise, result = point.varied["noise.rotation"], point.result
                curves.setdefault((noise, k, stand_in), []).append(result)
                low, high = result.interval
                print(
                    f"k = {k}  {'stand-in' if stand_in else 'exact':8}  {noise:8}  "
                    f"{result.rounds:2} rounds  {result.logical_error:.2e}  {low:.1e}..{high:.1e}",
                    flush=True,
                )
    draw(curves, ks, options.out / "error-against-rounds.png")


if __name__ == "__main__":
    main()
