from dataclasses import dataclass

import pytest

from apc_components.tiles import TILES, tile
from apc_flows.folder.formats.block_json import block_from_json, block_to_json
from apc_pdk import InputError, blocks
from apc_pdk.devices import Device

ONE, TWO = ("name", ("a",), ("x",), "gate"), ("name", ("a", "b"), ("x", None), "gate")
BLOCKS = [
    blocks.MatrixBlock(*TWO, form="svd", mesh="butterfly", idle_rails=2),
    blocks.PauliBranch(*ONE, term=3, idle_rails=2),
    blocks.SingleCoupler(*ONE, coupler=Device("directional", 9000, 200), idle_rails=2),
    blocks.FanIn(*TWO, tunable=True, share=0.3, in_converter=True),
    blocks.FanOut("name", ("a",), ("x", "y"), auxiliary=True),
    blocks.Wire(*ONE, weight_index=1, auxiliary=True),
    blocks.DelayLine(*ONE, length_nm=5, room_nm=7),
    blocks.DeviceBlock(*ONE, device=Device("upshifter"), in_converter=True),
    blocks.DeviceBlock(*ONE, device=Device("from_a_plug_in", 4000, 300)),
    blocks.Spirals(*ONE, length_nm=5),
    blocks.OscillatorDelay(*ONE, spirals_nm=(5, 7)),
    blocks.KerrCoupler(*ONE, device=Device("long_coupler", 4000, 300)),
    blocks.KerrRing(*ONE, device=Device("ring", 4000, 300, radius_nm=9000), lanes_above=2),
    blocks.Source(*ONE),
    blocks.Mixer(*TWO, quadrature=True),
    blocks.Photodetector("name", ("a",), ()),
    blocks.Equaliser(*ONE, amplifiers=1, attenuator=True, dummy_mzis=2, crossings=3),
]


def test_every_kind_of_block_has_a_tile_and_a_case_here():
    assert {block.kind for block in BLOCKS} == blocks.BLOCK_TYPES.keys() == TILES.keys()


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block.kind)
def test_a_block_is_stored_whole(block):
    assert block_from_json(block_to_json(block)) == block


def test_a_block_of_an_unknown_kind_is_neither_stored_nor_laid_out():
    @dataclass(frozen=True)
    class Prism(blocks.Block):
        kind = "prism"

    with pytest.raises(InputError, match="'prism' cannot be stored"):
        block_to_json(Prism(*ONE))
    with pytest.raises(InputError, match="no layout for a block of the kind 'prism'"):
        tile(Prism(*ONE), {"a": 2, "x": 2})
