"""What the report says of the description's options that change a circuit's hardware: `fuse` and `mzi`."""

from collections.abc import Iterator
from typing import TypedDict

from apc_flows.folder.formats.report_figures import FootprintFigures, OptionFigures
from apc_flows.folder.record import Comparison, Footprint, Record
from apc_pdk.files.fields import abridged

MOST_NAMED = 6


class OptionEntries(TypedDict, total=False):
    """These are the keys of a report that say what an option of the description saved or cost."""

    fuse: OptionFigures
    mzi: OptionFigures


def option_figures(record: Record) -> OptionEntries:
    """Returns the report's entries on what the design options `fuse` and `mzi` saved or cost in a build.

    `fuse` merges consecutive gates into one, and `mzi` makes the MZIs tolerant of uneven couplers. Each
    option that was used gets the circuit's phase shifters, length and loss, with it and without it.
    """
    entries = OptionEntries()
    merged = {
        fusion.gate.name: [member.name for member in fusion.members]
        for fusion in record.schematic.diagram.fusions
    }
    if comparison := record.comparisons.get("fuse"):
        sizes = _comparison_figures(comparison)
        # The two orders of the keys are those that report.json has always had.
        entries["fuse"] = {"merged": merged, **sizes} if merged else {**sizes, "merged": {}}
    if comparison := record.comparisons.get("mzi"):
        entries["mzi"] = _comparison_figures(comparison)
    if merged and "fuse" not in entries:  # A layout that the user assembled records no comparison.
        entries["fuse"] = {"merged": merged}
    return entries


def _comparison_figures(comparison: Comparison) -> OptionFigures:
    without = _footprint_figures(comparison.other) if comparison.other else None
    return {"with": _footprint_figures(comparison.chosen), "without": without}


def _footprint_figures(footprint: Footprint) -> FootprintFigures:
    return {
        "phase_shifters": footprint.phase_shifters,
        "length_um": footprint.length_um,
        "loss_db": footprint.loss_db,
    }


def option_notes(record: Record) -> Iterator[str]:
    """Yields sentences for the report on what two design options saved or cost in a build.

    One option merges consecutive gates into one, and those gates are named. The other makes the MZIs tolerant
    of uneven couplers.
    """
    fusions = record.schematic.diagram.fusions
    for fusion in fusions:
        names = abridged([member.name for member in fusion.members], MOST_NAMED)
        yield f"{len(fusion.members)} gates are fused into '{fusion.gate.name}': {names}."
    if comparison := record.comparisons.get("fuse"):
        nothing = "Nothing is fused: no gates that follow one another need less hardware as one."
        yield _change_in_words("Fusing", comparison) if fusions else nothing
    if comparison := record.comparisons.get("mzi"):
        yield _change_in_words("Making the MZIs tolerant", comparison)


def _change_in_words(option: str, comparison: Comparison) -> str:
    """Returns a sentence on how a design option changes a circuit's phase shifter count, length and loss.

    `option` is the sentence's subject, such as "Fusing". `comparison` has the figures with and without the
    option.
    """
    after, before = comparison.chosen, comparison.other
    if before is None:
        return f"{option} leaves {after.phase_shifters} phase shifters. Without it: {comparison.why_no_other}"
    return (
        f"{option} takes the circuit from {before.phase_shifters} to {after.phase_shifters} phase shifters, "
        f"and in one row from {before.length_um} to {after.length_um} µm and from {before.loss_db:.2f} to "
        f"{after.loss_db:.2f} dB of loss."
    )
