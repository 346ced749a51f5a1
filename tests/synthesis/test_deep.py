"""The lattice searches, against mpmath, brute force and the exhaustive search of the tables."""

import itertools
import math
from functools import reduce

import mpmath
import numpy as np
import pytest
from flint import fmpz_poly
from scipy.stats import unitary_group

from layoutc.synthesis import deep, frontier, general, synthesize, synthesizer
from layoutc.synthesis.enumeration import Lattice
from layoutc.synthesis.norm_equation import ring
from layoutc.synthesis.normal_form import Prices
from layoutc.synthesis.precise import BITS
from layoutc.synthesis.unitary import read_target

mp = mpmath.MPContext()
mp.dps = 60
RANDOM = list(unitary_group.rvs(2, size=12, random_state=3))


def rz(angle):
    return mp.diag([1, mp.expj(angle)])


def u3(*angles):
    theta, phi, lam = map(mp.mpf, angles)
    cos, sin = mp.cos(theta / 2), mp.sin(theta / 2)
    return rz(phi) * mp.matrix([[cos, -sin], [sin, cos]]) * rz(lam)


GATES = {
    "H": mp.matrix([[1, 1], [1, -1]]) / mp.sqrt(2),
    "X": mp.matrix([[0, 1], [1, 0]]),
    "Y": mp.matrix([[0, -1j], [1j, 0]]),
    "Z": rz(mp.pi),
}
for name, divisor in {"S": 2, "T": 4, "sqrtT": 8}.items():
    GATES |= {name: rz(mp.pi / divisor), f"{name}dg": rz(-mp.pi / divisor)}


def assert_true_distance(word, matrix, epsilon):
    product = reduce(lambda product, gate: GATES[gate] * product, word.gates, matrix.H)
    distance = float(mp.sqrt(1 - abs(product[0, 0] + product[1, 1]) ** 2 / 4))
    assert word.epsilon == pytest.approx(distance, rel=1e-12, abs=0)
    assert distance <= epsilon


@pytest.mark.parametrize(("gate_set", "per_bit"), [("T", 3), ("sqrtT", 2)])
@pytest.mark.parametrize("angle", ["1", "-0.7", "987654.32109876543210987"])
def test_a_rotation_is_reached_at_1e_12_with_every_digit_that_was_typed(angle, gate_set, per_bit):
    word = synthesize(f"rz({angle})", epsilon=1e-12, gate_set=gate_set)
    assert_true_distance(word, rz(mp.mpf(angle)), 1e-12)
    assert word.cost <= per_bit * math.log2(1e12) + 6
    assert word.optimal == (gate_set == "T")


@pytest.mark.parametrize("gate_set", ["T", "sqrtT"])
@pytest.mark.parametrize(
    "angles",
    [
        ("1", "2", "3"),
        ("0.9", "-1.5707963267948966", "1.5707963267948966"),
        ("3e-8", "0", "0"),
        ("4e-6", "1", "2"),
        ("3e-5", "1", "2"),
        ("1e-7", "1e-7", "2e-7"),
    ],
    ids=["generic", "rx", "gap", "near z", "further from z", "near the identity"],
)
def test_any_unitary_is_reached_directly_at_1e_8(angles, gate_set):
    word = synthesize(f"u3({', '.join(angles)})", epsilon=1e-8, gate_set=gate_set)
    assert_true_distance(word, u3(*angles), 1e-8)
    assert not word.split
    assert word.cost <= (4 if gate_set == "T" else 2.6) * math.log2(1e8)


@pytest.mark.slow
@pytest.mark.parametrize("gate_set", ["T", "sqrtT"])
def test_a_unitary_is_reached_directly_at_1e_12(gate_set):
    word = synthesize("u3(1, 2, 3)", epsilon=1e-12, gate_set=gate_set)
    assert_true_distance(word, u3(1, 2, 3), 1e-12)
    assert word.cost <= 125


@pytest.mark.parametrize("gate_set", ["T", "sqrtT"])
def test_three_rotations_answer_when_the_work_runs_out(gate_set, monkeypatch):
    monkeypatch.setattr(general, "MAX_POINTS", 1)
    word = synthesize("u3(1, 2, 3)", epsilon=1e-12, gate_set=gate_set)
    assert_true_distance(word, u3(1, 2, 3), 1e-12)
    assert word.split and not word.optimal
    one = synthesize("u3(1, pi/4, pi/4)", epsilon=1e-12, gate_set=gate_set)
    assert one.cost < 0.4 * word.cost


TARGETS = [*RANDOM, *(f"rz({angle})" for angle in (0.3, 1, 2, 0.004)), "u3(0.01, 1, 2)", "rx(1)"]


@pytest.mark.parametrize("epsilon", [3e-2, 2e-4])
def test_with_t_alone_the_lattice_finds_the_count_that_the_tables_prove(epsilon):
    found = [deep.cheapest(read_target(each), epsilon, Prices(None)) for each in TARGETS]
    proven = [synthesize(each, epsilon=epsilon, gate_set="T") for each in TARGETS]
    assert [each.cost for each in found] == [word.cost for word in proven]
    assert sum(each.optimal for each in found) >= len(TARGETS) - 1


@pytest.mark.parametrize(
    "price", [2.5, *(pytest.param(price, marks=pytest.mark.slow) for price in (1.5, 20))]
)
def test_with_sqrt_t_the_lattice_comes_near_the_optimum_and_claims_no_more(price):
    targets = TARGETS[8:]
    found = [synthesize(each, epsilon=5e-4, sqrt_t_cost=price, prove=False) for each in targets]
    proven = [synthesize(each, epsilon=5e-4, sqrt_t_cost=price) for each in targets]
    excess = np.array([one.cost - other.cost for one, other in zip(found, proven, strict=True)])
    assert excess.min() >= 0 and excess.mean() <= 0.5
    assert not excess[[word.optimal for word in found]].any()


@pytest.mark.slow
def test_the_mean_costs_are_those_of_the_best_published_searches():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 8)
    assert np.mean([synthesize(f"rz({angle})", epsilon=1e-8).cost for angle in angles]) <= 56
    assert np.mean([synthesize(each, epsilon=1e-7).cost for each in RANDOM[:8]]) <= 46


@pytest.mark.parametrize("epsilon", [0, 1e-12, 1e-9])
@pytest.mark.parametrize(("text", "cost"), [("H T " * 12 + "H sqrtT " * 8, 32), ("sqrtT T", 2.5)])
def test_an_exact_word_is_recovered_at_any_depth(text, cost, epsilon):
    word = synthesize(text, epsilon=epsilon)
    assert (word.cost, word.epsilon) == (cost, 0)


def test_an_exact_word_of_eighty_t_gates_is_recovered():
    assert synthesize("H T " * 80, epsilon=0).t_count == 80


def test_a_tiny_distance_is_not_reported_as_none():
    assert synthesize("rz(1e-13)", epsilon=1e-12).epsilon == pytest.approx(5e-14, abs=0)


def test_a_deep_word_is_the_same_each_time_and_is_found_at_its_own_epsilon():
    word = synthesize(RANDOM[0], epsilon=1e-8, gate_set="T")
    assert synthesize(RANDOM[0], epsilon=1e-8, gate_set="T") == word
    assert synthesize(RANDOM[0], epsilon=word.epsilon, gate_set="T") == word


def test_a_frontier_goes_on_below_the_tables(monkeypatch):
    monkeypatch.setattr(synthesizer, "PROVEN_EPSILON", 1e-3)
    words = frontier("rz(1)", epsilon=1e-10, gate_set="T")
    for cheaper, nearer in itertools.pairwise(words):
        assert cheaper.cost < nearer.cost and cheaper.epsilon > nearer.epsilon
    assert words[-1].cost == synthesize("rz(1)", epsilon=1e-10, gate_set="T").cost
    assert sum(word.epsilon < 1e-5 for word in words) >= 8


@pytest.mark.parametrize(("target", "reached"), [("rz(1)", 1e-6), ("u3(1, 2, 3)", 2e-7)])
def test_a_cost_beyond_the_tables_buys_a_nearer_word(target, reached):
    word = synthesize(target, max_cost=66, gate_set="T")
    assert word.cost <= 66 and word.epsilon < reached and not word.optimal


def test_a_deep_search_shows_its_progress():
    shares = []
    synthesize(RANDOM[1], epsilon=1e-7, progress=lambda done, total: shares.append(done / total))
    assert len(shares) > 5 and shares == sorted(shares) and shares[-1] <= 1


def test_a_ball_holds_the_points_that_brute_force_finds():
    rng = np.random.default_rng(0)
    rows, centre = rng.integers(-4, 5, (4, 4)), rng.integers(-(10**9), 10**9, 4)
    near = np.rint(centre @ np.linalg.inv(rows)).astype(int)
    box = near + np.indices((31,) * 4).reshape(4, -1).T - 15
    inside = {tuple(point) for point in box[((box @ rows - centre) ** 2).sum(axis=1) <= 100]}
    lattice = Lattice(rows.astype(object) << BITS)
    for most in (10_000, 40):
        ball = lattice.ball(centre.astype(object) << BITS, 10, most)
        listed = {tuple(ball.coordinates(index)) for index in range(ball.multiples.shape[1])}
        assert ball.is_complete == (listed == inside) == (most > len(inside))
        assert listed <= inside and len(listed) >= 15


@pytest.mark.parametrize(("n", "most"), [(4, 25), (8, 5)])
def test_the_norm_equation_has_the_solutions_that_brute_force_finds(n, most):
    integers, reach, solutions = ring(n), math.isqrt(most), {}
    # The constant term of |v|² is the sum of the squares of v's coefficients.
    box = np.indices((2 * reach + 1,) * n).reshape(n, -1).T - reach
    for v in box[(box**2).sum(axis=1) <= most].tolist():
        xi = integers.coefficients(integers.squared(fmpz_poly(v)))
        solutions.setdefault(tuple(xi), set()).add(tuple(v))
    sums = {tuple(np.add(*pair).tolist()) for pair in itertools.combinations(solutions, 2)}
    unsolvable = {xi for xi in sums if xi[0] <= most} - set(solutions)
    assert unsolvable
    for xi in [*solutions, *unsolvable]:
        found = integers.solve(fmpz_poly(list(xi)))
        turned = {tuple(each) for v in found for each in integers.turns(v, 2 * n)}
        assert turned == solutions.get(xi, set())
