from collections import defaultdict

import pytest

from apc_components.tiles import tile
from apc_pdk.blocks import Equaliser, FanIn, FanOut, MatrixBlock, Source, Spirals
from routed_circuits import assert_apart, paths

A, AB, X, XY = ("a",), ("a", "b"), ("x",), ("x", "y")
BLOCKS = [
    *(
        MatrixBlock(f"{form} {mesh}", A, X, form=form, mesh=mesh)
        for form in ("unitary", "svd", "mostow")
        for mesh in ("clements", "reck")
    ),
    MatrixBlock("controlled", AB, XY, form="svd", idle_rails=1),
    MatrixBlock("discarding", AB, (None, "y"), form="unitary"),
    FanOut("fan-out", A, XY),
    FanOut("tunable fan-out", A, XY, tunable=True),
    FanIn("sum", AB, ("x", None)),
    FanIn("difference", AB, (None, "y")),
    FanIn("sum and difference", AB, XY),
    Spirals("spirals", A, X, length_nm=10**6),
    Equaliser("dummies", A, A, dummy_mzis=2, crossings=3),
    Equaliser("attenuator", A, A, attenuator=True),
    Source("source", ("laser",), XY),
]


def passed(layout):
    """For each lane that is lit at the end, the numbers of couplers and crossings on the paths to it."""
    lit = {lane: {(0, 0)} for lanes in layout.inputs for lane in lanes}
    for step in layout.steps:
        assert_apart(step.parts)
        ways = [(part, a, b) for part in step.parts for a, b in paths(part)]
        assert all(0 <= lane < layout.height for _, a, b in ways for lane in (a, b or 0))
        after = defaultdict(set, {lane: lit[lane] for lane in lit.keys() - {a for _, a, _ in ways}})
        assert not after.keys() & {b for _, _, b in ways}
        for part, a, b in ways:
            couplers = {"mzi": 2, "couplers": 1}.get(step.kind, 0) * (part.kind != "idle")
            after[b] |= {(c + couplers, x + (part.kind == "swap" or part.crossing)) for c, x in lit[a]}
        lit = {lane: counts for lane, counts in after.items() if lane is not None}
    return lit


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block.name)
def test_every_path_through_a_tile_passes_as_many_couplers_and_crossings(block):
    for size in range(1, 7):
        for flips in ((False, False), (False, True), (True, False), (True, True)):
            layout = tile(block, dict.fromkeys("abxy", size) | {"laser": 1}, *flips)
            lit = passed(layout)
            assert [len(lanes) for lanes in layout.outputs] == [size * bool(net) for net in block.outputs]
            assert sorted(lit) == sorted(sum(layout.outputs, ()))
            assert len(set().union(*lit.values())) == 1


@pytest.mark.parametrize("size", range(3, 9))
def test_meshes_have_the_size_and_depth_of_clements_and_of_reck(size):
    for mesh, depth in (("clements", size), ("reck", 2 * size - 3)):
        steps = tile(MatrixBlock("g", A, X, form="unitary", mesh=mesh), {"a": size, "x": size}).steps
        assert sum(part.kind == "pair" for step in steps for part in step.parts) == size * (size - 1) // 2
        assert len(steps) == depth
