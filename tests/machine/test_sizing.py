from dataclasses import replace
from itertools import pairwise

import pytest

import layoutc
from layoutc import InputError, NoMachineError, Workload, estimate_machine
from layoutc.machine import DataCode
from layoutc.machine.data_code import Memory
from layoutc.noise import noise_model

WORK = Workload(qubits=40, rotations={2: 1000}, cnots=500, h_gates=300, parallelism=16)
CNOTS = Workload(qubits=20, cnots=1e4)
THEIR_CATS = {"noise.kappa_1_per_s": 100, "noise.cnot_ns": "1/kappa_2"}


@pytest.fixture(scope="module")
def machine():
    return estimate_machine(WORK, synthesis_error=5e-4)


# Logical qubits, CNOTs, Toffolis and budget; then the photons and the data sector that
# anb-estimator 0.3.3 gives for them, as benchmarks/anb_machines.py prints.
@pytest.mark.parametrize(
    ("qubits", "cnots", "toffolis", "budget", "photons", "theirs"),
    [
        (20, 100, 100, 1e-3, 11, 591),
        (40, 1e3, 1e3, 1e-3, 13, 1_405),
        (100, 1e5, 1e5, 1e-2, 15, 3_475),
        (500, 1e7, 1e7, 1e-2, 18, 23_287),
        (2_326, 4.2e8, 3.2e8, 0.333, 19, 108_196),
    ],
)
def test_the_data_sector_is_within_a_quarter_of_anb_estimators(
    qubits, cnots, toffolis, budget, photons, theirs
):
    work = Workload(qubits=qubits, cnots=cnots + toffolis * 10.1 / 2.2)
    overrides = THEIR_CATS | {"noise.photons": photons}
    ours = estimate_machine(work, error=budget / 2, overrides=overrides)
    assert ours.data_qubits == pytest.approx(theirs, rel=0.25)


def test_every_listed_machine_meets_the_budget_and_gets_its_states_in_time(machine):
    assert len(machine.trade_off) > 4
    for each in machine.trade_off:
        assert 5e-4 < each.error <= 1e-3
        assert each.control_lines == 3 * each.qubits
        for bank in each.factories:
            assert bank.copies * each.seconds / bank.state_seconds >= bank.states * (1 - 1e-9)
    for small, large in pairwise(machine.trade_off):
        assert (small.qubits < large.qubits, small.seconds > large.seconds) == (True, True)


def test_a_shorter_code_would_miss_the_budget(machine):
    shorter = DataCode(1, machine.code.length - 2)
    per_round = sum(Memory(noise_model(layoutc.load_target("cat"))).errors(shorter))
    assert 61 * WORK.steps * shorter.length * per_round > 5e-4


def test_the_factories_deliver_what_the_machine_counts_on(machine):
    for bank in machine.factories:
        found = layoutc.estimate(bank.gate, options=bank.options)
        assert found.qubits == bank.qubits
        assert found.delivered_error <= bank.state_error == found.error_bound


def test_more_lanes_take_more_copies_and_less_time(machine):
    fast = estimate_machine(WORK, synthesis_error=5e-4, lanes=1000)
    assert fast.lanes == 16
    assert fast.seconds < machine.seconds / 10
    assert fast.copies["S"] > machine.copies["S"]


def test_less_bias_and_longer_programs_take_wider_codes():
    def width(bias, cnots):
        work = replace(CNOTS, cnots=cnots)
        return estimate_machine(work, target="paper", overrides={"noise.bias": bias}).code.width

    assert [width(1e9, 1e3), width(1e9, 1e7), width(1e3, 1e3)] == [1, 3, 5]


@pytest.mark.slow
def test_a_chip_of_finite_bias_gets_a_wide_output_and_a_surface_code():
    work = Workload(qubits=4, rotations={2: 100})
    found = estimate_machine(work, error=1e-4, target="paper", overrides={"noise.bias": 1e4})
    assert (found.code.width, found.options.output_width) == (3, 3)
    assert found.error <= 1e-4


def test_a_chip_of_finite_bias_keeps_the_options_that_are_given():
    work, options = Workload(qubits=4, rotations={2: 100}), layoutc.FactoryOptions(rounds=2)
    found = estimate_machine(
        work, error=1e-2, target="paper", overrides={"noise.bias": 1e4}, options=options
    )
    assert (found.code.width, found.options.rounds, found.options.output_width) == (3, 2, 1)


def test_many_copies_are_shared_among_the_fewest_sectors(machine):
    t_bank, s_bank = machine.factories
    large = replace(machine, factories=(replace(t_bank, copies=30), replace(s_bank, copies=100)))
    assert (large.sectors, large.sector) == (3, ("10xT", "34xS"))
    heavy = replace(machine, factories=(replace(t_bank, copies=30, qubits=2_000),))
    assert (heavy.sectors, heavy.sector) == (2, ("15xT",))


def test_noisy_states_are_named_as_the_cause():
    work = Workload(qubits=2, h_gates=1e9)
    with pytest.raises(NoMachineError, match="3,000,000,000 states of S give"):
        estimate_machine(work, options=layoutc.FactoryOptions())


@pytest.mark.parametrize(
    ("overrides", "kind"), [({"noise.bias": 10}, "minority"), ({"noise.p": 0.09}, "dominant")]
)
def test_the_error_that_no_code_holds_is_named_as_the_cause(overrides, kind):
    with pytest.raises(NoMachineError, match=f"mostly from {kind} errors"):
        estimate_machine(CNOTS, error=1e-6, target="paper", overrides=overrides)


def test_a_chip_without_noise_meets_a_budget_of_zero():
    work = Workload(qubits=1, rotations={2: 1})
    found = estimate_machine(work, error=0, target="paper", overrides={"noise.p": 0})
    assert (found.error, found.code) == (0, DataCode(1, 3))


@pytest.mark.parametrize("bad", [{"error": 1}, {"synthesis_error": 0.1}, {"lanes": 0}])
def test_bad_input_is_refused(bad):
    with pytest.raises(InputError):
        estimate_machine(CNOTS, **bad)
