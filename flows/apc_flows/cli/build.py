"""`apc build` and `apc verify`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apc_flows.cli.progress import stages
from apc_flows.cli.summary import AsJson, finish

if TYPE_CHECKING:
    from apc_flows.verify import Verification


Junit = Annotated[Path | None, typer.Option(help="Write the checks as JUnit XML here.")]


def build(
    design: Annotated[str, typer.Argument(help="A description's file, or the name of a shipped example.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="Where the build's folder goes.")] = Path(
        "gds_out"
    ),
    test_structures: Annotated[bool, typer.Option(help="Put test structures in spare room.")] = True,
    junit: Junit = None,
    as_json: AsJson = False,
) -> None:
    """Compile a design to a chip, check it from its GDS, and write its folder."""
    from apc_flows import examples
    from apc_flows.cli.junit import recorded
    from apc_pdk import load

    def run() -> Verification:
        circuit = load(examples.find(design))
        from apc_flows.build import build

        with stages() as progress:
            return build(circuit, out, progress, test_structures=test_structures)

    result = recorded(junit, design, run)
    finish(result, as_json, written=True)


def verify(
    folder: Annotated[Path, typer.Argument(help="A folder that `apc build` wrote.")],
    markers: Annotated[
        Path | None, typer.Option(help="Write the findings as KLayout markers (.lyrdb).")
    ] = None,
    junit: Junit = None,
    as_json: AsJson = False,
) -> None:
    """Repeat every check from a folder's GDS, description and settings."""
    from apc_flows.cli.junit import recorded
    from apc_flows.cli.outputs import require_apart, save
    from apc_flows.drc import write_markers
    from apc_flows.folder.names import MARKERS, files_of
    from apc_flows.verify import verify as run

    require_apart([markers, junit], [file for file in files_of(folder) if file.name != MARKERS])
    with stages() as progress:
        result = recorded(junit, str(folder), lambda: run(folder, progress))
    if markers:
        save(markers, lambda path: write_markers(result.findings, path))
    finish(result, as_json, written=False)
