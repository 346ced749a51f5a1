"""On a hybrid chip, placement keeps check qubits on transmons, and a rule finds any that stray."""

from pathlib import Path

import pytest

import layoutc
from layoutc.ir import Assignment

HYBRID = str(Path(__file__).parents[2] / "examples/transmon_checks.toml")
FIXED = {"lattice.columns": 24, "lattice.rows": 30, "lattice.dead_qubits": [[3, 17]]}


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("sublattice", ["even", "odd"])
@pytest.mark.parametrize("gates", ["T", "T or T"])
def test_a_finished_chip_keeps_its_transmons_where_they_were_made(gates, sublattice, width):
    overrides = FIXED | {"check_qubits.sublattice": sublattice}
    layout = layoutc.compile(gates, target=HYBRID, overrides=overrides, output_width=width)
    for qubit in layout.qubits:
        on_transmon = qubit.site[0] % 2 == (sublattice == "odd")
        assert all((duty.role == "check") == on_transmon for duty in qubit.duties)
    assert layoutc.check(layout) == ()
    other = {"check_qubits.sublattice": "odd" if sublattice == "even" else "even"}
    found = layoutc.check(layout, overrides=other)
    assert {(each.rule, *each.qubits) for each in found} == {
        ("transmons", qubit.index) for qubit in layout.qubits
    }


@pytest.mark.parametrize("width", [1, 3])
def test_each_mode_has_the_same_transmons(width):
    layout = layoutc.compile("sqrtT", target=HYBRID, deterministic=True, output_width=width)
    assert layoutc.check(layout) == ()
    assert layout.transmons == {check.qubit for check in layout.checks}
    assert all(mode.transmons == layout.transmons for mode in layout.modes)


def test_a_qubit_that_changes_its_kind_between_modes_is_found():
    layout = layoutc.compile("T or T", target=HYBRID)
    shared = next(qubit for qubit in layout.qubits_with("check") if qubit.other_duties)
    qubits = list(layout.qubits)
    duties = (Assignment(role="arch", factory=1),)
    qubits[shared.index] = shared.model_copy(update={"other_duties": duties})
    found = layoutc.check(layout.model_copy(update={"qubits": tuple(qubits)}))
    assert [each.qubits for each in found if each.rule == "transmons"] == [(shared.index,)]
