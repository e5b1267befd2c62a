"""Predicts a chip's readings from a vector of its errors, with their derivatives by that vector."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from apc_pdk.calibration.beams import Beams
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.unknowns import MIDDLE_RAD, Unknowns
from apc_pdk.simulation.sweep import Complex, Index, Real
from apc_pdk.variation.filaments import Load, heat

_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Heats:
    """This holds each heater's power in every step, linearised in the fitted resistances.

    Powers are given as a nominal heater's phase in rad. Solving the wires' circuit afresh each time would be
    slow.
    """

    point: Real
    """The powers are linearised about this vector of the chip's errors."""
    values: Real
    """These are the powers at that vector, in nominal rad, as driven devices × steps."""
    by_rises: Real
    """This is the slope of each power against its heater's rise of resistance, which hardly moves the others.
    """
    by_wires: Real
    """These are the slopes of the powers against each of the wires' unknown resistances."""

    @classmethod
    def about(cls, unknowns: Unknowns, readings: Readings, point: Real) -> "Heats":
        """Returns the heaters' powers in each measurement, with their slopes against the fitted resistances.

        Both are taken at `point`, a vector of the chip's fitted errors, and the slopes by finite differences.
        """

        def heats(trial: Real) -> Real:
            """Returns the heaters' powers, given the resistances in the vector of fitted errors `trial`.

            Each power is expressed as the phase in rad that it would give a nominal heater.
            """
            drives = readings.drives
            rise = unknowns.rise(trial)
            if readings.by_voltage:
                drives = Load(unknowns.hardware, rise, unknowns.wires(trial)).drives(drives)
            return heat(rise, drives)

        places = np.arange(len(point))
        values = heats(point)
        nudged = [unknowns.blocks["rises"].start, *places[unknowns.blocks["wires"]]]
        trials = (np.where(places == index, point + _NUDGE, point) for index in nudged)
        slopes = np.array([heats(trial) - values for trial in trials]) / _NUDGE
        return cls(point, values, slopes[0], slopes[1:])


@dataclass(frozen=True, eq=False)
class Prediction:
    """A prediction is the readings that a chip with the errors `point` gives in some `steps` of a plan."""

    unknowns: Unknowns
    readings: Readings
    near: Heats
    """These are the heaters' powers, linearised about a nearby vector of errors."""
    point: Real
    steps: Index
    blur: NDArray[np.float32] | None = None
    """These random phases in rad, as waveguides × steps, are added during the coarse search.

    With them, the work is in single precision and the heaters' powers stay fixed.
    """

    @cached_property
    def light(self) -> Real:
        """Returns the predicted powers, as measurements × outputs, without the meters' dark offsets."""
        return self._gains * abs(self._arriving) ** 2

    @property
    def powers(self) -> Real:
        """Returns the predicted readings, as measurements × outputs, with the power meters' dark offsets."""
        return self.light + self.unknowns.darkness * self.point[self.unknowns.blocks["dark"]]

    def gradient(self, weights: Real) -> Real:
        """Returns the gradient of Σ `weights` × predicted power readings, by the chip's fitted errors.

        `weights` is measurements × outputs. One backward pass of light gives the whole gradient.
        """
        unknowns = self.unknowns
        launched = self._beams.darkness()
        launched[self._beams.sweep.outputs, 0] = (2 * weights * self._gains * self._arriving.conj()).T
        by_sites, by_losses, by_angles = (slopes[:, 0] for slopes in self._slopes(launched))
        by_warming = by_sites @ self._centred.T
        blocks = {
            "offsets": by_sites[unknowns.phased].sum(axis=1),
            "laws": np.tensordot(unknowns.laws, by_warming.astype(np.float32), 2),
            "efficiencies": (by_warming * unknowns.hardware.shifter_sites).sum(axis=0),
            "pairs": by_warming[tuple(unknowns.pairs)],
            "angles": by_angles.sum(axis=1),
            "losses": by_losses.sum(axis=1),
            "ports": (unknowns.couplings[self.steps].T @ (weights * self.light) * unknowns.coupled).sum(1),
            "dark": weights.sum(axis=0) * unknowns.darkness,
        }
        gradient = np.zeros(len(self.point))
        if self.blur is None:
            by_heats = self._warming.T @ by_sites
            of_rises, of_wires = self._heat_slopes
            by_rises = (by_heats * of_rises).sum(axis=1)
            blocks |= {
                "rises": np.append(by_rises.sum(), by_rises),
                "wires": np.tensordot(of_wires, by_heats),
            }
        for kind, values in blocks.items():
            gradient[unknowns.blocks[kind]] = values
        return gradient

    def jacobian(self, weights: Real) -> NDArray[np.float32]:
        """Returns the derivatives of `weights` × predicted power readings by the chip's fitted errors.

        The result is parameters × (outputs × measurements), in single precision. The parameters of thermal
        crosstalk from one heater to one waveguide are too many, so in their place come the derivatives by the
        phase of each waveguide and tunable coupler.
        """
        unknowns = self.unknowns
        outputs = self._beams.sweep.outputs
        launched = self._beams.darkness(len(outputs))
        launched[outputs, np.arange(len(outputs))] = (2 * weights * self._gains * self._arriving.conj()).T
        by_sites, by_losses, by_angles = (slopes.astype(np.float32) for slopes in self._slopes(launched))
        centred = self._centred.astype(np.float32)
        by_heats = np.tensordot(self._warming.T.astype(np.float32), by_sites, 1)
        shifter_sites = unknowns.hardware.shifter_sites
        of_rises, of_wires = self._heat_slopes
        by_rises = by_heats * of_rises.astype(np.float32)[:, None]
        by_ports = unknowns.couplings[self.steps].T[:, None] * unknowns.coupled[..., None]
        blocks = {
            "offsets": by_sites[unknowns.phased],
            "laws": np.einsum("lst,sot->lot", unknowns.laws @ centred, by_sites, optimize=True),
            "efficiencies": by_sites[shifter_sites.argmax(axis=0)] * centred[:, None],
            "pairs": by_sites,
            "rises": np.concatenate([[by_rises.sum(axis=0)], by_rises]),
            "wires": np.einsum("wdt,dot->wot", of_wires, by_heats),
            "angles": by_angles,
            "losses": by_losses,
            "ports": by_ports * (weights * self.light).T,
            "dark": np.diag(unknowns.darkness)[..., None] * weights.T,
        }
        rows = np.concatenate([blocks[kind] for kind in unknowns.blocks], dtype=np.float32)
        return rows.reshape(len(rows), -1)

    def by_heats(self, weights: Real) -> Real:
        """Returns the derivatives of `weights` × predicted power readings by each device's drive power.

        That power is expressed as the phase in rad that it gives a nominal device. The result is electrically
        driven devices × outputs × measurements.
        """
        outputs = self._beams.sweep.outputs
        launched = self._beams.darkness(len(outputs))
        launched[outputs, np.arange(len(outputs))] = (2 * weights * self._gains * self._arriving.conj()).T
        return np.tensordot(self._warming.T, self._slopes(launched)[0], 1)

    def through(self, paths: Index) -> tuple[Complex, Complex]:
        """Returns the predicted fields at the power meters, and the part that came through given waveguides.

        `paths` holds those waveguides' indices. The first array is measurements × outputs, and the second has
        one such array for each waveguide.
        """
        outputs = self._beams.sweep.outputs
        launched = self._beams.darkness(len(outputs))
        launched[outputs, np.arange(len(outputs))] = np.sqrt(self._gains).T
        passed = self._beams.backward(launched)[paths] * self._fields[0][paths]
        return np.sqrt(self._gains) * self._arriving, passed.swapaxes(1, 2)

    def _slopes(self, launched: Complex) -> tuple[Real, Real, Real]:
        """Returns the power readings' derivatives by phases, losses and coupler angles (adjoint method).

        `launched` is the light to send backward from the outputs. The phases are those of each waveguide and
        tunable coupler. Each of the three arrays is variables × excitations × measurements.
        """
        network = self.unknowns.hardware.network
        paths = self._beams.sweep.paths
        responses = self._beams.backward(launched)[:paths]
        starts = self._fields[0][:paths]
        upper, lower = (slice(len(network.inputs) + rail, None, 2) for rail in (0, 1))
        by_angles = -(responses[upper] * starts[lower] + responses[lower] * starts[upper]).imag
        responses *= starts
        by_sites = np.concatenate([-responses.imag, by_angles[network.tunables[1]] / 2])
        return by_sites, -responses.real[self.unknowns.lossy], by_angles

    @cached_property
    def heats(self) -> Real:
        """Returns each driven device's power in each measurement, as the phase in rad of a nominal device."""
        if self.blur is not None:
            return self.near.values[:, self.steps].astype(np.float32)
        blocks = self.unknowns.blocks
        moved = self.point - self.near.point
        rises = moved[blocks["rises"]]
        of_rises, of_wires = self._heat_slopes
        of_all = (rises[0] + rises[1:, None]) * of_rises + np.tensordot(moved[blocks["wires"]], of_wires, 1)
        return self.near.values[:, self.steps] + of_all

    @cached_property
    def _centred(self) -> Real:
        """Returns each phase shifter's power in each measurement, as a nominal device's phase less π, in rad.

        Phase offsets are fitted about π, the middle of the range. Amplifiers get 0.
        """
        return np.where(self.unknowns.hardware.shifters[:, None], self.heats - MIDDLE_RAD, 0.0)

    @cached_property
    def _heat_slopes(self) -> tuple[Real, Real]:
        """Returns two arrays of slopes of the heaters' powers in each measurement.

        The first is against each heater's rise of resistance with heat, and the second against the wires'
        fitted resistances.
        """
        return self.near.by_rises[:, self.steps], self.near.by_wires[..., self.steps]

    @cached_property
    def _warming(self) -> Real:
        """Returns the phase that each waveguide and tunable coupler gets for 1 rad of each device's power."""
        return self.unknowns.warming(self.point).astype(self.heats.dtype)

    @cached_property
    def _gains(self) -> Real:
        """Returns the fitted coupling efficiency of input fibre × output fibre, as measurements × outputs."""
        unknowns = self.unknowns
        return np.exp(
            unknowns.couplings[self.steps] * self.point[unknowns.blocks["ports"]] @ unknowns.coupled
        )

    @cached_property
    def _beams(self) -> Beams:
        """Returns a propagator of light through the fitted chip, as it is driven in each measurement.

        It holds every waveguide's complex transmission and every coupler's mixing angle.
        """
        unknowns, point, network = self.unknowns, self.point, self.unknowns.hardware.network
        phases, on_couplers = np.split(self._warming @ self._centred, [len(network.paths)])
        phases[unknowns.phased] += point[unknowns.blocks["offsets"], None]
        fixed = unknowns.hardware.cold_gains.copy()
        fixed[unknowns.lossy] *= np.exp(-point[unknowns.blocks["losses"]])
        if self.blur is not None:
            phases = phases + self.blur
            fixed = fixed.astype(np.complex64)
        gains = np.empty(phases.shape, fixed.dtype)
        gains.real, gains.imag = np.cos(phases), np.sin(phases)
        gains *= fixed[:, None]
        for amplifier, path in network.amplifiers.T:
            gains[path] *= np.exp(network.per_setting[amplifier] * self.heats[amplifier])
        angles = (network.fixed_angles + point[unknowns.blocks["angles"]])[:, None]
        if len(on_couplers):
            angles = np.repeat(angles, len(self.steps), axis=1)
            angles[network.tunables[1]] += (on_couplers + MIDDLE_RAD) / 2
        return Beams(network.sweep, gains, angles)

    @cached_property
    def _fields(self) -> tuple[Complex, Complex]:
        """Returns the fields at each waveguide's start and end, with each measurement's input lit."""
        launched = self._beams.darkness()
        launched[self.readings.lit[self.steps], 0, np.arange(len(self.steps))] = 1
        return self._beams.forward(launched)

    @cached_property
    def _arriving(self) -> Complex:
        """Returns the complex field at each output, before its fibre's loss, as measurements × outputs."""
        return self._fields[1][self._beams.sweep.outputs, 0].T

    def in_parts(self, size: int) -> Iterator["Prediction"]:
        """Splits this prediction of power readings into batches of at most `size` measurements.

        A batch is small enough to fit in the processor's cache.
        """
        return (replace(self, steps=self.steps[low : low + size]) for low in range(0, len(self.steps), size))
