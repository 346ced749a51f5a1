"""The options that describe a factory, as one value, and the defaults that commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypedDict, TypeVar, get_args

from layoutc.base.limits import MAX_OUTPUT_DISTANCE, MAX_ROUNDS, require_within
from layoutc.base.reading import choose

DEFAULT_TARGET = "cat"
DEFAULT_ERROR_BUDGET = 1e-3
BREAK_EVEN_EPSILON = 1e-3
"""The synthesis error at which the paper compares a factory with a word of T gates."""

Connectivity = Literal["nearest", "long-range"]
Arches = Literal["paper", "side-blocking"]

Function = TypeVar("Function", bound=Callable[..., object])


@dataclass(frozen=True, kw_only=True)
class FactoryOptions:
    """How a factory is built and run, whichever gate it makes and whichever chip it is on.

    A function that takes these accepts them whole, as `options=`, or one at a time as keywords.
    A value that is out of range raises an `InputError`.

    >>> FactoryOptions(connectivity="Long Range", rounds=3).connectivity
    'long-range'
    """

    connectivity: Connectivity = "nearest"
    """With "nearest", the boundary checks are arches. With "long-range", they use long couplers."""
    arches: Arches = "paper"
    """With "paper", an arch is centre-blocking wherever it can be. With "side-blocking" none is,
    which takes no more qubits and bears minority errors and misreads better."""
    output_distance: int = 9
    """The output's distance against the dominant error, which is its length. In a sector, an
    output that would not reach the edge is made longer."""
    output_width: int = 1
    """The output's distance against the minority error: 1 for a repetition code, or 3 for a
    thin surface code."""
    rounds: int = 4
    """The number of syndrome rounds before the rotation."""
    post_rounds: int = 2
    """The number of syndrome rounds after the rotation."""

    def __post_init__(self) -> None:
        require_within("the output distance", self.output_distance, 1, MAX_OUTPUT_DISTANCE)
        require_within("the number of rounds", self.rounds, 1, MAX_ROUNDS)
        require_within("the number of rounds after the rotation", self.post_rounds, 0, MAX_ROUNDS)
        for field in fields(self):
            if choices := get_args(field.type):
                what = field.name.replace("_", " ")
                chosen = choose(str(getattr(self, field.name)), choices, what=what)
                object.__setattr__(self, field.name, chosen)

    @classmethod
    def of(cls, keywords: "ShapeKeywords") -> "FactoryOptions":
        """The options that a function's keywords ask for. A single keyword wins over `options`."""
        changes: dict[str, Any] = dict(keywords)
        return replace(changes.pop("options", None) or cls(), **changes)

    @property
    def total_rounds(self) -> int:
        """The number of syndrome rounds before and after the rotation together."""
        return self.rounds + self.post_rounds


class ShapeKeywords(TypedDict, total=False):
    """The options that a sweep holds fixed, as keyword arguments for type checkers."""

    options: FactoryOptions | None
    connectivity: str
    arches: str
    output_distance: int
    output_width: int


class FactoryKeywords(ShapeKeywords, total=False):
    """All the `FactoryOptions` as keyword arguments for type checkers."""

    rounds: int
    post_rounds: int


def lists_factory_options(function: Function) -> Function:
    """Let `help` and notebooks show each factory option in place of a function's `**keywords`."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    added = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in {"options": None, **vars(FactoryOptions())}.items()
        if name not in signature.parameters
    )
    function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    return function
