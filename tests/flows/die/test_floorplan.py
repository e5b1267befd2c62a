"""Which die real descriptions get, and how much of it they take."""

import re
from dataclasses import replace

import pytest
from scipy.stats import unitary_group

from apc_components.drawing.circuits import draw_core
from apc_components.drawing.library import CellLibrary
from apc_components.routing.cell_passes import compile_cell
from apc_components.routing.metal import route_metal
from apc_components.routing.patterns import Sizes
from apc_flows.die import floorplan
from apc_flows.die.assembly import assemble, draw, outlined
from apc_pdk import from_dict
from apc_pdk.errors import BuildError
from apc_pdk.technology import load_technology
from cores import changed, heaters, straight_core
from die_checks import check_chip, region

CORNERSTONE = load_technology("cornerstone_si220")


def assembled(die, rails=2, wide=1, deep=1, type="U", technology=CORNERSTONE):
    """`wide` chains of `deep` Haar-random gates."""
    gates = {
        f"g{i}_{j}": {
            "type": type,
            "matrix": unitary_group.rvs(rails, random_state=j),
            "in": f"n{i}_{j}",
            "out": f"n{i}_{j + 1}",
        }
        for i in range(wide)
        for j in range(deep)
    }
    ends = {key: [f"n{i}_{j}" for i in range(wide)] for key, j in (("inputs", 0), ("outputs", deep))}
    library, circuit = (
        CellLibrary(technology, private=True),
        from_dict({"dimension": rails, "gates": gates, **ends}),
    )
    return library, assemble(library, draw_core(library, compile_cell(circuit, technology)), "chip", die)


def test_the_wires_of_a_large_mesh_grow_with_its_heaters():
    def corners(rails):
        library, chip = assembled("fit", rails)
        return sum(polygon.num_points() for polygon in region(library, chip.top, "metal").each()) / rails**2

    assert corners(64) < 1.2 * corners(16)


@pytest.mark.parametrize("rows", [4, 8])
def test_many_rows_of_pads_are_sound(rows):
    library = CellLibrary(CORNERSTONE, private=True)
    core = straight_core(library, 30, heaters(30, 3, 17), [0], [0])
    metal = route_metal(CORNERSTONE, core)
    site = floorplan.free_site(Sizes.of(CORNERSTONE), core, metal, floorplan.staggered(CORNERSTONE, rows))
    centre = site.box.center()
    plan = replace(
        floorplan.floorplan(Sizes.of(CORNERSTONE), core, metal, "full"),
        site=site,
        centre=(centre.x, centre.y),
    )
    chip = outlined(library, draw(library, core, metal, plan, "chip"))
    assert len({pad.y_um for pad in chip.pads}) == 2 * rows
    check_chip(library, core, chip)


@pytest.mark.parametrize(
    ("die", "shape", "chosen", "template"),
    [
        ("auto", {}, "half", False),
        ("full", {}, "full", True),
        ("auto", {"rails": 7}, "full", True),
        ("full", {"wide": 7, "deep": 2}, "full", True),
        ("auto", {"deep": 10}, "full", True),
        ("auto", {"rails": 8}, "full", False),
        ("full", {"wide": 8}, "full", False),
    ],
    ids=["small", "packaged", "54 pads", "14 ports", "long", "72 pads", "16 ports"],
)
def test_the_template_is_used_where_the_design_fits_it(die, shape, chosen, template):
    chip = assembled(die, **shape)[1]
    assert (chip.die, chip.template) == (chosen, template)


@pytest.mark.parametrize(
    ("shape", "lacking"),
    [
        ({"deep": 16}, ["length"]),
        ({"wide": 17, "type": "M"}, ["height"]),
        ({"wide": 19}, ["fibres"]),
        ({"wide": 17, "deep": 10}, ["length", "pads"]),
        (
            {"rails": 12, "technology": changed(CORNERSTONE, pads={"width_um": 280, "pitch_um": 300})},
            ["pads"],
        ),
    ],
)
def test_what_ran_out_is_named(shape, lacking):
    with pytest.raises(BuildError) as caught:
        assembled("auto", **shape)
    found = re.findall(r"out of (\w+):.*? (\d+) µm, and the die has (\d+)", caught.value.cause)
    assert [what for what, _, _ in found] == lacking
    assert all(int(needed) > int(had) for _, needed, had in found)
    assembled("fit", **shape)
