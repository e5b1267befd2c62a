"""A row of pads north or south of a core, and the wires to it.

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
    pads: Pads
    stagger: int = 0
    """From one row to the next."""
    rows: int = 1
    """Pads take the rows in turn, and the wires to outer pads pass between the inner ones."""


@dataclass(frozen=True)
class Row:
    side: int
    style: Style
    exits: Sequence[Exit]
    xs: Sequence[int]
    """Where each exit's wire enters its pad."""
    routes: Sequence[Stairs]
    inner: int
    """The height of the pads' inner edge."""

    def pad(self, x: int, index: int = 0) -> Rectangle:
        near = self.inner + index % self.style.rows * self.style.stagger
        if self.style.rows > 2:
            # Each wire enters at its pad's east edge, so that the wires to the outer rows run side by side.
            x -= max(nm(self.style.pads.width_um / 2) - self.exits[index].width // 2, 0)
        half, far = nm(self.style.pads.width_um / 2), near + nm(self.style.pads.height_um)
        return (x - half, near, x + half, far) if self.side == UP else (x - half, -far, x + half, -near)

    def wire(self, index: int, gap: int) -> tuple[Polygon, float]:
        """A wire's metal, and its squares up to the edge of its pad."""
        wire, x = self.exits[index], self.xs[index]
        start, edge = self.side * wire.y, self.inner + index % self.style.rows * self.style.stagger
        end = edge + nm(self.style.pads.height_um / 2)
        points = outline((wire.x, start), self.routes[index], (x, end), wire.width, gap)
        squares = (edge - start) / wire.width + abs(x - wire.x) / thickness(wire.width, gap, x - wire.x)
        return (points if self.side == UP else tuple((x, -y) for x, y in points)), squares


def steps(technology: Technology, exits: Sequence[Exit], style: Style) -> list[int]:
    """The least distance from each wire to the next, at their pads. In a single row it is whole pitches."""
    gap, pad, pitch = nm(technology.wiring.gap_um), nm(style.pads.width_um), nm(style.pads.pitch_um)
    if style.rows > 2:
        beside = [(a.width + b.width) // 2 + gap for a, b in pairwise(exits)]
        past = max(pad, pitch - gap)
        return [
            step + (0 if i % style.rows else max(past - exits[i].width, 0))
            for i, step in enumerate(beside, 1)
        ]
    if style.rows == 2:
        widths = [wire.width if i % 2 else max(pad, wire.width) for i, wire in enumerate(exits)]
        return [max((pitch + 1) // 2, (a + b + 1) // 2 + gap) for a, b in pairwise(widths)]
    widths = [max(pad, wire.width) for wire in exits]
    return [pitch * -(-((a + b + 1) // 2 + gap) // pitch) for a, b in pairwise(widths)]


def overhang(exits: Sequence[Exit], style: Style) -> int:
    """How far metal may reach east or west of where a wire enters its pad."""
    pad = nm(style.pads.width_um / (1 if style.rows > 2 else 2))
    return max([pad, *(wire.width // 2 for wire in exits)])


def span(technology: Technology, exits: Sequence[Exit], style: Style) -> int:
    """The least length of a row."""
    return sum(steps(technology, exits, style)) + 2 * overhang(exits, style)


def row(
    technology: Technology,
    side: int,
    exits: Sequence[Exit],
    style: Style,
    bounds: tuple[int, int],
    base: int,
    obstacles: Sequence[Rectangle],
) -> Row:
    """Puts each pad as near its wire as `bounds` allow its centre, and the row as low as it can lie.

    Wires turn no lower than `base`, nor than the top of any obstacle that the row passes over.
    """
    if not exits:
        return Row(side, style, (), (), (), base)
    gap, sources = keep_off_nm(technology), [wire.x for wire in exits]
    grid = 1 if style.rows > 1 else nm(style.pads.pitch_um)
    xs = spread(sources, steps(technology, exits, style), *bounds, grid)
    reach = overhang(exits, style) + gap
    for left, bottom, right, top in obstacles:
        if xs[0] - reach < right and left < xs[-1] + reach:
            base = max(base, (top if side == UP else -bottom) + gap)
    widths, space = [wire.width for wire in exits], nm(technology.wiring.gap_um)
    routes = staircases(sources, xs, widths, space, base)
    highest = max(tops(routes, xs, widths, space), default=base - gap)
    return Row(side, style, exits, xs, routes, max(base, highest + gap))
