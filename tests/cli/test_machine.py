from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import layoutc
from layoutc.cli.machine import MachineEstimate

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
    order = MachineEstimate(large).order(found, layoutc.load_target("cat"), {})
    assert order.gates == ("25xT", "25xS")
    assert "one of 2 equal sectors" in order.note


@pytest.mark.slow
def test_a_chip_that_can_carry_no_factory_is_named_as_the_cause(cli, program):
    found = cli("plan", program, "--set", "couplers.max_degree=2", "--json").json
    assert "can carry no factory for T" in found["no_machine"]


def test_the_machine_runs_the_plan_that_it_says_it_does(cli):
    whole, part = (cli("plan", *WIDE, *more, "--json").json for more in ((), ("--share", 0.8)))
    assert part["error"] <= 8e-3 < whole["error"]
    assert whole["machine"] == part["machine"]
    assert "--share 0.8" in cli("plan", *WIDE).out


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


def test_copies_that_do_not_fit_a_finished_chip_give_way_to_the_plans_factories(program):
    found = layoutc.plan(program, target="cat-250")
    machine = found.machine()
    large = replace(machine, factories=tuple(replace(at, copies=10) for at in machine.factories))
    order = MachineEstimate(large).order(found, layoutc.load_target("cat-250"), {})
    assert (order.gates, order.keywords) == (("T",), {})
    assert "do not fit cat-250 together" in order.note


def test_the_plot_is_drawn(cli, program):
    cli("plan", program, "--plot", "trade.svg")
    assert "8 lanes" in Path("trade.svg").read_text()


@pytest.mark.parametrize(
    "flags", [("--plot", "a.gif"), ("--lanes", 0), ("--no-machine", "--plot", "a.png")]
)
def test_bad_flags_exit_2_and_write_nothing(cli, program, flags):
    assert cli("plan", program, *flags, "--out", "out").status == 2
    assert not Path("out").exists()
