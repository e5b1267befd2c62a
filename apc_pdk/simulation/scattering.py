"""This module solves any netlist as one sparse linear system, with loops, reflections and any ports.

The unknown b is the wave that leaves each port. Links carry it to the ports that they join, a = C·b, and
devices scatter what arrives, so (I − S·C)·b is the light that is launched.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from apc_pdk.devices.base import Device, SParameters
from apc_pdk.devices.foundry_model import FoundryModel
from apc_pdk.devices.ports import A
from apc_pdk.devices.propagation import DB_PER_NEPER, beta_rad_per_um, waveguide_length_um, waveguide_loss_db
from apc_pdk.simulation.netlist import Netlist, Pin, Settings
from apc_pdk.simulation.sweep import Complex, Real, unsteady
from apc_pdk.technology import Technology

_UNKNOWNS = 2**14
"""One factorisation holds about this many unknowns. Wavelengths are solved together, as its blocks."""


_Feeds = dict[Pin, list[tuple[Pin, Complex]]]
"""For the wave that leaves a port, this lists each port by which it leaves the next device, and the gain."""
_Arrivals = dict[Pin, tuple[Pin, Complex]]
"""For each port, this gives the port at the other end of its waveguide, and that waveguide's transmission."""


def sparse_transfer(
    netlist: Netlist,
    technology: Technology,
    inputs: Sequence[str],
    outputs: Sequence[str],
    settings: Settings,
    wavelengths_nm: Real,
    foundry: FoundryModel | None = None,
) -> Complex:
    """Returns a netlist's transfer matrices, as wavelengths × outputs × inputs, by sparse LU factorisation.

    Loops and reflections are included. `foundry` gives S-parameter data for some devices. Raises BuildError
    if there is no steady state.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    most_wavelengths = max(1, 16 * _UNKNOWNS // max(1, len(netlist.links)))
    if len(wavelengths_nm) > most_wavelengths:
        chunks = np.split(wavelengths_nm, range(most_wavelengths, len(wavelengths_nm), most_wavelengths))
        problem = netlist, technology, inputs, outputs, settings
        return np.concatenate([sparse_transfer(*problem, chunk, foundry) for chunk in chunks])
    foundry = foundry or FoundryModel({})
    arrivals = _arrivals(netlist, technology, wavelengths_nm, foundry)
    feeds = _feeds(netlist, technology, settings, wavelengths_nm, foundry, arrivals)

    # Only the waves that the inputs reach are unknowns. Without reflections, that is half of them.
    lit = [(name, A) for name in inputs]
    unknown_of = {pin: index for index, pin in enumerate(lit)}
    rows, columns, values = [], [], []
    for source in lit:
        for pin, gain in [(source, -np.ones(len(wavelengths_nm))), *feeds.get(source, ())]:
            if pin not in unknown_of:
                unknown_of[pin] = len(unknown_of)
                lit.append(pin)
            rows.append(unknown_of[pin])
            columns.append(unknown_of[source])
            values.append(-gain)

    count = len(lit)
    entries = np.array(values, complex).T
    ends = {row: arrivals[name, A] for row, name in enumerate(outputs) if (name, A) in arrivals}
    matrices = np.zeros((len(wavelengths_nm), len(outputs), len(inputs)), complex)
    step = max(1, _UNKNOWNS // count)
    for low in range(0, len(wavelengths_nm), step):
        part = slice(low, low + step)
        blocks = entries[part]
        offsets = count * np.arange(len(blocks))[:, None]
        system = sparse.csc_array((blocks.ravel(), ((rows + offsets).ravel(), (columns + offsets).ravel())))
        launched = np.tile(np.eye(count, len(inputs), dtype=complex), (len(blocks), 1))
        try:
            waves = splu(system).solve(launched).reshape(len(blocks), count, -1)
        except RuntimeError:
            raise unsteady() from None
        for row, (source, carried) in ends.items():
            if source in unknown_of:
                matrices[part, row] = carried[part, None] * waves[:, unknown_of[source]]
    return matrices


def _arrivals(
    netlist: Netlist, technology: Technology, wavelengths_nm: Real, foundry: FoundryModel
) -> _Arrivals:
    """Returns, for each port, the port that its waveguide comes from and the transmission from there."""
    beta = beta_rad_per_um(technology, wavelengths_nm)
    per_bend = foundry.per_bend(wavelengths_nm)

    # A chip repeats a few waveguides many times.
    @cache
    def along(straight_nm: float, bends: int) -> Complex:
        size = technology, straight_nm, bends
        exponent = 1j * beta * waveguide_length_um(*size) - waveguide_loss_db(*size) / DB_PER_NEPER
        return np.exp(exponent) * per_bend**bends

    arrivals: _Arrivals = {}
    for link in netlist.links:
        carried = along(link.straight_nm, link.bends)
        arrivals[link.a] = link.b, carried
        arrivals[link.b] = link.a, carried
    return arrivals


def _feeds(
    netlist: Netlist,
    technology: Technology,
    settings: Settings,
    wavelengths_nm: Real,
    foundry: FoundryModel,
    arrivals: _Arrivals,
) -> _Feeds:
    """Returns, for light that leaves each port, the complex transmission to each exit of the next device.

    `arrivals` gives the port at the far end of each port's waveguide, and that waveguide's transmission.
    """

    # A chip repeats a few devices many times.
    @cache
    def scattered(device: Device, setting: float) -> SParameters:
        if device.kind in foundry.devices:
            amplitudes = foundry.devices[device.kind].s_parameters(wavelengths_nm, setting)
        else:
            amplitudes = device.type.s_parameters(technology, device, wavelengths_nm, setting)
        return {pair: amplitude for pair, amplitude in amplitudes.items() if np.any(amplitude)}

    feeds: _Feeds = {}
    for name, device in netlist.devices.items():
        unplaced = replace(device, x_um=0.0, y_um=0.0)
        for (entering, leaving), amplitude in scattered(unplaced, settings.get(name, 0.0)).items():
            if (name, entering) in arrivals:
                source, carried = arrivals[name, entering]
                feeds.setdefault(source, []).append(((name, leaving), amplitude * carried))
    return feeds
