"""A netlist compiled for the statistical model: what can vary on it, and what can be driven."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from apc_pdk.devices import Device, DeviceType
from apc_pdk.devices.heater import ThermalType
from apc_pdk.devices.ports import A1, B1, rail_of, side_of
from apc_pdk.errors import InputError
from apc_pdk.simulation import Netlist, Network, compile_network
from apc_pdk.simulation.netlist import Pin
from apc_pdk.simulation.sweep import Complex, Index, Real
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.process import Variation
from apc_pdk.variation.offsets import Tree, spanning_tree

_LEAST_SHARE = 1e-4
"""Weaker thermal crosstalk is left out."""


@dataclass(frozen=True, eq=False)
class Survey:
    """A survey is what a GDS shows beyond its netlist: the waveguides' routes and the wires' resistances."""

    routes: tuple[Complex, ...]
    """For each link of the netlist, these are its corners from end `a` to end `b`, as x + iy in µm."""
    driven: tuple[str, ...]
    """These are the names of the driven devices, in the order of the rows of `wire_ohm`."""
    wire_ohm: Real
    """For each pair of driven devices, this is the resistance in Ω of the metal that their currents share."""


@dataclass(frozen=True, eq=False)
class Hardware:
    """Hardware is what all chips made from one layout have in common, compiled for modelling their errors."""

    netlist: Netlist
    network: Network
    """This is the circuit as 2×2 couplers (nodes) and the waveguides between them (paths)."""
    variation: Variation
    """These are the technology's statistics of fabrication errors."""
    coherent: bool
    """This is true if the outputs' phases count, and false if the outputs end on detectors."""
    probes: int
    """One control state is tested with this many settings in a row.

    It is more than 1 if the chip prepares its own inputs, with one setting for each test vector.
    """
    tree: Tree
    """This spanning tree of the waveguides tells which phase shifters cancel which phase errors."""
    couplers: NDArray[np.bool_]
    """For each 2×2 node, this is true if it is a coupler, and false if it is a crossing that leaks."""
    mzis: Index
    """This has a column for each MZI with a phase shifter: the indices of its first and second coupler."""
    survey: Survey | None = None
    """These are the waveguides' routes and the wires' resistances, if they were read from the GDS."""
    tolerant: bool = False
    """This is true if the design asked for MZIs that tolerate errors in their couplers' split."""

    @cached_property
    def devices(self) -> tuple[Device, ...]:
        """Returns the chip's electrically driven devices: phase shifters, tunable couplers and amplifiers."""
        return tuple(self.netlist.devices[name] for name in self.network.driven)

    @cached_property
    def types(self) -> tuple[DeviceType, ...]:
        """Returns the type of each of the chip's electrically driven devices, in the order of `devices`."""
        return tuple(self.netlist.devices[name].type for name in self.network.driven)

    @cached_property
    def shifters(self) -> NDArray[np.bool_]:
        """Returns a mask of the driven devices whose setting is a phase. The others are amplifiers."""
        return np.array([device_type.periodic for device_type in self.types], bool)

    @cached_property
    def thermal(self) -> NDArray[np.bool_]:
        """Returns a mask of the driven devices that are heaters."""
        return np.array([device_type.thermal for device_type in self.types], bool)

    @cached_property
    def units(self) -> tuple[Real, Real]:
        """Returns each driven device's mW, mA or V at a setting of 0, and its slope per rad or dB of setting.

        The quantity is the one in which that device is linear, such as a heater's power. The slope is
        negative for a Pockels shifter that is turned against its crystal's axis.
        """
        technology = self.network.technology
        at_zero, at_one = (
            np.array(
                [device.drive(technology, drive, 0.0)[device.type.linear_column] for device in self.devices]
            )
            for drive in (0.0, 1.0)
        )
        return at_zero, at_one - at_zero

    def column(self, name: str, drives: Real) -> Real:
        """Converts phases in rad or gains in dB, `drives`, to the currents or voltages that give them.

        `name` is `current_ma` or `voltage_v`. The devices are taken as nominal and without wires. Both arrays
        are driven devices × cases.
        """
        at_zero, at_one = self._columns[name]
        return at_zero + (at_one - at_zero) * np.where(self.thermal[:, None], np.sqrt(abs(drives)), drives)

    def drives_at(self, name: str, values: Real) -> Real:
        """Converts currents or voltages to the phases in rad or gains in dB that nominal devices then give.

        `name` is `current_ma` or `voltage_v`. A device for which that quantity does not vary gets 0.
        """
        at_zero, at_one = self._columns[name]
        drives = (values - at_zero) / np.where(at_one == at_zero, np.inf, at_one - at_zero)
        return np.where(self.thermal[:, None], drives**2, drives)

    def driver_columns(self, by_voltage: bool) -> list[str]:
        """Returns the quantity that each device's driver sets, `current_ma` or `voltage_v`.

        With `by_voltage`, heaters are set in volts too.
        """
        return [
            "voltage_v" if by_voltage and device_type.thermal else device_type.driver_column
            for device_type in self.types
        ]

    @cached_property
    def _columns(self) -> dict[str, Real]:
        """Returns each driven device's nominal current and voltage at settings of 0 and 1 rad (or dB).

        The keys are `current_ma` and `voltage_v`, and each array is 2 × devices × 1.
        """
        rows = [
            [device.drive(self.network.technology, drive, 0.0) for device in self.devices]
            for drive in (0.0, 1.0)
        ]
        return {
            name: np.array([[row[name] for row in at_drive] for at_drive in rows])[..., None]
            for name in ("current_ma", "voltage_v")
        }

    @cached_property
    def filament_share(self) -> Real:
        """Returns the share of each heater's resistance that lies over its waveguide (0 if no heater)."""
        technology = self.network.technology
        shares = [
            device_type.filament_share(technology) if isinstance(device_type, ThermalType) else 0.0
            for device_type in self.types
        ]
        return np.array(shares, float)

    @cached_property
    def wire_ohm(self) -> Real:
        """Returns, for each pair of driven devices, the resistance in Ω of the metal that their currents
        share.

        It is all zeros if the wires were not read from the GDS.
        """
        if not self.survey:
            return np.zeros((len(self.types), len(self.types)))
        places = {name: place for place, name in enumerate(self.survey.driven)}
        rows = [places[name] for name in self.network.driven]
        return self.survey.wire_ohm[np.ix_(rows, rows)]

    @cached_property
    def distances_um(self) -> Real:
        """Returns the distance in µm between the centres of each pair of driven devices."""
        devices = [self.netlist.devices[name] for name in self.network.driven]
        places = np.array([complex(device.x_um, device.y_um) for device in devices])
        return abs(places[:, None] - places)

    @cached_property
    def neighbours(self) -> NDArray[np.bool_]:
        """Returns a mask of the pairs of driven devices that can warm each other: any two heaters."""
        return np.outer(self.thermal, self.thermal) & ~np.eye(len(self.thermal), dtype=bool)

    @cached_property
    def shares(self) -> Real:
        """Returns the nominal thermal crosstalk: the share of each heater's phase that each other gets."""
        shares = self.variation.thermal_crosstalk * np.exp(
            -self.distances_um / self.variation.thermal_decay_um
        )
        return np.where(self.neighbours & (shares > _LEAST_SHARE), shares, 0.0)

    @cached_property
    def shifter_sites(self) -> Real:
        """Returns a matrix with a column for each driven device, and a 1 in the row whose phase it sets.

        The rows are the chip's waveguides, and then its tunable couplers. An amplifier's column is all zeros.
        """
        network = self.network
        acts_on = np.zeros((len(network.paths) + network.tunables.shape[1], len(network.driven)))
        acts_on[network.heaters[1], network.heaters[0]] = 1
        acts_on[len(network.paths) + np.arange(network.tunables.shape[1]), network.tunables[0]] = 1
        return acts_on

    @cached_property
    def cold_gains(self) -> Complex:
        """Returns each waveguide's complex transmission on a perfect chip, with every setting at 0."""
        return self.network.gains(np.zeros((len(self.types), 1)))[:, 0]


def compile_hardware(
    netlist: Netlist,
    technology: Technology,
    inputs: Sequence[str],
    outputs: Sequence[str],
    *,
    coherent: bool = True,
    probes: int = 1,
    leaks: bool = False,
    survey: Survey | None = None,
    tolerant: bool = False,
) -> Hardware:
    """Returns the circuit between a netlist's named ports, prepared for modelling its fabrication errors.

    `coherent` says whether the outputs' phases count, and `probes` with how many input vectors each state of
    the electrical controls is tested. With `leaks`, the two waveguides of a crossing can exchange light.
    `survey` holds the waveguides' routes and wires' resistances from the GDS. Raises InputError if the
    technology has no statistics of variation.
    """
    variation = technology.variation
    if variation is None:
        cause = f"The technology '{technology.name}' does not say how its chips vary."
        raise InputError(cause, "Add a `variation` section to it, and build again.")
    network = compile_network(netlist, technology, inputs, outputs)
    netlist = network.netlist
    if leaks:
        turned, leaking = _one_way_crossings(netlist, network)
        network = compile_network(turned, technology, inputs, outputs, leaking=leaking)
    couplers = np.array([netlist.devices[name].type.mixes for name, _ in network.nodes], bool)
    tree = spanning_tree(network, couplers, coherent)
    mzis = _mzis(network, couplers)
    return Hardware(netlist, network, variation, coherent, probes, tree, couplers, mzis, survey, tolerant)


def _mzis(network: Network, couplers: NDArray[np.bool_]) -> Index:
    """Returns the indices of the two couplers of each MZI that has a phase shifter on an arm, as 2 × MZIs.

    `couplers` is false for each 2×2 node of the circuit that is a crossing.
    """
    places = {node: place for place, node in enumerate(network.nodes) if couplers[place]}
    pairs = []
    taken = set()
    for place in places.values():
        upper, lower = network.paths[len(network.inputs) + 2 * place :][:2]
        if place not in taken and upper.target == lower.target and upper.target in places:
            taken.add(places[upper.target])
            if upper.heaters or lower.heaters:
                pairs.append((place, places[upper.target]))
    return np.array(pairs, np.intp).reshape(-1, 2).T


def _one_way_crossings(netlist: Netlist, network: Network) -> tuple[Netlist, list[str]]:
    """Renames the ports of crossings with light in both waveguides, so that it enters both on one side.

    Returns the new netlist and those crossings' names. Each can then be modelled as a weak coupler. A real
    crossing leaks both ways along the other waveguide, but only what travels with that waveguide's own light
    reaches an output.
    """
    entrances: dict[str, list[str]] = {}
    for path in network.paths:
        for name, port in path.crossings:
            entrances.setdefault(name, []).append(port)
    lit = {name: ports for name, ports in entrances.items() if len(set(map(rail_of, ports))) == 2}
    swaps: dict[Pin, Pin] = {}
    for name, ports in lit.items():
        if side_of(ports[0]) != side_of(ports[1]):
            swaps |= {(name, A1): (name, B1), (name, B1): (name, A1)}
    links = (
        replace(link, a=swaps.get(link.a, link.a), b=swaps.get(link.b, link.b)) for link in netlist.links
    )
    return Netlist(netlist.devices, tuple(links)), list(lit)
