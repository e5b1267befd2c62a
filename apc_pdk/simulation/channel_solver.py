"""This module treats a waveguide's modes, optical carriers and time bins as separate channels."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from apc_pdk.devices.ports import A, port_of
from apc_pdk.devices.propagation import (
    DB_PER_NEPER,
    LIGHT_UM_PER_PS,
    beta_rad_per_um,
    waveguide_length_um,
    waveguide_loss_db,
)
from apc_pdk.encodings.channels import Channel, channels, multiplexed
from apc_pdk.errors import BuildError
from apc_pdk.graph import forward_order
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.netlist import Length, Link, Netlist, Pin, Settings
from apc_pdk.simulation.problem import Problem
from apc_pdk.simulation.sweep import Complex, Real

SAME_BIN_UM = 0.1
"""Light is in a time bin if its path has the bin's length to within this, as paths that interfere do."""
_Waves = dict[tuple[int, Length, int], Complex]
"""This holds fields as wavelengths × inputs, by their carrier and the straight and bends behind them."""

_FarEnds = dict[Pin, tuple[Pin, Link]]
"""For each port, this gives the port at the other end of its waveguide, and that waveguide."""


def with_modes_apart(netlist: Netlist) -> Netlist:
    """Returns the netlist with each two-mode fibre facet split in two, so that each mode is a port.

    The chip's port `psi` becomes `psi[0]` and `psi[1]`, and a single-mode solver can then be used. A mode
    passes on only to a port that abuts the facet and carries it too. A netlist that is already split is
    returned as it is.
    """
    devices = dict(netlist.devices)
    modes_at = {
        (name, port): modes for name, device in devices.items() for port, modes in device.type.modes.items()
    }
    linked_pins = (pin for link in netlist.links for pin in (link.a, link.b))
    if not modes_at or any(port not in devices[name].type.ports for name, port in linked_pins):
        return netlist
    links = []
    for link in netlist.links:
        ends = link.a, link.b
        if not any(end in modes_at for end in ends):
            links.append(link)
        elif modes_at.get(link.a) == modes_at.get(link.b) and not (link.straight_nm or link.bends):
            for mode in range(len(modes_at[link.a])):
                pins = []
                for name, port in ends:
                    if netlist.devices[name].type.external:
                        devices.pop(name, None)
                        devices[f"{name}[{mode}]"] = netlist.devices[name]
                        pins.append((f"{name}[{mode}]", port))
                    else:
                        pins.append((name, port_of(port, mode)))
                links.append(Link(pins[0], pins[1]))
    return Netlist(devices, tuple(links))


def channel_transfer(problem: Problem, settings: Settings, wavelengths_nm: Real) -> Complex:
    """Returns the transfer matrices of a chip whose signals are multiplexed in time or in frequency.

    The axes are wavelengths × output channels × input channels, where a channel is one time bin or optical
    carrier at a port. Light counts only if it arrives in an output's bin and on its carrier. A wavelength is
    that of carrier 0. Raises BuildError if the netlist has a loop.
    """
    technology = problem.technology
    inputs = list(channels(problem.inputs, problem.converters).values())
    outputs = list(channels(problem.outputs, problem.converters).values())
    in_time_bins = multiplexed(problem.converters) == "time"

    def delay_ps(straight_nm: float, bends: int) -> float:
        return group_delay_ps(technology, waveguide_length_um(technology, straight_nm, bends))

    arriving = _arriving_light(problem, inputs, settings, wavelengths_nm)
    delays_ps = [
        delay_ps(straight_nm, bends) for waves in arriving.values() for _, straight_nm, bends in waves
    ]
    first_ps = min(delays_ps, default=0.0)
    launched_ps = np.array([channel.time_ps for channel in inputs])
    matrices = np.zeros((len(wavelengths_nm), len(outputs), len(inputs)), complex)
    for row, channel in enumerate(outputs):
        for (carrier, straight_nm, bends), wave in arriving[channel.port].items():
            if carrier != channel.carrier:
                continue
            if in_time_bins:
                late_ps = launched_ps + delay_ps(straight_nm, bends) - first_ps - channel.time_ps
                wave = np.where(abs(late_ps) <= delay_ps(SAME_BIN_UM * 1000, 0), wave, 0)
            matrices[:, row] += wave
    return matrices


def _arriving_light(
    problem: Problem, inputs: Sequence[Channel], settings: Settings, wavelengths_nm: Real
) -> dict[str, _Waves]:
    """Returns all the light at each output port of a time- or frequency-multiplexed chip, wanted or not.

    Each input channel is lit with a unit field. A port's fields, as wavelengths × inputs, are keyed by their
    optical carrier and by the straight length in nm and the number of bends that they have passed.
    """
    technology = problem.technology
    spacings_ghz = (
        converter.separation for converter in problem.converters if converter.encoding == "frequency"
    )
    spacing_ghz = max(spacings_ghz, default=0)
    far_ends: _FarEnds = {}
    for link in problem.netlist.links:
        far_ends[link.a] = link.b, link
        far_ends[link.b] = link.a, link
    leaving: dict[Pin, _Waves] = defaultdict(lambda: defaultdict(complex))  # type: ignore[arg-type]
    for column, channel in zip(np.eye(len(inputs)), inputs, strict=True):
        leaving[channel.port, A][channel.carrier, 0, 0] += np.tile(column, (len(wavelengths_nm), 1))
    arriving: dict[str, _Waves] = {port: {} for port in problem.outputs}
    for pin in _forward_pins(problem, far_ends, [*leaving]):
        (name, entry), link = far_ends[pin]
        device = problem.netlist.devices[name]
        length_um = waveguide_length_um(technology, link.straight_nm, link.bends)
        loss_db = waveguide_loss_db(technology, link.straight_nm, link.bends)
        for (carrier, straight_nm, bends), wave in leaving.pop(pin, {}).items():
            carrier_nm = 1 / (1 / wavelengths_nm + carrier * spacing_ghz / LIGHT_UM_PER_PS / 1e6)
            phase = beta_rad_per_um(technology, carrier_nm) * length_um
            wave = wave * np.exp(1j * phase - loss_db / DB_PER_NEPER)[:, None]
            straight_nm += link.straight_nm
            bends += link.bends
            if name in arriving:
                arriving[name][carrier, straight_nm, bends] = wave
                continue
            history = carrier + device.type.shift, straight_nm + device.length_nm, bends
            scattered = device.type.s_parameters(technology, device, carrier_nm, settings.get(name, 0.0))
            for (start, end), amplitude in scattered.items():
                if start == entry != end:
                    leaving[name, end][history] += wave * np.reshape(amplitude, (-1, 1))
    return arriving


def _forward_pins(problem: Problem, far_ends: _FarEnds, starts: Sequence[Pin]) -> list[Pin]:
    """Returns the device ports by which light from `starts` leaves, each after all those that feed it.

    `far_ends` gives the port at the other end of each port's waveguide. Raises BuildError for a loop.
    """
    technology = problem.technology

    def onward(pin: Pin) -> list[tuple[Pin, Pin]]:
        (name, entry), _ = far_ends[pin]
        device = problem.netlist.devices[name]
        pairs = device.type.s_parameters(technology, device, technology.waveguide.wavelength_nm, 0.0)
        exits = [(name, end) for start, end in pairs if start == entry != end]
        return [(exit_pin, exit_pin) for exit_pin in exits if exit_pin in far_ends]

    order, closing = forward_order(starts, onward)
    if closing:
        cause = f"Light returns to '{closing[0][0]}', and time bins and carriers are not solved in a loop."
        raise BuildError(cause, "Use the space, mode or polarisation encoding.")
    return order
