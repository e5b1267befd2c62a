"""Routes the U-turn of all the waveguides from the end of a row into the next, which runs the other way."""

from collections.abc import Sequence
from dataclasses import dataclass

from apc_components.routing.loop_returns import spacing, trombones
from apc_components.routing.patterns import LEFT, RIGHT, Moves, Pattern, Route, Sizes, mirrored


@dataclass(frozen=True)
class Turn:
    """A turn is the U-turn between two rows of a folded circuit.

    Lengths are in nm, in the coordinates of the row that it ends, from the west edge of its column.
    """

    ahead: int
    """The next row's origin lies at this x."""
    offset: int
    """The next row's origin lies at this y, which is negative for a turn to the right."""
    lanes: int
    """So many waveguides go forward through the turn."""
    returns: int
    """So many waveguides of a feedback loop come back through the turn."""

    def width(self, sizes: Sizes) -> int:
        """Returns the length in nm, from west to east, that the nested waveguides of the U-turn take."""
        return self.ahead + (self.lanes + self.returns) * spacing(sizes) + sizes.radius

    def forward(self, sizes: Sizes, place: int, y: int, raised: int = 0) -> Moves:
        """Returns the straights and bends that take one waveguide round this U-turn between circuit rows.

        The waveguide is number `place` from the top of its row, and lies at `y`. A length-matching detour may
        already have taken it `raised` nm north of that.
        """
        side = RIGHT if self.offset < 0 else LEFT
        nested_inside = self.lanes + self.returns - 1 - place if side == RIGHT else place
        outward = nested_inside * spacing(sizes)
        return outward, side, abs(self.offset - 2 * y - raised) - 2 * sizes.radius, side, outward

    def backward(self, sizes: Sizes, rail: int, y: int) -> Moves:
        """Returns the straights and bends that take a feedback waveguide back round this U-turn.

        It lies at `y`, and `rail` is its index among the feedback waveguides, from 0 for the outermost.
        """
        return (*mirrored(self.forward(sizes, self.lanes + self.returns - 1 - rail, y)), self.ahead)


def turn(sizes: Sizes, lanes: Sequence[int], offset: int, returns: int = 0) -> tuple[list[Pattern], Turn]:
    """Routes parallel waveguides round a U-turn into a folded circuit's next row, at y = `offset`.

    `lanes` are their horizontal grid lines. Inner waveguides get detours, so that all are equally long, and
    room is left for `returns` feedback waveguides. Returns each waveguide's route, and the U-turn's
    dimensions.
    """
    bare = Turn(0, offset, len(lanes), returns)
    ys = [-lane * sizes.pitch for lane in lanes]
    lengths = [Route(0, bare.forward(sizes, place, y), 0).straight_nm for place, y in enumerate(ys)]
    detours, ahead, raised = trombones(sizes, [max(lengths) - length for length in lengths])
    routes = (
        Route(0, (*detours[place], *bare.forward(sizes, place, y, raised)), 0) for place, y in enumerate(ys)
    )
    return [Pattern("turn", (route,)) for route in routes], Turn(ahead, offset, len(lanes), returns)
