"""The constructions that spend ancillas to save magic states.

All are built on one gate. An AND into a clean ancilla takes four T gates, and a measurement undoes
it for none (Gidney, arXiv:1709.06648).

- A phase on a product of qubits is a phase on their AND. Toffolis with the same two controls share
  one AND.
- Three qubits that are to be turned by θ are added up with one AND. Then their sum is turned by θ
  and their carry by 2θ. Repeating that is Hamming-weight phasing.
- Adding into a qubit in the state |0⟩ + e^{−iθ}|1⟩ turns the summands by θ, if the carry is turned
  by 2θ, and leaves that qubit as it was. Such qubits for π/8, π/16, ... are the phase-gradient
  register (Nam, Su and Maslov, arXiv:1803.04933).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, count
from typing import NamedTuple

from layoutc.planning.lowering import parities
from layoutc.planning.merging import Merged
from layoutc.planning.program import (
    NO_QUBIT,
    And,
    Block,
    Branch,
    Entangler,
    Layer,
    Operation,
    Product,
    Repeat,
    Run,
)
from layoutc.planning.rounding import gridded
from layoutc.planning.runs import T_ANGLE, beyond_clifford, normalised

UNLIMITED = 10**9
"""A number of ancillas that no construction exhausts."""
T_PER_AND = 4
COARSEST_GRADIENT_K = 3
"""The register has no qubit for π/4, since two T gates cost less than an AND."""

# Until the circuit is written, each use of an ancilla has its own negative number.
_FIRST_FOR_PRODUCTS = NO_QUBIT - 1
_FIRST_FOR_ADDERS = -(10**8)
_FIRST_OF_GRADIENT = -(10**9)

Spell = Callable[[Sequence[int], float], Block]
"""Spells a phase on a product of qubits without ancillas."""


def gradient_qubit(k: int) -> int:
    """The qubit of the phase-gradient register that gives rotations by π/2^k."""
    return _FIRST_OF_GRADIENT - k


def computed_and(first: int, second: int, out: int) -> Block:
    """The gates of an AND. They turn four parities of the controls and an ancilla in |+⟩."""
    return (
        Run(out, ("H", T_ANGLE)),
        _cx(first, out),
        Run(out, ("X", T_ANGLE, "X")),
        _cx(second, out),
        Run(out, (T_ANGLE,)),
        _cx(first, out),
        Run(out, ("X", T_ANGLE, "X", "H", "Sdg")),
    )


def _cx(control: int, target: int) -> Entangler:
    return Entangler("cx", (control, target))


def _undone(operations: Sequence[Operation]) -> Iterator[Operation]:
    """The inverse of CNOTs and ANDs."""
    for operation in reversed(operations):
        yield And(operation.qubits, is_undone=True) if type(operation) is And else operation


class _Sharing(NamedTuple):
    """Which two qubits of a product are joined first, and with whom it shares their AND."""

    pair: tuple[int, int] = (0, 1)
    flips: tuple[bool, bool] | None = None
    """If an earlier product left the AND, which of the two have been negated since."""
    giver: int = -1
    is_passed_on: bool = False


def products_by_ands(merged: Merged, ancillas: int, spell: Spell) -> dict[int, list[Operation]]:
    """The operations that replace each product of a block, by its position."""
    sharings, held_over = _shared_ands(merged, ancillas)
    fresh = count(_FIRST_FOR_PRODUCTS, -1)
    holders: list[int] = []
    replacements = {}
    for (position, *_), sharing, held in zip(merged.products, sharings, held_over, strict=True):
        product = merged.block[position]
        assert isinstance(product, Product)
        first, second = (product.qubits[at] for at in sharing.pair)
        out = holders[sharing.giver] if sharing.flips else next(fresh)
        holders.append(out)
        operations: list[Operation] = [And((first, second, out))]
        if sharing.flips:
            # (a ⊕ s)(b ⊕ t) = ab ⊕ ta ⊕ sb ⊕ st
            s, t = sharing.flips
            operations = [*[_cx(first, out)] * t, *[_cx(second, out)] * s]
            operations += [Run(out, ("X",))] * (s and t)
        rest = [out, *(qubit for qubit in product.qubits if qubit not in (first, second))]
        operations += _phase_by_ands(rest, product.angle, ancillas - held - 1, fresh, spell)
        if not sharing.is_passed_on:
            operations.append(And((first, second, out), is_undone=True))
        replacements[position] = operations
    return replacements


def _phase_by_ands(
    qubits: list[int], angle: float, room: int, fresh: Iterator[int], spell: Spell
) -> list[Operation]:
    # A sign on two qubits is a CZ, and an S on two takes three T gates.
    enough = 2 if angle % 0.5 == 0 else 1
    ands: list[Operation] = []
    while len(qubits) > enough and len(ands) < room:
        ands.append(And((qubits[0], qubits[1], out := next(fresh))))
        qubits = [*qubits[2:], out]
    if len(qubits) == 2 and abs(angle) == 1:
        return [*ands, Entangler("cz", (qubits[0], qubits[1])), *_undone(ands)]
    return [*ands, *spell(qubits, angle), *_undone(ands)]


def _shared_ands(merged: Merged, ancillas: int) -> tuple[list[_Sharing], list[int]]:
    """Pair up products with two axes in common that nothing between them disturbs.

    It also gives, for each product, the number of other ANDs that are held while it runs.
    """
    products = merged.products
    sharings: list[_Sharing] = []
    held_after, held_over = [0] * len(products), [0] * len(products)
    latest: dict[tuple[int, int], tuple[int, tuple[int, int]]] = {}
    since = 0
    for at, (position, _, factors) in enumerate(products):
        # A nested block has been given all the ancillas, and a wide product may need them.
        is_wide = len(factors) > 3 and ancillas < UNLIMITED
        if is_wide or any(type(each) in (Branch, Repeat) for each in merged.block[since:position]):
            latest.clear()
        since = position
        sharings.append(_Sharing())
        for one, other in combinations(range(3), 2):
            pair = (one, other) if factors[one].axis < factors[other].axis else (other, one)
            first, second = factors[pair[0]], factors[pair[1]]
            giver, given = latest.get((first.axis, second.axis), (-1, pair))
            latest[first.axis, second.axis] = at, pair
            if giver < 0 or sharings[at].flips:
                continue
            _, time, earlier = products[giver]
            before = sharings[giver]
            if before.is_passed_on or (before.flips and before.pair != given):
                continue
            if max(first.blocked_at, second.blocked_at) > time:
                continue
            if ancillas < UNLIMITED:
                # One ancilla stays free for whatever runs in between.
                if max(held_after[giver:at]) + 1 >= ancillas:
                    continue
                held_after[giver:at] = [held + 1 for held in held_after[giver:at]]
                held_over[giver + 1 : at] = [held + 1 for held in held_over[giver + 1 : at]]
            flips = (
                first.is_negative != earlier[given[0]].is_negative,
                second.is_negative != earlier[given[1]].is_negative,
            )
            sharings[giver] = before._replace(pair=given, is_passed_on=True)
            sharings[at] = _Sharing(pair, flips, giver)
    return sharings, held_over


class _Column(NamedTuple):
    """What is done with the qubits that are to be turned by one angle."""

    full_adders: int = 0
    has_half_adder: bool = False
    uses_gradient: bool = False

    @property
    def carries(self) -> int:
        return self.full_adders + self.has_half_adder + self.uses_gradient


_Sum = tuple[float, tuple[_Column, ...]]
"""A price, and the columns from the finest angle up."""


@dataclass(frozen=True)
class Adders:
    """Applies layers and controlled phases in the way that is cheapest at given prices."""

    price: Callable[[float], float] | None = None
    """The price of a rotation by an angle in (0, 1/4]. Without it, no ancilla is used."""
    gradient_k: int = 0
    """The register has a qubit for each angle from π/8 to π/2^k."""

    @property
    def register(self) -> range:
        return range(COARSEST_GRADIENT_K, self.gradient_k + 1)

    def preparation(self) -> Block:
        return tuple(Run(gradient_qubit(k), normalised(("H", -(2.0**-k)))) for k in self.register)

    def price_of(self, operation: Layer | Product, room: int) -> float:
        if isinstance(operation, Product):
            return min(self._prices_of_product(operation, room))
        return sum(self._cheapest(chunk, room)[0] for chunk in self._chunks(operation, room))

    def operations(self, operation: Layer | Product, room: int) -> Iterator[Operation]:
        """The operations that apply it with at most `room` ancillas, besides the register."""
        if isinstance(operation, Layer):
            for chunk in self._chunks(operation, room):
                yield from _added(chunk, self._cheapest(chunk, room)[1])
            return
        plain, by_and = self._prices_of_product(operation, room)
        if by_and < plain:
            qubits = (operation.qubits[0], operation.qubits[1], _FIRST_FOR_ADDERS)
            turn = Run(_FIRST_FOR_ADDERS, (operation.angle,))
            yield from (And(qubits), turn, And(qubits, is_undone=True))
        else:
            yield from parities(*operation)

    def _price(self, angle: float) -> float:
        size = gridded(abs(beyond_clifford(angle)))
        return self.price(size) if size and self.price else 0.0

    def _prices_of_product(self, product: Product, room: int) -> tuple[float, float]:
        by_and = T_PER_AND * self._price(T_ANGLE) + self._price(product.angle)
        return 3 * self._price(product.angle / 2), by_and if room > 0 else math.inf

    def _chunks(self, layer: Layer, room: int) -> Iterator[dict[float, list[int]]]:
        """Split a layer into parts that the ancillas can add up, each as its qubits by angle."""
        turns = sorted(zip(layer.angles, layer.qubits, strict=True), key=lambda turn: -turn[0])
        size = max(room, 0) + 2
        for start in range(0, len(turns), size):
            chunk = defaultdict(list)
            for angle, qubit in turns[start : start + size]:
                chunk[angle].append(qubit)
            yield chunk

    def _cheapest(self, chunk: Mapping[float, list[int]], room: int) -> _Sum:
        """Choose each column by dynamic programming over the carries and the ancillas used."""
        own = Counter({angle: len(qubits) for angle, qubits in chunk.items()})
        angle, coarsest = min(own), max(own)
        sums: dict[tuple[int, int], _Sum] = {(0, 0): (0.0, ())}
        per_and = T_PER_AND * self._price(T_ANGLE)
        while angle <= coarsest or any(carries for carries, _ in sums):
            following: dict[tuple[int, int], _Sum] = {}
            each = self._price(angle)
            # An AND spares at most two rotations.
            may_pay = 2 * each > per_and
            for (carries, used), (price, columns) in sums.items():
                spare = (room - used) * may_pay
                for column, left in self._columns(angle, own[angle] + carries, spare):
                    total = price + column.carries * per_and + left * each
                    state = column.carries, (used + column.carries) * (room < UNLIMITED // 2)
                    if state not in following or total < following[state][0]:
                        following[state] = total, (*columns, column)
            sums, angle = following, 2 * angle
        return min(sums.values(), key=lambda each: each[0])

    def _columns(self, angle: float, qubits: int, room: int) -> Iterator[tuple[_Column, int]]:
        """The ways to treat a column, each with the number of qubits that it leaves to turn."""
        yield _Column(), qubits
        if not (self.price and qubits and room > 0 and angle % T_ANGLE):
            return
        full = min((qubits - 1) // 2, room)
        left = qubits - 2 * full
        yield _Column(full), left
        if full < room and left == 2:
            yield _Column(full, has_half_adder=True), 1
        if full < room and _k_of(angle) in self.register:
            yield _Column(full, uses_gradient=True), 0


def _k_of(angle: float) -> int:
    """The k of an angle π/2^k, and 0 for any other."""
    mantissa, exponent = math.frexp(angle)
    return 1 - exponent if mantissa == 0.5 else 0


def _added(chunk: Mapping[float, list[int]], columns: Sequence[_Column]) -> list[Operation]:
    """Add up the columns from the finest angle, turn what is left, and undo the additions."""
    fresh = count(_FIRST_FOR_ADDERS, -1)
    forward: list[Operation] = []
    turns: list[Operation] = []
    backward: list[list[Operation]] = []
    angle, carries = min(chunk), list[int]()
    for column in columns:
        qubits, carries = [*chunk.get(angle, ()), *carries], []
        adders: list[Operation] = []
        for _ in range(column.full_adders):
            a, b, c = qubits.pop(), qubits.pop(), qubits[-1]
            carries.append(next(fresh))
            adders += [*_majority(a, b, c, carries[-1]), _cx(a, c), _cx(b, c)]
        if column.has_half_adder:
            a, b = qubits.pop(), qubits[-1]
            carries.append(next(fresh))
            adders += [And((a, b, carries[-1])), _cx(a, b)]
        forward += adders
        backward.append([*_undone(adders)])
        if column.uses_gradient:
            register, out = gradient_qubit(_k_of(angle)), next(fresh)
            carries.append(out)
            carry: list[Operation] = [And((qubits[0], register, out))]
            if len(qubits) == 2:
                carry = _majority(qubits[0], register, qubits[1], out)
            forward += carry
            backward.append([*_undone(carry), *(_cx(qubit, register) for qubit in qubits)])
        else:
            turns += (Run(qubit, (angle,)) for qubit in qubits)
        angle *= 2
    return [*forward, *turns, *(each for part in reversed(backward) for each in part)]


def _majority(a: int, b: int, c: int, out: int) -> list[Operation]:
    """Put the carry of three bits into a clean ancilla, and leave a ⊕ c and b ⊕ c in a and b."""
    return [_cx(c, a), _cx(c, b), And((a, b, out)), _cx(c, out)]
