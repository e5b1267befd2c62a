"""Netlists made by hand, for tests that must not depend on the compiler."""

import numpy as np

from apc_pdk.devices import Device
from apc_pdk.simulation import Link, Netlist
from apc_pdk.theory.meshes import mesh_factors, mesh_positions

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

    def link(self, a, b, **waveguide):
        if self.random and not waveguide:
            waveguide = {
                "straight_nm": int(self.random.integers(300_000)),
                "bends": int(self.random.integers(5)),
            }
        self.links.append(Link(a, b, **waveguide))

    def add(self, kind, name=None, setting=None, **place):
        name = name or f"{kind}{len(self.devices)}"
        self.devices[name] = Device(kind, LENGTHS_NM.get(kind, 0), 300 * (kind == "directional"), **place)
        if setting is not None:
            self.settings[name] = setting
        return name

    def source(self, name=None):
        return self.add("grating" if name else "terminator", name), "a"

    def sink(self, end, name=None, **waveguide):
        self.link(end, self.source(name), **waveguide)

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


def haar(size, random):
    q, r = np.linalg.qr(random.normal(size=(size, size)) + 1j * random.normal(size=(size, size)))
    return q * np.diag(r) / abs(np.diag(r))


def unitary_bench(unitary):
    """A Clements mesh from x to y, whose matrix is a multiple of `unitary`.

    Every lane is equally long and lossy: an idle one passes two couplers that abut.
    """
    size, bench = len(unitary), Bench()
    ends = [bench.source(name) for name in rails("x", size)]
    owed = np.ones(size, complex)  # The phase that each lane still has to get.
    pending = list(zip(mesh_positions(size), mesh_factors(unitary)[0], strict=True))

    def waveguide(lane, pin, x_um, phase=None):
        if phase is None:
            bench.link(ends[lane], pin, straight_nm=300_000)
        else:
            heater = bench.add("heater", setting=phase % (2 * np.pi), x_um=x_um, y_um=-60.0 * lane)
            bench.link(ends[lane], (heater, "a"), straight_nm=50_000)
            bench.link((heater, "b"), pin, straight_nm=50_000)

    x_um = 0.0
    while pending:
        idle, blocked = set(range(size)), set()
        for top, unit in list(pending):
            if not blocked & {top, top + 1}:
                pending = [other for other in pending if other[1] is not unit]
                idle -= {top, top + 1}
                wanted = unit * owed[top : top + 2]
                half = np.arctan2(abs(wanted[0, 0]), abs(wanted[0, 1]))
                outer = np.angle(wanted[0, 0] * wanted[0, 1].conj())
                mzi = (
                    1j
                    * np.exp(1j * half)
                    * np.array([[np.sin(half), np.cos(half)], [np.cos(half), -np.sin(half)]])
                )
                owed[top : top + 2] = np.diag(wanted @ (mzi * [np.exp(1j * outer), 1]).conj().T)
                for offset_um, phase in ((0, outer), (380, 2 * half)):
                    coupler = bench.add("coupler")
                    waveguide(top, (coupler, "a0"), x_um + offset_um, phase)
                    waveguide(top + 1, (coupler, "a1"), x_um + offset_um)
                    ends[top : top + 2] = (coupler, "b0"), (coupler, "b1")
            blocked |= {top, top + 1}
        for lane in sorted(idle):
            upper, lower = bench.mix("coupler", None, bench.source())
            bench.link(ends[lane], (upper[0], "a0"), straight_nm=600_000)
            spare, ends[lane] = bench.mix("coupler", upper, lower)
            bench.sink(spare)
            owed[lane] /= 1j
        x_um += 760
    for lane, phase in enumerate(mesh_factors(unitary)[1] + np.angle(owed)):
        waveguide(lane, bench.source(f"y[{lane}]"), x_um, phase)
    return bench


def every_device():
    """With a loop that holds an amplifier, and returns against the traffic through a crossing."""
    bench = Bench(1)
    upper, spare = bench.mix("coupler", bench.source("x[0]"), None)
    bench.sink(spare)
    upper, lower = bench.mix("directional", bench.through("heater", upper, 0.7), bench.source("x[1]"))
    upper, lower = bench.mix("tunable", bench.through("amplifier", upper, 3.0), lower, 1.1)
    upper, tap = bench.mix("coupler", upper, bench.source())
    lower, (crossing, _) = bench.mix("crossing", lower, None)
    bench.link(tap, (crossing, "b1"))
    bench.link((spare[0], "a1"), (crossing, "a1"))
    bench.sink(upper, "y[0]")
    bench.link(lower, (bench.add("photodiode", "y[1]"), "a"))
    return bench


def fidelity(made, wanted):
    """|tr(A†B)|² / (‖A‖² ‖B‖²), with the best phase on each input and each output."""
    products = made * np.conj(wanted)
    columns = np.linalg.svd(products)[2][0].conj()
    for _ in range(100):
        rows = np.exp(-1j * np.angle(products @ columns))
        columns = np.exp(-1j * np.angle(rows @ products))
    return abs(rows @ products @ columns) ** 2 / (np.linalg.norm(made) * np.linalg.norm(wanted)) ** 2
