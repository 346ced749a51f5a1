"""The pass that puts the CNOTs of every check in order.

The order is a colouring of the edges between check qubits and their supports, with a colour for
each layer of a round. Z checks commute with one another, so among them any colouring will do.
The graph is bipartite, and by Kőnig's theorem the busiest qubit sets the number of layers, which
is four. A code that also has X checks fixes the order of its own checks, and the pass keeps that.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

from layoutc.ir import Check, Layout

_LAYER_OF_DIRECTION = {(-1, 1): 0, (1, 1): 1, (-1, -1): 2, (1, -1): 3}

# For each qubit, its partner in each layer.
_Partners = defaultdict[int, dict[int, int]]


def with_cnot_order(layout: Layout) -> Layout:
    """The layout with a layer for every CNOT that has none yet.

    >>> import layoutc
    >>> plaquette = layoutc.compile("T").checks[0]
    >>> sorted(plaquette.layers)
    [0, 1, 2, 3]
    """
    orders: dict[tuple[int, int | None, bool], tuple[int, ...]] = {}

    def key(check: Check) -> tuple[int, int | None, bool]:
        return check.qubit, check.factory, check.kind == "joint"

    def order(checks: Sequence[Check]) -> None:
        known = [_with_layers(check, orders.get(key(check), check.layers)) for check in checks]
        for check, layers in zip(checks, layers_by_direction(layout, known), strict=True):
            orders.setdefault(key(check), layers)

    for mode in range(layout.mode_count):
        owners = {None, *(at for at, each in enumerate(layout.factories) if each.mode == mode)}
        order([each for each in layout.checks if each.factory in owners and each.kind != "joint"])
    for factory in range(len(layout.factories)) if layout.teleports else ():
        order(layout.teleport_checks(factory))
    checks = tuple(_with_layers(check, orders[key(check)]) for check in layout.checks)
    return layout.model_copy(update={"checks": checks})


def _with_layers(check: Check, layers: tuple[int, ...]) -> Check:
    return check if layers == check.layers else check.model_copy(update={"layers": layers})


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
    for at, check in sorted(enumerate(checks), key=lambda each: not each[1].layers):
        for data, layer in zip(check.support, _wished_layers(layout, check), strict=True):
            if layer is None or layer in of_check[at] or layer in of_data[data]:
                left_over.append((data, at))
            else:
                of_check[at][layer], of_data[data][layer] = data, at
    for data, at in left_over:
        layer = _first_free(of_check[at])
        _vacate(data, layer, of_data, of_check)
        of_check[at][layer], of_data[data][layer] = data, at

    layers = ({data: layer for layer, data in of_check[at].items()} for at in range(len(checks)))
    return [
        tuple(map(layer_of.__getitem__, check.support))
        for check, layer_of in zip(checks, layers, strict=True)
    ]


def _wished_layers(layout: Layout, check: Check) -> Sequence[int | None]:
    if len(check.layers) == len(check.support):
        return check.layers
    x, y = layout.qubits[check.qubit].site
    sites = (layout.qubits[data].site for data in check.support)
    return [_LAYER_OF_DIRECTION.get((data_x - x, data_y - y)) for data_x, data_y in sites]


def _first_free(partners: dict[int, int]) -> int:
    return next(layer for layer in count() if layer not in partners)


def _vacate(data: int, layer: int, of_data: _Partners, of_check: _Partners) -> None:
    """Free a layer on a data qubit by exchanging two layers along their alternating path."""
    wanted, spare = layer, _first_free(of_data[data])
    path = [of_data[data]]
    while layer in path[-1]:
        other_side = of_check if len(path) % 2 else of_data
        path.append(other_side[path[-1][layer]])
        layer = spare if layer == wanted else wanted
    for partners in path:
        exchanged = {
            new: partners.pop(old)
            for old, new in ((wanted, spare), (spare, wanted))
            if old in partners
        }
        partners.update(exchanged)
