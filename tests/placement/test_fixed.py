import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import layoutc
from layoutc.blocks.reed_muller import ReedMuller
from layoutc.rules.checking import logical_findings


def chip(columns, rows, dead_qubits=(), dead_couplers=()):
    lattice = {
        "columns": columns,
        "rows": rows,
        "dead_qubits": dead_qubits,
        "dead_couplers": dead_couplers,
    }
    return layoutc.load_target("cat", {"lattice": lattice})


def sites(columns, rows):
    return [(x, y) for x in range(columns) for y in range(rows) if (x + y) % 2 == 0]


def errors(layout):
    return [str(finding) for finding in logical_findings(layout) if finding.severity == "error"]


def misfit(*gates, **options):
    with pytest.raises(layoutc.RuleError) as raised:
        layoutc.compile(*gates, **options)
    return raised.value.findings[0]


@pytest.mark.slow
def test_t_is_placed_on_99_of_100_chips_with_two_percent_dead():
    placed = 0
    for seed in range(100):
        dead = random.Random(seed).sample(sites(30, 30), 9)
        with suppress(layoutc.RuleError):
            layout = layoutc.compile("T", target=chip(30, 30, dead))
            assert {qubit.site for qubit in layout.qubits} <= set(sites(30, 30)) - set(dead)
            assert errors(layout) == []
            placed += 1
    assert placed >= 99


@settings(max_examples=30)
@given(
    gates=st.sampled_from(["T", "sqrtT", "2xT", "sqrtT or T"]),
    size=st.tuples(st.integers(20, 30), st.integers(20, 30)),
    rng=st.randoms(),
    connectivity=st.sampled_from(["nearest", "long-range"]),
    output_distance=st.integers(1, 9),
    teleport=st.booleans(),
)
def test_whatever_is_placed_passes_every_rule(gates, size, rng, **options):
    inner = rng.sample(sites(size[0] - 1, size[1] - 1), 6)
    target = chip(*size, inner[:3], [((x, y), (x + 1, y + 1)) for x, y in inner[3:]])
    try:
        assert errors(layoutc.compile(gates, target=target, **options)) == []
    except layoutc.RuleError as error:
        assert error.findings[0].rule == "fit"


@pytest.mark.parametrize("parity", [0, 1])
def test_the_one_place_that_is_left_is_found_in_any_orientation(compiled, parity):
    """The chip's live sites are those of one turned and mirrored factory, and no more."""
    shape = [qubit.site for qubit in compiled("sqrtT", output_distance=1).qubits]
    live = {(14 - y + parity, 18 - x + parity) for x, y in shape}
    target = chip(18, 22, [site for site in sites(18, 22) if site not in live])
    layout = layoutc.compile("sqrtT", target=target, output_distance=1)
    assert {qubit.site for qubit in layout.qubits} == live


def test_arches_change_boundary_to_avoid_dead_sites():
    """Only the sites of a factory whose widest arch has gone to the other side are alive."""
    code = ReedMuller(k=3, connectivity="nearest")
    rims = code.boundary("rows", swapped=[4]) | code.boundary("columns")
    live = set((code.core() | rims).moved((4, 4)).sites)
    target = chip(22, 16, [site for site in sites(22, 16) if site not in live])
    layout = layoutc.compile("sqrtT", target=target, output_distance=1)
    boundary = {(arch.width, arch.shift): arch.boundary for arch in layout.arches[:4]}
    assert boundary[4, 0] != boundary[2, 0]
    assert errors(layout) == []


def test_arches_are_named_as_they_stand_on_the_chip(compiled):
    for layout in (compiled("sqrtT", target="cat-250"), compiled("Z_4", "sqrtT", "T", "T")):
        for arch in layout.arches:
            along = int(arch.boundary in ("left", "right"))
            code = [qubit.site for qubit in layout.qubits_with("code", factory=arch.factory)]
            own = [layout.qubits[index].site for index in arch.qubits]
            centre = (min(at[along] for at in code) + max(at[along] for at in code)) / 2
            assert sum(at[along] for at in own) / len(own) == centre + 2 * arch.width * arch.shift
            beyond = own[0][1 - along] > max(at[1 - along] for at in code)
            assert beyond == (arch.boundary in ("top", "right"))


def test_too_few_sites_are_counted_and_the_largest_gate_is_named():
    assert misfit("Z_5", target="cat-250").message == (
        "Z_5 does not fit cat-250: it needs 352 sites and the chip has 246 live ones.\n"
        "The largest gate that fits is Z_3."
    )


def test_a_lattice_of_the_wrong_shape_is_named():
    assert "reach past the lattice of 25 × 20" in misfit("Z_4", target="cat-250").message


@pytest.mark.parametrize(
    ("dead", "name"),
    [
        ({"dead_qubits": [(10, 10)]}, "qubit (10, 10)"),
        ({"dead_couplers": [((10, 10), (11, 11))]}, "coupler (10, 10)–(11, 11)"),
    ],
)
def test_what_blocks_the_best_position_is_named(dead, name):
    finding = misfit("Z_4", target=chip(23, 23, **dead))
    assert name in finding.message
    assert finding.location == (10, 10)


def test_an_output_without_a_route_is_named():
    assert "no route" in misfit("T", target=chip(11, 10), output_distance=11).message


def test_a_sector_that_does_not_fit_names_a_part_that_does():
    message = misfit("6xT", target="cat-250").message
    part = message.split("This part fits: ")[1].removesuffix(".")
    assert part in ("2xT", "3xT", "4xT")
    assert errors(layoutc.compile(part, target="cat-250")) == []
