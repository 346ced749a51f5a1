import runpy
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "examples" / "cost_figures.py"


def test_the_example_draws_both_figures_and_finds_the_break_even(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [SCRIPT.name, "--out", str(tmp_path)])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    assert "break-even, nearest, scaled noise: k = 6.00" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {"costs-error.png", "costs-cost.png"}
