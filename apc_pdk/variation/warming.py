"""How heat spreads over a layout: the phase that each waveguide gets from each heater, for a law of distance.

A *site* is a place that can gain phase. The sites are the paths, and then the tunable couplers.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import sparse

from apc_pdk.devices.ports import B, opposite, side_of
from apc_pdk.simulation.sweep import Complex, Index, Real
from apc_pdk.variation.hardware import Hardware

Laws = Callable[[Real], Iterable[Real]]
"""Such a function takes distances from a heater in µm, and gives the temperatures there under each of its
laws.
"""
_STEP_UM = 30.0
_HEATER_POINTS = 6
_AT_ONCE = 2**20


def from_heaters(hardware: Hardware, laws: Laws) -> Real:
    """Returns the thermal crosstalk if heat reaches only other heaters, by their centres' distance.

    `laws` maps distances in µm to the temperatures under each of several models. The result is the phase for
    1 rad of a heater's own, as models × (waveguides, then tunable couplers) × driven devices.
    """
    between_heaters = np.where(hardware.neighbours, np.array(list(laws(hardware.distances_um))), 0.0)
    return hardware.shifter_sites @ between_heaters


def over_waveguides(hardware: Hardware, laws: Laws) -> Real:
    """Returns the thermal crosstalk from each heater to every waveguide, integrated along their routes.

    `laws` maps distances in µm to the temperatures under each of several models. The result is models ×
    (waveguides, then tunable couplers) × driven devices. A waveguide as long as a heater, all at one
    distance, gets the model's value at that distance. A heater's effect on its own waveguide is left out,
    since that is its efficiency. `hardware` must hold the routes read from the GDS.
    """
    network = hardware.network
    count = len(list(laws(np.ones(1))))
    phases = np.zeros((count, *hardware.shifter_sites.shape))
    heaters = np.flatnonzero(hardware.thermal)
    if not len(heaters):
        return phases
    pins = _routes_by_pin(hardware)
    ends = np.array([_ends(hardware, pins, network.driven[heater]) for heater in heaters])
    sources = ends[:, :1] + np.diff(ends) * (np.arange(_HEATER_POINTS) + 0.5) / _HEATER_POINTS
    sites, points, lengths = _pieces(hardware, pins)
    summing = sparse.csc_array((lengths, (sites, np.arange(len(sites)))), (phases.shape[1], len(sites)))
    for part in np.array_split(np.arange(len(sites)), 1 + len(sites) * sources.size // _AT_ONCE):
        distances = abs((points[part, None, None] - sources.T).astype(np.complex64))
        for index, temperatures in enumerate(laws(distances)):
            phases[index][:, heaters] += summing[:, part] @ temperatures.mean(axis=1)
    phases[..., heaters] /= np.median(abs(np.diff(ends)))
    return np.where(hardware.shifter_sites == 0, phases, 0.0)


def as_crosstalk(hardware: Hardware, warming: Real) -> Real:
    """Converts the heating of plain waveguides into crosstalk between phase shifters that has the same
    effect.

    `warming` is each driven device's phase on each waveguide and then on each tunable coupler. The result is
    driven devices × driven devices.
    """
    network = hardware.network
    paths = len(hardware.network.paths)
    crosstalk = -hardware.tree.cancelling(warming[:paths], len(network.driven))
    crosstalk[network.tunables[0]] = warming[paths:]
    return crosstalk


def _routes_by_pin(hardware: Hardware) -> dict[tuple[str, str], tuple[Complex, tuple[str, str]]]:
    """Maps each (device, port) to the waveguide that leaves it, as x + iy in µm, and the port that it
    reaches.
    """
    assert hardware.survey
    pins = {}
    netlist = hardware.network.netlist
    drawn = hardware.survey.routes

    def inner(name: str, port: str) -> complex:
        """Returns the point, as x + iy in µm, that stands for a port inside a ring resonator.

        A ring is modelled as several devices, and the port of the one called `name` is put on the ring's west
        or east side.
        """
        device = netlist.devices[name]
        return complex(device.x_um + device.radius_nm / 1000 * (1 if side_of(port) == B else -1), device.y_um)

    # The links between a ring's parts are not drawn, and are taken to run across it.
    joints = (np.array([inner(*link.a), inner(*link.b)]) for link in netlist.links[len(drawn) :])
    for link, route in zip(netlist.links, (*drawn, *joints), strict=True):
        pins[link.a], pins[link.b] = (route, link.b), (route[::-1], link.a)
    return pins


def _ends(hardware: Hardware, pins: dict, name: str) -> list[complex]:
    """Returns the two ends of the named device, as x + iy in µm: the mean of its ports on each side.

    `pins` maps each (device, port) to the route of the waveguide that leaves it, and the port at its far end.
    """
    points = [pins[name, port][0][0] for port in sorted(hardware.netlist.devices[name].type.ports)]
    return np.reshape(points, (2, -1)).mean(axis=1).tolist()


def _pieces(hardware: Hardware, pins: dict) -> tuple[Index, Complex, Real]:
    """Cuts every waveguide and tunable coupler into pieces of up to 30 µm, over which heat is summed.

    Returns three arrays: the index of what each piece belongs to, its middle as x + iy in µm, and its length.
    """
    network = hardware.network

    def lines() -> Iterator[Complex]:
        """Yields the corners, as x + iy in µm, of each waveguide and then of each tunable coupler."""
        for path in network.paths:
            pin = path.start
            routes = []
            # The two waveguides of a node are close, so both are taken to run down its middle.
            if path.source:
                ends = np.array(_ends(hardware, pins, pin[0]))
                routes.append(ends[np.argsort(-abs(ends - pins[pin][0][0]))])
            while pin in pins:
                route, far = pins[pin]
                routes.append(route)
                pin = ("", "") if far == path.end else (far[0], opposite(far[1]))
            yield np.concatenate(routes or [np.zeros(1, complex)])
        for index in network.tunables[0]:
            yield np.array(_ends(hardware, pins, network.driven[index]))

    pieces = []
    for site, corners in enumerate(lines()):
        along = np.concatenate([[0], np.cumsum(abs(np.diff(corners)))])
        count = 1 + int(along[-1] / _STEP_UM)
        middles = np.interp((np.arange(count) + 0.5) * along[-1] / count, along, corners)
        pieces.append((np.full(count, site), middles, np.full(count, along[-1] / count)))
    sites, points, lengths = map(np.concatenate, zip(*pieces, strict=True))
    return sites, points, lengths
