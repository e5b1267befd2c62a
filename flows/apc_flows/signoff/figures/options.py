"""What the report says of the options that change a circuit's hardware."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from apc_flows.folder.record import Comparison, Record
from apc_pdk.files.fields import abridged

MOST_NAMED = 6


def options_json(record: Record) -> dict[str, Any]:
    """The entries of report.json, each under the option's key."""
    found: dict[str, Any] = {
        key: {"with": asdict(own.chosen), "without": own.other and asdict(own.other)}
        for key, own in record.comparisons.items()
    }
    if fusions := record.schematic.diagram.fusions:
        merged = {own.gate.name: [member.name for member in own.members] for own in fusions}
        found["fuse"] = {"merged": merged, **found.get("fuse", {})}
    elif "fuse" in found:
        found["fuse"]["merged"] = {}
    return found


def option_notes(record: Record) -> Iterator[str]:
    fusions = record.schematic.diagram.fusions
    for own in fusions:
        names = abridged([member.name for member in own.members], MOST_NAMED)
        yield f"{len(own.members)} gates are fused into '{own.gate.name}': {names}."
    if comparison := record.comparisons.get("fuse"):
        nothing = "Nothing is fused: no gates that follow one another need less hardware as one."
        yield _change("Fusing", comparison) if fusions else nothing
    if comparison := record.comparisons.get("mzi"):
        yield _change("Making the MZIs tolerant", comparison)


def _change(what: str, comparison: Comparison) -> str:
    own, other = comparison.chosen, comparison.other
    if other is None:
        return f"{what} leaves {own.phase_shifters} phase shifters. Without it: {comparison.why_no_other}"
    return (
        f"{what} takes the circuit from {other.phase_shifters} to {own.phase_shifters} phase shifters, and "
        f"in one row from {other.length_um} to {own.length_um} µm and from {other.loss_db:.2f} to "
        f"{own.loss_db:.2f} dB of loss."
    )
