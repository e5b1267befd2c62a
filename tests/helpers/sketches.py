"""Small layouts, each with the netlist that it was drawn to have."""

from dataclasses import dataclass, replace
from functools import cache

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, NORTH, SOUTH, STEP, WEST
from apc_flows.die.assembly import assemble
from apc_flows.signoff.extraction import extract
from apc_flows.signoff.lvs import check_currents, compare
from apc_pdk.devices import DEVICE_TYPES, Device
from apc_pdk.simulation.netlist import Link, Netlist
from apc_pdk.technology import load_technology
from cores import straight_core, terminals_of

technology = cache(load_technology)
PASSIVE, ACTIVE = "cornerstone_si220", "reference_active"


@dataclass
class Sketch:
    library: CellLibrary
    component: Component
    devices: dict
    links: list
    ports: dict
    pads: tuple = ()

    @property
    def top(self):
        return self.component.kdb_cell

    @property
    def layout(self):
        return self.library.kcl.layout

    @property
    def schematic(self):
        return Netlist(self.devices, tuple(self.links))

    def router(self, x, y, direction=EAST):
        return Router(self.library, self.component, (x, y, direction))

    def body(self, kind):
        """The KLayout cell of a device's own polygons: without leads, nor a heater's waveguide."""
        whole = self.library.footprint(DEVICE_TYPES[kind]).component
        return self.layout.cell(f"{whole.name}_body") or whole.kdb_cell

    def place(self, name, kind, x, y, turns=0):
        """Places a device's `body`, so that a test chooses what lies under it and beside it."""
        self.top.insert(db.CellInstArray(self.body(kind).cell_index(), db.Trans(turns, False, x, y)))
        self.devices[name] = DEVICE_TYPES[kind].device(self.library.technology)

    def link(self, a, router, b):
        self.links.append(Link(a, b, router.straight_nm, router.bends))

    def end(self, pin, router, name, kind, inward=False):
        """Ends the waveguide from `pin`. With `inward`, light enters there."""
        self.place(name, kind, router.x, router.y, router.direction)
        self.link(*(((name, "a"), router, pin) if inward else (pin, router, (name, "a"))))
        if kind == "grating":
            dx, dy = STEP[router.direction]
            self.ports[name] = router.x / 1000 + 370 * dx, router.y / 1000 + 370 * dy

    def shapes(self, layer):
        layers = self.library.technology.layers
        return self.top.shapes(self.library.layer(layers.resolve(layer)))

    def add(self, layer, *box):
        self.shapes(layer).insert(db.Box(*box))

    def cut(self, layer, *box):
        self.top.flatten(True)
        rest = db.Region(self.shapes(layer)) - db.Region(db.Box(*box))
        self.shapes(layer).clear()
        self.shapes(layer).insert(rest)

    def extract(self):
        return extract(self.layout, self.library.technology, self.top)

    def compare(self):
        return compare(self.extract(), self.schematic, self.ports, self.pads)

    def currents(self):
        return check_currents(self.extract(), self.pads)

    def repad(self, net, /, **changes):
        """Changes the listing of the first pad on a net."""
        old = self.pad(net)
        self.pads = tuple(replace(pad, **changes) if pad is old else pad for pad in self.pads)

    def pad(self, net):
        return next(pad for pad in self.pads if pad.net == net)


def blank(name=PASSIVE):
    library = CellLibrary(technology(name), private=True)
    return Sketch(library, library.new("top"), {}, [], {})


def rules(findings):
    return {finding.rule for finding in findings}


def near(findings, rule, x_um, y_um, within_um=2):
    """Whether a finding of the rule has the point in or by its box."""
    boxes = [finding.box_um for finding in findings if finding.rule == rule]
    return any(max(a - x_um, b - y_um, x_um - c, y_um - d) <= within_um for a, b, c, d in boxes)


def interferometer(longer_nm=0):
    """Two couplers from x = 0, with arms at y = ±30 µm. A dummy crossing lies on each arm, at x = 150 µm."""
    sketch, offset, half = blank(), 1015, 4620
    sketch.place("split", "coupler", 0, 0)
    sketch.place("merge", "coupler", 300_000, 0)
    for digit, side in (("0", 1), ("1", -1)):
        jog, name = side * (30_000 - offset), f"x{digit}"
        router = sketch.router(0, side * offset, WEST).jog(-jog).straight(50_000)
        sketch.end(("split", f"a{digit}"), router, f"in{digit}", "grating", inward=True)
        router = sketch.router(82_500, side * offset).jog(jog).straight(150_000 - half - 102_500)
        sketch.link(("split", f"b{digit}"), router, (name, "a0"))
        sketch.place(name, "crossing", 150_000, side * 30_000)
        sketch.end(
            (name, "a1"), sketch.router(150_000, side * 30_000 - half, SOUTH), f"{name}s", "terminator"
        )
        router = sketch.router(150_000, side * 30_000 + half, NORTH).straight(2000)
        sketch.end((name, "b1"), router, f"{name}n", "terminator")
        more = longer_nm // 2 if side > 0 else 0
        router = (
            sketch.router(150_000 + half, side * 30_000).straight(30_000 - half).jog(side * (25_000 + more))
        )
        router.straight(80_000).jog(-jog - side * (25_000 + more))
        sketch.link((name, "b0"), router, ("merge", f"a{digit}"))
        router = sketch.router(382_500, side * offset).jog(jog).straight(50_000)
        sketch.end(("merge", f"b{digit}"), router, f"out{digit}", "grating")
    return sketch


def lanes(count, banks, name=PASSIVE, die="fit"):
    """A die of straight lanes. `banks` has a {lane: kind} for each column of wired devices."""
    library = CellLibrary(technology(name), private=True)
    core = straight_core(library, count, banks)
    chip = assemble(library, core, "chip", die)
    devices, links = dict(chip.loopbacks.devices), list(chip.loopbacks.links)
    terminals = {terminal.name: terminal for terminal in terminals_of(core)}
    for lane in range(count):
        devices[f"in[{lane}]"] = devices[f"out[{lane}]"] = Device("grating")
        pin, x, bends = (f"in[{lane}]", "a"), core.box[0] - chip.lead_in.straight_nm, chip.lead_in.bends
        for own in (f"h{number}.{lane}" for number, bank in enumerate(banks) if lane in bank):
            terminal = terminals[own]
            devices[own] = terminal.type.device(library.technology)
            links.append(Link(pin, (own, "a"), terminal.ground[2] - x, bends))
            pin, x, bends = (own, "b"), terminal.signal[0], 0
        rest = core.box[2] - x + chip.lead_out.straight_nm
        links.append(Link(pin, (f"out[{lane}]", "a"), rest, bends + chip.lead_out.bends))
    return Sketch(library, chip.top, devices, links, dict(chip.ports), chip.pads)
