"""A cell as it is drawn, before gdsfactory sees it: polygons, ports, and what its user must know."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from klayout import db
from numpy.typing import ArrayLike

from apc_components.canvas import Canvas
from apc_components.core import Core
from apc_components.fishbone import GROUND, UP, fishbone
from apc_components.lanes import draw_core
from apc_components.shapes import EAST, NORTH, SOUTH, WEST
from apc_pdk.description import Circuit
from apc_pdk.errors import InputError
from apc_pdk.simulation.netlist import Netlist, Settings
from apc_pdk.synthesis import Programme, Schematic, program, synthesise
from apc_pdk.synthesis.drives import figures
from apc_pdk.technology import Technology, load_technology

TechnologySpec = str | Path | Technology
DEFAULT = Circuit.technology


@dataclass(frozen=True)
class Outlet:
    """A port, in nanometres. It is on silicon unless it is electrical."""

    name: str
    x: int
    y: int
    direction: int
    width: int
    electrical: bool = False


@dataclass(frozen=True)
class Drawing:
    canvas: Canvas
    cell: db.Cell
    outlets: list[Outlet]
    info: Mapping[str, Any] = field(default_factory=dict)
    hardware: tuple[Schematic, Programme] | None = None


@dataclass(frozen=True)
class Recipe:
    """Checked parameters. Drawing is put off, since the cell may exist already."""

    technology: Technology
    draw: Callable[[], Drawing]
    resolved: str = ""
    """Whatever else decides the cell, where its arguments do not: the contents of the files they name."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Arguments in a form that can be stored, in place of those given."""


def technology_of(spec: TechnologySpec) -> Technology:
    if isinstance(spec, Technology):
        return spec
    if not isinstance(spec, str | Path):
        cause = f"A value of type {type(spec).__name__} is not a technology."
        raise InputError(cause, f"Give a name such as '{DEFAULT}', or the path of a technology file.")
    return load_technology(spec)


def draw_circuit(circuit: Circuit, technology: Technology, anbits: ArrayLike | None = None) -> Drawing:
    """The core of the circuit's chip, with its wires as far as they run straight."""
    plan = synthesise(circuit, technology)
    schematic, canvas = plan.schematic(), Canvas(technology)
    programme = program(schematic, circuit, technology, anbits)
    core = draw_core(canvas, plan)
    length, width = plan.strips[-1].x_nm, 2 * canvas.half_width
    outlets = [Outlet(name, 0, y, WEST, width) for name, y in core.inputs.items()]
    outlets += [Outlet(name, length, y, EAST, width) for name, y in core.outputs.items()]
    cell = canvas.cell("wired")
    canvas.place(cell, core.cell, 0, 0)
    outlets += _draw_wires(canvas, cell, core)

    info: dict[str, Any] = {
        "inputs": schematic.input_ports,
        "outputs": schematic.output_ports,
        "scale": float(programme.scale),
        "states": [
            {"controls": controls, **drives(settings, schematic.netlist, technology)}
            for controls, settings in zip(circuit.states, programme.settings, strict=True)
        ],
        "notes": [*circuit.notes, *_fixed_couplers(schematic), *technology.caveats],
    }
    if not circuit.is_linear:
        kerr = {name: own.kerr_rad_per_w for name, own in schematic.hardware.items() if own.kerr_rad_per_w}
        info |= {"drive": float(programme.drive), "kerr_rad_per_w": kerr}
    return Drawing(canvas, cell, outlets, info, (schematic, programme))


def drives(settings: Settings, netlist: Netlist, technology: Technology) -> dict[str, dict[str, float]]:
    """By figure, then by device. A voltage would depend on the user's own wires, so there is none."""
    table: dict[str, dict[str, float]] = {"phase_rad": {}, "power_mw": {}, "current_ma": {}}
    for name, value in settings.items():
        for column, figure in figures(technology, netlist.devices[name].kind, value, 0.0).items():
            if column != "voltage_v":
                table.setdefault(column, {})[name] = float(figure)
    return table


def _fixed_couplers(schematic: Schematic) -> list[str]:
    return [
        f"The coupler '{name}' is cut to its angle from an assumed model, and no heater can tune its split."
        for name in schematic.netlist.named("directional")
    ]


def _draw_wires(canvas: Canvas, cell: db.Cell, core: Core) -> list[Outlet]:
    metal = fishbone(canvas.technology, core)
    shapes = cell.shapes(canvas.layer(canvas.technology.layers.metal))
    for box in metal.boxes:
        shapes.insert(db.Box(*box))
    outlets, grounds = [], 0
    for wire in metal.exits:
        y = core.box[3] + metal.reach if wire.side == UP else core.box[1] - metal.reach
        shapes.insert(db.Box(wire.x - wire.width // 2, wire.y, wire.x + wire.width // 2, y))
        grounds += wire.net == GROUND
        name = f"{GROUND}{grounds}" if wire.net == GROUND else wire.net
        outlets.append(Outlet(name, wire.x, y, NORTH if wire.side == UP else SOUTH, wire.width, True))
    return outlets
