"""Writes the sign-off sheet: what was checked and what was not, as JSON and as a page to print."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from apc_flows.folder.formats.report_json import DesignReport, design_reports
from apc_flows.reports.assumed import FIGURES, assumed_figures, assumed_value
from apc_flows.signoff.drc.checker import rule_names
from apc_flows.signoff.figures.fibre_loss import fibre_couplers
from apc_flows.signoff.function import TOLERANCE
from apc_flows.tapeout import naming
from apc_flows.tapeout.approval import Approved
from apc_flows.tapeout.decks import DeckRun
from apc_flows.tapeout.fibre_map import Fibre, setups_in_words
from apc_flows.tapeout.pad_map import Bond
from apc_flows.tapeout.sheet_map import die_map
from apc_pdk.captions import shortened
from apc_pdk.files.fields import abridged, counted
from apc_pdk.technology import Layer, shipped_technologies
from apc_pdk.technology.bands import WARNING
from apc_pdk.technology.superseded import as_built
from apc_pdk.technology_sections.base import layer_name

FORMAT, KIND = 1, "apc tapeout"
NEAR_LIMIT = 0.95
"""A wire whose full current is at least this share of its limit is pointed out."""
LIBRARIES = ("apc-pdk", "klayout", "numpy", "shapely", "matplotlib")
NOT_CHECKED = {
    "Silicon": "No device was simulated from its shape or measured. Models use the technology's parameters.",
    "Fabrication spread": "Random phase, coupler imbalance and crosstalk. A made chip needs calibration.",
    "Heat": "The die's and the wires' temperature, and a filament's life. Only its rise is estimated.",
    "Assembly": "The length and angle of bond wires, and the room that fibres, probes and glue need.",
    "Lettering": "Labels are kept clear of the waveguides, and are not read.",
}


@dataclass(frozen=True)
class Submission:
    """Gathers all that is known of a chip at tape-out, from which its sign-off sheet is written."""

    approved: Approved
    institution: str
    top_cell: str
    spelt_out: bool
    """This is True if the top cell's name has every letter of the institution's."""
    polygons: Mapping[Layer, int]
    """This counts the polygons on each layer that the chip draws on."""
    pads: Sequence[Bond]
    fibres: Sequence[Fibre]
    deck: DeckRun | None
    """This records the run of the foundry's DRC deck, or is None if no deck was given."""


def record(submission: Submission, files: Mapping[str, str]) -> dict[str, Any]:
    """Returns the contents of signoff.json, a tape-out's record of what was checked and what was not.

    `files` has the SHA-256 of each file of the tape-out that is already written, by its name.
    """
    approved, deck = submission.approved, submission.deck
    technology, report, outline = approved.technology, approved.report, approved.outline
    roles = technology.layers.names() | dict.fromkeys(technology.layers.never_fabricated(), "not fabricated")
    roles |= {layer: role.replace("_", " ") for role, layer in technology.layers.roles().items()}
    designs = [_design(summary) for summary in design_reports(report).values()]
    shifter = technology.phase_shifter
    full = shifter.drive(technology, shifter.setting_range(technology)[1], 0.0)
    volts = {"set": max(summary.get("voltage_v", 0.0) for summary in designs), "full": full["voltage_v"]}
    return {
        "format": FORMAT,
        "kind": KIND,
        "name": approved.stored.name,
        "institution": submission.institution,
        "foundry": technology.foundry,
        "technology": technology.name,
        "process": technology.title,
        "die": approved.die,
        "size_um": [outline.width(), outline.height()],
        "outline_um": [outline.left, outline.bottom, outline.right, outline.top],
        "template": report["template"],
        "top_cell": submission.top_cell,
        "files": dict(files),
        "attention": list(_attention(submission)),
        "readiness": report["readiness"],
        "steps": list(technology.submission.steps) if technology.submission else [],
        "checks": [{"check": check, "result": result} for check, result in _checks(submission, designs)],
        "not_checked": dict(_not_checked(submission)),
        "deck": deck and asdict(deck),
        "waivers": _waivers(approved),
        "advised": [asdict(judged.finding) for judged in approved.judged if judged.status == "advised"],
        "designs": designs,
        "facets": any(fibre_couplers(design).facets for design in approved.stored.designs),
        "power_mw": {
            "set": sum(summary["power_mw"] for summary in designs),
            "full": sum(summary["heaters"] for summary in designs) * full["power_mw"],
        },
        **({} if shifter.thermal else {"voltage_v": volts}),
        "limit_ma_per_um": technology.wiring.limit_ma_per_um,
        "pads": [asdict(pad) for pad in submission.pads],
        "fibres": [asdict(fibre) for fibre in submission.fibres],
        "fibre_setup": setups_in_words(submission.fibres),
        "layers": [
            {"layer": layer_name(layer), "role": roles.get(layer, ""), "polygons": count}
            for layer, count in submission.polygons.items()
            if layer in technology.layers.allowed()
        ],
        "assumptions": {
            path: {"value": assumed_value(technology, path), "reason": reason}
            for path, reason in report["assumptions"].items()
        },
        "rests_on": _rests_on(approved),
        "references": list(technology.references.values()),
        "notes": report["notes"],
        "versions": {**{name: version(name) for name in LIBRARIES}, "python": platform.python_version()},
        "sources": dict(approved.sources),
    }


def _design(report: DesignReport) -> dict[str, Any]:
    """Picks the sign-off sheet's figures (error, loss, heaters and power) from one design's report."""
    metrics: Mapping[str, Any] = report["metrics"]
    by_voltage = ("electro_optic_shifters", "voltage_v") if "voltage_v" in metrics else ()
    return {
        "name": report["name"],
        "states": len(report["states"]),
        "error": max(state["error"] for state in report["states"]),
        "scale": report["scale"],
        **{key: metrics[key] for key in ("insertion_loss_db", "heaters", "power_mw", *by_voltage)},
        "fibre_loss_db": metrics["fibre_loss_db"],
        "readiness": report["readiness"],
    }


def _rests_on(approved: Approved) -> dict[str, list[str]]:
    """Returns the unsourced process parameters on which a die's error, loss, power and voltage each depend.

    The parameters are given by their dotted keys in the technology file. With several designs on the die, one
    counts if it affects any of them.
    """
    paths = approved.report["assumptions"]
    designs = (replace(design, technology=approved.technology) for design in approved.stored.designs)
    resting = [assumed_figures(design, paths) for design in designs]
    return {
        figure: [path for path in paths if any(path in design[figure] for design in resting)]
        for figure in FIGURES
    }


def _waivers(approved: Approved) -> list[dict[str, Any]]:
    """Returns each design-rule waiver with the findings that it covers, as data for signoff.json."""
    return [
        {
            **{key: getattr(waiver, key) for key in ("name", "rule", "box_um", "reason")},
            "findings": [str(judged.finding) for judged in approved.judged if judged.waiver == waiver],
        }
        for waiver in approved.waivers
    ]


def _checks(submission: Submission, designs: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    """Yields each check's name and result in words, for the sign-off sheet.

    All have passed, or there would be no sheet. `designs` has the figures of each design on the die.
    """
    approved, deck = submission.approved, submission.deck
    waived = sum(judged.status == "waived" for judged in approved.judged)
    clean = f"no violation but the {waived} waived" if waived else "no violation"
    for book in approved.rulebooks:
        yield "Design rules", f"{len(rule_names(book.technology))} rules, from {book.title}: {clean}"
    titles = " and with ".join(book.title for book in approved.rulebooks if book.whole)
    yield "Extraction and LVS", f"Devices, waveguide lengths, wires and pads are as described, with {titles}"
    yield "Path lengths", "Paths that interfere are of one length"
    states = sum(design["states"] for design in designs)
    error = max(design["error"] for design in designs)
    yield "Function", f"Error {error:.1e} in {counted(states, 'control state')}; the limit is {TOLERANCE:g}"
    shares = [pad.full_ma / pad.limit_ma for pad in submission.pads if pad.limit_ma]
    loaded = f"At full drive, the most loaded wire is at {max(shares, default=0):.0%} of its limit"
    yield "Currents", loaded if shares else "No steady current flows"
    count = sum(submission.polygons.get(layer, 0) for layer in set(approved.technology.layers.allowed()))
    held = f"Each holds the {count:,} verified polygons, vertex for vertex: {clean}"
    yield "GDS and OASIS, read back", held
    if deck:
        markers = (
            f"no marker but the {sum(deck.accepted.values())} accepted" if deck.accepted else "no marker"
        )
        yield (
            "The foundry's deck",
            f"{deck.rules} rules of {deck.file} in {deck.klayout}, on layers "
            f"{', '.join(deck.layers) or 'none'} of both files: {markers}",
        )


def _not_checked(submission: Submission) -> Iterator[tuple[str, str]]:
    """Yields each topic that tape-out did not check, with an explanation, for the sign-off sheet."""
    if not submission.deck:
        yield "The foundry's own deck", "It is not shipped with apc-pdk. The option --deck runs it."
    if submission.approved.technology.layers.black_box in submission.polygons:
        what = "What the foundry puts in their place. Their cells' names and origins are checked."
        yield "Black boxes", what
    thermal = submission.approved.technology.phase_shifter.thermal
    if not thermal:
        yield "Voltage", "Breakdown between electrodes or wires, and the drift of a steady bias."
    for topic, explanation in NOT_CHECKED.items():
        if thermal or topic != "Heat":
            yield topic, explanation


def _attention(submission: Submission) -> Iterator[str]:
    """Yields a sentence on each thing that the engineer should know before signing off the chip."""
    approved, technology = submission.approved, submission.approved.technology
    yield from (note for note in approved.report["notes"] if WARNING in note)
    if not submission.spelt_out:
        yield (
            f"The top cell, {submission.top_cell}, cannot spell out the institution. "
            "A short name in Latin letters would be easier for the foundry to recognise."
        )
    if technology.name not in shipped_technologies():
        yield f"The technology {technology.name} is your own: its devices and parameters are as given."
    elif approved.rulebooks[0].technology != technology:
        yield f"The folder's copy of {technology.name} is not as shipped today. The chip passes under both."
        if approved.report["template"]:
            yield from as_built(technology, approved.rulebooks[0].technology)[1]
    if technology.submission is None:
        yield "The technology has no 'submission' section. Ask the foundry how it wants the top cell named."
    if any("" in (fibre.angle_deg, fibre.polarisation) for fibre in submission.fibres):
        yield "The packager needs grating.angle_deg and grating.polarisation, and the technology lacks one."
    elif any(float(fibre.angle_deg) < 0 for fibre in submission.fibres):
        yield "The fibres lean over the chip. Check that their arrays clear the bonds and each other."
    if not technology.dies:
        size = f"{approved.outline.width():g} × {approved.outline.height():g} µm"
        yield f"The technology lists no die, so the outline, {size}, is not checked against the area you buy."
    yield from _loaded_wires(submission)
    for waiver in _waivers(approved):
        if count := len(waiver["findings"]):
            covered = f"{counted(count, 'finding')} of {waiver['rule']}"
            yield f"Waiver '{waiver['name']}' covers {covered}. The foundry must agree to it."
        else:
            yield f"Waiver '{waiver['name']}' covers nothing."
    if submission.deck:
        for rule, count in submission.deck.accepted.items():
            yield f"You accepted {counted(count, 'marker')} of the deck's rule '{rule}'."
    if advised := sum(judged.status == "advised" for judged in approved.judged):
        yield f"The layout goes against advised rules in {counted(advised, 'place')}."
    for layer in sorted(submission.polygons.keys() - technology.layers.allowed()):
        yield f"Layer {layer_name(layer)} is not the foundry's, and is left out of the submission."
    dies = [name for name, die in technology.dies.items() if die.template]
    if dies and not approved.report["template"]:
        remedy = "" if approved.die in dies else f" A design that fits it gets it with 'die: {dies[0]}'."
        yield f"The pads and gratings are not on the foundry's packaging template.{remedy}"
    probed = {pad.net for pad in submission.pads if pad.use == "probe"}
    designs = approved.stored.designs
    inner = [
        design.circuit.name
        for design in designs
        if any(design.prefix + row.device in probed for row in design.drives)
    ]
    if inner:
        yield f"These have pads far from the die's edges, and are listed for probes: {', '.join(inner)}."


def _loaded_wires(submission: Submission) -> Iterator[str]:
    """Yields one warning if any pad's wire is near its current limit when its devices are driven fully."""
    shares = {pad.pad: pad.full_ma / pad.limit_ma for pad in submission.pads if pad.limit_ma}
    if loaded := [pad for pad, share in shares.items() if share >= NEAR_LIMIT]:
        technology = submission.approved.technology
        assumed = "assumed " if "wiring.limit_ma_per_um" in technology.assumptions else ""
        limit = technology.wiring.limit_ma_per_um
        wires = "the wire of pad {} carries" if len(loaded) == 1 else "the wires of pads {} carry up to"
        yield (
            f"At the most that calibration may need, {wires.format(abridged(loaded, 6))} "
            f"{max(shares.values()):.0%} of the {assumed}limit of {limit:g} mA/µm, "
            "which leaves no margin. Limit each driver to the pad map's full_ma, or widen the wires by "
            "building with a lower wiring.limit_ma_per_um."
        )


def write(folder: Path, sheet: Mapping[str, Any], die_png: bytes) -> None:
    """Writes a tape-out's sign-off sheet into `folder`, as signoff.html and signoff.json.

    `sheet` is the JSON's contents, and `die_png` is a picture of the design area.
    """
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source, style = (
        Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("sheet.html", "sheet.css")
    )
    drawing, legend = die_map(sheet, die_png)
    checksum = next(iter(sheet["files"].values()))
    footer = _css_text(f"{shortened(sheet['name'], 40)}, GDS {checksum[:16]}")
    page = environment.from_string(source).render(
        sheet, map=drawing, legend=legend, style=style, footer=footer, near_limit=NEAR_LIMIT, names=naming
    )
    (folder / naming.SHEET).write_bytes(page.encode())
    (folder / naming.RECORD).write_bytes(json.dumps(sheet, indent=1).encode() + b"\n")


def _css_text(text: str) -> str:
    """Escapes text for a CSS string, so that nothing in it can end the string or the style sheet."""
    return "".join(
        character if character.isascii() and character.isalnum() else f"\\{ord(character):06x}"
        for character in text
    )
