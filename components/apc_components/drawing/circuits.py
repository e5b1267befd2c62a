"""This module draws a routed circuit as a gdsfactory component of device instances."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gdsfactory import Component
from klayout import db

from apc_components.devices.shape import half_width
from apc_components.drawing.facet_leads import join_rails
from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import LEFT, RIGHT, Router
from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST, Port, corners, facing, moved_port
from apc_components.routing import patterns
from apc_components.routing.core import UP, Core
from apc_components.routing.facets import facet_rails
from apc_components.routing.folding import rows_of
from apc_components.routing.metal import route_metal
from apc_components.routing.routed_circuit import RoutedCircuit
from apc_pdk.description import Circuit
from apc_pdk.devices.ports import GROUND, A
from apc_pdk.synthesis import Programme, Schematic
from apc_pdk.synthesis.kerr_limits import kerr_notes
from apc_pdk.synthesis.schematic import NO_LEAD, Lead
from apc_pdk.technology import Technology


def draw_core(library: CellLibrary, routed: RoutedCircuit, name: str = "core") -> Core:
    """Draws the optical devices and waveguides of a placed and routed circuit, as the cell `name`.

    Wires, pads and fibre couplers are left for later. Each gate is a sub-cell, and so is each group of
    devices that repeats, such as a mesh's MZI. Returns the cell with its ports and extent.
    """
    core = library.new(name)
    rows = rows_of(routed.columns)
    gates = {block.name: block.gate for block in routed.core.schematic.diagram.blocks}
    drawn: dict[patterns.Pattern, tuple[Component, list[Port]]] = {}
    gate_cells: dict[str, Component] = {"": core}
    ends: defaultdict[str, set[Port]] = defaultdict(set)
    for column in routed.columns:
        for part, pattern in zip(column.column.parts, column.patterns, strict=True):
            if not pattern.routes:
                continue
            if (gate := gates.get(part.owner, "")) not in gate_cells:
                gate_cells[gate] = library.new(f"gate_{gate}")
                library.place(core, gate_cells[gate], db.Trans())
            if pattern not in drawn:
                cell = library.new(pattern.name)
                drawn[pattern] = cell, draw_pattern(library, cell, pattern, 0, 0)
                _add_ports(library, *drawn[pattern])
            cell, ports = drawn[pattern]
            placement = rows[column.row].trans * db.Trans(column.x_nm, routed.technology.lane_y_nm(part.lane))
            library.place(gate_cells[gate], cell, placement)
            if not gate:
                continue
            for local_port in ports:
                # Two ends that meet are joined inside the gate, and are no ports of it.
                port = moved_port(placement, local_port)
                ends[gate] ^= {facing(port) if facing(port) in ends[gate] else port}
    for gate in filter(None, gate_cells):
        _add_ports(library, gate_cells[gate], sorted(ends[gate]))
    drawn_core = _core(library, routed, core)
    for way in (-1, 1):
        _end_ports(library, replace(drawn_core, facets={}), core, way)
    return drawn_core


def draw_circuit(library: CellLibrary, routed: RoutedCircuit, component: Component) -> Schematic:
    """Draws a placed and routed circuit into `component`, with wires that run to ports at its edge.

    Every device is an instance in the component itself. Returns the circuit's schematic: its netlist, with
    the waveguides' lengths as drawn.
    """
    for index, column in enumerate(routed.columns):
        for part, pattern in zip(column.column.parts, column.patterns, strict=True):
            y = routed.technology.lane_y_nm(part.lane)
            name = routed.core.names.get((index, part.lane), "")
            draw_pattern(library, component, pattern, column.x_nm, y, name)
    core = _core(library, routed, component)
    grounds = 0
    leads = [_end_ports(library, core, component, way) for way in (-1, 1)]
    metal = route_metal(routed.technology, core)
    library.add_metal(component, *(db.Box(*box) for box in metal.boxes))
    for wire in metal.exits:
        y = core.box[3] + metal.reach if wire.side == UP else core.box[1] - metal.reach
        library.add_metal(component, db.Box(wire.x - wire.width // 2, wire.y, wire.x + wire.width // 2, y))
        name = wire.net
        if wire.net == GROUND:
            grounds += 1
            name = f"{GROUND}{grounds}"
        library.add_wire_port(component, name, (wire.x, y, NORTH if wire.side == UP else SOUTH), wire.width)
    return routed.schematic(*leads)


def _end_ports(library: CellLibrary, core: Core, component: Component, way: int) -> Lead:
    """Adds a circuit's optical ports to `component`, on the west (`way` −1) or the east (+1).

    Any mode or polarisation converters are drawn first, between the circuit and its ports. Returns the
    straight length and the number of bends that this adds to each waveguide.
    """
    x, towards = (core.box[2], EAST) if way > 0 else (core.box[0], WEST)
    routers = {name: Router(library, component, (x, y, towards)) for name, y in core.ports(way).items()}
    facets = {name: rail for name, rail in core.facets.items() if name in routers}
    lead = NO_LEAD
    widths = {rail.net: library.shape(rail.facet).widths[A] for rail in facets.values()}
    for name, router in join_rails(routers, facets, -library.technology.lane_y_nm(1)).items():
        library.add_port(component, name, router.port, widths.get(name, 0))
        lead = Lead(router.straight_nm, router.bends)
    return lead


def draw_pattern(
    library: CellLibrary, component: Component, pattern: patterns.Pattern, x: int, y: int, name: str = ""
) -> list[Port]:
    """Draws a small group of devices with their waveguides, and returns its open waveguide ends.

    `pattern` lists the devices, and the straights and turns that join them. Its origin is put at (x, y), in
    nm. `name` becomes the instance name of its first device.
    """
    placed: dict[int, db.Trans] = {}
    footprints = [library.footprint(device) for device in pattern.devices]
    ends = []
    for route in pattern.routes:
        if isinstance(route.start, int):
            west = x + route.at[0], y + library.technology.lane_y_nm(route.start) + route.at[1], EAST
            router = Router(library, component, west)
            run = 0
            ends.append(facing(router.port))
        else:
            index, port = route.start
            router = Router(library, component, moved_port(placed[index], footprints[index].ports[port]))
            run = -footprints[index].lead_nm
        for move in route.moves:
            if isinstance(move, int):
                run += move
            else:
                router.straight(run).turn(LEFT if move == patterns.LEFT else RIGHT)
                run = 0
        if isinstance(route.end, int):
            ends.append(router.straight(run).port)
            continue
        index, port = route.end
        router.straight(run - footprints[index].lead_nm)
        if index not in placed:
            placed[index] = router.attach(
                pattern.devices[index], port, index == pattern.turned, "" if index else name
            )
    return ends


def _add_ports(library: CellLibrary, component: Component, ports: Iterable[Port]) -> None:
    """Adds these optical ports to a component, named `o1`, `o2`, … in the order given."""
    for number, port in enumerate(ports, 1):
        library.add_port(component, f"o{number}", port)


def _core(library: CellLibrary, routed: RoutedCircuit, component: Component) -> Core:
    """Returns a `Core`: the drawn `component` of a circuit, with its ports and bounding box in nm.

    The inputs are at x = 0. The horizontal line from which the waveguides' positions are counted is at y = 0.
    A circuit that is folded into several rows keeps the box that routing planned.
    """
    core = routed.undrawn()
    box = library.extent(component)
    half = half_width(routed.technology)
    left, _, right, _ = core.box
    for y in (*core.inputs.values(), *core.outputs.values()):
        box += db.Box(left, y - half, right, y + half)
    if len(core.rows) > 1:
        return replace(core, cell=component)
    return replace(core, cell=component, box=corners(box), rows=(replace(core.rows[0], box=corners(box)),))


def circuit_info(
    circuit: Circuit, technology: Technology, schematic: Schematic, programme: Programme
) -> dict[str, Any]:
    """Returns the gdsfactory `info` of a circuit's cell: port names, device settings, notes and `scale`.

    `scale` is the factor by which the cell's loss multiplies the ideal amplitudes. The settings are phases,
    powers and currents for each value of the control bits. It gives no voltages, since those would depend on
    the user's own wires.
    """
    devices = schematic.netlist.devices
    states = []
    for controls, settings in zip(circuit.states, programme.settings, strict=True):
        table: dict[str, dict[str, float]] = {"phase_rad": {}, "power_mw": {}, "current_ma": {}}
        for name, value in settings.items():
            for column, figure in devices[name].type.drive(technology, value, 0.0).items():
                table.setdefault(column, {})[name] = float(figure)
        table.pop("voltage_v", None)
        states.append({"controls": controls, **table})
    fixed = [
        f"The coupler '{name}' is cut to its angle from an assumed model, and no heater can tune its split."
        for name, device in devices.items()
        if device.gap_nm and device.type.mixes
    ]
    faceted = {name: rail.net for name, rail in facet_rails(schematic.diagram).items()}
    info: dict[str, Any] = {
        "inputs": [*dict.fromkeys(faceted.get(name, name) for name in schematic.input_ports)],
        "outputs": [*dict.fromkeys(faceted.get(name, name) for name in schematic.output_ports)],
        "scale": float(programme.scale),
    }
    info |= {"states": states, "notes": [*circuit.notes, *fixed, *technology.caveats]}
    if not circuit.is_linear:
        kerr = {
            gate.name: schematic.hardware[gate.name].kerr_rad_per_w for gate in circuit.gates if gate.is_kerr
        }
        info["notes"] += kerr_notes(circuit, technology, programme.oscillator_rad_per_w)
        info |= {"drive": float(programme.drive), "kerr_rad_per_w": kerr}
    return info
