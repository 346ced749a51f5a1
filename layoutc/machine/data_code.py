"""The code that holds one logical qubit of the data sector, and its error in a round.

The error comes from the matching graph of the code's noisy circuit. At a distance d, a decoder
first fails when (d + 1)/2 faults lie on a path of d or d + 1 edges between two boundaries. The
chances of that are summed over all such paths. Nothing is fitted.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import stim

from layoutc.noise import NoiseModel
from layoutc.noise.processes import CHECK, DATA, PauliErrors
from layoutc.target import Site

Basis = Literal["X", "Z"]
"""As in a layout, Z checks find dominant errors and X checks find minority errors."""

WIDTHS = (1, 3, 5, 7)
LENGTHS = range(3, 100, 2)

_COUNTED_LENGTHS = (7, 9)
"""Longer codes are extrapolated from these two."""
_COUNTED_ROUNDS = 2
_RANDOM = 0.5
_PAIRS = ["".join(pair) for pair in product("IXYZ", repeat=2)][1:]
# In these orders, a hook lies across the chains that it could shorten.
_CORNERS = {"Z": ((-1, 1), (1, 1), (-1, -1), (1, -1)), "X": ((-1, 1), (-1, -1), (1, 1), (1, -1))}


@dataclass(frozen=True)
class DataCode:
    """A rotated surface code, which at a width of 1 is a repetition code.

    >>> code = DataCode(width=1, length=9)
    >>> str(code), code.qubits
    ('repetition code of distance 9', 17)
    """

    width: int
    """The distance against minority errors."""
    length: int
    """The distance against dominant errors."""

    @property
    def qubits(self) -> int:
        return 2 * self.width * self.length - 1

    @property
    def step_rounds(self) -> int:
        """The rounds in a logical step, which must outlast chains of misreads of either kind."""
        return max(self.width, self.length)

    @property
    def data(self) -> list[Site]:
        return list(product(range(0, 2 * self.length, 2), range(0, 2 * self.width, 2)))

    def checks(self) -> Iterator[tuple[Site, Basis, list[Site | None]]]:
        """Each check qubit, its basis, and the data qubit that it meets in each layer of CNOTs."""
        data = set(self.data)
        for x, y in product(range(-1, 2 * self.length, 2), range(-1, 2 * self.width, 2)):
            basis: Basis = "Z" if (x + y) % 4 else "X"
            met = [at if (at := (x + dx, y + dy)) in data else None for dx, dy in _CORNERS[basis]]
            along, size = (x, self.length) if basis == "Z" else (y, self.width)
            if 0 < along < 2 * size - 1:
                yield (x, y), basis, met if self.width > 1 else [*filter(None, met)]

    def __str__(self) -> str:
        if self.width == 1:
            return f"repetition code of distance {self.length}"
        return f"surface code of {self.width} × {self.length}"


class LogicalErrors(NamedTuple):
    """The probabilities of the two logical errors."""

    dominant: float
    minority: float


class _Paths(NamedTuple):
    """Sums over the paths that start in one round, of the product of 2√(p(1 − p)) on each edge."""

    shortest: float
    detours: float
    """The paths with one more edge."""
    edge: float
    """The probability of the likeliest edge at a boundary."""
    unseen: float
    """The probability of a logical error that fires no check."""


class Memory:
    """How well the codes keep a logical qubit under one chip's noise.

    >>> from layoutc import load_target
    >>> from layoutc.noise import noise_model
    >>> errors = Memory(noise_model(load_target("paper"))).errors(DataCode(width=1, length=9))
    >>> errors.dominant < 1e-9, errors.minority
    (True, 0.0)
    """

    def __init__(self, noise: NoiseModel) -> None:
        self.noise = noise
        self._counted = cache(self._count)

    def round_ns(self, code: DataCode) -> float:
        prepare_ns, cnot_ns, measure_ns = self._durations(code)
        return prepare_ns + (2 if code.width == 1 else 4) * cnot_ns + measure_ns

    def errors(self, code: DataCode) -> LogicalErrors:
        """The errors of one round."""
        return LogicalErrors(
            _failure(self._paths(code, "Z"), code.length),
            _failure(self._paths(code, "X"), code.width),
        )

    def circuit(self, code: DataCode, basis: Basis, rounds: int) -> stim.Circuit:
        """A memory experiment, with the detectors of one basis and noiseless first and last steps.

        A detector's coordinates are the number of its check and its round.
        """
        data, checks = code.data, list(code.checks())
        index = {site: at for at, site in enumerate([*data, *(check[0] for check in checks)])}
        pauli, watched = self._pauli(basis), [check for check in checks if check[1] == basis]

        def records(sites: Iterable[Site | None], first: int) -> str:
            return " ".join(f"rec[{first + index[site]}]" for site in sites if site)

        one_round = list(self._round(code, index))
        lines = [_on(f"R{pauli}", range(len(data)))]
        for now in range(rounds):
            lines += one_round
            for at, (site, _, _) in enumerate(watched):
                before = records([site], -len(index) - len(checks)) * (now > 0)
                lines.append(f"DETECTOR({at}, {now}) {records([site], -len(index))} {before}")
        lines.append(_on(f"M{pauli}", range(len(data))))
        for at, (site, _, met) in enumerate(watched):
            before = records([site], -len(index) - len(data))
            lines.append(f"DETECTOR({at}, {rounds}) {records(met, -len(data))} {before}")
        boundary = (site for site in data if site[basis == "X"] == 0)
        lines.append(f"OBSERVABLE_INCLUDE(0) {records(boundary, -len(data))}")
        return stim.Circuit("\n".join(lines))

    def _pauli(self, basis: Basis) -> str:
        """What a check measures in the chip's own basis."""
        return self.noise.axis if basis == "Z" else self.noise.dominant

    def _durations(self, code: DataCode) -> list[float]:
        kinds = [self.noise.check("Z"), *[self.noise.check("X")] * (code.width > 1)]
        return [max(step.duration_ns for step in steps) for steps in zip(*kinds, strict=True)]

    def _round(self, code: DataCode, index: dict[Site, int]) -> Iterator[str]:
        noise, checks, data = self.noise, list(code.checks()), range(len(code.data))
        prepare_ns, cnot_ns, measure_ns = self._durations(code)
        steps = {basis: noise.check(basis) for basis in {check[1] for check in checks}}
        for site, basis, _ in checks:
            yield f"R{self._pauli(basis)} {index[site]}"
            yield from _flips(steps[basis].prepare.errors, [index[site]])
        yield from _flips(noise.idle_on(prepare_ns, DATA), data)
        for layer in range(len(checks[0][2])):
            waiting = set(index.values())
            for site, basis, met in checks:
                if other := met[layer]:
                    pair = [index[site], index[other]][:: 1 if self._pauli(basis) == "X" else -1]
                    chances = (repr(steps[basis].cnot.errors.get(each, 0.0)) for each in _PAIRS)
                    yield _on("CX", pair)
                    yield _on(f"PAULI_CHANNEL_2({', '.join(chances)})", pair)
                    waiting -= set(pair)
            yield from _flips(noise.idle_on(cnot_ns, DATA), sorted(waiting.intersection(data)))
            yield from _flips(noise.idle_on(cnot_ns, CHECK), sorted(waiting.difference(data)))
        yield from _flips(noise.idle_on(measure_ns, DATA), data)
        for site, basis, _ in checks:
            yield from _flips(steps[basis].measure.errors, [index[site]])
            yield f"M{self._pauli(basis)} {index[site]}"

    def _paths(self, code: DataCode, basis: Basis) -> _Paths:
        """Paths along a code fall geometrically with its length. Those across it grow linearly."""
        if code.length <= _COUNTED_LENGTHS[-1]:
            return self._counted(code, basis)
        short, long = (self._counted(DataCode(code.width, at), basis) for at in _COUNTED_LENGTHS)
        steps = (code.length - _COUNTED_LENGTHS[-1]) // 2
        if basis == "X":
            return _Paths(*(b + (b - a) * steps for a, b in zip(short, long, strict=True)))
        if not short.shortest:
            return long
        shortest = long.shortest * (long.shortest / short.shortest) ** steps
        # A detour can leave a path at any of its edges.
        before, share = short.detours / short.shortest, long.detours / long.shortest
        return long._replace(
            shortest=shortest, detours=shortest * (share + (share - before) * steps)
        )

    def _count(self, code: DataCode, basis: Basis) -> _Paths:
        circuit = self.circuit(code, basis, _COUNTED_ROUNDS)
        model = circuit.detector_error_model(approximate_disjoint_errors=True)
        size, unseen = model.num_detectors // (_COUNTED_ROUNDS + 1), 0.0
        ends, edges = np.zeros((2, size)), np.zeros((size, size))
        for error in model.flattened():
            if error.type != "error":
                continue
            chance, targets = min(error.args_copy()[0], _RANDOM), error.target_groups()[0]
            fired = [each.val for each in targets if each.is_relative_detector_id()]
            if not fired:
                unseen += chance / _COUNTED_ROUNDS
            # All rounds are alike, so the edges that start in a middle round stand for all.
            elif min(fired) // size == 1 and len(fired) == 1:
                ends[int(len(targets) > 1), fired[0] % size] = chance
            elif min(fired) // size == 1:
                edges[fired[0] % size, fired[1] % size] += 2 * math.sqrt(chance * (1 - chance))
        distance = code.length if basis == "Z" else code.width
        (starts, stops), edges = 2 * np.sqrt(ends * (1 - ends)), edges + edges.T
        reached = starts @ np.linalg.matrix_power(edges, max(distance - 2, 0))
        shortest, detours = float(reached @ stops), float(reached @ edges @ stops)
        return _Paths(shortest, detours, float(ends.max(initial=0.0)), unseen)


def _failure(paths: _Paths, distance: int) -> float:
    """A shortest path fails if most of its edges flip. A detour fails in half of the ties."""
    majorities = math.comb(distance, distance // 2) / 2**distance
    chains = majorities * (paths.shortest * math.sqrt(paths.edge) + paths.detours / 2)
    return min(chains + paths.unseen, _RANDOM)


def _on(instruction: str, qubits: Iterable[int]) -> str:
    return " ".join([instruction, *map(str, qubits)])


def _flips(errors: PauliErrors, qubits: Iterable[int]) -> Iterator[str]:
    return (_on(f"{pauli}_ERROR({chance!r})", qubits) for pauli, chance in errors.items())
