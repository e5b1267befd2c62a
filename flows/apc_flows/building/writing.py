"""The passes that write a drawn die to its folder: the GDS, and beside it all that the checks read."""

from dataclasses import replace
from pathlib import Path

from apc_components.drawing.library import CellLibrary
from apc_components.foundry_cells.cell_files import self_contained
from apc_components.geometry.layout_files import layout_bytes
from apc_flows.building.die_order import DieOrder
from apc_flows.die.chip import Chip
from apc_flows.die.drawing import DrawnDesign
from apc_flows.folder import names, record
from apc_flows.folder.maps import write_pads, write_ports, write_structures
from apc_flows.folder.settings import drives, write_settings
from apc_pdk.description import Circuit, to_yaml
from apc_pdk.description.plugins_needed import plugins_used
from apc_pdk.synthesis import Programme
from apc_pdk.technology import Technology, shipped_technologies, technology_yaml


def write_design(
    die_folder: Path,
    circuit: Circuit,
    technology: Technology,
    design: DrawnDesign,
    programme: Programme,
    comparisons: dict[str, record.Comparison],
) -> None:
    """Writes one design's design.yaml, settings.csv (phases and voltages) and chip.json (its hardware).

    They go in `die_folder`, or in a subfolder if several designs share the die. `programme` holds the
    computed settings, and `comparisons` the circuit's size with and without each option that it uses.
    """
    member, chip = design.member, design.chip
    folder = die_folder / names.MEMBERS / member if member else die_folder
    folder.mkdir(parents=True, exist_ok=True)
    if circuit.technology not in shipped_technologies():
        circuit = replace(circuit, technology=f"../../{names.TECHNOLOGY}" if member else names.TECHNOLOGY)
    (folder / names.DESIGN).write_text(to_yaml(circuit), encoding="utf-8", newline="")
    rows = drives(programme.settings, design.schematic.netlist, technology, chip.pads, chip.wire_ohm)
    write_settings(folder / names.SETTINGS, rows)
    hardware = record.Record(
        format=record.FORMAT,
        die=chip.die,
        template=chip.template,
        core_box_um=chip.core_box_um,
        scale=programme.scale,
        wire_ohm=dict(chip.wire_ohm),
        loopbacks=chip.loopbacks,
        schematic=design.schematic,
        member=member,
        filament_legs=True,
        rows=chip.rows,
        comparisons=comparisons,
        plugins=plugins_used(circuit, technology),
    )
    record.write(folder / names.RECORD, hardware)


def write_die(gds: Path, library: CellLibrary, whole: Chip, order: DieOrder) -> None:
    """Writes a die's GDS and, beside it, its technology and its lists of pads, ports and test structures."""
    technology = library.technology
    gds.write_bytes(layout_bytes(library.kcl.layout, top=whole.top.kdb_cell))
    gds.with_name(names.TECHNOLOGY).write_text(
        technology_yaml(self_contained(technology)), encoding="utf-8", newline=""
    )
    write_pads(gds.with_name(names.PADS), whole.pads)
    write_ports(gds.with_name(names.PORTS), whole.ports)
    if whole.structures:
        write_structures(gds.with_name(names.STRUCTURES), whole.structures, technology)
    if order.shared:
        shared = record.Shared(record.FORMAT, order.name, tuple(order.circuits), whole.loopbacks)
        record.write(gds.with_name(names.SHARED), shared)
