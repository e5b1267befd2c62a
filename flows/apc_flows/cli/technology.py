"""The command `apc technology` and its subcommands, which list, copy, import, check and export."""

import os
import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from apc_flows.cli.outputs import Force, write
from apc_flows.folder import kinds
from apc_pdk.errors import InputError, Place
from apc_pdk.files.fields import UNPRINTABLE

technology = typer.Typer(help="List, copy, import, check and export technologies.")

Name = Annotated[str, typer.Argument(help="A shipped technology, or the path of a file.")]
Output = Annotated[Path, typer.Argument(help="The file to write.")]
WITHOUT = {
    "crossing": "circuits whose rails cross are refused",
    "splitter_rotator": "the encoding 'polarisation' is refused",
    "frame": "a die has any size, and no exclusion zone",
}
"""For each device that apc cannot draw itself, this says what follows if an imported PDK has no cell for it.
"""


@technology.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_shipped()


@technology.command("list")
def list_shipped() -> None:
    """List the shipped technologies."""
    from apc_pdk.technology import load_technology, shipped_technologies

    names = shipped_technologies()
    for name in names:
        process = load_technology(name)
        note = "" if process.foundry else " (no foundry makes it)"
        typer.echo(f"{name:{max(map(len, names))}}  {process.title}{note}")


@technology.command()
def copy(name: Name, output: Output, force: Force = False) -> None:
    """Write a technology as one file to edit, named after that file."""
    from apc_pdk.technology import load_technology, shipped_technologies, technology_yaml
    from apc_pdk.technology.bands import with_bands

    process = load_technology(name).model_copy(update={"name": _named_after(output)})
    content = technology_yaml(with_bands(process, map(load_technology, shipped_technologies()))).encode()
    write(output, kinds.unedited("copy of this technology", content), content, force, name)
    typer.echo(f"Wrote {output}. Name it after 'technology:' in a description, or after --technology.")


@technology.command("import")
def import_(
    module: Annotated[str, typer.Argument(help="An installed gdsfactory PDK, as MODULE or MODULE:NAME.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="The technology file to write.")],
    cell: Annotated[
        list[str] | None, typer.Option(help="The cell to use in a role, as ROLE=NAME. The name may be none.")
    ] = None,
    force: Force = False,
) -> None:
    """Turn a gdsfactory PDK into one technology file. This runs the PDK's code."""
    for pair in cell or ():
        if "=" not in pair:
            raise InputError(f"--cell {pair} names no role.", "Write it as --cell coupler=mmi2x2.")
    wanted = {
        role.strip().lower().replace("fiber", "fibre"): name.strip()
        for role, _, name in (pair.partition("=") for pair in cell or ())
    }
    typer.echo(f"Reading {module}", err=True)
    from apc_components.importing.importer import import_pdk
    from apc_pdk.technology import technology_yaml
    from apc_pdk.technology.schema import parameter_at

    sys.path.append(os.getcwd())
    with redirect_stdout(sys.stderr), warnings.catch_warnings(action="ignore"):
        imported = import_pdk(module, _named_after(out), wanted)
    content = technology_yaml(imported.technology).encode()
    write(out, kinds.unedited("import of this PDK", content), content, force)
    for role, name in {"waveguide": imported.waveguide, **imported.cells}.items():
        instead = WITHOUT.get(role, "drawn by apc")
        typer.echo(f"{role:18}{name or f'none: {instead}'}")
        if role in imported.refusals:
            typer.echo(f"{'':18}{imported.refusals[role]}")
    for role, layers in imported.conductors.items():
        typer.echo(f"{role:18}{', '.join(layers) or 'none'}")
    for caveat in imported.technology.caveats:
        typer.echo(caveat)
    typer.echo("The PDK does not give these, so they are assumed. Correct them in the file:")
    for path, reason in imported.technology.assumptions.items():
        typer.echo(f"  {path} = {parameter_at(imported.technology, path)}: {reason}")
    typer.echo(f"Wrote {out}. Name it after 'technology:' in a description.")


def _named_after(file: Path) -> str:
    """Returns the name for a technology that is written to this file: its stem, made printable."""

    return " ".join(UNPRINTABLE.sub("_", file.stem).split()) or "technology"


@technology.command()
def check(name: Name) -> None:
    """Validate a technology, and check its own devices against its rules."""
    from apc_flows.die.samples import sample_layout
    from apc_flows.signoff.drc import judge, reports
    from apc_flows.signoff.heat import heat_in_words, heater_heat
    from apc_pdk.technology import load_technology, shipped_technologies
    from apc_pdk.technology.bands import out_of_band
    from apc_pdk.technology.corrections import corrections, what_changed
    from apc_pdk.technology.data_inheritance import data_notes

    process = load_technology(name)
    verdict = judge(sample_layout(process), process, any_outline=True, strict=True)
    typer.echo(f"{process.name}: {len(process.sources)} parameters have a source; these are assumed:")
    for path, reason in process.assumptions.items():
        typer.echo(f"  {path}: {reason}")
    typer.echo(reports.as_text(verdict, "its devices"))
    for note in [*out_of_band(process, map(load_technology, shipped_technologies())), *data_notes(process)]:
        typer.echo(note)
    for correction in corrections(process):
        typer.echo(f"This file has a value of an earlier release. {what_changed(process, correction)}")
    heat = heater_heat(process)
    for line in heat_in_words(heat):
        typer.echo(line)
    if not verdict.passed or heat.too_hot:
        raise typer.Exit(1)


@technology.command()
def layers(name: Name, output: Output, force: Force = False) -> None:
    """Export KLayout layer properties (.lyp)."""
    from apc_flows.signoff.drc.layer_properties import layer_properties
    from apc_pdk.technology import load_technology

    write(output, kinds.LAYERS, layer_properties(load_technology(name)), force, name)
    typer.echo(f"Wrote {output}. In KLayout, open it with File > Load Layer Properties.")


@technology.command()
def deck(name: Name, output: Output, force: Force = False) -> None:
    """Export the design rules as a KLayout deck (.drc or .lydrc) that runs without apc-pdk."""
    from apc_flows.signoff.drc.deck import deck_macro, deck_script
    from apc_pdk.technology import load_technology

    if output.suffix not in (".drc", ".lydrc"):
        cause = "KLayout knows a deck by the end of its name."
        raise InputError(cause, "End the name in .drc or .lydrc.", Place(str(output)))
    text = (deck_script if output.suffix == ".drc" else deck_macro)(load_technology(name))
    write(output, kinds.DECK, text.encode(), force, name)
    typer.echo(f"Wrote {output}. Run it with: klayout -b -r {output} -rd input=LAYOUT -rd report=OUT.lyrdb")
