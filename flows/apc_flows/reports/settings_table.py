"""The report page's table of settings, with where each device, its wire and its pad lie in the layout."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import shapely
from klayout import db

from apc_components.geometry.nets import conductors, extract_nets
from apc_components.geometry.points import corners
from apc_flows.folder.built import Built, Stored
from apc_flows.reports.viewer import path_data
from apc_flows.signoff.findings import Box

MOST_SETTINGS = 300
LEAST_REACH_UM, PAD_REACH_UM = 50, 250
"""How far the view reaches to each side of a short device, and of a pad."""


@dataclass
class Row:
    """One driven device. Its places are None where the layout does not show them."""

    pad: str
    noun: str
    states: dict[int, dict[str, float]] = field(default_factory=dict)
    """Its columns of settings.csv in each control state that is shown."""
    device_box: Box | None = None
    pad_box: Box | None = None
    wire_box: Box | None = None
    wire_path: str = ""
    """The outline of the metal on its pad, as SVG in the layout's database unit."""


@dataclass(frozen=True)
class SettingsTable:
    rows: dict[str, Row]
    count: int
    """The chip's driven devices, of which only the first have rows."""
    columns: dict[str, str]
    """The unit of each column of settings.csv that is shown."""


def settings_table(stored: Stored, built: Built | None, states: Sequence[int], top: db.Cell) -> SettingsTable:
    """`built` is None if the layout could not be matched to its schematic, and then no row has a place."""
    devices: dict[str, Row] = {}
    for drive in stored.drives:
        if drive.state in states:
            kind = stored.schematic.netlist.devices[drive.device].type
            row = devices.setdefault(drive.device, Row(drive.pad, kind.noun or kind.kind))
            row.states[drive.state] = dict(drive.columns)
    rows = dict([*devices.items()][:MOST_SETTINGS])
    if built and rows:
        _locate(rows, built, top)
    columns = {"phase_rad": "rad", "gain_db": "dB", "power_mw": "mW"}
    if not stored.technology.phase_shifter.thermal:
        columns = {"phase_rad": "rad", "gain_db": "dB", "voltage_v": "V"}
    elif len(states) <= 2:
        columns |= {"current_ma": "mA", "voltage_v": "V"}
    used = {key: unit for key, unit in columns.items() if any(key in row.columns for row in stored.drives)}
    return SettingsTable(rows, len(devices), used)


def _locate(rows: dict[str, Row], built: Built, top: db.Cell) -> None:
    unit_um, pads = top.layout().dbu, {pad.name: pad for pad in built.pads}
    wires = _wires(built, top)
    tree = shapely.STRtree([shapely.box(*corners(wire.bbox())) for wire in wires])
    for name, row in rows.items():
        device = built.netlist.devices[name]
        reach_um = max(device.length_nm / 2000, LEAST_REACH_UM)
        row.device_box = _around(device.x_um, device.y_um, reach_um, 1)
        if not (pad := pads.get(row.pad)):
            continue
        row.pad_box = _around(pad.x_um, pad.y_um, PAD_REACH_UM, 1)
        centre = db.DPoint(pad.x_um, pad.y_um).to_itype(unit_um)
        near = (wires[index] for index in tree.query(shapely.Point(centre.x, centre.y)))
        if wire := next((wire for wire in near if wire.inside(centre)), None):
            box = wire.bbox().to_dtype(unit_um)
            row.wire_box = box.left, box.bottom, box.right, box.top
            row.wire_path = path_data([wire], unit_um)


def _wires(stored: Stored, top: db.Cell) -> list[db.Polygon]:
    """The outline of each electrical net, over all its metals."""
    indexes = {layer: top.layout().find_layer(*layer) for layer in conductors(stored.technology)}
    drawn = {
        layer: db.Region(top.begin_shapes_rec(index)) for layer, index in indexes.items() if index is not None
    }
    return extract_nets(drawn, stored.technology).outlines


def _around(x_um: float, y_um: float, half_width_um: float, half_height_um: float) -> Box:
    return x_um - half_width_um, y_um - half_height_um, x_um + half_width_um, y_um + half_height_um
