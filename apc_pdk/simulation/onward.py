"""This module gives the foundry model, less reflection and crosstalk, as changes to paths and couplers.

Any 2×2 matrix is a coupler of complex angle with a factor at each port. So elimination, the Kerr effect and
the statistical model can all take in what the data say of the light that goes onward.
"""

from collections import Counter

import numpy as np

from apc_pdk.devices.foundry_model import FoundryDevice, FoundryModel, nominal_matrices
from apc_pdk.devices.ports import opposite, port_of
from apc_pdk.simulation.netlist import Settings
from apc_pdk.simulation.network import Network
from apc_pdk.simulation.sweep import Angles, Complex, Real


def deviations(network: Network, model: FoundryModel, wavelengths_nm: Real) -> tuple[Complex, Complex]:
    """Returns how a foundry's S-parameter data change a circuit from its ideal model, for forward light.

    The first array, paths × wavelengths, multiplies the transmission of each waveguide path between couplers.
    The second, couplers × wavelengths, adds to each coupler's mixing angle.
    """
    devices = network.netlist.devices
    inputs = len(network.inputs)
    # The rows beyond the paths stand for the far ends of cut paths and for darkness.
    factors = np.ones((len(network.paths) + len(network.sweep.cuts) + 1, len(wavelengths_nm)), complex)
    angles = np.zeros((len(network.nodes), len(wavelengths_nm)), complex)
    passed = Counter(
        (devices[name].kind, index)
        for index, path in enumerate(network.paths)
        for name in (*path.heaters, *path.amplifiers, *(name for name, _ in path.crossings))
    )
    for kind, data in model.devices.items():
        if len(data.type.ports) == 1:
            continue
        ratio = data.ratio(wavelengths_nm)
        counts = [
            path.bends if data.type.routed else passed[kind, number]
            for number, path in enumerate(network.paths)
        ]
        if any(counts):
            factors[: len(counts)] *= ratio ** np.array(counts)[:, None]
        sides: dict[str, list[int]] = {}
        for index, (name, side) in enumerate(network.nodes):
            if devices[name].kind == kind:
                sides.setdefault(side, []).append(index)
        for side, nodes in sides.items():
            first = inputs + 2 * np.array(nodes)
            if data.type.setting or not data.type.mixes:
                factors[[first, first + 1]] *= ratio
                continue
            nominal = network.fixed_angles[nodes[0]]
            angle, upper, lower, entering = _as_coupler(data, side, nominal, wavelengths_nm)
            angles[nodes] = angle - nominal
            factors[first] *= upper
            factors[first + 1] *= lower
            factors[network.sweep.feeds[nodes, 1]] *= entering
    factors[network.sweep.cuts] *= factors[len(network.paths) : -1]
    return factors[: len(network.paths)], angles


def shared_factor(network: Network, model: FoundryModel, settings: Settings, wavelengths_nm: Real) -> Complex:
    """Returns the loss and phase that a foundry's S-parameter data add to all of a chip's routes alike.

    The result is a complex factor for each wavelength: a mean over the routes from inputs to outputs,
    weighted by their power in the nominal model. The routes do not interfere in that mean, so dividing by it
    can hide no resonance, no shifted fringe and no leak of an attenuator.
    """
    sweep = network.sweep
    values = network.values([settings])
    factors, added = deviations(network, model, wavelengths_nm)
    gains = network.gains(values)
    angles = network.angles(values)

    def products(nominal: Angles, with_data: Complex) -> Complex:
        """Stacks |nominal|², |with_data|² and with_data × conj(nominal) on a new second axis.

        The two are the same amplitudes without and with the foundry's S-parameter data.
        """
        return np.stack(
            np.broadcast_arrays(abs(nominal) ** 2, abs(with_data) ** 2, with_data * nominal.conj()), 1
        )

    paths = products(gains, gains * factors)
    bar, cross = (products(part(angles), part(angles + added))[:, None] for part in (np.cos, np.sin))
    ends = np.zeros((sweep.paths + len(sweep.cuts) + 1, *paths.shape[1:]), complex)
    ends[: sweep.inputs] = paths[: sweep.inputs]
    # A loop is followed only as far as light needs to reach an output.
    for _ in range(len(sweep.cuts) + 1):
        for low, high in sweep.levels:
            leaving = slice(sweep.inputs + 2 * low, sweep.inputs + 2 * high)
            entering = ends[sweep.feeds[low:high]]
            mixed = bar[low:high] * entering + cross[low:high] * entering[:, ::-1]
            ends[leaving] = mixed.reshape(paths[leaving].shape) * paths[leaving]
        nominal, with_data, overlap = ends[sweep.outputs].sum(axis=0)
        if nominal.all():
            return np.sqrt(with_data.real / nominal.real) * np.exp(1j * np.angle(overlap))
        ends[sweep.paths : -1] = ends[sweep.cuts]
    return np.ones(len(wavelengths_nm), complex)


def _as_coupler(data: FoundryDevice, side: str, nominal: float, wavelengths_nm: Real) -> tuple[Complex, ...]:
    """Rewrites a coupler's S-parameter data as an ideal coupler of complex angle, with three port factors.

    Light enters by `side`, `a` or `b`. The result is the mixing angle nearest the `nominal` one, the complex
    factors on the upper and the lower output, and that on the lower input, each for every wavelength.
    """
    entrances = [port_of(side, rail) for rail in (0, 1)]
    columns = [data.type.ports.index(port) for port in entrances]
    rows = [data.type.ports.index(opposite(port)) for port in entrances]
    through = nominal_matrices(data.type, data.technology, wavelengths_nm)[:, rows[0], columns[0]] / np.cos(
        nominal
    )
    (a, b), (c, d) = data.matrices(wavelengths_nm)[:, rows][..., columns].transpose(1, 2, 0) / through
    angle = np.arctan(np.sqrt(-b * c / (a * d)) * np.sign(nominal))
    lower = c / (1j * np.sin(angle))
    return angle, a / np.cos(angle), lower, d / (lower * np.cos(angle))
