"""Plans the row of fibre couplers on one side of a circuit, with their leads and their loopback.

A lead is the waveguide from one of the circuit's ports to its grating. A loopback is two gratings joined
by a waveguide, on which a fibre array is aligned.

Every lead rises to a crest and falls to its grating, by the same height in all, so all have one
length and four bends. A crest then lies a fixed height above the mean of its two ends: crests keep
the order of the rails, and the leads nest one inside another without crossing. The lower half of the
leads dip instead, which halves the length that the nest takes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain

from apc_components.devices.shape import Shape, half_width
from apc_components.geometry.points import Point, Rectangle
from apc_components.routing.core import Core
from apc_components.routing.facets import Facets, joined_ys, joining_sizes
from apc_components.routing.metal import keep_off_nm
from apc_components.routing.patterns import Sizes
from apc_flows.die.labels import SMALL_NM
from apc_pdk.devices import GRATING
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM


@dataclass(frozen=True)
class FibreArray:
    """This is the plan of the fibre couplers on one side of a circuit, in nm in the circuit's coordinates."""

    direction: int
    """This is −1 for the array on the west side, and +1 for that on the east."""
    edge: int
    """The circuit's ports on this side lie at this x."""
    rails: Mapping[str, tuple[int, int]]
    """Each port, from the top down, has its y at the circuit's edge and its y at its grating."""
    loopbacks: tuple[tuple[int, int], ...]
    """Each alignment loopback, from the top down, has the y of its upper and of its lower grating."""
    port_x: int
    """The waveguides meet the gratings at this x."""
    climb: int
    """Every lead rises and falls by this much in all. It is 0 if one jog each keeps the leads as equal."""
    fan: int
    """The leads' bends take this length from west to east, next to the gratings."""
    box: Rectangle
    """This box holds the gratings, the loopback and every bend."""
    inward: int
    """A loopback that spans the ports runs past its two gratings this far inside them.

    The value is negative if it passes outside them, and 0 if it only turns in front of them.
    """
    ends: Mapping[str, int]
    """Each fibre coupler, from the top down, lies at this y. The two rails of an anbit may share one."""
    facets: Facets
    """These ports end in a mode or polarisation converter and a facet, and not in a grating."""
    laser: str = ""
    """The foundry's automated test lights this port. It is empty if that test cannot read all the others."""

    @property
    def run(self) -> int:
        """Returns the straight in nm between the circuit and the S-bends to this array's fibre couplers.

        It is negative if the bends would overlap the circuit.
        """
        return self.direction * (self.port_x - self.edge) - self.fan

    def named_loopback_gratings(self) -> list[tuple[str, int]]:
        """Returns the port name and the y of each grating of the alignment loopbacks, from the top down."""
        side = "east" if self.direction > 0 else "west"
        ends = ("top", "top2", "bottom2", "bottom") if len(self.loopbacks) > 1 else ("top", "bottom")
        return [(f"loopback_{side}_{end}", y) for end, y in zip(ends, chain(*self.loopbacks), strict=True)]


def stand_off_nm(technology: Technology) -> int:
    """Returns the clearance in nm of a waveguide from metal or a grating, at least the shortest straight."""
    return max(keep_off_nm(technology), SHORTEST_NM)


def spacing_nm(technology: Technology) -> int:
    """Returns the spacing in nm of parallel waveguides, at least the shortest straight that is drawn."""
    return max(nm(technology.waveguide.clearance_um), SHORTEST_NM)


def grating_size(grating: Shape) -> tuple[int, int]:
    """Returns a grating coupler's length from its port, and half its width, both in nm."""
    points = [point for polygons in grating.polygons.values() for polygon in polygons for point in polygon]
    return max(x for x, _ in points), max(abs(y) for _, y in points)


def loopback_aside_nm(technology: Technology, grating: Shape) -> int:
    """Returns the sideways straight in nm that a fibre-alignment loopback needs to clear its grating.

    The loopback's waveguide makes a U-turn to run back alongside the grating, and this straight lies between
    the two bends.
    """
    _, grating_half_width = grating_size(grating)
    aside = grating_half_width + stand_off_nm(technology) - 2 * nm(technology.waveguide.radius_um)
    return max(aside, SHORTEST_NM) if aside > 0 else 0


def loopback_along_nm(technology: Technology, grating: Shape, inward: int) -> int:
    """Returns the straight in nm on which a fibre-alignment loopback runs along its grating to get behind.

    If it runs on the side towards the array's middle (`inward` > 0), it next turns away from the grating, so
    the straight can be shorter.
    """
    length, _ = grating_size(grating)
    if inward > 0:
        beyond = spacing_nm(technology) + half_width(technology) - nm(technology.waveguide.radius_um)
    else:
        beyond = stand_off_nm(technology)
    return max(length + beyond, SHORTEST_NM)


def crest_y(index: int, count: int, start: int, end: int, climb: int) -> int:
    """Returns the y between the two S-bends of a length-matched waveguide from y = `start` to y = `end`.

    It is number `index`, from the top, of `count` waveguides that join a circuit to its gratings. Those in
    the upper half bend north and then south, and the others the reverse. The two S-bends' heights sum to
    `climb` for all of them, which makes them equally long.
    """
    return (start + end + (climb if 2 * index < count else -climb)) // 2


def tested_port(technology: Technology, core: Core) -> str:
    """Returns the name of the input that the foundry's automated optical test should light.

    The tester's detector fibres lie a few positions above and below its laser fibre, and must cover all other
    ports of the circuit `core`. The result is "" if the technology has no such test, or no input allows that.
    """
    test = technology.grating.automated_test
    if not test or core.ports(1) or core.facets:
        return ""
    allowed_above = range(len(core.ports(-1)) - 1 - test.detectors_below, test.detectors_above + 1)
    return next((name for above, name in enumerate(core.inputs) if above in allowed_above), "")


def free_array(
    sizes: Sizes, direction: int, edge: int, ports: Mapping[str, int], facets: Facets, laser: str = ""
) -> FibreArray:
    """Plans an array of fibre couplers at the technology's pitch, close to a circuit's edge at x = `edge`.

    `direction` is −1 on the west side and +1 on the east, and `ports` gives the y of each port there.
    `facets` lists the ports that need edge couplers with mode or polarisation converters, and `laser` names
    the port that the foundry's automated test lights, if any.
    """
    grating = sizes.technology.grating
    pitch = nm(grating.pitch_um)
    first = _first_grating_y(ports, pitch)
    facets = {name: facet for name, facet in facets.items() if name in ports}
    above, below = first + pitch, first - len(ports) * pitch
    u_turn = -pitch * ((-2 * sizes.radius - SHORTEST_NM) // pitch)
    loopbacks: tuple[tuple[int, int], ...]
    if laser:  # An automated test reads only the laser's neighbours.
        loopbacks = (above + u_turn, above), (below, below - u_turn)
    elif grating.edge or facets:  # Nothing can pass behind a facet.
        loopbacks = ((above + u_turn, above),)
    else:
        loopbacks = ((above, below),)
    array = _plan(sizes, direction, edge, ports, first, pitch, loopbacks, None, facets)
    return replace(array, laser=laser)


def fixed_array(
    sizes: Sizes, direction: int, edge: int, ports: Mapping[str, int], top: Point, pitch: int, count: int
) -> FibreArray:
    """Plans gratings on a foundry package's `count` fixed positions, `pitch` apart from `top` down.

    The outer two form the fibre-alignment loopback, and the circuit's ports take the positions nearest to
    them. `ports` gives their y; they lie at x = `edge`, on the west if `direction` is −1 and on the east if
    +1.
    """
    port_x, top_y = top
    nearest = round((top_y - _first_grating_y(ports, pitch)) / pitch) if ports else 1
    first = top_y - pitch * min(max(nearest, 1), count - 1 - len(ports))
    loopback = top_y, top_y - (count - 1) * pitch
    return _plan(sizes, direction, edge, ports, first, pitch, (loopback,), port_x, {})


def at_the_edge(sizes: Sizes, array: FibreArray, x: int) -> FibreArray:
    """Returns a fibre array's plan with its edge couplers moved out so that their facets lie at `x`.

    The waveguides from the circuit lengthen to match.
    """
    lengths = [sizes.shape(rail.facet).box[2] for rail in array.facets.values()]
    grating_length, _ = grating_size(sizes.shape(GRATING))
    return replace(array, port_x=x - array.direction * max(lengths, default=grating_length))


def _first_grating_y(ports: Mapping[str, int], pitch: int) -> int:
    """Returns the y of the top grating of an array at this `pitch`, for a circuit's `ports` at these y.

    It minimises the largest vertical offset between a port and its grating.
    """
    if_straight = [y + index * pitch for index, y in enumerate(ports.values())]
    return (max(if_straight) + min(if_straight)) // 2


def _climb_and_length(sizes: Sizes, jogs: list[int]) -> tuple[int, int]:
    """Sizes the S-bends that make all waveguides from a circuit's ports to their gratings equally long.

    `jogs` gives how far north of its port each grating lies. Returns the summed height of each waveguide's
    two opposed S-bends, and the west-to-east length that the bends take, in nm. The height is 0 if the
    waveguides are straight, or if one or two need only a single S-bend of the same size.
    """
    least_jog = 2 * sizes.radius + SHORTEST_NM
    if not any(jogs):
        return 0, 0
    if abs(jogs[0]) >= least_jog and jogs[1:] in ([], [-jogs[0]]):
        return 0, 2 * sizes.radius
    nested = (len(jogs) - 1) // 2
    return max(map(abs, jogs)) + 2 * least_jog, 4 * sizes.radius + 2 * nested * spacing_nm(sizes.technology)


def _plan(
    sizes: Sizes,
    direction: int,
    edge: int,
    ports: Mapping[str, int],
    first: int,
    pitch: int,
    loopbacks: tuple[tuple[int, int], ...],
    port_x: int | None,
    facets: Facets,
) -> FibreArray:
    """Returns the plan of a fibre array: its gratings, and equally long waveguides from a circuit's `ports`.

    The ports lie at x = `edge`, on the west (`direction` −1) or east (+1). The gratings lie `pitch` apart
    from y = `first` down, at `port_x` or, if that is None, as near as the bends allow. `loopbacks` has the y
    of each pair of alignment gratings.
    """
    technology, radius, grating = sizes.technology, sizes.radius, sizes.shape(GRATING)
    stand_off, half = stand_off_nm(technology), half_width(technology)
    _, grating_half_width = grating_size(grating)

    jogs = [first - index * pitch - y for index, y in enumerate(ports.values())]
    # Paths of one length can only end an even number of grid steps apart.
    jogs = [jog + (jog - jogs[0]) % 2 for jog in jogs]
    rails = {name: (y, y + jog) for (name, y), jog in zip(ports.items(), jogs, strict=True)}
    climb, bends_length = _climb_and_length(sizes, jogs)
    crests = [crest_y(index, len(rails), *heights, climb) for index, heights in enumerate(rails.values())]
    ys = [*ports.values(), *crests]

    if loopbacks[0][1] < first:  # The loopback spans the ports.
        beside = 2 * radius + loopback_aside_nm(technology, grating)
        # Between two gratings the loopback takes no height, if it leaves room for the next one's label.
        inward = beside if 2 * beside + 3 * SMALL_NM <= pitch else -beside
        top, bottom = loopbacks[0][0], loopbacks[-1][1]
    else:
        inward = 0
        top, bottom = loopbacks[0][1], loopbacks[-1][0]

    # The loopback turns in front of the outer gratings, and a lead that rises past it must keep clear.
    inside = max(inward, 0) + stand_off
    if any(not bottom + inside < y < top - inside for y in ys):
        bends_length += stand_off
    _, converters_length = joining_sizes(technology, facets, pitch)
    fan = max(bends_length, radius + stand_off) + converters_length
    if port_x is None:
        # A wide bend alone keeps the leads far enough from the metal at the circuit's edge.
        straight = stand_off if radius < stand_off else 0
        port_x = edge + direction * (straight + fan)

    outside = max(-inward, grating_half_width - half)
    ys += [loopbacks[0][0] + outside, loopbacks[-1][1] - outside]
    if facets:
        ys += [y - grating_half_width for _, y in rails.values()]
    behind = loopback_along_nm(technology, grating, inward) + radius + half
    xs = port_x - direction * fan, port_x + direction * behind
    box = min(xs), min(ys) - half, max(xs), max(ys) + half
    ends = joined_ys(technology, {name: y for name, (_, y) in rails.items()}, facets, pitch)
    return FibreArray(direction, edge, rails, loopbacks, port_x, climb, fan, box, inward, ends, facets)
