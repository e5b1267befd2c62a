"""This folder holds the types of gate that a description can name, each as one class in one module.

A type gives its keys, its rails, its ideal function and the blocks of hardware that it lowers to. To add one,
write a subclass of `GateType` in a new module, and list it in the call of `register` below. Code outside this
folder asks `gate.type`, and never compares a kind's name.

Reading a description must stay quick, so these modules import devices and blocks only while lowering.
"""

from apc_pdk.gates.base import GATE_TYPES, Gate, GateType, State, all_gate_types, gate_type, register
from apc_pdk.gates.delay import DELAY
from apc_pdk.gates.fan_in import FAN_IN
from apc_pdk.gates.fan_out import FAN_OUT
from apc_pdk.gates.general import GENERAL
from apc_pdk.gates.invertible import INVERTIBLE
from apc_pdk.gates.kerr_coupler import KERR_COUPLER
from apc_pdk.gates.kerr_ring import KERR_RING
from apc_pdk.gates.named import NAMED_UNITARIES
from apc_pdk.gates.self_phase import SELF_PHASE
from apc_pdk.gates.unitary import UNITARY

register(
    UNITARY,
    INVERTIBLE,
    GENERAL,
    *NAMED_UNITARIES,
    FAN_IN,
    FAN_OUT,
    SELF_PHASE,
    DELAY,
    KERR_COUPLER,
    KERR_RING,
)
