"""The coupling graph, for networkx and as GraphML."""

from typing import TYPE_CHECKING

from layoutc.ir import Layout, Qubit

if TYPE_CHECKING:
    import networkx as nx

_NO_FACTORY = -1
_ATTRIBUTE_TYPES = {"x": "int", "y": "int", "role": "string", "factory": "int"}


def coupling_graph(layout: Layout) -> "nx.Graph[str]":
    """A networkx graph with a node for each qubit and an edge for each coupler.

    The nodes are named q0, q1 and so on. Each has the attributes `x`, `y`, `role` and `factory`,
    which is −1 for a qubit of no factory, such as those of the algorithm qubit.

    >>> import layoutc
    >>> print(coupling_graph(layoutc.compile("T", output_distance=1)))
    Graph with 35 nodes and 52 edges
    """
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from((f"q{qubit.index}", _attributes(qubit)) for qubit in layout.qubits)
    graph.add_edges_from(_edges(layout))
    return graph


def graphml(layout: Layout) -> str:
    """The same graph as text. Importing networkx alone takes longer than writing Z_8 here."""
    keys = (
        f'  <key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>'
        for name, kind in _ATTRIBUTE_TYPES.items()
    )
    nodes = (
        f'    <node id="q{qubit.index}">'
        + "".join(f'<data key="{key}">{value}</data>' for key, value in _attributes(qubit).items())
        + "</node>"
        for qubit in layout.qubits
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


def _attributes(qubit: Qubit) -> dict[str, int | str]:
    factory = _NO_FACTORY if qubit.factory is None else qubit.factory
    return {"x": qubit.site[0], "y": qubit.site[1], "role": qubit.role, "factory": factory}


def _edges(layout: Layout) -> list[tuple[str, str]]:
    return [(f"q{coupler.qubits[0]}", f"q{coupler.qubits[1]}") for coupler in layout.couplers]
