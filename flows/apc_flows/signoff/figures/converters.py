"""The loss, crosstalk and bandwidth of the converters between an anbit's two rails and another encoding."""

import math
from collections.abc import Sequence
from typing import TypedDict

from apc_flows.folder.formats.report_figures import ConverterFigures
from apc_pdk.blocks import DelayLine, DeviceBlock, Fan
from apc_pdk.devices import FACETS, DeviceType
from apc_pdk.devices.propagation import LIGHT_UM_PER_PS, WIDTH_ERROR_NM
from apc_pdk.encodings.channels import Converter
from apc_pdk.synthesis.converters import arm_losses_db
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.technology import Technology
from apc_pdk.technology.kinship import same_process

_PHASE_RAD = 0.02
"""This phase between an anbit's two rails makes an error of 1%."""
_LEAK = 0.1
"""This is the amplitude of one carrier on the other's rail at the edge of the band, which is −20 dB."""


class _WidthFigures(TypedDict, total=False):
    """These are the shares of TE1 that a mode converter converts if its waveguides are off their width."""

    converted_if_narrower: float | None
    converted_if_wider: float | None


def converter_figures(converter: Converter, schematic: Schematic, technology: Technology) -> ConverterFigures:
    """Returns the loss, crosstalk and bandwidth of the encoding converter at one of a chip's ports.

    It converts between two amplitudes on two waveguides and the same in two modes, polarisations, time bins
    or carriers. The result is an entry for report.json, in which a figure that is not known is None.
    """
    if facet := FACETS.get(converter.encoding):
        return _facet_figures(converter, facet, technology)
    if converter.encoding == "time":
        return _time_figures(converter, schematic, technology)
    return _frequency_figures(converter, schematic, technology)


def _facet_figures(converter: Converter, facet: DeviceType, technology: Technology) -> ConverterFigures:
    """Returns the loss, crosstalk and bandwidth of a mode or polarisation converter at the chip's edge.

    `facet` is its type of device. The figures are those that the technology file states, as an entry for
    report.json.
    """
    parameters = facet.parameters(technology)
    return {
        "port": converter.net,
        "encoding": converter.encoding,
        "loss_db": parameters.loss_db,
        "crosstalk_db": parameters.crosstalk_db,
        "bandwidth_nm": parameters.bandwidth_nm,
        **_width_figures(facet, technology),
        "assumed": f"The converter's figures are the technology's {facet.section}. The proof takes the "
        "loss, no crosstalk, and one phase for both modes. It leaves out the taper to the facet, which "
        "must be diced and polished.",
    }


def _time_figures(converter: Converter, schematic: Schematic, technology: Technology) -> ConverterFigures:
    """Returns the loss and bandwidth of an unbalanced MZI that puts two waveguides' light in two time bins.

    The result is an entry for report.json.
    """
    band_ghz = 2 * _PHASE_RAD / (math.tau * converter.separation) * 1000
    return {
        "port": converter.net,
        "encoding": converter.encoding,
        "bin_ps": converter.separation,
        "loss_db": _mzi_loss_db(converter, schematic, recombined_arms=1),
        "crosstalk_db": None,
        "bandwidth_nm": band_ghz * _nm_per_ghz(technology),
        "assumed": "A time converter's loss counts the light in side bins, which must be gated out. Bins "
        "have no crosstalk while pulses are shorter than bin_ps. The band is the drift for an error of 1%.",
    }


def _frequency_figures(
    converter: Converter, schematic: Schematic, technology: Technology
) -> ConverterFigures:
    """Returns the loss, crosstalk and bandwidth of a frequency converter, as an entry for report.json.

    The converter is an unbalanced MZI that puts the amplitudes of two waveguides on two optical carriers.
    """
    spread_rad = technology.variation.coupler_spread_rad if technology.variation else None
    band_ghz = 4 * converter.separation / math.pi * math.asin(_LEAK)
    assumed = (
        "A frequency converter's loss is that of rail 1. Its crosstalk is for a coupler one standard "
        "deviation off 50:50, and within its band the other carrier stays 20 dB down."
    )
    if any(block.name in converter.blocks for block in schematic.diagram.blocks_of(DeviceBlock)):
        assumed += " The shifter's pad needs a drive at the spacing, locked in phase to the carriers' beat."
    return {
        "port": converter.net,
        "encoding": converter.encoding,
        "spacing_ghz": converter.separation,
        "loss_db": _mzi_loss_db(converter, schematic, recombined_arms=2),
        "crosstalk_db": 20 * math.log10(spread_rad) if spread_rad else None,
        "bandwidth_nm": band_ghz * _nm_per_ghz(technology),
        "assumed": assumed,
    }


def _mzi_loss_db(converter: Converter, schematic: Schematic, recombined_arms: int) -> float:
    """Returns the loss in dB of a time or frequency converter, which is an unbalanced MZI.

    Steady light from both arms interferes at its output, so `recombined_arms` is 2 for carriers. Pulses from
    the two arms miss each other, so it is 1 for time bins.
    """
    blocks = [block for block in schematic.diagram.blocks if block.name in converter.blocks]
    tunable_fan = next(block for block in blocks if isinstance(block, Fan) and block.tunable)
    arms_db = arm_losses_db(tunable_fan, schematic)
    loss_db = 10 * math.log10(sum(10 ** (arm_db / 10) for arm_db in arms_db) / recombined_arms)
    in_series = [block for block in blocks if not isinstance(block, DelayLine)]
    return loss_db + sum(schematic.hardware[block.name].loss_db for block in in_series)


def _nm_per_ghz(technology: Technology) -> float:
    return technology.waveguide.wavelength_nm**2 / LIGHT_UM_PER_PS / 1e6


def _width_figures(facet: DeviceType, technology: Technology) -> _WidthFigures:
    """Returns the shares of TE1 that a mode converter converts if its waveguides are too narrow or too wide.

    `facet` is the type of device; any other type gives an empty dictionary. An older technology file lacks
    these figures, and gets those of a converter of the same design that ships with apc-pdk.
    """
    parameters = facet.parameters(technology)
    if not hasattr(parameters, "converted_if_narrower"):
        return {}
    unknown = {"converted_if_narrower": None, "converted_if_wider": None}
    for shipped in filter(None, map(facet.parameters, same_process(technology))):
        if shipped.model_copy(update=unknown) == parameters:
            parameters = shipped
    return {
        "converted_if_narrower": parameters.converted_if_narrower,
        "converted_if_wider": parameters.converted_if_wider,
    }


def converter_notes(converters: Sequence[ConverterFigures]) -> list[str]:
    """Returns sentences for the report on a chip's mode, polarisation, time-bin or frequency converters.

    One gives each converter's loss, crosstalk and bandwidth. The assumptions behind them follow, each once.
    """
    assumptions = dict.fromkeys(figures["assumed"] for figures in converters)
    return [*map(_figures_in_words, converters), *assumptions]


def _figures_in_words(figures: ConverterFigures) -> str:
    phrases = []
    if "bin_ps" in figures:
        phrases.append(f"bins {figures['bin_ps']:g} ps apart")
    if "spacing_ghz" in figures:
        phrases.append(f"carriers {figures['spacing_ghz']:g} GHz apart")
    phrases.append(f"loss {figures['loss_db']:.2f} dB")
    if figures["crosstalk_db"] is not None:
        phrases.append(f"crosstalk {figures['crosstalk_db']:.0f} dB")
    if figures["bandwidth_nm"] is not None:
        phrases.append(f"bandwidth {figures['bandwidth_nm']:.2g} nm")
    if figures["crosstalk_db"] is None and figures["encoding"] != "time":
        phrases.append("crosstalk not known")
    subject = f"The {figures['encoding']} converter of '{figures['port']}'"
    return f"{subject}: {', '.join(phrases)}.{_width_error_in_words(figures)}"


def _width_error_in_words(figures: ConverterFigures) -> str:
    if "converted_if_narrower" not in figures:
        return ""
    narrower, wider = figures["converted_if_narrower"], figures["converted_if_wider"]
    if narrower is None or wider is None:
        return " The technology does not say what a width error does to it."
    return (
        f" It converts only {narrower:.0%} of TE1 if its waveguides are made {WIDTH_ERROR_NM} nm narrower, "
        f"and {wider:.0%} if {WIDTH_ERROR_NM} nm wider."
    )
