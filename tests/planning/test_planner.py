import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import layoutc
from layoutc.estimation import estimate
from layoutc.planning import plan
from layoutc.synthesis import synthesize

EXAMPLES = Path(__file__).parents[2] / "examples"
USUAL = {"options": layoutc.FactoryOptions(protocol="verify")}
"""With these, the planner may choose no better factories."""


def fourier(size):
    return np.exp(2j * np.pi * np.outer(range(size), range(size)) / size) / np.sqrt(size)


@pytest.mark.parametrize("options", [{}, {"error": 1e-5}, {"max_k": 2}, {"error": 0.05}])
def test_the_lowered_qft_is_the_fourier_transform(distance_from, options):
    found = plan(EXAMPLES / "qft.qasm", **options)
    assert distance_from(found, fourier(32)) <= found.epsilon + 1e-9
    assert found.epsilon**2 <= found.error <= found.budget


def test_the_lowered_phase_estimation_is_phase_estimation(distance_from):
    found = plan(EXAMPLES / "phase_estimation.qasm")
    counts = np.arange(16)
    hadamards = (-1.0) ** np.bitwise_count(counts[:, None] & counts) / 4
    powers = np.diag(np.exp(2j * np.pi * 0.3 * np.kron(counts, [0, 1])))
    lowest_bit_first = [int(f"{count:04b}"[::-1], 2) for count in counts]
    inverse = np.kron(fourier(16).conj()[lowest_bit_first], np.eye(2))
    expected = inverse @ powers @ np.kron(hadamards, [[0, 1], [1, 0]])
    assert distance_from(found, expected) <= found.epsilon + 1e-9
    assert found.saving > 0.4


def test_repeated_small_steps_are_not_all_dropped(planned, distance_from):
    steps = "for int i in [1:40] { rz(0.01) q[0]; barrier q; }"
    expected = expm(-0.2j * np.diag([1, -1]))
    found = planned(steps, n=1, error=1e-2)
    assert distance_from(found, expected) ** 2 <= found.error <= 1e-2
    hopeful = planned(steps, n=1, error=1e-2, incoherent=True)
    assert hopeful.cost == 0
    assert hopeful.error == pytest.approx(40 * np.sin(0.005) ** 2)


def delivered_with_corrections(name):
    """The cost and the error of a gate, by the attempts and errors that its factories deliver."""
    gate, unit = estimate(name).gate, estimate("T")
    figures = [
        (step.bare_qubits / step.delivered_acceptance, step.delivered_error)
        for step in map(estimate, (gate, *gate.corrections))
    ]
    in_all = 0.5 ** np.arange(len(figures)) @ np.array(figures)
    return in_all / (unit.bare_qubits / unit.delivered_acceptance, 1)


def test_a_native_rotation_has_the_cost_and_error_of_its_estimate(planned):
    found = planned("rz(pi/16) q;", error=1e-5)
    assert (found.cost, found.error) == pytest.approx(3 * delivered_with_corrections("Z_4"))
    demands = [(str(one.gate), one.states, one.correction_states) for one in found.factories]
    assert demands == [("Z_4", 3, 0), ("sqrtT", 0, 1.5), ("T", 0, 0.75)]


@pytest.mark.parametrize(
    ("angle", "method"),
    [("0.19634954", "native"), ("0.1963", "native"), ("0.35", "synthesis"), ("pi/4096", "dropped")],
)
def test_each_method_is_chosen_where_it_is_cheapest(planned, angle, method):
    (rotation,) = planned(f"rz({angle}) q[0];", error=1e-5).rotations
    assert rotation.method == method


@pytest.mark.parametrize("epsilon", [0.2, 1e-2, 1e-3])
def test_one_rotation_costs_what_synthesis_asks_in_either_gate_set(planned, epsilon):
    noiseless = {"target": "paper", "overrides": ["noise.p=0"]}
    found = planned("U(0.3, 1.1, 2.5) q[0];", error=epsilon**2, max_k=3, **noiseless)
    price, unitary = estimate("sqrtT", **noiseless).cost, "u3(0.3, 1.1, 2.5)"
    assert found.cost == pytest.approx(synthesize(unitary, epsilon=epsilon, sqrt_t_cost=price).cost)
    assert found.cost_t_only == synthesize(unitary, epsilon=epsilon, gate_set="T").cost


def test_cost_and_states_are_those_of_the_lowered_circuit():
    found = plan(EXAMPLES / "qft.qasm")
    names = re.findall(r"^(?:t|p\((.*)\)) ", found.lowered_qasm(), re.MULTILINE)
    estimates = [estimate(name or "T") for name in names]
    cost, error = sum(delivered_with_corrections(one.gate) for one in estimates)
    assert (found.cost, found.error) == pytest.approx((cost, found.epsilon**2 + error))
    for demand in found.factories:
        assert demand.states == sum(one.gate.k == demand.gate.k for one in estimates)


def test_t_alone_is_the_same_planner_with_t_factories():
    found, t_only = plan(EXAMPLES / "qft.qasm"), plan(EXAMPLES / "qft.qasm", max_k=2)
    assert (found.cost_t_only, found.error_t_only) == (t_only.cost, t_only.error)
    assert [str(gate) for gate in t_only.gates] == ["T"]
    assert found.saving == pytest.approx(0.6, abs=0.02)


def test_a_looser_budget_never_costs_more():
    costs = [plan(EXAMPLES / "qft.qasm", error=error).cost for error in (1e-4, 1e-3, 1e-2, 0.1)]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1]


def test_a_clifford_program_needs_no_factory(planned):
    found = planned("h q; cx q[0], q[1]; u3(1.5707963, 0, 3.1415927) q[2]; c = measure q;")
    assert (found.cost, found.cost_t_only, found.gates) == (0, 0, ())
    # The two decimal angles are 2.7e-8 and 4.6e-8 from a Clifford's, and ε is half of each.
    assert found.epsilon == pytest.approx(3.66e-8, rel=0.01)


def test_t_alone_may_miss_a_budget_that_factories_meet(planned):
    found = planned("rz(pi/8) q[0];", error=1e-8)
    assert (found.cost_t_only, found.error_t_only, found.saving) == (None, None, None)


def test_a_fixed_chip_gets_only_factories_that_fit_together():
    found = plan(EXAMPLES / "qft.qasm", target="cat-250")
    assert layoutc.compile(*found.gates, target="cat-250").name == "sqrtT + T"


def test_an_unmet_budget_names_a_least_error_that_works(planned):
    with pytest.raises(layoutc.InputError, match="cannot be met") as refusal:
        planned("rz(0.3) q[0];", error=1e-9, max_k=2, **USUAL)
    least = float(re.search(r"--error (\S+)", str(refusal.value))[1])
    assert planned("rz(0.3) q[0];", error=least, max_k=2, **USUAL).error <= least
    with pytest.raises(layoutc.InputError, match="cannot be met"):
        planned("rz(0.3) q[0];", error=0.9 * least, max_k=2, **USUAL)


@pytest.mark.parametrize(
    "options",
    [{"error": -1}, {"error": 1}, {"error": np.nan}, {"max_k": 1}, {"ancillas": -1}, {"share": 0}],
)
def test_impossible_options_are_refused(planned, options):
    with pytest.raises(layoutc.InputError, match="Give a"):
        planned("t q;", **options)


def test_a_budget_below_the_limit_of_synthesis_does_not_blame_the_noise(planned):
    steps = "for int i in [1:10**12] { rz(0.1) q[0]; barrier q; }"
    with pytest.raises(layoutc.InputError, match="Synthesis stops at ε = 1e-12") as refusal:
        planned(steps, target="paper", overrides=["noise.p=0"])
    assert "noise" not in str(refusal.value)
    assert "magic states" not in str(refusal.value)


def test_a_refusal_names_the_flags_that_would_meet_the_budget():
    counts = {"qubits": 10, "toffoli": 120_000}
    with pytest.raises(layoutc.InputError, match=r"from the magic states.* give --ancillas 1,"):
        plan(counts, **USUAL)
    found = plan(counts, ancillas=1, **USUAL)
    assert (found.cost, found.plain.ours) == (480_000, None)


def test_a_plan_spends_only_its_share_of_the_budget():
    counts = {"qubits": 10, "rotations": 100}
    part, whole = plan(counts, error=3e-3, share=1 / 3), plan(counts, error=1e-3)
    assert (part.budget, part.cost, part.best) == (3e-3, whole.cost, whole.best)
    with pytest.raises(layoutc.InputError, match="cannot be met") as refusal:
        plan(counts, share=1e-3, **USUAL)
    least = float(re.search(r"--error (\S+)", str(refusal.value))[1])
    assert plan(counts, error=least, share=1e-3, **USUAL).error <= least * 1e-3


def test_t_alone_at_its_best_follows_the_published_cost_of_a_rotation():
    """Kliuchnikov et al. give 0.53·log₂(1/δ) + 4.86 for a diamond distance δ, which is 2ε."""
    noiseless = {"target": "paper", "overrides": ["noise.p=0"]}
    found = plan({"qubits": 1, "rotations": 10**6}, error=1e-4, **noiseless)
    assert found.cost_t_best / 10**6 == pytest.approx(0.53 * np.log2(1 / 2e-10) + 4.86, rel=0.1)


def test_a_large_budget_is_not_spent_on_dropping_a_t_gate():
    found = plan({"qubits": 4, "toffoli": 1000}, error=0.5, ancillas=1)
    assert (found.cost, found.epsilon) == (4000, 0)


@pytest.mark.parametrize(
    ("max_k", "error"), [(2, 0.3), (2, 1e-3), pytest.param(3, 0.03, marks=pytest.mark.slow)]
)
def test_a_fitted_plan_counts_the_h_and_s_gates_of_its_words(planned, max_k, error):
    """The counts of 150 words scatter by 2%, and their states are up to 3% below the fit."""
    body = "for int i in [1:150] { rz(0.05 + 0.00471 * i) q[0]; barrier q; }"
    noiseless = {"target": "paper", "overrides": ["noise.p=0"]}
    found = planned(body, n=1, error=error, max_k=max_k, **noiseless)
    text, counts = found.lowered_qasm(workers=1), found.chosen.ours
    assert found.is_fitted
    assert counts.h_gates == pytest.approx(text.count("\nh "), rel=0.05)
    s_states = 3 * text.count("\nh ") + text.count("\ns")
    assert 3 * counts.h_gates + counts.s_gates == pytest.approx(s_states, rel=0.05)
