"""Every cell of every shipped technology's PDK, so that a new one is covered at once."""

from functools import cache

import gdsfactory as gf
import pytest
from klayout import db

import apc_components as apc
from apc_flows.examples import find
from apc_pdk.errors import BuildError
from apc_pdk.technology import load_technology, shipped_technologies
from cell_layouts import drc, written

# Nitride's MMIs and bends lose too much for these cells' default loops.
NEED_GAIN = [("cornerstone_sin300", name) for name in ("circuit", "feedback", "sequential")]
CELLS = [
    (technology, name)
    for technology in shipped_technologies()
    for name in apc.get_pdk(technology).cells
    if (technology, name) not in NEED_GAIN
]
NEEDED = {"circuit": {"design": find("feedback_lab")}}


@cache
def functions_of(technology):
    return apc.get_pdk(technology).cells


def default(technology, name):
    return functions_of(technology)[name](**NEEDED.get(name, {}))


@pytest.mark.slow
@pytest.mark.parametrize(("technology", "name"), CELLS)
def test_cell_is_clean_and_its_ports_are_the_ends_of_waveguides_and_wires(technology, name, tmp_path):
    component, layers = default(technology, name), load_technology(technology).layers
    layout = written(component, tmp_path)
    top = layout.top_cell()
    on = {"optical": layers.silicon, "electrical": layers.metal}
    if name == "splitter_rotator":  # No lead would carry both polarisations, so its ports are on its outline.
        on["optical"] = layers.black_box
    assert len({port.name for port in component.ports}) == len(component.ports) > 0
    for port in component.to_itype().ports:
        layer = layers.silicon if port.port_type == "optical" else layers.metal
        assert (port.layer_info.layer, port.layer_info.datatype) == layer
        half = port.width // 2
        inside, outside = (db.Region(port.trans * db.Box(x, -half, x + 1, half)) for x in (-1, 0))
        drawn = db.Region(
            top.begin_shapes_rec_touching(layout.layer(*on[port.port_type]), (inside + outside).bbox())
        )
        # A taper's corners may be a grid step short, and SiEPIC's grating has a tip of 1 × 2 nm.
        assert (inside - drawn).area() <= 2, port.name
        assert (outside & drawn).area() <= 2, port.name
    # That tip is too narrow until a waveguide covers it, as one does in test_pdk.py.
    tip = [("1/0 width", (-0.002, -0.002, 0.001, 0.002))]
    found = drc(layout, technology)
    if name == "kerr_coupler":
        # The advice to keep long waveguides apart cannot know that two are meant to couple.
        rule, (left, _, right, _) = found.pop()
        assert "parallel space" in rule and right - left == pytest.approx(3000, rel=0.05)
    if (technology, name) == ("cornerstone_sin300", "kerr_ring"):
        # So too for each rail's ring, whose straights are long to keep its filament cool.
        assert [found.pop()[0] for _ in range(2)] == ["203/0 parallel space"] * 2
    assert found == (tip if (technology, name) == ("siepic_ebeam", "grating") else [])


@pytest.mark.parametrize(("technology", "name"), NEED_GAIN)
def test_a_loop_that_needs_gain_is_refused(technology, name):
    with pytest.raises(BuildError, match="needs gain"):
        default(technology, name)


def test_the_registry_has_every_cell_function():
    functions = set(apc.__all__) - {"get_pdk", "read_anbits", "models", "sax_circuit"}
    routers = {"bend_euler", "bend_circular", "wire_corner", "directional_coupler", "ring"}
    parts = {"mode_facet", "polarisation_facet", "upshifter", "downshifter"}
    assert set(apc.get_pdk("reference_active").cells) == functions | routers | parts
    boxes = {"amplifier", "tunable_coupler", "photodiode", "splitter_rotator"}
    assert functions - set(apc.get_pdk().cells) == boxes


def test_technologies_share_no_cell_name():
    names = {technology: set() for technology in shipped_technologies()}
    for technology, name in CELLS:
        component = default(technology, name)
        names[technology] |= {component.name, *(gf.kcl[index].name for index in component.called_cells())}
    assert sum(map(len, names.values())) == len(set().union(*names.values()))


@pytest.mark.parametrize("technology", shipped_technologies())
def test_a_cell_is_found_again_by_its_name_and_its_settings(technology):
    apc.get_pdk(technology).activate()
    for name in (name for own, name in CELLS if own == technology):
        component = gf.get_component(name, **NEEDED.get(name, {}))
        again = gf.get_component(component.function_name, component.settings.model_dump())
        assert again.cell_index() == component.cell_index() == default(technology, name).cell_index()
        assert component.locked
