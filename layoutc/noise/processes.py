"""What a noise model tells: an operation's duration and errors on the qubits that it acts on."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from layoutc.specification.gates import Gate
from layoutc.target import Site

PauliErrors = Mapping[str, float]
"""Probabilities of disjoint Pauli errors. Of two letters, the first is a CNOT's control."""


@dataclass(frozen=True)
class Process:
    """An operation's duration and errors. They follow a gate and precede a measurement."""

    duration_ns: float
    errors: PauliErrors


class Place(NamedTuple):
    """As much of a qubit as its noise depends on. Qubits in equal places have equal noise."""

    is_check: bool
    site: Site | None = None


CHECK, DATA = Place(is_check=True), Place(is_check=False)


class CheckProcesses(NamedTuple):
    """The three steps that measure a check."""

    prepare: Process
    cnot: Process
    measure: Process


class NoiseModel(ABC):
    """A chip's noise, in its own basis.

    Where all qubits are alike, the three abstract methods say everything. A model that tells
    qubits apart also overrides those that take a `Place`, and the abstract ones then describe a
    factory without X checks: its CNOT, its check qubits in their basis, and else its data qubits.
    """

    dominant: str
    """The Pauli error that dominates."""
    is_uniform: bool = True
    """Whether all qubits of one role are alike."""
    over_rotation: float = 0.0
    """A coherent excess on the magnitude of every rotation, in radians. No `Process` holds it."""
    readout: float = 0.0
    """A further flip of each `final_readout`, which its `Process` holds already."""
    decoder_ns: float = 0.0
    """How long every qubit waits for the decoder before the rotation."""

    @abstractmethod
    def operation(self, name: str) -> Process:
        """One of R, RX, M, MX and CX."""

    @abstractmethod
    def rotation(self, gate: Gate) -> Process:
        """The bare rotation of one code qubit, which preserves no bias."""

    @abstractmethod
    def idle(self, duration_ns: float) -> PauliErrors:
        """The errors of a qubit that waits."""

    def place(self, site: Site, *, is_check: bool) -> Place:
        """A qubit's place. A model whose single qubits or couplers differ keeps the site in it."""
        return CHECK if is_check else DATA

    def operation_on(self, name: str, *places: Place) -> Process:
        """An operation on one qubit, or a CNOT from the first qubit to the second."""
        return self.operation(name)

    def rotation_on(self, gate: Gate, place: Place) -> Process:
        """The bare rotation of the given qubit."""
        return self.rotation(gate)

    def idle_on(self, duration_ns: float, place: Place) -> PauliErrors:
        """The errors of the given qubit while it waits."""
        return self.idle(duration_ns)

    def over_rotation_on(self, place: Place) -> float:
        """The coherent excess on the rotation of the given qubit, in radians."""
        return self.over_rotation

    def twirl_on(self, place: Place) -> float:
        """The same as an incoherent error."""
        return math.sin(self.over_rotation_on(place) / 2) ** 2

    @property
    def axis(self) -> str:
        """The rotation's axis, which is also the Pauli that flips the final readout."""
        return "Z" if self.dominant == "X" else "X"

    @property
    def final_readout(self) -> str:
        """The measurement of the code qubits after the rotation."""
        return "MX" if self.dominant == "X" else "M"

    @property
    def twirl(self) -> float:
        """The over-rotation as an incoherent error: the probability of a Pauli along the axis."""
        return math.sin(self.over_rotation / 2) ** 2

    def check(
        self, basis: Literal["X", "Z"], check: Place = CHECK, data: Place = DATA
    ) -> CheckProcesses:
        """The steps of a check. Its basis is named as in a layout: Z finds dominant errors."""
        controls = self._check_controls(basis)
        prepare, measure = ("RX", "MX") if controls else ("R", "M")
        return CheckProcesses(
            self.operation_on(prepare, check),
            self.operation_on("CX", *((check, data) if controls else (data, check))),
            self.operation_on(measure, check),
        )

    @property
    def bias(self) -> float:
        """The bias of the CNOT that measures a Z check: its dominant errors over all its others."""
        return self.bias_of("Z")

    def bias_of(self, basis: Literal["X", "Z"], check: Place = CHECK, data: Place = DATA) -> float:
        """A check's CNOT errors that leave no minority error on a data qubit, over those that do.

        In a Z check, the later CNOTs copy a minority error of the check qubit to data qubits. In
        an X check they copy its dominant error, so that nothing on the check qubit counts.
        """
        of_data = int(self._check_controls(basis))
        harmless = harmful = 0.0
        for pauli, probability in self.check(basis, check, data).cnot.errors.items():
            if set(pauli if basis == "Z" else pauli[of_data]) <= {"I", self.dominant}:
                harmless += probability
            else:
                harmful += probability
        return harmless / harmful if harmful else math.inf

    def _check_controls(self, basis: str) -> bool:
        return basis == self.dominant


def followed_by(errors: PauliErrors, pauli: str, probability: float) -> PauliErrors:
    """The errors of one qubit, together with a further, independent one.

    >>> followed_by({"X": 0.5}, "Z", 0.25)
    {'X': 0.375, 'Y': 0.125, 'Z': 0.125}
    """
    if not probability:
        return errors
    before = {"I": 1 - sum(errors.values()), **errors}
    after = {}
    for result in "XYZ":
        (other,) = {"I"} if result == pauli else set("XYZ") - {result, pauli}
        stays, turns = before.get(result, 0.0), before.get(other, 0.0)
        after[result] = stays * (1 - probability) + turns * probability
    return nonzero(after)


def nonzero(errors: PauliErrors) -> PauliErrors:
    return {pauli: probability for pauli, probability in errors.items() if probability}
