"""Where a chip's light goes, along its lossiest route."""

import math
from dataclasses import dataclass

from apc_flows.folder.built import Stored
from apc_flows.signoff.fibre_loss import FibreCouplers, fibre_couplers
from apc_pdk.synthesis.blocks import CONVERTER
from apc_pdk.synthesis.stages import stages

Items = tuple[tuple[str, float], ...]
"""Names and losses in dB."""
_BETWEEN = "Waveguides, crossings and loss equalisers between gates"
_AMPLIFIERS = "Amplifiers"


@dataclass(frozen=True)
class Budget:
    """A chip's insertion loss in dB, item by item."""

    devices: Items
    amplifiers_db: float
    """The loss of the amplifiers on the route, in the first control state. It is negative for a gain."""
    programmed_db: float
    """The rest of the scale: splitting, the matrices' norms, attenuation, and what loops return."""
    insertion_db: float
    couplers: FibreCouplers


def loss_budget(stored: Stored) -> Budget:
    """The losses along the lossiest route, from the input ports to the outputs or to their receivers."""
    schematic, diagram = stored.schematic, stored.schematic.diagram
    stage = stages(diagram).of
    blocks = sorted((b for b in diagram.blocks if not b.equalises), key=lambda block: stage[block.name])
    gains_db = _gains_db(stored)

    def total(items: Items) -> float:
        return round(sum(loss for name, loss in items if name != _AMPLIFIERS), 9)

    def waveguide(net: str) -> Items:
        return (_BETWEEN, schematic.net_loss_db[net]), (_AMPLIFIERS, -gains_db.get(net, 0.0))

    routes = {net: waveguide(net) for net in diagram.inputs}
    for block in blocks:
        worst = max((routes[net] for net in block.inputs if net in routes), key=total)
        other = "Converters" if block.form == CONVERTER else "On-chip source"
        own = f"Gate {block.gate}" if block.gate else other, schematic.hardware[block.name].loss_db
        routes |= {net: (*worst, own, *waveguide(net)) for net in block.outputs if net is not None}
    losses: dict[str, float] = {}
    for name, loss_db in max((routes[net] for net in diagram.scaled), key=total):
        losses[name] = losses.get(name, 0.0) + loss_db
    losses[_BETWEEN] = losses.pop(_BETWEEN)
    insertion_db = -20 * math.log10(stored.scale)
    rest_db = insertion_db - sum(losses.values())
    amplifiers_db = losses.pop(_AMPLIFIERS)
    return Budget(tuple(losses.items()), amplifiers_db, rest_db, insertion_db, fibre_couplers(stored))


def _gains_db(stored: Stored) -> dict[str, float]:
    """The gain on each net that has amplifiers, in the first control state. A net's rails have the same."""
    settings, gains_db = stored.settings[0], {}
    for block in stored.schematic.diagram.blocks:
        if amplifiers := stored.schematic.hardware[block.name].amplifiers:
            mean_db = sum(settings[name] for name in amplifiers) / len(amplifiers)
            gains_db[block.inputs[0]] = block.amplifiers * mean_db
    return gains_db
