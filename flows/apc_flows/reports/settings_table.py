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
LEAST_HALF_WIDTH_UM = 50
"""A close-up of a short device shows at least this much to each side of its centre."""
PAD_HALF_WIDTH_UM = 250
"""A close-up of a pad shows this much to each side of its centre."""


@dataclass
class Row:
    """One driven device in the page's table of settings. A box is None if the layout does not show it."""

    pad: str
    noun: str
    states: dict[int, dict[str, float]] = field(default_factory=dict)
    """This gives the device's columns of settings.csv in each control state that is shown."""
    device_box: Box | None = None
    pad_box: Box | None = None
    wire_box: Box | None = None
    wire_path: str = ""
    """This is the outline of the metal that joins the device's pad, as an SVG path in database units."""


@dataclass(frozen=True)
class SettingsTable:
    """The report page's table of how each phase shifter and amplifier is driven."""

    rows: dict[str, Row]
    count: int
    """This is the number of the chip's driven devices, of which only the first have rows."""
    columns: dict[str, str]
    """This gives the unit of each column of settings.csv that is shown."""


def settings_table(stored: Stored, built: Built | None, states: Sequence[int], top: db.Cell) -> SettingsTable:
    """Returns report.html's table of each phase shifter's and amplifier's settings and place in the layout.

    `states` indexes the combinations of control bits to show. `built` is the chip with its extracted netlist.
    It is None if the layout could not be matched to its schematic, and then no row has a place.
    """
    devices: dict[str, Row] = {}
    for drive in stored.drives:
        if drive.state in states:
            device_type = stored.schematic.netlist.devices[drive.device].type
            row = devices.setdefault(drive.device, Row(drive.pad, device_type.noun or device_type.kind))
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
    """Adds to each row of report.html's table of settings the layout position of its device, pad and wire.

    `rows` is keyed by device name, and is changed in place. The page zooms to these positions.
    """
    unit_um = top.layout().dbu
    pads = {pad.name: pad for pad in built.pads}
    wires = _wires(built, top)
    tree = shapely.STRtree([shapely.box(*corners(wire.bbox())) for wire in wires])
    for name, row in rows.items():
        device = built.netlist.devices[name]
        half_width_um = max(device.length_nm / 2000, LEAST_HALF_WIDTH_UM)
        row.device_box = _around(device.x_um, device.y_um, half_width_um, 1)
        if not (pad := pads.get(row.pad)):
            continue
        row.pad_box = _around(pad.x_um, pad.y_um, PAD_HALF_WIDTH_UM, 1)
        centre = db.DPoint(pad.x_um, pad.y_um).to_itype(unit_um)
        near = (wires[index] for index in tree.query(shapely.Point(centre.x, centre.y)))
        if wire := next((wire for wire in near if wire.inside(centre)), None):
            box = wire.bbox().to_dtype(unit_um)
            row.wire_box = box.left, box.bottom, box.right, box.top
            row.wire_path = path_data([wire], unit_um)


def _wires(stored: Stored, top: db.Cell) -> list[db.Polygon]:
    """Returns the outline of each electrical net of a layout, over all its metals."""
    indexes = {layer: top.layout().find_layer(*layer) for layer in conductors(stored.technology)}
    drawn = {
        layer: db.Region(top.begin_shapes_rec(index)) for layer, index in indexes.items() if index is not None
    }
    return extract_nets(drawn, stored.technology).outlines


def _around(x_um: float, y_um: float, half_width_um: float, half_height_um: float) -> Box:
    return x_um - half_width_um, y_um - half_height_um, x_um + half_width_um, y_um + half_height_um
