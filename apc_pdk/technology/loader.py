"""This module loads a technology file, and the files that it extends."""

import os
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from apc_pdk import plugins
from apc_pdk.devices.base import DEVICE_TYPES, DeviceType, with_sections
from apc_pdk.devices.waveguide import MOST_BEND_EXPONENT
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import Node, fields
from apc_pdk.files.plain_yaml import read_plain_yaml
from apc_pdk.shipped import SHIPPED, shipped_technologies
from apc_pdk.technology.bands import RECORDED, bands
from apc_pdk.technology.consistency import conflicts
from apc_pdk.technology.data_inheritance import adopt_data, data_conflicts, with_files_read
from apc_pdk.technology.reader import Reading, joined
from apc_pdk.technology.schema import Technology, parameter_at
from apc_pdk.technology_sections.base import Conflict, Lines

FORMAT = 1
MAX_FILES = 16
"""A chain of `extends` may have at most this many files."""
_FILE, _WHOLE = "technology file", "the technology"
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}

File = tuple[Path, dict[str, Node]]
"""A technology file is held as its path and its top-level keys."""


def load_technology(name: str | Path = "cornerstone_si220") -> Technology:
    """Loads a technology: the layers, devices, dies and design rules of a fabrication process.

    Args:
        name: The name of a shipped technology, or the path of a YAML file.

    Returns:
        The `Technology`, with all that it inherits through `extends`.

    Raises:
        InputError: The file is missing or not valid, or its dimensions cannot be drawn.
    """
    path = _find(str(name), Path(), None)
    return _shipped(path) if path.parent == SHIPPED else _load(path)


@cache
def _shipped(path: Path) -> Technology:
    return _load(path)


@cache
def _shipped_text(path: Path) -> Node:
    return read_plain_yaml(path, _FILE)


def _find(typed: str, folder: Path, place: Place | None) -> Path:
    """Returns the file of the technology that a user typed: a built-in name, or a path from `folder`.

    If there is none, it raises InputError at the file and line `place`.
    """
    shipped = shipped_technologies()
    if typed.strip().lower() in shipped:
        return SHIPPED / f"{typed.strip().lower()}.yaml"
    for path in (folder / typed, folder / typed.replace("\\", "/")):
        if typed and os.path.exists(path):
            return path
    cause = f"Technology '{typed}' is not shipped, and there is no file {folder / typed}."
    raise InputError(cause, suggestion(typed[:100], shipped), place)


def _load(path: Path) -> Technology:
    """Returns the checked technology from a file, merged with those it extends, with S-parameters read."""
    files = _chain(path)
    reading = Reading()
    values: dict[str, Any] = {"format": FORMAT}
    for file, keys in reversed(files):
        inherited = values.get("references", {})
        # A name is not inherited, or reports would put the user's parameters under the foundry's name.
        values["name"] = fields.UNPRINTABLE.sub("_", file.stem).strip() or "technology"
        given_keys = {key: node for key, node in keys.items() if key not in ("format", "extends")}
        base = values
        values = reading.section(given_keys, Technology, "", base)
        _adopt_cells(values, reading, file)
        adopt_data(base, values, reading, file)
        _keep_bands(base, values, reading, file)
        _rescale_bend_loss(base, values, reading, file)
        _keep_references(inherited, values.get("references", {}), keys)

    references = values.get("references", {})
    sources = {key: references.get(text, text) for key, text in reading.sources.items()}
    try:
        technology = Technology(**values, sources=sources, assumptions=reading.assumptions)
    except ValidationError as error:
        raise _invalid(error.errors()[0], reading.places, path) from None
    if conflict := next(chain(conflicts(technology), data_conflicts(technology)), None):
        raise _conflict_error(conflict, technology, reading, files)
    for kind, cell in technology.cells().items():
        given = reading.places[f"{kind}.cell"]
        cell._lines = Lines({key: reading.places.get(f"{kind}.cell.{key}", given) for key, _ in cell})
    return with_files_read(technology, reading)


def _conflict_error(
    conflict: Conflict, technology: Technology, reading: Reading, files: list[File]
) -> InputError:
    """Returns the InputError for parameters of a technology that contradict each other.

    If one of them is a length that seems to be typed in nm instead of µm, the error says that instead.
    """
    paths, cause, remedy = conflict
    if in_nanometres := [path for path in paths if _is_in_nanometres(technology, path)]:
        path = in_nanometres[-1]
        value = parameter_at(technology, path)
        cause = f"{path} is {value:g} µm, which looks like a length in nm."
        remedy = f"Give it in µm: {value / 1000:g}."
        paths = [path]
    return InputError(cause, remedy, _latest(paths, reading.places, files))


def _is_in_nanometres(technology: Technology, path: str) -> bool:
    """Tells whether the length in µm at the dotted `path` seems to be typed in nm.

    It does if it is over 200 times the largest that a built-in technology has there.
    """
    value, *usual = (
        parameter_at(process, path) for process in (technology, *map(load_technology, shipped_technologies()))
    )
    known = [length for length in usual if isinstance(length, float) and length > 0]
    return path.endswith("_um") and isinstance(value, float) and bool(known) and value > 200 * max(known)


def _adopt_cells(values: dict[str, Any], reading: Reading, file: Path) -> None:
    """Updates the devices' foundry GDS cells in `values` after one technology file has been read.

    A cell that `file` gives is found from its folder, and replaces the device's inherited dimensions. A new
    grating or wavelength also drops the inherited fibre angle and polarisation.
    """
    given_here = partial(reading.is_from, file=file)
    # Another grating, or another wavelength, has a fibre angle of its own.
    if any(map(given_here, ("grating.cell", "grating.teeth.period_um", "waveguide.wavelength_nm"))):
        for key in ("angle_deg", "polarisation"):
            if not given_here(f"grating.{key}"):
                values.get("grating", {}).pop(key, None)
                reading.forget(f"grating.{key}")
    for kind, device_type in with_sections().items():
        if not given_here(f"{kind}.cell"):
            continue
        device = values[kind]
        for key in [*(device_type.drawn_from if device["cell"] else ()), "fibre_um"]:
            if key in device and not given_here(f"{kind}.{key}"):
                del device[key]
                reading.forget(f"{kind}.{key}")
        if (cell := device["cell"]) and cell.get("file") and not cell.get("package"):
            typed = cell["file"]
            typed = typed if os.path.exists(file.parent / typed) else typed.replace("\\", "/")
            cell["file"] = str((file.parent / typed).absolute())


def _keep_bands(base: dict[str, Any], values: dict[str, Any], reading: Reading, file: Path) -> None:
    """Records in `values` the design wavelength of each device that a technology file inherits.

    If the file changes the wavelength, its inherited gratings and couplers are then known not to suit.
    """
    before = bands(base)
    kept = dict(values.get("designed_for", {}))
    for section, band in bands(values).items():
        path = f"designed_for.{section}"
        if reading.is_from(path, file):
            continue
        if reading.is_from(f"{section}.cell", file):
            kept.pop(section, None)
            reading.forget(path)
        elif (old := before.get(section)) and old != band and old.device == band.device:
            kept[section] = dict(old)
            reading.forget(path)
            reading.sources[f"{path}.wavelength_nm"] = RECORDED
    values["designed_for"] = kept


def _rescale_bend_loss(base: dict[str, Any], values: dict[str, Any], reading: Reading, file: Path) -> None:
    """Rescales an inherited bend loss in `values`, if this technology file changes the bend radius."""
    inherited, waveguide = base.get("waveguide") or {}, values.get("waveguide") or {}
    old_um, new_um = inherited.get("radius_um", 0), waveguide.get("radius_um", 0)
    path = "waveguide.bend_loss_db"
    exponent = waveguide.get("bend_loss_exponent") or 0
    if reading.is_from(path, file) or "bend_loss_db" not in waveguide:
        return
    if old_um != new_um and min(old_um, new_um) >= 0.001 and 0 < exponent <= MOST_BEND_EXPONENT:
        waveguide["bend_loss_db"] = float(f"{waveguide['bend_loss_db'] * (old_um / new_um) ** exponent:.4g}")
        reading.forget(path)
        reading.assumptions[path] = f"scaled from a radius of {old_um:g} µm by waveguide.bend_loss_exponent"


def _chain(path: Path) -> list[File]:
    """Reads a technology file, then the one that it extends, and so on, and returns them in that order."""
    files: list[File] = []
    while True:
        root = _shipped_text(path) if path.parent == SHIPPED else read_plain_yaml(path, _FILE)
        fields.check_format(root, _FILE, FORMAT)
        if not {"extends", *Technology.file_keys()}.issuperset(
            map(fields.folded, fields.entries(root, _WHOLE))
        ):
            # An unknown section may be that of a plug-in's device.
            plugins.add_installed(DEVICE_TYPES, DeviceType)
        keys = fields.keyed(root, _WHOLE, ["extends", *Technology.file_keys()])
        files.append((path, keys))
        if "extends" not in keys:
            return files
        place = keys["extends"].place
        path = _find(fields.text(keys["extends"], "extends").strip(), path.parent, place)
        if any(path.samefile(seen) for seen, _ in files):
            hops = " → ".join(file.name for file in [*(seen for seen, _ in files), path])
            raise InputError(f"The files extend each other: {hops}.", "Remove one 'extends'.", place)
        if len(files) == MAX_FILES:
            cause = f"This chain of 'extends' passes the limit of {MAX_FILES} files."
            raise InputError(cause, "Join some of them with `apc technology copy`.", place)


def _keep_references(inherited: dict[str, str], references: dict[str, str], keys: dict[str, Node]) -> None:
    """Raises InputError if a technology file redefines a literature reference of a file that it extends.

    The inherited parameters cite such references by key.
    """
    for key, text in inherited.items():
        if references.get(key) != text:
            cause = (
                f"The reference '{key}' belongs to the file that this one extends, whose parameters cite it."
            )
            remedy = "Give your own reference another key."
            raise InputError(cause, remedy, fields.key_place(keys["references"]))


def _invalid(error: Any, places: dict[str, Place], file: Path) -> InputError:
    """Turns one of pydantic's validation errors into an InputError at the nearest key that a file gives."""
    path = ""
    for part in error["loc"]:
        if joined(path, str(part)) not in places:
            break
        path = joined(path, str(part))
    place = places.get(path, Place(str(file)))
    if error["type"] == "missing":
        key = error["loc"][-1]
        remedy = f"Add '{key}: ...'" + ("." if path else ", or inherit it with 'extends: cornerstone_si220'.")
        return InputError(f"'{key}' is missing from {path or _WHOLE}.", remedy, place)
    for key, words in _BOUNDS.items():
        if key in error.get("ctx", {}):
            cause = f"{path} is {error['input']:.10g}, and must be {words} {error['ctx'][key]:g}."
            return InputError(cause, "Check its sign and its unit.", place)
    return InputError(f"{path} is not valid: {error['msg']}.", "Correct it.", place)


def _latest(paths: list[str], places: dict[str, Place], files: list[File]) -> Place:
    """Returns the file and line to report for the conflicting parameters at the dotted `paths`.

    A line in the user's own file is preferred to one in a file that it extends.
    """
    given = [places[path] for path in paths if path in places]
    order = [str(file) for file, _ in files]
    return min(given, key=lambda place: order.index(place.file), default=Place(order[0]))
