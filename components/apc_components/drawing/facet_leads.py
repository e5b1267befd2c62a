"""Draws the converters of the mode and polarisation encodings on the ends of a side's waveguides."""

from collections.abc import Mapping

from klayout import db

from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, moved_port
from apc_components.routing.facets import Facets, joining_sizes
from apc_pdk.devices.ports import B0, A
from apc_pdk.errors import BuildError
from apc_pdk.technology_sections.base import SHORTEST_NM


def join_rails(routers: Mapping[str, Router], facets: Facets, pitch: int) -> dict[str, Router]:
    """Leads waveguides that end at one x on by the same length, and gives their new ends by port.

    The two rails of each anbit in `facets`, which lie a `pitch` apart, turn towards each other and end in one
    converter. Any other waveguide makes the same jog northward.
    """
    ends = {}
    for name, router in routers.items():
        library, way = router.library, 1 if router.direction == EAST else -1
        rise, length = joining_sizes(library.technology, facets, pitch)
        if not length:
            return dict(routers)
        if rise < 2 * library.radius + SHORTEST_NM:
            cause = f"Rails {pitch / 1000:g} µm apart have no room to bend towards their converter."
            raise BuildError(cause, "Raise the technology's lane_pitch_um and grating.pitch_um.")
        if (own := facets.get(name)) is None:
            ends[name] = router.jog(way * rise).straight(length - 2 * library.radius)
            continue
        if own.net in ends:
            continue
        first, second = (routers[f"{own.net}[{rail}]"] for rail in (0, 1))
        if abs(apart := first.y - second.y) != pitch:
            cause = (
                f"The rails of '{own.net}' do not leave the circuit side by side, as their converter needs."
            )
            raise BuildError(cause, "Put a gate of type I next to that port.")
        footprint, down = library.footprint(own.facet.converter), -1 if apart > 0 else 1
        device = footprint.shape.device
        for rail, turn in ((first, down), (second, -down)):
            rail.jog(way * turn * rise).straight(length - 2 * library.radius - device.length_nm)
        turned = db.Trans(2 * (way > 0), (way > 0) == (apart > 0), 0, 0)
        x, y, _ = moved_port(turned, footprint.ports[B0])
        at = db.Trans(first.x - x, first.y - y) * turned
        library.place(first.component, footprint.component, at)
        ends[own.net] = Router(library, first.component, moved_port(at, footprint.ports[A]))
        ends[own.net].straight_nm, ends[own.net].bends = first.straight_nm + device.length_nm, first.bends
    return ends
