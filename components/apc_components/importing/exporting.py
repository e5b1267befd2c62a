"""This module writes a PDK's cell as a layout file of its own, and measures its polygons."""

from pathlib import Path

from klayout import db

from apc_components.geometry.layout_files import layout_bytes, read_layout
from apc_components.geometry.points import about_x, frame_of, polygon
from apc_components.importing.roles import Choice
from apc_components.importing.source import Waveguide
from apc_pdk.technology import Layer

Polygons = dict[Layer, db.Region]


def export(cell: Choice, waveguide: Waveguide, path: Path) -> tuple[str, Polygons]:
    """Writes a PDK's cell to a GDS file, and returns its top cell's name and merged polygons by layer.

    A short straight or taper is added at each port of a cell that needs one to meet `waveguide`. Its
    hierarchy stays, unless an instance is at an odd angle, whose rounding depends on its place.
    """
    cell.component.write_gds(path, with_metadata=False)
    layout = read_layout(path)
    top = layout.top_cell()
    if any(instance.is_complex() for cell_width in layout.each_cell() for instance in cell_width.each_inst()):
        top.flatten(True)
    top.name = cell.component.name
    if cell.lead_nm:
        inner = top
        top = layout.create_cell(f"{inner.name}_leads")
        top.insert(db.CellInstArray(inner.cell_index(), db.Trans()))
        for layer, width, offset in ((waveguide.layer, waveguide.width_nm, 0), *waveguide.strips):
            for y in {offset, -offset}:
                for name, port in cell.ports.items():
                    part = cell.widths.get(name, width) if layer == waveguide.layer else width
                    lead = polygon(about_x([(-cell.lead_nm, part // 2), (0, width // 2)])).moved(0, y)
                    top.shapes(layout.layer(*layer)).insert(frame_of(port) * lead)
    path.write_bytes(layout_bytes(layout))
    layers = {(info.layer, info.datatype): layout.layer(info) for info in layout.layer_infos()}
    regions = {layer: db.Region(top.begin_shapes_rec(index)).merged() for layer, index in layers.items()}
    return top.name, {layer: region for layer, region in regions.items() if not region.is_empty()}


def leaves_the_line(cell: Choice, core: db.Region) -> bool:
    """Tells whether a two-port cell's waveguide swerves, and so is longer than the line between its ports."""
    line = db.Edges(db.Edge(*(db.Point(x, y) for x, y, _ in cell.ports.values())))
    return not (line - core).is_empty()
