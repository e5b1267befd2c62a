"""Draws a planned fibre array: its gratings, the leads from the circuit to them, and its loopbacks."""

from collections.abc import Iterator

from gdsfactory import Component
from klayout import db

from apc_components.devices.grating import fibre_aim_nm
from apc_components.drawing.facet_leads import join_rails
from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, WEST, Point, polygon
from apc_components.routing.facets import joining_sizes
from apc_flows.die.fibre_arrays import FibreArray, crest_y, loopback_along_nm, loopback_aside_nm, spacing_nm
from apc_pdk.devices import GRATING
from apc_pdk.devices.ports import A
from apc_pdk.simulation.netlist import Link
from apc_pdk.synthesis.schematic import NO_LEAD, Lead
from apc_pdk.technology import nm
from apc_pdk.technology_sections.base import SHORTEST_NM


def draw_leads(library: CellLibrary, cell: Component, array: FibreArray) -> Lead:
    """Draws the waveguide from each of a circuit's ports on one side to its fibre coupler, and that coupler.

    All those waveguides have the same straight length and number of bends, which the result gives.
    """
    technology, direction, count = library.technology, array.direction, len(array.rails)
    spacing, pitch = spacing_nm(technology), nm(technology.grating.pitch_um)
    _, converters_length = joining_sizes(technology, array.facets, pitch)
    routers = {}
    for index, (name, (start, end)) in enumerate(array.rails.items()):
        router = routers[name] = Router(library, cell, (array.edge, start, EAST if direction > 0 else WEST))
        if array.climb:
            crest = crest_y(index, count, start, end, array.climb)
            depth = min(index, count - 1 - index)
            router.straight(array.run + depth * spacing).jog(direction * (crest - start))
            router.straight(2 * ((count - 1) // 2 - depth) * spacing).jog(direction * (end - crest))
        elif end != start:
            router.straight(array.run).jog(direction * (end - start))
        router.straight(abs(array.port_x - router.x) - converters_length)
    facets = {rail.net: rail.facet for rail in array.facets.values()}
    leads = set()
    for name, router in join_rails(routers, array.facets, pitch).items():
        router.attach(facets.get(name, GRATING))
        leads.add(Lead(router.straight_nm, router.bends))
    (lead,) = leads or {NO_LEAD}
    return lead


def draw_loopbacks(library: CellLibrary, cell: Component, array: FibreArray) -> Iterator[Link]:
    """Draws each pair of joined gratings on which a fibre array is aligned, and yields its netlist link.

    A pair at the two ends of the array is joined behind the other gratings, since their waveguides are in
    front.
    """
    grating = library.shape(GRATING)
    aside = loopback_aside_nm(library.technology, grating)
    along = loopback_along_nm(library.technology, grating, array.inward)
    ends = array.named_loopback_gratings()
    outward, inward = (EAST, WEST) if array.direction > 0 else (WEST, EAST)
    turn = -array.direction
    for (upper, top), (lower, bottom) in zip(ends[::2], ends[1::2], strict=True):
        Router(library, cell, (array.port_x, top, outward)).attach(GRATING)
        router = Router(library, cell, (array.port_x, top, inward))
        if array.inward:
            first = -turn if array.inward > 0 else turn
            router.turn(first).straight(aside).turn(first).straight(along).turn(turn)
            router.straight(top - bottom - 2 * (array.inward + library.radius))
            router.turn(turn).straight(along).turn(first).straight(aside).turn(first).attach(GRATING)
        else:
            router.turn(-turn).straight(top - bottom - 2 * library.radius).turn(-turn).attach(GRATING)
        yield Link((upper, A), (lower, A), router.straight_nm, router.bends)


def fibre_distance(library: CellLibrary) -> int:
    """Returns the distance in nm from a grating's port to the silicon nearest to where the fibre aims."""
    technology, grating = library.technology, library.shape(GRATING)
    aim = fibre_aim_nm(technology, grating)
    silicon = db.Region(list(map(polygon, grating.polygons[technology.layers.silicon])))
    axis = db.Region(db.Box(0, -1, silicon.bbox().right, 1))
    teeth = [piece.bbox() for piece in (silicon & axis).each_merged()]
    # A black box has no silicon where its teeth will be.
    if aim >= silicon.bbox().right or any(tooth.left < aim < tooth.right for tooth in teeth):
        return aim
    return min(teeth, key=lambda tooth: min(abs(tooth.left - aim), abs(tooth.right - aim))).center().x


def fibre_spots(library: CellLibrary, array: FibreArray) -> list[tuple[str, Point]]:
    """Returns the name of each fibre coupler of an array, from the top down, and where its fibre aims."""
    to_grating = fibre_distance(library)
    # As on an edge coupler, the point lies just inside the facet.
    to_facet = {rail.net: library.shape(rail.facet).box[2] - SHORTEST_NM for rail in array.facets.values()}
    loopback_ends, above = array.named_loopback_gratings(), len(array.loopbacks)
    couplers = *loopback_ends[:above], *array.ends.items(), *loopback_ends[above:]
    return [
        (name, (array.port_x + array.direction * to_facet.get(name, to_grating), y)) for name, y in couplers
    ]
