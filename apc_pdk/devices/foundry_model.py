"""The foundry model: a device's S-parameters from its technology's data, in place of the nominal ones.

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
"""The port that a fibre coupler's data have beyond those of a netlist."""
STRONG = 0.1
"""A nominal amplitude above this marks a path that the device is meant to have."""
NO_DELAY = 0.1
"""Data with less than this share of the nominal group path were saved without their delay."""
_SLACK_NM = 0.01
"""Files give frequencies to few digits, so their ends miss a round wavelength."""


def data_ports(own: DeviceType) -> tuple[str, ...]:
    return (*own.ports, *[FIBRE] * own.fibre)


def equivalents(own: DeviceType, leaving: str, entering: str) -> list[tuple[int, int]]:
    """The row and column of an entry, then of those that reciprocity and symmetry make equal to it."""
    index = data_ports(own).index
    pairs = ((index(r.get(leaving, leaving)), index(r.get(entering, entering))) for r in own.symmetries)
    return list(dict.fromkeys(each for pair in pairs for each in (pair, (pair[1], pair[0]))))


def nominal_matrices(
    own: DeviceType, technology: Process, wavelengths_nm: Real, setting: float = 0
) -> Complex:
    """Wavelengths × the port that light leaves × the port that it enters."""
    ports, device = data_ports(own), own.device(technology)
    if own.routed:
        device = Device(own.kind, nm(waveguide_length_um(technology, 0, own.turns)))
    found = np.zeros((len(wavelengths_nm), len(ports), len(ports)), complex)
    for (entering, leaving), value in own.s_parameters(technology, device, wavelengths_nm, setting).items():
        found[:, ports.index(leaving), ports.index(entering)] = value
    return found


def group_path_um(wavelengths_nm: Real, matrices: Complex) -> float:
    """The mean of all entries and wavelengths, weighted by power. It is positive for exp(+iβL)."""
    steps = matrices[1:] * matrices[:-1].conj()
    paths = np.angle(steps) / np.diff(2000 * np.pi / wavelengths_nm)[:, None, None]
    return float((paths * abs(steps)).sum() / (abs(steps).sum() or 1))


def nominal_path_um(own: DeviceType, technology: Process) -> float:
    near = technology.waveguide.wavelength_nm + np.array([0, 1e-4])
    return group_path_um(near, nominal_matrices(own, technology, near))


@dataclass(frozen=True, eq=False)
class FoundryDevice:
    """A type of device, with the data that its technology has for it."""

    type: DeviceType
    technology: Process
    data: DeviceData

    @cached_property
    def table(self) -> Table | None:
        return unpacked(self.data.table, data_ports(self.type)) if self.data.table is not None else None

    @cached_property
    def range_nm(self) -> tuple[float, float]:
        ends = self.table.wavelengths_nm if self.table else self.data.range_nm
        assert ends is not None
        return float(ends[0]), float(ends[-1])

    def covers(self, wavelengths_nm: Real | float) -> NDArray[np.bool_]:
        low, high = self.range_nm
        return (np.asarray(wavelengths_nm) >= low - _SLACK_NM) & (wavelengths_nm <= high + _SLACK_NM)

    def given(self, wavelengths_nm: Real) -> Complex:
        """The data as they stand: wavelengths × the port that light leaves × the port that it enters."""
        if self.table:
            return self.table.at(wavelengths_nm)
        (low, high), count = self.range_nm, len(data_ports(self.type))
        x, detuning = (2 * wavelengths_nm - low - high) / (high - low), 1 / wavelengths_nm - 2 / (low + high)
        found = np.zeros((len(x), count, count), complex)
        for term, entries in zip((self.data.fit or {}).values(), self._fitted_entries, strict=True):
            phase = np.radians(polyval(x, term.phase_deg)) + 2000 * np.pi * term.group_path_um * detuning
            found[:, *entries] += (10 ** (polyval(x, term.power_db) / 20) * np.exp(1j * phase))[:, None]
        return found

    @cached_property
    def _fitted_entries(self) -> list[NDArray[np.intp]]:
        """The rows and the columns that each term adds to. Symmetry fills only what no term names."""
        terms = [equivalents(self.type, *reversed(term.ports)) for term in (self.data.fit or {}).values()]
        owner = {entry: entries[0] for entries in reversed(terms) for entry in entries}
        owner |= {entries[0][::-1]: entries[0] for entries in terms} | {own[0]: own[0] for own in terms}
        return [np.array([entry for entry in own if owner[entry] == own[0]]).T for own in terms]

    @cached_property
    def port_phases(self) -> Real:
        """What is added at each port, in rad: exact along a spanning tree, then by least squares."""
        design = np.array([self.technology.waveguide.wavelength_nm])
        nominal = nominal_matrices(self.type, self.technology, design)[0]
        lag, paths = np.angle(nominal * self.given(design)[0].conj()), np.argwhere(abs(nominal) > STRONG)
        phases = np.full(len(nominal), np.nan)
        for one, other in paths:
            if np.isnan(phases[one]):
                phases[one] = lag[one, other] - np.nan_to_num(phases[other], nan=lag[one, other] / 2)
            if np.isnan(phases[other]):
                phases[other] = lag[one, other] - phases[one]
        phases, sums = np.nan_to_num(phases), np.eye(len(nominal))[paths].sum(axis=1)
        left = np.angle(np.exp(1j * (lag[*paths.T] - sums @ phases)))
        return phases + np.linalg.lstsq(sums, left)[0] if len(paths) else phases

    @property
    def unequal_rad(self) -> float:
        """The most by which the ports' phases turn one of its paths against another."""
        nominal = nominal_matrices(
            self.type, self.technology, np.array([self.technology.waveguide.wavelength_nm])
        )
        turns = (self.port_phases + self.port_phases[:, None])[abs(nominal[0]) > STRONG]
        return float(abs(np.angle(np.exp(1j * (turns - turns[:, None])))).max(initial=0))

    @property
    def extra_loss_db(self) -> float:
        """At the design wavelength, beyond the nominal loss of the paths that it is meant to have."""
        design = np.array([self.technology.waveguide.wavelength_nm])
        nominal = abs(nominal_matrices(self.type, self.technology, design))
        if not (meant := nominal > STRONG).any():
            return 0.0
        return float(
            20 * np.log10(np.linalg.norm(nominal[meant]) / np.linalg.norm(self.given(design)[meant]))
        )

    @cached_property
    def lacking_path_um(self) -> float:
        """The nominal group path if the data have no delay, and otherwise 0."""
        wavelengths = self.table.wavelengths_nm if self.table else self.range_nm[0] + np.array([0, 1e-3])
        nominal = nominal_path_um(self.type, self.technology)
        return nominal * (abs(group_path_um(wavelengths, self.given(wavelengths))) < NO_DELAY * nominal)

    def matrices(self, wavelengths_nm: Real, setting: float = 0.0) -> Complex:
        """The data with their ports' phases. They are of the device at rest, and a drive acts nominally."""
        detuning = 1 / wavelengths_nm - 1 / self.technology.waveguide.wavelength_nm
        delay = 2000 * np.pi * self.lacking_path_um * detuning[:, None, None]
        found = self.given(wavelengths_nm) * np.exp(
            1j * (delay + self.port_phases + self.port_phases[:, None])
        )
        if not setting:
            return found
        driven, resting = (
            nominal_matrices(self.type, self.technology, wavelengths_nm, s) for s in (setting, 0)
        )
        return found + (driven - resting) * self.ratio(wavelengths_nm)[:, None, None]

    def ratio(self, wavelengths_nm: Real) -> Complex:
        """The mean factor by which the paths that it is meant to have differ from the nominal ones."""
        nominal = nominal_matrices(self.type, self.technology, wavelengths_nm)
        overlap = (self.matrices(wavelengths_nm) * nominal.conj()).sum(axis=(1, 2))
        return overlap / (abs(nominal) ** 2).sum(axis=(1, 2))

    def s_parameters(self, wavelengths_nm: Real, setting: float) -> SParameters:
        found, ports = self.matrices(wavelengths_nm, setting), list(enumerate(self.type.ports))
        return {(into, out): found[:, row, column] for (column, into), (row, out) in product(ports, ports)}

    def fibre_db(self, wavelengths_nm: Real) -> Real:
        """A fibre coupler's transmission, as the mean of its two directions. NaN beyond its data."""
        found = self.given(wavelengths_nm.clip(*self.range_nm))
        both_ways = abs(found[:, -1, 0] * found[:, 0, -1]).clip(1e-30)
        return np.where(self.covers(wavelengths_nm), 10 * np.log10(both_ways), np.nan)


@dataclass(frozen=True, eq=False)
class FoundryModel:
    """The data for some types of device. The others stay nominal."""

    devices: Mapping[str, FoundryDevice]
    """By kind."""
    fibre_coupler: FoundryDevice | None = None
    """It is apart, since matrices are taken between waveguides."""

    @property
    def range_nm(self) -> tuple[float, float]:
        """Where every device has data."""
        lows, highs = zip((0.0, np.inf), *(own.range_nm for own in self.devices.values()), strict=True)
        return max(lows), min(highs)

    def require_range(self, wavelengths_nm: Real) -> None:
        for own in self.devices.values():
            if not (inside := own.covers(wavelengths_nm)).all():
                cause = f"There are no data for {own.type.called} at {wavelengths_nm[inside.argmin()]:g} nm."
                low, high = (round(end, 2) for end in self.range_nm)
                raise InputError(cause, f"The foundry model holds from {low:g} to {high:g} nm.")

    def per_bend(self, wavelengths_nm: Real) -> Complex:
        """The factor that each bend adds to a waveguide. Its reflection is left out."""
        bends = [own.ratio(wavelengths_nm) for own in self.devices.values() if own.type.routed]
        return bends[0] if bends else np.ones(len(wavelengths_nm), complex)


def data_of(own: DeviceType, technology: Process) -> DeviceData | None:
    return getattr(own.parameters(technology), KEY, None)


def foundry_model(technology: Process, types: Iterable[DeviceType] | None = None) -> FoundryModel:
    """For these types, or for all. Data that miss the design wavelength are another band's, and go unused."""
    wanted = DEVICE_TYPES.values() if types is None else types
    found = [FoundryDevice(own, technology, data) for own in wanted if (data := data_of(own, technology))]
    found = [own for own in found if own.covers(technology.waveguide.wavelength_nm)]
    fibre_coupler = next((own for own in found if own.type.fibre), None)
    return FoundryModel({own.type.kind: own for own in found if not own.type.fibre}, fibre_coupler)
