"""This module gives what the linear model leaves out of an amplifier: saturation and noise."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from apc_pdk.devices import ForwardType
from apc_pdk.simulation.netlist import Settings
from apc_pdk.simulation.network import Network, power_gain
from apc_pdk.simulation.sweep import Real

_PLANCK_TIMES_LIGHT_SPEED_J_NM = 6.62607015e-34 * 299_792_458e9


@dataclass(frozen=True)
class LinearRange:
    """The linear range is how much light a chip takes before one of its amplifiers starts to saturate."""

    amplifier: str
    """The amplifier of this name saturates first."""
    input_mw: float
    """Saturation starts at this total input power, for the input that loads that amplifier most."""
    compression_db: float
    """The amplifier's gain has fallen by this much at the input power `input_mw`."""

    @property
    def input_dbm(self) -> float:
        return 10 * math.log10(self.input_mw)


def linear_range(network: Network, settings: Settings, compression_db: float = 1.0) -> LinearRange | None:
    """Returns which of a chip's optical amplifiers saturates first, and at what total input power.

    That is where its gain has fallen by `compression_db`. The gain in dB is taken to fall in proportion to
    the output power, by 3 dB at the saturation power. The result is None if no amplifier gets light.
    """
    if not network.amplifiers.size:
        return None
    values = network.values([settings])
    fields = network.sweep.fields(network.gains(values), network.angles(values))[0]
    # The most that a unit of input power can put on a path is the squared norm of its row.
    peak_powers = (np.abs(fields) ** 2).sum(axis=1)
    loads: dict[str, float] = {}
    for index, path in enumerate(network.paths):
        for name, point in path.amplifiers.items():
            loads[name] = loads.get(name, 0.0) + float(peak_powers[index]) * power_gain(point, settings)
    ranges = []
    for name in sorted(loads, key=loads.__getitem__, reverse=True):
        saturation_dbm = _type_of(network, name).saturation_dbm(network.technology)
        if loads[name] and saturation_dbm is not None:
            limit_mw = 10 ** (saturation_dbm / 10) * compression_db / 3
            ranges.append(LinearRange(name, limit_mw / loads[name], compression_db))
    return min(ranges, key=lambda candidate: candidate.input_mw, default=None)


def noise_w_per_hz(network: Network, settings: Settings) -> Real:
    """Returns the density of amplified spontaneous emission at each output, in the guided polarisation.

    An amplifier of gain G and noise figure F emits (FG − 1)hν/2, and amplifiers add in power. One that no
    light from the network's inputs could reach is left out.
    """
    noise = np.zeros(len(network.outputs))
    if not network.amplifiers.size:
        return noise
    technology = network.technology
    photon_j = _PLANCK_TIMES_LIGHT_SPEED_J_NM / technology.waveguide.wavelength_nm
    values = network.values([settings])
    responses = network.sweep.responses(network.gains(values), network.angles(values))[0]
    for index, path in enumerate(network.paths):
        for name, point in path.amplifiers.items():
            photons = _type_of(network, name).emitted_photons(technology, settings[name])
            noise += photons * photon_j * np.abs(responses[index]) ** 2 / power_gain(point, settings)
    return noise


def _type_of(network: Network, name: str) -> ForwardType:
    """Returns the type of a device that light passes in a compiled circuit, and which so reflects nothing."""
    return cast(ForwardType, network.netlist.devices[name].type)
