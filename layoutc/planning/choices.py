"""The ways to apply one rotation.

A rotation can be native, which means that it is rounded to an angle that a factory makes. It can
also be synthesised as a word of T and √T gates, or be dropped if it is nearly a Clifford.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from layoutc.base.limits import T_K
from layoutc.estimation.factory import FactoryModel
from layoutc.estimation.resources import gate_cost, gate_error
from layoutc.planning.lowering import euler_pieces, matrix_of
from layoutc.planning.merging import normalised
from layoutc.planning.program import Pieces
from layoutc.specification.gates import Gate
from layoutc.synthesis import distance, frontier

Method = Literal["native", "synthesis", "dropped"]

_WORD_ANGLES = {"T": 0.25, "Tdg": -0.25, "sqrtT": 0.125, "sqrtTdg": -0.125}
_EXACT = 1e-11


@dataclass(frozen=True)
class Choice:
    """One way to apply a rotation, with its cost in T states and its two errors."""

    method: Method
    pieces: Pieces
    """The gates that are applied. Each rotation among them takes a state from a factory."""
    cost: float
    epsilon: float
    """The distance of these gates from the rotation that the program asks for."""
    gate_error: float
    """The sum of the errors of the magic states that they use."""


class Supply:
    """The factories up to Z_k on one chip, and the price and error of their gates."""

    def __init__(self, factory: FactoryModel, max_k: int) -> None:
        self.factory = factory
        self.max_k = max_k
        self._figures: dict[float, tuple[float, float]] = {}

    def figures(self, angle: float) -> tuple[float, float]:
        """The cost and the error of a rotation, with its chain of corrections."""
        if angle not in self._figures:
            factory = replace(self.factory, gate=gate_of(angle))
            self._figures[angle] = gate_cost(factory), gate_error(factory)
        return self._figures[angle]

    def choice(self, method: Method, pieces: Pieces, epsilon: float) -> Choice:
        figures = [self.figures(angle) for angle in angles_in(pieces)]
        return Choice(
            method if figures else "dropped",
            pieces,
            cost=sum(cost for cost, _ in figures),
            epsilon=epsilon if epsilon > _EXACT else 0.0,
            gate_error=sum(error for _, error in figures),
        )


class Menu:
    """The choices for one rotation, which a program applies `count` times."""

    def __init__(self, pieces: Pieces, count: int, supply: Supply) -> None:
        self.count, self.supply = count, supply
        self._unitary = matrix_of(pieces)
        self._native = [*self._rounded(pieces), *self._rounded(euler_pieces(self._unitary))]
        self.choices = _undominated(self._native)
        self._last_word: Choice | None = None
        self._is_exhausted = False

    def search(self, epsilon: float) -> None:
        """Add the nearest word of each cost to the choices, until one is within epsilon."""
        if self._last_word and self._last_word.epsilon <= epsilon:
            return
        if self.supply.max_k == T_K:
            words = frontier(self._unitary, epsilon=epsilon, gate_set="T")
        else:
            sqrt_t_cost, _ = self.supply.figures(_WORD_ANGLES["sqrtT"])
            words = frontier(self._unitary, epsilon=epsilon, sqrt_t_cost=sqrt_t_cost)
        choices = [
            self.supply.choice(
                "synthesis",
                tuple(_WORD_ANGLES.get(gate, gate) for gate in word.gates),
                word.epsilon,
            )
            for word in words
        ]
        self.choices, self._last_word = _undominated(self._native + choices), choices[-1]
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
        for k in range(1, self.supply.max_k + 1):
            steps = 1 << k
            nearest = normalised(
                tuple(
                    each if isinstance(each, str) else round(each * steps) / steps
                    for each in pieces
                )
            )
            epsilon = distance(self._unitary, matrix_of(nearest))
            yield self.supply.choice("native", nearest, epsilon)
            if epsilon <= _EXACT:
                return


def angles_in(pieces: Pieces) -> list[float]:
    return [piece for piece in pieces if isinstance(piece, float)]


def gate_of(half_turns: float) -> Gate:
    multiple, divisor = half_turns.as_integer_ratio()
    return Gate(k=divisor.bit_length() - 1, multiple=multiple)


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
