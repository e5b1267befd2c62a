"""Lists the errors that a fit solves for as one vector, with what is expected of each before any reading."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from apc_pdk.calibration.readings import Readings
from apc_pdk.devices.propagation import DB_PER_NEPER
from apc_pdk.simulation.sweep import Index, Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.filaments import Wires
from apc_pdk.variation.hardware import Hardware
from apc_pdk.variation.sampling import loss_spreads, phase_spreads
from apc_pdk.variation.warming import as_crosstalk, from_heaters, over_waveguides

MIDDLE_RAD = math.pi
"""Offsets are fitted with every phase shifter at this heat, where they least depend on its efficiency."""
_FREE = 100.0
"""An unknown that only the readings decide gets this standard deviation in the prior."""
_LEAST_SPREAD = 1e-3
_RANGES_UM = 2560.0, 8
"""Heat falls off as a sum of exponentials: the longest range, and how many, each half the one before."""
_PAIRED_SITES = 48
"""Each heater's crosstalk is fitted separately on this many waveguides, those that it warms most."""
_RISE_SPREADS = 0.1, 0.008
"""These are the prior spreads of the heaters' rise in resistance at 2π: the common part, and each one's own.
"""
_DRIFT_SPREAD, _KNOT_STEPS, _MOST_KNOTS = 0.03, 50, 400
"""Each port's coupling drifts along straight lines between knots.

These are the knots' spread, the fewest steps between them, and the most knots of all ports together.
"""


@dataclass(frozen=True, eq=False)
class Unknowns:
    """This describes the vector of a chip's errors that a fit solves for (a `point`), and its Gaussian prior.

    Phases and angles are in rad, losses in nepers, and the ports' gains are logarithms of powers.
    """

    hardware: Hardware
    blocks: dict[str, slice]
    """This gives the slice of the vector that holds each kind of error, such as "offsets" or "losses".

    The crosstalk of single "pairs" of a heater and a waveguide comes last.
    """
    means: Real
    """This is the value that is expected of each unknown before any reading."""
    spreads: Real
    """This is the standard deviation of each unknown before any reading."""
    phased: Index
    """These are the indices of the waveguides whose phase offset is fitted."""
    lossy: Index
    """These are the indices of the waveguides whose loss is fitted."""
    laws: Real
    """These are the patterns of thermal crosstalk whose weights are fitted, as patterns × sites × devices.

    A site is a waveguide or a tunable coupler. The first pattern is each device's phase on its own site.
    """
    pairs: Index
    """Each column is a waveguide or tunable coupler, and a heater whose effect on it is fitted separately.

    Each heater has the same number of columns, in a row.
    """
    couplings: Real
    """This is what each unknown of the fibres' coupling adds to its port's log gain, as steps × unknowns."""
    coupled: Real
    """This has a row for each unknown of the fibres' coupling, with a 1 for each output that it affects."""
    darkness: Real
    """Each meter's dark offset is fitted in this unit, which is a small share of its mean reading."""

    @property
    def by_voltage(self) -> bool:
        """Returns true if the heaters were driven by voltage, so that the wires' resistance is fitted."""
        return self.blocks["wires"].stop > self.blocks["wires"].start

    @property
    def expected_spreads(self) -> Real:
        """Returns the standard deviation of each of a chip's fitted errors, as the process's statistics say.

        The fit's prior allows twice that.
        """
        expected = self.spreads.copy()
        for kind in ("offsets", "efficiencies", "angles", "losses"):
            spreads = expected[self.blocks[kind]]
            spreads[spreads < _FREE] /= 2
        return expected

    def warming(self, point: Real) -> Real:
        """Returns the phase in rad of each waveguide and tunable coupler, per rad that a device is driven.

        That includes thermal crosstalk. `point` is the vector of the chip's fitted errors, and the result has
        a column for each driven device.
        """
        phases = np.tensordot(point[self.blocks["laws"]].astype(self.laws.dtype), self.laws, 1).astype(float)
        phases += self.hardware.shifter_sites * point[self.blocks["efficiencies"]]
        phases[tuple(self.pairs)] += point[self.blocks["pairs"]]
        return phases

    def rise(self, point: Real) -> Real:
        """Returns the share by which each heater's resistance grows at the power for 1 rad of phase.

        It is read from `point`, the vector of the chip's fitted errors.
        """
        rises = point[self.blocks["rises"]]
        return np.where(self.hardware.thermal, rises[0] + rises[1:], 0.0) / math.tau

    def wires(self, point: Real) -> Wires:
        """Returns the wires' relative sheet resistance and the resistance of their shared ground.

        They are read from `point`, the vector of the chip's fitted errors.
        """
        return Wires(*point[self.blocks["wires"]].tolist())

    def chip_model(self, point: Real) -> ChipModel:
        """Converts the fit's vector of errors, `point`, into a model of the chip that can be programmed.

        Each port gets its mean gain, without drift. Heat on a plain waveguide becomes crosstalk between phase
        shifters.
        """
        hardware, network = self.hardware, self.hardware.network
        warming = self.warming(point)
        shifters, paths = network.heaters
        direct = np.where(hardware.shifters, (warming * hardware.shifter_sites).sum(axis=0), 1)
        crosstalk = as_crosstalk(hardware, np.where(hardware.shifter_sites == 0, warming, 0.0))
        efficiency = direct + crosstalk.diagonal()
        np.fill_diagonal(crosstalk, 0)
        at_middle = MIDDLE_RAD * (efficiency + crosstalk.sum(axis=1))
        phase_rad, loss_db = np.zeros((2, len(network.paths)))
        phase_rad[self.phased] = point[self.blocks["offsets"]]
        np.subtract.at(phase_rad, paths, at_middle[shifters])
        loss_db[self.lossy] = point[self.blocks["losses"]] * DB_PER_NEPER
        angle_rad = point[self.blocks["angles"]].copy()
        angle_rad[network.tunables[1]] += (MIDDLE_RAD - at_middle[network.tunables[0]]) / 2
        ports = len(network.inputs) + len(network.outputs)
        port_db = point[self.blocks["ports"]][:ports] * DB_PER_NEPER / 2
        electrical = self.rise(point), self.wires(point), self.by_voltage
        return ChipModel(hardware, phase_rad, loss_db, angle_rad, efficiency, crosstalk, port_db, *electrical)


def unknowns_of(hardware: Hardware, readings: Readings) -> Unknowns:
    """Returns the chip's fabrication errors to fit to these power readings, with a Gaussian prior for each.

    The standard deviations that the process states are doubled, since they are assumptions.
    """
    network, variation = hardware.network, hardware.variation
    waveguides_rad = phase_spreads(hardware)[0]
    shifted = np.unique(network.heaters[1])
    unreached = hardware.tree.unreached[waveguides_rad[hardware.tree.unreached] > _LEAST_SPREAD]
    lossy = np.flatnonzero([bool(path.source and path.target) for path in network.paths])
    waveguides_db, nodes_db = loss_spreads(hardware)
    losses = np.hypot(waveguides_db[lossy], nodes_db[(lossy - len(network.inputs)) // 2]) / DB_PER_NEPER
    angles = np.full(len(network.nodes), 2 * variation.coupler_spread_rad)
    laws, near = _laws(hardware)
    heaters = np.flatnonzero(hardware.thermal)
    sites = np.argsort(-near[:, heaters].T, kind="stable")[:, :_PAIRED_SITES]
    pairs = np.array([sites.ravel(), np.repeat(heaters, sites.shape[1])])
    couplings, coupled, coupling_spreads = _couplings(hardware, readings)
    rises = np.append(variation.resistance_rise or 0, np.zeros(len(network.driven)))
    # The first law is each device's effect on its own waveguide. Wires show only when driven by voltage.
    law_means = np.zeros(len(laws))
    law_means[0] = 1
    wire_means = [1, 0] if readings.by_voltage else []
    # Each kind has its mean and its spreads.
    kinds: dict[str, tuple[object, Real]] = {
        "offsets": (0, np.concatenate([np.full(len(shifted), _FREE), 2 * waveguides_rad[unreached]])),
        "laws": (law_means, np.ones(len(laws))),
        "efficiencies": (0, np.full(len(network.driven), 2 * variation.heater_spread)),
        "rises": (rises, np.repeat(_RISE_SPREADS, [1, len(network.driven)])),
        "wires": (wire_means, np.ones(len(wire_means))),
        "angles": (0, angles),
        "losses": (0, 2 * losses),
        "ports": (0, coupling_spreads),
        "dark": (0, np.ones(len(network.outputs))),
        "pairs": (0, near[tuple(pairs)] / 2),
    }
    ends = pairwise(accumulate((len(spreads) for _, spreads in kinds.values()), initial=0))
    return Unknowns(
        hardware,
        {kind: slice(*span) for kind, span in zip(kinds, ends, strict=True)},
        np.concatenate([np.zeros(len(spreads)) + np.asarray(mean) for mean, spreads in kinds.values()]),
        np.maximum(np.concatenate([spreads for _, spreads in kinds.values()]), _LEAST_SPREAD / 10),
        np.concatenate([shifted, unreached]),
        lossy,
        laws.astype(np.float32),
        pairs,
        couplings,
        coupled,
        0.03 * np.nanmean(readings.powers, axis=0),
    )


def _laws(hardware: Hardware) -> tuple[Real, Real]:
    """Returns the basis matrices of a fit of thermal crosstalk, and the crosstalk expected at short range.

    The first is each device's effect on its own waveguide, and the others decay exponentially with distance,
    each scaled to a plausible size. Each has a row for every waveguide and tunable coupler, and a column for
    every driven device.
    """
    variation = hardware.variation
    direct = hardware.shifter_sites[None]
    if not hardware.thermal.any():
        return direct, 0 * direct[0]
    ranges_um = _RANGES_UM[0] / 2.0 ** np.arange(_RANGES_UM[1])

    def exponentials(distances_um: Real) -> Iterator[Real]:
        """Yields exp(−distance/range) for each range, from the longest, halving the range each time."""
        temperatures = np.exp(distances_um / -_RANGES_UM[0])
        for _ in ranges_um:
            yield temperatures
            temperatures = np.where(temperatures > 1e-9, temperatures, 0) ** 2

    families = [from_heaters(hardware, exponentials)]
    if hardware.survey:
        families.append(over_waveguides(hardware, exponentials))
    # With these weights the exponentials add up to about 1 / distance, as heat in a substrate does.
    strength_um = max(variation.thermal_crosstalk, 0.01) * variation.thermal_decay_um
    families = [family * (strength_um / ranges_um)[:, None, None] for family in families]
    near = families[-1][ranges_um < 4 * variation.thermal_decay_um].sum(axis=0) / 3
    return np.concatenate([direct, *families]), near


def _couplings(hardware: Hardware, readings: Readings) -> tuple[Real, Real, Real]:
    """Returns a linear model of the fibres' coupling over time: each port's mean, slow drift and jumps.

    A jump is allowed where measuring was interrupted. The three arrays are each term's shape in time
    (measurements × terms), the outputs that it affects (terms × outputs), and its prior standard deviation.
    """
    inputs, outputs = len(hardware.network.inputs), len(hardware.network.outputs)
    steps = np.arange(len(readings.lit))
    during = [readings.lit == lit for lit in range(inputs)] + [steps >= 0] * outputs
    read = np.vstack([np.ones((inputs, outputs)), np.eye(outputs)])
    columns = [(in_use.astype(float), port, _FREE) for port, in_use in enumerate(during)]
    apart = max(_KNOT_STEPS, len(steps) * (outputs + 1) / _MOST_KNOTS)
    for port, in_use in enumerate(during):
        count = round(in_use.sum() / (apart if port >= inputs else _KNOT_STEPS)) + 1
        knots = np.linspace(steps[in_use][0], steps[in_use][-1], max(count, 2))
        shapes: list[tuple[np.ndarray, float]] = [
            (np.interp(steps, knots, peak), _DRIFT_SPREAD) for peak in np.eye(len(knots))
        ]
        shapes += [(steps >= step, 1.0) for step in readings.resumed if knots[0] < step <= knots[-1]]
        columns += [
            (np.where(in_use, shape - shape[in_use].mean(), 0.0), port, spread) for shape, spread in shapes
        ]
    couplings, ports, spreads = map(np.array, zip(*columns, strict=True))
    return couplings.T, read[ports], spreads
