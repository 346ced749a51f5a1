"""The ways to apply one rotation.

A rotation can be native, which means that it is rounded to an angle that a factory makes. It can
be dropped if it is nearly a Clifford. Or it can be synthesised, and then its cost is either that of
a word which has been found, or the mean cost of such words.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Unpack

import numpy as np

from layoutc.base.limits import T_K
from layoutc.planning.census import Kind, Pool, cliffords_in
from layoutc.planning.figures import Method
from layoutc.planning.lowering import euler_pieces, matrix_of
from layoutc.planning.program import Pieces
from layoutc.planning.runs import T_ANGLE, angles_in, is_native, normalised
from layoutc.planning.supply import SQRT_T_ANGLE, Factories
from layoutc.synthesis import MIN_EPSILON, Word, distance, frontier, mean_cost, synthesize
from layoutc.synthesis.gate_set import Options

_CLIFFORDS_OF_A_WORD = {
    ("plain", "T"): {"H": (1.04, 3.39), "S": (0.54, 3.07)},
    ("plain", "sqrtT"): {"H": (1.04, 1.31), "S": (0.58, 0.72)},
    ("random", "T"): {"H": (1.10, 0.55), "S": (0.61, 0.13)},
    ("random", "sqrtT"): {"H": (1.06, 0.71), "S": (0.56, 0.65)},
}
"""A word's mean number of each gate: so many for each state, and so many more.

A mixture or a fallback is "random". The figures are from
`benchmarks/synthesis_fits.py --cliffords`.
"""
_BETWEEN_ROTATIONS = {"H": 1.0, "S": 0.5}
"""The rotations of a run are about different axes, so H or H·S stands between any two."""

_WORD_ANGLES = {"T": T_ANGLE, "Tdg": -T_ANGLE, "sqrtT": SQRT_T_ANGLE, "sqrtTdg": -SQRT_T_ANGLE}
_EXACT = 2e-13
_FINEST_ROUNDING_K = 8
"""A finer state costs more than any word, so it is offered only where it is exact."""
_QUICK_EPSILON = 1e-4
"""Down to this distance, a search of all words takes a fraction of a second."""
_FITTED_EPSILONS = np.geomspace(1e-2, MIN_EPSILON, 101).tolist()
_mean_cost = lru_cache(maxsize=2**13)(mean_cost)


@dataclass(frozen=True, eq=False)
class Choice:
    """One way to apply a rotation, with its cost in T states and its three errors."""

    method: Method
    pieces: Pieces
    """The gates that are applied, unless it is fitted. Each rotation among them takes a state."""
    cost: float
    epsilon: float
    """The distance of these gates from the rotation that the program asks for."""
    gate_error: float
    """The sum of the errors of the magic states that they use."""
    mixed_error: float = 0.0
    """The distance of a mixture from the rotation. It adds to the error without being squared."""
    fit: str = ""
    """The method of synthesis whose mean cost this is, if no word has been found."""
    states: dict[float, float] = field(default_factory=dict)
    """The mean number of gates by each angle."""
    gates: dict[str, float] = field(default_factory=dict)
    """The mean number of Clifford gates and measurements of each kind."""


def pieces_of(word: Word) -> Pieces:
    return tuple(_WORD_ANGLES.get(gate, gate) for gate in word.gates)


@lru_cache(maxsize=2**10)
def _words(kind: Pieces, epsilon: float, prove: bool, **gate_set: Unpack[Options]) -> list[Word]:
    """The nearest word of each cost, or only one good word. Several plans ask for the same."""
    if prove:
        return [*frontier(matrix_of(kind), epsilon=epsilon, **gate_set)]
    return [synthesize(matrix_of(kind), epsilon=epsilon, prove=False, **gate_set)]


class Supply:
    """The factories up to Z_k, and the choices that they give."""

    def __init__(self, factories: Factories, max_k: int) -> None:
        self.factories, self.max_k = factories, max_k
        self.gate_set = factories.gate_set(max_k)
        self._menus: dict[Kind, Menu] = {}
        self._fitted: dict[tuple[str, int, int], list[Choice]] = {}

    def menu(self, kind: Kind) -> "Menu":
        if kind not in self._menus:
            self._menus[kind] = Menu(kind, self)
        return self._menus[kind]

    def choice(self, method: Method, pieces: Pieces, epsilon: float) -> Choice:
        states: dict[float, float] = {**Counter(angles_in(pieces))}
        cost, error = self.factories.totals(states)
        epsilon = epsilon if epsilon > _EXACT else 0.0
        gates: dict[str, float] = {**cliffords_in(pieces)}
        method = method if states else "dropped"
        return Choice(method, pieces, cost, epsilon, error, states=states, gates=gates)

    def fitted(self, fit: str, words: int, t_gates: int) -> list[Choice]:
        """The mean cost of some words and T gates, for a range of distances."""
        if (key := (fit, words, t_gates)) not in self._fitted:
            self._fitted[key] = [self._mean(*key, each) for each in _FITTED_EPSILONS]
        return self._fitted[key]

    def _mean(self, fit: str, words: int, t_gates: int, epsilon: float) -> Choice:
        _, t, sqrt_t = _mean_cost(epsilon, method=fit, **self.gate_set)
        counts = {T_ANGLE: words * t + t_gates, SQRT_T_ANGLE: words * sqrt_t}
        states = {angle: count for angle, count in counts.items() if count}
        cost, error = self.factories.totals(states)
        is_plain = fit in ("rz", "unitary")
        lines = _CLIFFORDS_OF_A_WORD["plain" if is_plain else "random", self.gate_set["gate_set"]]
        gates = {
            name: words * (per_state * (t + sqrt_t) + per_word)
            + (words + t_gates - 1) * _BETWEEN_ROTATIONS[name]
            for name, (per_state, per_word) in lines.items()
        }
        if "fallback" in fit:
            gates |= {"cx": 2 * words, "measure": words}
        method: Method = "synthesis" if is_plain else fit  # type: ignore[assignment]
        coherent, mixed = (0.0, words * epsilon) if "mixed" in fit else (words * epsilon, 0.0)
        return Choice(method, (), cost, coherent, error, mixed, fit, states, gates)


class Menu:
    """The choices for one kind of rotation."""

    def __init__(self, kind: Kind, supply: Supply) -> None:
        self.kind, self.supply = kind, supply
        self.found = _undominated(self._native)
        """The choices whose gates are known."""
        self._last_word: Choice | None = None
        self._is_exhausted = False

    @cached_property
    def _native(self) -> list[Choice]:
        if isinstance(self.kind, Pool):
            return [self.supply.choice("dropped", (), self.kind.reach)]
        # To drop a T gate would save one state, and spend an error of 0.15.
        if self.kind == (T_ANGLE,):
            return [self.supply.choice("native", self.kind, 0.0)]
        if len(self.kind) == 1:
            return [*self._rounded(self.kind)]
        return [*self._rounded(self.kind), *self._rounded(euler_pieces(matrix_of(self.kind)))]

    @cached_property
    def needs_words(self) -> bool:
        """Whether synthesis could improve on the native choices, which it cannot for a T gate."""
        return any(choice.cost > 1 for choice in self._native) or all(
            choice.epsilon for choice in self._native
        )

    def with_fitted(self, fits: Iterable[str]) -> list[Choice]:
        """The known choices, and the mean costs of plain words and of these other methods."""
        if not self.needs_words:
            return self.found
        if isinstance(self.kind, Pool):
            words, t_gates, _ = self.kind
        else:
            t_gates = self.kind.count(T_ANGLE)
            words = len(angles_in(self.kind)) - t_gates
        plain = self.supply.fitted("unitary", 1, 0) if words + t_gates > 1 else []
        if words == 1:
            plain = [*plain, *self.supply.fitted("rz", 1, t_gates)]
        if self._last_word:
            plain = [choice for choice in plain if choice.epsilon < self._last_word.epsilon]
        others = (self.supply.fitted(fit, words, t_gates) for fit in fits if words)
        return [*self.found, *plain, *(choice for choices in others for choice in choices)]

    def search(self, epsilon: float) -> None:
        """Add the nearest word of each cost to the choices, until one is within epsilon."""
        if isinstance(self.kind, Pool) or (self._last_word and self._last_word.epsilon <= epsilon):
            return
        # With ideal factories the choice of real ones is still to come, and that takes its time.
        prove = epsilon >= _QUICK_EPSILON or not self.supply.factories.is_ideal
        words = _words(self.kind, epsilon, prove, **self.supply.gate_set)
        choices = [
            self.supply.choice("synthesis", normalised(pieces_of(word)), word.epsilon)
            for word in words
        ]
        known = self._native if prove else self.found
        self.found, self._last_word = _undominated(known + choices), choices[-1]
        self._is_exhausted = not 0 < choices[-1].epsilon <= epsilon

    def may_improve_on(self, chosen: Choice) -> bool:
        """Whether a longer search could give a better choice than this one.

        It cannot while the menu holds a dearer word that has not been chosen.
        """
        word = self._last_word
        if word is None:
            return chosen.epsilon > 0 or chosen.cost > 1
        return not self._is_exhausted and chosen.cost >= word.cost

    def _rounded(self, pieces: Pieces) -> Iterator[Choice]:
        """Round every angle to a multiple of π/2^k, for each k. With k = 1 that is a Clifford."""
        assert not isinstance(self.kind, Pool)
        is_exact = all(map(is_native, angles_in(pieces)))
        finest = self.supply.max_k if is_exact else min(self.supply.max_k, _FINEST_ROUNDING_K)
        for k in range(T_K - 1, finest + 1):
            steps = 1 << k
            rounded = tuple(
                each if isinstance(each, str) else round(each * steps) / steps for each in pieces
            )
            if len(self.kind) == 1:
                epsilon = math.sin(math.pi / 2 * abs(float(rounded[0]) - float(pieces[0])))
            else:
                epsilon = distance(matrix_of(self.kind), matrix_of(rounded))
            yield self.supply.choice("native", normalised(rounded), epsilon)
            if epsilon <= _EXACT:
                return


def _undominated(choices: list[Choice]) -> list[Choice]:
    """Keep the choices that no other matches in cost and in both errors, cheapest first."""
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda each: (round(each.cost, 9), round(each.epsilon, 12))):
        if not any(
            other.epsilon <= choice.epsilon + _EXACT and other.gate_error <= choice.gate_error
            for other in kept
        ):
            kept.append(choice)
    return kept
