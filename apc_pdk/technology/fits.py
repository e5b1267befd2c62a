"""What must fit inside what, for a technology's circuits and dies to be drawn at all."""

from collections.abc import Iterator

from apc_pdk.devices.base import with_sections
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import APART_UM, SHORTEST_NM, Fit
from apc_pdk.technology_sections.process import Die, Pads


def fits(technology: Technology) -> Iterator[Fit]:
    """Those of each device, then those between devices, pads and dies."""
    for own in with_sections().values():
        yield from own.fits(technology) if own.available(technology) else ()
    yield from _lanes(technology)
    yield from _pins(technology)
    yield from _pads(technology, technology.pads, "pads")
    for name, die in technology.dies.items():
        yield from _die(technology, die, f"dies.{name}")


def _in(section: str, keys: str) -> str:
    return " ".join(f"{section}.{key}" for key in keys.split())


def _lanes(technology: Technology) -> Iterator[Fit]:
    """The ways through a column of couplers and a column of crossings. A straight has a least length."""
    radius, pitch, straight = technology.waveguide.radius_um, technology.lane_pitch_um, SHORTEST_NM / 1000
    reach = technology.crossing.length_um / 2 if technology.crossing else 0
    crossing, paths = "crossing.length_um" * bool(reach), "lane_pitch_um waveguide.radius_um"
    what = "Lanes must keep the waveguides' clearance"
    yield Fit(what, technology.waveguide.clearance_um, pitch, "lane_pitch_um waveguide.clearance_um")
    what = "Two lanes must each have room for two bends on their way to a coupler"
    needed = 2 * (2 * technology.coupler.port_offset_um + 2 * radius + straight)
    yield Fit(what, needed, pitch, f"{paths} coupler.port_offset_um")
    what = "A bend's radius must hold half a crossing and a straight"
    yield Fit(what, reach + straight, radius, f"waveguide.radius_um {crossing}")
    what = "Two lanes must have room for five bend radii, half a crossing and a straight"
    yield Fit(what, 5 * radius + reach + straight, pitch, f"{paths} {crossing}")


def _pins(technology: Technology) -> Iterator[Fit]:
    if not (pins := technology.pins):
        return
    width, path, own = pins.outline_width_um, "pins.outline_width_um", technology.waveguide
    yield Fit("A waveguide's outline must hold it", own.width_um, width, f"{path} waveguide.width_um")
    what = "The outlines of neighbouring waveguides must not overlap"
    yield Fit(what, width, own.clearance_um, f"{path} waveguide.clearance_um")
    what = "Outlines must not overlap at a coupler"
    yield Fit(what, width, 2 * technology.coupler.port_offset_um, f"{path} coupler.port_offset_um")
    what = "A heater's contacts must lie outside its waveguide's outline"
    yield Fit(what, width / 2, technology.wiring.contact_offset_um, f"{path} wiring.contact_offset_um")
    yield Fit(
        "A pin must reach a step of the grid to each side", 2 * APART_UM, pins.length_um, "pins.length_um"
    )


def _pads(technology: Technology, pads: Pads, path: str) -> Iterator[Fit]:
    paths = f"{_in(path, 'pitch_um width_um')} wiring.gap_um"
    yield Fit("Pads must keep the wires' gap", pads.width_um + technology.wiring.gap_um, pads.pitch_um, paths)
    side, paths = min(pads.width_um, pads.height_um), _in(path, "opening_inset_um width_um height_um")
    yield Fit("A pad must have room for its opening", 2 * pads.opening_inset_um + APART_UM, side, paths)


def _die(technology: Technology, die: Die, path: str) -> Iterator[Fit]:
    side, paths = min(die.width_um, die.height_um), f"{_in(path, 'width_um height_um')} margin_um"
    yield Fit("A die must be larger than its margins", 2 * technology.margin_um + APART_UM, side, paths)
    if not (template := die.template):
        return

    def within(key: str, what: str, needed: float, keys: str, more: str = "") -> Fit:
        what = f"The die must be as {'wide' if key == 'width_um' else 'high'} as its template's {what}"
        return Fit(what, needed, getattr(die, key), f"{path}.{key} {_in(f'{path}.template', keys)} {more}")

    pads, first = template.pads, template.first_pad_x_um
    yield from _pads(technology, pads, f"{path}.template.pads")
    row = 2 * max(-first, first + (template.pad_count - 1) * pads.pitch_um) + pads.width_um
    yield within("width_um", "pad rows", row, "pad_count first_pad_x_um pads.pitch_um pads.width_um")
    yield within("height_um", "pad rows", 2 * template.pad_y_um + pads.height_um, "pad_y_um pads.height_um")
    # The size of a grating that is a cell is checked when the cell is read.
    length, teeth = technology.grating.length_um or 0, technology.grating.teeth
    reach = 2 * (template.port_x_um + length)
    yield within("width_um", "gratings reach", reach, "port_x_um", "grating.length_um" * bool(length))
    column = (template.grating_count - 1) * template.grating_pitch_um + (teeth.width_um if teeth else 0)
    yield within("height_um", "grating columns", column, "grating_count grating_pitch_um")
