"""This module gives a layout MZIs that reach every split even if their couplers are not exactly 50:50."""

from dataclasses import replace

from apc_components.tiles.base import Step, Tile
from apc_pdk.devices.ports import A, B


def tolerant(plain: Tile) -> Tile:
    """Returns a copy of a component's layout with a further coupler behind each MZI.

    The MZI then acts as a tunable coupler, so every split can be reached with couplers that are not exactly
    50:50. Loss-matching dummy MZIs have an even number of couplers, so in a column with one, a whole MZI is
    added instead.
    """
    steps = []
    for step in plain.steps:
        mzis = sum(part.kind == "pair" for part in step.parts)
        if step.kind != "mzi" or not mzis:
            steps.append(step)
            continue
        second_halves = tuple(part.half(B) for part in step.parts)
        steps.append(Step("mzi", tuple(part.half(A) for part in step.parts)))
        steps.append(Step("couplers" if mzis == len(step.parts) else "mzi", second_halves))
    return replace(plain, steps=tuple(steps))
