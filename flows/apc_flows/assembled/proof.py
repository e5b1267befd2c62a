"""Proves a layout that its user assembled, by giving it the files of a build and checking those."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from klayout import db

from apc_components.foundry_cells.cell_files import self_contained
from apc_components.geometry.layout_files import EXPORT_AGAIN, RescaledLayout, largest_top, layout_bytes
from apc_components.routing.cell_passes import compile_cell
from apc_flows import examples
from apc_flows.assembled.leads import programmed
from apc_flows.assembled.routings import drawn_routing
from apc_flows.building.checking import check_written
from apc_flows.building.staging import publish_build, staged_build
from apc_flows.folder import names, record
from apc_flows.folder.built import read_folder
from apc_flows.folder.maps import Pad, Point, read_ports, write_pads, write_ports
from apc_flows.folder.settings import drives, write_settings
from apc_flows.layouts import read_layout
from apc_flows.signoff.assembled.isolation import Isolated, extract_circuit
from apc_flows.signoff.assembled.pad_search import name_pads
from apc_flows.signoff.checks import Progress, Verification, check
from apc_flows.signoff.extraction.parts import box_um
from apc_flows.signoff.findings import Box, around, spanning
from apc_flows.signoff.lvs.optical_match import match
from apc_pdk.description import Circuit, load, to_yaml
from apc_pdk.description.plugins_needed import plugins_used
from apc_pdk.encodings.channels import converters_of
from apc_pdk.encodings.refusals import require_space
from apc_pdk.errors import InputError, Place
from apc_pdk.files.fields import abridged
from apc_pdk.files.text import count_as_read
from apc_pdk.simulation.netlist import Netlist, with_polarities
from apc_pdk.technology import Technology, load_technology, nm, shipped_technologies, technology_yaml
from apc_pdk.technology_sections.die_sizes import die_name

MOST_NAMED = 6


def verify_layout(
    layout_file: Path,
    design: str | Path,
    ports_file: Path,
    out_dir: Path | None = None,
    progress: Progress = str,
    force: bool = False,
) -> Verification:
    """Finds a circuit in a layout that its user assembled, and runs DRC, LVS and a simulation on it.

    `design` is the circuit's description file or an example's name. `ports_file` lists a point (µm) on each
    of the circuit's fibre couplers. With `out_dir`, a folder is written there as by `build`, which `force`
    lets replace other files; otherwise no file is left. Returns the checks' findings and report.
    """
    circuit = load(examples.find(design))
    listed = read_ports(ports_file)
    remedy = "Build it with `apc build`, or verify the gates alone, from a description without 'encoding'."
    require_space(converters_of(circuit), "The checks of an assembled layout", remedy)
    technology = load_technology(circuit.technology)
    layout = read_layout(layout_file)
    count_as_read(layout_file)
    progress("Placing and routing the design")
    cell = compile_cell(circuit, technology)
    ports, notes = _design_ports(listed, cell.core.schematic.netlist, ports_file)
    outline = _outline(layout, technology)
    sold_die = _sold_die(outline, technology)
    drawn_die = die_name(outline.width() / 1000, outline.height() / 1000) if sold_die == "fit" else sold_die
    likely_dies = circuit.die, drawn_die, "auto", "fit"
    circuit = replace(circuit, die=sold_die, notes=(*circuit.notes, *notes))

    progress("Finding the circuit")
    extraction = extract_circuit(layout, technology, ports)
    routing = drawn_routing(cell, circuit, likely_dies, extraction, ports)
    routed, leads = routing.routed, routing.leads
    schematic, programme = programmed(routed, circuit, leads)
    matched, extracted_names, _ = match(extraction, schematic.netlist, ports, {})
    # The user may have turned or mirrored the circuit, so only the polygons tell each shifter's sign.
    polarities = {name: extraction.netlist.devices[drawn].polarity for name, drawn in extracted_names.items()}
    schematic = replace(schematic, netlist=with_polarities(schematic.netlist, polarities))
    pads = name_pads(extraction, schematic.netlist, extracted_names) if matched else []
    wire_ohm = dict.fromkeys(schematic.netlist.where(lambda device_type: device_type.wired), 0.0)
    unwired = [Pad("", name, 0, 0) for name in wire_ohm]
    rows = drives(programme.settings, schematic.netlist, technology, [*unwired, *pads], wire_ohm)
    hardware = record.Record(
        format=record.FORMAT,
        die=circuit.die,
        template=False,
        core_box_um=_core_box(extraction, ports),
        scale=programme.scale,
        wire_ohm=wire_ohm,
        loopbacks=Netlist({}, ()),
        schematic=schematic,
        filament_legs=True,
        rows=routed.columns[-1].row + 1,
        assembled=True,
        plugins=plugins_used(circuit, technology),
        lead_bends=tuple((port, lead.bends) for port, lead in leads.items()),
    )

    def write(gds: Path) -> None:
        """Writes the user's layout to `gds` and, beside it, the design files that the checks read.

        They are the description, technology, settings, pad and port lists and chip.json. The GDS file is left
        empty if the caller keeps no output folder.
        """
        gds.write_bytes(b"" if out_dir is None else _gds(layout, layout_file))
        _write_description(gds.parent, circuit, technology)
        write_settings(gds.with_name(names.SETTINGS), rows)
        write_pads(gds.with_name(names.PADS), pads)
        write_ports(gds.with_name(names.PORTS), ports)
        record.write(gds.with_name(names.RECORD), hardware)

    if out_dir is not None:
        with staged_build(circuit.name, out_dir, force) as staged:
            write(staged.gds)
            return publish_build(staged, check_written(staged.gds, [circuit], progress))
    with tempfile.TemporaryDirectory() as folder:
        gds = Path(folder, "layout.gds")
        write(gds)
        stored = read_folder(folder, gds)
        stored = replace(stored, circuit=replace(stored.circuit, notes=circuit.notes))
        return replace(check(stored, layout, progress), folder=layout_file, built=None)


def _gds(layout: db.Layout, file: Path) -> bytes:
    """Returns a user's layout as the bytes of a GDS file, in the layout's original database unit.

    Rescaling would hide off-grid shapes. `file` only names the layout in an error message.
    """
    try:
        return layout_bytes(layout.original if isinstance(layout, RescaledLayout) else layout)
    except RuntimeError as error:
        raise InputError(
            f"The layout cannot be saved as GDS: {error}.", EXPORT_AGAIN, Place(str(file))
        ) from None


def _design_ports(
    listed: Mapping[str, Point], netlist: Netlist, file: Path
) -> tuple[dict[str, Point], list[str]]:
    """Picks a circuit's fibre ports from the named points that a user `listed` in `file`.

    Returns the position of each, and a note that names any listed ports which the netlist does not have.
    Raises InputError if one of the netlist's ports is not listed.
    """
    wanted = netlist.where(lambda device_type: device_type.fibre)
    if missing := [port for port in wanted if port not in listed]:
        cause = f"The list lacks the design's {abridged(missing, MOST_NAMED)}."
        remedy = "Give each port a row, with a point on its fibre coupler in the top cell, in µm."
        raise InputError(cause, remedy, Place(str(file)))
    others = abridged([port for port in listed if port not in wanted], MOST_NAMED)
    notes = [f"These ports are not the design's, and are left out: {others}."] if others else []
    return {port: listed[port] for port in wanted}, notes


def _outline(layout: db.Layout, technology: Technology) -> db.Box:
    """Returns the box (nm) round the shapes on a layout's outline layer, which is empty if there are none."""
    layer = layout.find_layer(*technology.layers.outline)
    return db.Box() if layer is None else db.Region(largest_top(layout).begin_shapes_rec(layer)).bbox()


def _sold_die(box: db.Box, technology: Technology) -> str:
    """Returns the name of the foundry's standard die size that equals `box` (nm), or "fit" if none does.

    "fit" stands for a custom outline.
    """
    sizes = {(nm(die.width_um), nm(die.height_um)): name for name, die in technology.dies.items()}
    return sizes.get((box.width(), box.height()), "fit")


def _core_box(extraction: Isolated, ports: Mapping[str, Point]) -> Box:
    """Returns the bounding box (µm) of the devices extracted from a layout, without the fibre couplers.

    If there are no other devices, it is the box round the positions in `ports`.
    """
    boxes = [box_um(part.box) for part in extraction.parts.values() if not part.form.type.fibre]
    return spanning(boxes or [around(*point) for point in ports.values()])


def _write_description(folder: Path, circuit: Circuit, technology: Technology) -> None:
    """Writes a circuit's description and a self-contained copy of its technology into a build's folder."""
    if circuit.technology not in shipped_technologies():
        circuit = replace(circuit, technology=names.TECHNOLOGY)
    texts = {names.DESIGN: to_yaml(circuit), names.TECHNOLOGY: technology_yaml(self_contained(technology))}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="")
