"""This folder gives each kind of block its layout, or tile: devices in columns, on horizontal waveguide
lanes.

A tile has no lengths yet. Every path through it passes equally many couplers and crossings.
"""

from apc_components.tiles.base import TILES, Surroundings, Tile, register, tile
from apc_components.tiles.delay_line import delay_line_tile
from apc_components.tiles.device import device_tile
from apc_components.tiles.equaliser import equaliser_tile
from apc_components.tiles.fan import fan_tile
from apc_components.tiles.kerr_coupler import kerr_coupler_tile
from apc_components.tiles.kerr_ring import kerr_ring_tile
from apc_components.tiles.layered import layered_tile
from apc_components.tiles.mixer import mixer_tile
from apc_components.tiles.oscillator_delay import oscillator_delay_tile
from apc_components.tiles.photodetector import photodetector_tile
from apc_components.tiles.single_coupler import single_coupler_tile
from apc_components.tiles.source import source_tile
from apc_components.tiles.spirals import spirals_tile
from apc_components.tiles.wire import wire_tile
from apc_pdk import blocks

register(blocks.DelayLine, delay_line_tile)
register(blocks.DeviceBlock, device_tile)
register(blocks.Equaliser, equaliser_tile)
register(blocks.FanIn, fan_tile)
register(blocks.FanOut, fan_tile)
register(blocks.KerrCoupler, kerr_coupler_tile)
register(blocks.KerrRing, kerr_ring_tile)
register(blocks.MatrixBlock, layered_tile)
register(blocks.Mixer, mixer_tile)
register(blocks.OscillatorDelay, oscillator_delay_tile)
register(blocks.PauliBranch, layered_tile)
register(blocks.Photodetector, photodetector_tile)
register(blocks.SingleCoupler, single_coupler_tile)
register(blocks.Source, source_tile)
register(blocks.Spirals, spirals_tile)
register(blocks.Wire, wire_tile)
