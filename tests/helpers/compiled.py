"""A circuit's hardware, simulated from its netlist without drawing it."""

import math
from dataclasses import dataclass

import numpy as np

from apc_components.routing.folding import Folding
from apc_flows.passes import choose_hardware
from apc_pdk import load_technology
from apc_pdk.simulation import compile_network
from apc_pdk.synthesis import program


def gaussian(rows, columns, seed=0):
    rng = np.random.default_rng([rows, columns, seed])
    return rng.normal(size=(rows, columns)) + 1j * rng.normal(size=(rows, columns))


@dataclass
class Compiled:
    circuit: object
    technology: object
    schematic: object

    @property
    def shifters(self):
        return sum(device.type.periodic for device in self.schematic.netlist.devices.values())

    @property
    def mzis(self):
        return sum(bool(unit.arms) for own in self.schematic.hardware.values() for unit in own.units)

    @property
    def loss_db(self):
        return -20 * math.log10(program(self.schematic, self.circuit, self.technology).scale)

    def programmed(self, circuit):
        return Compiled(circuit, self.technology, self.schematic)

    def matrices(self, circuit=None):
        """Of each control state, over the predicted scale; programmed for another circuit if one is given."""
        schematic, technology = self.schematic, self.technology
        programme = program(schematic, circuit or self.circuit, technology)
        network = compile_network(
            schematic.netlist, technology, schematic.input_ports, schematic.output_ports
        )
        return [network.transfer(settings) / programme.scale for settings in programme.settings]


def compiled(circuit):
    technology = load_technology(circuit.technology)
    return Compiled(circuit, technology, choose_hardware(circuit, technology, Folding()).schematic())
