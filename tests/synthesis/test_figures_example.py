import re
import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "synthesis_figures.py"


def test_the_example_draws_its_figures_and_finds_the_slopes_of_theory(
    tmp_path, monkeypatch, capsys
):
    arguments = ["--out", str(tmp_path), "--unitaries", "40", "--epsilon", "1e-3"]
    monkeypatch.setattr("sys.argv", [str(SCRIPT), *arguments])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    printed = capsys.readouterr().out
    slopes = [float(slope) for slope in re.findall(r"([\d.]+) log2", printed)]
    assert slopes == pytest.approx([3, 1.994, 1.38, 1.161], rel=0.1)
    assert "cheaper at equal error" in printed
    assert len(list(tmp_path.glob("synthesis-*.png"))) == 3
