"""The foundry model takes a device's S-parameters from its technology's data, in place of the nominal ones.

Fabrication leaves the phase of every waveguide unknown, and calibration sets it. So each port of the data
is given the one fixed phase that brings them nearest the nominal model at the design wavelength. Loss,
imbalance, reflection, delay and the phase error that no port can take up all stay as the data have them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from apc_pdk.devices.base import DEVICE_TYPES, Device, DeviceType, SParameters
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.errors import InputError
from apc_pdk.sparameters.table import Table, unpacked
from apc_pdk.technology_sections.base import nm
from apc_pdk.technology_sections.device_data import KEY, DeviceData
from apc_pdk.technology_sections.process import Process

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
FIBRE = "fibre"
"""A fibre coupler's data have this port, on the fibre's side, besides the port that a netlist has."""
STRONG = 0.1
"""A nominal amplitude above this marks a path that the device is meant to have."""
NO_DELAY = 0.1
"""Data with less than this share of the nominal group path were saved without their delay."""
_SLACK_NM = 0.01
"""Files give frequencies to few digits, so their ends miss a round wavelength."""


def data_ports(device_type: DeviceType) -> tuple[str, ...]:
    """Returns the port names of a device's S-parameter data: its waveguide ports, then any fibre port."""
    return (*device_type.ports, FIBRE) if device_type.fibre else tuple(device_type.ports)


def equivalents(device_type: DeviceType, leaving: str, entering: str) -> list[tuple[int, int]]:
    """Returns the (row, column) of each S-matrix entry that equals the one from `entering` to `leaving`.

    That entry comes first, and then its equals by reciprocity and by the device's symmetry.
    """
    ports = data_ports(device_type)
    entries = []
    for renaming in device_type.symmetries:
        row = ports.index(renaming.get(leaving, leaving))
        column = ports.index(renaming.get(entering, entering))
        entries += [(row, column), (column, row)]
    return list(dict.fromkeys(entries))


def nominal_matrices(
    device_type: DeviceType, technology: Process, wavelengths_nm: Real, setting: float = 0
) -> Complex:
    """Returns a device's nominal S-matrices, as wavelengths × the port left × the port entered."""
    ports = data_ports(device_type)
    device = device_type.device(technology)
    if device_type.routed:
        device = Device(device_type.kind, nm(waveguide_length_um(technology, 0, device_type.turns)))
    matrices = np.zeros((len(wavelengths_nm), len(ports), len(ports)), complex)
    for (entering, leaving), value in device_type.s_parameters(
        technology, device, wavelengths_nm, setting
    ).items():
        matrices[:, ports.index(leaving), ports.index(entering)] = value
    return matrices


def group_path_um(wavelengths_nm: Real, matrices: Complex) -> float:
    """Returns the group index times the length that S-matrices show, from the slope of their phase.

    This is the mean over all entries and wavelengths, weighted by power. It is positive for exp(+iβL).
    """
    steps = matrices[1:] * matrices[:-1].conj()
    paths = np.angle(steps) / np.diff(2000 * np.pi / wavelengths_nm)[:, None, None]
    return float((paths * abs(steps)).sum() / (abs(steps).sum() or 1))


def nominal_path_um(device_type: DeviceType, technology: Process) -> float:
    """Returns a device's group index times its length, in the nominal model at the design wavelength."""
    near = technology.waveguide.wavelength_nm + np.array([0, 1e-4])
    return group_path_um(near, nominal_matrices(device_type, technology, near))


@dataclass(frozen=True, eq=False)
class FoundryDevice:
    """A foundry device is a type of device together with its technology's S-parameter data for it."""

    type: DeviceType
    technology: Process
    data: DeviceData

    @cached_property
    def table(self) -> Table | None:
        """Returns the device's sampled S-parameters, or None if its data are a polynomial fit."""
        return unpacked(self.data.table, data_ports(self.type)) if self.data.table is not None else None

    @cached_property
    def range_nm(self) -> tuple[float, float]:
        """Returns the shortest and the longest wavelength of the device's data."""
        ends = self.table.wavelengths_nm if self.table else self.data.range_nm
        assert ends is not None
        return float(ends[0]), float(ends[-1])

    def covers(self, wavelengths_nm: Real | float) -> NDArray[np.bool_]:
        """Returns, for each wavelength, whether the device has data there."""
        low, high = self.range_nm
        return (np.asarray(wavelengths_nm) >= low - _SLACK_NM) & (wavelengths_nm <= high + _SLACK_NM)

    def given(self, wavelengths_nm: Real) -> Complex:
        """Returns the device's S-matrices as the foundry's data give them, with no correction.

        The axes are wavelengths × output port × input port.
        """
        if self.table:
            return self.table.at(wavelengths_nm)
        (low, high) = self.range_nm
        count = len(data_ports(self.type))
        position = (2 * wavelengths_nm - low - high) / (high - low)
        detuning = 1 / wavelengths_nm - 2 / (low + high)
        matrices = np.zeros((len(position), count, count), complex)
        for term, entries in zip((self.data.fit or {}).values(), self._fitted_entries, strict=True):
            phase = (
                np.radians(polyval(position, term.phase_deg)) + 2000 * np.pi * term.group_path_um * detuning
            )
            matrices[:, *entries] += (10 ** (polyval(position, term.power_db) / 20) * np.exp(1j * phase))[
                :, None
            ]
        return matrices

    @cached_property
    def _fitted_entries(self) -> list[NDArray[np.intp]]:
        """Returns the S-matrix rows and columns that each term of a device's fitted S-parameters adds to.

        A term is a polynomial in wavelength for one named pair of ports. It also fills the entries equal to
        that one by reciprocity and symmetry, unless another term names them.
        """
        terms = [equivalents(self.type, *reversed(term.ports)) for term in (self.data.fit or {}).values()]
        # An entry follows the term that names it, else one that names its transpose, else the first.
        source = {entry: entries[0] for entries in reversed(terms) for entry in entries}
        source |= {entries[0][::-1]: entries[0] for entries in terms}
        source |= {entries[0]: entries[0] for entries in terms}
        return [np.array([entry for entry in entries if source[entry] == entries[0]]).T for entries in terms]

    @cached_property
    def port_phases(self) -> Real:
        """Returns the phase in rad to add at each port to align foundry S-parameters with the ideal model.

        The match is at the design wavelength: exact along a spanning tree of the device's port-to-port paths,
        and then refined by least squares.
        """
        design = np.array([self.technology.waveguide.wavelength_nm])
        nominal = nominal_matrices(self.type, self.technology, design)[0]
        lag = np.angle(nominal * self.given(design)[0].conj())
        paths = np.argwhere(abs(nominal) > STRONG)
        phases = np.full(len(nominal), np.nan)
        for one, other in paths:
            if np.isnan(phases[one]):
                phases[one] = lag[one, other] - np.nan_to_num(phases[other], nan=lag[one, other] / 2)
            if np.isnan(phases[other]):
                phases[other] = lag[one, other] - phases[one]
        phases = np.nan_to_num(phases)
        sums = np.eye(len(nominal))[paths].sum(axis=1)
        residuals = np.angle(np.exp(1j * (lag[*paths.T] - sums @ phases)))
        return phases + np.linalg.lstsq(sums, residuals)[0] if len(paths) else phases

    @property
    def unequal_rad(self) -> float:
        """Returns the largest differential phase, in rad, that `port_phases` add between a device's paths.

        Those are the phases added at its ports to align the foundry's S-parameters with the nominal model.
        Only the intended port-to-port paths count.
        """
        nominal = nominal_matrices(
            self.type, self.technology, np.array([self.technology.waveguide.wavelength_nm])
        )
        turns = (self.port_phases + self.port_phases[:, None])[abs(nominal[0]) > STRONG]
        return float(abs(np.angle(np.exp(1j * (turns - turns[:, None])))).max(initial=0))

    @property
    def extra_loss_db(self) -> float:
        """Returns how much more a device loses in the foundry's S-parameters than in its nominal model.

        The loss is at the design wavelength. Only the paths that the device is meant to have count, and not
        its reflections or crosstalk.
        """
        design = np.array([self.technology.waveguide.wavelength_nm])
        nominal = abs(nominal_matrices(self.type, self.technology, design))
        intended = nominal > STRONG
        if not intended.any():
            return 0.0
        ratio = np.linalg.norm(nominal[intended]) / np.linalg.norm(self.given(design)[intended])
        return float(20 * np.log10(ratio))

    @cached_property
    def lacking_path_um(self) -> float:
        """Returns the group index times length to add to S-parameters that were saved without their delay.

        It is the nominal model's, or 0 if the data do include the delay.
        """
        wavelengths = self.table.wavelengths_nm if self.table else self.range_nm[0] + np.array([0, 1e-3])
        nominal = nominal_path_um(self.type, self.technology)
        given = abs(group_path_um(wavelengths, self.given(wavelengths)))
        return nominal if given < NO_DELAY * nominal else 0.0

    def matrices(self, wavelengths_nm: Real, setting: float = 0.0) -> Complex:
        """Returns the device's S-matrices from foundry data, with port phases matched to the nominal model.

        The axes are wavelengths × output port × input port. The data are of the undriven device, and
        `setting`, a phase or a gain, changes them as it does the nominal model.
        """
        detuning = 1 / wavelengths_nm - 1 / self.technology.waveguide.wavelength_nm
        delay = 2000 * np.pi * self.lacking_path_um * detuning[:, None, None]
        undriven = self.given(wavelengths_nm) * np.exp(
            1j * (delay + self.port_phases + self.port_phases[:, None])
        )
        if not setting:
            return undriven
        driven, resting = (
            nominal_matrices(self.type, self.technology, wavelengths_nm, value) for value in (setting, 0)
        )
        return undriven + (driven - resting) * self.ratio(wavelengths_nm)[:, None, None]

    def ratio(self, wavelengths_nm: Real) -> Complex:
        """Returns the device's mean complex transmission in the foundry's data over the nominal model's.

        There is one ratio for each wavelength.
        """
        nominal = nominal_matrices(self.type, self.technology, wavelengths_nm)
        overlap = (self.matrices(wavelengths_nm) * nominal.conj()).sum(axis=(1, 2))
        return overlap / (abs(nominal) ** 2).sum(axis=(1, 2))

    def s_parameters(self, wavelengths_nm: Real, setting: float) -> SParameters:
        """Returns the S-parameters from the device's data, keyed by the port entered and the port left."""
        matrices = self.matrices(wavelengths_nm, setting)
        ports = list(enumerate(self.type.ports))
        return {(into, out): matrices[:, row, column] for (column, into), (row, out) in product(ports, ports)}

    def fibre_db(self, wavelengths_nm: Real) -> Real:
        """Returns a fibre coupler's transmission, as the mean of both directions. It is NaN beyond the
        data.
        """
        matrices = self.given(wavelengths_nm.clip(*self.range_nm))
        both_ways = abs(matrices[:, -1, 0] * matrices[:, 0, -1]).clip(1e-30)
        return np.where(self.covers(wavelengths_nm), 10 * np.log10(both_ways), np.nan)


@dataclass(frozen=True, eq=False)
class FoundryModel:
    """A foundry model holds S-parameter data for some types of device. The others stay nominal."""

    devices: Mapping[str, FoundryDevice]
    """This holds the devices that have data, by their kind."""
    fibre_coupler: FoundryDevice | None = None
    """The fibre coupler's data are kept apart, since a chip's matrix is taken between waveguides."""

    @property
    def range_nm(self) -> tuple[float, float]:
        """Returns the shortest and the longest wavelength at which every device has data."""
        lows, highs = zip((0.0, np.inf), *(device.range_nm for device in self.devices.values()), strict=True)
        return max(lows), min(highs)

    def require_range(self, wavelengths_nm: Real) -> None:
        """Raises InputError if a device has no data at one of these wavelengths."""
        for device in self.devices.values():
            inside = device.covers(wavelengths_nm)
            if not inside.all():
                cause = (
                    f"There are no data for {device.type.called} at {wavelengths_nm[inside.argmin()]:g} nm."
                )
                low, high = (round(end, 2) for end in self.range_nm)
                raise InputError(cause, f"The foundry model holds from {low:g} to {high:g} nm.")

    def per_bend(self, wavelengths_nm: Real) -> Complex:
        """Returns a 90° bend's complex transmission in the foundry's data over the nominal model's.

        There is one ratio for each wavelength, which is 1 if there are no data for bends.
        """
        bends = [device.ratio(wavelengths_nm) for device in self.devices.values() if device.type.routed]
        return bends[0] if bends else np.ones(len(wavelengths_nm), complex)


def data_of(device_type: DeviceType, technology: Process) -> DeviceData | None:
    """Returns the S-parameter data that a technology has for a type of device, or None."""
    return getattr(device_type.parameters(technology), KEY, None)


def foundry_model(technology: Process, types: Iterable[DeviceType] | None = None) -> FoundryModel:
    """Collects the S-parameter data that a technology has for these types of device, or for all types.

    A simulation uses the result in place of those devices' nominal models. Data that miss the design
    wavelength are for another band, and go unused.
    """
    with_data = []
    for device_type in DEVICE_TYPES.values() if types is None else types:
        data = data_of(device_type, technology)
        if data:
            with_data.append(FoundryDevice(device_type, technology, data))
    in_band = [device for device in with_data if device.covers(technology.waveguide.wavelength_nm)]
    fibre_coupler = next((device for device in in_band if device.type.fibre), None)
    on_chip = {device.type.kind: device for device in in_band if not device.type.fibre}
    return FoundryModel(on_chip, fibre_coupler)
