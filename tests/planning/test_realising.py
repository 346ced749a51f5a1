"""Random programs with controls, conditions and loops, lowered and then simulated."""

import random
import re

import numpy as np
import pytest
from scipy.linalg import expm

from layoutc.planning import arranging

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
Y = 1j * X @ Z
FIXED = {"x": X, "y": Y, "z": Z, "h": (X + Z) / np.sqrt(2), "s": np.diag([1, 1j])}
FIXED["t"] = np.diag([1, np.exp(0.25j * np.pi)])
GENERATORS = {"rx": X / 2, "ry": Y / 2, "rz": Z / 2, "p": np.diag([0, -1])}
ANGLES = (
    1.3,
    -1.3,
    0.65,
    0.37,
    2e-4,
    np.pi / 8,
    -np.pi / 16,
    3 * np.pi / 32,
    0.78539816,
    1.5707963,
)
QUBITS = 4
MODES = {"plain": {}, "ancillas": {"ancillas": 1}, "mixing": {"ancillas": 1, "mix": True}}
NOISELESS = {"target": "paper", "overrides": {"noise.p": 0}}


class RandomProgram:
    """Makes statements, each as its text and its matrix when the measurements give `bits`."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.bits = [self.chance.randrange(2) for _ in range(QUBITS)]
        # Few angles, so that they meet in layers and controlled phases.
        self.angles = self.chance.sample(ANGLES, 2)

    def block(self, length, depth=0):
        makers = [self.gate] * 8 + [self.layer] + [self.loop, self.condition] * (depth < 2)
        text, matrix = "", np.eye(2**QUBITS)
        for maker in self.chance.choices(makers, k=length):
            statement, factor = maker(depth)
            text, matrix = f"{text}{statement}\n", factor @ matrix
        return text, matrix

    def gate(self, _):
        name, matrix = self.one_qubit_gate([*FIXED, "x", "z", *GENERATORS, "p"])
        *controls, target = self.chance.sample(range(QUBITS), self.chance.choice([1, 2, 2, 3, 4]))
        if name[0] in "rp" and len(controls) > 1 and self.chance.random() < 0.8:
            controls = controls[:1]  # More controls on a rotation make many words, which is slow.
        values = {control: int(self.chance.random() < 0.8) for control in controls}
        modifiers = "".join("ctrl @ " if value else "negctrl @ " for value in values.values())
        operands = ", ".join(f"q[{at}]" for at in (*controls, target))
        factors = {control: np.diag(np.eye(2)[value]) for control, value in values.items()}
        change = on_qubits(factors | {target: matrix - np.eye(2)})
        return f"{modifiers}{name} {operands};", np.eye(2**QUBITS) + change

    def layer(self, _):
        name, matrix = self.one_qubit_gate([*GENERATORS])
        return f"{name} q;", on_qubits(dict.fromkeys(range(QUBITS), matrix))

    def loop(self, depth):
        times, (text, matrix) = self.chance.randint(2, 3), self.block(2, depth + 1)
        return f"for int i{depth} in [1:{times}] {{ {text} }}", np.linalg.matrix_power(
            matrix, times
        )

    def condition(self, depth):
        at = self.chance.randrange(QUBITS)
        otherwise, then = (self.block(self.chance.randint(least, 2), depth + 1) for least in (0, 1))
        text = f"c[{at}] = measure q[{at}]; if (c[{at}]) {{ {then[0]} }} else {{ {otherwise[0]} }}"
        projector = on_qubits({at: np.diag(np.eye(2)[self.bits[at]])})
        return text, (then if self.bits[at] else otherwise)[1] @ projector

    def one_qubit_gate(self, names):
        name, angle = self.chance.choice(names), self.chance.choice(self.angles)
        if name in FIXED:
            return name, FIXED[name]
        return f"{name}({angle!r})", expm(-1j * angle * GENERATORS[name])


def on_qubits(factors):
    product = np.eye(1)
    for qubit in range(QUBITS):
        product = np.kron(product, factors.get(qubit, np.eye(2)))
    return product


def assert_lowers_to(found, matrix, channel_of, bits=()):
    """No part of a channel moves a state farther, in trace distance, than the whole may."""
    state = np.random.default_rng(0).normal(size=(2**QUBITS, 2)) @ [[1], [1j]]
    state /= np.linalg.norm(state)
    channel = channel_of(found, states=state, bits=bits)
    outputs, expected = channel.on_register()[..., 0], matrix @ state
    difference = outputs.T @ outputs.conj() - expected @ expected.conj().T
    # The simulation itself leaves out branches whose probability is below 1e-13.
    assert np.abs(np.linalg.eigvalsh(difference)).sum() / 2 <= found.epsilon + 1e-10
    assert len(channel.names) <= found.chosen.ours.qubits


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(each, marks=pytest.mark.slow) for each in range(2, 12))]
)
def test_a_random_program_lowers_to_its_source(planned, channel_of, monkeypatch, seed, mode):
    if seed % 2:
        monkeypatch.setattr(arranging, "MOST_WRITTEN_OUT", 0)
    program = RandomProgram(seed)
    text, matrix = program.block(5)
    means = MODES[mode] | ({} if mode == "plain" else {"ancillas": 1 + seed % 3})
    found = planned(text, n=QUBITS, error=1e-3, max_k=2, **means, **NOISELESS)
    assert_lowers_to(found, matrix, channel_of, program.bits)
    assert found.chosen.ours.ancillas <= means.get("ancillas", 0)
    if not found.is_fitted:
        assert len(re.findall(r"(?m)^ *t ", found.lowered_qasm())) == found.cost


def test_a_controlled_phase_is_lowered_with_the_angle_that_was_counted(
    planned, channel_of, matrix_of
):
    body = "ctrl(3) @ z q[3], q[2], q[0], q[1]; cp(1.3) q[0], q[1]; ry(1.3) q[2];"
    found = planned(body, n=QUBITS, error=1e-4, ancillas=1, mix=True, max_k=2, **NOISELESS)
    assert_lowers_to(found, matrix_of(body, QUBITS), channel_of)
