"""This folder reads, checks and writes what the user describes, and gives the ideal that follows from it.

The types of gate, with their keys, are in `apc_pdk.gates`.
"""

from apc_pdk.description.builder import Design, from_dict
from apc_pdk.description.circuit import Circuit
from apc_pdk.description.functions import circuit_function
from apc_pdk.description.ideal import evaluate, gate_matrix, ideal_matrix, require_settling
from apc_pdk.description.loader import load
from apc_pdk.description.schema import json_schema
from apc_pdk.description.writer import to_yaml
from apc_pdk.gates import Gate
