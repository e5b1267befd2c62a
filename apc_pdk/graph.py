"""Order and distances in a directed graph that may hold loops."""

import math
from collections.abc import Callable, Container, Hashable, Iterable
from typing import TypeVar

import networkx as nx

Node = TypeVar("Node", bound=Hashable)
Edge = TypeVar("Edge")


def forward_order(
    starts: Iterable[Node], leaving: Callable[[Node], Iterable[tuple[Edge, Node]]]
) -> tuple[list[Node], list[Edge]]:
    """The nodes reached from `starts`, and the edges that close loops.

    Every other edge runs from an earlier node to a later one. Each closing edge lies on a loop
    that no other closes, so none is cut in vain.
    """
    # Each edge is a vertex too, so that the search takes parallel edges in the order given.
    graph, nodes, edges = nx.DiGraph(), list(dict.fromkeys(starts)), list[tuple[Edge, int]]()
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
    closing = [edges[~v][0] for v, time in finished.items() if v < 0 and time < finished[edges[~v][1]]]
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
    """The length of the shortest way from a start to an end, or infinity. An edge is its ends and length."""
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(edges)
    graph.add_nodes_from(sources := set(starts))
    reached = nx.multi_source_dijkstra_path_length(graph, sources) if sources else {}
    return min((reached[node] for node in ends if node in reached), default=math.inf)


def unused(name: str, taken: Container[str]) -> str:
    """A name for a new node or net: this one, with a number after it if it is taken."""
    count, free = 1, name
    while free in taken:
        count += 1
        free = f"{name}{count}"
    return free
