"""The ports of anbits in the mode and polarisation encodings: two rails, a converter and a facet.

No bend or grating takes both modes, so the converter ends the rails' leads, and abuts its facet.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from apc_pdk.devices import FACETS, GRATING, Device
from apc_pdk.devices.converters import FacetType
from apc_pdk.devices.ports import A, B, port_of
from apc_pdk.simulation.netlist import Link, Pin
from apc_pdk.synthesis.blocks import CONVERTER, Diagram
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM


class FacetRail(NamedTuple):
    net: str
    rail: int
    facet: FacetType


Facets = Mapping[str, FacetRail]
"""By the name of the rail, as `psi[0]`."""


@dataclass(frozen=True)
class PortEnd:
    """What the lead of one of a core's ports ends on."""

    pin: Pin
    devices: dict[str, Device]
    links: tuple[Link, ...] = ()
    converter: Device | None = None
    """It takes the place of the lead's last stretch."""


def facet_rails(diagram: Diagram) -> dict[str, FacetRail]:
    faceted = (own for own in diagram.converters if own.encoding in FACETS)
    return {f"{own.net}[{i}]": FacetRail(own.net, i, FACETS[own.encoding]) for own in faceted for i in (0, 1)}


def port_end(diagram: Diagram, technology: Technology, name: str, entering: bool) -> PortEnd:
    """A grating, or for such an anbit its converter. The link to the facet comes with rail 0."""
    if (own := facet_rails(diagram).get(name)) is None:
        return PortEnd((name, A), {name: Device(GRATING.kind)})
    converter, called = own.facet.converter.device(technology), f"{own.net}.{CONVERTER}"
    ends = (own.net, A), (called, A)
    links = () if own.rail else (Link(*ends) if entering else Link(ends[1], ends[0]),)
    devices = {own.net: Device(own.facet.kind), called: converter}
    return PortEnd((called, port_of(B, own.rail)), devices, links, converter)


def joining_sizes(technology: Technology, facets: Facets, pitch: int) -> tuple[int, int]:
    """The jog that takes rails a `pitch` apart to a converter, and the length from there to its facet."""
    if not facets:
        return 0, 0
    sections = [own.facet.parameters(technology) for own in facets.values()]
    longest = max(nm(own.length_um) for own in sections)
    rise = (pitch - nm(sections[0].port_pitch_um)) // 2
    return rise, 2 * nm(technology.waveguide.radius_um) + SHORTEST_NM + longest


def joined_ys(technology: Technology, ys: Mapping[str, int], facets: Facets, pitch: int) -> dict[str, int]:
    """Where rails at these heights end, by port: at the wide port of a converter, or a jog further north."""
    rise, ends = joining_sizes(technology, facets, pitch)[0], {}
    for name, y in ys.items():
        if (own := facets.get(name)) is None:
            ends[name] = y + rise
        elif not own.rail:
            offset = nm(getattr(own.facet.parameters(technology), "te_offset_um", 0))
            ends[own.net] = y + (rise + offset) * (1 if ys[f"{own.net}[1]"] > y else -1)
    return ends
