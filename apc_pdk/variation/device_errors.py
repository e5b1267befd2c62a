"""The errors that all made chips share, because the foundry's S-parameters differ from the nominal model."""

from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.devices.foundry_model import FoundryModel
from apc_pdk.devices.propagation import DB_PER_NEPER
from apc_pdk.simulation import Network
from apc_pdk.simulation.onward import deviations
from apc_pdk.simulation.sweep import Complex
from apc_pdk.variation.chip_model import ChipModel

DEVICE_DATA = "device_data"
"""This is the name of the foundry's device data in a list of sources of error."""


@dataclass(frozen=True, eq=False)
class DeviceErrors:
    """This holds how the foundry's S-parameters differ from the nominal devices', without reflections.

    The differences are those at the design wavelength, and every made chip has them.
    """

    log_gains: Complex
    """For each waveguide, this is the complex logarithm of its transmission over the nominal one."""
    angles: Complex
    """For each coupler, this is the complex error of its mixing angle, in rad."""

    @classmethod
    def of(cls, network: Network, foundry: FoundryModel) -> "DeviceErrors":
        """Returns how a foundry's S-parameters differ from a circuit's nominal devices.

        The differences are in each waveguide's transmission and each coupler's mixing angle, at the design
        wavelength.
        """
        factors, angles = deviations(network, foundry, np.array([network.technology.waveguide.wavelength_nm]))
        return cls(np.log(factors[:, 0]), angles[:, 0])

    def added_to(self, chip: ChipModel) -> ChipModel:
        """Returns a simulated chip with the foundry's systematic errors added to its random ones."""
        return replace(
            chip,
            phase_rad=chip.phase_rad + self.log_gains.imag,
            loss_db=chip.loss_db - self.log_gains.real * DB_PER_NEPER,
            angle_rad=chip.angle_rad + self.angles.real,
            skew_rad=self.angles.imag,
        )
