"""Where a chip's light goes, along its lossiest route."""

import math
from dataclasses import dataclass

from apc_flows.folder.built import Stored
from apc_flows.signoff.figures.fibre_loss import FibreCouplers, fibre_couplers
from apc_pdk.blocks import Block, Equaliser
from apc_pdk.synthesis.stages import stages

Losses = tuple[tuple[str, float], ...]
"""Each pair is the name of something that light passes, and its loss in dB."""
_BETWEEN = "Waveguides, crossings and loss equalisers between gates"
_AMPLIFIERS = "Amplifiers"


@dataclass(frozen=True)
class Budget:
    """A chip's insertion loss in dB, split into its causes along the lossiest route."""

    devices: Losses
    """These are the losses of the gates, converters and source on the route, and of what joins them."""
    amplifiers_db: float
    """This is the loss of the route's amplifiers in the first control state, which is negative for gain."""
    programmed_db: float
    """This is the rest of the loss: splitting, the matrices' norms, attenuation, and what loops return."""
    insertion_db: float
    couplers: FibreCouplers


def loss_budget(stored: Stored) -> Budget:
    """Breaks a built chip's insertion loss in dB down by cause, along its lossiest path to an output."""
    losses_db: dict[str, float] = {}
    for name, loss_db in _lossiest_route(stored):
        losses_db[name] = losses_db.get(name, 0.0) + loss_db
    losses_db[_BETWEEN] = losses_db.pop(_BETWEEN)  # The page lists it after the gates.
    insertion_db = -20 * math.log10(stored.scale)
    rest_db = insertion_db - sum(losses_db.values())
    amplifiers_db = losses_db.pop(_AMPLIFIERS)
    return Budget(tuple(losses_db.items()), amplifiers_db, rest_db, insertion_db, fibre_couplers(stored))


def _lossiest_route(stored: Stored) -> Losses:
    """Returns the name and loss in dB of each thing on a chip's lossiest path from input to output.

    Amplifiers are listed with a negative loss, but their gain does not count in choosing the path.
    """
    schematic, diagram = stored.schematic, stored.schematic.diagram
    stage = stages(diagram).of
    gains_db = _gains_db(stored)

    def passive_db(route: Losses) -> float:
        return round(sum(loss_db for name, loss_db in route if name != _AMPLIFIERS), 9)

    def along(net: str) -> Losses:
        return (_BETWEEN, schematic.net_loss_db[net]), (_AMPLIFIERS, -gains_db.get(net, 0.0))

    routes = {net: along(net) for net in diagram.inputs}
    blocks = [block for block in diagram.blocks if not block.equalises]
    for block in sorted(blocks, key=lambda block: stage[block.name]):
        worst = max((routes[net] for net in block.inputs if net in routes), key=passive_db)
        through_block = _label(block), schematic.hardware[block.name].loss_db
        routes |= {net: (*worst, through_block, *along(net)) for net in block.outputs if net is not None}
    return max((routes[net] for net in diagram.scaled), key=passive_db)


def _label(block: Block) -> str:
    """Returns the loss table's heading for a piece of hardware, such as an MZI mesh or a splitter.

    That is the gate that it belongs to, or else the encoding converters or the on-chip source.
    """
    if block.gate:
        return f"Gate {block.gate}"
    return "Converters" if block.in_converter else "On-chip source"


def _gains_db(stored: Stored) -> dict[str, float]:
    """Returns the total gain in dB on each amplified connection between a chip's gates, by its name.

    The gain is the mean over the connection's parallel waveguides, with all control bits at 0.
    """
    settings = stored.settings[0]
    gains_db = {}
    for equaliser in stored.schematic.diagram.blocks_of(Equaliser):
        if amplifiers := stored.schematic.hardware[equaliser.name].amplifiers:
            mean_db = sum(settings[name] for name in amplifiers) / len(amplifiers)
            gains_db[equaliser.inputs[0]] = equaliser.amplifiers * mean_db
    return gains_db
