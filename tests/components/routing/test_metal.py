"""The metal over a core, measured on its merged polygons."""

import pytest
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.routing.metal import route_metal
from apc_pdk import load_technology
from cores import heaters, random_core, straight_core, terminals_of

FULL_MA = {"heater": 60**0.5, "amplifier": 18}
"""60 mW into 1 kΩ; and 8 mA to transparency, then 20 dB at 2 dB/mA."""


@pytest.mark.parametrize("seed", range(12))
def test_each_signal_has_a_wire_of_its_own_and_each_ground_one_that_carries_its_current(seed):
    technology = load_technology("reference_active" if seed % 2 else "cornerstone_si220")
    _library, core = random_core(technology, seed)
    metal, terminals = route_metal(technology, core), terminals_of(core)
    edges = {1: core.box[3] + metal.reach, -1: core.box[1] - metal.reach}
    wires = [db.Box(w.x - w.width // 2, w.y, w.x + w.width // 2, edges[w.side]) for w in metal.exits]
    contacts = [box for own in terminals for box in (own.ground, own.signal)]
    nets = db.Region([*wires, *(db.Box(*box) for box in (*metal.boxes, *contacts))]).merged()
    assert nets.count() == len(wires)
    assert nets.isolated_check(round(1000 * technology.wiring.gap_um)).is_empty()
    served = []
    for wire, box in zip(metal.exits, wires, strict=True):
        (net,) = nets.interacting(db.Region(box)).each()
        grounds = [own for own in terminals if net.inside(db.Box(*own.ground).center())]
        signals = [own for own in terminals if net.inside(db.Box(*own.signal).center())]
        assert [own.name for own in signals] == ([] if wire.net == "GND" else [wire.net])
        assert bool(grounds) == (wire.net == "GND")
        assert sorted(dict(wire.serves)) == sorted(own.name for own in grounds + signals)
        current_ma = sum(FULL_MA[own.type.kind] for own in grounds + signals)
        assert current_ma <= technology.wiring.limit_ma_per_um * wire.width / 1000
        served += dict(wire.serves)
    assert sorted(served) == sorted(2 * [own.name for own in terminals])


@pytest.mark.parametrize("excess", [0, 4, -3])
@pytest.mark.parametrize("banks", [[4, 3], [2, 2, 2, 4], [5, 1, 6, 3, 4], [20, 3, 2, 4]], ids=str)
def test_as_many_wires_leave_north_as_south(banks, excess):
    library = CellLibrary(load_technology(), private=True)
    metal = route_metal(library.technology, straight_core(library, max(banks), heaters(*banks)), excess)
    assert abs(excess + sum(wire.side for wire in metal.exits)) <= 1
