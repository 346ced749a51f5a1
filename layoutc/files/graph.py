"""The coupling graph, for networkx and as GraphML."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from layoutc.ir import Layout

if TYPE_CHECKING:
    import networkx as nx

_NO_FACTORY = -1
_ATTRIBUTE_TYPES = {"x": "int", "y": "int", "role": "string", "factory": "int", "detects": "string"}


def coupling_graph(layout: Layout) -> "nx.Graph[str]":
    """A networkx graph with a node for each qubit and an edge for each coupler.

    The nodes are named q0, q1 and so on. Each has the attributes `x`, `y`, `role` and `factory`,
    which is −1 for a qubit of no factory, such as those of the algorithm qubit. A check qubit
    also has `detects`, which is the kind of error that it notices: "dominant" or "minority".

    >>> import layoutc
    >>> print(coupling_graph(layoutc.compile("T", output_distance=1)))
    Graph with 35 nodes and 52 edges
    """
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(_nodes(layout))
    graph.add_edges_from(_edges(layout))
    return graph


def graphml(layout: Layout) -> str:
    """The same graph as GraphML. It is written directly, since networkx is slow to import."""
    keys = (
        f'  <key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>'
        for name, kind in _ATTRIBUTE_TYPES.items()
    )
    nodes = (
        f'    <node id="{name}">'
        + "".join(f'<data key="{key}">{value}</data>' for key, value in attributes.items())
        + "</node>"
        for name, attributes in _nodes(layout)
    )
    edges = (f'    <edge source="{one}" target="{other}"/>' for one, other in _edges(layout))
    return "\n".join(
        [
            '<?xml version="1.0" encoding="utf-8"?>',
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
            *keys,
            '  <graph edgedefault="undirected">',
            *nodes,
            *edges,
            "  </graph>",
            "</graphml>\n",
        ]
    )


def _nodes(layout: Layout) -> Iterator[tuple[str, dict[str, int | str]]]:
    """A qubit that several modes use is described as the first of them uses it."""
    detects = {check.qubit: check.detects for check in reversed(layout.checks)}
    for qubit in layout.qubits:
        (x, y), factory = qubit.site, _NO_FACTORY if qubit.factory is None else qubit.factory
        attributes: dict[str, int | str] = {"x": x, "y": y, "role": qubit.role, "factory": factory}
        if qubit.index in detects:
            attributes["detects"] = detects[qubit.index]
        yield f"q{qubit.index}", attributes


def _edges(layout: Layout) -> list[tuple[str, str]]:
    return [(f"q{coupler.qubits[0]}", f"q{coupler.qubits[1]}") for coupler in layout.couplers]
