"""Cells of single devices. Their dimensions are the technology's.

Ports follow gdsfactory: `o1`, `o2`, … clockwise from the lowest on the west side. A wired device has
`e1` on its ground contact and `e2` on its signal contact.
"""

from __future__ import annotations

from dataclasses import replace

from klayout import db

from apc_components.canvas import Canvas, Pen
from apc_components.drawing import (
    DEFAULT,
    Drawing,
    Outlet,
    Recipe,
    TechnologySpec,
    draw_circuit,
    technology_of,
)
from apc_components.factory import cell
from apc_components.shapes import EAST, NORTH, SOUTH, WEST, Port
from apc_pdk.description import from_dict
from apc_pdk.errors import InputError
from apc_pdk.technology import Technology, nm
from apc_pdk.technology.current import width_nm

__all__ = [
    "amplifier",
    "attenuator",
    "crossing",
    "grating",
    "heater",
    "mmi",
    "pad",
    "photodiode",
    "terminator",
    "tunable_coupler",
]


@cell
def mmi(technology: TechnologySpec = DEFAULT) -> Recipe:
    """The 50:50 2×2 coupler."""
    return _device("coupler", technology)


@cell
def crossing(technology: TechnologySpec = DEFAULT) -> Recipe:
    """Two guides that cross at the origin."""
    return _device("crossing", technology)


@cell
def heater(technology: TechnologySpec = DEFAULT) -> Recipe:
    """A phase shifter: a filament over a straight guide."""
    return _device("heater", technology)


@cell
def terminator(technology: TechnologySpec = DEFAULT) -> Recipe:
    """Ends a guide whose light is not wanted."""
    return _device("terminator", technology)


@cell
def grating(technology: TechnologySpec = DEFAULT) -> Recipe:
    """Couples a guide to a fibre."""
    return _device("grating", technology)


@cell
def amplifier(technology: TechnologySpec = "reference_active") -> Recipe:
    """An optical amplifier, as a black box."""
    return _device("amplifier", technology, "amplifier")


@cell
def tunable_coupler(technology: TechnologySpec = "reference_active") -> Recipe:
    """A tunable directional coupler, as a black box."""
    return _device("tunable", technology, "tunable_coupler")


@cell
def photodiode(technology: TechnologySpec = "reference_active") -> Recipe:
    """A photodiode, as a black box."""
    return _device("photodiode", technology, "photodiode")


@cell
def pad(technology: TechnologySpec = DEFAULT) -> Recipe:
    """A probe pad round the origin, with a port as wide as a signal wire on each side."""
    own = technology_of(technology)

    def draw() -> Drawing:
        canvas, box = Canvas(own), db.Box(nm(own.pads.width_um), nm(own.pads.height_um))
        drawn = canvas.cell("pad")
        drawn.shapes(canvas.layer(own.layers.metal)).insert(box)
        if opening := own.layers.pad_opening:
            drawn.shapes(canvas.layer(opening)).insert(box.enlarged(-nm(own.pads.opening_inset_um)))
        sides = (box.left, 0, WEST), (0, box.top, NORTH), (box.right, 0, EAST), (0, box.bottom, SOUTH)
        return Drawing(canvas, drawn, _wire_ends(own, list(sides)))

    return Recipe(own, draw)


@cell
def attenuator(transmission: complex | str = 0.5, technology: TechnologySpec = DEFAULT) -> Recipe:
    """An MZI with its spare ports terminated. It multiplies the amplitude by scale × `transmission`."""
    own = technology_of(technology)
    # A gate's size goes into its scale. Here the scale is that of the other state, which is fully open.
    gate = {"type": "M", "matrix": [[transmission]], "control": "c", "in": "psi", "out": "phi"}
    described = from_dict(
        {"inputs": {"psi": 1}, "outputs": ["phi"], "controls": ["c"], "gates": {"mzi": gate}}
    )
    size = abs(described.gates[0].acting({"c": 1})[0, 0])
    if size > 1 + 1e-12:
        raise InputError(f"A transmission of size {size:.6g} needs gain.", "Give one of size 1 or less.")

    def draw() -> Drawing:
        drawing = draw_circuit(described, own.model_copy(update={"amplifier": None}))
        names = {"psi[0]": "o1", "phi[0]": "o2"}
        outlets = [replace(outlet, name=names.get(outlet.name, outlet.name)) for outlet in drawing.outlets]
        states = [drawing.info["states"][1] | {"controls": {}}]
        return replace(
            drawing,
            outlets=outlets,
            info={**drawing.info, "inputs": ["o1"], "outputs": ["o2"], "states": states},
        )

    return Recipe(own, draw)


def _device(kind: str, technology: TechnologySpec, optional: str = "") -> Recipe:
    own = technology_of(technology)
    if optional and getattr(own, optional) is None:
        cause = f"{own.name} has no {optional.replace('_', ' ')}."
        raise InputError(cause, "Use a technology that has one, such as reference_active.")

    def draw() -> Drawing:
        canvas = Canvas(own)
        shape, drawn = canvas.shapes[kind], canvas.cell("device")
        # Contacts stand out past a device's ends. Leads keep them clear of whatever its ports are joined to.
        lead = nm(own.wiring.contact_um + own.wiring.gap_um) if shape.contacts else 0
        canvas.place(drawn, canvas.device(kind), lead, 0)
        if kind == "heater":
            Pen(canvas, drawn, lead, 0).straight(shape.length_nm)
        outlets = []
        for number, (x, y, direction) in enumerate(sorted(shape.ports.values(), key=_clockwise), 1):
            pen = Pen(canvas, drawn, x + lead, y, direction).straight(lead)
            outlets.append(Outlet(f"o{number}", pen.x, pen.y, direction, 2 * canvas.half_width))
        contacts = [(lead + (left + right) // 2, top, NORTH) for left, _, right, top in shape.contacts]
        return Drawing(canvas, drawn, outlets + _wire_ends(own, contacts))

    return Recipe(own, draw)


def _clockwise(port: Port) -> tuple[int, int]:
    x, y, direction = port
    return {WEST: (0, y), NORTH: (1, x), EAST: (2, -y), SOUTH: (3, -x)}[direction]


def _wire_ends(technology: Technology, ports: list[Port]) -> list[Outlet]:
    width = width_nm(technology, 0, technology.wiring.width_um)
    return [Outlet(f"e{number}", *port, width, True) for number, port in enumerate(ports, 1)]
