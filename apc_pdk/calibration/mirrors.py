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
"""One standard deviation of evidence adds this to the logarithm of the odds."""


def mirror_paths(hardware: Hardware) -> Index:
    """Returns the waveguide indices of the first and last tuned arm of each error-tolerant MZI, as 2 × MZIs.

    Such an MZI is three or more couplers in series. Adding π to both these arms leaves its power split
    unchanged.
    """
    if not hardware.tolerant:
        return np.zeros((2, 0), np.intp)
    network = hardware.network
    stages = {}
    places = {node: place for place, node in enumerate(network.nodes) if hardware.couplers[place]}
    for place in places.values():
        arm = len(network.inputs) + 2 * place
        upper, lower = network.paths[arm : arm + 2]
        if upper.target == lower.target and upper.target in places and (upper.heaters or lower.heaters):
            stages[place] = places[upper.target], (arm if upper.heaters else arm + 1)
    pairs = []
    for place in sorted(stages.keys() - {following for following, _ in stages.values()}):
        arms = []
        while place in stages:
            place, arm = stages[place]
            arms.append(arm)
        if len(arms) > 1:
            pairs.append((arms[0], arms[-1]))
    return np.array(pairs, np.intp).reshape(-1, 2).T


@dataclass(eq=False)
class Mirrors:
    """This holds the odds that each error-tolerant MZI is the mirror image of the fit's current guess.

    The image has π more on its first and last inner phase, and splits light in just the same way.
    """

    paths: Index
    """Each MZI's column holds its two waveguides on which π turns it into its mirror image."""
    offsets: Index
    """These are the indices of those two waveguides' phase offsets in the fit's vector of unknowns."""
    log_odds: Real
    """This is the logarithm of each MZI's odds of being the mirror image."""

    @classmethod
    def undecided(cls, unknowns: Unknowns) -> "Mirrors":
        """Returns even odds, for each error-tolerant MZI, between a fit's guessed phases and their mirror.

        The mirror image has π more on the MZI's first and last inner phase, and splits power alike.
        """
        paths = mirror_paths(unknowns.hardware)
        places = (paths[..., None] == unknowns.phased).argmax(axis=-1)
        return cls(paths, unknowns.blocks["offsets"].start + places, np.zeros(paths.shape[1]))

    def draw(self, random: np.random.Generator, blur: NDArray[np.float32]) -> Real:
        """Chooses at random, for each error-tolerant MZI and measurement, whether to try its mirror image.

        The image has π more on two arms and splits power alike. That π is added in place to `blur`, the extra
        phases as waveguides × measurements. Returns the choices as MZIs × measurements, scaled to a mean of 0
        and a standard deviation of 1.
        """
        chances = 1 / (1 + np.exp(-self.log_odds[:, None]))
        mirrored = random.random((len(chances), blur.shape[1])) < chances
        blur[self.paths] += np.where(mirrored, math.pi, 0.0)
        return np.where(mirrored, 1 - chances, -chances) / np.sqrt(chances * (1 - chances))

    def learn(self, point: Real, drawn: Real, costs: Real, most: float) -> None:
        """Updates each error-tolerant MZI's odds of being its mirror image, which has π more on two arms.

        The evidence is how the random tries of that image, `drawn`, correlate with each measurement's squared
        error, `costs`. An MZI whose image is now the likelier is flipped in `point`, the vector of fitted
        parameters. The log odds are kept within ±`most`.
        """
        costs = costs - costs.mean()
        self.log_odds -= _RATE * drawn @ costs / (np.linalg.norm(costs) + 1e-300)
        point[self.offsets[:, self.log_odds > 0]] += math.pi
        self.log_odds = -np.minimum(abs(self.log_odds), most)
