"""From a description to a checked folder."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

from apc_components.canvas import Canvas
from apc_components.lanes import draw_core
from apc_flows import examples, picture
from apc_flows.drc import write_markers
from apc_flows.folder import names, record
from apc_flows.folder.built import read_folder
from apc_flows.folder.maps import Pad, write_pads, write_ports
from apc_flows.folder.publishing import publish, require_replaceable, staging, withdraw
from apc_flows.frame import frame
from apc_flows.layouts import read_layout, write_layout
from apc_flows.settings import drives, write_settings
from apc_flows.verify.checks import Progress, Verification, check
from apc_pdk.description import Circuit, Design, load, to_yaml
from apc_pdk.errors import BuildError
from apc_pdk.synthesis import program, synthesise
from apc_pdk.technology import load_technology, shipped_technologies, technology_yaml

__all__ = ["build"]


def build(
    design: str | Path | Circuit | Design, out_dir: str | Path = "gds_out", progress: Progress = str
) -> Verification:
    """Compiles a description, a shipped example or a circuit, and checks the chip from its written files.

    It goes to `out_dir/<name>` if it passed, and otherwise to `out_dir/<name>.failed`. Raises InputError
    for a description that is not valid, and BuildError for one of which no chip can be made.
    """
    circuit = design.circuit() if isinstance(design, Design) else design
    circuit = circuit if isinstance(circuit, Circuit) else load(examples.find(circuit))
    stem, out_dir = names.file_name(circuit.name), Path(out_dir)
    good, failed = out_dir / stem, out_dir / f"{stem}{names.FAILED}"
    own = [*names.FILES, f"{good.name}.gds", f"{failed.name}.gds"]
    for target in (good, failed):
        require_replaceable(target, [names.RECORD])
    with staging(out_dir) as folder:
        gds = folder / f"{failed.name}.gds"
        _compile(circuit, gds, progress)
        result = _check(circuit, gds, progress)
        target = good if result.passed else failed
        gds.rename(folder / f"{target.name}.gds")
        publish(folder, target, own)
    if result.passed:
        withdraw(failed, own)
    built = result.built and replace(result.built, folder=target, gds=target / f"{target.name}.gds")
    return replace(result, folder=target, built=built)


def _compile(circuit: Circuit, gds: Path, progress: Progress) -> None:
    """Writes all that the checks read."""
    technology, folder = load_technology(circuit.technology), gds.parent
    try:
        progress("Synthesising")
        plan = synthesise(circuit, technology)
        progress("Drawing and wiring")
        canvas = Canvas(technology)
        chip = frame(canvas, draw_core(canvas, plan), circuit.name, circuit.die)
        progress("Programming")
        schematic = plan.schematic(*((lead.straight_nm, lead.bends) for lead in (chip.west, chip.east)))
        programme = program(schematic, circuit, technology)
    except BuildError as error:
        raise BuildError(error.cause, error.remedy, error.place or circuit.place) from None
    write_layout(canvas.layout, gds)
    shipped = circuit.technology in shipped_technologies()
    resolved = circuit if shipped else replace(circuit, technology=names.TECHNOLOGY)
    for name, text in ((names.DESIGN, to_yaml(resolved)), (names.TECHNOLOGY, technology_yaml(technology))):
        (folder / name).write_text(text, encoding="utf-8", newline="")
    pads = [Pad(pad.name, pad.net, pad.x_um, pad.y_um) for pad in chip.pads]
    write_pads(folder / names.PADS, pads)
    write_ports(folder / names.PORTS, chip.ports)
    rows = drives(programme.settings, schematic.netlist, technology, pads, chip.wire_ohm)
    write_settings(folder / names.SETTINGS, rows)
    pad_size_um = next(((pad.width_um, pad.height_um) for pad in chip.pads), (0.0, 0.0))
    hardware = record.Record(
        format=record.FORMAT,
        die=chip.die,
        template=chip.template,
        core_box_um=chip.core_box_um,
        pad_size_um=pad_size_um,
        scale=programme.scale,
        wire_ohm=dict(chip.wire_ohm),
        loopbacks=chip.loopbacks,
        schematic=schematic,
    )
    record.write(folder / names.RECORD, hardware)


def _check(circuit: Circuit, gds: Path, progress: Progress) -> Verification:
    """Reads the files afresh, and writes what it finds beside them."""
    folder, layout = gds.parent, read_layout(gds)
    stored = read_folder(folder, gds)
    # What reading the user's own file changed or doubted is not in the resolved description.
    stored = replace(stored, circuit=replace(stored.circuit, notes=circuit.notes))
    result = check(stored, layout, progress)
    progress("Writing the report")
    (folder / names.REPORT).write_text(json.dumps(result.report, indent=1) + "\n", encoding="utf-8")
    top = layout.top_cell()
    if result.findings:
        write_markers(result.findings, folder / names.MARKERS, top=top.name)
    if result.passed and result.built:
        kept = record.Extracted(record.FORMAT, stored.fingerprint(), result.built.netlist)
        record.write(folder / names.EXTRACTED, kept)
    faults = [finding for finding in result.findings if not finding.advised]
    detail = stored.record.core_box_um
    picture.draw(layout, top, stored.technology, folder / names.PICTURE, detail, faults, circuit.name)
    return result
