"""The errors that a fit solves for, as one vector, with what is expected of each before any reading."""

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
"""The spread of what only the readings decide."""
_LEAST_SPREAD = 1e-3
_RANGES_UM = 2560.0, 8
"""Heat falls off as a sum of exponentials: the longest range, and how many, each half the one before."""
_PAIRED_SITES = 48
"""Each heater's crosstalk is fitted singly on so many sites, those that it warms most."""
_RISE_SPREADS = 0.1, 0.008
"""Of a filament's resistance at a full turn: common to all, and each one's own."""
_DRIFT_SPREAD, _KNOT_STEPS, _MOST_KNOTS = 0.03, 50, 400
"""Each port's coupling is a line between knots: their spread, their least distance, and all ports' number."""


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Phases and angles are in radians, losses in nepers, and the ports' gains the logarithms of powers."""

    hardware: Hardware
    blocks: dict[str, slice]
    """Where each kind of error lies in the vector. `unknowns_of` lists the kinds. The pairs come last."""
    means: Real
    spreads: Real
    phased: Index
    """The paths whose offset is fitted."""
    lossy: Index
    """The paths whose loss is fitted."""
    laws: Real
    """Laws × sites × driven devices: the ways in which heat may spread, after the devices' own phase."""
    pairs: Index
    """2 × n: a site, over a heater whose effect on it is fitted singly. Each heater has as many, in a row."""
    couplings: Real
    """Steps × n: what each of the `ports` unknowns adds to the gain of its port, in each step."""
    coupled: Real
    """n × outputs: the readings that each of those acts on."""
    darkness: Real
    """The unit of each meter's offset."""

    @property
    def by_voltage(self) -> bool:
        return self.blocks["wires"].stop > self.blocks["wires"].start

    @property
    def expected_spreads(self) -> Real:
        """The spreads as the technology gives them. The fit's own allow twice as much."""
        found = self.spreads.copy()
        for kind in ("offsets", "efficiencies", "angles", "losses"):
            spreads = found[self.blocks[kind]]
            spreads[spreads < _FREE] /= 2
        return found

    def warming(self, point: Real) -> Real:
        """Sites × driven devices: the phase for a radian of heat."""
        found = np.tensordot(point[self.blocks["laws"]].astype(self.laws.dtype), self.laws, 1).astype(float)
        found += self.hardware.own_sites * point[self.blocks["efficiencies"]]
        found[tuple(self.pairs)] += point[self.blocks["pairs"]]
        return found

    def rise(self, point: Real) -> Real:
        own = point[self.blocks["rises"]]
        return self.hardware.thermal * (own[0] + own[1:]) / math.tau

    def wires(self, point: Real) -> Wires:
        return Wires(*point[self.blocks["wires"]].tolist())

    def chip_model(self, point: Real) -> ChipModel:
        """With each port's mean gain. Heat on a plain waveguide becomes crosstalk between phase shifters."""
        hardware, network = self.hardware, self.hardware.network
        warming, (shifters, paths) = self.warming(point), network.heaters
        own = np.where(hardware.shifters, (warming * hardware.own_sites).sum(axis=0), 1)
        crosstalk = as_crosstalk(hardware, warming * (hardware.own_sites == 0))
        efficiency = own + crosstalk.diagonal()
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
    """The technology's spreads are doubled, as they are assumptions."""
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
    # Each kind has its mean and its spreads.
    kinds: dict[str, tuple[object, Real]] = {
        "offsets": (0, np.concatenate([np.full(len(shifted), _FREE), 2 * waveguides_rad[unreached]])),
        "laws": (np.arange(len(laws)) == 0, np.ones(len(laws))),
        "efficiencies": (0, np.full(len(network.driven), 2 * variation.heater_spread)),
        "rises": (rises, np.repeat(_RISE_SPREADS, [1, len(network.driven)])),
        "wires": ([1, 0] * readings.by_voltage, np.ones(2 * readings.by_voltage)),
        "angles": (0, angles),
        "losses": (0, 2 * losses),
        "ports": (0, coupling_spreads),
        "dark": (0, np.ones(len(network.outputs))),
        "pairs": (0, near[tuple(pairs)] / 2),
    }
    ends = pairwise(accumulate((len(spreads) for _, spreads in kinds.values()), initial=0))
    return Unknowns(
        hardware,
        {kind: slice(*own) for kind, own in zip(kinds, ends, strict=True)},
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
    """Each scaled to what it may plausibly be; and the crosstalk that each site may expect of each heater."""
    variation, own = hardware.variation, hardware.own_sites[None]
    if not hardware.thermal.any():
        return own, 0 * own[0]
    ranges_um = _RANGES_UM[0] / 2.0 ** np.arange(_RANGES_UM[1])

    def exponentials(distances_um: Real) -> Iterator[Real]:
        found = np.exp(distances_um / -_RANGES_UM[0])
        for _ in ranges_um:
            yield found
            found = np.where(found > 1e-9, found, 0) ** 2

    families = [from_heaters(hardware, exponentials)]
    families += [over_waveguides(hardware, exponentials)] if hardware.survey else []
    # With these weights the exponentials add up to about 1 / distance, as heat in a substrate does.
    reach_um = max(variation.thermal_crosstalk, 0.01) * variation.thermal_decay_um
    families = [family * (reach_um / ranges_um)[:, None, None] for family in families]
    near = families[-1][ranges_um < 4 * variation.thermal_decay_um].sum(axis=0) / 3
    return np.concatenate([own, *families]), near


def _couplings(hardware: Hardware, readings: Readings) -> tuple[Real, Real, Real]:
    """The `couplings`, `coupled` and spreads: first each port's mean gain, then its drift and its jumps."""
    inputs, outputs = len(hardware.network.inputs), len(hardware.network.outputs)
    steps = np.arange(len(readings.lit))
    during = [readings.lit == lit for lit in range(inputs)] + [steps >= 0] * outputs
    read = np.vstack([np.ones((inputs, outputs)), np.eye(outputs)])
    columns = [(own * 1.0, port, _FREE) for port, own in enumerate(during)]
    apart = max(_KNOT_STEPS, len(steps) * (outputs + 1) / _MOST_KNOTS)
    for port, own in enumerate(during):
        count = round(own.sum() / (apart if port >= inputs else _KNOT_STEPS)) + 1
        knots = np.linspace(steps[own][0], steps[own][-1], max(count, 2))
        shapes: list[tuple[np.ndarray, float]] = [
            (np.interp(steps, knots, peak), _DRIFT_SPREAD) for peak in np.eye(len(knots))
        ]
        shapes += [(steps >= step, 1.0) for step in readings.resumed if knots[0] < step <= knots[-1]]
        columns += [(own * (shape - shape[own].mean()), port, spread) for shape, spread in shapes]
    couplings, ports, spreads = map(np.array, zip(*columns, strict=True))
    return couplings.T, read[ports], spreads
