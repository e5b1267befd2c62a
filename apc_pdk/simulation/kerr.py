"""This module propagates light through a chip with Kerr gates, in which its phase follows its power."""

import math
from dataclasses import dataclass

import numpy as np

from apc_pdk.devices.foundry_model import FoundryModel
from apc_pdk.devices.propagation import two_photon_ratio
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Settings
from apc_pdk.simulation.network import Network, power_gain
from apc_pdk.simulation.onward import deviations
from apc_pdk.simulation.sweep import Angles, Complex, Real
from apc_pdk.theory.gates import kerr_factor
from apc_pdk.theory.kerr import TooStrongError, coupled, ring_phase


def kerr_fields(
    network: Network,
    settings: Settings,
    launched: Complex,
    wavelengths_nm: Real | None,
    foundry: FoundryModel | None,
    two_photon: bool,
) -> Complex:
    """Returns the output fields of a chip with Kerr-nonlinear devices, for the input fields `launched`.

    Both are ports × samples, in √W. With `wavelengths_nm`, there is a sample for each wavelength. `foundry`
    gives S-parameter data for some devices, whose reflection and crosstalk are left out. `two_photon` adds
    two-photon absorption, which is otherwise not modelled.
    """
    technology = network.technology
    samples = launched.reshape(len(network.inputs), -1).T[..., None]
    values = network.values([settings])
    gains = network.gains(values, wavelengths_nm)
    angles: Angles = network.angles(values)
    if foundry:
        if wavelengths_nm is None:
            wavelengths_nm = np.array([technology.waveguide.wavelength_nm])
        foundry.require_range(wavelengths_nm)
        gain_factors, added_angles = deviations(network, foundry, wavelengths_nm)
        gains = gains * gain_factors
        angles = angles + added_angles
    absorption = two_photon_ratio(technology) if two_photon else 0.0
    equivalent = KerrGates(network, values).lit(gains, angles, samples, absorption)
    leaving = (network.sweep.transfer(*equivalent) @ samples)[..., 0].T
    return leaving.reshape(len(network.outputs), *launched.shape[1:])


@dataclass(frozen=True)
class _KerrNode:
    """A Kerr node is a nonlinear coupler, or a ring's coupler, whose first exit returns to its first
    entrance.
    """

    index: int
    exits: slice
    rad_per_w: float
    loss_db: float
    ring: bool


class KerrGates:
    """This class finds a network's nonlinear parts, and applies them: spirals, Kerr couplers and rings.

    `values` are the settings, as driven devices × batch, from which the amplifiers' gains are taken. Raises
    BuildError if a nonlinear part lies in a loop.
    """

    def __init__(self, network: Network, values: Real) -> None:
        self.sweep = network.sweep
        technology = network.technology
        self.spirals: dict[int, list[Real]] = {}
        """For each path with spirals, this gives each spiral's phase for one watt at the path's start."""
        self.nodes: list[_KerrNode] = []
        states = [dict(zip(network.driven, column, strict=True)) for column in values.T]
        looped = [path.start[0] for path in network.paths if path.spirals and path.in_loop]
        for index, path in enumerate(network.paths):
            for kerr, point in path.spirals:
                rates = np.array([kerr * power_gain(point, settings) for settings in states])
                self.spirals.setdefault(index, []).append(rates)
        for index, node in enumerate(network.nodes):
            device = network.netlist.devices[node[0]]
            rad_per_w = device.type.kerr_rad_per_w(technology, device)
            if rad_per_w:
                first = len(network.inputs) + 2 * index
                exits = slice(first, first + 2)
                upper, lower = network.paths[exits]
                ring = upper.target == node
                if lower.in_loop or (upper.in_loop and not ring):
                    looped.append(node[0])
                self.nodes.append(
                    _KerrNode(index, exits, rad_per_w, device.type.kerr_loss_db(technology, device), ring)
                )
        if looped:
            name = looped[0]
            cause = f"The nonlinear gate at '{name}' lies in a loop, which may have several steady states."
            raise BuildError(cause, "Move the nonlinear gate out of the loop.")

    def __len__(self) -> int:
        return len(self.spirals) + len(self.nodes)

    def most_rad_per_w(self, gains: Complex, angles: Angles) -> float:
        """Returns the greatest Kerr phase in any of a chip's nonlinear devices, per watt at one input.

        `gains` are the transmissions between couplers, and `angles` the couplers' mixing angles, for weak
        light. A ring's phase is multiplied by its resonant enhancement.
        """
        if not self:
            return 0.0
        powers = np.abs(self.sweep.fields(gains, angles)) ** 2
        phases = [sum(rates, np.zeros(1))[:, None] * powers[:, path] for path, rates in self.spirals.items()]
        for node in self.nodes:
            if node.ring:
                lost = 1 - np.abs(np.cos(angles[node.index]) * gains[node.exits.start])
                phases.append(node.rad_per_w * powers[:, node.exits.start] / lost[:, None])
            else:
                phases.append(node.rad_per_w * powers[:, node.exits].sum(axis=1))
        return max(float(phase.max()) for phase in phases)

    def lit(
        self, linear: Complex, angles: Angles, launched: Complex, absorption: float
    ) -> tuple[Complex, Angles]:
        """Returns the gains and angles of a linear chip that treats `launched` as this Kerr chip does.

        Gains are the complex transmissions of the waveguides between couplers, and angles are the couplers'
        mixing angles. `linear` and `angles` are those for weak light. `launched` holds the input fields as
        batch × inputs × 1, in √W. `absorption` is the two-photon loss in nepers for each radian of Kerr
        phase.
        """
        sweep = self.sweep
        batch = max(len(launched), linear.shape[1])
        gains = linear
        lit_angles = angles
        previous = None
        # No gate feeds itself, so each pass makes one more of those in series exact.
        for _ in range(len(self)):
            fields = (sweep.fields(gains, lit_angles) @ launched)[..., 0].T
            slots = np.vstack([fields * gains, np.zeros((len(sweep.cuts) + 1, batch))])
            entering = [slots[sweep.feeds[node.index]] for node in self.nodes]
            watched = np.vstack([fields[list(self.spirals)], *entering])
            if previous is not None and np.allclose(watched, previous, rtol=1e-14, atol=0):
                break
            gains = linear * np.ones(batch)
            previous = watched
            lit_angles = angles * np.ones(batch) if self.nodes else angles
            try:
                for node, light in zip(self.nodes, entering, strict=True):
                    apply_gate = _fill_ring if node.ring else _couple
                    apply_gate(node, light, absorption, gains, lit_angles, fields)
            except TooStrongError as error:
                raise BuildError(f"A nonlinear gate would get {error}.", "Use less power.") from None
            for path, spirals in self.spirals.items():
                for rates in spirals:
                    factor = kerr_factor(rates * np.abs(fields[path]) ** 2, absorption)
                    gains[path] = gains[path] * factor
                    fields[path] = fields[path] * factor
        return gains, lit_angles


def _fill_ring(
    node: _KerrNode, light: Complex, absorption: float, gains: Complex, angles: Angles, fields: Complex
) -> None:
    """Applies a ring resonator's steady-state Kerr phase and two-photon loss to its round trip, in place.

    `node` is the ring's coupler, and `light` the two fields that enter it. `gains` holds the complex
    transmissions of the waveguides between couplers, of which the ring's is changed.
    """
    angle = angles[node.index]
    arc = node.exits.start
    drive = node.rad_per_w * np.abs(np.sin(angle) * light[1]) ** 2
    gains[arc] *= np.exp((1j - absorption) * ring_phase(drive, np.cos(angle) * gains[arc], absorption))


def _couple(
    node: _KerrNode, light: Complex, absorption: float, gains: Complex, angles: Angles, fields: Complex
) -> None:
    """Replaces a Kerr-nonlinear coupler, in place, by a linear one with the same two outputs for `light`.

    `light` holds the two fields that enter the coupler `node`. Its mixing angle in `angles` becomes 0 or π/4,
    whichever lights both exits, and the transmissions of its exit waveguides in `gains` make up the rest.
    `fields` gets the outputs.
    """
    fields[node.exits] = leaving = coupled(
        light, node.rad_per_w, angles[node.index], node.loss_db, absorption
    )
    mixed = (light + 1j * light[::-1]) / 2**0.5
    mixing = np.abs(mixed).min(axis=0) > np.abs(light).min(axis=0)
    angles[node.index] = np.where(mixing, math.pi / 4, 0.0)
    plain = np.where(mixing, mixed, light)
    gains[node.exits] *= np.divide(leaving, plain, out=np.ones_like(leaving), where=plain != 0)
