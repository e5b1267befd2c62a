"""This module lists what must fit inside what, for a technology's circuits and dies to be drawn at all."""

from collections.abc import Iterator

from apc_pdk.devices.base import with_sections
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import APART_UM, SHORTEST_NM, Fit
from apc_pdk.technology_sections.process import Die, Pads


def fits(technology: Technology) -> Iterator[Fit]:
    """Yields each geometric condition that a technology's devices, waveguides, pads and dies must meet.

    Each is a message, the length needed and the length available in µm, and the parameters concerned.
    """
    for device_type in with_sections().values():
        if device_type.available(technology):
            yield from device_type.fits(technology)
    yield from _lanes(technology)
    yield from _pins(technology)
    yield from _pads(technology, technology.pads, "pads")
    for name, die in technology.dies.items():
        yield from _die(technology, die, f"dies.{name}")


def _in(section: str, keys: str) -> str:
    """Prefixes each space-separated key with `section`: `pads` and `a b` give `pads.a pads.b`."""
    return " ".join(f"{section}.{key}" for key in keys.split())


def _lanes(technology: Technology) -> Iterator[Fit]:
    """Yields the conditions for parallel waveguides to have room to bend into couplers and crossings.

    Each is a message, the length needed and the length available in µm, and the parameters concerned.
    """
    radius = technology.waveguide.radius_um
    pitch = technology.lane_pitch_um
    straight = SHORTEST_NM / 1000
    half_crossing = technology.crossing.length_um / 2 if technology.crossing else 0
    crossing = "crossing.length_um" if half_crossing else ""
    paths = "lane_pitch_um waveguide.radius_um"
    what = "Lanes must keep the waveguides' clearance"
    yield Fit(what, technology.waveguide.clearance_um, pitch, "lane_pitch_um waveguide.clearance_um")
    what = "Two lanes must each have room for two bends on their way to a coupler"
    needed = 2 * (2 * technology.coupler.port_offset_um + 2 * radius + straight)
    yield Fit(what, needed, pitch, f"{paths} coupler.port_offset_um")
    what = "A bend's radius must hold half a crossing and a straight"
    yield Fit(what, half_crossing + straight, radius, f"waveguide.radius_um {crossing}")
    what = "Two lanes must have room for five bend radii, half a crossing and a straight"
    yield Fit(what, 5 * radius + half_crossing + straight, pitch, f"{paths} {crossing}")


def _pins(technology: Technology) -> Iterator[Fit]:
    """Yields the conditions for pin markers and waveguide outlines to fit, if the technology draws them.

    Each is a message, the length needed and the length available in µm, and the parameters concerned.
    """
    if not (pins := technology.pins):
        return
    width = pins.outline_width_um
    path = "pins.outline_width_um"
    waveguide = technology.waveguide
    yield Fit("A waveguide's outline must hold it", waveguide.width_um, width, f"{path} waveguide.width_um")
    what = "The outlines of neighbouring waveguides must not overlap"
    yield Fit(what, width, waveguide.clearance_um, f"{path} waveguide.clearance_um")
    what = "Outlines must not overlap at a coupler"
    yield Fit(what, width, 2 * technology.coupler.port_offset_um, f"{path} coupler.port_offset_um")
    what = "A heater's contacts must lie outside its waveguide's outline"
    yield Fit(what, width / 2, technology.wiring.contact_offset_um, f"{path} wiring.contact_offset_um")
    yield Fit(
        "A pin must reach a step of the grid to each side", 2 * APART_UM, pins.length_um, "pins.length_um"
    )


def _pads(technology: Technology, pads: Pads, path: str) -> Iterator[Fit]:
    """Yields the conditions for electrical pads to have room for the gap between them and their openings.

    Each is a message, the length needed and the length available in µm, and the parameters concerned, whose
    dotted keys start with `path`.
    """
    paths = f"{_in(path, 'pitch_um width_um')} wiring.gap_um"
    yield Fit("Pads must keep the wires' gap", pads.width_um + technology.wiring.gap_um, pads.pitch_um, paths)
    side = min(pads.width_um, pads.height_um)
    paths = _in(path, "opening_inset_um width_um height_um")
    yield Fit("A pad must have room for its opening", 2 * pads.opening_inset_um + APART_UM, side, paths)


def _die(technology: Technology, die: Die, path: str) -> Iterator[Fit]:
    """Yields the conditions for a die to hold its margins and the foundry's fixed pads and gratings.

    Each is a message, the length needed and the length available in µm, and the parameters concerned, whose
    dotted keys start with `path`.
    """
    side = min(die.width_um, die.height_um)
    paths = f"{_in(path, 'width_um height_um')} margin_um"
    yield Fit("A die must be larger than its margins", 2 * technology.margin_um + APART_UM, side, paths)
    if not (template := die.template):
        return

    def within(key: str, what: str, needed: float, keys: str, more: str = "") -> Fit:
        """Returns the condition that the die's `key`, its width or height, is at least `needed` µm.

        `what` names the pads or gratings that need it. `keys` and `more` list the parameters concerned,
        inside and outside the packaging template.
        """
        what = f"The die must be as {'wide' if key == 'width_um' else 'high'} as its template's {what}"
        return Fit(what, needed, getattr(die, key), f"{path}.{key} {_in(f'{path}.template', keys)} {more}")

    pads = template.pads
    first = template.first_pad_x_um
    yield from _pads(technology, pads, f"{path}.template.pads")
    row = 2 * max(-first, first + (template.pad_count - 1) * pads.pitch_um) + pads.width_um
    yield within("width_um", "pad rows", row, "pad_count first_pad_x_um pads.pitch_um pads.width_um")
    yield within("height_um", "pad rows", 2 * template.pad_y_um + pads.height_um, "pad_y_um pads.height_um")
    # The size of a grating that is a cell is checked when the cell is read.
    length = technology.grating.length_um or 0
    teeth = technology.grating.teeth
    span = 2 * (template.port_x_um + length)
    yield within("width_um", "gratings reach", span, "port_x_um", "grating.length_um" if length else "")
    column = (template.grating_count - 1) * template.grating_pitch_um + (teeth.width_um if teeth else 0)
    yield within("height_um", "grating columns", column, "grating_count grating_pitch_um")
