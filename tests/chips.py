"""Building a chip in a test, and comparing its report with matrices from elsewhere."""

import numpy as np

from apc_flows.build import build
from apc_pdk import from_dict


def matrix(parts):
    return np.array(parts["re"]) + 1j * np.array(parts["im"])


def chip(folder, gates, inputs=("a",), outputs=("b",), **keys):
    """A build that passed with no finding, advised or not."""
    inputs = inputs if isinstance(inputs, dict) else list(inputs)
    result = build(from_dict({"inputs": inputs, "outputs": list(outputs), "gates": gates, **keys}), folder)
    assert result.findings == () and result.passed
    return result


def gate(type, **keys):
    """A circuit's only gate, from `a` to `b`."""
    return {"g": {"type": type, "in": "a", "out": "b", **keys}}


def assert_computes(report, *ideals):
    """One matrix for each control state."""
    for state, ideal in zip(report["states"], ideals, strict=True):
        error = np.linalg.norm(matrix(state["simulated"]) / report["scale"] - ideal)
        assert error <= 1e-6 * (np.linalg.norm(ideal) or 1)


def loop(m1, m2):
    """Fig. 5b, from `a` to `b`."""
    return {
        "add": {"type": "FI", "in": ["a", "back"], "out": "sum"},
        "m1": {"type": "M", "matrix": m1, "in": "sum", "out": "chi"},
        "copy": {"type": "FO", "in": "chi", "out": ["b", "tap"]},
        "m2": {"type": "M", "matrix": m2, "in": "tap", "out": "back"},
    }
