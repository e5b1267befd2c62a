"""Verifies a folder again under its foundry's rules, and refuses one that must not go there."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import file_digest
from pathlib import Path
from typing import Any

from klayout import db

from apc_components.foundry_cells.cell_files import self_contained
from apc_components.geometry.layout_files import cell_name, largest_top
from apc_flows.folder import names
from apc_flows.folder.built import StoredDie, read_die
from apc_flows.folder.outdated import require_current_values
from apc_flows.layouts import read_layout
from apc_flows.signoff.checks import Progress
from apc_flows.signoff.drc import Waiver, check_layout, read_waivers
from apc_flows.signoff.drc.verdict import Judged
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.shared import check_die
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.errors import BuildError, Place
from apc_pdk.files.fields import UNPRINTABLE, abridged, counted
from apc_pdk.technology import Technology, load_technology, nm, shipped_technologies
from apc_pdk.technology_sections.process import PLACEHOLDER

MOST_FINDINGS = 8
_SAME_FOUNDRY = (
    "Your technology names the same foundry. If it is another of that foundry's processes, say which in its "
    "'foundry' key; otherwise keep these rules, or waive what the foundry accepts."
)
_READ = (names.DESIGN, names.TECHNOLOGY, names.RECORD, names.SHARED, names.SETTINGS, names.PADS, names.PORTS)
_PASSIVE = "Build the design on a foundry's technology, such as cornerstone_si220."


@dataclass(frozen=True)
class Approved:
    """A folder that has passed every check again, with all that the package is made from."""

    stored: StoredDie
    """The folder's contents, with the shipped technology in place of its copy where the design names one."""
    layout: db.Layout
    top: db.Cell
    outline: db.DBox
    rulebooks: Sequence[Rulebook]
    report: Mapping[str, Any]
    judged: Sequence[Judged]
    """Advised and waived findings."""
    waivers: Sequence[Waiver]
    sources: Mapping[str, str]
    """The SHA-256 of each file that was verified, by its path in the folder."""

    @property
    def technology(self) -> Technology:
        return self.stored.technology

    @property
    def die(self) -> str:
        return self.stored.designs[0].record.die


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _digests(stored: StoredDie) -> dict[str, str]:
    folders = [stored.folder, *(design.folder for design in stored.designs)]
    files = [stored.gds, *(folder / name for folder in folders for name in _READ)]
    return {file.relative_to(stored.folder).as_posix(): digest(file) for file in files if file.is_file()}


def _read(folder: Path) -> tuple[StoredDie, db.Layout, dict[str, str]]:
    """The folder, its layout and its files' checksums. Raises BuildError if a build replaces it meanwhile."""
    sources = _digests(read_die(folder))
    stored = read_die(folder)
    layout = read_layout(stored.gds)
    if _digests(stored) != sources:
        cause = "The folder changed while it was being read."
        raise BuildError(cause, "Let the build finish, and try again.", Place(str(folder)))
    return stored, layout, sources


def approve(folder: Path, waiver_file: str | Path | None, progress: Progress) -> Approved:
    """Checks a folder afresh, trusting neither its report nor its netlist. Raises BuildError if it fails."""
    stored, layout, sources = _read(folder)
    if names.is_build(failed := Path(f"{stored.folder.resolve()}{names.FAILED}")):
        cause = f"The last build of this design failed, in {failed.name}, so this is an earlier chip."
        remedy = f"Mend the design and build it again. To send the earlier chip, remove {failed.name}."
        raise BuildError(cause, remedy, Place(str(folder)))
    books = rulebooks(stored)
    for design in stored.designs:
        require_current_values(design)
    technology = [book.technology for book in books if book.whole][-1]
    top = largest_top(layout)
    for book in books:
        outline = design_area(stored, top, book.technology)
    waivers = read_waivers(waiver_file, technology) if waiver_file else ()

    # The checks run under the technology that a description names, and under the folder's copy.
    designs, remedy = stored.designs, "`apc verify` lists every finding. Mend the design and build it again."
    if technology.name in shipped_technologies():
        designs = tuple(replace(d, circuit=replace(d.circuit, technology=technology.name)) for d in designs)
    if technology != stored.technology:
        remedy = f"Its {names.TECHNOLOGY} is not {technology.name} as shipped today. Build the design again."
    result = check_die(replace(stored, designs=designs), layout, progress, strict=False)
    judged = require_clean(result.findings, waivers, top, "The design fails its checks", remedy, stored.gds)
    for book in books:
        if not book.whole:
            findings, failure = check_layout(layout, book.technology, top=top), f"It breaks {book.title}"
            judged += require_clean(findings, waivers, top, failure, _SAME_FOUNDRY, stored.gds)
    stored, judged = replace(stored, technology=technology), list(dict.fromkeys(judged))
    return Approved(stored, layout, top, outline, books, result.report, judged, waivers, sources)


def require_clean(
    findings: Iterable[Finding],
    waivers: Sequence[Waiver],
    top: db.Cell,
    failure: str,
    remedy: str,
    file: Path,
) -> list[Judged]:
    """Raises BuildError unless every finding is advised or waived. Only design rules can be waived."""
    name, judged = cell_name(top), []
    for finding in findings:
        covering = (waiver for waiver in waivers if finding.check == "drc" and waiver.covers(finding, name))
        judged.append(Judged(finding, name, next(covering, None)))
    if faults := [item.finding for item in judged if item.status == "violation"]:
        lines = [UNPRINTABLE.sub("\ufffd", f"  {fault.check} {fault}") for fault in faults[:MOST_FINDINGS]]
        cause = "\n".join([f"{failure}, with {counted(len(faults), 'finding')}:", *lines])
        raise BuildError(cause, remedy, Place(str(file)))
    return judged


@dataclass(frozen=True)
class Rulebook:
    """A technology under which a chip must pass."""

    technology: Technology
    title: str
    whole: bool
    """Whether every check is run under it, and not only its design rules."""


def rulebooks(stored: StoredDie) -> list[Rulebook]:
    """The technologies under which a folder must pass: its editable copy, and shipped ones that apply.

    Raises BuildError if no foundry makes the design.
    """
    own, shipped = stored.technology, [load_technology(name) for name in shipped_technologies()]
    claimed = {own.name.casefold(), *(design.circuit.technology.casefold() for design in stored.designs)}
    named = [self_contained(technology) for technology in shipped if technology.name in claimed]
    for technology in (own, *named):
        _require_made(technology, shipped, Place(str(stored.folder / names.TECHNOLOGY)))
    boxes = [
        d.prefix + n for d in stored.designs for n in d.schematic.netlist.where(lambda t: t.is_black_box(own))
    ]
    if boxes:
        cause = f"The design holds black boxes, which have no masks: {abridged(boxes, 3)}."
        raise BuildError(cause, _PASSIVE, Place(str(stored.folder)))

    if len(named) > 1:
        cause = f"The folder names two technologies, {' and '.join(other.name for other in named)}."
        raise BuildError(cause, "Build the design again.", Place(str(stored.folder)))
    books = [] if own in named else [Rulebook(own, f"the folder's copy of {own.name}", True)]
    books += [Rulebook(technology, f"{technology.name} as shipped", True) for technology in named]
    applied = [_rules(technology) for technology in named]
    for technology in _same_process(own, shipped):
        if _rules(technology) not in applied:
            applied.append(_rules(technology))
            books.append(Rulebook(technology, f"the rules of {technology.name} as shipped", False))
    return books


def _same_process(own: Technology, shipped: list[Technology]) -> list[Technology]:
    """A foundry's processes are told apart by their waveguides' layer. An unknown layer escapes none."""
    offered = [technology for technology in shipped if _foundry(technology) == _foundry(own)]
    return [other for other in offered if other.layers.silicon == own.layers.silicon] or offered


def _rules(technology: Technology) -> tuple[object, ...]:
    """What the technologies for two bands of one process share."""
    return technology.layers, technology.drc, technology.rules, technology.dies


def _foundry(technology: Technology) -> str:
    return (technology.foundry or "").casefold()


def _require_made(technology: Technology, shipped: list[Technology], place: Place) -> None:
    if not technology.foundry:
        raise BuildError(f"No foundry makes {technology.name}, so it cannot be taped out.", _PASSIVE, place)
    if placeholders := [path for path, why in technology.assumptions.items() if why == PLACEHOLDER]:
        cause = f"These design rules of {technology.name} are placeholders: {abridged(placeholders, 6)}."
        remedy = "Give the foundry's own in the technology file, each with its source, and build again."
        raise BuildError(cause, remedy, place)
    for unmade in (other for other in shipped if not other.foundry):
        for own in DEVICE_TYPES.values():
            if own.black_box and (part := own.parameters(technology)) and part == own.parameters(unmade):
                cause = f"{technology.name} has the black boxes of {unmade.name}, which no foundry makes."
                raise BuildError(cause, _PASSIVE, place)


def design_area(stored: StoredDie, top: db.Cell, technology: Technology) -> db.DBox:
    """The drawn outline. Raises BuildError unless it is the foundry's die that the folder says it is.

    A foundry that lists no dies sells any area.
    """
    built_as = stored.designs[0].record.die
    index = top.layout().find_layer(*technology.layers.outline)
    outline = db.Region() if index is None else db.Region(top.begin_shapes_rec(index)).merged()
    box, die = outline.bbox(), technology.design_area(built_as)
    sold = [(own.width_um, own.height_um) for own in technology.dies.values()]
    listed = die and (die.width_um, die.height_um) in sold
    listed = die and listed and (box.width(), box.height()) == (nm(die.width_um), nm(die.height_um))
    if outline.is_box() and (listed or not technology.dies):
        return box.to_dtype(top.layout().dbu)
    drawn = f"{box.width() / 1000:.10g} × {box.height() / 1000:.10g} µm" if outline.is_box() else "no box"
    offered = " or ".join(
        f"'die: {name}' ({size.width_um:.10g} × {size.height_um:.10g} µm)"
        for name, size in technology.dies.items()
    )
    if stored.designs[0].record.assembled:
        sizes = " or ".join(f"{d.width_um:.10g} × {d.height_um:.10g} µm" for d in technology.dies.values())
        cause = f"The layout is not on a die of {technology.foundry}: its outline is {drawn}."
        remedy = f"Draw one box of {sizes or 'any size'} as its outline, and verify the layout again."
        raise BuildError(cause, remedy, Place(str(stored.gds)))
    raise BuildError(
        f"The design is not on a die of {technology.foundry}: "
        f"it was built as '{built_as}', and its outline is {drawn}.",
        f"Build it with {offered}." if offered else "Build the design again.",
        Place(str(stored.gds)),
    )
