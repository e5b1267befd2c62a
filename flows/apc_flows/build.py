"""From descriptions to a checked folder: one design on a die, or several."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from klayout import db

from apc_components.foundry_cells.cell_files import self_contained
from apc_components.geometry.layout_files import layout_bytes
from apc_flows import examples
from apc_flows.callers import writes_folder
from apc_flows.die.chip import Chip
from apc_flows.folder import names, record
from apc_flows.folder.built import read_die
from apc_flows.folder.maps import write_pads, write_ports, write_structures
from apc_flows.folder.publishing import publish, require_inputs_kept, require_replaceable, staging, withdraw
from apc_flows.folder.settings import drives, write_settings
from apc_flows.layouts import read_layout
from apc_flows.reports import png
from apc_flows.reports.html import write_html
from apc_flows.signoff.checks import Progress, Verification
from apc_flows.signoff.drc import write_markers
from apc_flows.signoff.shared import check_designs, verdict
from apc_pdk.description import Circuit, Design, load, to_yaml
from apc_pdk.errors import BuildError, InputError
from apc_pdk.files.text import count_as_read
from apc_pdk.synthesis import Schematic, program
from apc_pdk.technology import Technology, load_technology, shipped_technologies, technology_yaml

if TYPE_CHECKING:
    from gdsfactory import Component

__all__ = ["build", "chip", "share"]

Source = str | Path | Circuit | Design


@writes_folder
def build(
    design: Source,
    out_dir: str | Path = "gds_out",
    progress: Progress = str,
    *,
    test_structures: bool = True,
    force: bool = False,
) -> Verification:
    """Compiles a description, a shipped example or a circuit, and checks the chip from its written files.

    It goes to `out_dir/<name>` if it passed, and otherwise to `out_dir/<name>.failed`. Raises InputError
    for a description that is not valid, and BuildError for one of which no chip can be made.
    `force` lets it write into a folder of that name that is not a build.
    """
    circuit = _circuit(design)
    return _built({"": circuit}, circuit.name, circuit.die, test_structures, Path(out_dir), progress, force)


def chip(design: Source, *, test_structures: bool = True) -> Component:
    """The whole die as a gdsfactory component, with the polygons that `build` writes. Nothing is checked."""
    from apc_components.drawing.library import CellLibrary
    from apc_flows.die.drawing import draw_die

    circuit = _circuit(design)
    library = CellLibrary(load_technology(circuit.technology))
    if library.units != 1:
        raise InputError("A die is drawn with a database unit of 1 nm.", "Give the active PDK dbu=0.001.")

    def draw(component: Component) -> None:
        top = draw_die(library, {"": circuit}, circuit.name, circuit.die, test_structures, str).whole.top
        component.kdb_cell.move_instances(top.kdb_cell)
        component.kdb_cell.move_shapes(top.kdb_cell)
        library.kcl.delete_cell(top.cell_index())

    return library.cell("chip", {"test_structures": test_structures}, draw, to_yaml(circuit))


@writes_folder
def share(
    designs: Sequence[Source],
    name: str,
    out_dir: str | Path = "gds_out",
    progress: Progress = str,
    *,
    die: str | None = None,
    test_structures: bool = True,
    force: bool = False,
) -> Verification:
    """As `build`, for several designs on one die. Each gets a folder in `out_dir/<name>/designs`.

    `die` is as the key of a description. Without it, the die is the largest of the foundry's that a
    design names, or `auto`.
    """
    if not name.strip() or not designs:
        raise InputError("A shared die needs a name and at least one design.", "Give both.")
    circuits = [_circuit(design) for design in designs]
    members, technology = _members(circuits), _one_technology(circuits)
    named = [n for n in technology.dies_to_try("auto") if any(own.die == n for own in circuits)]
    chosen = ["auto", *named][-1] if die is None else die.strip().lower()
    technology.dies_to_try(chosen)
    return _built(members, name, chosen, test_structures, Path(out_dir), progress, force)


def _circuit(design: Source) -> Circuit:
    circuit = design.circuit() if isinstance(design, Design) else design
    if not isinstance(circuit, Circuit):
        return load(examples.find(circuit))
    if circuit.place and Path(circuit.place.file).is_file():
        count_as_read(Path(circuit.place.file))  # So that the build does not replace it.
    return circuit


def _members(circuits: Sequence[Circuit]) -> dict[str, Circuit]:
    """By the names of their folders, which must differ on every system that the die is copied to."""
    taken: dict[str, Circuit] = {}
    for circuit in circuits:
        if other := taken.get(key := names.folded(names.file_name(circuit.name))):
            cause = f"The designs '{other.name}' and '{circuit.name}' would have one folder."
            raise InputError(cause, "Give each a name that differs by more than case.", circuit.place)
        taken[key] = circuit
    return {names.file_name(circuit.name): circuit for circuit in circuits}


def _one_technology(circuits: Sequence[Circuit]) -> Technology:
    first, technology = circuits[0], load_technology(circuits[0].technology)
    for circuit in circuits:
        if circuit.technology != first.technology and load_technology(circuit.technology) != technology:
            cause = f"'{circuit.name}' is for {circuit.technology}, unlike '{first.name}'."
            raise InputError(cause, "Give all designs of a die one technology.", circuit.place)
    return technology


def _write(
    gds: Path, circuits: Mapping[str, Circuit], name: str, die: str, test_structures: bool, progress: Progress
) -> None:
    """Draws the die, and writes its layout and beside it all that the checks read."""
    progress("Loading gdsfactory")
    from apc_components.drawing.library import CellLibrary
    from apc_flows.comparisons import comparisons
    from apc_flows.die.drawing import about, draw_die

    technology = load_technology(next(iter(circuits.values())).technology)
    library = CellLibrary(technology, private=True)
    drawn = draw_die(library, circuits, name, die, test_structures, progress)
    progress("Programming")
    for member, circuit in circuits.items():
        folder = gds.parent / names.MEMBERS / member if member else gds.parent
        folder.mkdir(parents=True, exist_ok=True)
        with about(circuit):
            own = replace(circuit, die=die)
            _write_design(folder, own, technology, *drawn.designs[member], member, comparisons(library, own))
    whole = drawn.whole
    gds.write_bytes(layout_bytes(library.kcl.layout, top=whole.top.kdb_cell))
    gds.with_name(names.TECHNOLOGY).write_text(
        technology_yaml(self_contained(technology)), encoding="utf-8", newline=""
    )
    write_pads(gds.with_name(names.PADS), whole.pads)
    write_ports(gds.with_name(names.PORTS), whole.ports)
    if whole.structures:
        write_structures(gds.with_name(names.STRUCTURES), whole.structures, technology)
    if "" not in circuits:
        record.write(
            gds.with_name(names.SHARED), record.Shared(record.FORMAT, name, tuple(circuits), whole.loopbacks)
        )


def _write_design(
    folder: Path,
    circuit: Circuit,
    technology: Technology,
    schematic: Schematic,
    chip: Chip,
    member: str,
    compared: dict[str, record.Comparison],
) -> None:
    programme = program(schematic, circuit, technology)
    if circuit.technology not in shipped_technologies():
        circuit = replace(circuit, technology=("../../" if member else "") + names.TECHNOLOGY)
    (folder / names.DESIGN).write_text(to_yaml(circuit), encoding="utf-8", newline="")
    rows = drives(programme.settings, schematic.netlist, technology, chip.pads, chip.wire_ohm)
    write_settings(folder / names.SETTINGS, rows)
    hardware = record.Record(
        format=record.FORMAT,
        die=chip.die,
        template=chip.template,
        core_box_um=chip.core_box_um,
        scale=programme.scale,
        wire_ohm=dict(chip.wire_ohm),
        loopbacks=chip.loopbacks,
        schematic=schematic,
        member=member,
        filament_legs=True,
        rows=chip.rows,
        comparisons=compared,
    )
    record.write(folder / names.RECORD, hardware)


def _built(
    circuits: Mapping[str, Circuit],
    name: str,
    die: str,
    test_structures: bool,
    out_dir: Path,
    progress: Progress,
    force: bool,
) -> Verification:
    def write(gds: Path) -> None:
        _write(gds, circuits, name, die, test_structures, progress)

    return write_checked([*circuits.values()], name, write, out_dir, progress, force)


def write_checked(
    circuits: Sequence[Circuit],
    name: str,
    write: Callable[[Path], None],
    out_dir: Path,
    progress: Progress,
    force: bool,
) -> Verification:
    """Has a layout and its files written in a hidden folder, which takes its name by the checks' verdict."""
    stem = names.file_name(name)
    good, failed = out_dir / stem, out_dir / f"{stem}{names.FAILED}"
    own = [*names.FILES, f"{good.name}.gds", f"{failed.name}.gds"]
    own += [f"{names.MEMBERS}/*/{file}" for file in names.FILES]
    for target in (good, failed):
        require_replaceable(target, own, force)
    with staging(out_dir) as folder:
        gds = folder / f"{failed.name}.gds"
        try:
            write(gds)
        except BuildError as error:
            earlier = f"\n{good} is still the earlier build." if names.is_build(good) else ""
            raise BuildError(error.cause, error.remedy + earlier, error.place) from None
        result = _check(circuits, gds, progress)
        target = good if result.passed else failed
        gds.rename(folder / f"{target.name}.gds")
        for replaced in () if force else (target, failed):
            require_inputs_kept(folder, replaced, own)
        publish(folder, target, own)
    if result.passed and names.is_build(failed):
        withdraw(failed, own)
    built = result.built and replace(result.built, folder=target, gds=target / f"{target.name}.gds")
    return replace(result, folder=target, built=built)


def _check(circuits: Sequence[Circuit], gds: Path, progress: Progress) -> Verification:
    """Reads the files afresh, and writes what it finds beside them."""
    folder, layout = gds.parent, read_layout(gds)
    die = read_die(folder, gds)
    # What reading the user's own file changed or doubted is not in the resolved description.
    pairs = zip(die.designs, circuits, strict=True)
    designs = tuple(replace(own, circuit=replace(own.circuit, notes=typed.notes)) for own, typed in pairs)
    results = check_designs(die := replace(die, designs=designs), layout, progress)
    progress("Writing the report")
    for stored, result in zip(designs, results, strict=True):
        _write_report(result)
        if result.passed and result.built:
            kept = record.Extracted(record.FORMAT, stored.fingerprint(), result.built.netlist)
            record.write(stored.folder / names.EXTRACTED, kept)
        write_html(stored.folder / names.HTML, stored, result.report, result.built, layout)
    result, top = verdict(die, results), layout.top_cell()
    if die.shared:
        _write_report(result)
    if result.findings:
        write_markers(result.findings, folder / names.MARKERS, top=top.name)
    faults = [finding for finding in result.findings if not finding.advised]
    box = sum((db.DBox(*own.record.core_box_um) for own in designs), db.DBox())
    detail = box.left, box.bottom, box.right, box.top
    png.draw(layout, top, die.technology, folder / names.PICTURE, detail, faults, die.name)
    return result


def _write_report(result: Verification) -> None:
    (result.folder / names.REPORT).write_text(json.dumps(result.report, indent=1) + "\n", encoding="utf-8")
