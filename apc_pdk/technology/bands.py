"""This module finds gratings and couplers that were designed for another wavelength than is now set.

No model derives a device from the wavelength, so the checks pass such a chip. A device is known by the
dimensions that set its band: those of a shipped technology, or those that `designed_for` records.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from apc_pdk.devices.base import with_sections
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.process import Band

TOLERANCE = 0.02
"""A device may be off by this share of the wavelength: 31 nm at 1550 nm, about a grating's bandwidth."""
WARNING = "WRONG WAVELENGTH"
RECORDED = "the wavelength of the technology that the device came from"


def _tuned_by() -> dict[str, tuple[str, ...]]:
    """Returns the names of the parameters that set each device's working wavelength.

    The dict is keyed by the device's section of a technology file, with the fibre coupler first.
    """
    types = sorted(with_sections().values(), key=lambda device_type: not device_type.fibre)
    return {device_type.section: device_type.tuned_by for device_type in types if device_type.tuned_by}


def bands(values: Mapping[str, Any]) -> dict[str, Band]:
    """Returns the wavelength that each grating and coupler is taken to be designed for.

    `values` is a technology file as nested dicts, perhaps still incomplete, and the result is keyed by the
    device's section there. A wavelength is the one under `designed_for` if the device's dimensions still
    match that record, and otherwise the waveguide's.
    """
    by_section = {}
    for section, keys in _tuned_by().items():
        given = {key: _at(values, f"{section}.{key}") for key in keys}
        device = ", ".join(f"{key} {value}" for key, value in given.items() if value is not None)
        recorded = _at(values, f"designed_for.{section}") or {}
        wavelength_nm = _at(values, "waveguide.wavelength_nm")
        if recorded.get("device") == device:
            wavelength_nm = recorded.get("wavelength_nm")
        if device and wavelength_nm is not None:
            by_section[section] = Band.model_construct(wavelength_nm=wavelength_nm, device=device)
    return by_section


def _at(node: Any, path: str) -> Any:
    """Returns the value at a dotted path in nested dicts, or None if a key is missing."""
    for key in path.split("."):
        node = (node or {}).get(key)
    return node


def _bands(technology: Technology) -> dict[str, Band]:
    """Returns the design wavelength of each grating and coupler of a technology, by its key in the file."""
    recorded = {section: dict(band) for section, band in technology.designed_for.items()}
    return bands(technology.model_dump(include={"waveguide", *_tuned_by()}) | {"designed_for": recorded})


def with_bands(technology: Technology, shipped: Iterable[Technology]) -> Technology:
    """Returns the technology with the design wavelengths of its own gratings and couplers recorded.

    They go under `designed_for`, unless one of the built-in technologies `shipped` has the same device. A
    user who later changes the wavelength and keeps the devices can then be warned.
    """
    known = [band for other in shipped for band in _bands(other).values()]
    known += technology.designed_for.values()
    new = {section: band for section, band in _bands(technology).items() if band not in known}
    cited = {f"designed_for.{section}.wavelength_nm": RECORDED for section in new}
    return technology.model_copy(
        update={"designed_for": technology.designed_for | new, "sources": technology.sources | cited}
    )


def out_of_band(
    technology: Technology, shipped: Iterable[Technology], unused: Collection[str | None] = ()
) -> list[str]:
    """Returns a list of one warning if a grating or coupler was designed for another wavelength than is set.

    The list is otherwise empty. Design wavelengths come from the technology's own record, or from the same
    device in the built-in technologies `shipped`. Devices named in `unused` are not judged.
    """
    now = technology.waveguide.wavelength_nm
    known = [_bands(other) for other in shipped]
    wrong = []
    for section, band in _bands(technology).items():
        records = [
            other[section] for other in known if section in other and other[section].device == band.device
        ]
        # Without a record, a device's band is only the technology's own wavelength, which proves nothing.
        if band == technology.designed_for.get(section):
            records.append(band)
        if (
            section not in unused
            and records
            and all(abs(now / record.wavelength_nm - 1) > TOLERANCE for record in records)
        ):
            wrong.append(f"its {section.replace('_', ' ')} is for {records[0].wavelength_nm:g} nm")
    note = (
        f"{WARNING}: {technology.name} is set to {now:g} nm, but {' and '.join(wrong)}. The checks cannot "
        f"see this, and a made chip is unlikely to work. Give devices, indices and losses for {now:g} nm, "
        "or extend a technology for that band: `apc technology list` names them."
    )
    return [note] if wrong else []
