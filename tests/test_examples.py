"""The examples that draw the manual's figures run, and print what the manual says."""

import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.slow
def test_the_cost_example_draws_both_figures_and_finds_the_break_even(
    tmp_path, monkeypatch, capsys
):
    script = EXAMPLES / "cost_figures.py"
    monkeypatch.setattr(sys, "argv", [script.name, "--out", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    assert "break-even, nearest, scaled noise: k = 6.00" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {"costs-error.png", "costs-cost.png"}


@pytest.mark.slow
def test_the_synthesis_example_draws_its_figures_and_finds_the_slopes_of_theory(
    tmp_path, monkeypatch, capsys
):
    script = EXAMPLES / "synthesis_figures.py"
    arguments = ["--out", str(tmp_path), "--unitaries", "40", "--epsilon", "1e-3"]
    monkeypatch.setattr("sys.argv", [str(script), *arguments])
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    slopes = [float(slope) for slope in re.findall(r"([\d.]+) log2", printed)]
    assert slopes == pytest.approx([3, 1.994, 1.38, 1.161], rel=0.1)
    assert "cheaper at equal error" in printed
    assert len(list(tmp_path.glob("synthesis-*.png"))) == 3


@pytest.mark.slow
def test_the_machines_example_prints_the_manuals_table(tmp_path, capsys):
    runpy.run_path(str(EXAMPLES / "machines.py"))["main"](tmp_path)
    assert capsys.readouterr().out in (EXAMPLES.parent / "docs" / "machine.md").read_text("utf-8")
    assert (tmp_path / "machine-trade-off.png").stat().st_size > 5_000
