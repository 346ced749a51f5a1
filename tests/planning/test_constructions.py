"""The constructions with ancillas and mixing, simulated in every branch against their sources."""

import pickle
import random
import re

import numpy as np
import pytest

NOISELESS = {"target": "paper", "overrides": {"noise.p": 0}}
EXACT = {"error": 0, **NOISELESS}
SPELT_TOFFOLI = (
    "h {c}; cx {b}, {c}; tdg {c}; cx {a}, {c}; t {c}; cx {b}, {c}; tdg {c}; cx {a}, {c}; "
    "t {b}; t {c}; h {c}; cx {a}, {b}; t {a}; tdg {b}; cx {a}, {b};"
)
TOFFOLI = "ccx q[0], q[1], q[2];"


def spelt(a, b, c):
    return SPELT_TOFFOLI.format(a=f"q[{a}]", b=f"q[{b}]", c=f"q[{c}]")


def fourier(qubits):
    return (
        f"for int j in [0:{qubits - 1}] {{ h q[j]; "
        f"for int k in [j + 1:{qubits - 1}] cp(pi / 2**(k - j)) q[k], q[j]; }}"
    )


@pytest.mark.parametrize(
    ("body", "n", "ancillas", "t_gates"),
    [
        (TOFFOLI, 3, 1, 4),
        (spelt(0, 1, 2), 3, 1, 4),
        ("cswap q[0], q[1], q[2];", 3, 1, 4),
        ("c3x q[0], q[1], q[2], q[3];", 4, 2, 8),
        ("negctrl(2) @ ctrl(2) @ y q[0], q[1], q[2], q[3], q[4];", 5, 3, 12),
        ("ctrl(2) @ s q[0], q[1], q[2];", 3, 1, 7),
        ("cp(pi/4) q[0], q[1];", 2, 1, 5),
        ("p(pi/8) q; cx q[0], q[1]; p(-pi/8) q[1]; cx q[0], q[1];", 2, 1, 5),
        (f"{TOFFOLI} h q[2]; t q[2]; {TOFFOLI}", 3, 2, 5),
        (f"{TOFFOLI} x q[0]; ccx q[1], q[0], q[3]; x q[1]; h q[3]; {TOFFOLI}", 4, 2, 4),
        (f"{TOFFOLI} x q; h q[2]; {TOFFOLI}", 3, 2, 4),
        (f"{spelt(0, 1, 2)} cx q[2], q[3]; {spelt(1, 0, 2)}", 4, 2, 4),
        ("rccx q[0], q[1], q[2]; cx q[2], q[3]; rccx q[0], q[1], q[2];", 4, 2, 4),
        (f"{TOFFOLI} h q[0:1]; {TOFFOLI}", 3, 2, 8),
    ],
)
def test_ands_are_exact_in_every_branch(planned, channel_of, matrix_of, body, n, ancillas, t_gates):
    found = planned(body, n=n, ancillas=ancillas, max_k=2, **EXACT)
    channel = channel_of(found)
    assert len(channel.operators) == 1
    assert channel.infidelity(matrix_of(body, n)) < 1e-12
    assert found.cost == found.lowered_qasm().count("\nt ") == t_gates
    assert len(channel.names) == found.chosen.ours.qubits <= n + ancillas


@pytest.mark.parametrize("n", [3, 4, 5, 6])
def test_equal_rotations_are_applied_to_their_hamming_weight(planned, channel_of, matrix_of, n):
    body = "h q[0]; x q[1]; rz(3*pi/128) q; h q[0];"
    found = planned(body, n=n, ancillas=n, **EXACT)
    assert channel_of(found).infidelity(matrix_of(body, n)) < 1e-12
    assert found.chosen.ours.toffolis >= n - n.bit_count()
    assert found.lowered_qasm().count("p(3*pi/128)") <= 1


def test_a_phase_gradient_register_is_used_again_and_again(planned, channel_of, matrix_of):
    layer = "rz(pi/64) q[0]; rzz(-pi/32) q[0], q[1]; rz(pi/16) q[2]; h q; cx q[1], q[2];"
    body = f"{layer * 3} rz(pi/64) q; rx(pi/64) q[0];"
    found = pickle.loads(pickle.dumps(planned(body, ancillas=8, **EXACT)))
    channel = channel_of(found)
    assert "gradient[3]" in channel.names
    assert len(channel.operators) == 1
    assert channel.infidelity(matrix_of(body, 3)) < 1e-12
    assert found.cost < found.plain.ours.cost * 0.7


def random_body(seed, n):
    chance = random.Random(seed)

    def on(count):
        return chance.sample(range(n), count)

    def call(name, count):
        return f"{name} {', '.join(f'q[{at}]' for at in on(count))};"

    def angle():
        return chance.choice(["pi/32", "-pi/64", "pi/64", "3*pi/64", "-3*pi/64", "29*pi/64"])

    makers = [
        lambda: call(chance.choice(["h", "s", "x", "y", "t", "sx"]), 1),
        lambda: call(chance.choice(["cx", "cz", "cy"]), 2),
        lambda: call(f"{chance.choice(['rz', 'rx', 'ry'])}({angle()})", 1),
        lambda: call(f"{chance.choice(['rzz', 'ryy', 'rzx', 'cp', 'crx'])}({angle()})", 2),
        lambda: f"{chance.choice(['rz', 'ry'])}({angle()}) q;",
        lambda: call(chance.choice(["ccx", "ccz", "rccx", "ctrl @ cp(pi/8)"]), 3),
        lambda: spelt(*on(3)),
    ]
    return " ".join(chance.choice(makers)() for _ in range(16))


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(each, marks=pytest.mark.slow) for each in range(4, 60))]
)
def test_a_random_circuit_stays_exact_with_any_ancillas(planned, channel_of, matrix_of, seed):
    n, ancillas = 3 + seed % 2, 1 + seed % 5
    body = random_body(seed, n)
    found = planned(body, n=n, ancillas=ancillas, **EXACT)
    channel = channel_of(found)
    assert channel.infidelity(matrix_of(body, n)) < 1e-11
    assert len(channel.names) == found.chosen.ours.qubits <= n + ancillas
    assert found.cost_best <= found.cost <= found.plain.ours.cost


@pytest.mark.parametrize("max_k", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("ancillas", "mix", "method"),
    [(0, True, "mixed"), (1, False, "fallback"), (1, True, "mixed-fallback")],
)
def test_a_drawn_or_measured_rotation_is_within_its_distance_as_a_channel(
    planned, channel_of, matrix_of, ancillas, mix, method, max_k
):
    body = "for int i in [1:6] { rz(0.37) q[0]; barrier q; }"
    found = planned(body, n=1, error=1e-5, ancillas=ancillas, mix=mix, max_k=max_k, **NOISELESS)
    channel, expected = channel_of(found), matrix_of(body, 1)
    vectors = channel.on_register().reshape(-1, 4)
    difference = vectors.T @ vectors.conj() - np.outer(expected, expected.conj())
    # Half the diamond distance is at most the norm of the partial trace of |J| over two.
    values, basis = np.linalg.eigh(difference)
    absolute = (basis * np.abs(values) @ basis.conj().T).reshape(2, 2, 2, 2)
    assert np.linalg.norm(np.trace(absolute, axis1=0, axis2=2), 2) / 2 <= found.epsilon
    assert 0 < channel.infidelity(expected) <= found.error <= 1e-5
    assert found.rotations[0].method == method
    assert ("uniform()" in found.lowered_qasm()) == mix
    assert ("measure" in found.lowered_qasm()) == bool(ancillas)


def test_a_fourier_transform_with_every_means_is_within_its_error(planned, channel_of, matrix_of):
    found = planned(fourier(4), n=4, ancillas=3, mix=True, max_k=2, **NOISELESS)
    assert channel_of(found).infidelity(matrix_of(fourier(4), 4)) <= found.error


def test_without_the_flags_the_lowered_circuit_is_unitary(planned):
    found = planned(f"{TOFFOLI} rz(0.3) q;")
    assert not re.search("ancilla|measure|if|extern", found.lowered_qasm())
    assert found.cost_best < found.cost


def test_the_counts_are_those_of_the_lowered_circuit(planned):
    found = planned(random_body(3, 4) + "c = measure q;", n=4, ancillas=6, **EXACT)
    counts, words = found.chosen.ours, re.findall(r"(?m)^ *(\w+)|(measure)", found.lowered_qasm())
    names = ["".join(each) for each in words]
    assert (counts.cnots, counts.czs) == (names.count("cx"), names.count("cz"))
    assert (counts.measurements, counts.toffolis) == (names.count("measure"), names.count("if"))
    assert sum(demand.states for demand in counts.factories) == names.count("t") + names.count("p")
    assert counts.h_gates == pytest.approx(names.count("h"), rel=0.1)
    assert counts.s_gates == pytest.approx(names.count("s") + names.count("sdg"), rel=0.1)


def test_the_depth_counts_rotations_that_wait_for_one_another(planned):
    found = planned("t q; h q[0]; cx q[0], q[1]; t q[1]; h q[1]; cx q[1], q[2]; t q[2];")
    assert (found.cost, found.plain.ours.rotation_depth) == (5, 3)


def test_an_adder_takes_four_t_gates_for_each_bit(planned):
    majority = "cx q[i + 2], q[i + 1]; cx q[i + 2], q[i]; ccx q[i], q[i + 1], q[i + 2];"
    unmajority = "ccx q[i], q[i + 1], q[i + 2]; cx q[i + 2], q[i]; cx q[i], q[i + 1];"
    body = (
        f"for int i in [0:2:14] {{ {majority} }} cx q[16], q[17];"
        f"for int i in [14:-2:0] {{ {unmajority} }}"
    )
    assert planned(body, n=18).cost_t_best == 4 * 8
    few = planned(body, n=18, ancillas=4)
    assert few.chosen.ours.ancillas <= 4
    assert 4 * 8 < few.cost < 8 * 8


def test_many_controls_need_ancillas(planned):
    body = f"ctrl(40) @ x {', '.join(f'q[{at}]' for at in range(41))};"
    with pytest.raises(ValueError, match="Give --ancillas"):
        planned(body, n=41)
    found = planned(body, n=41, ancillas=39)
    assert (found.cost, found.plain.ours) == (4 * 39, None)


@pytest.mark.slow
def test_t_alone_at_its_best_beats_the_controlled_additions_for_a_fourier_transform(planned):
    assert planned(fourier(18), n=18, max_k=2).cost_t_best <= 1_100
