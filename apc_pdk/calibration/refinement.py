"""The joint refinement: robust least squares for all unknowns, from offsets that are nearly right."""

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
"""The degrees of freedom of the Student's t that errors are taken to follow, so that a slip does no harm."""
_STEPS_AT_ONCE, _JACOBIAN_ENTRIES = 256, 2**22
_LONGEST_STEP = 0.3
_ITERATIONS = 25
_LEASHES = 0.05, 0.015, 0.005, 0.0015
"""Shares of its prior spread, within which an unknown is held after each step that went too far."""
_HEAT_VARIANCE = math.pi**2 / 3


@dataclass(frozen=True, eq=False)
class _Root:
    """The root of a curvature, which takes coordinates in which it is the identity to the unknowns."""

    upper: Real
    """The Cholesky factor for all but the pairs."""
    of_pairs: Real
    """For each heater, the inverse of the lower factor for its pairs."""

    def step(self, moved: Real) -> Real:
        dense, pairs = np.split(moved, [len(self.upper)])
        pairs = pairs.reshape(len(self.of_pairs), 1, -1) @ self.of_pairs
        return np.append(linalg.solve_triangular(self.upper, dense, check_finite=False), pairs)

    def slope(self, gradient: Real) -> Real:
        dense, pairs = np.split(gradient, [len(self.upper)])
        pairs = self.of_pairs @ pairs.reshape(len(self.of_pairs), -1, 1)
        return np.append(linalg.solve_triangular(self.upper, dense, trans="T", check_finite=False), pairs)


@dataclass(frozen=True, eq=False)
class Refinement:
    """Over some of the steps. `noise` is the least share of each reading that is taken as its error."""

    unknowns: Unknowns
    readings: Readings
    steps: Index
    noise: float

    def refined(self, point: Real, rounds: int = 12) -> Real:
        """Each round weighs the readings afresh, and descends. It stops once a round gains little."""
        for _ in range(rounds):
            descend = self._descended_by_voltage if self.readings.by_voltage else self._descended
            point, gain = descend(point, self.spreads(self.powers(point)))
            if gain < 0.01:
                break
        return point

    def powers(self, point: Real) -> Real:
        parts = self._parts(Heats.about(self.unknowns, self.readings, point), point, _STEPS_AT_ONCE)
        return np.concatenate([part.powers for part in parts])

    def misfit(self, point: Real, floor: float = 0.0) -> float:
        """The root mean square of the relative error, without the worst 1%. Dark readings count for less.

        What the meters' floor explains is left out. It is a share of each output's mean reading.
        """
        powers = self.powers(point)
        sizes = np.hypot(powers, self._means)
        squares = np.sort(((powers - self._measured) / sizes)[self._taken] ** 2)
        kept = squares[: math.ceil(0.99 * len(squares))].mean()
        left = max(kept - np.mean((floor * self._means / sizes)[self._taken] ** 2), 0)
        return math.sqrt(left / np.mean((powers / sizes)[self._taken] ** 2))

    def floor(self, point: Real) -> float:
        """The meters' noise in the dark, as a share of each output's mean reading."""
        return math.sqrt(self._variances(self.powers(point))[0][-1])

    def chi_square(self, point: Real, spreads: Real) -> float:
        """Twice what the fit minimises, for readings with these likely errors. It includes the prior."""
        errors = np.nan_to_num(self.powers(point) - self._measured) / spreads
        surprise = (point - self.unknowns.means) / self.unknowns.spreads
        return float((_TAILS + 1) * np.log1p(errors**2 / _TAILS).sum() + surprise @ surprise)

    def stray_light(self, point: Real) -> float:
        """The field that the model does not explain, over the root of each output's mean reading.

        A stray field s beats with a signal of power P, which gives the reading a variance of 2 P s².
        """
        weight = self._variances(self.powers(point))[0][1]
        return math.sqrt(weight * _TAILS / (_TAILS - 2) / 2)

    def plausible_points(self, point: Real, count: int, random: np.random.Generator) -> list[Real]:
        """Random points that explain the readings about as well as this best one, by Laplace's method.

        What the readings leave open spreads as the technology says that chips do.
        """
        near = Heats.about(self.unknowns, self.readings, point)
        expected = replace(self, unknowns=replace(self.unknowns, spreads=self.unknowns.expected_spreads))
        root = expected._curvature_root(near, self.spreads(self.powers(point)))
        return [point + root.step(random.standard_normal(len(point))) for _ in range(count)]

    def by_heats(self, point: Real) -> tuple[Real, Real]:
        """Two arrays of driven devices × steps, g and h: a heat that is x more lowers χ² by 2 g x − h x²."""
        near, spreads = Heats.about(self.unknowns, self.readings, point), self.spreads(self.powers(point))
        pulls, stiffnesses, low = [], [], 0
        for part in self._parts(near, point, _STEPS_AT_ONCE // 4):
            rows = slice(low, low := low + len(part.steps))
            errors = (self._measured[rows] - part.powers) / spreads[rows]
            trusted = np.nan_to_num(np.sqrt(_trust(errors)))
            slopes = part.by_heats(trusted / spreads[rows])
            pulls.append((slopes * (trusted * np.nan_to_num(errors)).T).sum(axis=1))
            stiffnesses.append((slopes**2).sum(axis=1))
        return np.hstack(pulls), np.hstack(stiffnesses)

    def errors(self, point: Real) -> Real:
        """Steps × outputs: measured less predicted, over the spread. NaN where no reading was taken."""
        powers = self.powers(point)
        return (self._measured - powers) / self.spreads(powers)

    def spreads(self, powers: Real) -> Real:
        """The likeliest error of each reading."""
        return self._means * np.sqrt(np.tensordot(*self._variances(powers), 1))

    def _variances(self, powers: Real) -> tuple[Real, Real]:
        """The likeliest weights of three terms in each reading's variance, and those terms.

        They are the meter's share of the power, stray light that interferes with it, and the meter's floor.
        """
        levels = np.maximum(powers, 0) / self._means
        terms = np.array([levels**2, levels, np.ones_like(levels)])
        taken, squares = terms[:, self._taken], ((powers - self._measured) / self._means)[self._taken] ** 2
        least = self.noise**2 * np.array([0.7, 1e-3, 1e-4])

        def cost(logs: Real) -> tuple[float, Real]:
            variances = np.exp(logs) @ taken
            ratios = squares / variances
            slopes = (1 - (_TAILS + 1) * ratios / (_TAILS + ratios)) / variances
            total = np.log(variances) + (_TAILS + 1) * np.log1p(ratios / _TAILS)
            return total.mean(), np.exp(logs) * (taken @ slopes) / len(slopes)

        start = np.log(np.maximum(np.median(squares), least))
        bounds = [(math.log(own), 5.0) for own in least]
        found = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-4).x
        return np.exp(found), terms

    def _descended_by_voltage(self, start: Real, spreads: Real) -> tuple[Real, float]:
        """As `_descended`, which takes the heats to first order in the common rise and in the wires.

        By voltage that fails for a long step, above all where a falling resistance nears its runaway.
        So those unknowns are held ever closer to the start, until the step really lowers the cost.
        """
        unknowns = self.unknowns
        held = np.append(unknowns.blocks["rises"].start, np.arange(len(start))[unknowns.blocks["wires"]])

        before, trial = self.chi_square(start, spreads), self
        for leash in _LEASHES:
            point, gain = trial._descended(start, spreads)
            if self.chi_square(point, spreads) <= before:
                return point, gain
            means, tighter = unknowns.means.copy(), unknowns.spreads.copy()
            means[held], tighter[held] = start[held], leash * tighter[held]
            trial = replace(self, unknowns=replace(unknowns, means=means, spreads=tighter))
        return start, 0.0

    def _descended(self, start: Real, spreads: Real) -> tuple[Real, float]:
        """The point reached, and the share of the cost that was gained.

        The curvature is the costly part, so it is found once. In coordinates that make it the identity,
        L-BFGS then needs only gradients.
        """
        unknowns, near = self.unknowns, Heats.about(self.unknowns, self.readings, start)
        root = self._curvature_root(near, spreads)
        costs: list[float] = []

        def point_at(moved: Real) -> Real:
            return start + root.step(moved)

        def cost(moved: Real) -> tuple[float, Real]:
            point = point_at(moved * scale)
            surprise = (point - unknowns.means) / unknowns.spreads
            total, gradient, low = surprise @ surprise / 2, surprise / unknowns.spreads, 0
            for part in self._parts(near, point, _STEPS_AT_ONCE):
                rows = slice(low, low := low + len(part.steps))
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
            found = optimize.minimize(
                cost, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options
            )
        if not found.fun < costs[0]:
            return start, 0.0
        return point_at(found.x * scale), 1 - found.fun / costs[0]

    def _curvature_root(self, near: Heats, spreads: Real) -> "_Root":
        """Of JᵀJ, with the prior.

        The heaters' drives are independent, so each one's pairs are taken apart from all other unknowns.
        """
        unknowns, low = self.unknowns, 0
        dense, hardware = unknowns.blocks["pairs"].start, unknowns.hardware
        size = dense + len(hardware.own_sites)
        curvature = np.zeros((size, size), np.float32, order="F")
        for part in self._parts(near, near.point, math.ceil(_JACOBIAN_ENTRIES / size / spreads.shape[1])):
            rows = slice(low, low := low + len(part.steps))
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
        of_pairs, rounding = np.linalg.inv(np.linalg.cholesky(blocks)), 1e-6
        while True:
            try:
                damped = prior[:dense] + rounding * curvature.diagonal()[:dense]
                return _Root(linalg.cholesky(curvature[:dense, :dense] + np.diag(damped)), of_pairs)
            except linalg.LinAlgError:
                rounding *= 10

    def _parts(self, near: Heats, point: Real, size: int) -> Iterator[Prediction]:
        return Prediction(self.unknowns, self.readings, near, point, self.steps).in_parts(size)

    @cached_property
    def _measured(self) -> Real:
        return self.readings.powers[self.steps]

    @cached_property
    def _taken(self) -> np.ndarray:
        return ~np.isnan(self._measured)

    @cached_property
    def _means(self) -> Real:
        return np.nanmean(self.readings.powers, axis=0)


def _trust(errors: Real) -> Real:
    return (_TAILS + 1) / (_TAILS + errors**2)
