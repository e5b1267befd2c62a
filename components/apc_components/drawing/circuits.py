"""Draws a routed circuit as a gdsfactory component of device instances."""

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
from apc_components.routing.plan import RoutedCircuit
from apc_pdk.description import Circuit
from apc_pdk.devices.ports import GROUND, A
from apc_pdk.synthesis import Programme, Schematic
from apc_pdk.synthesis.kerr_limits import kerr_notes
from apc_pdk.synthesis.schematic import NO_LEAD, Lead
from apc_pdk.technology import Technology


def draw_core(library: CellLibrary, routed: RoutedCircuit, name: str = "core") -> Core:
    """For a chip: a component for each gate, made of one for each pattern, which a mesh repeats."""
    core, rows = library.new(name), rows_of(routed.columns)
    gates = {block.name: block.gate for block in routed.core.schematic.diagram.blocks}
    drawn: dict[patterns.Pattern, tuple[Component, list[Port]]] = {}
    homes: dict[str, Component] = {"": core}
    ends: defaultdict[str, set[Port]] = defaultdict(set)
    for column in routed.columns:
        for part, pattern in zip(column.column.parts, column.patterns, strict=True):
            if not pattern.routes:
                continue
            if (gate := gates.get(part.owner, "")) not in homes:
                homes[gate] = library.new(f"gate_{gate}")
                library.place(core, homes[gate], db.Trans())
            if pattern not in drawn:
                cell = library.new(pattern.name)
                drawn[pattern] = cell, draw_pattern(library, cell, pattern, 0, 0)
                _add_ports(library, *drawn[pattern])
            cell, ports = drawn[pattern]
            at = rows[column.row].trans * db.Trans(column.x_nm, routed.technology.lane_y_nm(part.lane))
            library.place(homes[gate], cell, at)
            for port in (moved_port(at, own) for own in ports if gate):
                ends[gate] ^= {facing(port) if facing(port) in ends[gate] else port}
    for gate in filter(None, homes):
        _add_ports(library, homes[gate], sorted(ends[gate]))
    drawn_core = _core(library, routed, core)
    for way in (-1, 1):
        _end_ports(library, replace(drawn_core, facets={}), core, way)
    return drawn_core


def draw_circuit(library: CellLibrary, routed: RoutedCircuit, component: Component) -> Schematic:
    """For a cell: every device is an instance in the component itself, and wires run to its edge."""
    for index, column in enumerate(routed.columns):
        for part, pattern in zip(column.column.parts, column.patterns, strict=True):
            y, name = routed.technology.lane_y_nm(part.lane), routed.core.names.get((index, part.lane), "")
            draw_pattern(library, component, pattern, column.x_nm, y, name)
    core, grounds = _core(library, routed, component), 0
    leads = [_end_ports(library, core, component, way) for way in (-1, 1)]
    metal = route_metal(routed.technology, core)
    library.add_metal(component, *(db.Box(*box) for box in metal.boxes))
    for wire in metal.exits:
        y = core.box[3] + metal.reach if wire.side == UP else core.box[1] - metal.reach
        library.add_metal(component, db.Box(wire.x - wire.width // 2, wire.y, wire.x + wire.width // 2, y))
        grounds += wire.net == GROUND
        name = f"{GROUND}{grounds}" if wire.net == GROUND else wire.net
        library.add_wire_port(component, name, (wire.x, y, NORTH if wire.side == UP else SOUTH), wire.width)
    return routed.schematic(*leads)


def _end_ports(library: CellLibrary, core: Core, component: Component, way: int) -> Lead:
    """Adds the ports of one side, behind the converters that its anbits' encodings need."""
    x, towards = (core.box[2], EAST) if way > 0 else (core.box[0], WEST)
    routers = {name: Router(library, component, (x, y, towards)) for name, y in core.ports(way).items()}
    facets, lead = {name: own for name, own in core.facets.items() if name in routers}, NO_LEAD
    widths = {own.net: library.shape(own.facet).widths[A] for own in facets.values()}
    for name, router in join_rails(routers, facets, -library.technology.lane_y_nm(1)).items():
        library.add_port(component, name, router.port, widths.get(name, 0))
        lead = Lead(router.straight_nm, router.bends)
    return lead


def draw_pattern(
    library: CellLibrary, component: Component, pattern: patterns.Pattern, x: int, y: int, name: str = ""
) -> list[Port]:
    """Draws it with its lane's west end at (x, y), and gives its open ends. `name` is its first device's."""
    placed: dict[int, db.Trans] = {}
    footprints, ends = [library.footprint(device) for device in pattern.devices], []
    for route in pattern.routes:
        if isinstance(route.start, int):
            west = x + route.at[0], y + library.technology.lane_y_nm(route.start) + route.at[1], EAST
            router, run = Router(library, component, west), 0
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
    for number, port in enumerate(ports, 1):
        library.add_port(component, f"o{number}", port)


def _core(library: CellLibrary, routed: RoutedCircuit, component: Component) -> Core:
    """Lane 0 of the first row is at y = 0, and the inputs are at x = 0."""
    core, box, half = routed.undrawn(), library.extent(component), half_width(routed.technology)
    left, _, right, _ = core.box
    for y in (*core.inputs.values(), *core.outputs.values()):
        box += db.Box(left, y - half, right, y + half)
    if len(core.rows) > 1:
        return replace(core, cell=component)
    return replace(core, cell=component, box=corners(box), rows=(replace(core.rows[0], box=corners(box)),))


def circuit_info(
    circuit: Circuit, technology: Technology, schematic: Schematic, programme: Programme
) -> dict[str, Any]:
    """A circuit cell's `info`. A voltage would depend on the user's own wires, so there is none."""
    devices, states = schematic.netlist.devices, []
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
    faceted = {name: own.net for name, own in facet_rails(schematic.diagram).items()}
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
