"""The fewest heaters that reach every phase that counts.

A phase common to a coupler's inputs comes out common to its outputs. So with couplers as nodes and
segments as edges, only the sum round each cycle counts, and a spanning tree needs no heaters.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from apc_pdk.synthesis.lanes import Column
from apc_pdk.synthesis.schematic import FREE, PORTS, Segment

Slot = tuple[int, int]


class _Forest:
    def __init__(self) -> None:
        self.parents: dict[Hashable, Hashable] = {}

    def root(self, node: Hashable) -> Hashable:
        path = []
        while node in self.parents:
            path.append(node)
            node = self.parents[node]
        self.parents.update(dict.fromkeys(path, node))
        return node

    def join(self, first: Hashable, second: Hashable) -> bool:
        """False if that would close a cycle."""
        first, second = self.root(first), self.root(second)
        if first != second:
            self.parents[first] = second
        return first != second

    def takes(self, edges: Iterable[tuple[int, int]]) -> bool:
        trial = _Forest()
        return all(trial.join(self.root(tail), self.root(head)) for tail, head in edges)


def heater_slots(
    segments: Sequence[Segment], slots: Sequence[Sequence[Slot]], columns: Sequence[Column]
) -> set[Slot]:
    """A bank costs length and loss, so as many as can be are left empty, and the arms of MZIs fill first."""
    edges = {i: (s.tail, s.head) for i, s in enumerate(segments) if s.head != FREE}
    choices = {i: dict(slots[i]) for i in edges}
    banks = defaultdict(list)
    for i, own in choices.items():
        for bank in own:
            banks[bank].append(i)
    tree = _Forest()
    for i, own in choices.items():
        if not own and not tree.join(*edges[i]):
            raise AssertionError(f"segment {i} closes a cycle, and has no place for a heater")

    def needed(bank: int) -> bool:
        return columns[bank].role == "inner" or any(part.kind != "idle" for part in columns[bank].parts)

    for bank in sorted(banks):
        last = [i for i in banks[bank] if len(choices[i]) == 1]
        if not needed(bank) and tree.takes(edges[i] for i in last):
            for i in banks[bank]:
                del choices[i][bank]
            for i in last:
                tree.join(*edges[i])
    best = {i: max(own, key=needed) for i, own in choices.items() if own}
    arms = {i for i in best if len(slots[i]) == 1 and columns[best[i]].role == "inner"}
    order = sorted(best, key=lambda i: (i in arms, needed(best[i])))
    return {(best[i], choices[i][best[i]]) for i in order if not tree.join(*edges[i])}


def heater_phases(segments: Sequence[Segment], wanted: Sequence[float]) -> dict[str, float]:
    """The settings that give the same outputs as adding the `wanted` phase on every segment would."""
    tree = defaultdict(list)
    for segment, phase in zip(segments, wanted, strict=True):
        if segment.head != FREE and not segment.heater:
            tree[segment.tail].append((segment.head, -phase))
            tree[segment.head].append((segment.tail, phase))
    shifts, reached = {PORTS: 0.0}, [PORTS]
    for node in reached:
        for other, step in tree[node]:
            if other not in shifts:
                shifts[other] = (shifts[node] + step) % math.tau
                reached.append(other)
    return {
        segment.heater: (phase + shifts[segment.head] - shifts[segment.tail]) % math.tau
        for segment, phase in zip(segments, wanted, strict=True)
        if segment.heater
    }
