"""Each converter's loss, crosstalk and bandwidth, for the report, with what they assume."""

import math
from typing import Any

from apc_pdk.devices import FACETS, DeviceType
from apc_pdk.devices.propagation import LIGHT_UM_PER_PS, WIDTH_ERROR_NM
from apc_pdk.encodings.channels import Converter
from apc_pdk.synthesis.converters import arm_losses_db
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.technology import Technology
from apc_pdk.technology.kinship import same_process

_PHASE_RAD = 0.02
"""Between an anbit's two rails. It makes an error of 1%."""
_LEAK = 0.1
"""The amplitude of one carrier on the other's rail at the edge of the band: −20 dB."""
_WIDTH_KEYS = ("converted_if_narrower", "converted_if_wider")


def converter_report(own: Converter, schematic: Schematic, technology: Technology) -> dict[str, Any]:
    """A figure that is not known is None."""
    entry: dict[str, Any] = {"port": own.net, "encoding": own.encoding}
    if facet := FACETS.get(own.encoding):
        given = facet.parameters(technology)
        entry |= {key: getattr(given, key) for key in ("loss_db", "crosstalk_db", "bandwidth_nm")}
        entry |= _width_figures(facet, technology)
        return entry | {
            "assumed": f"The converter's figures are the technology's {facet.section}. The proof takes the "
            "loss, no crosstalk, and one phase for both modes. It leaves out the taper to the facet, which "
            "must be diced and polished."
        }
    blocks = [block for block in schematic.diagram.blocks if block.name in own.blocks]
    arms = arm_losses_db(next(block for block in blocks if block.tunable), schematic)
    loss_db = 10 * math.log10(sum(10 ** (arm / 10) for arm in arms) / (1 + (own.encoding == "frequency")))
    loss_db += sum(schematic.hardware[block.name].loss_db for block in blocks if block.kind != "DELAY")
    nm_per_ghz = technology.waveguide.wavelength_nm**2 / LIGHT_UM_PER_PS / 1e6
    if own.encoding == "time":
        entry |= {"bin_ps": own.separation, "loss_db": loss_db, "crosstalk_db": None}
        band_ghz = 2 * _PHASE_RAD / (math.tau * own.separation) * 1000
        assumed = (
            "A time converter's loss counts the light in side bins, which must be gated out. Bins have no "
            "crosstalk while pulses are shorter than bin_ps. The band is the drift for an error of 1%."
        )
    else:
        spread = technology.variation and technology.variation.coupler_spread_rad
        crosstalk_db = 20 * math.log10(spread) if spread else None
        entry |= {"spacing_ghz": own.separation, "loss_db": loss_db, "crosstalk_db": crosstalk_db}
        band_ghz = 4 * own.separation / math.pi * math.asin(_LEAK)
        assumed = (
            "A frequency converter's loss is that of rail 1. Its crosstalk is for a coupler one standard "
            "deviation off 50:50, and within its band the other carrier stays 20 dB down."
        )
        assumed += (
            " The shifter's pad needs a drive at the spacing, locked in phase to the carriers' beat."
            * any(block.device for block in blocks)
        )
    return entry | {"bandwidth_nm": band_ghz * nm_per_ghz, "assumed": assumed}


def _width_figures(facet: DeviceType, technology: Technology) -> dict[str, float | None]:
    """What a width error leaves of a converter. An older file gets the figures of the same shipped one."""
    given = facet.parameters(technology)
    if not hasattr(given, _WIDTH_KEYS[0]):
        return {}
    for shipped in filter(None, map(facet.parameters, same_process(technology))):
        if shipped.model_copy(update=dict.fromkeys(_WIDTH_KEYS)) == given:
            given = shipped
    return {key: getattr(given, key) for key in _WIDTH_KEYS}


def in_words(entries: list[dict[str, Any]]) -> list[str]:
    """A note on each converter, and then one on what each encoding assumes."""
    return [*map(_figures, entries), *dict.fromkeys(entry["assumed"] for entry in entries)]


def _figures(entry: dict[str, Any]) -> str:
    forms = {
        "bin_ps": "bins {:g} ps apart",
        "spacing_ghz": "carriers {:g} GHz apart",
        "loss_db": "loss {:.2f} dB",
        "crosstalk_db": "crosstalk {:.0f} dB",
        "bandwidth_nm": "bandwidth {:.2g} nm",
    }
    figures = ", ".join(form.format(entry[key]) for key, form in forms.items() if entry.get(key) is not None)
    figures += ", crosstalk not known" * (entry["crosstalk_db"] is None and entry["encoding"] != "time")
    return f"The {entry['encoding']} converter of '{entry['port']}': {figures}.{_width_error(entry)}"


def _width_error(entry: dict[str, Any]) -> str:
    if _WIDTH_KEYS[0] not in entry:
        return ""
    narrower, wider = (entry[key] for key in _WIDTH_KEYS)
    if narrower is None or wider is None:
        return " The technology does not say what a width error does to it."
    return (
        f" It converts only {narrower:.0%} of TE1 if its waveguides are made {WIDTH_ERROR_NM} nm narrower, "
        f"and {wider:.0%} if {WIDTH_ERROR_NM} nm wider."
    )
