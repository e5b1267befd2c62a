"""The readings that a vector of unknowns predicts, and their derivatives by it."""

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
    """The heats in every step, to first order about one point. Solving the wires afresh would be slow."""

    point: Real
    values: Real
    """Driven devices × steps."""
    by_rises: Real
    """The derivative of each by its heater's own rise, which hardly moves the others."""
    by_wires: Real
    """The derivatives by each unknown of the wires."""

    @classmethod
    def about(cls, unknowns: Unknowns, readings: Readings, point: Real) -> "Heats":
        def heats(own: Real) -> Real:
            drives, rise = readings.drives, unknowns.rise(own)
            if readings.by_voltage:
                drives = Load(unknowns.hardware, rise, unknowns.wires(own)).drives(drives)
            return heat(rise, drives)

        places, values = np.arange(len(point)), heats(point)
        nudged = [unknowns.blocks["rises"].start, *places[unknowns.blocks["wires"]]]
        slopes = np.array([heats(point + _NUDGE * (places == at)) - values for at in nudged]) / _NUDGE
        return cls(point, values, slopes[0], slopes[1:])


@dataclass(frozen=True, eq=False)
class Prediction:
    """What one point predicts for some of the steps of some readings."""

    unknowns: Unknowns
    readings: Readings
    near: Heats
    point: Real
    steps: Index
    blur: NDArray[np.float32] | None = None
    """Paths × steps: phases to add. With them, the work is in single precision and the heats stay fixed."""

    @cached_property
    def light(self) -> Real:
        """Steps × outputs: the readings without the meters' offsets."""
        return self._gains * abs(self._arriving) ** 2

    @property
    def powers(self) -> Real:
        return self.light + self.unknowns.darkness * self.point[self.unknowns.blocks["dark"]]

    def gradient(self, weights: Real) -> Real:
        """Of the sum of the powers times these weights. One backward pass gives all of it."""
        unknowns, launched = self.unknowns, self._beams.darkness()
        launched[self._beams.sweep.outputs, 0] = (2 * weights * self._gains * self._arriving.conj()).T
        by_sites, by_losses, by_angles = (own[:, 0] for own in self._slopes(launched))
        by_warming = by_sites @ self._centred.T
        blocks = {
            "offsets": by_sites[unknowns.phased].sum(axis=1),
            "laws": np.tensordot(unknowns.laws, by_warming.astype(np.float32), 2),
            "efficiencies": (by_warming * unknowns.hardware.own_sites).sum(axis=0),
            "pairs": by_warming[tuple(unknowns.pairs)],
            "angles": by_angles.sum(axis=1),
            "losses": by_losses.sum(axis=1),
            "ports": (unknowns.couplings[self.steps].T @ (weights * self.light) * unknowns.coupled).sum(1),
            "dark": weights.sum(axis=0) * unknowns.darkness,
        }
        found = np.zeros(len(self.point))
        if self.blur is None:
            by_heats, (of_rises, of_wires) = self._warming.T @ by_sites, self._heat_slopes
            by_rises = (by_heats * of_rises).sum(axis=1)
            blocks |= {
                "rises": np.append(by_rises.sum(), by_rises),
                "wires": np.tensordot(of_wires, by_heats),
            }
        for kind, values in blocks.items():
            found[unknowns.blocks[kind]] = values
        return found

    def jacobian(self, weights: Real) -> NDArray[np.float32]:
        """Unknowns × (outputs × steps), in single precision: the derivatives of powers × `weights`.

        The pairs are too many, so in their place it has the derivatives by the phase of each site.
        """
        unknowns, outputs = self.unknowns, self._beams.sweep.outputs
        launched = self._beams.darkness(len(outputs))
        launched[outputs, np.arange(len(outputs))] = (2 * weights * self._gains * self._arriving.conj()).T
        by_sites, by_losses, by_angles = (own.astype(np.float32) for own in self._slopes(launched))
        centred = self._centred.astype(np.float32)
        by_heats = np.tensordot(self._warming.T.astype(np.float32), by_sites, 1)
        own_sites, (of_rises, of_wires) = unknowns.hardware.own_sites, self._heat_slopes
        by_rises = by_heats * of_rises.astype(np.float32)[:, None]
        by_ports = unknowns.couplings[self.steps].T[:, None] * unknowns.coupled[..., None]
        blocks = {
            "offsets": by_sites[unknowns.phased],
            "laws": np.einsum("lst,sot->lot", unknowns.laws @ centred, by_sites, optimize=True),
            "efficiencies": by_sites[own_sites.argmax(axis=0)]
            * (centred * unknowns.hardware.shifters[:, None])[:, None],
            "pairs": by_sites,
            "rises": np.concatenate([[by_rises.sum(axis=0)], by_rises]),
            "wires": np.einsum("wdt,dot->wot", of_wires, by_heats),
            "angles": by_angles,
            "losses": by_losses,
            "ports": by_ports * (weights * self.light).T,
            "dark": np.diag(unknowns.darkness)[..., None] * weights.T,
        }
        found = np.concatenate([blocks[kind] for kind in unknowns.blocks], dtype=np.float32)
        return found.reshape(len(found), -1)

    def by_heats(self, weights: Real) -> Real:
        """Driven devices × outputs × steps: the derivatives of powers × `weights` by each device's heat."""
        outputs = self._beams.sweep.outputs
        launched = self._beams.darkness(len(outputs))
        launched[outputs, np.arange(len(outputs))] = (2 * weights * self._gains * self._arriving.conj()).T
        return np.tensordot(self._warming.T, self._slopes(launched)[0], 1)

    def through(self, paths: Index) -> tuple[Complex, Complex]:
        """The fields at the meters (steps × outputs), and for each path the part of them that passed it."""
        outputs = self._beams.sweep.outputs
        launched = self._beams.darkness(len(outputs))
        launched[outputs, np.arange(len(outputs))] = np.sqrt(self._gains).T
        passed = self._beams.backward(launched)[paths] * self._fields[0][paths]
        return np.sqrt(self._gains) * self._arriving, passed.swapaxes(1, 2)

    def _slopes(self, launched: Complex) -> tuple[Real, Real, Real]:
        """By the phase of each site, each fitted loss and each node's angle, for each launch and step."""
        network, paths = self.unknowns.hardware.network, self._beams.sweep.paths
        responses, starts = self._beams.backward(launched)[:paths], self._fields[0][:paths]
        upper, lower = (slice(len(network.inputs) + rail, None, 2) for rail in (0, 1))
        by_angles = -(responses[upper] * starts[lower] + responses[lower] * starts[upper]).imag
        responses *= starts
        by_sites = np.concatenate([-responses.imag, by_angles[network.tunables[1]] / 2])
        return by_sites, -responses.real[self.unknowns.lossy], by_angles

    @cached_property
    def heats(self) -> Real:
        """Driven devices × steps."""
        if self.blur is not None:
            return self.near.values[:, self.steps].astype(np.float32)
        blocks, moved = self.unknowns.blocks, self.point - self.near.point
        rises, (of_rises, of_wires) = moved[blocks["rises"]], self._heat_slopes
        of_all = (rises[0] + rises[1:, None]) * of_rises + np.tensordot(moved[blocks["wires"]], of_wires, 1)
        return self.near.values[:, self.steps] + of_all

    @cached_property
    def _centred(self) -> Real:
        return (self.heats - MIDDLE_RAD) * self.unknowns.hardware.shifters[:, None]

    @cached_property
    def _heat_slopes(self) -> tuple[Real, Real]:
        return self.near.by_rises[:, self.steps], self.near.by_wires[..., self.steps]

    @cached_property
    def _warming(self) -> Real:
        return self.unknowns.warming(self.point).astype(self.heats.dtype)

    @cached_property
    def _gains(self) -> Real:
        unknowns = self.unknowns
        return np.exp(
            unknowns.couplings[self.steps] * self.point[unknowns.blocks["ports"]] @ unknowns.coupled
        )

    @cached_property
    def _beams(self) -> Beams:
        unknowns, point, network = self.unknowns, self.point, self.unknowns.hardware.network
        phases, on_couplers = np.split(self._warming @ self._centred, [len(network.paths)])
        phases[unknowns.phased] += point[unknowns.blocks["offsets"], None]
        fixed = unknowns.hardware.cold_gains.copy()
        fixed[unknowns.lossy] *= np.exp(-point[unknowns.blocks["losses"]])
        if self.blur is not None:
            phases, fixed = phases + self.blur, fixed.astype(np.complex64)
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
        launched = self._beams.darkness()
        launched[self.readings.lit[self.steps], 0, np.arange(len(self.steps))] = 1
        return self._beams.forward(launched)

    @cached_property
    def _arriving(self) -> Complex:
        return self._fields[1][self._beams.sweep.outputs, 0].T

    def in_parts(self, size: int) -> Iterator["Prediction"]:
        """With at most so many steps each, which bounds the memory and keeps the work in the cache."""
        return (replace(self, steps=self.steps[low : low + size]) for low in range(0, len(self.steps), size))
