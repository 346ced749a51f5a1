"""A sweep's error and acceptance against one of its axes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layoutc.base.plots import check_plot_path, save_figure
from layoutc.base.reading import choose
from layoutc.simulation.results import Simulation

_MOST_LEGEND_ROWS = 24

Place = dict[str, Any]
"""A point's value on every axis."""


def plot(
    points: Sequence[tuple[Mapping[str, object], Simulation]], path: Path, x: str | None
) -> None:
    check_plot_path(path)
    places = [_place(varied, result) for varied, result in points]
    values = {axis: list(dict.fromkeys(place[axis] for place in places)) for axis in places[0]}
    x = choose(x, values, what="axis") if x else max(values, key=lambda axis: len(values[axis]))
    others = [axis for axis in values if axis != x and len(values[axis]) > 1]
    if x == "rounds" and len({(at["rounds"], at["post_rounds"]) for at in places}) == len(
        values[x]
    ):
        # The rounds after the rotation go with the total, and need no curves of their own.
        others = [axis for axis in others if axis != "post_rounds"]
    position = _positions(values[x])
    curves = defaultdict(list)
    for place, (_, result) in zip(places, points, strict=True):
        label = ", ".join(_label(axis, place[axis]) for axis in others)
        curves[label].append((position[place[x]], result))

    figure = Figure(figsize=(7.5, 5.5), dpi=110, layout="constrained")
    error_axes, accepted_axes = figure.subplots(2, sharex=True, height_ratios=[2.5, 1])
    for label, curve in curves.items():
        _draw(error_axes, accepted_axes, label, sorted(curve, key=lambda point: point[0]))
    first = points[0][1]
    fixed = [
        _label(axis, values[axis][0]) for axis in ("gate", "protocol") if len(values[axis]) == 1
    ]
    error_axes.set_title(_plain(", ".join([*fixed, f"on {first.target}"])))
    error_axes.set_ylabel("logical error (▽: bound only)")
    if any(result.interval[1] for _, result in points):
        error_axes.set_yscale("log")
    accepted_axes.set(ylabel="accepted", ylim=(0, 1.05), xlabel=x)
    ticks = list(position.values())
    if min(ticks) > 0 and max(ticks) >= 8 * min(ticks) and isinstance(values[x][0], float):
        accepted_axes.set_xscale("log")
        accepted_axes.set_xticks([], minor=True)
    accepted_axes.set_xticks(ticks, [_text(value) for value in position])
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if 1 < len(curves) <= _MOST_LEGEND_ROWS:
        figure.legend(loc="outside right upper", fontsize="small")
    save_figure(figure, path)


def _place(varied: Mapping[str, object], result: Simulation) -> Place:
    axes = ("rounds", "post_rounds", "tolerance", "silent_rounds", "gate", "protocol")
    numbers = {
        key: value if isinstance(value, int | float) else str(value)
        for key, value in varied.items()
    }
    return numbers | {axis: getattr(result, axis) for axis in axes}


def _positions(values: list[Any]) -> dict[Any, float]:
    """Numbers stand at their value. Words, and numbers beside an infinity, stand in a row."""
    if not all(isinstance(value, int | float) for value in values):
        return {value: position for position, value in enumerate(values)}
    if all(map(math.isfinite, values)):
        return {value: value for value in sorted(values)}
    return {value: position for position, value in enumerate(sorted(values))}


def _draw(
    error_axes: Axes, accepted_axes: Axes, label: str, curve: list[tuple[float, Simulation]]
) -> None:
    (line,) = accepted_axes.plot(
        [x for x, _ in curve], [result.acceptance for _, result in curve], "o-", label=label
    )
    colour = line.get_color()
    resolved = [(x, result.logical_error) for x, result in curve if result.resolved]
    error_axes.plot([x for x, _ in resolved], [error for _, error in resolved], "o-", color=colour)
    for x, result in curve:
        if result.resolved:
            error_axes.vlines(x, *result.interval, color=colour)
        else:
            error_axes.plot(x, result.interval[1], "v", color=colour, fillstyle="none")


def _label(axis: str, value: object) -> str:
    return _text(value) if axis in ("gate", "protocol") else f"{axis} = {_text(value)}"


def _text(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else _plain(str(value))


def _plain(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return "".join(filter(str.isprintable, text)).replace("$", r"\$")
