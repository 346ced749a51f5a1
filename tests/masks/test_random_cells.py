"""On cells that nobody has looked at, the rules of the masks agree with KLayout."""

import gdstk
import numpy as np
import pytest
from judge import Bonded, Chip, point
from klayout import db

import layoutc
from layoutc.compiler.design import Design

GAPS, METAL, JUNCTION, OUTLINE = 3, 4, 5, 10
CORNERS = {"ne": (1, 1), "nw": (-1, 1), "sw": (-1, -1), "se": (1, -1)}
OF_NETS = {"mask-short", "mask-open", "floating"}
OF_WIDTHS = {"mask-width", "mask-spacing", "mask-corner"}


def random_cell(rng, style):
    """An island in the middle, and six leads that may come too near it or each other."""

    def between(low, high):
        return round(rng.uniform(low, high), rng.integers(4))

    right, top, radius = between(240, 330), between(240, 330), between(50, 90)
    width, gap = between(6, 16), between(4, 14)
    drive, flux = complex(between(-90, 90), between(150, 190)), -1j * between(170, 190)
    short = complex(between(-20, 20), -radius - between(8, 30))
    ports, leads = {"drive": drive, "flux": flux}, [[flux, short]]
    leads.append([drive, complex(drive.real + between(-100, 100), between(radius, 140))])
    for name, (x, y) in CORNERS.items():
        ports[name] = complex(right * x, between(120, top - 40) * y)
        end = complex(between(0.7 * radius, 130) * x, between(0.7 * radius, 110) * y)
        leads.append([ports[name], ports[name] - 60 * x, end])
    metal = [
        gdstk.ellipse(0j, radius, tolerance=0.05),
        *(gdstk.ellipse(at, 22, tolerance=0.2) for at in (drive, flux)),
        *(part for lead in leads for part in gdstk.FlexPath(lead, width).to_polygons()),
    ]
    outline = gdstk.rectangle((-right, -top), (right, top), OUTLINE)
    cleared = gdstk.boolean(gdstk.offset(metal, gap, use_union=True), outline, "and")
    drawn = {
        "conductors": gdstk.boolean(metal, [], "or", layer=METAL),
        "with ground": gdstk.boolean(
            metal, gdstk.boolean(outline, cleared, "not"), "or", layer=METAL
        ),
        "gaps": gdstk.boolean(cleared, metal, "not", layer=GAPS),
    }
    junction = gdstk.rectangle((radius - 5, -1), (radius + gap + 5, 1), JUNCTION)
    labels = [gdstk.Label(name, at) for name, at in (ports | {"ground": short}).items()]
    return gdstk.Cell("random").add(outline, junction, *drawn[style], *labels)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("style", ["conductors", "with ground", "gaps"])
def test_a_random_cell_has_a_finding_just_when_klayout_finds_a_fault(tmp_path, style, seed):
    cell = random_cell(np.random.default_rng([seed, len(style)]), style)
    gdstk.Library().add(cell).write_gds(tmp_path / "cell.gds")
    keys = {
        "cell.file": str(tmp_path / "cell.gds"),
        "wiring.lines": ["drive", "flux"],
        "wiring.style": "vertical",
        "masks.cell_etch_layers": [GAPS] * (style == "gaps"),
        "masks.cell_junction_layers": [JUNCTION],
    }
    chip = Chip(Design(layoutc.compile("S", output_distance=3, overrides=keys), masks=True))
    findings, bonded = chip.design.findings, Bonded(chip)

    islands = {bonded.net("qubit", point(centre)) for centre in chip.floorplan.centres}
    is_sound = bonded.has_our_netlist(shorted={"flux"})
    is_sound &= islands.isdisjoint({bonded.ground, *bonded.nets.values()})
    assert is_sound == OF_NETS.isdisjoint(at.rule for at in findings if at.severity == "error")

    # The limit is 2 µm, less the rounding of two edges.
    checks = chip.qubit.metal.width_check, chip.qubit.metal.space_check
    is_wide = all(check(1_998, False, db.Metrics.Euclidian, 80).is_empty() for check in checks)
    assert is_wide == OF_WIDTHS.isdisjoint(finding.rule for finding in findings)
