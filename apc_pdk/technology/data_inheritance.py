"""This module decides which S-parameters a technology's devices have: given, inherited or none."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from apc_pdk.devices.base import DeviceType, with_sections
from apc_pdk.devices.foundry_model import FoundryDevice, data_of, data_ports
from apc_pdk.technology.device_files import passivity_fault, read_device_data
from apc_pdk.technology.reader import Reading
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import Conflict
from apc_pdk.technology_sections.device_data import KEY, DeviceData

_SHAPE = "cell", "length_um", "width_um", "port_offset_um", "angle_deg", "polarisation"
_GOES_WITH = {"ports": "file", "delay_phase": "file", "range_nm": "fit"}


def _shape(device_type: DeviceType, values: Mapping[str, Any]) -> list[Any]:
    """Returns the parameters that decide a device's geometry, and so its S-parameters, for comparison.

    `values` is a technology as nested dicts.
    """
    section = values.get(device_type.section) or {}
    dimensions = [section.get(key) for key in (*_SHAPE, *device_type.drawn_from)]
    return [*dimensions, values.get("waveguide", {}).get("width_um")]


def adopt_data(base: Mapping[str, Any], values: dict[str, Any], reading: Reading, file: Path) -> None:
    """Updates the devices' S-parameter entries in `values` after one technology file has been read.

    `base` holds the values that `file` inherits, and `reading` knows which file gave each key. An S-parameter
    path in `file` is resolved from its folder. A device whose geometry it changes loses its inherited data.
    """
    for section, device_type in with_sections().items():
        if not (data := (values.get(section) or {}).get(KEY)):
            continue
        if not reading.is_from(f"{section}.{KEY}", file):
            if _shape(device_type, base) != _shape(device_type, values):
                values[section] = values[section] | {KEY: None}
                reading.forget(f"{section}.{KEY}")
        elif typed := data.get("file"):
            data_file = file.parent / typed
            data["file"] = str(
                data_file if os.path.exists(data_file) else file.parent / typed.replace("\\", "/")
            )


def data_conflicts(technology: Technology) -> Iterator[Conflict]:
    """Yields the faults of the devices' `s_parameters` sections, such as missing keys or data with gain.

    Take only the first, since later checks assume that the earlier ones passed.
    """
    for section, device_type in with_sections().items():
        if not (data := data_of(device_type, technology)):
            continue
        path = f"{section}.{KEY}"
        given = {key for key, value in data if value is not None}
        if len(given & {"file", "table", "fit"}) != 1:
            yield [path], f"{path} needs one of 'file', 'table' and 'fit'.", "Name a file after 'file:'."
        for key, needed in _GOES_WITH.items():
            if key in given and needed not in given:
                yield [f"{path}.{key}"], f"{path}.{key} has no effect without '{needed}'.", "Remove it."
        if "file" in given:
            continue
        if "fit" in given:
            yield from _fit_conflicts(device_type, data, path)
        try:
            if fault := passivity_fault(FoundryDevice(device_type, technology, data)):
                yield [path], f"{path} {fault}", "Correct it, or remove it."
        except ValueError:
            remedy = "Restore it, or name the S-parameter file with 'file' in its place."
            yield [f"{path}.table"], f"{path}.table is cut short or damaged.", remedy


def _fit_conflicts(device_type: DeviceType, data: DeviceData, path: str) -> Iterator[Conflict]:
    """Yields the errors in a polynomial fit to a device's S-parameters: its range, ports or coefficients.

    `path` is the data's dotted key in the technology file. Each error is the keys at fault, a cause and a
    remedy.
    """
    ends = data.range_nm or ()
    if not data.fit or len(ends) != 2 or ends[0] >= ends[1]:
        cause = f"{path} needs terms under 'fit', and the first and last wavelength as 'range_nm'."
        yield [f"{path}.range_nm", path], cause, "A copy of cornerstone_si220 shows the form."
    ports = data_ports(device_type)
    for name, term in (data.fit or {}).items():
        if len(term.ports) != 2 or not {*term.ports} <= {*ports} or not (term.power_db and term.phase_deg):
            cause = f"{path}.fit.{name} needs two ports, and a coefficient in each of its lists."
            yield [f"{path}.fit.{name}"], cause, f"The ports of {device_type.called} are {', '.join(ports)}."


def with_files_read(technology: Technology, reading: Reading) -> Technology:
    """Returns the technology with the samples of each S-parameter file in place of that file's name.

    A copy of the technology then needs no other file.
    """
    for section, device_type in with_sections().items():
        if (data := data_of(device_type, technology)) and data.file:
            path = f"{section}.{KEY}"
            named = reading.places[f"{path}.file"]
            places = {key: reading.places.get(f"{path}.{key}", named) for key, _ in data}
            data = data.model_copy(update={"origin": data.origin or technology.sources.get(f"{path}.file")})
            technology = _with_data(
                technology, section, read_device_data(device_type, technology, data, places)
            )
            # What was said of the file's keys goes with them.
            notes = {
                kind: {
                    key: text for key, text in getattr(technology, kind).items() if not key.startswith(path)
                }
                for kind in ("sources", "assumptions")
            }
            technology = technology.model_copy(update=notes)
    return technology


def data_notes(technology: Technology) -> list[str]:
    """Returns sentences on what was inferred in reading the devices' S-parameter files, such as units."""
    data_sets = (data_of(device, technology) for device in with_sections().values())
    return [note for data in data_sets if data for note in data.notes or ()]


def with_shipped_data(technology: Technology, shipped: Iterable[Technology]) -> Technology:
    """Returns the technology with missing S-parameters taken from built-in devices of the same geometry.

    `shipped` are the built-in technologies. This serves chips that were built before technology files had
    such data.
    """

    def shape(device_type: DeviceType, process: Technology) -> list[Any]:
        """Returns the parameters that decide a device's geometry, less those that differ between releases."""
        # A folder holds its cells in another form, and the first release gave no fibre angle.
        unlike: Any = {"cell": {"file", "package", "gds"}, "angle_deg": True, "polarisation": True}
        section = device_type.section
        return _shape(
            device_type, process.model_dump(include={section, "waveguide"}, exclude={section: unlike})
        )

    for other in shipped:
        for section, device_type in with_sections().items():
            data = data_of(device_type, other)
            if (
                data
                and not data_of(device_type, technology)
                and shape(device_type, other) == shape(device_type, technology)
            ):
                technology = _with_data(technology, section, data)
    return technology


def _with_data(technology: Technology, section: str, data: DeviceData) -> Technology:
    """Returns a copy of the technology in which the device named `section` has the S-parameters `data`."""
    return technology.model_copy(
        update={section: getattr(technology, section).model_copy(update={KEY: data})}
    )
