import json
import re
import shlex
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import layoutc
from layoutc.cli.machine import MachineEstimate
from layoutc.estimation.delivery import delivery
from layoutc.machine import ErrorSplit

WIDE = ("--counts", "qubits=40,rotations=1000", "--error", "1e-2")


@pytest.fixture
def program(tmp_path):
    path = tmp_path / "layers.qasm"
    path.write_text("qubit[16] q; bit[16] c; for int i in [1:20] { t q; h q; c = measure q; }")
    return path


def test_out_compiles_the_machines_copies_with_its_options(cli, program):
    machine = cli("plan", program, "--lanes", 8, "--out", "out", "--json").json["machine"]
    layout = layoutc.load("out")
    assert Counter(factory.gate.name for factory in layout.factories) == machine["copies"]
    assert machine["copies"]["S"] > 1
    assert layout.options().protocol == machine["options"]["protocol"]
    assert machine["qubits"] == machine["data_qubits"] + machine["factory_qubits"]
    assert sum(machine["errors"].values()) <= 1e-3


def test_copies_beyond_a_sectors_limit_are_shared_out(program):
    found = layoutc.plan(program)
    machine = found.machine()
    large = replace(machine, factories=tuple(replace(at, copies=50) for at in machine.factories))
    order = MachineEstimate(found, large).order(layoutc.load_target("cat"))
    assert [sector.gates for sector in order.sectors] == [("25xT", "25xS")]
    assert "one of 2 equal sectors" in order.notes[0]


@pytest.mark.slow
def test_a_chip_that_can_carry_no_factory_is_named_as_the_cause(cli, program):
    found = cli("plan", program, "--set", "couplers.max_degree=2", "--json").json
    assert "can carry no factory for T" in found["no_machine"]


def test_the_plan_that_is_shown_is_the_one_that_the_machine_runs(cli):
    found = cli("plan", *WIDE, "--json").json
    machine = found["machine"]
    assert machine["errors"]["synthesis"] == pytest.approx(found["epsilon"] ** 2)
    *banks, _ = machine["factories"]
    for demand, bank in zip(found["factories"], banks, strict=True):
        assert demand["states"] + demand["correction_states"] == pytest.approx(
            bank["states"], abs=1
        )
        assert (demand["qubits"], demand["options"]) == (bank["qubits"], bank["options"])
    states = sum(bank["states"] * bank["state_error"] for bank in banks)
    assert found["error"] - found["epsilon"] ** 2 == pytest.approx(states, rel=1e-3)
    assert found["cost_best"] <= found["cost"] == found["chosen"]["ours"]["cost"]


def test_a_share_holds_with_the_machines_factories(cli):
    assert cli("plan", *WIDE, "--share", 0.8, "--json").json["error"] <= 8e-3


def test_the_summary_begins_with_qubits_and_time_and_ends_with_the_comparison(cli):
    found, text = cli("plan", *WIDE, "--json").json, cli("plan", *WIDE).out
    _, _, qubits, time, *_ = (line.split() for line in text.splitlines())
    assert qubits[:3] == ["physical", "qubits", f"{found['machine']['qubits']:,}"]
    assert float(time[2]) == pytest.approx(found["machine"]["seconds"], rel=0.01)
    assert text.index(f"{found['cost']:,.1f}") < text.index("copies") < text.index("T alone")


@pytest.mark.slow
def test_the_lowered_circuit_is_the_one_that_the_machine_runs(cli, program):
    program.write_text("qubit q; for int i in [1:140] { rz(0.05 + 0.005 * i) q; barrier q; }")
    arguments = ("plan", program, "--error", 0.01, "--max-k", 2, "--json")
    alone, found = cli(*arguments, "--no-machine").json, cli(*arguments, "--lowered", "l").json
    assert found["epsilon"] ** 2 <= 8e-3 < alone["epsilon"] ** 2
    run = layoutc.plan(program, error=0.01, max_k=2).for_machine()
    assert Path("l").read_text() == run.lowered_qasm(workers=1)


@pytest.mark.slow
def test_factories_with_options_of_their_own_are_written_as_sectors_of_their_own(cli, program):
    # Z_4 has no factory of distance 5, which so many S states need.
    program.write_text("qubit[2] q; rz(pi/16) q[0]; for int i in [1:10**7] { h q[1]; barrier q; }")
    found = cli("plan", program, "--out", "out", "--json").json
    sectors = [found, *found["further_sectors"]]
    banks = {bank["gate"]: bank for bank in found["machine"]["factories"]}
    assert [banks[gate]["options"]["code_distance"] for gate in ("Z_4", "S")] == [3, 5]
    copies, states = Counter(), {}
    for sector in sectors:
        assert shlex.split(sector["compile"])[-1] == sector["sector"]["out"]
        layout = layoutc.load(sector["sector"]["out"])
        for at, factory in enumerate(layout.factories):
            copies[factory.gate.name] += 1
            states[factory.gate.name] = (
                delivery(layout, at).error * banks[factory.gate.name]["states"]
            )
    assert copies == found["machine"]["copies"]
    assert sum(states.values()) <= found["machine"]["errors"]["states"]


def test_factories_that_err_more_in_their_sector_are_said_to_and_then_set_apart(program):
    found, chip = layoutc.plan(program), layoutc.load_target("cat")
    machine = found.machine()

    def checked(share):
        """As if the lone factories were perfect, and the rest took a share of the budget."""
        banks = tuple(replace(at, state_error=0.0) for at in machine.factories)
        errors = ErrorSplit(share * machine.budget, 0, 0, 0)
        estimate = MachineEstimate(found, replace(machine, factories=banks, errors=errors))
        return estimate.checked(estimate.order(chip), chip)

    within, beyond = checked(0), checked(1)
    assert (len(within.sectors), [at.gates for at in beyond.sectors]) == (1, [("T",), ("S",)])
    # The same factories in another order of CNOTs differ by less than a factor of two.
    error = float(re.search(r"a run is (\S+),", within.notes[0])[1])
    assert machine.errors.states / 2 < error < 2 * machine.errors.states


def test_what_is_unknown_is_null_in_json(cli):
    arguments = ("--counts", "qubits=9,h=1e18", "--target", "paper", "--set", "noise.p=0.3")
    whole = ("--rounds", 1, "--post-rounds", 1, "--output-distance", 1, "--output-width", 1)
    run = cli("plan", *arguments, *whole, "--code-distance", 3, "--protocol", "verify", "--json")
    assert json.loads(run.out, parse_constant=pytest.fail)["machine"] is None
    assert "Infinity" not in run.out


def test_the_plan_still_prints_when_no_machine_meets_the_budget(cli):
    arguments = ("plan", "--counts", "qubits=9,t=1,cnots=1e9", "--target", "paper")
    arguments += ("--set", "noise.bias=100", "--rounds", 3, "--error", "1e-2")
    run, found = cli(*arguments), cli(*arguments, "--json").json
    assert (run.status, found["cost"], found["machine"]) == (0, 1, None)
    assert "cost in T states" in run.out
    assert "minority errors" in found["no_machine"]


def test_a_finished_chip_is_said_to_be_too_small(cli, program):
    run = cli("plan", program, "--target", "cat-250", "--lanes", 8)
    assert "The machine is larger than cat-250" in run.out


def test_copies_that_do_not_fit_a_finished_chip_give_way_to_one_of_each(program):
    found = layoutc.plan(program, target="cat-250")
    machine = found.machine()
    large = replace(machine, factories=tuple(replace(at, copies=10) for at in machine.factories))
    order = MachineEstimate(found, large).order(layoutc.load_target("cat-250"))
    assert [sector[:2] for sector in order.sectors] == [(("T", "S"), machine.options)]
    assert "do not fit cat-250 together" in order.notes[0]


def test_the_plot_is_drawn(cli, program):
    cli("plan", program, "--plot", "trade.svg")
    assert "8 lanes" in Path("trade.svg").read_text()


@pytest.mark.parametrize(
    "flags", [("--plot", "a.gif"), ("--lanes", 0), ("--no-machine", "--plot", "a.png")]
)
def test_bad_flags_exit_2_and_write_nothing(cli, program, flags):
    assert cli("plan", program, *flags, "--out", "out").status == 2
    assert not Path("out").exists()
