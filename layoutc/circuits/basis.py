"""The pass from the paper's basis, where X errors dominate, to the chip's own."""

from dataclasses import replace

from layoutc.circuits.circuit import Circuit, Instruction, Tick
from layoutc.target import Target

_PAIRS = {"R": "RX", "M": "MX", "X": "Z", "S": "SQRT_X", "S_DAG": "SQRT_X_DAG", "R_Z": "R_X"}
_CONJUGATE = _PAIRS | {right: left for left, right in _PAIRS.items()} | {"I": "I"}


def in_chip_basis(circuit: Circuit, target: Target) -> Circuit:
    """Conjugate a noiseless circuit by Hadamards if the chip is a cat; none is ever applied."""
    if target.gates.dominant_error == "X":
        return circuit

    def conjugate(tick: Tick) -> Tick:
        return replace(tick, operations=tuple(map(_conjugate, tick.operations)))

    return circuit.map_ticks(conjugate)


def _conjugate(operation: Instruction) -> Instruction:
    targets = operation.targets
    if targets and targets[0] < 0:
        return replace(operation, name={"CX": "CZ", "CZ": "CX"}[operation.name])
    if operation.name == "CX":
        return replace(operation, targets=tuple(targets[at ^ 1] for at in range(len(targets))))
    return replace(operation, name=_CONJUGATE[operation.name])
