"""Writes the tape-out package. It takes its place in one step, and only once every file is proved."""

import json
import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import Any

from apc_flows.callers import writes_folder
from apc_flows.folder.output_files import require_plain_name
from apc_flows.folder.publishing import publish, require_replaceable, staging
from apc_flows.signoff.assembled import extract_chip
from apc_flows.signoff.checks import Progress
from apc_flows.tapeout import naming
from apc_flows.tapeout import sheet as signoff
from apc_flows.tapeout.approval import approve, digest
from apc_flows.tapeout.decks import require_runnable, run_deck
from apc_flows.tapeout.fibre_map import Fibre, fibres, setup_sentences
from apc_flows.tapeout.masks import write_masks
from apc_flows.tapeout.pad_map import Bond, bonds
from apc_flows.tapeout.sheet import Submission
from apc_flows.tapeout.sheet_map import die_picture
from apc_pdk.errors import InputError, Place
from apc_pdk.files import write_table

_ELSEWHERE = "Give -o a new or empty folder."


@dataclass(frozen=True)
class Package:
    """Describes a tape-out package that has been written: its folder, layout files and sign-off record."""

    folder: Path
    """This folder holds the layouts, the bonding diagram, the pad and fibre maps and the sign-off sheet."""
    gds: Path
    """This is the path of the GDS file to send to the foundry."""
    oasis: Path
    """This is the path of the OASIS file, which holds the same polygons as the GDS."""
    signoff: dict[str, Any]
    """These are the contents of signoff.json: what was checked, what was not, and what needs attention."""


@writes_folder
def tapeout(
    folder: str | Path,
    institution: str,
    out_dir: str | Path,
    *,
    waivers: str | Path | None = None,
    deck: str | Path | None = None,
    accepted_markers: Collection[str] = (),
    progress: Progress = str,
    force: bool = False,
) -> Package:
    """Verifies a built chip again, and writes the files that its foundry and its packager need.

    If it raises an error, `out_dir` stays as it was.

    Args:
        folder: The folder of a build.
        institution: The submitter's name, after which the top cell is named.
        out_dir: The package's folder: a new or empty one, or an earlier package, which is replaced.
        waivers: A file of accepted design-rule violations.
        deck: The foundry's KLayout DRC deck (`.lydrc` or `.drc`), to run on the submitted files.
        accepted_markers: The names of the deck's rules whose markers do not stop the tape-out.
        progress: A function that is called with a line of text as each step starts.
        force: If True, the package goes into any folder but the working one, and files of other names stay.

    Returns:
        The paths of the package and its layout files, and the contents of its sign-off record.

    Raises:
        BuildError: The design fails a check, or must not be sent to a foundry.
        InputError: An argument or a file is bad.
    """
    institution = naming.institution_name(institution)
    out_dir = Path(out_dir)
    target = Path(os.path.realpath(out_dir))
    deck = Path(deck) if deck else None
    require_plain_name(out_dir)
    _earlier_files(out_dir, force)
    require_runnable(deck, accepted_markers)
    approved = approve(Path(folder), waivers, progress)
    technology = approved.technology
    pattern = technology.submission.top_cell if technology.submission else naming.INSTITUTION
    top_cell, spelt_out = naming.top_cell(pattern, institution, technology.drc.max_cell_name)
    stem = naming.layout_stem(top_cell, approved.stored.name)
    layouts = [f"{stem}.gds", f"{stem}.oas"]

    with staging(target.parent) as staged:
        progress("Writing the layouts and reading them back")
        masks = [staged / name for name in layouts]
        polygons = write_masks(approved, top_cell, masks)
        run = None
        if deck:
            progress("Running the foundry's deck")
            run = run_deck(deck, masks, accepted_markers, technology.layers.outline)
        progress("Writing the maps and the sign-off sheet")
        extraction = extract_chip(replace(approved.stored.designs[0], technology=technology), approved.layout)
        pads = bonds(approved, extraction)
        gratings = fibres(approved, extraction)
        submission = Submission(approved, institution, top_cell, spelt_out, polygons, pads, gratings, run)
        sheet = _write_papers(staged, submission, layouts)
        replaceable = _earlier_files(out_dir, force)
        if force:
            replaceable = [*replaceable, *os.listdir(staged)]
            require_replaceable(target, replaceable, force)
        for file in staged.iterdir():
            if file.name not in replaceable and os.path.lexists(target / file.name):
                cause = "The package has a file of this name, and apc did not write this one."
                raise InputError(cause, "Move it, or choose another folder.", Place(str(out_dir / file.name)))
        publish(staged, target, replaceable)
    return Package(out_dir, out_dir / layouts[0], out_dir / layouts[1], sheet)


def _earlier_files(out_dir: Path, force: bool) -> list[str]:
    """Returns the names of the files that an earlier tape-out wrote in `out_dir`, which may be replaced.

    Raises InputError if `out_dir` is the current directory or, without `force`, if it has content but is not
    an earlier tape-out's.
    """
    place = Place(str(out_dir))
    if out_dir.is_dir() and out_dir.samefile(os.curdir):
        cause = "The package replaces its folder, and you are working in this one."
        raise InputError(cause, _ELSEWHERE, place)
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        sheet = json.loads((out_dir / naming.RECORD).read_bytes())
        if sheet["kind"] == signoff.KIND and sheet["format"] <= signoff.FORMAT:
            return [*sheet["files"], naming.SHEET, naming.RECORD, naming.CHECKSUMS]
    if not force and os.path.lexists(out_dir) and (not out_dir.is_dir() or any(out_dir.iterdir())):
        raise InputError("This exists, and is not a package of this version of apc.", _ELSEWHERE, place)
    return []


def _write_papers(folder: Path, submission: Submission, layouts: Sequence[str]) -> dict[str, Any]:
    """Writes a package's pad and fibre maps, bonding diagram, sign-off sheet and checksums into `folder`.

    `layouts` names the layout files that are already there. Returns the contents of signoff.json.
    """
    from apc_flows.tapeout.bonding_diagram import draw

    write_table(
        folder / naming.PAD_MAP, [column.name for column in fields(Bond)], map(astuple, submission.pads)
    )
    write_table(
        folder / naming.FIBRE_MAP, [column.name for column in fields(Fibre)], map(astuple, submission.fibres)
    )
    block = _title_block(submission, digest(folder / layouts[0]))
    draw(submission.approved, submission.pads, submission.fibres, block, folder / naming.DIAGRAM)
    files = [*layouts, naming.DIAGRAM, naming.PAD_MAP, naming.FIBRE_MAP]
    sheet = signoff.record(submission, {name: digest(folder / name) for name in files})
    signoff.write(folder, sheet, die_picture(submission.approved))
    lines = (f"{digest(folder / name)}  {name}\n" for name in (*files, naming.SHEET, naming.RECORD))
    (folder / naming.CHECKSUMS).write_bytes("".join(lines).encode())
    return sheet


def _title_block(submission: Submission, checksum: str) -> list[str]:
    """Returns the lines of text at the foot of the bonding diagram. `checksum` is the GDS's SHA-256."""
    approved, outline = submission.approved, submission.approved.outline
    bonded = [pad for pad in submission.pads if pad.use == "bond"]
    sizes = " and ".join(sorted({f"{pad.width_um:g} × {pad.height_um:g} µm" for pad in bonded}))
    template = " on the packaging template" if approved.report["template"] else ""
    usual_setup, *other_setups = setup_sentences(submission.fibres)
    leaning = any(fibre.leans for fibre in submission.fibres)
    arrows = " An arrow shows which way a fibre leans." if leaning else ""
    return [
        f"Bonding diagram: {approved.stored.name}",
        f"{approved.technology.foundry}, die '{approved.die}'{template}, "
        f"seen from above. The outline is the design area, {outline.width():g} × {outline.height():g} µm, "
        "not the diced chip.",
        (f"Bonds: {len(bonded)}, on pads of {sizes}. Connect every GND pad. " if bonded else "")
        + f"{naming.PAD_MAP} and {naming.FIBRE_MAP} give coordinates from the origin, marked +.",
        usual_setup + arrows,
        *other_setups,
        f"{submission.top_cell}, GDS with SHA-256 {checksum[:16]}…, from {submission.institution}",
    ]
