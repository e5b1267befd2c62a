"""Verifies a folder again under its foundry's rules, and refuses one that must not go there."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import file_digest
from pathlib import Path

from klayout import db

from apc_components.foundry_cells.cell_files import self_contained
from apc_components.geometry.layout_files import cell_name, largest_top
from apc_flows.folder import names
from apc_flows.folder.built import StoredDie, read_die
from apc_flows.folder.formats.report_json import Report
from apc_flows.folder.outdated import require_current_values
from apc_flows.layouts import read_layout
from apc_flows.signoff.checks import Progress
from apc_flows.signoff.drc import Waiver, check_layout, read_waivers
from apc_flows.signoff.drc.verdict import Judged
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.shared_die import check_die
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
    """Holds a build's folder that has passed every check again, with all that its package is made from."""

    stored: StoredDie
    """These are the folder's contents.

    Where the design names a shipped technology, that replaces its copy.
    """
    layout: db.Layout
    top: db.Cell
    outline: db.DBox
    """This is the design area, in µm."""
    rulebooks: Sequence[Rulebook]
    """The chip has passed under each of these technologies."""
    report: Report
    """This is the report of the checks that were run again."""
    judged: Sequence[Judged]
    """These findings remain, and each is either advised or waived."""
    waivers: Sequence[Waiver]
    sources: Mapping[str, str]
    """This maps the path of each verified file in the folder to its SHA-256."""

    @property
    def technology(self) -> Technology:
        return self.stored.technology

    @property
    def die(self) -> str:
        """Returns the name of the die size for which the chip was built."""
        return self.stored.designs[0].record.die


def digest(path: Path) -> str:
    """Returns the SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _digests(stored: StoredDie) -> dict[str, str]:
    """Returns the SHA-256 of each file of a build that the checks read, by its path in the folder."""
    folders = [stored.folder, *(design.folder for design in stored.designs)]
    files = [stored.gds, *(folder / name for folder in folders for name in _READ)]
    return {file.relative_to(stored.folder).as_posix(): digest(file) for file in files if file.is_file()}


def _read(folder: Path) -> tuple[StoredDie, db.Layout, dict[str, str]]:
    """Reads a build's folder, and returns its contents, its layout and its files' checksums.

    Raises BuildError if a build replaces the folder meanwhile.
    """
    sources = _digests(read_die(folder))
    stored = read_die(folder)
    layout = read_layout(stored.gds)
    if _digests(stored) != sources:
        cause = "The folder changed while it was being read."
        raise BuildError(cause, "Let the build finish, and try again.", Place(str(folder)))
    return stored, layout, sources


def approve(folder: Path, waiver_file: str | Path | None, progress: Progress) -> Approved:
    """Runs DRC, LVS and simulation afresh on a build's folder before tape-out, trusting no stored result.

    `waiver_file` lists accepted design-rule violations, and `progress` is called with the name of each step.
    Returns the verified layout with its report and file hashes. Raises BuildError if the chip fails a check
    or must not go to a foundry.
    """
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
    designs = stored.designs
    remedy = "`apc verify` lists every finding. Mend the design and build it again."
    if technology.name in shipped_technologies():
        designs = tuple(
            replace(design, circuit=replace(design.circuit, technology=technology.name)) for design in designs
        )
    if technology != stored.technology:
        remedy = f"Its {names.TECHNOLOGY} is not {technology.name} as shipped today. Build the design again."
    result = check_die(replace(stored, designs=designs), layout, progress, strict=False)
    judged = require_clean(result.findings, waivers, top, "The design fails its checks", remedy, stored.gds)
    for book in books:
        if not book.whole:
            findings = check_layout(layout, book.technology, top=top)
            failure = f"It breaks {book.title}"
            judged += require_clean(findings, waivers, top, failure, _SAME_FOUNDRY, stored.gds)
    stored = replace(stored, technology=technology)
    judged = list(dict.fromkeys(judged))
    return Approved(stored, layout, top, outline, books, result.report, judged, waivers, sources)


def require_clean(
    findings: Iterable[Finding],
    waivers: Sequence[Waiver],
    top: db.Cell,
    failure: str,
    remedy: str,
    file: Path,
) -> list[Judged]:
    """Raises BuildError unless each finding of a layout's checks is only advisory or has a waiver.

    Only design rules can be waived. Returns the findings, each with its waiver if it has one. The error
    starts with `failure`, ends with `remedy` and names `file`.
    """
    name = cell_name(top)
    judged = []
    for finding in findings:
        covering = (waiver for waiver in waivers if finding.check == "drc" and waiver.covers(finding, name))
        judged.append(Judged(finding, name, next(covering, None)))
    if faults := [entry.finding for entry in judged if entry.status == "violation"]:
        lines = [UNPRINTABLE.sub("\ufffd", f"  {fault.check} {fault}") for fault in faults[:MOST_FINDINGS]]
        cause = "\n".join([f"{failure}, with {counted(len(faults), 'finding')}:", *lines])
        raise BuildError(cause, remedy, Place(str(file)))
    return judged


@dataclass(frozen=True)
class Rulebook:
    """Names a technology under which a chip must pass before it is taped out."""

    technology: Technology
    title: str
    """Messages and the sign-off sheet call the technology by these words."""
    whole: bool
    """This is True if every check is run under the technology, and False if only its design rules are."""


def rulebooks(stored: StoredDie) -> list[Rulebook]:
    """Returns the technologies (process descriptions with design rules) that a chip must pass for tape-out.

    They are the copy in the build's folder, which a user can edit, and those shipped with apc-pdk that have
    the same name or process. Raises BuildError if no foundry makes the design.
    """
    folder_copy = stored.technology
    shipped = [load_technology(name) for name in shipped_technologies()]
    claimed = {
        folder_copy.name.casefold(),
        *(design.circuit.technology.casefold() for design in stored.designs),
    }
    named = [self_contained(technology) for technology in shipped if technology.name in claimed]
    for technology in (folder_copy, *named):
        _require_made(technology, shipped, Place(str(stored.folder / names.TECHNOLOGY)))
    black_boxes = [
        design.prefix + name
        for design in stored.designs
        for name in design.schematic.netlist.where(lambda device_type: device_type.is_black_box(folder_copy))
    ]
    if black_boxes:
        cause = f"The design holds black boxes, which have no masks: {abridged(black_boxes, 3)}."
        raise BuildError(cause, _PASSIVE, Place(str(stored.folder)))

    if len(named) > 1:
        cause = f"The folder names two technologies, {' and '.join(other.name for other in named)}."
        raise BuildError(cause, "Build the design again.", Place(str(stored.folder)))
    books = (
        []
        if folder_copy in named
        else [Rulebook(folder_copy, f"the folder's copy of {folder_copy.name}", True)]
    )
    books += [Rulebook(technology, f"{technology.name} as shipped", True) for technology in named]
    applied = [_rules(technology) for technology in named]
    for technology in _same_process(folder_copy, shipped):
        if _rules(technology) not in applied:
            applied.append(_rules(technology))
            books.append(Rulebook(technology, f"the rules of {technology.name} as shipped", False))
    return books


def _same_process(wanted: Technology, shipped: list[Technology]) -> list[Technology]:
    """Returns the shipped technologies that describe the same foundry process as `wanted`.

    A foundry's processes are told apart by their waveguide layer. If none has the layer of `wanted`, all of
    that foundry's are returned, so that a changed layer escapes no rule.
    """
    offered = [technology for technology in shipped if _foundry(technology) == _foundry(wanted)]
    return [other for other in offered if other.layers.silicon == wanted.layers.silicon] or offered


def _rules(technology: Technology) -> tuple[object, ...]:
    """Returns a technology's layers, design rules and die sizes, to tell if two have the same rules.

    The technologies for different wavelength bands of one foundry process share all of these.
    """
    return technology.layers, technology.drc, technology.rules, technology.dies


def _foundry(technology: Technology) -> str:
    """Returns the name of a technology's foundry in lower case, for comparing, or "" if it has none."""
    return (technology.foundry or "").casefold()


def _require_made(technology: Technology, shipped: list[Technology], place: Place) -> None:
    """Raises BuildError if a technology cannot be fabricated, and so must not be taped out.

    That is so if it names no foundry, has placeholder design rules, or borrows a black-box device from one of
    the `shipped` technologies that no foundry makes.
    """
    if not technology.foundry:
        raise BuildError(f"No foundry makes {technology.name}, so it cannot be taped out.", _PASSIVE, place)
    if placeholders := [path for path, why in technology.assumptions.items() if why == PLACEHOLDER]:
        cause = f"These design rules of {technology.name} are placeholders: {abridged(placeholders, 6)}."
        remedy = "Give the foundry's own in the technology file, each with its source, and build again."
        raise BuildError(cause, remedy, place)
    for unmade in (other for other in shipped if not other.foundry):
        for device_type in DEVICE_TYPES.values():
            if (
                device_type.black_box
                and (part := device_type.parameters(technology))
                and part == device_type.parameters(unmade)
            ):
                cause = f"{technology.name} has the black boxes of {unmade.name}, which no foundry makes."
                raise BuildError(cause, _PASSIVE, place)


def design_area(stored: StoredDie, top: db.Cell, technology: Technology) -> db.DBox:
    """Returns the die outline that is drawn in the cell `top`, as a box in µm.

    Raises BuildError unless it is a rectangle of the foundry's die size that the build recorded. If the
    technology lists no die sizes, any rectangle passes.
    """
    built_as = stored.designs[0].record.die
    index = top.layout().find_layer(*technology.layers.outline)
    outline = db.Region() if index is None else db.Region(top.begin_shapes_rec(index)).merged()
    box = outline.bbox()
    die = technology.design_area(built_as)
    sold = [(area.width_um, area.height_um) for area in technology.dies.values()]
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
        sizes = " or ".join(
            f"{area.width_um:.10g} × {area.height_um:.10g} µm" for area in technology.dies.values()
        )
        cause = f"The layout is not on a die of {technology.foundry}: its outline is {drawn}."
        remedy = f"Draw one box of {sizes or 'any size'} as its outline, and verify the layout again."
        raise BuildError(cause, remedy, Place(str(stored.gds)))
    raise BuildError(
        f"The design is not on a die of {technology.foundry}: "
        f"it was built as '{built_as}', and its outline is {drawn}.",
        f"Build it with {offered}." if offered else "Build the design again.",
        Place(str(stored.gds)),
    )
