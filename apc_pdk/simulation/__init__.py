"""This package holds netlists of devices, and simulates them.

`Solver` is the one way to ask for a simulation, and `engines` is the table from which it chooses a method.
"""

from apc_pdk.simulation.amplifiers import LinearRange, linear_range, noise_w_per_hz
from apc_pdk.simulation.netlist import Link, Netlist, Settings, Spiral
from apc_pdk.simulation.network import Network, compile_network
from apc_pdk.simulation.solver import Solver, propagate
