"""Chips and readers that the tests of `apc simulate` and of the page share."""

import json
from pathlib import Path

from apc_flows.build import build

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
    result = build(path, Path(folder) / "out", test_structures=False)
    assert result.passed, result.findings
    return result.folder


def simulated(apc, *arguments):
    code, out, err = apc("simulate", *arguments, "--json")
    assert code == 0, err
    return json.loads(out)
