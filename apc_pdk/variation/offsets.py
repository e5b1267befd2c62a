"""Cancelling any phases on a chip's paths with the phase shifters that it has.

A phase that is added to every path into a coupler and taken from every path out of it changes nothing.
Such moves clear the paths of a spanning tree, and leave the rest to phase shifters.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from apc_pdk.devices.ports import A, rail_of
from apc_pdk.simulation import Network
from apc_pdk.simulation.sweep import Index, Real

_PORTS = 0
"""All ports whose phase counts are this one vertex of the graph of waveguides."""


@dataclass(frozen=True, eq=False)
class Tree:
    """This is a spanning tree of a chip's waveguides, with the couplers as vertices.

    It tells which phase shifter cancels the phase round each closed cycle of waveguides.
    """

    vertices: int
    """The graph has this many vertices: one for the ports, and two for each coupler or crossing."""
    walk: tuple[tuple[int, int, int, int], ...]
    """This lists the tree from its root.

    Each entry is a vertex, its parent, the waveguide between them, and +1 if light runs towards the parent or
    else −1.
    """
    chords: Index
    """This has a column for each phase shifter that closes a cycle.

    Its four rows are the index among the driven devices, the waveguide, and the vertices at which that
    waveguide starts and ends.
    """
    unreached: Index
    """These are the waveguides whose phase interferes, and that no phase shifter can make up for."""

    def cancelling(self, phases: Real, driven: int) -> Real:
        """Returns the phase in rad to add to each driven device, to cancel the waveguides' phase errors.

        This spanning tree of the waveguides tells which phase shifter closes each interfering cycle. `driven`
        is the number of devices. `phases` has a row for each waveguide, and may have a second axis of cases.
        """
        potentials = np.zeros((self.vertices, *phases.shape[1:]))
        for vertex, parent, path, sign in self.walk:
            potentials[vertex] = potentials[parent] + sign * phases[path]
        heaters, paths, firsts, lasts = self.chords
        added = np.zeros((driven, *phases.shape[1:]))
        added[heaters] = potentials[firsts] - potentials[lasts] - phases[paths]
        return added


def spanning_tree(network: Network, couplers: NDArray[np.bool_], coherent: bool) -> Tree:
    """Returns a spanning tree of a circuit's waveguides that avoids those with phase shifters where it can.

    The couplers are its vertices, and each phase shifter outside it can cancel the phase error round one
    cycle. `couplers` is false for each node that is a crossing. If `coherent` is true, the outputs' phases
    count too.
    """
    places = {node: place for place, node in enumerate(network.nodes)}

    def vertex(node: tuple[str, str], port: str) -> int:
        """Returns the number of the graph's vertex for a port of a coupler or crossing."""
        # The two waveguides of a crossing have a vertex each.
        first = 1 + 2 * places[node]
        return first if couplers[places[node]] else first + rail_of(port)

    heaters = dict(zip(network.heaters[1].tolist(), network.heaters[0].tolist(), strict=True))
    outputs = {(name, A) for name in network.outputs if coherent}
    ends = {}
    for index, path in enumerate(network.paths):
        if path.end and (path.target or path.end in outputs):
            first = vertex(path.source, path.start[1]) if path.source else _PORTS
            ends[index] = first, vertex(path.target, path.end[1]) if path.target else _PORTS
    # Where phase shifters are too few, the error stays at a port and not inside an interferometer.
    order = sorted(ends, key=lambda index: (index in heaters, _PORTS in ends[index]))
    joined = nx.utils.UnionFind()
    forest = nx.Graph()
    forest.add_node(_PORTS)
    chords, unreached = [], []
    for index in order:
        first, last = ends[index]
        if joined[first] != joined[last]:
            joined.union(first, last)
            forest.add_edge(first, last, path=index)
        elif index in heaters:
            chords.append((heaters[index], index, first, last))
        elif _PORTS not in (first, last):
            unreached.append(index)
    walk = []
    for parent, child in nx.bfs_edges(forest, _PORTS):
        index = forest.edges[parent, child]["path"]
        walk.append((child, parent, index, 1 if ends[index][0] == child else -1))
    return Tree(
        1 + 2 * len(places),
        tuple(walk),
        np.array(chords, np.intp).reshape(-1, 4).T,
        np.array(unreached, np.intp),
    )
