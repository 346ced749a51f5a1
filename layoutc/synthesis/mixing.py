"""Rotations about z that cost less than a word, by choosing at random or by measuring an ancilla.

*Mixing* chooses between a word that turns too far and one that turns too little, so that their
errors cancel to first order (Campbell, arXiv:1612.02689; Hastings, arXiv:1612.01011). *Fallback*
applies a word to an ancilla, whose measurement then says whether the rotation has succeeded. The
two combine (Kliuchnikov, Lauter, Minko, Paetznick and Petit, arXiv:2203.10064).

Every ε here is half the diamond distance of the channel from the rotation, as it is for a word.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from layoutc.synthesis.diagonal import Window, cheapest_in, failure, sag
from layoutc.synthesis.gate_set import GateSet, reachable
from layoutc.synthesis.precise import ONE, Quaternion, product
from layoutc.synthesis.quaternion_order import lucky_cost
from layoutc.synthesis.unitary import read_rotation
from layoutc.synthesis.words import Floats, Word

_MOST_FAILURES = 1 / 16
"""Each halving of the failures takes one more level, so rarer or commoner ones seldom pay."""
_SUCCESS_SHARE = 0.9
"""The share of ε that the success of a projective word may take. Its fallback has the rest."""
_LARGEST_EPSILON = 0.1
_LARGEST_SHIFT = 0.2
_MARGIN = 1 - 1e-6
_EXACT = 1e-15


class _Random(ABC):
    """A rotation whose gates vary from use to use. Means are over all draws and outcomes."""

    epsilon: float

    @property
    def diamond_distance(self) -> float:
        return 2 * self.epsilon

    @property
    def cost(self) -> float:
        """The mean cost."""
        return self._mean("cost")

    @property
    def t_count(self) -> float:
        """The mean number of T gates."""
        return self._mean("t_count")

    @property
    def sqrt_t_count(self) -> float:
        """The mean number of √T gates."""
        return self._mean("sqrt_t_count")

    @abstractmethod
    def _mean(self, field: str) -> float: ...


@dataclass(frozen=True)
class Mixture(_Random):
    """Words of which one is drawn at random, afresh each time that the rotation is applied."""

    words: tuple[Word, ...]
    probabilities: tuple[float, ...]
    epsilon: float
    """Half the diamond distance of the mixture from the rotation."""

    def _mean(self, field: str) -> float:
        return float(np.dot(self.probabilities, [getattr(word, field) for word in self.words]))


@dataclass(frozen=True)
class Attempt:
    """A rotation that is tried with one ancilla, and mended if it fails.

    The ancilla starts in |0⟩. A CNOT from the qubit to the ancilla is followed by `projective` on
    the ancilla, the same CNOT again, and a measurement of the ancilla in the Z basis. The outcome 0
    is a success. After the outcome 1, `fallback` is applied to the qubit.
    """

    projective: Word
    """Its `epsilon` is the distance from the rotation after a success."""
    success: float
    """The probability of the outcome 0, which is the same for every state of the qubit."""
    fallback: Mixture
    """It holds a single word, unless the synthesis is mixed."""


@dataclass(frozen=True)
class Fallback(_Random):
    """Attempts of which one is drawn at random. There is only one unless the synthesis is mixed."""

    attempts: tuple[Attempt, ...]
    probabilities: tuple[float, ...]
    epsilon: float
    """A bound on half the diamond distance from the rotation, over all draws and outcomes."""

    @property
    def success(self) -> float:
        """The probability that no fallback is needed."""
        return float(np.dot(self.probabilities, [each.success for each in self.attempts]))

    def _mean(self, field: str) -> float:
        values = [
            getattr(each.projective, field) + (1 - each.success) * getattr(each.fallback, field)
            for each in self.attempts
        ]
        return float(np.dot(self.probabilities, values))


def synthesize_mixed(
    angle: float | str,
    *,
    epsilon: float,
    gate_set: str = "sqrtT",
    t_cost: float = 1.0,
    sqrt_t_cost: float = 2.5,
) -> Mixture:
    """A mixture of words that is within `epsilon` of a rotation about z, at about half the cost.

    The angle is a number of radians, or a text such as "pi/5" or "rz(pi/5)".

    >>> mixture = synthesize_mixed(0.3, epsilon=1e-6, gate_set="T")
    >>> len(mixture.words), round(mixture.cost), mixture.epsilon <= 1e-6
    (4, 28, True)
    """
    gates = GateSet.read(gate_set, t_cost, sqrt_t_cost)
    return _mixture(read_rotation(angle), reachable(epsilon), gates)


def synthesize_fallback(
    angle: float | str,
    *,
    epsilon: float,
    mixed: bool = False,
    gate_set: str = "sqrtT",
    t_cost: float = 1.0,
    sqrt_t_cost: float = 2.5,
) -> Fallback:
    """A rotation about z within `epsilon` that uses one ancilla, at about a third of the cost.

    With `mixed` it is drawn at random from two, which halves the cost again.

    >>> rotation = synthesize_fallback(0.3, epsilon=1e-6, mixed=True, gate_set="T")
    >>> round(rotation.cost), round(rotation.success, 2)
    (13, 0.99)
    """
    gates = GateSet.read(gate_set, t_cost, sqrt_t_cost)
    target, epsilon = read_rotation(angle), min(reachable(epsilon), _LARGEST_EPSILON)
    # This is about what a failure costs. With T alone, each level is one gate.
    levels = round(-(1.5 if mixed else 3) * math.log2(epsilon))
    repair = min(lucky_cost(gates.prices, levels, deviations=1), levels)

    def sector(rotation: Quaternion, sine: float) -> Window:
        return _sector(rotation, sine, repair)

    allowed = _SUCCESS_SHARE * epsilon
    if mixed:
        draws = _balanced(target, allowed, gates, sector, _Miss.projected)
        error = sum(probability * miss.error for probability, miss in draws)
    else:
        miss = _Miss.projected(_search(sector(target, allowed), target, gates), target)
        draws, error = [(1.0, miss)], (1 - miss.failure) * miss.word.epsilon
    # A fallback is seldom needed, so it may be far coarser than the rotation.
    failures = sum(probability * miss.failure for probability, miss in draws)
    coarse = min((epsilon - error) / max(failures, _EXACT) * _MARGIN, _LARGEST_EPSILON)
    attempts = []
    for probability, miss in draws:
        fallback = _fallback(miss, target, coarse, gates, mixed=mixed)
        attempts.append(Attempt(miss.word, 1 - miss.failure, fallback))
        error += probability * miss.failure * fallback.epsilon
    assert error <= epsilon
    return Fallback(tuple(attempts), tuple(probability for probability, _ in draws), error)


class _Miss(NamedTuple):
    """How a word misses its rotation, as the parts of a channel that follows the rotation."""

    word: Word
    error: float
    """The probability of a Pauli error."""
    turn: float
    """The coherent part, which is positive if the word turns too far."""
    failure: float = 0.0

    @classmethod
    def twirled(cls, word: Word, target: Quaternion) -> "_Miss":
        a, b, c, d = (target.inverse() @ product(word.gates)).floats().tolist()
        return cls(word, b * b + c * c + d * d, a * d) if word.epsilon else cls(word, 0.0, 0.0)

    @classmethod
    def projected(cls, word: Word, target: Quaternion) -> "_Miss":
        a, b, c, d = (target.inverse() @ product(word.gates)).floats().tolist()
        d, failure = d * (abs(d) > _EXACT), (b * b + c * c) * (math.hypot(b, c) > _EXACT)
        return cls(replace(word, epsilon=abs(d) / math.hypot(a, d)), d * d, a * d, failure)


def _mixture(target: Quaternion, epsilon: float, gates: GateSet) -> Mixture:
    draws = _balanced(target, min(epsilon, _LARGEST_EPSILON), gates, Window.around, _Miss.twirled)
    words, probabilities = [], []
    for probability, miss in draws:
        # Conjugating by Z negates v. Half of the time, that cancels all that is linear in v.
        twirled = gates.word(("Z", *miss.word.gates, "Z"), target, optimal=False)
        twins = [miss.word] if _is_diagonal(miss.word) else [miss.word, twirled]
        words += twins
        probabilities += [probability / len(twins)] * len(twins)
    error = sum(probability * miss.error for probability, miss in draws)
    assert error <= epsilon
    return Mixture(tuple(words), tuple(probabilities), error)


def _balanced(
    target: Quaternion,
    epsilon: float,
    gates: GateSet,
    window: Callable[[Quaternion, float], Window],
    measure: Callable[[Word, Quaternion], _Miss],
) -> list[tuple[float, _Miss]]:
    """Two words with the probabilities at which their turns cancel, and a mean error within ε.

    The first is the cheapest whose own error is within ε. The less it turns, the more seldom the
    second is drawn, and the further off that one may be. The second suffices if its error is at
    most ε + slope·|turn|, which holds in a wider window around a shifted rotation.
    """
    epsilon *= _MARGIN
    first = measure(_search(window(target, math.sqrt(epsilon)), target, gates), target)
    if abs(first.turn) < _EXACT**2:
        return [(1.0, first)]
    side, slope = -math.copysign(1, first.turn), max(epsilon - first.error, 0) / abs(first.turn)
    shift = min(math.atan(slope) / 2, _LARGEST_SHIFT)
    slope = math.tan(2 * shift)
    wide = window(
        target @ Quaternion.rz(2 * side * shift), math.sqrt(epsilon + math.sin(shift) ** 2)
    )

    def surcharge(depth: Floats, across: Floats) -> Floats:
        cos, sin = math.cos(shift), side * math.sin(shift)
        a, d = (1 - depth) * cos - across * sin, (1 - depth) * sin + across * cos
        error = d * d + failure(depth, across) * (measure == _Miss.twirled)
        suffices = (side * a * d > _EXACT) & (error <= epsilon + slope * np.abs(a * d))
        return np.where(suffices, wide.surcharge(depth, across), np.inf)

    second = measure(_search(replace(wide, surcharge=surcharge), target, gates), target)
    turns = abs(first.turn) + abs(second.turn)
    return [(abs(second.turn) / turns, first), (abs(first.turn) / turns, second)]


def _sector(rotation: Quaternion, sine: float, repair: float) -> Window:
    """The projective words whose success is this near a rotation, charged for their failures."""
    arc = math.asin(sine)

    def surcharge(depth: Floats, across: Floats) -> Floats:
        failures = failure(depth, across)
        is_inside = (np.abs(across) <= (1 - depth) * math.tan(arc)) & (failures <= _MOST_FAILURES)
        return np.where(is_inside, failures * repair, np.inf)

    return Window(rotation, (0, sag(arc) + _MOST_FAILURES / 1.9), (-sine, sine), surcharge)


def _fallback(
    miss: _Miss, target: Quaternion, epsilon: float, gates: GateSet, *, mixed: bool
) -> Mixture:
    """What completes the rotation after a projective word has failed."""
    if not miss.failure:
        return Mixture((Word((), 0.0, 0.0),), (1.0,), 0.0)
    # A failure applies diag(v, v*), which is a rotation by −2·arg v.
    _, b, c, _ = product(miss.word.gates)
    rest = target @ Quaternion.along(b, 0, 0, c)
    if mixed:
        return _mixture(rest, epsilon, gates)
    word = _search(Window.around(rest, epsilon), rest, gates)
    return Mixture((word,), (1.0,), word.epsilon)


def _search(window: Window, target: Quaternion, gates: GateSet) -> Word:
    return gates.word(cheapest_in(window, gates.prices).gates, target, optimal=False)


def _is_diagonal(word: Word) -> bool:
    _, b, c, _ = product(word.gates)
    return math.hypot(b / ONE, c / ONE) < _EXACT
