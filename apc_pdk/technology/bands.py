"""Finds gratings and couplers that were designed for another wavelength than their technology now has.

No model derives a device from the wavelength, so the checks pass such a chip. A device is known by the
dimensions that set its band: those of a shipped technology, or those that `designed_for` records.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.process import Band

TOLERANCE = 0.02
"""Of the wavelength: 31 nm at 1550 nm, which is about a grating's bandwidth."""
WARNING = "WRONG WAVELENGTH"
RECORDED = "the wavelength of the technology that the device came from"
_TUNED_BY = {
    "grating": ("cell.name", "teeth.period_um", "teeth.length_um"),
    "coupler": ("cell.name", "length_um", "mmi.body_width_um"),
    "directional_coupler": ("cross_length_um", "decay_um"),
}


def bands(values: Mapping[str, Any]) -> dict[str, Band]:
    """What each device is taken to be for, by section, from a technology's values. They may be incomplete."""
    found = {}
    for section, keys in _TUNED_BY.items():
        given = {key: _at(values, f"{section}.{key}") for key in keys}
        device = ", ".join(f"{key} {value}" for key, value in given.items() if value is not None)
        kept = _at(values, f"designed_for.{section}") or {}
        wavelength_nm = _at(values, "waveguide.wavelength_nm")
        if kept.get("device") == device:
            wavelength_nm = kept.get("wavelength_nm")
        if device and wavelength_nm is not None:
            found[section] = Band.model_construct(wavelength_nm=wavelength_nm, device=device)
    return found


def _at(node: Any, path: str) -> Any:
    for key in path.split("."):
        node = (node or {}).get(key)
    return node


def _bands(technology: Technology) -> dict[str, Band]:
    recorded = {section: dict(band) for section, band in technology.designed_for.items()}
    return bands(technology.model_dump(include={"waveguide", *_TUNED_BY}) | {"designed_for": recorded})


def with_bands(technology: Technology, shipped: Iterable[Technology]) -> Technology:
    """For a copy that will be edited: records the wavelength of each device that no shipped file has."""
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
    """A note, if a device is for another wavelength. The sections in `unused` are left out."""
    now, known, wrong = technology.waveguide.wavelength_nm, [_bands(other) for other in shipped], []
    for section, own in _bands(technology).items():
        same = [other[section] for other in known if section in other and other[section].device == own.device]
        # Without a record, a device's band is only the technology's own wavelength, which proves nothing.
        same += [own] * (own == technology.designed_for.get(section))
        if section not in unused and same and all(abs(now / b.wavelength_nm - 1) > TOLERANCE for b in same):
            wrong.append(f"its {section.replace('_', ' ')} is for {same[0].wavelength_nm:g} nm")
    note = (
        f"{WARNING}: {technology.name} is set to {now:g} nm, but {' and '.join(wrong)}. The checks cannot "
        f"see this, and a made chip is unlikely to work. Give devices, indices and losses for {now:g} nm, "
        "or extend a technology for that band: `apc technology list` names them."
    )
    return [note] if wrong else []
