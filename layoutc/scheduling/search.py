"""The pass that searches for an order of the CNOTs, and times each check to suit it.

A move exchanges two layers along a path on which they alternate, which is a Kempe chain. That
keeps every order valid and adds no layer. The search stops after a number of moves and never
after a time, so its result is the same on every machine.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations, islice, permutations

from layoutc.code import label_mask
from layoutc.ir import Basis, Check, Layout
from layoutc.noise import noise_model
from layoutc.scheduling.harm import FLOOR, Chances, Graph, Harm, Order, Partners
from layoutc.scheduling.ordering import layers_by_direction, with_cnot_order
from layoutc.scheduling.timing import Movable
from layoutc.specification.options import CnotOrder

_LAYERS = 4
_MOVES = 300
"""The moves that the forms of block in a layout share."""
_FEWEST_MOVES = 100
"""The moves that each form gets at least, which nearly finish one descent for a T factory."""
_CHECKS_PER_FURTHER_MOVE = 8
_LONGEST_CHAIN = 16
_SHAKE = FLOOR // 16
"""By how much a move may raise the cost while the order is being shaken."""
_TO_DIAGONALS = (0, 2)
"""After this exchange, the last two checks of a qubit in the bulk lie diagonally across it. No
other qubit has both, so the decoder cannot take the one for the other."""

Layers = tuple[int, ...]
Positions = defaultdict[int | None, list[int]]
"""For each factory, and for none, where its checks stand in the layout."""


def ordered(layout: Layout, cnot_order: CnotOrder) -> Layout:
    """The layout with its CNOTs in the order that the option of that name asks for."""
    layout = layout.model_copy(update={"cnot_order": cnot_order})
    return with_searched_order(layout) if cnot_order == "searched" else with_cnot_order(layout)


def with_searched_order(layout: Layout) -> Layout:
    """The layout with a layer for every CNOT that has none yet, and with its checks timed.

    >>> import layoutc
    >>> link = layoutc.compile("T").checks[-1]
    >>> sorted(link.layers), link.prepare_tick, link.measure_tick
    ([0, 1], 0, 3)
    """
    orders = [check.layers for check in layout.checks]
    of_factory: Positions = defaultdict(list)
    for at, check in enumerate(layout.checks):
        of_factory[check.factory].append(at)
    _order_blocks(layout, of_factory, orders)
    _pack_the_rest(layout, of_factory, orders)
    bases: tuple[Basis, ...] = ("X", "Z")
    movable = {
        basis: Movable.of(noise_model(layout.target, layout.cnot_sites()), basis) for basis in bases
    }
    checks = (
        _timed(check, layers, movable[check.basis])
        for check, layers in zip(layout.checks, orders, strict=True)
    )
    timed = layout.model_copy(update={"checks": tuple(checks)})
    return timed if all(orders) else with_cnot_order(timed)


def _order_blocks(layout: Layout, of_factory: Positions, orders: list[Layers]) -> None:
    """Search each distillation block. Blocks of the same form and gate share one search."""
    alike: dict[tuple[object, ...], list[Vicinity]] = defaultdict(list)
    for number, factory in enumerate(layout.factories):
        block = Vicinity(layout, number, of_factory[number])
        alike[factory.gate, block.graph, *block.fixed.items()].append(block)
    for blocks in alike.values():
        moves = max(_FEWEST_MOVES, _MOVES // len(alike))
        found = blocks[0].searched(moves + len(blocks[0].checks) // _CHECKS_PER_FURTHER_MOVE)
        for block in blocks:
            for at, layers in zip(block.positions, found, strict=True):
                orders[at] = layers


class Vicinity:
    """The checks on a factory's distillation block, and those that share a data qubit with them."""

    def __init__(self, layout: Layout, factory: int, among: Iterable[int]) -> None:
        """`among` are the positions of the factory's checks in the layout."""
        self.layout, self.gate = layout, layout.factories[factory].gate
        own = {at: layout.checks[at] for at in among}
        own = {at: check for at, check in own.items() if check.kind not in ("joint", "seam")}
        inner = {data for check in own.values() if check.kind != "output" for data in check.support}
        near = {
            at: check
            for at, check in own.items()
            if check.basis == "Z" and not inner.isdisjoint(check.support)
        }
        in_play = {data for check in near.values() if not check.layers for data in check.support}
        self.positions = [
            at
            for at, check in own.items()
            if at in near or (check.layers and not in_play.isdisjoint(check.support))
        ]
        """Where the checks stand in the layout. The fixed ones that are in the way count too."""
        self.checks = [own[at] for at in self.positions]
        self.fixed = {at: check.layers for at, check in enumerate(self.checks) if check.layers}
        """The layers that a code has fixed."""
        data_qubits = dict.fromkeys(data for check in self.checks for data in check.support)
        number = {data: at for at, data in enumerate(data_qubits, len(self.checks))}
        duties = [
            next(duty for duty in layout.qubits[data].duties if duty.factory == factory)
            for data in number
        ]
        guarded = {data for check in own.values() if check.basis == "X" for data in check.support}
        labels = (
            0 if data in guarded else label_mask(duty.label)
            for data, duty in zip(number, duties, strict=True)
        )
        roles = dict(zip(number.values(), (duty.role for duty in duties), strict=True))
        self.graph = Graph(
            supports=tuple(tuple(map(number.__getitem__, each.support)) for each in self.checks),
            labels=(*[0] * len(self.checks), *labels),
            rotated=frozenset(at for at, role in roles.items() if role == "code"),
            output=frozenset(at for at, role in roles.items() if role == "output"),
            distance=layout.block("distillation", factory).minority_distance,
        )

    def order(self, layers: Sequence[Layers]) -> list[Partners]:
        """The layers of each check's CNOTs as the partners of each qubit."""
        width = max(_LAYERS, 1 + max(map(max, layers)))
        order: list[list[int | None]] = [[None] * width for _ in self.graph.labels]
        for check, (support, own) in enumerate(zip(self.graph.supports, layers, strict=True)):
            for data, layer in zip(support, own, strict=True):
                order[check][layer], order[data][layer] = data, check
        return list(map(tuple, order))

    def chances(self) -> Chances:
        return Chances.of(noise_model(self.layout.target, self.layout.cnot_sites()), self.gate)

    def harm(self) -> Harm:
        return Harm(self.graph, self.chances())

    def searched(self, moves: int) -> list[Layers]:
        """The best layers that a search from the order by direction finds for each check."""
        start = self.order(layers_by_direction(self.layout, self.checks))
        order = _best_order(self.graph, self.chances(), tuple(start), frozenset(self.fixed), moves)
        return [tuple(map(order[at].index, each)) for at, each in enumerate(self.graph.supports)]


# Factories that differ only in the length of their output ask the same question.
@lru_cache(maxsize=2**5)
def _best_order(
    graph: Graph, chances: Chances, start: tuple[Partners, ...], fixed: frozenset[int], moves: int
) -> Order:
    return _Search(Harm(graph, chances), list(start), set(fixed), moves).best()


class _Search:
    """Descends to an order that no move improves, shakes it, and repeats while moves are left."""

    def __init__(self, harm: Harm, order: list[Partners], fixed: set[int], moves: int) -> None:
        self.harm, self.order, self.fixed, self.moves = harm, order, fixed, moves
        self._exchange(self._unpinned(*_TO_DIAGONALS), *_TO_DIAGONALS)
        self.cost = 0
        """The cost of the order less that of the start."""
        self._of_pairs = harm.of_failing_pairs(order)
        # A large block has moves only for its boundary, where chains end and so may be short.
        is_small = len(order) <= moves
        self._starts = [at for at, partners in enumerate(order) if is_small or None in partners]
        self._starts.sort(key=lambda at: -harm.around([at], order))

    def best(self) -> Order:
        found = []
        while True:
            while self._sweep(slack=0):
                pass
            found.append((self.cost, self.order.copy()))
            if not self._sweep(slack=_SHAKE):
                return min(found, key=lambda each: each[0])[1]

    def _sweep(self, slack: int) -> bool:
        """Make each move that raises the cost by less than the slack, and say if there was one."""
        harm, order, has_moved = self.harm, self.order, False
        for chain, one, other in islice(self._chains(), self.moves):
            self.moves -= 1
            before, of_pairs = harm.around(chain, order), self._of_pairs
            self._exchange(chain, one, other)
            change = harm.around(chain, order) - before
            # The failing pairs take longest to count, and at best a move rids the order of all.
            if change - of_pairs < slack and harm.bears_on_failing_pairs(chain):
                of_pairs = harm.of_failing_pairs(order)
            change += of_pairs - self._of_pairs
            if change < slack:
                self.cost, self._of_pairs, has_moved = self.cost + change, of_pairs, True
            else:
                self._exchange(chain, one, other)
        return has_moved

    def _chains(self) -> Iterator[tuple[list[int], int, int]]:
        """Each short chain that holds no fixed check, as the order stands when its turn comes."""
        order = self.order
        tried: dict[tuple[int, int], set[int]] = defaultdict(set)
        for start in self._starts:
            for one, other in combinations(range(len(order[start])), 2):
                if start in tried[one, other]:
                    continue
                chain = [start]
                for at in islice(chain, _LONGEST_CHAIN):
                    onward = order[at][one], order[at][other]
                    chain += [each for each in onward if each is not None and each not in chain]
                tried[one, other].update(chain)
                if 1 < len(chain) <= _LONGEST_CHAIN and self.fixed.isdisjoint(chain):
                    yield chain, one, other

    def _unpinned(self, one: int, other: int) -> set[int]:
        """The qubits that no chain of two layers ties to a fixed check."""
        free, pinned = set(range(len(self.order))).difference(self.fixed), list(self.fixed)
        for at in pinned:
            tied = free.intersection((self.order[at][one], self.order[at][other]))
            pinned += tied
            free -= tied
        return free

    def _exchange(self, qubits: Collection[int], one: int, other: int) -> None:
        for at in qubits:
            self.order[at] = _exchanged(self.order[at], one, other)


def _exchanged(partners: Partners, one: int, other: int) -> Partners:
    changed = list(partners)
    changed[one], changed[other] = partners[other], partners[one]
    return tuple(changed)


def _pack_the_rest(layout: Layout, of_factory: Positions, orders: list[Layers]) -> None:
    """Give each other check the earliest layers in a row that its qubits have free.

    These are the links of repetition codes, whose misreads grow with every layer of waiting.
    """

    def pack(positions: Sequence[int]) -> None:
        if all(orders[at] for at in positions):
            return
        busy = {
            cnot
            for at in positions
            for cnot in zip(layout.checks[at].support, orders[at], strict=False)
        }
        for at in positions:
            support = layout.checks[at].support
            if not orders[at]:
                free = (
                    layers
                    for layers in _tightest_first(len(support))
                    if busy.isdisjoint(zip(support, layers, strict=True))
                )
                orders[at] = next(free, ())
                busy.update(zip(support, orders[at], strict=False))

    def of_kinds(factory: int | None, *kinds: str) -> list[int]:
        return [at for at in of_factory[factory] if layout.checks[at].kind in kinds]

    algorithm, factories = of_kinds(None, "data"), range(len(layout.factories))
    fixed_joints = [at for factory in factories for at in of_kinds(factory, "joint") if orders[at]]
    pack(algorithm + fixed_joints)
    for factory in factories:
        pack(algorithm + of_kinds(factory, "output", "seam") + of_kinds(factory, "joint"))


@cache
def _tightest_first(weight: int) -> list[Layers]:
    return sorted(permutations(range(_LAYERS), weight), key=lambda each: max(each) - min(each))


def _timed(check: Check, layers: Layers, movable: Movable) -> Check:
    """A check whose qubit is prepared just before its first CNOT and measured after its last."""
    update: dict[str, object] = {"layers": layers}
    if layers and movable.preparation:
        update["prepare_tick"] = min(layers)
    if layers and movable.measurement and max(layers) < _LAYERS - 1:
        update["measure_tick"] = max(layers) + 2
    return check.model_copy(update=update)
