from collections import Counter

import pytest

from apc_pdk.blocks import FanIn, FanOut, Mixer
from routed_circuits import CIRCUITS, assert_apart, paths, routed

FANS = (FanIn, FanOut, Mixer)


def numbered(parts):
    """The net and the rail on each lane that some parts mark."""
    rails = Counter()
    for part in parts:
        yield part, (part.net, rails[part.net])
        rails[part.net] += 1


@pytest.mark.parametrize("case", CIRCUITS)
def test_every_rail_comes_to_the_block_that_reads_it_on_a_lane_of_its_own(case):
    """A lit lane carries the net and the rail of the last mark, until it enters a block."""
    lit, read = {}, Counter()
    for column in (own.column for own in routed(case).columns):
        marks = list(numbered(part for part in column.parts if part.kind == "rail"))
        if column.kind not in ("enter", "leave"):
            assert_apart(column.parts)
            parts = [part for part in column.parts if part.kind != "rail"]
            ways = [path for part in parts for path in paths(part)]
            returning = {part.lane for part, _ in marks if column.kind == "return_out"}
            assert {a for a, _ in ways} | returning == lit.keys()
            assert all(lit[part.lane] == rail for part, rail in marks if returning)
            lit = {b: lit[a] for a, b in ways if b is not None}
        for part, rail in marks:
            if column.kind == "return_in" or (column.kind == "enter" and not part.owner):
                assert part.lane not in lit
                lit[part.lane] = rail
            elif column.kind == "leave" and part.owner:
                assert lit[part.lane] == part.owner
                lit[part.lane] = rail
            elif column.kind != "return_out":
                assert lit[part.lane] == rail
                lit[part.lane] = part.owner
                read[part.owner, part.net] += 1
    diagram = routed(case).core.schematic.diagram
    readers = [(block.name, net) for block in diagram.blocks for net in block.inputs]
    readers += [("", net) for net in diagram.outputs]
    assert read == {(name, net): diagram.rails[net] for name, net in readers}
    assert list(lit.values()) == [""] * sum(map(len, diagram.outputs.values()))


@pytest.mark.parametrize("case", CIRCUITS)
def test_a_block_gets_its_rails_in_order_from_the_top(case):
    """Only a fan may have its second net on top."""
    blocks = {block.name: block for block in routed(case).core.schematic.diagram.blocks}
    for column in (own.column for own in routed(case).columns if own.column.kind == "enter"):
        for name in {part.owner for part in column.parts} - {""}:
            parts = [part for part in column.parts if part.owner == name]
            nets = [[part.lane for part in parts if part.net == net] for net in blocks[name].inputs]
            is_fan = isinstance(blocks[name], FANS)
            lanes = [lane for net in (sorted(nets) if is_fan else nets) for lane in net]
            assert lanes == sorted(lanes)


def test_returns_nest():
    """They leave from the lowest lanes and come back to the lowest in the same order, a group at a time."""
    sizes = set()
    for case in CIRCUITS:
        turns = [own.column for own in routed(case).columns if own.column.kind.startswith("return")]
        for entry, exit in zip(turns[::2], turns[1::2], strict=True):
            assert (entry.kind, exit.kind) == ("return_in", "return_out")
            orders = []
            for column in (entry, exit):
                parts = sorted(column.parts, key=lambda part: part.lane)
                orders.append([part.net for part in parts if part.kind == "rail"])
                assert all(part.kind == "rail" for part in parts[-len(orders[-1]) :])
            assert orders[0] == orders[1]
            sizes.add(len(set(orders[0])))
    assert sizes >= {1, 2}
