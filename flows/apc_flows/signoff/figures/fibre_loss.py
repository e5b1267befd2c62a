"""What a chip loses where light enters from a fibre and leaves into one."""

from typing import NamedTuple

from apc_flows.folder.built import Stored


class FibreCouplers(NamedTuple):
    """The fibre couplers on one path through a chip."""

    number: int
    loss_db: float
    """This is the loss of all those fibre couplers together, in dB."""
    facets: int
    """This counts the path's ends that have a converter's facet, whose loss to a fibre is not known."""


def fibre_couplers(stored: Stored) -> FibreCouplers:
    """Returns the number and the loss of the fibre couplers that light passes on its way through a chip.

    There is one at the input, and one at the output unless photodiodes on the chip read it.
    """
    diagram = stored.schematic.diagram
    faceted = {converter.net for converter in diagram.converters if not converter.line}
    sides = [side for side in (diagram.inputs, diagram.outputs) if side]
    facets = sum(faceted >= side.keys() for side in sides)
    number = len(sides) - facets
    return FibreCouplers(number, number * stored.technology.grating.loss_db, facets)
