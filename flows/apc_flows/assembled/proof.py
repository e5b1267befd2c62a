"""Proves a layout that its user assembled, by giving it the files of a build and checking those."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from klayout import db

from apc_components.foundry_cells.cell_files import self_contained
from apc_components.geometry.layout_files import EXPORT_AGAIN, RescaledLayout, largest_top, layout_bytes
from apc_components.routing.plan import place_and_route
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
from apc_flows.signoff.lvs.optical import match
from apc_pdk.description import Circuit, load, to_yaml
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
    """Finds the design's circuit from a point on each of its fibre couplers, and runs every check on it.

    With `out_dir`, it writes a folder there as `build` does. Otherwise it leaves no file.
    """
    circuit, listed = load(examples.find(design)), read_ports(ports_file)
    remedy = "Build it with `apc build`, or verify the gates alone, from a description without 'encoding'."
    require_space(converters_of(circuit), "The checks of an assembled layout", remedy)
    technology, layout = load_technology(circuit.technology), read_layout(layout_file)
    count_as_read(layout_file)
    progress("Placing and routing the design")
    cell = place_and_route(circuit, technology)
    ports, notes = _own_ports(listed, cell.core.schematic.netlist, ports_file)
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
    matched, found, _ = match(extraction, schematic.netlist, ports, {})
    # The user may have turned or mirrored the circuit, so only the polygons tell each shifter's sign.
    polarities = {name: extraction.netlist.devices[drawn].polarity for name, drawn in found.items()}
    schematic = replace(schematic, netlist=with_polarities(schematic.netlist, polarities))
    pads = name_pads(extraction, schematic.netlist, found) if matched else []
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
        lead_bends=tuple((port, lead.bends) for port, lead in leads.items()),
    )

    def write(gds: Path) -> None:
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
        write(gds := Path(folder, "layout.gds"))
        stored = read_folder(folder, gds)
        stored = replace(stored, circuit=replace(stored.circuit, notes=circuit.notes))
        return replace(check(stored, layout, progress), folder=layout_file, built=None)


def _gds(layout: db.Layout, file: Path) -> bytes:
    """In its own unit, since rescaling would hide what lies off the grid."""
    try:
        return layout_bytes(layout.original if isinstance(layout, RescaledLayout) else layout)
    except RuntimeError as error:
        raise InputError(
            f"The layout cannot be saved as GDS: {error}.", EXPORT_AGAIN, Place(str(file))
        ) from None


def _own_ports(
    listed: Mapping[str, Point], netlist: Netlist, file: Path
) -> tuple[dict[str, Point], list[str]]:
    """The design's ports, and a note on the others. Raises InputError if one of the design's is missing."""
    wanted = netlist.where(lambda own: own.fibre)
    if missing := [port for port in wanted if port not in listed]:
        cause = f"The list lacks the design's {abridged(missing, MOST_NAMED)}."
        remedy = "Give each port a row, with a point on its fibre coupler in the top cell, in µm."
        raise InputError(cause, remedy, Place(str(file)))
    others = abridged([port for port in listed if port not in wanted], MOST_NAMED)
    note = f"These ports are not the design's, and are left out: {others}."
    return {port: listed[port] for port in wanted}, [note] * bool(others)


def _outline(layout: db.Layout, technology: Technology) -> db.Box:
    layer = layout.find_layer(*technology.layers.outline)
    return db.Box() if layer is None else db.Region(largest_top(layout).begin_shapes_rec(layer)).bbox()


def _sold_die(box: db.Box, technology: Technology) -> str:
    """The foundry's die that has the outline's size, wherever it lies, or else `fit`."""
    sizes = {(nm(die.width_um), nm(die.height_um)): name for name, die in technology.dies.items()}
    return sizes.get((box.width(), box.height()), "fit")


def _core_box(extraction: Isolated, ports: Mapping[str, Point]) -> Box:
    boxes = [box_um(part.box) for part in extraction.parts.values() if not part.form.type.fibre]
    return spanning(boxes or [around(*point) for point in ports.values()])


def _write_description(folder: Path, circuit: Circuit, technology: Technology) -> None:
    if circuit.technology not in shipped_technologies():
        circuit = replace(circuit, technology=names.TECHNOLOGY)
    texts = {names.DESIGN: to_yaml(circuit), names.TECHNOLOGY: technology_yaml(self_contained(technology))}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="")
