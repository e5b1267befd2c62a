import random
from itertools import pairwise

import pytest
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.routing.stairs import outline, spread, staircases
from apc_flows.die.assembly import assemble
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.errors import BuildError
from apc_pdk.technology import load_technology
from cores import changed, heaters, straight_core
from die_checks import check_chip


@pytest.mark.parametrize(("kind", "current_ma"), [("heater", 60**0.5), ("amplifier", 18), ("photodiode", 0)])
def test_full_current(kind, current_ma):
    """60 mW into 1 kΩ; and 8 mA to transparency, then 20 dB at 2 dB/mA."""
    assert DEVICE_TYPES[kind].full_current_ma(load_technology("reference_active")) == pytest.approx(
        current_ma
    )


def test_points_spread_evenly_within_their_bounds():
    assert spread([50, 50, 50, 200], [10, 10, 10], 0, 300) == [40, 50, 60, 200]
    assert spread([0, 1, 500], [10, 10], 5, 100) == [5, 15, 100]


@pytest.mark.parametrize("seed", range(20))
def test_wires_to_pads_keep_their_widths_and_gaps(seed):
    rng, gap = random.Random(seed), 10
    widths = [rng.choice([2, 4, 4, 6, 6, 8, 32]) for _ in range(60)]

    def points():
        xs = [0]
        for a, b in pairwise(widths):
            xs.append(xs[-1] + (a + b) // 2 + gap + rng.choice([0, 0, rng.randrange(60)]))
        return xs

    sources, targets = points(), points()
    routes = staircases(sources, targets, widths, gap, 20)
    wires = [
        db.Polygon([db.Point(*point) for point in outline((a, 0), stairs, (b, 5000), width, gap)])
        for a, b, stairs, width in zip(sources, targets, routes, widths, strict=True)
    ]
    assert db.Region(wires).merged().count() == len(wires)
    assert db.Region(wires).space_check(gap).is_empty()
    for wire, width, a, b in zip(wires, widths, sources, targets, strict=True):
        assert db.Region(wire).width_check(width).is_empty()
        assert wire.inside(db.Point(a, 0)) and wire.inside(db.Point(b, 5000))


@pytest.mark.parametrize(("banks", "grounds"), [([12], 1), ([13], 2), ([4, 4, 4], 1), ([4, 4, 5], 2)])
def test_one_ground_pad_serves_twelve_heaters(banks, grounds):
    library = CellLibrary(load_technology("cornerstone_si220"), private=True)
    chip = assemble(library, straight_core(library, max(banks), heaters(*banks)), "chip", "fit")
    assert [pad.net for pad in chip.pads].count("GND") == grounds


def test_a_wire_widens_for_its_current():
    library = CellLibrary(
        changed(load_technology("reference_active"), amplifier={"transparency_ma": 20}), private=True
    )
    core = straight_core(library, 4, [{0: "amplifier", 1: "heater", 2: "amplifier", 3: "heater"}] * 2)
    check_chip(library, core, assemble(library, core, "chip", "fit"))


def test_a_wire_with_no_room_is_refused():
    library = CellLibrary(
        changed(load_technology("reference_active"), amplifier={"transparency_ma": 50}), private=True
    )
    with pytest.raises(BuildError, match=r"(?s)60.0 mA.*wiring.contact_um"):
        assemble(library, straight_core(library, 1, [{0: "amplifier"}]), "chip", "fit")
