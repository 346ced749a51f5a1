"""The result of synthesis."""

from dataclasses import dataclass
from itertools import chain, groupby

from layoutc.synthesis.gates import CLIFFORD_GATES, Gates, Matrix, multiply, shorten


@dataclass(frozen=True)
class Word:
    """A sequence of gates that approximates a unitary, up to a global phase."""

    gates: tuple[str, ...]
    """In time order, from H S Sdg X Y Z T Tdg sqrtT sqrtTdg."""
    cost: float
    """The sum of the prices of its T and √T gates. Cliffords are free."""
    epsilon: float
    """The distance from the unitary, as `distance` measures it. Zero for an exact word."""

    @property
    def t_count(self) -> int:
        """The number of T and T† gates."""
        return count(self.gates, "T")

    @property
    def sqrt_t_count(self) -> int:
        """The number of √T and √T† gates."""
        return count(self.gates, "sqrtT")

    def matrix(self) -> Matrix:
        """The gates multiplied out."""
        return multiply(self.gates)


def count(gates: Gates, name: str) -> int:
    return gates.count(name) + gates.count(f"{name}dg")


def tidy(gates: Gates) -> Gates:
    """The same unitary with each run of Cliffords at its shortest.

    >>> tidy(("S", "S", "T", "H", "H"))
    ('Z', 'T')
    """
    runs = groupby(gates, key=CLIFFORD_GATES.__contains__)
    return tuple(chain.from_iterable(shorten(tuple(run)) if free else run for free, run in runs))
