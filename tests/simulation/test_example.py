import runpy
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "error_against_rounds.py"


@pytest.mark.slow
def test_the_example_draws_both_kinds_of_curve(tmp_path, monkeypatch, capsys):
    options = ["--quick", "--samples", "1", "--workers", "1", "--out", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["example", *options])
    example = runpy.run_path(EXAMPLE, run_name="__main__")
    assert [line.split()[3] for line in capsys.readouterr().out.splitlines()] == [
        *2 * ["stand-in"],
        *2 * ["exact"],
    ]
    assert (tmp_path / "error-against-rounds.png").stat().st_size > 10_000
    assert example["lower_bound"](3.5e-8, k=2) == pytest.approx(3.5e-8)


def test_every_point_of_the_picture_of_costs_stands_in_the_manuals_table(capsys):
    example = runpy.run_path(EXAMPLE.with_name("imperfect_chips.py"))
    page = (EXAMPLE.parents[1] / "docs" / "simulation-results.md").read_text(encoding="utf-8")
    for noise, factories in example["OURS"].items():
        assert all(f"| {name} | {noise} |" in page for name, *_ in factories)
    example["print_table"](example["PUBLISHED"])
    rows = capsys.readouterr().out.splitlines()
    assert rows
    assert all(row in page for row in rows)
