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
    name: str
    colour: str
    symbol: str
    """The id of all its shapes."""

    @property
    def number(self) -> str:
        """The layer and datatype, such as 3/0, with which its name ends."""
        return self.name.split()[-1]


@dataclass(frozen=True)
class Picture:
    """Coordinates are in the database unit, with y up."""

    definitions: str
    layers: list[ShownLayer]
    box_um: tuple[float, float, float, float]
    unit_um: float


def layout_picture(layout: db.Layout, top: db.Cell, technology: Technology) -> Picture:
    cells = [layout.cell(index) for index in layout.each_cell_top_down()]
    children = {cell.cell_index(): _children(cell) for cell in cells}
    places = Counter({top.cell_index(): 1})
    for index, own in children.items():
        for child, _ in own:
            places[child] += places[index]
    # Names, and not the order in the file, number the cells: a layout saved again gives the same page.
    numbers = {cell.cell_index(): number for number, cell in enumerate(sorted(cells, key=lambda c: c.name))}
    definitions, layers = [], []
    for letter, (layer, name, colour) in enumerate(layer_paints(layout, top, technology)):
        shapes: dict[int, int] = {}
        for cell in reversed(cells):
            below = sum(shapes[child] for child, _ in children[cell.cell_index()])
            shapes[cell.cell_index()] = below + cell.shapes(layer).size()
        wanted, written = {top.cell_index()}, {}
        for cell in (cell for cell in cells if cell.cell_index() in wanted):
            index, uses = cell.cell_index(), []
            if places[index] >= MANY_PLACES and shapes[index] <= FEW_SHAPES:
                path = path_data(db.Region(cell.begin_shapes_rec(layer)).each(), layout.dbu)
            else:
                path = path_data(
                    (shape.polygon for shape in cell.shapes(layer).each(db.Shapes.SRegions)), layout.dbu
                )
                for child, placing in children[index]:
                    if shapes[child]:
                        wanted.add(child)
                        uses.append(f'<use href="#c{letter}_{numbers[child]}"{placing}/>')
            symbol = f"c{letter}_{numbers[index]}"
            body = "".join([f'<path d="{path}"/>' if path else "", *sorted(uses)])
            written[numbers[index]] = (
                f'<g id="{symbol}">{body}</g>' if uses else f'<path id="{symbol}" d="{path}"/>'
            )
        definitions += [written[number] for number in sorted(written)]
        layers.append(ShownLayer(name, colour, f"c{letter}_{numbers[top.cell_index()]}"))
    box = db.DBox(1, 1) if top.dbbox().empty() else top.dbbox()
    return Picture("\n".join(definitions), layers, (box.left, box.bottom, box.right, box.top), layout.dbu)


def _children(cell: db.Cell) -> list[tuple[int, str]]:
    """Each cell placed in this one, with the attributes that put it there."""
    return [
        (instance.cell_index, _placing(trans))
        for instance in cell.each_inst()
        for trans in instance.cell_inst.each_cplx_trans()
    ]


def _placing(trans: db.ICplxTrans) -> str:
    x, y = trans.disp.x, trans.disp.y
    if not (trans.angle or trans.is_mirror() or trans.is_mag()):
        # Chromium cuts `x`, `y` and `translate` off at 2**25, which is 34 mm. It leaves a matrix whole.
        return f' transform="matrix(1 0 0 1 {x} {y})"' if x or y else ""
    turn = db.DCplxTrans(trans.mag, trans.angle, trans.is_mirror(), 0, 0)
    axes = turn * db.DVector(1, 0), turn * db.DVector(0, 1)
    linear = " ".join(f"{round(value, 9) + 0.0:.9g}" for axis in axes for value in (axis.x, axis.y))
    return f' transform="matrix({linear} {x} {y})"'


def path_data(polygons: Iterable[db.Polygon], unit_um: float) -> str:
    """The `d` attribute of an SVG path that draws these polygons, in the database unit."""
    outlines = []
    for polygon in polygons:
        if polygon.num_points() > 32:
            polygon = polygon.smooth(round(SMOOTHING_UM / unit_um), True)
        points = [(point.x, point.y) for point in polygon.resolved_holes().each_point_hull()]
        steps = (
            f"h{x - a}" if y == b else f"v{y - b}" if x == a else f"l{x - a} {y - b}"
            for (a, b), (x, y) in pairwise(points)
        )
        if points:
            outlines.append(f"M{points[0][0]} {points[0][1]}{''.join(steps)}z".replace(" -", "-"))
    return "".join(sorted(outlines))
