import heapq
import itertools
import math
from functools import cache, reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import unitary_group

from layoutc.errors import InputError
from layoutc.synthesis import MIN_EPSILON, Word, distance, frontier, meet_in_the_middle, synthesize
from layoutc.synthesis.table import TABLE_SIZES, table


def rz(angle):
    return np.diag([1, np.exp(1j * angle)])


H = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
GATES = {"H": H, "X": H @ rz(np.pi) @ H, "Y": np.array([[0, -1j], [1j, 0]]), "Z": rz(np.pi)}
for name, angle in {"S": np.pi / 2, "T": np.pi / 4, "sqrtT": np.pi / 8}.items():
    GATES |= {name: rz(angle), f"{name}dg": rz(-angle)}
RANDOM = list(unitary_group.rvs(2, size=4, random_state=7))


def multiply(gates):
    return reduce(lambda product, gate: GATES[gate] @ product, gates, np.eye(2))


def epsilon_of(overlap):
    return np.sqrt(np.maximum(0, 1 - np.abs(overlap) ** 2 / 4))


@cache
def all_words(prices, most):
    """Every unitary up to a cost, by Dijkstra over single gates, with no normal form."""
    price_of = {"H": 0, "S": 0} | dict(zip(("T", "sqrtT"), prices, strict=False))
    order, seen = itertools.count(), {}
    queue = [(0, next(order), np.eye(2, dtype=complex))]
    while queue:
        cost, _, matrix = heapq.heappop(queue)
        key = (np.outer(matrix, matrix.conj()).round(7) + 0).tobytes()
        if key not in seen:
            seen[key] = cost, matrix
            for gate, price in price_of.items():
                if cost + price <= most + 1e-9:
                    heapq.heappush(queue, (cost + price, next(order), GATES[gate] @ matrix))
    return tuple(map(np.array, zip(*seen.values(), strict=True)))


def brute_frontier(target, prices, half):
    """(cost, ε) where ε improves, over all products of two words of at most half the cost."""
    costs, matrices = all_words(prices, half)
    # One of each 24 that differ by the Clifford that acts first, which the other word supplies.
    images = (matrices[:, None] @ all_words(prices, 0)[1] @ RANDOM[0])[:, :, 0, 0]
    kept = np.abs(images).argmax(axis=1) == 0
    later = (target.conj().T @ matrices[kept]).transpose(0, 2, 1).reshape(-1, 4)
    overlaps = np.abs(later @ matrices.reshape(-1, 4).T)
    totals = (costs[kept, None] + costs).round(9)
    found = []
    for cost in np.unique(totals[totals <= 2 * half - max(prices)]):
        epsilon = epsilon_of(overlaps[totals == cost].max())
        if not found or epsilon < found[-1][1] - 1e-9:
            found.append((cost, epsilon))
    return found


@pytest.mark.parametrize(
    ("prices", "half"),
    [((1,), 7), ((1, 2.5), 6), ((1, 2.84), 6), ((1, 1), 3), ((1, 0.4), 1.2), ((3, 14), 19)],
)
@pytest.mark.parametrize("target", [RANDOM[1], rz(0.3), rz(0.07), H @ rz(0.85)], ids=range(4))
def test_words_are_those_that_brute_force_finds(target, prices, half, monkeypatch):
    options = {"gate_set": "T"} if len(prices) == 1 else {"sqrt_t_cost": prices[1]}
    options["t_cost"] = prices[0]
    expected = brute_frontier(target, prices, half)
    for cost, epsilon in expected[-2:]:
        assert synthesize(target, epsilon=epsilon + 1e-9, **options).cost == pytest.approx(cost)
        assert synthesize(target, max_cost=cost, **options).epsilon == pytest.approx(epsilon)
    # Tiny tables leave most of each word to the prefixes, as real ones do for long words.
    for shrink in (1, 128):
        monkeypatch.setattr(
            meet_in_the_middle, "table", lambda at, size, by=shrink: table(at, size // by)
        )
        found = frontier(target, epsilon=expected[-1][1] + 1e-9, **options)
        pairs = np.array([(word.cost, word.epsilon) for word in found])
        assert pairs == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize("gate_set", ["T", "sqrtT"])
@pytest.mark.parametrize("target", [RANDOM[1], rz(1), rz(0.006)], ids=["random", "rz", "small"])
def test_gates_in_time_order_give_the_stated_distance_and_cost(target, gate_set):
    word = synthesize(target, epsilon=1e-4, gate_set=gate_set, t_cost=2, sqrt_t_cost=5.28)
    reached = epsilon_of(np.trace(multiply(word.gates) @ target.conj().T))
    assert word.epsilon == pytest.approx(reached, rel=1e-4)
    assert word.epsilon <= 1e-4
    assert word.t_count == sum(gate in ("T", "Tdg") for gate in word.gates)
    assert word.sqrt_t_count == sum(gate.startswith("sqrtT") for gate in word.gates)
    assert word.cost == pytest.approx(2 * word.t_count + 5.28 * word.sqrt_t_count)
    assert gate_set == "sqrtT" or word.sqrt_t_count == 0
    assert distance(word.matrix(), multiply(word.gates)) < 1e-14


@given(st.lists(st.sampled_from([*GATES, "H", "H", "T"]), max_size=20), st.floats(0, 7))
def test_an_exact_input_gives_an_exact_word_that_is_no_dearer(gates, phase):
    word = synthesize(np.exp(1j * phase) * multiply(gates), epsilon=0)
    given_word = Word(tuple(gates), 0, 0)
    assert word.epsilon == 0
    assert distance(multiply(word.gates), multiply(gates)) < 1e-13
    assert word.cost <= given_word.t_count + 2.5 * given_word.sqrt_t_count


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("aim", [{"epsilon": 1e-3}, {"epsilon": 1e-30}, {"max_cost": 1000}])
def test_a_single_gate_is_its_own_word(gate, aim):
    assert synthesize(gate, **aim).gates == (gate,)


def test_a_long_exact_word_is_recovered():
    assert synthesize("H T " * 30, epsilon=0, gate_set="T").t_count == 30


def test_two_cheap_square_roots_replace_a_t_gate():
    assert synthesize("T", epsilon=0, sqrt_t_cost=0.4) == Word(("sqrtT", "sqrtT"), 0.8, 0)


def test_an_angle_within_epsilon_of_nothing_is_dropped():
    assert synthesize("rz(1e-6)", epsilon=1e-3).gates == ()


def test_asking_for_a_words_own_epsilon_finds_it_again():
    for word in frontier(RANDOM[2], epsilon=2e-3):
        assert synthesize(RANDOM[2], epsilon=word.epsilon).cost == word.cost


def test_the_word_does_not_depend_on_the_tables_at_hand():
    synthesize("rz(0.4)", epsilon=2e-4)
    warm = synthesize("rz(0.3)", epsilon=1e-3)
    table.cache_clear()
    assert synthesize("rz(0.3)", epsilon=1e-3) == warm


def test_near_prices_share_their_tables_and_far_ones_do_not_pile_up():
    frontier("rz(0.3)", epsilon=1e-3)
    built = table.cache_info().misses
    for price in (2.64, 2.84):
        frontier("rz(0.3)", epsilon=3e-3, sqrt_t_cost=price)
    assert table.cache_info().misses == built
    for price in np.geomspace(0.5, 500, 20):
        synthesize("rz(0.3)", epsilon=0.1, sqrt_t_cost=price)
    assert table.cache_info().currsize <= 2 * len(TABLE_SIZES)


@pytest.mark.parametrize("target", ["rz(0.0025)", "rz(pi/4 + 0.003)", "u3(0.004, 1, -1)"])
def test_skipping_the_gap_loses_no_cheaper_word(target, monkeypatch):
    skipped = synthesize(target, epsilon=1e-3, gate_set="T")
    monkeypatch.setattr(meet_in_the_middle, "least_chord", lambda t_count, chord: 0.0)
    assert synthesize(target, epsilon=1e-3, gate_set="T").cost == skipped.cost >= 29


@pytest.mark.parametrize("target", ["rz(2.1e-4)", "rz(pi/4 - 2.1e-4)"])
def test_the_gap_is_crossed_at_about_four_t_gates_a_bit(target):
    word = synthesize(target, epsilon=1e-4, gate_set="T")
    assert distance(multiply(word.gates), target) <= 1e-4
    assert 46 <= word.t_count <= 4 * math.log2(1e4)


def test_progress_rises_towards_its_total():
    reports = []
    synthesize(RANDOM[0], epsilon=1e-3, progress=lambda *report: reports.append(report))
    assert len(reports) > 1
    assert reports == sorted(reports)
    assert all(done <= total for done, total in reports)


def test_a_frontier_stops_at_the_limit_instead_of_refusing():
    (word,) = frontier(f"rz({MIN_EPSILON})", epsilon=1e-20)
    assert word.epsilon == pytest.approx(MIN_EPSILON / 2, abs=0)


def test_when_the_tables_run_out_of_work_the_lattice_answers_without_a_proof(monkeypatch):
    proven = synthesize(RANDOM[0], epsilon=1e-4)
    monkeypatch.setattr(meet_in_the_middle, "_allowance", lambda size: 1)
    monkeypatch.setattr(
        meet_in_the_middle, "table", lambda prices, size: table(prices, TABLE_SIZES[0])
    )
    for word in (synthesize(RANDOM[0], epsilon=1e-4), frontier(RANDOM[0], epsilon=1e-4)[-1]):
        assert word.epsilon <= 1e-4
        assert word.cost >= proven.cost
        assert proven.optimal and not word.optimal


def test_a_word_that_does_not_multiply_out_is_never_returned(monkeypatch):
    monkeypatch.setattr(meet_in_the_middle, "unfold", lambda gates, target: gates)
    with pytest.raises(AssertionError):
        synthesize(RANDOM[0], epsilon=1e-2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no aim"),
        ({"epsilon": -1}, "epsilon is -1"),
        ({"epsilon": math.nan}, "epsilon is nan"),
        ({"epsilon": "0.1"}, "epsilon is '0.1'"),
        ({"epsilon": 1e-13}, "below the limit of 1e-12, and no exact word"),
        ({"max_cost": math.inf}, "maximum cost is inf"),
        ({"epsilon": 1e-9, "max_cost": 40}, r"that was found within ε = 1e-09 costs \d+"),
        ({"epsilon": 1e-3, "max_cost": 5}, "no word within ε = 0.001 costs 5 or less"),
        ({"epsilon": 0.1, "t_cost": 0}, "cost of T is 0"),
        ({"epsilon": 0.1, "sqrt_t_cost": 1e300}, r"cost of √T is 1e\+300"),
        ({"epsilon": 0.1, "gate_set": "sqrT"}, "Did you mean 'sqrtT'"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        synthesize("rz(1)", **options)


@pytest.mark.parametrize(
    ("name", "has_sqrt_t"),
    [("t", False), ("Clifford + T", False), ("√T", True), ("Clifford+T+sqrt(T)", True)],
)
def test_gate_sets_are_read_as_people_write_them(name, has_sqrt_t):
    assert (synthesize("sqrtT", epsilon=0.1, gate_set=name).gates == ("sqrtT",)) == has_sqrt_t
