"""Builds chips from Python: one design on a die, or several. `apc_flows.passes` lists a build's steps."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from apc_flows import examples
from apc_flows.building.die_order import DieOrder, lone_order, shared_order
from apc_flows.building.staging import staged_build
from apc_flows.callers import writes_folder
from apc_flows.signoff.checks import Progress, Verification
from apc_pdk.description import Circuit, Design, load, to_yaml
from apc_pdk.errors import InputError
from apc_pdk.files.text import count_as_read
from apc_pdk.technology import load_technology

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
    """Compiles a design to a chip, writes its GDS and other files to a folder, and checks the written files.

    `design` is the path of a circuit's YAML description, the name of a shipped example, a `Circuit` or a
    `Design`. The folder is `out_dir/<name>` if the checks passed, and otherwise `out_dir/<name>.failed`.
    `progress` is called with a few words as each step starts. With `test_structures`, spirals, chains of
    couplers and the like fill the spare room of a foundry's die. `force` lets it write into a folder that
    holds something other than an earlier build.

    Returns the checks' verdict, findings and report. Raises InputError for a description that is not valid,
    and BuildError for one of which no chip can be made.
    """
    return _build(lone_order(_circuit(design), test_structures), Path(out_dir), progress, force)


def chip(design: Source, *, test_structures: bool = True) -> Component:
    """Returns a design's whole die as a gdsfactory component, with the polygons that `build` writes.

    `design` is the path of a description, the name of a shipped example, a `Circuit` or a `Design`. With
    `test_structures`, test structures fill the spare room of a foundry's die. Nothing is written or checked.

    Raises InputError for a description that is not valid, or if the active PDK's database unit is not 1 nm,
    and BuildError for a design of which no chip can be made.
    """
    from apc_components.drawing.library import CellLibrary
    from apc_flows.fit_advice import advising_on_fit
    from apc_flows.passes import compile_and_draw

    circuit = _circuit(design)
    library = CellLibrary(load_technology(circuit.technology))
    if library.units != 1:
        raise InputError("A die is drawn with a database unit of 1 nm.", "Give the active PDK dbu=0.001.")

    def draw(component: Component) -> None:
        with advising_on_fit():
            top = compile_and_draw(lone_order(circuit, test_structures), library, str).whole.top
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
    """Compiles several designs on to one die, writes its folder, and checks it from the written files.

    Each of `designs` is the path of a description, the name of a shipped example, a `Circuit` or a `Design`.
    The die goes to `out_dir/<name>`, or to `out_dir/<name>.failed` if a check failed, and each design gets
    a folder in `designs` there. `die` is one of the technology's dies, `auto` or `fit`. Without it, the die
    is the largest of the foundry's that a design names, or else `auto`.

    `progress` is called with a few words as each step starts. With `test_structures`, test structures fill
    the spare room of a foundry's die. `force` lets it write into a folder that is not a build.

    Returns the checks' verdict, findings and report. Raises InputError if a description is not valid or the
    designs differ in technology, and BuildError if one cannot be made or they do not fit.
    """
    if not name.strip() or not designs:
        raise InputError("A shared die needs a name and at least one design.", "Give both.")
    circuits = [_circuit(design) for design in designs]
    return _build(shared_order(circuits, name, die, test_structures), Path(out_dir), progress, force)


def _circuit(design: Source) -> Circuit:
    """Returns the `Circuit` for a YAML file's path, a shipped example's name, a `Design` or a `Circuit`."""
    circuit = design.circuit() if isinstance(design, Design) else design
    if not isinstance(circuit, Circuit):
        return load(examples.find(circuit))
    if circuit.place and Path(circuit.place.file).is_file():
        count_as_read(Path(circuit.place.file))  # So that the build does not replace it.
    return circuit


def _build(order: DieOrder, out_dir: Path, progress: Progress, force: bool) -> Verification:
    """Compiles, draws, writes and checks the die that `order` specifies, and returns the checks' result.

    gdsfactory is slow to load, so the output folder is checked first.
    """
    with staged_build(order.name, out_dir, force) as staged:
        progress("Loading gdsfactory")
        from apc_flows.fit_advice import advising_on_fit
        from apc_flows.passes import build_die

        technology = load_technology(next(iter(order.circuits.values())).technology)
        with advising_on_fit():
            return build_die(order, technology, staged, progress)
