"""Plans the ports of anbits in the mode and polarisation encodings: two rails, a converter and a facet.

No bend or grating takes both modes, so the converter ends the rails' leads, and abuts its facet.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from apc_pdk.devices import FACETS, GRATING, Device
from apc_pdk.devices.converters import FacetType
from apc_pdk.devices.ports import A, B, port_of
from apc_pdk.simulation.netlist import Link, Pin
from apc_pdk.synthesis.diagram import CONVERTER, Diagram
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM


class FacetRail(NamedTuple):
    """This is one rail of an anbit whose two rails share a fibre, as two modes or two polarisations."""

    net: str
    rail: int
    facet: FacetType


Facets = Mapping[str, FacetRail]
"""This holds the rails that end in a converter and a facet, by their port names, such as `psi[0]`."""


@dataclass(frozen=True)
class PortEnd:
    """These are the devices between one of a circuit's ports and its fibre, for the netlist."""

    pin: Pin
    """The waveguide from the circuit ends at this port of a device."""
    devices: dict[str, Device]
    links: tuple[Link, ...] = ()
    converter: Device | None = None
    """A mode or polarisation converter, if any, takes the place of that waveguide's last stretch."""


def facet_rails(diagram: Diagram) -> dict[str, FacetRail]:
    """Returns, by port name, the circuit's waveguides that share a fibre in pairs.

    Each pair carries a two-amplitude signal, which is two modes or two polarisations in the fibre. Each value
    gives the signal's name, the waveguide's index (0 or 1) and the type of edge coupler.
    """
    return {
        f"{converter.net}[{rail}]": FacetRail(converter.net, rail, FACETS[converter.encoding])
        for converter in diagram.converters
        if converter.encoding in FACETS
        for rail in (0, 1)
    }


def port_end(diagram: Diagram, technology: Technology, name: str, entering: bool) -> PortEnd:
    """Returns the devices that couple the circuit's port `name` to its fibre, for the netlist.

    That is a grating, or a mode or polarisation converter and an edge coupler. Two ports share a converter,
    and the first of them also gets its link to the edge coupler. `entering` is true for an input.
    """
    faceted = facet_rails(diagram).get(name)
    if faceted is None:
        return PortEnd((name, A), {name: Device(GRATING.kind)})
    converter = faceted.facet.converter.device(technology)
    converter_name = f"{faceted.net}.{CONVERTER}"
    links: tuple[Link, ...] = ()
    if faceted.rail == 0:
        at_facet, at_converter = (faceted.net, A), (converter_name, A)
        links = (Link(at_facet, at_converter) if entering else Link(at_converter, at_facet),)
    devices = {faceted.net: Device(faceted.facet.kind), converter_name: converter}
    return PortEnd((converter_name, port_of(B, faceted.rail)), devices, links, converter)


def joining_sizes(technology: Technology, facets: Facets, pitch: int) -> tuple[int, int]:
    """Returns the S-bend offset and the length, in nm, for two waveguides to merge into one fibre port.

    They start `pitch` apart, and merge in a mode or polarisation converter. The length runs from the start of
    the S-bend to the edge coupler. Both are 0 if `facets`, the ports with such converters, is empty.
    """
    if not facets:
        return 0, 0
    sections = [rail.facet.parameters(technology) for rail in facets.values()]
    longest = max(nm(section.length_um) for section in sections)
    rise = (pitch - nm(sections[0].port_pitch_um)) // 2
    return rise, 2 * nm(technology.waveguide.radius_um) + SHORTEST_NM + longest


def joined_ys(technology: Technology, ys: Mapping[str, int], facets: Facets, pitch: int) -> dict[str, int]:
    """Returns the y in nm of each fibre coupler, for waveguides that arrive at `ys`, `pitch` apart.

    The pairs in `facets` merge in a mode or polarisation converter, and get one entry under their signal's
    name. Any other waveguide makes an equal S-bend northward, so that it stays as long as they are.
    """
    rise, _ = joining_sizes(technology, facets, pitch)
    ends = {}
    for name, y in ys.items():
        faceted = facets.get(name)
        if faceted is None:
            ends[name] = y + rise
        elif faceted.rail == 0:
            shift = rise + nm(getattr(faceted.facet.parameters(technology), "te_offset_um", 0))
            ends[faceted.net] = y + shift if ys[f"{faceted.net}[1]"] > y else y - shift
    return ends
