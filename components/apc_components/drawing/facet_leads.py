"""This module draws the converters of the mode and polarisation encodings at a circuit's ports."""

from collections.abc import Mapping

from klayout import db

from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, moved_port
from apc_components.routing.facets import Facets, joining_sizes
from apc_pdk.devices.ports import B0, A
from apc_pdk.errors import BuildError
from apc_pdk.technology_sections.base import SHORTEST_NM


def join_rails(routers: Mapping[str, Router], facets: Facets, pitch: int) -> dict[str, Router]:
    """Merges pairs of waveguides at one side of a circuit into mode or polarisation converters.

    `routers` draws onward from each port, by name, and `facets` names the waveguides that are paired. The two
    of a pair, `pitch` nm apart, bend towards each other and end in one converter. Any other waveguide makes
    the same S-bend northward, so all grow equally. Returns the routers at the new ends, by port name.
    """
    ends = {}
    for name, router in routers.items():
        library = router.library
        way = 1 if router.direction == EAST else -1
        rise, length = joining_sizes(library.technology, facets, pitch)
        if not length:
            return dict(routers)
        if rise < 2 * library.radius + SHORTEST_NM:
            cause = f"Rails {pitch / 1000:g} µm apart have no room to bend towards their converter."
            raise BuildError(cause, "Raise the technology's lane_pitch_um and grating.pitch_um.")
        if (anbit := facets.get(name)) is None:
            ends[name] = router.jog(way * rise).straight(length - 2 * library.radius)
            continue
        if anbit.net in ends:
            continue
        first, second = (routers[f"{anbit.net}[{rail}]"] for rail in (0, 1))
        if abs(apart := first.y - second.y) != pitch:
            cause = (
                f"The rails of '{anbit.net}' do not leave the circuit side by side, as their converter needs."
            )
            raise BuildError(cause, "Put a gate of type I next to that port.")
        footprint = library.footprint(anbit.facet.converter)
        down = -1 if apart > 0 else 1
        device = footprint.shape.device
        for rail, turn in ((first, down), (second, -down)):
            rail.jog(way * turn * rise).straight(length - 2 * library.radius - device.length_nm)
        quarter_turns = 2 if way > 0 else 0
        turned = db.Trans(quarter_turns, (way > 0) == (apart > 0), 0, 0)
        x, y, _ = moved_port(turned, footprint.ports[B0])
        placement = db.Trans(first.x - x, first.y - y) * turned
        library.place(first.component, footprint.component, placement)
        ends[anbit.net] = Router(library, first.component, moved_port(placement, footprint.ports[A]))
        ends[anbit.net].straight_nm = first.straight_nm + device.length_nm
        ends[anbit.net].bends = first.bends
    return ends
