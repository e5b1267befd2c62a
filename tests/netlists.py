"""Netlists made by hand, for tests that must not depend on the compiler."""

import numpy as np

from apc_pdk.simulation import Device, Link, Netlist

LENGTHS_NM = {
    "coupler": 82_500,
    "directional": 11_000,
    "tunable": 300_000,
    "crossing": 9_240,
    "heater": 200_000,
    "amplifier": 400_000,
}


class Bench:
    """Joins devices by links, of random lengths if it has a seed. A loose end is a pin."""

    def __init__(self, seed=None):
        self.random = None if seed is None else np.random.default_rng(seed)
        self.devices, self.links, self.settings = {}, [], {}

    def link(self, a, b, **guide):
        if self.random and not guide:
            guide = {"straight_nm": int(self.random.integers(300_000)), "bends": int(self.random.integers(5))}
        self.links.append(Link(a, b, **guide))

    def add(self, kind, name=None, setting=None, **place):
        name = name or f"{kind}{len(self.devices)}"
        self.devices[name] = Device(kind, LENGTHS_NM.get(kind, 0), 300 * (kind == "directional"), **place)
        if setting is not None:
            self.settings[name] = setting
        return name

    def source(self, name=None):
        return self.add("grating" if name else "terminator", name), "a"

    def sink(self, end, name=None, **guide):
        self.link(end, self.source(name), **guide)

    def through(self, kind, end, setting, name=None, **place):
        name = self.add(kind, name, setting, **place)
        self.link(end, (name, "a"))
        return name, "b"

    def mix(self, kind, upper, lower, setting=None):
        """None leaves an entrance open, for a loop to return to."""
        name = self.add(kind, setting=setting)
        for end, port in ((upper, "a0"), (lower, "a1")):
            if end:
                self.link(end, (name, port))
        return (name, "b0"), (name, "b1")

    def mesh(self, ends, random):
        """A rectangular mesh of MZIs, with a heater before each and one inside."""
        ends = list(ends)
        for column in range(len(ends)):
            for lane in range(column % 2, len(ends) - 1, 2):
                pair = ends[lane : lane + 2]
                for half in (0, 1):
                    place = {"x_um": 700.0 * column + 350 * half, "y_um": -60.0 * lane}
                    heated = self.through("heater", pair[0], random.uniform(0, 2 * np.pi), **place)
                    pair = self.mix("coupler", heated, pair[1])
                ends[lane : lane + 2] = pair
        return ends

    @property
    def netlist(self):
        return Netlist(self.devices, tuple(self.links))


def rails(net, count):
    return [f"{net}[{rail}]" for rail in range(count)]


def mesh_bench(size, seed=0, loop=False):
    """From x to y. With `loop`, a coupler on each rail leads half of the output back to the input."""
    bench = Bench(seed)
    ends = [bench.source(name) for name in rails("x", size)]
    adders = []
    if loop:
        adders = [bench.mix("coupler", end, None) for end in ends]
        ends = [kept for kept, _ in adders]
    ends = bench.mesh(ends, bench.random)
    for rail, (_, spare) in enumerate(adders):
        bench.sink(spare)
        ends[rail], tap = bench.mix("coupler", ends[rail], bench.source())
        bench.link(tap, (spare[0], "a1"))
    for end, name in zip(ends, rails("y", size), strict=True):
        bench.sink(end, name)
    return bench
