"""Which S-parameters a technology's devices have: their own, those that they inherit, or none."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from apc_pdk.devices.base import DeviceType, with_sections
from apc_pdk.devices.foundry_model import FoundryDevice, data_of, data_ports
from apc_pdk.technology.device_files import active, taken_in
from apc_pdk.technology.reader import Reading
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import Conflict
from apc_pdk.technology_sections.device_data import KEY, DeviceData

_SHAPE = "cell", "length_um", "width_um", "port_offset_um", "angle_deg", "polarisation"
_GOES_WITH = {"ports": "file", "delay_phase": "file", "range_nm": "fit"}


def _shape(own: DeviceType, values: Mapping[str, Any]) -> list[Any]:
    """What a device's S-parameters depend on, from a technology's values."""
    section = values.get(own.section) or {}
    found = [section.get(key) for key in (*_SHAPE, *own.drawn_from)]
    return [*found, values.get("waveguide", {}).get("width_um")]


def adopt_data(base: Mapping[str, Any], values: dict[str, Any], reading: Reading, file: Path) -> None:
    """A data file is found from the file that names it. A device of another shape inherits no data."""
    for section, own in with_sections().items():
        if not (data := (values.get(section) or {}).get(KEY)):
            continue
        if not reading.is_from(f"{section}.{KEY}", file):
            if _shape(own, base) != _shape(own, values):
                values[section] = values[section] | {KEY: None}
                reading.forget(f"{section}.{KEY}")
        elif typed := data.get("file"):
            found = file.parent / typed
            data["file"] = str(found if os.path.exists(found) else file.parent / typed.replace("\\", "/"))


def data_conflicts(technology: Technology) -> Iterator[Conflict]:
    """Take the first only."""
    for section, own in with_sections().items():
        if not (data := data_of(own, technology)):
            continue
        path, given = f"{section}.{KEY}", {key for key, value in data if value is not None}
        if len(given & {"file", "table", "fit"}) != 1:
            yield [path], f"{path} needs one of 'file', 'table' and 'fit'.", "Name a file after 'file:'."
        for key, needed in _GOES_WITH.items():
            if key in given and needed not in given:
                yield [f"{path}.{key}"], f"{path}.{key} has no effect without '{needed}'.", "Remove it."
        if "file" in given:
            continue
        yield from _fit_conflicts(own, data, path) if "fit" in given else ()
        try:
            if fault := active(FoundryDevice(own, technology, data)):
                yield [path], f"{path} {fault}", "Correct it, or remove it."
        except ValueError:
            remedy = "Restore it, or name the S-parameter file with 'file' in its place."
            yield [f"{path}.table"], f"{path}.table is cut short or damaged.", remedy


def _fit_conflicts(own: DeviceType, data: DeviceData, path: str) -> Iterator[Conflict]:
    if not data.fit or len(ends := data.range_nm or ()) != 2 or ends[0] >= ends[1]:
        cause = f"{path} needs terms under 'fit', and the first and last wavelength as 'range_nm'."
        yield [f"{path}.range_nm", path], cause, "A copy of cornerstone_si220 shows the form."
    ports = data_ports(own)
    for name, term in (data.fit or {}).items():
        if len(term.ports) != 2 or not {*term.ports} <= {*ports} or not (term.power_db and term.phase_deg):
            cause = f"{path}.fit.{name} needs two ports, and a coefficient in each of its lists."
            yield [f"{path}.fit.{name}"], cause, f"The ports of {own.called} are {', '.join(ports)}."


def with_files_read(technology: Technology, reading: Reading) -> Technology:
    """Each file's samples take the place of its name, so that any copy of the technology is whole."""
    for section, own in with_sections().items():
        if (data := data_of(own, technology)) and data.file:
            path = f"{section}.{KEY}"
            named = reading.places[f"{path}.file"]
            places = {key: reading.places.get(f"{path}.{key}", named) for key, _ in data}
            data = data.model_copy(update={"origin": data.origin or technology.sources.get(f"{path}.file")})
            technology = _with_data(technology, section, taken_in(own, technology, data, places))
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
    """What was inferred in reading the devices' S-parameter files, such as that they are in dB."""
    found = (data_of(device, technology) for device in with_sections().values())
    return [note for data in found if data for note in data.notes or ()]


def with_shipped_data(technology: Technology, shipped: Iterable[Technology]) -> Technology:
    """For a copy from before technologies had data: each device gets those of a shipped one of its shape."""

    def shape(own: DeviceType, of: Technology) -> list[Any]:
        # A folder holds its cells in another form, and the first release gave no fibre angle.
        unlike = {"cell": {"file", "package", "gds"}, "angle_deg": True, "polarisation": True}
        return _shape(own, of.model_dump(include={own.section, "waveguide"}, exclude={own.section: unlike}))  # type: ignore[arg-type]

    for other in shipped:
        for section, own in with_sections().items():
            data = data_of(own, other)
            if data and not data_of(own, technology) and shape(own, other) == shape(own, technology):
                technology = _with_data(technology, section, data)
    return technology


def _with_data(technology: Technology, section: str, data: DeviceData) -> Technology:
    return technology.model_copy(
        update={section: getattr(technology, section).model_copy(update={KEY: data})}
    )
