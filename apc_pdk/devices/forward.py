"""This module holds the base of all devices that reflect nothing, which the fastest engines need."""

from typing import Any

from apc_pdk.devices.base import Device, DeviceType
from apc_pdk.devices.ports import opposite
from apc_pdk.devices.propagation import beta_rad_per_um
from apc_pdk.devices.s_matrices import (
    SParameters,
    absorber_matrix,
    coupler_matrix,
    through_matrix,
    transmission,
)
from apc_pdk.technology_sections.process import Process


class ForwardType(DeviceType):
    """A forward device reflects nothing: it is an end, a guide, or two guides that mix by an angle.

    Its S-parameters follow from its length, its loss, `angle` and `log_gain`. The elimination solver and the
    statistical model read those quantities, so a subclass that replaces `s_parameters` must also give an
    `assembly`.
    """

    angle_per_setting = 0.0
    """A unit of the device's setting adds this many radians to its mixing angle."""

    def angle(self, technology: Process, device: Device) -> float:
        """Returns the θ, in rad, of the undriven device's matrix [[cos θ, i sin θ], [i sin θ, cos θ]].

        It is 0 for a device that is not a coupler.
        """
        return 0.0

    def log_gain(self, technology: Process) -> complex:
        """Returns the derivative of the log of the device's transmission by the value that tunes it.

        That is i for a phase shifter, whose value is in rad, and 0 for a device that is not tuned.
        """
        return 0.0

    def setting_factor(self, technology: Process, wavelength_nm: Any) -> Any:
        """Returns the factor on the device's tuned phase or gain at a wavelength other than the design's.

        It is 1 by default, and varies for an electro-optic phase shifter.
        """
        return 1.0

    def saturation_dbm(self, technology: Process) -> float | None:
        """Returns the output power at which the device's gain falls by 3 dB, or None if it never does."""
        return None

    def emitted_photons(self, technology: Process, setting: float) -> float:
        """Returns the noise that the device adds at its output, in photons per second and per hertz."""
        return 0.0

    def s_parameters(
        self, technology: Process, device: Device, wavelength_nm: Any, setting: Any
    ) -> SParameters:
        setting = setting * self.setting_factor(technology, wavelength_nm)
        phase = beta_rad_per_um(technology, wavelength_nm) * self.delay_length_um(technology, device)
        phase = phase + self.phase_offset_rad(technology, device)
        through = transmission(phase, self.loss_db(technology, device), self.log_gain(technology) * setting)
        if len(self.ports) == 1:
            return absorber_matrix(self.ports[0], through)
        if self.mixes:
            return coupler_matrix(through, self.angle(technology, device) + self.angle_per_setting * setting)
        pairs = [(port, opposite(port)) for port in self.ports if port not in self.modes]
        return through_matrix(pairs, through)
