"""This folder holds the blocks of hardware that gates are built from, such as meshes, fans and delay lines,
one module each.

A block gives its bounds in the power budget and its settings. Its layout is in `apc_components.tiles`.
"""

from apc_pdk.blocks.base import BLOCK_TYPES, Block, register
from apc_pdk.blocks.builder import BlockBuilder
from apc_pdk.blocks.delay_line import DelayLine
from apc_pdk.blocks.device import DeviceBlock
from apc_pdk.blocks.equaliser import Equaliser
from apc_pdk.blocks.fan import Fan
from apc_pdk.blocks.fan_in import FanIn
from apc_pdk.blocks.fan_out import FanOut
from apc_pdk.blocks.kerr_coupler import KerrCoupler
from apc_pdk.blocks.kerr_ring import KerrRing
from apc_pdk.blocks.layered import LayeredBlock
from apc_pdk.blocks.matrix import MatrixBlock
from apc_pdk.blocks.mixer import Mixer
from apc_pdk.blocks.oscillator_delay import OscillatorDelay
from apc_pdk.blocks.pauli_branch import PauliBranch, add_pauli_network
from apc_pdk.blocks.photodetector import Photodetector
from apc_pdk.blocks.single_coupler import CUT_RAD, SingleCoupler
from apc_pdk.blocks.source import Source
from apc_pdk.blocks.spirals import Spirals
from apc_pdk.blocks.task import Task
from apc_pdk.blocks.wire import Wire

register(MatrixBlock, PauliBranch, SingleCoupler, FanIn, FanOut, Wire, DelayLine, DeviceBlock)
register(Spirals, KerrCoupler, KerrRing)
register(Source, Mixer, OscillatorDelay, Photodetector, Equaliser)
