"""The two passes that fit a circuit to a chip: first its basis, and then its noise.

Circuits are built without noise and in the paper's basis, where X errors dominate.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace
from functools import cache
from itertools import product

from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Tick
from layoutc.ir import Layout
from layoutc.noise import NoiseModel, PauliErrors, Process, noise_model
from layoutc.target import Target

Operations = tuple[Instruction, ...]

_TWO_QUBIT_PAULIS = ["".join(letters) for letters in product("IXYZ", repeat=2)][1:]
_FLIPS_OUTCOME = {"M": "XY", "MX": "YZ"}
_PAIRS = {"R": "RX", "M": "MX", "X": "Z", "S": "SQRT_X", "S_DAG": "SQRT_X_DAG", "R_Z": "R_X"}
_CONJUGATE = _PAIRS | {right: left for left, right in _PAIRS.items()} | {"I": "I"}


def for_chip(
    layout: Layout,
    steps: Iterable[Tick | Repeat],
    *,
    comment: str,
    noisy: bool = True,
    qubits: Container[int] | None = None,
) -> Circuit:
    """Put steps on some qubits, or on all that work, in the chip's basis and with its noise."""
    sites = {
        qubit.index: qubit.site
        for qubit in layout.qubits
        if (qubit.role != "idle" if qubits is None else qubit.index in qubits)
    }
    circuit = in_chip_basis(Circuit(sites, tuple(steps), comment), layout.target)
    return with_noise(circuit, noise_model(layout.target)) if noisy else circuit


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


def with_noise(circuit: Circuit, noise: NoiseModel) -> Circuit:
    """Add noise to a circuit in the chip's basis. A tick lasts as long as its slowest operation."""

    # Every round repeats the same few ticks.
    @cache
    def noisy(operations: Operations) -> Operations:
        return _noisy(operations, circuit.sites, noise)

    return circuit.map_ticks(
        lambda tick: tick if tick.ideal else replace(tick, operations=noisy(tick.operations))
    )


def _noisy(noiseless: Operations, qubits: Iterable[int], noise: NoiseModel) -> Operations:
    operations: list[Instruction] = []
    busy_ns: dict[int, float] = {}
    for operation in noiseless:
        process = _process(operation, noise)
        busy_ns |= dict.fromkeys(operation.targets, process.duration_ns)
        if flips := _FLIPS_OUTCOME.get(operation.name):
            probability = sum(process.errors.get(pauli, 0.0) for pauli in flips)
            operations.append(replace(operation, args=(probability,) if probability else ()))
        else:
            operations += (operation, *_channel(process.errors, operation.targets))

    tick_ns = max(busy_ns.values(), default=0.0)
    waiting = defaultdict(list)
    for qubit in qubits:
        waiting[tick_ns - busy_ns.get(qubit, 0.0)].append(qubit)
    for wait_ns, idle_qubits in waiting.items():
        operations += _channel(noise.idle(wait_ns), tuple(idle_qubits))
    return tuple(operations)


def _process(operation: Instruction, noise: NoiseModel) -> Process:
    if operation.rotation:
        return noise.rotation(operation.rotation)
    return noise.operation(operation.name)


def _channel(errors: PauliErrors, targets: tuple[int, ...]) -> Operations:
    if not errors or not targets:
        return ()
    pauli = next(iter(errors))
    if len(pauli) == 2:
        name, args = "PAULI_CHANNEL_2", tuple(errors.get(each, 0.0) for each in _TWO_QUBIT_PAULIS)
    elif len(errors) == 1:
        name, args = f"{pauli}_ERROR", (errors[pauli],)
    else:
        name, args = "PAULI_CHANNEL_1", tuple(errors.get(each, 0.0) for each in "XYZ")
    return (Instruction(name, targets, args),)
