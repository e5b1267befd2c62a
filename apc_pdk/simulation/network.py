"""A netlist compiled for the solver, and the transfer matrices that it gives."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.errors import InputError
from apc_pdk.simulation.models import DB_PER_NEPER, amplifier_phase_rad, beta_rad_per_um, fixed_angle
from apc_pdk.simulation.netlist import Netlist, Settings
from apc_pdk.simulation.sweep import Complex, Index, Real, Sweep
from apc_pdk.simulation.tracing import Node, Path, Point, check_ports, trace

if TYPE_CHECKING:
    from apc_pdk.technology import Technology


@dataclass(frozen=True, eq=False)
class Network:
    """What light from some inputs meets on a chip. Compile it once, and solve it for many settings.

    A heater or a tunable coupler that has no setting is unpowered, at 0.
    """

    technology: Technology
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    paths: tuple[Path, ...]
    nodes: tuple[Node, ...]
    sweep: Sweep
    driven: tuple[str, ...]
    """The devices that light reaches and that have a setting. `values` are in this order."""
    length_um: Real
    loss_db: Real
    fixed_angles: Real
    heaters: Index
    """2 × n: a place in `driven`, over the path on which that device lies."""
    amplifiers: Index
    """Likewise."""
    tunables: Index
    """Likewise, over a node."""

    def transfer(self, settings: Settings, wavelengths_nm: ArrayLike | None = None) -> Complex:
        """Outputs × inputs, or wavelengths × outputs × inputs."""
        values = self.values([settings])
        if wavelengths_nm is None:
            return self.sweep.transfer(self.gains(values), self.angles(values))[0]
        wavelengths = np.asarray(wavelengths_nm, float)
        matrices = self.sweep.transfer(self.gains(values, wavelengths.ravel()), self.angles(values))
        return matrices.reshape(*wavelengths.shape, *matrices.shape[1:])

    def transfers(self, states: Sequence[Settings]) -> Complex:
        """States × outputs × inputs, at the technology's wavelength."""
        values = self.values(states)
        return self.sweep.transfer(self.gains(values), self.angles(values))

    def spectral_radius(self, settings: Settings) -> float:
        """Of the round trip of the loops; 0 without any. At 1 or more, they never settle."""
        if not len(self.sweep.cuts):
            return 0.0
        values = self.values([settings])
        round_trip = self.sweep.round_trip(self.gains(values), self.angles(values))
        return float(np.abs(np.linalg.eigvals(round_trip)).max())

    def values(self, states: Sequence[Settings]) -> Real:
        """Driven devices × states."""
        for index in self.amplifiers[0]:
            if any(self.driven[index] not in settings for settings in states):
                raise InputError(
                    f"The amplifier '{self.driven[index]}' has no setting.", "Give its gain in dB."
                )
        rows = [[settings.get(name, 0.0) for settings in states] for name in self.driven]
        return np.array(rows, float).reshape(len(self.driven), len(states))

    def gains(self, values: Real, wavelengths_nm: Real | None = None) -> Complex:
        """Paths × batch: the transmissions. The batch is of values or, for one column, of wavelengths."""
        wavelengths = [None] if wavelengths_nm is None else wavelengths_nm.tolist()
        betas = [beta_rad_per_um(self.technology, wavelength) for wavelength in wavelengths]
        exponents = np.zeros((len(self.paths), values.shape[1]), complex)
        np.add.at(exponents, self.heaters[1], 1j * values[self.heaters[0]])
        if self.amplifiers.size:
            per_db = 1 / DB_PER_NEPER + 1j * amplifier_phase_rad(self.technology, 1.0)
            np.add.at(exponents, self.amplifiers[1], per_db * values[self.amplifiers[0]])
        # A mesh has few distinct lengths, and the exponential is the costly step.
        lengths, which = np.unique(self.length_um, return_inverse=True)
        delays = np.exp(1j * np.outer(lengths, betas))[which]
        return np.exp(exponents - self.loss_db[:, None] / DB_PER_NEPER) * delays

    def angles(self, values: Real) -> Real:
        """Nodes × batch."""
        angles = np.repeat(self.fixed_angles[:, None], values.shape[1], axis=1)
        angles[self.tunables[1]] = values[self.tunables[0]] / 2
        return angles


def compile_network(
    netlist: Netlist,
    technology: Technology,
    inputs: Sequence[str],
    outputs: Sequence[str],
    *,
    leaking: Collection[str] = (),
) -> Network:
    """Between the waveguide ports of the named gratings or photodiodes, in either direction.

    Each crossing named in `leaking` is a node of angle 0, to which a caller may add crosstalk.
    """
    check_ports(netlist, [*inputs, *outputs])
    if len(set(inputs)) < len(inputs):
        raise InputError("An input is named twice.", "Name each port once.")
    paths, levels = trace(netlist, technology, inputs, frozenset(leaking))
    nodes = [node for level in levels for node in level]
    cuts = [index for index, path in enumerate(paths) if path.cut]
    slots = {path.end: index for index, path in enumerate(paths)}
    slots |= {paths[index].end: len(paths) + cut for cut, index in enumerate(cuts)}
    dark = len(paths) + len(cuts)
    feeds = [slots.get((name, side + digit), dark) for name, side in nodes for digit in "01"]
    sweep = Sweep(
        len(inputs),
        np.array(feeds, np.intp).reshape(-1, 2),
        tuple(pairwise(accumulate(map(len, levels), initial=0))),
        np.array(cuts, np.intp),
        np.array([slots.get((name, "a"), dark) for name in outputs], np.intp),
    )
    places = [
        [(name, index) for index, path in enumerate(paths) for name in path.heaters],
        [(name, index) for index, path in enumerate(paths) for name in path.amplifiers],
        [(name, index) for index, (name, _) in enumerate(nodes) if netlist.devices[name].kind == "tunable"],
    ]
    lit = {name for kind in places for name, _ in kind}
    driven = {name: row for row, name in enumerate(name for name in netlist.devices if name in lit)}
    return Network(
        technology,
        tuple(inputs),
        tuple(outputs),
        tuple(paths),
        tuple(nodes),
        sweep,
        tuple(driven),
        np.array([path.length_um for path in paths]),
        np.array([path.loss_db for path in paths]),
        np.array([fixed_angle(technology, netlist.devices[name]) for name, _ in nodes]),
        *(np.array([(driven[name], at) for name, at in kind], np.intp).reshape(-1, 2).T for kind in places),
    )


def power_gain(point: Point, settings: Settings) -> float:
    """From the start of a path to a point on it."""
    return 10 ** ((sum(settings[name] for name in point.amplifiers) - point.loss_db) / 10)


def transfer(
    netlist: Netlist,
    technology: Technology,
    settings: Settings,
    inputs: Sequence[str],
    outputs: Sequence[str],
    wavelengths_nm: ArrayLike | None = None,
) -> Complex:
    """Outputs × inputs, or wavelengths × outputs × inputs, without the gratings' own loss.

    Swapping the inputs and the outputs gives the backward matrix.
    """
    return compile_network(netlist, technology, inputs, outputs).transfer(settings, wavelengths_nm)
