"""The last pass of a build, which reads the written files afresh, checks them, and writes the reports."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from klayout import db

from apc_flows.folder import names, record
from apc_flows.folder.built import read_die
from apc_flows.layouts import read_layout
from apc_flows.reports import png
from apc_flows.reports.html import write_html
from apc_flows.signoff.checks import Progress, Verification
from apc_flows.signoff.drc import write_markers
from apc_flows.signoff.shared_die import check_designs, verdict
from apc_pdk.description import Circuit


def check_written(gds: Path, circuits: Iterable[Circuit], progress: Progress) -> Verification:
    """Checks a written GDS by DRC, LVS and a simulation against the ideal matrices, and returns the result.

    The design is read from the files beside the GDS, and the reports, KLayout markers and a picture are
    written there. `circuits` supplies only the notes made while parsing the user's own files, which the
    folder does not hold.
    """
    folder = gds.parent
    layout = read_layout(gds)
    die = read_die(folder, gds)
    designs = tuple(
        replace(stored, circuit=replace(stored.circuit, notes=typed.notes))
        for stored, typed in zip(die.designs, circuits, strict=True)
    )
    die = replace(die, designs=designs)
    results = check_designs(die, layout, progress)

    progress("Writing the report")
    for stored, checked in zip(designs, results, strict=True):
        _write_report(checked)
        if checked.passed and checked.built:
            kept = record.Extracted(record.FORMAT, stored.fingerprint(), checked.built.netlist)
            record.write(stored.folder / names.EXTRACTED, kept)
        write_html(stored.folder / names.HTML, stored, checked.report, checked.built, layout)
    result = verdict(die, results)
    if die.shared:
        _write_report(result)
    top = layout.top_cell()
    if result.findings:
        write_markers(result.findings, folder / names.MARKERS, top=top.name)
    faults = [finding for finding in result.findings if not finding.advised]
    box = sum((db.DBox(*stored.record.core_box_um) for stored in designs), db.DBox())
    detail = box.left, box.bottom, box.right, box.top
    png.draw(layout, top, die.technology, folder / names.PICTURE, detail, faults, die.name)
    return result


def _write_report(result: Verification) -> None:
    (result.folder / names.REPORT).write_text(json.dumps(result.report, indent=1) + "\n", encoding="utf-8")
