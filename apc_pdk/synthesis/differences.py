"""This module solves bounds on the differences between unknowns, one at a time, as shortest paths.

The search is our own so that a design keeps its chip.json. The Dijkstra of networkx cannot start below 0, so
it rounds otherwise, which changes the last digit of some designs' scale. It is also no faster.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count


@dataclass(frozen=True)
class Conflict:
    """A conflict is a cycle of bounds on differences whose offsets have a negative sum, so none can hold."""

    missing: float
    """The sum of the cycle's offsets is this far below 0."""
    labels: tuple[Hashable, ...]
    """These are the labels of the cycle's bounds, in order."""


class Differences:
    """This is a growing set of bounds of the form x ≤ y + offset, which always has a solution."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._edges: defaultdict[Hashable, list[tuple[Hashable, float, Hashable]]] = defaultdict(list)
        self._values: defaultdict[Hashable, float] = defaultdict(float)
        """These values meet all bounds, which makes every edge's reduced length positive for Dijkstra."""

    def at_most(
        self, node: Hashable, base: Hashable, offset: float, label: Hashable = None
    ) -> Conflict | None:
        """Adds node ≤ base + offset to this system of difference constraints, and returns None.

        If it contradicts the others it is not added, and the conflicting cycle is returned, with the `label`
        of each constraint on it.
        """
        drop = self._values[base] + offset - self._values[node]
        if drop < -self.tolerance:
            drops, steps = self._shortest_paths(node, drop, -self.tolerance)
            if base in drops:
                labels = [label]
                on_cycle = base
                while on_cycle != node:
                    on_cycle, step_label = steps[on_cycle]
                    labels.append(step_label)
                return Conflict(-drops[base], tuple(reversed(labels)))
            for lowered, change in drops.items():
                self._values[lowered] += change
        self._edges[base].append((node, offset, label))
        return None

    def equal(self, node: Hashable, base: Hashable, offset: float, label: Hashable = None) -> Conflict | None:
        """Adds node = base + offset to this system of difference constraints, and returns None.

        If it contradicts the others, the conflicting cycle is returned, with the `label` of each constraint
        on it.
        """
        return self.at_most(node, base, offset, label) or self.at_most(base, node, -offset, label)

    def as_near_as_possible(
        self, node: Hashable, base: Hashable, offset: float, label: Hashable = None
    ) -> None:
        """Adds node ≤ base + offset to this system of difference constraints, relaxed if need be.

        The offset is raised just far enough for the system to keep a solution.
        """
        conflict = self.at_most(node, base, offset, label)
        if conflict:
            self.at_most(node, base, offset + conflict.missing, label)

    def highest(self, origin: Hashable) -> dict[Hashable, float]:
        """Returns each unknown's greatest value under these difference constraints, if `origin` is 0."""
        base = self._values[origin]
        distances, _ = self._shortest_paths(origin, 0.0, math.inf)
        return {node: distance + self._values[node] - base for node, distance in distances.items()}

    def _shortest_paths(
        self, start: Hashable, start_distance: float, limit: float
    ) -> tuple[dict[Hashable, float], dict[Hashable, tuple[Hashable, Hashable]]]:
        """Runs Dijkstra's search from `start` over the graph of difference constraints, up to `limit`.

        Returns two mappings by unknown reached: its distance, and the unknown and constraint label that led
        to it.
        """
        values = self._values
        tie_breaker = count(1)
        distances: dict[Hashable, float] = {}
        steps: dict[Hashable, tuple[Hashable, Hashable]] = {}
        heap: list[tuple[float, int, Hashable, tuple[Hashable, Hashable]]] = [
            (start_distance, 0, start, (start, None))
        ]
        while heap:
            distance, _, node, step = heappop(heap)
            if node in distances:
                continue
            distances[node] = distance
            steps[node] = step
            for neighbour, offset, label in self._edges[node]:
                further = distance + values[node] + offset - values[neighbour]
                if neighbour not in distances and further < limit:
                    heappush(heap, (further, next(tie_breaker), neighbour, (node, label)))
        return distances, steps
