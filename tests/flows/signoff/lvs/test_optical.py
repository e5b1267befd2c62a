import random
from dataclasses import replace

import pytest

from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST
from apc_flows.signoff.lvs import compare
from apc_pdk.devices import Device
from apc_pdk.simulation.netlist import Link, Netlist, Spiral
from sketches import blank, interferometer, near, rules


def relabel(sketch, name, ports):
    def pin(old):
        return (name, ports.get(old[1], old[1])) if old[0] == name else old

    sketch.links = [replace(link, a=pin(link.a), b=pin(link.b)) for link in sketch.links]


def swaps(*pairs):
    return {one: other for a, b in pairs for one, other in ((a, b), (b, a))}


def test_the_netlist_is_the_measured_one_under_the_schematics_names():
    sketch = interferometer()
    sketch.links[0] = replace(sketch.links[0], spiral=Spiral(0, 0, 1000, 2))
    comparison = sketch.compare()
    assert comparison.findings == ()
    assert comparison.netlist.links == tuple(sketch.links)
    assert comparison.netlist.devices["x1"] == Device("crossing", 9240, 0, 150, -30)


@pytest.mark.parametrize(
    ("name", "ports", "same"),
    [
        ("merge", swaps(("a0", "a1"), ("b0", "b1")), True),
        ("merge", swaps(("a0", "b0"), ("a1", "b1")), True),
        ("merge", swaps(("a0", "b1"), ("a1", "b0")), True),
        ("merge", swaps(("b0", "b1")), False),
        ("merge", swaps(("a0", "b0")), False),
        ("x0", swaps(("a1", "b1")), True),
        ("x0", swaps(("a0", "b0")), True),
        ("x0", swaps(("a0", "b1"), ("b0", "a1")), True),
        ("x0", swaps(("b0", "b1")), False),
    ],
)
def test_only_a_devices_symmetries_are_allowed(name, ports, same):
    sketch = interferometer()
    relabel(sketch, name, ports)
    comparison = sketch.compare()
    assert (comparison.findings == ()) == same
    assert (comparison.netlist is not None) == same


def test_a_longer_arm_is_reported_and_returned_as_measured():
    sketch, wanted = interferometer(longer_nm=2), interferometer()
    links = tuple(replace(link, spiral=Spiral(0, 0, 1, 0)) for link in wanted.links)
    comparison = compare(sketch.extract(), Netlist(wanted.devices, links), sketch.ports, ())
    (finding,) = comparison.findings
    assert (finding.rule, finding.centre_um) == (
        "length",
        pytest.approx(((154.62 + 300) / 2, (30 + 1.015) / 2)),
    )
    assert "144.367 µm" in finding.message and "144.365 µm" in finding.message
    (arm,) = (link for link in comparison.netlist.links if link.spiral is None)
    assert (arm.a, arm.straight_nm) == (("x0", "b0"), 144_367)


def test_every_link_is_compared():
    sketch = interferometer()
    extraction = sketch.extract()
    for i, link in enumerate(sketch.links):
        for change in ({"straight_nm": link.straight_nm + 1}, {"bends": link.bends + 1}):
            links = (*sketch.links[:i], replace(link, **change), *sketch.links[i + 1 :])
            assert rules(compare(extraction, Netlist(sketch.devices, links), sketch.ports, ()).findings) == {
                "length"
            }


@pytest.mark.parametrize(
    ("device", "rule"),
    [
        (Device("coupler", 82_501), "device size"),
        (Device("coupler", 82_500, 300), "device size"),
        (Device("directional", 82_500), "connection"),
    ],
)
def test_kinds_and_sizes_are_compared(device, rule):
    sketch = interferometer()
    sketch.devices["merge"] = device
    assert near(sketch.compare().findings, rule, 341, 0, 45)


def test_swapped_ports():
    sketch = interferometer(longer_nm=2000)
    sketch.ports["out0"], sketch.ports["out1"] = sketch.ports["out1"], sketch.ports["out0"]
    assert "connection" in rules(sketch.compare().findings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda ports: ports.update(out0=(822.5, 36)), "not on a grating"),
        (lambda ports: ports.update(out0=(float("nan"), 0)), "not on a grating"),
        (lambda ports: ports.update(out1=ports["out0"]), "same grating"),
        (lambda ports: ports.update(more=(0, 0)), "not a port"),
        (lambda ports: ports.pop("out0"), "no listed position"),
    ],
)
def test_the_list_of_ports(change, words):
    sketch = interferometer()
    change(sketch.ports)
    (finding,) = sketch.compare().findings
    assert finding.rule == "port" and words in finding.message


def add_island(sketch, y, length):
    sketch.place(f"west{y}", "terminator", 0, y, WEST)
    sketch.end((f"west{y}", "a"), sketch.router(0, y).straight(length), f"east{y}", "terminator")


def test_devices_that_no_grating_reaches():
    sketch, plain = interferometer(), interferometer()
    add_island(sketch, 200_000, 70_000)
    add_island(sketch, 300_000, 50_000)
    sketch.devices = dict(reversed(sketch.devices.items()))
    comparison = sketch.compare()
    assert comparison.findings == ()
    assert comparison.netlist.devices["east300000"].y_um == 300

    extra = compare(sketch.extract(), plain.schematic, sketch.ports, ())
    assert extra.netlist is None and near(extra.findings, "extra device", 75, 200)
    missing = compare(plain.extract(), sketch.schematic, sketch.ports, ())
    assert missing.netlist is None and rules(missing.findings) == {"missing device"}
    sketch.links[-1] = replace(sketch.links[-1], straight_nm=50_001)
    assert sketch.compare().findings


@pytest.mark.parametrize("seed", range(8))
def test_side_arms_that_differ_only_beyond_the_next_crossing(seed):
    sketch, half = blank(), 4620
    for name, y in (("north", 40_000), ("middle", 0), ("south", -40_000)):
        sketch.place(name, "crossing", 0, y)
        for port, x, direction in (("a0", -half, WEST), ("b0", half, EAST)):
            router = sketch.router(x, y, direction).straight(
                5000 if (name, port) == ("north", "b0") else 3000
            )
            sketch.end((name, port), router, name + port, "terminator" if y else "grating")
    for name, out, back, side, direction in (
        ("north", "b1", "a1", 1, NORTH),
        ("south", "a1", "b1", -1, SOUTH),
    ):
        sketch.link(
            ("middle", out),
            sketch.router(0, side * half, direction).straight(40_000 - 2 * half),
            (name, back),
        )
        sketch.end((name, out), sketch.router(0, side * (40_000 + half), direction), name + out, "terminator")
    rng = random.Random(seed)
    for name in ("north", "middle", "south"):
        relabel(sketch, name, swaps(*rng.sample([("a0", "b0"), ("a1", "b1")], rng.randint(0, 2))))
    comparison = sketch.compare()
    assert comparison.findings == ()
    assert comparison.netlist.devices["north"].y_um == 40


def test_a_schematic_with_a_link_too_many_does_not_pass():
    sketch = interferometer()
    sketch.links.insert(0, Link(("x0", "b0"), ("x1", "a0")))
    comparison = sketch.compare()
    assert comparison.netlist is None and comparison.findings
