"""Finding a chip's phase offsets, which may be anything, from readings at random drives.

Least squares alone would stop in one of countless false minima. So every waveguide's phase is blurred at
random, which leaves only the interference round the shortest cycles of the circuit: single MZIs, and first
those next to a port. Their offsets have no false minima. As the blur is taken away, longer cycles come in
and fix the phases between those MZIs, from the ports inward. No arrangement of phase shifters is assumed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from apc_pdk.calibration.mirrors import Mirrors, mirror_paths
from apc_pdk.calibration.prediction import Heats, Prediction
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.sinusoids import common_efficiency
from apc_pdk.calibration.unknowns import Unknowns
from apc_pdk.simulation.sweep import Index, Real

FOUND = 0.12
"""Only a guess with most phase offsets right has a search cost under this. Random ones give about 0.35."""
_BLUR_RAD, _MOST_BLUR_RAD = 1.0, 0.5
"""The random phases start with the first spread summed through the circuit, and at most the second on one
waveguide.
"""
_BATCH = 192
_STAGES, _WAITING_STAGE, _MOST_WAITS = 10, 5, 30
"""At one of the stages the search waits, for as long as it is still finding offsets."""
_MOST_LOG_ODDS = 3.0
"""The log odds between a tolerant MZI's two mirror images are limited, from 0 at first to this at the end."""
_MOST_ROUNDS, _PATIENCE, _SETTLED = 12, 2, 0.005
"""The choice among mirror images ends after the first number of descents, after the second number in a row
have gained little, or at a cost under the third.
"""
_RATES = {"offsets": 0.15, "efficiencies": 0.002, "laws": 0.01, "ports": 0.01}
"""Each kind of unknown moves by at most this much in one iteration."""


@dataclass(frozen=True, eq=False)
class Search:
    """A search finds a chip's phase offsets roughly, from a random start, using the readings of `steps`."""

    unknowns: Unknowns
    readings: Readings
    steps: Index
    rise_shift: float = 0.0
    """The search adds this to the share by which the technology says a heater's resistance rises at 2π."""

    def cost(self, point: Real) -> float:
        """Returns the mean squared error of predicted against measured output amplitudes (roots of power).

        The prediction is for a chip with the vector of fabrication errors `point`. Each amplitude is taken
        relative to a typical one at that output.
        """
        parts = Prediction(self.unknowns, self.readings, self._heats, point, self.steps).in_parts(_BATCH)
        return sum(float((self._errors(part)[0] ** 2).sum()) for part in parts) / self._sizes[self.steps].size

    def annealed(self, start: Real, random: np.random.Generator) -> Real:
        """Finds a chip's phase offsets roughly by annealing, and returns its vector of fabrication errors.

        `start` is the first guess at that vector. An error-tolerant MZI has two sets of phases that split
        power alike, so it is first decided which one each has.
        """
        if mirror_paths(self.unknowns.hardware).size:
            start = self._unmirrored(start, random)
        return self._descended(start, random)

    def _unmirrored(self, point: Real, random: np.random.Generator) -> Real:
        """Decides which of its two equally splitting settings (mirror images) each error-tolerant MZI has.

        Each round doubts every choice afresh, from the best vector of errors so far, which is returned at the
        end.
        """
        least = math.inf
        idle = 0
        for _ in range(_MOST_ROUNDS):
            reached = self._descended(point, random, Mirrors.undecided(self.unknowns))
            cost = self.cost(reached)
            idle = 0 if cost < 0.95 * least else idle + 1
            if cost < least:
                point, least = reached, cost
            if idle == _PATIENCE or least < _SETTLED:
                break
        return point

    def _descended(self, start: Real, random: np.random.Generator, mirrors: Mirrors | None = None) -> Real:
        """Fits a chip's vector of fabrication errors by stochastic gradient descent (Adam), and returns it.

        Random phases on every waveguide smooth away false minima, and fall to nothing along with the learning
        rate. With `mirrors`, each error-tolerant MZI is instead switched at random between its two sets of
        phases that split power alike.
        """
        unknowns = self.unknowns
        network = unknowns.hardware.network
        point = start.copy()
        rates = np.zeros(len(start))
        for kind, rate in _RATES.items():
            rates[unknowns.blocks[kind]] = rate
        rates[unknowns.blocks["ports"]][len(network.inputs) + len(network.outputs) :] = 0
        rates[unknowns.blocks["laws"].start] = _RATES["efficiencies"]
        rates = np.minimum(rates, unknowns.spreads / 5)
        first_rad = min(_MOST_BLUR_RAD, _BLUR_RAD / math.sqrt(1 + len(network.sweep.levels)))
        # The steps jostle the offsets as the blur does, and a deep circuit bears less of either.
        rates[unknowns.blocks["offsets"]] = rates[unknowns.blocks["offsets"]].clip(0, first_rad / 2)
        momentum, mean_square = np.zeros((2, len(point)))
        evenly = np.linspace(1, 0, _STAGES * self._stage_iterations, endpoint=False).tolist()
        for done, left in enumerate(evenly if mirrors else self._schedule(point)):
            steps = random.choice(self.steps, min(_BATCH, len(self.steps)), replace=False)
            blur = random.standard_normal((len(network.paths), len(steps)), np.float32)
            blur *= 0 if mirrors else first_rad * max(0, 1.25 * left - 0.25)
            drawn = mirrors.draw(random, blur) if mirrors else np.empty(0)
            prediction = Prediction(unknowns, self.readings, self._heats, point, steps, blur)
            errors, slopes = self._errors(prediction)
            gradient = prediction.gradient(errors * slopes)
            if mirrors:
                mirrors.learn(point, drawn, (errors**2).sum(axis=1), _MOST_LOG_ODDS * (1 - left))
            momentum += 0.1 * (gradient - momentum)
            mean_square += max(0.02, 1 / (done + 1)) * (gradient**2 - mean_square)
            current_rates = rates * min(1.0, 4 * left)
            # Wrong offsets would pass for a lower efficiency and for crosstalk, so those start later.
            if left > 0.75:
                current_rates[unknowns.blocks["offsets"].stop :] = 0
            point -= (
                current_rates
                * momentum
                / (np.sqrt(mean_square) + 1e-9 * math.sqrt(mean_square.max()) + 1e-300)
            )
        return point

    def _schedule(self, point: Real) -> Iterator[float]:
        """Yields, for each iteration of the annealing, the share of it that is left, from 1 down to 0.

        Half way it holds that share for as long as the cost of `point` still falls. That is the vector of
        fitted parameters, which the caller changes in place meanwhile.
        """
        iterations = self._stage_iterations
        costs = [math.inf] * 3
        for stage in range(_STAGES):
            while stage == _WAITING_STAGE and len(costs) < _MOST_WAITS:
                costs.append(self.cost(point))
                if not FOUND / 2 < costs[-1] < 0.98 * costs[-4]:
                    break
                yield from [1 - stage / _STAGES] * iterations
            yield from (1 - (stage + np.arange(iterations) / iterations) / _STAGES).tolist()

    @property
    def _stage_iterations(self) -> int:
        """Returns the number of iterations in each tenth of the annealing: more for a larger chip."""
        return 15 + round(0.6 * len(self.unknowns.phased))

    def _errors(self, prediction: Prediction) -> tuple[Real, Real]:
        """Returns predicted less measured output amplitudes, and their slopes against the predicted powers.

        An amplitude is the square root of a power over that output's typical one. Both arrays are
        measurements × outputs.
        """
        typical, measured = self._typical[prediction.steps], self._sizes[prediction.steps]
        sizes = np.sqrt(prediction.light / typical + 0.05)
        return np.nan_to_num(sizes - measured).clip(-3, 3), 1 / (sizes * typical)

    @cached_property
    def _typical(self) -> Real:
        """Returns a typical power for each reading, as measurements × outputs, by which to normalise it.

        It is that output's mean with the same input lit, kept away from zero.
        """
        lit, powers = self.readings.lit, self.readings.powers
        means = np.array([np.nanmean(powers[lit == index], axis=0) for index in range(lit.max() + 1)])
        return (abs(means) + 0.2 * np.nanmean(powers, axis=0))[lit]

    @cached_property
    def _sizes(self) -> Real:
        """Returns the measured output amplitudes: the root of each power over that output's typical one."""
        return np.sqrt(np.maximum(self.readings.powers / self._typical, 0) + 0.05)

    def start(self, random: np.random.Generator) -> Real:
        """Returns a first guess at the vector of a chip's fabrication errors, with random phase offsets.

        The ports' coupling and the heaters' common efficiency are estimated from the power readings, which
        needs no offsets.
        """
        unknowns, readings, blocks = self.unknowns, self.readings, self.unknowns.blocks
        point = self._centre.copy()
        inputs = len(unknowns.hardware.network.inputs)
        shifted = unknowns.spreads[blocks["offsets"]] > math.pi
        point[blocks["offsets"]] = np.where(shifted, random.uniform(-math.pi, math.pi, len(shifted)), 0.0)
        # Exact couplers are a saddle: an MZI's powers change only with the square of their errors.
        point[blocks["angles"]] = random.normal(0, 0.1 * unknowns.spreads[blocks["angles"]])
        point[blocks["laws"].start] = self._efficiency
        parts = Prediction(unknowns, readings, self._heats, point, np.arange(len(readings.lit))).in_parts(
            _BATCH
        )
        predicted = np.where(np.isnan(readings.powers), 0, np.concatenate([part.light for part in parts]))
        members = np.arange(inputs)[:, None] == readings.lit
        seen, expected = np.maximum(members @ np.nan_to_num(readings.powers), 0), members @ predicted
        into = np.ones(inputs)
        for _ in range(20):
            out = seen.sum(axis=0) / np.maximum(into @ expected, 1e-30) + 1e-30
            into = seen.sum(axis=1) / np.maximum(expected @ out, 1e-30) + 1e-30
        point[blocks["ports"]][: inputs + len(out)] = np.log(np.concatenate([into, out]))
        return point

    @cached_property
    def _centre(self) -> Real:
        """Returns the prior mean of a chip's vector of fabrication errors, as this search assumes it.

        `rise_shift` is added to the share by which the heaters' resistance rises with heat.
        """
        point = self.unknowns.means.copy()
        point[self.unknowns.blocks["rises"].start] += self.rise_shift
        return point

    @cached_property
    def _heats(self) -> Heats:
        """Returns each heater's power in each measurement, for the resistances assumed before fitting."""
        return Heats.about(self.unknowns, self.readings, self._centre)

    @cached_property
    def _efficiency(self) -> float:
        """Returns the heaters' common efficiency over the nominal, estimated from the fringes' period."""
        return common_efficiency(self.unknowns.hardware, replace(self.readings, drives=self._heats.values))
