"""The trade between a machine's qubits and its run time, as a plot."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from layoutc.base.plots import check_plot_path, save_figure
from layoutc.machine.bill import Machine


def plot_trade_off(machine: Machine, path: Path) -> None:
    check_plot_path(path)
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    others = machine.trade_off or (machine,)
    axes.plot([each.seconds for each in others], [each.qubits for each in others], "o-")
    axes.plot(machine.seconds, machine.qubits, "*", markersize=16, label="chosen")
    for lanes, fastest in {each.lanes: each for each in others}.items():
        axes.annotate(
            f"{lanes} lane{'s' * (lanes > 1)}",
            (fastest.seconds, fastest.qubits),
            xytext=(7, 7),
            textcoords="offset points",
        )
    axes.set(xscale="log", xlabel="run time (s)", ylabel="physical qubits")
    axes.set_title(f"Estimated machines for an error of {machine.budget:g}")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(0.15)
    axes.grid(alpha=0.3)
    axes.legend()
    save_figure(figure, path)
