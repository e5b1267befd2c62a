"""What must fit inside what, for a technology's devices and dies to be drawn at all."""

from __future__ import annotations

import math
from collections.abc import Iterator

from apc_pdk.technology.schema import Die, Pads, Technology
from apc_pdk.technology.sections import SHORTEST_NM

Fit = tuple[str, float, float, list[str]]
"""What must hold; the µm that it needs; the µm that it has; the paths of the figures concerned."""

# Shapes that must not touch need at least one step of the grid between them.
APART = 0.001


def fits(technology: Technology) -> Iterator[Fit]:
    yield from _guides(technology)
    yield from _coupler(technology)
    yield from _crossing_and_terminator(technology)
    yield from _lanes(technology)
    yield from _pins(technology)
    yield from _grating(technology)
    yield from _metal(technology)
    for name, die in technology.dies.items():
        yield from _die(technology, die, f"dies.{name}")


def _in(section: str, keys: str) -> list[str]:
    return [f"{section}.{key}" for key in keys.split()]


def _guides(technology: Technology) -> Iterator[Fit]:
    guide = technology.waveguide
    paths = _in("waveguide", "width_um radius_um")
    yield (
        "A bend's radius must exceed half the guide's width",
        guide.width_um / 2 + APART,
        guide.radius_um,
        paths,
    )
    paths = _in("waveguide", "clearance_um width_um")
    yield "Guides at their clearance must not touch", guide.width_um + APART, guide.clearance_um, paths
    paths = ["lane_pitch_um", "waveguide.clearance_um"]
    yield "Lanes must keep the guides' clearance", guide.clearance_um, technology.lane_pitch_um, paths
    if pair := technology.directional_coupler:
        paths = _in("directional_coupler", "min_gap_um max_gap_um")
        yield "A directional coupler's gaps must be in order", pair.min_gap_um, pair.max_gap_um, paths


def _lanes(technology: Technology) -> Iterator[Fit]:
    """The ways through a column of couplers and a column of crossings. A straight has a least length."""
    radius, pitch, straight = technology.waveguide.radius_um, technology.lane_pitch_um, SHORTEST_NM / 1000
    reach, paths = technology.crossing.length_um / 2, ["lane_pitch_um", "waveguide.radius_um"]
    yield (
        "Two lanes must each have room for two bends on their way to a coupler",
        2 * (2 * technology.coupler.port_offset_um + 2 * radius + straight),
        pitch,
        [*paths, "coupler.port_offset_um"],
    )
    yield (
        "A bend's radius must hold half a crossing and a straight",
        reach + straight,
        radius,
        ["waveguide.radius_um", "crossing.length_um"],
    )
    yield (
        "Two lanes must have room for five bend radii, half a crossing and a straight",
        5 * radius + reach + straight,
        pitch,
        [*paths, "crossing.length_um"],
    )


def _pins(technology: Technology) -> Iterator[Fit]:
    if not (pins := technology.pins):
        return
    width, path = pins.outline_width_um, "pins.outline_width_um"
    guide, wiring = technology.waveguide, technology.wiring
    yield "A guide's outline must hold the guide", guide.width_um, width, [path, "waveguide.width_um"]
    paths = [path, "waveguide.clearance_um"]
    yield "The outlines of neighbouring guides must not overlap", width, guide.clearance_um, paths
    paths = [path, "coupler.port_offset_um"]
    yield "Outlines must not overlap at a coupler", width, 2 * technology.coupler.port_offset_um, paths
    paths = [path, "wiring.contact_offset_um"]
    yield (
        "A heater's contacts must lie outside its guide's outline",
        width / 2,
        wiring.contact_offset_um,
        paths,
    )
    yield "A pin must reach a step of the grid to each side", 2 * APART, pins.length_um, ["pins.length_um"]


def _coupler(technology: Technology) -> Iterator[Fit]:
    coupler, mmi, guide = technology.coupler, technology.coupler.mmi, technology.waveguide
    if mmi is None:
        return
    yield (
        "The coupler must be longer than its two tapers",
        2 * mmi.taper_length_um + APART,
        coupler.length_um,
        _in("coupler", "length_um mmi.taper_length_um"),
    )
    yield (
        "The coupler's two ports must not touch",
        max(mmi.taper_width_um, guide.width_um) + APART,
        2 * coupler.port_offset_um,
        [*_in("coupler", "port_offset_um mmi.taper_width_um"), "waveguide.width_um"],
    )
    yield (
        "The coupler's body must be as wide as its tapers reach",
        2 * coupler.port_offset_um + mmi.taper_width_um,
        mmi.body_width_um,
        _in("coupler", "mmi.body_width_um port_offset_um mmi.taper_width_um"),
    )


def _crossing_and_terminator(technology: Technology) -> Iterator[Fit]:
    crossing, horn = technology.crossing, technology.terminator
    if crossing.step_um and crossing.half_widths_um:
        yield (
            "The crossing must be long enough for its arms not to meet",
            2 * max(step * crossing.step_um + half for step, half in enumerate(crossing.half_widths_um)),
            crossing.length_um,
            _in("crossing", "length_um step_um half_widths_um"),
        )
    if horn.length_um and horn.end_width_um and horn.facet_deg:
        yield (
            "The terminator must be longer than its slanted end",
            horn.end_width_um * math.tan(math.radians(horn.facet_deg)) + APART,
            horn.length_um,
            _in("terminator", "length_um end_width_um facet_deg"),
        )


def _grating(technology: Technology) -> Iterator[Fit]:
    grating, teeth = technology.grating, technology.grating.teeth
    if not (teeth and grating.length_um and grating.width_um and grating.taper_length_um):
        return
    if grating.fibre_um:
        paths = _in("grating", "fibre_um length_um")
        yield "The fibre must aim at the grating", grating.fibre_um, grating.length_um, paths
    paths = _in("grating", "taper_length_um length_um")
    yield "The grating must hold its taper", grating.taper_length_um, grating.length_um, paths
    paths = _in("grating.teeth", "length_um period_um")
    yield "A grating's period must be longer than a tooth", teeth.length_um + APART, teeth.period_um, paths
    yield (
        "The grating must hold its teeth",
        teeth.start_um + (teeth.count - 1) * teeth.period_um + teeth.length_um,
        grating.length_um,
        _in("grating", "length_um teeth.count teeth.start_um teeth.period_um teeth.length_um"),
    )
    yield (
        "Gratings in an array must not touch",
        max(grating.width_um, teeth.width_um) + APART,
        grating.pitch_um,
        _in("grating", "pitch_um width_um teeth.width_um"),
    )


def _metal(technology: Technology) -> Iterator[Fit]:
    wiring, heater = technology.wiring, technology.heater
    yield (
        "A heater's contacts must lie beside its filament",
        (wiring.contact_um + heater.width_um) / 2,
        wiring.contact_offset_um,
        [*_in("wiring", "contact_offset_um contact_um"), "heater.width_um"],
    )
    yield (
        "A heater's contacts must stay clear of the next lane's filament",
        wiring.contact_offset_um + (wiring.contact_um + heater.width_um) / 2 + APART,
        technology.lane_pitch_um,
        ["lane_pitch_um", *_in("wiring", "contact_offset_um contact_um"), "heater.width_um"],
    )
    paths = ["heater.length_um", "wiring.gap_um"]
    yield "A heater's two contacts must keep the wires' gap", wiring.gap_um, heater.length_um, paths
    yield from _pads(technology, technology.pads, "pads")


def _pads(technology: Technology, pads: Pads, path: str) -> Iterator[Fit]:
    paths = [*_in(path, "pitch_um width_um"), "wiring.gap_um"]
    yield "Pads must keep the wires' gap", pads.width_um + technology.wiring.gap_um, pads.pitch_um, paths
    side, paths = min(pads.width_um, pads.height_um), _in(path, "opening_inset_um width_um height_um")
    yield "A pad must have room for its opening", 2 * pads.opening_inset_um + APART, side, paths


def _die(technology: Technology, die: Die, path: str) -> Iterator[Fit]:
    yield (
        "A die must be larger than its margins",
        2 * technology.margin_um + APART,
        min(die.width_um, die.height_um),
        [*_in(path, "width_um height_um"), "margin_um"],
    )
    if not (template := die.template):
        return
    pads, first = template.pads, template.first_pad_x_um
    yield from _pads(technology, pads, f"{path}.template.pads")
    yield (
        "The die must be as wide as its template's pad rows",
        2 * max(-first, first + (template.pad_count - 1) * pads.pitch_um) + pads.width_um,
        die.width_um,
        [
            f"{path}.width_um",
            *_in(f"{path}.template", "pad_count first_pad_x_um pads.pitch_um pads.width_um"),
        ],
    )
    yield (
        "The die must be as high as its template's pad rows",
        2 * template.pad_y_um + pads.height_um,
        die.height_um,
        _in(path, "height_um template.pad_y_um template.pads.height_um"),
    )
    # The size of a grating that is a cell is checked when the cell is read.
    length, teeth = technology.grating.length_um or 0, technology.grating.teeth
    yield (
        "The die must be as wide as its template's gratings reach",
        2 * (template.port_x_um + length),
        die.width_um,
        _in(path, "width_um template.port_x_um") + ["grating.length_um"] * bool(length),
    )
    yield (
        "The die must be as high as its template's grating columns",
        (template.grating_count - 1) * template.grating_pitch_um + (teeth.width_um if teeth else 0),
        die.height_um,
        _in(path, "height_um template.grating_count template.grating_pitch_um"),
    )
