"""Refines all of a chip's errors at once by robust least squares, from nearly right phase offsets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from apc_pdk.calibration.prediction import Heats, Prediction
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.unknowns import Unknowns
from apc_pdk.simulation.sweep import Index, Real

_TAILS = 8.0
"""Errors are taken to follow Student's t with this many degrees of freedom, so that outliers do no harm."""
_STEPS_AT_ONCE, _JACOBIAN_ENTRIES = 256, 2**22
_LONGEST_STEP = 0.3
_ITERATIONS = 25
_LEASHES = 0.05, 0.015, 0.005, 0.0015
"""After each step that went too far, an unknown is held within the next of these shares of its prior spread.
"""
_HEAT_VARIANCE = math.pi**2 / 3


@dataclass(frozen=True, eq=False)
class _Root:
    """This is a Cholesky factor of the fit's curvature JᵀJ, which serves as a preconditioner.

    It maps between the unknowns and coordinates in which the curvature is the identity.
    """

    upper: Real
    """This is the upper Cholesky factor for all unknowns except the crosstalk of single pairs."""
    of_pairs: Real
    """For each heater, this is the inverse lower Cholesky factor for its crosstalk to single waveguides."""

    def step(self, moved: Real) -> Real:
        """Converts a move in preconditioned coordinates into a change of the least-squares fit's parameters.

        This object is the preconditioner: a Cholesky factor of JᵀJ, where J is the Jacobian.
        """
        dense, pairs = np.split(moved, [len(self.upper)])
        pairs = pairs.reshape(len(self.of_pairs), 1, -1) @ self.of_pairs
        return np.append(linalg.solve_triangular(self.upper, dense, check_finite=False), pairs)

    def slope(self, gradient: Real) -> Real:
        """Converts a gradient by a least-squares fit's parameters into one by preconditioned coordinates.

        This object is the preconditioner: a Cholesky factor of JᵀJ, where J is the Jacobian.
        """
        dense, pairs = np.split(gradient, [len(self.upper)])
        pairs = self.of_pairs @ pairs.reshape(len(self.of_pairs), -1, 1)
        return np.append(linalg.solve_triangular(self.upper, dense, trans="T", check_finite=False), pairs)


@dataclass(frozen=True, eq=False)
class Refinement:
    """A refinement is the robust least-squares problem of fitting a chip's errors to the readings of `steps`.

    Its methods take a `point`, which is a vector of all those errors.
    """

    unknowns: Unknowns
    readings: Readings
    steps: Index
    noise: float
    """Each reading is taken to be uncertain by at least this share of itself."""

    def refined(self, point: Real, rounds: int = 12) -> Real:
        """Returns `point`, a vector of a chip's fabrication errors, better fitted to its power readings.

        Each round weighs the readings afresh and descends by least squares. It stops early once a round
        lowers the cost by less than 1%.
        """
        for _ in range(rounds):
            descend = self._descended_by_voltage if self.readings.by_voltage else self._descended
            point, gain = descend(point, self.spreads(self.powers(point)))
            if gain < 0.01:
                break
        return point

    def powers(self, point: Real) -> Real:
        """Returns the power readings, as measurements × outputs, of a chip with the fitted errors `point`."""
        parts = self._parts(Heats.about(self.unknowns, self.readings, point), point, _STEPS_AT_ONCE)
        return np.concatenate([part.powers for _, part in parts])

    def misfit(self, point: Real, floor: float = 0.0) -> float:
        """Returns the rms relative error of the power readings predicted for a chip with the errors `point`.

        The worst 1% are dropped, and weak readings count for less. What the meters' dark noise explains is
        left out: `floor` gives that noise as a share of each output's mean reading.
        """
        powers = self.powers(point)
        sizes = np.hypot(powers, self._means)
        squares = np.sort(((powers - self._measured) / sizes)[self._taken] ** 2)
        kept = squares[: math.ceil(0.99 * len(squares))].mean()
        left = max(kept - np.mean((floor * self._means / sizes)[self._taken] ** 2), 0)
        return math.sqrt(left / np.mean((powers / sizes)[self._taken] ** 2))

    def floor(self, point: Real) -> float:
        """Estimates the power meters' dark noise, as a share of an output's mean reading.

        It is found from the residuals at `point`, the vector of the chip's fitted errors.
        """
        return math.sqrt(self._variances(self.powers(point))[0][-1])

    def chi_square(self, point: Real, spreads: Real) -> float:
        """Returns the robust (Student's t) χ² of a chip's power readings, plus the penalty of the prior.

        `point` is the vector of the chip's fitted errors, and `spreads` is each reading's standard error.
        """
        errors = np.nan_to_num(self.powers(point) - self._measured) / spreads
        surprise = (point - self.unknowns.means) / self.unknowns.spreads
        return float((_TAILS + 1) * np.log1p(errors**2 / _TAILS).sum() + surprise @ surprise)

    def stray_light(self, point: Real) -> float:
        """Estimates the stray optical field that a chip with the fitted errors `point` does not explain.

        The result is relative to the square root of an output's mean power. It is found from the residuals: a
        stray field s beats with a signal of power P, which gives the reading a variance of 2 P s².
        """
        weight = self._variances(self.powers(point))[0][1]
        return math.sqrt(weight * _TAILS / (_TAILS - 2) / 2)

    def plausible_points(self, point: Real, count: int, random: np.random.Generator) -> list[Real]:
        """Draws `count` vectors of a chip's fabrication errors from the posterior about the fit `point`.

        The posterior is taken as the Gaussian that the cost's curvature gives (Laplace's method). What the
        power readings leave undetermined varies as the process's statistics say.
        """
        near = Heats.about(self.unknowns, self.readings, point)
        expected = replace(self, unknowns=replace(self.unknowns, spreads=self.unknowns.expected_spreads))
        root = expected._curvature_root(near, self.spreads(self.powers(point)))
        return [point + root.step(random.standard_normal(len(point))) for _ in range(count)]

    def by_heats(self, point: Real) -> tuple[Real, Real]:
        """Returns how a chip's fit would change if one device had more drive power in one measurement.

        `point` is the vector of fitted errors. The result is two arrays of driven devices × measurements, g
        and h: the power for x rad more lowers χ² by 2 g x − h x².
        """
        near = Heats.about(self.unknowns, self.readings, point)
        spreads = self.spreads(self.powers(point))
        pulls, stiffnesses = [], []
        for rows, part in self._parts(near, point, _STEPS_AT_ONCE // 4):
            errors = (self._measured[rows] - part.powers) / spreads[rows]
            trusted = np.nan_to_num(np.sqrt(_trust(errors)))
            slopes = part.by_heats(trusted / spreads[rows])
            pulls.append((slopes * (trusted * np.nan_to_num(errors)).T).sum(axis=1))
            stiffnesses.append((slopes**2).sum(axis=1))
        return np.hstack(pulls), np.hstack(stiffnesses)

    def errors(self, point: Real) -> Real:
        """Returns each power reading less its prediction, in standard errors, as measurements × outputs.

        The prediction is for a chip with the fitted errors `point`. A reading that was not taken gives NaN.
        """
        powers = self.powers(point)
        return (self._measured - powers) / self.spreads(powers)

    def spreads(self, powers: Real) -> Real:
        """Estimates each reading's standard error, from how far the predicted `powers` miss the readings."""
        return self._means * np.sqrt(np.tensordot(*self._variances(powers), 1))

    def _variances(self, powers: Real) -> tuple[Real, Real]:
        """Fits a model of the readings' variance to their differences from the predicted `powers`.

        It has three terms: meter noise in proportion to the power, stray light that interferes with the
        signal, and the meter's dark noise. Returns the three weights, and the terms for each reading.
        """
        levels = np.maximum(powers, 0) / self._means
        terms = np.array([levels**2, levels, np.ones_like(levels)])
        taken = terms[:, self._taken]
        squares = ((powers - self._measured) / self._means)[self._taken] ** 2
        least = self.noise**2 * np.array([0.7, 1e-3, 1e-4])

        def cost(logs: Real) -> tuple[float, Real]:
            """Returns the residuals' negative log likelihood under a model of their variance, and its
            gradient.

            `logs` holds the logarithms of the weights of that model's three terms.
            """
            variances = np.exp(logs) @ taken
            ratios = squares / variances
            slopes = (1 - (_TAILS + 1) * ratios / (_TAILS + ratios)) / variances
            total = np.log(variances) + (_TAILS + 1) * np.log1p(ratios / _TAILS)
            return total.mean(), np.exp(logs) * (taken @ slopes) / len(slopes)

        start = np.log(np.maximum(np.median(squares), least))
        bounds = [(math.log(weight), 5.0) for weight in least]
        log_weights = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-4).x
        return np.exp(log_weights), terms

    def _descended_by_voltage(self, start: Real, spreads: Real) -> tuple[Real, float]:
        """Runs one least-squares descent on the fabrication errors of a chip with voltage-driven heaters.

        Returns the new vector of errors and the share by which the cost fell. `spreads` is each reading's
        standard error. A descent takes the heaters' powers as linear in the fitted resistances. Under voltage
        drive that fails for a long step, above all near thermal runaway, so those resistances are held ever
        closer to `start` until the cost really falls.
        """
        unknowns = self.unknowns
        held = np.append(unknowns.blocks["rises"].start, np.arange(len(start))[unknowns.blocks["wires"]])

        before = self.chi_square(start, spreads)
        trial = self
        for share in _LEASHES:
            point, gain = trial._descended(start, spreads)
            if self.chi_square(point, spreads) <= before:
                return point, gain
            means, tighter = unknowns.means.copy(), unknowns.spreads.copy()
            means[held], tighter[held] = start[held], share * tighter[held]
            trial = replace(self, unknowns=replace(unknowns, means=means, spreads=tighter))
        return start, 0.0

    def _descended(self, start: Real, spreads: Real) -> tuple[Real, float]:
        """Runs one least-squares descent from `start`, a vector of a chip's fabrication errors.

        Returns the new vector and the share by which the cost fell. `spreads` is each power reading's
        standard error. The curvature JᵀJ is the costly part, so it is found once, and preconditions L-BFGS.
        """
        unknowns = self.unknowns
        near = Heats.about(self.unknowns, self.readings, start)
        root = self._curvature_root(near, spreads)
        costs: list[float] = []

        def point_at(moved: Real) -> Real:
            return start + root.step(moved)

        def cost(moved: Real) -> tuple[float, Real]:
            """Returns the robust cost with its prior, and its gradient, after a preconditioned move."""
            point = point_at(moved * scale)
            surprise = (point - unknowns.means) / unknowns.spreads
            total = surprise @ surprise / 2
            gradient = surprise / unknowns.spreads
            for rows, part in self._parts(near, point, _STEPS_AT_ONCE):
                errors = np.nan_to_num(part.powers - self._measured[rows]) / spreads[rows]
                total += (_TAILS + 1) / 2 * np.log1p(errors**2 / _TAILS).sum()
                gradient += part.gradient(errors * _trust(errors) / spreads[rows])
            costs.append(float(total))
            return costs[-1], scale * root.slope(gradient)

        # L-BFGS first tries a step of length 1, which this makes Gauss and Newton's step.
        scale = 1.0
        scale = float(np.linalg.norm(cost(np.zeros(len(start)))[1])) or 1.0
        options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 2e-5}
        with np.errstate(all="ignore"):
            result = optimize.minimize(
                cost, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options
            )
        if not result.fun < costs[0]:
            return start, 0.0
        return point_at(result.x * scale), 1 - result.fun / costs[0]

    def _curvature_root(self, near: Heats, spreads: Real) -> "_Root":
        """Returns the Cholesky factor of a chip's fit's curvature, JᵀJ plus the prior, as a preconditioner.

        J is the Jacobian at the fitted errors `near.point`, and `spreads` is each power reading's standard
        error. The heaters are driven independently, so each one's thermal crosstalk to single waveguides is
        factored apart from all other parameters.
        """
        unknowns = self.unknowns
        hardware = unknowns.hardware
        dense = unknowns.blocks["pairs"].start
        size = dense + len(hardware.shifter_sites)
        curvature = np.zeros((size, size), np.float32, order="F")
        for rows, part in self._parts(
            near, near.point, math.ceil(_JACOBIAN_ENTRIES / size / spreads.shape[1])
        ):
            errors = (part.powers - self._measured[rows]) / spreads[rows]
            jacobian = part.jacobian(np.nan_to_num(np.sqrt(_trust(errors))) / spreads[rows])
            # Numbers too small for single precision's exponent would slow the product many times over.
            jacobian[abs(jacobian) < 1e-12] = 0
            curvature = linalg.blas.ssyrk(1.0, jacobian.T, 1.0, curvature, trans=1, overwrite_c=True)
        curvature = np.triu(curvature) + np.triu(curvature, 1).T
        prior = np.minimum(unknowns.spreads, _LONGEST_STEP) ** -2.0
        shape = max(hardware.thermal.sum(), 1), -1
        sites = dense + unknowns.pairs[0].reshape(shape)
        blocks = curvature[sites[..., None], sites[:, None]] * _HEAT_VARIANCE
        blocks = blocks + (prior[dense:].reshape(shape)[:, None] + 1e-4 * blocks) * np.eye(sites.shape[1])
        of_pairs = np.linalg.inv(np.linalg.cholesky(blocks))
        rounding = 1e-6
        while True:
            try:
                damped = prior[:dense] + rounding * curvature.diagonal()[:dense]
                return _Root(linalg.cholesky(curvature[:dense, :dense] + np.diag(damped)), of_pairs)
            except linalg.LinAlgError:
                rounding *= 10

    def _parts(self, near: Heats, point: Real, size: int) -> Iterator[tuple[slice, Prediction]]:
        """Yields (slice of the measurements, their predicted power readings), in batches of `size`.

        `point` is the vector of the chip's fitted errors, and `near` the heaters' powers, linearised nearby.
        """
        whole = Prediction(self.unknowns, self.readings, near, point, self.steps)
        for index, part in enumerate(whole.in_parts(size)):
            yield slice(index * size, (index + 1) * size), part

    @cached_property
    def _measured(self) -> Real:
        """Returns the measured powers that this fit uses, as measurements × outputs."""
        return self.readings.powers[self.steps]

    @cached_property
    def _taken(self) -> np.ndarray:
        """Returns a mask, as measurements × outputs, of the power readings that are not missing."""
        return ~np.isnan(self._measured)

    @cached_property
    def _means(self) -> Real:
        """Returns each output's mean power reading over all of the calibration's measurements."""
        return np.nanmean(self.readings.powers, axis=0)


def _trust(errors: Real) -> Real:
    """Returns each reading's weight under Student's t, which is small if its normalised error is large."""
    return (_TAILS + 1) / (_TAILS + errors**2)
