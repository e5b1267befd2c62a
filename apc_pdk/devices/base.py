"""What every type of device must say about itself, and the table of those that are known."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

from apc_pdk.devices.ports import opposite, port_of, rail_of, side_of
from apc_pdk.devices.propagation import DB_PER_NEPER, beta_rad_per_um, phasor, waveguide_loss_db
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology_sections.base import Conflict, Fit, Section, nm
from apc_pdk.technology_sections.device_data import GuidedSection
from apc_pdk.technology_sections.process import Process

SParameters = dict[tuple[str, str], Any]
"""The amplitude that leaves by the second port for a unit entering the first. A missing pair is 0."""
DEVICE_TYPES: dict[str, DeviceType] = {}
"""By kind."""


@dataclass(frozen=True, slots=True)
class Device:
    """One device of a netlist."""

    kind: str
    length_nm: int = 0
    """The optical path from side `a` to side `b`."""
    gap_nm: int = 0
    """Between the waveguides of a directional coupler."""
    x_um: float = 0.0
    y_um: float = 0.0
    """The centre on the chip. Only extraction knows it."""
    radius_nm: int = 0
    coupled_nm: int = 0
    """Of a ring: its radius, and the length of each of its straights."""
    polarity: int = 1
    """−1 for a Pockels shifter that lies on the crystal so that a positive voltage lowers its phase."""

    @property
    def size(self) -> tuple[int, ...]:
        return self.length_nm, self.gap_nm, self.radius_nm, self.coupled_nm

    @property
    def type(self) -> DeviceType:
        """Raises InputError if the kind is unknown."""
        if self.kind not in DEVICE_TYPES:
            cause = f"There is no device of the kind '{self.kind}'."
            raise InputError(cause, suggestion(self.kind, DEVICE_TYPES))
        return DEVICE_TYPES[self.kind]

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        """The row of settings.csv for a setting, with the voltage of the sign that this device needs."""
        row = self.type.drive(technology, setting, wire_ohm)
        if self.polarity < 0:
            row["voltage_v"] = 0.0 - row["voltage_v"]
        return row


@dataclass(frozen=True)
class Assembly:
    """A device as simpler ones. Each has a suffix for its name, and the one without any takes the setting."""

    parts: Mapping[str, Device]
    joints: tuple[tuple[tuple[str, str], tuple[str, str]], ...]
    ports: Mapping[str, tuple[str, str]]
    """The part, and its port, that each of the device's own ports is."""


class DeviceType:
    """A kind of device. A subclass sets the attributes that apply, and gives `s_parameters`."""

    kind: str
    """Its name in netlists and stored files."""
    noun: str = ""
    """Its name in a sentence, if that is not its kind."""
    ports: tuple[str, ...]
    """The optical ones."""
    modes: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    """The modes of each port that carries more than TE0. In S-parameters, those of `a` are `a0`, `a1`."""
    shift = 0
    """By how many carriers it raises the frequency of the light that leaves it."""
    mirrorings: tuple[tuple[str, ...], ...] = ()
    """Each lists what `ports` become under a turn or a mirroring that leaves the device the same."""
    letter = "c"
    """Stands before its number in an instance's name, as in `u.c2`."""
    metric = ""
    """The key under which a report counts it."""

    section = ""
    """The key of its parameters in a technology file, and `Parameters` their schema."""
    Parameters: type[Section] | None = None
    drawn_from: tuple[str, ...] = ()
    """The parameters that a foundry's cell replaces. Empty if it cannot be such a cell."""
    ranges: Mapping[str, tuple[float, float]] = MappingProxyType({})
    """The least and the most of some parameters, mostly to catch a wrong unit."""

    routed = False
    """It is a piece of waveguide, which a netlist counts into a link."""
    turns = 0
    """The quarter turns that such a piece makes."""
    external = False
    """Light enters or leaves the circuit here."""
    fibre = False
    """It faces a fibre."""
    absorbs = False
    """Its light is thrown away, so metal and heat near it do no harm."""
    mixes = False
    """It makes the light of two rails interfere."""
    resonant = False
    """Light circles in it, so its setting tunes a resonance and is no phase of the waveguide."""
    black_box = False
    """It has a model and an outline, and no mask."""
    wired = False
    """It has two contacts: one on ground, and one on a pad of its own."""
    setting = ""
    """The column of settings.csv that sets it, or empty if nothing does."""
    thermal = False
    """Heat gives its setting, so it draws power and warms its neighbours."""
    polar = False
    """A voltage of either sign drives it, and which one raises its phase depends on how it lies."""
    linear_column = "current_ma"
    """The column of settings.csv that is linear in its setting. Plans and calibrations are in that unit."""
    driver_column = "current_ma"
    """The column that its driver is told, unless a laboratory chooses the voltage."""

    @property
    def periodic(self) -> bool:
        """Its setting is a phase, which repeats after a turn and is 0 without drive."""
        return self.setting == "phase_rad"

    @property
    def called(self) -> str:
        """With its article, as in "an amplifier"."""
        noun = self.noun or self.kind
        return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"

    @cached_property
    def symmetries(self) -> list[dict[str, str]]:
        """Every renaming of the ports that the mirrorings give, the identity first."""
        found = [dict(zip(self.ports, self.ports, strict=True))]
        for known in found:
            for mirroring in self.mirrorings:
                renaming = {port: known[image] for port, image in zip(self.ports, mirroring, strict=True)}
                found += [renaming] * (renaming not in found)
        return found

    def parameters(self, technology: Process) -> Any:
        """Its section of the technology, or None if the technology lacks the device."""
        return getattr(technology, self.section, None)

    def available(self, technology: Process) -> bool:
        return not self.section or self.parameters(technology) is not None

    def is_black_box(self, technology: Process) -> bool:
        """False if the technology gives a foundry's cell for it."""
        return self.black_box and not getattr(self.parameters(technology), "cell", None)

    def device(self, technology: Process) -> Device:
        """One of the technology's own length, if it gives one. Light does not pass through a single port."""
        length_um = getattr(self.parameters(technology), "length_um", 0) if len(self.ports) > 1 else 0
        return Device(self.kind, nm(length_um))

    def loss_db(self, technology: Process, device: Device) -> float:
        """Its insertion loss. By default that of a waveguide as long as it is."""
        return waveguide_loss_db(technology, device.length_nm, 0)

    def indices(self, technology: Process) -> tuple[float, float]:
        """Its effective index and its group index, which by default are the waveguide's."""
        section, waveguide = self.parameters(technology), technology.waveguide
        if not isinstance(section, GuidedSection):
            return waveguide.neff, waveguide.ng
        return section.neff or waveguide.neff, getattr(section, "ng", None) or waveguide.ng

    def phase_length_nm(self, technology: Process, device: Device) -> float:
        """The length of plain waveguide that has its phase at the design wavelength."""
        ratio = self.indices(technology)[0] / technology.waveguide.neff
        return device.length_nm if ratio == 1 else device.length_nm * ratio

    def delay_length_um(self, technology: Process, device: Device) -> float:
        """The length of plain waveguide that has its group delay."""
        return device.length_nm / 1000 * (self.indices(technology)[1] / technology.waveguide.ng)

    def phase_offset_rad(self, technology: Process, device: Device) -> float:
        """Its phase beyond that of a waveguide of `delay_length_um`, which is the same at all wavelengths."""
        more_um = self.phase_length_nm(technology, device) / 1000 - self.delay_length_um(technology, device)
        return beta_rad_per_um(technology) * more_um

    def s_parameters(
        self, technology: Process, device: Device, wavelength_nm: Any, setting: Any
    ) -> SParameters:
        """The nominal model. The wavelength and the setting may be arrays, of numpy or of JAX."""
        raise NotImplementedError

    def assembly(self, technology: Process, device: Device) -> Assembly | None:
        """Its parts, if light goes round in it, for the solver's fast path and the statistical model."""
        return None

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        """γ times its effective length, if it is a nonlinear gate."""
        return 0.0

    def kerr_loss_db(self, technology: Process, device: Device) -> float:
        """The loss along that length."""
        return 0.0

    def paired(self, technology: Process) -> bool:
        """Whether a plain straight cannot match it, so that each lit lane beside it needs one too."""
        device = self.device(technology)
        plain_db = waveguide_loss_db(technology, device.length_nm, 0)
        asked = getattr(self.parameters(technology), "paired", False)
        other_delay = self.indices(technology)[1] != technology.waveguide.ng
        return (
            asked or other_delay or not math.isclose(self.loss_db(technology, device), plain_db, abs_tol=1e-8)
        )

    def setting_range(self, technology: Process) -> tuple[float, float]:
        return 0.0, math.tau

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        """The phase, power, current and voltage at the pads for a setting, if the polarity is +1."""
        raise NotImplementedError

    def driver_range(self, technology: Process) -> float:
        """The highest setting that a laboratory's driver can give it."""
        return self.setting_range(technology)[1]

    def stepped(self, technology: Process, settings: Any) -> Any:
        """For an array of settings, the nearest that a driver with a finite number of steps can give."""
        return settings

    def full_current_ma(self, technology: Process) -> float:
        """At the top of its range. The metal is sized for this."""
        if not self.setting:
            return 0.0
        return self.drive(technology, self.setting_range(technology)[1], 0.0)["current_ma"]

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        """What is wrong with its parameters, other than lengths that do not fit."""
        return iter(())

    def fits(self, technology: Process) -> Iterator[Fit]:
        """What its lengths must satisfy, for it to be drawn."""
        return iter(())


class ForwardType(DeviceType):
    """A device that reflects nothing: an end, one rail, or two rails that mix by an angle.

    Its S-parameters follow from its length, its loss and the quantities below. The solver's fast
    path and the statistical model read those quantities, so a subclass that replaces `s_parameters`
    must give an `assembly`.
    """

    angle_per_setting = 0.0

    def angle(self, technology: Process, device: Device) -> float:
        """θ of [[cos θ, i sin θ], [i sin θ, cos θ]], at a setting of 0."""
        return 0.0

    def log_gain(self, technology: Process) -> complex:
        """What a unit of its setting adds to the logarithm of its transmission."""
        return 0.0

    def setting_factor(self, technology: Process, wavelength_nm: Any) -> Any:
        """The effect of its setting at a wavelength, over that at the design wavelength."""
        return 1.0

    def s_parameters(
        self, technology: Process, device: Device, wavelength_nm: Any, setting: Any
    ) -> SParameters:
        setting = setting * self.setting_factor(technology, wavelength_nm)
        phase = beta_rad_per_um(technology, wavelength_nm) * self.delay_length_um(technology, device)
        phase = phase + self.phase_offset_rad(technology, device)
        gain = self.log_gain(technology) * setting - self.loss_db(technology, device) / DB_PER_NEPER
        through = phasor(phase - 1j * gain)
        if len(self.ports) == 1:
            return {(self.ports[0], self.ports[0]): 0 * through}
        if not self.mixes:
            ends = [(port, opposite(port)) for port in self.ports if port not in self.modes]
            return {pair: through for near, far in ends for pair in ((near, far), (far, near))}
        turned = phasor(self.angle(technology, device) + self.angle_per_setting * setting)
        found = {}
        for port in self.ports:
            found[port, opposite(port)] = through * turned.real
            found[port, port_of(side_of(opposite(port)), 1 - rail_of(port))] = through * 1j * turned.imag
        return found


def in_steps(technology: Process, shares: Any) -> Any:
    """Rounds an array of shares of a driver's range to that driver's steps."""
    assert technology.variation
    top = 2**technology.variation.driver_bits - 1
    return (shares * top).round().clip(0, top) / top


def register(*types: DeviceType) -> None:
    """Adds types to the table, which netlists and technology files are read against."""
    DEVICE_TYPES.update({own.kind: own for own in types})


def with_sections() -> dict[str, DeviceType]:
    """The types that have a section of a technology file, by its key."""
    return {own.section: own for own in DEVICE_TYPES.values() if own.Parameters}
