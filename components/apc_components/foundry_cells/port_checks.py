"""This module moves a foundry's cell onto a device's ports, or says why the cell does not fit them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from klayout import db

from apc_components.foundry_cells.cell_files import cell_gds
from apc_components.geometry.layout_files import opened
from apc_components.geometry.points import Port, frame_of
from apc_pdk.devices import DeviceType
from apc_pdk.errors import InputError
from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology_sections.base import Cell, layer_name
from apc_pdk.technology_sections.frame import facet_reach_nm

WAYS = ("east", "north", "west", "south")
SPECK_NM = 2
"""Some cells mark their origin with a speck of silicon, which may stand this far out of a port."""


@dataclass(frozen=True)
class Fitted:
    """This record holds a foundry's cell, with the move that puts its ports where the device's are."""

    gds: bytes
    trans: db.Trans
    """This transformation takes the cell's coordinates to the device's."""
    polygons: Mapping[Layer, list[db.Polygon]]
    """These are the cell's polygons by layer, flattened and in the device's coordinates."""


def fitted(technology: Technology, device_type: DeviceType, ports: Mapping[str, Port]) -> Fitted:
    """Returns the foundry's cell for a type of device, moved so that its waveguides end at `ports`.

    Raises InputError if it has no waveguide ends there.
    """
    kind = device_type.section
    cell = technology.cells()[kind]
    half = nm(technology.waveguide.width_um / 2)
    gds = cell_gds(cell, kind)
    drawn = _flat(gds, cell, technology, device_type.wired)
    layer = technology.layers.silicon
    given = db.Trans(WAYS.index(cell.facing), False, *map(nm, cell.port_um))
    misses = []
    # A bend may turn either way, so its mirror image is tried too.
    for mirror, port in product((db.Trans.R0, db.Trans.M0), ports.values()):
        to_cell = given * mirror * frame_of(port).inverted()
        frames = (to_cell * frame_of(other) for other in ports.values())
        misses.append([frame for frame in frames if not _has_port(gds, layer, frame, half)])
        if not misses[-1]:
            trans = to_cell.inverted()
            polygons = {
                on_layer: [polygon.transformed(trans) for polygon in group]
                for on_layer, group in drawn.items()
            }
            if device_type.fibre:
                _require_room(technology, cell, polygons)
            return Fitted(gds, trans, polygons)
    missed = min(misses, key=len)
    ends = "; ".join(map(_shown, _ends(_silicon(gds, layer), half)[:8]))
    sizes = "".join(
        f", {kind}.{key}"
        for key, value in device_type.parameters(technology)
        if value and key.endswith("_um") and len(ports) > 1
    )
    raise InputError(
        f"The {kind} needs a port at {_shown(given if given in missed else missed[0])}, but no waveguide "
        f"{2 * half / 1000:g} µm wide ends there in the cell '{cell.name}'. "
        + (f"Such waveguides end at: {ends}." if ends else "It has no such end at all."),
        f"Check port_um, facing{sizes} and waveguide.width_um.",
        cell.place("port_um"),
    )


def without_specks(silicon: db.Region, port: Port, half: int) -> db.Region:
    """Returns `silicon` without the speck, up to 2 nm long, that may stand out of a foundry cell's port.

    Some cells mark their origin with such a speck. `half` is half the waveguide's width, in nm.
    """
    return silicon - db.Region(frame_of(port) * db.Box(0, 1 - half, SPECK_NM, half - 1))


def _silicon(gds: bytes, layer: Layer) -> db.Region:
    """Returns the merged polygons on one layer of a GDS file's top cell."""
    layout = opened(gds)
    return db.Region(layout.top_cell().begin_shapes_rec(layout.layer(*layer))).merged()


@lru_cache(maxsize=128)
def _has_port(gds: bytes, layer: Layer, frame: db.Trans, half: int) -> bool:
    """Tells whether a waveguide of half-width `half` nm ends at a given place in a GDS file's top cell.

    `frame` gives the end's position and outward direction. The answer is cached, since it is often asked and
    a grating has thousands of corners.
    """
    return _is_port(_silicon(gds, layer), frame, half)


def _is_port(silicon: db.Region, frame: db.Trans, half: int) -> bool:
    """Tells whether `silicon` has an open waveguide end, 2 × `half` nm wide, with nothing ahead of it.

    `frame` gives the position and outward direction at which the end is looked for.
    """
    local = without_specks(silicon.transformed(frame.inverted()), (0, 0, 0), half)
    ahead = db.Region(db.Box(0, -half, max(local.bbox().right, 1), half))
    face = db.Edge(0, half, 0, -half)
    return (local & ahead).is_empty() and face in list(local.edges().with_length(2 * half, False).each())


def _ends(silicon: db.Region, half: int) -> list[db.Trans]:
    """Returns the position and direction of every open waveguide end of half-width `half` nm in a cell."""
    # Opening the silicon by a speck's width joins the edge that a speck parts.
    edges = silicon.edges() + silicon.sized(-SPECK_NM).sized(SPECK_NM).edges()
    edges.merged_semantics = False
    frames = {
        db.Trans(way, False, edge.bbox().center().x, edge.bbox().center().y)
        for edge in edges.with_length(2 * half - 2 * SPECK_NM, 2 * half + 2 * SPECK_NM, False).each()
        for way in range(4)
    }
    return sorted((frame for frame in frames if _is_port(silicon, frame, half)), key=_shown)


def _shown(frame: db.Trans) -> str:
    """Writes a port's position in µm and its direction, as a technology file would give them."""
    return f"[{frame.disp.x / 1000:.10g}, {frame.disp.y / 1000:.10g}] facing {WAYS[frame.angle]}"


def _flat(gds: bytes, cell: Cell, technology: Technology, wired: bool) -> dict[Layer, list[db.Polygon]]:
    """Returns a foundry cell's flattened polygons by layer.

    Raises InputError if it has no silicon, or draws on an unknown layer or on the die outline's. Electrical
    layers are refused too, unless the device is `wired`, as a heater is.
    """
    layout = opened(gds)
    layers = technology.layers
    roles = {layer: role for role, layer in layers.roles().items()}
    drawn = {}
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        layer = info.layer, info.datatype
        has = f"The cell '{cell.name}' has shapes on layer {layer_name(layer)}"
        if layer not in layers.allowed():
            remedy = "Give the layer its role under 'layers', or list it under etched or unfabricated."
            raise InputError(f"{has}, which the technology lacks.", remedy, cell.place("name"))
        shapes = layout.top_cell().begin_shapes_rec(index)
        shapes.shape_flags = db.Shapes.SRegions
        if polygons := [entry.shape().polygon.transformed(entry.trans()) for entry in shapes.each()]:
            electrical = layers.heater, layers.metal, layers.pad_opening, *layers.metals, *layers.vias
            if layer == layers.outline or (layer in electrical and not wired):
                cause = f"{has}, the {roles.get(layer, 'metal').replace('_', ' ')} layer."
                raise InputError(cause, "Use a passive cell that has none there.", cell.place("name"))
            drawn[layer] = polygons
    if layers.silicon not in drawn:
        cause = f"The cell '{cell.name}' has no silicon on layer {layer_name(layers.silicon)}."
        raise InputError(
            cause, "Check layers.silicon. A cell needs silicon at its ports.", cell.place("name")
        )
    return drawn


def _require_room(technology: Technology, cell: Cell, polygons: Mapping[Layer, list[db.Polygon]]) -> None:
    """Raises InputError unless a foundry's fibre coupler, with these polygons, fits where it must go.

    It must fit the fibre array's pitch, and any die's fixed positions for gratings. An edge coupler must be
    long enough to reach its facet, and the point at which the fibre aims must be known and lie on the cell.
    """
    grating = technology.grating
    box = db.Region([polygon for group in polygons.values() for polygon in group]).bbox()
    is_black_box = technology.layers.black_box in polygons
    length = box.right if is_black_box else db.Region(polygons[technology.layers.silicon]).bbox().right
    needs = [("grating.pitch_um", box.height() + 1, grating.pitch_um)]
    for name, die in technology.dies.items():
        if template := die.template:
            needs.append((f"dies.{name}.width_um", 2 * (nm(template.port_x_um) + box.right), die.width_um))
            needs.append(
                (f"dies.{name}.template.grating_pitch_um", box.height() + 1, template.grating_pitch_um)
            )
    for path, needed, room_um in needs:
        if needed > nm(room_um):
            cause = (
                f"The cell '{cell.name}' needs {path} to be {needed / 1000:.10g}, and it is {room_um:.10g}."
            )
            raise InputError(cause, "Change it, or use a smaller grating.", cell.place("name"))
    tip_nm = facet_reach_nm(technology.frame)
    if grating.edge and box.right <= tip_nm:
        cause = (
            f"The edge coupler '{cell.name}' is {box.right / 1000:g} µm long, and its tip must lie "
            f"{tip_nm / 1000:g} µm outside the outline."
        )
        raise InputError(cause, "Use a longer cell, or correct the section 'frame'.", cell.place("name"))
    if is_black_box and not grating.fibre_um:
        cause = f"The cell '{cell.name}' is a black box, which does not show where the fibre aims."
        raise InputError(cause, "Give that distance from the port as grating.fibre_um.", cell.place("name"))
    if nm(grating.fibre_um or 0) > length:
        cause = (
            f"grating.fibre_um is {grating.fibre_um:g}, past the end of '{cell.name}' at {length / 1000:g}."
        )
        raise InputError(cause, "Give the distance from the port, in µm.", cell.place("name"))
