"""The manual's cells from qpdk and KQCircuits go to masks, which KLayout then judges."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from judge import ETCH, Bonded, Chip
from klayout import db

import layoutc
from layoutc.compiler.design import Design

PAGE = (Path(__file__).parents[2] / "docs/cells.md").read_text(encoding="utf-8")


def block(words):
    (found,) = (
        each for each in re.findall(r"```[^\n]*\n(.*?)```", PAGE, re.DOTALL) if words in each
    )
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kit", "name", "file", "islands"),
    [
        ("qpdk", "qpdk", "xmon.gds", 1),
        ("qpdk", "flipmon", "flipmon.gds", 2),
        ("kqcircuits", "kqcircuits", "round.oas", 1),
    ],
)
def test_a_kits_qubit_is_made_as_drawn_and_has_our_netlist(tmp_path, kit, name, file, islands):
    pytest.importorskip(kit)
    subprocess.run([sys.executable, "-c", block(f'.write("{file}")')], cwd=tmp_path, check=True)
    (tmp_path / "chip.toml").write_text(block(f"# {name}.toml"), encoding="utf-8")
    layout = layoutc.compile("T", target=tmp_path / "chip.toml", output_width=3, output_distance=3)
    chip, keys = Chip(Design(layout, masks=True)), layout.target.masks
    assert chip.design.findings == ()

    bonded = Bonded(chip)
    assert bonded.has_our_netlist(shorted={"flux", "flux_a", "flux_b"})
    junctions = sum((chip.qubit.region(at) for at in keys.cell_junction_layers), db.Region())
    others = [
        each
        for each in bonded.islands()
        if each[0].interacting(chip.qubit.region((22, 0))).is_empty()
    ]
    assert len(others) == islands * len(layout.transmons)
    assert not any(above.interacting(junctions).is_empty() for above, _ in others)
    assert sum(not below.is_empty() for _, below in others) == (name == "flipmon") * len(
        layout.transmons
    )

    least = round(1000 * layout.target.design_rules.min_width_um)
    for die in (chip.qubit, chip.wiring):
        assert die.metal.width_check(least - 2, False, db.Metrics.Euclidian, 80).is_empty()
        assert die.region(ETCH).width_check(1_998, False, db.Metrics.Euclidian, 80).is_empty()

    # All that the kit etches is etched, but for the couplers' ends and the bumps' lands.
    def drawn(layers):
        return sum(map(chip.plan.region, layers), db.Region())

    ours = chip.plan.region(layout.target.layers.coupler).sized(3_000) + chip.qubit.region(
        (30, 0)
    ).sized(11_000)
    for die, gaps, metal in (
        (chip.qubit, keys.cell_etch_layers, keys.cell_metal_layers),
        (chip.wiring, keys.cell_wiring_etch_layers, keys.cell_wiring_metal_layers),
    ):
        assert (drawn(gaps) - drawn(metal) - die.region(ETCH) - ours).sized(-20).is_empty()
        assert (drawn(metal) & die.region(ETCH)).sized(-20).is_empty()
