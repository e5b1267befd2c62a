"""The phases that readings of power cannot show, from the shape of the circuit alone.

A reading lights one input. It shows the phase round any cycle of waveguides that this input's light reaches
on its way to an output, and nothing else.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from apc_pdk.devices.ports import A
from apc_pdk.simulation import Network
from apc_pdk.simulation.sweep import Real

HIDDEN_CAUSE = (
    "Power readings cannot calibrate this chip: {} of the phases inside its matrix would show only with two "
    "inputs lit at once, and separate fibres do not hold their phase."
)
HIDDEN_REMEDY = "Build it with `source: on_chip`, which lights all inputs from one laser."


@dataclass(frozen=True)
class Unobservable:
    """This lists the phases of a chip that readings of power cannot show.

    It holds only for a circuit that was compiled without leaking crossings.
    """

    shifts: list[dict[str, float]]
    """Each entry is an independent move of phase shifters, as weights by name, that only turns the ports'
    phases.
    """
    inner: int
    """This many further phases lie inside the matrix and show in no reading, so they prevent calibration."""


def unobservable_phases(network: Network) -> Unobservable:
    """Finds the combinations of phase shifters that change no power reading with one input lit."""
    graph = _lit_graph(network)
    shifters, paths = network.heaters
    vertices = {vertex: place for place, vertex in enumerate(graph)}
    # A shift is unseen if a phase on each vertex makes up for it on every edge.
    edges = np.zeros((graph.number_of_edges(), len(vertices) + len(paths)))
    for row, (first, last, path) in enumerate(graph.edges(keys=True)):
        edges[row, vertices[first]] += 1
        edges[row, vertices[last]] -= 1
        edges[row, len(vertices) :] = paths == path
    of_vertices, of_shifters = np.hsplit(edges, [len(vertices)])
    cycles = of_shifters - of_vertices @ np.linalg.lstsq(of_vertices, of_shifters, rcond=1e-9)[0]
    sizes, directions = np.linalg.eigh(cycles.T @ cycles)
    names = [network.driven[shifter] for shifter in shifters]
    shifts = [
        {name: float(weight) for name, weight in zip(names, row, strict=True) if weight}
        for row in np.round(_echelon(directions[:, sizes < 1e-9].T), 3)
    ]
    return Unobservable(sorted(shifts, key=lambda shift: (len(shift), list(shift))), hidden_phases(network))


def hidden_phases(network: Network) -> int:
    """Returns how many phases inside a circuit's matrix no power reading shows, with one input lit at a time.

    It is quick enough for every build. A change that no reading shows can only add a phase to each input's
    light at each coupler. Where light from two groups of inputs first meets, the phase between the groups is
    free; where they meet again, it must be the same. The count is the phases left free, less those that
    merely belong to the input ports.
    """
    inputs = len(network.inputs)
    if inputs < 2:
        return 0
    graph = nx.condensation(nx.DiGraph(_lit_graph(network).edges()))
    sources = {graph.graph["mapping"].get(lit): lit for lit in range(inputs)}
    # For each vertex: the inputs that reach it, and each one's phase there as a sum of the free phases.
    known: dict[int, tuple[np.ndarray, Real]] = {}
    free = 0
    conditions = [np.zeros((0, 2 * inputs))]
    for vertex in nx.topological_sort(graph):
        reached = np.arange(inputs) == sources.get(vertex, -1)
        phases = np.zeros((inputs, inputs + free))
        for more, others in (known[before] for before in graph.predecessors(vertex)):
            others = _widened(others, phases.shape[1])
            both = np.flatnonzero(reached & more)
            if len(both):
                others = others + phases[both[0]] - others[both[0]]
                apart = (others - phases)[both]
                if apart.any():
                    conditions.append(apart)
            elif reached.any():
                others[:, free] += 1
                free += 1
                phases, others = _widened(phases, inputs + free), _widened(others, inputs + free)
            phases = np.where(reached[:, None], phases, others)
            reached = reached | more
        known[vertex] = reached, phases
    rows = np.vstack([_widened(condition, 2 * inputs + free) for condition in conditions])
    at_ports = len(sources.keys() - {None}) - nx.number_weakly_connected_components(graph)
    return free - int(np.linalg.matrix_rank(rows.T @ rows, hermitian=True)) - at_ports


def _lit_graph(network: Network) -> nx.MultiDiGraph:
    """Returns the directed graph of the waveguides whose light can reach an output, keyed by their indices.

    The vertices are the input ports' numbers, the couplers and the output ports.
    """
    graph = nx.MultiDiGraph()
    outputs = {(name, A) for name in network.outputs}
    for index, path in enumerate(network.paths):
        if path.target or path.end in outputs:
            graph.add_edge(path.source or index, path.target or path.end, index)
    onward = nx.bfs_layers(graph.reverse(copy=False), [pin for pin in outputs if pin in graph])
    graph.remove_nodes_from(set(graph).difference(*onward))
    return graph


def _widened(rows: Real, width: int) -> Real:
    """Pads a matrix on the right with columns of zeros, to `width` columns."""
    padded = np.zeros((len(rows), width))
    padded[:, : rows.shape[1]] = rows
    return padded


def _echelon(rows: Real) -> Real:
    """Returns a matrix's reduced row echelon form, so that each row involves few phase shifters."""
    rows = rows.copy()
    for row in range(len(rows)):
        pivot = int(np.argmax(abs(rows[row])))
        rows[row] /= rows[row, pivot]
        others = np.arange(len(rows)) != row
        rows[others] -= np.outer(rows[others, pivot], rows[row])
    return rows
