"""A user's own die: a circuit's cell, routed by gdsfactory to gratings and pads, and then changed."""

from dataclasses import dataclass

import gdsfactory as gf
from klayout import db

import apc_components as apc
from apc_flows.assembled import verify_layout
from apc_flows.layouts import read_layout

SILICON, GRATING, HEATER, METAL, OUTLINE, LABEL = (3, 0), (6, 0), (39, 0), (41, 0), (99, 0), (100, 0)


def routed(cell="u_gate", bend="bend_circular", radius=10, pad_um=100, ends=None, unwired=(), **keys):
    """The die and its gate. `ends` moves a port's grating further out and aside, in µm."""
    apc.get_pdk().activate()
    chip = gf.Component()
    gate = chip << gf.get_component(cell, **keys)
    for port in gate.ports.filter(port_type="optical"):
        way, (out, aside) = (-1 if port.orientation else 1), (ends or {}).get(port.name, (0, 0))
        grating = (chip << gf.get_component("grating")).rotate(90 - 90 * way)
        grating.move((port.x + (150 + out) * way, port.y + (60 + aside) * (1 if "[0]" in port.name else -1)))
        gf.routing.route_single(
            chip, port, grating["o1"], "strip", bend=bend, radius=radius, start_straight_length=30
        )
        chip.add_port(port.name, port=grating["o1"])
    for index, wire in enumerate(gate.ports.filter(port_type="electrical")):
        if wire.name not in unwired:
            x, y, way = wire.x, wire.y, 1 if wire.orientation == 90 else -1
            far = way * (700 - 20 * index)
            aside = x + 150 * index
            half = wire.width / 2
            level = far - way * (150 + 25 * index)
            for box in ((x, y + way * half, x, level), (x, level, aside, level), (aside, level, aside, far)):
                chip.add_polygon(db.DPolygon(db.DBox(*box).enlarged(half)), layer=METAL)
            chip.add_polygon(db.DPolygon(db.DBox(pad_um).moved(aside, far)), layer=METAL)
            chip.info[wire.name] = aside, far
    chip.add_polygon(db.DPolygon(db.DBox(5500, 4900)), layer=OUTLINE)
    return chip, gate


@dataclass
class Die:
    """A written die that a test may draw on. Coordinates are in µm."""

    layout: db.Layout
    ports: dict[str, tuple[float, float]]
    pads: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, chip, folder):
        """With gdsfactory's metadata, as it writes by default."""
        ports = {
            port.name: (port.x + (-100 if port.orientation == 0 else 100), port.y) for port in chip.ports
        }
        pads = {name: at for name, at in dict(chip.info).items() if isinstance(at, tuple | list)}
        return cls(read_layout(chip.write_gds(folder / "drawn.gds")), ports, pads)

    def copy(self):
        return Die(self.layout.dup(), dict(self.ports), self.pads)

    def draw(self, layer, *box):
        self.layout.top_cell().shapes(self.layout.layer(*layer)).insert(db.DBox(*box))

    def erase(self, layer, *box):
        top = self.layout.top_cell()
        top.flatten(True)
        shapes = top.shapes(self.layout.layer(*layer))
        rest = db.Region(shapes) - db.Region(db.DBox(*box).to_itype(0.001))
        shapes.clear()
        shapes.insert(rest)

    def place(self, other, x, y):
        """All of another die but its outline."""
        cell = self.layout.create_cell("other")
        cell.copy_tree(other.layout.top_cell())
        cell.flatten(True)
        cell.clear(self.layout.layer(*OUTLINE))
        top = next(own for own in self.layout.top_cells() if own.name != "other")
        top.insert(db.DCellInstArray(cell.cell_index(), db.DTrans(db.DVector(x, y))))

    def turn(self, trans):
        self.layout.top_cell().transform(trans)
        self.ports = {name: ((at := trans * db.DPoint(*own)).x, at.y) for name, own in self.ports.items()}

    def write(self, folder):
        self.layout.write(str(folder / "mine.gds"))
        rows = (f"{name},{x},{y}\n" for name, (x, y) in self.ports.items())
        (folder / "mine.csv").write_text("port,x_um,y_um\n" + "".join(rows))
        return folder / "mine.gds", folder / "mine.csv"

    def verify(self, folder, design="hadamard", out=None):
        layout, ports = self.write(folder)
        return verify_layout(layout, design, ports, out)
