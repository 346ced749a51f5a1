"""What a program asks of a machine: its states and its logical steps.

A code that guards against one Pauli error gives CNOTs, Pauli gates and measurements in X and Z.
Every other gate is teleported from a state, also the Clifford gates S, H and CZ.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from layoutc.base.limits import T_K
from layoutc.errors import InputError
from layoutc.specification.gates import Gate

S_GATE = Gate(k=1)

# Gouzien et al., arXiv:2302.06639. A step is as many rounds as the code's distance.
CNOT_STEPS = 2.2
MEASUREMENT_STEPS = 0.2
TELEPORTATION_STEPS = CNOT_STEPS + MEASUREMENT_STEPS

_S_STATES_PER_H = 3
"""H is S, then S about the X axis, then S. A CNOT in either direction teleports one of them."""
_S_STATES_PER_CZ, _CNOTS_PER_CZ = 3, 2
"""CZ is S on each qubit and S† on their parity."""
_CORRECTED = 0.5
"""Teleporting a rotation turns the wrong way half of the time. Twice the angle then mends it."""


@dataclass(frozen=True, kw_only=True)
class Workload:
    """A program as plain counts, which may be means.

    >>> work = Workload(qubits=2, rotations={3: 8}, h_gates=1)
    >>> {gate.name: count for gate, count in work.states.items()}
    {'sqrtT': 8.0, 'T': 4.0, 'S': 5.0}
    """

    qubits: int
    """The logical qubits, ancillas included."""
    rotations: Mapping[int, float] = field(default_factory=dict, hash=False)
    """The number of gates Z_k for each k from 2 up, without their corrections."""
    cnots: float = 0
    czs: float = 0
    s_gates: float = 0
    h_gates: float = 0
    measurements: float = 0
    parallelism: float = 1
    """The mean number of gates that could run at once."""
    multiples: Mapping[int, int] = field(default_factory=dict, hash=False)
    """For a factory Z_k that turns by several multiples of π/2^k, the one that errs the most."""

    def __post_init__(self) -> None:
        counts = {each.name: getattr(self, each.name) for each in fields(self)}
        del counts["multiples"]
        counts |= {f"Z_{k}": count for k, count in counts.pop("rotations").items()}
        for name, count in counts.items():
            if not 0 <= count < math.inf:
                raise InputError(f"the count of {name} is {count!r}. Give a number from 0 up.")
        if min(self.rotations, default=T_K) < T_K:
            raise InputError("the rotations begin at k = 2, which is T. Give S as s_gates.")
        for k, multiple in self.multiples.items():
            if multiple % 2 != 1 or abs(multiple) >= 2**k:
                raise InputError(
                    f"the multiple of Z_{k} is {multiple!r}. Give an odd number below {2**k}."
                )

    def noisiest(self, gate: Gate) -> Gate:
        """The rotation by which the factory for Z_k is judged."""
        return Gate(k=gate.k, multiple=self.multiples.get(gate.k, 1))

    @property
    def s_states(self) -> dict[str, float]:
        """The S states, by what takes them."""
        return {
            "H": _S_STATES_PER_H * self.h_gates,
            "S": self.s_gates,
            "CZ": _S_STATES_PER_CZ * self.czs,
            "corrections": sum(n * _CORRECTED ** (k - 1) for k, n in self.rotations.items()),
        }

    @property
    def states(self) -> dict[Gate, float]:
        """The mean number of states of each gate, from the finest to S, with all corrections."""
        states, count = {}, 0.0
        for k in range(max(self.rotations, default=0), T_K - 1, -1):
            count = states[Gate(k=k)] = self.rotations.get(k, 0) + _CORRECTED * count
        states[S_GATE] = math.fsum(self.s_states.values())
        return {gate: count for gate, count in states.items() if count}

    @property
    def steps(self) -> float:
        """The logical steps that it takes to apply the gates one after another."""
        cnots = self.cnots + _CNOTS_PER_CZ * self.czs
        teleported = TELEPORTATION_STEPS * math.fsum(self.states.values())
        return teleported + CNOT_STEPS * cnots + MEASUREMENT_STEPS * self.measurements
