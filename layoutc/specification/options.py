"""The options that describe a factory, as one value, and the defaults that commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypedDict, TypeVar, get_args, get_origin

from layoutc.base.limits import MAX_OUTPUT_DISTANCE, MAX_ROUNDS, require_within
from layoutc.base.reading import choose

DEFAULT_TARGET = "cat"
DEFAULT_ERROR_BUDGET = 1e-3
BREAK_EVEN_EPSILON = 1e-3
"""The synthesis error at which the paper compares a factory with a word of T gates."""

Connectivity = Literal["nearest", "long-range"]
Arches = Literal["paper", "side-blocking"]
CnotOrder = Literal["searched", "direction"]
Protocol = Literal["direct", "preselect", "correct", "verify", "local", "flag", "silent"]

LOCAL_REACH = 2
"""How many steps into the output `local` verifies. Each step further makes a chain that starts
there one fault longer."""
MOST_ADDED_ROUNDS = 4
"""`preselect` starts again if it has added this many rounds and they are still not silent."""

# A field with this default gets its value from the codes that the other fields choose.
_TO_SUIT_THE_CODES: Any = None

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
    code_distance: int = 3
    """The fewest faulty rotations that pass unseen: 3 for the paper's code, or 5."""
    output_distance: int = 9
    """The output's distance against the dominant error, which is its length. In a sector, an
    output that would not reach the edge is made longer."""
    output_width: int = 1
    """The output's distance against the minority error: 1 for a repetition code, or 3 for a
    thin surface code."""
    cnot_order: CnotOrder = "searched"
    """With "searched", the order of the CNOTs and the timing of the checks suit the target's noise.
    With "direction", each CNOT takes its layer from its direction on the lattice."""
    rounds: int = _TO_SUIT_THE_CODES
    """The number of syndrome rounds before the rotation. The default is 4. So that chains of
    misreads do not set the error, it is 6 for a wide output and 8 for a code of distance 5."""
    post_rounds: int = _TO_SUIT_THE_CODES
    """The number of syndrome rounds after the rotation. The default is 2, and 6 at distance 5."""
    protocol: Protocol | None = None
    """The rule by which the controller chooses the frame and discards states. Without one, a
    factory runs its `usual_protocol`."""

    def __post_init__(self) -> None:
        is_deep, is_wide = self.code_distance != 3, self.output_width != 1
        if self.rounds is _TO_SUIT_THE_CODES:
            object.__setattr__(self, "rounds", 8 if is_deep else 6 if is_wide else 4)
        if self.post_rounds is _TO_SUIT_THE_CODES:
            object.__setattr__(self, "post_rounds", 6 if is_deep else 2)
        if self.protocol is not None:
            protocol = choose(str(self.protocol), get_args(Protocol), what="protocol")
            object.__setattr__(self, "protocol", protocol)
        require_within("the output distance", self.output_distance, 1, MAX_OUTPUT_DISTANCE)
        require_within("the number of rounds", self.rounds, 1, MAX_ROUNDS)
        require_within("the number of rounds after the rotation", self.post_rounds, 0, MAX_ROUNDS)
        # A numpy integer would overflow in the products of these.
        for name in ("output_distance", "rounds", "post_rounds"):
            object.__setattr__(self, name, int(getattr(self, name)))
        for field in fields(self):
            if get_origin(field.type) is Literal:
                choices = get_args(field.type)
                what = field.name.replace("_", " ")
                chosen = choose(str(getattr(self, field.name)), choices, what=what)
                object.__setattr__(self, field.name, chosen)

    @classmethod
    def of(cls, keywords: "ShapeKeywords") -> "FactoryOptions":
        """The options that a function's keywords ask for. A single keyword wins over `options`."""
        changes: dict[str, Any] = dict(keywords)
        whole = changes.pop("options", None)
        return replace(whole, **changes) if whole else cls(**changes)

    @property
    def usual_protocol(self) -> Protocol:
        """The protocol that was asked for, or else the one that suits the codes."""
        verifying: Protocol = "verify" if self.output_width == 1 else "local"
        return self.protocol or (verifying if self.code_distance == 3 else "flag")

    @property
    def total_rounds(self) -> int:
        """The number of syndrome rounds before and after the rotation together."""
        return self.rounds + self.post_rounds

    @property
    def closing_rounds(self) -> int:
        """A wide output runs one more round after the readout, which measures its seam."""
        return int(self.output_width > 1)


class ShapeKeywords(TypedDict, total=False):
    """The options that a sweep holds fixed, as keyword arguments for type checkers."""

    options: FactoryOptions | None
    connectivity: str
    arches: str
    code_distance: int
    output_distance: int
    output_width: int
    cnot_order: str


class CircuitKeywords(ShapeKeywords, total=False):
    """The options that decide the circuit, as keyword arguments for type checkers."""

    rounds: int
    post_rounds: int


class FactoryKeywords(CircuitKeywords, total=False):
    """All the `FactoryOptions` as keyword arguments for type checkers."""

    protocol: str | None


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
