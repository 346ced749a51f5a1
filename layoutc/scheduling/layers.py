"""CNOT layers as a colouring of the edges between check qubits and their supports.

All checks are of one type and commute, so any order measures them. The graph is bipartite,
so by Kőnig's theorem the busiest qubit sets the number of layers: four.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count

from layoutc.ir import Check, Layout

Layer = tuple[tuple[int, int], ...]
"""Pairs (data qubit, check qubit), in which no qubit stands twice."""

_LAYER_OF_DIRECTION = {(-1, 1): 0, (1, 1): 1, (-1, -1): 2, (1, -1): 3}

# For each qubit, its partner in each layer.
_Partners = defaultdict[int, dict[int, int]]


def cnot_layers(layout: Layout, checks: Iterable[Check]) -> tuple[Layer, ...]:
    """Neighbours go by their direction on the lattice; longer couplers fill the gaps."""
    of_check: _Partners = defaultdict(dict)
    of_data: _Partners = defaultdict(dict)
    left_over = []
    for check in checks:
        x, y = layout.qubits[check.qubit].site
        for data in check.support:
            data_x, data_y = layout.qubits[data].site
            layer = _LAYER_OF_DIRECTION.get((data_x - x, data_y - y))
            if layer is None or layer in of_check[check.qubit] or layer in of_data[data]:
                left_over.append((data, check.qubit))
            else:
                of_check[check.qubit][layer], of_data[data][layer] = data, check.qubit
    for data, check_qubit in left_over:
        layer = _first_free(of_check[check_qubit])
        _vacate(data, layer, of_data, of_check)
        of_check[check_qubit][layer], of_data[data][layer] = data, check_qubit

    layers = defaultdict(list)
    for check_qubit, partners in of_check.items():
        for layer, data in partners.items():
            layers[layer].append((data, check_qubit))
    return tuple(tuple(layers[layer]) for layer in sorted(layers))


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
