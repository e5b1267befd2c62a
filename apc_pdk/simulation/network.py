"""A network is a netlist without reflections, compiled to paths between couplers for fast solution."""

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
    """A network holds the paths and couplers (nodes) that light from some inputs meets on a chip.

    It is compiled once, and solved for many settings. A heater or a tunable coupler that has no setting is
    unpowered, at 0.
    """

    netlist: Netlist
    technology: Technology
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    paths: tuple[Path, ...]
    nodes: tuple[Node, ...]
    sweep: Sweep
    driven: tuple[str, ...]
    """These are the devices that light reaches and that have a setting, in the order of `values`."""
    per_setting: Complex
    """A unit of each driven device's setting adds this to its path's log gain, or to its coupler's angle."""
    length_um: Real
    """Each path has the group delay of this length of plain waveguide."""
    offset_rad: Real
    """Each path has this phase beyond that of its length of plain waveguide."""
    loss_db: Real
    fixed_angles: Real
    """Each coupler has this mixing angle, in rad, when it is not driven."""
    heaters: Index
    """Each column is a phase shifter: its index in `driven`, above the index of its path."""
    amplifiers: Index
    """Each column is an amplifier: its index in `driven`, above the index of its path."""
    tunables: Index
    """Each column is a tunable coupler: its index in `driven`, above its index in `nodes`."""

    def transfer(self, settings: Settings, wavelengths_nm: ArrayLike | None = None) -> Complex:
        """Returns the chip's transfer matrix, as outputs × inputs, or wavelengths × outputs × inputs.

        `settings` gives phases in rad and amplifier gains in dB, by device name.
        """
        values = self.values([settings])
        if wavelengths_nm is None:
            return self.sweep.transfer(self.gains(values), self.angles(values))[0]
        wavelengths = np.asarray(wavelengths_nm, float)
        matrices = self.sweep.transfer(self.gains(values, wavelengths.ravel()), self.angles(values))
        return matrices.reshape(*wavelengths.shape, *matrices.shape[1:])

    def transfers(self, states: Sequence[Settings]) -> Complex:
        """Returns the chip's transfer matrices at the design wavelength, as states × outputs × inputs.

        Each of `states` gives phases in rad and amplifier gains in dB, by device name.
        """
        values = self.values(states)
        return self.sweep.transfer(self.gains(values), self.angles(values))

    def spectral_radius(self, settings: Settings) -> float:
        """Returns the round-trip amplitude gain of the chip's feedback loops, or 0 if it has none.

        It is the largest magnitude among the round-trip matrix's eigenvalues. At 1 or more the light never
        settles.
        """
        if not len(self.sweep.cuts):
            return 0.0
        values = self.values([settings])
        round_trip = self.sweep.round_trip(self.gains(values), self.angles(values))
        return float(np.abs(np.linalg.eigvals(round_trip)).max())

    def values(self, states: Sequence[Settings]) -> Real:
        """Returns the phases and gains of the chip's tunable devices as one array, of devices × states.

        Each of `states` gives those values by device name, and a missing phase is 0. The rows follow
        `driven`.
        """
        require_settings(self.netlist, (self.driven[index] for index in self.amplifiers[0]), states)
        rows = [[settings.get(name, 0.0) for settings in states] for name in self.driven]
        return np.array(rows, float).reshape(len(self.driven), len(states))

    def gains(self, values: Real, wavelengths_nm: Real | None = None) -> Complex:
        """Returns the complex transmission of each waveguide path between couplers, as paths × batch.

        `values` are the phases and gains of the tunable devices, with a column for each configuration. The
        batch runs over those columns or, if wavelengths are given for one column, over the wavelengths.
        """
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
        """Returns the tunable devices' phases and gains, `values`, scaled to their effect at each wavelength.

        An electro-optic phase shifter needs this, since its phase for a given voltage depends on the
        wavelength.
        """
        types = [cast(ForwardType, self.netlist.devices[name].type) for name in self.driven]
        factors = {kind: kind.setting_factor(self.technology, wavelengths_nm) for kind in set(types)}
        if all(np.ndim(factor) == 0 for factor in factors.values()):
            return values
        return values * np.array([np.broadcast_to(factors[kind], len(wavelengths_nm)) for kind in types])

    def angles(self, values: Real) -> Real:
        """Returns each coupler's mixing angle θ in rad, where sin²θ crosses, as couplers × configurations.

        `values` are the phases and gains of the chip's tunable devices, as devices × configurations.
        """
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
    """Returns a netlist reduced to 2×2 couplers and the waveguide paths between them, for fast simulation.

    `inputs` and `outputs` name gratings or photodiodes, and light may go either way between them. Each
    crossing named in `leaking` becomes a coupler of mixing angle 0, to which a caller may add crosstalk.
    Raises BuildError if light meets a device that may reflect.
    """
    require_ports(netlist, inputs, outputs)
    netlist = in_parts(netlist, technology)
    types = {name: cast(ForwardType, device.type) for name, device in netlist.devices.items()}
    paths, levels = find_paths(netlist, technology, inputs, frozenset(leaking))
    nodes = [node for level in levels for node in level]
    cuts = [index for index, path in enumerate(paths) if path.cut]
    slots = {path.end: index for index, path in enumerate(paths)}
    slots |= {paths[index].end: len(paths) + number for number, index in enumerate(cuts)}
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
    lit = {name for group in places for name, _ in group}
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
        *(np.array([(driven[name], at) for name, at in group], np.intp).reshape(-1, 2).T for group in places),
    )


def power_gain(point: Point, settings: Settings) -> float:
    """Returns the optical power at a point along a waveguide path, over that at the path's start.

    `point` holds the loss and names the amplifiers up to there, and `settings` gives their gains in dB.
    """
    return 10 ** ((sum(settings[name] for name in point.amplifiers) - point.loss_db) / 10)
