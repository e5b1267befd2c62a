"""This module wires the terminals of a foundry's phase shifter to the contacts that routing expects.

Those lie above the waveguide, with ground beyond the west end of the cell and the signal beyond the east end.
"""

from klayout import db

from apc_components.foundry_cells.port_checks import Fitted
from apc_components.geometry.nets import conductors, extract_nets
from apc_components.geometry.points import Rectangle, corners
from apc_pdk.devices import Device
from apc_pdk.errors import InputError
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import layer_name


def tapped(
    technology: Technology, device: Device, fitted: Fitted
) -> tuple[tuple[Rectangle, ...], tuple[Rectangle, ...]]:
    """Designs wires from a foundry phase shifter's terminals to a contact beyond each end of its cell.

    Ground goes west and the signal east, and `fitted` holds the cell's polygons. Returns the two contacts,
    and the wires to them, as rectangles in nm. Raises InputError if the terminals are missing, or cannot be
    led out without a short.
    """
    cell = technology.cells()[device.type.section]
    wiring = technology.wiring
    layer = technology.layers.metal
    drawn = {
        conductor: db.Region(polygons)
        for conductor, polygons in fitted.polygons.items()
        if conductor in conductors(technology)
    }
    pieces = sorted(
        extract_nets(drawn, technology).on_layer.get(layer, []), key=lambda piece: piece[0].bbox().center().x
    )
    point = cell.signal_um and fitted.trans * db.Point(*map(nm, cell.signal_um))
    driven = [net for terminals, net in pieces if point is None or terminals.inside(point)][-1:]
    # An electrode may come up to this metal at both ends. One wire to it is enough.
    grounds = {net: piece for piece, net in reversed(pieces) if net not in driven}
    if not grounds or not driven:
        cause = f"The cell '{cell.name}' needs a signal and a ground terminal on {layer_name(layer)}."
        raise InputError(
            cause, "Check layers.metal, and that signal_um lies on one of them.", cell.place("name")
        )
    signals = [piece for piece, net in pieces if net in driven]
    nets = list(grounds.values()), signals[-1:]
    box = sum((polygon.bbox() for group in fitted.polygons.values() for polygon in group), db.Box())
    side, gap, y = nm(wiring.contact_um), nm(wiring.gap_um), nm(wiring.contact_offset_um)
    # A bar runs north and south at each end, a gap beyond the cell. The contact is a gap further out,
    # so that a wire may go north from it.
    inner = max(-box.left, box.right - device.length_nm) + gap
    contacts, wires = [], []
    for piece, way, end in zip(nets, (-1, 1), (0, device.length_nm), strict=True):
        near, far = end + way * inner, end + way * (inner + side)
        low, high = y - side // 2, y - side // 2 + side
        contacts.append(db.Box(far + way * gap, low, far + way * (gap + side), high))
        stubs = [
            db.Box(near, low, far + way * gap, high),
            *(_stub(terminal, way, far, side) for terminal in piece),
        ]
        span = sum(stubs, db.Box())
        wires.append([*stubs, db.Box(near, span.bottom, far, span.top)])
    ground_wires, signal_wires = wires
    ground_pieces = [piece for piece, net in pieces if net in grounds]
    ground = db.Region([*ground_pieces, *map(db.Polygon, ground_wires)])
    signal = db.Region([*signals, *map(db.Polygon, signal_wires)])
    if not ground.interacting(signal).is_empty():
        cause = f"The ground of '{cell.name}' cannot be led west and its signal east without the two meeting."
        raise InputError(
            cause, "Give the other terminal as signal_um, or use another cell.", cell.place("name")
        )
    return tuple(map(corners, contacts)), tuple(corners(wire) for wire in (*ground_wires, *signal_wires))


def _stub(terminal: db.Polygon, way: int, to_x: int, width: int) -> db.Box:
    """Returns a horizontal wire from a terminal's east edge (`way` +1) or west edge (−1) to x = `to_x`.

    The wire lies as far from the waveguide as that edge allows.
    """
    x = terminal.bbox().right if way > 0 else terminal.bbox().left
    edges = [edge for edge in terminal.each_edge() if edge.x1 == edge.x2 == x]
    span = max(edges, key=db.Edge.length).bbox() if edges else terminal.bbox()
    width = min(width, span.height())
    bottom = span.top - width if span.top >= -span.bottom else span.bottom
    return db.Box(x if edges else span.center().x, bottom, to_x, bottom + width)
