"""Draws a plan: a cell for each pattern, a cell for each gate, and the core that holds them."""

from __future__ import annotations

from klayout import db

from apc_components.canvas import Canvas, Pen
from apc_components.core import Bank, Core, Terminal
from apc_components.shapes import EAST, WEST, Port, Rectangle
from apc_pdk.simulation.netlist import WIRED, Device
from apc_pdk.synthesis import Plan
from apc_pdk.synthesis.floor import Strip, wired_kinds
from apc_pdk.synthesis.routes import LEFT, Pattern, Sizes, bank_lead, tracks_x


def draw_core(canvas: Canvas, plan: Plan, name: str = "core") -> Core:
    """Lane 0 is at y = 0, and the inputs are at x = 0."""
    sizes, core = Sizes.of(canvas.technology), canvas.cell(name)
    gates = {block.name: block.gate for block in plan.core.schematic.diagram.blocks}
    patterns: dict[Pattern, db.Cell] = {}
    homes: dict[str, tuple[db.Cell, int, int]] = {"": (core, 0, 0)}
    banks = []
    for index, strip in enumerate(plan.strips):
        for part, pattern in zip(strip.column.parts, strip.patterns, strict=True):
            if not pattern.routes:
                continue
            x, y, gate = strip.x_nm, -part.lane * sizes.pitch, gates.get(part.owner, "")
            if gate not in homes:
                homes[gate] = canvas.cell(f"gate_{gate}"), x, y
                canvas.place(core, *homes[gate])
            if pattern not in patterns:
                patterns[pattern] = draw_pattern(canvas, pattern)
            home, left, top = homes[gate]
            canvas.place(home, patterns[pattern], x - left, y - top)
        if wired_kinds(strip.column):
            banks.append(_bank(canvas, sizes, strip, index, plan))
    length = plan.strips[-1].x_nm
    inputs, outputs = (
        {port: -lane * sizes.pitch for port, lane in sorted(side.items(), key=lambda item: item[1])}
        for side in plan.core.ports
    )
    box = canvas.extent(core)
    for y in [*inputs.values(), *outputs.values()]:
        box += db.Box(0, y - canvas.half_width, length, y + canvas.half_width)
    return Core(core, (box.left, box.bottom, box.right, box.top), inputs, outputs, tuple(banks))


def _bank(canvas: Canvas, sizes: Sizes, strip: Strip, index: int, plan: Plan) -> Bank:
    kinds, terminals = wired_kinds(strip.column), []
    x = strip.x_nm + bank_lead(sizes, kinds)

    def moved(box: Rectangle, y: int) -> Rectangle:
        return box[0] + x, box[1] + y, box[2] + x, box[3] + y

    for part in strip.column.parts:
        if part.kind in WIRED:
            contacts = (moved(box, -part.lane * sizes.pitch) for box in canvas.shapes[part.kind].contacts)
            terminals.append(Terminal(plan.core.names[index, part.lane], part.kind, *contacts))
    return Bank(strip.x_nm, strip.x_nm + tracks_x(sizes, kinds), tuple(terminals))


def draw_pattern(canvas: Canvas, pattern: Pattern) -> db.Cell:
    """A device goes wherever the first route that reaches it ends."""
    cell, pitch = canvas.cell(pattern.name), Sizes.of(canvas.technology).pitch
    placed: dict[int, db.Trans] = {}
    for route in pattern.routes:
        if isinstance(route.start, int):
            pen = Pen(canvas, cell, 0, -route.start * pitch)
        else:
            index, port = route.start
            x, y, direction = _ports(canvas, pattern.devices[index])[port]
            point = placed[index] * db.Point(x, y)
            pen = Pen(canvas, cell, point.x, point.y, (direction + placed[index].angle) % 4)
        run = 0
        for move in route.moves:
            if isinstance(move, int):
                run += move
            else:
                pen.straight(run).turn(1 if move == LEFT else -1)
                run = 0
        pen.straight(run)
        if not isinstance(route.end, int) and route.end[0] not in placed:
            index, port = route.end
            x, y, direction = _ports(canvas, pattern.devices[index])[port]
            turns = (pen.direction + 2 - direction) % 4
            placed[index] = db.Trans(turns, False, pen.x, pen.y) * db.Trans(-x, -y)
            device, at = pattern.devices[index], placed[index]
            if pattern.name == "twin" and index == 1:
                # Turned round, it undoes the first coupler's port phases, however asymmetric the two are.
                at = at * db.Trans(2, False, device.length_nm, 0)
            _draw_device(canvas, cell, device, at)
    return cell


def _ports(canvas: Canvas, device: Device) -> dict[str, Port]:
    if device.kind != "directional":
        return dict(canvas.shapes[device.kind].ports)
    offset, length = device.gap_nm // 2 + canvas.half_width, device.length_nm
    sides = (("a", 0, WEST), ("b", length, EAST))
    return {f"{side}{i}": (x, y, way) for side, x, way in sides for i, y in enumerate((offset, -offset))}


def _draw_device(canvas: Canvas, cell: db.Cell, device: Device, at: db.Trans) -> None:
    if device.kind != "directional":
        cell.insert(db.CellInstArray(canvas.device(device.kind).cell_index(), at))
    if device.kind in ("directional", "heater"):
        for port, (x, y, _) in _ports(canvas, device).items():
            if port[0] == "a":
                start = at * db.Point(x, y)
                Pen(canvas, cell, start.x, start.y, at.angle).straight(device.length_nm)
