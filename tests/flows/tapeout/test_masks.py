"""The submission is the verified layout in all that a mask shows, and in no more."""

import pytest
from klayout import db

from apc_flows.layouts import write_layout
from apc_flows.tapeout import masks, tapeout
from apc_pdk import BuildError
from following_commands import regions

pytestmark = pytest.mark.usefixtures("undrawn")
LABEL = (100, 0)
SQUARE = [(0, 0), (0, 9000), (9000, 9000), (9000, 0)]
FAR = db.Trans(2_000_000, -2_000_000)


def polygon(corners):
    """With every vertex as it is given."""
    return db.Polygon([db.Point(*corner) for corner in corners], True)


def with_cell(chip, shape):
    cell = chip.layout.create_cell("mark")
    cell.shapes(chip.layout.layer(*LABEL)).insert(shape)
    chip.top.insert(db.CellInstArray(cell.cell_index(), FAR))
    chip.save()
    return chip.folder


@pytest.mark.parametrize(
    "shape",
    [
        polygon([*SQUARE, (4000, 0)]),
        polygon([(0, 0), (0, 9000), (3000, 12000), (6000, 15000), (6000, 0)]),
        polygon([*SQUARE, (9000, 0)]),
        polygon([(0, 0), (0, 9000), (0, 4000)]),
        db.Path([db.Point(0, 0), db.Point(9000, 0)], 0),
    ],
    ids=["on an edge", "on a slope", "repeated", "a polygon of no area", "a path of no width"],
)
def test_vertices_that_change_no_mask_are_no_difference(chip, shape, tmp_path):
    package = tapeout(with_cell(chip, shape), "Lab", tmp_path / "out")
    for written in (package.gds, package.oasis):
        assert (regions(written)[LABEL] ^ regions(chip.gds)[LABEL]).is_empty()


@pytest.mark.parametrize("suffix", [".gds", ".oas"])
def test_a_vertex_that_leaves_its_edge_by_a_nanometre_is_a_difference(chip, suffix, tmp_path, monkeypatch):
    def dented(layout, path):
        if path.suffix == suffix:
            layout = layout.dup()
            shapes = layout.cell("mark").shapes(layout.layer(*LABEL))
            shapes.clear()
            shapes.insert(polygon([*SQUARE, (4000, 1)]))
        write_layout(layout, path)

    monkeypatch.setattr(masks, "write_layout", dented)
    with pytest.raises(BuildError, match=r"layer 100/0 differs at \(2000.000, -2000.000\)"):
        tapeout(with_cell(chip, polygon([*SQUARE, (4000, 0)])), "Lab", tmp_path / "out")
