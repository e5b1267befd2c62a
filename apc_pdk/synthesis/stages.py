"""This module orders a circuit's blocks in stages from west to east, and finds the nets that must
run back.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from apc_pdk.blocks import Block, Equaliser, Photodetector
from apc_pdk.graph import components, forward_order
from apc_pdk.synthesis.diagram import Diagram

_INPUT_STAGE = -2


@dataclass(frozen=True)
class Stages:
    """A stage is a set of blocks that stand above one another. This says which blocks are in which."""

    of: Mapping[str, int]
    """Each block has its stage here. Gates get even numbers, which leaves room for loss equalisers."""
    returns: tuple[str, ...]
    """These nets run back from east to west, to close loops."""
    spans: Mapping[str, tuple[int, int]]
    """Each net has the stage that drives it, and the stage that reads it."""
    rank: Mapping[str, float]
    """Each net has the mean position, counted from the top, of the outputs that it leads to."""
    loops: frozenset[str]
    """These nets lie on a loop."""

    def passes_a_stage(self, net: str) -> bool:
        """True if the named connection runs past a column of other gates on its way across the layout.

        An attenuator on it can then lie beside those gates, and adds no length.
        """
        start, end = self.spans[net]
        return end - start > 2


def stages(diagram: Diagram) -> Stages:
    """Orders a block diagram's components into columns from left to right, and finds its feedback paths.

    Each goes in the first column after all that feed it. Photodiodes all stand in the last, and a component
    that only balances loss stands between the two ends of its connection.
    """
    blocks = [block for block in diagram.blocks if not block.equalises]
    readers = {net: block for block in blocks for net in block.inputs}
    drivers = {net: block for block in blocks for net in block.kept_outputs}

    def onward(block: Block) -> list[tuple[str, Block]]:
        return [(net, readers[net]) for net in block.kept_outputs if net in readers]

    order, returns = forward_order((readers[net] for net in diagram.inputs if net in readers), onward)
    stage_of: dict[str, int] = {}
    for block in order:
        feeding = [drivers[net] for net in block.inputs if net in drivers and net not in returns]
        stage_of[block.name] = max((stage_of[driver.name] for driver in feeding), default=_INPUT_STAGE) + 2
    photodiodes = {block.name for block in diagram.blocks_of(Photodetector)}
    last = (
        max((stage for name, stage in stage_of.items() if name not in photodiodes), default=_INPUT_STAGE) + 2
    )
    stage_of |= {name: last for name in stage_of if name in photodiodes}
    spans = {
        net: (
            stage_of[drivers[net].name] if net in drivers else _INPUT_STAGE,
            stage_of[readers[net].name] if net in readers else last,
        )
        for net in diagram.rails
    }
    component = components(order, lambda block: [drivers[net] for net in block.inputs if net in drivers])
    loops = frozenset(
        net for net in drivers if net in readers and component[drivers[net]] == component[readers[net]]
    )
    staged = Stages(stage_of, tuple(returns), spans, _ranks(diagram, order, returns), loops)
    for equaliser in diagram.blocks_of(Equaliser):
        (net,) = equaliser.inputs
        start, end = spans[net]
        if equaliser.amplifiers and net in diagram.scaled:
            stage_of[equaliser.name] = end - 1
        elif staged.passes_a_stage(net):
            stage_of[equaliser.name] = start + 2
        else:
            stage_of[equaliser.name] = start + 1
    return staged


def _ranks(diagram: Diagram, order: list[Block], returns: list[str]) -> dict[str, float]:
    """Returns, by connection, the mean index from the top of the circuit outputs that it leads to.

    The feedback connections `returns` count as further outputs, below the others. `order` has the components
    in the order that light meets them.
    """
    ends = [detector.net for detector in diagram.detectors] or [*diagram.outputs]
    rank = {net: float(index) for index, net in enumerate([*ends, *returns])}
    for block in reversed(order):
        onward = [rank[net] for net in block.kept_outputs]
        for net in block.inputs:
            rank.setdefault(net, sum(onward) / len(onward) if onward else 0.0)
    return rank
