"""Mixtures and fallbacks as channels, by simulation in mpmath, and the functions for planning."""

import math
from functools import reduce

import mpmath
import numpy as np
import pytest

from layoutc.errors import InputError
from layoutc.synthesis import (
    mean_cost,
    synthesize,
    synthesize_fallback,
    synthesize_many,
    synthesize_mixed,
)

mp = mpmath.MPContext()
mp.dps = 50


def rz(angle):
    return np.array([[1, 0], [0, mp.expj(angle)]])


GATES = {
    "H": np.array([[1, 1], [1, -1]]) / mp.sqrt(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": rz(mp.pi),
}
for name, divisor in {"S": 2, "T": 4, "sqrtT": 8}.items():
    GATES |= {name: rz(mp.pi / divisor), f"{name}dg": rz(-mp.pi / divisor)}
CNOT = np.eye(4, dtype=int)[[0, 1, 3, 2]]

CASES = [
    ("1", 1e-12, "T"),
    ("-2.3", 1e-9, "sqrtT"),
    ("0.3", 1e-3, "T"),
    ("0.3", 1e-2, "sqrtT"),
    ("1e-5", 1e-8, "T"),
    ("0.7854", 1e-7, "sqrtT"),
    ("2", 0.5, "T"),
]


def multiply(word):
    return reduce(lambda product, gate: GATES[gate] @ product, word.gates, rz(0))


def choi_distance(operators, angle):
    """Bounds on half the diamond distance of weighted Kraus operators from a rotation.

    With J the Choi matrix of the difference, they are ‖J‖₁/4 and ‖Tr_out |J|‖/2.
    """
    terms = [*operators, (-1, rz(mp.mpf(angle)))]
    choi = sum(weight * np.outer(kraus, kraus.conj()) for weight, kraus in terms).astype(complex)
    values, vectors = np.linalg.eigh(choi)
    absolute = (vectors * np.abs(values) @ vectors.conj().T).reshape(2, 2, 2, 2)
    return np.abs(values).sum() / 4, np.linalg.norm(absolute.trace(axis1=0, axis2=2), 2) / 2


def draws(values, probabilities):
    assert min(probabilities) > 0 and sum(probabilities) == pytest.approx(1, abs=1e-15)
    return zip(values, (mp.mpf(p) / mp.fsum(probabilities) for p in probabilities), strict=True)


@pytest.mark.parametrize(("angle", "epsilon", "gate_set"), CASES)
def test_a_mixture_is_as_far_from_the_rotation_as_it_says(angle, epsilon, gate_set):
    mixture = synthesize_mixed(angle, epsilon=epsilon, gate_set=gate_set)
    drawn = list(draws(mixture.words, mixture.probabilities))
    bounds = choi_distance([(p, multiply(word)) for word, p in drawn], angle)
    assert bounds == pytest.approx((mixture.epsilon,) * 2, rel=1e-6, abs=0)
    assert mixture.diamond_distance == 2 * mixture.epsilon <= 2 * epsilon
    assert mixture.cost == pytest.approx(float(sum(p * word.cost for word, p in drawn)))
    assert mixture.cost == pytest.approx(mixture.t_count + 2.5 * mixture.sqrt_t_count)
    assert gate_set == "sqrtT" or mixture.sqrt_t_count == 0


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("angle", "epsilon", "gate_set"), CASES)
def test_a_fallback_is_right_in_every_branch(angle, epsilon, gate_set, mixed):
    rotation = synthesize_fallback(angle, epsilon=epsilon, mixed=mixed, gate_set=gate_set)
    operators, cost = [], 0
    for attempt, p in draws(rotation.attempts, rotation.probabilities):
        circuit = CNOT @ np.kron(rz(0), multiply(attempt.projective)) @ CNOT
        success, failure = circuit[0::2, 0::2], circuit[1::2, 0::2]
        effect = (success.conj().T @ success).astype(complex)
        assert effect == pytest.approx(attempt.success * np.eye(2), abs=1e-14)
        _, after_success = choi_distance([(1 / abs(success[0, 0]) ** 2, success)], angle)
        assert after_success == pytest.approx(attempt.projective.epsilon, rel=1e-6, abs=0)
        fallback = list(draws(attempt.fallback.words, attempt.fallback.probabilities))
        mended = [(q, multiply(word) @ failure) for word, q in fallback]
        if attempt.success < 1:
            scaled = [(q / abs(failure[0, 0]) ** 2, kraus) for q, kraus in mended]
            after_failure = choi_distance(scaled, angle)[1]
            assert after_failure == pytest.approx(attempt.fallback.epsilon, rel=1e-6, abs=0)
        operators += [(p, success), *((p * q, kraus) for q, kraus in mended)]
        repair = sum(q * word.cost for word, q in fallback)
        cost += p * (attempt.projective.cost + abs(failure[0, 0]) ** 2 * repair)
        assert mixed or len(fallback) == len(rotation.attempts) == 1
    assert choi_distance(operators, angle)[1] <= rotation.epsilon * (1 + 1e-6)
    assert rotation.epsilon <= epsilon
    assert rotation.cost == pytest.approx(float(cost))
    assert rotation.success >= 15 / 16


@pytest.mark.parametrize("using", [synthesize_mixed, synthesize_fallback])
@pytest.mark.parametrize(("angle", "cost"), [(0, 0), (math.pi / 4, 1), ("-3pi/8", 2.5)])
def test_an_exact_rotation_stays_one_gate(using, angle, cost):
    rotation = using(angle, epsilon=1e-10)
    assert (rotation.cost, rotation.probabilities) == (cost, (1.0,))
    assert rotation.epsilon < 1e-15


def test_a_dear_sqrt_t_is_left_out_of_a_fallback():
    rotation = synthesize_fallback(1, epsilon=1e-6, mixed=True, sqrt_t_cost=1e9)
    assert rotation.sqrt_t_count == 0 and rotation.cost < 20


def test_a_small_angle_is_mostly_left_out_of_a_mixture():
    mixture = synthesize_mixed(1e-6, epsilon=1e-8, gate_set="T")
    assert mixture.words[0].gates == ()
    assert mixture.cost < 0.1


def test_mixed_fallback_costs_no_more_than_kliuchnikov_et_al_state():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 12)
    options = {"using": synthesize_fallback, "mixed": True, "gate_set": "T", "workers": 1}
    costs = [each.cost for each in synthesize_many(angles, epsilon=1e-10 / 2, **options)]
    assert np.mean(costs) <= 0.53 * math.log2(1e10) + 4.9 + 0.5


@pytest.mark.parametrize(
    "prices",
    [
        {"gate_set": "T", "t_cost": 3},
        pytest.param({"sqrt_t_cost": 2.84}, marks=pytest.mark.slow),
        pytest.param({"sqrt_t_cost": 0.3}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize(
    ("method", "using", "options"),
    [
        ("unitary", synthesize, {}),
        ("rz", synthesize, {}),
        ("mixed", synthesize_mixed, {}),
        ("fallback", synthesize_fallback, {}),
        ("mixed-fallback", synthesize_fallback, {"mixed": True}),
    ],
)
def test_the_fits_predict_fresh_rotations_at_other_prices(method, using, options, prices):
    angles = np.random.default_rng(1).uniform(0.5, 3, (4, 3)).tolist()
    texts = [f"u3({a}, {b}, {c})" if method == "unitary" else f"rz({a})" for a, b, c in angles]
    cost = np.mean([using(text, epsilon=1e-6, **options, **prices).cost for text in texts])
    fit = mean_cost(1e-6, method=method, **prices)
    assert fit.cost == pytest.approx(cost, rel=0.15)
    t_cost, sqrt_t_cost = prices.get("t_cost", 1), prices.get("sqrt_t_cost", 0)
    assert fit.cost == pytest.approx(t_cost * fit.t_count + sqrt_t_cost * fit.sqrt_t_count)


def test_the_fit_falls_back_on_t_alone_when_sqrt_t_is_dear():
    assert mean_cost(1e-8, sqrt_t_cost=1000) == mean_cost(1e-8, gate_set="T")


def test_many_rotations_come_back_in_order_whatever_the_number_of_workers():
    texts, epsilons = [f"rz({step % 9}.1)" for step in range(12)], [1e-8, 1e-9, 1e-10] * 4
    reports = []
    options = {"epsilon": epsilons, "gate_set": "T"}
    words = synthesize_many(texts, workers=2, progress=lambda *at: reports.append(at), **options)
    assert words == synthesize_many(texts, workers=1, **options)
    assert words[10] == synthesize("rz(1.1)", epsilon=1e-9, gate_set="T")
    assert reports == sorted(reports) and reports[-1] == (9, 9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: synthesize_mixed("rx(1)", epsilon=1e-3), "no rotation about z"),
        (lambda: synthesize_mixed(math.nan, epsilon=1e-3), "the angle is nan"),
        (lambda: synthesize_fallback(1, epsilon=0), "below the limit of 1e-12"),
        (lambda: mean_cost(1e-3, method="mixd"), "Did you mean 'mixed'"),
        (lambda: mean_cost(-1), "epsilon is -1"),
        (lambda: synthesize_many(["T"], epsilon=[0.1, 0.2]), "one for each target"),
        (lambda: synthesize_many("rz(1)", epsilon=0.1), "Give a list"),
        (lambda: synthesize_many(["T"], epsilon=0.1, workers=0), "number of workers"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
