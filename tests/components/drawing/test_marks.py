"""Pins and outlines on devices that we draw ourselves."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from apc_flows.build import build
from apc_flows.layouts import read_layout
from apc_pdk.description import load

TECHNOLOGY = """\
extends: reference_active
layers: {unfabricated: [1/10, 68/0]}
pins:
  layer: 1/10
  outline_layer: 68/0
  length_um: {value: 0.1, assumed: a test}
  outline_width_um: {value: 0.6, assumed: a test}
rules:
  devices: {kind: overlap, layer: 68/0, other: 68/0}
"""


def test_every_pin_faces_another_and_no_outlines_overlap(tmp_path):
    (tmp_path / "marked.yaml").write_text(TECHNOLOGY, encoding="utf-8")
    circuit = load(Path(__file__).parents[2] / "cases/core/uneven_branches.yaml")
    result = build(replace(circuit, technology=str(tmp_path / "marked.yaml"), die="fit"), tmp_path)
    assert result.passed, result.findings
    layout = read_layout(result.built.gds)
    pins = Counter(
        tuple(found.shape().path.transformed(found.trans()).each_point())
        for found in layout.top_cell().begin_shapes_rec(layout.layer(1, 10)).each()
        if found.shape().is_path()
    )
    assert len(pins) > 100 and set(pins.values()) == {1}
    assert all((end, start) in pins for start, end in pins)
