"""Writing the lowered circuit: building the constructions, and finding the fitted words."""

import cmath
import heapq
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import NamedTuple, Unpack

from layoutc.base import Progress
from layoutc.errors import InputError
from layoutc.planning.arranging import Arrangement, Arranger
from layoutc.planning.census import Kind, Pool, parts, split
from layoutc.planning.choices import Choice, pieces_of
from layoutc.planning.constructions import Adders, computed_and, gradient_qubit
from layoutc.planning.lowering import matrix_of
from layoutc.planning.program import (
    MAX_LOWERED_GATES,
    MAX_LOWERED_SOURCE,
    And,
    Block,
    Branch,
    Entangler,
    Layer,
    Operation,
    Pieces,
    Product,
    Program,
    Run,
    Statement,
    block_text,
    header_text,
    unrolled,
)
from layoutc.planning.runs import T_ANGLE, angles_in, normalised
from layoutc.synthesis import (
    MIN_EPSILON,
    Fallback,
    Mixture,
    Word,
    synthesize,
    synthesize_fallback,
    synthesize_many,
    synthesize_mixed,
)
from layoutc.synthesis.gate_set import Options

Synthesised = Word | Mixture | Fallback

_FOR_FALLBACK = -(10**10)


class _Request(NamedTuple):
    """Gates that are still to be synthesised, by a method of `mean_cost`."""

    fit: str
    pieces: Pieces
    epsilon: float


class _Pending(NamedTuple):
    """A run in which some rotations are requests."""

    qubit: int
    pieces: tuple[str | float | _Request, ...]


class _Fork(NamedTuple):
    """A branch whose sides hold pending runs."""

    condition: str
    sides: tuple[list["_Drafted"], ...]


_Drafted = Operation | _Pending | _Fork


@dataclass(frozen=True)
class Recipe:
    """All that is needed to write a plan's lowered circuit."""

    source: Program
    """The program's declarations and qubits. Its body is in `blocks`."""
    blocks: tuple[Block, ...] | None
    """The lowered blocks of the program, or None if it was too long to keep."""
    arrangement: Arrangement
    """The ancillas for which the program was arranged, and how its decimals were read."""
    adders: Adders
    is_pooled: bool
    picks: dict[Kind, dict[Choice, int]]
    gate_set: Options

    def text(self, *, workers: int | None, progress: Progress | None) -> str:
        if self.blocks is None:
            raise InputError(
                f"the program has more than {MAX_LOWERED_SOURCE:,} operations, the limit for a "
                "lowered circuit. Lower a part of it, or leave out --lowered."
            )
        gates = sum(
            count * (sum(choice.states.values()) + sum(choice.gates.values()))
            for picks in self.picks.values()
            for choice, count in picks.items()
        )
        if gates > MAX_LOWERED_GATES:
            raise InputError(
                f"the lowered circuit would have about {gates:,.0f} gates, and the limit is "
                f"{MAX_LOWERED_GATES:,}. Lower a part of the program, or leave out --lowered."
            )
        ancillas, is_literal = self.arrangement
        arranger = Arranger([ancillas], is_literal=is_literal)
        drafter = _Drafter(self, ancillas)
        arranged = chain.from_iterable(arranger.whole(block)[0] for block in self.blocks)
        draft = [*drafter.drafted(chain(self.adders.preparation(), unrolled(arranged)))]
        found = _synthesised(drafter.requests, self.gate_set, workers, progress)
        return _Writer(self, found).text(draft)


class _Drafter:
    """Builds the adders, and gives each rotation the next of the choices that were made for it."""

    def __init__(self, recipe: Recipe, ancillas: int) -> None:
        self.recipe, self.ancillas = recipe, ancillas
        self.requests: dict[_Request, None] = {}
        self._held = 0
        self._choices = {
            kind: chain.from_iterable(map(repeat, picks, picks.values()))
            for kind, picks in recipe.picks.items()
        }

    def drafted(self, block: Iterable[Operation]) -> Iterator[_Drafted]:
        for operation in block:
            match operation:
                case Run(qubit, pieces):
                    yield _Pending(qubit, tuple(self._applied(pieces)))
                case Branch(condition, then, otherwise):
                    yield _Fork(condition, ([*self.drafted(then)], [*self.drafted(otherwise)]))
                case Layer() | Product():
                    adders = self.recipe.adders
                    room = self.ancillas - len(adders.register) - self._held
                    yield from self.drafted(adders.operations(operation, room))
                case And(qubits, is_undone):
                    self._held += -1 if is_undone else 1
                    yield operation
                    yield from self.drafted(() if is_undone else computed_and(*qubits))
                case _:
                    yield operation

    def _applied(self, pieces: Pieces) -> Iterator[str | float | _Request]:
        before, core, after, _ = split(pieces)
        yield from before
        for kind, part in parts(core, is_pooled=self.recipe.is_pooled) if core else ():
            yield from part if kind is None else self._chosen(kind, part)
        yield from after

    def _chosen(self, kind: Kind, pieces: Pieces) -> Iterator[str | float | _Request]:
        choice = next(self._choices[kind])
        epsilon = choice.epsilon + choice.mixed_error
        if not choice.fit:
            cliffords = (piece for piece in pieces if isinstance(piece, str))
            yield from cliffords if isinstance(kind, Pool) else choice.pieces
        elif choice.fit == "unitary":
            yield self._request(choice.fit, pieces, epsilon)
        else:
            each = epsilon / (len(angles_in(pieces)) - pieces.count(T_ANGLE))
            for piece in pieces:
                is_kept = isinstance(piece, str) or piece == T_ANGLE
                yield piece if is_kept else self._request(choice.fit, (piece,), each)

    def _request(self, fit: str, pieces: Pieces, epsilon: float) -> _Request:
        request = _Request(fit, pieces, max(epsilon, MIN_EPSILON))
        self.requests[request] = None
        return request


def _synthesised(
    requests: Iterable[_Request], gate_set: Options, workers: int | None, progress: Progress | None
) -> dict[_Request, Synthesised]:
    targets = [*requests]
    found = synthesize_many(
        [(request.fit, request.pieces) for request in targets],
        epsilon=[request.epsilon for request in targets],
        using=_synthesise,
        workers=workers,
        progress=progress,
        **gate_set,
    )
    return dict(zip(targets, found, strict=True))


def _synthesise(
    target: tuple[str, Pieces], *, epsilon: float, **gate_set: Unpack[Options]
) -> Synthesised:
    fit, pieces = target
    if fit in ("rz", "unitary"):
        return synthesize(matrix_of(pieces), epsilon=epsilon, prove=False, **gate_set)
    angle = math.pi * float(pieces[0])
    if fit == "mixed":
        return synthesize_mixed(angle, epsilon=epsilon, **gate_set)
    found = synthesize_fallback(angle, epsilon=epsilon, mixed=fit != "fallback", **gate_set)
    return _within_in_squares(found, angle, epsilon, gate_set) if fit == "fallback" else found


def _within_in_squares(found: Fallback, angle: float, epsilon: float, gates: Options) -> Fallback:
    """Refine a fallback until the root mean square of the distance is within ε, as the mean is.

    The plan squares the sum of the distances, and that is a bound only for this mean.
    """
    (attempt,) = found.attempts
    failure = 1 - attempt.success
    spare = epsilon**2 - attempt.success * attempt.projective.epsilon**2
    if failure * attempt.fallback.epsilon**2 <= spare:
        return found
    matrix = attempt.projective.matrix()
    rest = angle - cmath.phase(matrix[0, 1] / matrix[1, 0])
    nearer = max(math.sqrt(spare / failure), MIN_EPSILON)
    word = synthesize(matrix_of((rest / math.pi,)), epsilon=nearer, prove=False, **gates)
    fallback = Mixture((word,), (1.0,), word.epsilon)
    return replace(found, attempts=(replace(attempt, fallback=fallback),))


class _Writer:
    """Spells a draft in plain gates, and gives each use of an ancilla a free qubit."""

    def __init__(self, recipe: Recipe, found: dict[_Request, Synthesised]) -> None:
        self.recipe, self.found = recipe, found
        self.names = dict(enumerate(recipe.source.qubit_names))
        self._taken = set(re.findall(r"\w+", " ".join(recipe.source.declarations)))
        self._declared: dict[str, str] = {}
        self._ancillas: dict[int, int] = {}
        self._free: list[int] = []
        self._count = 0
        for at, k in enumerate(recipe.adders.register):
            self.names[gradient_qubit(k)] = f"{self._name('gradient')}[{at}]"

    def text(self, draft: list[_Drafted]) -> str:
        body = "".join(block_text(self._spelt(draft), self.names))
        forms = {
            "gradient": f"qubit[{len(self.recipe.adders.register)}] {{}};",
            "ancilla": f"qubit[{self._count}] {{}};",
            "outcome": "bit {};",
            "uniform": "extern {}() -> float[64];",
            "draw": "float[64] {};",
        }
        used = (
            form.format(self._declared[of]) for of, form in forms.items() if of in self._declared
        )
        return header_text((*self.recipe.source.declarations, *used)) + body

    def _name(self, wanted: str) -> str:
        name = self._declared.get(wanted, wanted)
        while name in self._taken:
            name += "_"
        return self._declared.setdefault(wanted, name)

    def _borrow(self, use: int) -> None:
        if not self._free:
            self._free, self._count = [self._count], self._count + 1
        at = heapq.heappop(self._free)
        # The qubits of the ancilla register are numbered after the program's own.
        self._ancillas[use] = len(self.recipe.source.qubit_names) + at
        self.names[self._ancillas[use]] = f"{self._name('ancilla')}[{at}]"

    def _qubit(self, qubit: int) -> int:
        return self._ancillas.get(qubit, qubit)

    def _measured(self, use: int, mend: Iterable[Operation]) -> Block:
        """Measure an ancilla and give it back. The outcome 1 calls for a mend."""
        ancilla, outcome = self._ancillas.pop(use), self._name("outcome")
        heapq.heappush(self._free, ancilla - len(self.recipe.source.qubit_names))
        return (
            Statement(f"{outcome} = measure {self.names[ancilla]};"),
            Branch(outcome, (Run(ancilla, ("X",)), *mend), ()),
        )

    def _spelt(self, draft: list[_Drafted]) -> Iterator[Operation]:
        for operation in draft:
            match operation:
                case _Pending(qubit, pieces):
                    yield from self._run(self._qubit(qubit), pieces)
                case _Fork(condition, sides):
                    yield Branch(condition, *(tuple(self._spelt(side)) for side in sides))
                case Entangler(name, (control, target)):
                    yield Entangler(name, (self._qubit(control), self._qubit(target)))
                case And((_, _, out), False):
                    self._borrow(out)
                case And((first, second, out), True):
                    yield Run(self._qubit(out), ("H",))
                    mend = Entangler("cz", (self._qubit(first), self._qubit(second)))
                    yield from self._measured(out, [mend])
                case _:
                    yield operation

    def _run(self, qubit: int, pieces: Sequence[str | float | _Request]) -> Iterator[Operation]:
        gates: Pieces = ()
        for piece in pieces:
            found = self.found[piece] if isinstance(piece, _Request) else piece
            if isinstance(found, Mixture | Fallback):
                yield Run(qubit, normalised(gates))
                gates = ()
            if isinstance(found, Mixture):
                yield from self._mixture(qubit, found)
            elif isinstance(found, Fallback):
                yield from self._fallback(qubit, found)
            else:
                gates += pieces_of(found) if isinstance(found, Word) else (found,)
        yield Run(qubit, normalised(gates))

    def _mixture(self, qubit: int, mixture: Mixture) -> Block:
        words = [(Run(qubit, normalised(pieces_of(word))),) for word in mixture.words]
        return self._one_of(words, mixture.probabilities)

    def _fallback(self, qubit: int, fallback: Fallback) -> Block:
        attempts = []
        for attempt in fallback.attempts:
            self._borrow(_FOR_FALLBACK)
            ancilla = self._qubit(_FOR_FALLBACK)
            copy = Entangler("cx", (qubit, ancilla))
            word = Run(ancilla, normalised(pieces_of(attempt.projective)))
            mend = self._mixture(qubit, attempt.fallback)
            attempts.append((copy, word, copy, *self._measured(_FOR_FALLBACK, mend)))
        return self._one_of(attempts, fallback.probabilities)

    def _one_of(self, blocks: Sequence[Block], probabilities: Sequence[float]) -> Block:
        """Run one of the blocks, which is drawn at random each time."""
        if len(blocks) == 1:
            return blocks[0]
        draw, rest = self._name("draw"), blocks[-1]
        for at in reversed(range(len(blocks) - 1)):
            rest = (Branch(f"{draw} < {math.fsum(probabilities[: at + 1])!r}", blocks[at], rest),)
        return (Statement(f"{draw} = {self._name('uniform')}();"), *rest)
