"""This module finds how long light takes through a chip, and the echoes that its loops add.

With an effective index linear in wavelength, β is linear in frequency. A waveguide therefore delays a pulse
without changing its shape, and a chip's impulse response is a train of taps.
"""

import heapq
import math
from bisect import bisect_left
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from apc_pdk.devices.propagation import LIGHT_UM_PER_PS
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Settings
from apc_pdk.simulation.network import Network
from apc_pdk.simulation.sweep import Complex, Real
from apc_pdk.technology import Technology

TOGETHER_UM = 0.5
"""Routes whose lengths differ by less than this, a few femtoseconds, make one tap."""
FADED = 1e-9
"""Light in a loop is followed until its amplitude falls to this share of its peak."""
MOST_ECHOES = 500_000
MOST_ENTRIES = 20_000_000
Taps = list[tuple[float, Complex]]
"""Taps are an impulse response: for each route, its length in µm and the fields that take it."""


@dataclass(frozen=True)
class Routes:
    """This holds the lengths of the shortest and the longest routes through a chip, in µm."""

    shortest_um: Real
    """For each output, this is the shortest route from any input. It is infinite if there is none."""
    longest_um: Real
    """For each output, this is the longest route that goes round no loop, or 0 if there is none."""
    round_trip_um: float
    """This is the longest way from one loop's return to the next, or 0 without loops."""


@dataclass(frozen=True)
class Impulse:
    """In an impulse response, the outputs sum `taps[k]` times the inputs of `delays_ps[k]` earlier."""

    delays_ps: Real
    taps: Complex
    """The taps are delays × outputs × inputs, at the design wavelength. They sum to the chip's matrix."""


def group_delay_ps(technology: Technology, length_um: float) -> float:
    """Returns the time that a pulse takes through this length of the technology's waveguide."""
    return length_um * technology.waveguide.ng / LIGHT_UM_PER_PS


def routes(network: Network) -> Routes:
    """Returns the lengths in µm of the shortest and the longest optical routes to each output of a chip.

    The result also has the longest round trip through its feedback loops.
    """
    sweep = network.sweep
    lengths = network.length_um
    # The columns are the shortest from an input, negated; the longest from one; the longest from a cut.
    far = np.full((sweep.paths + len(sweep.cuts) + 1, 3), -np.inf)
    steps = lengths[:, None] * [-1, 1, 1]
    returned = slice(sweep.paths, -1)
    far[: sweep.inputs, :2] = steps[: sweep.inputs, :2]
    far[returned, 2] = 0
    while True:
        for low, high in sweep.levels:
            leaving = slice(sweep.inputs + 2 * low, sweep.inputs + 2 * high)
            far[leaving] = far[sweep.feeds[low:high]].max(axis=1).repeat(2, axis=0) + steps[leaving]
        if np.array_equal(far[returned, 0], far[sweep.cuts, 0]):
            break
        far[returned, 0] = far[sweep.cuts, 0]
    ends = far[sweep.outputs]
    return Routes(-ends[:, 0], ends[:, 1].clip(0), float(far[sweep.cuts, 2].max(initial=0)))


def impulse_response(
    network: Network, settings: Settings, blocked: Collection[str] = (), most: int = MOST_ECHOES
) -> Impulse:
    """Returns a chip's impulse response at low power, as delays with a transfer matrix for each.

    At most `most` echoes are followed round its feedback loops, and BuildError is raised if they ring for
    longer. No light leaves the couplers named in `blocked`.
    """
    inputs = len(network.inputs)
    outputs = len(network.outputs)
    most = min(most, MOST_ENTRIES // (inputs * (outputs + len(network.sweep.cuts))))
    passes = _open_taps(network, settings, blocked)
    leaving = [(length, matrix[:outputs, :inputs]) for length, matrix in passes]
    onward = [(length, matrix[:, inputs:]) for length, matrix in passes if matrix[:, inputs:].any()]
    waiting = [(length, order, matrix[outputs:, :inputs]) for order, (length, matrix) in enumerate(passes)]
    order = len(waiting)
    peak = 0.0
    while waiting:
        length, _, field = heapq.heappop(waiting)
        while waiting and waiting[0][0] - length < TOGETHER_UM:
            field = field + heapq.heappop(waiting)[2]
        size = float(np.abs(field).max(initial=0))
        peak = max(peak, size)
        if size <= FADED * peak:
            continue
        for further_um, matrix in onward:
            ends = matrix @ field
            order = order + 1
            if ends[:outputs].any():
                leaving.append((length + further_um, ends[:outputs]))
            if ends[outputs:].any():
                heapq.heappush(waiting, (length + further_um, order, ends[outputs:]))
        if order > most + len(passes) or not size < 1e100:
            cause = f"The chip's loops still ring after {most:,} echoes, the most that are followed."
            raise BuildError(cause, "Use a weaker loop, or look at its spectrum.")
    return _impulse(network.technology, leaving or [(0.0, np.zeros((outputs, inputs), complex))])


def side_by_side(technology: Technology, impulses: list[Impulse]) -> Impulse:
    """Joins impulse responses that each have one input into one response with all those inputs."""
    um_per_ps = 1 / group_delay_ps(technology, 1.0)
    columns = np.eye(len(impulses))
    taps: Taps = []
    for impulse, column in zip(impulses, columns, strict=True):
        taps += zip((impulse.delays_ps * um_per_ps).tolist(), impulse.taps * column, strict=True)
    return _impulse(technology, taps)


def _impulse(technology: Technology, taps: Iterable[tuple[float, Complex]]) -> Impulse:
    """Returns an impulse response from `taps`, each an optical route's length in µm and its matrix.

    Routes of nearly equal length are added together, and those that carry no light are dropped.
    """
    merged = _merged(taps)
    lengths, matrices = zip(*([tap for tap in merged if tap[1].any()] or merged[:1]), strict=True)
    return Impulse(np.array(lengths) * group_delay_ps(technology, 1.0), np.array(matrices))


def _merged(taps: Iterable[tuple[float, Complex]]) -> Taps:
    """Sorts optical routes, given as (length in µm, field), and sums those of nearly equal length."""
    merged: Taps = []
    for length, field in sorted(taps, key=lambda tap: tap[0]):
        if merged and length - merged[-1][0] < TOGETHER_UM:
            merged[-1] = merged[-1][0], merged[-1][1] + field
        else:
            merged.append((length, field))
    return merged


def _open_taps(network: Network, settings: Settings, blocked: Collection[str]) -> Taps:
    """Returns a chip's impulse response with every feedback loop cut open, as (length in µm, matrix) pairs.

    Each cut acts as a further input and output: a matrix's columns are the inputs and then the cuts, and its
    rows the outputs and then the cuts. No light leaves the couplers named in `blocked`.
    """
    sweep = network.sweep
    values = network.values([settings])
    gains = network.gains(values)[:, 0].tolist()
    angles = network.angles(values)[:, 0].tolist()
    lengths = network.length_um.tolist()
    sources = np.eye(sweep.inputs + len(sweep.cuts), dtype=complex)
    slots: list[Taps] = [[] for _ in range(sweep.paths)]
    slots[: sweep.inputs] = ([(lengths[path], gains[path] * sources[path])] for path in range(sweep.inputs))
    slots += [*([(0.0, source)] for source in sources[sweep.inputs :]), []]
    for node, (feeds, angle) in enumerate(zip(sweep.feeds.tolist(), angles, strict=True)):
        if network.nodes[node][0] in blocked:
            continue
        mixing = math.cos(angle), 1j * math.sin(angle)
        for way in (0, 1):
            path = sweep.inputs + 2 * node + way
            slots[path] = _merged(
                (length + lengths[path], field * (gains[path] * mixing[entrance ^ way]))
                for entrance, slot in enumerate(feeds)
                for length, field in slots[slot]
            )
    ends = [slots[slot] for slot in (*sweep.outputs, *sweep.cuts)]
    starts = [length for length, _ in _merged(tap for end in ends for tap in end)]
    matrices = np.zeros((len(starts), len(ends), len(sources)), complex)
    for row, end in enumerate(ends):
        for length, field in end:
            matrices[bisect_left(starts, math.nextafter(length, math.inf)) - 1, row] += field
    return list(zip(starts, matrices, strict=True))
