"""Ordering a directed graph that may hold loops."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)
Edge = TypeVar("Edge")


def forward_order(
    starts: Iterable[Node], leaving: Callable[[Node], Iterable[tuple[Edge, Node]]]
) -> tuple[list[Node], list[Edge]]:
    """The nodes reached from `starts`, and the edges that close loops.

    Every other edge runs from an earlier node to a later one. Each closing edge lies on a loop
    that no other closes, so none is cut in vain.
    """
    finished: list[Node] = []
    closing: list[Edge] = []
    on_path: dict[Node, bool] = {}
    for start in starts:
        if start in on_path:
            continue
        on_path[start] = True
        stack = [(start, iter(leaving(start)))]
        while stack:
            node, edges = stack[-1]
            for edge, target in edges:
                if target not in on_path:
                    on_path[target] = True
                    stack.append((target, iter(leaving(target))))
                    break
                if on_path[target]:
                    closing.append(edge)
            else:
                on_path[node] = False
                finished.append(node)
                stack.pop()
    return finished[::-1], closing


def components(order: Iterable[Node], feeding: Callable[[Node], Iterable[Node]]) -> dict[Node, int]:
    """The strongly connected component of each node (Kosaraju), numbered from upstream to downstream.

    `order` is that of `forward_order`, and `feeding` gives the nodes with an edge into a node.
    """
    found: dict[Node, int] = {}
    for number, root in enumerate(order):
        stack = [root]
        while stack:
            if (node := stack.pop()) not in found:
                found[node] = number
                stack += feeding(node)
    return found
