"""Draws random chips from a technology's statistics of fabrication errors, for Monte Carlo runs."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.hardware import Hardware

SOURCES = ("phase", "couplers", "loss", "crossings", "heaters", "thermal_crosstalk", "drivers")


def draw(hardware: Hardware, random: np.random.Generator, sources: Collection[str] = SOURCES) -> ChipModel:
    """Returns one random chip of this layout, with only the kinds of error that `sources` names.

    Every error is drawn whether it is kept or not, so that each is the same whichever others are named.
    """
    network, variation = hardware.network, hardware.variation

    def normal(source: str, spreads: ArrayLike) -> Real:
        """Draws Gaussian errors with the standard deviations `spreads`, for the kind of error `source`.

        If that kind was not asked for, it returns zeros.
        """
        errors = random.normal(0, np.asarray(spreads, float), np.shape(spreads))
        return errors if source in sources else np.zeros_like(errors)

    def on_paths(source: str, spreads: tuple[Real, Real]) -> Real:
        """Draws an error of the kind `source` for each waveguide, plus that of the coupler which feeds it.

        `spreads` holds the standard deviations for the waveguides, and those for the couplers.
        """
        waveguides, nodes = spreads
        return normal(source, waveguides) + _leaving(hardware, normal(source, nodes))

    phase_rad = on_paths("phase", phase_spreads(hardware))
    loss_db = on_paths("loss", loss_spreads(hardware))
    angle_rad = normal("couplers", np.where(hardware.couplers, variation.coupler_spread_rad, 0.0))
    leak_rad = 10 ** (variation.crossing_crosstalk_db / 20)
    angle_rad += normal("crossings", np.where(hardware.couplers, 0.0, leak_rad))
    common = normal("heaters", [variation.heater_chip_spread])
    individual = normal("heaters", np.where(hardware.shifters, variation.heater_spread, 0.0))
    efficiency = np.exp(np.where(hardware.shifters, common, 0.0) + individual)
    # Unlike the others, this error and the rise are not zero on average.
    crosstalk = np.zeros(hardware.shares.shape)
    if "thermal_crosstalk" in sources:
        crosstalk = hardware.shares * efficiency
    near = hardware.shares > 0
    crosstalk[near] += normal("thermal_crosstalk", crosstalk[near] * variation.thermal_spread)
    port_db = normal("loss", np.full(len(network.inputs) + len(network.outputs), variation.port_spread_db))
    rise = np.zeros(len(efficiency))
    if "heaters" in sources:
        rise = np.where(hardware.thermal, efficiency, 0.0) * (variation.resistance_rise or 0) / math.tau
    return ChipModel(hardware, phase_rad, loss_db, angle_rad, efficiency, crosstalk, port_db, rise)


def phase_spreads(hardware: Hardware) -> tuple[Real, Real]:
    """Returns the standard deviations in rad of the random phase of each waveguide, and of each coupler.

    The variance grows with length. A coupler's phase error is shared by its two exits.
    """
    nodes_um = np.array(
        [hardware.netlist.devices[name].length_nm / 1000 for name, _ in hardware.network.nodes]
    )
    waveguides_um = abs(hardware.network.length_um - _leaving(hardware, nodes_um))
    per_um = 2 / hardware.variation.coherence_length_um
    return np.sqrt(per_um * waveguides_um), np.sqrt(per_um * nodes_um)


def loss_spreads(hardware: Hardware) -> tuple[Real, Real]:
    """Returns the standard deviations in dB of the loss of each waveguide, and of each coupler.

    A waveguide's includes the spread of its amplifiers' gain. A coupler's error is shared by its two exits.
    """
    network, variation = hardware.network, hardware.variation
    devices = [hardware.netlist.devices[name] for name, _ in network.nodes]
    nodes_db = np.array([device.type.loss_db(network.technology, device) for device in devices])
    waveguides_db = network.loss_db - _leaving(hardware, nodes_db)
    gains_db = variation.gain_spread_db * np.sqrt([len(path.amplifiers) for path in network.paths])
    return np.hypot(variation.loss_spread * waveguides_db, gains_db), variation.loss_spread * nodes_db


def stepped(hardware: Hardware, drives: Real) -> Real:
    """Rounds phases and gains (driven devices × cases) to the electrical drivers' resolution."""
    given = drives.copy()
    for device_type in set(hardware.types):
        rows = [other is device_type for other in hardware.types]
        given[rows] = device_type.stepped(hardware.network.technology, drives[rows])
    return given


def _leaving(hardware: Hardware, of_nodes: Real) -> Real:
    """Turns an array with a value for each coupler into one with a value for each waveguide.

    A waveguide gets the value of the coupler that feeds it, or 0 if it starts at an input.
    """
    return np.concatenate([np.zeros(len(hardware.network.inputs)), np.repeat(of_nodes, 2)])
