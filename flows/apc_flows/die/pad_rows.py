"""Plans the pads north or south of a circuit, and the wires to them. Lengths are in nanometres.

Within this module heights are measured outward: y on the north side, and −y on the south.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from apc_components.geometry.points import Polygon, Rectangle
from apc_components.routing.core import UP
from apc_components.routing.row_metal import Exit, keep_off_nm
from apc_components.routing.stairs import Stairs, outline, spread, staircases, thickness, tops
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Pads


@dataclass(frozen=True)
class Style:
    """A style gives the size and pitch of the pads on one side of a circuit, and how they are staggered."""

    pads: Pads
    stagger: int = 0
    """Each staggered row of pads lies this many nm further out than the one before."""
    rows: int = 1
    """Pads take so many rows in turn, and the wires to outer pads pass between the inner ones."""


@dataclass(frozen=True)
class PadRow:
    """This is the plan of the pads on one side of a circuit, and of the wires that lead to them."""

    side: int
    """This is +1 on the north side, and −1 on the south."""
    style: Style
    exits: Sequence[Exit]
    """These wires leave the circuit on this side, from west to east. Each gets one pad."""
    xs: Sequence[int]
    """Each wire enters its pad at this x."""
    routes: Sequence[Stairs]
    """Each wire takes these steps from the circuit to its pad."""
    inner: int
    """The pads' inner edge lies at this height, which is y on the north side and −y on the south."""

    def pad(self, x: int, index: int = 0) -> Rectangle:
        """Returns the rectangle of pad number `index` from the west, whose wire enters it at `x`."""
        near = self._near_edge(index)
        far = near + nm(self.style.pads.height_um)
        half = nm(self.style.pads.width_um / 2)
        if self.style.rows > 2:
            # Each wire enters at its pad's east edge, so that the wires to the outer rows run side by side.
            x -= max(half - self.exits[index].width // 2, 0)
        if self.side == UP:
            return x - half, near, x + half, far
        return x - half, -far, x + half, -near

    def wire(self, index: int, gap: int) -> tuple[Polygon, float]:
        """Returns the metal of the wire to pad number `index`, and its length in squares up to that pad.

        `gap` is the least space between wires, in nm.
        """
        wire, x = self.exits[index], self.xs[index]
        start, edge = self.side * wire.y, self._near_edge(index)
        end = edge + nm(self.style.pads.height_um / 2)
        points = outline((wire.x, start), self.routes[index], (x, end), wire.width, gap)
        squares = (edge - start) / wire.width + abs(x - wire.x) / thickness(wire.width, gap, x - wire.x)
        if self.side != UP:
            points = tuple((x, -y) for x, y in points)
        return points, squares

    def _near_edge(self, index: int) -> int:
        """Returns the y of pad number `index`'s edge facing the circuit, negated on the south side."""
        return self.inner + index % self.style.rows * self.style.stagger


def steps(technology: Technology, exits: Sequence[Exit], style: Style) -> list[int]:
    """Returns the least distance in nm between each two neighbouring wires, where they enter their pads.

    `exits` are the wires that leave one side of a circuit. In a single row of pads each distance is a whole
    number of pad pitches; staggered rows let wires lie closer.
    """
    gap, pad_width, pitch = nm(technology.wiring.gap_um), nm(style.pads.width_um), nm(style.pads.pitch_um)
    if style.rows > 2:
        distances = []
        for index, (west, east) in enumerate(pairwise(exits), 1):
            distance = (west.width + east.width) // 2 + gap
            if index % style.rows == 0:  # This wire starts a new group, so it leaves room for a pad.
                distance += max(max(pad_width, pitch - gap) - east.width, 0)
            distances.append(distance)
        return distances
    if style.rows == 2:
        widths = [wire.width if index % 2 else max(pad_width, wire.width) for index, wire in enumerate(exits)]
        return [max((pitch + 1) // 2, (west + east + 1) // 2 + gap) for west, east in pairwise(widths)]
    widths = [max(pad_width, wire.width) for wire in exits]
    return [pitch * -(-((west + east + 1) // 2 + gap) // pitch) for west, east in pairwise(widths)]


def overhang(exits: Sequence[Exit], style: Style) -> int:
    """Returns how many nm a pad or its wire may extend east or west of where the wire enters the pad."""
    pad = nm(style.pads.width_um) if style.rows > 2 else nm(style.pads.width_um / 2)
    return max([pad, *(wire.width // 2 for wire in exits)])


def span(technology: Technology, exits: Sequence[Exit], style: Style) -> int:
    """Returns the least length in nm, from west to east, of the pads for these wires."""
    return sum(steps(technology, exits, style)) + 2 * overhang(exits, style)


def plan_pads(
    technology: Technology,
    side: int,
    exits: Sequence[Exit],
    style: Style,
    bounds: tuple[int, int],
    base: int,
    obstacles: Sequence[Rectangle],
) -> PadRow:
    """Returns the pads, and the routes to them, for the wires `exits` that leave one side of a circuit.

    `side` is +1 for north or −1 for south. Each pad lies as near to its wire and to the circuit as it can,
    between the two x of `bounds`. Wires turn sideways only beyond `base` (y on the north, −y on the south),
    and beyond any obstacle that the pads pass over.
    """
    if not exits:
        return PadRow(side, style, (), (), (), base)
    keep_off = keep_off_nm(technology)
    sources = [wire.x for wire in exits]
    grid = 1 if style.rows > 1 else nm(style.pads.pitch_um)
    xs = spread(sources, steps(technology, exits, style), *bounds, grid)
    margin = overhang(exits, style) + keep_off
    for left, bottom, right, top in obstacles:
        if xs[0] - margin < right and left < xs[-1] + margin:
            base = max(base, (top if side == UP else -bottom) + keep_off)
    widths = [wire.width for wire in exits]
    gap = nm(technology.wiring.gap_um)
    routes = staircases(sources, xs, widths, gap, base)
    highest = max(tops(routes, xs, widths, gap), default=base - keep_off)
    return PadRow(side, style, exits, xs, routes, max(base, highest + keep_off))
