"""Arranging a program for pricing, once for each number of ancillas that is to be compared.

Short repeats are written out, so that rotations can merge across them. Long ones stay repeats, and
their bodies are arranged once. A long block is merged in windows, so the work stays linear.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from layoutc.planning import recognition
from layoutc.planning.constructions import T_PER_AND, UNLIMITED, products_by_ands
from layoutc.planning.lowering import lower, parities, raised
from layoutc.planning.merging import Merged
from layoutc.planning.program import (
    MAX_PLAIN_CONTROLS,
    MAX_PLAIN_OPERATIONS,
    And,
    Block,
    Branch,
    Drift,
    Entangler,
    Operation,
    Product,
    Repeat,
    Routine,
    Run,
    Step,
    moved,
    qubits_of,
    unrolled,
    weight_of,
)
from layoutc.planning.rounding import (
    DECIMAL_TOLERANCE,
    FLOAT_NOISE,
    ROUNDING,
    float_error,
    snapped_block,
)
from layoutc.planning.runs import angles_in, joined, without_idle_entanglers
from layoutc.planning.sliding import gathered

WINDOW = 2**15
"""The number of lowered operations that are merged together."""
MOST_WRITTEN_OUT = 50_000
"""The number of operations to which a program's repeats are written out before any is kept."""

_MOST_SLID = 100_000
"""Rotations slide into runs only within this many operations, as that takes time."""
_SHORT_BODY = 1_024
_LONG_BODY = 16_384
"""A loop's body is repeated up to one of these lengths, so that few merges are lost at its ends."""
_MOST_LONG_BODIES = 4
_COLLAPSED_BODY = 16
"""A repeat that merges to a few runs is written out, so that it merges with its surroundings."""


class Arrangement(NamedTuple):
    """One of the ways in which a program is arranged."""

    ancillas: int
    is_literal: bool = False
    """Whether a decimal that is near a multiple of π/2^k is kept as it is written."""


class Unroller:
    """Lowers the steps of a program, and writes out its short repeats."""

    def __init__(self) -> None:
        self._spare = MOST_WRITTEN_OUT
        self._loops = 0
        self._lowered: dict[Routine, Routine] = {}
        self._folded: dict[tuple[Routine, int], Block] = {}

    def lowered(self, block: Iterable[Operation], *, writes_out: bool = True) -> Block:
        result: list[Operation] = []
        for operation in block:
            if type(operation) is Step:
                result += lower(operation)
            elif type(operation) is Branch:
                sides = (self.lowered(side, writes_out=writes_out) for side in operation[1:])
                result.append(Branch(operation.condition, *sides))
            elif type(operation) is not Repeat:
                result.append(operation)
            elif writes_out and (weight := weight_of(operation)) <= self._spare:
                self._spare -= weight
                result += self.lowered(unrolled((operation,)))
            elif power := _as_power(operation):
                result += lower(power)
            else:
                result += moved(self._fold(operation.routine, operation.times), operation.places)
        return tuple(result)

    def _fold(self, routine: Routine, times: int) -> Block:
        if routine not in self._lowered:
            is_short = routine.weight <= _SHORT_BODY
            body = unrolled(routine.body) if is_short else routine.body
            self._lowered[routine] = Routine(self.lowered(body, writes_out=False))
        if (routine, times) not in self._folded:
            self._loops += times > 1
            length = _LONG_BODY if self._loops <= _MOST_LONG_BODIES else _SHORT_BODY
            self._folded[routine, times] = _doubled(self._lowered[routine], times, length)
        return self._folded[routine, times]


def _doubled(routine: Routine, times: int, length: int) -> Block:
    """Double a short body and halve its count. A body that merges with itself stays short.

    Nothing is rounded here, since the remaining count would multiply it.
    """
    rest: Block = ()
    noise = 0.0
    while times > 1 and 0 < 2 * routine.weight <= length:
        times, is_odd = divmod(times, 2)
        rest += routine.body * is_odd
        twice = routine.body * 2
        shorter, error = _exactly_merged(twice) if routine.weight <= _SHORT_BODY else (None, 0.0)
        if shorter and shorter.weight <= routine.weight + 1:
            routine, noise = shorter, noise + times * error
        else:
            routine = Routine(twice)
    result: Block = (Repeat(routine, times), Repeat(Routine(rest), 1))[: 1 + bool(rest)]
    if times == 1:
        whole = Routine(routine.body + rest) if rest else routine
        result = (Repeat(whole, 1),)
        if whole.weight <= _SHORT_BODY:
            shorter, error = _exactly_merged(whole.body)
            if shorter.weight <= _COLLAPSED_BODY:
                result, noise = shorter.body, noise + error
    return (*result, Drift(noise)) if noise else result


def _exactly_merged(block: Block) -> tuple[Routine, float]:
    """A block merged without rounding, and the distance within which floats hold its sums."""
    operations = Merged(block, tolerance=FLOAT_NOISE).operations()
    merged = tuple(_tidied(joined(operations, FLOAT_NOISE), FLOAT_NOISE))
    left = float_error(_angles_in(merged))
    # Angles that cancel leave nothing that could be inexact.
    return Routine(merged), left and left + float_error(_angles_in(block))


def _angles_in(block: Block) -> Iterator[float]:
    return (angle for each in block if type(each) is Run for angle in angles_in(each.pieces))


def _as_power(repeat: Repeat) -> Step | None:
    """A repeat of one controlled gate as its power, which doubling would not find."""
    if len(repeat.routine.body) != 1:
        return None
    (inner,) = moved(repeat.routine.body, repeat.places)
    step = _as_power(inner) if type(inner) is Repeat else inner
    return raised([step], repeat.times) if type(step) is Step and step.controls else None


class Arranger:
    """Merges lowered blocks, and builds in the constructions that each allowance permits."""

    def __init__(self, allowances: Sequence[int], *, is_literal: bool = False) -> None:
        self.allowances = allowances
        self._tolerance = ROUNDING if is_literal else DECIMAL_TOLERANCE
        self._spare = dict.fromkeys(allowances, MAX_PLAIN_OPERATIONS)
        self._merged = 0
        self._routines: dict[Routine, list[Routine]] = {}

    def windows(self, block: Block) -> Iterator[list[list[Operation]]]:
        """For each window of a block, its operations under each allowance."""
        start = weight = 0
        for end, operation in enumerate(block, start=1):
            if type(operation) is Run or type(operation) is Entangler:
                weight += 1
            elif _nests(operation):
                weight += len(qubits_of(operation))
            else:
                weight += min(weight_of(operation), WINDOW // 16)
            if weight >= WINDOW or end == len(block):
                yield self._arranged(tuple(snapped_block(block[start:end], self._tolerance)))
                start, weight = end, 0

    def whole(self, block: Block) -> list[Block]:
        """All operations of a block under each allowance."""
        results: list[list[Operation]] = [[] for _ in self.allowances]
        for window in self.windows(block):
            for result, operations in zip(results, window, strict=True):
                result += operations
        return [tuple(result) for result in results]

    def _arranged(self, window: Block) -> list[list[Operation]]:
        kinds = set(map(type, window))
        results: list[list[Operation]] = []
        unspent: Merged | None = None
        for ancillas in self.allowances:
            if ancillas:
                results.append(self._with_ancillas(unspent or Merged(window), ancillas))
                unspent = None
                continue
            has_products, slides = Product in kinds, self._merged < _MOST_SLID
            self._merged += len(window)
            merged = Merged(
                self._without_products(window) if has_products else window, with_edges=slides
            )
            results.append([*(gathered(merged) if slides else merged.operations())])
            unspent = None if has_products else merged
        if kinds & {Branch, Repeat}:
            nested = {id(each): self._nested(each) for each in window}
            for at, result in enumerate(results):
                result[:] = (nested[id(each)][at] if _nests(each) else each for each in result)
        return results

    def _nested(self, operation: Operation) -> Sequence[Operation]:
        if type(operation) is Branch:
            sides = zip(self.whole(operation.then), self.whole(operation.otherwise), strict=True)
            return [Branch(operation.condition, *each) for each in sides]
        if type(operation) is Repeat:
            routine = operation.routine
            if routine not in self._routines:
                self._routines[routine] = [*map(Routine, self.whole(routine.body))]
            return [operation._replace(routine=each) for each in self._routines[routine]]
        return ()

    def _without_products(self, window: Block) -> Iterator[Operation]:
        for operation in window:
            if type(operation) is Product:
                yield from self._spelt(operation.qubits, operation.angle, 0)
            else:
                yield operation

    def _spelt(self, qubits: Sequence[int], angle: float, ancillas: int) -> Block:
        """A product as its parities. One that is too wide stays, and rules this allowance out."""
        if len(qubits) > 3:
            self._spare[ancillas] -= 2 << len(qubits)
            if len(qubits) > MAX_PLAIN_CONTROLS + 1 or self._spare[ancillas] < 0:
                return (Product(tuple(qubits), angle),)
            return tuple(parities(qubits, angle))
        return _few_parities(tuple(qubits), angle)

    def _with_ancillas(self, merged: Merged, ancillas: int) -> list[Operation]:
        def ands(block: Merged) -> dict[int, list[Operation]]:
            return products_by_ands(block, ancillas, partial(self._spelt, ancillas=ancillas))

        products, is_rewritten = ands(merged), False
        if toffolis := recognition.toffolis(merged):
            other = Merged(merged.operations(toffolis))
            others = ands(other)
            if _t_count(other, others) < _t_count(merged, products):
                merged, products, is_rewritten = other, others, True
        insertions: recognition.Insertions = defaultdict(list)
        recognition.layers(merged, insertions)
        recognition.controlled_phases(merged, insertions)
        operations = merged.operations(insertions, products)
        return [*(_tidied(operations) if insertions or is_rewritten else operations)]


def allowances_for(ancillas: int) -> tuple[int, ...]:
    """The numbers of ancillas that are compared: none, those asked for, and any number."""
    return tuple(sorted({0, ancillas, UNLIMITED}))


@lru_cache(maxsize=2**14)
def _few_parities(qubits: tuple[int, ...], angle: float) -> Block:
    return tuple(parities(qubits, angle))


def _nests(operation: Operation) -> bool:
    return type(operation) is Branch or type(operation) is Repeat


def _tidied(block: Iterable[Operation], tolerance: float = ROUNDING) -> Iterator[Operation]:
    return joined(without_idle_entanglers(block), tolerance)


def _t_count(merged: Merged, products: dict[int, list[Operation]]) -> int:
    """The T gates of a block if each of its rotations were one."""
    ands = sum(type(each) is And for operations in products.values() for each in operations) // 2
    return len(merged.rotations) + T_PER_AND * ands
