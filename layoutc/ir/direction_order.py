"""The order of CNOTs by their direction on the lattice, which a check without `layers` has.

The order is a colouring of the edges between check qubits and their supports, with a colour for
each layer of a round. Z checks commute with one another, so among them any colouring will do.
The graph is bipartite, and by Kőnig's theorem the busiest qubit sets the number of layers, which
is four. A code that also has X checks fixes the order of its own checks, and those are kept.
"""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from itertools import count, permutations

from layoutc.ir.layout import Layout
from layoutc.ir.parts import Check

_LAYER_OF_DIRECTION = {(-1, 1): 0, (1, 1): 1, (-1, -1): 2, (1, -1): 3}

# For each qubit, its partner in each layer.
_Partners = defaultdict[int, dict[int, int]]
# For each factory, the layer of a CNOT in each direction.
_Directions = defaultdict[int | None, Mapping[tuple[int, int], int]]


def layers_by_direction(layout: Layout, checks: Sequence[Check]) -> list[tuple[int, ...]]:
    """The layers of each check's CNOTs. A check that has its own keeps them where it can.

    CNOTs between neighbours go by their direction on the lattice, and longer ones fill the gaps.
    """
    if all(len(check.layers) == len(check.support) for check in checks):
        return [check.layers for check in checks]
    # Checks are counted by their place in the list, since an edit may give one qubit two.
    of_check: _Partners = defaultdict(dict)
    of_data: _Partners = defaultdict(dict)
    left_over = []
    directions = _directions(layout, checks)
    for at, check in sorted(enumerate(checks), key=lambda each: not each[1].layers):
        for data, layer in zip(
            check.support, _wished_layers(layout, check, directions), strict=True
        ):
            if layer is None or layer in of_check[at] or layer in of_data[data]:
                left_over.append((data, at))
            else:
                of_check[at][layer], of_data[data][layer] = data, at
    fixed = {at for at, check in enumerate(checks) if len(check.layers) == len(check.support)}
    for data, at in left_over:
        layer = _make_room(data, at, of_data, of_check, fixed)
        of_check[at][layer], of_data[data][layer] = data, at
    for at in sorted({at for _, at in left_over} - fixed) if fixed else ():
        _refit(at, of_data, of_check)

    layers = ({data: layer for layer, data in of_check[at].items()} for at in range(len(checks)))
    return [
        tuple(map(layer_of.__getitem__, check.support))
        for check, layer_of in zip(checks, layers, strict=True)
    ]


def _directions(layout: Layout, checks: Sequence[Check]) -> _Directions:
    """Where a code has fixed an order, the rest of its factory goes round in the same way."""
    directions: _Directions = defaultdict(lambda: _LAYER_OF_DIRECTION)
    for check in checks:
        if check.kind == "bridge" and len(check.layers) == len(check.support) == 4:
            directions[check.factory] = dict(zip(_steps(layout, check), check.layers, strict=True))
    return directions


def _wished_layers(layout: Layout, check: Check, directions: _Directions) -> Sequence[int | None]:
    if len(check.layers) == len(check.support):
        return check.layers
    return list(map(directions[check.factory].get, _steps(layout, check)))


def _steps(layout: Layout, check: Check) -> list[tuple[int, int]]:
    x, y = layout.qubits[check.qubit].site
    sites = (layout.qubits[data].site for data in check.support)
    return [(data_x - x, data_y - y) for data_x, data_y in sites]


def _make_room(
    data: int, check: int, of_data: _Partners, of_check: _Partners, fixed: Container[int]
) -> int:
    """A layer that is free on both qubits, after exchanging two along an alternating path.

    The path from the data qubit is tried first. If it would change a check whose order is fixed,
    the one from the check qubit is tried, and if that would too, the CNOT gets a new layer.
    """
    on_check, on_data = _first_free(of_check[check]), _first_free(of_data[data])
    for start, sides, wanted, spare in (
        (data, (of_data, of_check), on_check, on_data),
        (check, (of_check, of_data), on_data, on_check),
    ):
        path, layer = [start], wanted
        while layer in (partners := sides[(len(path) - 1) % 2][path[-1]]):
            path.append(partners[layer])
            layer = spare if layer == wanted else wanted
        if not any(at in fixed for at in path[sides[0] is of_data :: 2]):
            for step, at in enumerate(path):
                _exchange(sides[step % 2][at], wanted, spare)
            return wanted
    return _first_free(of_check[check] | of_data[data])


def _refit(check: int, of_data: _Partners, of_check: _Partners) -> None:
    """Among fixed checks, an order that ignores direction may do without a further layer."""
    now, usual = of_check[check], range(len(_LAYER_OF_DIRECTION))
    for layers in permutations(usual, len(now)) if max(now) not in usual else ():
        wanted = dict(zip(layers, now.values(), strict=True))
        if all(of_data[data].get(layer, check) == check for layer, data in wanted.items()):
            for layer, data in now.items():
                del of_data[data][layer]
            for layer, data in wanted.items():
                of_data[data][layer] = check
            of_check[check] = wanted
            return


def _first_free(partners: dict[int, int]) -> int:
    return next(layer for layer in count() if layer not in partners)


def _exchange(partners: dict[int, int], one: int, other: int) -> None:
    moves = ((one, other), (other, one))
    partners.update({new: partners.pop(old) for old, new in moves if old in partners})
