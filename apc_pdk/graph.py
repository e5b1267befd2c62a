"""These functions find orders and distances in a directed graph that may hold loops."""

import math
from collections.abc import Callable, Container, Hashable, Iterable
from typing import TypeVar

import networkx as nx

Node = TypeVar("Node", bound=Hashable)
Edge = TypeVar("Edge")


def forward_order(
    starts: Iterable[Node], leaving: Callable[[Node], Iterable[tuple[Edge, Node]]]
) -> tuple[list[Node], list[Edge]]:
    """Returns the nodes reached from `starts` in topological order, and the back edges that close loops.

    `leaving` gives each edge out of a node, with its target. All but the back edges run from an earlier node
    to a later one. Each back edge lies on a loop that no other closes, so none is cut in vain.
    """
    # Each edge is a vertex too, so that the search takes parallel edges in the order given.
    # Nodes are the vertices 0, 1, …, and edge number i is the vertex ~i, which is negative.
    graph = nx.DiGraph()
    nodes = list(dict.fromkeys(starts))
    edges: list[tuple[Edge, int]] = []
    numbers = {node: number for number, node in enumerate(nodes)}
    graph.add_nodes_from(numbers.values())
    for node in nodes:
        for edge, target in leaving(node):
            if target not in numbers:
                numbers[target] = len(nodes)
                nodes.append(target)
            graph.add_edges_from([(numbers[node], ~len(edges)), (~len(edges), numbers[target])])
            edges.append((edge, numbers[target]))
    finished = {vertex: time for time, vertex in enumerate(nx.dfs_postorder_nodes(graph))}
    closing = []
    for vertex, time in finished.items():
        if vertex < 0:
            edge, target_number = edges[~vertex]
            if time < finished[target_number]:
                closing.append(edge)
    return [nodes[vertex] for vertex in reversed(finished) if vertex >= 0], closing


def components(nodes: Iterable[Node], joined: Callable[[Node], Iterable[Node]]) -> dict[Node, int]:
    """Numbers the strongly connected components: two nodes share a number if they lie on one loop.

    `joined` gives a node's successors, or else its predecessors; the result is the same.
    """
    groups = nx.strongly_connected_components(nx.DiGraph({node: list(joined(node)) for node in nodes}))
    return {node: number for number, group in enumerate(groups) for node in group}


def least_distance(
    edges: Iterable[tuple[Node, Node, float]], starts: Iterable[Node], ends: Iterable[Node]
) -> float:
    """Returns the length of the shortest path from any start to any end, or infinity if there is none.

    Each edge is given as its source, its target and its length.
    """
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(edges)
    sources = set(starts)
    graph.add_nodes_from(sources)
    reached = nx.multi_source_dijkstra_path_length(graph, sources) if sources else {}
    return min((reached[node] for node in ends if node in reached), default=math.inf)


def unused(name: str, taken: Container[str]) -> str:
    """Returns `name` if it is not in `taken`, or else with the first number from 2 that makes it free."""
    count, free = 1, name
    while free in taken:
        count += 1
        free = f"{name}{count}"
    return free
