"""The two passes that fit a circuit to a chip: first its basis, and then its noise.

Circuits are built without noise and in the paper's basis, where X errors dominate.
"""

import math
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby, product

from layoutc.circuits.circuit import Circuit, Instruction, Repeat, Tick
from layoutc.ir import Layout
from layoutc.noise import NoiseModel, PauliErrors, Place, Process, noise_model
from layoutc.target import Target

Operations = tuple[Instruction, ...]
Groups = list[tuple[Process, tuple[int, ...]]]
"""Each distinct process of an instruction, with the targets that undergo it."""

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
    if not noisy:
        return circuit
    noise = noise_model(layout.target)
    places = [noise.place(qubit.site, is_check=qubit.role == "check") for qubit in layout.qubits]
    return with_noise(circuit, noise, places)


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


def with_noise(circuit: Circuit, noise: NoiseModel, places: Sequence[Place]) -> Circuit:
    """Add noise to a circuit in the chip's basis, given the place of each qubit by its index.

    A tick lasts as long as its slowest operation, and every qubit waits for the rest of it.
    """

    # Every round repeats the same few ticks.
    @cache
    def noisy(noiseless: Operations, least_ns: float) -> Operations:
        operations: list[Instruction] = []
        busy_ns: dict[int, float] = {}
        for operation in noiseless:
            groups = _processes(operation, noise, places)
            for process, targets in groups:
                busy_ns |= dict.fromkeys(targets, process.duration_ns)
            operations += _with_errors(operation, groups, noise, places)

        def wait(wait_ns: float, place: Place) -> Process:
            return Process(wait_ns, noise.idle_on(wait_ns, place))

        tick_ns, qubits = max([least_ns, *busy_ns.values()]), tuple(circuit.sites)
        waits = [(tick_ns - busy_ns.get(qubit, 0.0), places[qubit]) for qubit in qubits]
        for process, targets in _grouped(qubits, waits, wait):
            operations += _channel(process.errors, targets)
        return tuple(operations)

    return circuit.map_ticks(
        lambda tick: (
            tick if tick.ideal else replace(tick, operations=noisy(tick.operations, tick.least_ns))
        )
    )


def _processes(operation: Instruction, noise: NoiseModel, places: Sequence[Place]) -> Groups:
    at = [places[qubit] for qubit in operation.targets]
    cases = list(zip(at[::2], at[1::2], strict=True) if operation.name == "CX" else zip(at))
    if operation.rotation:
        return _grouped(operation.targets, cases, partial(noise.rotation_on, operation.rotation))
    return _grouped(operation.targets, cases, partial(noise.operation_on, operation.name))


def _grouped(
    targets: tuple[int, ...], cases: Sequence[tuple[Hashable, ...]], ask: Callable[..., Process]
) -> Groups:
    """Group qubits, or pairs, by their process. The model is asked once for each distinct case."""
    groups: dict[Hashable, tuple[Process, list[int]]] = {}
    members: dict[Hashable, list[int]] = {}
    for case in dict.fromkeys(cases):
        process = ask(*case)
        answer = process.duration_ns, frozenset(process.errors.items())
        _, members[case] = groups.setdefault(answer, (process, []))
    if len(groups) < 2:
        return [(process, targets) for process, _ in groups.values()]
    size = len(targets) // len(cases)
    for position, qubit in enumerate(targets):
        members[cases[position // size]].append(qubit)
    return [(process, tuple(qubits)) for process, qubits in groups.values()]


def _with_errors(
    operation: Instruction, groups: Groups, noise: NoiseModel, places: Sequence[Place]
) -> Iterator[Instruction]:
    if flips := _FLIPS_OUTCOME.get(operation.name):
        chances: dict[int, float] = {}
        for process, targets in groups:
            chances |= dict.fromkeys(targets, sum(process.errors.get(at, 0.0) for at in flips))
        # Detectors count on the order of the record, so only neighbours share an instruction.
        for chance, run in groupby(operation.targets, chances.__getitem__):
            yield Instruction(operation.name, tuple(run), (chance,) if chance else ())
        return
    yield from _over_rotated(operation, noise, places) if operation.rotation else (operation,)
    for process, targets in groups:
        yield from _channel(process.errors, targets)


def _over_rotated(
    rotation: Instruction, noise: NoiseModel, places: Sequence[Place]
) -> Iterator[Instruction]:
    """A real rotation turns further, and a Clifford stand-in gets the twirl of the excess."""
    # The identity only marks the rotation's place for the simulator, which does the turning.
    if rotation.name == "I":
        yield rotation
        return
    alike: dict[float, list[int]] = {}
    for qubit in rotation.targets:
        alike.setdefault(noise.over_rotation_on(places[qubit]), []).append(qubit)
    if not rotation.args:
        yield rotation
    for angle, qubits in alike.items():
        if rotation.args:
            (half_turns,) = rotation.args
            excess = math.copysign(1, half_turns) * angle / math.pi
            yield replace(rotation, targets=tuple(qubits), args=(half_turns + excess,))
        elif angle:
            yield from _channel({noise.axis: noise.twirl_on(places[qubits[0]])}, tuple(qubits))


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
