"""This module finds the splits of tunable fan-outs and fan-ins that give a circuit's outputs the most light.

In decibels, the gain of each path from one fan to the next is a constant plus the logarithms of two shares.
So the problem is convex. An optimiser solves it roughly, and sweeps then make the two branches of each fan
agree to rounding, since a fan can give its spare light only to its other branch.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ENDS = -1
"""In place of a fan's index, this stands for the circuit's inputs, or for its outputs."""
WHOLE = 2
"""In place of a fan's branch, 0 or 1, this stands for its undivided side."""
_DB = 10 / math.log(10)
_SETTLED_DB = 1e-12
_MOST_ROUNDS = 300
"""The shares are swept to and fro at most this often."""
_MOST_PASSES = 4000
"""A sweep goes round the loops at most this often, which is enough for a loop that keeps 0.99."""
_ROUGH_ROUNDS, _ROUGH_PASSES = 2, 100


@dataclass(frozen=True)
class NetworkFan:
    """This is a fan-out or a fan-in whose split the optimiser may choose."""

    name: str
    divides: bool
    """True for a fan-out. A fan-in divides the light that runs backward."""
    limits: tuple[float, float]
    """The share of the power on the first branch must lie between these two."""
    extra_db: float = 0.0
    """The fan loses this much more if its 50:50 coupler must be replaced by an MZI."""


class Way(NamedTuple):
    """A way is the lossiest path from a branch of one fan to a branch of another. Fans go by their index."""

    start: int
    start_branch: int
    end: int
    end_branch: int
    gain_db: float


class Splits(NamedTuple):
    """These are the shares of the power on each fan's first branch, and the outputs' level that they give."""

    shares: dict[str, float]
    scale_db: float


@dataclass(frozen=True)
class FanNetwork:
    """A network lists fan-outs and fan-ins in the order that light meets them, and the paths between them."""

    fans: Sequence[NetworkFan]
    ways: Sequence[Way]

    def best(self) -> Splits | None:
        """Returns the ratios of these splitters and combiners that give the circuit the strongest outputs.

        The result is None if a feedback loop needs gain whatever the ratios.
        """
        return self.balanced(self._optimised())

    def balanced(
        self, start: Mapping[str, float], even: Collection[str] = (), *, roughly: bool = False
    ) -> Splits | None:
        """Refines split ratios from `start`, until no splitter sends a branch more light than it needs.

        The splitters and combiners named in `even` stay 50:50, and `roughly` stops after a few iterations.
        Returns the ratios with the circuit's gain in dB, or None if a feedback loop needs gain.
        """
        shares = [0.5 if fan.name in even else start[fan.name] for fan in self.fans]
        backward = [
            Way(way.end, way.end_branch, way.start, way.start_branch, way.gain_db) for way in self.ways
        ]
        passes = _ROUGH_PASSES if roughly else _MOST_PASSES
        for _ in range(_ROUGH_ROUNDS if roughly else _MOST_ROUNDS):
            before = list(shares)
            backward_loss_db = self._sweep(backward, shares, even, passes, sets_fan_outs=False)
            loss_db = self._sweep(self.ways, shares, even, passes, sets_fan_outs=True)
            if min(backward_loss_db, loss_db) == math.inf:
                return None
            if all(
                abs(_logit(old) - _logit(new)) < _SETTLED_DB for old, new in zip(before, shares, strict=True)
            ):
                break
        by_name = {fan.name: share for fan, share in zip(self.fans, shares, strict=True)}
        return Splits(by_name, -loss_db) if loss_db < math.inf else None

    def _sweep(
        self,
        ways: Sequence[Way],
        shares: list[float],
        even: Collection[str],
        passes: int,
        sets_fan_outs: bool,
    ) -> float:
        """Updates the split ratios `shares` in place, by the light that each one's two branches need.

        It sets the splitters if `sets_fan_outs`, else the combiners, but none named in `even`. `ways` are the
        paths between them. Returns the circuit's loss in dB, or infinity if `passes` iterations do not
        converge.
        """

        def branch_gains_db(index: int, share: float) -> tuple[float, float, float]:
            fan = self.fans[index]
            extra_db = 0.0 if fan.name in even else fan.extra_db
            return _DB * math.log(share) - extra_db, _DB * math.log(1 - share) - extra_db, 0.0

        count = len(self.fans)
        leaving: list[list[Way]] = [[] for _ in range(count + 1)]
        for way in ways:
            leaving[way.start].append(way)
        gains_db = [*(branch_gains_db(index, share) for index, share in enumerate(shares)), (0.0, 0.0, 0.0)]
        needs_db = [-math.inf] * count + [0.0]
        new_shares = list(shares)

        def branch_needs_db(index: int) -> list[float]:
            wanted = [-math.inf] * 3
            for _, branch, end, end_branch, gain_db in leaving[index]:
                wanted[branch] = max(wanted[branch], needs_db[end] - gains_db[end][end_branch] - gain_db)
            return wanted

        for _ in range(passes):
            before = list(needs_db)
            for index in reversed(range(count)) if sets_fan_outs else range(count):
                fan = self.fans[index]
                first, second, whole = branch_needs_db(index)
                if fan.divides != sets_fan_outs or -math.inf in (first, second):
                    needs_db[index] = max(first, second, whole)
                    continue
                if fan.name not in even:
                    share = 1 / (1 + math.exp(min((second - first) / _DB, 700)))
                    new_shares[index] = min(max(share, fan.limits[0]), fan.limits[1])
                first_db, second_db, _ = branch_gains_db(index, new_shares[index])
                needs_db[index] = max(first - first_db, second - second_db)
            if all(abs(new - old) < _SETTLED_DB for new, old in zip(needs_db, before, strict=True)):
                shares[:] = new_shares
                return branch_needs_db(ENDS)[WHOLE]
        return math.inf

    def _optimised(self) -> dict[str, float]:
        """Returns roughly the best power fraction for the first branch of each splitter or combiner.

        A convex optimiser maximises the output power. Its unknowns are the logarithms of the power at each of
        them and at the outputs, then the fractions' logits.
        """
        from scipy.optimize import minimize

        count = len(self.fans)
        rows = np.arange(len(self.ways))
        start, start_branch, end, end_branch = np.array([way[:4] for way in self.ways]).T
        extra_db = np.array([*(fan.extra_db for fan in self.fans), 0.0])
        gains = np.array([way.gain_db for way in self.ways]) / _DB
        level_signs = np.zeros((len(rows), count + 1))
        level_signs[rows, start] = np.where(start == ENDS, 0, 1)
        level_signs[rows, end] -= 1
        branch_counts = np.zeros((2, len(rows), count + 1))
        for fan, branch in ((start, start_branch), (end, end_branch)):
            gains -= np.where(branch == WHOLE, 0.0, extra_db[fan]) / _DB
            for side in (0, 1):
                branch_counts[side, rows, fan] += np.where(branch == side, 1, 0)
        on_first, on_second = branch_counts[:, :, :count]

        def spare_light(unknowns: NDArray[np.float64]) -> NDArray[np.float64]:
            logits = unknowns[count + 1 :]
            lost = on_first @ np.logaddexp(0, -logits) + on_second @ np.logaddexp(0, logits)
            return np.asarray(level_signs @ unknowns[: count + 1] + gains - lost)

        def spare_light_slopes(unknowns: NDArray[np.float64]) -> NDArray[np.float64]:
            share = 1 / (1 + np.exp(-unknowns[count + 1 :]))
            return np.hstack([level_signs, on_first * (1 - share) - on_second * share])

        downhill = -np.eye(2 * count + 1)[count]
        bounds = [(None, None)] * (count + 1) + [tuple(map(_logit, fan.limits)) for fan in self.fans]
        optimum = minimize(
            lambda unknowns: -unknowns[count],
            np.zeros(2 * count + 1),
            jac=lambda _: downhill,
            bounds=bounds,
            constraints={"type": "ineq", "fun": spare_light, "jac": spare_light_slopes},
            method="SLSQP",
            options={"ftol": 1e-10, "maxiter": 200},
        )
        logits = np.nan_to_num(optimum.x[count + 1 :])
        return {fan.name: 1 / (1 + math.exp(-logit)) for fan, logit in zip(self.fans, logits, strict=True)}


def _logit(share: float) -> float:
    return math.log(share / (1 - share))
