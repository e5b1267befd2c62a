"""The two settings of a tolerant MZI that split light alike.

Half a turn on both its first and its last inner phase conjugates its matrix, at every drive. This mirror
image shows only in the interference between MZIs, and no descent leads from it to the true one. So a search
takes either at random in each step, and learns which does better.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apc_pdk.calibration.unknowns import Unknowns
from apc_pdk.simulation.sweep import Index, Real
from apc_pdk.variation.hardware import Hardware

_RATE = 0.1
"""What one standard deviation of evidence adds to the logarithm of the odds."""


def mirror_paths(hardware: Hardware) -> Index:
    """2 × n: a driven arm of the first stage and one of the last, in each row of three or more couplers."""
    network, stages = hardware.network, {}
    places = {node: place for place, node in enumerate(network.nodes) if hardware.couplers[place]}
    for place in places.values() if hardware.tolerant else ():
        arm = len(network.inputs) + 2 * place
        upper, lower = network.paths[arm : arm + 2]
        if upper.target == lower.target and upper.target in places and (upper.heaters or lower.heaters):
            stages[place] = places[upper.target], arm + (not upper.heaters)
    found = []
    for place in sorted(stages.keys() - {following for following, _ in stages.values()}):
        arms = []
        while place in stages:
            place, arm = stages[place]
            arms.append(arm)
        if len(arms) > 1:
            found.append((arms[0], arms[-1]))
    return np.array(found, np.intp).reshape(-1, 2).T


@dataclass(eq=False)
class Mirrors:
    """How likely it is that each MZI is the mirror image of what a search's point has."""

    paths: Index
    offsets: Index
    """Where those paths' offsets are in the point."""
    log_odds: Real

    @classmethod
    def undecided(cls, unknowns: Unknowns) -> "Mirrors":
        paths = mirror_paths(unknowns.hardware)
        places = (paths[..., None] == unknowns.phased).argmax(axis=-1)
        return cls(paths, unknowns.blocks["offsets"].start + places, np.zeros(paths.shape[1]))

    def draw(self, random: np.random.Generator, blur: NDArray[np.float32]) -> Real:
        """Adds images to the blur. Gives MZIs × steps: where it did, with a mean of 0 and a spread of 1."""
        chances = 1 / (1 + np.exp(-self.log_odds[:, None]))
        mirrored = random.random((len(chances), blur.shape[1])) < chances
        blur[self.paths] += math.pi * mirrored
        return (mirrored - chances) / np.sqrt(chances * (1 - chances))

    def learn(self, point: Real, drawn: Real, costs: Real, most: float) -> None:
        """From each step's cost, with log odds of at most `most`. Moves `point` to the likelier images."""
        costs = costs - costs.mean()
        self.log_odds -= _RATE * drawn @ costs / (np.linalg.norm(costs) + 1e-300)
        point[self.offsets[:, self.log_odds > 0]] += math.pi
        self.log_odds = -np.minimum(abs(self.log_odds), most)
