"""The gratings on one side of a core, their leads, and the loopback round them.

Every lead rises to a crest and falls to its grating, by the same height in all, so all have one
length and four bends. A crest then lies a fixed height above the mean of its two ends: crests keep
the order of the rails, and the leads nest one inside another without crossing. The lower half of the
leads dip instead, which halves the length that the nest takes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

from gdsfactory import Component
from klayout import db

from apc_components.devices.grating import fibre_aim_nm
from apc_components.devices.shape import half_width
from apc_components.drawing.facet_leads import join_rails
from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, WEST, Point, Rectangle, polygon
from apc_components.routing.core import Core
from apc_components.routing.facets import Facets, joined_ys, joining_sizes
from apc_components.routing.metal import keep_off_nm
from apc_flows.die.labels import SMALL_NM
from apc_pdk.devices import GRATING
from apc_pdk.devices.ports import A
from apc_pdk.simulation.netlist import Link
from apc_pdk.synthesis.schematic import NO_LEAD, Lead
from apc_pdk.technology import nm
from apc_pdk.technology_sections.base import SHORTEST_NM


@dataclass(frozen=True)
class Array:
    """A plan, in the core's coordinates."""

    way: int
    """−1 on the west side, and +1 on the east."""
    edge: int
    """The x of the core's ports."""
    rails: Mapping[str, tuple[int, int]]
    """The y of each port at the core and at its grating, from the top down."""
    loopbacks: tuple[tuple[int, int], ...]
    """The y of the upper and the lower grating of each, from the top down."""
    port_x: int
    climb: int
    """The rise and fall of every lead together, or 0 if one jog each is as even."""
    fan: int
    """The length that the bends take, next to the gratings."""
    box: Rectangle
    """Holds the gratings, the loopback and every bend."""
    inward: int
    """How far inside its two gratings a loopback passes them: negative if outside, and 0 if it does not."""
    ends: Mapping[str, int]
    """The y of each fibre coupler, from the top down. The two rails of an anbit may share a facet."""
    facets: Facets
    laser: str = ""
    """The port that the foundry's automated test lights, if it can read all the others."""

    @property
    def run(self) -> int:
        """The straight between the core and the fan. It is negative if the two overlap."""
        return self.way * (self.port_x - self.edge) - self.fan


def _stand_off(library: CellLibrary) -> int:
    return max(keep_off_nm(library.technology), SHORTEST_NM)


def _spacing(library: CellLibrary) -> int:
    return max(nm(library.technology.waveguide.clearance_um), SHORTEST_NM)


def grating_size(library: CellLibrary) -> tuple[int, int]:
    """Its length from the port, and its reach to either side."""
    points = [p for polygons in library.shape(GRATING).polygons.values() for ps in polygons for p in ps]
    return max(x for x, _ in points), max(abs(y) for _, y in points)


def _aside(library: CellLibrary) -> int:
    """The straight that takes the loopback clear of the side of an outer grating."""
    aside = grating_size(library)[1] + _stand_off(library) - 2 * library.radius
    return max(aside, SHORTEST_NM) if aside > 0 else 0


def _along(library: CellLibrary, inward: int) -> int:
    """The straight along that grating. A loopback that then turns away from it can start to turn early."""
    clear = _spacing(library) + half_width(library.technology) - library.radius
    return max(grating_size(library)[0] + (clear if inward > 0 else _stand_off(library)), SHORTEST_NM)


def _centre(lanes: Mapping[str, int], pitch: int) -> int:
    """The y of the first grating that makes the longest jog shortest."""
    firsts = [y + i * pitch for i, y in enumerate(lanes.values())]
    return (max(firsts) + min(firsts)) // 2


def tested_port(library: CellLibrary, core: Core) -> str:
    """The input from which the technology's automated test reaches every other port, if there is one."""
    test, ports = library.technology.grating.automated_test, core.ports(-1)
    if not test or core.ports(1) or core.facets:
        return ""
    near = range(len(ports) - 1 - test.detectors_below, test.detectors_above + 1)
    return next((name for above, name in enumerate(core.inputs) if above in near), "")


def free_array(
    library: CellLibrary, way: int, edge: int, lanes: Mapping[str, int], facets: Facets, laser: str = ""
) -> Array:
    """At the technology's pitch, as near the core as can be. `laser` is as in `Array`."""
    pitch = nm(library.technology.grating.pitch_um)
    first, facets = _centre(lanes, pitch), {name: own for name, own in facets.items() if name in lanes}
    above, below = first + pitch, first - len(lanes) * pitch
    turn = -pitch * ((-2 * library.radius - SHORTEST_NM) // pitch)
    # Nothing can pass behind a facet, and an automated test reads only the laser's neighbours.
    faceted = library.technology.grating.edge or bool(facets)
    short = [(above + turn, above), (below, below - turn)][: 2 if laser else faceted]
    array = _array(library, way, edge, lanes, first, pitch, tuple(short) or ((above, below),), None, facets)
    return replace(array, laser=laser)


def at_the_edge(library: CellLibrary, array: Array, x: int) -> Array:
    """With longer leads, so that the facets of its edge couplers or its converters lie at `x`."""
    lengths = (library.shape(own.facet).box[2] for own in array.facets.values())
    return replace(array, port_x=x - array.way * max(lengths, default=grating_size(library)[0]))


def fixed_array(
    library: CellLibrary, way: int, edge: int, lanes: Mapping[str, int], top: Point, pitch: int, count: int
) -> Array:
    """On `count` positions from `top` down. The rails take those nearest to them."""
    slot = round((top[1] - _centre(lanes, pitch)) / pitch) if lanes else 1
    first = top[1] - pitch * min(max(slot, 1), count - 1 - len(lanes))
    return _array(
        library, way, edge, lanes, first, pitch, ((top[1], top[1] - (count - 1) * pitch),), top[0], {}
    )


def _array(
    library: CellLibrary,
    way: int,
    edge: int,
    lanes: Mapping[str, int],
    first: int,
    pitch: int,
    loopbacks: tuple[tuple[int, int], ...],
    port_x: int | None,
    facets: Facets,
) -> Array:
    radius, stand_off = library.radius, _stand_off(library)
    least = 2 * radius + SHORTEST_NM
    jogs = [first - i * pitch - y for i, y in enumerate(lanes.values())]
    # Paths of one length can only end an even number of grid steps apart.
    jogs = [jog + (jog - jogs[0]) % 2 for jog in jogs]
    rails = {name: (y, y + jog) for (name, y), jog in zip(lanes.items(), jogs, strict=True)}
    if not any(jogs):
        climb, bends = 0, 0
    elif abs(jogs[0]) >= least and jogs[1:] in ([], [-jogs[0]]):
        climb, bends = 0, 2 * radius
    else:
        climb = max(map(abs, jogs)) + 2 * least
        bends = 4 * radius + 2 * ((len(jogs) - 1) // 2) * _spacing(library)
    beside, reach = 2 * radius + _aside(library), grating_size(library)[1]
    # Between two gratings the loopback takes no height, if it leaves room for the next one's label.
    inward = (beside if 2 * beside + 3 * SMALL_NM <= pitch else -beside) * (loopbacks[0][1] < first)
    top, bottom = loopbacks[0][not inward], loopbacks[-1][bool(inward)]
    outside = max(-inward, reach - half_width(library.technology))
    ys = [*lanes.values(), *(_crest(i, len(rails), *own, climb) for i, own in enumerate(rails.values()))]
    # The loopback turns in front of the outer gratings, and a lead may rise past it.
    inside = max(inward, 0) + stand_off
    passes = any(not bottom + inside < y < top - inside for y in ys)
    fan = (
        max(bends + stand_off * passes, radius + stand_off)
        + joining_sizes(library.technology, facets, pitch)[1]
    )
    if port_x is None:
        # A wide bend keeps the leads far enough from the metal at the core's edge.
        port_x = edge + way * (stand_off * (radius < stand_off) + fan)
    ys += [loopbacks[0][0] + outside, loopbacks[-1][1] - outside]
    ys += [y - reach for _, y in rails.values() if facets]
    ends = joined_ys(library.technology, {name: y for name, (_, y) in rails.items()}, facets, pitch)
    xs = (
        port_x - way * fan,
        port_x + way * (_along(library, inward) + radius + half_width(library.technology)),
    )
    box = min(xs), min(ys) - half_width(library.technology), max(xs), max(ys) + half_width(library.technology)
    return Array(way, edge, rails, loopbacks, port_x, climb, fan, box, inward, ends, facets)


def _crest(index: int, count: int, start: int, end: int, climb: int) -> int:
    """The y at which a lead runs between its two jogs."""
    return (start + end + (climb if 2 * index < count else -climb)) // 2


def draw_leads(library: CellLibrary, cell: Component, array: Array) -> Lead:
    spacing, way, count = _spacing(library), array.way, len(array.rails)
    routers, pitch = {}, nm(library.technology.grating.pitch_um)
    _, joining = joining_sizes(library.technology, array.facets, pitch)
    for i, (name, (start, end)) in enumerate(array.rails.items()):
        router = routers[name] = Router(library, cell, (array.edge, start, EAST if way > 0 else WEST))
        if array.climb:
            crest, depth = _crest(i, count, start, end, array.climb), min(i, count - 1 - i)
            router.straight(array.run + depth * spacing).jog(way * (crest - start))
            router.straight(2 * ((count - 1) // 2 - depth) * spacing).jog(way * (end - crest))
        elif end != start:
            router.straight(array.run).jog(way * (end - start))
        router.straight(abs(array.port_x - router.x) - joining)
    leads, couplers = set(), {own.net: own.facet for own in array.facets.values()}
    for name, router in join_rails(routers, array.facets, pitch).items():
        router.attach(couplers.get(name, GRATING))
        leads.add(Lead(router.straight_nm, router.bends))
    (lead,) = leads or {NO_LEAD}
    return lead


def loopback_ends(array: Array) -> list[tuple[str, int]]:
    """The name and the y of each loopback's gratings, from the top down."""
    side = "east" if array.way > 0 else "west"
    ends = ("top", "top2", "bottom2", "bottom") if len(array.loopbacks) > 1 else ("top", "bottom")
    return [(f"loopback_{side}_{end}", y) for end, y in zip(ends, chain(*array.loopbacks), strict=True)]


def draw_loopbacks(library: CellLibrary, cell: Component, array: Array) -> Iterator[Link]:
    """One that spans the rails passes behind their gratings, since the leads are in front of them."""
    aside, along, ends = _aside(library), _along(library, array.inward), loopback_ends(array)
    outward, inward = (EAST, WEST) if array.way > 0 else (WEST, EAST)
    turn = -array.way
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
    """From a grating's port to the silicon nearest to where the fibre aims."""
    technology, grating = library.technology, library.shape(GRATING)
    silicon, spot = grating.polygons[technology.layers.silicon], fibre_aim_nm(technology, grating)
    region = db.Region(list(map(polygon, silicon)))
    spans = [
        piece.bbox() for piece in (region & db.Region(db.Box(0, -1, region.bbox().right, 1))).each_merged()
    ]
    # A black box has no silicon where its teeth will be.
    if spot >= region.bbox().right or any(span.left < spot < span.right for span in spans):
        return spot
    return min(spans, key=lambda span: min(abs(span.left - spot), abs(span.right - spot))).center().x


def fibre_spots(library: CellLibrary, array: Array) -> list[tuple[str, Point]]:
    """Where the fibre aims on each grating, from the top down."""
    x = array.port_x + array.way * fibre_distance(library)
    ends, half = loopback_ends(array), len(array.loopbacks)
    # As on an edge coupler, the point lies just inside the facet.
    inside = {own.net: library.shape(own.facet).box[2] - SHORTEST_NM for own in array.facets.values()}
    xs = {name: array.port_x + array.way * distance for name, distance in inside.items()}
    return [(name, (xs.get(name, x), y)) for name, y in (*ends[:half], *array.ends.items(), *ends[half:])]
