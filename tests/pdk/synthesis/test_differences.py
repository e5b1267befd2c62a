import networkx as nx
import numpy as np
import pytest

from apc_pdk.synthesis.differences import Differences


@pytest.mark.parametrize("seed", range(10))
def test_bounds_agree_with_bellman_ford(seed):
    rng, system, graph, refused = np.random.default_rng(seed), Differences(1e-12), nx.MultiDiGraph(), 0
    for _ in range(60):
        (base, node), offset = rng.choice(8, 2, replace=False).tolist(), rng.uniform(-1, 2)
        key = graph.add_edge(base, node, weight=offset)
        conflict = system.at_most(node, base, offset, offset)
        assert bool(conflict) == nx.negative_edge_cycle(graph)
        if conflict:
            refused += 1
            assert sum(conflict.labels) == pytest.approx(-conflict.missing)
            graph.remove_edge(base, node, key)
    assert refused
    assert system.highest(0) == pytest.approx(nx.single_source_bellman_ford_path_length(graph, 0))
