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
    """What a layout shows beyond its netlist."""

    routes: tuple[Complex, ...]
    """For each link of the netlist, its corners from `a` to `b`, as x + iy in µm."""
    driven: tuple[str, ...]
    wire_ohm: Real
    """For those devices: the voltage that the wires take from one, for a unit current in another."""


@dataclass(frozen=True, eq=False)
class Hardware:
    """What all chips made from one layout have in common."""

    netlist: Netlist
    network: Network
    variation: Variation
    coherent: bool
    """Whether the phases of the outputs count. They do not where the outputs are detectors."""
    probes: int
    """The settings in a row that make up one state: more than 1 where the chip prepares its own inputs."""
    tree: Tree
    couplers: NDArray[np.bool_]
    """For each node, whether it is a coupler. The others are crossings that leak."""
    mzis: Index
    """2 × n: a node whose exits both lead to one other, with a phase shifter between, over that other."""
    survey: Survey | None = None
    tolerant: bool = False
    """Whether the design asked for tolerant MZIs."""

    @cached_property
    def devices(self) -> tuple[Device, ...]:
        """The driven devices."""
        return tuple(self.netlist.devices[name] for name in self.network.driven)

    @cached_property
    def types(self) -> tuple[DeviceType, ...]:
        """Of each driven device."""
        return tuple(self.netlist.devices[name].type for name in self.network.driven)

    @cached_property
    def shifters(self) -> NDArray[np.bool_]:
        """For each driven device, whether its setting is a phase. The others are amplifiers."""
        return np.array([own.periodic for own in self.types], bool)

    @cached_property
    def thermal(self) -> NDArray[np.bool_]:
        """For each driven device, whether heat drives it."""
        return np.array([own.thermal for own in self.types], bool)

    @cached_property
    def units(self) -> tuple[Real, Real]:
        """Each driven device's mW, mA or V (its `linear_column`) at a drive of 0, and per unit of drive.

        The second is negative for a Pockels shifter that is turned against its crystal's axis.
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
        """The `current_ma` or `voltage_v` of nominal devices without wires, for driven devices × batch."""
        at_zero, at_one = self._columns[name]
        return at_zero + (at_one - at_zero) * np.where(self.thermal[:, None], np.sqrt(abs(drives)), drives)

    def drives_at(self, name: str, values: Real) -> Real:
        """The inverse of `column`. A device whose drive does not show in that column gets 0."""
        at_zero, at_one = self._columns[name]
        drives = (values - at_zero) / np.where(at_one == at_zero, np.inf, at_one - at_zero)
        return np.where(self.thermal[:, None], drives**2, drives)

    def driver_columns(self, by_voltage: bool) -> list[str]:
        """What each device's driver is told: `current_ma` or `voltage_v`."""
        return ["voltage_v" if by_voltage and own.thermal else own.driver_column for own in self.types]

    @cached_property
    def _columns(self) -> dict[str, Real]:
        rows = [
            [device.drive(self.network.technology, drive, 0.0) for device in self.devices]
            for drive in (0.0, 1.0)
        ]
        return {
            name: np.array([[row[name] for row in some] for some in rows])[..., None]
            for name in ("current_ma", "voltage_v")
        }

    @cached_property
    def filament_share(self) -> Real:
        """Of the resistance between each device's contacts, the share that heats its waveguide."""
        technology = self.network.technology
        shares = [isinstance(own, ThermalType) and own.filament_share(technology) for own in self.types]
        return np.array(shares, float)

    @cached_property
    def wire_ohm(self) -> Real:
        """Driven × driven, as in `Survey`. Without a survey the wires are ideal."""
        if not self.survey:
            return np.zeros((len(self.types), len(self.types)))
        places = {name: place for place, name in enumerate(self.survey.driven)}
        rows = [places[name] for name in self.network.driven]
        return self.survey.wire_ohm[np.ix_(rows, rows)]

    @cached_property
    def distances_um(self) -> Real:
        """Between the centres of the driven devices."""
        devices = [self.netlist.devices[name] for name in self.network.driven]
        places = np.array([complex(device.x_um, device.y_um) for device in devices])
        return abs(places[:, None] - places)

    @cached_property
    def neighbours(self) -> NDArray[np.bool_]:
        """Driven × driven: whether one can warm the other."""
        return np.outer(self.thermal, self.thermal) & ~np.eye(len(self.thermal), dtype=bool)

    @cached_property
    def shares(self) -> Real:
        """Driven × driven: the thermal crosstalk that the technology expects."""
        found = self.variation.thermal_crosstalk * np.exp(
            -self.distances_um / self.variation.thermal_decay_um
        )
        return found * (self.neighbours & (found > _LEAST_SHARE))

    @cached_property
    def own_sites(self) -> Real:
        """Sites × driven devices: 1 where a phase shifter acts. Sites are paths, then tunable couplers."""
        network = self.network
        found = np.zeros((len(network.paths) + network.tunables.shape[1], len(network.driven)))
        found[network.heaters[1], network.heaters[0]] = 1
        found[len(network.paths) + np.arange(network.tunables.shape[1]), network.tunables[0]] = 1
        return found

    @cached_property
    def cold_gains(self) -> Complex:
        """The transmission of each nominal path, without any drive."""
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
    """With `leaks`, the two waveguides of a crossing can exchange light."""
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
    places = {node: place for place, node in enumerate(network.nodes) if couplers[place]}
    found, taken = [], set()
    for place in places.values():
        upper, lower = network.paths[len(network.inputs) + 2 * place :][:2]
        if place not in taken and upper.target == lower.target and upper.target in places:
            taken.add(places[upper.target])
            if upper.heaters or lower.heaters:
                found.append((place, places[upper.target]))
    return np.array(found, np.intp).reshape(-1, 2).T


def _one_way_crossings(netlist: Netlist, network: Network) -> tuple[Netlist, list[str]]:
    """The crossings that have light in both waveguides, renumbered so that it enters both on one side.

    A real crossing leaks both ways along the other waveguide. Only the light that joins that waveguide's
    traffic reaches an output.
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
