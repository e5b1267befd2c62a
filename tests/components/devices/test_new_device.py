"""A device that the source has never heard of is drawn, extracted, compared and simulated."""

from dataclasses import replace

import numpy as np
import pytest
from klayout import db
from pydantic import NonNegativeFloat, PositiveFloat

import apc_components as apc
from apc_components import devices as cells
from apc_components.devices.grating import fibre_aim_nm, grating_shape
from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.layout_files import layout_bytes, opened
from apc_components.geometry.points import EAST, STEP, WEST, about_x, moved_port
from apc_flows.signoff.extraction import extract
from apc_flows.signoff.lvs import compare
from apc_pdk import InputError, devices
from apc_pdk.devices import GRATING, Device
from apc_pdk.simulation import Link, Netlist, Solver
from apc_pdk.technology import load_technology, technology_yaml
from apc_pdk.technology_sections.base import Section, nm


# The whole definition of a 1×2 splitter that reflects a little, from here to the fixture.
class Splitter(Section):
    length_um: PositiveFloat
    reflection: NonNegativeFloat


class SplitterType(devices.DeviceType):
    kind, ports, mirrorings = "splitter", ("a", "b0", "b1"), (("a", "b1", "b0"),)
    section, Parameters = "splitter", Splitter

    def s_parameters(self, technology, device, wavelength_nm, setting):
        through = {pair: 0.65 for port in ("b0", "b1") for pair in (("a", port), (port, "a"))}
        return through | {("a", "a"): technology.splitter.reflection}


def shape(technology, device):
    length, half = device.length_nm, nm(technology.waveguide.width_um / 2)
    body = [(0, half), (5000, 3000), (length - 5000, 3000)]
    outline = about_x([*body, (length, 1570 + half), (length, 1570 - half), (length - 5000, 500)])
    ports = {"a": (0, 0, WEST), "b0": (length, 1570, EAST), "b1": (length, -1570, EAST)}
    return cells.Shape(device, {technology.layers.silicon: (outline,)}, ports)


SPLITTER = SplitterType()
SECTION = "splitter: {length_um: {value: 40, assumed: a test}, reflection: {value: 0.1, assumed: a test}}"


@pytest.fixture
def technology(tmp_path):
    devices.register(SPLITTER)
    cells.register(cells.DeviceCell(SPLITTER, "splitter", shape))
    (tmp_path / "own.yaml").write_text(f"extends: cornerstone_si220\n{SECTION}\n")
    yield load_technology(tmp_path / "own.yaml")
    del devices.DEVICE_TYPES["splitter"], cells.DEVICE_CELLS["splitter"]


def drawn(technology, trans, lower_nm=70_000):
    """The splitter between three gratings: its layout, the netlist that it should have, and its ports."""
    library, ports, links = CellLibrary(technology, private=True), {}, []
    top, own = library.new("top"), library.footprint(SPLITTER)
    library.place(top, own.component, trans)
    for port, name, jog, straight in (
        ("a", "in", 0, 9000),
        ("b0", "up", 50_000, 60_000),
        ("b1", "down", -50_000, lower_nm),
    ):
        router = Router(library, top, moved_port(trans, own.ports[port]))
        (router.jog(-jog if trans.is_mirror() else jog) if jog else router).straight(straight).attach(GRATING)
        links.append(Link(("y", port), (name, "a"), router.straight_nm, router.bends))
        aim, (dx, dy) = fibre_aim_nm(technology, grating_shape(technology)), STEP[router.direction]
        ports[name] = (router.x + dx * aim) / 1000, (router.y + dy * aim) / 1000
    netlist = Netlist({"y": own.shape.device, **dict.fromkeys(ports, Device("grating"))}, tuple(links))
    return opened(layout_bytes(library.kcl.layout)), netlist, ports


@pytest.mark.parametrize("trans", [db.Trans(), db.Trans(1, True, 500, 0), db.Trans(2, False, 0, 70)], ids=str)
def test_it_is_drawn_extracted_compared_and_simulated(technology, trans):
    layout, netlist, ports = drawn(technology, trans)
    found = compare(extract(layout, technology), netlist, ports, ())
    assert found.findings == ()

    def waveguide(straight_um, bends):
        length_um = straight_um + bends * 5 * np.pi
        return 10 ** (-(3e-4 * length_um + 0.012 * bends) / 20) * np.exp(2j * np.pi * 2.38 * length_um / 1.55)

    lead = waveguide(9, 0)
    expected = [0.1 * lead**2, 0.65 * lead * waveguide(90, 2), 0.65 * lead * waveguide(100, 2)]
    assert np.allclose(
        Solver(found.netlist, technology, ["in"], list(ports)).transfer({})[:, 0], expected, atol=1e-12
    )


def test_a_wrong_layout_of_it_fails(technology):
    _, netlist, ports = drawn(technology, db.Trans())
    extraction = extract(drawn(technology, db.Trans(), 70_001)[0], technology)
    assert [one.rule for one in compare(extraction, netlist, ports, ()).findings] == ["length"]
    first, second, third = netlist.links
    turned = replace(netlist, links=(replace(first, a=second.a), replace(second, a=first.a), third))
    assert "connection" in {one.rule for one in compare(extraction, turned, ports, ()).findings}


def test_it_has_a_section_a_cell_and_a_sax_model(technology, tmp_path):
    (tmp_path / "copy.yaml").write_text(technology_yaml(technology), "utf-8")
    assert load_technology(tmp_path / "copy.yaml") == technology
    pdk = apc.get_pdk(technology)
    assert [port.name for port in pdk.cells["splitter"]().ports] == ["o1", "o2", "o3"]
    assert (
        pdk.models["splitter"]()["o1", "o3"] == pytest.approx(0.65) and "splitter" not in apc.get_pdk().cells
    )
    (tmp_path / "bad.yaml").write_text(f"extends: cornerstone_si220\n{SECTION.replace('40', '-4')}\n")
    with pytest.raises(InputError, match=r"bad.yaml:2: splitter.length_um is -4"):
        load_technology(tmp_path / "bad.yaml")


def test_an_unknown_kind_is_an_error():
    netlist = Netlist({"x": Device("grating"), "y": Device("splitter")}, (Link(("x", "a"), ("y", "a")),))
    with pytest.raises(InputError, match="no device of the kind 'splitter'"):
        Solver(netlist, load_technology(), ["x"], ["x"]).transfer({})
