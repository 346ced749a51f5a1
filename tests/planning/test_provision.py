"""Plans that need other factories than the usual ones, and refusals that say what would do."""

import pickle
import re

import pytest

import layoutc
from layoutc import FactoryOptions, InputError, NoMachineError, Workload, estimate_machine, plan

USUAL = {"options": FactoryOptions(protocol="verify")}
# These leave a search little to try, so that it is quick.
SHAPE = {"output_width": 1, "protocol": "verify", "arches": "side-blocking", "rounds": 1}


def overrides_of(refusal):
    assert refusal.improvements
    return {key: to for each in refusal.improvements for key, to in each.overrides.items()}


def assert_its_factories_keep_the_promise(found, **chip):
    """`estimate` knows nothing of the plan, and gives what each of its factories delivers."""
    machine, run = found.machine(), found.for_machine()
    for each in (found, run):
        states = sum(
            (at.states + at.correction_states)
            * layoutc.estimate(at.gate, options=at.options, **chip).delivered_error
            for at in each.factories
        )
        assert each.epsilon**2 + states <= each.error * (1 + 1e-9) <= each.budget
    states = sum(
        bank.states * layoutc.estimate(bank.gate, options=bank.options, **chip).delivered_error
        for bank in machine.factories
    )
    assert states <= machine.errors.states
    assert run.error <= machine.error <= found.budget


def test_a_million_toffolis_get_factories_of_distance_5():
    found = plan({"qubits": 100, "toffoli": 1e6}, ancillas=1, post_rounds=4, **SHAPE)
    assert (found.cost, found.factories[0].options.code_distance) == (4e6, 5)
    assert_its_factories_keep_the_promise(found)
    assert pickle.loads(pickle.dumps(found)).machine() == found.machine()


def test_s_gets_a_better_factory_when_it_is_s_that_needs_one():
    machine = estimate_machine(Workload(qubits=4, rotations={2: 10}, h_gates=1e5), **SHAPE)
    t_bank, s_bank = machine.factories
    assert s_bank.states * s_bank.state_error < machine.error <= 1e-3
    assert s_bank.states * layoutc.estimate("S", **SHAPE).delivered_error > 1e-3
    assert t_bank.options.code_distance == 3


def test_a_code_distance_of_5_is_planned_without_the_gates_that_lack_it(planned):
    found = planned("rz(pi/16) q[0];", code_distance=5, rounds=2, post_rounds=1, output_distance=5)
    assert {(at.gate.k <= 3, at.options.code_distance) for at in found.factories} == {(True, 5)}


def test_a_factory_is_judged_by_the_multiple_that_errs_the_most(planned):
    work = planned("rz(3*pi/16) q[0];", error=1e-6, max_k=4).chosen.ours.workload
    assert work.multiples == {4: 3, 3: 3, 2: 3}
    brief = FactoryOptions(protocol="local", rounds=1, output_distance=3)
    plain, wide = (
        estimate_machine(Workload(qubits=1, rotations={3: 1}, multiples=each), options=brief)
        for each in ({}, {3: 3})
    )
    delivered = layoutc.estimate("3pi/8", options=brief).delivered_error
    assert plain.factories[0].state_error < delivered < wide.factories[0].state_error


def test_noisy_states_get_a_larger_share_of_the_budget_from_synthesis():
    counts = {"qubits": 4, "rotations": 10, "t": 1e5}
    needed = plan(counts, error=0.1, max_k=2, **USUAL).machine().errors.states
    machine = plan(counts, error=1.5 * needed, max_k=2, **USUAL).machine()
    assert machine.errors.synthesis < machine.errors.states < machine.error <= 1.5 * needed


@pytest.mark.parametrize(
    ("target", "width"), [("cat", 1), pytest.param("hybrid", 3, marks=pytest.mark.slow)]
)
def test_the_chip_that_a_refusal_asks_for_gives_a_plan_and_a_machine(target, width):
    options = FactoryOptions(protocol="verify", output_width=width, output_distance=5, rounds=2)
    counts, chip = {"qubits": 4, "toffoli": 1e5}, {"target": target, "options": options, "max_k": 2}
    with pytest.raises(InputError, match=r"must (fall|rise) from|times rarer") as refusal:
        plan(counts, **chip)
    assert plan(counts, overrides=overrides_of(refusal.value), **chip).machine().error <= 1e-3


@pytest.mark.parametrize(
    ("work", "chip"),
    [
        (Workload(qubits=2, h_gates=1e9), USUAL),
        (Workload(qubits=2, cnots=1e9), {"target": "paper", "overrides": ["noise.bias=100"]}),
    ],
    ids=["states", "data"],
)
def test_the_flags_that_a_missing_machine_asks_for_give_one(work, chip):
    with pytest.raises(NoMachineError) as refusal:
        estimate_machine(work, **chip)
    flags = re.findall(r"--set ([^ )]+)", str(refusal.value))
    assert estimate_machine(work, **chip | {"overrides": flags}).error <= 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("counts", "error", "target"),
    [
        # ECDLP-256, as anb-estimator counts it.
        ({"qubits": 2326, "toffoli": 3.2e8, "cnots": 4.2e8}, 0.333, "cat"),
        ({"qubits": 8, "t": 100, "rotations": 5}, 1e-3, "hybrid"),
    ],
    ids=["ECDLP", "hybrid"],
)
def test_what_the_usual_factories_cannot_do_is_planned_with_chosen_ones(counts, error, target):
    found = plan(counts, error=error, ancillas=1, target=target)
    assert found.factories[-1].options != FactoryOptions()
    assert_its_factories_keep_the_promise(found, target=target)
