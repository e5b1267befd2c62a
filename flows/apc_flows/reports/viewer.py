"""A layout as SVG that keeps its hierarchy: each cell is written once, and used wherever it is placed."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from klayout import db

from apc_flows.reports.paints import layer_paints
from apc_pdk.technology import Technology

SMOOTHING_UM = 0.005
"""A curve may be drawn this far from where it is, which halves its corners."""
MANY_PLACES, FEW_SHAPES = 100, 64
"""A small cell that is placed this often is written flat, since a browser copies every use of every part."""


@dataclass(frozen=True)
class ShownLayer:
    """One layer of the layout in the report page's viewer."""

    name: str
    colour: str
    symbol: str
    """This is the SVG id of the element that holds all the layer's shapes."""

    @property
    def number(self) -> str:
        """This is the GDS layer and datatype, such as 3/0, with which the layer's name ends."""
        return self.name.split()[-1]


@dataclass(frozen=True)
class Picture:
    """A layout as SVG for the report page. Its coordinates are in the database unit, with y up."""

    definitions: str
    """These are the SVG elements of the cells, one for each cell and layer."""
    layers: list[ShownLayer]
    box_um: tuple[float, float, float, float]
    unit_um: float
    """This is the layout's database unit, in µm."""


@dataclass(frozen=True)
class _Hierarchy:
    """The cells of a layout and how they are placed in each other. Every mapping is by the cell's index."""

    top: db.Cell
    cells: list[db.Cell]
    """These are all the layout's cells, each before the cells that are placed in it."""
    children: dict[int, list[tuple[int, str]]]
    """This gives the cells that are placed in each cell, each with the SVG attribute that places it."""
    placements: Counter[int]
    """This gives how often each cell appears in the top cell, at any depth."""
    numbers: dict[int, int]
    """This gives the number that each cell has in SVG ids."""


def layout_picture(layout: db.Layout, top: db.Cell, technology: Technology) -> Picture:
    """Returns the fabricated layers of a layout's top cell as SVG, for the viewer on the report page."""
    hierarchy = _hierarchy(layout, top)
    definitions, layers = [], []
    for position, (layer, name, colour) in enumerate(layer_paints(layout, top, technology)):
        id_prefix = f"c{position}_"
        definitions += _layer_elements(hierarchy, layer, id_prefix)
        layers.append(ShownLayer(name, colour, f"{id_prefix}{hierarchy.numbers[top.cell_index()]}"))
    box = db.DBox(1, 1) if top.dbbox().empty() else top.dbbox()
    return Picture("\n".join(definitions), layers, (box.left, box.bottom, box.right, box.top), layout.dbu)


def _hierarchy(layout: db.Layout, top: db.Cell) -> _Hierarchy:
    cells = [layout.cell(index) for index in layout.each_cell_top_down()]
    children = {cell.cell_index(): _children(cell) for cell in cells}
    placements = Counter({top.cell_index(): 1})
    for parent, placed in children.items():
        for child, _ in placed:
            placements[child] += placements[parent]
    # Names, and not the order in the file, number the cells: a layout saved again gives the same page.
    by_name = sorted(cells, key=lambda cell: cell.name)
    numbers = {cell.cell_index(): number for number, cell in enumerate(by_name)}
    return _Hierarchy(top, cells, children, placements, numbers)


def _layer_elements(hierarchy: _Hierarchy, layer: int, id_prefix: str) -> list[str]:
    """Returns an SVG element for each cell that is needed to draw one layer of the top cell."""
    unit_um = hierarchy.top.layout().dbu
    shape_counts: dict[int, int] = {}
    for cell in reversed(hierarchy.cells):
        below = sum(shape_counts[child] for child, _ in hierarchy.children[cell.cell_index()])
        shape_counts[cell.cell_index()] = below + cell.shapes(layer).size()
    needed = {hierarchy.top.cell_index()}
    elements = {}
    for cell in hierarchy.cells:
        index = cell.cell_index()
        if index not in needed:
            continue
        uses = []
        if hierarchy.placements[index] >= MANY_PLACES and shape_counts[index] <= FEW_SHAPES:
            path = path_data(db.Region(cell.begin_shapes_rec(layer)).each(), unit_um)
        else:
            shapes = cell.shapes(layer).each(db.Shapes.SRegions)
            path = path_data((shape.polygon for shape in shapes), unit_um)
            for child, placing in hierarchy.children[index]:
                if shape_counts[child]:
                    needed.add(child)
                    uses.append(f'<use href="#{id_prefix}{hierarchy.numbers[child]}"{placing}/>')
        number = hierarchy.numbers[index]
        elements[number] = _cell_element(f"{id_prefix}{number}", path, uses)
    return [elements[number] for number in sorted(elements)]


def _cell_element(symbol: str, path: str, uses: list[str]) -> str:
    """Returns the SVG element, with the id `symbol`, that draws one layer of one layout cell.

    `path` is the SVG path data of its own polygons, and `uses` are the `<use>` elements of its instances.
    """
    if not uses:
        return f'<path id="{symbol}" d="{path}"/>'
    polygons = f'<path d="{path}"/>' if path else ""
    return f'<g id="{symbol}">{polygons}{"".join(sorted(uses))}</g>'


def _children(cell: db.Cell) -> list[tuple[int, str]]:
    """Returns the index of each cell that is placed in this one, with the SVG attribute that places it."""
    return [
        (instance.cell_index, _placing(trans))
        for instance in cell.each_inst()
        for trans in instance.cell_inst.each_cplx_trans()
    ]


def _placing(trans: db.ICplxTrans) -> str:
    """Returns the SVG `transform` attribute of an instance, or nothing if it is neither moved nor turned."""
    x, y = trans.disp.x, trans.disp.y
    if not (trans.angle or trans.is_mirror() or trans.is_mag()):
        # Chromium cuts `x`, `y` and `translate` off at 2**25, which is 34 mm. It leaves a matrix whole.
        return f' transform="matrix(1 0 0 1 {x} {y})"' if x or y else ""
    turn = db.DCplxTrans(trans.mag, trans.angle, trans.is_mirror(), 0, 0)
    axes = turn * db.DVector(1, 0), turn * db.DVector(0, 1)
    linear = " ".join(f"{round(value, 9) + 0.0:.9g}" for axis in axes for value in (axis.x, axis.y))
    return f' transform="matrix({linear} {x} {y})"'


def path_data(polygons: Iterable[db.Polygon], unit_um: float) -> str:
    """Returns the `d` attribute of an SVG path that draws these polygons, in the database unit."""
    outlines = []
    for polygon in polygons:
        if polygon.num_points() > 32:
            polygon = polygon.smooth(round(SMOOTHING_UM / unit_um), True)
        points = [(point.x, point.y) for point in polygon.resolved_holes().each_point_hull()]
        steps = (_path_step(x - last_x, y - last_y) for (last_x, last_y), (x, y) in pairwise(points))
        if points:
            outlines.append(f"M{points[0][0]} {points[0][1]}{''.join(steps)}z".replace(" -", "-"))
    return "".join(sorted(outlines))


def _path_step(dx: int, dy: int) -> str:
    """Returns the shortest SVG path command that draws a line by this much from the current point."""
    if dy == 0:
        return f"h{dx}"
    if dx == 0:
        return f"v{dy}"
    return f"l{dx} {dy}"
