"""The command `apc tapeout`, which writes the package for the foundry and the packager."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apc_flows.cli.outputs import Force, require_plain_name
from apc_flows.cli.progress import stages
from apc_pdk.errors import BuildError

if TYPE_CHECKING:
    from apc_flows.tapeout import Package


def tapeout(
    folder: Annotated[Path, typer.Argument(help="A folder that `apc build` or `apc share` wrote.")],
    institution: Annotated[str, typer.Option(help="Who submits. The top cell is named after it.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="The package's folder.")],
    waivers: Annotated[Path | None, typer.Option(help="A file of accepted design-rule violations.")] = None,
    deck: Annotated[Path | None, typer.Option(help="Also run the foundry's own KLayout deck.")] = None,
    accept_marker: Annotated[
        list[str] | None, typer.Option(metavar="RULE", help="A rule of the deck that may mark the layout.")
    ] = None,
    force: Force = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the sign-off sheet as JSON.")] = False,
) -> None:
    """Verify a chip again, and write the files that the foundry and the packager need."""
    from apc_flows.tapeout import naming
    from apc_flows.tapeout import tapeout as run

    require_plain_name(out)
    try:
        with stages() as progress:
            options: dict[str, Any] = {"waivers": waivers, "deck": deck, "progress": progress, "force": force}
            package = run(folder, institution, out, accepted_markers=accept_marker or (), **options)
    except BuildError as error:
        stale = f"\nThe package in {out} is from an earlier run." if (out / naming.RECORD).exists() else ""
        raise BuildError(error.cause, error.remedy + stale, error.place) from None
    print(json.dumps(package.signoff) if as_json else "\n".join(_summary(package)))


def _summary(package: Package) -> list[str]:
    """Returns the lines that `apc tapeout` prints: what was packaged and checked, and what to upload."""
    from apc_flows.tapeout import naming

    sheet = package.signoff
    template = ", on the packaging template" if sheet["template"] else ""
    rows = {
        "chip": f"{sheet['technology']}, {sheet['die']} die{template}; top cell {sheet['top_cell']}",
        "checked": "DRC, LVS, function, and both layouts read back; "
        + (f"the deck {sheet['deck']['file']}" if sheet["deck"] else "not the foundry's own deck (--deck)"),
        **_drive(sheet),
        "upload": f"{package.gds}, or the .oas beside it",
        "read": str(package.folder / naming.SHEET),
    }
    lines = [f"{sheet['name']}: packaged for {sheet['foundry']}"]
    lines += [f"  {key:9}{text}" for key, text in rows.items()]
    return lines + [f"  note     {note}" for note in sheet["attention"]]


def _drive(sheet: dict[str, Any]) -> dict[str, str]:
    """Returns a {label: text} row to print on the electrical drive that a chip's phase shifters need.

    `sheet` is the tape-out's sign-off data. The row gives volts if they draw no current, and otherwise the
    power and how near the wires are to their current limit.
    """
    if volts := sheet.get("voltage_v"):
        return {"drive": f"up to {volts['set']:.1f} V as set, {volts['full']:.1f} V at full drive"}
    power = sheet["power_mw"]
    shares = [pad["full_ma"] / pad["limit_ma"] for pad in sheet["pads"] if pad["limit_ma"]]
    return {
        "power": f"{power['set']:.0f} mW as set, {power['full']:.0f} mW at full drive; "
        f"wires at up to {max(shares, default=0):.0%} of their limit"
    }
