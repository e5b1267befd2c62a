"""This module says what every type of device must state about itself, and holds the table of types."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

from apc_pdk import plugins
from apc_pdk.devices.propagation import beta_rad_per_um, waveguide_loss_db
from apc_pdk.devices.s_matrices import (
    SParameters,
)
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology_sections.base import Conflict, Fit, Section, nm
from apc_pdk.technology_sections.device_data import GuidedSection
from apc_pdk.technology_sections.process import Process

DEVICE_TYPES: dict[str, DeviceType] = {}
"""This table holds every known type of device, by the name of its kind."""


@dataclass(frozen=True, slots=True)
class Device:
    """A device is one instance in a netlist: its kind, its dimensions and its place."""

    kind: str
    length_nm: int = 0
    """This is the length of the optical path from side `a` to side `b`."""
    gap_nm: int = 0
    """This is the gap between the waveguides of a directional coupler, or between a ring and its bus."""
    x_um: float = 0.0
    y_um: float = 0.0
    """`x_um` and `y_um` give the device's centre on the chip. Only extraction from a layout fills them in."""
    radius_nm: int = 0
    coupled_nm: int = 0
    """A racetrack ring has bends of `radius_nm`, and two straights that are each `coupled_nm` long."""
    polarity: int = 1
    """The polarity is −1 for a Pockels shifter whose phase, as it lies, falls with a positive voltage."""

    @property
    def size(self) -> tuple[int, ...]:
        """The size is the device's length, gap, radius and coupled length, in nm."""
        return self.length_nm, self.gap_nm, self.radius_nm, self.coupled_nm

    @property
    def type(self) -> DeviceType:
        """Returns the type that the device's kind names. Raises InputError if the kind is unknown."""
        if self.kind not in DEVICE_TYPES:
            # A parallel worker gets its netlist without reading a file that would load the plug-ins.
            plugins.add_installed(DEVICE_TYPES, DeviceType)
        if self.kind not in DEVICE_TYPES:
            cause = f"There is no device of the kind '{self.kind}'."
            raise InputError(cause, suggestion(self.kind, DEVICE_TYPES))
        return DEVICE_TYPES[self.kind]

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        """Returns the device's phase, power, current and voltage for `setting`, a phase or a gain in dB.

        The keys are the columns of settings.csv. `wire_ohm` is the resistance of the wires to its pads. The
        voltage is negated for an electro-optic shifter whose phase falls with a positive voltage.
        """
        row = self.type.drive(technology, setting, wire_ohm)
        if self.polarity < 0:
            row["voltage_v"] = 0.0 - row["voltage_v"]
        return row


@dataclass(frozen=True)
class Assembly:
    """An assembly models one device as simpler ones, such as a ring as a coupler and an arc."""

    parts: Mapping[str, Device]
    """Each part is named by a suffix to the device's name. The part with the empty suffix takes the
    setting.
    """
    joints: tuple[tuple[tuple[str, str], tuple[str, str]], ...]
    """Each joint connects two ports directly. A port is given as its part's suffix and its name."""
    ports: Mapping[str, tuple[str, str]]
    """For each port of the whole device, this gives the part's suffix and the part's port that serve as
    it.
    """


class DeviceType:
    """A device type describes one kind of optical device: its ports, S-matrix, loss, drive and parameters.

    A subclass sets the attributes that apply and gives `s_parameters`. Other code asks these attributes what
    a device does, and never compares its name.
    """

    kind: str
    """The kind is the name of this type in netlists and stored files."""
    noun: str = ""
    """Messages call the device by this noun, or by its kind if the noun is empty."""
    ports: tuple[str, ...]
    """These are the names of the optical ports."""
    modes: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    """This names the modes of each port that carries more than TE0. S-parameters number them: `a0`, `a1`."""
    shift = 0
    """The device raises the frequency of its light by this many spacings of the optical carriers."""
    mirrorings: tuple[tuple[str, ...], ...] = ()
    """Each entry lists what `ports` become under a turn or a mirroring that leaves the device the same."""
    letter = "c"
    """This letter stands before the number in an instance's name, as the c does in `u.c2`."""
    metric = ""
    """A report counts devices of this type under this key. They are not counted if it is empty."""

    section = ""
    """A technology file holds the device's parameters under this key."""
    Parameters: type[Section] | None = None
    """This class is the schema of the device's section of a technology file."""
    drawn_from: tuple[str, ...] = ()
    """A foundry's cell replaces these parameters. If there are none, the device cannot be such a cell."""
    tuned_by: tuple[str, ...] = ()
    """These parameters fix the band of wavelengths for which the device was designed."""
    ranges: Mapping[str, tuple[float, float]] = MappingProxyType({})
    """This gives the least and the greatest value of some parameters, mostly to catch a wrong unit."""

    routed = False
    """A routed device is a piece of waveguide, which a netlist counts as part of a link between devices."""
    turns = 0
    """A routed piece of waveguide makes this many quarter turns."""
    external = False
    """Light enters or leaves the circuit at an external device, such as a grating or a photodiode."""
    fibre = False
    """This is true for a device that couples to an optical fibre."""
    absorbs = False
    """The light in an absorbing device is thrown away, so metal and heat near it do no harm."""
    mixes = False
    """A mixing device makes the light of two waveguides interfere."""
    resonant = False
    """Light circles in a resonant device, so its setting tunes a resonance and is no plain phase shift."""
    black_box = False
    """A black box has a model and an outline, but no mask geometry."""
    wired = False
    """A wired device has two electrical contacts: one on ground, and one on a separate pad."""
    setting = ""
    """This column of settings.csv sets the device. The name is empty for a device that nothing sets."""
    thermal = False
    """A thermal device is set by heat, so it draws power and warms its neighbours."""
    polar = False
    """A polar device takes a voltage of either sign, and its orientation decides which raises its phase."""
    linear_column = "current_ma"
    """This column of settings.csv is linear in the setting. Measurement plans and calibrations use it."""
    driver_column = "current_ma"
    """The device's driver is given this column of settings.csv, unless a laboratory chooses the voltage."""

    @property
    def periodic(self) -> bool:
        """This is true if the device's setting is a phase, which repeats after 2π and is 0 without drive."""
        return self.setting == "phase_rad"

    @property
    def called(self) -> str:
        """Returns the device's noun with its article, as in "an amplifier", for messages."""
        noun = self.noun or self.kind
        return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"

    @cached_property
    def symmetries(self) -> list[dict[str, str]]:
        """Returns each permutation of the device's ports under which it is symmetric, the identity first.

        Each maps a port's name to its new name.
        """
        renamings = [dict(zip(self.ports, self.ports, strict=True))]
        # The list grows as it is read, until combining with a mirroring gives nothing new.
        for known in renamings:
            for mirroring in self.mirrorings:
                renaming = {port: known[image] for port, image in zip(self.ports, mirroring, strict=True)}
                if renaming not in renamings:
                    renamings.append(renaming)
        return renamings

    def parameters(self, technology: Process) -> Any:
        """Returns the device's parameters from the technology file, or None if it lacks the device."""
        return getattr(technology, self.section, None)

    def available(self, technology: Process) -> bool:
        """Returns whether the technology offers this device."""
        return not self.section or self.parameters(technology) is not None

    def is_black_box(self, technology: Process) -> bool:
        """Returns whether the device is drawn as a bare outline, for want of a foundry's cell."""
        return self.black_box and not getattr(self.parameters(technology), "cell", None)

    def drawn_layer(self, technology: Process) -> str | None:
        """Returns the name of the layer, besides the waveguides', needed to draw the device, or None.

        The name is a key under `layers` in the technology file.
        """
        return "black_box" if self.is_black_box(technology) else None

    def device(self, technology: Process) -> Device:
        """Returns a netlist device of this type, with the length that the technology file gives.

        A device with one port has length 0.
        """
        length_um = getattr(self.parameters(technology), "length_um", 0) if len(self.ports) > 1 else 0
        return Device(self.kind, nm(length_um))

    def loss_db(self, technology: Process, device: Device) -> float:
        """Returns the device's insertion loss, which by default is that of a waveguide of its length."""
        return waveguide_loss_db(technology, device.length_nm, 0)

    def indices(self, technology: Process) -> tuple[float, float]:
        """Returns the device's effective index and group index, which by default are the waveguide's."""
        section = self.parameters(technology)
        waveguide = technology.waveguide
        if not isinstance(section, GuidedSection):
            return waveguide.neff, waveguide.ng
        return section.neff or waveguide.neff, getattr(section, "ng", None) or waveguide.ng

    def phase_length_nm(self, technology: Process, device: Device) -> float:
        """Returns the length of plain waveguide that has the device's phase at the design wavelength."""
        ratio = self.indices(technology)[0] / technology.waveguide.neff
        return device.length_nm if ratio == 1 else device.length_nm * ratio

    def delay_length_um(self, technology: Process, device: Device) -> float:
        """Returns the length of plain waveguide that has the device's group delay."""
        return device.length_nm / 1000 * (self.indices(technology)[1] / technology.waveguide.ng)

    def phase_offset_rad(self, technology: Process, device: Device) -> float:
        """Returns the phase that the device has beyond that of a plain waveguide with the same group delay.

        This offset is the same at all wavelengths.
        """
        more_um = self.phase_length_nm(technology, device) / 1000 - self.delay_length_um(technology, device)
        return beta_rad_per_um(technology) * more_um

    def s_parameters(
        self, technology: Process, device: Device, wavelength_nm: Any, setting: Any
    ) -> SParameters:
        """Returns the device's nominal S-parameters, keyed by the port entered and the port left.

        `setting` is the value to which it is tuned: a phase in rad, or an amplifier's gain in dB. It and the
        wavelength may be arrays, of numpy or of JAX.
        """
        raise NotImplementedError

    def assembly(self, technology: Process, device: Device) -> Assembly | None:
        """Returns a resonator's model as simpler devices, such as a coupler and an arc, or else None.

        Those only pass light onward, as the fast solver and the model of fabrication errors need.
        """
        return None

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        """Returns the device's Kerr phase per watt, γ times its effective length. It is 0 if linear."""
        return 0.0

    def kerr_loss_db(self, technology: Process, device: Device) -> float:
        """Returns the loss along the stretch of the device in which the Kerr effect acts."""
        return 0.0

    def paired(self, technology: Process) -> bool:
        """Returns whether the waveguides beside this phase shifter each need a copy of it to stay matched.

        They do if a plain straight differs from it in loss or delay, or if the technology asks for it.
        """
        device = self.device(technology)
        straight_db = waveguide_loss_db(technology, device.length_nm, 0)
        requested = getattr(self.parameters(technology), "paired", False)
        delay_differs = self.indices(technology)[1] != technology.waveguide.ng
        loss_differs = not math.isclose(self.loss_db(technology, device), straight_db, abs_tol=1e-8)
        return requested or delay_differs or loss_differs

    def setting_range(self, technology: Process) -> tuple[float, float]:
        """Returns the least and the greatest phase or gain to which the compiler may tune the device.

        By default that is 0 to 2π rad.
        """
        return 0.0, math.tau

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        """Returns the phase, power, current and pad voltage that tune the device to `setting`.

        `setting` is a phase in rad or a gain in dB, and `wire_ohm` the resistance of the wires to the pads.
        The keys are columns of settings.csv. A positive voltage is taken to raise the phase.
        """
        raise NotImplementedError

    def driver_range(self, technology: Process) -> float:
        """Returns the highest phase in rad, or gain in dB, that the drive electronics can give the device."""
        return self.setting_range(technology)[1]

    def stepped(self, technology: Process, settings: Any) -> Any:
        """Rounds an array of phases or gains to the nearest that the device's digital driver can give.

        By default they are returned unchanged.
        """
        return settings

    def full_current_ma(self, technology: Process) -> float:
        """Returns the current at the device's highest phase or gain, for which its wires are sized."""
        if not self.setting:
            return 0.0
        return self.drive(technology, self.setting_range(technology)[1], 0.0)["current_ma"]

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        """Yields each invalid value among the device's parameters in the technology file.

        Each is given as the keys involved, the cause and a remedy. Inequalities between dimensions are left
        to `fits`.
        """
        return iter(())

    def fits(self, technology: Process) -> Iterator[Fit]:
        """Yields the inequalities that the device's dimensions must satisfy for it to be drawn."""
        return iter(())


def in_steps(technology: Process, shares: Any) -> Any:
    """Rounds an array of fractions of a DAC's full scale to the levels that its number of bits allows."""
    assert technology.variation
    top = 2**technology.variation.driver_bits - 1
    return (shares * top).round().clip(0, top) / top


def register(*types: DeviceType) -> None:
    """Adds device types to the table against which netlists and technology files are read."""
    DEVICE_TYPES.update({device_type.kind: device_type for device_type in types})


def with_sections() -> dict[str, DeviceType]:
    """Returns the device types that have a section in a technology file, by that section's key."""
    return {
        device_type.section: device_type for device_type in DEVICE_TYPES.values() if device_type.Parameters
    }
