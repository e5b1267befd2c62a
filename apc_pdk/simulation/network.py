"""A netlist without reflections, as paths between couplers: the solver's fast path, and its derivatives."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.devices import ForwardType
from apc_pdk.devices.ports import A, port_of
from apc_pdk.devices.propagation import DB_PER_NEPER, beta_rad_per_um
from apc_pdk.simulation.netlist import Netlist, Settings, in_parts, require_ports, require_settings
from apc_pdk.simulation.paths import Node, Path, Point, find_paths
from apc_pdk.simulation.sweep import Complex, Index, Real, Sweep
from apc_pdk.technology import Technology


@dataclass(frozen=True, eq=False)
class Network:
    """What light from some inputs meets on a chip. Compile it once, and solve it for many settings.

    A heater or a tunable coupler that has no setting is unpowered, at 0.
    """

    netlist: Netlist
    technology: Technology
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    paths: tuple[Path, ...]
    nodes: tuple[Node, ...]
    sweep: Sweep
    driven: tuple[str, ...]
    """The devices that light reaches and that have a setting. `values` are in this order."""
    per_setting: Complex
    """What a unit of each one's setting adds: to the logarithm of its path's gain, or to its node's angle."""
    length_um: Real
    offset_rad: Real
    loss_db: Real
    fixed_angles: Real
    heaters: Index
    """The phase shifters, as two rows: each one's index in `driven`, and that of its path."""
    amplifiers: Index
    """The same for the amplifiers."""
    tunables: Index
    """The same for the tunable couplers, with a node in place of a path."""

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
        """The round-trip gain of the loops: 0 without any. At 1 or more, they never settle."""
        if not len(self.sweep.cuts):
            return 0.0
        values = self.values([settings])
        round_trip = self.sweep.round_trip(self.gains(values), self.angles(values))
        return float(np.abs(np.linalg.eigvals(round_trip)).max())

    def values(self, states: Sequence[Settings]) -> Real:
        """The settings as an array: driven devices × states."""
        require_settings(self.netlist, (self.driven[index] for index in self.amplifiers[0]), states)
        rows = [[settings.get(name, 0.0) for settings in states] for name in self.driven]
        return np.array(rows, float).reshape(len(self.driven), len(states))

    def gains(self, values: Real, wavelengths_nm: Real | None = None) -> Complex:
        """Paths × batch: the transmissions. The batch is of values or, for one column, of wavelengths."""
        wavelengths = [None] if wavelengths_nm is None else wavelengths_nm.tolist()
        betas = [beta_rad_per_um(self.technology, wavelength) for wavelength in wavelengths]
        if wavelengths_nm is not None:
            values = self._at_wavelengths(values, wavelengths_nm)
        exponents = np.zeros((len(self.paths), values.shape[1]), complex)
        for driven, paths in (self.heaters, self.amplifiers):
            np.add.at(exponents, paths, self.per_setting[driven, None] * values[driven])
        # A mesh has few distinct lengths, and the exponential is the costly step.
        lengths, which = np.unique(self.length_um, return_inverse=True)
        delays = np.exp(1j * np.outer(lengths, betas))[which]
        exponents += 1j * self.offset_rad[:, None]
        return np.exp(exponents - self.loss_db[:, None] / DB_PER_NEPER) * delays

    def _at_wavelengths(self, values: Real, wavelengths_nm: Real) -> Real:
        """The values as they act at each wavelength, or as they are if none depends on the wavelength."""
        types = [cast(ForwardType, self.netlist.devices[name].type) for name in self.driven]
        factors = {kind: kind.setting_factor(self.technology, wavelengths_nm) for kind in set(types)}
        if all(np.ndim(factor) == 0 for factor in factors.values()):
            return values
        return values * np.array([np.broadcast_to(factors[kind], len(wavelengths_nm)) for kind in types])

    def angles(self, values: Real) -> Real:
        """Each coupler's mixing angle in radians, as nodes × batch."""
        angles = np.repeat(self.fixed_angles[:, None], values.shape[1], axis=1)
        angles[self.tunables[1]] += self.per_setting[self.tunables[0], None].real * values[self.tunables[0]]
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
    require_ports(netlist, inputs, outputs)
    netlist = in_parts(netlist, technology)
    types = {name: cast(ForwardType, device.type) for name, device in netlist.devices.items()}
    paths, levels = find_paths(netlist, technology, inputs, frozenset(leaking))
    nodes = [node for level in levels for node in level]
    cuts = [index for index, path in enumerate(paths) if path.cut]
    slots = {path.end: index for index, path in enumerate(paths)}
    slots |= {paths[index].end: len(paths) + cut for cut, index in enumerate(cuts)}
    dark = len(paths) + len(cuts)
    feeds = [slots.get((name, port_of(side, rail)), dark) for name, side in nodes for rail in (0, 1)]
    sweep = Sweep(
        len(inputs),
        np.array(feeds, np.intp).reshape(-1, 2),
        tuple(pairwise(accumulate(map(len, levels), initial=0))),
        np.array(cuts, np.intp),
        np.array([slots.get((name, A), dark) for name in outputs], np.intp),
    )
    places = [
        [(name, index) for index, path in enumerate(paths) for name in path.heaters],
        [(name, index) for index, path in enumerate(paths) for name in path.amplifiers],
        [(name, index) for index, (name, _) in enumerate(nodes) if types[name].setting],
    ]
    lit = {name for kind in places for name, _ in kind}
    driven = {name: row for row, name in enumerate(name for name in netlist.devices if name in lit)}
    return Network(
        netlist,
        technology,
        tuple(inputs),
        tuple(outputs),
        tuple(paths),
        tuple(nodes),
        sweep,
        tuple(driven),
        np.array(
            [types[name].angle_per_setting or types[name].log_gain(technology) for name in driven], complex
        ),
        np.array([path.length_um for path in paths]),
        np.array([path.offset_rad for path in paths]),
        np.array([path.loss_db for path in paths]),
        np.array([types[name].angle(technology, netlist.devices[name]) for name, _ in nodes]),
        *(np.array([(driven[name], at) for name, at in kind], np.intp).reshape(-1, 2).T for kind in places),
    )


def power_gain(point: Point, settings: Settings) -> float:
    """The ratio of the power at a point of a path to that at the path's start."""
    return 10 ** ((sum(settings[name] for name in point.amplifiers) - point.loss_db) / 10)
