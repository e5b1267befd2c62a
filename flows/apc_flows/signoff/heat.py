"""Whether each extracted filament stays under the technology's limit on its rise, at full drive."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from klayout import db

from apc_components.devices import shape_of
from apc_components.geometry.points import polygon
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.parts import fault
from apc_flows.signoff.findings import Finding
from apc_pdk.devices import Device
from apc_pdk.devices.conduction import Filament, Oxide, core_depth_um, oxide_thickness_um
from apc_pdk.devices.heater import ThermalType
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology, load_technology
from apc_pdk.technology.corrections import corrected
from apc_pdk.technology.kinship import given_or_shipped
from apc_pdk.technology.schema import parameter_at

NOT_CHECKED = "The heat of the filaments was NOT checked"
WEAKER = 1.1
"""A filament that needs this many times the power of the technology's heater gets a note."""
_CONTACT_WIDTHS = 2
"""A part of a cell's filament layer that is this many times its mean width is a contact, and stays cool."""


@dataclass(frozen=True)
class Heat:
    """How hot the filaments of a circuit get at full drive, which is a full turn of phase."""

    rise_k: float | None
    """This is the hottest filament's rise above the die: 0 with no heater, and None if none was judged."""
    limit_k: float
    unchecked: tuple[str, ...] = ()
    """These sentences give the cause and a remedy for each kind of heater that could not be judged."""

    @property
    def too_hot(self) -> bool:
        return self.rise_k is not None and self.rise_k > self.limit_k


def hottest_filament(technology: Technology, netlist: Netlist) -> Heat:
    """Returns the temperature rise (K) of a netlist's hottest heater at a phase of 2π, and the limit on it.

    The result also says why any heater's rise could not be computed.
    """
    rises, unchecked = [], []
    for device in _heated_devices(netlist):
        filament, oxide = filament_of(technology, device), _oxide(technology)
        if filament and oxide:
            rises.append(oxide.rise_k(filament, _thermal(device).full_power_mw(technology)))
        else:
            unchecked.append(_why_unchecked(technology, device, filament))
    rise_k = max(rises, default=None if unchecked else 0.0)
    return Heat(rise_k, _heater_parameter(technology, "max_rise_k"), tuple(dict.fromkeys(unchecked)))


def heater_heat(technology: Technology) -> Heat:
    """Returns the temperature rise (K) of the technology's standard phase shifter at 2π, and its limit."""
    shifter = technology.phase_shifter
    return hottest_filament(technology, Netlist({shifter.kind: shifter.device(technology)}, ()))


def heat_in_words(heat: Heat) -> list[str]:
    """Returns a sentence on the hottest heater's temperature rise, and one for each that was not computed."""
    if not heat.rise_k:
        return list(heat.unchecked)
    verdict = "That is too hot: make the filament longer." if heat.too_hot else "That is within it."
    rise = (
        f"A filament rises {heat.rise_k:.0f} K at full drive, and the limit is {heat.limit_k:g} K. {verdict}"
    )
    return [rise, *heat.unchecked]


def check_heat(extraction: Extraction) -> Iterator[Finding]:
    """Yields a violation for each size of heater in a layout that gets too hot at its full power.

    It is marked at the first heater of that size.
    """
    technology = extraction.technology
    for device, names in _heated_devices(extraction.netlist).items():
        heat = hottest_filament(technology, Netlist({names[0]: device}, ()))
        if heat.rise_k and heat.too_hot and (filament := filament_of(technology, device)):
            heater = _thermal(device)
            others = f" So do {len(names) - 1} more like it." if len(names) > 1 else ""
            message = (
                f"This filament, {filament.length_um:.4g} × {filament.width_um:.3g} µm, rises "
                f"{heat.rise_k:.0f} K above the die at its full {heater.full_power_mw(technology):.4g} mW, "
                f"and the limit is {heat.limit_k:g} K.{others} "
                f"{heater.cooling_remedy(technology, device, heat.rise_k / heat.limit_k)}"
            )
            yield fault("heat", message, extraction.parts[names[0]].box)


def heat_notes(technology: Technology, netlist: Netlist) -> list[str]:
    """Returns warnings for the report about a netlist's heaters.

    They name those whose temperature could not be computed or whose filament is unusually wide, and say if
    the temperature limit or the layer stack had to be assumed.
    """
    heat = hottest_filament(technology, netlist)
    notes = list(heat.unchecked)
    if heat.rise_k and technology.heater and technology.heater.max_rise_k is None:
        notes.append(
            f"The technology gives no heater.max_rise_k, so its filaments are held to an assumed rise of "
            f"{heat.limit_k:g} K."
        )
    if heat.rise_k and not technology.stack:
        notes.append("The technology has no layer stack, so the filaments' heat is that in its foundry's.")
    return [*notes, *_wide_filaments(technology, netlist)]


def filament_of(technology: Technology, device: Device) -> Filament | None:
    """Returns the width and length of a device's heating filament, measured if it is in a foundry's cell.

    Extraction matches a device vertex for vertex, so these are the dimensions in the layout.
    """
    if drawn := _thermal(device).filament(technology, device):
        return drawn
    layer = technology.layers.heater
    outlines = shape_of(technology, device).polygons.get(layer, ()) if layer else ()
    return _measured_filament(db.Region([polygon(outline) for outline in outlines]).merged())


def _measured_filament(film: db.Region) -> Filament | None:
    """Returns the length and width (µm) of a straight strip equivalent to a heater's resistive `film`.

    The film may wind in any way, and its wide contacts are left out. An empty region gives None.
    """
    if film.is_empty():
        return None
    half_contact_nm = round(_CONTACT_WIDTHS * film.area() / film.perimeter())
    narrow = film - film.sized(-half_contact_nm).sized(half_contact_nm)
    strips = [_as_strip(piece) for piece in (film if narrow.is_empty() else narrow).each_merged()]
    # The pieces are taken to be in series. Scraps round a contact are too small to set the width.
    largest = max(strip.length_um * strip.width_um for strip in strips)
    strips = [strip for strip in strips if strip.length_um * strip.width_um > largest / 10]
    width_um = min(strip.width_um for strip in strips)
    return Filament(width_um * sum(strip.length_um / strip.width_um for strip in strips), width_um)


def _as_strip(piece: db.Polygon) -> Filament:
    """Returns the rectangle, in µm, that has the area and the perimeter of a polygon in nm."""
    mean_side, area = piece.perimeter() / 4000, piece.area() / 1e6
    spread = max(mean_side**2 - area, 0) ** 0.5
    return Filament(mean_side + spread, mean_side - spread)


def _heated_devices(netlist: Netlist) -> dict[Device, list[str]]:
    """Groups the names of a netlist's heated devices by their kind and size."""
    names = defaultdict(list)
    for name in netlist.where(lambda device_type: device_type.thermal):
        device = netlist.devices[name]
        names[replace(device, x_um=0.0, y_um=0.0)].append(name)
    return names


def _thermal(device: Device) -> ThermalType:
    assert isinstance(device.type, ThermalType)
    return device.type


def _heater_parameter(technology: Technology, key: str) -> float:
    """Returns a number of the technology's `heater` section, or a shipped one if an older file lacks it."""
    path = f"heater.{key}"
    return float(given_or_shipped(technology, path) or parameter_at(load_technology(), path))


def _as_made(technology: Technology) -> Technology:
    """Returns a copy of a technology with known errors of older files corrected, and with a layer stack.

    A file that has no stack gets the one that apc-pdk ships for its process.
    """
    return corrected(technology).model_copy(
        update={"stack": given_or_shipped(corrected(technology), "stack")}
    )


def _oxide(technology: Technology) -> Oxide | None:
    """Returns the oxide that conducts a heater's heat to the substrate, or None if it is not known."""
    thickness_um = oxide_thickness_um(_as_made(technology))
    return Oxide(thickness_um, _heater_parameter(technology, "oxide_w_per_m_k")) if thickness_um else None


def _why_unchecked(technology: Technology, device: Device, filament: Filament | None) -> str:
    """Says why a heater's temperature could not be computed, and what the technology must give."""
    if filament:
        return (
            f"{NOT_CHECKED}: the technology's stack does not say how much oxide lies under them. Give "
            "'stack' a level of sio2 for the buried oxide, and a level on the heater's layer."
        )
    if device.type.is_black_box(technology):
        return f"{NOT_CHECKED} in {device.type.called}, which is a black box."
    return (
        f"{NOT_CHECKED} in {device.type.called}, whose cell has nothing on layers.heater. Give that layer, "
        "or ask the foundry what power the cell can take."
    )


def _wide_filaments(technology: Technology, netlist: Netlist) -> Iterable[str]:
    """Yields a warning for each size of heater that is so wide that it may need more power than computed.

    The computed powers assume the standard heater's power for π, but a wider filament warms its waveguide
    less.
    """
    if not technology.heater or technology.heater.cell:
        return
    oxide, depth_um = _oxide(technology), core_depth_um(_as_made(technology))
    if not oxide:
        return
    for device, names in _heated_devices(netlist).items():
        if filament := _thermal(device).filament(technology, device):
            factor = oxide.power_factor(filament, technology.heater.width_um, depth_um)
            if factor > WEAKER:
                rise_k = factor * oxide.rise_k(filament, _thermal(device).full_power_mw(technology))
                yield (
                    f"The filament of '{names[0]}' is {filament.width_um:.3g} µm wide, and may need "
                    f"{factor:.1f} times the power that the settings give it for the same phase. A full turn "
                    f"would then raise it by {rise_k:.0f} K."
                )
