"""This module builds a chain of n fans as a balanced tree, so that light passes log₂ n of them, not all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from apc_pdk.blocks import Fan, FanIn, FanOut
from apc_pdk.graph import unused
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.fusion import BuiltGate, Fusion
from apc_pdk.synthesis.stages import stages


def with_trees(diagram: Diagram, gates: Sequence[BuiltGate]) -> Diagram | None:
    """Returns a block diagram with each chain of splitters, or of 2-to-1 combiners, as a balanced tree.

    The result is None if no chain would become shallower. Those on a feedback loop stay as they are, since
    their order sets its round trip.
    """
    staged = stages(diagram)
    described = {gate.name: gate for gate in gates}
    fans = [
        fan
        for fan in diagram.blocks_of(Fan)
        if fan.any_split_serves and fan.name in described and staged.loops.isdisjoint(fan.inputs)
    ]
    fan_on_stem = {(fan.divides, _stem(fan)): fan for fan in fans}
    branches = {(fan.divides, net) for fan in fans for net in fan.branches}
    blocks = {block.name: block for block in diagram.blocks}
    rails = dict(diagram.rails)
    names = {*blocks, *described}
    trees = []

    def outward(divides: bool, net: str, depth: int = 0) -> Iterator[tuple[Fan | str, int]]:
        """Walks a chain of splitters, or of combiners unless `divides`, outward from the signal `net`.

        Yields each of them, and the name of the signal at each of the chain's ends, with its depth.
        """
        fan = fan_on_stem.get((divides, net))
        yield fan or net, depth
        for branch in fan.branches if fan else ():
            yield from outward(divides, str(branch), depth + 1)

    def grow(tree: str, divides: bool, stem: str, leaves: Sequence[str]) -> None:
        """Adds a balanced tree of splitters from the signal `stem` to the signals `leaves`.

        Unless `divides`, it is a tree of combiners the other way. Its parts are named after `tree`.
        """
        halves = leaves[: len(leaves) // 2], leaves[len(leaves) // 2 :]
        nets = []
        for half in halves:
            nets.append(half[0] if len(half) == 1 else unused(f"{tree}.branch", rails))
            rails[nets[-1]] = rails[stem]
        name = unused(tree, blocks.keys() | (names - {tree}))
        if divides:
            blocks[name] = FanOut(name, (stem,), tuple(nets), tree)
        else:
            blocks[name] = FanIn(name, tuple(nets), (stem, None), tree)
        for net, half in zip(nets, halves, strict=True):
            if len(half) > 1:
                grow(tree, divides, net, half)

    for divides, stem in [key for key in fan_on_stem if key not in branches]:
        nodes = list(outward(divides, stem))
        leaves = tuple(node for node, _ in nodes if isinstance(node, str))
        if max(depth for _, depth in nodes) == (len(leaves) - 1).bit_length():
            continue
        chain = [node for node, _ in nodes if not isinstance(node, str)]
        chain.sort(key=lambda fan: staged.of[fan.name])
        tree = unused(f"{chain[0].name}..{chain[-1].name}", names)
        names.add(tree)
        for fan in chain:
            del blocks[fan.name]
            if _stem(fan) != stem:
                del rails[_stem(fan)]
        grow(tree, divides, stem, leaves)
        members = tuple(described[fan.name] for fan in chain)
        inputs, outputs = ((stem,), leaves) if divides else (leaves, (stem,))
        trees.append(Fusion(BuiltGate(tree, members[0].kind, inputs, outputs), members))
    return replace(diagram, blocks=tuple(blocks.values()), rails=rails, trees=tuple(trees)) if trees else None


def _stem(fan: Fan) -> str:
    """Returns the name of a splitter's input signal, or of the output signal that a combiner keeps."""
    return fan.inputs[0] if fan.divides else fan.kept_outputs[0]
