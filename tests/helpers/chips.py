"""Building a chip in a test, and comparing its report with matrices from elsewhere."""

import csv
import json
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from apc_flows.build import build
from apc_flows.building import checking
from apc_pdk import from_dict

M1, M2 = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]]), np.array([[0.05, 0.07], [0.03j, -0.06]])
FEEDBACK = np.linalg.solve(np.eye(2) - M1 @ M2, M1)
"""The matrix of the examples `feedback` and `feedback_lab`."""


def matrix(parts):
    return np.array(parts["re"]) + 1j * np.array(parts["im"])


@contextmanager
def no_pictures(folder):
    """Builds into this folder run every check, but leave report.html and layout.png empty, which is quick."""

    def elsewhere(paint, at):
        return lambda *given: given[at].touch() if folder in given[at].resolve().parents else paint(*given)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checking, "write_html", elsewhere(checking.write_html, 0))
        patch.setattr(checking, "png", SimpleNamespace(draw=elsewhere(checking.png.draw, 3)))
        yield


def chip(folder, gates, inputs=("a",), outputs=("b",), test_structures=False, **keys):
    """A build that passed with no finding, advised or not. Test structures would only add time."""
    inputs = inputs if isinstance(inputs, dict) else list(inputs)
    result = build(
        from_dict({"inputs": inputs, "outputs": list(outputs), "gates": gates, **keys}),
        folder,
        test_structures=test_structures,
    )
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


def stored_report(folder):
    return json.loads((folder / "report.json").read_text())


def table(path):
    """The rows of a CSV file, as the standard library reads them."""
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def readiness(report):
    """The lines of a report's readiness table, by their topics."""
    return {line["topic"]: line for line in report["readiness"]}
