"""Chips and readers that the tests of `apc simulate` and of the page share."""

import json
from pathlib import Path

import numpy as np

from apc_flows.build import build

M1, M2 = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]]), np.array([[0.05, 0.07], [0.03j, -0.06]])
FEEDBACK = np.linalg.solve(np.eye(2) - M1 @ M2, M1)
"""The matrix of the examples `feedback` and `feedback_lab`."""

SCALAR_LOOP = """
dimension: 1
inputs: [x]
outputs: [y]
gates:
  add:  {type: FI, in: [x, back], out: sum}
  copy: {type: FO, in: sum, out: [y, tap]}
  m:    {type: M, matrix: [[0.2]], in: tap, out: back}
"""


def build_text(folder, text):
    path = Path(folder) / "design.yaml"
    path.write_text(text, encoding="utf-8")
    result = build(path, Path(folder) / "out")
    assert result.passed, result.findings
    return result.folder


def simulated(apc, *arguments):
    code, out, err = apc("simulate", *arguments, "--json")
    assert code == 0, err
    return json.loads(out)


def numbers(parts):
    return np.array(parts["re"]) + 1j * np.array(parts["im"])
